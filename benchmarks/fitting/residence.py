"""Fit `evaluators/residence/decomposition/distant.py`: python -m benchmarks.fitting.residence

The shipped constants are not this fit's, but are as good as its optimum: both have a mean error of 0.34% on the
held-out lines, and on the reference lines. The optimum is flat: less gain makes up for less screening and saturation.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.fitting.fit import Range, report
from benchmarks.lines.residence import random_line
from evaluators.residence.decomposition.distant import CONSTANTS

RANGES = {
    "gain": Range(0.1, 0, 1),
    "screening": Range(3, 0, 20),
    "saturation": Range(1, 0, 3),
    "slack": Range(1, 0.05, 3),
}
_GROUPS = {"paper-range": 0.3, "no-limit": 0.3, "mixed-limits": 0.3, "long-line": 0.05, "long-window": 0.05}
"""The constants do not act on two machines, and the last two kinds are slow to solve."""


def draw(rng: np.random.Generator) -> dict[str, Any]:
    return random_line(str(rng.choice(list(_GROUPS), p=list(_GROUPS.values()))), rng)


if __name__ == "__main__":
    report(CONSTANTS, RANGES, draw, 400, "residence")
