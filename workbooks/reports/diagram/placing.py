"""Stations on a grid: the main line on top, and feeders and spurs in lanes below it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from workbooks.reports.diagram.flow import Flow


class Place(NamedTuple):
    row: int
    column: int


class Branches:
    """A line cut into chains of stations, the longest first, with each station's step along the flow."""

    def __init__(self, flow: Flow) -> None:
        self._order, self._next = _forward(flow)
        self._previous: list[list[int]] = [[] for _ in flow.nodes]
        for source in self._order:
            for target in self._next[source]:
                self._previous[target].append(source)
        self.steps = self._steps()
        self.chains = self._chains()

    def _steps(self) -> list[int]:
        """As early as its sources allow, but a feeder moves up to the station that it feeds."""
        steps = [0] * len(self._order)
        for at in self._order:
            steps[at] = max((steps[source] + 1 for source in self._previous[at]), default=0)
        fed_by_fork = [False] * len(steps)
        for at in self._order:
            fed_by_fork[at] = any(fed_by_fork[s] or len(self._next[s]) > 1 for s in self._previous[at])
        for at in reversed(self._order):
            if self._next[at] and not fed_by_fork[at]:
                steps[at] = min(steps[target] for target in self._next[at]) - 1
        return steps

    def _chains(self) -> list[list[int]]:
        left, chains = set(self._order), []
        while left:
            length: dict[int, int] = {}
            for at in reversed(self._order):
                if at in left:
                    length[at] = 1 + max((length.get(target, 0) for target in self._next[at]), default=0)
            chain = [min(left, key=lambda at: (-length[at], at))]
            while onward := [target for target in self._next[chain[-1]] if target in left]:
                # Of two ends, the one listed last is the line's own, and the other is a spur.
                chain.append(max(onward, key=lambda at: (length[at], at if length[at] == 1 else -at)))
            chains.append(chain)
            left -= set(chain)
        return chains

    def lanes(self) -> list[int]:
        """Each chain takes the first lane that is free from where it forks off to where it joins."""
        lanes = [0] * len(self._order)
        taken: dict[int, set[int]] = {}
        for chain in self.chains:
            # Even numbers are stations, and odd ones the gaps between them.
            ends = [2 * self.steps[at] for at in chain]
            ends += [2 * self.steps[at] + 1 for at in self._previous[chain[0]]]
            ends += [2 * self.steps[at] - 1 for at in self._next[chain[-1]]]
            span = set(range(min(ends), max(ends) + 1))
            lane = next(lane for lane in count() if span.isdisjoint(taken.setdefault(lane, set())))
            taken[lane] |= span
            for at in chain:
                lanes[at] = lane
        return lanes


def _forward(flow: Flow) -> tuple[list[int], list[list[int]]]:
    """The stations in flow order, and each one's targets without the links that lead back, as rework does."""
    targets: list[list[int]] = [[] for _ in flow.nodes]
    for link in flow.links:
        if not link.loop and link.target not in targets[link.source]:
            targets[link.source].append(link.target)
    fed = {target for each in targets for target in each}
    finished: dict[int, None] = {}
    forward: list[list[int]] = [[] for _ in targets]
    for start in sorted(range(len(targets)), key=lambda at: at in fed):
        path = {} if start in finished else {start: iter(sorted(targets[start]))}
        while path:
            at = next(reversed(path))
            target = next(path[at], None)
            if target is None:
                finished[path.popitem()[0]] = None
            elif target not in path:
                forward[at].append(target)
                if target not in finished:
                    path[target] = iter(sorted(targets[target]))
    return list(reversed(finished)), forward


def wrapped(steps: Sequence[int], lanes: Sequence[int], columns: int) -> list[Place]:
    """The flow goes on below after so many columns, as a text does. No row is empty."""
    rows = sorted({(step // columns, lane) for step, lane in zip(steps, lanes, strict=True)})
    row_of = {key: row for row, key in enumerate(rows)}
    return [
        Place(row_of[step // columns, lane], step % columns) for step, lane in zip(steps, lanes, strict=True)
    ]
