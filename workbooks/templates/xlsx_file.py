"""Input sheets as an .xlsx file, with input cells marked, notes, drop-down lists and range checks."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import xlsxwriter

from workbooks.files.cells import column_letters
from workbooks.files.keeping.seals import PROPERTY, UNSEALED
from workbooks.templates.layout import Cell, InputSheet, Validation

_HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": "#1F3A5F",
    "text_wrap": True,
    "valign": "vcenter",
}
_OPTIONAL_HEADER = {**_HEADER, "font_color": "#1F3A5F", "bg_color": "#DCE4EE"}
_INPUT = {"bg_color": "#FFF9E5", "font_color": "#1A3FBF", "border": 1, "border_color": "#D9D9D9"}
_EXPLANATION = {"font_color": "#595959", "text_wrap": True}
_NUMBER_FORMATS = {"text": "@", "percent": "0.0#%"}
_CHECKED_ROWS = 600
"""Checks reach below the marked rows, to the end of the longest line."""
_LONGEST_LIST = 255
_WIDEST = 90
_UNFOLD = '\nThe "+" above this column opens those for assembly, rework, batches and crews.'
_CREATED = datetime(2000, 1, 1)
"""Fixed, so that the same line always gives the same bytes."""


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to come back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0")


def xlsx_bytes(sheets: Sequence[InputSheet]) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _CREATED})
        workbook.set_custom_property(PROPERTY, UNSEALED)
        writer = _Writer(workbook)
        for sheet in sheets:
            writer.add(sheet)
    return stream.getvalue()


def note_size(text: str) -> tuple[int, int]:
    """The width and height, in pixels, of a note that shows all its text."""
    return 300, 18 * (math.ceil(len(text) / 42) + text.count("\n") + 1)


class _Writer:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[str, Any] = {}

    def _format(self, **style: Any) -> Any:
        if str(style) not in self._formats:
            self._formats[str(style)] = self._workbook.add_format(style)
        return self._formats[str(style)]

    def add(self, layout: InputSheet) -> None:
        sheet = self._workbook.add_worksheet(layout.name)
        sheet.freeze_panes(1, 1)
        sheet.set_row(0, 33)
        if any(column.folded for column in layout.columns):
            sheet.outline_settings(symbols_right=False)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        # A name such as 007 is text on purpose.
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        for index in range(len(layout.columns)):
            self._head(sheet, layout, index)
        for (row, index), rule in layout.rules.items():
            _validate(sheet, rule, row + 1, row + 1, index)
        for number, cells in enumerate([*layout.rows, *[[None] * len(layout.columns)] * layout.spare_rows]):
            for index, cell in enumerate(cells):
                column = layout.columns[min(index, len(layout.columns) - 1)]
                style = _style(
                    layout.rules.get((number, index), column.rule), cell, index, bool(layout.rules)
                )
                _write(sheet, number + 1, index, cell, self._format(**style, valign="vcenter"))

    def _head(self, sheet: Any, layout: InputSheet, index: int) -> None:
        column = layout.columns[index]
        texts = [len(str(row[index])) for row in layout.rows[:_CHECKED_ROWS] if isinstance(row[index], str)]
        dated = any(isinstance(row[index], datetime) for row in layout.rows[:1])
        longest_word = max(map(len, column.header.split()), default=0)
        width = max(10, longest_word + 1, len(column.header) // 2 + 3, 17 * dated, *texts) + 2
        width = min(width, _WIDEST if column.rule is None else _WIDEST // 2)
        opens = any(later.folded for later in layout.columns[index + 1 : index + 2])
        outline = {"level": 1, "hidden": True} if column.folded else {"collapsed": opens}
        sheet.set_column(index, index, width, None, outline)
        note = column.note + _UNFOLD * (opens and not column.folded)
        align = "left" if column.rule is None or index == 0 or column.rule.kind == "text" else "center"
        style = _OPTIONAL_HEADER if column.optional else _HEADER
        _write(sheet, 0, index, column.header or None, self._format(**style, align=align))
        if note:
            width, height = note_size(note)
            sheet.write_comment(0, index, note, {"width": width, "height": height, "font_size": 9})
        if column.rule is not None:
            _validate(sheet, column.rule, 1, max(_CHECKED_ROWS, len(layout.rows)), index)


def _style(rule: Validation | None, cell: Cell, index: int, mixed: bool) -> dict[str, Any]:
    """`mixed` is for a column whose cells are of several kinds, which line up best on one side."""
    if rule is None:
        return _EXPLANATION if index else {"bold": True}
    style: dict[str, Any] = {**_INPUT, "align": "left" if rule.kind == "text" or not index else "center"}
    if mixed:
        style["align"] = "center"
    if isinstance(cell, datetime | timedelta):
        style["num_format"] = "yyyy-mm-dd hh:mm:ss" if isinstance(cell, datetime) else "[h]:mm:ss"
    elif rule.kind in _NUMBER_FORMATS:
        style["num_format"] = _NUMBER_FORMATS[rule.kind]
    return style


def _write(sheet: Any, row: int, index: int, cell: Cell, style: Any) -> None:
    if cell is None:
        sheet.write_blank(row, index, None, style)
    elif isinstance(cell, str):
        # XlsxWriter would copy text of this shape into the file as XML.
        if cell.startswith("<r>") and cell.endswith("</r>"):
            sheet.write_rich_string(row, index, cell[:1], cell[1:2], cell[2:], style)
        else:
            sheet.write_string(row, index, cell, style)
    elif isinstance(cell, datetime | timedelta):
        sheet.write_datetime(row, index, cell, style)
    else:
        sheet.write_number(row, index, _Exact(cell), style)


def _validate(sheet: Any, rule: Validation, first: int, last: int, index: int) -> None:
    check = _check(rule, f"{column_letters(index)}{first + 1}")
    if check is not None:
        told = {"error_title": "linewise", "error_message": rule.message[:_LONGEST_LIST]}
        sheet.data_validation(first, index, last, index, {**check, **told, "show_error": not rule.open})


def _check(rule: Validation, cell: str) -> dict[str, Any] | None:
    if rule.choices:
        choices = list(rule.choices)
        while len(",".join(choices)) > _LONGEST_LIST:
            choices.pop()
        return {"validate": "list", "source": choices}
    if rule.low is None:
        return None
    high = 1e300 if rule.high is None else rule.high
    if rule.or_text:
        tests = [f"{cell}>={rule.low:.6G}", f"{cell}<={high:.7G}"] + [f"{cell}=INT({cell})"] * (
            rule.kind == "whole"
        )
        return {"validate": "custom", "value": f"=IF(ISNUMBER({cell}),AND({','.join(tests)}),TRUE)"}
    kind = "integer" if rule.kind == "whole" else "decimal"
    return {"validate": kind, "criteria": "between", "minimum": rule.low, "maximum": high}
