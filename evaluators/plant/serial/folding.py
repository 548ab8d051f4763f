"""A `plant` line folded into the `multijob` line that behaves most like it. Times are seconds.

- Speed and subassembly starvation are longer cycles and repairs, which is exact.
- The folded line counts released parts, so a station after heavy scrap is a quick one with large buffers.
- Working-time failures become clock-time ones, fewer by the square root of the station's busy share.
- Repairs that vary more become longer and rarer. Cycles that vary become slow and quick products.
- Frequent changeovers are part of the cycle, with their variance. Rare ones, as between lots, are stops.
- Parallel machines are one quicker machine with shorter stops, and a part of a place on each side for each extra one.
- A min residence takes up places, and limits the flow to capacity / min residence.
"""

from __future__ import annotations

import numpy as np

from evaluators.core import limits
from evaluators.core.runtime.arrays import Floats
from evaluators.multijob.arrays import LineArrays as Serial
from evaluators.plant.arrays import LineArrays

_TINY = 1e-100
_RARE = 6
"""A changeover before fewer than one part in so many is a stop. A more frequent one is part of the cycle."""
CONSTANTS = {
    # Powers on a stop's length: of the repairs' variability, and of the machines that share the station.
    "repair_spread": 0.34,
    "shared_stop": 0.836,
    # The factor on the variance of a cycle.
    "cycle_spread": 0.655,
    # The places that an extra machine gives, and that a part on its min residence takes.
    "spare_place": 0.371,
    "in_transit": 1.23,
    # The lot, for each place in a buffer, that half settles the line, and the contrast that a sequence leaves.
    "settling_lot": 5.16,
    "sequence_contrast": 0.724,
}
"""Empirical. `benchmarks/fitting/plant.py` fits them."""
_SIGNS = np.array([[(-1) ** (row & column).bit_count() for column in range(8)] for row in range(1, 8)])
"""Uncorrelated rows of ±1 (Hadamard). They split a product into slow and quick parts at each station."""


class Folding:
    """Each station as one machine: its cycles, their variance, and one kind of stop."""

    def __init__(self, arrays: LineArrays) -> None:
        n = self.arrays = arrays
        self.flow = n.flow[:-1]
        self.cycles = self.flow[:, None] / n.by_station(1 / n.cycles)
        self.downtime, self.scv = self._mean(n.downtime), self._mean(n.cycle_scv)
        # Repairs that vary more act like longer ones, and one machine's stop halts only a part of its station.
        lengths = self._mean(n.downtime * n.mttr * ((1 + n.repair_scv) / 2) ** CONSTANTS["repair_spread"])
        self.repair = lengths / np.maximum(self.downtime, _TINY) / n.counts ** CONSTANTS["shared_stop"]
        mean, square = self._mean(n.changing[0]) / n.counts, self._mean(n.changing[1]) / n.counts**2
        rare = square > _RARE * mean**2
        self.often, self.seldom = self.flow * mean * ~rare, self.flow * mean * rare
        self.often_variance = self.flow**2 * np.maximum(square - mean**2, 0) * ~rare
        # An exponential stop has the variance of a fixed one of twice its length.
        self.seldom_length = square / np.maximum(2 * mean, _TINY)

    def _mean(self, by_machine: Floats) -> Floats:
        return self.arrays.by_station(by_machine * self.arrays.portions)

    def paces(self, shares: Floats) -> Floats:
        """The time that each station needs for a released part of this mix."""
        work, changing = (self.cycles * shares).sum(axis=1), self.often + self.seldom
        paces: Floats = work + changing + (work + changing * self.arrays.clock) * self.downtime
        return paces

    def limits(self) -> Floats:
        """The time for a released part that each buffer's places and min residence allow."""
        n = self.arrays
        return self.flow[1:] * n.min_residence / np.maximum(n.capacity, 1)

    def spare_places(self, pace: float) -> Floats:
        """The places that parts on their min residence leave free, at one release in `pace` seconds."""
        n = self.arrays
        return np.maximum(n.capacity - CONSTANTS["in_transit"] * self.flow[1:] * n.min_residence / pace, 0)

    def serial(self, shares: Floats, contrast: float, pace: float) -> Serial:
        """The folded line for a mix, at about one release in `pace` seconds.

        `contrast` scales the differences between products, which a sequence evens out.
        """
        n = self.arrays
        made = np.flatnonzero(shares)
        work = (self.cycles * shares).sum(axis=1)
        cycle = work + self.often
        cycles = cycle[:, None] + contrast * (self.cycles[:, made] - work[:, None])
        variance = CONSTANTS["cycle_spread"] * self.scv * work**2 + self.often_variance
        spread = np.minimum(np.sqrt(variance) / cycle, 0.99)
        weights = shares[made]
        if spread.any():
            factors = 1 + spread[:, None] * _SIGNS[np.arange(len(cycle)) % len(_SIGNS)]
            cycles = (cycles[:, :, None] * factors[:, None, :]).reshape(len(cycle), -1)
            weights = np.repeat(weights / _SIGNS.shape[1], _SIGNS.shape[1])

        # The folded line stops by the clock. Stops that only work brings on are rarer on a station that
        # waits, but not in proportion, because the clock's stops partly fall into the waits.
        wear = np.sqrt(np.minimum(self.paces(shares) / pace, 1))
        failing = self.downtime if n.clock else self.downtime * work / cycle * wear
        changing = self.seldom / cycle * (1 + self.downtime * n.clock) * wear
        downtime = failing + changing
        repair = (failing * self.repair + changing * self.seldom_length) / np.maximum(downtime, _TINY)
        places = self.spare_places(pace) + CONSTANTS["spare_place"] * (n.counts[:-1] + n.counts[1:] - 2)
        return Serial(
            weights,
            np.ascontiguousarray(np.maximum(cycles, 1e-12 * cycle.max())),
            downtime,
            np.where(repair > 0, repair, 1.0),
            np.minimum(places / self.flow[1:], limits.CAPACITY),
        )
