"""What building ahead needs to know: the store, and the order of the periods in time."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from decision.capacity.entries import Entry, label
from decision.capacity.options import STOCK_OPTIONS
from decision.capacity.periods import labels_of
from decision.core.labels import listed
from decision.core.options import parsed
from evaluators.core.errors import Fault, shown, suggestion

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LAST_OF_A_YEAR = (4, 12, 13, 52, 53)


@dataclass(frozen=True)
class Store:
    """All but `total` are by product."""

    holding_cost: tuple[float, ...]
    opening: tuple[float, ...]
    most: tuple[float, ...]
    total: float = math.inf

    @classmethod
    def empty(cls, products: int, total: float) -> Store:
        return cls((0.0,) * products, (0.0,) * products, (math.inf,) * products, total)


def store_of(
    options: Mapping[str, Any], products: Sequence[str], known: Sequence[str], faults: list[Fault]
) -> Store | None:
    """None where no option allows building ahead."""
    given = {
        key: parsed(key, param, options[key])
        for key, param in STOCK_OPTIONS.items()
        if options[key] is not None
    }
    if not given:
        return None

    def by_product(key: str, default: float) -> tuple[float, ...]:
        value = given.get(key, default)
        if not isinstance(value, Mapping):
            return (value,) * len(products)
        named = {label(name, key): amount for name, amount in value.items()}
        unknown = [name for name in named if name not in known and name not in products]
        faults.extend(
            Fault(key, f"{shown(name)} is not a product.", suggestion(name, known or products))
            for name in unknown
        )
        if key == "holding_cost" and not unknown and (lacking := [p for p in products if p not in named]):
            faults.append(
                Fault(key, f"There is none for {listed(lacking, 10)}.", "Give one for every product.")
            )
        return tuple([named.get(name, default) for name in products])

    opening = given.get("opening_stock")
    if opening and not isinstance(opening, Mapping) and len(products) > 1:
        fix = f'Give it by product, as in "{products[0]}={opening:g}".'
        faults.append(Fault("opening_stock", f"{opening:g} names no product.", fix))
    total = math.inf if isinstance(given.get("max_stock"), Mapping) else given.pop("max_stock", math.inf)
    return Store(
        by_product("holding_cost", 0.0),
        by_product("opening_stock", 0.0),
        by_product("max_stock", math.inf),
        total,
    )


def in_time_order(wanted: Sequence[Entry]) -> list[str]:
    """The periods as each product lists them, unless their dates or numbers say otherwise.

    >>> def order(*periods):
    ...     return in_time_order([Entry("A", period, 1, "") for period in periods])
    >>> order("W10", "W9", "W11"), order("W52", "W1"), order("Mar", "Jan"), order("Peak", "Lull")
    (['W9', 'W10', 'W11'], ['W52', 'W1'], ['Jan', 'Mar'], ['Peak', 'Lull'])
    """
    order, own = labels_of(wanted), dict[str | None, list[Entry]]()
    for entry in wanted:
        own.setdefault(entry.name, []).append(entry)
    graph = TopologicalSorter(dict.fromkeys(order, ()))
    steps = {pair for entries in own.values() for pair in pairwise(labels_of(entries))}
    if not steps <= set(pairwise(order)):
        for earlier, later in sorted(steps):
            graph.add(later, earlier)
        with suppress(CycleError):
            order = list(graph.static_order())
    keys = {name: _numbers(name) for name in order}
    if len({(words, len(numbers)) for words, numbers in keys.values()}) != 1:
        return order
    numbers = [keys[name][1] for name in order]
    drops = [earlier for earlier, later in pairwise(numbers) if later < earlier]
    if len(drops) == 1 and len(drops[0]) == 1 and drops[0][0] in _LAST_OF_A_YEAR and numbers[-1] < numbers[0]:
        return order
    # Of two small numbers, as in 3/4, either may be the month.
    clear = all(len(own) < 2 or own[0] > 1900 for own in numbers)
    return sorted(order, key=lambda name: keys[name][1]) if clear else order


def _numbers(period: str) -> tuple[str, list[int]]:
    """A label's other letters, and its numbers with a closing year first. A month's name counts as its number."""
    text = re.sub(
        rf"\b({'|'.join(_MONTHS)})[a-z]*", lambda month: f"{_MONTHS.index(month[1]) + 1}", period.casefold()
    )
    numbers = [int(digits) for digits in re.findall(r"\d{1,9}", text)]
    return re.sub(r"\d+", "", text), numbers[::-1] if len(numbers) == 2 and numbers[1] > 1900 else numbers
