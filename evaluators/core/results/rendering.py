"""A report as plain text for a terminal, and as an HTML fragment for a notebook or page."""

from __future__ import annotations

import math
import statistics
import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import Literal

from evaluators.core.results.report import Cell, Column, Report, Style, Table
from evaluators.core.schema.units import format_number

_MOST_ROWS, _TOP_ROWS = 60, 8
_WIDTH = 100


def cell_text(value: Cell, style: Style) -> str:
    """
    >>> cell_text(0.1234, "percent"), cell_text(40000, "money"), cell_text(None, "number")
    ('12.3%', '40,000', '')
    """
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if style == "percent":
        return f"{value:.1%}"
    if style == "integer" or (style == "money" and (abs(value) >= 100 or value == round(value))):
        return f"{value:,.0f}"
    return f"{value:,.2f}" if style == "money" else format_number(value, 4)


def decimals_for(values: Iterable[Cell]) -> int:
    """The decimals for a column of numbers: up to four digits for its largest, and two for a typical one.

    >>> decimals_for([44.5312, 3.2]), decimals_for([1.0, 2.0]), decimals_for([1.686, 0.05, 3e-7])
    (2, 0, 3)
    """
    sizes = [
        abs(value) for value in values if isinstance(value, int | float) and value and math.isfinite(value)
    ]
    if all(size == round(size) for size in sizes):
        return 0
    for_largest = min(3 - math.floor(math.log10(max(sizes))), max(1 - math.floor(math.log10(max(sizes))), 3))
    for_typical = 1 - math.floor(math.log10(statistics.median(sizes)))
    return min(max(for_largest, min(for_typical, for_largest + 1), 0), 8)


def _column_texts(values: Sequence[Cell], style: Style) -> list[str]:
    if style != "number":
        return [cell_text(value, style) for value in values]
    decimals = decimals_for(values)
    return [
        f"{value:z,.{decimals}f}"
        if type(value) is not bool and isinstance(value, int | float)
        else cell_text(value, style)
        for value in values
    ]


def _texts(table: Table, most: int) -> list[list[str]]:
    columns = zip(zip(*table.rows[:most], strict=True), table.columns, strict=False)
    return list(
        map(list, zip(*(_column_texts(values, column.style) for values, column in columns), strict=True))
    )


def _footnotes(table: Table, most: int) -> list[str]:
    hidden = len(table.rows) - most
    more = [f"... and {hidden:,} more rows; to_frame() or a saved file has them all."] if hidden > 0 else []
    return more + ([table.note] if table.note else [])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _aligned(columns: Sequence[Column], rows: Iterable[Sequence[str]], *, header: bool) -> str:
    """Indented columns. No cell is wrapped or cut, and none is read as markup."""
    from rich import box, console, table

    rule = box.Box("    \n    \n -- \n" + "    \n" * 5)
    grid = table.Table(box=rule, show_header=header, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    for column in columns:
        grid.add_column(column.label, justify=_side(column), no_wrap=True)
    for row in rows:
        grid.add_row(*row)
    literal = console.Console(width=10**9, markup=False, emoji=False, highlight=False, legacy_windows=False)
    lines = literal.render_lines(grid, pad=False)
    return "\n".join("".join(["  ", *(piece.text for piece in line)]).rstrip() for line in lines)


def _side(column: Column) -> Literal["left", "right"]:
    return "left" if column.style == "text" else "right"


def _table_text(table: Table, most: int, footnotes: Sequence[str]) -> str:
    body = _aligned(table.columns, _texts(table, most), header=True)
    return "\n".join([table.title, body, *map(_wrapped, footnotes)])


def _text(report: Report, tables: Sequence[str], closing: Sequence[str]) -> str:
    blocks = [f"{report.title}\n{_wrapped(report.headline)}"]
    if report.facts:
        blocks.append(_aligned([Column("", "text")] * 2, report.facts, header=False))
    return "\n\n".join([*blocks, *tables, "\n".join(map(_wrapped, closing))])


def as_text(report: Report, *, warnings: bool = True) -> str:
    tables = [_table_text(t, _MOST_ROWS, _footnotes(t, _MOST_ROWS)) for t in report.tables if t.rows]
    closing = [*report.notes, f"Method: {report.method}"]
    return _text(report, tables, closing + [f"Warning: {each}" for each in report.warnings if warnings])


def as_brief_text(report: Report) -> tuple[str, bool]:
    """The top rows of the main tables, and no warnings. Also whether that left any row out."""
    tables = [table for table in report.tables if table.rows]
    main = [table for at, table in enumerate(tables) if table.summary or at == 0]
    texts = []
    for table in main:
        hidden = len(table.rows) - _TOP_ROWS
        notes = [f"... and {hidden:,} more"] * (hidden > 0) + [table.note] * bool(table.note)
        texts.append(_table_text(table, _TOP_ROWS, notes))
    cut = len(tables) > len(main) or any(len(table.rows) > _TOP_ROWS for table in main)
    return _text(report, texts, [*report.notes, f"Method: {report.method}"]), cut


def table_html(table: Table, most: int = _MOST_ROWS) -> str:
    sides = [_side(column) for column in table.columns]

    def row_html(tag: str, texts: list[str]) -> str:
        cells = (
            f'<{tag} style="text-align:{s}">{escape(t)}</{tag}>' for s, t in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = row_html("th", [column.label for column in table.columns])
    body = "".join(row_html("td", row) for row in _texts(table, most))
    notes = "".join(f"<p><small>{escape(note)}</small></p>" for note in _footnotes(table, most))
    return f"<h4>{escape(table.title)}</h4><table><thead>{head}</thead><tbody>{body}</tbody></table>{notes}"


def as_html(report: Report) -> str:
    facts = "".join(f"<li>{escape(label)}: <b>{escape(text)}</b></li>" for label, text in report.facts)
    return "".join(
        [
            f"<div><h3>{escape(report.title)}</h3><p><b>{escape(report.headline)}</b></p>",
            *(f"<p>⚠ {escape(warning)}</p>" for warning in report.warnings),
            f"<ul>{facts}</ul>" if facts else "",
            *(table_html(table) for table in report.tables if table.rows),
            *(f"<p>{escape(note)}</p>" for note in report.notes),
            f"<p><small>Method: {escape(report.method)}</small></p></div>",
        ]
    )
