"""The open workbook, unsaved edits included, as a `Source`. Cells arrive as they do from a file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

from evaluators.core.errors import refusal
from workbooks.addin.live.connecting import sheets_of
from workbooks.addin.live.macros import errors_in, format_of
from workbooks.files.cells import (
    NumberedRow,
    Sheet,
    Source,
    Value,
    column_letters,
    error_cell,
    filled,
    is_mark,
)
from workbooks.files.number_formats import converter

_CELLS_AT_ONCE = 50_000
_MOST_CELLS = 40_000_000
_ERRORS = {2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!"}
_ERRORS |= {2042: "#N/A", 2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!", 2047: "#BLOCKED!"}
_ERRORS |= {2048: "#UNKNOWN!", 2049: "#FIELD!", 2050: "#CALC!"}
_DAY_ZERO = {1899: datetime(1899, 12, 30), 1900: datetime(1899, 12, 30), 1904: datetime(1904, 1, 1)}


def is_ours(sheet: Any) -> bool:
    return is_mark(sheet.range((1, 1)).value)


def formulas_of(sheet: Any) -> Sequence[Sequence[Any]]:
    """What is typed in each cell of the used range. Excel gives that of a single cell bare."""
    typed = sheet.used_range.formula
    return typed if isinstance(typed, list | tuple) else [[typed]]


def live_source(book: Any) -> Source:
    """The user's own sheets of an xlwings book. Each is read when first needed, and only once."""
    return Source(
        book.name, [LiveSheet(sheet) for sheet in sheets_of(book) if not is_ours(sheet)], folder_of(book)
    )


def folder_of(book: Any) -> Path | None:
    try:
        path = Path(book.fullname)
    except Exception:  # xlwings raises several kinds for a SharePoint address that it cannot map.
        return None
    return path.parent if path.is_absolute() and path.parent.is_dir() else None


class LiveSheet(Sheet):
    """A sheet of an open workbook; or only its range `cells`, going by the name `name`."""

    def __init__(self, sheet: Any, *, cells: Any = None, name: str = "") -> None:
        self.sheet, self._cells, self._real_name = sheet, cells, str(sheet.name)
        self.name, self.hidden = name or self._real_name, cells is None and not sheet.visible
        self._chunks: dict[int, list[NumberedRow]] = {}

    def place(self, row: int, column: int) -> str:
        return f"{self._real_name}!{column_letters(column)}{row}"

    @cached_property
    def _area(self) -> tuple[range, range]:
        """Its rows and columns, counted from 1. The used range need not start at A1."""
        rows, columns = _extent(self.sheet.used_range)
        if self._cells is not None:  # A reference such as A:F has a million rows.
            some_rows, some_columns = _extent(self._cells)
            rows = range(some_rows.start, min(rows.stop, some_rows.stop))
            columns = range(some_columns.start, min(columns.stop, some_columns.stop))
        return rows, columns

    def rows(self) -> Iterator[NumberedRow]:
        rows, columns = self._area
        step = max(_CELLS_AT_ONCE // max(len(columns), 1), 1)
        for start in range(0, len(rows) if columns else 0, step):
            if start and len(rows) * len(columns) > _MOST_CELLS:
                raise refusal(
                    self.place(rows[-1], columns[-1] - 1),
                    "Excel counts the sheet as used up to this cell, which is too much to read.",
                    "Delete the empty rows and columns before it, and save.",
                )
            if start not in self._chunks:
                self._chunks[start] = self._read(rows[start : start + step], columns)
            yield from self._chunks[start]

    def _range(self, rows: range, columns: range) -> Any:
        return self.sheet.range((rows[0], columns[0]), (rows[-1], columns[-1]))

    def _read(self, rows: range, columns: range) -> list[NumberedRow]:
        cells = [[_value(raw) for raw in row] for row in self._raw(rows, columns)]
        # xlwings knows seven errors, and on macOS only by their English names.
        for (down, across), error in errors_in(self._range(rows, columns)).items():
            cells[down][across] = error_cell(_ERRORS.get(error, f"number {error}"))
        for at, column in enumerate(columns):
            numeric = [n for n, row in zip(rows, cells, strict=True) if isinstance(row[at], float | datetime)]
            for number, code in self._formats(numeric, column):
                row = cells[number - rows.start]
                row[at] = _as_formatted(row[at], code)
        margin: list[Value] = [None] * (columns.start - 1)
        found: list[NumberedRow] = []
        for number, row in zip(rows, cells, strict=True):
            while row and row[-1] is None:
                row.pop()
            if any(map(filled, row)):
                found.append((number, margin + row))
        return found

    def _formats(self, rows: Sequence[int], column: int) -> Iterator[tuple[int, str]]:
        """Each row's number format. Excel names one for a range only if its cells agree, so halve."""
        if not rows:
            return
        code = format_of(self.sheet.range((rows[0], column), (rows[-1], column)))
        if code is not None or len(rows) == 1:
            yield from ((row, code or "General") for row in rows)
        else:
            yield from self._formats(rows[: len(rows) // 2], column)
            yield from self._formats(rows[len(rows) // 2 :], column)

    def _raw(self, rows: range, columns: range) -> list[Sequence[Any]]:
        """The values, where an error may pass for a blank. On macOS it can also vanish, and others move up."""
        try:
            values: list[Sequence[Any]] = self._range(rows, columns).options(ndim=2).value
        except (TypeError, IndexError):  # Nothing was left of the range.
            values = []
        if len(values) != len(rows):
            values = [()] * len(rows)
        if len(rows) == len(columns) == 1:
            return [values[0] or [None]]
        return [
            row if len(row) == len(columns) else self._in_parts(range(number, number + 1), columns)
            for number, row in zip(rows, values, strict=True)
        ]

    def _in_parts(self, row: range, columns: range) -> list[Any]:
        halves = columns[: len(columns) // 2], columns[len(columns) // 2 :]
        return [value for half in halves if half for value in self._raw(row, half)[0]]


def _extent(cells: Any) -> tuple[range, range]:
    (height, width), row, column = cells.shape, cells.row, cells.column
    return range(row, row + height), range(column, column + width)


def _value(raw: Any) -> Value:
    if isinstance(raw, str):
        return raw or None
    if isinstance(raw, bool):
        return raw
    if isinstance(raw, int | Decimal):
        return float(raw)
    value: Value = raw.replace(tzinfo=None) if isinstance(raw, datetime) else raw
    return value


def _as_formatted(value: Value, code: str) -> Value:
    """Times arrive as fractions of a day, or as moments at the start of Excel's calendar."""
    read = converter(code)
    if read is None:
        return value
    if isinstance(value, float):
        return read(value)
    if isinstance(value, datetime) and isinstance(read(0.0), timedelta):
        return read((value - _DAY_ZERO.get(value.year, _DAY_ZERO[1900])) / timedelta(days=1))
    return value
