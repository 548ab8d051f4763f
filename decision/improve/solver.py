"""The search over sets of actions. It maps the frontier of cost against gain, then works near its end."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain, islice

from decision.improve.problem import ImprovementProblem
from decision.improve.shortlist import Shortlist
from decision.search.confirmation import Candidate, Confirmation
from decision.search.problem import Design, LocalSearch
from decision.search.stages import FINALISTS, Search, attempt
from evaluators.core.errors import Infeasible
from evaluators.core.results.result import unit_of
from evaluators.core.runtime.watch import out_of_time
from evaluators.registry import model_of

_ENUMERATION = 170_000
"""Every set is tried if their number, times the probes and the square of the stations, stays below this."""
_SIMULATED_SETS = 48
"""Every set is simulated if no more are within the budget."""
_TRACED_WORK, _TRACED_POLISH = 2e9, 4.0
_MOST_PAIRS, _CHUNK = 400, 8
_FRONTIER_POINTS, _ORDERED_BY_TRUSTED = 12, 6
_CONFIRMING = 0.7
"""Of the time that is left after the choice. The rest is for the order of the actions."""


def efficient(problem: ImprovementProblem, merits: Mapping[Design, float]) -> list[Design]:
    """The designs that nothing as cheap beats, cheapest first."""
    front: list[Design] = []
    for design in sorted(merits, key=lambda design: (problem.cost(design), -merits[design])):
        if not front or merits[design] > merits[front[-1]] * (1 + 1e-6):
            front.append(design)
    return front


def map_frontier(problem: ImprovementProblem, budget: float, enough: float = math.inf) -> LocalSearch:
    """Try every set, or else grow the two best fronts by small moves. Past `enough` merit, spend no more."""
    sets, stations = math.prod(map(len, problem.choices)), len(model_of(problem.base).stations)
    if sets * max(len(problem.mixes), 1) * stations**2 <= _ENUMERATION:
        yield problem.usable(problem.everything(), budget)
        return
    merits: dict[Design, float] = {}
    grown: set[Design] = set()
    crowded = len(problem.actions) > 24
    step = [problem.nothing]
    while step:
        merits |= dict(zip(step, (yield step), strict=True))
        budget = min([budget, *(problem.cost(design) for design in step if merits[design] >= enough)])
        near = {design: merit for design, merit in merits.items() if problem.affordable(design, budget)}
        front = efficient(problem, near)
        second = [] if crowded else efficient(problem, {d: m for d, m in near.items() if d not in front})
        step = []
        # Cheap designs go first, so that the dear ones are grown only from a settled front.
        for design in (design for design in (*front, *second) if design not in grown):
            grown.add(design)
            moves = chain(
                problem.additions(design), problem.removals(design), () if crowded else problem.swaps(design)
            )
            if step := [move for move in problem.usable(moves, budget) if move not in merits]:
                break
        else:
            step = [move for move in problem.usable(_bolder(problem, front), budget) if move not in merits]


def _bolder(problem: ImprovementProblem, front: Sequence[Design]) -> chain[Design]:
    """Swaps, and pairs of actions: two tied bottlenecks gain only when both are improved."""
    pairs = (
        both for design in front[-2:] for one in problem.additions(design) for both in problem.additions(one)
    )
    return chain(
        *map(problem.swaps, front[-2:]), islice(pairs, _MOST_PAIRS if len(problem.actions) <= 24 else 0)
    )


def grow(problem: ImprovementProblem, budget: float, enough: float, shortlist: Shortlist) -> LocalSearch:
    """Of the actions that gradients shortlist, buy the one that gains most for its cost, and so on."""
    if math.prod(map(len, problem.choices)) <= 20 * _SIMULATED_SETS:
        every = problem.usable(problem.everything(), budget)
        if len(every) <= _SIMULATED_SETS:
            yield every
            return
    design = problem.nothing
    (merit,) = yield [design]
    while merit < enough:
        for moves in (problem.additions(design), _bolder(problem, [design])):
            tried = shortlist(design, problem.usable(moves, budget))
            better = {d: m for d, m in zip(tried, (yield tried), strict=True) if m > merit * (1 + 1e-6)}
            if better:
                break
        else:
            return
        spent = problem.cost(design)
        yields = {d: (m - merit) / max(problem.cost(d) - spent, 1e-12) for d, m in better.items()}
        design = max(yields, key=yields.__getitem__)
        merit = better[design]


def improve(
    problem: ImprovementProblem,
    budget: float,
    guide: Mapping[Design, float],
    shortlist: Shortlist,
    start: Design,
) -> LocalSearch:
    """Move to a better neighbour until there is none. Those that the cheap method liked are tried first."""
    (merit,) = yield [start]
    while True:
        moves = problem.usable(
            chain(problem.additions(start), problem.swaps(start), problem.removals(start)), budget
        )
        moves.sort(key=lambda design: -guide.get(design, -math.inf))
        liked = [design for design in moves[:_CHUNK] if design in guide]
        moves = list(dict.fromkeys([*liked, *shortlist(start, moves)]))
        for first in range(0, len(moves), _CHUNK):
            merits = yield moves[first : first + _CHUNK]
            if max(merits) > merit * (1 + 1e-6):
                start, merit = moves[first + merits.index(max(merits))], max(merits)
                break
        else:
            return


class Planner:
    def __init__(self, search: Search, problem: ImprovementProblem) -> None:
        self.search, self.problem = search, problem
        self.shortlist = Shortlist(problem, search.tracing())
        if search.cheap is None and self.shortlist.traces:
            search.follow_gradients(_TRACED_WORK)

    @property
    def guide(self) -> Mapping[Design, float]:
        """The merits that the frontier is drawn from."""
        evaluator = self.search.used.get("explore") or self.search.used.get("refine")
        return self.search.trials.merits(evaluator) if evaluator else {}

    def _leaders(self, budget: float, share: float = 1.0) -> list[Design]:
        """The best sets within a budget, by the trusted method unless the user chose an approximation."""
        problem = self.problem
        return self.search.polish(
            lambda start, noisy: improve(problem, budget, self.guide, self.shortlist, start),
            problem.nothing,
            partial(problem.affordable, budget=budget),
            share * (_TRACED_POLISH if self.search.traced else 1.0),
            count=2 * FINALISTS,
        )

    def _map(self, budget: float, enough: float = math.inf) -> None:
        if self.search.traced:
            self.search.refine(
                grow(self.problem, budget, enough, self.shortlist), self.problem.nothing, math.inf
            )
        elif self.search.cheap is None:
            self.search.refine(map_frontier(self.problem, budget, enough), self.problem.nothing)
        else:
            self.search.explore(map_frontier(self.problem, budget, enough))

    def within_budget(self, budget: float) -> Confirmation:
        search, problem = self.search, self.problem
        with search.stage():
            self._map(budget)
            self._leaders(budget)
        leaders = search.leaders() or [problem.nothing]
        best = search.choose([*leaders, *problem.usable(problem.removals(leaders[0]), budget)[:8]])
        # Money is not spent on a gain that the runs cannot show.
        slack = search.precision / 4 * best.value.value
        equal = [e for e in search.finalists if search.tied(best, e) and search.gap(best, e).value <= slack]
        best = min(equal, key=lambda candidate: problem.cost(candidate.design))
        search.finalists.sort(key=lambda candidate: candidate is not best)
        return search.confirm(best.design, share=_CONFIRMING)

    def for_target(self, target: float, budget: float) -> Confirmation:
        search, problem = self.search, self.problem
        passed: list[tuple[Candidate, list[Candidate]]] = []
        with search.stage():
            closest = self._cheapest(target, budget, passed)
            if not (passed or search.stopped or out_of_time()):
                raise _out_of_reach(problem, closest, budget)
        if not passed:
            return search.confirm(search.cheapest_reaching(target) or problem.nothing, share=_CONFIRMING)
        for candidate, finalists in reversed(passed):
            search.finalists = finalists
            confirmed = search.confirm(candidate.design, share=_CONFIRMING)
            if confirmed.meets(target) or search.stopped:
                break
        return confirmed

    def _cheapest(
        self, target: float, budget: float, passed: list[tuple[Candidate, list[Candidate]]]
    ) -> Candidate:
        """Fills `passed` with ever cheaper sets that meet the target. Returns the last set that was checked."""
        search, problem = self.search, self.problem
        candidate = search.check_target(problem.nothing, share=0.3)
        if search.meets(candidate):
            passed.append((candidate, []))
            return candidate
        # Raise the budget until a set passes, each time allowing for the cheap method's error at the last one.
        limit, bias = 0.0, self._bias(candidate)
        while not out_of_time():
            self._map(budget, target * bias * (1 + 2 * search.precision))
            costs = [
                problem.cost(d) for d in efficient(problem, self.guide) if self.guide[d] >= target * bias
            ]
            limit = min((cost for cost in costs if cost > limit), default=budget)
            candidate = self._check(limit, passed)
            if passed or limit >= budget:
                break
            bias = max(self._bias(candidate), bias * (1 + search.precision))
        while passed and not out_of_time() and (cost := problem.cost(passed[-1][0].design)) > 0:
            if not search.meets(candidate := self._check(cost * (1 - 1e-9), passed)):
                break
        return candidate

    def _bias(self, candidate: Candidate) -> float:
        if self.search.cheap is None:
            return 1.0
        self.search.explore(attempt([candidate.design]))
        return self.guide.get(candidate.design, candidate.value.value) / max(candidate.value.value, 1e-300)

    def _check(self, budget: float, passed: list[tuple[Candidate, list[Candidate]]]) -> Candidate:
        """Whether the best set within a budget meets the target."""
        search = self.search
        best = search.race(self._leaders(budget, share=0.4), share=0.3)
        candidate = search.check_target(best.design, share=0.5)
        if search.meets(candidate):
            passed.append((candidate, search.finalists))
        return candidate


def _out_of_reach(problem: ImprovementProblem, closest: Candidate, budget: float) -> Infeasible:
    unit, within = unit_of(closest.measured.result), " within the budget" * (budget < problem.max_cost)
    return Infeasible(
        f"No set of these actions{within} is confirmed to reach {unit(problem.target):g} {unit}. The best found makes "
        f"{unit(closest.value)} {unit}{' at its worst mix' * bool(problem.mixes)}: {problem.describe(closest.design)}. "
        "Lower the target, or offer more actions.",
        closest.value.value,
    )


def measure_steps(
    planner: Planner, confirmed: Confirmation
) -> tuple[list[Design], list[Design], dict[Design, Candidate]]:
    """The plan's stages, the sets on the frontier, and what all of them make on a fresh run."""
    search, problem, design = planner.search, planner.problem, confirmed.design
    stages = _stages(search, problem, design)
    unsure = search.stopped or out_of_time() or confirmed.set_aside is not None
    shown = [problem.nothing, design] if unsure else _frontier(planner, design)
    designs = list(dict.fromkeys([*stages, *shown]))
    if unsure and set(designs) <= set(confirmed.candidates):
        return stages, shown, dict(confirmed.candidates)
    evaluator = search.fresh(share=2 / len(designs) / max(len(problem.mixes), 1))
    candidates = dict(zip(designs, search.measure(designs, evaluator, "Measuring the frontier"), strict=True))
    if search.stopped:
        # Runs so short may disagree with the confirmation, so the steps begin and end on its figures.
        return stages, [problem.nothing, design], {**candidates, **confirmed.candidates}
    return stages, [other for other in shown if not candidates[other].measured.deadlock], candidates


def _stages(search: Search, problem: ImprovementProblem, design: Design) -> list[Design]:
    """The plan after each of its actions, taking next the one that gains most for its cost."""
    stages = [problem.nothing]
    few = len(problem.taken(design)) <= _ORDERED_BY_TRUSTED and not (search.stopped or out_of_time())
    evaluator = search.refiner(design) if few else search.cheap or search.fresh(share=0.01)
    while stages[-1] != design:
        done = stages[-1]
        within = (
            o for o in problem.additions(done) if all(a in ("", b) for a, b in zip(o, design, strict=True))
        )
        options = problem.usable(within, problem.max_cost) or [design]
        if len(options) > 1 and (evaluator.approximate or not out_of_time()):
            base, *candidates = search.measure([done, *options], evaluator, "Ordering the actions")
            yields = [
                (e.value.value - base.value.value) / max(problem.cost(e.design) - problem.cost(done), 1e-12)
                for e in candidates
            ]
            options = [options[yields.index(max(yields))]]
        stages.append(options[0])
    return stages


def _frontier(planner: Planner, design: Design) -> list[Design]:
    front = efficient(planner.problem, planner.guide)
    stride = -(-len(front) // _FRONTIER_POINTS) or 1
    return sorted(
        {planner.problem.nothing: 0, design: 0, **dict.fromkeys(front[::-stride])}, key=planner.problem.cost
    )
