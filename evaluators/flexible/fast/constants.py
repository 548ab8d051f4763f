"""The empirical constants of the fast method. `benchmarks/fitting/flexible.py` sets them beside a fit.

They act only on lines of three machines or more, with several products.
"""

import numpy as np

from evaluators.core.runtime.records import record

_VALUES = {
    # Powers in the odds of a bypass: the product's free places and the other parts in the input, and its places
    # in the output. A product that has filled many places tends to stay full.
    "free_places": 1.15,
    "other_parts": 0.5,
    "own_places": -1.9,
    # Terms in their logarithm: the product's share, the wip policy, the place in a priority order, and an input
    # that is itself fed by a machine with a choice.
    "share": 2.4,
    "longest_first": 0.4,
    "last_in_order": -2.7,
    "further_input": 0.9,
    # A product that holds up the next machine has filled this buffer too.
    "backing_up": 7.0,
    # A long queue hints that its products find no room: the odds of that grow with this power of it.
    "pile_up": 0.5,
}
CONSTANTS = np.array([tuple(_VALUES.values())], record(" ".join(_VALUES)))
