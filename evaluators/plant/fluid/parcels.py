"""The gradients of a high-speed line, from the same line with its parts bundled into parcels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.rows import replaced
from evaluators.core.simulation.gradients import Gradients, Slope
from evaluators.plant.fluid.scope import stops_per_unit
from evaluators.plant.network.arrays import NetworkArrays
from evaluators.plant.schema.rows import Machine
from evaluators.plant.simulation.gradients import TracedRuns
from evaluators.plant.simulation.scales import Scales

_PARCELS_BETWEEN_STOPS = 30


class ParcelRuns(TracedRuns):
    """A unit is one parcel."""

    def __init__(self, scales: Scales, seed: int) -> None:
        n = scales.arrays
        parcel = 1 / (_PARCELS_BETWEEN_STOPS * stops_per_unit(scales))
        self.parts: Floats = parcel * n.passing
        """By buffer: the parts in one parcel."""
        stations = [
            replaced(row, machines=tuple([_bundled(machine, cycles) for machine in row.machines]))
            for row, cycles in zip(n.line.stations, (parcel * n.flow).tolist(), strict=False)
        ]
        self.least = [int(row.min_residence > 0) for row in n.line.buffers]
        buffers = [
            replaced(row, capacity=size, quantity_per=1, pieces=1)
            for row, size in zip(n.line.buffers, self._in_parcels(n.capacity), strict=True)
        ]
        line = replaced(n.line, stations=tuple(stations), buffers=tuple(buffers))
        super().__init__(NetworkArrays(line), seed, range(len(buffers)))

    def _in_parcels(self, capacities: Sequence[int] | Floats) -> list[int]:
        """A blocked machine holds one more."""
        sizes: list[int] = (
            np.maximum(np.round(np.divide(capacities, self.parts) - 0.75), self.least).astype(int).tolist()
        )
        return sizes

    def resize(self, capacities: Sequence[int]) -> None:
        super().resize(self._in_parcels(capacities))

    def place_prices(self, units: int) -> Floats:
        return super().place_prices(units) / self.parts

    def gradients(self, units: float) -> Gradients:
        found = super().gradients(units)
        slopes = dict(found.slopes)
        for row, parts in zip(self.simulator.arrays.line.buffers, self.parts.tolist(), strict=True):
            value, noise = slopes[row.name, "capacity"]
            slopes[row.name, "capacity"] = Slope(value / parts, noise / parts)
        return replace(found, slopes=slopes)


def _bundled(machine: Machine, cycles: float) -> Machine:
    """The machine with a cycle that stands for so many of its own. Scrap is already in that number."""
    stops = []
    for stop in machine.stops:
        if stop.every and stop.duration:
            every = max(round(stop.every / cycles), 1)
            stop = replaced(stop, every=every, duration=stop.duration * every * cycles / stop.every)
        stops.append(stop)
    cycle_time = (machine.cycle_time[0] * cycles,)
    return replaced(
        machine, cycle_time=cycle_time, cycle_cv=0.0, defect_rate=None, manual_time=None, stops=tuple(stops)
    )
