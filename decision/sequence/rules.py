"""Rules on a repeating sequence, and a sequence that keeps them. Every rule wraps around."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decision.core.options import by_name, check_names, parsed
from evaluators.core.errors import BadValue, Infeasible, shown
from evaluators.core.runtime.watch import announce, time_left
from evaluators.core.schema.params import Param, native
from evaluators.core.schema.units import counted

MOST_LENGTH = 1000
_COUNT = Param("Count", "integer", "", low=1, high=MOST_LENGTH)
_NODES, _SECONDS = 20_000, 20.0


def _spacing(value: Any) -> tuple[int, int]:
    parts = (
        re.split(r"/|:|,|\b(?:in|of|out of)\b", value.strip("() "))
        if isinstance(value, str)
        else native(value)
    )
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise BadValue(
            f"{shown(value)} is not a spacing.", 'Give the most, and in how many parts: (1, 3), or "1 in 3".'
        )
    most, window = map(_COUNT.parse_one, parts)
    if most > window:
        raise BadValue(f"{most} in {window} is more than all.", f"Swap them: at most {window} in any {most}.")
    return most, window


MAX_RUN = by_name(
    Param(
        "Max run",
        "integer",
        'The most of a product in a row. One value, or by product: "Wagon=2".',
        low=1,
        high=1e9,
    )
)
SPACING = by_name(
    Param("Spacing", "text", 'At most so many of a product in any so many parts: "Wagon=1 in 3".'), _spacing
)


@dataclass(frozen=True)
class Rule:
    """At most `most` of a product in any `window` consecutive parts."""

    product: int
    most: int
    window: int
    text: str

    def kept_by(self, sequence: Sequence[int]) -> bool:
        hits = np.cumsum([0, *(np.resize(sequence, len(sequence) + self.window) == self.product)])
        return bool((hits[self.window :] - hits[: -self.window]).max() <= self.most)


def rules_of(products: Sequence[str], length: int, max_run: Any, spacing: Any) -> list[Rule]:
    def by_product(option: str, param: Param, value: Any) -> Mapping[str, Any]:
        given = {} if value is None else parsed(option, param, value)
        given = given if isinstance(given, Mapping) else dict.fromkeys(products, given)
        check_names(option, given, products, "product")
        return given

    runs, spacings = by_product("max_run", MAX_RUN, max_run), by_product("spacing", SPACING, spacing)
    return [
        *(
            Rule(products.index(n), most, most + 1, f"max_run {most} for {n}")
            for n, most in runs.items()
            if most < length
        ),
        *(
            Rule(products.index(n), p, q, f"spacing {p} in {q} for {n}")
            for n, (p, q) in spacings.items()
            if p < q
        ),
    ]


def evenly_spread(counts: Sequence[int]) -> tuple[int, ...]:
    """Each place takes the product that is furthest behind its share.

    >>> evenly_spread([3, 2, 1])
    (0, 1, 0, 2, 1, 0)
    """
    length, made, sequence = sum(counts), [0] * len(counts), []
    for place in range(1, length + 1):
        product = max(range(len(counts)), key=lambda k: counts[k] * place - made[k] * length)
        made[product] += 1
        sequence.append(product)
    return tuple(sequence)


def keeping(rules: Sequence[Rule], counts: Sequence[int], products: Sequence[str]) -> tuple[int, ...]:
    """A sequence that keeps the rules. Raises `Infeasible` with the fewest rules that clash."""
    length = sum(counts)
    mix = ", ".join(f"{count} {name}" for name, count in zip(products, counts, strict=True) if count)
    for rule in rules:
        if counts[rule.product] > (room := rule.most * length // rule.window):
            name = products[rule.product]
            raise Infeasible(
                f"No sequence keeps {rule.text}: it leaves room for {room} {name} in {length} parts, and the mix "
                f"needs {counts[rule.product]}. Ease the rule, or lower the share of {name}.",
                room,
            )
    found, proven = _solved(rules, counts)
    if found is not None:
        return found
    clash = list(rules)
    for rule in rules if proven else ():
        others = [other for other in clash if other is not rule]
        clash = others if _solved(others, counts) == (None, True) else clash
    verdict = "keeps" if proven else "was found that keeps"
    raise Infeasible(
        f"No sequence of {counted(length, 'part')} ({mix}) {verdict} {' together with '.join(r.text for r in clash)}. "
        "Ease one of these rules, or try another length."
    )


def _solved(rules: Sequence[Rule], counts: Sequence[int]) -> tuple[tuple[int, ...] | None, bool]:
    """A sequence or None, and whether that is certain. Where the even spread fails, an integer programme decides."""
    even = evenly_spread(counts)
    if all(rule.kept_by(even) for rule in rules):
        return even, True
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    announce("Looking for a sequence that keeps the rules")
    length, ruled = sum(counts), sorted({rule.product for rule in rules if counts[rule.product]})
    unit, places = np.eye(len(ruled)), np.arange(length)
    wanted = np.array([counts[product] for product in ruled])
    constraints = [
        LinearConstraint(sparse.kron(np.ones((1, len(ruled))), sparse.eye(length)), 0, 1),
        LinearConstraint(sparse.kron(unit, np.ones((1, length))), wanted, wanted),
    ]
    for rule in (rule for rule in rules if rule.product in ruled):
        rows = np.repeat(places, rule.window)
        columns = (rows + np.tile(np.arange(rule.window), length)) % length
        windows = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(length, length))
        constraints.append(
            LinearConstraint(sparse.kron(unit[[ruled.index(rule.product)]], windows), 0, rule.most)
        )
    # Any rotation would do, so the first place is given away.
    least = np.zeros(len(ruled) * length)
    least[0] = 1
    options: Any = {"node_limit": _NODES, "time_limit": max(min(time_left(), _SECONDS), 1.0)}
    solution = milp(
        np.zeros(len(least)),
        constraints=constraints,
        integrality=np.ones(len(least), int),
        bounds=Bounds(least, 1),
        options=options,
    )
    if solution.x is None:
        return None, solution.status == 2
    taken = np.reshape(solution.x, (len(ruled), length)) > 0.5
    free = (product for product in even if product not in ruled)
    return tuple([ruled[int(column.argmax())] if column.any() else next(free) for column in taken.T]), True
