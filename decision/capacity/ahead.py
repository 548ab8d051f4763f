"""Plans that build ahead or choose shift patterns: the search and the confirmation of one period, over many."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decision.capacity.horizon import Horizon
from decision.capacity.periods import Period
from decision.capacity.problem import MOST_LINKED, CapacityProblem
from decision.capacity.programme import Programme, Split
from decision.capacity.solver import Checks, PeriodPlan, Planner
from decision.capacity.splitting import Splitter
from decision.capacity.stock import Store
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.parallel_map import parallel_map
from evaluators.core.runtime.watch import announce, time_left, watching

_CHOICES = ((1.0, 0.0), (0.1, 0.0), (0.02, 0.003), (0.02, 0.015))
"""Each choice of patterns: how far the mixes may move, and the share of the hours that it keeps spare.

Hours are kept spare only after a choice has left demand short.
"""
_STEP = 0.05


@dataclass(frozen=True)
class _Found:
    horizon: Horizon
    split: Split
    checks: Checks
    gap: float = 0.0

    @property
    def outlay(self) -> Floats:
        """By period, what its stock and its shifts cost."""
        horizon = self.horizon
        shifts = np.array([pattern.cost for pattern in horizon.patterns]).reshape(len(horizon.demand), -1)
        return np.asarray(
            horizon.deliveries(self.split.parts)[0] @ horizon.store.holding_cost + shifts.sum(axis=1)
        )


def plan_ahead(planner: Planner, problem: CapacityProblem) -> dict[str, PeriodPlan]:
    if problem.store is not None:
        periods = [problem.periods[name] for name in problem.order]
        return dict(zip(problem.order, _plan(planner, problem.store, periods), strict=True))
    # Without stock the periods stand alone, and many small choices are far quicker than one large one.
    distinct = list(dict.fromkeys(problem.periods.values()))
    alone = partial(_plan, planner, Store.empty(len(problem.products), 0.0))
    found = parallel_map(alone, [[period] for period in distinct], "Planning", whole=True)
    plans = dict(zip(distinct, found, strict=True))
    return {name: plans[period][0] for name, period in problem.periods.items()}


def _plan(planner: Planner, store: Store, periods: Sequence[Period]) -> list[PeriodPlan]:
    announce("Planning")
    horizon = Horizon(planner.models, periods, planner.objectives, store)
    splitter = Splitter([*planner.models] * len(periods), horizon)
    with watching(timeout=time_left() - planner.reserve):
        split = splitter.best(planner.effort * len(periods) / 2)
        split = _resplit(planner, splitter, horizon, periods, split) if len(periods) > 1 else split
    found = _settled(planner, splitter, horizon, split)
    fullest = None
    if horizon.trades and found.split.shortfall.any():
        at_any_cost = Horizon(planner.models, periods, replace(planner.objectives, meet_demand=True), store)
        fullest = _fullest(planner, splitter, at_any_cost, found.split)
    return _by_period(planner, found, fullest, _needed(splitter, horizon, (fullest or found).split))


def _resplit(
    planner: Planner, splitter: Splitter, horizon: Horizon, periods: Sequence[Period], split: Split
) -> Split:
    """Each period's parts shared among its lines anew. The search of a single period tries more starts."""
    parts, hours = horizon.by_period(split.parts.copy()), horizon.by_period(split.hours)
    objectives = replace(planner.objectives, meet_demand=True)
    for at, period in enumerate(periods if horizon.lines > 1 else ()):
        if parts[at].any() and time_left() > 0:
            made = replace(period, demand=tuple(parts[at].sum(axis=0).tolist()))
            programme = Programme(planner.models, made, objectives)
            other = Splitter(planner.models, programme).best(planner.effort / 3)
            if other.cost < programme.split(parts[at], hours[at]).cost:
                parts[at] = other.parts
    return min(split, splitter.judged(parts.reshape(split.parts.shape)), key=lambda each: each.cost)


def _settled(planner: Planner, splitter: Splitter, horizon: Horizon, split: Split) -> _Found:
    """Confirmed by measured rates. Patterns are chosen on the approximation, and again on what was measured."""
    if not horizon.offers:
        return _Found(horizon, *planner.confirmed(splitter, split))
    tried: list[_Found] = []
    for radius, spare in _CHOICES:
        if tried and (time_left() <= planner.reserve or (spare and not tried[0].split.shortfall.any())):
            break
        cuts = [own * (1 + spare) for own in splitter.cuts(split, fresh=True)]
        chosen, parts, gap = horizon.choose(cuts, split, radius)
        if all(chosen.patterns != other.horizon.patterns for other in tried):
            splitter.programme = chosen
            start = splitter.improved(splitter.judged(parts), min(radius / 4, 2 * _STEP))
            tried.append(_Found(chosen, *planner.confirmed(splitter, start), gap))
            split = tried[-1].split
            tried.sort(key=lambda found: found.horizon.rank(found.split))
    return tried[0]


def _fullest(planner: Planner, splitter: Splitter, at_any_cost: Horizon, split: Split) -> _Found | None:
    """The plan that `meet_demand` gives, if it makes more."""
    splitter.programme, missed = at_any_cost, split.shortfall.sum()
    hoped = at_any_cost.split(*at_any_cost.solve(splitter.cuts(split), split, _STEP))
    if hoped.shortfall.sum() > missed * (1 - 1e-3) - 0.5:
        return None
    found = _settled(planner, splitter, at_any_cost, splitter.improved(splitter.judged(hoped.parts), _STEP))
    return found if found.split.shortfall.sum() < missed else None


def _needed(splitter: Splitter, horizon: Horizon, split: Split) -> Floats:
    """Each cell's hours if what is short were made in its own period, by the line that is quickest at it."""
    parts = split.parts.copy()
    for period, product in zip(*np.nonzero(split.shortfall), strict=True):
        cells = range(period * horizon.lines, (period + 1) * horizon.lines)
        paces = {
            c: model.loads[:, product].max()
            for c in cells
            if (model := splitter.models[c]).slots[product] >= 0
        }
        if paces:
            parts[min(paces, key=paces.__getitem__), product] += split.shortfall[period, product]
    return np.where((parts != split.parts).any(axis=1), splitter.hours(parts), split.hours)


def _by_period(planner: Planner, found: _Found, fullest: _Found | None, needed: Floats) -> list[PeriodPlan]:
    horizon, plans = found.horizon, []
    stock = horizon.deliveries(found.split.parts)[0]
    further = np.zeros(len(stock)) if fullest is None else fullest.outlay - found.outlay
    for at in range(len(stock)):
        cells = slice(at * horizon.lines, (at + 1) * horizon.lines)
        own, most = (
            Split(s.parts[cells], s.hours[cells], s.shortfall[at], s.overtime[cells], 0.0)
            for s in (found.split, (fullest or found).split)
        )
        checks = {
            line: found.checks[c]
            for line in range(horizon.lines)
            if (c := cells.start + line) in found.checks
        }
        plans.append(
            PeriodPlan(
                own,
                planner.runs(checks),
                needed[cells],
                most if fullest else None,
                stock=stock[at],
                patterns=horizon.patterns[cells],
                further_outlay=float(further[at]),
                gap=found.gap,
            )
        )
    return plans


def recoverable(planner: Planner, problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> Floats | None:
    """By product, the shortfall that free stock would make up, on the approximation and the rates measured so far.

    None where that is not worked out: the plan is too large, or the time is up.
    """
    ordered = [plans[name] for name in problem.order]
    periods = [plan.period(problem.periods[name]) for name, plan in zip(problem.order, ordered, strict=True)]
    idle = [
        (plan.split.hours < 0.999 * np.array(p.hours)).any() for plan, p in zip(ordered, periods, strict=True)
    ]
    missed = np.array([plan.split.shortfall for plan in ordered])
    if not any(idle) or not missed[idle.index(True) + 1 :].any():
        return np.zeros(len(problem.products))
    if missed.size * len(problem.lines) > MOST_LINKED or time_left() <= planner.reserve:
        return None
    horizon = Horizon(
        planner.models, periods, planner.objectives, Store.empty(len(problem.products), math.inf)
    )
    splitter = Splitter([*planner.models] * len(periods), horizon)
    parts = np.concatenate([plan.split.parts for plan in ordered])
    hours = np.concatenate([plan.split.hours for plan in ordered])
    for cell, guess in enumerate(splitter.hours(parts).tolist()):
        if guess and hours[cell]:
            splitter.correct(cell, guess / hours[cell])
    left = splitter.improved(splitter.judged(parts), 2 * _STEP).shortfall
    return np.asarray((missed - left).sum(axis=0))
