"""The Questions sheet: a question in each row, and a column for each option."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import Any

from decision.core.registry import NAMES, question
from evaluators.core.errors import BadValue, Fault, refusal, shown, suggestion
from evaluators.core.schema.params import Param
from workbooks.files.cells import Row, Sheet, Value
from workbooks.tables.columns import Column
from workbooks.tables.header_units import rate_in
from workbooks.tables.headers import Vocabulary
from workbooks.tables.names import folded, misspelt
from workbooks.tables.reading import SheetReading
from workbooks.tables.table import Table, find_table, retyped
from workbooks.tables.values import as_typed, is_blank

_MOST_ROWS = _MOST_COLUMNS = 200
_ANY_NUMBER = Param("Option", "number", "")
_RESULT_UNIT = re.compile(
    r"[(\[]((parts|jobs|units|pcs) ?(/|per) ?(h|hour|slot|shift|day|week)|jph)[)\]]", re.IGNORECASE
)
"""A target counts in the unit of its question's result, which people like to add to the header."""


def _question_name(value: Any, _: Any) -> str:
    """The command's name, from that or from the question's label or its function's name."""
    typed = folded(value).removesuffix("s") if isinstance(value, str) else ""
    for name in NAMES:
        if typed == folded(name).removesuffix("s"):
            return name
    for known in map(question, NAMES):
        if typed in (folded(text).removesuffix("s") for text in (known.label, known.function.__name__)):
            return known.name
    raise BadValue(f"{shown(value)} is not a question.", suggestion(value, NAMES))


QUESTION = Param(
    "Question",
    "choice",
    "What to work out. Give its options in the columns to the right, and add a column for any other option.",
    choices=NAMES,
    synonyms=("command", "analysis"),
    custom=_question_name,
)


@dataclass(frozen=True)
class Asked:
    """A question with its checked options."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    place: str = ""
    """The cell that asks it, if one does."""
    cells: dict[str, tuple[str, Value]] = field(default_factory=dict)
    """For each option that has a column: its cell, and what is typed there."""
    rates: dict[str, Any] = field(default_factory=dict)
    """The options that are rates and have no unit from a header, as typed."""


def read_questions(sheet: Sheet, faults: list[Fault], readings: list[SheetReading]) -> list[Asked]:
    """The questions in order. One whose options have faults is listed without those options."""
    table = find_table(sheet, {"question": QUESTION}, required=("question",))
    asking = table.columns[0]
    listed = list(islice(table.rows(), _MOST_ROWS + 1))
    if len(listed) > _MOST_ROWS:
        raise refusal(sheet.name, f"It asks more than {_MOST_ROWS} questions.", "Ask fewer, or use a sweep.")
    asked = []
    used: dict[int, Column] = {}
    for number, row in listed:
        if name := table.parsed(number, row, asking, faults):
            columns = _option_columns(table, name)
            asked.append(_asked(table, number, row, name, columns, faults))
            faults += _misplaced(table, number, row, name, columns)
            used |= {column.index: column for column in columns}
    faults += table.overflows()
    table.columns += used.values()
    readings.append(table.reading("Questions", {"questions": len(asked)}))
    return asked


def _option_columns(table: Table, name: str) -> list[Column]:
    options = question(name).options
    vocabulary = Vocabulary(options)
    columns = []
    for index, header in enumerate(table.headers[:_MOST_COLUMNS]):
        meanings = vocabulary.meanings(_RESULT_UNIT.sub("", header))
        if rate := rate_in(header):
            rates = [m for m in vocabulary.meanings(rate[1]) if options[m.key].rate]
            meanings = [replace(meaning, unit=rate[0].name) for meaning in rates] or meanings
        if meanings and index != table.columns[0].index:
            columns.append(Column(index, header, meanings[0].key, options[meanings[0].key], meanings[0].unit))
    return columns


def _asked(
    table: Table, number: int, row: Row, name: str, columns: list[Column], faults: list[Fault]
) -> Asked:
    asked = Asked(name, place=table.sheet.place(number, table.columns[0].index))
    for column in columns:
        place, typed, raw = table.sheet.place(number, column.index), row[column.index], None
        asked.cells.setdefault(column.key, (place, None))
        try:
            if (raw := table.value(row, column)) is None:
                continue
            if column.key in asked.options:
                raise BadValue(f"It is also given in {asked.cells[column.key][0]}.", "Keep one of the two.")
            asked.options[column.key] = column.param.parse(raw)
            asked.cells[column.key] = place, typed
            if column.param.rate and not column.unit:
                asked.rates[column.key] = typed
        except BadValue as error:
            for bad in (error, *error.also):
                faults.append(
                    Fault(place, retyped(bad.problem, raw, typed), bad.fix, f"{name}, {column.key}")
                )
    return asked


def _misplaced(table: Table, number: int, row: Row, name: str, own: list[Column]) -> Iterator[Fault]:
    """The filled cells of a row under a misspelt option, or under an option of other questions only."""
    taken = {column.index for column in (*own, *table.columns)}
    labels = [param.label for param in question(name).options.values()]
    for index, header in enumerate(table.headers[:_MOST_COLUMNS]):
        if not header or index in taken or is_blank(row[index], _ANY_NUMBER):
            continue
        bare = _RESULT_UNIT.sub("", header).strip()[:100]
        if takers := _takers(bare):
            fix = f"Clear the cell, or ask one of: {', '.join(takers)}."
        elif near := misspelt(bare.partition("(")[0], labels):
            fix = f'Did you mean "{near}"?'
        else:
            continue
        problem = f"{as_typed(row[index])} cannot be used, as {name} has no option {shown(header)}."
        yield Fault(table.sheet.place(number, index), problem, fix, name)


@lru_cache(maxsize=_MOST_COLUMNS)
def _takers(header: str) -> list[str]:
    """The questions that have the option."""
    return [name for name in NAMES if Vocabulary(question(name).options).meanings(header)]
