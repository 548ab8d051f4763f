"""A line in the kernel's terms: its tables, and its records as they are when a run starts."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.records import Records
from evaluators.plant.arrays import LineArrays
from evaluators.plant.schema.keys import PICK
from evaluators.plant.schema.topology import EXIT, Topology
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.event_queue import new_event_queue
from evaluators.plant.simulation.gamma import gamma_constants

_GUIDE_STEPS = 1024
_NEVER = 2**62


class _Wiring(NamedTuple):
    """What follows from the graph alone."""

    numbers: Ints
    """The kernel's number for each of the graph's links. It keeps a station's outputs together."""
    stations: Records
    links: Records
    inputs: Ints
    routes: Records
    first_routes: Ints


@lru_cache(maxsize=16)
def _wiring(graph: Topology) -> _Wiring:
    order = [number for outputs in graph.outputs for number in outputs]
    numbers = np.argsort(order).astype(np.int64)
    links = np.zeros(len(order), dtype=r.LINK)
    for field in ("source", "target", "quantity", "pieces"):
        links[field] = [getattr(graph.links[number], field) for number in order]
    links["component"], links["timer"] = [graph.is_component(number) for number in order], math.inf
    stations = np.zeros(len(graph.nodes), dtype=r.STATION)
    inputs: list[int] = []
    routes: list[tuple[float, int]] = []
    first_routes = [0]
    for place, (station, node) in enumerate(zip(stations, graph.nodes, strict=True)):
        rework = [number for number in graph.inputs[place] if graph.is_rework[number]]
        components = [number for number in graph.inputs[place] if graph.is_component(number)]
        station["first_input"], station["end_rework"] = len(inputs), len(inputs) + len(rework)
        inputs += numbers[rework + graph.forward[place]].tolist()
        station["end_main"], station["end_input"] = len(inputs) - len(components), len(inputs)
        mains = graph.links[graph.forward[place][0]].quantity if graph.packs(place) else node.batch
        station["mains"] = station["mains_missing"] = mains
        station["parts"] = station["parts_missing"] = mains + sum(graph.links[n].quantity for n in components)
        station["batches"], station["copies"] = node.batch > 1, graph.cuts(place)
        station["source"] = not graph.forward[place]
        outputs = numbers[graph.outputs[place]].tolist()
        station["first_output"], station["end_output"] = outputs[0], outputs[-1] + 1
        single = len(outputs) == 1 and node.batch == 1 and not graph.cuts(place)
        station["only_output"] = outputs[0] if single else r.NOBODY
        station["only_input"] = r.NOBODY
        if station["parts"] == 1 and not rework and len(graph.inputs[place]) <= 1:
            station["only_input"] = inputs[-1] if graph.inputs[place] else r.NEW_PART
        for drawn, rest in graph.routes[place]:
            own = [(share, numbers[n]) for n, share in drawn if share] + [(0.0, numbers[n]) for n in rest]
            routes += own if own and not graph.copies(place) else [(0.0, outputs[0])]
            first_routes.append(len(routes))
    links["position"][inputs] = np.arange(len(inputs))
    stations["first_blocked"] = stations["collector"] = r.NOBODY
    table = np.array(routes, dtype=r.ROUTE)
    return _Wiring(
        numbers, stations, links, np.array(inputs, dtype=np.int64), table, np.array(first_routes, np.int64)
    )


class Layout:
    """`state` is that of every replication at its start, but for its random numbers, parts and sums."""

    def __init__(self, arrays: LineArrays, stretch: Floats) -> None:
        """Each kind of stop comes and ends `stretch` times later than it should."""
        n = self.arrays = arrays
        wiring = _wiring(n.graph)
        self.link_numbers = wiring.numbers
        self._crews: dict[str | None, int] = {crew.name: number for number, crew in enumerate(n.line.crews)}
        self._crews[None] = r.NOBODY
        self._first_product = n.runs[0, 0] if len(n.runs) else np.argmax(n.shares)
        self._epoch = _epoch(n)
        tables = {table: None for table in n.changeovers if isinstance(table, tuple)}
        machines = self._machines({table: number for number, table in enumerate(tables)})
        stops, services = self._stops(machines, stretch), self._services(machines)
        stations, links = self._stations(wiring.stations.copy()), wiring.links.copy()
        timers = self._buffers(links, stations)
        crews = np.zeros(len(n.line.crews), dtype=r.CREW)
        crews["size"] = crews["free"] = [crew.size for crew in n.line.crews]
        crews["first_asker"], crews["counted_at"] = r.NOBODY, self._epoch
        loops = self._loops(stations, len(machines) + len(timers))
        self._shortcuts(stations, links)
        line, pending = self._line(stations, links, loops)
        bounds = np.cumsum(n.shares)
        bounds[np.flatnonzero(n.shares)[-1] :] = 1.0
        self.state = r.State(
            lines=line,
            machines=machines,
            stations=stations,
            links=links,
            parts=np.zeros(0, dtype=r.PART),
            queue=new_event_queue(len(machines) + len(timers) + len(loops), len(machines), self._epoch),
            pending=pending,
            random=np.zeros(0, dtype=np.uint64),
            crews=crews,
            loops=loops,
            returns=np.zeros(int(loops["size"].sum())),
            return_causes=np.zeros(int(loops["size"].sum()), dtype=np.int64),
            causes=np.zeros(0, dtype=r.CAUSE),
            row=np.zeros(0),
            exits=np.zeros(0),
            cycles=n.cycles,
            defects=n.defects,
            manual_shares=n.manual_shares,
            changeovers=np.array(list(tables), dtype=np.float64).reshape(-1, len(n.shares), len(n.shares)),
            stops=stops,
            services=services,
            inputs=wiring.inputs,
            routes=wiring.routes,
            first_routes=wiring.first_routes,
            timers=timers,
            runs=n.runs,
            guide=np.searchsorted(bounds, np.arange(_GUIDE_STEPS) / _GUIDE_STEPS, side="right").astype(
                np.int64
            ),
            bounds=bounds,
        )

    def _machines(self, tables: dict[tuple[tuple[float, ...], ...], int]) -> Records:
        """They begin as at the end of a repair, which sets each going in the way that suits it."""
        n = self.arrays
        machines = np.zeros(len(n.station), dtype=r.MACHINE)
        machines["station"], machines["cycle_scv"] = n.station, n.cycle_scv
        machines["gamma_d"], machines["gamma_c"] = gamma_constants(n.cycle_scv)
        machines["changeover"] = [0.0 if isinstance(time, tuple) else time for time in n.changeovers]
        machines["table"] = [tables[time] if isinstance(time, tuple) else r.NOBODY for time in n.changeovers]
        machines["operator"] = [self._crews[machine.operator] for machine in n.machines]
        machines["setter"] = [self._crews[machine.changeover_crew] for machine in n.machines]
        machines["scraps"], machines["product"] = n.defects.any(axis=1), self._first_product
        machines["phase"] = machines["shown"] = r.STARVED
        machines["hold"], machines["alarm"], machines["since"] = r.UNDER_REPAIR, r.REPAIRED, self._epoch
        machines["block"] = machines["crew"] = r.NOBODY
        return machines

    def _stops(self, machines: Records, stretch: Floats) -> Records:
        n = self.arrays
        kinds, real = n.stops, n.stops.mttr > 0
        owners, rates = kinds.machine[real], (1 / (kinds.mtbf * stretch))[real]
        total, counts = (
            np.bincount(owners, rates, len(machines)),
            np.bincount(owners, minlength=len(machines)),
        )
        machines["mtbf"] = np.divide(1, total, out=np.full(len(machines), math.inf), where=total > 0)
        machines["downtime"], machines["idle_life"] = n.downtime, 0.0 if n.clock else math.inf
        machines["end_stop"] = np.cumsum(counts)
        machines["first_stop"] = machines["end_stop"] - counts
        stops = np.zeros(len(owners), dtype=r.STOP)
        stops["chance"] = np.cumsum(rates / total[owners]) - (np.cumsum(counts > 0) - 1)[owners]
        stops["mttr"], stops["scv"] = (kinds.mttr * stretch)[real], kinds.scv[real]
        stops["crew"] = np.array([self._crews[crew] for crew in kinds.crew])[real]
        return stops

    def _services(self, machines: Records) -> Records:
        listed: list[tuple[float, int, int]] = []
        machines["next_service"] = _NEVER
        for index, machine in enumerate(self.arrays.machines):
            if own := [
                (s.duration, s.every, self._crews[s.crew]) for s in machine.stops if s.every and s.duration
            ]:
                record = machines[index]
                record["first_service"], record["end_service"] = len(listed), len(listed) + len(own)
                record["next_service"] = min(every for _, every, _ in own)
                listed += own
        return np.array(listed, dtype=r.SERVICE)

    def _stations(self, stations: Records) -> Records:
        n = self.arrays
        stations["idle"], stations["end_machine"] = n.counts, n.first + n.counts
        stations["first_idle"] = stations["first_machine"] = n.first
        stations["pick"] = [PICK.choices.index(station.pick) for station in n.line.stations]
        stations["run"], stations["last_product"] = n.runs.size - 2, self._first_product
        return stations

    def _buffers(self, links: Records, stations: Records) -> Ints:
        """Returns the links that have a timer."""
        n, listed = self.arrays, self.link_numbers[: self.arrays.graph.buffers]
        links["max_residence"], links["counted_at"] = math.inf, self._epoch
        for field in ("capacity", "min_residence", "max_residence"):
            links[field][listed] = getattr(n, field)
        links["capacity"][links["target"] == EXIT] = _NEVER
        timers = np.flatnonzero((links["min_residence"] > 0) | np.isfinite(links["max_residence"])).astype(
            np.int64
        )
        links["slot"][timers] = len(n.station) + np.arange(len(timers))
        stations["hands_over"][links["source"][links["capacity"] == 0]] = 1
        stations["hands_over"] *= stations["end_output"] - stations["first_output"] > 1
        return timers

    def _loops(self, stations: Records, first_slot: int) -> Records:
        rows = self.arrays.line.loops
        loops = np.zeros(len(rows), dtype=r.LOOP)
        for number, (loop, row, (first, last)) in enumerate(
            zip(loops, rows, self.arrays.loop_ends, strict=True)
        ):
            loop["source"], loop["target"], loop["slot"] = first, last, first_slot + number
            loop["ready"], loop["capacity"], loop["return_time"] = row.pallets, row.capacity, row.return_time
            loop["first"], loop["counted_at"] = loops["size"].sum(), self._epoch
            loop["size"] = row.pallets if row.return_time else 0
            stations["takes"][first] |= 1 << number
            stations["frees"][last] |= 1 << number
        return loops

    def _shortcuts(self, stations: Records, links: Records) -> None:
        stations["only_input"][stations["takes"] != 0] = r.NOBODY
        stations["only_output"][stations["frees"] != 0] = r.NOBODY
        late = links["target"][(links["capacity"] == 0) & (links["source"] > links["target"])]
        stations["only_input"][late] = stations["only_output"][late] = r.NOBODY
        sole = stations["only_input"][links["target"]] == np.arange(len(links))
        links["direct"] = sole & (links["target"] > links["source"]) & (links["min_residence"] == 0)
        links["conveyor"] = sole & np.isinf(links["max_residence"])
        output = links[stations["only_output"]]
        stations["plain"] = (stations["only_output"] != r.NOBODY) & (
            (output["direct"] != 0) | (output["capacity"] > 0)
        )

    def _line(self, stations: Records, links: Records, loops: Records) -> tuple[Records, Ints]:
        n, line = self.arrays, np.zeros(1, dtype=r.LINE)
        line["now"] = line["epoch"] = self._epoch
        line["clock"], line["period"] = n.clock, n.period
        chain = n.graph.is_chain and not n.line.crews and (n.counts == 1).all()
        single = stations["plain"].all() and (stations["only_input"] != r.NOBODY).all()
        line["any_order"] = chain and single and not np.isfinite(n.max_residence).any()
        line["free_part"] = line["first_called"] = line["first_overdue"] = line["first_loaded"] = r.NOBODY
        line["full_returns"] = sum(
            1 << int(number) for number in np.flatnonzero(loops["ready"] >= loops["capacity"])
        )
        pieces = np.bincount(links["source"], links["pieces"] + 1) * stations["copies"]
        line["reserve"] = n.counts @ (np.where(stations["batches"], stations["mains"], 1) + pieces)
        pending = np.zeros(len(stations) // 64 + 1, dtype=np.uint64)
        for place in n.graph.sources:
            pending[place >> 6] |= np.uint64(1 << (place & 63))
            line["pending"] |= 1 << (place >> 6)
        return line, pending.view(np.int64)


def _epoch(arrays: LineArrays) -> float:
    """A time large enough that the rounding of the line's durations is far below a tie, and no larger."""
    shortest = float(arrays.cycles.min())
    longest = max(float(arrays.cycles.max()), float(arrays.min_residence.max(initial=0.0)))
    return 2.0 ** math.ceil(math.log2(min(max(2**15 * shortest, 4 * longest), 2**25 * shortest)))
