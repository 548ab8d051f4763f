"""How long a shift lasts, from its start and its end as calendars spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from evaluators.core.errors import BadValue, shown
from evaluators.core.schema.units import format_number
from workbooks.files.cells import Unreadable, Value
from workbooks.tables.dates import Dates
from workbooks.tables.periods import weekday_of
from workbooks.tables.values import text_of

_LONGEST = 24 * 35
"""Hours that one row may last."""
_OFF = re.compile(
    r"[-–—]+|(day )?off|closed|(public )?holiday|shutdown|no shift|none|n/a|frei|feiertag", re.IGNORECASE
)
_BARE = re.compile(r"(\d\d?)(?:[.h](00|15|30|45)|(?<=\d)([0-5]\d))? ?(h|uhr|[ap]\.?m?\.?)?", re.ASCII)
_TIME = r"\d\d?(?:[:.h]?\d\d)?(?::\d\d)? ?(?:[ap]\.?m?\.?)?"
_RANGE = re.compile(rf"(?:[^\d]*[ (])?({_TIME}) ?(?:-|–|—|to|bis) ?({_TIME})(?: ?(?:h|uhr))?\)?", re.ASCII)


class Times(NamedTuple):
    """The cells of one row. Dates in columns of their own go with the times of day."""

    start: Value
    end: Value
    start_date: Value = None
    end_date: Value = None


class Span(NamedTuple):
    start: float
    """The hour of the day."""
    hours: float
    by_half_days: float | None = None
    """Its hours if the times are those of a 12-hour clock, where nothing rules that out."""


@dataclass(frozen=True)
class _Moment:
    hour: float
    date: int = 0
    """Its number in `Dates`."""
    weekday: int | None = None
    certain: bool = False
    """It says which half of the day it is in."""
    padded: bool = False


def is_day_off(cell: Value) -> bool:
    return isinstance(cell, str) and bool(_OFF.fullmatch(text_of(cell[:40])))


def time_range(cell: Value) -> tuple[str, str] | None:
    """
    >>> time_range("06:00 - 14:00"), time_range("Nights (10pm to 6am)"), time_range("2026-03")
    (('06:00', '14:00'), ('10pm', '6am'), None)
    """
    found = _RANGE.fullmatch(text_of(cell[:60]).casefold()) if isinstance(cell, str) else None
    valid = found and len({time.strip().isdigit() and len(time.strip()) > 2 for time in found.groups()}) == 1
    return (found[1].strip(), found[2].strip()) if found and valid else None


def _spelt(cell: Value) -> tuple[Value, int | None]:
    """A time as `Dates` reads it, and the weekday that stands alone before it.

    >>> [_spelt(cell)[0] for cell in (6.0, "1430", "6.30", "6pm")], _spelt("Fri 22:00")
    (['6:00', '14:30', '6:30', '6:00 pm'], ('22:00', 4))
    """
    text, weekday = text_of(cell).casefold(), None
    if (named := re.fullmatch(r"([a-z]+)\.?,? (\d[\d:.]{0,7} ?[apm.]*)", text[:40])) and (
        weekday := weekday_of(named[1])
    ) is not None:
        cell = text = named[2]
    if (bare := _BARE.fullmatch(text)) and int(bare[1]) <= 24:
        half = f" {bare[4][0]}m" if bare[4] and bare[4][0] in "ap" else ""
        cell = f"{bare[1]}:{bare[2] or bare[3] or '00'}{half}"
    return cell, weekday


def spans_of(rows: Sequence[Times]) -> list[Span | BadValue | None]:
    """For each row; None where it lacks a start or an end. A fault's `at` is "start" or "end".

    A row with only a start gets a span of NaN hours.
    """
    dates = Dates()
    columns = [
        [_spelt(cell) if at < 2 else (cell, None) for cell in column]
        for at, column in enumerate(zip(*rows, strict=True))
    ]
    read = [_moments(dates, column) for column in columns]
    moments = [moment for column in read[:2] for moment in column if isinstance(moment, _Moment)]
    all_day = any(moment.hour >= 13 for moment in moments)
    never = all(moment.hour == 0 and not moment.date for moment in moments)
    days = _days(dates, [cell for column in columns for cell, _ in column])
    spans: list[Span | BadValue | None] = []
    for times, (start, end, first, last) in zip(rows, zip(*read, strict=True), strict=True):
        try:
            if is_day_off(times.start) and (times.end is None or is_day_off(times.end)):
                spans.append(Span(0.0, 0.0))
            elif times.start is None or times.end is None:
                timed = isinstance(start, _Moment) and not math.isnan(start.hour)
                spans.append(
                    Span(start.hour % 24, math.nan) if timed and isinstance(start, _Moment) else None
                )
            else:
                start, end = _timed(start, times.start, first, "start"), _timed(end, times.end, last, "end")
                spans.append(_span(start, end, days, all_day=all_day, never=never))
        except BadValue as bad:
            spans.append(bad)
    return spans


def _moments(dates: Dates, cells: Sequence[tuple[Value, int | None]]) -> list[_Moment | BadValue]:
    stamps, faults = dates.stamps([cell for cell, _ in cells])
    found: list[_Moment | BadValue] = []
    for at, ((cell, weekday), (date, seconds, _)) in enumerate(zip(cells, stamps.tolist(), strict=True)):
        text, hour = text_of(cell).casefold(), seconds / 3600
        certain = not 1 <= hour < 13 or bool(re.search(r"\d ?[ap]\.? ?m", text))
        weekday = weekday_of(text.rstrip(".")) if weekday is None else weekday
        named_day = weekday is not None and at in faults and text.rstrip(".").isalpha()
        moment = _Moment(hour, int(date), weekday, certain, text.startswith("0"))
        found.append(moment if named_day else faults.get(at, moment))
    return found


def _timed(moment: _Moment | BadValue, cell: Value, day: _Moment | BadValue, role: str) -> _Moment:
    cause = cell if isinstance(cell, Unreadable) else moment
    if not isinstance(cause, _Moment):
        raise BadValue(cause.problem, cause.fix, (role,))
    if math.isnan(cause.hour):
        raise BadValue(f"{shown(cell)} has no time of day.", 'Enter it as in "06:00".', (role,))
    if isinstance(day, _Moment) and not cause.date and cause.weekday is None:
        return replace(cause, date=day.date, weekday=day.weekday)
    return cause


def _days(dates: Dates, cells: Sequence[Value]) -> list[dict[int, float]]:
    """The day of each date's number: one mapping, or one for each order of day and month that fits."""
    with suppress(BadValue):
        return [dict(enumerate(dates.days().tolist()))]
    numbers, found = dates.stamps(cells)[0][:, 0].astype(int).tolist(), []
    for ordered in (Dates("day-first"), Dates("month-first")):
        own = ordered.stamps(cells)[0][:, 0].astype(int)
        found.append(dict(zip(numbers, ordered.days()[own].tolist(), strict=True)))
    return found


def _span(
    start: _Moment, end: _Moment, days: Sequence[dict[int, float]], *, all_day: bool, never: bool
) -> Span:
    """`all_day` says that some time in the table is after 12:59, and `never` that all are 0:00."""
    hours = end.hour - start.hour
    if start.date and end.date and (start.date != end.date or hours > 0):
        readings = {24 * (day[end.date] - day[start.date]) + hours for day in days}
        fitting = sorted(reading for reading in readings if 0 < reading <= _LONGEST)
        if not fitting:
            problem = "The shift ends before it starts, or over a month later."
            raise BadValue(problem, "Check both dates.", ("end",))
        if len(fitting) > 1 and (fitting[0] > 168 or fitting[1] <= 168):
            problem = (
                f"The shift lasts {fitting[0]:g} h or {fitting[1]:g} h, as day and month can be swapped."
            )
            raise BadValue(problem, 'Enter the dates as in "2026-03-24".', ("end",))
        return Span(start.hour % 24, fitting[0])
    if start.weekday is not None and end.weekday not in (None, start.weekday):
        return Span(start.hour % 24, 24 * (((end.weekday or 0) - start.weekday) % 7) + hours)
    if start.hour == end.hour == 0:
        if never:
            problem = "From 0:00 to 0:00 can be 24 h or a day off, and no other row tells."
            raise BadValue(problem, 'Enter the end as "24:00", or give Hours.', ("end",))
        return Span(0.0, 0.0)
    whole = hours % 24 or 24
    settled = (
        start.certain
        or end.certain
        or (all_day and (end.padded or hours == 0))
        or (end.padded and hours == 0)
    )
    return Span(start.hour % 24, whole, None if settled or hours > 0 else whole - 12)


def two_clocks(span: Span) -> BadValue:
    """The fault of a shift such as 7:00 to 3:30."""
    short = span.by_half_days or 0.0
    ends = [divmod(round((span.start + hours) % 24 * 60), 60) for hours in (short, span.hours)]
    first, second = (
        f'"{hour % 12 or 12}:{minute:02} {"pm" if hour >= 12 else "am"}"' for hour, minute in ends
    )
    return BadValue(
        f"The shift lasts {format_number(short)} h on a 12-hour clock, "
        f"and {format_number(span.hours)} h on a 24-hour one.",
        f"Enter its end as {first} or {second}, as text, or give Hours.",
        ("end",),
    )
