"""Evaluate several lines alike: exactly where that is quick, else on common random numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from decision.comparison.uncertain import Measured
from evaluators.core.errors import Deadlock, InputError
from evaluators.core.long_run.stopping import (
    WORK,
    level_within,
    simulate,
    simulate_at,
    simulator_of,
    units_at,
)
from evaluators.core.model import Model
from evaluators.core.results.result import Result
from evaluators.core.runtime.parallel_map import locally, parallel_map
from evaluators.core.runtime.threads import thread_count
from evaluators.core.runtime.watch import out_of_time, overtime, share_of_time, time_left
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import checked
from evaluators.evaluation import METHOD, PRECISION, QUICK, SEED, analyse, resolved
from evaluators.registry import model_of

_MOMENT, _GLANCE = 3e8, 5e6
"""Nanoseconds of work that may follow the time limit: for a whole comparison, and for one of many single lines."""
_GRACE = 0.2
"""Seconds past the time limit that an approximation has to converge."""
ANY_LEVEL = 200
AMPLE = 5e8
"""Nanoseconds past which a run for a decision goes on for its throughput alone, and not for the shares of time."""
_OUT_OF_RANGE = 3e8
"""Nanoseconds for a line that has left the range of a fluid, in runs whose length was chosen for one."""


@dataclass(frozen=True)
class Evaluator:
    """One way to evaluate a line. Lines that are simulated by the same evaluator share their random numbers.

    With a `precision`, a simulation runs to it and at least to `level`. Without, exactly to `level`.
    `auto` is exact where that takes up to `quick` seconds.
    """

    method: str
    seed: int = 0
    level: int = 0
    precision: float | None = None
    quick: float = QUICK
    work: float = WORK
    ample: float = WORK
    fluid: bool = False
    """Whether `level` was chosen for a fluid. Part by part, it would hold too few parts to mean anything."""

    @property
    def approximate(self) -> bool:
        return self.method in ("fast", "published")

    @property
    def approximation(self) -> str:
        """The approximation that goes with it: its own method, or else `fast`."""
        return self.method if self.approximate else "fast"

    def measure(self, line: Line) -> Measured:
        """A line that locks comes back with its `deadlock`."""
        model = model_of(line, self.method)
        method = resolved(model, self.method, self.quick)
        if method != "simulation":
            quick = method == "exact" and model.exact_seconds() <= self.quick
            with overtime(math.inf if quick else _GRACE):
                return Measured(analyse(model, method), cut=out_of_time())
        level = self.suited_to(model).level
        try:
            if self.precision is None:
                sample = simulate_at(model, level=level, seed=self.seed)
            else:
                limits = {"work": self.work, "ample": self.ample}
                sample = simulate(model, precision=self.precision, seed=self.seed, at_least=level, **limits)
        except Deadlock as deadlock:
            nothing = Result(line, line.model, method, model.unit, {"throughput": 0.0})
            return Measured(nothing, deadlock=deadlock.with_traceback(None))
        return Measured(sample.result, sample, self.seed, out_of_time(), fluid=model.is_fluid)

    def as_long_as(self, measured: Measured) -> Evaluator:
        return replace(self, level=measured.level, fluid=measured.fluid)

    def suited_to(self, model: Model) -> Evaluator:
        if model.is_fluid or not self.fluid:
            return self
        level = level_within(simulator_of(model), min(_OUT_OF_RANGE, self.work or _OUT_OF_RANGE))
        return replace(self, level=max(self.level, level), fluid=False)

    def measure_anyway(self, line: Line) -> Measured:
        """For a value that is reported. A brief simulation stands in for an exact solution that time cuts off."""
        if self.approximate:
            return self.measure(line)
        if not out_of_time():
            measured = self.measure(line)
            if measured.sample or not measured.cut:
                return measured
        return _briefly([line], self, _GLANCE)[line]

    def simulates(self, line: Line) -> bool:
        return resolved(model_of(line, self.method), self.method, self.quick) == "simulation"

    def cost(self, line: Line) -> float:
        """Rough nanoseconds to measure the line at `level`, from its size alone."""
        model = model_of(line, self.method)
        if not self.simulates(line):
            return 5e5 + (0.0 if self.approximate else 1e9 * min(model.exact_seconds(), 1e3))
        simulator = simulator_of(model)
        return 1e6 + units_at(simulator, self.level) * simulator.cost

    def within(self, line: Line, work: float) -> Evaluator:
        """The evaluator at a fixed level: its own, or a lower one that measures the line for `work` nanoseconds.

        Where the line needs no simulation, a line like it that does may spend that work on its precision.
        """
        model = model_of(line, self.method)
        if not self.simulates(line):
            return replace(self, work=min(self.work, work))
        level = min(self.suited_to(model).level, level_within(simulator_of(model), work))
        return replace(self, precision=None, level=level, fluid=model.is_fluid)


def checked_evaluator(method: str, precision: float, seed: int, quick: float = QUICK) -> Evaluator:
    """The evaluator that a user's options ask for."""
    method, precision = checked("method", METHOD, method), checked("precision", PRECISION, precision)
    return Evaluator(method, checked("seed", SEED, seed), precision=precision, quick=quick)


def has_fast(model: Model) -> bool:
    """Whether the fast method answers this line. It refuses one that would take too much memory."""
    try:
        model.fast_throughput()
    except InputError:
        return False
    return True


def compare(lines: Sequence[Line], evaluator: Evaluator, label: str = "") -> list[Measured]:
    """Each line to the evaluator's precision, and all for the same length, so that their differences pair.

    Where the time limit does not allow that, all run for the same shorter length, and are marked `cut`.
    """
    distinct = list(dict.fromkeys(lines))
    if evaluator.approximate:
        measured = dict(
            zip(distinct, parallel_map(evaluator.measure, distinct, label, whole=True), strict=True)
        )
        return [measured[line] for line in lines]
    measured, fluids = {}, [line for line in distinct if model_of(line, evaluator.method).is_fluid]
    if 0 < len(fluids) < len(distinct):
        # A fluid shares no luck with single parts, and would spend as much work as they need to no purpose.
        with share_of_time(0.3):
            measured = dict(zip(fluids, compare(fluids, evaluator, label), strict=True))
        rest = [line for line in distinct if line not in measured]
        measured |= zip(rest, compare(rest, evaluator, label), strict=True)
        return [measured[line] for line in lines]
    evaluator, reached = evaluator.suited_to(model_of(distinct[0], evaluator.method)), ANY_LEVEL
    if not out_of_time():
        # The first line finds out how long a run the time allows for all.
        with share_of_time(0.5 / len(distinct)):
            first = evaluator.measure(distinct[0])
        reached = first.level + 1 if first.sample else reached
        if not first.cut:
            with share_of_time(0.75):
                measured = _in_full(distinct, first, evaluator, label)
    if len(measured) < len(distinct) or len({item.level for item in measured.values() if item.sample}) > 1:
        rest = [line for line in distinct if line not in measured or measured[line].sample]
        work = 0.8e9 * max(time_left(), 0.0) * thread_count()
        measured |= _briefly(
            rest, evaluator, max(work, _MOMENT), reached if work > _MOMENT else ANY_LEVEL, label
        )
    return [measured[line] for line in lines]


def _in_full(
    lines: Sequence[Line], first: Measured, evaluator: Evaluator, label: str
) -> dict[Line, Measured]:
    """As many of the lines as the time limit allows. The first is already measured."""

    def finished(some: Sequence[Line], by: Evaluator) -> dict[Line, Measured]:
        found = zip(some, parallel_map(by.measure, some, label), strict=False)
        return {line: item for line, item in found if not item.cut}

    measured = {lines[0]: first} | finished(
        lines[1:], replace(evaluator, level=max(evaluator.level, first.level))
    )
    level = max(item.level for item in measured.values())
    short = [line for line, item in measured.items() if item.sample and item.level < level]
    # A longer run that asks for no more precision or work than it has stops at the level.
    return measured | finished(short, replace(evaluator, level=level, work=0.0))


def _briefly(
    lines: Sequence[Line], evaluator: Evaluator, work: float, most: int = ANY_LEVEL, label: str = ""
) -> dict[Line, Measured]:
    """The lines for `work` nanoseconds in all, at one level up to `most`. The time limit does not cut this."""
    each = min(work / len(lines), evaluator.work)
    fixed = evaluator.precision is None and evaluator.simulates(lines[0])
    evaluator = replace(
        evaluator,
        method="auto" if evaluator.method == "exact" else evaluator.method,
        level=min(most, evaluator.level) if fixed else most,
        quick=min(evaluator.quick, each / 1e9),
        fluid=False,
    )
    evaluator = replace(evaluator, level=min(evaluator.within(line, each).level for line in lines), work=0.0)
    # An executor's workers may still be busy with what Ctrl-C abandoned.
    with overtime(math.inf), locally():
        found = parallel_map(evaluator.measure, lines, label)
        return {line: replace(item, cut=bool(item.sample)) for line, item in zip(lines, found, strict=True)}


def warnings_of(measured: Sequence[Measured]) -> list[str]:
    return list(dict.fromkeys(warning for item in measured for warning in item.result.warnings))


def least_certain(methods: Iterable[str]) -> str:
    return min(methods, key=["published", "fast", "simulation", "exact"].index)


def method_of(measured: Sequence[Measured]) -> str:
    return least_certain(item.result.method for item in measured)


COMPARED_BY = {
    "exact": "the exact solution",
    "simulation": "simulation on common random numbers; ± is the 95% half-width",
    "fast": "the fast approximation, not checked by simulation",
    "published": "the published approximation, not checked by simulation",
}
COMPARED_IN_PLAIN_WORDS = COMPARED_BY | {
    "exact": "exact solutions of the line with and without each change",
    "simulation": "simulations of the line with and without each change, on the same random stops",
}
