"""Sheets of results in the open workbook, through xlwings' portable calls and the add-in's macros."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Any

from workbooks.addin.live.charts import POINTS_PER_PIXEL, draw_chart
from workbooks.addin.live.connecting import sheets_of
from workbooks.addin.live.keeping import SheetKeeper, seal
from workbooks.addin.live.macros import MacroError, run_on, select, set_format, set_formula
from workbooks.addin.live.reading import is_ours
from workbooks.reports import palette
from workbooks.reports.excel.cells import Formula
from workbooks.reports.excel.details import is_sequel
from workbooks.reports.excel.layout import ROW_HEIGHT, Block, CellStyle, Page

PREFIX = "LW "
_BOX, _CHART = "linewise box ", "linewise chart "


def as_typed(value: object) -> object:
    """Excel parses written text as if it were typed: 007 becomes 7, and =A1 a formula."""
    if isinstance(value, Formula):  # Its value stands in until the formula is set.
        value = value.value or None if isinstance(value.value, str) else value.value
    return f"'{value}" if isinstance(value, str) else value


def foreign_names(book: Any) -> list[str]:
    return [sheet.name for sheet in sheets_of(book) if not is_ours(sheet)]


def write_pages(book: Any, pages: Sequence[Page], keeper: SheetKeeper) -> list[str]:
    """Fill our sheets of these names, and show the first. No page may take the name of a user's sheet.

    Returns what Excel refused of the formats and charts. That never costs the values.
    """
    refused: list[str] = []
    # With events on, each write would start the workbook's own macros.
    with book.app.properties(screen_updating=False, enable_events=False):
        sheets = {page.name: _emptied(book, page, keeper) for page in pages}
        _drop_sequels(book, list(sheets), keeper)
        for page in pages:
            for block in page.blocks[1:]:
                _write_values(sheets[page.name], block)
        try:
            _bring_to_life(pages, sheets)
        except Exception as error:  # Each system has errors of its own for what Excel refuses.
            refused.append(f"The formulas of the business case, so its figures are fixed: {error}")
        for page in pages:
            sheet = sheets[page.name]
            steps = [partial(_format_block, sheet, block) for block in page.blocks]
            steps += [partial(_set_sizes, sheet, page), partial(_set_up_printing, sheet, page)]
            for number, each in enumerate(page.charts, 1):
                steps.append(
                    partial(draw_chart, sheet, sheets[each.drawing.sheet], each, f"{_CHART}{number}")
                )
            steps += [partial(_draw_line, sheet, page)] * bool(page.boxes)
            for step in steps:
                try:
                    step()
                except Exception as error:  # Each system has errors of its own for what Excel refuses.
                    refused.append(f"{page.name}: {error}")
            seal(sheet, sheets[pages[0].name])
    select(sheets[pages[0].name].range((1, 1)))
    return refused


def _drop_sequels(book: Any, written: Sequence[str], keeper: SheetKeeper) -> None:
    """Delete the further sheets of earlier answers to these questions, which would pass for current."""
    for name in book.sheet_names:
        if name not in written and any(is_sequel(name, first) for first in written):
            keeper.drop(name)


def _emptied(book: Any, page: Page, keeper: SheetKeeper) -> Any:
    """The sheet is kept where it exists, as deleting it would break the user's formulas that refer to it."""
    sheet = next((each for each in sheets_of(book) if each.name.casefold() == page.name.casefold()), None)
    if sheet is None:
        sheet = book.sheets.add(page.name, after=book.sheets[-1])
    else:
        sheet.visible = True
        keeper.before_emptying(sheet)
        sheet.used_range.row_height = ROW_HEIGHT
        for _ in range(len(sheet.charts)):
            sheet.charts[0].delete()
        for name in [shape.name for shape in sheet.shapes if shape.name.startswith(_BOX)]:
            sheet.shapes[name].delete()
        sheet.clear()
    _write_values(sheet, page.blocks[0])  # The mark goes first, so that a half-written sheet is ours too.
    return sheet


def _runs(values: Sequence[Any]) -> Iterator[tuple[int, int, Any]]:
    """The first and last position of each run of equal values. Every call to Excel is slow."""
    for value, group in groupby(enumerate(values), key=lambda pair: pair[1]):
        positions = [position for position, _ in group]
        yield positions[0], positions[-1], value


def _write_values(sheet: Any, block: Block) -> None:
    rows = []
    for values in block.values():
        row: list[object] = [None] * sum(block.spans)
        for column, value in zip(block.columns, values, strict=True):
            row[column] = as_typed(value)
        rows.append(row)
    sheet.range((block.row + 1, 1)).value = rows


def _bring_to_life(pages: Sequence[Page], sheets: Mapping[str, Any]) -> None:
    """The names, then the formulas. Links to another sheet come last, in case Excel calculates only on entry."""
    for page in pages:
        for name, (row, column, rows) in page.names.items():
            sheets[page.name].range((row + 1, column + 1), (row + rows, column + 1)).name = name
    for page in sorted(pages, key=lambda page: not page.names):
        for block in page.blocks:
            for row, values in enumerate(block.values(), block.row + 1):
                for column, value in zip(block.columns, values, strict=True):
                    if isinstance(value, Formula):
                        set_formula(sheets[page.name].range((row, column + 1)), value.text)


def _set_sizes(sheet: Any, page: Page) -> None:
    for first, last, pixels in _runs(page.widths):
        sheet.range((1, first + 1), (1, last + 1)).column_width = round((pixels - 5) / 7, 2)
    for first, last, height in _runs([page.heights.get(row, ROW_HEIGHT) for row in range(page.row)]):
        sheet.range((first + 1, 1), (last + 1, 1)).row_height = height
    sheet.show_gridlines = False


def _set_up_printing(sheet: Any, page: Page) -> None:
    with suppress(Exception):  # Excel refuses where no printer is installed.
        printed = sheet.range((1, 1), (page.printed_rows or page.row, page.printed_columns))
        sheet.page_setup.print_area = printed.address
        run_on(sheet, "LinewiseFitToPage", page.one_page)


def _format_block(sheet: Any, block: Block) -> None:
    top, bottom, starts = block.row + 1, block.row + len(block.part), block.columns

    def cells(first: int, last: int) -> Any:
        return sheet.range((top, starts[first] + 1), (bottom, starts[last] + block.spans[last]))

    for at, span in enumerate(block.spans):
        if span > 1:
            cells(at, at).merge(across=True)
    for first, last, style in _runs(block.styles):
        _dress(cells(first, last), style, several_rows=bottom > top)
    if block.shaded:
        cells(1, len(starts) - 1).conditional_formats.add_color_scale(palette.SCALE)


def _dress(cells: Any, style: CellStyle, *, several_rows: bool) -> None:
    cells.font.set(name="Calibri", size=style.size, bold=style.bold, color=style.colour)
    cells.horizontal_alignment, cells.vertical_alignment, cells.wrap_text = style.align, "center", style.wrap
    if style.number_format != "General":
        set_format(cells, style.number_format)
    if style.fill:
        cells.color = style.fill
    if style.rule:
        sides = ["edge_bottom", "inside_horizontal"] if several_rows else ["edge_bottom"]
        cells.borders.set(sides, line_style="continuous", weight="thin", color=style.rule)


def _draw_line(sheet: Any, page: Page) -> None:
    """xlwings cannot add a shape, so a macro does. One that is refused costs no other."""
    top, refused = sheet.range((page.box_rows.start + 1, 1)).top, []
    for number, box in enumerate(page.boxes, 1):
        left, below, width, height = (
            POINTS_PER_PIXEL * size for size in (box.x, box.y, box.width, box.height)
        )
        place = left, top + below, width, height
        colours = map(_colour_number, (box.fill, box.border, box.ink))
        font = box.size, box.bold, box.align == "center"
        try:
            run_on(sheet, "LinewiseAddBox", f"{_BOX}{number}", *place, *colours, box.text, *font)
        except MacroError as error:
            refused.append(error)
    if refused:
        raise MacroError(f"{len(refused)} of the {len(page.boxes)} shapes that draw the line. {refused[0]}")


def _colour_number(colour: str | None) -> int:
    """As VBA's RGB gives it: red is the lowest byte."""
    return -1 if colour is None else int.from_bytes(palette.channels(colour), "little")
