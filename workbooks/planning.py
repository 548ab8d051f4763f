"""`plan_capacity` as users call it, and the `Demand` and `Calendar` sheets with their further line files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import islice
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any, TypeAlias

from decision.capacity import CapacityPlan, plan_lines
from decision.capacity.company import MOST_LINES, listed_products, named_lines
from decision.capacity.entries import Entry, label, raise_faults
from decision.capacity.options import PARTS
from decision.shifts import Shift
from evaluators.core.answer import frame, report_of
from evaluators.core.errors import Fault, InputError, refusal, shown
from evaluators.core.line import Line
from evaluators.core.params import Param
from evaluators.core.watch import Progress
from evaluators.evaluation import Method
from workbooks.book import Book, open_book
from workbooks.files import DELIMITED, WORKBOOKS
from workbooks.frames import FrameSheet, is_frame, table_of
from workbooks.grid import Sheet
from workbooks.loading import load
from workbooks.reading.cells import text_of
from workbooks.reading.line_files import LINE_FILES
from workbooks.reading.names import folded, meant
from workbooks.reading.plans import Shape, entries_in
from workbooks.shifts import CALENDAR_COLUMNS, calendar_of

if TYPE_CHECKING:
    import pandas as pd

Amounts: TypeAlias = (
    "float | str | Mapping[Any, Any] | Sequence[Any] | pd.DataFrame | pd.Series[Any] | os.PathLike[str]"
)
Warn = Callable[[list[str]], None]

_PERIOD = Param(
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
    "period": _PERIOD,
    "value": replace(
        PARTS, synonyms=("quantity", "qty", "parts", "units", "volume", "amount", "orders", "forecast")
    ),
}
_BY_LINE = {"name": CALENDAR_COLUMNS["line"], "period": _PERIOD}
_OVERTIME = {
    folded(name) for name in (CALENDAR_COLUMNS["overtime"].label, *CALENDAR_COLUMNS["overtime"].synonyms)
}
_ENDINGS = (*WORKBOOKS, *DELIMITED, *LINE_FILES)


def plan_capacity(
    lines: Line | str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any],
    demand: Amounts | None = None,
    hours: Amounts | None = None,
    *,
    makes: Mapping[str, Iterable[str]] | None = None,
    overtime: Amounts | None = None,
    overtime_cost: Amounts | None = None,
    margins: Mapping[str, float] | None = None,
    mix: Mapping[str, float] | None = None,
    balance: bool = False,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> CapacityPlan:
    """What each line makes in each period, at the rate that the line really has for that mix.

    `lines` is one line, a list, or a mapping by name. `demand` is in good parts by product and period,
    and `hours` by line and period: a number, a mapping, a long or wide DataFrame, or a file. `overtime`
    (the most hours that may be added) and `overtime_cost` (for an hour) take the same shapes as `hours`.
    `makes` lists what a line may make. Where `lines` is a workbook, its `Demand` and `Calendar` sheets
    are the defaults, and the calendar may name further line files.

    The plan loses the least margin, then pays least for overtime, then takes the fewest hours, or with
    `balance` loads the lines evenly. With a company-wide `mix` in place of `demand`, it makes as much of
    that mix as the lines can together.
    """
    tables: dict[str, Any] = {
        "demand": demand,
        "hours": hours,
        "overtime": overtime,
        "overtime_cost": overtime_cost,
    }
    unused: list[str] = []
    faults: list[Fault] = []
    if isinstance(lines, str | os.PathLike):
        book = open_book(lines)
        named = supply_lines(book)
        for option, supply in (("demand", supply_demand), ("hours", supply_hours)):
            own = isinstance(tables[option], str | os.PathLike) and os.fspath(tables[option]) == os.fspath(
                lines
            )
            if own or (tables[option] is None and not (mix is not None and option == "demand")):
                tables[option] = supply(book)
        unused += book.warnings
    else:
        named = named_lines(_loaded(lines))
    for option, value in tables.items():
        shape = _shape(option, named)
        try:
            if sheet := _sheet(option, value, shape):
                read = _hours_in if option == "hours" else entries_in
                tables[option] = read(sheet, shape, unused.extend)
        except InputError as error:
            faults += error.faults
    raise_faults(faults)
    plan = plan_lines(
        named,
        **tables,
        makes=makes,
        margins=margins,
        mix=mix,
        balance=balance,
        method=method,
        precision=precision,
        seed=seed,
        timeout=timeout,
        executor=executor,
        progress=progress,
    )
    warnings = (*plan.warnings, *unused)
    return replace(plan, warnings=warnings, _described=replace(report_of(plan), warnings=warnings))


def _is_line_file(value: Any) -> bool:
    tables = (value.get(key) for key in ("stations", "machines")) if isinstance(value, Mapping) else ()
    return isinstance(value, str | os.PathLike) or any(isinstance(table, list) for table in tables)


def _loaded(lines: Any) -> Any:
    """Paths and line-file dictionaries as lines. One from a file that gives no name takes the file's."""

    def one(item: Any) -> Any:
        if not _is_line_file(item):
            return item
        line = load(item)
        return line if line.name or isinstance(item, Mapping) else line._with(name=_stem(os.fspath(item)))

    if _is_line_file(lines) or isinstance(lines, Line) or not isinstance(lines, Iterable):
        return one(lines)
    if isinstance(lines, Mapping):
        return {name: one(item) for name, item in lines.items()}
    return [one(item) for item in islice(lines, MOST_LINES + 1)]


def _stem(file: str) -> str:
    return PureWindowsPath(file).stem


def _shape(option: str, lines: Mapping[str, Line]) -> Shape:
    if option == "demand":
        return Shape(DEMAND_COLUMNS, listed_products(lines))
    column = CALENDAR_COLUMNS[option]
    return Shape({**_BY_LINE, "value": replace(column, synonyms=(*column.synonyms, option))}, list(lines))


def _sheet(option: str, value: Any, shape: Shape) -> Sheet | None:
    """The argument as a sheet, if it is a table of any kind and not a number or a mapping by name or period."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and value.casefold().endswith(_ENDINGS)):
        return table_of(option, value, "Demand" if option == "demand" else "Calendar")[0]
    records = isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value)
    headers = value[0] if records else value if isinstance(value, Mapping) else {}
    if shape.keys([key for key in headers if isinstance(key, str) and not key[-1:].isdigit()]):
        if records or all(isinstance(column, list | tuple | range) for column in value.values()):
            if not records and len({len(column) for column in value.values()}) > 1:
                raise refusal(
                    option, "Its columns differ in length.", "Give each column a value in every row."
                )
            value = frame(value)
    elif getattr(getattr(value, "index", None), "nlevels", 1) > 1 and not is_frame(value):
        value = value.to_frame(shape.columns["value"].label)
    return FrameSheet(option, _labelled(option, value, shape)) if is_frame(value) else None


def _labelled(option: str, table: pd.DataFrame, shape: Shape) -> pd.DataFrame:
    """A DataFrame whose index, if it holds the names or the periods, says so."""
    headers = [label(column, option) for column in table.columns]
    if option == "hours":
        # In Python overtime is in hours, as the option of that name is. A sheet must say so.
        headers = [f"{header} (h)" if folded(header) in _OVERTIME else header for header in headers]
    table, keys = table.set_axis(headers, axis="columns"), shape.keys(headers)
    if table.index.nlevels > 1:
        return table
    rows = [str(row) for row in table.index[:1000]]
    if "name" not in keys and any(map(shape.knows, rows)):
        if all(map(shape.knows, [*rows, *headers])):
            fix = f"Give it the columns {', '.join(param.label for param in shape.columns.values())}."
            raise refusal(option, "Its rows and its columns could each be the periods.", fix)
        if not any(map(shape.knows, headers)) or not all(row.isdigit() for row in rows):
            return table.rename_axis(shape.columns["name"].label)
    numbered = table.index.name is None and rows == [str(at) for at in range(len(rows))]
    filtered = table.index.name is None and "name" in keys and table.index.dtype.kind in "iu"
    if "period" in keys or numbered or filtered:
        return table
    periods = [label(row, option) for row in table.index]
    return table.set_axis(periods, axis="index").rename_axis(_PERIOD.label)


def _hours_in(sheet: Sheet, shape: Shape, warn: Warn) -> list[Shift] | list[Entry]:
    """A calendar of shifts; or else a table of hours with the lines across or down."""
    try:
        return calendar_of(sheet, warn)
    except InputError:
        top = [row for _, row in islice(sheet.rows(), 60)]
        listed = Shape({key: CALENDAR_COLUMNS[key] for key in ("hours", "start")}, shape.names)
        if any(map(listed.keys, top)) or not any(shape.knows(text_of(cell)) for row in top for cell in row):
            raise
    return entries_in(sheet, shape, warn)


def _line_files(book: Book) -> dict[str, str]:
    """The files that the calendar names in place of lines, each with the first cell that does."""
    files: dict[str, str] = {}
    if sheet := book.sheet("Calendar"):
        for number, row in sheet.rows():
            for index, cell in enumerate(row):
                if isinstance(cell, str) and text_of(cell).casefold().endswith(_ENDINGS):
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
    return line if line.name else line._with(name=_stem(file))


def _lines_of(book: Book) -> dict[str, Line]:
    """The book's own line, if it has one, and the further ones, by what the calendar calls them."""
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
    return lines


def _own_name(book: Book, files: Mapping[str, str]) -> str:
    """A line without a name is the one line that the calendar names, or else is called after the workbook."""
    sheet = book.sheet("Calendar")
    try:
        names = {shift.line for shift in calendar_of(sheet) if shift.line} if sheet else set()
    except InputError:  # `supply_hours` reports what is wrong with the calendar.
        names = set()
    names -= {*files, *map(_stem, files)}
    return names.pop() if len(names) == 1 else _stem(book.source.name)


def supply_lines(book: Book) -> dict[str, Line]:
    return named_lines([line._with(name=line.name or key) for key, line in _lines_of(book).items()])


def supply_demand(book: Book) -> list[Entry] | None:
    sheet = book.sheet("Demand")
    return (
        None if sheet is None else entries_in(sheet, _shape("demand", supply_lines(book)), book.warn) or None
    )


def supply_hours(book: Book) -> list[Shift] | list[Entry] | None:
    sheet = book.sheet("Calendar")
    if sheet is None:
        return None
    names = {key: line.name or key for key, line in _lines_of(book).items()}
    names = {book.source.name: next(iter(names.values())), **{name: name for name in names.values()}, **names}

    def known(name: str | None) -> str | None:
        return name and names.get(meant(name, names), name)

    read = _hours_in(sheet, replace(_shape("hours", {}), names=list(names)), book.warn)
    shifts = [replace(item, line=known(item.line)) for item in read if isinstance(item, Shift)]
    return (
        shifts or [replace(item, name=known(item.name)) for item in read if isinstance(item, Entry)] or None
    )
