"""Shifts to come and shifts gone by, as the `Calendar` and `Actuals` sheets list them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from decision.core.labels import label_key
from evaluators.core.errors import refusal, shown
from evaluators.core.schema.params import Param
from evaluators.core.schema.units import parse_duration


def parse_hours(value: Any, unit: str | None = "h") -> float:
    """Hours, from a number in `unit` or from a duration with a unit of its own.

    >>> parse_hours(7.5), parse_hours("450 min"), parse_hours("7:30")
    (7.5, 7.5, 7.5)
    """
    if isinstance(value, str) and value.count(":") == 1:
        value = f"{value.strip()}:00"
    return round(parse_duration(value, unit) / 3600, 9)


_POSITIVE = Param("Hours", "number", "", low=0.001, high=1e6, hint='Enter hours such as 8, or "450 min".')

HOURS = Param(
    "Hours",
    "number",
    "Working hours of the shift, day or week, without breaks. By default the calendar's, or else 8.",
    custom=lambda value, products: _POSITIVE.parse_one(parse_hours(value)),
)
START = Param(
    "Start",
    "choice",
    "How the line begins each period of a forecast: running, with its parts in it, or empty.",
    choices=("running", "empty"),
)


@dataclass(frozen=True)
class Shift:
    """One row of a calendar."""

    hours: float
    period: str = ""
    """The label as typed, such as "Week 3". A date is spelt as in 2026-03-02."""
    day: date | None = None
    """Set where the row has a date."""
    name: str = ""
    line: str | None = None
    """None where the shift is for every line."""
    overtime: float = 0.0
    """The most hours that may be added."""
    overtime_cost: float | None = None
    """For each hour added."""
    place: str = "calendar"
    """The row's first cell, for messages."""
    start: float | None = None
    """The hour of the day, where the row gives it."""
    length: float = 0.0
    """Hours from its start to its end, with breaks."""


@dataclass(frozen=True)
class PastShift:
    """The good parts that one shift really made."""

    good: float
    hours: float | None = None
    period: str = ""
    """Its date where it has one, else its period as typed."""
    name: str = ""
    line: str | None = None


S = TypeVar("S", Shift, PastShift)


def of_line(rows: Sequence[S], name: str | None, option: str) -> list[S]:
    """The rows for the line of this name. A table that names one line is taken to be for a line without a name."""
    names = list({label_key(row.line): row.line for row in rows if row.line}.values())
    if not names or (name is None and len(names) == 1):
        return list(rows)
    own = [row for row in rows if not row.line or label_key(row.line) == label_key(name or "")]
    if not own:
        raise refusal(
            option,
            f"Its rows are for {', '.join(map(shown, names[:8]))}, and this line "
            f"{f'is {shown(name)}' if name else 'has no name'}.",
            "Give the line one of these names, or leave the Line column empty.",
        )
    return own
