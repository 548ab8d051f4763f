"""What the data's own uncertainty leaves of a gain, and of the choice of a bottleneck."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from decision.comparison.uncertain import Measured, UncertainValue
from evaluators.core.results.certainty import chance_text, taken_as_exact
from evaluators.core.results.report import Column, Table
from evaluators.core.results.report_unit import ReportUnit
from evaluators.core.results.result import Result
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import overtime
from evaluators.core.schema.line import station_names
from evaluators.core.schema.units import format_number
from evaluators.uncertain_data.draws import Draws, has_observations
from evaluators.uncertain_data.uncertainty import (
    ENDS,
    Check,
    DataUncertainty,
    slopes_of,
    stretched,
    stretches_of,
)

_GRACE = 0.3
"""Seconds past a time limit. After them, the response surface goes unchecked."""
_FAINT = 0.02


@dataclass(frozen=True)
class Odds:
    """`after` is the result with its `data_interval`. All else is None where no station has `observed_failures`."""

    after: Result
    chance_of_gain: float | None = None
    gain_data_interval: tuple[float, float] | None = None
    chance_of_target: float | None = None

    def sentences(self, unit: ReportUnit, subject: str = "the gain") -> Iterator[str]:
        if self.gain_data_interval and self.chance_of_gain is not None and any(self.gain_data_interval):
            low, high = (format_number(unit(end)).replace("-", "−") for end in self.gain_data_interval)
            yield (
                f"Given how few stops were seen, {subject} lies between {low} and {high} {unit}, 19 times in 20. "
                f"The chance of any gain is {chance_text(self.chance_of_gain)}."
            )
        if self.chance_of_target is not None:
            yield f"The chance that the real line reaches the target is {chance_text(self.chance_of_target)}."
        yield from taken_as_exact(self.after.line)


def odds_tables(odds: Mapping[str, Odds], unit: ReportUnit) -> Iterator[Table]:
    columns = [Column("Scenario", "text"), Column("Chance of a gain", "percent")]
    columns += [unit.column("Gain, low"), unit.column("Gain, high")]
    rows = [
        (name, own.chance_of_gain, *own.gain_data_interval)
        for name, own in odds.items()
        if own.gain_data_interval
    ]
    if rows:
        yield unit.table(Table("Given the stop data", columns, rows, "Low and high bound the 95% interval."))


class DataComparison:
    """Changed lines against the present one, on the same draws of its data. `before` has its `data_interval`."""

    def __init__(self, before: Measured, shorter: int = 0) -> None:
        """With `shorter`, changed lines get runs that are so many levels shorter, and only their gains are checked."""
        self.before, self._shorter, self._present = before.result, shorter, None
        if has_observations(before.result.line) and before.result.throughput > 0:
            with overtime(_GRACE):
                self._present = DataUncertainty(
                    before.result, Draws(before.result.line, before.seed), before.seed, before.level
                )
                self.before = self._present.with_interval()

    def odds(
        self,
        after: Measured,
        values: tuple[UncertainValue, UncertainValue] | None,
        target: tuple[UncertainValue, float] | None = None,
    ) -> Odds:
        """`values` are the objective before and after, where it goes with throughput. `target` follows its value."""
        if (now := self._present) is None or not after.result.throughput > 0:
            return Odds(after.result)
        draws, same = now.draws, after.result.line == now.result.line
        with overtime(_GRACE):
            then = (
                now if same else DataUncertainty(after.result, draws, after.seed, after.level - self._shorter)
            )
            if self._shorter:
                then.stretches = now.stretches
            result, reached = then.with_interval(), None
            if target is not None:
                made = target[0].value * then.ratios + draws.normal * target[0].half_width / 2
                reached = float(np.mean(made >= target[1]))
            if values is None or same:
                return Odds(result, values and 0.0, values and (0.0, 0.0), reached)
            gains = self._gains(now.shortened(self._shorter), then, *values)
        low, high = np.quantile(gains, ENDS).tolist()
        return Odds(result, float(np.mean(gains > 1e-9 * abs(values[0].value))), (low, high), reached)

    @staticmethod
    def _gains(
        now: DataUncertainty, then: DataUncertainty, before: UncertainValue, after: UncertainValue
    ) -> Floats:
        gain = after - before

        def predicted(logs: Floats) -> Floats:
            return after.value * then.predicted(logs) - before.value * now.predicted(logs)

        def checked(logs: Floats) -> Check | None:
            if not ((old := now.check(logs)) and (new := then.check(logs))):
                return None
            noises = after.value * new[1], -before.value * old[1]
            noise = noises[0] + noises[1] if len(old[1]) == len(new[1]) else np.concatenate(noises)
            return after.value * new[0] - before.value * old[0] - gain.value, noise

        deviations = stretched(predicted(now.draws.logs), stretches_of(now.draws, predicted, checked))
        return gain.value + deviations + now.draws.normal * gain.half_width / 2


@dataclass(frozen=True)
class BottleneckChances:
    """By station's name: the chance that it is the bottleneck, and its share of the variance of throughput."""

    result: Result
    chances: Mapping[str, float]
    variance_shares: Mapping[str, float]


def bottleneck_chances(
    base: Measured, steepness: Sequence[UncertainValue], traced: Mapping[tuple[str, str], float] | None
) -> BottleneckChances | None:
    """`steepness` is each station's ∂throughput/∂speed, and `traced` any slopes of `Gradients`."""
    line = base.result.line
    if not (has_observations(line) and base.result.throughput > 0):
        return None
    draws, names = Draws(line, base.seed), station_names(line)
    with overtime(_GRACE):
        present = DataUncertainty(
            base.result, draws, base.seed, base.level, slopes_of(line, dict(traced)) if traced else None
        )
        result, response = present.with_interval(), present.response
    noise = np.random.default_rng(base.seed).standard_normal((len(draws.logs), len(names)))
    slopes = [each.value for each in steepness] + noise * [each.half_width / 2 for each in steepness]
    slopes /= max(*(each.value for each in steepness), 1e-100)
    # A slope too faint to measure says little about how far behind its station is. Its load does.
    faint = np.minimum(response.log_weights - response.log_weights.max(), np.log(_FAINT))
    weights = np.where(slopes > _FAINT, np.log(np.maximum(slopes, _FAINT)), faint) + response.pulls(
        draws.logs
    )
    chances = np.bincount(weights.argmax(axis=1), minlength=len(names)) / len(weights)
    causes = draws.logs.sum(axis=1)
    effects = (present.ratios - present.ratios.mean()) @ ((causes - causes.mean(axis=0)) / causes.std(axis=0))
    shares = np.bincount(draws.stations, effects**2, len(names)) / max(float(effects @ effects), 1e-300)
    return BottleneckChances(
        result, *(dict(zip(names, own.tolist(), strict=True)) for own in (chances, shares))
    )
