"""Throughput, its bounds and the bottleneck along a view."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from decision.comparison.gradients import bottleneck_of
from decision.comparison.mixes import at_mix, shares_in
from decision.comparison.paired_runs import Evaluator
from decision.comparison.uncertain import UncertainValue
from decision.portrait.views import View, stretches
from evaluators.core import limits
from evaluators.core.schema.line import Line
from evaluators.registry import model_of

_GRADIENT_WORK = 3e8
"""Nanoseconds to find the bottleneck at one mix of the first view. The other views get a fifth."""


@dataclass(frozen=True)
class Point:
    shares: tuple[float, ...]
    throughput: UncertainValue
    method: str
    least: float
    unlimited: float


@dataclass(frozen=True)
class Curve:
    points: dict[int, Point]
    bottlenecks: list[tuple[int, int, str]]

    def bottleneck(self, position: int) -> str:
        return next(name for _, last, name in self.bottlenecks if position <= last)


def throughput_by(evaluator: Evaluator, line: Line) -> tuple[UncertainValue, str]:
    """A line's throughput, and the method that gave it."""
    if evaluator.method == "fast":
        return UncertainValue(model_of(line).fast_throughput()), "fast"
    measured = evaluator.measure_anyway(line)
    return measured.throughput, measured.result.method


def unlimited(line: Line) -> Line:
    model = model_of(line)
    return model.with_capacities([limits.CAPACITY] * len(model.stores()))


@dataclass(frozen=True)
class Tracer:
    """Draws curves with `evaluator`. The `thorough` one, of the first view, spends more on bottlenecks."""

    line: Line
    evaluator: Evaluator
    step: int
    closed_form: bool
    """With unlimited buffers the line reaches its ceiling, so that curve needs no approximation."""
    approximation: str | None
    """None for a line that has none. Its curve for unlimited buffers is then the ceiling, which is a bound."""
    thorough: bool = False

    def point(self, shares: Sequence[float]) -> Point:
        line = at_mix(self.line, shares)
        model = model_of(line)
        least = model.with_capacities([store.least for store in model.stores()])
        rough = replace(self.evaluator, precision=max(self.evaluator.precision or 0.0, 0.005))
        if self.closed_form or self.approximation is None:
            most = model.ceiling()
        else:
            # Simulated, a line with unlimited buffers would never settle.
            most = throughput_by(Evaluator(self.approximation), unlimited(line))[0].value
        made, method = throughput_by(self.evaluator, line)
        if model.monotone and not self.closed_form:
            # An approximation that reads low must not show more places as a loss.
            most = max(most, made.value)
        realised = shares_in(line, model_of(self.line).products)
        return Point(realised, made, method, throughput_by(rough, least)[0].value, most)

    def bottleneck(self, shares: Sequence[float]) -> str:
        evaluator, work = self.evaluator, _GRADIENT_WORK
        if not self.thorough:
            evaluator, work = Evaluator(self.approximation) if self.approximation else evaluator, work / 5
        return next(iter(bottleneck_of(at_mix(self.line, shares), evaluator, work)), "a deadlock")

    def bottlenecks(self, view: View) -> list[tuple[int, int, str]]:
        """A station is the bottleneck over one unbroken range of mixes, so a few probes find the switches."""
        probes, grain = (range(0, 101, 25), 1) if self.thorough else ((0, 50, 100), self.step)
        return stretches(lambda position: self.bottleneck(view.mix(position)), probes, grain)

    def curve(self, view: View) -> Curve:
        points = {position: self.point(view.mix(position)) for position in range(0, 101, self.step)}
        return Curve(points, self.bottlenecks(view))
