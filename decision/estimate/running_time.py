"""The time against which a log's failures are counted: as the user or the log gives it, or working time less stops."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from decision.core.labels import label_key
from decision.estimate.problem import DAY, HOUR, StopLog
from decision.estimate.row_kinds import RowKinds
from decision.estimate.working_time.hours import WorkingTime, hours_text
from decision.estimate.working_time.lost_time import LostTime
from decision.estimate.working_time.spells import reach_before
from evaluators.core.errors import Fault, raise_faults, shown, suggestion
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.schema.units import format_duration

_EXAMPLE = 'Give running_time, such as "120 h".'
_OPTIONS = 'Give running_time, such as "120 h", or list the shifts on a Calendar sheet, or in a file given as calendar.'
_NIGHT = 4 * HOUR


@dataclass(frozen=True)
class RunningTime:
    seconds: Floats
    """For each of the log's stations; NaN where it is not known."""
    definition: str
    warnings: list[str]
    notes: list[str]


def running_time_of(
    log: StopLog,
    kinds: RowKinds,
    working: WorkingTime | None,
    lost: LostTime,
    given: float | Mapping[str, float] | None,
) -> RunningTime:
    """`working` is None for a log without dates."""
    count = len(log.stations.names)
    rows = np.flatnonzero(kinds.distinct & ~np.isnan(log.duration))
    of_line = bool(
        working and not kinds.all_states and _records_the_line(log, lost, rows, working.hours.total)
    )
    notes = [
        "No two stations ever stand at once, so this log seems to record what stopped the whole line. "
        "It then misses the stops that a buffer absorbed."
    ] * of_line
    if given is not None:
        return replace(_given(log, working, lost, given), notes=notes)
    if log.ran is not None or kinds.all_states:
        return _as_logged(log, kinds, working, lost)
    if working is None or working.seconds is None:
        cause = "The log does not tell how long the line ran" if working is None else working.words
        warning = f"{cause}, so there is no MTBF. {_EXAMPLE if working is None else _OPTIONS}"
        return RunningTime(np.full(count, np.nan), "Running time is not known.", [warning], notes)
    groups = np.zeros_like(log.stations.codes) if of_line else log.stations.codes
    # Breaks that the calendar has taken off must not go a second time as logged stops.
    breaks = _stood(log, lost, rows[kinds.breaks[rows]], groups)
    stood = _stood(log, lost, rows, groups) - np.clip(working.hours.total - working.seconds, 0.0, breaks)
    seconds = (working.seconds - (np.full(count, stood[0]) if of_line else stood)) * lost.overtime
    definition = (
        f"Running time is {working.words}, less {'all' if of_line else 'each station’s own'} logged stops."
    )
    if lost.overtime > 1:
        definition += (
            f" Failures outside those hours are taken as overtime, which adds {lost.overtime - 1:.1%}."
        )
    warnings = []
    if working.source == "span":
        warnings.append(
            "The log shows no idle time, so the line is taken to run day and night. "
            f"If it does not, MTBF reads too high. {_OPTIONS}"
        )
    elif working.source == "pattern":
        warnings.append(
            f"Working time was read from when the stops begin. It is {working.words}. Is that wrong? {_OPTIONS}"
        )
    return RunningTime(
        np.where(seconds > 1e-9 * working.seconds, seconds, np.nan), definition, warnings, notes
    )


def _as_logged(log: StopLog, kinds: RowKinds, working: WorkingTime | None, lost: LostTime) -> RunningTime:
    stations, count = log.stations.codes, len(log.stations.names)
    if log.ran is not None:
        seconds = np.bincount(stations, log.ran, count)
        less = ", less the logged stops" * ("planned time" in log.columns)
        words = f"the sum of {shown(log.columns['planned time' if less else 'running time'])}{less}"
    else:
        rows = np.flatnonzero(kinds.usual["running"] & ~kinds.repeated & ~np.isnan(log.duration))
        # A state that nobody changed as the plant closed lasts through the night.
        left_on = (log.duration - lost.stood > _NIGHT) & log.of_changes
        seconds = np.bincount(stations[rows], np.where(left_on, lost.stood, log.duration)[rows], count)
        words = "the time that the log shows each station running"
        if working is not None and left_on[rows].any():
            words += f", within {working.words}"
    return RunningTime(np.where(seconds > 0, seconds, np.nan), f"Running time is {words}.", [], [])


def _given(
    log: StopLog, working: WorkingTime | None, lost: LostTime, given: float | Mapping[str, float]
) -> RunningTime:
    seconds = (
        _by_station(log, given) if isinstance(given, Mapping) else np.full(len(log.stations.names), given)
    )
    words = "given for each station" if isinstance(given, Mapping) else f"{hours_text(given)}, as given"
    definition, warnings = f"Running time is {words}.", []
    if working is not None and working.seconds is not None and (lost.repair < log.duration).any():
        definition += f" Repairs count only within {working.words}."
    span = log.days[1] - log.days[0] if log.days else 0.0
    if span and (seconds > 1.25 * span + DAY).any():
        warnings.append(
            f"The running time is longer than the {format_duration(span)} that the log covers. "
            "Check its unit, and that both are for the same weeks."
        )
    return RunningTime(seconds, definition, warnings, [])


def _by_station(log: StopLog, given: Mapping[str, float]) -> Floats:
    codes = {label_key(name): code for code, name in enumerate(log.stations.names) if code}
    faults = [
        Fault("running_time", f"{shown(name)} is not in the log.", suggestion(name, log.stations.names[1:]))
        for name in given
        if label_key(name) not in codes
    ]
    raise_faults(faults)
    seconds = np.full(len(log.stations.names), float(np.nan))
    for name, value in given.items():
        seconds[codes[label_key(name)]] = value
    seconds[0] = np.nanmean(seconds) if given else np.nan
    return seconds


def _stood(log: StopLog, lost: LostTime, rows: Ints, groups: Ints) -> Floats:
    """The working time for which each group stood. Time that two rows share counts once."""
    rows = rows[np.lexsort((log.start[rows], groups[rows]))]
    start, end, duration = lost.start[rows], lost.end[rows], lost.stood[rows]
    reach = reach_before(groups[rows], end)
    own = np.where(start < reach, np.maximum(end - reach, 0.0), duration)
    return np.bincount(groups[rows], own, len(log.stations.names)).astype(float)


def _records_the_line(log: StopLog, lost: LostTime, rows: Ints, span: float) -> bool:
    """Whether stops of different stations never overlap, though chance would make several do so."""
    rows = rows[~np.isnan(log.start[rows]) & (log.stations.codes[rows] > 0)]
    rows = rows[np.argsort(log.start[rows], kind="stable")]
    station = log.stations.codes[rows]
    stood = np.bincount(station, lost.stood[rows])
    by_chance = float((stood.sum() - stood[station]).sum()) / span
    overlaps = (log.start[rows[1:]] < log.end[rows[:-1]]) & (station[1:] != station[:-1])
    return by_chance > 7 and not overlaps.any()
