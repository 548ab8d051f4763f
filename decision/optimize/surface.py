"""A search for many keys under noise: vary them all at once, fit a response surface, and go to its best.

One more buffer place changes throughput by less than the noise between two runs. When every trial moves every
key, each effect rests on all the trials, where a move of one key at a time would give it two.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from decision.optimize.knapsack import Move
from decision.optimize.local_search import Descent, ranked
from decision.optimize.problem import OptimizeProblem
from decision.search.problem import Design, LocalSearch

_FEWEST_SETTINGS, _FEWEST_KEYS = 5, 7
_RIDGE = (0.3, 3.0)
"""Pulls a slope and a curvature towards 0, as so many trials would."""
_REACH = 2.2
"""Earlier trials join the fit within so many strides."""


def smooth_keys(problem: OptimizeProblem) -> list[int]:
    """The keys that a surface can describe; none unless there are enough of them to gain by it."""
    found = [k for k, v in enumerate(problem.variables) if v.ordered and v.size >= _FEWEST_SETTINGS]
    return found if len(found) >= _FEWEST_KEYS else []


def cloud_size(problem: OptimizeProblem) -> int:
    return 8 + 5 * len(smooth_keys(problem)) // 2


class Surface(Descent):
    """Keys with few settings, such as a crew's size, are still tried one at a time."""

    def rounds(self, starts: Sequence[Design], strides: Sequence[float], seed: int) -> LocalSearch:
        problem, smooth = self.problem, smooth_keys(self.problem)
        yield starts
        self.design = next(iter(ranked(problem, self.aim, self.known)), starts[0])
        self.free = [index for index in self.free if index not in smooth]
        rng = np.random.default_rng([seed, len(self.known)])
        for stride in strides if not self.known[self.design].fault else ():
            moves = yield from self._probe(stride)
            sides = {k: [self.design[k], *self._neighbours(k, stride)] for k in smooth}
            columns = [
                [
                    Move(k, settings[at], {})
                    for at in rng.permutation(np.resize([*range(len(settings))], cloud_size(problem)))
                ]
                for k, settings in sides.items()
            ]
            yield [self._moved(row) for row in zip(*columns, strict=True)]
            figures, fitted, scatter = self._fit(sides, stride)
            designs = self._proposals([*moves, *fitted], figures)
            yield designs
            # The fit knows more than one run does, so its favourite stands unless its run is clearly worse.
            best = min([self.design, *designs], key=self._rank)
            self.design = designs[0] if designs and self._as_good(designs[0], best, scatter) else best

    def _as_good(self, design: Design, best: Design, scatter: Mapping[str, float]) -> bool:
        if self.known[design].fault:
            return False
        figures = self.problem.figures(design, self.known[design])
        hoped = {key: value - 1.5 * scatter.get(key, 0.0) for key, value in figures.items()}
        return self.aim.rank(hoped) <= self.aim.rank(self.problem.figures(best, self.known[best]))

    def _fit(
        self, sides: Mapping[int, Sequence[object]], stride: float
    ) -> tuple[dict[str, float], list[Move], dict[str, float]]:
        """A parabola in each key. Returns the present design's figures, the moves, and the scatter about the fit."""
        problem, variables, here = self.problem, self.problem.variables, self.design
        steps = {k: max(stride, 1 / (variables[k].size - 1)) for k in sides}

        def offset(k: int, setting: object) -> float:
            return (variables[k].position(setting) - variables[k].position(here[k])) / steps[k]

        others = [k for k in range(len(variables)) if k not in sides]
        alike = [
            d
            for d, o in self.known.items()
            if not (o.fault or o.pruned) and all(d[k] == here[k] for k in others)
        ]
        x = np.array([[offset(k, design[k]) for k in sides] for design in alike]).reshape(-1, len(sides))
        near = np.abs(x).max(axis=1, initial=0.0) <= _REACH
        keys = problem.measures
        rows = [problem.figures(d, self.known[d]) for d, kept in zip(alike, near, strict=True) if kept]
        start = problem.figures(here, self.known[here])
        y = np.array([[row[key] - start[key] for key in keys] for row in rows]).reshape(-1, len(keys))
        terms = np.hstack([np.ones((len(y), 1)), x[near], np.square(x[near])])
        ridge = np.diag([1e-9, *np.repeat(_RIDGE, len(sides))])
        # Rounded, so that the last digit of a sum, which threads may change, cannot change a choice.
        weights = np.linalg.solve(terms.T @ terms + ridge, terms.T @ y).astype(np.float32).astype(float)
        scatter = np.sqrt(np.square(y - terms @ weights).sum(axis=0) / max(len(y) - len(sides), 1))
        moves = []
        for at, (k, settings) in enumerate(sides.items(), 1):
            for setting in settings[1:]:
                effect = weights[at] * offset(k, setting) + weights[at + len(sides)] * offset(k, setting) ** 2
                moves.append(self._priced(k, setting, dict(zip(keys, effect.tolist(), strict=True))))
        figures = start | {
            key: start[key] + float(shift) for key, shift in zip(keys, weights[0], strict=True)
        }
        return figures, moves, dict(zip(keys, scatter.tolist(), strict=True))
