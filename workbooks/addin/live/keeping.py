"""A sheet of results that a person has typed into is kept. A checksum after the mark in A1 tells."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from workbooks.addin.live.reading import formulas_of, is_ours
from workbooks.files.cells import MARK
from workbooks.files.keeping.checksums import cell_texts, checksum
from workbooks.reports.excel.details import SheetNames

KEPT = "Kept "
_CHECKSUM, _WITH = ", checksum ", ", with "


def seal(sheet: Any, first: Any) -> None:
    """Call it once the sheet is complete. The other sheets of one press also name the checksum of the `first`."""
    sheet.range((1, 1)).value = _sealed_mark(sheet) + ("" if sheet is first else f"{_WITH}{_seal_of(first)}")


def written_with(sheet: Any, first: Any) -> bool:
    """Whether both are from the same press."""
    return _mark_of(sheet).partition(_WITH)[2] == _seal_of(first) != ""


def _mark_of(sheet: Any) -> str:
    return str(sheet.range((1, 1)).value)


def _seal_of(sheet: Any) -> str:
    return _mark_of(sheet).partition(_CHECKSUM)[2]


def _sealed_mark(sheet: Any) -> str:
    return f"{MARK}{_CHECKSUM}{checksum(_contents(sheet))}"


def _contents(sheet: Any) -> Iterator[str]:
    """The sheet's name is part of it, so that a copy or a renamed sheet counts as the user's."""
    rows = [list(row) for row in sheet.used_range.options(ndim=2).value]
    rows[0][0] = None
    formulas = []
    for row, typed in zip(rows, formulas_of(sheet), strict=False):
        for column, text in enumerate(typed):
            if str(text).startswith("="):
                formulas.append(str(text))
                # A formula's value follows other sheets. Text that starts with = is its own value, and counts.
                row[column] = row[column] if row[column] == text else None
    yield from cell_texts(sheet.name, enumerate(rows))
    yield from formulas
    for kind in ("charts", "shapes", "notes", "comments"):
        with suppress(Exception):  # Not every Excel has each, and macOS tells of no comments.
            yield from [kind] * len(getattr(sheet, kind))


class SheetKeeper:
    """Sets aside the sheets that one press of a button would empty or delete, where they are not untouched."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._kept: dict[str, str] = {}

    def before_emptying(self, sheet: Any) -> None:
        """The copy gets the new name, so that formulas which refer to the sheet go on to the new results."""
        if not _untouched(sheet):
            name, free = sheet.name, self._free_name(sheet.name)
            sheet.copy(name=free)
            self._kept[name] = free

    def drop(self, name: str) -> None:
        """Remove a sheet of results. A user's own sheet of that name stays."""
        sheet = self._book.sheets[name]
        if not is_ours(sheet):
            return
        if _untouched(sheet):
            sheet.delete()
        else:
            sheet.name = self._kept[name] = self._free_name(name)

    def _free_name(self, name: str) -> str:
        return SheetNames(KEPT, self._book.sheet_names).new(name.partition(" ")[2])

    def told(self) -> str:
        """What to tell the user; empty if nothing was kept."""
        lines = [f'"{name}" is kept as "{kept}".' for name, kept in self._kept.items()]
        return "\n".join(["These sheets of results may hold work of yours:", *lines]) if lines else ""


def _untouched(sheet: Any) -> bool:
    return _mark_of(sheet).partition(_WITH)[0] == _sealed_mark(sheet)
