"""The `Shift patterns` sheet: what a capacity plan may choose from, in place of the calendar's hours."""

from __future__ import annotations

from dataclasses import replace

from decision.capacity.entries import Entry
from decision.capacity.options import COST, hours_in
from decision.core.labels import label_key
from evaluators.core.errors import Fault, InputError, raise_faults, shown
from evaluators.core.schema.params import Param
from workbooks.sheets.book import Book
from workbooks.sheets.demand import PERIOD, line_named
from workbooks.sheets.settings import format_hint
from workbooks.tables.dates import periods_of
from workbooks.tables.names import is_total
from workbooks.tables.table import find_table

PATTERN_COLUMNS = {
    "name": Param(
        "Pattern",
        "text",
        'Its name, such as "2 shifts".',
        synonyms=("shift pattern", "name", "shifts", "shift model"),
    ),
    "hours": Param(
        "Hours",
        "number",
        "The working hours that it gives a line in one period.",
        synonyms=("working hours", "hours per period", "hours per week", "hours per month"),
        custom=lambda value, products: hours_in(value),
    ),
    "cost": replace(
        COST,
        label="Cost",
        doc="What it costs for one line and period.",
        synonyms=(
            "cost per period",
            "cost per week",
            "cost per month",
            "shift cost",
            "labour cost",
            "labor cost",
        ),
    ),
    "line": Param("Line", "text", "The line that may work it. By default every one.", synonyms=("plant",)),
    "period": replace(PERIOD, doc="The period in which it may be worked. By default every one."),
}
_WHOLE_COST = replace(
    PATTERN_COLUMNS["cost"], kind="integer", custom=lambda value, products: COST.parse_one(value)
)
"""Read as counts are, so that the text 2.000 is two thousand. It may still have decimals."""
_NEEDED = ("name", "hours", "cost")


def read_shift_patterns(book: Book) -> dict[str, dict[str, list[Entry]]] | None:
    sheet = book.sheet("Shift patterns")
    if sheet is None:
        return None
    if book.settings.stamp == 1:
        book.warn([f"{sheet.name}: The sheet is not used. {format_hint('it')}"])
        return None
    try:
        table = find_table(sheet, PATTERN_COLUMNS | {"cost": _WHOLE_COST}, required=_NEEDED)
    except InputError as error:
        if book.sheet("Calendar") is None:
            raise
        # Many plants keep a rota under this name.
        book.warn([f"{sheet.name}: The sheet is not used. {error.faults[0].problem}"])
        return None
    rows, when = list(table.rows()), table.column("period")
    periods = periods_of([row[when.index] if when else None for _, row in rows])
    patterns: dict[str, dict[str, list[Entry]]] = {}
    faults: list[Fault] = []
    spellings: dict[str, str] = {}
    for (number, row), (period, _) in zip(rows, periods, strict=True):
        known = len(faults)
        own = {key: table.parsed(number, row, table.column(key), faults) for key in (*_NEEDED, "line")}
        places = {column.key: sheet.place(number, column.index) for column in table.columns}
        name = spellings.setdefault(label_key(own["name"] or ""), own["name"])
        if name and is_total(name):
            book.warn([f"{places['name']}: The row {shown(name)} is not used."])
            continue
        if len(faults) == known:
            faults += [
                Fault(places[key], "It is empty.", PATTERN_COLUMNS[key].doc)
                for key in _NEEDED
                if own[key] is None
            ]
        for key, entries in patterns.setdefault(name, {"hours": [], "cost": []}).items():
            entries.append(Entry(line_named(book, own["line"]), period or None, own[key], places[key]))
    raise_faults(faults + table.overflows())
    book.add_reading(table.reading("Shift patterns", {"patterns": len(patterns)}))
    return patterns or None
