"""The `Calendar` sheet: one row for each shift."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from decision.core.shifts import Shift
from evaluators.core.errors import InputError, refusal
from evaluators.core.schema.params import Param
from workbooks.files.cells import NumberedRow, Sheet, filled
from workbooks.sheets.book import Book, table_of
from workbooks.sheets.shift_table import SHIFT_COLUMNS, Heard, ShiftTable
from workbooks.tables.columns import Sample, number_in
from workbooks.tables.periods import weekday_of
from workbooks.tables.table import Table, find_table

CALENDAR_COLUMNS = SHIFT_COLUMNS | {
    "overtime": Param(
        "Overtime limit",
        "duration",
        "The most hours that may be added.",
        unit="h",
        synonyms=("overtime", "max overtime", "maximum overtime", "overtime max", "overtime allowed"),
    ),
    "overtime_cost": Param(
        "Overtime cost",
        "number",
        "The cost of one hour of overtime.",
        low=0,
        high=1e15,
        synonyms=("overtime cost per hour", "overtime cost h", "overtime rate", "cost per hour", "cost"),
    ),
}


class _Unpivoted(Sheet):
    """A table with a column for each day of the week or each shift, as one with a row for each shift."""

    def __init__(self, table: Table, across: Sequence[Sample], header: str) -> None:
        self._table, self._across, self._header = table, across, header
        self.name, self.separator = table.sheet.name, table.sheet.separator
        self._others = [sample for sample in table.samples if sample not in across and sample.header]
        self._cells = [
            (number, row, own) for own in across for number, row in table.rows() if filled(row[own.index])
        ]
        if all((number_in(row[own.index]) or 24) <= 3 for _, row, own in self._cells):
            fix = 'Enter each shift\'s hours, such as 8, or its times, such as "06:00-14:00".'
            raise refusal(table.place, "The cells hold counts or marks, not hours.", fix)

    def rows(self) -> Iterator[NumberedRow]:
        yield 1, [self._header, "Hours", *(sample.header for sample in self._others)]
        for number, (_, row, own) in enumerate(self._cells, 2):
            yield number, [own.header, row[own.index], *(row[sample.index] for sample in self._others)]

    def place(self, row: int, column: int) -> str:
        number, _, own = self._cells[row - 2] if row > 1 else (self._table.header_row, (), self._across[0])
        return self._table.sheet.place(number, (own if column < 2 else self._others[column - 2]).index)


def calendar_of(sheet: Sheet, heard: Heard | None = None) -> list[Shift]:
    """The shifts of a sheet, in its order. `heard` learns how it was read."""
    table = find_table(sheet, CALENDAR_COLUMNS, any_words=True)
    if not table.column("hours") and not table.column("start"):
        days = [s for s in table.samples if weekday_of(s.header.casefold().rstrip(".")) is not None]
        named = [
            s for s in table.samples if re.fullmatch(r"(?i)shift ?\w|\w+ shift", s.header) and s.filled()
        ]
        if len(days) > 2 or len(named) > 1:
            wide = _Unpivoted(table, days, "Day") if len(days) > 2 else _Unpivoted(table, named, "Shift")
            table = find_table(wide, CALENDAR_COLUMNS)
    reader, shifts = ShiftTable(table), []
    if not reader.has_hours:
        raise InputError([table.missing("hours")])
    for number, row, period, day in reader.rows():
        hours = reader.hours(number, row)
        if hours is None:
            reader.blame(
                number,
                "hours",
                "The shift has no hours.",
                "Enter them, or its start and end; 0 for a day off.",
            )
        shifts.append(
            Shift(
                hours or 0.0,
                period,
                day,
                reader.text(number, row, "name"),
                reader.text(number, row, "line") or None,
                reader.span(number, row, "overtime") or 0.0,
                table.parsed(number, row, table.column("overtime_cost"), reader.faults),
                table.sheet.place(number, table.columns[0].index),
                *reader.times(number, hours or 0.0),
            )
        )
    reader.fates.update("shifts" if shift.hours else "days off" for shift in shifts)
    reader.finish("Calendar", heard)
    return shifts


def read_calendar(book: Book) -> list[Shift] | None:
    sheet = book.sheet("Calendar")
    return None if sheet is None else calendar_of(sheet, book.add_reading) or None


def given_shifts(calendar: object, book: Book) -> list[Shift]:
    """The shifts of a file or table that takes the place of the book's own calendar."""
    if not (shifts := calendar_of(table_of("calendar", calendar, "Calendar")[0], book.add_reading)):
        raise refusal("calendar", "It holds no shift.", "Give at least one, or leave the option out.")
    return shifts


def read_shifts(book: Book) -> list[Shift] | None:
    """The book's calendar for a stop log. It may be laid out for a capacity plan, and the log can do without it."""
    try:
        return read_calendar(book)
    except InputError as error:
        book.warn([f"The calendar is not used for the stop log. {error.faults[0]}"])
        return None
