"""The best buffers within a total; and for a target a search over budgets, with a climb inside each."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from decision.buffers.allocator import Allocator
from decision.buffers.local_search import climb, fitted
from decision.buffers.problem import BufferProblem
from decision.comparison.paired_runs import Evaluator
from decision.search.confirmation import Candidate, Confirmation
from decision.search.problem import Allowed, Design
from decision.search.stages import Search, attempt
from evaluators.core import limits
from evaluators.core.errors import Infeasible
from evaluators.core.results.report_unit import report_unit
from evaluators.core.results.result import unit_of
from evaluators.core.runtime.watch import out_of_time
from evaluators.core.schema.units import format_number
from evaluators.registry import model_of

_MOST_PLACES_EACH = 20_000


def refuse_unreachable(problem: BufferProblem, target: float) -> None:
    """Where a bound shows that no buffers reach the target, say so at once."""
    model = model_of(problem.base)
    rates = list(model.standalone())
    ceiling, slowest = model.ceiling(), model.stations[rates.index(min(rates))]
    if target > ceiling * (1 + 1e-12):
        unit = report_unit(problem.base, model.unit)
        raise Infeasible(
            f"No buffers reach {unit(target):g} {unit}. Even with unlimited buffers the line makes at most "
            f"{format_number(unit(ceiling), 4)} {unit}, which is what {slowest} allows. "
            "Lower the target, or improve that station.",
            ceiling,
        )


def best_use(search: Search, problem: BufferProblem) -> Confirmation:
    budget, finalists = problem.max_cost, []
    with search.stage():
        allocator = Allocator(search, problem, budget)
        finalists = allocator.finalists(budget, allocator.first(budget))
    best = search.choose(finalists or search.leaders() or [fitted(problem, budget)])
    if best.excess and not search.stopped:
        best = _back_within_limits(search, problem)
    return search.confirm(best.design)


def _back_within_limits(search: Search, problem: BufferProblem) -> Candidate:
    """The finalists all sit too close to a cap for their intervals. Step back towards the least buffers."""
    design, least = search.finalists[0].design, problem.cost(tuple(problem.low))
    steps = [least + (problem.cost(design) - least) * share for share in (0.97, 0.9, 0.8, 0.6, 0.3, 0.0)]
    best = search.choose([fitted(problem, budget, design) for budget in steps])
    if best.excess and not search.stopped:
        raise _over_limits(problem, best)
    return best


class LeanSearch:
    """Budgets count in grains above the least. The best within a budget never falls as the budget grows."""

    def __init__(self, search: Search, problem: BufferProblem, target: float) -> None:
        self.search, self.problem, self.target = search, problem, target
        self.least, self.grain = problem.cost(tuple(problem.low)), problem.grain
        roomy = tuple(
            min(high, low + _MOST_PLACES_EACH) for low, high in zip(problem.low, problem.high, strict=True)
        )
        self.top = math.ceil((min(problem.max_cost, problem.cost(roomy)) - self.least) / self.grain - 1e-9)
        self.candidates: dict[int, Candidate] = {}
        self.finalists: dict[int, list[Candidate]] = {}
        self.explored: dict[int, Design] = {}
        finite = tuple(
            low if now >= limits.CAPACITY else now for now, low in zip(problem.now, problem.low, strict=True)
        )
        self.now = min(max(round((problem.cost(finite) - self.least) / self.grain), 0), self.top)
        self.allocator = Allocator(search, problem, self._budget(self.now))

    def run(self) -> Confirmation:
        found: int | None = None
        with self.search.stage():
            self._refuse_if_capped()
            found = self._first_passing(self._passes, self._guess())
        passing = [grains for grains, candidate in self.candidates.items() if self.search.meets(candidate)]
        if found is None and not passing:
            if self.search.stopped is None:
                raise self._out_of_reach()
            design = self.search.cheapest_reaching(self.target) or self.problem.present
            return self.search.confirm(design or fitted(self.problem, self._budget(0)))
        grains = min(passing, key=lambda key: self.problem.cost(self.candidates[key].design))
        for _ in range(3):
            design, self.search.finalists = self.candidates[grains].design, self.finalists[grains]
            confirmed = self.search.confirm(design)
            if confirmed.meets(self.target) or self.search.stopped or grains >= self.top:
                break
            grains = min(grains + max(grains // 50, 1), self.top)
            with self.search.stage():
                self._passes(grains)
            if grains not in self.candidates:
                break
        return confirmed

    def runner_up(self, design: Design) -> Candidate | None:
        """The best design that was found for less than this one costs."""
        cost = self.problem.cost
        cheaper = [other for other in self.candidates.values() if cost(other.design) < cost(design)]
        return max(cheaper, key=lambda other: cost(other.design), default=None)

    def _budget(self, grains: int) -> float:
        return min(self.least + grains * self.grain, self.problem.max_cost)

    def _within(self, grains: int) -> Allowed:
        return partial(self.problem.affordable, budget=self._budget(grains))

    def _start(self, grains: int, known: dict[int, Design]) -> Design:
        nearest = min(known, key=lambda other: abs(other - grains), default=None)
        budget = self._budget(grains)
        return (
            self.allocator.first(budget) if nearest is None else fitted(self.problem, budget, known[nearest])
        )

    def _refuse_if_capped(self) -> None:
        """Where more places cannot hurt, the largest buffers allowed bound the throughput."""
        if self.problem.monotone and min(self.problem.high) < limits.CAPACITY:
            candidate = self.search.check_target(tuple(self.problem.high), share=0.2)
            if candidate.value.high < self.target and not candidate.measured.cut:
                raise self._infeasible(candidate, "With the largest buffers allowed")

    def _guess(self) -> int:
        """The budget at which the cheap method reaches the target, once its error nearby is allowed for."""
        cheap, grains, bias = self.search.cheap, 0, 1.0
        if self.search.traced:
            found = self._first_passing(self._roughly_passes, self.now, coarse=True)
            return max(self.explored, default=self.now) if found is None else found
        if cheap is None:
            return grains
        for _ in range(2):
            wanted = min(self.target * bias, model_of(self.problem.base).ceiling() * (1 - 1e-4))

            def reaches(budget: int, wanted: float = wanted) -> tuple[bool, float]:
                merit = self._explore(cheap, budget)
                return merit >= wanted, merit

            found = self._first_passing(reaches, grains)
            if found is None or out_of_time():
                return grains
            grains, design = found, self.explored[found]
            true = self.search.measure([design], self.search.refiner(design), "Sizing the simulations")[0]
            bias = self.search.trials.merits(cheap)[design] / max(true.value.value, 1e-300)
        return grains

    def _roughly_passes(self, grains: int) -> tuple[bool, float]:
        """By a few gradient steps and one trial."""
        if grains not in self.explored:
            start = self._start(grains, self.explored)
            design = self.explored[grains] = self.allocator.stepped(self._budget(grains), start, 0.0)
            self.search.refine(attempt([design]), design)
        design = self.explored[grains]
        merit = self.search.trials.merits(self.search.refiner(design)).get(design, -math.inf)
        return merit >= self.target, merit

    def _explore(self, cheap: Evaluator, grains: int) -> float:
        if grains not in self.explored:
            start = self._start(grains, self.explored)
            self.search.explore(
                climb(self.problem, self._budget(grains), start, False, near=bool(self.explored))
            )
            self.explored[grains] = next(iter(self.search.ranked(cheap, self._within(grains))), start)
        return self.search.trials.merits(cheap).get(self.explored[grains], -math.inf)

    def _passes(self, grains: int) -> tuple[bool, float]:
        if grains not in self.candidates:
            search, budget = self.search, self._budget(grains)
            known = self.explored | {key: checked.design for key, checked in self.candidates.items()}
            finalists = self.allocator.finalists(budget, self._start(grains, known), share=0.3)
            if out_of_time():
                return False, -math.inf
            best = search.race(finalists, share=0.3)
            settled = search.check_target(best.design, share=0.5)
            self.finalists[grains], self.candidates[grains] = search.finalists, settled
        candidate = self.candidates[grains]
        return self.search.meets(candidate), -candidate.excess or candidate.value.value

    def _first_passing(
        self, passes: Callable[[int], tuple[bool, float]], start: int, coarse: bool = False
    ) -> int | None:
        """The least budget that passes, by doubling steps from `start` and then halving the gap."""
        fails, step = -1, max(start // (3 if coarse else 30), 1)
        works, history = (start if passes(start)[0] else None), []
        while works is None:
            fails = start
            history.append(passes(start)[1])
            # Far past the size at which buffers still help, there is nothing more to find.
            flat = (
                len(history) > 3 and history[-1] != 0 and history[-1] <= history[-3] + 1e-4 * abs(history[-3])
            )
            futile = flat and step * self.grain > 8 * sum(self.problem.prices)
            if start >= self.top or out_of_time() or futile:
                return None
            start, step = min(start + step, self.top), 2 * step
            works = start if passes(start)[0] else None
        while works - fails > max(works // (30 if coarse else 200), 1) and not out_of_time():
            middle = max(works - step, 0) if fails < 0 else (works + fails) // 2
            works, fails = (middle, fails) if passes(middle)[0] else (works, middle)
            step *= 2
        return works

    def _out_of_reach(self) -> Infeasible:
        best = min(self.candidates.values(), key=lambda candidate: (candidate.excess, -candidate.value.value))
        if best.excess:
            return _over_limits(self.problem, best)
        return self._infeasible(best, f"With the best buffers found ({self.problem.describe(best.design)})")

    def _infeasible(self, best: Candidate, condition: str) -> Infeasible:
        unit = unit_of(best.measured.result)
        return Infeasible(
            f"No buffers within the bounds are confirmed to reach {unit(self.target):g} {unit}. {condition}, the line "
            f"makes {unit(best.value)} {unit}. Lower the target, or ease the bounds.",
            best.value.value,
        )


def _over_limits(problem: BufferProblem, best: Candidate) -> Infeasible:
    key = max(problem.limits, key=lambda name: best.measured.total(name).high - problem.limits[name])
    least, each = best.measured.total(key), f" {best.measured.result.unit}" * (key == "scrap")
    return Infeasible(
        f"No buffers within the bounds keep to max_{key} {problem.limits[key]:g}{each}. The least found is {least}, "
        f"with capacities {problem.describe(best.design)}. Raise max_{key}, or lower min_capacity.",
        least.value,
    )
