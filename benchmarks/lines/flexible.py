"""Synthetic `flexible` lines, of the kinds in the reference groups.

Half are typical, from the ranges of Park, Li and Feng. The others are tight: less reliable machines,
more unequal products and smaller buffers.
"""

from __future__ import annotations

from typing import Any

import numpy as np

POLICIES = ("priority", "wip", "cyclic")
GROUPS = (*(f"two-machine-{policy}" for policy in POLICIES), "long")


def random_line(group: str, rng: np.random.Generator) -> dict[str, Any]:
    if group == "long":
        policy, machines, products = str(rng.choice(POLICIES)), int(rng.integers(3, 6)), rng.integers(1, 9)
    else:
        policy, machines, products = group.removeprefix("two-machine-"), 2, rng.integers(2, 11)
    return line_of(policy, machines, int(products), rng, tight=bool(rng.random() < 0.5))


def line_of(
    policy: str, machines: int, products: int, rng: np.random.Generator, *, tight: bool
) -> dict[str, Any]:
    if tight:
        p = np.minimum(rng.uniform(0.35, 0.85) * rng.uniform(0.55, 1.45, (machines, products)), 0.99)
        deepest = 4 if machines == 2 else 3
    else:
        p, deepest = rng.uniform(0.7, 0.99, (machines, products)), 10 if machines == 2 else 5
    weights = rng.uniform(0.1, 1.0, products)
    capacities = rng.integers(1, deepest + 1, (machines - 1, products))
    return {
        "model": "flexible",
        "policy": policy,
        "products": [
            {"name": f"P{j + 1}", "share": share}
            for j, share in enumerate((weights / weights.sum()).tolist())
        ],
        "machines": [{"name": f"M{i + 1}", "p_up": row} for i, row in enumerate(p.round(3).tolist())],
        "buffers": [{"capacity": row} for row in capacities.tolist()],
    }
