"""A network as plain arrays, with the load that its routes put on each station, crew and loop. Times are seconds."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.line import station_names
from evaluators.core.schema.rows import value_of
from evaluators.plant.arrays import LineArrays
from evaluators.plant.line import PlantLine
from evaluators.plant.network.flows import Flow, Range, greatest_flow, mixes_of, route_shares
from evaluators.plant.schema.topology import EXIT, Topology, members

_LEAST_LOAD = 1e-6
"""Of a station that the nominal flow passes by."""


@lru_cache(maxsize=64)
def _flow(graph: Topology, packed: bytes, leaking: tuple[bool, ...], even: bool) -> Flow | None:
    """Designs that differ in buffers, crews or pallets share their flow."""
    stations, links = len(graph.nodes), len(graph.links)
    rates, *ranges = np.split(np.frombuffer(packed), np.cumsum([stations] * 3 + [links]))
    return greatest_flow(graph, rates, Range(*ranges[:2]), Range(*ranges[2:]), list(leaking), even=even)


class NetworkArrays(LineArrays):
    """`flow` counts a station's cycles, and `passing` a buffer's parts, for each part that any source starts."""

    def __init__(self, line: PlantLine) -> None:
        super().__init__(line)
        self.downtime = np.bincount(self.stops.machine, self.stops.mttr / self.stops.mtbf).astype(np.float64)
        self.batch: Floats = np.array([float(station.batch) for station in line.stations])
        self.servicing = np.array(
            [
                sum(stop.duration / stop.every for stop in m.stops if stop.every and stop.duration)
                for m in self.machines
            ],
            dtype=np.float64,
        )

    @cached_property
    def station_mixes(self) -> Floats:
        return mixes_of(self.graph, self.shares, 1 - self.by_station(self.defects) / self.counts[:, None])

    @cached_property
    def mixes(self) -> Floats:
        return self.station_mixes[self.station]

    def _thinning(self, machine: int) -> float:
        return 1.0

    def _solve(self, rates: Floats, yields: Range, certain: list[bool], *, even: bool) -> Flow | None:
        shares = route_shares(self.graph, self.station_mixes, certain)
        leaking = [
            *np.isfinite(self.max_residence).tolist(),
            *[False] * (len(self.graph.links) - len(self.capacity)),
        ]
        packed = np.concatenate([rates * self.batch, *yields, *shares]).tobytes()
        return _flow(self.graph, packed, tuple(leaking), even)

    @cached_property
    def nominal(self) -> Flow:
        """For each part started."""
        yields = 1 - (self.rejects * self.station_mixes).sum(axis=1)
        rates = self.by_station(self.rates)
        found = self._solve(rates, Range(yields, yields), [True] * len(rates), even=True)
        if found is None or not found.started.any():
            return Flow(np.ones(len(rates)), np.ones(len(self.graph.links)), np.ones(len(rates)))
        started = found.started.sum()
        finished = np.maximum(
            found.finished, _LEAST_LOAD * np.minimum(rates * self.batch, found.finished.max())
        )
        return Flow(finished / started, np.maximum(found.entering / started, 1e-100), found.started / started)

    @cached_property
    def flow(self) -> Floats:
        exits = [link.target == EXIT for link in self.graph.links]
        return np.append(self.nominal.finished / self.batch, self.nominal.entering[exits].sum())

    @cached_property
    def flows(self) -> Floats:
        flows: Floats = self.flow[:, None] * np.vstack([self.station_mixes, self.shares])
        return flows

    @cached_property
    def passing(self) -> Floats:
        return self.nominal.entering[: len(self.capacity)]

    @cached_property
    def yields_known(self) -> bool:
        return False

    @cached_property
    def loop_ends(self) -> list[tuple[int, int]]:
        names = station_names(self.line)
        return [(names.index(value_of(loop, "from")), names.index(loop.to)) for loop in self.line.loops]

    @cached_property
    def loop_links(self) -> list[list[int]]:
        """For each loop, the buffers in which parts ride on its pallets."""
        found = []
        for first, last in self.loop_ends:
            onward = [number for number, link in enumerate(self.graph.links) if link.source != last]
            inside = {first, *members(self.graph.reach(onward)[first])} - {last}
            found.append([n for n in range(self.graph.buffers) if self.graph.links[n].source in inside])
        return found

    @cached_property
    def can_lock(self) -> bool:
        forks = any(len(outputs) > 1 for outputs in self.graph.outputs) and not self.graph.keeps_units
        return bool(self.line.loops) or any(self.graph.is_rework) or forks

    def shared_pace(self) -> float:
        """The seconds for each part started that the busiest crew, or the tightest loop, needs at least."""
        visits = self.flow[self.station] * self.portions
        work = dict.fromkeys([None, *(crew.name for crew in self.line.crews)], 0.0)
        for index, machine in enumerate(self.machines):
            work[machine.operator] += (
                visits[index] * (self.manual_shares[index] * self.cycles[index]) @ self.mixes[index]
            )
            work[machine.changeover_crew] += visits[index] * self.changing[0, index]
            for stop in machine.stops:
                if stop.every and stop.duration:
                    work[stop.crew] += visits[index] * stop.duration / stop.every
        repairs = (visits * self.exposure)[self.stops.machine] * self.stops.mttr / self.stops.mtbf
        for name, seconds in zip(self.stops.crew, repairs, strict=True):
            work[name] += seconds
        paces = [work[crew.name] / crew.size for crew in self.line.crews]
        stays = self.nominal.finished * self.by_station(self.portions / self.rates)
        for loop, (first, last), links in zip(self.line.loops, self.loop_ends, self.loop_links, strict=True):
            inside = list({first, last, *(self.graph.links[number].source for number in links)})
            away = stays[inside].sum() + (self.passing * self.min_residence)[links].sum()
            paces.append((away + self.nominal.finished[last] * loop.return_time) / loop.pallets)
        return float(max(paces, default=0.0))

    def ceiling(self) -> float:
        """Each station gets the benefit of every doubt about its mix and its machines, and no changeover."""
        certain, made = self._certain_mixes(), self.mixes > 0
        times = self.cycles * (1 + self.downtime)[:, None] + self.servicing[:, None]
        alone = np.array(certain)[self.station] & (self.counts == 1)[self.station]
        quickest = np.where(
            alone, (times * self.mixes).sum(axis=1), np.where(made, times, math.inf).min(axis=1)
        )
        mean = (self.defects * self.mixes).sum(axis=1)
        least = np.where(alone, mean, np.where(made, self.defects, 1.0).min(axis=1))
        most = np.where(alone, mean, np.where(made, self.defects, 0.0).max(axis=1))
        yields = Range(1 - self.by_station(most, np.maximum), 1 - self.by_station(least, np.minimum))
        found = self._solve(self.by_station(1 / quickest), yields, certain, even=False)
        exits = [link.target == EXIT for link in self.graph.links]
        return math.inf if found is None else float(found.entering[exits].sum()) * (1 + 1e-7)

    def _certain_mixes(self) -> list[bool]:
        """The stations whose mix no choice, packing or expiry before them can shift."""
        graph, unsure = self.graph, 0
        for place, station in enumerate(self.line.stations):
            expiry = any(math.isfinite(self.max_residence[number]) for number in graph.inputs[place])
            merges = len(graph.inputs[place]) > 1 and (
                not graph.assembles(place) or graph.leads(place, place)
            )
            if expiry or merges or graph.packs(place) or station.batch > 1:
                unsure |= 1 << place | graph.after[place]
            if station.split == "any" or len({machine.defect_rate for machine in station.machines}) > 1:
                unsure |= graph.after[place]
        return [not unsure >> place & 1 for place in range(len(graph.nodes))]

    def ages_per_part(self) -> Floats:
        """By buffer: what one more waiting part adds to the lead time, in units of the time between started parts."""
        graph, flow = self.graph, self.nominal
        # The share of leaving units whose first main part came by each link, followed back from the exits.
        lineage = np.array([flow.entering[n] * (link.target == EXIT) for n, link in enumerate(graph.links)])
        lineage /= lineage.sum()
        for _ in range(20 if any(graph.is_rework) else 1):
            for place in sorted(range(len(graph.nodes)), key=lambda p: graph.after[p].bit_count()):
                mains = [number for number in graph.inputs[place] if not graph.is_component(number)]
                supply = flow.entering[mains].sum() + flow.started[place]
                lineage[mains] = (
                    lineage[graph.outputs[place]].sum() * flow.entering[mains] / max(supply, 1e-100)
                )
        weights: Floats = (lineage / flow.entering)[: graph.buffers]
        return weights
