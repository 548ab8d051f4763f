"""Write docs/keys.md from the definitions of the keys: python docs/make_keys.py"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from decision.core.registry import NAMES, question
from evaluators.core.schema.params import Param, plain
from evaluators.core.schema.rows import Row, alternatives_of, keys_of, tables_of
from evaluators.core.schema.units import format_number
from evaluators.registry import MODELS, line_type
from workbooks.sheets.actuals import ACTUALS_COLUMNS
from workbooks.sheets.book import SHEETS
from workbooks.sheets.calendar import CALENDAR_COLUMNS
from workbooks.sheets.changes import ACTION_COLUMNS
from workbooks.sheets.choices import CHOICE_COLUMNS
from workbooks.sheets.demand import DEMAND_COLUMNS
from workbooks.sheets.line_columns import LINK_ORDER, YIELD
from workbooks.sheets.resources import resource_row
from workbooks.sheets.settings import MODEL, OPTIONS, PLANT_OPTIONS, VERSION
from workbooks.sheets.shift_patterns import PATTERN_COLUMNS
from workbooks.tables.headers import heading

PAGE = Path(__file__).with_name("keys.md")

_INTRODUCTION = """\
# Keys and columns

Every key of a line file, and its headers in a [workbook](workbooks.md). `python docs/make_keys.py` writes this page.

- A key is also a header, except that a network's columns on `Line` answer only to the header given.
- A plain duration is seconds in a line file, and counts in the header's unit in a sheet.
- A key *by product* takes one value, a list in the products' order, or a table by name.
- A second row for a key gives only what differs in those models.
"""
_SECTIONS = {
    "": "The line\n\nThese stand on the Settings sheet, or at the top of a line file.",
    "products": "Products",
    "stations": "Stations\n\nThese stand on the Line sheet. A line file lists them as {lists}. Where a station lists "
    "unequal `machines`, each takes a `name` (header Machine) and any key but `count`.",
    "buffers": "Buffers\n\nEach stands on the Line sheet, in the row of the station before it, or in a "
    "[further row](workbooks.md#networks) below that. Only a line file has `from`.",
    "crews": "Crews\n\nThese stand on the Crews sheet.",
    "loops": "Loops\n\nThese stand on the Loops sheet.",
    "stops": "Stop types\n\nThese stand on the Stop types sheet, with the Station and perhaps the Machine. "
    "A line file lists them as the `stops` of a station or machine.",
}


class Entry(NamedTuple):
    """What the page says about a key."""

    meaning: str
    values: str
    headers: tuple[str, ...]


Uses = dict[str, dict[Entry, list[str]]]
"""For each key, its variants, and the models or questions that have each."""


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns that are empty throughout are left out."""
    filled = [any(column) for column in zip(*rows, strict=True)]
    lines = [" | ".join(map(_escaped, compress(line, filled))) for line in (headers, *rows)]
    return f"| {lines[0]} |\n{'|---' * sum(filled)}|\n" + "".join(f"| {line} |\n" for line in lines[1:])


def _escaped(text: str) -> str:
    return text.replace("|", "\\|").replace(" * ", " \\* ")


def _entry(key: str, param: Param, default: str = "") -> Entry:
    kinds = {"integer": "whole number", "capacity": 'whole number or "unlimited"', "flag": "yes or no"}
    kind = "" if param.choices else kinds.get(param.kind, param.kind)
    bounds = re.sub(r"\b1(,000){3,}\b", lambda found: f"1e{found[0].count('0')}", param.range)
    bounds = re.sub(r"at least (.*) and at most", r"\1 to", bounds)
    values = ", ".join(part for part in (kind, bounds, "*by product*" * param.per_product) if part)
    header = heading(param)
    shown = () if key == "from" or header.casefold() == key.replace("_", " ") else (header,)
    return Entry(param.doc, f"{values}; {default}" if default else values, (*shown, *param.synonyms))


def _default(row: type[Row], table: str, key: str) -> str:
    if (table, key) == ("buffers", "name") or key in alternatives_of(row):
        return ""
    if key not in row.model_fields:
        return "default 1"
    field = row.model_fields[key]
    if field.is_required():
        return "**required**"
    value = plain(field.default)
    return "" if value is None else f"default {format_number(value) if isinstance(value, float) else value}"


def _note(uses: Uses, key: str, entry: Entry, user: str) -> None:
    uses.setdefault(key, {}).setdefault(entry, []).append(user)


def _rows(uses: Uses, everyone: Sequence[str]) -> Iterator[tuple[str, ...]]:
    for key, variants in uses.items():
        first = next(iter(variants))
        for entry, users in variants.items():
            cells = [
                cell if entry is first or cell != usual else ""
                for cell, usual in zip(entry, first, strict=True)
            ]
            who = "all" if len(users) == len(everyone) else ", ".join(users)
            yield f"`{key}`", who, cells[0], cells[1], ", ".join(cells[2])


def _shared(uses: Uses, who: str, everyone: Sequence[str]) -> str:
    return _table(("Key", who, "Meaning", "Values", "Headers"), list(_rows(uses, everyone)))


def _keys(params: Mapping[str, Param]) -> str:
    entries = {key: _entry(key, param) for key, param in params.items()}
    rows = [(f"`{key}`", *entry[:2], ", ".join(entry.headers)) for key, entry in entries.items()]
    return _table(("Key", "Meaning", "Values", "Headers"), rows)


def _line_keys() -> Iterator[str]:
    sections: dict[str, Uses] = {name: {} for name in _SECTIONS}
    lists: dict[str, list[str]] = {}
    for model in MODELS:
        kind = line_type(model)
        stops = {"stops": stop} if (stop := resource_row(kind, "stops")) else {}
        for table, row in {"": kind, **tables_of(kind), **stops}.items():
            section = "stations" if table == "machines" else table
            if section == "stations":
                lists.setdefault(table, []).append(model)
            members = tables_of(row).values() if table else ()
            owners = {key: owner for owner in (*members, row) for key in keys_of(owner)}
            for key, owner in owners.items():
                entry = _entry(key, keys_of(owner)[key], _default(owner, table, key))
                _note(sections.setdefault(section, {}), key, entry, model)
    listed = " or ".join(f"`{table}` ({', '.join(models)})" for table, models in lists.items())
    for name, uses in sections.items():
        title = _SECTIONS.get(name, name.replace("_", " ").capitalize()).format(lists=listed)
        models = [m for m in MODELS if any(m in users for found in uses.values() for users in found.values())]
        only = f"\n\nOnly {', '.join(models)} have these." * (len(models) < len(MODELS))
        yield f"## {title}{only}\n\n{_shared(uses, 'Models', models)}"


def _options() -> str:
    uses: Uses = {}
    for known in map(question, NAMES):
        for key, param in known.options.items():
            if key not in OPTIONS:
                _note(uses, key, _entry(key, param)._replace(headers=()), known.name)
    lacking = {key: [name for name in NAMES if key not in question(name).options] for key in OPTIONS}
    common = "; ".join(f"`{key}` (except {', '.join(names)})" for key, names in lacking.items())
    return (
        f"## Questions\n\nEach option is a column of the Questions sheet. Every question also takes {common}.\n\n"
        + _shared(uses, "Questions", NAMES)
    )


def page() -> str:
    sheets = [(name, ", ".join(others)) for name, others in SHEETS.items()]
    return "\n".join(
        [
            _INTRODUCTION,
            *_line_keys(),
            "## Only on the Line sheet\n",
            _keys({"link_order": LINK_ORDER, "yield": YIELD}),
            "## Settings of every model\n\nOf these, a line file holds only `model` and `format`.\n",
            _keys({"model": MODEL, "format": VERSION, **OPTIONS, **PLANT_OPTIONS}),
            _options(),
            "## Scenarios and Actions\n",
            _keys(ACTION_COLUMNS),
            "## Choices\n",
            _keys(CHOICE_COLUMNS),
            "## Calendar and Actuals\n\nOnly Calendar has overtime, and only Actuals `good`.\n",
            _keys({**ACTUALS_COLUMNS, **CALENDAR_COLUMNS}),
            "## Demand\n",
            _keys(DEMAND_COLUMNS),
            "## Shift patterns\n",
            _keys(PATTERN_COLUMNS),
            f"## Sheet names\n\n{_table(('Sheet', 'Other names'), sheets)}",
        ]
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
