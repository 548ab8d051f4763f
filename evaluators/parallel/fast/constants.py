"""The constants of the fast method, for exponential and for fixed processing times.

`benchmarks/fitting/parallel.py` sets them beside a fit. A 0 switches a term off.
"""

from __future__ import annotations

import numpy as np

from evaluators.core.runtime.records import Records, record

_CONSTANTS = {
    # The squared coefficient of variation of one operation.
    "variability": (1.0, 0.0),
    # A neighbour's trouble, seen through a buffer, lasts this many times as long: a stop or a slowdown,
    # more where the buffer is large against it, less where it is about one cycle, and at most `longest`.
    "stop": (1.06, 1.20),
    "slowdown": (0.78, 0.955),
    "buffered": (0.67, 0.23),
    "brief": (0.0, -1.09),
    "longest": (1.5, 1.5),
    # How much deeper such a slowdown is than the speeds alone suggest.
    "deepening": (0.56, 0.41),
    # The share of the refill after a repair that counts as part of the trouble.
    "refill": (0.44, 0.92),
    # When modes merge: the share of the next buffer that hides short ones, and the pull towards long ones.
    "hiding": (0.79, 0.39),
    "tail": (0.37, 0.39),
    # Waiting on a neighbour evens out exponential times: always, beside a small buffer, and with one machine.
    "evening": (-0.24, 0.0),
    "evening_tight": (1.03, 0.0),
    "evening_alone": (0.52, 0.0),
    # Fixed times lose their rhythm through a neighbour's trouble, unequal machines and slowdowns.
    "jolting": (0.0, 0.05),
    "unequal": (0.0, 0.49),
    "limping": (0.0, 0.42),
    # Lots: three bounds on the time that filling and draining the buffers costs.
    "by_spread": (0.98, 0.66),
    "spread_floor": (0.0, 1.08),
    "by_part": (0.385, 0.0),
    "by_diffusion": (1.96, 2.33),
    # Lots: parts that finish out of turn, and how far the queues and stations ahead of them hide that.
    "straggling": (0.73, 0.04),
    "hidden_by_queues": (0.91, 0.47),
    "hidden_by_stations": (2.07, 0.0),
    # Lots: the first station's machines all start at once, and each further station adds some waiting.
    "head_start": (0.42, 0.22),
    "by_station": (0.33, 0.0),
}
_BOTH = np.array(list(zip(*_CONSTANTS.values(), strict=True)), record(" ".join(_CONSTANTS)))


def constants(*, fixed: bool) -> Records:
    """An array of one record."""
    return _BOTH[1:] if fixed else _BOTH[:1]
