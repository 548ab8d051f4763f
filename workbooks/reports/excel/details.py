"""The sheets that hold all of one report."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, zip_longest

from evaluators.core.results.report import Chart, Report, Table
from workbooks.reports import palette
from workbooks.reports.charts import drawable
from workbooks.reports.diagram.drawing import diagram_of
from workbooks.reports.diagram.flow import Flow
from workbooks.reports.excel import layout
from workbooks.reports.excel.drawings import Drawing, drawing_of, heat_table
from workbooks.reports.excel.layout import CellStyle, Page, natural_widths
from workbooks.reports.lettering import text_width

SHEET_ROWS = 1_048_000
"""The rows of a table on one sheet: Excel's 1,048,576, less room for the heading."""
_SHEET_COLUMNS = 16_384
_INLINE_ROWS = 600
_PAGE_WIDTH = 900
_CHART_ROWS = 16


class SheetNames:
    """Hands out names that Excel accepts: at most 31 characters, none of \\/?*[]: and no two alike."""

    def __init__(self, prefix: str = "", taken: Iterable[str] = ()) -> None:
        self._prefix = prefix
        self._taken = {"history", *(name.casefold() for name in taken)}

    def new(self, title: str) -> str:
        words = "".join(c for c in re.sub(r"[\\/?*\[\]:!'\s]+", " ", title) if c.isprintable()).split()
        whole = self._prefix + (" ".join(words) or "Results")
        endings = ("" if number == 1 else f" {number}" for number in count(1))
        names = (_shortened(whole, 31 - len(ending)) + ending for ending in endings)
        name = next(name for name in names if name.casefold() not in self._taken)
        self._taken.add(name.casefold())
        return name


def is_sequel(name: str, first: str) -> bool:
    """Whether a sheet's name is that of a long table of the sheet `first`, or of a repeat of its question."""
    return re.fullmatch(rf"{re.escape(first)}( \d+| -.*)", name) is not None


def _shortened(text: str, most: int) -> str:
    # Excel counts UTF-16 units, of which an emoji takes two.
    return text.encode("utf-16-le")[: 2 * most].decode("utf-16-le", errors="ignore").rstrip()


def detail_pages(
    report: Report, names: SheetNames, flow: Flow | None = None
) -> tuple[list[Page], list[tuple[Chart, Drawing]]]:
    """The report's sheet, one more for each long table, and the charts whose data the sheet holds."""
    tables = [_within_grid(table) for table in report.tables if len(table.rows) and table.columns]
    short = [table for table in tables if len(table.rows) <= _INLINE_ROWS]
    charts = [chart for chart in report.charts if drawable(chart)]
    maps = [heat_table(chart, columns=40, rows=100) for chart in charts if chart.kind == "heatmap"]
    drawings = [drawing_of(chart) for chart in charts]

    page = _blank_page(names.new(report.title), [*short, *maps], [d.table for d in drawings], report.facts)
    _add_words(page, report)
    if flow:
        page.draw(diagram_of(flow, page.prose_width - 2 * layout.DIAGRAM_MARGIN))
    for table in maps:
        page.gap()
        page.table(table, shaded=True)
    page.place(drawings, _CHART_ROWS)
    pages = [page]
    for table in tables:
        page.gap(12)
        if len(table.rows) <= _INLINE_ROWS:
            page.table(table)
        else:
            page.paragraph(table.title, layout.CAPTION)
            page.paragraph(f"Its {len(table.rows):,} rows follow, on a sheet of their own.")
            pages += _long_table(table, names, report.title)
        page.paragraph(table.note, layout.SMALL)
    page.printed_rows = page.row

    if drawings:
        page.gap(30)
        page.paragraph("The numbers behind the charts", layout.SECTION)
    for at, slot in enumerate(page.charts):
        page.gap()
        table = slot.drawing.table
        page.table(table, wrap=len(table.rows) <= 60)
        drawing = replace(slot.drawing, sheet=page.name, header_row=page.row - len(table.rows) - 1)
        page.charts[at] = replace(slot, drawing=drawing)
    return pages, [(chart, placed.drawing) for chart, placed in zip(charts, page.charts, strict=True)]


def _within_grid(table: Table) -> Table:
    if len(table.columns) <= _SHEET_COLUMNS:
        return table
    note = f"{table.note} A sheet holds only the first {_SHEET_COLUMNS:,} columns; a CSV file holds all."
    return replace(table, columns=table.columns[:_SHEET_COLUMNS], note=note.strip())


def _blank_page(
    name: str, shown: Sequence[Table], data: Sequence[Table] = (), facts: Sequence[tuple[str, str]] = ()
) -> Page:
    """A sheet whose columns suit all its tables, and are together at least as wide as a page."""
    labels = [max((min(text_width(label, 10) + 20, 260) for label, _ in facts), default=130)]
    wanted = [labels, *map(natural_widths, shown), *([min(w, 170) for w in natural_widths(t)] for t in data)]
    widths = [round(max(*column, 78)) for column in zip_longest(*wanted, fillvalue=0)]
    while sum(widths) < _PAGE_WIDTH:
        widths.append(78)
    prose = next(n for n in range(2, len(widths) + 1) if sum(widths[:n]) >= _PAGE_WIDTH)
    return Page(name, widths, prose)


def _add_words(page: Page, report: Report) -> None:
    page.paragraph(report.title, layout.TITLE, padding=6)
    page.paragraph(report.headline, layout.HEADLINE, padding=14)
    for warning in report.warnings:
        page.gap(3)
        page.paragraph(f"Warning: {warning}", layout.WARNING, padding=6)
    page.gap()
    styles = [CellStyle(colour=palette.GREY, rule=palette.RULE), CellStyle(bold=True, rule=palette.RULE)]
    page.rows(report.facts, styles, [1, page.prose - 1], padding=5)
    page.gap()
    for note in report.notes:
        page.paragraph(note)
    if report.method:
        page.paragraph(f"Method: {report.method}", layout.SMALL)


def _long_table(table: Table, names: SheetNames, parent: str) -> Iterator[Page]:
    total = len(table.rows)
    for start in range(0, total, SHEET_ROWS):
        part = range(start, min(start + SHEET_ROWS, total))
        which = f", rows {start + 1:,} to {part.stop:,} of {total:,}" if total > SHEET_ROWS else ""
        page = _blank_page(names.new(f"{parent} - {table.title}"), [table])
        page.table(replace(table, title=table.title + which), part=part, wrap=False)
        page.header_row = page.row - len(part) - 1
        yield page


def input_page(table: Table) -> Page:
    """A table as a sheet to fill in and read back: its header in row 1, and no mark."""
    page = Page(table.title, [max(round(width), 110) for width in natural_widths(table)], 1, marked=False)
    styles = [replace(layout.HEADER, align="left" if c.style == "text" else "right") for c in table.columns]
    page.rows([[column.label for column in table.columns]], styles, [1] * len(styles), padding=5)
    page.rows(table.rows, [replace(layout.BODY, align=style.align) for style in styles], [1] * len(styles))
    page.header_row = 0
    return page
