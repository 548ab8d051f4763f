"""How long the general simulator must run, from the line alone.

These are rough. They size the run and choose the controls; the stopping rule checks what comes out.
A unit is one released part.
"""

from __future__ import annotations

import math

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.core.simulation.time_scales import NEGLIGIBLE, Depths, Stops, TimeScales
from evaluators.plant.arrays import LineArrays
from evaluators.plant.schema.topology import EXIT

_UNUSED = 1e-30
"""Parts in a unit, below which the nominal flow passes a buffer by. No run waits for such a branch to fill."""
_MOST_IDLE_FAILURES = 200
"""In a unit. A machine that would fail more often while it waits has its stops stretched."""


class Scales:
    def __init__(self, arrays: LineArrays) -> None:
        n = self.arrays = arrays
        links = n.graph.links[: n.graph.buffers]
        self.sources = np.array([link.source for link in links], dtype=np.int64)
        self.targets = np.array(
            [link.source if link.target == EXIT else link.target for link in links], dtype=np.int64
        )
        self.capacity: Floats = n.capacity * [link.target != EXIT for link in links]
        # A buffer with few places for its min residence paces the line as a station does.
        self.paces = n.paces.copy()
        np.maximum.at(self.paces, self.targets, n.passing * n.min_residence / np.maximum(n.capacity, 1))
        self.upstream: Floats = (n.graph.upstream * self.paces).max(axis=1)[self.sources]
        self.held: Floats = np.minimum(self.capacity, 1 + n.passing * n.max_residence / self.upstream)
        """The parts that each buffer holds when it is full, or when its oldest part expires."""
        actual = self._actual_paces()
        for loop, inside in zip(n.line.loops, n.loop_links, strict=True):
            self.held[inside] = np.minimum(self.held[inside], loop.pallets)
        self.pace = float(actual[0])
        """Seconds between releases."""
        self.visits: Floats = (n.flow[:-1] * self.pace / actual)[n.station] * n.portions
        """Each machine's operations in a unit."""
        stops = n.stops
        at_work = (self.visits * n.exposure)[stops.machine] / stops.mtbf
        by_clock = self.pace / (1 + n.downtime[stops.machine]) / stops.mtbf
        self.stretch: Floats = np.maximum(by_clock * n.clock / (_MOST_IDLE_FAILURES + 20 * at_work), 1.0)
        self.failures: Floats = by_clock / self.stretch if n.clock else at_work
        """The stops of each kind in a unit."""
        self.repairs: Floats = stops.mttr * self.stretch
        self.stop_stations = n.station[stops.machine]
        self.stop_noise: Floats = self.failures * (1 + stops.scv) * self.repairs**2
        self.repair_noise: Floats = self._by_station(self.stop_noise)
        """The variance that each station's repairs add to its machines' time in a unit."""
        mean, square = n.changing
        self.noise: Floats = n.by_station(
            self.visits * (n.cycle_variance + n.mix_variance + square - mean**2)
        )
        """The variance that all else adds."""
        self.transit: Floats = n.passing * n.min_residence / actual[self.sources]
        """Parts that each buffer holds for their min residence."""
        self.used = n.passing > _UNUSED
        packs = [1 / n.flow[place] for place in self.targets[self.used].tolist() if n.graph.packs(place)]
        self.round = float(max(n.period, *packs, *(node.batch for node in n.graph.nodes)))
        """Units in the longest thing that repeats: a round of lots, a batch or a pack."""

    def _by_station(self, by_stop: Floats) -> Floats:
        return np.bincount(self.stop_stations, by_stop).astype(np.float64)

    def _in_parts(self, variance: Floats) -> float:
        return float((variance / np.square(self.arrays.counts * self.pace)).max())

    def time_scales(self) -> TimeScales:
        n = self.arrays
        stops = Stops(self.failures, self.repairs / self.pace, n.stops.scv, 1 / n.counts[self.stop_stations])
        held = self.held.copy()
        for inside in n.loop_links:  # To cut these would be to change how many pallets the loop needs.
            held[inside] = 0.0
        depths = Depths(
            self.capacity, held, self.transit, n.min_residence, n.max_residence, n.passing, n.ages_per_part()
        )
        longest = max([stop.duration or 0.0 for machine in n.machines for stop in machine.stops], default=0.0)
        unrest = self._in_parts(self.noise) + self._chance()
        return TimeScales(self.pace, stops, depths, unrest, self.round + longest / self.pace)

    def _chance(self) -> float:
        """The variance of the parts that are rejected, or drawn to go one way, in a unit."""
        n = self.arrays
        drawn = any(len(outputs) > 1 for outputs in n.graph.outputs)
        return float((self.visits * (n.defects * n.mixes).sum(axis=1)).max()) + drawn / 4

    def _actual_paces(self) -> Floats:
        """Seconds for each released part at each station. A buffer that spills cannot hold back a serial line."""
        n = self.arrays
        if not n.graph.is_chain:
            return np.full(len(self.paces), max(self.paces.max(), n.shared_pace()))
        spills = (self.held < n.capacity).tolist()
        paces = np.maximum(np.maximum.accumulate(self.paces), n.shared_pace()).tolist()
        for index in reversed(range(len(spills))):
            paces[index] = paces[index] if spills[index] else paces[index + 1]
        return np.array(paces)

    def cost(self) -> float:
        """Nanoseconds for a unit."""
        n = self.arrays
        operation = 15 + 4 * math.log2(len(n.station) + 1) + n.counts[n.station] / 4
        operation = operation + 25 * (n.cycle_scv > 0) + 80 * n.manual_shares.any(axis=1)
        # Blocked machines take turns, so a slow one can get as many parts as a quick one.
        visits = self.visits * np.maximum(1, 1 / (n.portions * n.counts[n.station]))
        plain = np.array([len(links) <= 1 for links in n.graph.inputs])
        for first, last in n.loop_ends:
            plain[[first, last]] = False
        choices = np.array([25 + 3 * len(links) for links in n.graph.inputs]) * ~plain
        timed = (n.min_residence > 0) | np.isfinite(n.max_residence)
        moving = n.passing @ (25 * timed + choices[self.targets] + 20 * (not n.graph.is_chain))
        # A batch with several outputs is searched for each part that can leave.
        moving += sum(
            2 * node.batch * n.passing[links].sum()
            for node, links in zip(n.graph.nodes, n.graph.outputs, strict=True)
            if node.batch > 1 and len(links) > 1
        )
        stopping = self.failures @ np.where(n.stops.scv == 1, 60, 85)
        return float(10 + visits @ operation + moving + stopping)

    def settling(self) -> float:
        """Units until the buffers reach their usual level, each by drift or by diffusion."""
        n = self.arrays
        beyond = ~n.graph.upstream | n.graph.upstream.T & ~np.eye(len(self.paces), dtype=np.bool_)
        downstream = np.maximum((beyond * self.paces).max(axis=1)[self.sources], self.paces[self.targets])
        drift = 1 - np.minimum(self.upstream, downstream) / np.maximum(self.upstream, downstream)
        room = self.held / np.where(self.used, np.maximum(n.passing, 1e-3), 1.0)
        filling = (drift > 1e-9) * (self.upstream < downstream) * room / np.maximum(drift, 1e-9)
        if (unrest := 2 * self._in_parts(self.noise + self.repair_noise)) > 0:
            by_drift = filling + unrest / np.maximum(drift, 1e-9) ** 2
            filling = np.minimum(by_drift, room + room**2 / max(unrest, 1e-100))
        repairs = (self.repairs * (1 + n.stops.scv))[self.failures * self.repairs > NEGLIGIBLE * self.pace]
        passage = (n.by_station(n.portions / n.rates).sum() + n.min_residence.sum()) / self.pace
        passage += sum(loop.return_time for loop in n.line.loops) / self.pace
        longest = 1.5 * float(repairs.max(initial=0.0)) / self.pace
        return float(filling.sum() + 2 * passage + longest + 2 * self.round + len(n.station))

    def failure_spacing(self) -> Floats:
        """Units between the failures that make up the variance of each station's down time."""
        scv = self.arrays.stops.scv
        # Kurtosis: repairs that vary much, like a few long ones among many short ones, count as rarer.
        tail = np.maximum((1 + 2 * scv) * (1 + 3 * scv) / (6 + 6 * scv), 1)
        weights = self.stop_noise / np.maximum(self.repair_noise, 1e-300)[self.stop_stations]
        spacing = self._by_station(weights**2 * tail / np.maximum(self.failures, 1e-200))
        return np.where(self.repair_noise > 0, spacing, math.inf)

    def rarest(self) -> float:
        """Units between the rarest events that matter: failures, a product, a round of lots, a tool change."""
        n = self.arrays
        lost = self._by_station(self.failures * self.repairs) / (n.counts * self.pace)
        longest = np.array([np.max(changeover) for changeover in set(n.changeovers)]).max()
        weighty = n.shares * (n.cycles.max(axis=0) + longest) > NEGLIGIBLE * self.pace
        services = [
            stop.every / visits
            for machine, visits in zip(n.machines, self.visits.tolist(), strict=True)
            for stop in machine.stops
            if stop.every and stop.duration and stop.duration * visits > NEGLIGIBLE * stop.every * self.pace
        ]
        spacings = [self.failure_spacing()[lost > NEGLIGIBLE], 1 / n.shares[weighty], n.cycle_scv, services]
        return float(np.concatenate([*spacings, [self.round / 2]]).max())
