"""Fit `evaluators/multijob/fast/constants.py`: python -m benchmarks.fitting.multijob

The shipped constants are not this fit's, and not its optimum. On the held-out lines the optimum has a mean error of
0.47% against their 0.71%. But on the reference lines it has 0.84% against 0.36%, and misses Line MA by up to 8%
against 2%, so it is not shipped. The held-out figure is the one to expect of the shipped constants on a new line.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.fitting.fit import Range, report
from benchmarks.lines.multijob import GROUPS, random_line
from evaluators.multijob.fast.constants import CONSTANTS

RANGES = {
    "alike": Range(0.5, 0, 1),
    "alike_places": Range(2, 0.1, 10),
    "pause": Range(0.3, 0.01, 1),
    "pause_growth": Range(0.3, 0, 1),
    "duration": Range(0.5, 0.1, 2),
    "unequal": Range(0.5, 0, 2),
    "slack": Range(0.5, 0, 2),
    "pausing": Range(1, 0, 4),
    "stirring": Range(2, 1, 6),
    "unseen": Range(5, 0, 30),
    "most_eroded": Range(0.5, 0, 1),
}


def draw(rng: np.random.Generator) -> dict[str, Any]:
    """Half are of the benchmark's kinds, which alone leave the mix's terms loose."""
    return random_line(str(rng.choice(GROUPS)), rng) if rng.random() < 0.5 else _uneven_line(rng)


def _uneven_line(rng: np.random.Generator) -> dict[str, Any]:
    """Few places, unequal stations, and products that differ widely, in part alike from station to station."""
    machines = int(rng.integers(3, 13))
    line = random_line("wide-mix", rng, machines)
    products, most = len(line["products"]), int(rng.choice([1, 2, 4, 8]))
    common = rng.uniform(0, 0.4) * rng.standard_normal(products)
    own, stops = rng.uniform(0.1, 0.6), np.exp(rng.uniform(np.log(0.1), 0))
    for machine in line["machines"]:
        cycles = 60 * rng.uniform(0.5, 1) * np.exp(common + own * rng.standard_normal(products))
        machine.update(cycle_time=cycles.tolist(), mttr=stops * machine["mttr"])
    line["buffers"] = [{"capacity": int(rng.integers(most + 1))} for _ in range(machines - 1)]
    return line


if __name__ == "__main__":
    report(CONSTANTS[0], RANGES, draw, 1000, "multijob")
