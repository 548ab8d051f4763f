"""A recommendation's changes as rows that the `Scenarios` sheet takes as they are."""

from __future__ import annotations

from functools import cache
from typing import Any

from evaluators.core.change import Change
from evaluators.core.params import plain
from evaluators.core.report import Cell, Column, Report, Table
from evaluators.core.rows import Row, keys_of, tables_of
from evaluators.registry import MODELS, line_type

TITLE = "The recommendation as a scenario"
HEADERS = ("Name", "Where", "What", "Product", "How", "Value")


def changes_table(report: Report) -> Table:
    note = "To try it with other changes, copy these rows to the Scenarios sheet."
    rows = [_row(report.title, change) for change in report.changes]
    return Table(TITLE, [Column(header, "text") for header in HEADERS], rows, note)


def _row(name: str, change: Change) -> tuple[Cell, ...]:
    ways = (("set to", change.to), ("add", change.plus), ("multiply by", change.times))
    how, value = next(way for way in ways if way[1] is not None)
    seconds = change.times is None and change.what in _durations()
    return name, change.where, change.what, change.product, how, _typed(value, seconds)


def _typed(value: Any, seconds: bool) -> Cell:
    """A value as a user would type it. In a sheet, a duration without its unit is an error."""
    value = plain(value.tolist() if hasattr(value, "tolist") else value)
    if hasattr(value, "total_seconds"):
        return _typed(value.total_seconds(), True)
    if isinstance(value, list):
        return "; ".join(str(_typed(item, seconds)) for item in value)
    if isinstance(value, str | bool):
        return value
    return f"{value:.12g} s" if seconds else value


@cache
def _durations() -> set[str]:
    """The keys that hold a duration. A key means the same in every model."""
    kinds: list[type[Row]] = [line_type(model) for model in MODELS]
    for kind in kinds:
        kinds += tables_of(kind).values()
    return {key for kind in kinds for key, param in keys_of(kind).items() if param.kind == "duration"}
