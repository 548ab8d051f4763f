"""Which moves from a set of actions are worth a run, by the gradients of the line that the set makes."""

from __future__ import annotations

from collections.abc import Sequence

from decision.comparison.gradients import glance, tracer
from decision.comparison.paired_runs import Evaluator
from decision.comparison.promise import promise, steps_of
from decision.improve.problem import ImprovementProblem
from decision.search.problem import Design
from evaluators.core.simulation.gradients import Gradients

_EACH = 5
"""Moves that are kept for their promise, and as many for their promise against their cost."""


class Shortlist:
    def __init__(self, problem: ImprovementProblem, evaluator: Evaluator) -> None:
        self.problem, self.evaluator = problem, evaluator
        self.traces = tracer(problem.base, evaluator) is not None
        self._traced: dict[Design, list[Gradients | None]] = {}

    def __call__(self, design: Design, moves: Sequence[Design]) -> list[Design]:
        """The most promising first, then every move that gradients cannot judge. All, where there are few."""
        problem = self.problem
        if len(moves) <= 2 * _EACH or not self.traces:
            return list(moves)
        if design not in self._traced:
            self._traced[design] = [glance(line, self.evaluator) for line in problem.probes(design)]
        traced = [gradients for gradients in self._traced[design] if gradients]
        line, hopes = problem.line(design), {}
        for move in moves if traced else ():
            actions = [problem.actions[name] for name in {*design} ^ {*move} if name]
            steps = steps_of(line, problem.line(move), [c for action in actions for c in action.changes])
            if steps is not None:
                hopes[move] = max(promise(gradients, steps) for gradients in traced)
        largest = sorted(hopes, key=lambda move: -hopes[move])
        prices = {move: max(problem.cost(move) - problem.cost(design), 1e-12) for move in largest}
        thriftiest = sorted(largest[_EACH:], key=lambda move: -hopes[move] / prices[move])
        return [*largest[:_EACH], *thriftiest[:_EACH], *(move for move in moves if move not in hopes)]
