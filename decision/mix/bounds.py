"""The bounds on shares and the margins: from the arguments, or else from the line's products."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from decision.mixes import percent
from decision.options import by_name, check_names, parsed
from evaluators.core.errors import BadValue, Fault, InputError, refusal, shown
from evaluators.core.line import Line
from evaluators.core.params import Param

Range = tuple[float | None, float | None]

SHARE = Param("Share", "fraction", "", low=0, high=1, hint='Enter a share from 0 to 1, or one such as "30%".')
_BETWEEN = re.compile(r"\.\.+|…|:|–|\bto\b|(?<=[\d%\s])-")
_SLACK = 1e-9


def _range(value: Any) -> Range:
    """A pair, a text that holds one, or one share that is then fixed. An end may be missing.

    >>> _range("10%-70%"), _range("..0.4"), _range(0.25), _range((0.1, None))
    ((0.1, 0.7), (None, 0.4), (0.25, 0.25), (0.1, None))
    """
    ends = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(ends, str):
        ends = [end.strip() or None for end in _BETWEEN.split(ends)]
        ends = ends if len(ends) > 1 else value
    if not isinstance(ends, list | tuple):
        return (SHARE.parse_one(ends),) * 2
    if len(ends) != 2:
        raise BadValue(f"{shown(value)} is not a range.", 'Give the least and the most, as in "10%..70%".')
    low, high = (None if end is None else SHARE.parse_one(end) for end in ends)
    return low, high


BOUNDS = by_name(
    Param("Bounds", "text", 'The least and the largest share, for all or by product: "A=10%..70%; B=..50%".'),
    _range,
)
MARGINS = by_name(
    Param("Margins", "number", 'Money earned on each good part: "A=120; B=95".', low=-1e15, high=1e15)
)


def by_product(option: str, param: Param, value: Any, products: Sequence[str]) -> Mapping[str, Any]:
    """An option that is by name, or one value for all, as a mapping over known products."""
    given = {} if value is None else parsed(option, param, value)
    if not isinstance(given, Mapping):
        return dict.fromkeys(products, given)
    check_names(option, given, products, "product")
    return given


def margins_of(line: Line, margins: Any, *, required: bool = False) -> tuple[float, ...] | None:
    """Each product's margin. None if some are unknown, which is an error once any is given or `required`."""
    given = by_product("margins", MARGINS, margins, line._names("products"))
    found = {row.name: given.get(row.name, row.margin) for row in line._rows("products")}
    missing = [name for name, margin in found.items() if margin is None]
    if missing and (given or required):
        raise refusal(
            "margins", f"There is no margin for {', '.join(missing[:20])}.", "Give one for every product."
        )
    return None if missing or not found else tuple(found.values())


@dataclass(frozen=True)
class _Bound:
    product: str
    share: float
    key: str
    """`min_share` or `max_share`."""
    given: bool
    """Whether it is an argument, and not the line's own."""

    def __str__(self) -> str:
        side = "lower bound" if self.key == "min_share" else "upper bound"
        return f"{self.product}'s {side if self.given else self.key} of {100 * self.share:.6g}%"


def bounds_of(line: Line, bounds: Any) -> tuple[list[float], list[float]]:
    """Each product's least and largest share. Bounds that no mix can keep are an error that names them."""
    given = by_product("bounds", BOUNDS, bounds, line._names("products"))
    lows: list[_Bound] = []
    highs: list[_Bound] = []
    for row in line._rows("products"):
        ends = zip(given.get(row.name, (None, None)), ("min_share", "max_share"), (0.0, 1.0), strict=True)
        for (share, key, widest), side in zip(ends, (lows, highs), strict=True):
            known = (value for value in (share, getattr(row, key), widest) if value is not None)
            side.append(_Bound(row.name, next(known), key, share is not None))
    if faults := list(_clashes(lows, highs)):
        raise InputError(faults)
    return [bound.share for bound in lows], [bound.share for bound in highs]


def _clashes(lows: Sequence[_Bound], highs: Sequence[_Bound]) -> Iterator[Fault]:
    for low, high in zip(lows, highs, strict=True):
        if low.share > high.share:
            yield _clash([low, high], "the least is above the largest", "Lower the one or raise the other.")
    culprits: list[_Bound] = []
    for low in sorted(lows, key=lambda bound: -bound.share):
        culprits.append(low)
        if (total := math.fsum(bound.share for bound in culprits)) > 1 + _SLACK:
            yield _clash(
                culprits, f"they add up to {100 * total:.6g}%", "Lower them to 100% in all, or less."
            )
            break
    if (total := math.fsum(bound.share for bound in highs)) < 1 - _SLACK:
        yield _clash(highs, f"they add up to only {100 * total:.6g}%", "Raise them to 100% in all, or more.")


def _clash(bounds: Sequence[_Bound], why: str, fix: str) -> Fault:
    named = [str(bound) for bound in bounds[:8]] + [f"{len(bounds) - 8} more"] * (len(bounds) > 8)
    place = "bounds" if any(bound.given for bound in bounds) else "products"
    return Fault(place, f"{', '.join(named[:-1])} and {named[-1]} clash: {why}.", fix)


def range_text(low: float, high: float) -> str:
    return percent(low) if low == high else f"{percent(low)} to {percent(high)}"
