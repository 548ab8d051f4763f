"""Fresh synthetic `parallel` lines, of the same kinds as the reference groups."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np


class _Kind(NamedTuple):
    """Ranges to draw from. Repairs are counted in cycles of the line."""

    stations: tuple[int, int]
    places: tuple[tuple[int, int], ...]
    repair: tuple[float, float]
    efficiency: tuple[float, float] = (0.88, 0.98)
    most_machines: int = 3
    imbalance: float = 0.15
    unequal: float = 0.3
    fixed: float = 0.0
    reliable: float = 0.0
    lots: float = 0.0
    lot_sizes: tuple[tuple[int, int], ...] = ((10, 40), (40, 200), (200, 800))


_KINDS = {
    "small": _Kind(
        (2, 4), ((0, 3), (1, 8)), (2, 30), unequal=0.5, reliable=0.1, lots=0.2, lot_sizes=((5, 30),)
    ),
    "paper-range": _Kind((4, 6), ((3, 12),), (30, 85), efficiency=(0.93, 0.97), unequal=0),
    "fixed": _Kind((3, 8), ((0, 3), (2, 10), (5, 30)), (3, 55), fixed=1),
    "long-repairs": _Kind((3, 6), ((2, 15), (10, 60)), (100, 400), efficiency=(0.87, 0.97), fixed=0.4),
    "lots": _Kind((3, 7), ((1, 15),), (4, 60), fixed=0.4, lots=1),
    "long": _Kind((12, 30), ((2, 15),), (4, 45), most_machines=4, imbalance=0.2, fixed=0.4),
}
GROUPS: tuple[str, ...] = tuple(_KINDS)


def random_line(group: str, rng: np.random.Generator) -> dict[str, Any]:
    """A line of one of `GROUPS`, in line-file form."""
    kind = _KINDS[group]
    cycle = _log_uniform(rng, 0.7, 70)
    products: list[dict[str, Any]] = [{"name": "P1"}]
    if rng.random() < kind.lots:
        sizes = kind.lot_sizes[rng.integers(len(kind.lot_sizes))]
        products = [
            {"name": f"P{k + 1}", "lot_size": _whole(rng, sizes), "setup_time": cycle * rng.uniform(5, 45)}
            for k in range(_whole(rng, (2, 4)))
        ]
    paces = cycle * rng.uniform(0.8, 1.2, len(products))
    count, places = _whole(rng, kind.stations), kind.places[rng.integers(len(kind.places))]
    return {
        "model": "parallel",
        "processing": "fixed" if rng.random() < kind.fixed else "exponential",
        "products": products,
        "stations": [_station(f"S{i + 1}", kind, paces, rng) for i in range(count)],
        "buffers": [{"capacity": _whole(rng, places)} for _ in range(count - 1)],
    }


def _station(name: str, kind: _Kind, paces: Any, rng: np.random.Generator) -> dict[str, Any]:
    count = _whole(rng, (1, kind.most_machines)) if rng.random() < 0.85 else 1
    unequal, inspects = count > 1 and rng.random() < kind.unequal, rng.random() < 0.6
    cycles = count * paces * rng.uniform(1 - kind.imbalance, 1 + kind.imbalance)
    cycles = cycles * rng.uniform(0.8, 1.2, len(paces)) if len(paces) > 1 else cycles
    defects = rng.uniform(0, 0.03, len(paces))
    machines: list[dict[str, Any]] = []
    for _ in range(count if unequal else 1):
        efficiency = 1.0 if rng.random() < kind.reliable else rng.uniform(*kind.efficiency)
        machine = {"cycle_time": (cycles * efficiency * (rng.uniform(0.72, 1.33) if unequal else 1)).tolist()}
        if efficiency < 1:
            mttr = float(paces.mean()) * _log_uniform(rng, *kind.repair)
            machine |= {"mtbf": mttr * efficiency / (1 - efficiency), "mttr": mttr}
        if inspects:
            machine["defect_rate"] = (defects * (rng.uniform(0.6, 1.4) if unequal else 1)).tolist()
        machines.append(machine)
    return {"name": name, "machines": machines} if unequal else {"name": name, "count": count, **machines[0]}


def _whole(rng: np.random.Generator, bounds: tuple[int, int]) -> int:
    return int(rng.integers(bounds[0], bounds[1] + 1))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
