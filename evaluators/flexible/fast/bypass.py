"""How often a full buffer really holds up the machine before it, in a line of three machines or more.

The first machine must wait for room for its one part. A later one takes another product instead, and lets
the blocked one queue in its input, until that is full too and the other products have run out.

Each factor below follows that picture, but its size is empirical: see `constants`.
"""

from __future__ import annotations

import math
from typing import Any

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.kernel import hot_kernel
from evaluators.flexible.arrays import PRIORITY, WIP

_MOST_LOG_ODDS = 5.0


@hot_kernel
def renew(
    policy: int, shares: Floats, capacities: Ints, mean: Floats, jammed: Floats, stuck: Floats, fit: Any
) -> None:
    """Move `stuck` halfway to what the mean contents imply. All arrays are by buffer and product."""
    buffers, count = capacities.shape
    for i in range(buffers):
        waiting = 0.0
        for u in range(count if i else 0):
            waiting += mean[i - 1, u]
        for u in range(count):
            weight = 1.0
            if i:
                log_odds = (
                    fit["free_places"] * math.log(capacities[i - 1, u] - mean[i - 1, u] + 0.01)
                    + fit["other_parts"] * math.log(waiting - mean[i - 1, u] + 0.05)
                    + fit["own_places"] * math.log(capacities[i, u])
                    + fit["share"] * shares[u]
                    + fit["longest_first"] * (policy == WIP)
                    + fit["last_in_order"] * (policy == PRIORITY) * (u / (count - 1) - 0.5)
                    + fit["further_input"] * (i > 1)
                )
                weight = 1 / (1 + math.exp(min(log_odds, _MOST_LOG_ODDS)))
            if i < buffers - 1:
                weight *= 1 + fit["backing_up"] * jammed[i + 1, u]
            stuck[i, u] = math.sqrt(weight * stuck[i, u])
