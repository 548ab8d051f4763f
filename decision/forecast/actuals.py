"""The model against real counts, and the change of speed that would make them agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decision.core.shifts import PastShift
from decision.forecast.empty_start import EmptyStarts, simulate_empty_starts
from decision.forecast.outputs import WORK, Outputs, half_width, simulate_outputs
from evaluators.core.errors import InputError
from evaluators.core.long_run.stopping import level_within, settled_level, simulate, simulator_of
from evaluators.core.model import Model
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import out_of_time
from evaluators.core.schema.change import Change

_TAIL = 0.005
"""On each side, so a model that is right is doubted once in a hundred times."""
TAIL_SAMPLES = 1000
_SLOWEST, _FASTEST = 0.05, 5.0
_PRECISION, _WORK, _STEPS = 0.002, 1.5e9, 8


@dataclass(frozen=True)
class ComparedShift:
    """One past shift beside what the model makes in its hours."""

    shift: str
    hours: float
    good: float
    mean: float
    p10: float
    p90: float


@dataclass(frozen=True)
class Calibration:
    """A factor on every station's speed, with the throughput that a fresh simulation then gives."""

    speed: float
    changes: tuple[Change, ...]
    throughput: float
    half_width: float


@dataclass(frozen=True)
class Comparison:
    """Totals over all past shifts. Chance explains any total from `low` to `high`."""

    shifts: Sequence[ComparedShift]
    hours: float
    good: float
    expected: float
    low: float
    high: float
    outliers: int
    """Shifts outside the model's 10th to 90th percentile, once the gap between the means is taken out."""
    scattered: bool
    calibration: Calibration | None = None

    @property
    def level_agrees(self) -> bool:
        return self.low <= self.good <= self.high

    @property
    def agrees(self) -> bool:
        return self.level_agrees and not self.scattered


def compare_with_actuals(
    model: Model, outputs: Outputs, past: Sequence[PastShift], hours: Floats, seed: int
) -> Comparison:
    """`hours` holds each past shift's length."""
    summary = {length: _summary(outputs.counts(length)) for length in set(hours.tolist())}
    shifts = [
        ComparedShift(f"{row.period} {row.name}".strip() or str(number), length, row.good, *summary[length])
        for number, (row, length) in enumerate(zip(past, hours.tolist(), strict=True), 1)
    ]
    total, good = math.fsum(hours), math.fsum(row.good for row in past)
    expected = outputs.expected(hours)
    low, high = np.quantile(outputs.totals(hours, TAIL_SAMPLES), [_TAIL, 1 - _TAIL]).tolist()
    # Counts are whole parts, so even a line with no chance in it can be one out in each shift.
    slack = math.sqrt(len(past))
    gap = (good - expected) / total
    outliers = sum(not row.p10 - 1 <= row.good - gap * row.hours <= row.p90 + 1 for row in shifts)
    bounds = max(low - slack, 0.0), high + slack
    found = Comparison(shifts, total, good, expected, *bounds, outliers, _too_many(outliers, len(shifts)))
    if found.level_agrees or not _SLOWEST * expected < good < _FASTEST * expected:
        return found
    simulated = partial(_simulated, model, hours, isinstance(outputs, EmptyStarts))
    return replace(found, calibration=_calibration(simulated, expected / total, good / total, seed))


def _summary(counts: Floats) -> tuple[float, float, float]:
    low, high = np.quantile(counts, [0.1, 0.9], method="inverted_cdf").tolist()
    return float(counts.mean()), low, high


def _too_many(outliers: int, shifts: int) -> bool:
    """Whether chance, which puts one shift in five outside the percentiles, can hardly explain so many."""
    from scipy.special import bdtrc

    return outliers > 0 and float(bdtrc(outliers - 1, shifts, 0.2)) < _TAIL / 2


def _speed_changes(model: Model, factor: float) -> tuple[Change, ...] | None:
    """The most direct way of saying that every station runs at `factor` of its speed."""
    for changes in (
        [Change(name, "speed", times=factor) for name in model.stations],
        [Change(name, "cycle_time", times=1 / factor) for name in model.stations],
        [Change(None, "cycle_time", times=1 / factor)],
    ):
        try:
            model.line.changed(*changes)
        except InputError:  # The model has no such key, or the value would pass its bound.
            continue
        return tuple(changes)
    return None


def _simulated(model: Model, shifts: Floats, empty: bool, factor: float, seed: int) -> Calibration | None:
    changes = _speed_changes(model, factor)
    if changes is None or out_of_time():
        return None
    changed, hours = model.of(model.line.changed(*changes)), float(shifts.mean())
    if empty:
        starts = simulate_empty_starts(changed, [hours, *shifts.tolist()], seed, _WORK)
        rate = starts.expected(shifts) / float(shifts.sum())
        return Calibration(factor, changes, rate, half_width(starts.counts(hours)) / hours)
    simulator = simulator_of(changed)
    settled = settled_level(simulator)
    if settled > level_within(simulator, WORK):
        # A line that is still filling reads slow, and the factor would make up for that.
        outputs = simulate_outputs(changed, [hours], seed)
        return Calibration(factor, changes, outputs.rate, half_width(outputs.counts(hours)) / hours)
    result = simulate(changed, precision=_PRECISION, seed=seed, at_least=settled, work=_WORK).result
    return Calibration(factor, changes, result.throughput, float(result.half_width["throughput"]))


def _calibration(
    simulated: Callable[[float, int], Calibration | None], rate: float, real: float, seed: int
) -> Calibration | None:
    """Secant steps on log throughput against log speed, then a check on other random numbers."""
    factor, slope = 1.0, 1.0
    for _ in range(_STEPS):
        aim = float(f"{min(max(factor * (real / rate) ** (1 / slope), _SLOWEST), _FASTEST):.4g}")
        if aim == factor:
            break
        trial = simulated(aim, seed)
        if trial is None or not trial.throughput > 0:
            return None
        slope = min(max(math.log(trial.throughput / rate) / math.log(aim / factor), 0.2), 2.0)
        factor, rate = aim, trial.throughput
        if abs(rate - real) <= max(trial.half_width / 2, real * _PRECISION / 4):
            break
    confirmed = simulated(factor, seed + 1)
    if confirmed is None or abs(confirmed.throughput - real) > 3 * confirmed.half_width + 0.01 * real:
        return None
    return confirmed
