"""A local search over any keys. Each round tries every key on its own, and then the best combinations.

The single moves give a model in which effects add up. A knapsack finds what that model favours
within the budget and the limits, for bold and for cautious numbers of changes. Strides halve once nothing
helps, and at the finest the promising pairs of moves are tried, since two tied bottlenecks gain only together.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from decision.optimize.goals import Aim
from decision.optimize.knapsack import Move, combinations_for
from decision.optimize.problem import OptimizeProblem, with_setting
from decision.search.problem import Design, LocalSearch, Outcome

Step = Generator[Sequence[Design], Sequence[float], bool]

WIDE = 0.25
"""The first stride, as a share of each key's range."""
_MOST_CHOICES, _PAIRED_MOVES, _CHUNK = 12, 60, 8


def ranked(problem: OptimizeProblem, aim: Aim, known: Mapping[Design, Outcome]) -> list[Design]:
    """The designs that run, best first."""
    running = [design for design, outcome in known.items() if not outcome.fault]
    return sorted(running, key=lambda design: _rank(problem, aim, design, known[design]))


def _rank(problem: OptimizeProblem, aim: Aim, design: Design, outcome: Outcome) -> tuple[float, ...]:
    if outcome.fault:
        return (math.inf,)
    excess, *rest = aim.rank(problem.figures(design, outcome))
    return excess, outcome.pruned, *rest


def towards(problem: OptimizeProblem, design: Design, end: Design, share: float, kept: int = -1) -> Design:
    """The design moved a share of the way to another, but for the key `kept`."""
    return problem.nearest(
        tuple(
            ours
            if index == kept or ours == theirs
            else v.at(v.position(ours) + share * (v.position(theirs) - v.position(ours)))
            if v.ordered
            else (theirs if share > 0.5 else ours)
            for index, (v, ours, theirs) in enumerate(zip(problem.variables, design, end, strict=True))
        )
    )


def fitted(problem: OptimizeProblem, design: Design, budget: float, kept: int = -1) -> Design:
    """The design scaled down or up until it just fits the budget."""
    if budget == math.inf:
        return design
    over = not problem.affordable(design, budget)
    end = problem.cheapest if over else problem.dearest
    fits, too_dear = (1.0, 0.0) if over else (0.0, 1.0 + 1e-3)
    for _ in range(12):
        middle = (fits + too_dear) / 2
        affordable = problem.affordable(towards(problem, design, end, middle, kept), budget)
        fits, too_dear = (middle, too_dear) if affordable else (fits, middle)
    return towards(problem, design, end, fits, kept) if fits else design


class Descent:
    """`known` is where the study's trials leave their outcomes."""

    def __init__(
        self, problem: OptimizeProblem, aim: Aim, known: Mapping[Design, Outcome], noisy: bool
    ) -> None:
        self.problem, self.aim, self.known = problem, aim, known
        self.budget = aim.bounds.get("cost", math.inf)
        self.free = [index for index, variable in enumerate(problem.variables) if variable.size > 1]
        sizes = [variable.size for variable in problem.variables if variable.ordered]
        real = 100 if noisy else 1000
        self.finest = 1 / max([real if size == math.inf else size - 1 for size in sizes] + [1])
        self.pairs = max(2 * len(self.free), 24) if noisy else max(6 * len(self.free), 120)
        self.design = problem.start
        self._round = 0

    def run(self, starts: Sequence[Design], stride: float, finest: float = 0.0) -> LocalSearch:
        """From the best of `starts` and of all that is known, in strides that halve down to `finest`."""
        yield starts
        self.design = next(iter(ranked(self.problem, self.aim, self.known)), starts[0])
        while not self.known[self.design].fault:
            last = stride < 1.5 * max(self.finest, finest)
            moves = yield from self._probe(stride)
            if (yield from self._combine(moves)):
                continue
            if (last or len(self.free) <= 3) and (yield from self._pair(moves)):
                continue
            if last:
                return
            stride /= 2

    def _rank(self, design: Design) -> tuple[float, ...]:
        return _rank(self.problem, self.aim, design, self.known[design])

    def _moved(self, moves: Iterable[Move]) -> Design:
        design = self.design
        for move in moves:
            design = with_setting(design, move.index, move.setting)
        return self.problem.nearest(design)

    def _take_best(self, designs: Sequence[Design]) -> Step:
        yield designs
        before, self.design = self.design, min([self.design, *designs], key=self._rank)
        return self.design != before

    def _neighbours(self, index: int, stride: float) -> list[Any]:
        problem, setting = self.problem, self.design[index]
        variable = problem.variables[index]
        if not variable.ordered:
            others = [other for other in variable.ends if other != setting]
            first = self._round * _MOST_CHOICES % len(others) if len(others) > _MOST_CHOICES else 0
            return (others[first:] + others[:first])[:_MOST_CHOICES]
        found = []
        for step in (-stride, stride):
            # A setting that the budget could never buy teaches nothing.
            while abs(step) > self.finest / 2 and not self._within_reach(
                index, variable.moved(setting, step)
            ):
                step /= 2
            found.append(variable.moved(setting, step))
        return [other for other in found if other != setting and self._within_reach(index, other)]

    def _within_reach(self, index: int, setting: Any) -> bool:
        return self.problem.affordable(with_setting(self.problem.cheapest, index, setting), self.budget)

    def _probe(self, stride: float) -> Generator[Sequence[Design], Sequence[float], list[Move]]:
        """What each key does on its own. A move that passes the budget is tried too, as others may pay for it."""
        self._round += 1
        tried = [Move(index, s, {}) for index in self.free for s in self._neighbours(index, stride)]
        designs = [self._moved([move]) for move in tried]
        yield designs
        return [
            Move(move.index, move.setting, self._effect(design))
            for move, design in zip(tried, designs, strict=True)
            if design != self.design and not self.known[design].fault
        ]

    def _effect(self, design: Design) -> dict[str, float]:
        """Against the present design, on runs of the same length."""
        ours, theirs = self.known[self.design], self.known[design]
        if ours.pruned or theirs.pruned:
            ours, theirs = ours.short or ours, theirs.short or theirs
        before, after = self.problem.figures(self.design, ours), self.problem.figures(design, theirs)
        return {key: after[key] - before[key] for key in before}

    def _between(self, moves: Sequence[Move]) -> list[Move]:
        """Parts of each move, by a parabola through the key's two moves or else by a straight line."""
        found = []
        for move in moves:
            variable = self.problem.variables[move.index]
            if not variable.ordered:
                continue
            here = variable.position(self.design[move.index])
            far = variable.position(move.setting) - here
            other = next((m for m in moves if m.index == move.index and m is not move), None)
            back = variable.position(other.setting) - here if other else 0.0
            parts = (0.1, 0.25, 0.5, 0.75) if variable.size == math.inf else (0.25, 0.5, 0.75)
            for setting in dict.fromkeys(variable.at(here + part * far) for part in parts):
                x = variable.position(setting) - here
                if setting in (move.setting, self.design[move.index]) or far == back:
                    continue
                ours = x * (x - back) / (far * (far - back)) if other else x / far
                theirs = x * (x - far) / (back * (back - far)) if other else 0.0
                effect = {k: ours * v + theirs * (other or move).effect[k] for k, v in move.effect.items()}
                found.append(self._priced(move.index, setting, effect))
        return found

    def _priced(self, index: int, setting: Any, effect: Mapping[str, float]) -> Move:
        cost = self.problem.cost(self._moved([Move(index, setting, {})])) - self.problem.cost(self.design)
        return Move(index, setting, {**effect, "cost": cost})

    def _proposals(self, moves: Sequence[Move], figures: Mapping[str, float]) -> list[Design]:
        """The designs that the moves promise most of, the best first."""
        problem, budget = self.problem, self.budget
        combined = map(self._moved, combinations_for(self.aim, figures, [*moves, *self._between(moves)]))
        designs = [d if problem.affordable(d, budget) else fitted(problem, d, budget) for d in combined]
        if budget < math.inf and moves:
            # One dear key, such as a person or a machine, is worth a little of all the others.
            usual = float(np.median([abs(move.effect["cost"]) for move in moves]))
            dear = [m for m in moves if abs(m.effect["cost"]) > 3 * usual or len(moves) <= 6]
            designs += [fitted(problem, self._moved([m]), budget, m.index) for m in dear[:_CHUNK]]
        return designs

    def _combine(self, moves: Sequence[Move]) -> Step:
        problem, before = self.problem, self.design
        designs = [self._moved([move]) for move in moves]
        designs += self._proposals(moves, problem.figures(before, self.known[before]))
        if not (yield from self._take_best(designs)):
            return False
        # Go on in the same direction while that helps.
        while (further := towards(problem, before, self.design, 2.0)) not in self.known:
            if not problem.affordable(further, self.budget) or not (yield from self._take_best([further])):
                break
        return True

    def _pair(self, moves: Sequence[Move]) -> Step:
        figures = self.problem.figures(self.design, self.known[self.design])

        def promise(pair: Sequence[Move]) -> tuple[float, ...]:
            return self.aim.rank({k: v + sum(move.effect[k] for move in pair) for k, v in figures.items()})

        if len(moves) > _PAIRED_MOVES:
            by_gain = sorted(moves, key=lambda move: move.effect[self.aim.goal])
            saving = [move for move in by_gain[_PAIRED_MOVES // 2 :] if move.effect[self.aim.tie] < 0]
            moves = [*by_gain[: _PAIRED_MOVES // 2], *saving[: _PAIRED_MOVES // 2]]
        pairs = sorted(((a, b) for a, b in combinations(moves, 2) if a.index != b.index), key=promise)
        designs = [d for d in map(self._moved, pairs) if self.problem.affordable(d, self.budget)][
            : self.pairs
        ]
        for first in range(0, len(designs), _CHUNK):
            if (yield from self._take_best(designs[first : first + _CHUNK])):
                return True
        return False
