"""The empirical constants of the fast method. `benchmarks/fitting/multijob.py` sets them beside a fit."""

import numpy as np

from evaluators.core.runtime.records import record

_VALUES = {
    # The share of a machine's variance that a like neighbour cancels, and the places that halve that share.
    "alike": 0.77,
    "alike_places": 3.0,
    # The mix as a failure mode: its pause per part over the cycles' spread, at first and for a wider spread,
    # and its duration over variance / pause.
    "pause": 0.16,
    "pause_growth": 0.44,
    "duration": 0.63,
    # Places that a buffer gains: from unequal machines, from their slack against the slowest, and from pauses.
    "unequal": 0.35,
    "slack": 0.57,
    "pausing": 1.3,
    # The mix stirs the buffers. The loss goes with these powers of its spread and of the reliable line's
    # efficiency, and is at most this share of all that buffers could still gain.
    "stirring": 3.0,
    "unseen": 10.0,
    "most_eroded": 0.3,
}
CONSTANTS = np.array([tuple(_VALUES.values())], record(" ".join(_VALUES)))
