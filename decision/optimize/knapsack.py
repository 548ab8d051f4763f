"""The best combinations of moves if their effects add up: a knapsack with one choice for each key."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decision.optimize.goals import Aim

_CELLS = (1, 128, 24, 10, 6)
"""Into how many cells the range of each bounded figure is cut, by the number of them."""
_BOLDER = 1.7
"""Each combination may change so many times more keys than the one before."""


@dataclass(frozen=True)
class Move:
    """One key's new setting, and what that adds to each figure."""

    index: int
    setting: Any
    effect: Mapping[str, float]


def combinations_for(aim: Aim, figures: Mapping[str, float], moves: Sequence[Move]) -> list[list[Move]]:
    """The best for each of several numbers of changes, the best of all first.

    Dynamic programming, key by key. Of the partial choices that are alike in their bounded figures and their
    number of changes, only the best goes on.
    """
    bounded = [key for key, bound in aim.bounds.items() if bound < math.inf]
    keys = [aim.goal, aim.tie, *bounded]
    effects = np.array([[*(move.effect[key] for key in keys), 1.0] for move in moves]).reshape(
        -1, len(keys) + 1
    )
    scales = np.abs(effects).max(axis=0, initial=0.0)
    weights = np.array([1.0, 1e-4]) / np.where(scales[:2] > 0, scales[:2], 1.0)
    cells = _CELLS[min(len(bounded), len(_CELLS) - 1)]
    sums, trail = np.zeros((1, len(keys) + 1)), []
    for index in dict.fromkeys(move.index for move in moves):
        own = [at for at, move in enumerate(moves) if move.index == index]
        sums = np.concatenate([sums, *(sums + effects[at] for at in own)])
        cell = _boldness(sums[:, -1])
        for column in sums[:, 2:-1].T:
            cell = cell * (cells + 1) + np.rint((column - column.min()) / (np.ptp(column) or 1.0) * cells)
        order = np.lexsort((sums[:, :2] @ weights, cell))
        kept = order[np.diff(cell[order], prepend=-1) > 0]
        trail.append((own, *np.divmod(kept, len(sums) // (len(own) + 1))))
        sums = sums[kept]

    def rank(state: int) -> tuple[float, ...]:
        return aim.rank({**figures, **{k: figures[k] + sums[state, at] for at, k in enumerate(keys)}})

    def chosen(state: int) -> list[Move]:
        found = []
        for own, options, parents in reversed(trail):
            found += [moves[own[options[state] - 1]]] if options[state] else []
            state = parents[state]
        return found

    boldness, best, least = _boldness(sums[:, -1]), [], math.inf
    for state in sorted(range(len(sums)), key=rank):
        if 0 < boldness[state] < least:
            best.append(chosen(state))
        least = min(least, boldness[state])
    return best


def _boldness(changes: Any) -> Any:
    return np.ceil(np.log1p(changes) / math.log(_BOLDER))
