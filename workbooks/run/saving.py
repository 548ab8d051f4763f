"""`save`: a line or an answer, to the format that the file's name asks for."""

from __future__ import annotations

import os
from pathlib import Path

from evaluators.core.errors import InputError, refusal, shown
from evaluators.core.results.answer import Answer
from evaluators.core.schema.line import Line, station_names
from workbooks.files.keeping.seals import Authorship, untouched
from workbooks.files.keeping.writing import write_file
from workbooks.files.line_files import LINE_FILES, line_file_bytes
from workbooks.files.opening import WORKBOOKS, as_path
from workbooks.reports.saving import save_answer
from workbooks.sheets.book import Book, open_book
from workbooks.sheets.resources import RESOURCE_SHEETS


def save(what: Line | Answer, path: str | os.PathLike[str]) -> Path:
    """Save a line (.xlsx, .csv, .json, .toml) or any answer (.xlsx, .html, .csv, .json).

    The file is replaced whole or not at all. Returns the path written, which has a number added if
    the file is open in another program.

    A line that is saved to its own workbook changes only the line there. Where a file may hold a person's
    work, the old one stays beside it as "NAME (old 1)", and a warning says so.
    """
    if isinstance(what, Line):
        return _save_line(what, path)
    if isinstance(what, Answer):
        return save_answer(what, path)
    raise refusal(
        "save", f"{shown(what)} is neither a line nor an answer.", "Pass that first, and then the path."
    )


def _save_line(line: Line, path: str | os.PathLike[str]) -> Path:
    file = as_path(path)
    suffix = file.suffix.casefold()
    if suffix in WORKBOOKS and (written := _saved_into(file, line)):
        return written
    if suffix in (".xlsx", ".csv"):
        from workbooks.templates.workbook import workbook_sheets, write_sheets

        return write_sheets(file, workbook_sheets(line))
    if suffix not in LINE_FILES:
        raise refusal(
            str(file), "A line cannot be saved under this name.", "End it in .xlsx, .csv, .json or .toml."
        )
    data = line_file_bytes(file, line)
    return write_file(file, lambda draft: draft.write_bytes(data))


def _saved_into(file: Path, line: Line) -> Path | None:
    """Update a workbook that holds an earlier form of the line, and more. None where there is no such one."""
    try:
        book = open_book(file)
        old = book.line
    except InputError:
        return None
    if set(station_names(old)).isdisjoint(station_names(line)) or _is_only_a_line(file, book):
        return None
    if old == line:
        return file
    from workbooks.templates.updating import updated

    update = updated(file, book, line)
    return update and write_file(
        file, lambda draft: draft.write_bytes(update.data), update.ours, update.remark
    )


def _is_only_a_line(file: Path, book: Book) -> bool:
    names = {sheet.name for sheet in book.source.sheets}
    return (
        names <= {"Line", "Products", "Settings", *RESOURCE_SHEETS}
        and not book.settings.options
        and untouched(file) is Authorship.ALL
    )
