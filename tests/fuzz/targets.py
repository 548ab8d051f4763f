"""Functions that turn any bytes into input for a reader. Only an `InputError` may come out of the reader.

`run.py` drives them with atheris, and `test_seeded.py` with Hypothesis.
"""

import copy
import io
import json
import math
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cache

import tomli_w

from evaluators.core.errors import BadValue, InputError
from evaluators.core.schema.line import example_of
from evaluators.core.schema.rows import keys_of, tables_of
from evaluators.core.schema.units import parse_duration, parse_number
from evaluators.registry import MODELS, line_type, make_line
from tests.workbooks.grids import Grid
from workbooks.files.cells import Percent, Source, error_cell
from workbooks.files.delimited import delimited_sheets
from workbooks.files.line_files import parsed_text
from workbooks.files.text import decoded
from workbooks.files.xlsx import xlsx_sheets
from workbooks.run.checking import check
from workbooks.sheets.book import Book
from workbooks.templates.csv_file import csv_bytes
from workbooks.templates.workbook import template_sheets
from workbooks.templates.xlsx_file import xlsx_bytes

NUMBERS = [0.0, 1.0, -1.0, 0.5, 2.0, 2.6, 100.0, 501.0, 1e-320, 1e-9, 1e9, 1e308, math.inf, math.nan]
TEXTS = [
    *(
        "",
        " ",
        "-",
        "#",
        "Total",
        "unlimited",
        "4.5 min",
        "1:30",
        "1,234",
        "1.234",
        "4,5",
        "95%",
        "$5",
        "5; 6",
        "[]",
    ),
    *(
        "[[1]]",
        '{"a": null}',
        "*>* 1 s",
        "Weld",
        "B1",
        "Part",
        "Sedan",
        "Hub",
        "Small",
        "all",
        "clock",
        "\ud800",
    ),
    *(
        "Station",
        "Machine",
        "Count",
        "Availability (%)",
        "Rate (1/min)",
        "CT (mm:ss)",
        "Cycle time: Part (s)",
        "min",
    ),
    *(
        "Changeover Part (h)",
        "Share",
        "Sequence",
        "Priority",
        "Work",
        "Unit",
        "Value (%)",
        "set to",
        "add",
        "times",
    ),
    *(
        "Locked",
        "Grid",
        "Scenarios",
        "Bounds",
        "Start",
        "Max capacity",
        "B1=2",
        "sweep",
        "mix",
        "transient",
        *MODELS,
    ),
]
CELLS = [None, True, Percent(0.5), timedelta(0), timedelta(1), datetime(1900, 1, 1), datetime(2026, 1, 1)]
CELLS += [error_cell("#N/A"), *NUMBERS, *TEXTS]
VALUES = [None, True, 0, 3, 10**400, date(2026, 1, 1), [], {}, [None], [[]], [{}], [1, 2], [[0, 1], [1, 0]]]
VALUES += [{"name": "X"}, [{"name": "X"}], {"Part": 1}, {"Part": {"Part": []}}, {1: 2}, *NUMBERS, *TEXTS]


class Choices:
    """Picks that the fuzzer's bytes steer."""

    def __init__(self, data):
        self.left = list(data[::-1])

    def among(self, items):
        return items[self.left.pop() % len(items) if self.left else 0]

    def value(self, usual):
        if self.among(range(8)) < 7:
            return copy.deepcopy(self.among(usual))
        return bytes(self.among(range(256)) for _ in range(self.among(range(12)))).decode(errors="replace")


def durations(data):
    for parse in (parse_number, parse_duration):
        with suppress(BadValue):
            assert math.isfinite(parse(data.decode(errors="replace")))


def _checked(name, sheets):
    with suppress(InputError):
        check(Book(Source(name, sheets())))


def csv_files(data):
    _checked("a.csv", lambda: delimited_sheets("a.csv", data))


def xlsx_files(data):
    with suppress(InputError):
        for sheet in xlsx_sheets("a.xlsx", data):
            list(sheet.rows())


@cache
def _parts():
    with zipfile.ZipFile(
        io.BytesIO(xlsx_bytes([replace(_template("multijob")[1], spare_rows=0)]))
    ) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name.endswith((".xml", ".rels"))}


def xlsx_parts(data):
    """A sound archive in which one part is replaced, as a checksum would stop most changes of the bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for position, (name, content) in enumerate(_parts().items()):
            archive.writestr(name, data[1:] if data[:1] == bytes([position]) else content)
    xlsx_files(stream.getvalue())


@cache
def _template(model):
    return template_sheets(model)


def tables(data):
    """A template in which some cells are replaced."""
    choices = Choices(data)
    sheets = {
        plan.name: [
            [float(cell) if isinstance(cell, int) else cell for cell in row] + [None]
            for row in ([column.header for column in plan.columns], *plan.rows, [None] * len(plan.columns))
        ]
        for plan in _template(choices.among(MODELS))
    }
    while choices.left:
        row = choices.among(choices.among(list(sheets.values())))
        row[choices.among(range(len(row)))] = choices.value(CELLS)
    _checked("book", lambda: [Grid(name, rows) for name, rows in sheets.items()])


def line_files(data):
    for name in ("a.json", "a.toml"):
        with suppress(InputError):
            make_line(parsed_text(name, decoded(name, data)))


def _containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from _containers(item)


def lines(data):
    """An example line in which some values are replaced. If it still loads, its own dictionary loads as the same."""
    choices = Choices(data)
    kinds = [line_type(choices.among(MODELS))]
    line = copy.deepcopy(dict(example_of(kinds[0])))
    for kind in kinds:
        kinds += tables_of(kind).values()
    keys = sorted({key for kind in kinds for key in (*keys_of(kind), *tables_of(kind))} | {"model", "format"})
    while choices.left:
        holder = choices.among(list(_containers(line)))
        if isinstance(holder, dict):
            holder[choices.among([*holder, *keys])] = choices.value(VALUES)
        elif holder:
            holder[choices.among(range(len(holder)))] = choices.value(VALUES)
    try:
        loaded = make_line(line)
    except InputError:
        return
    assert make_line(loaded.to_dict()) == loaded


def seeds(target):
    """Valid inputs to start from."""

    examples = [example_of(line_type(model)) for model in MODELS]
    return {
        durations: lambda: [b"1 h 30 min", b"0:01:30,5", b"1.234,5", b"95%", b"-1e3 ms"],
        csv_files: lambda: [csv_bytes(_template(model)) for model in MODELS],
        xlsx_files: lambda: [xlsx_bytes(_template("plant")[:1])],
        xlsx_parts: lambda: [
            bytes([position]) + content for position, content in enumerate(_parts().values())
        ],
        line_files: lambda: [
            dump(line).encode() for line in examples for dump in (json.dumps, tomli_w.dumps)
        ],
    }.get(target, lambda: [bytes([position]) for position in range(len(MODELS))])()


TARGETS = {
    target.__name__: target
    for target in (durations, csv_files, xlsx_files, xlsx_parts, tables, line_files, lines)
}
