"""Fit `evaluators/plant/serial/folding.py`: python -m benchmarks.fitting.plant

The shipped constants are this fit's. The folded line is solved by `multijob`, so fit again when its constants change.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.fitting.fit import Range, report
from benchmarks.lines.plant import GROUPS, random_line
from evaluators.plant.serial.folding import CONSTANTS

RANGES = {
    "repair_spread": Range(1, 0, 2),
    "shared_stop": Range(0.5, 0, 1),  # One machine of n takes no less than 1/n of the speed with it.
    "cycle_spread": Range(1, 0.2, 3),
    "spare_place": Range(1, 0, 2),
    "in_transit": Range(1, 0, 2),
    "settling_lot": Range(3, 0.1, 30),
    "sequence_contrast": Range(1, 0, 1.5),
}


def draw(rng: np.random.Generator) -> dict[str, Any]:
    """The constants do not act on the five-column sheet, or on a plain mix."""
    return random_line(str(rng.choice([g for g in GROUPS if g not in ("five-column", "mix")])), rng)


if __name__ == "__main__":
    report(CONSTANTS, RANGES, draw, 800)
