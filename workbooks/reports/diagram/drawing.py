"""The drawing of a line, laid out to fill the room that it is given."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from workbooks.reports import palette
from workbooks.reports.diagram.boxes import (
    SIZE,
    SMALL,
    TEXT_HEIGHT,
    Box,
    Diagram,
    Point,
    arrowhead,
    name_lines,
    shortened,
    stroke,
    tag,
    tag_width,
)
from workbooks.reports.diagram.flow import Flow, Link, Node
from workbooks.reports.diagram.legend import LINK, MARK, MARK_FILL, legend
from workbooks.reports.diagram.placing import Branches, Place, wrapped
from workbooks.reports.diagram.wiring import Course, Wiring
from workbooks.reports.lettering import text_width

_NARROWEST, _WIDEST, _PADDING = 58, 88, 4
_BAR, _RISER, _RUN, _ARROW = 14, 6, 15, 8
_LARGEST_SCALE = 1.35
_MOST_COLUMNS = 14


def diagram_of(flow: Flow, width: float, height: float = math.inf) -> Diagram:
    """Wrapped where that lets it be drawn larger, and scaled to fit. Its legend keeps its size."""
    branches = Branches(flow)
    lanes, steps = branches.lanes(), max(branches.steps) + 1
    key, key_height = legend(flow, width)
    evenly = {math.ceil(steps / bands) for bands in range(1, steps + 1)}
    grids = [_Grid(flow, wrapped(branches.steps, lanes, n)) for n in sorted(evenly) if n <= _MOST_COLUMNS]

    def scale(grid: _Grid) -> float:
        return min(width / grid.width, (height - key_height) / grid.height, _LARGEST_SCALE)

    # At a size that is easy to read, fewer breaks are worth more than larger letters.
    best = max(reversed(grids), key=lambda grid: min(scale(grid), 0.9))
    names = ", ".join(node.name for node in flow.nodes[:40] if node.machines)
    drawn = Diagram(list(best.boxes()), best.width, best.height, f"The line: {names}").scaled(scale(best))
    boxes = [replace(box, x=box.x + (width - drawn.width) / 2) for box in drawn.boxes]
    boxes += [replace(box, y=box.y + drawn.height) for box in key]
    return replace(drawn, boxes=boxes, width=width, height=drawn.height + key_height)


def _title(node: Node) -> str:
    return f"{node.name} ×{node.machines}" if node.machines > 1 else node.name


def _label(link: Link) -> str:
    return f"{shortened(link.name, _NARROWEST, SMALL)}: {link.size}" if link.loop else link.size


class _Grid:
    """The pixels of the rows and columns, with gutters and channels as wide as their links need."""

    def __init__(self, flow: Flow, places: Sequence[Place]) -> None:
        self._flow, self._places = flow, places
        self._wiring = wiring = Wiring(flow.links, places)
        columns, rows = 1 + max(p.column for p in places), 1 + max(p.row for p in places)
        longest = max(text_width(_title(node), SIZE) for node in flow.nodes)
        self._wide = min(max(math.ceil(longest) + 2 * _PADDING, _NARROWEST), _WIDEST)
        self._names = [name_lines(_title(node), self._wide - 2 * _PADDING) for node in flow.nodes]
        self._text = TEXT_HEIGHT * max(map(len, self._names)) + 2 * _PADDING
        self._high = self._text + _BAR * any(node.shares for node in flow.nodes)

        self._middles = [0.0] * (columns + 1)
        for course in wiring.courses:
            gutter = self._label_gutter(course)
            if gutter is not None:
                self._middles[gutter] = max(self._middles[gutter], tag_width(course.link.size) + 2)
        entered = {course.target.column for course in wiring.courses}
        gutters = [
            2
            + _RISER * (wiring.leaving.width(at) + wiring.entering.width(at))
            + middle
            + _ARROW * (at in entered)
            for at, middle in enumerate(self._middles)
        ]
        self._gutters = list(accumulate((gutter + self._wide for gutter in gutters[:-1]), initial=0.0))
        self._lefts = [start + gutter for start, gutter in zip(self._gutters, gutters, strict=True)]
        channels = [_RUN * wiring.runs.width(row) + 8 for row in range(rows)]
        self._tops = list(accumulate((self._high + channel for channel in channels), initial=3.0))
        self.width, self.height = self._lefts[-1] + 2, self._tops[-1]

    @staticmethod
    def _label_gutter(course: Course) -> int | None:
        """None where the link has a stretch under a station, which no riser crosses."""
        within = course.target.column == course.source.column + 1 and not course.link.loop
        return course.target.column if within else course.label_gutter

    def boxes(self) -> Iterator[Box]:
        tags: list[Box] = []
        for course in self._wiring.courses:
            link = course.link
            colour = MARK if link.marked else palette.ROLES["pallet"] if link.loop else LINK
            points, label = self._loop(course) if link.loop else self._buffer(course)
            yield from stroke(points, colour)
            yield from arrowhead(points[-1], colour, upward=link.loop)
            if link.size:
                tags += tag(_label(link), label, colour, MARK if link.marked else palette.INK)
        yield from tags
        for node, place, name in zip(self._flow.nodes, self._places, self._names, strict=True):
            yield from self._station(node, self._lefts[place.column], self._tops[place.row], name)

    def _run(self, row: int, link: Link) -> float:
        return self._tops[row] + self._high + 12 + _RUN * self._wiring.runs.of(row)[link]

    def _riser_in(self, column: int, owner: Place | Link) -> float:
        return self._lefts[column] - _ARROW - 2 - _RISER * self._wiring.entering.of(column).get(owner, 0)

    def _buffer(self, course: Course) -> tuple[list[Point], Point]:
        source, target, wiring = course.source, course.target, self._wiring
        start, end = (self._tops[place.row] + self._high / 2 for place in (source, target))
        row, below = divmod(course.level, 2)
        level = self._run(row, course.link) if below else self._tops[row] + self._high / 2
        edge = self._gutters[source.column + 1]
        out = edge + 5 + _RISER * wiring.leaving.of(source.column + 1).get(source, 0)
        into = self._riser_in(target.column, target)
        points = [
            (edge, start),
            (out, start),
            (out, level),
            (into, level),
            (into, end),
            (self._lefts[target.column], end),
        ]
        if (gutter := self._label_gutter(course)) is not None:
            x = self._gutters[gutter] + 2 + _RISER * wiring.leaving.width(gutter) + self._middles[gutter] / 2
        else:
            x = self._lefts[min(source.column + 1, target.column)] + self._wide / 4
        return _straightened(points), (x, level)

    def _loop(self, course: Course) -> tuple[list[Point], Point]:
        source, target, link = course.source, course.target, course.link
        start = self._lefts[source.column] + 0.85 * self._wide
        end = self._lefts[target.column] + 0.65 * self._wide
        level, last = self._run(source.row, link), self._run(target.row, link)
        turn = end if source.row == target.row else self._riser_in(target.column, link)
        points = [(start, self._tops[source.row] + self._high), (start, level), (turn, level), (turn, last)]
        points += [(end, last), (end, self._tops[target.row] + self._high)]
        return _straightened(points), ((start + turn) / 2, level)

    def _station(self, node: Node, x: float, y: float, name: Sequence[str]) -> Iterator[Box]:
        if not node.machines:
            middle = y + (self._high - TEXT_HEIGHT) / 2
            yield Box(x + 3, middle, self._wide, TEXT_HEIGHT, text=node.name, ink=palette.GREY, align="left")
            return
        if node.marked:
            yield Box(x - 2, y - 2, self._wide + 4, self._high + 4, MARK)
        yield Box(
            x, y, self._wide, self._high, *((MARK_FILL, MARK) if node.marked else (palette.PANEL, LINK))
        )
        top = y + (self._text - TEXT_HEIGHT * len(name)) / 2
        for at, line in enumerate(name):
            ink = MARK if node.marked else palette.INK
            yield Box(
                x, top + at * TEXT_HEIGHT, self._wide, TEXT_HEIGHT, text=line, ink=ink, bold=node.marked
            )
        total, left = sum(share.value for share in node.shares) or 1.0, x
        for share in node.shares:
            bar = Box(left, y + self._text, self._wide * share.value / total, _BAR, palette.ROLES[share.role])
            left += bar.width
            yield bar
        if node.shares:
            working = f"{node.shares[0].value:.0%}"
            inside = self._wide * node.shares[0].value / total > text_width(working, SMALL) + 3
            if inside:
                yield Box(
                    x + 3,
                    y + self._text,
                    self._wide - 3,
                    _BAR,
                    None,
                    None,
                    working,
                    palette.WHITE,
                    SMALL,
                    True,
                    "left",
                )


def _straightened(points: Sequence[Point]) -> list[Point]:
    """Without the points that lie on the way, so that a straight link is one rectangle."""
    kept = [points[0]]
    for point in points[1:]:
        if len(kept) > 1 and any(kept[-2][axis] == kept[-1][axis] == point[axis] for axis in (0, 1)):
            kept.pop()
        if point != kept[-1]:
            kept.append(point)
    return kept
