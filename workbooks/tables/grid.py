"""The cells of a table by name and period: its header, its rows, their units, and how it was read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, cached_property
from typing import Any

from decision.capacity.entries import Entry
from evaluators.core.errors import BadValue, Fault, shown
from evaluators.core.schema.params import Param
from evaluators.core.schema.units import SECONDS
from workbooks.files.cells import NumberedRow, Row, Sheet, Value, filled
from workbooks.tables.clocks import clock_in, working_seconds
from workbooks.tables.columns import Sample, number_in
from workbooks.tables.dates import periods_of
from workbooks.tables.header_row import is_rule
from workbooks.tables.header_units import scale_in
from workbooks.tables.headers import Vocabulary
from workbooks.tables.names import is_total, matching_name, words
from workbooks.tables.notation import Notation, notations
from workbooks.tables.periods import grain_of, is_attribute
from workbooks.tables.reading import ColumnReading, SheetReading
from workbooks.tables.values import converted, is_blank, is_plain_number, text_of


@dataclass(frozen=True)
class Crosstab:
    """The three columns of the long form, under the keys `name`, `period` and `value`; and the known names."""

    columns: Mapping[str, Param]
    names: Sequence[str]
    role: str = "Calendar"

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.columns)

    @cached_property
    def spelt(self) -> Callable[[str], str]:
        """A name as it is known, whatever its case and spaces."""
        return cache(lambda text: matching_name(text, self.names))

    def keys(self, row: Row) -> dict[str, int]:
        """The columns of a header row that say what they hold. A known name is never such a header."""
        found: dict[str, list[tuple[int, int]]] = {}
        for index, header in enumerate(map(text_of, row)):
            if header and not self.knows(header):
                for meaning in self.vocabulary.meanings(header)[:1]:
                    found.setdefault(meaning.key, []).append((meaning.rank, index))
        # Several headers such as "Week 1" and "Week 2" are periods, and not the column that holds them.
        best = {key: sorted(ranked) for key, ranked in found.items()}
        return {
            key: ranked[0][1]
            for key, ranked in best.items()
            if len(ranked) == 1 or ranked[0][0] < ranked[1][0]
        }

    def heading(self, header: str) -> str:
        """The name in a header such as "Hub demand (pcs)"; else the header itself."""
        bare = re.sub(rf"(?i) ?[(\[].*|\b({self.columns['value'].label}|qty)\b:?", "", header[:300]).strip()
        return self.spelt(bare) if not self.knows(header) and self.knows(bare) else self.spelt(header)

    def knows(self, text: str) -> bool:
        return self.spelt(text) in self.names


def header_position(top: Sequence[NumberedRow], crosstab: Crosstab) -> int | None:
    """The first row that heads columns. A title, or a detail such as "Date: 3 May", heads none."""
    found: list[tuple[bool, int, int, int]] = []
    for position, (_, row) in enumerate(top):
        cells = [cell for cell in row if not is_blank(cell)]
        texts = [text_of(cell) for cell in cells]
        known = sum(crosstab.knows(crosstab.heading(text)) for text in texts)
        numbers = [t for t, c in zip(texts, cells, strict=True) if number_in(c) is not None]
        if known and found and numbers:
            break
        if known == 1 and not crosstab.keys(row) and not all(map(crosstab.knows, numbers)):
            # Its values begin here, so the row above heads them, in whatever words.
            above = [
                at for at in range(position) if sum(map(filled, top[at][1])) > 1 and not is_rule(top[at][1])
            ]
            return max(above[-2:], key=lambda at: len({*top[at][1]} - {None}), default=None)
        keys = len(crosstab.keys(row)) or sum(bool(crosstab.vocabulary.inferred(text)) for text in texts[:20])
        periods = sum(grain_of(label) not in (None, "numbered") for label, _ in periods_of(cells[:50]))
        if keys or known or periods > 1:
            found.append((len(cells) > 1, min(keys + known + periods, 3), len(cells), -position))
            if keys + known > 1 and len(cells) > 2:
                break
    return -max(found)[-1] if found else None


def continued(cells: Iterable[Value]) -> list[Value]:
    """Each empty cell as the last filled one before it."""
    found: list[Value] = []
    for cell in cells:
        found.append(found[-1] if found and is_blank(cell) else cell)
    return found


class Grid:
    """`top` holds the rows down to the header. A subclass gives the columns their roles."""

    def __init__(self, sheet: Sheet, crosstab: Crosstab, top: Sequence[NumberedRow]) -> None:
        self.sheet, self.crosstab, self.param = sheet, crosstab, crosstab.columns["value"]
        self.number, self.header = top[-1]
        self.faults: list[Fault] = []
        self._roles: dict[int, str] = {}
        self._notes: dict[int, str] = {}
        self._warnings: list[str] = []
        self._fates: Counter[str] = Counter()
        self._above = top[-2][1] if len(top) > 1 and top[-2][0] == self.number - 1 else ()
        self._titles = [text_of(cell) for _, row in top[:-1] for cell in row[:20]]
        self._units: Row = ()
        self.body = [*self._body()]
        width = max(map(len, [self.header, *(row for _, row in self.body)]))
        self.header = [*self.header, *[None] * (width - len(self.header))]
        self.body = [(number, [*row, *[None] * (width - len(row))]) for number, row in self.body]
        self.samples = [
            Sample(at, text_of(cell), [row[at] for _, row in self.body])
            for at, cell in enumerate(self.header)
        ]
        self._scales: int | None = None
        """The column that says which rows count in thousands."""
        self._notations: dict[int, Notation] = {}
        self._unit_of: dict[int, str | None] = {}

    def _body(self) -> Iterator[NumberedRow]:
        first = True
        for number, row in self.sheet.rows():
            cells = [cell for cell in row if not is_blank(cell)] if number > self.number else []
            if not cells or [*row] == [*self.header]:
                continue
            texts = [cell for cell in cells if isinstance(cell, str)]
            named = any(self.crosstab.knows(text_of(text)) for text in texts[:3])
            wordy = len(texts) == len(cells) and not any(
                re.match(r"\W?\d", t) and not scale_in(t) for t in texts
            )
            if is_rule(row):
                self._fates["dashes"] += 1
            elif first and wordy and not named and not grain_of(texts[0]):
                self._units, self._fates["units"] = row, 1
            elif not named and any(is_total(text) for text in row[:3] if isinstance(text, str)):
                self._fates["totals, not used"] += 1
            elif wordy and len(cells) == 1 and not named and not grain_of(texts[0]):
                self._skip(number, texts[0], "")
            else:
                first = False
                yield number, row

    def _skip(self, number: int, label: str, why: str) -> None:
        self._fates["not used"] += 1
        self._warnings.append(
            f"{self.sheet.place(number, 0)}: The row {shown(label)} is not used. {why}".rstrip()
        )

    def _place(self, column: int) -> str:
        return self.sheet.place(self.number, column)

    def _names(self, column: int | None) -> list[str | None]:
        if column is None:
            return [None] * len(self.body)
        self._roles[column] = self.crosstab.columns["name"].label
        return [self.crosstab.spelt(text_of(cell)) or None for cell in self._continued(column)]

    def _continued(self, column: int) -> Sequence[Value]:
        """A pivot table or a merged cell names a product or period once. In a calendar, empty means every one."""
        cells = self.samples[column].cells
        if self.param.kind == "duration":
            return cells
        return continued(cells)

    def _periods(self, column: int | None) -> list[str | None]:
        if column is None:
            return [None] * len(self.body)
        self._roles[column] = "Period"
        labels = [label for label, _ in periods_of(self._continued(column))]
        years = self._years(column)
        return [
            f"{label} {year}".strip() if label else None for label, year in zip(labels, years, strict=True)
        ]

    def _years(self, besides: int | None = None) -> list[str]:
        """Each row's year, where the table has a column of them and covers several."""
        for sample in self.samples:
            headed = words(sample.header) in (("year",), ("fy",), ("jahr",)) and sample.index != besides
            # Right of the months, such a column holds their sum.
            if headed and (sample.index < 3 or all(grain_of(text_of(c)) == "year" for c in sample.filled())):
                self._roles[sample.index] = "Year"
                if len(set(years := [*map(text_of, self._continued(sample.index))])) > 1:
                    return years
        return [""] * len(self.body)

    def _prepare(self, columns: Sequence[int]) -> None:
        """Find the unit and the notation of the columns of values."""
        corner = [s.header for s in self.samples if s.index not in columns and not is_attribute(s.header)][:1]
        general = next(
            filter(
                None,
                map(
                    scale_in, [*self._titles, *corner, *map(text_of, self._units[: min(columns, default=0)])]
                ),
            ),
            None,
        )
        for index in columns:
            under = text_of(self._units[index]) if index < len(self._units) else ""
            header, vocabulary = f"{self.samples[index].header} ({under})", self.crosstab.vocabulary
            found = (
                *vocabulary.meanings(header),
                *vocabulary.inferred(header),
                *vocabulary.meanings(f"{self.param.label} ({under})"),
            )
            unit = next((meaning.unit for meaning in found if meaning.unit and meaning.key == "value"), None)
            if self.param.kind == "number" and re.search(r"(?i)[(\[](en |em |in )?mil\b", header):
                fix = 'Write "(thousands)" or "(millions)" in its place.'
                self.faults.append(Fault(self._place(index), '"mil" can be thousands or millions.', fix))
            self._unit_of[index] = unit or (
                scale_in(header) or general if self.param.kind == "number" else None
            )
        for sample in self.samples if self.param.kind == "number" else ():
            if sample.index not in columns and words(sample.header) in (("unit",), ("units",), ("uom",)):
                self._scales, self._roles[sample.index] = sample.index, "Unit"
        cells = [cell for index in columns for cell in self.samples[index].cells]
        whole = self.crosstab.role == "Demand" and not any(self._unit_of.values())
        others = {
            s.index + 1: s.cells[:500]
            for s in self.samples
            if is_attribute(s.header) and s.index not in columns
        }
        notation = notations({**others, 0: cells}, self.sheet.separator, [0] * whole)[0]
        self._notations = dict.fromkeys(columns, notation)

    def _entry(self, name: str | None, period: str | int | None, number: int, row: Row, column: int) -> Entry:
        value: Any = row[column]
        place = self.sheet.place(number, column)
        unit, notation = self._unit_of[column], self._notations[column]
        if self._scales is not None:
            unit = scale_in(f"({text_of(row[self._scales])})") or unit
        try:
            if is_blank(value, self.param):
                value = None if is_blank(value) else 0.0
            elif self.param.kind != "duration":
                value = converted(value, self.param, unit, notation)
            elif (clock := clock_in(value)) is not None:
                value = timedelta(seconds=working_seconds(clock, unit, self.param.label))
            else:
                value = notation.plain(value)
                value = f"{value} {unit}" if unit in SECONDS and is_plain_number(value) else value
        except BadValue as bad:
            self.faults.append(Fault(place, bad.problem, bad.fix))
        return Entry(name, period, value, place)

    def reading(self) -> SheetReading:
        columns, warnings = [], []
        for sample in self.samples:
            index, header = sample.index, sample.header or periods_of([self.header[sample.index]])[0][0]
            role, note = self._roles.get(index, ""), self._notes.get(index, "")
            if role or sample.filled():
                columns.append(
                    ColumnReading(self._place(index), header, role, self._unit_of.get(index) or "", note)
                )
            if not role and sample.filled():
                said = f"{shown(header)} is" if header else "has no header, so it is"
                warnings.append(f"{self._place(index)}: The column {said} not used. {note}".rstrip())
        fates = {fate: count for fate, count in self._fates.items() if count}
        return SheetReading(
            self.sheet.name, self.crosstab.role, columns, fates, [*warnings, *self._warnings][:100]
        )
