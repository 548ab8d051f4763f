"""Tables of a value by name and period: one row for each value, or names and periods across and down."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice

from decision.capacity.entries import Entry
from evaluators.core.errors import Fault, raise_faults, refusal, shown
from workbooks.files.cells import Sheet, Value
from workbooks.tables.columns import Choice, Sample, number_in
from workbooks.tables.dates import periods_of
from workbooks.tables.grid import Crosstab, Grid, continued, header_position
from workbooks.tables.header_row import ROWS_ABOVE
from workbooks.tables.header_units import scale_in
from workbooks.tables.periods import grain_of, is_attribute, no_periods
from workbooks.tables.reading import SheetReading
from workbooks.tables.values import is_blank, text_of


def entries_in(sheet: Sheet, crosstab: Crosstab, heard: Callable[[SheetReading], None]) -> list[Entry]:
    """A sheet's values, each with its cell. Empty cells of a wide table are left out."""
    top = list(islice(sheet.rows(), ROWS_ABOVE))
    position = header_position(top, crosstab)
    if position is None:
        wanted = ", ".join(param.label for param in crosstab.columns.values())
        raise refusal(
            sheet.place(top[0][0] if top else 1, 0), "No row holds its headers.", f"Head it with: {wanted}."
        )
    table = _Table(sheet, crosstab, top[: position + 1])
    entries = table.entries()
    raise_faults(table.faults)
    heard(table.reading())
    return entries


class _Table(Grid):
    def entries(self) -> list[Entry]:
        keys, knows = self.crosstab.keys(self.header), self.crosstab.knows
        names = self._column_of_names(keys.get("name"))
        across = [sample.index for sample in self.samples if self._heads(sample)]
        if across and (names is None or not any(knows(text_of(cell)) for cell in self.samples[names].cells)):
            return [*self._names_across(keys)]
        others = [
            sample.index
            for sample in self.samples
            if sample.index != names and not is_blank(self.header[sample.index])
        ]
        labels = periods_of([self.header[index] for index in others])
        periods = sum(grain_of(label) is not None and not is_attribute(label) for label, _ in labels)
        if periods < 2 and (found := self._long_form(names, keys)):
            return [*self._long(names, *found)]
        if names is None:
            return [*self._names_across(keys)]
        return [*self._names_down(names, others)]

    def _heads(self, sample: Sample) -> bool:
        return self.crosstab.knows(self.crosstab.heading(sample.header))

    def _column_of_names(self, headed: int | None) -> int | None:
        """The column that holds most known names, as a product may come with a code and a description."""
        counts = [
            sum(self.crosstab.knows(text_of(cell)) for cell in sample.cells[:500]) for sample in self.samples
        ]
        if headed is not None and counts[headed]:
            return headed
        # Products may be called 1 and 2, and so may weeks.
        found = [
            at
            for at, count in enumerate(counts)
            if count and (not at or number_in(self.samples[at].filled()[0]) is None)
        ]
        if found:
            return max(found, key=counts.__getitem__)
        inferred = self.crosstab.vocabulary.inferred
        worded = (
            s.index for s in self.samples if any(meaning.key == "name" for meaning in inferred(s.header))
        )
        return next(worded, None) if headed is None else headed

    def _long_form(self, names: int | None, keys: Mapping[str, int]) -> tuple[int | None, int] | None:
        """The columns of periods and of values, where each row holds one value."""
        samples = [Sample(s.index, "" if s.index == names else s.header, s.cells[:500]) for s in self.samples]
        choice = Choice(samples, self.crosstab.columns, self.crosstab.vocabulary, self._place)
        chosen = {column.key: column.index for column in choice.columns()}
        period = keys.get("period", chosen.get("period"))
        rest = [
            s for s in samples if s.header and s.index not in (period, chosen.get("value")) and s.filled()
        ]
        if period is None or samples[period].header.casefold() == "year":
            period = next((s.index for s in rest if _holds_periods(s)), period)
        if "value" in chosen:
            self.faults += [fault for fault in choice.faults if "means the same" in fault.problem]
            self._notes |= choice.notes
            return period, chosen["value"]
        numeric = [s for s in rest if s.index != period and not s.holds_words and not is_attribute(s.header)]
        numeric = [s for s in numeric if s.header.casefold() != "year"]
        if period is None or names is None or not numeric:
            return None
        if len(numeric) > 1:
            both = " or ".join(f"{shown(s.header)} ({text_of(s.filled()[0])}, ...)" for s in numeric[:4])
            problem = f"The {self.param.label.lower()} can be {both}."
            raise refusal(self._place(numeric[0].index), problem, f'Head the right one "{self.param.label}".')
        return period, numeric[0].index

    def _long(self, names: int | None, periods: int | None, values: int) -> Iterator[Entry]:
        self._prepare([values])
        self._roles[values] = self.param.label
        listed = [*zip(self.body, self._names(names), self._periods(periods), strict=True)]
        sums: dict[str, defaultdict[str | None, float]] = {}
        for (_, row), name, period in listed:
            sums.setdefault(period or "", defaultdict(float))[name] += _amount(row[values])
        labels, everyone = [*sums], dict.fromkeys(name for _, name, _ in listed)
        by_name = [[sums[label][name] for name in everyone] for label in labels[:1000]]
        totals = {labels[at]: why for at, why in no_periods(labels[:1000], by_name).items() if "sums" in why}
        for (number, row), name, period in listed:
            if period in totals and grain_of(period or ""):
                self._skip(number, period or "", totals[period or ""])
            elif any(not is_blank(row[index]) for index in self._roles):
                self._fates["values"] += 1
                yield self._entry(name, period, number, row, values)

    def _names_down(self, names: int, columns: list[int]) -> Iterator[Entry]:
        years = self._years()
        columns = [at for at in columns if at not in self._roles and not self.samples[at].holds_words]
        labels = self._across(columns)
        lone = len(columns) == 1 and self._is_value(re.sub(r"(?i)annual|yearly|total", "", labels[0]))
        amounts = [[*map(_amount, self.samples[index].cells)] for index in columns]
        dropped = {} if len(columns) == 1 else no_periods(labels, amounts)
        self._notes |= {columns[at]: why for at, why in dropped.items()}
        kept = {
            index: label
            for at, (index, label) in enumerate(zip(columns, labels, strict=True))
            if at not in dropped
        }
        self._prepare([*kept])
        listed = [*zip(self.body, self._names(names), years, strict=True)]
        self._check_repeats(names)
        if self._ends_in_sum(listed[-1][1] if listed else None, [*kept]):
            self._skip(listed[-1][0][0], listed.pop()[1] or "", "It sums up the rows above.")
        self._fates[f"{self.crosstab.columns['name'].label.lower()}s"] = len(listed)
        for index, label in kept.items():
            self._roles[index] = f"{self.param.label} in {label}"
            for (number, row), name, year in listed:
                if not is_blank(row[index], self.param):
                    yield self._entry(name, None if lone else f"{label} {year}".strip(), number, row, index)

    def _across(self, columns: Sequence[int]) -> list[str]:
        """The periods in the header. Where one comes twice, the row above tells them apart, as by their years."""
        labels = [label for label, _ in periods_of([self.header[index] for index in columns])]
        labels = [re.sub(r" ?[(\[].*", "", label) if scale_in(label) else label for label in labels]
        if len(set(labels)) == len(labels):
            return labels
        above = [*map(text_of, continued([*self._above, *[None] * len(self.header)]))]
        labels = [f"{label} {above[index]}".strip() for index, label in zip(columns, labels, strict=True)]
        for at, label in enumerate(labels):
            if grain_of(label) and labels.index(label) < at:
                problem = f"{shown(label)} also heads {self._place(columns[labels.index(label)])}."
                self.faults.append(
                    Fault(self._place(columns[at]), problem, "Give each period a name of its own.")
                )
        return labels

    def _check_repeats(self, names: int) -> None:
        """Rows of one product add up, as those of its customers do. Its forecast and its orders must not."""
        for sample in self.samples:
            kinds = [*dict.fromkeys(map(text_of, sample.filled()))] if sample.index != names else []
            measures = (
                [k for k in kinds[:20] if is_attribute(k) or self._is_value(k)] if sample.holds_words else []
            )
            if (
                len(measures) > 1
                and len(measures) >= len(kinds) - 1
                and len({*self._continued(names)}) < len(self.body)
            ):
                problem = (
                    f"The {self.param.label.lower()} can be the rows {' or '.join(map(shown, kinds[:4]))}."
                )
                self.faults.append(
                    Fault(self._place(sample.index), problem, "Keep only the rows of one of them.")
                )

    def _is_value(self, text: str) -> bool:
        vocabulary = self.crosstab.vocabulary
        return any(
            meaning.key == "value" for meaning in (*vocabulary.meanings(text), *vocabulary.inferred(text))
        )

    def _ends_in_sum(self, name: str | None, columns: Sequence[int]) -> bool:
        amounts = [[*map(_amount, self.samples[index].cells)] for index in columns]
        unknown = len(self.body) > 2 and not self.crosstab.knows(name or "") and bool(self.crosstab.names)
        return unknown and all(abs(sum(own[:-1]) - own[-1]) <= 1e-6 * own[-1] for own in amounts)

    def _names_across(self, keys: Mapping[str, int]) -> Iterator[Entry]:
        """Without a column of periods, the rows are the periods in order."""
        first = self.samples[0]
        down = keys.get("period", keys.get("name"))
        if down is None and not self._heads(first):
            down = 0 if not first.header or not all(isinstance(cell, float) for cell in first.cells) else None
        periods: Sequence[str | int | None] = self._periods(down)
        if down is None and len(self.body) > 1:
            periods = range(len(self.body))
        headed = [
            s
            for s in self.samples
            if s.header and s.index not in self._roles and s.index not in keys.values()
        ]
        known = [s for s in headed if self._heads(s)]
        total = [sum(map(_amount, cells)) for cells in zip(*(s.cells for s in known), strict=True)]
        columns = [
            s.index
            for s in headed
            if self._heads(s)
            or not (
                s.holds_words
                or is_attribute(s.header)
                or (len(known) > 1 and [*map(_amount, s.cells)] == total)
            )
        ]
        self._prepare(columns)
        self._roles |= {index: f"{self.param.label} of {self.samples[index].header}" for index in columns}
        labels = [str(period) for period in periods]
        dropped = no_periods(labels, [[_amount(row[at]) for at in columns] for _, row in self.body])
        dropped = dropped if len(dropped) < len(labels) else {}
        lone = len(labels) - len(dropped) == 1
        for at, ((number, row), period) in enumerate(zip(self.body, periods, strict=True)):
            if at in dropped:
                self._skip(number, labels[at], dropped[at])
                continue
            self._fates["periods"] += 1
            if lone and (scale := scale_in(labels[at])):
                self._unit_of = dict.fromkeys(columns, scale)
            when = None if lone and self._is_value(labels[at]) else period
            for index in (index for index in columns if not is_blank(row[index], self.param)):
                yield self._entry(self.crosstab.heading(self.samples[index].header), when, number, row, index)


def _amount(cell: Value) -> float:
    """A number for checking sums, in which three digits after either mark are thousands."""
    return number_in(re.sub(r"[.,](?=\d{3}\b)", "", cell[:40]) if isinstance(cell, str) else cell) or 0.0


def _holds_periods(sample: Sample) -> bool:
    labels = [label for label, _ in periods_of(sample.filled()[:50])]
    numbers = any(number_in(cell) is not None for cell in sample.filled()[:50])
    return not numbers and all(grain_of(label) not in (None, "numbered") for label in labels)
