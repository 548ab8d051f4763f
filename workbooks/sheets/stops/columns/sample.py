"""The first rows of a log: where its header is, and what the cells of each column are like."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from decision.core.labels import label_key, plain_code
from decision.estimate.problem import DAY, Flags, Layout
from evaluators.core.errors import BadValue, shown
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.schema.units import SECONDS, tidy
from workbooks.files.cells import NumberedRow, Unreadable, Value, column_letters, filled
from workbooks.sheets.stops.columns.header import UNKNOWN, Header, header_of
from workbooks.sheets.stops.spellings import NO, YES, is_empty, is_heading, spelt_duration
from workbooks.tables.clocks import clock_in
from workbooks.tables.dates import Dates
from workbooks.tables.names import folded
from workbooks.tables.notation import Notation
from workbooks.tables.values import is_plain_number

Content = Literal["stamp", "date", "clock", "number", "length", "text", "empty"]
"""A `length` is a duration that carries its unit. A `clock` is a time of day, or a duration that looks like one."""

HEAD_ROWS = 1000
"""Rows that show what each column holds."""
_ROWS_ABOVE, _MOST_COLUMNS, _MOST_CELLS = 100, 200, 40_000
_CLOCK_UNITS = ("hhmm", "mmss", "hhmmss")


class _Cell(NamedTuple):
    content: Content
    number: float = math.nan
    """For a `length` or a `clock`, seconds."""
    day: float = math.nan
    clock: float = math.nan


@dataclass(frozen=True, eq=False)
class Column:
    """Each array has an entry for each row of the sample, and NaN where the cell is not of that kind."""

    index: int
    text: str
    header: Header
    content: Content
    """Of most of its cells."""
    cells: Sequence[Value]
    numbers: Floats
    days: Floats
    clocks: Floats

    @cached_property
    def labels(self) -> list[str]:
        return [_label(cell) for cell in self.cells]

    @cached_property
    def codes(self) -> Ints:
        """Equal for equal cells, and 0 for empty ones."""
        return np.unique(["", *self.labels], return_inverse=True)[1][1:]

    @cached_property
    def names(self) -> Counter[str]:
        return Counter(filter(None, self.labels))

    @cached_property
    def filled(self) -> Flags:
        return self.codes > 0

    @cached_property
    def values(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def is_whole(self) -> bool:
        return self.content == "number" and not (self.values % 1).any()

    @cached_property
    def is_label(self) -> bool:
        return self.content == "text" or self.is_whole

    @cached_property
    def is_flag(self) -> bool:
        return bool(self.names) and self.names.keys() <= YES | NO

    @cached_property
    def is_serial(self) -> bool:
        """Whether it numbers the rows, as 1, 2, 3 and WO-1041, WO-1047, WO-1050 do."""
        count, numbered = self.names.total(), self.header.has("id")
        found = [re.fullmatch(r"(\D*)(\d[\d-]{0,14})", label) for label in self.labels if label]
        if not all(found) or len({one[1] for one in found if one}) != 1:
            return numbered and count == len(self.names) > 9
        steps = np.diff([int(one[2].replace("-", "")) for one in found if one])
        in_order, distinct = (steps >= 0).all() or (steps <= 0).all(), len(self.names)
        if numbered and not self.header.has("reason", "code", "state", "kind", "halts"):
            # The pieces of one stop share its number.
            return bool(distinct > 1 and distinct >= (0.5 if in_order else 0.9) * count)
        fewest = 3 if numbered else 4 if (abs(steps) == 1).all() else 7
        return bool(in_order and distinct >= max(fewest, 0.8 * count))


@dataclass(frozen=True)
class Sample:
    header: NumberedRow
    """Its cells, with the number of its last row. A log without a header has no cells there."""
    columns: Sequence[Column]
    size: int
    whole: bool
    """Whether the log has no further rows."""


def sample_of(head: Sequence[NumberedRow], layout: Layout) -> Sample:
    width = min(max(len(row) for _, row in head), _MOST_COLUMNS)
    rows = head[: max(_MOST_CELLS // width, _ROWS_ABOVE)]
    cells = _cells({cell for _, row in rows for cell in row[:width]}, layout.date_order)
    header, units, below = _split(rows, cells, layout)
    below = [row for row in below if not is_heading(row[1], header[1])]
    columns = []
    for index in range(width):
        title = header[1][index] if index < len(header[1]) else None
        text = tidy(title) if isinstance(title, str) else ""
        own = [row[index] if index < len(row) else None for _, row in below]
        if text or any(map(filled, own)):
            said = header_of(f"{text} ({units[index]})" if index < len(units) and units[index] else text)
            name = shown(text).strip('"') if text else f"column {column_letters(index)}"
            read = [cells.get(cell, _Cell("empty")) for cell in own]
            numbers, days, clocks = np.array([cell[1:] for cell in read], dtype=float).reshape(-1, 3).T
            columns.append(Column(index, name, said, _content(read), own, numbers, days, clocks))
    return Sample(header, columns, len(below), len(rows) == len(head) < HEAD_ROWS)


def _label(cell: Value) -> str:
    if is_empty(cell) or isinstance(cell, Unreadable):
        return ""
    return plain_code(label_key(str(cell)[:100]))


def _content(cells: Sequence[_Cell]) -> Content:
    seen = Counter(cell.content for cell in cells if cell.content != "empty")
    if seen["stamp"]:  # Midnight is a time of day too.
        seen["stamp"] += seen.pop("date", 0)
    # Words such as "open" may stand among times.
    return max(seen, key=lambda content: seen[content] / (1 + (content == "text")), default="empty")


def _cells(distinct: set[Value], date_order: str | None) -> dict[Value, _Cell]:
    cells, dates = [*distinct], Dates(date_order)
    stamps = dates.stamps(cells)[0]
    days = dates.likely_days()[stamps[:, 0].astype(int)]
    clocks = stamps[:, 1]
    return {cell: _cell(cell, day, clock) for cell, day, clock in zip(cells, days, clocks, strict=True)}


def _cell(cell: Value, day: float, clock: float) -> _Cell:
    if is_empty(cell) or isinstance(cell, Unreadable):
        return _Cell("empty")
    with suppress(BadValue):
        if isinstance(cell, float) or is_plain_number(cell):
            # 1.250 and 1,250 are numbers whichever way they are read.
            return _Cell("number", max(min(Notation(".", ",").number(cell), 1e15), -1e15), day, clock)
    if not math.isnan(day):
        return _Cell("stamp" if clock > 0 else "date", math.nan, day, clock)
    shown_as = cell if isinstance(cell, timedelta) else clock_in(cell)
    if shown_as is not None or clock >= 0:
        seconds = math.nan if shown_as is None else shown_as.total_seconds()
        return _Cell("clock" if clock < 2 * DAY else "length", seconds, day, clock)
    with suppress(BadValue):
        # "3M" and "2H" are more often names.
        if isinstance(cell, str) and re.search(r"\d", cell[:20]) and not re.fullmatch(r"\d+[A-Z]", cell):
            return _Cell("length", min(Notation(".", ",").seconds(spelt_duration(cell), None), 1e15))
    return _Cell("text")


def _split(
    rows: Sequence[NumberedRow], cells: Mapping[Value, _Cell], layout: Layout
) -> tuple[NumberedRow, Sequence[Value], Sequence[NumberedRow]]:
    """The header, the units below it, and the rest. Rows of data hold numbers or dates, and so do titles."""
    named = {folded(name) for names in layout.named_columns().values() for name in names}

    def contents(row: NumberedRow) -> list[Content]:
        return [cells[cell].content for cell in row[1][:_MOST_COLUMNS] if filled(cell)]

    def score(position: int) -> float:
        row, kinds = rows[position], contents(rows[position])
        if {"stamp", "date", "clock"} & {*kinds}:
            return 0.0
        texts = [c for c in row[1][:_MOST_COLUMNS] if isinstance(c, str) and cells[c].content == "text"]
        known = sum(3 * (folded(t) in named) + bool({*header_of(t).senses} - {UNKNOWN}) for t in texts)
        return (known + len(texts)) / (1 if len(texts) >= len(kinds) - ("empty" in kinds) else 4)

    position = max(range(min(len(rows), _ROWS_ABOVE)), key=score)
    header, below = rows[position], rows[position + 1 :]
    first = next((at for at, row in enumerate(rows) if "stamp" in contents(row)), len(rows))
    if first < len(rows) and score(position) < 2.5 and len(contents(header)) < len(contents(rows[first])):
        return (rows[first][0] - 1, ()), (), rows[first:]
    if not score(position):
        return (rows[0][0] - 1, ()), (), rows
    if below and _holds_units(below[0]):
        return (below[0][0], header[1]), below[0][1], below[1:]
    return header, (), below


def _holds_units(row: NumberedRow) -> bool:
    """Whether a row is the second of a header, with units under some columns and nothing else."""
    known = {"", *SECONDS, *_CLOCK_UNITS}  # A dash folds to nothing.
    return all(isinstance(cell, str) and folded(cell) in known for cell in row[1] if filled(cell))
