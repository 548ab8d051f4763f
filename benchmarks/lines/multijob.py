"""Fresh synthetic `multijob` lines of the kinds in the reference cases."""

from __future__ import annotations

from typing import Any

import numpy as np

GROUPS = ("paper-range", "small-buffer", "wide-mix", "long")
_MACHINES = {"paper-range": (2, 5), "small-buffer": (3, 6), "wide-mix": (3, 7), "long": (10, 20)}
_PRODUCTS = {"paper-range": (2, 4), "small-buffer": (1, 5), "wide-mix": (2, 5), "long": (1, 5)}


def random_line(group: str, rng: np.random.Generator, machines: int | None = None) -> dict[str, Any]:
    """The paper's ranges, with small buffers, a wide spread of work, or many machines."""
    count = machines or int(rng.integers(*_MACHINES[group], endpoint=True))
    shares = rng.uniform(0.1, 0.9, rng.integers(*_PRODUCTS[group], endpoint=True))
    capacity_for_work = rng.uniform(0.75, 1.25, count)
    work = rng.uniform(*((0.4, 2.4) if group == "wide-mix" else (1.0, 1.5)), (count, len(shares)))
    mtbf, efficiency = 60 * rng.uniform(20, 100, count), rng.uniform(0.8, 0.99, count)
    mttr = mtbf * (1 - efficiency) / efficiency
    if group == "small-buffer":
        places = rng.integers(0, 3, count - 1, endpoint=True)
    elif group == "wide-mix":
        places = rng.integers(1, 9, count - 1, endpoint=True)
    else:
        places = (
            np.floor(rng.integers(1, 5, count - 1, endpoint=True) * (capacity_for_work * mttr / 60)[:-1]) + 1
        )
    return {
        "model": "multijob",
        "products": [{"name": f"J{j + 1}", "share": float(s)} for j, s in enumerate(shares / shares.sum())],
        "machines": [
            {
                "name": f"OP{i + 1}",
                "cycle_time": (60 * work[i] / capacity_for_work[i]).tolist(),
                "mtbf": float(mtbf[i]),
                "mttr": float(mttr[i]),
            }
            for i in range(count)
        ],
        "buffers": [{"capacity": int(capacity)} for capacity in places],
    }
