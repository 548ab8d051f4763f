"""One trial of a study: its parameters, how its design is evaluated, and what it keeps of the outcome."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from decision.comparison.paired_runs import Evaluator
from decision.search.problem import Design, Outcome, Problem, Range
from decision.search.stamp import RELEASE
from evaluators.core.errors import InputError
from evaluators.core.runtime.parallel_map import Pace, parallel_map
from evaluators.core.runtime.watch import out_of_time
from evaluators.registry import model_of


class OutOfTime(Exception):
    """The time limit cut a trial's run short, so it is not the trial that a resumed search would expect."""


def distributions(problem: Problem) -> dict[str, BaseDistribution]:
    return {name: _distribution(values) for name, values in problem.space.items()}


def _distribution(values: Range | tuple[Any, ...]) -> BaseDistribution:
    if not isinstance(values, Range):
        return CategoricalDistribution(values)
    if values.whole:
        return IntDistribution(int(values.low), int(values.high), log=values.log, step=int(values.step or 1))
    return FloatDistribution(values.low, values.high, log=values.log, step=values.step)


def _suggested(trial: optuna.Trial, name: str, values: Range | tuple[Any, ...]) -> Any:
    if not isinstance(values, Range):
        return trial.suggest_categorical(name, values)
    if values.whole:
        low, high = int(values.low), int(values.high)
        return trial.suggest_int(name, low, high, log=values.log, step=int(values.step or 1))
    return trial.suggest_float(name, values.low, values.high, log=values.log, step=values.step)


def fidelity(evaluator: Evaluator) -> str:
    """A trial's attribute `method`. Trials that share it can be compared."""
    run = "" if evaluator.approximate else f", level {evaluator.level}, seed {evaluator.seed}"
    return evaluator.method + run


def design_of(problem: Problem, trial: FrozenTrial | optuna.Trial) -> Design:
    params = trial.user_attrs.get("evaluated_as") or trial.params
    return tuple([params[name] for name in problem.space])


def _attributes(outcome: Outcome) -> dict[str, Any]:
    known = {"objective": outcome.value, **outcome.capped, "half_width": dict(outcome.half_width)}
    return {key: value for key, value in {**known, "fault": outcome.fault}.items() if value not in (None, {})}


def outcome_of(problem: Problem, attributes: Mapping[str, Any]) -> Outcome:
    """The outcome that a trial's user attributes hold."""
    short = outcome_of(problem, attributes["short_run"]) if "short_run" in attributes else None
    if "objective" not in attributes and short:
        return replace(short, short=short, pruned=True)
    capped = {key: attributes[key] for key in problem.measures}
    half_width = attributes.get("half_width", {})
    return Outcome(attributes["objective"], capped, attributes.get("fault"), half_width, short)


def _outcome(evaluator: Evaluator, problem: Problem, design: Design) -> Outcome:
    try:
        lines = problem.probes(design)
    except InputError as error:
        return problem.failure(str(error))
    if evaluator.method == "fast" and not problem.measures and problem.objective.margins is None:
        return Outcome(min(model_of(line).fast_throughput() for line in lines))
    try:
        measured = [evaluator.measure(line) for line in lines]
    except InputError as error:
        if not evaluator.approximate:
            raise
        # An approximation that answers the present line may refuse a design, which a trusted method can still try.
        evaluator.measure(problem.base)
        return problem.failure(str(error))
    if deadlock := next((item.deadlock for item in measured if item.deadlock), None):
        return problem.failure(str(deadlock))
    value = min((problem.objective.of(item) for item in measured), key=lambda found: found.value)
    each = [problem.capped(item) for item in measured]
    capped = {key: max((item[key] for item in each), key=lambda found: found.value) for key in each[0]}
    widths = {key: found.half_width for key, found in {"objective": value, **capped}.items()}
    return Outcome(
        value.value,
        {key: found.value for key, found in capped.items()},
        half_width=widths if any(widths.values()) else {},
    )


class Runs:
    """The outcomes of a problem's designs. What a stored study knows is not run again."""

    def __init__(self, problem: Problem, stored: Iterable[FrozenTrial]) -> None:
        self.problem = problem
        self._known: dict[str, dict[Design, Outcome]] = {}
        self._paces: dict[str, Pace] = {}
        for trial in stored:
            # Another release may evaluate the same design differently.
            if trial.user_attrs.get("release") == RELEASE:
                for run in (trial.user_attrs, trial.user_attrs.get("short_run", {})):
                    if "objective" in run:
                        found = replace(outcome_of(problem, run), short=None)
                        self._known.setdefault(run["method"], {})[design_of(problem, trial)] = found

    def outcomes(self, evaluator: Evaluator, designs: Sequence[Design]) -> Iterator[Outcome]:
        """In order, as the workers finish them."""
        known = self._known.setdefault(fidelity(evaluator), {})
        pace = self._paces.setdefault(fidelity(evaluator), Pace())
        fresh = [design for design in dict.fromkeys(designs) if design not in known]
        found = parallel_map(partial(_outcome, evaluator, self.problem.for_workers()), fresh, pace=pace)
        for design in designs:
            if design not in known:
                outcome = next(found, None)
                if outcome is None or out_of_time():
                    raise OutOfTime
                known[design] = outcome
            yield known[design]
        # Left to its finaliser, the generator's end could swallow Ctrl-C.
        next(found, None)


class TrialObjective:
    """The function that `study.optimize` calls, for any sampler.

    With a `short` evaluator, a design runs on that first, and is pruned if the problem finds it hopeless.
    """

    def __init__(self, runs: Runs, evaluator: Evaluator, short: Evaluator | None = None) -> None:
        self.problem, self.runs, self.evaluator, self.short = runs.problem, runs, evaluator, short
        self._leaders: dict[Design, Outcome] = {}
        """The short runs that a new one has to stand up to."""

    def __call__(self, trial: optuna.Trial) -> float | Sequence[float]:
        problem = self.problem
        asked = tuple([_suggested(trial, name, values) for name, values in problem.space.items()])
        design = problem.nearest(asked)
        if design != asked:
            trial.set_user_attr("evaluated_as", dict(zip(problem.space, design, strict=True)))
        if not problem.affordable(design, problem.budget):
            return self.record(trial, design, problem.failure("It is over the budget."), evaluated=False)
        (outcome,) = self.outcomes([design])
        values = self.record(trial, design, outcome)
        if outcome.pruned:
            raise optuna.TrialPruned
        return values

    def outcomes(self, designs: Sequence[Design]) -> Iterator[Outcome]:
        if self.short is None:
            yield from self.runs.outcomes(self.evaluator, designs)
            return
        short = dict(zip(designs, self.runs.outcomes(self.short, designs), strict=True))
        self._leaders = self.problem.unbeaten(self._leaders | short)
        kept = [d for d in short if not (short[d].fault or self.problem.hopeless(d, short[d], self._leaders))]
        full = self.runs.outcomes(self.evaluator, kept)
        for design, first in short.items():
            if design in kept:
                yield replace(next(full), short=first)
            else:
                yield replace(first, short=first, pruned=not first.fault)
        next(full, None)

    def record(
        self, trial: optuna.Trial, design: Design, outcome: Outcome, evaluated: bool = True
    ) -> float | Sequence[float]:
        """Writes the outcome into the trial, and returns the values to tell the study."""
        problem = self.problem
        attributes: dict[str, Any] = {"method": fidelity(self.evaluator), "release": RELEASE}
        if not outcome.pruned:
            attributes |= _attributes(outcome) if evaluated else {"fault": outcome.fault}
        if outcome.short and self.short:
            attributes["short_run"] = {"method": fidelity(self.short), **_attributes(outcome.short)}
            if len(problem.directions) == 1:
                trial.report(problem.values(design, outcome.short)[0], 0)
        if problem.max_cost:
            attributes["cost"] = problem.cost(design)
        for key, value in attributes.items():
            trial.set_user_attr(key, value)
        for key, value in problem.constraints(design, outcome).items():
            trial.set_constraint(key, value)
        values = problem.values(design, outcome)
        return values if len(values) > 1 else values[0]
