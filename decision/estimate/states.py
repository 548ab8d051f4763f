"""The rows of a log in which a station ran. Some logs hold every state, and not only the stops."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from decision.estimate.problem import ROUNDING, Flags, Labels, StopLog
from decision.estimate.reason_words import is_broken, is_state, is_telling, sureness_of_running
from evaluators.core.errors import refusal, shown
from evaluators.core.runtime.arrays import Floats, Ints

_GAPLESS, _FEWEST_PAIRS = 0.7, 3
_OF_STATES = re.compile(r"stat[eou]|estado|[ée]tat|zustand|\bmode\b", re.IGNORECASE)


@dataclass(frozen=True)
class States:
    running: Flags
    complete: bool
    """Whether those rows hold all the time that the stations ran."""
    warnings: tuple[str, ...] = ()


def states_of(log: StopLog, named: Flags | None, failed: Flags) -> States:
    """`named` are the rows that the user calls running, and `failed` those that the user calls failures."""
    timed = np.flatnonzero(~np.isnan(log.start))
    order = timed[np.lexsort((log.start[timed], log.stations.codes[timed]))]
    gapless = log.of_changes or _is_gapless(log, order)
    if named is not None:
        return States(named, gapless or _outweighs(log, named))
    # A stop may be put down to "Production", so such a word needs a log that holds all states.
    sure, likely = (
        [np.array([sureness_of_running(name) >= least for name in c.names])[c.codes] for c in log.reasons]
        for least in (2, 1)
    )
    for column, *found in sorted(zip(log.reasons, sure, likely, strict=True), key=lambda c: not c[1].any()):
        rows = found[1] & ~failed
        of_states = found[0].any() or any(map(is_state, column.names))
        if rows.any() and of_states and (gapless or _outweighs(log, rows)):
            return States(rows, True)
    if gapless and (usual := _usual(log, order, failed)):
        return usual
    if not len(timed) and (usual := _alternating(log, failed)):
        return usual
    if log.of_changes:
        problem = "The log has a row for each change of state, and no state is known to be running."
        raise refusal("running_states", problem, 'List the states in which a station runs, as in "Auto".')
    running = np.any([np.zeros(len(failed), dtype=bool), *sure], axis=0) & ~failed
    return States(running & ~log.where([column.names for column in log.reasons], is_broken), False)


def running_to_the_end(log: StopLog, running: Flags) -> StopLog:
    """With no further change of state, a station runs until the log ends. A last stop stays open."""
    if not log.of_changes or log.days is None:
        return log
    end = np.where(running & np.isnan(log.end), log.days[1], log.end)
    return replace(log, end=end, duration=(end - log.start).round(6))


def _is_gapless(log: StopLog, order: Ints) -> bool:
    """Whether most rows begin as the last one of their station ends."""
    follows = np.diff(log.stations.codes[order]) == 0
    touches = np.abs(log.start[order[1:]] - log.end[order[:-1]]) <= ROUNDING
    return bool((follows & touches).sum() >= max(_GAPLESS * follows.sum(), _FEWEST_PAIRS))


def _outweighs(log: StopLog, rows: Flags) -> bool:
    """Whether the rows take more time than all others, and much longer each, as running does."""
    own, others = np.nansum(log.duration[rows]), np.nansum(log.duration[~rows])
    return bool(own > others > 0 and own / rows.sum() > 2 * others / (~rows).sum())


def _usual(log: StopLog, order: Ints, failed: Flags) -> States | None:
    for column in log.reasons:
        code = usual_state(log.stations.codes[order], column.codes[order], log.duration[order])
        if code is not None and not is_broken(column.names[code]) and not failed[column.codes == code].any():
            return States(column.codes == code, True, (_taken_for_running(column, code),))
    return None


def _alternating(log: StopLog, failed: Flags) -> States | None:
    """With no times to go by: a long state in every other row of a station, between short ones."""
    order = np.argsort(log.stations.codes, kind="stable")
    stations = log.stations.codes[order]
    for column in log.reasons:
        code = usual_state(stations, column.codes[order], log.duration[order])
        if not code or is_telling(column.names[code]):
            continue
        rows = column.codes == code
        turns = np.diff(rows[order])[np.diff(stations) == 0]
        if len(turns) < 5 or turns.mean() < 0.85 or not _outweighs(log, rows) or failed[rows].any():
            continue
        if _OF_STATES.search(column.header) or any(map(is_state, column.names)):
            return States(rows, True, (_taken_for_running(column, code),))
        if len(turns) > 8 and not failed.any() and log.count is None:
            name = shown(column.names[code])
            problem = f"{name} can be read two ways: as the time run between stops, or as a long stop."
            raise refusal(column.header, problem, f'Set running_states to {name}, or failures to "*".')
    return None


def _taken_for_running(column: Labels, code: int) -> str:
    state = f"The state {shown(column.names[code])}" if code else "A row with no reason"
    return (
        f"{state} counts as running, because the stations keep returning to it and stay longest in it. "
        "If that is wrong, list yours under running_states."
    )


def usual_state(stations: Ints, states: Ints, seconds: Floats) -> int | None:
    """For rows in order of station and time: the state that stations keep returning to, and stay longest in.

    >>> usual_state(np.zeros(5, int), np.array([2, 1, 2, 3, 2]), np.array([90.0, 5, 70, 400, 60]))
    2
    """
    if len(states) < 3:
        return None
    enters = np.append(True, (np.diff(states) != 0) | (np.diff(stations) != 0))
    visits, time = np.bincount(states[enters]), np.bincount(states, np.nan_to_num(seconds))
    frequent = visits >= 0.6 * visits.max()
    best = int(np.argmax(time * frequent))
    others = np.delete(time * frequent, best)
    returns = visits[best] > len(np.unique(stations[states == best])) or visits[best] > 2
    central = time[best] > 0.5 * time.sum() or visits[best] >= 0.4 * visits.sum()
    stands_out = np.count_nonzero(visits) > 1 and time[best] > 2 * others.max()
    return best if returns and central and stands_out else None
