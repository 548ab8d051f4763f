"""The ways in which a table may say how long its stops took, each scored by headers and cross-checks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decision.estimate.problem import DAY, HOUR, ROUNDING, Flags
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.schema.units import SECONDS
from workbooks.sheets.stops.columns.header import UNKNOWN
from workbooks.sheets.stops.columns.moments import (
    Moment,
    between,
    dates_of,
    end_score,
    moment_of,
    start_score,
    with_dates,
)
from workbooks.sheets.stops.columns.sample import Column
from workbooks.sheets.stops.columns.states import STATES_NAMED, StateColumn, state_column

_MOST_MOMENTS, _MOST_DURATIONS = 8, 24
_FITS, _CONFIRMED = 2.0, 4.0
"""What a reading gains if it gives sensible lengths, and if other columns give the same."""
_NAMED = 6.0
_UNITS = ("min", "s", "h", "ms", "d")


@dataclass(frozen=True, eq=False)
class Timing:
    score: float
    seconds: Floats
    """The length of each row of the sample, where this reading tells it."""
    start: Moment | None = None
    end: Moment | None = None
    duration: Column | None = None
    unit: str | None = None
    """Of the duration's plain numbers."""
    date: Column | None = None
    """Of a log with no times of day."""
    state: StateColumn | None = None
    of_periods: bool = False
    """Whether the start and the end are those of a shift, and not of a stop."""

    @property
    def columns(self) -> list[Column]:
        moments = (column for m in (self.start, self.end) if m for column in (m.column, m.date))
        return [column for column in (*moments, self.duration, self.date) if column]


def duration_score(column: Column) -> float:
    """Above 0, the column may hold durations with no other column to bear it out."""
    header, values = column.header, column.values
    if column.content in ("stamp", "date") or (column.content == "text" and not _is_plain(column)):
        return -9.0
    if len(values) and values.min() > 5e8:  # Unix times
        return -9.0
    if (
        len(values)
        and not header.unit
        and values.min() > 36_500
        and np.ptp(values) < 1000
        and (values % 1).any()
    ):
        return -9.0  # Excel's serial numbers of dates
    measured = header.has("measure", "duration", "time") or column.content in ("length", "clock")
    if header.has("halt", "halts", "unplanned") and measured:
        score = 3.5 + 1.5 * header.has("unplanned")
    elif header.has("repair") and measured:
        score = 2.4
    elif header.has("duration"):
        score = 3.0
    elif header.only("measure", "total", "time") or (header.has("measure") and header.has("state")):
        score = 2.0 if header.unit or column.content != "clock" else 0.0
        # Most languages have one word for the time and for the hour of the day.
        score -= header.only("time") and column.is_whole and float(values.max()) <= 24
    else:
        score = 1.0 if header.unit else 0.0
    if column.content == "length":
        score = max(score, 2.0)
    elif column.content == "clock" and not header.has("duration", "measure") and len(values):
        score = max(score, 1.5) if np.median(values) < 2 * HOUR else -1.0
    foreign = header.has(
        "other", "shift", "former", "planned", "run", "id", "count", "reason", "code", "date"
    )
    foreign |= header.has("start", "end", "opened", "closed") and not header.has("repair", "duration")
    foreign |= "to" in header.words and header.has("halt")
    score -= 4 * foreign + 1.2 * header.has("mean") + 1.2 * (header.has(UNKNOWN) and score > 2)
    return (
        score
        - _is_clock_field(column) * 2
        - (column.is_flag and len(column.names) > 1 and score < 3) * 2
        - (column.content == "empty")
    )


def _is_plain(column: Column) -> bool:
    """Whether the header says "duration" and no more, and the cells have digits. Then they are to blame."""
    digits = any(map(str.isdigit, "".join(column.names)))
    return digits and column.header.has("duration") and column.header.only("duration", "halt", "measure")


def _is_clock_field(column: Column) -> bool:
    """Whether it is the hour or the minute of a time of day, or a time that counts on from row to row."""
    if column.header.has("time") and column.header.only("time", "measure") and len(column.values) > 4:
        return bool((np.diff(column.values) >= 0).all() and np.ptp(column.values))
    words = {*column.header.words}
    limit = 24 if words & {"hour", "hr", "hh"} else 59 if "minute" in words else -1
    return bool(
        column.is_whole and column.values.max() <= limit and not column.header.has("halt", "duration")
    )


class Timings:
    """`named` holds the columns that the user names, by role; None where the user says that there is none."""

    def __init__(
        self, columns: Sequence[Column], named: Mapping[str, Column | None], unit: str | None
    ) -> None:
        self._named, self._unit = named, unit
        self._free = [column for column in columns if column not in named.values()]
        moments = [moment for column in self._free if (moment := moment_of(column, unit))]
        self._dates = [*filter(None, [named["date"]])] if "date" in named else dates_of(moments)
        self._starts, self._ends = (self._moments(role, moments) for role in ("start", "end"))
        scored = sorted(((duration_score(c), c) for c in self._free), key=lambda pair: -pair[0])
        self._durations = [pair for pair in scored if pair[0] > -3][:_MOST_DURATIONS]
        if "duration" in named:
            self._durations = [(_NAMED, column) for column in [named["duration"]] if column]
        self._pairs = list(self._from_pairs())

    def _moments(self, role: str, moments: Sequence[Moment]) -> list[tuple[float, Moment]]:
        if role in self._named:
            own = [moment_of(column, self._unit, named=True) for column in [self._named[role]] if column]
            dates = [*self._dates, *dates_of(moments)]
            return [(_NAMED, moment) for moment in with_dates([*filter(None, own)], dates)]
        score = start_score if role == "start" else end_score
        dates = self._dates if role == "start" else [*self._dates, *dates_of(moments)]
        found = [(score(moment), moment) for moment in with_dates(moments, dates)]
        return sorted(found, key=lambda pair: -pair[0])[:_MOST_MOMENTS]

    def of(self, station: Column | None, size: int) -> list[Timing]:
        """Every reading that fits, if this column names the stations."""
        stations = np.zeros(size, dtype=np.int64) if station is None else station.codes
        pairs = (replace(p, score=p.score + _CONFIRMED * _is_gapless(p, stations)) for p in self._pairs)
        found = [*pairs, *self._from_durations(stations), *self._from_states(station, stations)]
        return [
            timing
            for timing in found
            if station not in timing.columns
            and all(self._named.get(role) in (None, *timing.columns) for role in ("start", "end", "duration"))
            and (timing.state or not self._named.get("state"))
        ]

    def _unit_of(self, column: Column) -> str | None:
        return self._unit or column.header.unit

    def _from_pairs(self) -> Iterator[Timing]:
        for first, start in self._starts:
            for second, end in self._ends:
                if start.column is end.column or (start.form == "elapsed") != (end.form == "elapsed"):
                    continue
                if (start.form == "date") != (end.form == "date") and min(first, second) < 0:
                    continue
                seconds = between(start, end)
                pair = Timing(first + second + _order(start, end, seconds), seconds, start, end)
                checked = [t for score, c in self._durations for t in self._with_duration(pair, score, c)]
                if periods := [timing for timing in checked if timing.of_periods]:
                    yield from periods
                    continue
                yield from checked
                if pair.score > 0:
                    yield pair

    def _with_duration(self, pair: Timing, score: float, column: Column) -> Iterator[Timing]:
        """The start and the end with a duration, where the three bear one another out."""
        assert pair.start is not None
        assert pair.end is not None
        if column in pair.columns:
            return
        stated, named = self._unit_of(column), "duration" in self._named
        seconds, known = _seconds(column, stated), ~np.isnan(pair.seconds + column.numbers)
        unit = _agreeing_unit(column, stated, pair.seconds, _rounding(pair.start, pair.end))
        timed = pair.start.form != "date"
        if unit is not None and timed:
            # Plain numbers say less than the start and the end do, unless their header gives the right unit.
            trusted = column.content != "number" or unit == stated or (named and not stated)
            gain = max(score, 0) + _CONFIRMED * min(known.sum() / (3 if score <= 0 else 1), 1)
            if pair.start.column.header.has("repair"):
                gain = 0.5  # The repair's own times may agree, and still leave out the wait for it.
            if (trusted and score > 0) or (named and stated):
                yield replace(pair, score=pair.score + gain, duration=column, unit=stated or unit)
                return
            yield replace(pair, score=pair.score + gain)
        if score <= 0 or not timed or (unit is not None and not named):
            return
        both = replace(pair, seconds=seconds, duration=column, unit=stated)
        if known.any() and _are_periods(pair.seconds[known], seconds[known], pair.start):
            yield replace(both, score=score + _FITS + 3.5, of_periods=True)
        elif not known.any() and (stated or column.content != "number"):
            merged = np.where(np.isnan(seconds), pair.seconds, seconds)
            yield replace(both, score=pair.score + score * (score > 2), seconds=merged)
        elif named or (score > 3 and stated and (seconds <= pair.seconds + ROUNDING)[known].all()):
            # A ticket stays open for longer than its machine is down.
            yield replace(both, score=pair.score + 1 + max(score - end_score(pair.end), 0))

    def _from_durations(self, stations: Ints) -> Iterator[Timing]:
        for score, column in self._durations:
            stated = self._unit_of(column)
            alone = Timing(score + _FITS, _seconds(column, stated), duration=column, unit=stated)
            dated = replace(alone, date=next(iter(self._dates), None), score=alone.score - 0.1)
            untimed = [dated] if score > 0 else []
            for first, start in self._starts:
                if first < -0.5 or start.column is column or (start.form == "date" and first < _NAMED):
                    continue
                # In a log of all states, each lasts until the station's next row.
                unit = _agreeing_unit(column, stated, until_next(stations, start), _rounding(start))
                if unit and len(stations) > 3 and (unit == stated or not stated) and score >= 0:
                    gained = alone.score + first + _CONFIRMED
                    yield Timing(gained, _seconds(column, unit), start, duration=column, unit=unit)
                elif score > 0 and _closes_rows(column, stated, stations, start):
                    untimed.clear()
                    yield replace(alone, score=first + STATES_NAMED, end=start)
                elif score > 0:
                    yield replace(alone, score=alone.score + first, start=start)
            yield from untimed
            for second, end in self._ends:
                said = second > 1 and (end.column.header.has("end") or "end" in self._named)
                if score > 0 and said and end.column is not column:
                    yield replace(alone, score=alone.score + 0.05, end=end)

    def _from_states(self, station: Column | None, stations: Ints) -> Iterator[Timing]:
        named = self._named.get("state")
        if "state" in self._named and not named:
            return
        labels = [column for column in self._free if column is not station and column.is_label]
        for first, start in self._starts:
            if first >= -0.5 and start.form not in ("date", "unreadable"):
                seconds = until_next(stations, start)
                order = np.lexsort((np.nan_to_num(start.seconds), stations))
                others = [column for column in labels if column is not start.column]
                if state := state_column(others, named, stations, order, seconds):
                    yield Timing(first + state.score, seconds, start, state=state)


def until_next(stations: Ints, start: Moment) -> Floats:
    """Seconds from each row to the next of its station."""
    moments = start.clocks if np.isnan(start.seconds).all() else start.seconds
    order = np.lexsort((moments, stations))
    seconds = np.full(len(order), np.nan)
    seconds[order[:-1]] = np.where(np.diff(stations[order]) == 0, np.diff(moments[order]), np.nan)
    return seconds


def _is_gapless(pair: Timing, stations: Ints) -> bool:
    """Whether each row ends as the next of its station starts, as in a log of all states."""
    if pair.start is None or pair.duration or pair.start.form == "date":
        return False
    gaps = until_next(stations, pair.start) - pair.seconds
    gaps = gaps[~np.isnan(gaps) & (pair.seconds > 0)]
    return len(gaps) > 3 and bool(np.mean(abs(gaps) < 1) > 0.9)


def _closes_rows(column: Column, unit: str | None, stations: Ints, moment: Moment) -> bool:
    """Whether each duration reaches back to the station's last row. It is this row's state, or the one before."""
    since_last = until_next(stations, replace(moment, form="elapsed", clocks=-moment.seconds))
    said = moment.column.header.has("start", "end")
    return (
        len(stations) > 3 and not said and bool(_agreeing_unit(column, unit, since_last, _rounding(moment)))
    )


def _seconds(column: Column, unit: str | None) -> Floats:
    """NaN for plain numbers that have no unit."""
    return column.numbers * (SECONDS.get(unit or "", np.nan) if column.content == "number" else 1.0)


def _order(start: Moment, end: Moment, seconds: Floats) -> float:
    """An end follows its start, and soon."""
    seconds = seconds[~np.isnan(seconds)]
    if not len(seconds):
        return _FITS
    backwards = (seconds < 0) | ((seconds > 13 * HOUR) & (seconds < DAY) & end.is_clock)
    if backwards.mean() > 0.5:
        return -1.5 * min(len(seconds), 4)
    if not seconds.any() and len(seconds) > 1:
        return -3.0
    return (
        _FITS if start.form == "date" or np.median(seconds) < (3 * HOUR if end.is_clock else 3 * DAY) else 1.0
    )


def _rounding(*moments: Moment) -> float:
    return 2.0 if all((moment.clocks % 60 > 0).any() for moment in moments) else ROUNDING


def _agreeing_unit(column: Column, stated: str | None, seconds: Floats, rounding: float) -> str | None:
    """The unit in which most of a column's durations are these `seconds`."""
    known: Flags = ~np.isnan(seconds + column.numbers)
    numbers, seconds = column.numbers[known], seconds[known]
    if not known.any():
        return None
    if column.content != "number":
        # 4:30 may be minutes and seconds.
        either = (abs(numbers * scale - seconds) <= ROUNDING for scale in (1, 1 / 60))
        return (stated or "s") if any(rows.mean() > 0.5 for rows in either) else None
    step = next((10.0**-k for k in range(4) if np.allclose(numbers.round(k), numbers)), 0.0)
    for unit in (*filter(None, [stated]), *_UNITS):
        lengths, coarse = numbers * SECONDS[unit], step * SECONDS[unit]
        misses = abs(lengths - seconds)
        if unit == stated and duration_score(column) > 2:
            # Hours are often booked by the quarter.
            fits = misses <= max(rounding + coarse / 2, coarse, 450 * (coarse > 30 and SECONDS[unit] == HOUR))
        else:
            fits = misses <= max(rounding + min(coarse / 2, 180), min(coarse, 60))
            varies = duration_score(column) > 0 or np.ptp(seconds) > 2 * rounding
            fits &= varies and misses[fits].sum() < 0.2 * seconds[fits].sum()
        if fits.mean() > 0.5:
            return unit
    return None


def _are_periods(spans: Floats, lost: Floats, start: Moment) -> bool:
    """Whether rows span whole shifts or hours, of which the stops took a part."""
    regular = (spans % 900 == 0).all() and spans.min() >= HOUR and not (lost > spans).any()
    few = len(spans) > 2 and len(np.unique(spans)) <= max(len(spans) // 4, 1)
    return bool(regular and (few or start.column.header.has("shift")))
