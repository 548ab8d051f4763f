"""What the stops of distant machines add to a machine's variability.

A subsystem remembers its neighbours for one slot, and so misses the slow swings that come from further away.
`fast` makes up for them by stretching each machine's up and down times alike, which keeps its efficiency.
With a machine's variance v = p·r·(2 − p − r) / (p + r)³ and down share d, the factor for machine i is

    s = 1 + A / (v_i + saturation · A)
    A = gain · Σ v_k · d_k / (d_k + screening · Σ d of the machines between) · Π couplings of the buffers between

where k runs over the machines at least two stations away. The formula is empirical, and
`benchmarks/fitting/residence.py` sets its constants beside a fit.
"""

from __future__ import annotations

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.residence.slots import Slots, Window

CONSTANTS = {"gain": 0.22, "screening": 6.3, "saturation": 0.7, "slack": 0.7}
_DEPTH = 25.0
"""In units of the line's memory, the places at which a buffer halves the effect. It is chosen, not fitted."""


def _coupling(held: Window, memory: float) -> float:
    """A buffer cuts the line in two if it is very deep, or if it scraps parts sooner than it blocks."""
    shallow = 1 / (1 + (held.capacity / (_DEPTH * memory)) ** 2)
    if held.limit is None:
        return shallow
    slack = (held.limit - held.capacity) ** 2
    return shallow * slack / (slack + (CONSTANTS["slack"] * held.capacity) ** 2)


def stretch(slots: Slots) -> Floats:
    """For each machine, the factor on its up and down times. It is 1 in a line of two machines."""
    variance, down, memory = slots.variance.tolist(), (1 - slots.efficiency).tolist(), slots.memory
    couplings = [_coupling(held, memory) for held in slots.windows]
    added = [0.0] * len(down)
    for first in range(len(down) - 2):
        weight, between = CONSTANTS["gain"] * couplings[first], 0.0
        for last in range(first + 2, len(down)):
            weight *= couplings[last - 1]
            between += CONSTANTS["screening"] * down[last - 1]
            if weight < 1e-6:
                break
            if down[first] and down[last]:
                added[first] += weight * variance[last] * down[last] / (down[last] + between)
                added[last] += weight * variance[first] * down[first] / (down[first] + between)
    return np.array(
        [
            1 + more / (own + CONSTANTS["saturation"] * more) if own else 1.0
            for own, more in zip(variance, added, strict=True)
        ]
    )
