"""A table on a sheet: which column is which key, and what each cell holds."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

from evaluators.core.errors import BadValue, Fault, raise_faults, shown
from evaluators.core.schema.params import Param
from workbooks.files.cells import CELL_TEXT, Clock, NumberedRow, Row, Sheet, Value, filled
from workbooks.tables.clocks import hides_seconds, minutes_first
from workbooks.tables.columns import Choice, Column, Sample
from workbooks.tables.header_row import Header, find_header, is_rule
from workbooks.tables.headers import Vocabulary, heading
from workbooks.tables.names import is_total, misspelt
from workbooks.tables.notation import Notation, notations
from workbooks.tables.reading import ColumnReading, SheetReading
from workbooks.tables.values import NUMERIC, as_typed, converted, is_blank, is_plain_number, text_of
from workbooks.tables.wording import is_another_quantity, time_unit

_MOST_WARNINGS = 100
_ROWS_SAMPLED, _CELLS_SAMPLED = 500, 200_000


def find_table(
    sheet: Sheet,
    params: Mapping[str, Param],
    *,
    required: Collection[str] = (),
    products: Sequence[str] = (),
    infer: bool = True,
    any_words: bool = False,
) -> Table:
    """The table of the keys in `params`, wherever it starts. Without `infer`, only their listed headers count.

    With `any_words`, no header need be known, as the caller can tell columns by their cells.
    It is an `InputError` if there is none, if a `required` key has no column, or if two columns fit one key.
    """
    vocabulary = Vocabulary(params, products, infer=infer)
    table = Table(find_header(sheet, params, vocabulary, required, any_words=any_words), params, infer=infer)
    table.choose(vocabulary, required)
    return table


class Table:
    """`find_table` makes one. Its rows stream, so a table may be as long as a log."""

    def __init__(self, header: Header, params: Mapping[str, Param], *, infer: bool) -> None:
        self.sheet, self.header_row, self._last_header_row, self.headers = header
        self.params = params
        self.columns: list[Column] = []
        self.notes: dict[int, str] = {}
        """By column, why it has its key or none, where its header does not say."""
        self._unused: dict[int, tuple[int, Value]] = {}
        """The first filled cell of each column that has no key, with its row."""
        self._units: dict[int, int] = {}
        """For a column of numbers, the column that gives each its unit."""
        self._guesses: list[str] = []
        most = max(min(_ROWS_SAMPLED, _CELLS_SAMPLED // len(self.headers)), 5)
        body = [row for _, row in islice(self._body(), most)]
        self._sampled_all = len(body) < most
        self._dash_is_name = not infer or all(sum(map(filled, row)) == 1 for row in body)
        body = [row for row in body if not self._is_rule(row)]
        body = [row for row in body if not is_total(text_of(next(filter(filled, row))))] or body
        self.samples = [Sample(at, text, [row[at] for row in body]) for at, text in enumerate(self.headers)]

    def _body(self) -> Iterator[NumberedRow]:
        """Each row is as wide as the header, or wider."""
        width = len(self.headers)
        first = next(index for index, header in enumerate(self.headers) if header)
        for number, row in self.sheet.rows():
            if number <= self._last_header_row or not any(map(filled, row)):
                continue
            if len(row) < width or self._units:
                row = [*row, *[None] * (width - len(row))]
                for host, index in self._units.items():
                    row[host] = _with_unit(row[host], row[index])
            # Some exports repeat the header on each page.
            if (
                row[first] != self.headers[first]
                or width == 1
                or [*map(text_of, row[:width])] != self.headers
            ):
                yield number, row

    def _is_rule(self, row: Row) -> bool:
        return is_rule(row) and not (self._dash_is_name and sum(map(filled, row)) == 1)

    def choose(self, vocabulary: Vocabulary, required: Collection[str]) -> None:
        self._attach_units(vocabulary)
        choice = Choice(self.samples, self.params, vocabulary, self._header_place)
        choice.require(required)
        self.columns, self.notes = choice.columns(), choice.notes
        if "name" in required and not self.columns_of("name"):
            names = [s for s in self.spare("name") if s.holds_words and s.is_unique and None not in s.cells]
            if names and all(names[0].index < column.index for column in self.columns):
                self.adopt(names[0], "name", note="It is the first column, and holds a name in each row.")
        raise_faults(choice.faults + [self.missing(key) for key in required if not self.columns_of(key)])

    def _attach_units(self, vocabulary: Vocabulary) -> None:
        """A column of units, such as "s" and "min", belongs to the numbers on its left."""
        for host, units in zip(self.samples, self.samples[1:], strict=False):
            meanings = (*vocabulary.meanings(host.header), *vocabulary.inferred(host.header))
            params = [self.params[meaning.key] for meaning in meanings]
            timed = not params or any(param.kind == "duration" or param.rate for param in params)
            if (
                units.holds_units
                and not vocabulary.meanings(units.header)
                and timed
                and not any(meaning.unit for meaning in meanings)
                and not host.holds_words
            ):
                self._units[host.index] = units.index
                self.samples[host.index] = replace(host, cells=[*map(_with_unit, host.cells, units.cells)])

    def spare(self, key: str = "") -> list[Sample]:
        """The filled columns that have no key. With `key`, only those whose header does not speak against it."""
        used = {column.index for column in self.columns} | {*self._units.values()}
        free = [sample for sample in self.samples if sample.index not in used and sample.filled()]
        labels = [param.label for param in self.params.values()]
        return [
            sample
            for sample in free[:_MOST_WARNINGS]
            if not key
            or not (
                sample.index in self.notes
                or is_another_quantity(sample.header)
                or misspelt(sample.header.partition("(")[0], labels)
            )
        ]

    def adopt(
        self, sample: Sample, key: str, unit: str | None = None, *, note: str, guess: bool = False
    ) -> None:
        """Give a key to a column on the strength of its cells. Every answer mentions a `guess`."""
        column = Column(sample.index, sample.header, key, self.params[key], unit, inferred=True)
        others = [other for other in self.columns if other.index != sample.index]
        self.columns, self.notes[sample.index] = sorted([*others, column], key=lambda each: each.index), note
        if guess:
            label = column.param.label
            said = f'{shown(sample.header)} is read as "{label}". {note} If that is right, head it so.'
            self._guesses.append(f"{self._header_place(sample.index)}: {said}")

    def adopt_only_duration(self, key: str) -> None:
        """Where a table needs one duration, it is in the only spare column whose header has a unit of time."""
        units = [(sample, time_unit(sample.header)[0]) for sample in self.spare(key)]
        timed = [
            (sample, unit) for sample, unit in units if unit and sample.fits(self.params[key], unit) == 1
        ]
        if len(timed) == 1 and not any(map(str.isdigit, timed[0][0].header)):
            self.adopt(timed[0][0], key, timed[0][1], note="No other column can be that.", guess=True)

    def drop(self, column: Column, note: str) -> None:
        self.columns = [other for other in self.columns if other is not column]
        self.notes[column.index] = note
        if cells := self.samples[column.index].filled():
            self._unused.setdefault(column.index, (self.header_row, cells[0]))

    def _header_place(self, index: int) -> str:
        return self.sheet.place(self.header_row, index)

    @property
    def place(self) -> str:
        """The first header's cell."""
        return self.sheet.place(self.header_row, self.columns[0].index if self.columns else 0)

    def columns_of(self, key: str) -> list[Column]:
        return [column for column in self.columns if column.key == key]

    def column(self, key: str) -> Column | None:
        """The key's column that is for no one product."""
        return next((column for column in self.columns_of(key) if column.product is None), None)

    def missing(self, key: str) -> Fault:
        """The fault of a table that lacks the key's column."""
        param, others = self.params[key], self._other_headers()
        near = difflib.get_close_matches(heading(param), [header[:100] for header in others.values()], n=1)
        fix = f"Add one, or rename {shown(near[0])}." if near else "Add one."
        return Fault(self.place, f'There is no column "{heading(param)}".', fix)

    def _other_headers(self) -> dict[int, str]:
        used = {column.index for column in self.columns} | {*self._units.values()}
        return {index: header for index, header in enumerate(self.headers) if header and index not in used}

    def rows(self) -> Iterator[NumberedRow]:
        """The rows below the header in which a known column is filled. Each is as wide as the header, or wider."""
        width, used = len(self.headers), [column.index for column in self.columns]
        watched = sorted(set(range(width)) - {*used, *self._units.values()})
        for number, row in self._body():
            if self._is_rule(row):
                continue
            if watched or len(row) > width:
                watched = self._note_unused(number, row, watched)
            if any(filled(row[index]) for index in used):
                yield number, row

    def _note_unused(self, number: int, row: Row, watched: list[int]) -> list[int]:
        for index in (*watched, *range(len(self.headers), len(row))):
            if filled(row[index]) and not (index and _is_full(row[index - 1])):
                self._unused.setdefault(index, (number, row[index]))
        return [index for index in watched if index not in self._unused]

    def reading(
        self, role: str, rows: Mapping[str, int], hints: Mapping[int, str] | None = None
    ) -> SheetReading:
        """How the rows so far were read. `hints` say, by column, why one is not used."""
        found = {column.index: self._described(column) for column in self.columns if self._is_filled(column)}
        for host, index in self._units.items():
            about = f"Unit of {self.headers[host]}"
            found[index] = ColumnReading(self._header_place(index), self.headers[index], about)
        lacking = [param.label for key, param in self.params.items() if not self.columns_of(key)]
        warnings = list(self._guesses)
        for index, (number, value) in sorted(self._unused.items())[:_MOST_WARNINGS]:
            header = self.headers[index] if index < len(self.headers) else ""
            if index in found:
                continue
            near = difflib.get_close_matches(header.partition("(")[0].strip()[:100], lacking, 1, 0.7)
            hint = (
                self.notes.get(index)
                or (hints or {}).get(index)
                or (f'Did you mean "{near[0]}"?' if near else "")
            )
            place = self._header_place(index) if header else self.sheet.place(number, index)
            found[index] = ColumnReading(place, header, note=hint)
            said = f"{shown(header)} is" if header else f"of {as_typed(value)} has no header, so it is"
            warnings.append(f"{place}: The column {said} not used. {hint}".rstrip())
        counts = {what: count for what, count in rows.items() if count}
        return SheetReading(
            self.sheet.name, role, [found[index] for index in sorted(found)], counts, warnings
        )

    def _is_filled(self, column: Column) -> bool:
        return bool(self.samples[column.index].filled()) or not self._sampled_all

    def _described(self, column: Column) -> ColumnReading:
        role = column.param.label + (f": {column.product}" if column.product else "")
        note = self.notes.get(column.index) or "By its words and its cells." * column.inferred
        unit = column.unit or (column.param.unit if column.param.rate else "")
        if not unit and column.param.kind == "duration" and self.samples[column.index].filled():
            unit = "as each cell says"
        return ColumnReading(self._header_place(column.index), column.header, role, unit, note)

    def unused_headers(self) -> dict[int, str]:
        """By column, the headers of the filled columns without a key, among the rows read so far."""
        filled_in = [item for item in self._other_headers().items() if item[0] in self._unused]
        return dict(filled_in[:_MOST_WARNINGS])

    def overflows(self) -> list[Fault]:
        """In a CSV, a number to the right of the last header shows that a row's cells have shifted."""
        width = max(index for index, header in enumerate(self.headers) if header) + 1
        return [
            Fault(
                self.sheet.place(number, index),
                f"{as_typed(value)} stands to the right of the last header.",
                'Check the row for a stray separator. Put a decimal comma in quotes, as in "4,5".',
            )
            for index, (number, value) in self._unused.items()
            if self.sheet.delimited and index >= width and text_of(value)[:1].isdigit()
        ][:20]

    @cached_property
    def _notations(self) -> dict[int, Notation]:
        numeric = [column for column in self.columns if column.param.kind in NUMERIC]
        counts = [
            c.index
            for c in numeric
            if c.param.kind in ("integer", "capacity") or (c.key == "good" and not c.unit)
        ]
        return notations(
            {c.index: self.samples[c.index].cells for c in numeric}, self.sheet.separator, counts
        )

    @cached_property
    def _true_times(self) -> set[int]:
        """The columns in which a cell that shows 0:10 is known to hold ten minutes and some seconds."""
        return {sample.index for sample in self.samples if any(map(hides_seconds, sample.cells))}

    def value(self, row: Row, column: Column) -> Any:
        """What the column's `Param.parse` takes for this cell, with durations in seconds; None if it is empty."""
        value = whole_text(row, column.index)
        if is_blank(value, column.param):
            return None
        unit = column.unit
        if isinstance(value, Clock) and minutes_first(unit) and column.index in self._true_times:
            unit = None  # The header says that minutes come first, and the cells that hours do.
        notation = self.notation(column.index)
        if column.opposite is not None:
            return round(1 - column.opposite.parse_one(converted(value, column.opposite, unit, notation)), 12)
        return converted(value, column.param, unit, notation)

    def notation(self, index: int) -> Notation:
        if index not in self._notations:
            self._notations[index] = notations({0: self.samples[index].cells}, self.sheet.separator)[0]
        return self._notations[index]

    def parsed(
        self, number: int, row: Row, column: Column | None, faults: list[Fault], subject: str = ""
    ) -> Any:
        """A cell's checked value. It is None if the cell is empty, or if a fault is added to `faults`."""
        if column is None:
            return None
        raw = None
        try:
            raw = self.value(row, column)
            parse = column.param.parse if column.param.custom else column.param.parse_one
            return None if raw is None else parse(raw)
        except BadValue as bad:
            problem = retyped(bad.problem, raw, row[column.index])
            faults.append(Fault(self.sheet.place(number, column.index), problem, bad.fix, subject))
            return None


def _with_unit(number: Value, unit: Value) -> Value:
    return (
        f"{text_of(number)} {text_of(unit).strip('()[]')}"
        if is_plain_number(number) and filled(unit) and unit != "-"
        else number
    )


def retyped(problem: str, raw: Any, value: Value) -> str:
    """A problem that quotes the cell as it was typed, and not as it was converted."""
    for quoted in (shown(raw), shown(value)):
        if filled(value) and problem.startswith(f"{quoted} "):
            return as_typed(value) + problem.removeprefix(quoted)
    return problem


def whole_text(row: Row, index: int) -> Value:
    """A cell's value. Text that fills a cell to the brim goes on in the next."""
    end = index + 1
    while end < len(row) and _is_full(row[end - 1]) and isinstance(row[end], str):
        end += 1
    return row[index] if end == index + 1 else "".join(map(str, row[index:end]))


def _is_full(value: Value) -> bool:
    return isinstance(value, str) and len(value) == CELL_TEXT
