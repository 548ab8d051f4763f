"""The time against which a log's failures are counted: as the user gives it, or as the log suggests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from decision.estimate.failures import reach_before
from decision.estimate.stop_log import DAY, Flags, StopLog
from decision.labels import label_key
from evaluators.core.arrays import Floats, Ints
from evaluators.core.errors import Fault, raise_faults, shown, suggestion
from evaluators.core.units import format_duration

_EXAMPLE = 'Give running_time, such as "120 h".'
_ENOUGH_STOPS = 50


@dataclass(frozen=True)
class RunningTime:
    seconds: Floats
    """For each of the log's stations; NaN where it is not known."""
    definition: str
    warnings: list[str]
    notes: list[str]


def running_time_of(log: StopLog, stops: Flags, given: float | Mapping[str, float] | None) -> RunningTime:
    """`stops` marks the rows in which a station stood, for whatever reason."""
    count = len(log.stations.names)
    span = log.days[1] - log.days[0] if log.days else 0.0
    rows = np.flatnonzero(stops & ~np.isnan(log.duration))
    of_line = span > 0 and _records_the_line(log, rows, span)
    notes = [
        "No two stations ever stand at once, so this log seems to record what stopped the whole line. "
        "It then misses the stops that a buffer absorbed."
    ] * of_line
    if given is not None:
        seconds = _by_station(log, given) if isinstance(given, Mapping) else np.full(count, given)
        words = "given for each station" if isinstance(given, Mapping) else f"{_hours(given)}, as given"
        warnings = []
        if span and (seconds > 1.25 * span + DAY).any():
            warnings.append(
                f"The running time is longer than the {format_duration(span)} that the log covers. "
                "Check its unit, and that both are for the same weeks."
            )
        return RunningTime(seconds, f"Running time is {words}.", warnings, notes)
    if not span > 0:
        warning = f"The log does not tell how long the line ran, so there is no MTBF. {_EXAMPLE}"
        return RunningTime(np.full(count, np.nan), "Running time is not known.", [warning], notes)
    stood = _stood(log, rows, np.zeros_like(log.stations.codes) if of_line else log.stations.codes)
    seconds = np.full(count, span - stood[0]) if of_line else span - stood
    return RunningTime(
        np.where(seconds > 1e-9 * span, seconds, np.nan),
        f"Running time is the {_hours(span)} that the log covers, "
        f"less {'all' if of_line else 'each station’s own'} logged stops.",
        [f"No running time was given, so the line is taken to run day and night. {_idle(log)} {_EXAMPLE}"],
        notes,
    )


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} h" if seconds >= 3600 else format_duration(seconds)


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


def _stood(log: StopLog, rows: Ints, groups: Ints) -> Floats:
    """The time for which each group stood. Time that two rows share counts once."""
    rows = rows[np.lexsort((log.start[rows], groups[rows]))]
    start, end, duration = log.start[rows], log.end[rows], log.duration[rows]
    reach = reach_before(groups[rows], end)
    own = np.where(start < reach, np.maximum(end - reach, 0.0), duration)
    return np.bincount(groups[rows], own, len(log.stations.names)).astype(float)


def _records_the_line(log: StopLog, rows: Ints, span: float) -> bool:
    """Whether stops of different stations never overlap, though chance would make several do so."""
    rows = rows[~np.isnan(log.start[rows]) & (log.stations.codes[rows] > 0)]
    rows = rows[np.argsort(log.start[rows], kind="stable")]
    station = log.stations.codes[rows]
    stood = np.bincount(station, log.duration[rows])
    by_chance = float((stood.sum() - stood[station]).sum()) / span
    overlaps = (log.start[rows[1:]] < log.end[rows[:-1]]) & (station[1:] != station[:-1])
    return by_chance > 7 and not overlaps.any()


def _idle(log: StopLog) -> str:
    clocks = np.sort(log.start[~np.isnan(log.start)] % DAY)
    quiet = float(np.diff(clocks, append=clocks[0] + DAY).max()) if len(clocks) >= _ENOUGH_STOPS else 0.0
    if quiet > 5 * 3600:
        return f"Yet no stop starts in the same {quiet / 3600:.0f} hours of any day, so MTBF reads too high."
    return "If it does not, MTBF reads too high."
