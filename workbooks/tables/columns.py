"""Which column is which key: chosen by header and content together, for the table as a whole."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from evaluators.core.errors import BadValue, Fault, shown
from evaluators.core.schema.params import Param
from evaluators.core.schema.rates import stated_rate
from evaluators.core.schema.units import parse_duration, parse_number
from workbooks.files.cells import Percent, Unreadable, Value
from workbooks.tables.clocks import clock_in
from workbooks.tables.header_units import is_unit
from workbooks.tables.headers import Meaning, Vocabulary, heading
from workbooks.tables.notation import Notation
from workbooks.tables.values import NUMERIC, as_typed, converted, is_blank, is_plain_number, text_of

_ANY_NOTATION = Notation(".", ",")
"""Whether a cell is a number at all does not depend on what its mark means."""


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    key: str
    param: Param
    unit: str | None = None
    product: str | None = None
    inferred: bool = False
    """Its header is not one that the key lists."""
    opposite: Param | None = None
    """What the cells hold, where that is 1 less the key's value."""


@dataclass(frozen=True)
class Sample:
    """A column's header, and its cells in the table's first rows."""

    index: int
    header: str
    cells: Sequence[Value]

    def filled(self, param: Param | None = None) -> list[Value]:
        return [cell for cell in self.cells if not is_blank(cell, param)]

    def fits(self, param: Param, unit: str | None) -> float:
        """The share of the filled cells that are values of the key; 1 if there are none."""
        cells = [cell for cell in self.filled(param) if not isinstance(cell, Unreadable)]
        unit = unit or ("s" if param.kind == "duration" else None)
        if param.kind not in NUMERIC or not cells:
            return 1.0
        return sum(_value(cell, param, unit) is not None for cell in cells) / len(cells)

    @property
    def holds_words(self) -> bool:
        cells = self.filled()
        return bool(cells) and all(isinstance(cell, str) and text_of(cell)[0].isalpha() for cell in cells)

    @property
    def holds_units(self) -> bool:
        cells = [text_of(cell) for cell in self.filled() if cell != "-"]
        return bool(cells) and all(map(is_unit, cells))

    @property
    def is_unique(self) -> bool:
        return len(set(self.filled())) == len(self.filled())


def number_in(cell: Value) -> float | None:
    """A cell's plain number, for comparing it with others."""
    with suppress(BadValue):
        return _ANY_NOTATION.number(cell)
    return None


def _value(cell: Value, param: Param, unit: str | None) -> Any:
    for notation in (_ANY_NOTATION, Notation(",", ".")):
        with suppress(BadValue):
            return param.parse_one(converted(cell, param, unit, notation))
    return None


class Choice:
    """The columns of a table. `notes` says, by column, why one that looks like a key's is not used."""

    def __init__(
        self,
        samples: Sequence[Sample],
        params: Mapping[str, Param],
        vocabulary: Vocabulary,
        place: Callable[[int], str],
    ) -> None:
        self._samples, self._params, self._vocabulary, self._place = samples, params, vocabulary, place
        self.notes: dict[int, str] = {}
        self.faults: list[Fault] = []
        self._meanings = [self._borne_out(sample) for sample in samples]
        claims: dict[tuple[str, str | None], list[int]] = {}
        for index, meanings in enumerate(self._meanings):
            for meaning in meanings[:1]:
                claims.setdefault((meaning.key, meaning.product), []).append(index)
        self._chosen = {at: self._meanings[at][0] for rivals in claims.values() for at in self._best(rivals)}

    def _borne_out(self, sample: Sample) -> list[Meaning]:
        """What the header may mean, without what the cells contradict. A key's own header always counts."""
        listed = self._vocabulary.meanings(sample.header)
        inferred = [m for m in self._vocabulary.inferred(sample.header) if self._suits(sample, m)]
        if listed and (param := self._params[listed[0].key]).kind in NUMERIC:
            rates = any(map(stated_rate, sample.cells)) and not param.rate
            other = (sample.holds_words and not param.custom) or any(m.key != listed[0].key for m in inferred)
            if (rates and inferred) or (
                other and not listed[0].is_own_name and not sample.fits(param, listed[0].unit)
            ):
                self.notes[sample.index] = f"Its cells are not values of {shown(param.label)}."
                listed = []
        elif listed and listed[0].rank > 1 and inferred and self._params[inferred[0].key].kind == "integer":
            listed = []  # "# of stations" counts them, and does not name them.
        return listed or inferred

    def _suits(self, sample: Sample, meaning: Meaning) -> bool:
        param, cells = self._params[meaning.key], sample.filled(self._params[meaning.key])
        if param.rate and not meaning.unit:
            return bool(cells) and all(map(stated_rate, cells))
        if param.kind == "duration" and not meaning.unit and meaning.vague:
            return bool(cells) and all(has_own_unit(cell) for cell in cells)
        unit = meaning.unit or _percent_unit(sample, param)
        if param.kind == "fraction" and unit == "%":
            return bool(cells) and not sample.holds_words
        return bool(cells) and sample.fits(param, unit) >= 0.5

    def _best(self, rivals: list[int]) -> list[int]:
        """Of the columns that claim one key, those that get it."""
        meanings = {at: self._meanings[at][0] for at in rivals}
        param = self._params[meanings[rivals[0]].key]
        rivals = [at for at in rivals if self._samples[at].filled(param)] or rivals
        if param.kind == "text":
            # Names often come twice, as a code and a description.
            first, *others = sorted(rivals, key=lambda at: meanings[at].rank)
            tied = [at for at in others if meanings[at].rank == meanings[first].rank < 2]
            self.faults += [self._twice(at, first, 0) for at in tied if self._differ(at, first) is not None]
            return [first]
        first, *others = sorted(rivals, key=lambda at: (meanings[at].standing, meanings[at].rank))
        kept = [first]
        for at in others:
            row = self._differ(at, first)
            if all(self._apart(at, other, param) for other in kept) and (
                param.rate or not meanings[at].vague
            ):
                kept.append(at)
            elif row is not None and meanings[at].standing == meanings[first].standing:
                self.faults.append(self._twice(at, first, row))
            else:
                self.notes[at] = f"{shown(self._samples[first].header)} gives the {param.label.lower()}."
        return kept

    def _apart(self, one: int, other: int, param: Param) -> bool:
        """Whether two columns serve different rows, as one in bottles/min and one in cases/min may."""
        pairs = zip(self._samples[one].cells, self._samples[other].cells, strict=True)
        return param.per_product and all(is_blank(a, param) or is_blank(b, param) for a, b in pairs)

    def _differ(self, one: int, other: int) -> int | None:
        """The first row in which two columns give different values."""
        param = self._params[self._meanings[one][0].key]
        units = [self._meanings[at][0].unit for at in (one, other)]
        for row, cells in enumerate(zip(self._samples[one].cells, self._samples[other].cells, strict=True)):
            a, b = (_value(cell, param, unit) for cell, unit in zip(cells, units, strict=True))
            if isinstance(a, float) and isinstance(b, float):
                if not math.isclose(a, b, rel_tol=0.01):
                    return row
            elif a != b or (a is None and cells[0] != cells[1]):
                return row
        return None

    def _twice(self, index: int, rival: int, row: int) -> Fault:
        here, there = self._samples[index], self._samples[rival]
        param = self._params[self._meanings[rival][0].key]
        problem = (
            f"{shown(here.header)} means the same as {shown(there.header)} in {self._place(rival)}, "
            f"but has {as_typed(here.cells[row])} where that has {as_typed(there.cells[row])}."
        )
        fix = (
            f'Keep one of the two, or head the right one "{heading(param)}" and give the other another name.'
        )
        return Fault(self._place(index), problem, fix)

    def require(self, keys: Collection[str]) -> None:
        """A header such as "Machine" stands in for a required column that is not there."""
        for key in keys:
            if all(meaning.key != key for meaning in self._chosen.values()):
                seconds = [(at, m) for at, found in enumerate(self._meanings) for m in found if m.key == key]
                seconds = [(at, meaning) for at, meaning in seconds if not meaning.inferred]
                if seconds:
                    index, self._chosen[index] = min(seconds, key=lambda second: second[1].rank)

    def columns(self) -> list[Column]:
        found = []
        for index, meaning in sorted(self._chosen.items()):
            sample, param = self._samples[index], self._params[meaning.key]
            unit = meaning.unit or _percent_unit(sample, param)
            self.notes.pop(index, None)
            found.append(
                Column(index, sample.header, meaning.key, param, unit, meaning.product, meaning.inferred)
            )
        return found


def has_own_unit(cell: Value) -> bool:
    if clock_in(cell) is not None:
        return False  # It may be a time of day.
    with suppress(BadValue):
        return parse_duration(cell, None) >= 0
    return False


def _percent_unit(sample: Sample, param: Param) -> str | None:
    """An availability or a yield of 95 can only be in percent."""
    if param.kind != "fraction" or (param.above, param.high) != (0, 1):
        return None
    with suppress(BadValue):
        cells = [c for c in sample.filled(param) if is_plain_number(c) and not isinstance(c, Percent)]
        return "%" if cells and all(20 <= parse_number(cell) <= 100 for cell in cells) else None
    return None
