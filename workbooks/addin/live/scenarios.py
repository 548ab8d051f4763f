"""Copy a recommendation to the Scenarios sheet. Each click is a new process, so it is read from our sheet."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, groupby, takewhile
from typing import Any

from evaluators.core.errors import refusal
from evaluators.core.schema.units import counted
from workbooks.addin.live.connecting import sheets_of
from workbooks.addin.live.keeping import KEPT, written_with
from workbooks.addin.live.macros import select, set_format
from workbooks.addin.live.reading import LiveSheet, formulas_of, is_ours, live_source
from workbooks.addin.live.writing import PREFIX, as_typed
from workbooks.files.cells import Value
from workbooks.reports.excel.scenario import HEADERS, TITLE
from workbooks.sheets.book import Book, sheet_kind
from workbooks.sheets.changes import CHANGE_COLUMNS
from workbooks.tables.table import find_table
from workbooks.tables.values import text_of

Rows = list[Sequence[Value]]

_SEARCHED_ROWS = 5000
"""Longer tables have sheets of their own, which hold no recommendation."""


def copy_recommendation(book: Any) -> str:
    """Append the rows below those that are there, under a name not yet in use. Returns what to tell the user."""
    recommended = _recommended(book)
    sheet, first, columns, used = _target(book)
    rows, names = [], []
    for title, group in groupby(recommended, key=lambda row: text_of(row[0])):
        numbered = (title if number == 1 else f"{title} {number}" for number in count(1))
        names.append(next(name for name in numbered if name.casefold() not in used))
        used.add(names[-1].casefold())
        rows += [(names[-1], *row[1:]) for row in group]
    for at, column in enumerate(columns):
        cells = sheet.range((first, column + 1), (first + len(rows) - 1, column + 1))
        # A cell formatted as text would show the apostrophe, and one formatted as time would misread a number.
        set_format(cells, "General")
        cells.value = [[as_typed(row[at])] for row in rows]
    sheet.visible = True
    select(sheet.range((first, columns[0] + 1)))
    listed = " and ".join(f'"{name}"' for name in names)
    return f"Added {listed} to {sheet.name}: {counted(len(rows), 'change')}. Press What-if to see the gain."


def _recommended(book: Any) -> Rows:
    """From the sheet in view; else from the answers on the summary; else from the one sheet that has any."""
    ours = {sheet.name: LiveSheet(sheet) for sheet in sheets_of(book) if is_ours(sheet)}
    ours = {name: ours[name] for name in ours if not name.startswith(KEPT) or name == book.sheets.active.name}
    found = {name: rows for name, sheet in ours.items() if (rows := _listed_on(sheet))}
    if book.sheets.active.name in found:
        return found[book.sheets.active.name]
    summaries = [sheet.sheet for name, sheet in ours.items() if name.startswith(f"{PREFIX}Summary")]
    latest = [name for name in found if any(written_with(ours[name].sheet, each) for each in summaries)]
    chosen = [found[name] for name in latest or found]
    if not chosen:
        fix = (
            "Press Buffers, Policy, Mix, Improve or Optimize first. An answer that changes nothing has none."
        )
        raise refusal("Copy to Scenarios", "There is no recommendation to copy.", fix)
    if len(chosen) > 1 and not latest:
        raise refusal(
            "Copy to Scenarios", "There are several recommendations.", f"Open one of: {', '.join(found)}."
        )
    return [row for rows in chosen for row in rows]


def _listed_on(sheet: LiveSheet) -> Rows:
    rows = (row for _, row in takewhile(lambda pair: pair[0] < _SEARCHED_ROWS, sheet.rows()))
    for row in rows:
        if row[0] == TITLE and tuple(next(rows, ())) == HEADERS:
            return list(takewhile(lambda each: len(each) == len(HEADERS), rows))
    return []


def _target(book: Any) -> tuple[Any, int, list[int], set[str]]:
    """The Scenarios sheet, its first free row, the column of each of our headers, and the names in use."""
    source = live_source(book)
    found = Book(source).sheet("Scenarios")
    if not isinstance(found, LiveSheet):
        named = (each for each in sheets_of(book) if (sheet_kind(each.name) or ("",))[0] == "Scenarios")
        blank = (each for each in named if not _last_filled_row(each))
        sheet = next(blank, None) or book.sheets.add("Scenarios", after=book.sheets[-1])
        header = sheet.range((1, 1), (1, len(HEADERS)))
        header.value, header.column_width, header.font.bold = [list(HEADERS)], 18, True
        return sheet, 2, list(range(len(HEADERS))), set()
    table = find_table(found, CHANGE_COLUMNS, required=("name", "what", "how", "value"))
    filled_rows = list(found.rows())
    free = max(len(row) for _, row in filled_rows)
    columns = []
    for header in HEADERS:
        if column := table.column(header.lower()):
            columns.append(column.index)
        else:
            found.sheet.range((table.header_row, free + 1)).value = header
            columns.append(free)
            free += 1
    used = {text_of(row[columns[0]]).casefold() for _, row in table.rows()}
    return found.sheet, _last_filled_row(found.sheet) + 1, columns, used


def _last_filled_row(sheet: Any) -> int:
    """0 for an empty sheet. A formula that shows nothing counts too."""
    rows = enumerate(formulas_of(sheet), sheet.used_range.row)
    return max((number for number, row in rows if any(row)), default=0)
