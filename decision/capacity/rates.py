"""A line as the planner sees it: what it may make, and its rate at any mix of good parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decision.comparison.mixes import at_mix, at_their_ceiling, lattice, loads, shares_in
from decision.comparison.paired_runs import Evaluator, has_fast
from evaluators.core import limits
from evaluators.core.results.result import values_of
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.parallel_map import parallel_map
from evaluators.core.schema.line import Line
from evaluators.evaluation import analyse
from evaluators.registry import model_of

_ANCHORS = 22
_YIELD_WORK = 3e8
_REACH = 0.4
"""The distance between mixes over which the approximation's error is taken to be alike."""


@dataclass(frozen=True, eq=False)
class RateModel:
    """Arrays run over the company's products. A mix is one of good parts, and adds up to 1."""

    name: str
    line: Line
    method: str
    """An approximation, or `ceiling` for a line that has none: the rate of its most loaded station."""
    slots: Ints
    """Which of the line's own products each is; −1 where the line may not make it."""
    yields: Floats
    """In proportion to the share of started parts that come out good."""
    loads: Floats
    """Hours for a good part at each station that can be the most loaded."""
    unhindered: bool = False
    """Its buffers are unlimited, and the most loaded station alone sets its pace."""
    anchors: Floats | None = None
    weights: Floats | None = None
    """With `anchors`, the approximation's error as the simulator has shown it."""

    @property
    def allowed(self) -> Ints:
        return np.flatnonzero(self.slots >= 0)

    def _started(self, mix: Floats) -> list[float]:
        """The shares of the line's own products among the parts that it starts."""
        allowed, count = self.allowed, len(model_of(self.line).products)
        started = np.bincount(self.slots[allowed], mix[allowed] / self.yields[allowed], count)
        return list((started / started.sum()).round(12).tolist())

    def line_at(self, mix: Floats) -> Line:
        return at_mix(self.line, self._started(mix))

    def rounding(self, mix: Floats) -> float:
        """By how much the line's whole lots, or its sequence, miss a share of this mix."""
        realised = shares_in(self.line_at(mix), model_of(self.line).products)
        return max((abs(a - b) for a, b in zip(realised, self._started(mix), strict=False)), default=0.0)

    def rate(self, mix: Floats) -> float:
        """Good parts in an hour, by the approximation."""
        if self.unhindered:
            return 1 / float((self.loads @ mix).max())
        model = model_of(self.line_at(mix))
        if self.method == "ceiling":
            rate = min(model.standalone())
        else:
            rate = (
                model.fast_throughput() if self.method == "fast" else analyse(model, self.method).throughput
            )
        if self.anchors is not None:
            rate *= float(np.exp(_likeness(mix[None], self.anchors)[0] @ self.weights))
        return max(rate, 1e-9)

    def spread_of_mixes(self) -> Floats:
        """Mixes from all over what the line may make."""
        allowed = self.allowed
        own = np.vstack([np.full(len(allowed), 1 / len(allowed)), lattice(len(allowed), _ANCHORS)[:_ANCHORS]])
        drawn = np.random.default_rng(0).dirichlet([0.5] * len(allowed), _ANCHORS + 1)
        own = np.vstack([own, drawn[len(own) :]]) if len(allowed) > 1 else own[:1]
        mixes = np.zeros((len(own), len(self.slots)))
        mixes[:, allowed] = own
        return mixes

    def weak_spots(self) -> list[str]:
        mixes = self.spread_of_mixes() if len(self.allowed) else ()
        return next((found for mix in mixes if (found := model_of(self.line_at(mix)).weak_spots())), [])

    def calibrated(self, evaluator: Evaluator) -> RateModel:
        """With its rate bent to the trusted method's, by a smooth fit to the errors at a spread of mixes."""
        mixes = self.spread_of_mixes()
        evaluator = replace(
            evaluator, work=evaluator.work / len(mixes), quick=evaluator.work / len(mixes) / 1e9
        )
        lines = [self.line_at(mix) for mix in mixes]
        truths = parallel_map(
            partial(_throughput, evaluator), lines, f"Simulating mixes on {self.name}", whole=True
        )
        errors = np.log([max(truth, 1e-9) / self.rate(mix) for truth, mix in zip(truths, mixes, strict=True)])
        weights = np.linalg.solve(_likeness(mixes, mixes) + 0.01 * np.eye(len(mixes)), errors)
        return replace(self, anchors=mixes, weights=weights.astype(np.float64))


def _throughput(evaluator: Evaluator, line: Line) -> float:
    return evaluator.measure_anyway(line).running().result.throughput


def _likeness(mixes: Floats, anchors: Floats) -> Floats:
    """A Gaussian kernel, on a constant that carries the mean error."""
    distances = np.square(mixes[:, None] - anchors).sum(axis=2)
    return np.asarray(1 + np.exp(-distances / _REACH**2))


def rate_model_of(name: str, line: Line, slots: Sequence[int], evaluator: Evaluator) -> RateModel:
    line_model, own = model_of(line), np.array(slots, dtype=np.int64)
    method = evaluator.approximation if evaluator.approximate or has_fast(line_model) else "ceiling"
    yields = np.ones(1)
    if (count := len(line_model.products)) > 1:
        even = line_model.of(at_mix(line, [1 / count] * count))
        rough = Evaluator("auto", evaluator.seed + 1, precision=0.002, work=_YIELD_WORK)
        result = rough.measure(even.line).running().result if method == "ceiling" else analyse(even, method)
        made = np.array(values_of(result)["throughput_by_product"])
        yields = np.divide(made, even.shares, out=np.full(count, made.sum()), where=np.array(even.shares) > 0)
        yields = np.maximum(yields / (yields.max() or 1.0), 1e-6)
    model = RateModel(name, line, method, own, yields[own], np.where(own >= 0, loads(line)[:, own], 0.0))
    bounded = any(store.capacity < limits.CAPACITY for store in line_model.stores())
    if bounded or method == "ceiling" or not len(model.allowed):
        return model
    mixes = model.spread_of_mixes()
    lines = [model.line_at(mix) for mix in mixes]
    ceilings = [
        model_of(line).ceiling() * (model.loads @ mix).max() for line, mix in zip(lines, mixes, strict=True)
    ]
    return replace(
        model, unhindered=bool(np.allclose(ceilings, 1, rtol=1e-3)) and at_their_ceiling(lines, method)
    )
