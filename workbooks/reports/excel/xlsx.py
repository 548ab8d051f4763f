"""Sheets of results as an .xlsx file."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from evaluators.core.results.answer import FORMAT
from evaluators.core.runtime.watch import announce
from workbooks.files.keeping.seals import PROPERTY, UNSEALED
from workbooks.reports import palette
from workbooks.reports.diagram.boxes import Box
from workbooks.reports.excel.cells import Formula
from workbooks.reports.excel.layout import ROW_HEIGHT, Block, CellStyle, Page
from workbooks.reports.excel.xlsx_charts import native_chart

_CELLS_IN_MEMORY = 200_000
"""Past this, rows go to disk as they are written."""
_A4 = 9
_PORTRAIT_WIDTH = 1200


def write_xlsx(pages: Sequence[Page], path: Path) -> None:
    cells = sum(page.cell_count for page in pages)
    # On a full disk XlsxWriter would leave its archive open, which complains as Python ends.
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        mode = "constant_memory" if cells > _CELLS_IN_MEMORY else "in_memory"
        book = xlsxwriter.Workbook(packed, {mode: True, "tmpdir": scratch, "use_zip64": cells > 2e7})
        book.set_properties({"title": "linewise results"})
        book.set_custom_property("linewise format", FORMAT)
        book.set_custom_property(PROPERTY, UNSEALED)
        formats = cache(partial(_format, book))
        try:
            for page in pages:
                _write_page(book, page, formats)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                if sheet.row_data_fh is not None:
                    with suppress(OSError):
                        sheet.row_data_fh.close()
    path.write_bytes(packed.getbuffer())


def _format(book: Any, style: CellStyle) -> Any:
    properties = {
        "font_size": style.size,
        "bold": style.bold,
        "font_color": style.colour,
        "align": style.align,
        "valign": "vcenter",
        "text_wrap": style.wrap,
        "indent": style.indent,
        "num_format": style.number_format,
    }
    if style.fill:
        properties["bg_color"] = style.fill
    if style.rule:
        properties |= {"bottom": 1, "bottom_color": style.rule}
    return book.add_format(properties)


def _write_page(book: Any, page: Page, formats: Callable[[CellStyle], Any]) -> None:
    sheet = book.add_worksheet(page.name)
    sheet.hide_gridlines(2)
    for column, width in enumerate(page.widths):
        sheet.set_column_pixels(column, column, width)
    # Rows that a chart covers get a fixed height too, so that every program draws the same page.
    covered = {row for placed in page.charts for row in range(placed.row, placed.row + placed.rows)}
    covered.update(page.box_rows)
    for row, height in (dict.fromkeys(covered, ROW_HEIGHT + 0.01) | page.heights).items():
        sheet.set_row(row, height)
    for block in page.blocks:
        _write_block(sheet, block, [formats(style) for style in block.styles])
    for name, (row, column, rows) in page.names.items():
        book.define_name(
            name, f"={quote_sheetname(page.name)}!{xl_range_abs(row, column, row + rows - 1, column)}"
        )
    for placed in page.charts:
        chart = native_chart(book, placed.drawing)
        chart.set_size({"width": placed.width - 2, "height": placed.rows * ROW_HEIGHT * 4 / 3 - 2})
        options = {"x_offset": placed.left, "description": placed.drawing.table.title, "object_position": 2}
        sheet.insert_chart(placed.row, 0, chart, options)
    for box in page.boxes:
        sheet.insert_textbox(page.box_rows.start, 0, box.text, _text_box(box))
    # A name such as 007 is text on purpose, and needs no green corner.
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    _set_up_printing(sheet, page)


def _text_box(box: Box) -> dict[str, Any]:
    """XlsxWriter cannot take away a text's margins, so its box grows by them, and by some room against wrapping."""
    across, down = (9.6, 4.8) if box.text else (0, 0)
    spare = 30 * (box.align == "left")
    return {
        "x_offset": box.x - across,
        "y_offset": box.y - down,
        "width": box.width + 2 * across + spare,
        "height": box.height + 2 * down,
        "fill": {"color": box.fill} if box.fill else {"none": True},
        "line": {"color": box.border, "width": 0.75} if box.border else {"none": True},
        "font": {"name": "Calibri", "size": round(box.size, 1), "color": box.ink, "bold": box.bold},
        "align": {"vertical": "middle", "text": box.align},
        "object_position": 2,
        "decorative": not box.text,
    }


def _write_block(sheet: Any, block: Block, formats: Sequence[Any]) -> None:
    places = list(zip(block.columns, block.spans, formats, strict=True))
    for row, values in enumerate(block.values(), block.row):
        if row % 20_000 == 19_999:
            announce("Writing the workbook", (row - block.row) / len(block.part))
        for value, (column, span, style) in zip(values, places, strict=True):
            if span > 1:
                sheet.merge_range(row, column, row, column + span - 1, "", style)
            if value is None:
                sheet.write_blank(row, column, None, style)
            elif isinstance(value, Formula):
                sheet.write_formula(row, column, value.text, style, value.value)
            elif not isinstance(value, str):
                sheet.write_number(row, column, value, style)
            elif value.startswith("<r>") and value.endswith("</r>"):
                # XlsxWriter would take this text for its own markup, and copy it unescaped.
                sheet.write_rich_string(row, column, value[:1], style, value[1:], style)
            else:
                sheet.write_string(row, column, value, style)
    if block.shaded:
        scale = {"type": "2_color_scale", "min_color": palette.SCALE[0], "max_color": palette.SCALE[1]}
        last_row, last_column = block.row + len(block.part) - 1, sum(block.spans) - 1
        sheet.conditional_format(block.row, block.spans[0], last_row, last_column, scale)


def _set_up_printing(sheet: Any, page: Page) -> None:
    sheet.set_paper(_A4)
    sheet.set_margins(left=0.5, right=0.5, top=0.5, bottom=0.7)
    sheet.center_horizontally()
    sheet.set_footer("&L&8&F&R&8&A" + ("" if page.one_page else ", page &P of &N"))
    columns = page.printed_columns
    width = sum(page.widths[:columns])
    if width > _PORTRAIT_WIDTH:
        sheet.set_landscape()
    sheet.fit_to_pages(1 + width // 2000, 1 if page.one_page else 0)
    if page.printed_rows is not None:
        sheet.print_area(0, 0, page.printed_rows - 1, columns - 1)
    if not page.one_page and page.charts:
        sheet.set_h_pagebreaks(_breaks(page, width))
    if page.header_row is not None:
        sheet.freeze_panes(page.header_row + 1, 0)
        sheet.repeat_rows(page.header_row)
        sheet.autofilter(page.header_row, 0, page.row - 1, len(page.blocks[-1].spans) - 1)


def _breaks(page: Page, width: int) -> list[int]:
    """Page breaks above the charts that would otherwise be cut in two."""
    room = width * (0.48 if width > _PORTRAIT_WIDTH else 1.03)  # Points of height, at the printed scale.
    breaks, page_top = [], 0.0
    for row, rows in sorted({(placed.row, placed.rows) for placed in page.charts}):
        top = sum(page.heights.get(above, ROW_HEIGHT) for above in range(row))
        if top + rows * ROW_HEIGHT - page_top > room:
            breaks.append(row)
            page_top = top
    return breaks
