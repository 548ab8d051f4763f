"""The neutral form of a workbook. Files and live Excel both arrive as this, so one parser serves both."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import zip_longest
from pathlib import Path

from evaluators.core.results.answer import FORMAT

COLUMNS = 16_384
"""Of a sheet in Excel."""
CELL_TEXT = 16_000
"""The characters that linewise puts in one cell. Excel holds 32,767, and counts some characters twice."""
_MARK_START = "linewise results, format "
MARK = f"{_MARK_START}{FORMAT}"
"""In cell A1, it tells a sheet of results from a user's own."""


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no usable value, such as #DIV/0! or a formula that was never calculated."""

    problem: str
    fix: str


def error_cell(text: str) -> Unreadable:
    return Unreadable(f"The cell shows the error {text}.", "Correct its formula, or type the value.")


class Percent(float):
    """The fraction in a cell that is shown as a percentage: 0.95 for 95%. A "(%)" header does not scale it."""


class Clock(timedelta):
    """The time in a cell that is shown with colons. What it means depends on the `fields` that show."""

    fields: str
    """Such as "h:m", "h:m:s" or "m:s". The first is in brackets where it counts on past 24 or 60."""

    @classmethod
    def of(cls, time: timedelta, fields: str) -> Clock:
        clock = cls(time.days, time.seconds, time.microseconds)
        clock.fields = fields
        return clock


Value = str | float | bool | datetime | timedelta | Unreadable | None
"""Numbers are floats, a time-formatted cell is a timedelta, and an empty cell is None. A CSV holds text."""
Row = Sequence[Value]
NumberedRow = tuple[int, Row]


def column_letters(column: int) -> str:
    """
    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class Sheet(ABC):
    name: str
    hidden: bool = False
    separator: str = ""
    """What parts the cells, for a sheet that is read from a CSV."""

    @property
    def delimited(self) -> bool:
        """Read from text, where a stray separator shifts the cells after it."""
        return bool(self.separator)

    @abstractmethod
    def rows(self) -> Iterator[NumberedRow]:
        """Each row that holds anything: its number from 1, and its values from column A. It may stream."""

    def place(self, row: int, column: int) -> str:
        """A cell as messages name it, such as Line!D4. Rows count from 1 and columns from 0."""
        return f"{self.name}!{column_letters(column)}{row}"


class Transposed(Sheet):
    """The first rows of a sheet as columns, for a table that has its headers down the side."""

    def __init__(self, sheet: Sheet, rows: Sequence[NumberedRow]) -> None:
        self._sheet, self._rows = sheet, dict(rows)
        self.name, self.hidden, self.separator = sheet.name, sheet.hidden, sheet.separator

    def rows(self) -> Iterator[NumberedRow]:
        columns = zip_longest(*(self._rows.get(number + 1, ()) for number in range(max(self._rows))))
        return ((number, cells) for number, cells in enumerate(columns, 1) if any(map(filled, cells)))

    def place(self, row: int, column: int) -> str:
        return self._sheet.place(column + 1, row - 1)


def filled(value: Value) -> bool:
    """Whether a cell shows anything."""
    return value is not None and not (isinstance(value, str) and not value.strip())


def is_mark(value: object) -> bool:
    """Whether a sheet whose cell A1 holds `value` was written by any release of linewise."""
    return isinstance(value, str) and value.startswith(_MARK_START)


@dataclass(frozen=True)
class Source:
    """The sheets of one workbook or CSV file."""

    name: str
    sheets: Sequence[Sheet]
    folder: Path | None = None
    """Where files that it names are looked for; None for a workbook that is not on a local disk."""
