"""The options of a capacity plan that can be typed as one cell."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from decision.capacity.entries import is_unlimited
from decision.core.options import by_name, pairs
from decision.core.shifts import parse_hours
from evaluators.core.errors import BadValue, shown
from evaluators.core.schema.fields import SHARE
from evaluators.core.schema.params import Param, native, parse_name, split_list

MOST_HOURS = 1e6

PARTS = Param("Demand", "number", "Good parts that are wanted.", low=0, high=1e15)
COST = Param("Overtime cost", "number", "", low=0, high=1e15)
_SPAN = Param("Hours", "number", "", low=0, high=MOST_HOURS, hint='Enter hours such as 40, or "450 min".')


def hours_in(value: Any) -> float:
    hours: float = _SPAN.parse_one(parse_hours(value))
    return hours


def limit_in(value: Any) -> float:
    return MOST_HOURS if is_unlimited(value) else hours_in(value)


def _product_list(value: Any) -> list[str]:
    listed = split_list(value) if isinstance(value, str) else native(value)
    if not isinstance(listed, list | tuple | set | frozenset):
        raise BadValue(f"{shown(value)} is not a list of products.", 'List their names, as in "A, B".')
    return [parse_name(name) for name in listed]


def _makes(value: Any, products: Sequence[str]) -> dict[str, list[str]]:
    given = dict(pairs(value)) if isinstance(value, str) else value
    if not hasattr(given, "items"):
        raise BadValue(f"{shown(value)} names no line.", 'Write {"North": ["A", "B"]}, or "North=A, B".')
    return {parse_name(line): _product_list(names) for line, names in given.items()}


DEMAND = by_name(
    Param("Demand", "number", 'Good parts wanted in one period, in place of a Demand sheet: "A=900; B=400".'),
    PARTS.parse_one,
)
HOURS = by_name(
    Param("Hours", "number", "Hours in each period, in place of a Calendar sheet. One value, or by line."),
    hours_in,
)
OVERTIME = by_name(
    Param("Overtime", "number", "The most hours that may be added in each period. One value, or by line."),
    limit_in,
)
OVERTIME_COST = by_name(
    Param("Overtime cost", "number", "The cost of an hour of overtime. One value, or by line."),
    COST.parse_one,
)
MAKES = Param(
    "Makes",
    "text",
    'What lines may make, as in "North=A, B; South=B". By default, every product that they list.',
    custom=_makes,
)
MIX = by_name(
    Param(
        "Mix",
        "text",
        'A company-wide mix to make as much of as possible, in place of demand: "A=60%; B=40%".',
    ),
    SHARE.parse_one,
)
BALANCE = Param("Balance", "flag", "Load the lines evenly, and not for the fewest hours in all.")
MEET_DEMAND = Param(
    "Meet demand", "flag", "Meet the demand even where that costs more than the margin that it earns."
)
STOCK_OPTIONS = {
    "holding_cost": by_name(
        Param(
            "Holding cost",
            "number",
            "The cost of a part in stock at a period's end. One value, or by product.",
        ),
        COST.parse_one,
    ),
    "opening_stock": by_name(
        Param("Opening stock", "number", 'Parts in stock at the start, by product: "A=500; B=200".'),
        PARTS.parse_one,
    ),
    "max_stock": by_name(
        Param("Max stock", "number", "The most parts in stock at a period's end. One total, or by product."),
        lambda value: math.inf if is_unlimited(value) else PARTS.parse_one(value),
    ),
}
"""Any of them allows building ahead."""


def _patterns(value: Any, products: Sequence[str]) -> dict[str, Mapping[str, Any]]:
    fix = 'Write {"2 shifts": {"hours": 80, "cost": 41000}}, or "1 shift=40 h for 22000; 2 shifts=80 h for 41000".'
    if isinstance(value, str):
        typed = {name: re.split(r"\s+(?:for|at)\s+", text) for name, text in pairs(value + ";")}
        value = {name: dict(zip(("hours", "cost"), own, strict=False)) for name, own in typed.items()}
    elif hasattr(value, "columns"):
        value = value.to_dict("index" if "hours" in value.columns else "dict")
    if not isinstance(value, Mapping) or not value:
        raise BadValue(f"{shown(value)} names no pattern.", fix)
    for name, own in value.items():
        if not isinstance(own, Mapping) or set(own) != {"hours", "cost"}:
            raise BadValue(f"{shown(name)} needs its hours and its cost, and nothing else.", fix)
    return {parse_name(name): own for name, own in value.items()}


SHIFT_PATTERNS = Param(
    "Shift patterns",
    "text",
    'In place of the Shift patterns sheet: "1 shift=40 h for 22000; 2 shifts=80 h for 41000".',
    custom=_patterns,
)
