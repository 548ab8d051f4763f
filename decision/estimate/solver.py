"""From a log to each station's estimates, and to the line that they make."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decision.core.labels import label_key, listed
from decision.core.shifts import Shift, of_line
from decision.estimate.failures import Failures, find_failures
from decision.estimate.problem import StopLog
from decision.estimate.reliability import FEW_FAILURES, NO_STATION, Reliability, reliability
from decision.estimate.row_kinds import RowKinds, kinds_of
from decision.estimate.running_time import running_time_of
from decision.estimate.states import running_to_the_end
from decision.estimate.stop_types import Split, StopType, stop_types_of
from decision.estimate.updated_line import machines_by_name, updated_line
from decision.estimate.working_time.activity import activity_of
from decision.estimate.working_time.hours import WorkingTime, working_time_of
from decision.estimate.working_time.local_time import in_local_time
from decision.estimate.working_time.lost_time import LostTime, as_logged, lost_time_of
from evaluators.core.errors import InputError, shown
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.units import counted

_MOST_REASONS, _MOST_NAMED = 40, 8


@dataclass(frozen=True)
class Reason:
    reason: str
    failure: bool
    stops: int
    lost_time: float


@dataclass(frozen=True)
class Findings:
    whole: Reliability
    stations: list[Reliability]
    stop_types: list[StopType]
    reasons: list[Reason]
    rows: dict[str, int]
    definition: str
    warnings: list[str]
    notes: list[str]
    line: Line | None = None
    changes: tuple[Change, ...] = ()
    flow: tuple[str, ...] = ()
    """The keys of the line's stations and machines, in order."""


def analyse_log(
    log: StopLog,
    line: Line | None,
    shifts: Sequence[Shift],
    failures: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    running_states: Sequence[str] = (),
    running_time: float | Mapping[str, float] | None = None,
    merge_within: float = 0.0,
    stop_types: Split = (),
) -> Findings:
    kinds = kinds_of(log, failures, ignore, running_states)
    log = running_to_the_end(log, kinds.usual["running"])
    calendar, unused = _own_shifts(shifts, line)
    working, lost = _working_time(log, kinds, calendar)
    found = find_failures(log, kinds, lost, merge_within)
    running = running_time_of(log, kinds, working, lost, running_time)
    stations = _stations(log, found, running.seconds)
    warnings = [*log.warnings, *_undefined(log, failures), *kinds.warnings, *unused]
    warnings += [*(working.warnings if working else ()), *running.warnings, *_weak_spots(stations)]
    findings = Findings(
        reliability("Whole line", found.repair, _pooled(stations), found.count),
        stations,
        stop_types_of(log, found, stations, stop_types) if stop_types else [],
        _reasons(log, kinds, lost),
        found.rows,
        f"{_definition(log, failures, ignore, merge_within)} {running.definition}",
        warnings,
        [*running.notes, *lost.notes],
    )
    if line is None:
        return findings
    new = updated_line(line, stations, findings.stop_types)
    return replace(
        findings,
        line=new.line,
        changes=tuple(new.changes),
        warnings=warnings + new.warnings,
        notes=findings.notes + new.notes,
        flow=tuple(map(label_key, machines_by_name(line))),
    )


def _own_shifts(shifts: Sequence[Shift], line: Line | None) -> tuple[Sequence[Shift], list[str]]:
    try:
        return of_line(shifts, line.name if line else None, "calendar"), []
    except InputError as error:
        return (), [f"The calendar is not used. {error.faults[0].problem} {error.faults[0].fix}"]


def _working_time(
    log: StopLog, kinds: RowKinds, calendar: Sequence[Shift]
) -> tuple[WorkingTime | None, LostTime]:
    if log.days is None or not log.days[1] > log.days[0]:
        return None, as_logged(log)
    activity = activity_of(log, kinds, log.days)
    local, notes = in_local_time(log, activity, calendar)
    activity = activity_of(local, kinds, log.days) if notes else activity
    working = working_time_of(activity, calendar)
    lost = lost_time_of(local, kinds, activity, working)
    return working, replace(lost, notes=(*notes, *lost.notes))


def _stations(log: StopLog, found: Failures, running: Floats) -> list[Reliability]:
    """Every station of the log, the one that loses most time first."""
    edges = np.searchsorted(found.station, np.arange(len(running) + 1))
    rows = zip(log.stations.names, edges[:-1], edges[1:], running.tolist(), strict=True)
    stations = [
        reliability(
            name or NO_STATION,
            found.repair[first:last],
            None if math.isnan(time) else time,
            found.count[first:last],
        )
        for name, first, last, time in rows
        if name or last > first
    ]
    return sorted(stations, key=lambda row: (-row.lost_time, -row.failures, row.station))


def _pooled(stations: Sequence[Reliability]) -> float | None:
    """The one running time that gives the sum of the stations' failure rates."""
    failing = [row for row in stations if row.failures] or stations
    if not failing or not all(row.running_time for row in failing):
        return None
    rate = math.fsum(max(row.failures, 1) / (row.running_time or 1) for row in failing)
    return round(sum(max(row.failures, 1) for row in failing) / rate, 6)


def _definition(log: StopLog, failures: Sequence[str] | None, ignore: Sequence[str], within: float) -> str:
    if failures is not None:
        text = f"A failure is a stop with the reason {' or '.join(map(shown, failures))}"
    elif log.reasons:
        text = "A failure is any stop but a planned one, a changeover, starvation or blocking"
    else:
        text = "Every stop is a failure"
    text += f", unless it has the reason {' or '.join(map(shown, ignore))}." if ignore else "."
    return text + (f" Failures of a station within {within / 60:g} min are one." if within else "")


def _undefined(log: StopLog, failures: Sequence[str] | None) -> Iterator[str]:
    if not log.reasons:
        yield "No column of reasons was found, so every stop counts. If there is one, name it with reason_column."
    elif failures is None:
        yield (
            "You did not say which reasons are failures, so they were told from their words and times. "
            "Check the table of reasons, and list yours under failures."
        )


def _weak_spots(stations: Sequence[Reliability]) -> Iterator[str]:
    few = [f"{row.station} ({row.failures})" for row in stations if 0 < row.failures < FEW_FAILURES]
    if few:
        yield (
            f"Too few failures to trust: {listed(few, _MOST_NAMED)}. With fewer than {FEW_FAILURES}, "
            "MTBF and MTTR can be off by a factor of two or more. Use a longer log."
        )
    untimed = [row.station for row in stations if row.failures and row.running_time is None]
    if 0 < len(untimed) < sum(row.failures > 0 for row in stations):
        yield f"There is no running time, and so no MTBF, for {listed(untimed, _MOST_NAMED)}."
    if down := [row.station for row in stations if row.lost_time > (row.running_time or math.inf)]:
        fix = "Check the units of running_time and the durations."
        yield f"More time down than running: {listed(down, _MOST_NAMED)}. {fix}"
    for row in stations:
        if row.station == NO_STATION:
            yield f"No station is named for {counted(row.failures, 'failure')}, so the Line sheet leaves them out."


def _reasons(log: StopLog, kinds: RowKinds, time: LostTime) -> list[Reason]:
    """Stops by their reasons, those that lose most time first, with the long tail summed."""
    rows = np.flatnonzero(kinds.distinct)
    group = kinds.chosen[rows].astype(np.int64)
    for column in log.reasons:
        group = np.unique(group * len(column.names) + column.codes[rows], return_inverse=True)[1]
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    counts = np.bincount(group, None if log.count is None else log.count[rows])
    lost = np.bincount(group, np.nan_to_num(np.where(kinds.chosen, time.repair, time.stood)[rows]))
    order, chosen = np.argsort(-lost, kind="stable"), kinds.chosen[rows[first]]
    reasons = []
    for k in order[:_MOST_REASONS]:
        words = dict.fromkeys(column.names[column.codes[rows[first[k]]]] for column in log.reasons)
        name = " / ".join(filter(None, words)) or "(no reason)"
        reasons.append(Reason(name, bool(chosen[k]), int(counts[k]), float(lost[k])))
    for failure in (True, False):
        rest = order[_MOST_REASONS:][chosen[order[_MOST_REASONS:]] == failure]
        if len(rest):
            name = f"({counted(len(rest), 'more reason')})"
            reasons.append(Reason(name, failure, int(counts[rest].sum()), float(lost[rest].sum())))
    return reasons
