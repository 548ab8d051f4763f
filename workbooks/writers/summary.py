"""The first sheet: what a plant manager needs, on one page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from evaluators.core.report import Chart, Column, Report, Table
from workbooks.writers import layout, palette
from workbooks.writers.cells import text_width
from workbooks.writers.drawings import Drawing, heat_table
from workbooks.writers.layout import Look, Page, Placed, natural_widths

_COLUMNS, _COLUMN_WIDTH = 32, 25
_HALF = _COLUMNS // 2
_HEIGHT = 960.0
"""Points. At this height and width the page prints on A4 or Letter at about three quarters of its size."""
_CHART_ROWS = 13
_TABLE_ROWS = 12
_MOST_REPORTS = 14
MOST_WARNINGS = 3

_LEAD = Look(11, bold=True)
_TILE_LABEL = Look(9, colour=palette.GREY, fill=palette.PANEL, align="center")
_TILE_VALUE = Look(13, bold=True, colour=palette.NAVY, fill=palette.PANEL, align="center")


@dataclass(frozen=True, eq=False)
class _Extra:
    """A part of a report that is shown if there is room. A lower `rank` has the earlier claim."""

    report: int
    rank: int
    facts: Sequence[tuple[str, str]] = ()
    note: str = ""
    table: Table | None = None
    shaded: bool = False
    drawing: Drawing | None = None


def summary_page(
    name: str,
    reports: Sequence[Report],
    charts: Sequence[Sequence[tuple[Chart, Drawing]]],
    warnings: Sequence[str],
) -> Page:
    """Every headline, warning and method; then as many figures, charts and tables as fit."""
    count = min(len(reports), _MOST_REPORTS)
    while count > 1 and _page(name, reports, count, [], warnings).height > _HEIGHT - 210:
        count -= 1
    # One chart of the stations' time has the first claim, whichever report holds it.
    timed = [c for some in charts[:count] for c, _ in some if any(s.role == "working" for s in c.series)]
    time_chart = min(timed, key=lambda chart: not chart.summary, default=None)
    extras = [e for at in range(count) for e in _extras(at, reports[at], charts[at], time_chart, count == 1)]
    chosen: list[_Extra] = []
    for extra in sorted(extras, key=lambda extra: extra.rank):
        if any(_repeats(extra, other) for other in chosen):
            continue
        trial = [each for each in extras if each is extra or each in chosen]
        if _page(name, reports, count, trial, warnings).height <= _HEIGHT:
            chosen = trial
    return _page(name, reports, count, chosen, warnings)


def _repeats(extra: _Extra, other: _Extra) -> bool:
    if extra.drawing and other.drawing:
        return extra.drawing.table == other.drawing.table
    return bool(extra.note) and extra.note == other.note


def _extras(
    at: int, report: Report, charts: Sequence[tuple[Chart, Drawing]], time_chart: Chart | None, alone: bool
) -> list[_Extra]:
    telling = at == 0 or report.leads or bool(report.changes)
    extras = [_Extra(at, 1 if telling else 5, facts=report.facts[:4])] if report.facts else []
    if alone and len(report.facts) > 4:
        extras.append(_Extra(at, 5, facts=report.facts[4:8]))

    tables = [table for table in report.tables if len(table.rows) and 0 < len(table.columns) <= 10]
    marked = [table for table in tables if table.summary]
    if report.changes and not marked:
        marked = [Table("What to change", [Column("Change", "text")], [[str(c)] for c in report.changes])]
    for position, table in enumerate(marked or (tables[:1] if alone else [])):
        extras.append(_Extra(at, 7 if position or not marked else 2 if telling else 6, table=table))

    others = [pair for pair in charts if pair[0] is not time_chart]
    shown = [pair for pair in others if pair[0].summary] or (others[:2] if alone else [])
    extras += [_Extra(at, 0, drawing=drawing) for chart, drawing in charts if chart is time_chart]
    for position, (chart, drawing) in enumerate(shown):
        rank = 6 if position else 4
        if chart.kind == "heatmap":
            extras.append(_Extra(at, rank, table=heat_table(chart, columns=12, rows=12), shaded=True))
        else:
            extras.append(_Extra(at, rank, drawing=drawing))
    notes = enumerate(report.notes[:4])
    return extras + [_Extra(at, 3 if telling and not position else 8, note=note) for position, note in notes]


def _page(
    name: str, reports: Sequence[Report], count: int, extras: Sequence[_Extra], warnings: Sequence[str]
) -> Page:
    page = Page(name, [_COLUMN_WIDTH] * _COLUMNS, _COLUMNS, one_page=True)
    if not reports:
        page.paragraph("No question was asked.", layout.HEADLINE, padding=14)
    warned: set[str] = set()
    for at, report in enumerate(reports[:count]):
        if at == 0:
            page.paragraph(report.title, layout.TITLE, padding=6)
            page.paragraph(_clipped(report.headline), layout.HEADLINE, padding=14)
        else:
            page.gap(10)
            page.paragraph(report.title, layout.SECTION)
            page.paragraph(_clipped(report.headline), _LEAD, padding=8)
        _add_warnings(page, [warning for warning in report.warnings if warning not in warned])
        warned.update(report.warnings)
        _add_extras(page, [extra for extra in extras if extra.report == at])
        if report.method:
            page.paragraph(_clipped(f"Method: {report.method}"), layout.SMALL)
    if count < len(reports):
        page.gap()
        page.paragraph(f"Answers that are only on the sheets that follow: {len(reports) - count}.", _LEAD)
    if warnings:
        page.gap(10)
        page.paragraph("About the workbook", layout.SECTION)
        _add_warnings(page, warnings)
    page.printed_rows = page.row
    return page


def _clipped(text: str, most: int = 700) -> str:
    text = " ".join(text.splitlines())
    return text if len(text) <= most else text[:most].rsplit(" ", 1)[0] + " …"


def _add_warnings(page: Page, warnings: Sequence[str]) -> None:
    lines = [_clipped(f"Warning: {warning}") for warning in warnings[:MOST_WARNINGS]]
    if len(warnings) > MOST_WARNINGS:
        lines.append(f"All {len(warnings)} warnings are on the sheets that follow.")
    if lines:
        page.gap(4)
    for line in lines:
        page.paragraph(line, layout.WARNING, padding=5)


def _add_extras(page: Page, extras: Sequence[_Extra]) -> None:
    for extra in extras:
        if extra.facts:
            _add_tiles(page, extra.facts)
    drawings = [extra.drawing for extra in extras if extra.drawing]
    for extra in extras:
        if extra.table:
            page.gap(6)
            top, top_height = page.row, page.height
            narrow = sum(natural_widths(extra.table)) <= _HALF * _COLUMN_WIDTH and not extra.shaded
            beside = next((d for d in drawings if not d.wide), None) if narrow else None
            _add_table(page, extra.table, _HALF - 1 if beside else _COLUMNS, extra.shaded)
            if beside:
                drawings.remove(beside)
                rows = beside.rows(_CHART_ROWS - 1)
                page.charts.append(Placed(beside, top, _HALF * _COLUMN_WIDTH, _HALF * _COLUMN_WIDTH, rows))
                while page.height < top_height + rows * layout.ROW_HEIGHT:
                    page.row += 1
    page.place(drawings, _CHART_ROWS)
    for extra in extras:
        if extra.note:
            page.paragraph(_clipped(extra.note), padding=5)


def _add_tiles(page: Page, facts: Sequence[tuple[str, str]]) -> None:
    labels, texts = zip(*((label, _clipped(text, 120)) for label, text in facts), strict=True)
    needs = [max(text_width(a, 9), text_width(b, 13), 130) for a, b in zip(labels, texts, strict=True)]
    spans = _shared_out(needs, _COLUMNS)
    value = _TILE_VALUE if sum(needs) < _COLUMNS * _COLUMN_WIDTH else replace(_TILE_VALUE, size=10)
    page.gap(5)
    page.rows([labels], [_TILE_LABEL] * len(spans), spans, padding=6)
    page.rows([texts], [value] * len(spans), spans, padding=7)


def _add_table(page: Page, table: Table, columns: int, shaded: bool) -> None:
    shown = range(min(len(table.rows), _TABLE_ROWS))
    page.table(table, spans=_shared_out(natural_widths(table), columns), part=shown, shaded=shaded)
    hidden = len(table.rows) - len(shown)
    more = f"The first {len(shown)} of {len(table.rows):,} rows. " if hidden else ""
    page.paragraph(_clipped(more + table.note), layout.SMALL, span=columns)


def _shared_out(needs: Sequence[float], total: int) -> list[int]:
    """Whole columns in proportion to need, at least two each, so that no number is cut off.

    >>> _shared_out([300, 100, 10], 10)
    [6, 2, 2]
    """
    spans = [2] * len(needs)
    while sum(spans) < total:
        tightest = max(range(len(needs)), key=lambda at: needs[at] / spans[at])
        spans[tightest] += 1
    return spans
