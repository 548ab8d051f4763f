"""The add-in's macros in the imitation of Excel. Each call must fit the macro's declaration in the VBA."""

import re

import xlwings

from tests.workbooks.addin.cells import ERRORS, Error, Refused
from tests.workbooks.addin.drawn import Shape
from workbooks.addin import buttons
from workbooks.addin.install.sources import vba_source

DECLARED = {
    name: re.findall(r"As (\w+)", parameters)
    for file in ("sheets.bas", "ribbon.bas", "guards.bas")
    for name, parameters in re.findall(r"(?:Function|Sub) (Linewise\w+)\((.*?)\)", vba_source(file))
}
KINDS = {"String": str, "Double": float, "Long": round, "Boolean": bool}


def run(app, macro, arguments):
    if not app.has_addin or macro not in DECLARED or len(arguments) != len(DECLARED[macro]):
        raise Refused(f"cannot run the macro {macro}")
    for value, kind in zip(arguments, DECLARED[macro], strict=True):
        # NumPy's numbers, for one, cross neither COM nor Apple events.
        if type(value) not in ((str,) if kind == "String" else (float, int, bool)):
            raise Refused(f"type mismatch: {value!r} as {kind}")
    arguments = [KINDS[kind](value) for value, kind in zip(arguments, DECLARED[macro], strict=True)]
    app.macros.append((macro, *arguments))
    if macro == "LinewiseRehearse":
        xlwings.Book(impl=app.books(arguments[0])).set_mock_caller()
        buttons.rehearse(arguments[1])
    if macro not in ON_SHEETS:
        return "ok" + "An imitation of Excel" * (macro == "LinewiseAbout")
    book, sheet, *rest = arguments
    try:
        return "ok" + (ON_SHEETS[macro](app.books(book).sheets(sheet), *rest) or "")
    except (Refused, LookupError) as error:
        return f"Error 1004: {error}"


def format_of(sheet, address):
    codes = {cell.number_format for row in sheet.range(address).held() for cell in row}
    return codes.pop() if len(codes) == 1 else ""


def errors_in(sheet, address):
    rows = enumerate(sheet.range(address).held(), 1)
    cells = ((r, c, cell.value) for r, row in rows for c, cell in enumerate(row, 1))
    return "".join(f" {r},{c},{ERRORS[value]}" for r, c, value in cells if isinstance(value, Error))


def set_format(sheet, address, code):
    for cell in sheet.range(address).touched():
        cell.number_format = code


def set_formula(sheet, address, formula):
    for cell in sheet.range(address).touched():
        cell.value, cell.formula = sheet.book.app.calculated(sheet, formula), formula


def select(sheet, address):
    sheet.activate()
    sheet.range(address).select()


def add_box(sheet, name, x, y, width, height, fill, border, ink, text, *font):
    sheet.changing()
    if min(width, height) < 0:
        raise Refused("the value is out of range")
    sheet.shapes.append(Shape(sheet.shapes, name, text))


def axis_format(sheet, name, axis, code):
    getattr(sheet.charts(name), {1: "category_axis", 2: "value_axis"}[axis]).number_format = code


def error_bars(sheet, name, number, data, address, lying):
    assert lying == (sheet.charts(name).chart_type == "bar_clustered")
    sheet.charts(name).series(number).error_bars = sheet.book.sheets(data).range(address)


ON_SHEETS = {
    "LinewiseFormatOf": format_of,
    "LinewiseErrorsIn": errors_in,
    "LinewiseSetFormat": set_format,
    "LinewiseSetFormula": set_formula,
    "LinewiseSelect": select,
    "LinewiseFitToPage": lambda sheet, one_page: None,
    "LinewiseAddBox": add_box,
    "LinewiseAxisFormat": axis_format,
    "LinewiseErrorBars": error_bars,
    "LinewiseDash": lambda sheet, name, number: sheet.charts(name).series(number).set(dashed=True),
    "LinewiseLabels": lambda sheet, name, number, code: sheet.charts(name).series(number).set(labels=code),
}
