"""What a design costs: by the user's function, or by a price for each key."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

from decision.core.notation import parse_key
from decision.core.options import pairs
from decision.optimize.space import Variable, full_key, label_of
from decision.search.problem import Design
from evaluators.core.errors import BadValue, Fault, raise_faults, refusal, shown, suggestion
from evaluators.core.schema.params import Param, native, split_list

Cost = Callable[[Design], float]

PRICE = Param("Price", "number", "Money.", low=-1e15, high=1e15)


def _cost(value: Any, products: Sequence[str]) -> Any:
    if isinstance(value, str):
        listed = {parse_key(key): split_list(text) for key, text in pairs(value + ";")}
        return {key: prices[0] if len(prices) == 1 else prices for key, prices in listed.items()}
    if not (callable(value) or isinstance(value, Mapping)):
        fix = 'Give a function of the chosen values, or a price for each key, as in "Pallets.pallets=2000".'
        raise BadValue(f"{shown(value)} is not a cost.", fix)
    return value


COST = Param(
    "Cost",
    "text",
    'The price of one unit of each key, or of each listed value: "Pallets.pallets=2000; policy=0, 500".',
    custom=_cost,
)


def cost_of(given: Any, variables: Sequence[Variable], present: Sequence[Any]) -> Cost:
    """`present` holds each key's value on the line as it is."""
    if not isinstance(given, Mapping):
        return partial(_called, given, variables)
    places = {variable.place: index for index, variable in enumerate(variables)}
    terms, faults = [], []
    for key, price in given.items():
        try:
            if (index := places.get(full_key(key))) is None:
                fix = suggestion(label_of(key), [variable.label for variable in variables])
                raise BadValue("It is not a key of the space.", fix)
            terms.append((index, priced(variables[index], price, present[index])))
        except BadValue as bad:
            faults.append(Fault("cost", bad.problem, bad.fix, label_of(key)))
    raise_faults(faults)
    return partial(_summed, terms)


def priced(variable: Variable, price: Any, present: Any) -> Callable[[Any], float]:
    """The cost of each setting of one key.

    A count is paid for in full. A time or rate is paid for by how much better it is than at present.
    """
    price = native(price, labelled=True)
    if isinstance(price, Mapping):
        by_value = {str(value): amount for value, amount in price.items()}
        values = variable.listed or {s: s for s in (variable.every() if variable.size <= len(price) else ())}
        price = [by_value[name] for s, v in values.items() for name in {str(s), str(v)} & set(by_value)]
    if isinstance(price, list | tuple):
        if len(price) != variable.size:
            raise BadValue("Its prices do not match its values.", "List the values, and one price for each.")
        settings = variable.listed or variable.every()
        return dict(zip(settings, map(PRICE.parse_one, price), strict=True)).__getitem__
    each = PRICE.parse_one(price)
    if not variable.ordered:
        raise BadValue(
            "Its values are not numbers, so it has no unit to price.", "Give one price for each value."
        )
    if variable.better is None or variable.kind in ("integer", "capacity") or each < 0:
        return partial(_per_unit, variable, each)
    sign = 1 if variable.better == "higher" else -1
    worst = sign * min(sign * variable.number(setting) for setting in variable.ends)
    return partial(_per_unit_better, variable, sign * each, present if isinstance(present, Real) else worst)


def _per_unit(variable: Variable, price: float, setting: Any) -> float:
    return price * variable.number(setting)


def _per_unit_better(variable: Variable, price: float, present: Any, setting: Any) -> float:
    return float(max(price * (variable.number(setting) - present), 0.0))


def _summed(terms: Sequence[tuple[int, Callable[[Any], float]]], design: Design) -> float:
    return math.fsum([cost(design[index]) for index, cost in terms])


def _called(
    function: Callable[[dict[Any, Any]], Any], variables: Sequence[Variable], design: Design
) -> float:
    values = {v.key: v.value(setting) for v, setting in zip(variables, design, strict=True)}
    try:
        cost = native(function(values))
    except KeyError as error:
        fix = f"It receives a dict with the keys of the space, such as {variables[0].key!r}."
        raise refusal("cost", f"The function asked for {error}, which is not there.", fix) from error
    if not isinstance(cost, Real) or not math.isfinite(cost):
        raise refusal("cost", f"The function gave {shown(cost)} for {shown(values)}.", "Return a number.")
    return float(cost)
