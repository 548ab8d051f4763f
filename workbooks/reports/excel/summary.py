"""The first sheet: the summary, on one page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from evaluators.core.results.report import Advice
from workbooks.reports import palette
from workbooks.reports.diagram.boxes import Diagram
from workbooks.reports.diagram.drawing import diagram_of
from workbooks.reports.diagram.flow import Flow, nearest
from workbooks.reports.excel import layout
from workbooks.reports.excel.cells import Formula
from workbooks.reports.excel.drawings import Drawing
from workbooks.reports.excel.layout import CellStyle, Page
from workbooks.reports.excel.money import Links
from workbooks.reports.lettering import text_width
from workbooks.reports.summary import ADVICE_HEADERS, Summary, clipped

_COLUMNS, _COLUMN_WIDTH = 32, 25
_WIDTH = _COLUMNS * _COLUMN_WIDTH
_HEIGHT = 900.0
"""Points. At this height and width the page prints on A4 or Letter at about four fifths of its size."""
_CHART_ROWS = 13
_DIAGRAM_PIXELS = (200, 560)
_LEGIBLE = 0.72
"""The least scale of the drawing on the summary."""

_SENTENCE = replace(layout.HEADLINE, size=15)
_FIGURE_LABEL = CellStyle(10, colour=palette.GREY, fill=palette.PANEL, align="center")
_FIGURE = CellStyle(20, bold=True, colour=palette.NAVY, fill=palette.PANEL, align="center")
_WORDS = CellStyle(11)
_ROW = replace(layout.BODY, size=11)
_ADVICE_SPANS = {"cost": 4, "gain": 7, "yearly_gain": 4, "payback": 4}


def summary_page(
    name: str, summary: Summary, drawings: Mapping[int, Drawing], links: Links
) -> tuple[Page, bool]:
    """`drawings` are by the `id` of their charts. Also returns whether the page shows the whole line."""
    room = (_HEIGHT - _page(name, summary, links, None, []).height - 12) * 4 / 3
    diagram, whole = _fitted(summary.flow, min(max(room, _DIAGRAM_PIXELS[0]), _DIAGRAM_PIXELS[1]))
    charts: list[Drawing] = []
    for drawing in (_top_of(drawings[id(chart)]) for chart in summary.charts[:4]):
        if _page(name, summary, links, diagram, [*charts, drawing]).height <= _HEIGHT:
            charts.append(drawing)
        if len(charts) > (0 if diagram else 2):
            break
    return _page(name, summary, links, diagram, charts), whole


def _fitted(flow: Flow | None, height: float) -> tuple[Diagram | None, bool]:
    """As much of the line as can be read in the room."""
    if flow is None:
        return None, True
    for most in (80, 60, 45, 30, 20, 12, 6):
        part = nearest(flow, most)
        diagram = diagram_of(part, _WIDTH - 2 * layout.DIAGRAM_MARGIN, height)
        if diagram.scale >= _LEGIBLE:
            break
    return diagram, part is flow


def line_page(name: str, flow: Flow) -> Page:
    """The whole of a line that is too large for the summary."""
    page = Page(name, [_COLUMN_WIDTH] * 44, 44)
    page.paragraph("The whole line", layout.TITLE, padding=6)
    page.draw(diagram_of(flow, page.prose_width - 2 * layout.DIAGRAM_MARGIN))
    page.printed_rows = page.row
    return page


def _page(
    name: str, summary: Summary, links: Links, diagram: Diagram | None, charts: Sequence[Drawing]
) -> Page:
    page = Page(name, [_COLUMN_WIDTH] * _COLUMNS, _COLUMNS, one_page=True)
    page.paragraph(summary.title, layout.TITLE, padding=6)
    page.paragraph(
        summary.sentence, _SENTENCE if len(summary.sentence) < 200 else layout.HEADLINE, padding=16
    )
    for warning in summary.warnings:
        page.gap(3)
        page.paragraph(warning, layout.WARNING, padding=5)
    if summary.figures:
        live = {
            (ADVICE_HEADERS[key], getattr(row, key)): cell
            for row in summary.advice[:1]
            for key in ADVICE_HEADERS
            if isinstance(cell := _cell(row, key, links), Formula)
        }
        _add_figures(page, summary.figures, live)
    if diagram:
        page.draw(diagram)
    if summary.advice:
        _add_section(page, "What to do")
        _add_advice(page, summary, links)
    page.place(charts, _CHART_ROWS + 3 * (diagram is None))
    if summary.findings:
        _add_section(page, "Also found")
        page.rows(
            summary.findings, [replace(layout.BODY, bold=True), layout.BODY], [7, _COLUMNS - 7], padding=7
        )
    if summary.certainty:
        _add_section(page, "How sure we are")
        for sentence in summary.certainty:
            page.paragraph(sentence, _WORDS, padding=6)
    page.printed_rows = page.row
    return page


def _add_section(page: Page, title: str) -> None:
    page.gap(12)
    page.paragraph(title, layout.SECTION, padding=5)


def _cell(row: Advice, key: str, links: Links) -> str | Formula:
    return (links.get(row.case, {}) if row.case else {}).get(key) or clipped(getattr(row, key), 300)


def _suited(style: CellStyle, cell: str | Formula) -> CellStyle:
    return replace(style, number_format=cell.number_format) if isinstance(cell, Formula) else style


def _add_figures(
    page: Page, figures: Sequence[tuple[str, str]], live: Mapping[tuple[str, str], Formula]
) -> None:
    labels = [label for label, _ in figures]
    needs = [max(text_width(label, 10), text_width(text, _FIGURE.size), 150) for label, text in figures]
    spans = _shared_out(needs, _COLUMNS)
    fit = min((span * _COLUMN_WIDTH - 20) / need for need, span in zip(needs, spans, strict=True))
    style = replace(_FIGURE, size=max(min(int(_FIGURE.size * fit), _FIGURE.size), 12))
    page.gap(6)
    cells = [live.get(figure) or figure[1] for figure in figures]
    page.rows([cells], [_suited(style, cell) for cell in cells], spans, padding=12)
    page.rows([labels], [_FIGURE_LABEL] * len(spans), spans, padding=6)


def _add_advice(page: Page, summary: Summary, links: Links) -> None:
    keys = summary.advice_columns
    spans = [_ADVICE_SPANS[key] for key in keys[1:]]
    spans.insert(0, _COLUMNS - sum(spans))
    styles = [_ROW, *[replace(_ROW, align="right")] * (len(keys) - 1)]
    headers = [replace(style, size=9, colour=palette.GREY) for style in styles]
    page.rows([[ADVICE_HEADERS[key] for key in keys]], headers, spans, padding=5)
    for row in summary.advice:
        cells = [_cell(row, key, links) for key in keys]
        page.rows([cells], list(map(_suited, styles, cells)), spans, padding=8)
    page.paragraph(summary.advice_note, layout.SMALL)


def _top_of(drawing: Drawing, most: int = 8) -> Drawing:
    """A tornado's first bars; any other chart as it is."""
    table = drawing.table
    if drawing.form != "bars" or len(table.rows) <= most:
        return drawing
    return replace(
        drawing, table=replace(table, title=f"{table.title} (first {most})", rows=table.rows[:most])
    )


def _shared_out(needs: Sequence[float], total: int) -> list[int]:
    """Whole columns in proportion to need.

    >>> _shared_out([300, 100, 10], 10)
    [6, 2, 2]
    """
    spans = [2] * len(needs)
    while sum(spans) < total:
        tightest = max(range(len(needs)), key=lambda at: needs[at] / spans[at])
        spans[tightest] += 1
    return spans
