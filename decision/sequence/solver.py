"""The search over sequences: anneal on a quick flow-shop model, and let the simulator judge what it finds."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from decision.comparison.uncertain import Measured
from decision.search.confirmation import Confirmation
from decision.search.problem import Design, LocalSearch
from decision.search.stages import Search, attempt
from decision.sequence.problem import SequenceProblem
from decision.sequence.rules import evenly_spread
from evaluators.core.runtime.watch import announce, out_of_time, share_of_time

_LISTED = 3000
"""Up to so many orders, rotations included, are all ranked."""
_ANNEALING, _LEAST_WORK, _MOST_WORK = 3.5, 2e8, 1e10
"""The annealing takes the work of so many evaluations of the line, within these nanoseconds."""
_USUAL_LENGTH, _MOVES_EACH = 40, 400
"""A longer round gets so many more moves for each further part."""
_HEATS = (1.0, 1.0, 3.0, 0.3)
"""Of each chain, against the usual. Changeovers raise ridges that only a hot one crosses."""
_TRIED = 6
_ROUGH_TRIALS = 60
"""For a line that the flow shop describes only roughly."""


class Sequencer:
    def __init__(self, search: Search, problem: SequenceProblem) -> None:
        from evaluators.sequencing.flow_shop import FlowShop

        self.search, self.problem = search, problem
        self.shop = FlowShop(problem.ordered(problem.start), problem.length, search.seed)
        self._paces: dict[Design, float] = {}
        self._racing: float | None = None

    def pace(self, design: Design) -> float:
        if design not in self._paces:
            self._paces[design] = self.shop.pace(self.problem.order(design))
        return self._paces[design]

    def run(self) -> Confirmation:
        search, problem = self.search, self.problem
        known = [design for design in (problem.start, problem.even) if not problem.broken(design)]
        with search.stage():
            self._search(known)
        count = 2 if self.shop.faithful else 4
        leaders = search.leaders(count=count) if "refine" in search.used else []
        leaders = leaders or sorted(self._paces, key=self.pace)[:count] or known[:1]
        best = search.choose(leaders, self._racing if self.shop.faithful else None).design
        return search.confirm(best, known[1:], share=0.6).upheld()

    def _search(self, known: Sequence[Design]) -> None:
        search, problem = self.search, self.problem
        if search.method in ("fast", "published"):
            search.explore(attempt(self._promising(known, _LEAST_WORK)))
            return
        search.cheap = None
        evaluator = search.refiner(problem.start)
        work = evaluator.cost(problem.line(problem.start))
        self._racing = max(4 * work, _LEAST_WORK)
        # Sequences share their stops almost wholly, so half the run that one alone needs parts them.
        search.used["refine"] = evaluator = replace(evaluator, level=max(evaluator.level - 2, 0))
        starts = self._promising(known, max(_ANNEALING * work, _LEAST_WORK))
        most = len(starts) + (0 if self.shop.faithful else _ROUGH_TRIALS)
        search.trials.run(self._climb(starts), evaluator, most, "Searching on the simulator")

    def _promising(self, known: Sequence[Design], work: float) -> list[Design]:
        """The flow shop's favourites, and the orders that are at hand."""
        problem = self.problem
        orders = math.factorial(problem.length) // math.prod(map(math.factorial, problem.counts))
        if orders <= _LISTED and problem.length <= 100:
            found = [
                d
                for d in dict.fromkeys(map(problem.design, _orders(problem.counts)))
                if not problem.broken(d)
            ]
        else:
            with share_of_time(0.6):
                found = self._annealed(known, work)
        count = _TRIED // 2 if self.shop.faithful and orders > _LISTED else _TRIED
        return list(dict.fromkeys([*sorted(found, key=self.pace)[:count], *known]))

    def _annealed(self, known: Sequence[Design], work: float) -> list[Design]:
        """A few chains from the known orders, then a cooler one from the best of them."""
        problem = self.problem
        rules = np.array([(r.product, r.most, r.window) for r in problem.rules], dtype=np.int64).reshape(
            -1, 3
        )
        starts = sorted({*known, *self._in_runs()}, key=lambda design: (self.pace(design), design))
        work = min(work + _MOVES_EACH * max(problem.length - _USUAL_LENGTH, 0) * self.shop.cost, _MOST_WORK)
        moves, found = max(int(work / self.shop.cost / len(_HEATS)), 200), [starts[0]]
        for chain, heat in enumerate(_HEATS):
            last = chain == len(_HEATS) - 1
            start = min(found, key=self.pace) if last else starts[0]
            steps = []
            for order in self.shop.annealed(problem.order(start), rules, moves, heat):
                announce("Annealing the sequence", chain / len(_HEATS))
                steps.append(order)
                if out_of_time():
                    break
            found += map(problem.design, steps[-8::7] if last else steps[-1:])
            if out_of_time():
                break
        return list(dict.fromkeys(found))

    def _in_runs(self) -> list[Design]:
        """Even spreads of runs of two, three and more parts, up to one run of each product, within the rules."""
        problem, found = self.problem, []
        for size in dict.fromkeys([2, 3, 4, 6, 10, 20, max(problem.counts)]):
            longest = [
                min([size, *(r.most for r in problem.rules if r.product == k)])
                for k in range(len(problem.counts))
            ]
            runs = [math.ceil(count / most) for count, most in zip(problem.counts, longest, strict=True)]
            lengths = [
                iter(np.array_split(range(count), max(n, 1)))
                for count, n in zip(problem.counts, runs, strict=True)
            ]
            found.append(problem.design([k for k in evenly_spread(runs) for _ in next(lengths[k])]))
        return [design for design in found if not problem.broken(design)]

    def _climb(self, starts: Sequence[Design]) -> LocalSearch:
        """Try neighbours of the best order, those that the flow shop likes first."""
        problem, rng = self.problem, random.Random(self.search.seed)
        merits = dict(zip(starts, (yield starts), strict=True))
        while not self.shop.faithful:
            best = max(merits, key=merits.__getitem__)
            near = dict.fromkeys(problem.nearest(problem.varied(best, rng)) for _ in range(40))
            designs = sorted((design for design in near if design not in merits), key=self.pace)[:_TRIED]
            if not designs:
                return
            merits |= zip(designs, (yield designs), strict=True)

    def other_orders(self, confirmed: Confirmation) -> tuple[Measured, Measured]:
        """The evenly spread and the random order, on the fresh run's random numbers."""
        search, problem = self.search, self.problem
        lines = [problem.ordered(problem.even), problem.ordered(None)]
        measured = {problem.ordered(design): item for design, item in confirmed.lines.items()}
        if not problem.runs and all(map(math.isclose, problem.mix, problem.shares)):
            measured[lines[1]] = confirmed.before
        missing = [line for line in lines if line not in measured]
        if missing:
            evaluator = replace(search.fresh(), level=confirmed.after.level)
            found = search.finish(lambda: search.compare(missing, evaluator, "Measuring the other orders"))
            measured |= zip(missing, found, strict=True)
        return measured[lines[0]], measured[lines[1]]


def _orders(counts: Sequence[int]) -> list[list[int]]:
    """Every arrangement of so many of each product."""
    orders: list[list[int]] = [[]]
    for product, count in enumerate(counts):
        longer = []
        for order in orders:
            for places in combinations(range(len(order) + count), count):
                longer.append(list(order))
                for place in places:
                    longer[-1].insert(place, product)
        orders = longer
    return orders
