"""The one reading of a log's columns that fits best, or a refusal that shows the two that fit alike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decision.core.labels import listed
from decision.estimate.problem import ROUNDING, Layout
from evaluators.core.errors import Fault, InputError, raise_faults, refusal, shown, suggestion
from evaluators.core.schema.units import format_duration
from workbooks.files.cells import NumberedRow, column_letters
from workbooks.sheets.stops.columns import stations, sums
from workbooks.sheets.stops.columns.reasons import reason_columns
from workbooks.sheets.stops.columns.sample import Column, Sample, sample_of
from workbooks.sheets.stops.columns.states import is_former
from workbooks.sheets.stops.columns.timing import Timing, Timings
from workbooks.tables.names import folded

_MARGIN = 0.95
"""Two readings whose scores are closer both fit."""
_MOST_STATIONS = 4


@dataclass(frozen=True)
class Roles:
    sample: Sample
    station: Column | None
    timing: Timing
    reasons: Sequence[Column] = ()
    line: Column | None = None
    """Where it takes the line to tell two stations apart."""
    shift: Column | None = None
    """Where a stop may have been cut as it changed."""
    count: Column | None = None
    time: Column | None = None
    """How long the station ran, or was meant to, where each row is a period."""
    of_periods: bool = False
    """Whether the log has a row for each station and shift or day, whether or not it stopped."""

    def by_role(self) -> dict[str, list[Column]]:
        timing, planned = self.timing, self.time and sums.is_planned(self.time)
        start, end = ([m.date, m.column] if m else [] for m in (timing.start, timing.end))
        roles: dict[str, Sequence[Column | None]] = {
            "station": [self.line, self.station],
            "start": [timing.date, *start],
            "end": [column for column in end if column not in start],
            "duration": [timing.duration],
            "count": [self.count],
            "shift": [self.shift],
            "planned time" if planned else "running time": [self.time],
            "state": [timing.state.column] if timing.state else [],
            "reason": [c for c in self.reasons if not timing.state or c is not timing.state.column],
        }
        return {role: found for role, columns in roles.items() if (found := [*filter(None, columns)])}


def find_roles(place: str, head: Sequence[NumberedRow], layout: Layout) -> Roles:
    """From the first rows of a log. `place` names it."""
    sample = sample_of(head, layout)
    if not sample.size and sample.whole:
        raise refusal(place, "It has headers but no stops.", "Paste the stops below the headers.")
    chosen = _chosen(sample, layout)
    reasons = [*filter(None, chosen.pop("reason", ()))]
    named = {role: columns[0] for role, columns in chosen.items()}
    free = [column for column in sample.columns if column not in (*named.values(), *reasons)]
    # A column of reasons that the user names may still be the one of states.
    timings = Timings([c for c in sample.columns if c in free or c in reasons], named, layout.duration_unit)
    candidates: dict[Column | None, float] = {named.get("station"): 0.0}
    if "station" not in named:
        candidates |= [*stations.station_scores(sample, free, layout.known_stations).items()][:_MOST_STATIONS]
    scored = []
    for column, score in candidates.items():
        own = sorted(timings.of(column, sample.size), key=lambda timing: -timing.score)
        borne_out = stations.timing_score(column, own[0]) if column and own else 0.0
        scored += [(score + borne_out + timing.score, column, timing) for timing in own]
    if not scored:
        known = listed([column.text for column in sample.columns], 20)
        fix = "Name duration_column, or start_column and end_column, or state_column if each row is a change of state."
        raise refusal(place, "No column says how long each stop took.", f"{fix} The columns are: {known}.")
    scored.sort(key=lambda entry: -entry[0])
    best, *rivals = (
        Roles(sample, s, timing) for score, s, timing in scored if score > scored[0][0] - _MARGIN
    )
    raise_faults([*_other_stations(place, best, rivals), *_other_timings(place, best, rivals)])
    free = [column for column in free if column is not best.station and column not in best.timing.columns]
    if best.station and "station" not in named:
        best = replace(best, line=stations.line_column(best.station, free))
    best = replace(best, count=named["count"] if "count" in named else _count(place, best, free))
    free = [column for column in free if column not in (best.line, best.count)]
    if best.timing.start and not (best.count or best.timing.state or best.timing.of_periods):
        shifts = (
            c for c in free if c.is_label and c.header.has("shift") and c.header.only("shift", "name", "id")
        )
        best = replace(best, shift=next(shifts, None))
    state = [best.timing.state.column] if best.timing.state else []
    if "reason" not in layout.named_columns():
        reasons = reason_columns(_without_former(best, free), best.timing, layout.known_reasons)
    return _with_periods(replace(best, reasons=[*dict.fromkeys([*reasons, *state])]), free)


def _chosen(sample: Sample, layout: Layout) -> dict[str, list[Column | None]]:
    """By role, the columns that the user names: by header, by header without its unit, or by letter."""
    by_name: dict[str, Column | None] = {}
    titled = [(sample.header[1][c.index], c) for c in sample.columns if c.index < len(sample.header[1])]
    for spell in (str, lambda text: re.sub(r"[(\[].*", "", text)):
        for title, column in titled:
            by_name.setdefault(folded(spell(str(title or ""))), column)
    by_name.pop("", None)
    by_name.setdefault("none", None)
    by_letter = {column_letters(column.index): column for column in sample.columns}
    chosen: dict[str, list[Column | None]] = {}
    faults = []
    for role, names in layout.named_columns().items():
        for name in names:
            if folded(name) in by_name or name in by_letter:
                chosen.setdefault(role, []).append(by_name.get(folded(name), by_letter.get(name)))
            else:
                option, fix = f"{role}_column", suggestion(name, [column.text for column in sample.columns])
                faults.append(Fault(option, f"{shown(name)} is not a header of the log.", fix, "", (option,)))
    raise_faults(faults)
    return chosen


def _option(role: str, column: Column | None) -> str:
    name = "none" if column is None else column.text.removeprefix("column ")
    return f"{role}_column to {shown(name)}"


def _two_ways(place: str, what: str, *ways: tuple[str, str]) -> Fault:
    (first, one), (second, other) = ways
    return Fault(place, f"{what} can be read two ways: {first}, or {second}.", f"Set {one}, or {other}.")


def _other_stations(place: str, best: Roles, rivals: Sequence[Roles]) -> list[Fault]:
    def differs(one: Column | None, other: Column | None) -> bool:
        if one is None or other is None:
            return any(column and len(column.names) > 1 for column in (one, other))
        nested = stations.is_within(one, other), stations.is_within(other, one)
        # Lines and their machines are both true, and the answer names them.
        return not (any(nested) if stations.is_said(one) and stations.is_said(other) else all(nested))

    def told(column: Column | None) -> tuple[str, str]:
        names = column and listed([*dict.fromkeys(str(c) for c in column.cells if c is not None)], 3)
        return f"from {shown(column.text)} ({names})" if column else "as one station", _option(
            "station", column
        )

    others = [rival.station for rival in rivals if differs(best.station, rival.station)]
    return [_two_ways(place, "The stations", told(best.station), told(other)) for other in others[:1]]


def _other_timings(place: str, best: Roles, rivals: Sequence[Roles]) -> list[Fault]:
    def differs(one: Timing, other: Timing) -> bool:
        if bool(one.state) != bool(other.state) and not (one.start and other.start):
            return True
        if one.duration or other.duration:
            if one.duration is other.duration:
                return False
            if np.isnan(one.seconds).all() or np.isnan(other.seconds).all():
                return not (one.end and other.end)
        return bool((abs(one.seconds - other.seconds) > ROUNDING + 0.02 * one.seconds).mean() > 0.1)

    def told(timing: Timing) -> tuple[str, str]:
        known = timing.seconds[~np.isnan(timing.seconds)]
        mean = f" ({format_duration(float(known.mean()))} on average)" if len(known) else ""
        if timing.duration and timing.end and not timing.start:
            end = timing.end.column
            return f"as {shown(timing.duration.text)} up to {shown(end.text)}{mean}", _option("end", end)
        if timing.duration:
            return f"as {shown(timing.duration.text)}{mean}", _option("duration", timing.duration)
        assert timing.start is not None
        start = timing.start.column
        if timing.state:
            options = f"{_option('start', start)} and {_option('state', timing.state.column)}"
            return f"from {shown(start.text)} to the next row{mean}", options
        assert timing.end is not None
        options = f"{_option('start', start)} and {_option('end', timing.end.column)}"
        return f"from {shown(start.text)} to {shown(timing.end.column.text)}{mean}", options

    others = [r.timing for r in rivals if r.station is best.station and differs(best.timing, r.timing)]
    return [_two_ways(place, "The stops' lengths", told(best.timing), told(other)) for other in others[:1]]


def _count(place: str, roles: Roles, free: Sequence[Column]) -> Column | None:
    def told(column: Column | None) -> tuple[str, str]:
        total = roles.sample.size if column is None else int(column.values.sum())
        words = "one in each row" if column is None else f"as {shown(column.text)} says"
        return f"{words} ({total:,}{'' if roles.sample.whole else ' in the first rows'})", _option(
            "count", column
        )

    scores = [*sums.count_scores(free, roles.timing, roles.station).items()]
    if not scores:
        return None
    (best, score), *others = scores
    rivals: list[Column | None] = [c for c, s in others if s > score - _MARGIN and c.labels != best.labels]
    if rivals := rivals + [None] * (score < sums.SURE):
        raise InputError([_two_ways(place, "The number of stops", told(best), told(rivals[0]))])
    return best


def _without_former(roles: Roles, free: Sequence[Column]) -> Sequence[Column]:
    start, state = roles.timing.start, roles.timing.state
    if start is None or state is None:
        return free
    codes = roles.station.codes if roles.station else np.zeros(roles.sample.size, dtype=np.int64)
    order = np.lexsort((np.nan_to_num(start.seconds), codes))
    return [column for column in free if not is_former(column, [state.column], codes, order)]


def _with_periods(roles: Roles, free: Sequence[Column]) -> Roles:
    """A list of stops lacks the days without one, and a row for each reason repeats the day's hours."""
    timing = roles.timing
    if timing.duration is None or (timing.end and not timing.of_periods):
        return roles
    dated = [column for column in timing.columns if column is not timing.duration]
    shifts = [c for c in free if c.header.has("shift") or {"week", "month", "hour"} & {*c.header.words}]
    if not roles.reasons:
        shifts += [column for column in free if column.content == "text"]
    keys = [*filter(None, (roles.line, roles.station)), *dated, *shifts]
    lost = np.nan_to_num(timing.duration.numbers)
    if not sums.are_periods(keys, roles.sample.size) or not (
        roles.count or timing.of_periods or not lost.all()
    ):
        return roles
    time = sums.time_column([column for column in free if column not in roles.reasons], timing, roles.station)
    return replace(roles, time=time, of_periods=bool(time or timing.of_periods or not timing.start))
