"""Input sheets as one CSV file: the first as it is, and each further one under its name in brackets."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from workbooks.files.text import guarded
from workbooks.templates.layout import Cell, InputSheet, number_text


def csv_bytes(sheets: Sequence[InputSheet]) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream)
    for position, sheet in enumerate(sheet for sheet in sheets if sheet.rows):
        if position:
            writer.writerows([[], [f"[{sheet.name}]"]])
        writer.writerows([map(_text, row) for row in _bare(sheet)])
    text = stream.getvalue()
    # Without a byte-order mark Excel misreads other scripts. With one, some programs misread the header.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _bare(sheet: InputSheet) -> list[Sequence[Cell]]:
    """The header and the rows, without the empty columns, empty settings and explanations of a workbook."""
    headers = [column.header for column in sheet.columns]
    if sheet.rules:
        return [headers[:-1], *(row[:-1] for row in sheet.rows if row[1] is not None)]
    kept = [index for index, column in enumerate(sheet.columns) if not column.optional]
    return [[row[index] for index in kept] for row in (headers, *sheet.rows)]


def _text(cell: Cell) -> str:
    if cell is None:
        return ""
    return guarded(cell) if isinstance(cell, str) else number_text(cell)
