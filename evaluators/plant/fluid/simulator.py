"""The fluid simulator: the general one's sums and controls, from another kernel."""

from __future__ import annotations

import math

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.core.simulation.batches import GOOD, SPAN
from evaluators.core.simulation.simulator import Run
from evaluators.core.simulation.streams import streams
from evaluators.plant.arrays import LineArrays
from evaluators.plant.fluid import kernel
from evaluators.plant.fluid.scope import grains, stops_per_unit
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.simulator import PlantSimulator

_STEPS = 1000


class FluidSimulator(PlantSimulator):
    stride = 256
    """So a level of the stopping rule is about as much work as it is part by part."""

    def __init__(self, arrays: LineArrays) -> None:
        super().__init__(arrays)
        n, machines = arrays, self.layout.state.machines[arrays.first]
        events = stops_per_unit(self.scales) * (3 + np.count_nonzero(n.min_residence))
        self.cost = max(events * (30 + 9 * len(n.counts)), 1e-3)
        stages = self.stages = np.zeros(len(n.counts), dtype=kernel.STAGE)
        stages["work"] = n.mean_cycle[n.first] * n.flow[:-1]
        for field in ("mtbf", "downtime", "first_stop", "end_stop", "first_service", "end_service"):
            stages[field] = machines[field]
        stages["first_machine"], stages["machines"], stages["up"] = n.first, n.counts, n.counts
        # A blocked machine holds its part, and a packing one what it has collected.
        self.places = n.capacity + np.where(grains(n) == 1, 1.0, 0.0)
        stages["room"][1:], stages["transit"][1:] = self.places / n.passing, n.min_residence
        services = self.services = np.zeros(len(self.layout.state.services), dtype=kernel.SERVICE)
        services["duration"], stages["service_left"] = self.layout.state.services["duration"], math.inf
        for stage, flow in zip(stages, n.flow, strict=False):
            own = slice(stage["first_service"], stage["end_service"])
            services["every"][own] = services["left"][own] = self.layout.state.services["every"][own] / flow
            stage["service_left"] = stage["service_done"] = services["every"][own].min(initial=math.inf)

    def start(self, seed: int, replication: int) -> Run:
        return _FluidRun(self, seed, replication)

    def trace(self, run: Run, units: int) -> tuple[Floats, Floats]:
        """In up to about `_STEPS` steps. Their good parts are no whole numbers."""
        each = max(units // _STEPS, 1)
        sums = np.zeros((math.ceil(units / each), self.width))
        run.advance(each, sums)
        return sums[:, SPAN].copy(), sums[:, GOOD] * self.arrays.flow[-1]

    def notes(self) -> list[str]:
        return [
            "The line makes so many parts between stops that it was simulated as a fluid, from stop to stop. "
            'That is within 0.1% of following every part, which the method "simulation" does.'
        ]

    def measures(self, sums: Floats) -> dict[str, Floats]:
        """The kernel counts units, so each count is first turned into the parts that it stands for."""
        n, counted = self.arrays, sums.copy()
        buffers, stations = len(n.capacity), len(n.counts)
        links = counted[:, self.first_link : self.first_crew].reshape(len(sums), -1, r.LINK_COLUMNS)
        assert np.shares_memory(links, counted)
        links[:, :buffers, r.QUEUED] *= n.passing * n.capacity / self.places
        links[:, :buffers, r.ENTERED] *= n.passing
        counted[:, GOOD] *= n.flow[-1]
        links[:, buffers, r.ENTERED] = counted[:, -1] = counted[:, GOOD]
        cycles = self._by_station(counted, r.WORKING) / n.mean_cycle[n.first]
        self._by_station(counted, r.REJECTED)[:] = cycles * n.defects[n.first, 0]
        busy = (r.WORKING, r.SERVICING, r.REPAIRING, r.BLOCKED)
        holding = np.sum([self._by_station(counted, state) for state in busy], axis=0)
        queued = links[:, :buffers, r.QUEUED]
        if n.graph.keeps_units:
            counted[:, r.GOOD_AGES] = holding.sum(axis=1) + queued.sum(axis=1)
        else:
            stays = holding @ (1 / n.flow[:stations]) + queued @ (1 / n.passing)
            counted[:, r.GOOD_AGES] = stays * n.flow[-1]
        return super().measures(counted)


class _FluidRun(Run):
    def __init__(self, simulator: FluidSimulator, seed: int, replication: int) -> None:
        n, stages = simulator.arrays, simulator.stages.copy()
        random = streams(
            seed, replication, [(use, place) for place in range(len(stages)) for use in range(2)]
        )
        stages["wear_left"] = stages["mtbf"] * -np.log(((random[::2] >> np.uint64(12)) + 0.5) * 2.0**-52)
        changes, restarts = np.zeros((len(stages), kernel.RING, 2)), np.full(len(n.station), math.inf)
        self.state = (
            stages,
            restarts,
            changes,
            simulator.services.copy(),
            simulator.layout.state.stops,
            random,
            n.clock,
        )

    def advance(self, amount: int, sums: Floats) -> None:
        kernel.advance(amount, sums, *self.state)
