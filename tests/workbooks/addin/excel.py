"""An xlwings engine that stands in for Excel, with the habits that break careless code.

The real xlwings API runs on top of it. What it imitates is taken from xlwings' source and its issue
tracker, not from a run of Excel: typed-in parsing of written text, errors that read as blanks, times as
day fractions, currency as Decimal, flat single rows, and macOS's trouble with error cells and
its references by position. Outside a macro it speaks German.
"""

import copy
import re
from pathlib import Path

import openpyxl
import xlwings as xw
from openpyxl.utils import get_column_letter, range_boundaries
from xlwings import base_classes as base

from tests.workbooks.addin import macros
from tests.workbooks.addin.cells import (
    CODES,
    KNOWN_ERRORS,
    Cell,
    Error,
    Refused,
    in_german,
    loaded,
    on_macos,
    on_windows,
    typed,
)
from tests.workbooks.addin.drawn import Charts, Settings, Shape, Shapes
from tests.workbooks.addin.items import AtPosition, Items
from workbooks.addin.live import functions


class Engine:
    name, type = "imitation", "desktop"

    def __init__(self, system):
        self.apps = Apps([App(self, system)])

    @staticmethod
    def prepare_xl_data_element(value, options):
        return "" if value is None or value != value else value

    @staticmethod
    def clean_value_data(data, datetime_builder, empty_as, number_builder, err_to_str):
        texts = {CODES[text]: text if err_to_str else None for text in KNOWN_ERRORS}
        return [
            [texts.get(v, v) if type(v) is int else empty_as if v in ("", None) else v for v in r]
            for r in data
        ]


class Apps(Items):
    def keys(self):
        return [app.pid for app in self]

    def add(self, spec=None, add_book=None, visible=None):
        self.append(App(self[0].engine, self[0].system))
        self[-1].pid, self[-1].has_addin = len(self), self[0].system == "macos"
        return self[-1]


class App(base.App):
    engine = books = status_bar = screen_updating = enable_events = display_alerts = calculation = None
    pid, has_addin = 1, True

    def __init__(self, engine, system):
        self.engine, self.system = engine, system
        self.books = Books(self)
        self.screen_updating = self.enable_events = self.display_alerts = True
        self.calculation = "automatic"
        self.alerts, self.statuses, self.macros, self.selected = [], [], [], None

    def __setattr__(self, name, value):
        if name == "status_bar":
            self.statuses.append(value)
        super().__setattr__(name, value)

    def activate(self, steal_focus=False):
        """There is one window."""

    def calculated(self, sheet, formula):
        """It calculates nothing but errors, and our functions of whole columns."""
        if call := re.fullmatch(r"=(LW_\w+)\((.*)\)", formula):
            ranges = (re.split("[!:]", each) for each in call[2].split(","))
            sheets = xw.Book(impl=sheet.book).sheets
            return getattr(functions, call[1])(*(sheets[n].range(f"{a}1:{z}1048576") for n, a, z in ranges))
        return {"=1/0": Error("#DIV/0!"), "=NA()": Error("#N/A")}.get(formula, 0.0)

    def quit(self):
        self.engine.apps.remove(self)

    def run(self, macro, arguments):
        return macros.run(self, macro, arguments)

    def alert(self, prompt, title, buttons, mode, callback):
        assert self.screen_updating, "The user would face a frozen window."
        self.alerts.append(prompt)
        return "ok"


class Books(Items):
    def __init__(self, app):
        self.app, self.by_position = app, app.system == "macos"

    def open(self, fullname, *options):
        book = Book(self.app, Path(fullname))
        if book.path.suffix == ".xlam":
            self.app.has_addin = True
            return book
        for source in openpyxl.load_workbook(fullname, data_only=True):
            sheet = book.sheets.add(None, None, source.title)
            sheet.visible = source.sheet_state == "visible"
            cells = (
                cell for row in source.iter_rows() for cell in row if cell.value is not None or cell.has_style
            )
            sheet.grid = {(cell.row, cell.column): loaded(cell) for cell in cells}
        book.sheets.active = book.sheets[0]
        self.append(book)
        return book


class Book(base.Book):
    app = name = sheets = None

    def __init__(self, app, path):
        self.app, self.path, self.name = app, path, path.name
        self.sheets = Sheets(self)
        self.protected = self.on_sharepoint = False
        self.defined = {}

    @property
    def fullname(self):
        if self.on_sharepoint:
            raise xw.XlwingsError("Couldn't find your local SharePoint file.")
        return str(self.path)

    def close(self):
        self.app.books.remove(self)

    def activate(self):
        """There is one window."""


class Sheets(Items):
    def __init__(self, book):
        self.book, self.active, self.by_position = book, None, book.app.system == "macos"

    def add(self, before=None, after=None, name=None):
        if (
            self.book.protected
            or len(name.encode("utf-16-le")) > 62
            or re.search(r"[\\/?*\[\]:]|^'|'$", name)
        ):
            raise Refused(f"cannot add the sheet {name}")
        self.active = Sheet(self.book, name)
        self.insert(self.index(self(after.name)) + 1 if after else len(self), self.active)
        return self.active


class Sheet(base.Sheet):
    book = name = visible = charts = page_setup = show_gridlines = notes = shapes = None

    def __init__(self, book, name):
        self.book, self.name, self.visible, self.protected = book, name, True, False
        self.charts, self.shapes = Charts(book.app.system), Shapes(book.app.system)
        self.page_setup, self.notes = Settings(), []
        self.grid, self.merged, self.heights, self.widths, self.scales, self.reads = {}, [], {}, {}, [], 0

    def range(self, first, last=None):
        if isinstance(first, str):
            left, top, right, bottom = range_boundaries(first)
            first, last = (top, left), (bottom, right)
        corners = [(c.row, c.column) if isinstance(c, Range) else c for c in (first, last or first)]
        (top, left), (bottom, right) = corners
        if min(top, left) < 1 or bottom > 1_048_576 or right > 16_384:
            raise Refused("outside the grid")
        return Range(self, top, left, (bottom - top + 1, right - left + 1))

    @property
    def used_range(self):
        rows, columns = zip(*self.grid or [(1, 1)], strict=True)
        return self.range((min(rows), min(columns)), (max(rows), max(columns)))

    def activate(self):
        if not self.visible:
            raise Refused("a hidden sheet cannot be activated")
        self.book.sheets.active = self

    def changing(self):
        if self.protected:
            raise Refused("the sheet is protected")

    def clear(self):
        self.changing()
        self.grid, self.merged, self.scales, self.notes = {}, [], [], []

    def delete(self):
        self.book.sheets.remove(self)

    def copy(self, before, after):
        twin = self.book.sheets.add(before, after, f"{self.name[:27]} (2)")
        twin.grid, twin.merged, twin.notes = copy.deepcopy((self.grid, self.merged, self.notes))
        twin.charts.extend(self.charts[:])
        twin.shapes.extend(Shape(twin.shapes, shape.name, shape.text) for shape in self.shapes[:])

    def values(self):
        """For tests: each filled cell by row and column."""
        return {at: cell.value for at, cell in self.grid.items() if cell.value is not None}


def _style(key):
    def write(cells, value):
        for cell in cells.touched():
            cell.style[key] = value

    return property(fset=write)


class Range(base.Range):
    api = True
    sheet = row = column = shape = None
    color, wrap_text = _style("color"), _style("wrap_text")
    horizontal_alignment, vertical_alignment = _style("horizontal"), _style("vertical")

    def __init__(self, sheet, row, column, shape):
        self.sheet, self.row, self.column, self.shape, self.options = sheet, row, column, shape, {}

    def __len__(self):
        return self.shape[0] * self.shape[1]

    def __call__(self, row, column):
        return self.sheet.range((self.row + row - 1, self.column + column - 1))

    @property
    def address(self):
        last = f"${get_column_letter(self.column + self.shape[1] - 1)}${self.row + self.shape[0] - 1}"
        return f"${get_column_letter(self.column)}${self.row}" + (f":{last}" if len(self) > 1 else "")

    def places(self):
        rows, columns = (
            range(self.row, self.row + self.shape[0]),
            range(self.column, self.column + self.shape[1]),
        )
        return [[(row, column) for column in columns] for row in rows]

    def held(self):
        return [[self.sheet.grid.get(at, Cell()) for at in row] for row in self.places()]

    def touched(self):
        self.sheet.changing()
        return [self.sheet.grid.setdefault(at, Cell()) for row in self.places() for at in row]

    @property
    def raw_value(self):
        self.sheet.reads += 1
        if self.sheet.book.app.system == "macos":
            return self._read_on_macos()
        rows = tuple(tuple(on_windows(cell) for cell in row) for row in self.held())
        return rows[0][0] if len(self) == 1 else rows

    def _read_on_macos(self):
        if self.options.get("err_to_str") and self.shape[0] > 1:
            raise TypeError("'NoneType' object is not subscriptable")
        rows = [[on_macos(cell) for cell in row] for row in self.held()]
        if self.shape[1] > 1:  # An error in the first column vanishes, and the rest of the row moves up.
            rows = [
                row[isinstance(held[0].value, Error) :] for row, held in zip(rows, self.held(), strict=True)
            ]
        return rows[0][0] if len(self) == 1 else rows[0] if len(rows) == 1 else rows

    @raw_value.setter
    def raw_value(self, data):
        values = [value for row in data for value in row] if isinstance(data, list) else [data] * len(self)
        for cell, value in zip(self.touched(), values, strict=True):
            new = (
                Cell(value or None) if cell.number_format == "@" and isinstance(value, str) else typed(value)
            )
            cell.value, cell.formula = new.value, new.formula
            cell.number_format = new.number_format if cell.number_format == "General" else cell.number_format

    @property
    def formula(self):
        rows = [[c.formula or ("" if c.value is None else str(c.value)) for c in row] for row in self.held()]
        return rows[0][0] if len(self) == 1 else tuple(map(tuple, rows))

    @formula.setter
    def formula(self, text):
        raise Refused("outside a macro, a formula is in the user's language")

    def _set_name(self, name):
        """A name of the workbook, in place of any that is spelt so."""
        if not re.fullmatch(r"[A-Za-z_][\w.]{0,254}", name) or re.fullmatch(r"(?i)[a-z]{1,3}\d+|r|c", name):
            raise Refused(f"{name} is not a name")
        self.sheet.book.defined[name] = self

    name = property(fset=_set_name)

    @property
    def number_format(self):
        codes = {in_german(cell.number_format) for row in self.held() for cell in row}
        return codes.pop() if len(codes) == 1 else None

    @number_format.setter
    def number_format(self, code):
        if code == "General":
            raise Refused("no such format")
        for cell in self.touched():
            cell.number_format = in_german(code)

    def _set_height(self, points):
        if not 0 <= points <= 409.5:
            raise Refused("no row is that tall")
        self.sheet.heights.update(dict.fromkeys(range(self.row, self.row + self.shape[0]), points))

    def _set_width(self, letters):
        self.sheet.widths.update(dict.fromkeys(range(self.column, self.column + self.shape[1]), letters))

    row_height, column_width = property(fset=_set_height), property(fset=_set_width)

    @property
    def top(self):
        return sum(self.sheet.heights.get(row, 15) for row in range(1, self.row))

    @property
    def font(self):
        self.touched()
        return Settings()

    borders = font

    @property
    def conditional_formats(self):
        return self

    def add_color_scale(self, spec):
        self.sheet.scales.append(self.address)

    def merge(self, across):
        assert across, "Only rows are merged."
        for row in self.places():
            self.sheet.merged.append((row[0], row[-1]))
            for at in row[1:]:
                self.sheet.grid[at] = Cell()

    def select(self):
        if self.sheet.book.sheets.active.name != self.sheet.name:
            raise Refused("only a cell of the active sheet can be selected")
        self.sheet.book.app.selected = f"{self.sheet.name}!{self.address.replace('$', '')}"


def opened(path, system="windows"):
    """The workbook in a new imitation of Excel, as the one whose button is pressed."""
    engine = Engine(system)
    xw.Engine(impl=engine).activate()
    book = xw.Book(impl=engine.apps[0].books.open(path))
    xw.Book(impl=AtPosition(book.app.impl.books, 0) if system == "macos" else book.impl).set_mock_caller()
    return book
