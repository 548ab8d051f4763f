"""What the questions about product mixes share: lines at a mix, station loads, and mixes to try."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import comb
from typing import Any, TypeVar

import numpy as np

from evaluators.core.errors import refusal
from evaluators.core.model import Model
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import Row, params_of, replaced, rows_of, tables_of
from evaluators.evaluation import analyse
from evaluators.registry import model_of

R = TypeVar("R", bound=Row)

_MOST_NAMED = 6


def mixed_model(line: Line) -> Model:
    """The model of a line that has a mix to ask about."""
    model = model_of(line)
    if len(model.products) < 2:
        raise refusal(
            "line", "It makes one product, so it has no mix.", "Ask this of a line with several products."
        )
    return model


def at_mix(line: Line, shares: Sequence[float]) -> Line:
    """The line that makes this mix, and nothing of a product whose share is 0.

    A line that runs in lots keeps a lot, and a setup, for each product that it lists. There the
    products that are not wanted leave the list.
    """
    model = model_of(line)
    if len(model.products) < 2:
        return line
    mixed = model.with_shares(shares)
    kept = [index for index, share in enumerate(shares) if share > 0]
    if len(kept) == len(shares) or sum(share > 0 for share in model.of(mixed).shares) <= len(kept):
        return mixed
    rows = rows_of(mixed, "products")
    fewer = replaced(_narrowed(mixed, kept, model.products), products=tuple([rows[index] for index in kept]))
    return model.of(fewer).with_shares([shares[index] for index in kept])


def _narrowed(row: R, kept: Sequence[int], products: Sequence[str]) -> R:
    """A row whose values by product, and tables from product to product, cover only some products."""
    values: dict[str, Any] = {
        key: tuple([_narrowed(inner, kept, products) for inner in getattr(row, key)])
        for key in tables_of(type(row))
    }
    for key, param in params_of(type(row)).items():
        value = getattr(row, key)
        if not isinstance(value, tuple):
            continue
        if param.per_product:
            values[key] = tuple([value[index] for index in kept])
        elif param.kind == "names":
            values[key] = tuple([name for name in value if products.index(name) in kept])
        else:
            values[key] = tuple([tuple([value[source][sink] for sink in kept]) for source in kept])
    if values.get("products") == ():
        # A route that only other products took stays, with its stations, and carries nothing.
        values |= {"products": None, "share": 0.0}
    return replaced(row, **values)


def shares_in(line: Line, products: Sequence[str]) -> tuple[float, ...]:
    """The shares that a line from `at_mix` really gives these products."""
    model = model_of(line)
    found = dict(zip(model.products, model.shares, strict=True))
    return tuple([found.get(name, 0.0) for name in products])


def alone(count: int, product: int) -> tuple[float, ...]:
    """
    >>> alone(3, 1)
    (0.0, 1.0, 0.0)
    """
    return tuple([float(index == product) for index in range(count)])


def loads(line: Line) -> Floats:
    """The time that one good part of each product (a column) takes at each station (a row).

    With unlimited buffers the most loaded station alone sets the pace, so the best mix is a linear
    programme over this table. Stations that can never be the most loaded are left out.
    """
    count = max(len(model_of(line).products), 1)
    rates = [model_of(at_mix(line, alone(count, index))).standalone() for index in range(count)]
    table = 1 / np.maximum(np.transpose(rates), 1e-30)
    kept: list[Floats] = []
    for row in table[np.argsort(-table.sum(axis=1), kind="stable")]:
        if not kept or not (np.array(kept) >= row).all(axis=1).any():
            kept.append(row)
    return np.array(kept)


def at_their_ceiling(lines: Sequence[Line], method: str) -> bool:
    """Whether the most loaded station alone sets the pace of these lines, which have unlimited buffers.

    Setups and waiting limits can hold them back even so. Approximations dip a little where stations tie.
    Where a station's machines differ in their rejects, the ceiling is only a bound.
    """
    models = [model_of(line) for line in lines]
    if any(model.ceiling() > min(model.standalone()) * (1 + 1e-9) for model in models):
        return False
    ratios = [analyse(model, method).throughput / (model.ceiling() or 1.0) for model in models]
    return bool(np.allclose(ratios, 1, rtol=0.01) and np.median(ratios) > 0.999)


def lattice(count: int, most: int) -> Floats:
    """Evenly spaced mixes of `count` products: as many as fit in `most`, and at least each product alone.

    >>> lattice(2, 3).tolist()
    [[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]
    """
    steps = next((n for n in (20, 10, 5, 4, 3, 2) if comb(n + count - 1, n) <= most), 1)
    cuts = combinations(range(steps + count - 1), count - 1)
    return np.array([(np.diff([-1, *cut, steps + count - 1]) - 1) / steps for cut in cuts])


def percent(share: float) -> str:
    """
    >>> percent(0.18), percent(1 / 3), percent(1), percent(0.0002)
    ('18%', '33.3%', '100%', '0.02%')
    """
    return f"{round(100 * share, 1 if 0.001 <= share <= 0.999 else 3):g}%"


def range_text(low: float, high: float) -> str:
    return percent(low) if low == high else f"{percent(low)} to {percent(high)}"


def mix_text(products: Sequence[str], shares: Sequence[float]) -> str:
    """
    >>> mix_text("ABC", [0.25, 0, 0.75]), mix_text("AB", [0, 1])
    ('25% A, 75% C', 'only B')
    """
    made = [index for index, share in enumerate(shares) if share > 0]
    if len(made) == 1:
        return f"only {products[made[0]]}"
    rest = ""
    if len(made) > _MOST_NAMED:
        rest = f" and {len(made) - _MOST_NAMED + 2} more products"
        made = sorted(sorted(made, key=lambda index: -shares[index])[: _MOST_NAMED - 2])
    return ", ".join(f"{percent(shares[index])} {products[index]}" for index in made) + rest
