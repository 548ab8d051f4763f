"""The buffer problem: which capacities are allowed, what they cost, and which line they make."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

from decision.core.options import by_name, check_names, parsed
from decision.search.problem import Design, Problem, Range
from evaluators.core import limits
from evaluators.core.errors import BadValue, Fault, raise_faults, refusal, shown
from evaluators.core.model import Store
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, checked, items_of, split_list
from evaluators.core.schema.units import counted, format_number
from evaluators.registry import model_of


def _names(value: Any, products: Sequence[str]) -> list[str]:
    names = split_list(value) if isinstance(value, str) else items_of(value)
    if names is None or not all(isinstance(name, str) for name in names):
        raise BadValue(f"{shown(value)} is not a list of buffers.", 'List their names, as in "B1, B3".')
    return sorted(names)


def _places(label: str, doc: str) -> Param:
    return by_name(
        Param(label, "capacity", f'{doc} One value, or by name: "B1=2; B2=4".', low=0, high=limits.CAPACITY)
    )


TOTAL = Param(
    "Total",
    "number",
    "The most places in all buffers together; with place costs, the budget.",
    low=0,
    high=1e15,
)
OPTIONS = {
    "min_capacity": _places("Min capacity", "The fewest places in a buffer."),
    "max_capacity": _places("Max capacity", "The most places in a buffer."),
    "locked": Param("Locked", "text", 'Buffers that stay as they are, such as "B1, B3".', custom=_names),
    "place_cost": by_name(
        Param(
            "Place cost",
            "number",
            'The cost or floor space of one place. One value, or by name: "B1=2; B2=0.5".',
            low=1e-6,
            high=1e9,
        )
    ),
    "max_wip": Param("Max WIP", "number", "The most parts that may wait in all buffers, on average.", low=0),
    "max_scrap": Param(
        "Max scrap", "number", 'The most scrap allowed, in parts/h or as in "2/min".', low=0, rate=True
    ),
}
BOUNDS = {key: param for key, param in OPTIONS.items() if key not in ("max_wip", "max_scrap")}


class BufferProblem(Problem):
    """A design is one capacity for each of the line's stores."""

    question: ClassVar[str] = "buffers"

    def __init__(self, line: Line, options: Mapping[str, Any]) -> None:
        model = model_of(line)
        self.base, self.stores, self.monotone = line, model.stores(), model.monotone
        if not self.stores:
            raise refusal("line", "It has one station, so it has no buffers.", "Ask this of a longer line.")
        given = {key: parsed(key, OPTIONS[key], value) for key, value in options.items() if value is not None}
        self.asked = given
        self.limits = {key: given[f"max_{key}"] for key in ("wip", "scrap") if f"max_{key}" in given}
        self.priced = "place_cost" in given
        self.prices: list[float] = self._by_store("place_cost", given, [1.0] * len(self.stores))
        self.low, self.high = self._bounds(given)
        self.now: Design = tuple(store.capacity for store in self.stores)
        self.limit_to(math.inf)

    def _by_store(self, option: str, given: Mapping[str, Any], defaults: Sequence[Any]) -> list[Any]:
        """One value for each store. A name is a buffer's, or that of one product's part of it."""
        value = given.get(option)
        if not isinstance(value, Mapping):
            return list(defaults) if value is None else [value] * len(self.stores)
        known = list(dict.fromkeys(name for store in self.stores for name in (store.buffer, store.name)))
        check_names(option, value, known, "buffer")
        pairs = zip(self.stores, defaults, strict=True)
        return [value.get(store.name, value.get(store.buffer, default)) for store, default in pairs]

    def _bounds(self, given: Mapping[str, Any]) -> tuple[list[int], list[int]]:
        count = len(self.stores)
        low = self._by_store("min_capacity", given, [store.least for store in self.stores])
        high = self._by_store("max_capacity", given, [limits.CAPACITY] * count)
        kept = {"locked": dict.fromkeys(given.get("locked", ()), True)}
        locked = self._by_store("locked", kept, [False] * count)
        faults = []
        for index, store in enumerate(self.stores):
            if locked[index] or store.fixed:
                faults += _locked_faults(store, given)
                low[index] = high[index] = store.capacity
                # An unlimited buffer that stays so is not part of any total.
                self.prices[index] *= store.capacity < limits.CAPACITY
            elif high[index] < store.least:
                problem = (
                    f"{high[index]} is below the {counted(store.least, 'place')} that this buffer needs."
                )
                faults.append(Fault("max_capacity", problem, f"Enter {store.least} or more.", store.name))
            elif low[index] > high[index]:
                problem = f"min_capacity {low[index]} is above max_capacity {high[index]}."
                faults.append(Fault("min_capacity", problem, "Lower the one or raise the other.", store.name))
            else:
                low[index] = max(low[index], store.least)
                high[index] = max(min(high[index], store.useful), low[index])
        raise_faults(faults)
        return [int(value) for value in low], [int(value) for value in high]

    def limit_to(self, total: float, option: str = "total") -> None:
        """Allow only designs that cost at most `total`."""
        if total < math.inf:
            total = checked(option, TOTAL, total)
            if not self.priced and total != round(total):
                fix = f"Enter {math.floor(total)} or {math.ceil(total)}."
                raise refusal(option, f"{shown(total)} is not a whole number of places.", fix)
        least = self.cost(tuple(self.low))
        if total < least * (1 - 1e-12):
            named = [key for key in ("min_capacity", "locked") if key in self.asked]
            causes = " and ".join(named + ["the fixed buffers"] * any(store.fixed for store in self.stores))
            raise refusal(
                option,
                f"{option} {shown(total)} clashes with {causes or 'the least capacities that the model allows'}: "
                f"the buffers need at least {self.amount(least)}.",
                f"Raise {option} to {format_number(least, 6)}{f', or ease {causes}' if causes else ''}.",
            )
        self.budget = self.max_cost = min(total, self.cost(tuple(self.high)))
        bounds = zip(self.stores, self.low, self.high, self.prices, strict=True)
        spare = self.max_cost - least
        self.space = {
            store.name: Range(low, min(high, low + int(spare / price + 1e-6)) if price else low)
            for store, low, high, price in bounds
        }
        within = all(low <= now <= high for low, now, high in zip(self.low, self.now, self.high, strict=True))
        self.present = self.now if within and self.affordable(self.now, self.max_cost) else None

    def present_total(self) -> float:
        if any(now >= limits.CAPACITY and price for now, price in zip(self.now, self.prices, strict=True)):
            fix = "Give a total or a target."
            raise refusal("total", "It is missing, and the line has an unlimited buffer.", fix)
        return self.cost(self.now)

    @property
    def grain(self) -> float:
        """The step in which budgets are worth trying: what all prices are multiples of, within reason."""
        prices = [
            price for price, low, high in zip(self.prices, self.low, self.high, strict=True) if low < high
        ]
        exact = [Fraction(price).limit_denominator(10_000) for price in prices]
        common = math.gcd(*(f.numerator for f in exact)) / math.lcm(*(f.denominator for f in exact))
        return max(common, min(prices, default=20.0) / 20)

    def cost(self, design: Design) -> float:
        return float(sum([price * places for price, places in zip(self.prices, design, strict=False)]))

    def line(self, design: Design) -> Line:
        return model_of(self.base).with_capacities(design)

    def describe(self, design: Design) -> str:
        return ", ".join(str(places) for places in design)

    def amount(self, cost: float) -> str:
        return f"a cost of {format_number(cost, 6)}" if self.priced else counted(cost, "place")

    def changes(self, design: Design) -> list[Change]:
        return [
            Change(store.buffer, "capacity", product=store.product, to=places)
            for store, places in zip(self.stores, design, strict=False)
            if places != store.capacity
        ]


def _locked_faults(store: Store, given: Mapping[str, Any]) -> list[Fault]:
    """A bound that names a locked or fixed buffer must agree with it. One for all buffers passes over it."""
    faults = []
    for option, sign in (("min_capacity", 1), ("max_capacity", -1)):
        named = given.get(option)
        bound = named.get(store.name, named.get(store.buffer)) if isinstance(named, Mapping) else None
        if bound is not None and sign * (bound - store.capacity) > 0:
            keeper = "fixed" if store.fixed else "locked"
            problem = f"{option} {bound} clashes with {keeper}, which keeps it at {store.capacity}."
            faults.append(Fault(option, problem, "Drop one of the two.", store.name))
    return faults
