"""Readers that turn a block of one column's cells into an array."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from decision.core.labels import label_key, plain_code
from decision.estimate.problem import Labels
from decision.estimate.reason_words import NO_FAILURE
from evaluators.core import limits
from evaluators.core.errors import BadValue, shown
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.schema.params import parse_name
from evaluators.core.schema.units import tidy
from workbooks.files.cells import Clock, Unreadable, Value
from workbooks.sheets.stops.columns.header import STATIONS
from workbooks.sheets.stops.columns.moments import Moment
from workbooks.sheets.stops.columns.sample import Column
from workbooks.sheets.stops.spellings import (
    NO,
    NOTHING,
    STILL_OPEN,
    YES,
    clock_without_colon,
    is_empty,
    spelt_duration,
)
from workbooks.tables.clocks import HOURS_FIRST, clock_in, clock_seconds
from workbooks.tables.dates import NO_STAMP, Dates
from workbooks.tables.notation import Notation
from workbooks.tables.values import is_plain_number

ColumnReader = Callable[[Sequence[Value]], tuple[Any, dict[int, BadValue]]]
"""From cells to an array, and to what is wrong with some of them, by position."""

LONGEST_STOP = 1e9
_MOST_REMEMBERED, _MOST_STOPS = 20_000, 1e9
# Databases fill the end of an open stop with the first or last date that they can hold.
_NO_END = re.compile(r"\s*(9999|000[01])[-/]")


class LabelReader:
    """Numbers the distinct values of a column of names."""

    def __init__(self, column: Column) -> None:
        self.names = [""]
        self._codes: dict[Any, int] = {None: 0}
        self._header, self._meanings = column.text, _meanings(column)

    def __call__(self, cells: Sequence[Value]) -> tuple[Ints, dict[int, BadValue]]:
        return _cell_by_cell(self._code, 0)(cells)

    def _code(self, value: Value) -> int:
        code = self._codes.get(value)
        if code is None:
            name = _name(value)
            code = self._codes.setdefault(label_key(name), len(self.names)) if label_key(name) else 0
            self.names += [name] * (code == len(self.names))
            self._codes[value] = code
        return code

    def labels(self, codes: Ints) -> Labels:
        if not self._meanings:
            return Labels(self.names, codes, header=self._header)
        words = dict.fromkeys(YES, self._meanings[0]) | dict.fromkeys(NO, self._meanings[1])
        return Labels(
            [words.get(name.casefold(), name) for name in self.names], codes, self.names, self._header
        )


def _meanings(column: Column) -> tuple[str, str] | None:
    """What yes and no stand for under this header."""
    header = column.header
    if header.has("planned", "unplanned"):
        return ("Unplanned", "Planned") if header.has("unplanned") else ("Planned", "Unplanned")
    if column.is_flag and header.has("run"):
        return "Running", "Stopped"
    of_failures = header.has("halt") and header.only("halt", "state", *STATIONS)
    return ("Failure", NO_FAILURE) if column.is_flag and of_failures else None


def _name(value: Value) -> str:
    if isinstance(value, Unreadable):
        raise BadValue(value.problem, value.fix)
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    text = tidy("".join(c if c.isprintable() else " " for c in text) if not text.isprintable() else text)
    return "" if text.casefold() in NOTHING else parse_name(plain_code(text[: limits.NAME_LENGTH]))


def _cell_by_cell(read: Callable[[Value], Any], blank: Any) -> ColumnReader:
    def column(cells: Sequence[Value]) -> tuple[Any, dict[int, BadValue]]:
        values, faults = [], {}
        for at, cell in enumerate(cells):
            try:
                values.append(read(cell))
            except BadValue as bad:
                values.append(blank)
                faults[at] = bad
        return np.array(values, np.asarray(blank).dtype).reshape(-1, *np.shape(blank)), faults

    return column


def date_reader(dates: Dates, nothing: frozenset[str]) -> ColumnReader:
    def stamps(cells: Sequence[Value]) -> tuple[Floats, dict[int, BadValue]]:
        read, faults = dates.stamps(cells)
        empty = {at for at in faults if is_empty(cells[at], nothing) or _NO_END.match(str(cells[at]))}
        return read, {at: bad for at, bad in faults.items() if at not in empty}

    return stamps


def moment_reader(
    moment: Moment, dates: Dates, nothing: frozenset[str], notation: Notation, unit: str | None
) -> ColumnReader:
    def elapsed(value: Value) -> tuple[float, ...]:
        if is_empty(value, nothing):
            return NO_STAMP
        seconds = notation.seconds(value, moment.column.header.unit or unit)
        if abs(seconds) > 1e13:
            raise BadValue(f"{shown(value)} is too late.", "Enter the time since the log began.")
        return -1, seconds, math.nan

    def past_midnight(value: Value) -> Value:
        days = float(str(value).replace(",", ".")) if re.fullmatch(r"1[.,]\d+", str(value)) else 0
        return timedelta(seconds=round(days * 86400)) if days else value

    stamps = date_reader(dates, nothing)
    if moment.form == "no colon":
        return lambda cells: stamps([*map(clock_without_colon, cells)])
    if moment.form == "clock" and moment.column.content == "number":
        return lambda cells: stamps([*map(past_midnight, cells)])
    return _cell_by_cell(elapsed, NO_STAMP) if moment.form == "elapsed" else stamps


def duration_reader(notation: Notation, unit: str | None, order: str | None) -> ColumnReader:
    @lru_cache(_MOST_REMEMBERED)
    def remembered(value: Value) -> float:
        return math.nan if is_empty(value, STILL_OPEN) else _duration(value, notation, unit, order)

    def read(value: Value) -> float:  # Equal times may be shown in different ways.
        return _duration(value, notation, unit, order) if isinstance(value, Clock) else remembered(value)

    return _cell_by_cell(read, math.nan)


def _duration(value: Value, notation: Notation, unit: str | None, order: str | None) -> float:
    clock = clock_in(value)
    try:
        if clock is None or order is None:
            seconds = notation.seconds(spelt_duration(value), unit)
        elif order == HOURS_FIRST:
            seconds = clock.total_seconds()
        else:
            # Among minutes and seconds, 1:05:00 is a long stop, and 25:30:00 is how Excel shows 25:30.
            seconds = clock_seconds(clock, order if clock.days else "min")
    except BadValue as bad:
        if unit is None and (is_plain_number(value) or "two ways" in bad.problem):
            example = "(min)" if clock is None else '(h:mm)" or "Duration (mm:ss)'
            fix = f'Put the unit in the header, as in "Duration {example}", or set duration_unit.'
            raise BadValue(f"{shown(value)} has no unit.", fix) from None
        raise
    if not 0 <= seconds <= LONGEST_STOP:
        raise BadValue(
            f"{shown(value)} is {'negative' if seconds < 0 else 'too long'}.", "Enter how long it took."
        )
    return seconds


def count_reader(notation: Notation) -> ColumnReader:
    @lru_cache(_MOST_REMEMBERED)
    def read(value: Value) -> float:
        if is_empty(value):
            return math.nan
        count = notation.number(value)
        if count % 1 or not 0 <= count <= _MOST_STOPS:
            raise BadValue(f"{shown(value)} is not a number of stops.", "Enter a whole number, such as 3.")
        return count

    return _cell_by_cell(read, math.nan)
