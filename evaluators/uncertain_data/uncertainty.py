"""The throughputs that a line's data allow. A response surface ranks the draws, and the line itself sets both ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluators.core.errors import Deadlock, InputError
from evaluators.core.long_run.stopping import settled_level, simulate_at, simulator_of, units_at
from evaluators.core.model import Model
from evaluators.core.results.certainty import breakdowns
from evaluators.core.results.result import Result
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import out_of_time
from evaluators.core.schema.line import Line, stations_of
from evaluators.core.schema.rows import faults_of
from evaluators.core.slotted.model import SlottedModel
from evaluators.gradients import gradient_run, worth_tracing
from evaluators.registry import model_of
from evaluators.uncertain_data.draws import Draws, worsened
from evaluators.uncertain_data.response import Response, Slopes

Check = tuple[float, Floats]
"""A measured value, and its noise by batch, whose squares add up to its variance."""
Stretches = tuple[float, float]

ENDS = (0.025, 0.975)
_TRACED, _SHORTER = 0.2, 7
"""Of the result's own run: the share of its work for the slopes, and the levels by which a check is shorter."""
_STEP, _MOST_DIFFERENCES = 0.1, 12
_ROUGHNESS = 0.3
"""The share by which the response surface may miss an end. A check with more noise than that counts for less."""


class DataUncertainty:
    """`level` is that of the result's simulation, if it had one. `slopes` spare a run that has been made already."""

    def __init__(
        self,
        result: Result,
        draws: Draws,
        seed: int,
        level: int,
        slopes: Slopes | None = None,
        model: Model | None = None,
    ) -> None:
        self.result, self.draws, self._seed, self.level = result, draws, seed, level
        self._simulated = result.method == "simulation"
        self._model = model or model_of(result.line, "auto" if self._simulated else result.method)
        self._slotted = isinstance(model_of(result.line, "fast"), SlottedModel)
        self._traced = self._simulated and worth_tracing(result.line)
        if slopes is None:
            slopes = {} if out_of_time() else (self._traced and self._by_tracing()) or self._by_differences()
        self.response = Response(self._model, result.throughput, draws, slopes)

    def shortened(self, levels: int) -> DataUncertainty:
        """The same, with checks that pair with those of a line that is so many levels lower."""
        other = copy(self)
        other.level -= levels
        return other

    @cached_property
    def _fast(self) -> float:
        return self._fast_at(self.result.line)

    def _fast_at(self, line: Line) -> float:
        """0 where there is no approximation, as for repairs that are shorter than a slot."""
        if self._slotted and any(any(faults_of(row)) for row in (line, *stations_of(line))):
            return 0.0
        try:
            return self._model.of(line).fast_throughput()
        except InputError:
            return 0.0

    def _by_differences(self) -> Slopes:
        keys = {(each.station, each.stop) for each in breakdowns(self.result.line)}
        if len(keys) > _MOST_DIFFERENCES or not self._fast:
            return {}

        def slope(key: tuple[int, str]) -> float:
            line = worsened(
                self.result.line, lambda each: (_STEP / 2 * ((each.station, each.stop) == key),) * 2
            )
            return max(self._fast / (self._fast_at(line) or self._fast) - 1, 0.0) / math.expm1(_STEP)

        return {key: (slope(key),) * 2 for key in sorted(keys)}

    def _by_tracing(self) -> Slopes:
        simulator = simulator_of(self._model)
        work = _TRACED * units_at(simulator, self.level) * simulator.cost
        if (run := gradient_run(self.result.line, self._seed, 20 * work)) is None:
            return {}
        try:
            run.warm_up(work / 10)
            traced = run.gradients(0.9 * work / run.cost).slopes
        except Deadlock:
            return {}
        return (
            {}
            if out_of_time()
            else slopes_of(self.result.line, {key: each.value for key, each in traced.items()})
        )

    def check(self, logs: Floats) -> Check | None:
        """The throughput of one draw over the present one. None where it cannot be measured in the time."""
        if out_of_time():
            return None
        line = self.draws.line_at(self.result.line, logs)
        if not self._simulated or not (self._traced or self._model.weak_spots()):
            found = self._fast and self._fast_at(line)
            return (found / self._fast, np.zeros(1)) if found else None
        model, level = self._model.of(line), self.level - _SHORTER
        if model.is_fluid != self._model.is_fluid or level < self._least_level:
            return None
        try:
            sample = simulate_at(model, level=level, seed=self._seed)
        except Deadlock:
            return None
        now = self.result.throughput
        return (
            None
            if sample.level < level
            else (sample.result.throughput / now, sample.estimate.noise["throughput"] / now)
        )

    @cached_property
    def _least_level(self) -> int:
        return max(settled_level(simulator_of(self._model)) - _SHORTER, 0)

    def predicted(self, logs: Floats) -> Floats:
        return self.response.ratios(logs) - 1

    @cached_property
    def stretches(self) -> Stretches:
        def checked(logs: Floats) -> Check | None:
            found = self.check(logs)
            return found and (found[0] - 1, found[1])

        return stretches_of(self.draws, self.predicted, checked)

    @cached_property
    def ratios(self) -> Floats:
        """Each draw's true throughput over the result's.

        Errors in many stations' figures slow a line on average, and they have done so to the result already.
        So the draws are centred on the result, and the upper end is raised by half as much again.
        """
        found = stretched(self.predicted(self.draws.logs), self.stretches)
        middle, high = np.quantile(found, [0.5, ENDS[1]]).tolist()
        found = (
            found
            - middle
            + max(-middle / 2, 0.0) * np.clip((found - middle) / max(high - middle, 1e-12), 0, 1)
        )
        never_down = float(self.predicted(np.full((1, *self.draws.logs.shape[1:]), -5.0))[0])
        return np.asarray(1 + np.clip(found, -1.0, max(never_down, high)))

    def with_interval(self) -> Result:
        noise = self.draws.normal * float(self.result.half_width.get("throughput", 0.0)) / 2
        low, high = np.quantile(self.result.throughput * self.ratios + noise, ENDS).tolist()
        return replace(self.result, data_interval=(max(low, 0.0), high))


def slopes_of(line: Line, traced: dict[tuple[str, str], float]) -> Slopes:
    """From slopes by the keys of `Gradients`."""
    names, found = [station.name for station in stations_of(line)], {}
    for each in breakdowns(line):
        where = names[each.station] + f": {each.stop}" * bool(each.stop)
        if (where, "mttr") in traced:
            found[each.station, each.stop] = traced[where, "mtbf"], traced[where, "mttr"]
    return found


def stretches_of(
    draws: Draws, predicted: Callable[[Floats], Floats], checked: Callable[[Floats], Check | None]
) -> Stretches:
    """The factors that take the predicted deviations of either tail to what its mean draw really gives."""
    found, factors = predicted(draws.logs), [1.0, 1.0]
    order, count = np.argsort(found, kind="stable"), len(found) // 16
    for side, tail in enumerate((order[:count], order[-count:])):
        end, point = float(np.quantile(found, ENDS[side])), draws.logs[tail].mean(axis=0)
        if (end if side else -end) > 1e-9 and (check := checked(point)):
            trust = 1 / (1 + float(np.square(check[1]).sum()) / (_ROUGHNESS * end) ** 2)
            miss = check[0] - float(predicted(point[None])[0])
            factors[side] = min(max(1 + trust * miss / end, 0.1), 4.0)
    return factors[0], factors[1]


def stretched(deviations: Floats, stretches: Stretches) -> Floats:
    return np.asarray(deviations * np.where(deviations < 0, *stretches))
