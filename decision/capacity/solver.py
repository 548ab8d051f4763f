"""Plan each period on the approximation, then measure its mixes and correct the plan by what they make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from decision.capacity.options import MOST_HOURS
from decision.capacity.periods import Pattern, Period
from decision.capacity.problem import CapacityProblem
from decision.capacity.programme import Objectives, Programme, Split
from decision.capacity.rates import RateModel, rate_model_of
from decision.capacity.splitting import LAST_RADIUS, Splitter
from decision.comparison.gradients import bottleneck_of
from decision.comparison.paired_runs import Evaluator
from decision.comparison.uncertain import Measured, UncertainValue
from evaluators.core.errors import Infeasible
from evaluators.core.long_run.stopping import WORK
from evaluators.core.results.result import Result
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.parallel_map import parallel_map
from evaluators.core.runtime.watch import time_left, watching
from evaluators.core.schema.line import Line
from evaluators.registry import model_of

NEAR = 0.01
"""A simulation stands for mixes whose shares are this close, with the approximation's slope between them."""
_ROUNDS = 6
_EFFORT, _MOST_EFFORT = 1.2e5, 4000
"""Evaluations for the search: of one station in all periods together, and of whole lines in one period."""
_LEAST_WORK, _BOTTLENECK_WORK, _CALIBRATION_WORK = 1e7, 1e9, 6e9
_RESERVE = 0.4
"""The share of a time limit that is kept for measuring the rates."""

Checks = dict[int, tuple[UncertainValue, Result]]
"""The measured rate and result of each line that works."""


@dataclass(frozen=True)
class Run:
    """How one line runs in one period."""

    throughput: UncertainValue
    result: Result
    bottleneck: str


@dataclass(frozen=True)
class PeriodPlan:
    split: Split
    runs: list[Run | None]
    needed: Floats
    """Each line's hours if the whole demand were made, with as few more hours as that takes."""
    fullest: Split | None = None
    """The split that `meet_demand` gives, where this one leaves overtime that does not pay."""
    stock: Floats | None = None
    """By product, at the period's end."""
    patterns: Sequence[Pattern] = ()
    further_outlay: float = 0.0
    """What `fullest` adds in stock and shifts."""
    gap: float = 0.0
    """The share by which other patterns might cost less."""

    def period(self, asked: Period) -> Period:
        """With the hours of the chosen patterns."""
        hours = tuple([pattern.hours for pattern in self.patterns])
        return replace(asked, hours=hours or asked.hours, patterns=())


@dataclass(frozen=True)
class Planner:
    models: Sequence[RateModel]
    objectives: Objectives
    evaluator: Evaluator
    effort: float
    reserve: float
    """The last seconds of a time limit, in which there is no more searching."""
    _measured: dict[Line, Measured] = field(default_factory=dict)
    """Periods often share a mix."""

    def measure(self, line: Line) -> Measured:
        if line not in self._measured:
            self._measured[line] = self.evaluator.measure_anyway(line).running()
        return self._measured[line]

    def plan(self, period: Period) -> PeriodPlan:
        split, checks = self._best(period, self.objectives)
        fullest, at_any_cost = None, replace(self.objectives, meet_demand=True)
        programme = Programme(self.models, period, self.objectives)
        could_shift = self.objectives.lines_differ and split.trouble == 2
        if programme.trades and (could_shift or programme.could_make_more(split)):
            fullest, its_checks = self._best(period, at_any_cost)
            # The search is local, so this second one may have found overtime that does pay.
            if programme.cost(fullest.parts, fullest.shortfall, fullest.hours) <= split.cost:
                split, checks, fullest = fullest, its_checks, None
            elif could_shift and fullest.shortfall.sum() >= split.shortfall.sum() * (1 - 1e-6):
                fullest = None
        runs, most = self.runs(checks), fullest or split
        if most.trouble == 2 and self.objectives.capped:
            endless = tuple([(*own, (MOST_HOURS**2, None)) for own in period.overtime])
            most = self._confirmed(replace(period, overtime=endless), at_any_cost, self.effort / 4)[0]
        return PeriodPlan(split, runs, most.hours, fullest)

    def runs(self, checks: Checks) -> list[Run | None]:
        runs: list[Run | None] = [None] * len(self.models)
        for line, (rate, result) in checks.items():
            method = self.models[line].method
            judge = self.evaluator if method == "ceiling" else Evaluator(method)
            named = bottleneck_of(result.line, judge, min(self.evaluator.work, _BOTTLENECK_WORK))
            runs[line] = Run(rate, result, next(iter(named), "a deadlock"))
        return runs

    def _best(self, period: Period, objectives: Objectives) -> tuple[Split, Checks]:
        """Demand that must be met comes before the lines' own margins, unless it cannot be met anyway."""
        split, checks = self._confirmed(period, objectives, self.effort)
        if split.trouble == 2 and objectives.lines_differ and not objectives.trades(period):
            return self._confirmed(period, replace(objectives, short=True), self.effort)
        return split, checks

    def _confirmed(self, period: Period, objectives: Objectives, effort: float) -> tuple[Split, Checks]:
        splitter = Splitter(self.models, Programme(self.models, period, objectives))
        with watching(timeout=time_left() - self.reserve):
            split = splitter.best(effort)
        return self.confirmed(splitter, split)

    def confirmed(self, splitter: Splitter, split: Split) -> tuple[Split, Checks]:
        """A split like this one that holds at the lower end of each working line's measured rate."""
        seen: dict[int, tuple[Floats, Measured]] = {}
        for attempt in range(_ROUNDS + 1):
            mixes = {int(line): split.mixes[line] for line in np.flatnonzero(split.parts.any(axis=1))}
            stale = [line for line, mix in mixes.items() if line not in seen or _moved(*seen[line], mix)]
            if not stale:
                break
            before = splitter.factors.copy()
            for line in stale:
                seen[line] = mixes[line], self.measure(splitter.models[line].line_at(mixes[line]))
                made = seen[line][1].throughput
                safe = max(made.low, made.value / 2, 1e-9)
                splitter.correct(line, safe / splitter.rate(line, mixes[line]))
                # A part of the interval's safety margin may absorb the roughness of the approximation.
                splitter.programme.tolerance[line] = min(max(made.half_width / safe / 3, 1e-5), 5e-4)
            split = splitter.judged(split.parts)
            if attempt < _ROUNDS:
                error = max(float(np.abs(splitter.factors / before - 1).max()), 1e-4)
                # After a large correction another split may be the best. After a small one, it only needs to fit.
                again = error > NEAR and attempt < 2 and time_left() > self.reserve
                split = splitter.improved(split, min(3 * error, 0.25) if again else min(error, LAST_RADIUS))
        checks = {}
        for line in map(int, np.flatnonzero(split.parts.any(axis=1))):
            mix, measured = seen[line]
            slope = splitter.rate(line, split.mixes[line]) / splitter.rate(line, mix)
            checks[line] = measured.throughput * slope, measured.result
        return split, checks


def _moved(mix: Floats, measured: Measured, now: Floats) -> bool:
    near = NEAR if measured.sample else 1e-6
    return bool(np.abs(mix - now).max() > near or ((mix > 0) != (now > 0)).any())


def planner_of(problem: CapacityProblem, evaluator: Evaluator, balance: bool, meet_demand: bool) -> Planner:
    """Lines on which the approximation is doubtful, or not wanted, are first calibrated on the trusted method."""
    trusted = replace(evaluator, method="auto" if evaluator.approximate else evaluator.method)
    named = zip(problem.lines.items(), problem.slots, strict=True)
    models = [rate_model_of(name, line, slots, evaluator) for (name, line), slots in named]
    weak = [
        model
        for model in models
        if len(model.allowed)
        and not (evaluator.approximate or model.unhindered)
        and (evaluator.method != "auto" or model.method == "ceiling" or model.weak_spots())
    ]
    # Its own seed keeps the luck that steers the choice out of the runs that confirm it.
    rough = replace(trusted, seed=evaluator.seed + 1, work=_CALIBRATION_WORK / max(len(weak), 1))
    reserve = _RESERVE * max(time_left(), 0.0) if time_left() < math.inf else 0.0
    with watching(timeout=time_left() - reserve):
        models = [model.calibrated(rough) if model in weak else model for model in models]
    periods = len(set(problem.periods.values()))
    work = min(max(WORK / (periods * len(models)), _LEAST_WORK), WORK / 4)
    stations = max(len(model_of(line).stations) for line in problem.lines.values())
    return Planner(
        models,
        Objectives(
            problem.margins, balance or problem.by_mix, capped=not problem.by_mix, meet_demand=meet_demand
        ),
        replace(trusted, work=work, quick=min(work / 5e9, trusted.quick)),
        min(_EFFORT / (max(stations, 5) * periods), _MOST_EFFORT),
        reserve,
    )


def plan_all(planner: Planner, problem: CapacityProblem) -> dict[str, PeriodPlan]:
    """Without stock, the periods do not depend on one another."""
    distinct = list(dict.fromkeys(problem.periods.values()))
    plans = dict(zip(distinct, parallel_map(planner.plan, distinct, "Planning", whole=True), strict=True))
    if problem.by_mix:
        plans = {period: _filled(problem, period, plan) for period, plan in plans.items()}
    return {name: plans[period] for name, period in problem.periods.items()}


def _filled(problem: CapacityProblem, period: Period, plan: PeriodPlan) -> PeriodPlan:
    """The plan for one part of the mix, scaled up until the busiest line has no hour left."""
    split, hours = plan.split, np.array(period.hours)
    if split.trouble == 2 and hours.any():
        name = problem.products[int(np.argmax(split.shortfall))]
        raise Infeasible(f"No line that has hours may make {name}, so none of this mix can be made.", 0.0)
    scale = min(hours[split.hours > 0] / split.hours[split.hours > 0], default=0.0)
    used = np.minimum(split.hours * scale, hours)
    filled = replace(split, parts=split.parts * scale, hours=used, shortfall=0 * split.shortfall)
    return PeriodPlan(filled, plan.runs, filled.hours)


def uniform_output(planner: Planner, problem: CapacityProblem) -> float | None:
    """The parts of all periods if every line ran the company's own mix; None if one may not."""
    mix = np.array(next(iter(problem.periods.values())).demand)
    if len(planner.models) < 2 or any((model.slots[mix > 0] < 0).any() for model in planner.models):
        return None
    rates = [planner.measure(model.line_at(mix)).throughput.low for model in planner.models]
    return float(sum(np.dot(period.hours, rates) for period in problem.periods.values()))
