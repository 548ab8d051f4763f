"""The good parts that a simulated line makes in stretches of given lengths.

One long run serves every length: the running total of good parts is noted at the edges of each
length's stretches as the run passes them, so memory does not grow with the run.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from decision.forecast.rare_stops import with_rare_stops
from evaluators.core.errors import refusal
from evaluators.core.long_run.deep_buffers import settling_simulator
from evaluators.core.long_run.stopping import REPLICATIONS, settled_level, simulate, simulator_of
from evaluators.core.model import Model
from evaluators.core.results.result import unit_of, values_of
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.threads import run_chunks
from evaluators.core.runtime.watch import out_of_time
from evaluators.core.schema.units import format_number
from evaluators.core.simulation.batches import t_quantile
from evaluators.core.simulation.simulator import Run, Simulator
from evaluators.core.simulation.time_scales import NEGLIGIBLE

STRETCHES = 10_000
"""Simulated for each length. They give a chance to within one percentage point."""
WORK = 8e9
"""Nanoseconds of simulator cost that one forecast may spend."""
_CHECK_WORK = 5e8
ENOUGH = 200
_MOST_LENGTHS = 24
_RAREST_EVENTS = 400
_FEWEST_STOPS = 50
"""A stop that the run would see less often is laid over its stretches afterwards."""
_BATCHES = 40
_CHUNK = 3e7
_CELLS = 200_000
# A line of fixed times ends parts on round numbers, where rounding would decide their stretch.
_OFF_BEAT = (3 - math.sqrt(5)) / 2


@dataclass(frozen=True)
class Outputs:
    samples: dict[float, Floats]
    """By hours, the good parts of each stretch of that length, in the order of time."""
    rate: float
    """Good parts an hour."""
    warnings: list[str]
    origins: Mapping[float, float] = field(default_factory=dict)
    """Where rare stops were laid over samples: the length that those were simulated at."""

    def source(self, hours: float, least: int = ENOUGH) -> float:
        """The simulated length, with enough stretches, that is nearest to `hours`."""
        least = min(least, max(map(len, self.samples.values())))
        usable = [length for length, counts in self.samples.items() if len(counts) >= least]
        return min(usable, key=lambda length: abs(math.log(length / hours)))

    def simulated_length(self, hours: float, least: int = ENOUGH) -> float:
        """The length behind `counts`, which are scaled unless it is `hours` itself."""
        source = self.source(hours, least)
        return self.origins.get(source, source)

    def counts(self, hours: float, least: int = ENOUGH) -> Floats:
        """Samples of the output in `hours`. Those of another length are scaled as independent sums are."""
        length = self.source(hours, least)
        counts = self.samples[length]
        if length == hours:
            return counts
        scaled: Floats = self.rate * hours + (counts - counts.mean()) * math.sqrt(hours / length)
        return np.maximum(np.round(scaled), 0.0)

    def expected(self, shifts: Floats) -> float:
        """The mean output of shifts of these lengths together."""
        return self.rate * math.fsum(shifts)

    def totals(self, shifts: Floats, least: int) -> Floats:
        """Samples of it. The shifts are one stretch, because a long repair or full buffers carry over."""
        return self.counts(math.fsum(shifts), least)


def half_width(values: Floats) -> float:
    """The 95% half-width of the mean, by batch means, as neighbouring stretches are alike."""
    means = [batch.mean() for batch in np.array_split(values, min(_BATCHES, len(values)))]
    if len(means) < 2:
        return math.inf
    return t_quantile(len(means) - 1) * float(np.std(means, ddof=1)) / math.sqrt(len(means))


class _Replication:
    """A run, and its running total of good parts at each edge. Times are in hours."""

    def __init__(self, simulator: Simulator, run: Run, tick: float, cost: float) -> None:
        self.simulator, self.run, self.tick = simulator, run, tick / 3600
        self.most = max(min(int(_CHUNK / cost), max(_CELLS // simulator.width, 2000)), 1)
        self.time = self.good = 0.0
        self.units = self.steps = self.passed = 0
        self.edges = self.totals = np.zeros(0)

    def warm_up(self, units: int) -> Iterator[None]:
        most = max(int(_CHUNK / self.simulator.cost), 1)
        for done in range(0, units, most):
            self.run.advance(min(most, units - done), np.zeros((1, self.simulator.width)))
            yield

    def aim(self, edges: Floats) -> None:
        self.time = self.good = 0.0
        self.units = self.passed = 0
        self.edges, self.totals = edges, np.full(len(edges), np.nan)

    def step(self, units: int) -> None:
        spans, good = self.simulator.trace(self.run, units)
        times = self.time + np.cumsum(np.append(spans, 0.0)) * self.tick
        totals = self.good + np.cumsum(np.concatenate([[0.0], good, [0.0]]))
        passed = int(np.searchsorted(self.edges, times[-1]))
        self.totals[self.passed : passed] = totals[np.searchsorted(times, self.edges[self.passed : passed])]
        self.time, self.good, self.passed = float(times[-1]), float(totals[-1]), passed
        self.units, self.steps = self.units + units, len(times)

    def follow(self, units: float) -> Iterator[None]:
        while self.passed < len(self.edges) and self.units < units:
            self.step(self.most)
            yield

    def counts(self, starts: Floats, hours: float) -> Floats:
        first, last = (self.totals[np.searchsorted(self.edges, edge)] for edge in (starts, starts + hours))
        counts: Floats = (last - first)[~np.isnan(last)]
        return counts


def _lengths(wanted: Sequence[float], shortest: float, longest: float) -> list[float]:
    """The wanted lengths, or a spread of them, and a ladder from which any other can be scaled."""
    others = sorted(set(wanted[1:]))
    picked = others[:: math.ceil(len(others) / _MOST_LENGTHS) or 1]
    rungs = min(max(math.ceil(math.log(longest / shortest, 4)), 1), 16)
    return list(dict.fromkeys([wanted[0], *picked, *(shortest * 4**rung for rung in range(rungs))]))


def require_time(model: Model) -> float:
    """Seconds in a unit of the simulator's time."""
    if model.tick is None:
        raise refusal(
            "forecast",
            "This line counts in slots of unknown length, so its output in an hour is unknown.",
            "Give the line a cycle_time, or use transient for its output slot by slot.",
        )
    return model.tick


def simulate_outputs(model: Model, lengths: Sequence[float], seed: int, work: float = WORK) -> Outputs:
    """Simulate `STRETCHES` of the first length, in hours, and as many of the others as fit into them."""
    tick, whole = require_time(model), model.simulator()
    stops = whole.time_scales.stops
    rare = (stops.rate * work / _cost(whole) < _FEWEST_STOPS) & (stops.lost > 0)
    if stops.lost[rare].sum() <= NEGLIGIBLE:
        return _simulated(model, whole, lengths, seed, work)
    depths = whole.time_scales.depths
    calm = model.rescaled(np.where(rare, 0.0, 1.0), np.ones(len(depths.transit)), depths.transit)
    outputs = _simulated(calm, calm.simulator(), lengths, seed, work)
    rate = min(simulate(model, precision=0.002, seed=seed).result.throughput, outputs.rate)
    unit = whole.time_scales.pace * tick / 3600
    samples = {
        hours: with_rare_stops(
            outputs.counts(hours), stops, rare, hours / unit, rate * hours, STRETCHES, seed
        )
        for hours in outputs.samples.keys() | {lengths[0]}
    }
    return Outputs(samples, rate, outputs.warnings, {hours: outputs.source(hours) for hours in samples})


def _cost(simulator: Simulator) -> float:
    """Nanoseconds to trace one unit."""
    return simulator.cost + 20 + 2 * simulator.width


def _simulated(model: Model, whole: Simulator, lengths: Sequence[float], seed: int, work: float) -> Outputs:
    assert model.tick is not None
    simulator = settling_simulator(model, whole, WORK / whole.cost).single_file()
    cost = _cost(simulator)
    units = work / cost / REPLICATIONS
    runs = [_Replication(simulator, simulator.start(seed, k), model.tick, cost) for k in range(REPLICATIONS)]
    # An empty call compiles or loads the kernel here, where progress can be announced.
    runs[0].run.advance(0, np.zeros((0, simulator.width)))
    warm_up = math.ceil(min(2 * simulator.settling, units / 4))
    in_time = run_chunks([run.warm_up(warm_up) for run in runs], threaded=True, stoppable=True)
    for run in runs:
        run.step(run.most)
    chunk = sum(run.time for run in runs) / REPLICATIONS
    pace, each = chunk / runs[0].most, STRETCHES // REPLICATIONS
    needed = _RAREST_EVENTS * simulator.rarest / REPLICATIONS
    horizon = max(min(max(lengths[0] * each, needed * pace, 8 * chunk), units * pace), chunk)
    starts = {
        hours: _OFF_BEAT * chunk / runs[0].steps + _starts(hours, horizon, each)
        for hours in _lengths(lengths, min(lengths[0], chunk / 64), horizon / 8)
    }
    edges = np.unique(np.concatenate([edge for hours, at in starts.items() for edge in (at, at + hours)]))
    for run in runs:
        run.aim(edges)
        run.step(run.most)
    jobs = [run.follow(1.5 * units) for run in runs]
    in_time = run_chunks(jobs, threaded=True, stoppable=True, label="Simulating") and in_time
    samples = {hours: np.concatenate([run.counts(at, hours) for run in runs]) for hours, at in starts.items()}
    warnings = [] if in_time else ["The time limit ended the simulation early, so the forecast is rough."]
    if warm_up < simulator.settling:
        warnings.append("The simulation ran out of work before the buffers had settled.")
    if needed > 2 * units:
        warnings.append(
            "The simulation ran out of work before it had seen many of the rarest failures, "
            "so bad stretches may be more likely than it shows."
        )
    rate = sum(run.good for run in runs) / sum(run.time for run in runs)
    warnings += _long_run_warnings(model, seed, np.array([run.good / run.time for run in runs]))
    samples = {hours: counts for hours, counts in samples.items() if len(counts)}
    return Outputs(samples or {chunk: np.array([run.good for run in runs])}, rate, warnings)


def _long_run_warnings(model: Model, seed: int, rates: Floats) -> list[str]:
    """What the family warns of, and whether the runs are typical: they may end within one long lot."""
    if out_of_time():
        return []
    sample = simulate(model, precision=0.01, seed=seed, work=_CHECK_WORK)
    result, settled = sample.result, sample.level >= settled_level(simulator_of(model))
    warnings = list(model.result("simulation", values_of(result)).warnings)
    noise = 2 * float(result.half_width["throughput"]) + 4 * float(rates.std())
    if settled and abs(rates.mean() - result.throughput) > noise + 0.01 * result.throughput:
        unit = unit_of(result)
        warnings.append(
            f"The simulated stretches make {format_number(unit(rates.mean()))} {unit}, but the line makes "
            f"{format_number(unit(result.throughput))} in the long run. They are too few to be typical of it."
        )
    return warnings


def _starts(hours: float, horizon: float, most: int) -> Floats:
    """Stretches back to back, or spread out where more than `most` would fit."""
    count = min(int(horizon / hours * (1 + 1e-9)), most)
    return np.arange(count, dtype=np.float64) * (hours if count < most else max(horizon / most, hours))
