"""One replication of the general simulator."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.bundle import addresses_of
from evaluators.core.simulation.batches import GOOD, SPAN
from evaluators.core.simulation.simulator import Run
from evaluators.core.simulation.streams import streams
from evaluators.plant.simulation import events
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.deadlock import DeadlockWatch
from evaluators.plant.simulation.layout import Layout

_CHANGING = (
    "lines",
    "machines",
    "stations",
    "links",
    "queue",
    "pending",
    "crews",
    "loops",
    "returns",
    "return_causes",
)
_MIX, _TIES = r.PURPOSES, r.PURPOSES + 1


class PlantRun(Run):
    def __init__(self, layout: Layout, width: int, seed: int, replication: int) -> None:
        self.layout, n = layout, layout.arrays
        places = zip(
            n.station.tolist(), (np.arange(len(n.station)) - n.first[n.station]).tolist(), strict=True
        )
        keys: list[tuple[int, ...]] = [
            (use, station, at) for station, at in places for use in range(r.PURPOSES)
        ]
        keys += [(use, station) for use in (_MIX, _TIES) for station in range(len(n.counts))]
        own = {name: getattr(layout.state, name).copy() for name in _CHANGING}
        self.state, self.watch = layout.state, DeadlockWatch(layout)
        self._use(random=streams(seed, replication, keys), row=np.zeros(width), **own)
        # A stream's first state is itself a random number. It gives the up time until a first part comes.
        words = self.state.random[r.FAILURES : r.PURPOSES * len(n.station) : r.PURPOSES] >> np.uint64(12)
        self.state.machines["up_left"] = self.state.machines["mtbf"] * -np.log((words + 0.5) * 2.0**-52)

    def _use(self, **arrays: NDArray[Any]) -> None:
        self.state = self.state._replace(**arrays)
        # The kernel cannot check what it is given.
        assert all(
            a.dtype == kind and a.flags.c_contiguous
            for a, kind in zip(self.state, r.DTYPES.values(), strict=True)
        )
        self.addresses = addresses_of(self.state)

    def advance(self, amount: int, sums: Floats) -> None:
        line = self.state.lines[0]
        while (status := events.advance(self.addresses, amount, sums)) != r.DONE:
            if status == r.STALLED:
                self.watch.check(self.state, stalled=True)
            elif (needed := int(line["parts_used"] + line["reserve"])) > len(self.state.parts):
                # Large buffers seldom fill, so the records of parts are added as they are needed.
                self._use(parts=np.resize(self.state.parts, 2 * needed + 256))
            else:
                self._use(exits=np.resize(self.state.exits, 2 * len(self.state.exits) + int(line["reserve"])))
        if len(sums):
            self.watch.check(self.state, stalled=False)

    def keep_causes(self, steps: int) -> None:
        """Log at least so many of the latest steps."""
        self._use(causes=np.zeros(1 << (steps - 1).bit_length(), dtype=r.CAUSE))

    def resize(self, capacities: Ints) -> None:
        """Give the buffers other capacities from now on. One that holds more takes no part until it has drained."""
        s, numbers = self.state, self.layout.link_numbers[: len(capacities)]
        inner = s.links["target"][numbers] != r.NOBODY
        numbers, capacities = numbers[inner], capacities[inner]
        s.links["capacity"][numbers] = capacities
        s.stations["hands_over"] = s.stations["end_output"] - s.stations["first_output"] > 1
        s.stations["plain"] &= s.links["direct"][s.stations["only_output"]] | (
            s.links["capacity"][s.stations["only_output"]] > 0
        )
        s.stations["cause"] = s.lines[0]["cause"]
        # Any station may now be able to move a part.
        s.pending[:] = np.packbits(np.arange(64 * len(s.pending)) < len(s.stations), bitorder="little").view(
            np.int64
        )
        s.lines["pending"] = sum(1 << int(word) for word in np.flatnonzero(s.pending))

    def exit_times(self, amount: int) -> Floats:
        """Advance. Returns the time at which each good part left, and last the time that it all took."""
        sums = np.zeros((1, len(self.state.row)))
        self._use(exits=np.zeros(amount + 1))
        self.advance(amount, sums)
        times = np.append(self.state.exits[: int(sums[0, GOOD])], sums[0, SPAN])
        self._use(exits=np.zeros(0))
        return times
