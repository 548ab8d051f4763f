"""Input sheets as plain data, with cells that read back as exactly the values that were written."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

from evaluators.core.errors import BadValue
from evaluators.core.schema.params import Param, plain
from evaluators.core.schema.units import SECONDS
from workbooks.files.cells import CELL_TEXT
from workbooks.tables.headers import heading
from workbooks.tables.values import converted

Cell = str | float | int | datetime | timedelta | None
Kind = Literal["any", "text", "number", "whole", "percent"]

_KINDS: dict[str, Kind] = {"fraction": "percent", "integer": "whole", "capacity": "whole"}


@dataclass(frozen=True)
class Validation:
    """How an input cell is shown, and what Excel lets a user type into it."""

    kind: Kind = "any"
    low: float | None = None
    high: float | None = None
    or_text: bool = False
    """Text such as "4.5 min" or "unlimited" may stand in place of the number."""
    choices: Sequence[str] = ()
    """A drop-down list."""
    open: bool = False
    """The list only suggests."""
    message: str = ""
    """Shown when an entry is refused."""


@dataclass(frozen=True)
class InputColumn:
    header: str
    note: str = ""
    rule: Validation | None = field(default_factory=Validation)
    """None for a column that only explains, and takes no input."""
    optional: bool = False
    """Offered in a workbook, with nothing in it yet."""
    folded: bool = False
    """Hidden until the "+" above the headers is pressed."""


@dataclass(frozen=True)
class InputSheet:
    """A table whose header is in row 1."""

    name: str
    columns: Sequence[InputColumn]
    rows: Sequence[Sequence[Cell]]
    rules: Mapping[tuple[int, int], Validation] = field(default_factory=dict)
    """Rules of single cells, by their position in `rows`."""
    spare_rows: int = 0
    """Empty rows below the table that are marked for input too."""


def column_for(param: Param, product: str | None = None, unit: str | None = None) -> InputColumn:
    """The column of a key. `unit` replaces the key's usual one."""
    note = param.doc
    if param.kind == "duration":
        note += ' A cell may carry its own unit, as in "4.5 min".'
    elif param.range and not param.choices:
        note += f" Allowed: {param.range}."
    if param.per_product and product is None:
        note += (
            f' If it depends on the product, use a column for each, headed as "{heading(param, "A", unit)}".'
        )
    return InputColumn(heading(param, product, unit), note, validation_for(param, unit))


def validation_for(param: Param, unit: str | None = None) -> Validation:
    if param.choices or param.kind == "flag":
        choices = param.choices or ("yes", "no")
        return Validation(choices=choices, message=f"Choose one of: {', '.join(choices)}.")
    if param.kind in ("text", "names"):
        return Validation("text")
    scale = SECONDS.get(param.unit if unit is None else unit, 1.0) if param.kind == "duration" else 1.0
    low = param.above if param.low is None else param.low
    high = param.below if param.high is None else param.high
    return Validation(
        _KINDS.get(param.kind, "number"),
        None if low is None else low / scale,
        None if high is None else high / scale,
        or_text=param.kind in ("duration", "capacity") or param.custom is not None,
        message=param.fix,
    )


def unit_for(param: Param, values: Iterable[Any]) -> str:
    """The key's usual unit, unless a duration would be a long or inexact number in it: then seconds."""
    if param.kind != "duration":
        return param.unit
    scale = SECONDS[param.unit or "s"]
    fits = all(round(value / scale, 6) * scale == value for value in values if isinstance(value, int | float))
    return param.unit if fits and param.unit else "s"


def cell_for(value: Any, param: Param, unit: str | None, products: Sequence[str] = ()) -> Cell:
    """A value in line-file form as a cell under a header with this unit. With None, the cell states its own."""
    value = plain(value.tolist() if hasattr(value, "tolist") else value)
    if hasattr(value, "total_seconds"):
        value = value.total_seconds()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | Mapping):
        return _listed(value, param, products)
    if param.kind != "duration" or not isinstance(value, int | float):
        cell: Cell = value
        return cell
    if unit is None:
        own = unit_for(param, [value])
        return f"{number_text(cell_for(value, param, own))} {own}"
    return value if unit == "s" else round(value / SECONDS[unit], 6)


def number_text(number: Any) -> str:
    """The shortest text that gives the number back."""
    return repr(number).removesuffix(".0") if isinstance(number, float) else str(number)


def _listed(value: list[Any] | Mapping[str, Any], param: Param, products: Sequence[str]) -> str:
    """A list or table as people type it. Where odd names would make that ambiguous, it is JSON."""

    def text(item: Any) -> str:
        return number_text(cell_for(item, param, None))

    if isinstance(value, Mapping):
        typed = "; ".join(f"{name}={text(item)}" for name, item in value.items())
    elif value and isinstance(value[0], list):
        pairs = (
            f"{source}>{target} {text(item)}"
            for source, row in zip(products, value, strict=False)
            for target, item in zip(products, row, strict=False)
            if item
        )
        typed = "; ".join(pairs)
    else:
        typed = (", " if param.kind == "names" else "; ").join(map(text, value))
    if param.per_product and isinstance(value, list):
        return typed
    with suppress(BadValue):
        if typed and param.parse(converted(typed, param), products) == param.parse(value, products):
            return typed
    return json.dumps(value, ensure_ascii=False)


def pieces(cell: Cell) -> list[Cell]:
    """A cell, and the cells to its right in which a very long text goes on."""
    if not isinstance(cell, str) or len(cell) < CELL_TEXT:
        return [cell]
    # A text that fills its last cell to the brim is followed by an empty one, which ends it.
    return [cell[start : start + CELL_TEXT] or None for start in range(0, len(cell) + 1, CELL_TEXT)]
