"""The good parts of periods that each begin with an empty line. Every period is a run of its own.

No buffer has to settle, so the line is simulated as it is, and never as a scale model.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decision.forecast.outputs import ENOUGH, STRETCHES, WORK, Outputs, require_time, simulate_outputs
from evaluators.core.model import Model
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.threads import run_chunks

LONG_FILL = 0.02
"""The share of a period past which filling the line matters."""
_PILOTS, _MOST_COUNTS = 9, 4_000_000
_SET_UP, _STATION_SET_UP, _FLUID_STEPS, _CHUNK = 3e5, 4e4, 5e5, 3e7
"""Nanoseconds: to start a run, to start each of its stations, for a fluid's steps, and for one call of the kernel."""


@dataclass(frozen=True)
class EmptyStarts(Outputs):
    def expected(self, shifts: Floats) -> float:
        lengths, counts = np.unique(shifts, return_counts=True)
        return float(counts @ [self.counts(hours).mean() for hours in lengths.tolist()])

    def totals(self, shifts: Floats, least: int) -> Floats:
        """Shifts that start empty are independent."""
        random, totals = np.random.default_rng(0), np.zeros(4 * least)
        for hours in shifts.tolist():
            totals += random.choice(self.counts(hours), len(totals))
        return totals


class _Periods:
    def __init__(self, model: Model, seed: int) -> None:
        self.tick, self.seed, self.fluid = require_time(model) / 3600, seed, model.is_fluid
        self.simulator = simulator = model.simulator().single_file()
        self.units = 1 / (simulator.time_scales.pace * self.tick)
        """In an hour, roughly."""
        self.cost = simulator.cost + (0 if self.fluid else 20 + 2 * simulator.width)
        self.set_up = _SET_UP + _STATION_SET_UP * len(model.stations) + _FLUID_STEPS * self.fluid
        # An empty call compiles or loads the kernel here, where progress can be announced.
        simulator.start(seed, 0).advance(0, np.zeros((0, simulator.width)))

    def follow(self, replication: int, lengths: Floats, counts: Floats) -> Iterator[None]:
        """Fill in `counts`, the good parts that have left by each of the ascending `lengths`."""
        run, edges = self.simulator.start(self.seed, replication), lengths * (1 + 1e-9)
        now, made, passed = 0.0, 0.0, 0
        units: float = 1.1 * lengths[-1] * self.units + 8
        while passed < len(edges):
            units = math.ceil(min(units, _CHUNK / self.cost))
            spans, good = self.simulator.trace(run, units)
            times, totals = (
                now + np.cumsum(np.append(0.0, spans)) * self.tick,
                made + np.cumsum(np.append(0.0, good)),
            )
            due = slice(passed, int(np.searchsorted(edges, times[-1])))
            if self.fluid:
                counts[due] = np.floor(np.interp(edges[due], times, totals))
            else:
                counts[due] = totals[np.searchsorted(times, edges[due], side="right") - 1]
            # Until its buffers are full, a quick source starts far more parts than the line finishes.
            units = 1.2 * units * (edges[-1] - times[-1]) / max(times[-1] - now, 1e-3 * edges[-1]) + 8
            now, made, passed = times[-1], totals[-1], due.stop
            yield

    def counts(self, lengths: Floats, runs: int) -> tuple[Floats, bool]:
        """By run and length, and whether all runs were in time. The first few are made whatever the time."""
        counts = np.full((runs, len(lengths)), np.nan)

        def some(replications: range) -> Iterator[None]:
            for replication in replications:
                yield from self.follow(replication, lengths, counts[replication])

        run_chunks([some(range(min(_PILOTS, runs)))], threaded=False, stoppable=False)
        in_time = run_chunks([some(range(_PILOTS, runs))], threaded=False, stoppable=True, label="Simulating")
        return counts[~np.isnan(counts[:, -1])], in_time


def fills_slowly(model: Model, hours: float, rate: float, seed: int) -> bool:
    """Whether the first good part usually comes over `LONG_FILL` of the period later than on a running line."""
    periods = _Periods(model, seed)
    wait = LONG_FILL * hours + 1 / rate if rate > 0 else math.inf
    if wait * periods.units * periods.cost * _PILOTS > WORK / 10:
        return False
    return not np.median(periods.counts(np.array([wait]), _PILOTS)[0])


def simulate_empty_starts(
    model: Model, lengths: Sequence[float], seed: int, work: float = WORK / 2
) -> EmptyStarts:
    """A period too long to simulate often enough starts empty, and goes on as a running line."""
    periods = _Periods(model, seed)
    longest = max(work / ENOUGH - periods.set_up, periods.set_up) / (periods.units * periods.cost)
    simulated = np.unique(np.minimum(lengths, longest))
    each = periods.set_up + simulated[-1] * periods.units * periods.cost
    runs = max(int(min(STRETCHES, work / each, _MOST_COUNTS / len(simulated))), ENOUGH)
    counts, in_time = periods.counts(simulated, runs)
    samples = dict(zip(simulated.tolist(), counts.T, strict=True))
    warnings = [] if in_time else ["The time limit ended the simulation early, so the forecast is rough."]
    found = EmptyStarts(samples, float(counts[:, -1].mean() / simulated[-1]), warnings)
    if not (longer := [hours for hours in dict.fromkeys(lengths) if hours > longest]):
        return found
    rest = simulate_outputs(model, [hours - longest for hours in longer], seed, work)
    origins = {
        hours: source
        for hours in longer
        if (source := rest.simulated_length(hours - longest)) != hours - longest
    }
    for hours in longer:
        later = rest.counts(hours - longest)
        samples[hours] = later + np.resize(counts[:, -1], len(later))
    return replace(found, warnings=[*dict.fromkeys([*warnings, *rest.warnings])], origins=origins)
