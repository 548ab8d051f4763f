"""A robust least-squares fit of named constants to the true throughput of synthetic lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

import linewise as lw
from benchmarks.accuracy import reference_cases
from evaluators.core.model import Model
from evaluators.core.runtime.arrays import Floats
from evaluators.registry import model_of

Draw = Callable[[np.random.Generator], dict[str, Any]]
"""Draws one line, in line-file form."""

_FITTED, _HELD_OUT = 1, 2
"""Seeds. `benchmarks.accuracy` and the tests draw their lines from others."""
_PRECISION = 0.002
_SMALL_ERROR = 1.0
"""In percent. Larger errors count by their size and not its square, so a few odd lines cannot steer the fit."""


class Range(NamedTuple):
    """Where the search for a constant starts, whatever is shipped, and its bounds."""

    start: float
    low: float
    high: float


class Sample(NamedTuple):
    """Lines with their exact or simulated throughput."""

    models: list[Model]
    truth: Floats

    def errors(self) -> Floats:
        """Of `fast` with the constants now in force, in percent."""
        return 100 * (np.array([model.fast_throughput() for model in self.models]) / self.truth - 1)


def drawn(draw: Draw, count: int, seed: int) -> Sample:
    rng = np.random.default_rng(seed)
    lines = [lw.load(draw(rng)) for _ in range(count)]
    runs = (lw.evaluate(line, precision=_PRECISION, seed=number) for number, line in enumerate(lines))
    return Sample([model_of(line) for line in lines], np.array([run.throughput for run in runs]))


def _reference(family: str) -> Sample:
    cases = [(line, truth) for group, line, truth in reference_cases(family) if group != "edge"]
    return Sample([model_of(line) for line, _ in cases], np.array([truth for _, truth in cases]))


@contextmanager
def in_force(constants: Any, values: Mapping[str, float]) -> Iterator[None]:
    """`constants` is the dictionary or record that the method reads."""
    shipped = {name: constants[name] for name in values}
    try:
        for name, value in values.items():
            constants[name] = value
        yield
    finally:
        for name, value in shipped.items():
            constants[name] = value


def fit(constants: Any, ranges: Mapping[str, Range], sample: Sample) -> dict[str, float]:
    """The best values that a local search finds, to three digits."""
    start, low, high = np.array(list(ranges.values()), dtype=float).T

    # In units of its range, from 1 to 2, one relative step suits every constant.
    def values(scaled: Floats) -> dict[str, float]:
        return dict(zip(ranges, (low + (scaled - 1) * (high - low)).tolist(), strict=True))

    def errors(scaled: Floats) -> Floats:
        with in_force(constants, values(scaled)):
            return sample.errors()

    first = 1 + (start - low) / (high - low)
    found = least_squares(
        errors, first, bounds=(1, 2), loss="soft_l1", f_scale=_SMALL_ERROR, diff_step=2e-3, ftol=1e-3
    )
    return {name: float(f"{round(value, 3):.3g}") for name, value in values(found.x).items()}


def report(constants: Any, ranges: Mapping[str, Range], draw: Draw, count: int, family: str = "") -> None:
    """Fit to `count` lines, and judge on half as many more and on a family's reference lines."""
    samples = {"fitted": drawn(draw, count, _FITTED), "held-out": drawn(draw, count // 2, _HELD_OUT)}
    samples |= {"reference": _reference(family)} if family else {}
    fitted = fit(constants, ranges, samples["fitted"])
    print("| Constant | Shipped | Fitted |\n|---|--:|--:|")
    for name, value in fitted.items():
        print(f"| {name} | {constants[name]:g} | {value:g} |")
    print(
        "\n| Error in %, mean / worst | Shipped | Fitted | Gain, with its 95% half-width |\n|---|--:|--:|--:|"
    )
    for name, lines in samples.items():
        before = np.abs(lines.errors())
        with in_force(constants, fitted):
            after = np.abs(lines.errors())
        gains = before - after
        cells = [f"{errors.mean():.3f} / {errors.max():.2f}" for errors in (before, after)]
        gain = f"{gains.mean():.3f} ± {1.96 * gains.std(ddof=1) / len(gains) ** 0.5:.3f}"
        print(f"| {len(gains)} {name} lines | {' | '.join(cells)} | {gain} |")
    print()
