"""Changes and grids as they are typed into one command-line option or one cell."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from decision.core.options import pairs
from evaluators.core import limits
from evaluators.core.errors import BadValue, shown
from evaluators.core.schema.change import Change
from evaluators.core.schema.params import split_list
from evaluators.core.schema.units import parse_number, tidy

_KEY = re.compile(r"(?:(?P<where>.+)\.)?(?P<what>[a-z_]+)\s*(?:\[(?P<product>.+)\])?", re.DOTALL)
_RANGE = re.compile(r"([^.]+(?:\.\d+)?)\s*\.\.\s*([-+]?[\d.]+%?)(?:\s+by\s+([\d.]+%?))?\s*([a-z]*)")
_WAYS = {"+": "plus", "*": "times", "": "to"}


def parse_key(text: str) -> tuple[str | None, ...]:
    """
    >>> parse_key("M1.2.cycle_time[J1]"), parse_key("policy")
    (('M1.2', 'cycle_time', 'J1'), (None, 'policy'))
    """
    key = _KEY.fullmatch(tidy(text)) if len(text) < 1000 else None
    if key is None:
        fix = 'Write WHERE.KEY, as in "B3.capacity" or "OP1.cycle_time[J1]".'
        raise BadValue(f"{shown(text)} does not name a value of the line.", fix)
    return (key["where"], key["what"], *([key["product"]] if key["product"] else []))


def key_label(key: Sequence[str | None]) -> str:
    """The text that `parse_key` reads."""
    return f"{'' if key[0] is None else f'{key[0]}.'}{key[1]}{f'[{key[2]}]' if len(key) > 2 else ''}"


def _value(text: str) -> Any:
    try:
        number = parse_number(text)
    except BadValue:
        return text
    return int(number) if re.fullmatch(r"[-+]?\d{1,15}", text) else number


def parse_scenarios(value: Any, products: Sequence[str]) -> Any:
    """Scenarios parted by "|", each an optional name and changes parted by ";".

    >>> for name, changes in parse_scenarios("Room: B1.capacity += 2; OP1.mttr *= 0.5 | B2.capacity = 9", ()).items():
    ...     print(name, "->", *changes)
    Room -> B1 capacity + 2 OP1 mttr × 0.5
    B2.capacity = 9 -> B2 capacity = 9
    """
    if not isinstance(value, str):
        return value
    scenarios = {}
    for text in filter(None, map(tidy, value.split("|"))):
        named = re.fullmatch(r"([^=]*?):(.*)", text)
        name, changes = (tidy(named[1]) if named else text), []
        for target, amount in pairs((named[2] if named else text) + ";"):
            way = target[-1] if target[-1] in "+*" else ""
            where, what, *product = parse_key(target.removesuffix(way))
            changes.append(
                Change(where, str(what), product=next(iter(product), None), **{_WAYS[way]: _value(amount)})
            )
        if name in scenarios:
            raise BadValue(f"{shown(name)} names two scenarios.", "Give each a name of its own.")
        scenarios[name] = changes
    return scenarios


def parse_grid(value: Any, products: Sequence[str]) -> Any:
    """Keys parted by ";", each with a list of values or a range that includes both ends.

    >>> parse_grid("B3.capacity=0..4 by 2; OP7.mttr=1..2 min; OP1.mttr=30, 1 min", ())
    {('B3', 'capacity'): [0, 2, 4], ('OP7', 'mttr'): ['1 min', '2 min'], ('OP1', 'mttr'): [30, '1 min']}
    """
    if isinstance(value, Mapping):
        return value
    if not isinstance(value, str):
        raise BadValue(
            f"{shown(value)} is not a grid.", 'Write it as "B3.capacity=0..9; OP7.mttr=1 min, 2 min".'
        )
    return {parse_key(key): _values(text) for key, text in pairs(value + ";")}


@dataclass(frozen=True)
class Span:
    """A range as it was typed, whose ends may carry a unit. Without a step it holds every value that its key takes."""

    low: Any
    high: Any
    step: Any = None


def parse_space(value: Any, products: Sequence[str]) -> Any:
    """Like a grid, except that a range stays a range.

    >>> parse_space("OP7.mttr=1..2.5 min; policy=wip, cyclic", ())
    {('OP7', 'mttr'): Span(low='1 min', high='2.5 min', step=None), (None, 'policy'): ['wip', 'cyclic']}
    """
    if isinstance(value, Mapping):
        return value
    if not isinstance(value, str):
        raise BadValue(
            f"{shown(value)} is not a space.", 'Write it as "B3.capacity=0..9; OP7.mttr=1..2 min".'
        )
    space: dict[Any, Any] = {}
    for key, text in pairs(value + ";"):
        if parse_key(key) in space:
            raise BadValue(f"It names {key} twice.", "Put all its values in one list.")
        span = _RANGE.fullmatch(text) if len(text) < 200 else None
        ends = (
            [part and _value(f"{part.strip()} {span[4]}".strip()) for part in span.groups()[:3]]
            if span
            else []
        )
        space[parse_key(key)] = Span(*ends) if span else _values(text)
    return space


def _values(text: str) -> list[Any]:
    span = _RANGE.fullmatch(text) if len(text) < 200 else None
    if span is None:
        return [_value(item) for item in split_list(text)]
    first, last, step = parse_number(span[1]), parse_number(span[2]), parse_number(span[3] or 1)
    if step <= 0 or last < first or (last - first) / step >= limits.SWEEP_POINTS:
        fix = f'Count upwards in at most {limits.SWEEP_POINTS:,} steps, as in "0..10 by 2".'
        raise BadValue(f"{shown(text)} is not a usable range.", fix)
    numbers = [f"{first + k * step:.12g}" for k in range(int((last - first) / step + 1e-9) + 1)]
    return [f"{number} {span[4]}" if span[4] else _value(number) for number in numbers]
