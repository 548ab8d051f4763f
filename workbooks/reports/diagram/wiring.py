"""The course of each link between the stations, so that no two run along the same stretch unless they meet.

Gutter c lies left of column c, and channel r below row r. A link leaves its source's right side for that station's
riser in the next gutter, runs along a row or a channel, and comes down the target's riser into its left side.
A pallet loop leaves and enters from below.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from workbooks.reports.diagram.flow import Link
from workbooks.reports.diagram.placing import Place

Span = tuple[int, int]


@dataclass(frozen=True)
class Course:
    link: Link
    source: Place
    target: Place
    level: int
    """Of its horizontal run: 2r for row r, and 2r + 1 for the channel below that."""
    label_gutter: int | None = None
    """Where the label stands on a run along a row."""


class Tracks:
    """Parallel tracks in each of several corridors. Stretches that overlap get different tracks."""

    def __init__(self) -> None:
        self._spans: dict[int, dict[Hashable, Span]] = defaultdict(dict)
        self._tracks: dict[int, dict[Hashable, int]] = {}

    def add(self, corridor: int, owner: Hashable, *reached: int) -> None:
        ends = (*self._spans[corridor].get(owner, ()), *reached)
        self._spans[corridor][owner] = min(ends), max(ends)

    def of(self, corridor: int) -> Mapping[Hashable, int]:
        if corridor not in self._tracks:
            used: dict[int, set[int]] = defaultdict(set)
            tracks = self._tracks[corridor] = {}
            for owner, (low, high) in sorted(self._spans[corridor].items(), key=lambda o: o[1][1] - o[1][0]):
                span = range(low, high + 1)
                tracks[owner] = next(track for track in count() if used[track].isdisjoint(span))
                used[tracks[owner]].update(span)
        return self._tracks[corridor]

    def width(self, corridor: int) -> int:
        return max(self.of(corridor).values(), default=-1) + 1


class Wiring:
    """`leaving` and `entering` are the risers by gutter, and `runs` the tracks by the row above a channel."""

    def __init__(self, links: Sequence[Link], places: Sequence[Place]) -> None:
        self._taken = set(places)
        self._claimed: set[Place] = set()
        self._outs = Counter(places[link.source] for link in links if not link.loop)
        self._ins = Counter(places[link.target] for link in links if not link.loop)
        self.leaving, self.entering, self.runs = Tracks(), Tracks(), Tracks()
        shortest_first = sorted(links, key=lambda link: _distance(places[link.source], places[link.target]))
        self.courses = [
            self._course(link, places[link.source], places[link.target]) for link in shortest_first
        ]
        for course in self.courses:
            self._lay(course)

    def _course(self, link: Link, source: Place, target: Place) -> Course:
        if link.loop:
            return Course(link, source, target, 2 * source.row + 1)
        for row in (source.row, target.row):
            gutters = [Place(row, column) for column in range(source.column + 1, target.column + 1)]
            if gutters and self._clear(gutters, source, target):
                self._claimed.update(gutters)
                return Course(link, source, target, 2 * row, gutters[0].column)
        channel = target.row - 1 if target.row > source.row else target.row
        return Course(link, source, target, 2 * channel + 1)

    def _clear(self, gutters: Sequence[Place], source: Place, target: Place) -> bool:
        before, after = Place(gutters[0].row, source.column), gutters[-1]
        return (
            self._claimed.isdisjoint(gutters)
            and self._taken.isdisjoint(gutters[:-1])
            and (before == source or not self._outs[before])
            and (after == target or not self._ins[after])
        )

    def _lay(self, course: Course) -> None:
        link, source, target, level = course.link, course.source, course.target, course.level
        if link.loop:
            turn = 2 * target.column + (source.row == target.row)
            self.runs.add(source.row, link, 2 * source.column + 1, turn)
            if source.row != target.row:
                self.entering.add(target.column, link, level, 2 * target.row + 1)
                self.runs.add(target.row, link, turn, turn + 1)
            return
        if level != 2 * source.row:
            self.leaving.add(source.column + 1, source, 2 * source.row, level)
        if level != 2 * target.row:
            self.entering.add(target.column, target, 2 * target.row, level)
        if level % 2:
            self.runs.add(level // 2, link, 2 * source.column + 2, 2 * target.column)


def _distance(source: Place, target: Place) -> tuple[int, int]:
    return abs(source.row - target.row), abs(source.column - target.column)
