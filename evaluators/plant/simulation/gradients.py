"""Every gradient from one run, read off its critical path."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.threads import run_chunks
from evaluators.core.schema.rows import replaced
from evaluators.core.simulation.batches import t_quantile
from evaluators.core.simulation.gradients import GradientRun, Gradients, Slope
from evaluators.plant.arrays import LineArrays
from evaluators.plant.simulation import causes as c
from evaluators.plant.simulation.run import PlantRun
from evaluators.plant.simulation.simulator import PlantSimulator

_REPLICATIONS = 4
_MOST_STEPS = 1 << 21
"""In one replication's log: 25 MB."""
_LAG = 8000
"""Units after which the paths from all ends of a line have merged."""
_CHUNK = 4e7
_BATCHES = 6
"""Of each replication."""
_JITTER = 1e-3


class TracedRuns(GradientRun):
    """Replications that sum up their critical paths."""

    def __init__(self, arrays: LineArrays, seed: int, stores: Sequence[int]) -> None:
        """`stores` gives the buffer behind each of the model's stores."""
        simulator = PlantSimulator(_untied(arrays))
        self.stores, self.cost = list(stores), 1.25 * simulator.cost
        self.memory = max(simulator.settling, 3 * simulator.rarest)
        self.biased = tuple(_biases(simulator))
        self.simulator, n, scales = simulator, simulator.arrays, simulator.scales
        self.owners = max(
            len(n.graph.links), len(n.stops.mtbf), len(simulator.layout.state.services), len(n.line.crews)
        )
        self.owners = max(self.owners, len(n.line.loops))
        # An operation is a step or two, and so is each wait and each stop.
        self.steps = (
            2 * scales.visits.sum() + n.passing @ (1 + (n.min_residence > 0)) + 4 * scales.failures.sum()
        )
        self.window = max(int(min(_LAG, _MOST_STEPS / 2 / self.steps, _CHUNK / simulator.cost)), 1)
        work = n.flow[:-1] / n.by_station(1 / n.mean_cycle)
        self.intervals = np.append(work, work.max())
        self.runs = [
            PlantRun(simulator.layout, simulator.width, seed, replication)
            for replication in range(_REPLICATIONS)
        ]
        for run in self.runs:
            run.keep_causes(math.ceil(min(2 * self.steps * (_LAG + self.window), _MOST_STEPS)))
        self.counted = [0] * _REPLICATIONS
        self.sums: Floats | None = None
        # An empty call compiles or loads the kernels here, where progress can be announced.
        self.runs[0].advance(0, np.zeros((0, simulator.width)))
        self._walk(0, np.zeros((c.KINDS + 1, self.owners)), 0)

    def _walk(self, replication: int, sums: Floats, lag: int) -> None:
        state = self.runs[replication].state
        steps = int(state.lines[0]["steps"])
        oldest, newest = max(self.counted[replication], steps - len(state.causes)), steps - lag
        c.walk_back(state.causes, int(state.lines[0]["last_exit"]), newest, oldest, self.intervals, sums)
        self.counted[replication] = max(newest, oldest)

    def _chunks(self, replication: int, units: int, batches: Floats, lag: float) -> Iterator[None]:
        run, row = self.runs[replication], np.zeros((1, self.simulator.width))
        steps = int(min(min(lag, _LAG) * self.steps / 2, len(run.state.causes) / 2))
        for sums in batches:
            for done in range(0, units, self.window):
                run.advance(min(self.window, units - done), row)
                self._walk(replication, sums, steps)
                yield

    def paths(self, units: float, batches: int = 1, *, lag: float = 0.0, label: str = "") -> Floats:
        """Advance by `units` in all. Returns the sums by replication and batch, as far as the time limit allows.

        A step counts only `lag` units after it was taken, so that the paths have merged behind it.
        """
        sums = np.zeros((_REPLICATIONS, batches, c.KINDS + 1, self.owners))
        each = max(math.ceil(units / _REPLICATIONS / batches), 1)
        jobs = [self._chunks(replication, each, own, lag) for replication, own in enumerate(sums)]
        run_chunks(jobs, threaded=True, stoppable=True, label=label)
        return sums

    def warm_up(self, work: float) -> None:
        self.paths(min(_REPLICATIONS * self.simulator.settling, work / self.cost))

    def resize(self, capacities: Sequence[int]) -> None:
        sizes = np.zeros(self.simulator.arrays.graph.buffers, dtype=np.int64)
        sizes[self.stores] = capacities
        for run in self.runs:
            run.resize(sizes)

    def place_prices(self, units: int) -> Floats:
        """A short stretch is priced late, by about its own length, so that its paths have merged."""
        each = units / _REPLICATIONS
        lag = min(2 * self.memory, 1.6 * each) if each < 5 * self.memory else 0.0
        sums = self.paths(units, lag=lag).sum(axis=0)
        prices: Floats = self._places(sums)[0, self.stores] / max(_lengths(sums)[0], 1e-100)
        return prices

    def _places(self, sums: Floats) -> Floats:
        n = self.simulator.arrays
        return sums[:, c.PLACE, self.simulator.layout.link_numbers[: len(n.capacity)]] / n.passing

    def gradients(self, units: float) -> Gradients:
        lag, label = min(2 * self.memory, units / _REPLICATIONS / 3), "Tracing causes"
        if self.sums is None:
            self.sums = self.paths(units, _BATCHES, lag=lag, label=label)
        else:
            more = self.paths(units, _BATCHES // 2, lag=lag, label=label)
            self.sums = np.concatenate([self.sums[:, ::2] + self.sums[:, 1::2], more], axis=1)
        sums = np.concatenate(self.sums)
        sums = sums[_lengths(sums) > 0]
        lengths, count = _lengths(sums), len(sums)
        total = max(float(lengths.sum()), 1e-100)

        def slope(parts: Floats) -> Slope:
            value = float(parts.sum()) / total
            if count < _BATCHES:
                return Slope(value, np.ones(1))
            scale = t_quantile(count - 1) * math.sqrt(count / (count - 1)) / total
            return Slope(value, (parts - value * lengths) * scale)

        slopes = {key: slope(parts) for key, parts in self._parts(sums).items()}
        return Gradients(slopes, self.biased)

    def _parts(self, sums: Floats) -> dict[tuple[str, str], Floats]:
        """For each key, the seconds by batch that a unit step in it would take off the path."""
        n, found = self.simulator.arrays, dict[tuple[str, str], Floats]()

        def add(where: str, what: str, seconds: Floats) -> None:
            found[where, what] = found.get((where, what), 0.0) + seconds

        kinds, services = iter(np.cumsum(n.stops.mttr > 0).tolist()), 0
        lengths = iter(self.simulator.scales.repairs.tolist())
        for place, station in enumerate(n.line.stations):
            add(station.name, "cycle_time", sums[:, c.WORK, place])
            add(station.name, "changeover", sums[:, c.CHANGEOVER, place])
            for machine in station.machines:
                further = [f"{station.name}: {stop.name}" for stop in machine.stops if stop.mtbf]
                for where, kind, length in zip([station.name, *further], kinds, lengths, strict=False):
                    if length:
                        stopped = sums[:, c.FAILURES, kind - 1] * length
                        add(where, "mttr", sums[:, c.REPAIR, kind - 1])
                        add(where, "mtbf", stopped)
                        add(station.name, "cycle_time", stopped)  # A shorter cycle meets fewer failures.
                for stop in machine.stops:
                    if stop.every and stop.duration:
                        for what in ("duration", "every"):
                            add(f"{station.name}: {stop.name}", what, sums[:, c.SERVICE, services])
                        services += 1
        places, numbers = self._places(sums), self.simulator.layout.link_numbers
        for at in self.stores:
            add(n.line.buffers[at].name, "capacity", places[:, at])
            add(n.line.buffers[at].name, "min_residence", sums[:, c.TRANSIT, numbers[at]])
        for at, (loop, (first, _)) in enumerate(zip(n.line.loops, n.loop_ends, strict=True)):
            add(loop.name, "pallets", sums[:, c.PALLET, at] / (n.flow[first] * n.graph.nodes[first].batch))
            add(loop.name, "return_time", sums[:, c.RETURN, at])
        return found


def _untied(n: LineArrays) -> LineArrays:
    """Steady stations of equal pace get a trace of noise.

    Their events would fall on one instant, where the path cannot tell which caused what. Places then read
    fifteen times too low.
    """
    rates = [n.by_station(1 / cycles) / np.maximum(n.flow[:-1], 1e-100) for cycles in n.cycles.T]
    paces = [{f"{rate:.6g}" for rate in own} for own in np.transpose(rates).tolist()]
    seen = Counter(pace for own in paces for pace in own)
    stations = [
        replaced(row, machines=tuple([replaced(m, cycle_cv=m.cycle_cv or _JITTER) for m in row.machines]))
        if any(seen[pace] > 1 for pace in own)
        else row
        for row, own in zip(n.line.stations, paces, strict=True)
    ]
    return type(n)(replaced(n.line, stations=tuple(stations)))


def _lengths(sums: Floats) -> Floats:
    lengths: Floats = sums[:, : c.PLACE].sum(axis=(1, 2))
    return lengths


def _biases(simulator: PlantSimulator) -> Iterator[str]:
    """Where a small change reorders a queue, or changes which parts are made, the path does not show all of it."""
    n = simulator.arrays
    features = {
        "cycles that never stop or vary": not simulator.scales.failures.any() and n.cycle_scv.max() < 1e-4,
        "crews": n.line.crews,
        "waiting limits": np.isfinite(n.max_residence).any(),
        "choices of route": any(node.split == "any" for node in n.graph.nodes),
        "pick rules": n.graph.merges and any(row.pick != "oldest" for row in n.line.stations),
        "batches": any(node.batch > 1 for node in n.graph.nodes),
        "sources that merge": n.graph.merges and len(n.graph.sources) > 1,
        "changeovers on parallel machines": n.mixed and n.changing[0][n.counts[n.station] > 1].any(),
    }
    return (name for name, present in features.items() if present)
