"""The stopping rule: simulate until throughput is precise, the line has settled, or the work is spent.

Four replications climb a ladder of run lengths. A rung, or *level*, fixes everything about a run:
24 or 36 batches of 2^(level // 2) strides each, of which the first twelfth is warm-up. So a run is
repeatable on any number of threads, and two lines at the same level and seed pair batch by batch.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evaluators.core.long_run.bounds import within_bounds
from evaluators.core.long_run.rare_stops import long_run_simulator
from evaluators.core.model import Model
from evaluators.core.results.answer import json_ready
from evaluators.core.results.result import Result
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.parallel_map import has_executor, parallel_map
from evaluators.core.runtime.threads import run_chunks
from evaluators.core.runtime.watch import out_of_time, overtime
from evaluators.core.simulation.batches import Estimate
from evaluators.core.simulation.simulator import Run, Simulator

REPLICATIONS = 4
WORK = 2e10
"""Nanoseconds of simulator cost that one answer may spend: about ten seconds on two cores."""
_STAND_IN = 0.5
"""Seconds past the time limit for a simulation in place of an exact solution."""
_CHUNK = 4e7
_WORTH_THREADS = 5e5
_RAREST_EVENTS = 200
_LEAST_BATCH = 32
_SHARE_HALF_WIDTH = 0.01
_MOST_SKEW = 0.12
"""Of the estimate of throughput. Normal batches show 0.03 by chance."""


@dataclass(frozen=True)
class Sample:
    """A simulated result, with what it takes to compare it with another."""

    result: Result
    level: int
    estimate: Estimate


def simulator_of(model: Model) -> Simulator:
    """The simulator of a line's long run. It is the same whatever one run may spend, so that runs pair."""
    return long_run_simulator(model, WORK)


def _batches(level: int) -> int:
    return 36 if level % 2 else 24


def _size(simulator: Simulator, level: int) -> int:
    return simulator.stride << (level // 2)


def units_at(simulator: Simulator, level: int) -> int:
    """Units that all replications together simulate at a level."""
    return REPLICATIONS * _batches(level) * _size(simulator, level)


def level_for(simulator: Simulator, units: float) -> int:
    """The lowest level that simulates at least so many units."""
    level = 0
    while units_at(simulator, level) < min(units, 1e18):
        level += 1
    return level


def level_within(simulator: Simulator, work: float) -> int:
    """The highest level that costs no more than `work` nanoseconds, and at least level 0."""
    return max(level_for(simulator, work / simulator.cost + 1) - 1, 0)


def settled_level(simulator: Simulator) -> int:
    """The lowest level whose warm-up covers the line's settling time."""
    return level_for(simulator, REPLICATIONS * 12 * max(simulator.settling, 2 * _LEAST_BATCH))


class _Ladder:
    """Replications that climb together, on threads."""

    def __init__(self, simulator: Simulator, seed: int, level: int, replications: Sequence[int]) -> None:
        self.simulator, self.level = simulator, level
        self.runs = [simulator.start(seed, replication) for replication in replications]
        self.sums = np.zeros((len(self.runs), _batches(level), simulator.width))
        # An empty call compiles or loads the kernel here, where progress can be announced.
        self.runs[0].advance(0, self.sums[0, :0])
        self._fill(self.sums, stoppable=False)

    def _fill(self, sums: Floats, stoppable: bool) -> bool:
        size = _size(self.simulator, self.level)
        work = sums.shape[1] * size * self.simulator.cost
        jobs = [self._chunks(run, rows, size) for run, rows in zip(self.runs, sums, strict=True)]
        label = "Simulating" if work > _CHUNK else ""
        return run_chunks(
            jobs, threaded=work * REPLICATIONS > _WORTH_THREADS, stoppable=stoppable, label=label
        )

    def _chunks(self, run: Run, rows: Floats, size: int) -> Iterator[None]:
        most = max(int(_CHUNK / self.simulator.cost), 1)
        most -= most % self.simulator.stride if most > self.simulator.stride else 0
        together = max(most // size, 1)
        for first in range(0, len(rows), together):
            for done in range(0, size, most):
                run.advance(min(most, size - done), rows[first : first + together])
                yield

    def climb(self, level: int) -> bool:
        """Go up to a level. False if the time limit came first; the last whole level then stands."""
        while self.level < level:
            more = np.zeros((len(self.runs), 12, self.simulator.width))
            if not self._fill(more, stoppable=True):
                return False
            sums = np.concatenate([self.sums, more], axis=1)
            self.sums = sums[:, ::2] + sums[:, 1::2] if self.level % 2 else sums
            self.level += 1
        return True

    def estimate(self) -> Estimate:
        kept = self.sums[:, _batches(self.level) // 12 :].reshape(-1, self.simulator.width)
        return self.simulator.estimate(kept, units_at(self.simulator, self.level) * 11 / 12)


class _RemoteLadder(_Ladder):
    """Sends long climbs to the executor. Workers keep nothing, so each climb starts afresh, to the same sums."""

    def __init__(self, simulator: Simulator, seed: int, level: int) -> None:
        super().__init__(simulator, seed, level, range(REPLICATIONS))
        self.start = (simulator, seed, level)

    def climb(self, level: int) -> bool:
        if level <= self.level:
            return True
        climbed = list(
            parallel_map(partial(_replicate, *self.start, level), range(REPLICATIONS), "Simulating")
        )
        reached = [sums for sums in climbed if sums is not None]
        if len(reached) == REPLICATIONS:
            self.sums, self.level = np.concatenate(reached), level
        return self.level == level


def _replicate(simulator: Simulator, seed: int, first: int, level: int, replication: int) -> Floats | None:
    ladder = _Ladder(simulator, seed, first, [replication])
    return ladder.sums if ladder.climb(level) else None


def _quickest(simulator: Simulator, level: int) -> Simulator:
    return simulator.for_warm_up(units_at(simulator, level) / (12 * REPLICATIONS))


def _first_rung(simulator: Simulator, seed: int, level: int) -> _Ladder:
    """Start low enough that there is an answer within a few chunks, whatever the time limit."""
    level = min(level, level_within(simulator, REPLICATIONS * _CHUNK))
    if has_executor():
        return _RemoteLadder(simulator, seed, level)
    return _Ladder(simulator, seed, level, range(REPLICATIONS))


def simulate(
    model: Model, *, precision: float, seed: int, at_least: int = 0, work: float = WORK, ample: float = WORK
) -> Sample:
    """Simulate until the 95% half-width of throughput is within `precision` of it.

    The stations' shares of time must be precise too, but get no more than `ample` nanoseconds.
    """
    simulator = simulator_of(model)
    top = max(level_within(simulator, work), at_least)
    patience = min(level_within(simulator, work / 5), top)
    settled, enough = settled_level(simulator), min(level_within(simulator, ample), top)
    seen_all = level_for(simulator, _RAREST_EVENTS * simulator.rarest)
    most_settling = level_within(simulator, work * simulator.patience)
    level = max(min(settled, most_settling), min(seen_all, top), at_least)
    ladder = _first_rung(_quickest(simulator, level), seed, level)
    while True:
        in_time = ladder.climb(level)
        found = ladder.estimate()
        shortfall, drifts = _shortfall(found, precision, shares=level < enough), _drifts(found)
        if shortfall > 1:
            wanted = units_at(simulator, level) * min(shortfall**2, 64)
            level = min(max(level_for(simulator, wanted), level + 1), enough if level < enough else top)
        elif level < patience and (drifts or _correlated(found) or simulator.undecided(found)):
            level = min(level + 2, patience)
        elif level < level_within(simulator, work / 25) and _skewed(found):
            level += 1
        if not in_time or level == ladder.level:
            break
        if (quicker := _quickest(ladder.simulator, level)) is not ladder.simulator:
            ladder = _first_rung(quicker, seed, level)
    warnings = []
    if not in_time:
        warnings.append(f"The time limit ended the simulation; {_reached(found)}.")
    elif _shortfall(found, precision, shares=False) > 1:
        warnings.append(
            f"The simulation ran out of work before it reached a precision of {precision:.2%}; {_reached(found)}."
        )
    if drifts or ladder.level < settled_level(ladder.simulator):
        warnings.append(
            "The simulation ran out of work before the buffers had settled, so WIP and lead time may read low."
        )
    if ladder.level < seen_all:
        warnings.append(
            "The simulation ran out of work before it had seen many of the rarest failures, "
            "so its intervals may be too narrow."
        )
    return _sample(model, simulator, ladder.level, found, warnings)


def exact_in_time(model: Model, *, quick: float, precision: float, seed: int) -> Result:
    """Half an exact solution is no answer. One of up to `quick` seconds may pass the time limit to finish.

    A brief simulation stands in for a longer one that the limit cuts off.
    """
    with overtime(math.inf if model.exact_seconds() <= quick else 0.0):
        result = model.exact()
        if not out_of_time():
            return result
    with overtime(_STAND_IN):
        result = simulate(model, precision=precision, seed=seed).result
    warning = "The time limit came before the exact solution was finished, so the long run was simulated."
    return replace(result, warnings=(warning, *result.warnings))


def simulate_at(model: Model, *, level: int, seed: int) -> Sample:
    """Simulate for a fixed length. Lines that share a level and a seed share their random numbers."""
    simulator = simulator_of(model)
    ladder = _first_rung(_quickest(simulator, level), seed, level)
    in_time = ladder.climb(level)
    found = ladder.estimate()
    warnings = [] if in_time else [f"The time limit ended the simulation; {_reached(found)}."]
    return _sample(model, simulator, ladder.level, found, warnings)


def _sample(model: Model, simulator: Simulator, level: int, found: Estimate, warnings: list[str]) -> Sample:
    values = within_bounds(model, found.values, simulator.time_scales.depths.capacity)
    warnings += simulator.finish(values)
    half_width = {key: json_ready(found.half_width(key)) for key in found.values}
    result = model.result("simulation", values, half_width=half_width, warnings=warnings)
    return Sample(replace(result, notes=(*result.notes, *simulator.notes())), level, found)


def _reached(found: Estimate) -> str:
    throughput = float(found.values["throughput"])
    if throughput <= 0:
        return "no good part left the line"
    return f"throughput is good to {float(found.half_width('throughput')) / throughput:.2%}"


def _shortfall(found: Estimate, precision: float, shares: bool = True) -> float:
    """How many times too wide the intervals still are."""
    throughput = float(found.values["throughput"])
    ratio = float(found.half_width("throughput")) / (precision * throughput) if throughput > 0 else math.inf
    if shares:
        widest = max(float(found.half_width(key).max()) for key in ("blocked", "starved"))
        ratio = max(ratio, widest / max(_SHARE_HALF_WIDTH, precision))
    return ratio


def _drifts(found: Estimate) -> bool:
    """Whether a buffer holds clearly more, or less, in the last third of the runs than in the first."""
    level = found.values["wip"]
    if not level.size:
        return False
    noise = found.noise["wip"].reshape(REPLICATIONS, -1, len(level), level[0].size).sum(axis=3)
    third = noise.shape[1] // 3
    rise = noise[:, -third:].mean(axis=(0, 1)) - noise[:, :third].mean(axis=(0, 1))
    scatter = np.diff(noise, axis=1).std(axis=(0, 1)) / math.sqrt(REPLICATIONS * third)
    parts = np.abs(rise) * REPLICATIONS * noise.shape[1]
    moving = (np.abs(rise) > 5 * scatter) & (
        parts > 0.05 * np.maximum(level.reshape(len(level), -1).sum(1), 1)
    )
    return bool(moving.any())


def _correlated(found: Estimate) -> bool:
    """Whether neighbouring batches are so alike that the half-width would be too narrow."""
    noise = found.noise["throughput"].reshape(REPLICATIONS, -1)
    total = float(np.square(noise).sum())
    if math.sqrt(total) <= 1e-7 * float(found.values["throughput"]):
        return False
    return float((noise[:, 1:] * noise[:, :-1]).sum()) > 0.25 * total


def _skewed(found: Estimate) -> bool:
    """Whether a few batches hold most of the noise, as when a bottleneck starves seldom but for long.

    A run that has met too few such events reads high, and its half-width is too narrow as well.
    """
    noise = found.noise["throughput"]
    spread = math.sqrt(float(np.square(noise).sum()))
    if spread <= 1e-7 * float(found.values["throughput"]):
        return False
    return abs(float(np.sum((noise / spread) ** 3))) > _MOST_SKEW
