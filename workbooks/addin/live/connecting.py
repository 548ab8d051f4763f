"""Reaching Excel through xlwings, and holding on to the right workbook and sheets."""

from __future__ import annotations

import sys
from typing import Any


def load_xlwings() -> Any:
    """xlwings, with its hunt for "zombies" turned off.

    On Windows, at exit and after `quit`, it kills every Excel process that has no workbook window. A workbook
    in Protected View is in such a process.
    """
    import xlwings

    if windows := sys.modules.get("xlwings._xlwindows"):
        windows.Apps.cleanup = staticmethod(lambda: None)
    return xlwings


def calling_book() -> Any:
    """The workbook whose button was pressed, by name.

    On macOS xlwings finds it by position, and the user may close another one while we work.
    """
    book = load_xlwings().Book.caller()
    return book.app.books[book.name]


def sheets_of(book: Any) -> list[Any]:
    """By name. On macOS, iteration gives positions, which mean other sheets once one is deleted."""
    return [book.sheets[name] for name in book.sheet_names]
