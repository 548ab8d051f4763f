"""Save a line into the workbook that it came from, so that the questions and the user's own sheets stay."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, cast

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.packaging.custom import StringProperty

from evaluators.core.errors import KeyPath
from evaluators.core.schema.line import FORMAT, Line, format_of
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import SECONDS
from evaluators.registry import make_line
from workbooks.files.cells import Sheet, Source
from workbooks.files.keeping.seals import PROPERTY, UNSEALED, Authorship, unpacked_size
from workbooks.files.xlsx import xlsx_sheets
from workbooks.sheets.book import SHEETS, Book
from workbooks.sheets.resources import RESOURCE_SHEETS
from workbooks.tables.records import Origin
from workbooks.templates.layout import cell_for
from workbooks.templates.line_sheets import line_sheet, products_sheet, settings_sheet
from workbooks.templates.resource_sheets import resource_sheets
from workbooks.templates.xlsx_file import note_size, xlsx_bytes

_MOST_UNPACKED = 50_000_000
"""openpyxl holds a workbook whole, in some twenty times as much memory."""


class Update(NamedTuple):
    data: bytes
    ours: Authorship
    remark: str
    """What the user should know of the new workbook."""


def updated(path: Path, book: Book, line: Line) -> Update | None:
    """The workbook with `line` in the place of its own; None if that cannot be done.

    The changed values go into their cells. Where one has no cell, the line's sheets are laid out anew.
    """
    data = path.read_bytes()
    if unpacked_size(data) > _MOST_UNPACKED:
        return None
    for ours, fill in ((Authorship.CELLS, _change_cells), (Authorship.LINE_SHEETS, _lay_out_anew)):
        # openpyxl fails in many ways on what it does not know, and warns of what it drops.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            workbook, cells = _opened(data, macros=path.suffix.casefold() == ".xlsm")
            frozen = _freeze_formulas(cells, data, book)
            fill(workbook, book, line)
            new = _saved(workbook)
            if Book(Source(path.name, xlsx_sheets(path.name, new))).line == make_line(line.to_dict()):
                return Update(new, ours, _remark(ours, frozen))
    return None


def _remark(ours: Authorship, frozen: list[str]) -> str:
    remark = "The new file has its other sheets too, though no text boxes or buttons."
    if ours is Authorship.LINE_SHEETS:
        remark += " The line's sheets are laid out anew, so check formulas that refer to them."
    return remark + (f" The formulas on {', '.join(frozen)} are now values." if frozen else "")


def _opened(data: bytes, *, macros: bool = False) -> tuple[Any, list[Any]]:
    """The workbook, and the cells that its file lists. `iter_rows` would create all others, down to a stray format."""
    workbook: Any = openpyxl.load_workbook(io.BytesIO(data), keep_vba=macros, rich_text=True)
    cells = []
    for listed in cast(Any, openpyxl.load_workbook(io.BytesIO(data), read_only=True)):
        listed.reset_dimensions()
        sheet = workbook[listed.title]
        cells += [sheet.cell(c.row, c.column) for row in listed.rows for c in row if c is not EMPTY_CELL]
    for cell in cells:
        if cell.comment:
            cell.comment.width, cell.comment.height = note_size(cell.comment.text)
        if isinstance(cell.value, float):
            _put(cell, cell.value, "n")
    return workbook, cells


def _inputs(book: Book) -> dict[str, Sheet]:
    found = {name: book.sheet_or_only(name) if name == "Line" else book.sheet(name) for name in SHEETS}
    unused = RESOURCE_SHEETS if book.settings.stamp == 1 else ()
    return {name: sheet for name, sheet in found.items() if sheet is not None and name not in unused}


def _freeze_formulas(cells: list[Any], data: bytes, book: Book) -> list[str]:
    """openpyxl saves a formula without its value, which linewise could not read. Returns the sheets' names."""
    inputs = {sheet.name for sheet in _inputs(book).values()}
    formulas = [cell for cell in cells if cell.data_type == "f" and cell.parent.title in inputs]
    values: Any = formulas and openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    for cell in formulas:
        calculated = values[cell.parent.title][cell.coordinate]
        _put(cell, calculated.value, calculated.data_type)
    return list(dict.fromkeys(cell.parent.title for cell in formulas))


def _put(cell: Any, value: Any, data_type: str) -> None:
    # openpyxl writes 16 digits of a number, and some need 17 to come back the same.
    cell.value = repr(value) if isinstance(value, float) else value
    cell.data_type = data_type  # Text that starts with = stays text.


def _saved(workbook: Any) -> bytes:
    if PROPERTY in workbook.custom_doc_props.names:
        del workbook.custom_doc_props[PROPERTY]
    workbook.custom_doc_props.append(StringProperty(name=PROPERTY, value=UNSEALED))
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def _differences(old: Any, new: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each key whose value differs between two lines in line-file form, with its new value."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), (*path, key))
    elif isinstance(new, list) and new and isinstance(new[0], dict):
        for index, rows in enumerate(zip(old, new, strict=True)):
            yield from _differences(*rows, (*path, index))
    elif old != new:
        yield path, new


def _change_cells(workbook: Any, book: Book, line: Line) -> None:
    """Raises where a change has no cell."""
    products = names_of(line, "products")
    old = book.line.to_dict() | {"format": book.settings.stamp or FORMAT}
    for path, new in _differences(old, line.to_dict() | {"format": max(old["format"], format_of(line))}):
        origin = book.origin(path)
        if origin and origin.param and origin.param.per_product and isinstance(new, list):
            for index, value in enumerate(new):
                _write(workbook, book.origin((*path, index)), value, products)
        else:
            _write(workbook, origin, new, products)


def _write(workbook: Any, origin: Origin | None, value: Any, products: Sequence[str]) -> None:
    """In the unit of the cell's header where that is exact, and else with a unit of its own."""
    if origin is None or origin.param is None:
        raise LookupError(value)
    param, unit = origin.param, origin.unit
    if value == origin.raw:
        return
    typed = cell_for(value, param, None, products)
    if param.kind == "duration" and isinstance(value, int | float) and unit in SECONDS:
        number: Any = cell_for(value, param, unit)
        typed = number if number * SECONDS[unit] == value else typed
    name, _, address = origin.place.rpartition("!")
    cell = workbook[name][address]
    _put(cell, typed, "s" if isinstance(typed, str) else "n")
    if isinstance(typed, str):
        return
    if param.kind == "fraction" and unit == "%" and "%" not in cell.number_format:
        cell.number_format = "0.0#%"
    elif param.kind == "duration" and type(origin.typed) is not float:
        cell.number_format = "General"  # It may show a clock, or another unit.


def _lay_out_anew(workbook: Any, book: Book, line: Line) -> None:
    inputs, position = _inputs(book), 0
    version = max(format_of(line), book.settings.stamp or format_of(book.line))
    resources = [sheet for sheet in resource_sheets(line) if sheet.rows or sheet.name in inputs]
    version = FORMAT if resources else version
    layouts = (
        line_sheet(line, version),
        products_sheet(line),
        *resources,
        settings_sheet(line, book.settings.options, version),
    )
    for own in (book.sheet(name) for name in RESOURCE_SHEETS if name not in inputs and version > 1):
        if own is not None:  # The newer format would take this sheet of the user's for its own.
            workbook[own.name].title = f"{own.name[:20]} (not used)"
    for source in _opened(xlsx_bytes([layout for layout in layouts if layout is not None]))[0]:
        name = inputs[source.title].name if source.title in inputs else source.title
        if source.title in inputs or (name in workbook and next(workbook[name].rows, None) is None):
            position = workbook.index(workbook[name])
            del workbook[name]
        _copy(source, workbook.create_sheet(name, position))
        position += 1


def _copy(source: Any, sheet: Any) -> None:
    for old in chain.from_iterable(source.rows):
        cell = sheet.cell(old.row, old.column)
        _put(cell, old.value, old.data_type)
        for part in ("font", "fill", "border", "alignment", "number_format", "comment"):
            setattr(cell, part, copy(getattr(old, part)))
    for letter, column in source.column_dimensions.items():
        own = sheet.column_dimensions[letter]
        own.min, own.max, own.width = column.min, column.max, column.width
        own.hidden, own.outlineLevel, own.collapsed = column.hidden, column.outlineLevel, column.collapsed
    sheet.row_dimensions[1].height = source.row_dimensions[1].height
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = source.page_setup.orientation, 0
    sheet.sheet_properties.pageSetUpPr = source.sheet_properties.pageSetUpPr
    sheet.sheet_properties.outlinePr = source.sheet_properties.outlinePr
    sheet.freeze_panes, sheet.data_validations = source.freeze_panes, source.data_validations
