"""The sheets of a capacity plan: `Demand`, the hours on `Calendar`, and the further line files that it names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import PureWindowsPath
from weakref import WeakKeyDictionary

from decision.capacity.entries import Entry
from decision.capacity.options import PARTS
from decision.capacity.problem import MOST_LINES, listed_products, named_lines
from decision.core.shifts import Shift
from evaluators.core.errors import Fault, InputError, raise_faults, refusal, shown
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import replaced
from workbooks.files.cells import Sheet
from workbooks.files.line_files import LINE_FILES
from workbooks.files.opening import DELIMITED, WORKBOOKS
from workbooks.sheets.book import Book, open_book
from workbooks.sheets.calendar import CALENDAR_COLUMNS, calendar_of
from workbooks.sheets.shift_table import Heard
from workbooks.tables.crosstab import entries_in
from workbooks.tables.grid import Crosstab
from workbooks.tables.header_row import ROWS_ABOVE
from workbooks.tables.names import matching_name
from workbooks.tables.values import text_of

PERIOD = Param(
    "Period",
    "text",
    "The day, week or month, as the Calendar names it.",
    synonyms=("week", "month", "day", "date", "quarter", "year"),
)
DEMAND_COLUMNS = {
    "name": Param(
        "Product",
        "text",
        "The product's name.",
        synonyms=("job", "part", "variant", "sku", "item", "model", "name"),
    ),
    "period": PERIOD,
    "value": replace(
        PARTS, synonyms=("quantity", "qty", "parts", "units", "volume", "amount", "orders", "forecast")
    ),
}
_BY_LINE = {"name": CALENDAR_COLUMNS["line"], "period": PERIOD}
ENDINGS = (*WORKBOOKS, *DELIMITED, *LINE_FILES)
_read: WeakKeyDictionary[Book, dict[str, Line]] = WeakKeyDictionary()
"""The lines, the demand and the hours all need a book's line files, which are opened once."""


def stem(file: str) -> str:
    return PureWindowsPath(file).stem


def crosstab_of(option: str, lines: Mapping[str, Line]) -> Crosstab:
    if option == "demand":
        return Crosstab(DEMAND_COLUMNS, listed_products(lines), "Demand")
    column = CALENDAR_COLUMNS[option]
    return Crosstab({**_BY_LINE, "value": replace(column, synonyms=(*column.synonyms, option))}, list(lines))


def hours_in(sheet: Sheet, crosstab: Crosstab, heard: Heard) -> list[Shift] | list[Entry]:
    """A calendar of shifts; or else a table of hours with the lines across or down."""
    try:
        return calendar_of(sheet, heard)
    except InputError:
        top = [row for _, row in islice(sheet.rows(), ROWS_ABOVE)]
        listed = Crosstab({key: CALENDAR_COLUMNS[key] for key in ("hours", "start")}, crosstab.names)
        if any(map(listed.keys, top)) or not any(
            crosstab.knows(text_of(cell)) for row in top for cell in row
        ):
            raise
    return entries_in(sheet, crosstab, heard)


def _line_files(book: Book) -> dict[str, str]:
    """The files that the calendar names in place of lines, each with the first cell that does."""
    files: dict[str, str] = {}
    for sheet in filter(None, map(book.sheet, ("Calendar", "Shift patterns"))):
        for number, row in sheet.rows():
            for index, cell in enumerate(row):
                if isinstance(cell, str) and text_of(cell).casefold().endswith(ENDINGS):
                    files.setdefault(text_of(cell), sheet.place(number, index))
    if len(files) > MOST_LINES:
        raise refusal("Calendar", f"It names {len(files):,} line files.", f"The limit is {MOST_LINES}.")
    return files


def _further_line(book: Book, file: str, place: str) -> Line:
    """A workbook may come from anyone, so it names no drive and no server."""
    path, folder = PureWindowsPath(file), book.source.folder
    if folder is None:
        fix = "Save the workbook in a folder on this computer, with its line files."
        raise refusal(place, f"{shown(file)} cannot be looked for.", fix)
    if path.anchor:
        fix = 'Give it from the workbook\'s own folder, as in "south.xlsx".'
        raise refusal(place, f"{shown(file)} is not a path from the workbook.", fix)
    try:
        other = open_book(folder.joinpath(*path.parts))
        line = other.line
    except InputError as error:
        within = [place if path.name in fault.place else f"{place}, {path.name}" for fault in error.faults]
        faults = zip(within, error.faults, strict=True)
        raise InputError(replace(fault, place=f"{at}, {fault.place}") for at, fault in faults) from None
    book.warn(f"{path.name}, {warning}" for warning in other.warnings)
    return line if line.name else replaced(line, name=stem(file))


def _lines_of(book: Book) -> dict[str, Line]:
    """The book's own line, if it has one, and the further ones, by what the calendar calls them."""
    if book in _read:
        return _read[book]
    files, lines = _line_files(book), {}
    faults: list[Fault] = []
    if book.sheet("Line") or not files:
        own = book.line
        lines[own.name or _own_name(book, files)] = own
    for file, place in files.items():
        try:
            if file.casefold() != book.source.name.casefold():
                lines[file] = _further_line(book, file, place)
        except InputError as error:
            faults += error.faults
    raise_faults(faults)
    _read[book] = lines
    return lines


def _own_name(book: Book, files: Mapping[str, str]) -> str:
    """A line without a name is the one line that the calendar names, or else is called after the workbook."""
    sheet = book.sheet("Calendar")
    try:
        names = {shift.line for shift in calendar_of(sheet) if shift.line} if sheet else set()
    except InputError:  # `read_hours` reports what is wrong with the calendar.
        names = set()
    names -= {*files, *map(stem, files)}
    return names.pop() if len(names) == 1 else stem(book.source.name)


def read_lines(book: Book) -> dict[str, Line]:
    return named_lines([replaced(line, name=line.name or key) for key, line in _lines_of(book).items()])


def read_demand(book: Book) -> list[Entry] | None:
    sheet = book.sheet("Demand")
    return (
        None
        if sheet is None
        else entries_in(sheet, crosstab_of("demand", read_lines(book)), book.add_reading) or None
    )


def _names(book: Book) -> dict[str, str]:
    """The lines' names, by all that a sheet may call them."""
    names = {key: line.name or key for key, line in _lines_of(book).items()}
    return {book.source.name: next(iter(names.values())), **{name: name for name in names.values()}, **names}


def line_named(book: Book, typed: str | None) -> str | None:
    names = _names(book)
    return typed and names.get(matching_name(typed, names), typed)


def read_hours(book: Book) -> list[Shift] | list[Entry] | None:
    sheet = book.sheet("Calendar")
    if sheet is None:
        return None
    known = cache(partial(line_named, book))
    read = hours_in(sheet, replace(crosstab_of("hours", {}), names=list(_names(book))), book.add_reading)
    shifts = [replace(item, line=known(item.line)) for item in read if isinstance(item, Shift)]
    return (
        shifts or [replace(item, name=known(item.name)) for item in read if isinstance(item, Entry)] or None
    )
