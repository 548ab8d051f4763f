"""The best buffers within one budget: by gradients where a run can trace them, and else by trying moves."""

from __future__ import annotations

from functools import partial

import numpy as np

from decision.buffers.gradient_steps import follow_prices, part_way
from decision.buffers.local_search import climb, fitted
from decision.buffers.problem import BufferProblem
from decision.comparison.gradients import tracer
from decision.search.problem import Design, LocalSearch
from decision.search.stages import Search, attempt
from evaluators.core import limits
from evaluators.core.runtime.watch import out_of_time

_MEMORIES = 260
"""The steps take a run so many times as long as the line remembers its past."""
_LEAST_WORK, _CHECKING_WORK, _MOST_WORK = 2e8, 1.4e9, 1e10
_FEW_STORES, _FEW_PLACES, _VERY_FEW_PLACES = 8, 40, 5
"""A single place matters on a line of few stores and few places in each, or of very few places in each."""
_POLISH, _ROUND_WORK = 4.0, 3e9
_UNDONE = 6


class Allocator:
    """`budget` is typical of those that will be asked about."""

    def __init__(self, search: Search, problem: BufferProblem, budget: float) -> None:
        self.search, self.problem, self.evaluator = search, problem, search.tracing()
        self.free = sum(low < high for low, high in zip(problem.low, problem.high, strict=True))
        self.biased, self.work = False, 0.0
        # The gradients are those of throughput alone, and know nothing of a cap.
        run = None if problem.limits else tracer(problem.line(start := self.like_now(budget)), self.evaluator)
        if run is not None:
            self.biased = bool(run.biased) or not problem.monotone
            self.work = min(max(_MEMORIES * run.memory * run.cost, _LEAST_WORK), _MOST_WORK)
            checks = self.biased or self._is_small(start)
            search.follow_gradients(max(self.work, _CHECKING_WORK) if checks else self.work / 2)

    def like_now(self, budget: float) -> Design:
        """In the present proportions, which allow for packs and conveyors, unless a free buffer is unlimited."""
        rows = zip(self.problem.now, self.problem.low, self.problem.high, strict=True)
        endless = any(now >= limits.CAPACITY and low < high for now, low, high in rows)
        return fitted(self.problem, budget, None if endless else self.problem.now)

    def _is_small(self, design: Design) -> bool:
        each = _FEW_PLACES if self.free <= _FEW_STORES else _VERY_FEW_PLACES
        return sum(design) - sum(self.problem.low) <= each * self.free

    def first(self, budget: float) -> Design:
        """A design to start from."""
        return self.like_now(budget) if self.search.traced else fitted(self.problem, budget)

    def stepped(self, budget: float, start: Design, share: float) -> Design:
        return follow_prices(self.problem, budget, start, self.evaluator, self.work, share)

    def finalists(self, budget: float, start: Design, share: float = 1.0) -> list[Design]:
        """The best designs, best first. With less than the whole `share` of the work, `start` is near them."""
        search, problem = self.search, self.problem
        within = partial(problem.affordable, budget=budget)
        if not search.traced:

            def moves(design: Design, noisy: bool) -> LocalSearch:
                return climb(problem, budget, design, noisy, near=share < 1 or design != start)

            return search.optimise(moves, start, within, share)
        end = self.stepped(budget, start, share)
        if out_of_time():
            return [end]
        search.refine(attempt([end]), end)
        # A round of single moves takes about three trials for each store.
        quick = (
            self.free <= _FEW_STORES
            or 3 * self.free * search.refiner(end).cost(problem.line(end)) <= _ROUND_WORK
        )
        polish = quick and self._is_small(end)
        if not (self.biased or polish):
            return [end]
        search.refine(self._checked(budget, start, end) if self.biased else attempt([start]), end, share)
        if polish:
            best = next(iter(search.leaders(within)), end)
            search.refine(climb(problem, budget, best, True, near=True), end, _POLISH * share)
        return search.leaders(within, count=5 if polish else 3) or [end]

    def _checked(self, budget: float, start: Design, end: Design) -> LocalSearch:
        """Biased gradients only propose. Try going part of their way, and undoing their largest changes."""
        way, every = partial(part_way, self.problem, budget, start), np.eye(len(start))
        designs = [end, way(end, np.full(len(start), 0.5)), start]
        merits = yield designs
        merit, best = max(zip(merits[:2], designs, strict=False))
        change = np.abs(np.log(np.add(best, 2) / np.add(start, 2)))
        for index in np.argsort(-change, kind="stable")[: min(_UNDONE, np.count_nonzero(change))]:
            other = way(best, 1 - every[index])
            merit, best = max((merit, best), ((yield [other])[0], other))
