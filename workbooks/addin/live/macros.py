"""Calls to the add-in's own VBA, in install/sheets.bas.

Every number format and formula goes through here. Called from outside a macro, as it always is on macOS,
Excel gives and takes them in the user's language: `Standard` for General, and `0,00` for two decimals.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from evaluators.core.errors import LinewiseError

_OK = "ok"


class MacroError(LinewiseError):
    """The macro ran, and Excel refused what it tried."""


def run(app: Any, macro: str, *arguments: str | float) -> str:
    """Returns what the macro found."""
    # Texts and floats are what both systems pass on whole. VBA makes integers and flags of them.
    plain = [each if isinstance(each, str) else float(each) for each in arguments]
    try:
        reply = str(app.macro(macro)(*plain))
    except Exception as error:  # Each system has errors of its own.
        repair = 'After an upgrade, close Excel and run "linewise addin install".'
        raise LinewiseError(f"Excel did not run the add-in's macro {macro}. {repair} ({error})") from error
    if not reply.startswith(_OK):
        raise MacroError(reply)
    return reply.removeprefix(_OK)


def run_on(sheet: Any, macro: str, *arguments: str | float) -> str:
    """Run a macro whose first two arguments name the sheet."""
    book = sheet.book
    return run(book.app, macro, book.name, sheet.name, *arguments)


def format_of(cells: Any) -> str | None:
    """None where the cells differ."""
    return run_on(cells.sheet, "LinewiseFormatOf", cells.address) or None


def errors_in(cells: Any) -> dict[tuple[int, int], int]:
    """The number of each error, by its row and column within the range, counted from 0."""
    found = (
        map(int, each.split(",")) for each in run_on(cells.sheet, "LinewiseErrorsIn", cells.address).split()
    )
    return {(row - 1, column - 1): number for row, column, number in found}


def set_format(cells: Any, code: str) -> None:
    run_on(cells.sheet, "LinewiseSetFormat", cells.address, code)


def set_formula(cells: Any, formula: str) -> None:
    run_on(cells.sheet, "LinewiseSetFormula", cells.address, formula)


def select(cell: Any) -> None:
    """Bring it into view. xlwings' own way fails while a second Excel is in front."""
    with suppress(MacroError):  # A hidden or protected sheet allows no selection.
        run_on(cell.sheet, "LinewiseSelect", cell.address)
