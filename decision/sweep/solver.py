"""Evaluate the points of a grid. They are held as arrays, so that a million stay small."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from decision.comparison.paired_runs import Evaluator
from decision.sweep.problem import Axis
from evaluators.core.errors import InputError
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.parallel_map import parallel_map
from evaluators.core.runtime.watch import worth_keeping
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line

NUMBERS = ("throughput", "half_width", "wip", "scrap", "lead_time")
WORDS = ("method", "warnings", "error")
Point = tuple[tuple[float, ...], tuple[str, str, str]]


@dataclass(frozen=True)
class Points:
    """Those that were finished, in order. The last axis moves fastest."""

    axes: Sequence[Axis]
    numbers: Floats
    kinds: Ints
    """For each point, its entry in `words`."""
    words: Sequence[tuple[str, ...]]
    interrupted: bool

    @property
    def shape(self) -> list[int]:
        return [len(axis.values) for axis in self.axes]

    def columns(self) -> dict[str, Any]:
        positions = np.unravel_index(np.arange(len(self.kinds)), self.shape)
        columns: dict[str, Any] = {}
        for axis, position in zip(self.axes, positions, strict=True):
            cells = axis.cells()
            columns[axis.label] = np.array(cells, dtype=object if str in map(type, cells) else None)[position]
        columns |= dict(zip(NUMBERS, self.numbers.T, strict=True))
        for index, key in enumerate(WORDS):
            columns[key] = np.array([text[index] or None for text in self.words], dtype=object)[self.kinds]
        return columns


def evaluate_grid(line: Line, axes: Sequence[Axis], evaluator: Evaluator) -> Points:
    numbers, kinds, interrupted = array("d"), array("q"), False
    words: dict[tuple[str, ...], int] = {}
    try:
        for point in _Job(line, axes, evaluator).points():
            if point is None:
                break
            numbers.extend(point[0])
            kinds.append(words.setdefault(point[1], len(words)))
            if len(kinds) == 1:
                worth_keeping.set()
    except KeyboardInterrupt:
        if not kinds:
            raise
        interrupted = True
    table = np.array(numbers)[: len(kinds) * len(NUMBERS)].reshape(-1, len(NUMBERS))
    return Points(axes, table, np.array(kinds, dtype=np.int64), list(words), interrupted)


@dataclass(frozen=True)
class _Job:
    """Evaluates the point with a given number."""

    line: Line
    axes: Sequence[Axis]
    evaluator: Evaluator
    unreported: dict[int, Point | None] = field(default_factory=dict)
    """Finished in this process, in a batch that is still running."""

    def points(self) -> Iterator[Point | None]:
        """All in order. Before Ctrl-C is passed on, so are the points that the broken batch has finished."""
        count, number = math.prod(len(axis.values) for axis in self.axes), 0
        try:
            for point in parallel_map(self, range(count), "Sweeping"):
                self.unreported.pop(number, None)
                number += 1
                yield point
        except KeyboardInterrupt:
            yield from takewhile(bool, map(self.unreported.get, range(number, count)))
            raise

    def __call__(self, number: int) -> Point | None:
        point = self.unreported[number] = self._point(number)
        return point

    def _point(self, number: int) -> Point | None:
        """None if the time limit cut it short."""
        try:
            changes = []
            for axis in reversed(self.axes):
                number, position = divmod(number, len(axis.values))
                changes.append(Change(axis.where, axis.what, product=axis.product, to=axis.values[position]))
            measured = self.evaluator.measure(self.line.changed(*reversed(changes)))
        except InputError as error:
            return (math.nan,) * 5, ("", "", " ".join(map(str, error.faults)))
        if measured.deadlock:
            return (math.nan,) * 5, ("", "", str(measured.deadlock))
        if measured.cut:
            return None
        result = measured.result
        half_width = result.half_width.get("throughput", 0.0)
        numbers = (result.throughput, half_width, result.total_wip, result.scrap, result.lead_time)
        return numbers, (result.method, " ".join(result.warnings), "")
