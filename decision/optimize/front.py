"""Several goals: the best for each alone, then the widest gaps between them, by bounding all goals but one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from decision.optimize.goals import Aim, pareto, sign_of
from decision.optimize.problem import OptimizeProblem
from decision.optimize.solver import Optimizer
from decision.search.confirmation import Confirmation
from decision.search.problem import Design

Figures = Mapping[Design, Mapping[str, float]]

_GAPS, _MOST_POINTS = 10, 30


def trace(optimizer: Optimizer) -> tuple[Confirmation, list[Design]]:
    """The front on a fresh run, whose recommended design is the one nearest to the best in every goal."""
    search, problem = optimizer.search, optimizer.problem
    with search.stage():
        for goal in sorted(problem.goals, key=lambda goal: goal != problem.gauged):
            optimizer.pursue(replace(problem.aim, goal=goal), 0.5)
        filled: set[tuple[Design, Design]] = set()
        while len(filled) < _GAPS and (gap := _widest_gap(problem, _front(optimizer), filled)):
            optimizer.pursue(gap, 0.15)
        optimizer.use_up_trials()
    found = _front(optimizer)
    if not found:
        closest = search.choose(optimizer.leaders(problem.aim, 1) or optimizer.fallback())
        if closest.excess and not search.stopped:
            raise optimizer.infeasible(closest)
        confirmed = search.confirm(closest.design).upheld()
        return confirmed, [confirmed.design]
    knee = _knee(problem, found)
    confirmed = search.confirm(knee, _thinned(problem, found, [knee]))
    fresh = {
        design: {key: sign_of(key) * value.value for key, value in problem.capped(measured).items()}
        | {"cost": problem.cost(design)}
        for design, measured in confirmed.lines.items()
        if not measured.deadlock
    }
    within = {design: figures for design, figures in fresh.items() if not problem.aim.excess(figures)}
    if not within and (not search.stopped or knee not in fresh):
        confirmed.after.running()
        raise optimizer.infeasible(confirmed.candidates[knee])
    front = _worth_their_cost(problem, confirmed, pareto(within, problem.goals)) or [knee]
    if knee not in front:
        confirmed = replace(confirmed, design=_knee(problem, {design: fresh[design] for design in front}))
    return confirmed, front


def _worth_their_cost(
    problem: OptimizeProblem, confirmed: Confirmation, front: Sequence[Design]
) -> list[Design]:
    """Without the designs that cost more than another, for a gain that the paired runs cannot show."""
    if "cost" not in problem.goals:
        return list(front)

    def gains(design: Design, cheaper: Design) -> bool:
        ours, theirs = (problem.capped(confirmed.lines[each]) for each in (design, cheaper))
        gaps = [(theirs[goal] - ours[goal]) * sign_of(goal) for goal in problem.goals if goal != "cost"]
        return problem.cost(design) == problem.cost(cheaper) or any(gap.low > 0 for gap in gaps)

    kept: list[Design] = []
    for design in sorted(front, key=problem.cost):
        kept += [design] * all(gains(design, cheaper) for cheaper in kept)
    return kept


def _front(optimizer: Optimizer) -> Figures:
    problem = optimizer.problem
    figures = {d: problem.figures(d, o) for d, o in optimizer.known().items() if not (o.fault or o.pruned)}
    within = {design: each for design, each in figures.items() if not problem.aim.excess(each)}
    return {design: figures[design] for design in pareto(within, problem.goals)}


def _scaled(problem: OptimizeProblem, front: Figures) -> dict[Design, list[float]]:
    """Each goal from 0 at its best on the front to 1 at its worst."""
    best = [min(each[goal] for each in front.values()) for goal in problem.goals]
    worst = [max(each[goal] for each in front.values()) for goal in problem.goals]
    return {
        design: [(each[g] - a) / (b - a or 1.0) for g, a, b in zip(problem.goals, best, worst, strict=True)]
        for design, each in front.items()
    }


def _knee(problem: OptimizeProblem, front: Figures) -> Design:
    points = _scaled(problem, front)
    return min(points, key=lambda d: (round(math.hypot(*points[d]), 9), front[d][problem.goals[0]]))


def _widest_gap(problem: OptimizeProblem, front: Figures, filled: set[tuple[Design, Design]]) -> Aim | None:
    """The aim in the middle of the widest gap between neighbours that has not been tried. It joins `filled`."""
    if len(front) < 2:
        return None
    points, designs = _scaled(problem, front), list(front)
    gaps = [
        (one, min(designs[k + 1 : k + 20], key=lambda other: math.dist(points[one], points[other])))
        for k, one in enumerate(designs[:-1])
    ]
    left = [gap for gap in gaps if gap not in filled]
    if not left:
        return None
    one, other = max(left, key=lambda gap: math.dist(points[gap[0]], points[gap[1]]))
    filled.add((one, other))
    middle = {
        goal: (front[one][goal] + front[other][goal]) / 2 for goal in problem.goals if goal != problem.gauged
    }
    return replace(problem.aim, goal=problem.gauged).within(**middle)


def _thinned(problem: OptimizeProblem, front: Figures, kept: Sequence[Design]) -> list[Design]:
    """At most so many points as are worth a fresh run: each goal's best, then the furthest from those kept."""
    points = _scaled(problem, front)
    chosen = list(
        dict.fromkeys([*kept, *(min(front, key=lambda d: front[d][goal]) for goal in problem.goals)])
    )
    while len(chosen) < min(len(front), _MOST_POINTS):
        chosen.append(max(front, key=lambda d: min(math.dist(points[d], points[c]) for c in chosen)))
    return chosen
