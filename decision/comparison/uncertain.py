"""Measured values that know their noise, so that a difference between two lines has a paired interval."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from evaluators.core.errors import Deadlock
from evaluators.core.long_run.stopping import Sample
from evaluators.core.results.result import Result, values_of, with_interval
from evaluators.core.runtime.arrays import Floats

_PAST_ANY_CAP = 1e18


@dataclass(frozen=True)
class UncertainValue:
    """A value and its noise by batch, scaled so that the squares add up to the squared 95% half-width.

    Exact and approximate values have no noise. Runs pair where they share `run`: their seed and level.
    """

    value: float
    noise: Floats | None = None
    run: tuple[int, int] | None = None
    cut: bool = False
    """It rests on a run that the time limit made rougher than was asked."""

    @property
    def half_width(self) -> float:
        return 0.0 if self.noise is None else math.sqrt(float(np.square(self.noise).sum()))

    @property
    def low(self) -> float:
        return self.value - self.half_width

    @property
    def high(self) -> float:
        return self.value + self.half_width

    def reaches(self, target: float, margin: float = 1.0) -> bool:
        """Whether the exact value, or the lower end of the interval widened by `margin`, reaches the target."""
        return self.value - margin * self.half_width >= target * (1 - 1e-12)

    def __mul__(self, factor: float) -> UncertainValue:
        return replace(
            self, value=self.value * factor, noise=None if self.noise is None else self.noise * factor
        )

    def __add__(self, other: UncertainValue) -> UncertainValue:
        return self - other * -1

    def __sub__(self, other: UncertainValue) -> UncertainValue:
        value, cut = self.value - other.value, self.cut or other.cut
        if other.noise is None:
            return UncertainValue(value, self.noise, self.run, cut)
        if self.noise is None:
            return UncertainValue(value, -other.noise, other.run, cut)
        if self.run is not None and self.run == other.run:
            return UncertainValue(value, self.noise - other.noise, self.run, cut)
        return UncertainValue(value, np.concatenate([self.noise, other.noise]), cut=cut)

    def __str__(self) -> str:
        return with_interval(self.value, self.half_width)

    def signed(self) -> str:
        return f"{'−' if self.value < 0 else '+'}{with_interval(abs(self.value), self.half_width)}"


@dataclass(frozen=True)
class Measured:
    """A line's result by any method. `sample` and `seed` are set where it was simulated."""

    result: Result
    sample: Sample | None = None
    seed: int = 0
    cut: bool = False
    """The time limit made it rougher than was asked."""
    deadlock: Deadlock | None = None
    """Set where the line locks. It then makes nothing and passes every cap, and its `result` is for no user to see."""
    fluid: bool = False

    def running(self) -> Measured:
        """For a question that has no answer where the line locks."""
        if self.deadlock:
            raise self.deadlock
        return self

    @property
    def level(self) -> int:
        return self.sample.level if self.sample else 0

    @property
    def throughput(self) -> UncertainValue:
        return self.total("throughput")

    def total(self, key: str, weights: tuple[float, ...] | None = None) -> UncertainValue:
        """A measure, summed over its entries with `weights` if it has several. An absent one is 0."""
        if self.deadlock:
            return UncertainValue(0.0 if key.startswith("throughput") else _PAST_ANY_CAP)
        scale = 1.0 if weights is None else np.array(weights)
        value = float(np.sum(np.multiply(values_of(self.result).get(key, 0.0), scale)))
        if self.sample is None or key not in self.sample.estimate.noise:
            return UncertainValue(value, cut=self.cut)
        estimate = self.sample.estimate
        noise = (estimate.noise[key] * scale).reshape(len(estimate.noise[key]), -1).sum(axis=1)
        return UncertainValue(value, noise * estimate.quantile, (self.seed, self.sample.level), self.cut)
