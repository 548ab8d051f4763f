"""Fit `evaluators/parallel/fast/constants.py`: python -m benchmarks.fitting.parallel

The shipped constants are not this fit's, but are as good as its optimum: on the held-out lines their mean error is
0.45% against 0.43% with exponential times, and 0.42% against 0.40% with fixed ones. Both differences are at or within
their 95% half-width. On the reference lines both sets have 0.28%. Each of the two fits takes about seven minutes.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from benchmarks.fitting.fit import Range, report
from benchmarks.lines.parallel import GROUPS, random_line
from evaluators.parallel.fast.constants import constants

_SHARE, _FACTOR, _TERM = Range(0.5, 0, 1), Range(1, 0, 4), Range(0, -2, 2)
_BOTH = {
    **dict.fromkeys(("deepening", "refill", "tail", "head_start"), _SHARE),
    **dict.fromkeys(("stop", "slowdown", "buffered", "hiding"), _FACTOR),
    **dict.fromkeys(("by_spread", "by_diffusion", "straggling", "hidden_by_queues"), _FACTOR),
}
RANGES = {
    "exponential": {
        **_BOTH,
        **dict.fromkeys(("evening", "evening_tight", "evening_alone"), _TERM),
        **dict.fromkeys(("by_part", "by_station"), _SHARE),
        "hidden_by_stations": _FACTOR,
    },
    "fixed": {
        **_BOTH,
        **dict.fromkeys(("jolting", "unequal", "limping"), _SHARE),
        "brief": _TERM,
        "spread_floor": _FACTOR,
    },
}


def draw(processing: str, rng: np.random.Generator) -> dict[str, Any]:
    """Half of the constants act on lots alone, so those come up more often, and also with deep buffers."""
    line = random_line(str(rng.choice([*GROUPS, "lots", "lots"])), rng) | {"processing": processing}
    if len(line["products"]) > 1 and rng.random() < 0.2:
        line["buffers"] = [{"capacity": int(rng.integers(20, 200))} for _ in line["buffers"]]
    return line


if __name__ == "__main__":
    for processing, ranges in RANGES.items():
        print(f"With {processing} times:\n")
        report(constants(fixed=processing == "fixed")[0], ranges, partial(draw, processing), 700, "parallel")
