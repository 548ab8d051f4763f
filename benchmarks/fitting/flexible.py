"""Fit `evaluators/flexible/fast/constants.py`: python -m benchmarks.fitting.flexible

The shipped constants are not this fit's, but are as good as its optimum: on the held-out lines their mean error is
0.95% against 0.92%, a difference of 0.03 ± 0.04. On the reference lines it is 0.38% against 0.41%.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.fitting.fit import Range, report
from benchmarks.lines.flexible import POLICIES, line_of
from evaluators.flexible.fast.constants import CONSTANTS

RANGES = {
    "free_places": Range(1, 0, 4),
    "other_parts": Range(1, 0, 4),
    "own_places": Range(-1, -4, 0),
    "share": Range(0, -6, 6),
    "longest_first": Range(0, -3, 3),
    "last_in_order": Range(0, -6, 6),
    "further_input": Range(0, -3, 3),
    "backing_up": Range(1, 0, 20),
    "pile_up": Range(0.2, 0, 2),
}


def draw(rng: np.random.Generator) -> dict[str, Any]:
    """Three to eight machines and two to eight products."""
    machines, products = int(rng.integers(3, 9)), int(rng.integers(2, 9))
    return line_of(str(rng.choice(POLICIES)), machines, products, rng, tight=bool(rng.random() < 0.5))


if __name__ == "__main__":
    report(CONSTANTS[0], RANGES, draw, 600, "flexible")
