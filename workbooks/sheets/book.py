"""`Book`: a workbook or line file, with its sheets found and its line read on first use."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from evaluators.core.errors import InputError, KeyPath, refusal, shown
from evaluators.core.schema.line import Line
from evaluators.registry import make_line
from workbooks.files.cells import Sheet, Source, is_mark
from workbooks.files.frames import FrameSheet, is_frame
from workbooks.files.line_files import LINE_FILES, read_line_file
from workbooks.files.opening import DELIMITED, WORKBOOKS, as_path, open_source, wrong_kind
from workbooks.sheets.line import read_line
from workbooks.sheets.resources import RESOURCE_SHEETS
from workbooks.sheets.settings import Settings, read_settings
from workbooks.tables.names import folded, misspelt
from workbooks.tables.reading import SheetReading
from workbooks.tables.records import Origin, Origins, in_reading_order

SHEETS: dict[str, tuple[str, ...]] = {
    "Line": ("Stations", "Machines", "Operations", "Production line", "Line data", "Workstations"),
    "Products": ("Product mix", "Mix", "Parts", "Jobs", "Job types", "Variants"),
    "Crews": (),
    "Loops": (),
    "Stop types": (),
    "Settings": ("Options", "Config", "Configuration", "Parameters"),
    "Questions": ("Analyses", "Queries"),
    "Scenarios": ("What if", "What ifs"),
    "Actions": ("Improvements", "Improvement actions"),
    "Choices": (),
    "Stops": ("Stop log", "Downtime", "Downtime log", "Stoppages", "Event log"),
    "Actuals": ("Actual output", "Actual counts"),
    "Calendar": ("Shifts", "Shift plan", "Shift calendar"),
    "Demand": ("Demand plan",),
    "Shift patterns": (),
}
"""Each sheet, with the other names that it goes by."""
_KINDS = {
    folded(name).removesuffix("s"): (kind, rank)
    for kind, others in SHEETS.items()
    for rank, name in enumerate((kind, *others))
}


def sheet_kind(name: str) -> tuple[str, int] | None:
    """The sheet that a name stands for, and how far down the list of its names it is.

    >>> sheet_kind(" LINE"), sheet_kind("machine"), sheet_kind("Notes")
    (('Line', 0), ('Line', 2), None)
    """
    return _KINDS.get(folded(name).removesuffix("s"))


class Book:
    """The sheets of a source, or a line file, which is a book without sheets. `open_book` opens either."""

    def __init__(self, source: Source, line: Line | None = None) -> None:
        self.source, self._given = source, line
        self._origins = Origins()
        self._sheets: dict[str, Sheet | None] = {}

    @property
    def warnings(self) -> list[str]:
        """What is filled in and not used, in the sheets that have been read so far."""
        return list(dict.fromkeys(self._origins.warnings))

    def warn(self, warnings: Iterable[str]) -> None:
        self._origins.warnings += warnings

    def add_reading(self, reading: SheetReading) -> None:
        self._origins.add_reading(reading)

    @property
    def readings(self) -> dict[str, SheetReading]:
        """By role, how the sheets that have been read so far were read."""
        return self._origins.readings

    def sheet(self, name: str) -> Sheet | None:
        """The sheet that goes by this name, such as "Stops", or by a synonym. An empty one does not count."""
        if name not in self._sheets:
            self._sheets[name] = self._find(name)
        return self._sheets[name]

    def _find(self, name: str) -> Sheet | None:
        ranks = {
            sheet: kind[1]
            for sheet in self.source.sheets
            if (kind := sheet_kind(sheet.name)) and kind[0] == name and _is_input(sheet)
        }
        if not ranks:
            self.warn(
                f'{sheet.name}: The sheet is not used. Did you mean "{name}"?'
                for sheet in self.source.sheets
                if name != "Line" and not (sheet.delimited or sheet_kind(sheet.name))
                if misspelt(sheet.name, [name]) and self._is_one_of_several(sheet)
            )
            return None
        found, *others = sorted(ranks, key=ranks.__getitem__)
        self.warn(f'{other.name}: The sheet is not used, as "{found.name}" is there.' for other in others)
        # A workbook's only sheet may be called "Parameters" and still hold the line.
        return found if ranks[found] == 0 or self._is_one_of_several(found) else None

    @cached_property
    def _visible(self) -> list[Sheet]:
        return [sheet for sheet in self.source.sheets if not sheet.hidden and _is_input(sheet)]

    def _is_one_of_several(self, sheet: Sheet) -> bool:
        return self._visible != [sheet]

    def sheet_or_only(self, name: str) -> Sheet | None:
        """As `sheet`; or else the only sheet, or the only one whose name says nothing, as that of a CSV."""
        if found := self.sheet(name):
            return found
        unnamed = [sheet for sheet in self._visible if len(self._visible) == 1 or not sheet_kind(sheet.name)]
        return unnamed[0] if len(unnamed) == 1 else None

    @cached_property
    def _settings(self) -> Settings:
        if self._given is not None:
            return Settings(self._given.model)
        return read_settings(self.sheet("Settings"), self._origins)

    @property
    def settings(self) -> Settings:
        if self._settings.faults:
            raise InputError(self._settings.faults)
        return self._settings

    @cached_property
    def _line(self) -> Line | None:
        settings, sheet = self._settings, self.sheet_or_only("Line")
        if sheet is None:
            names = ", ".join(f'"{sheet.name}"' for sheet in self.source.sheets[:10] if _is_input(sheet))
            problem = f'It has no sheet named "Line", only {names}.' if names else "It holds no input."
            raise refusal(self.source.name, problem, 'List the stations on a sheet named "Line".')
        found = {name: self.sheet(name) for name in ("Products", *RESOURCE_SHEETS)}
        others = {name: other for name, other in found.items() if other is not None and other is not sheet}
        return read_line(sheet, others, settings, self._origins)

    @property
    def line(self) -> Line:
        """The line, or an `InputError` with every fault of the sheets that describe it."""
        line = self._given or self._line
        faults = [*self._settings.faults, *self._origins.faults]
        if line is None or faults:
            raise InputError(in_reading_order(faults))
        return line

    def origin(self, path: KeyPath) -> Origin | None:
        """The cell of a key of the line, once that is read."""
        return self._origins.origin(path)


def _is_input(sheet: Sheet) -> bool:
    """Whether a sheet holds anything, and is not one of the results that the add-in writes."""
    number, row = next(sheet.rows(), (0, ()))
    return number > 1 or (number == 1 and not is_mark(row[0]))


def open_book(origin: str | os.PathLike[str] | Mapping[str, Any] | Line) -> Book:
    """A workbook, a CSV, a JSON or TOML line file, a line in line-file form, or a line."""
    if isinstance(origin, Line | Mapping):
        return Book(Source("line", ()), origin if isinstance(origin, Line) else make_line(origin))
    file = as_path(origin)
    if file.suffix.casefold() in LINE_FILES:
        return Book(Source(file.name, (), file.absolute().parent), read_line_file(file))
    if file.suffix.casefold() not in WORKBOOKS + DELIMITED:
        raise wrong_kind(file, ".xlsx, .xlsm, .csv, .json or .toml")
    return Book(open_source(file, sheet_kind))


def book_of(option: str, value: Any) -> Book:
    """The argument `option`, which is a DataFrame or the path of a workbook or CSV file, as a book."""
    if is_frame(value):
        return Book(Source(option, [FrameSheet(option, value)]))
    if not isinstance(value, str | os.PathLike):
        fix = "Give a pandas DataFrame, or the path of a CSV file or a workbook."
        raise refusal(option, f"{shown(value)} is not a table.", fix)
    return Book(open_source(value, sheet_kind))


def table_of(option: str, value: Any, name: str) -> tuple[Sheet, Book]:
    """The argument's sheet `name`, or its only sheet, and the book that holds it."""
    book = book_of(option, value)
    sheet = book.source.sheets[0] if is_frame(value) else book.sheet_or_only(name)
    if sheet is None:
        raise refusal(
            book.source.name, f'It has no sheet named "{name}".', "Give the table's sheet that name."
        )
    return sheet, book
