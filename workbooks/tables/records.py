"""A table's rows as the values of a line's keys. Each remembers its cell, so that a fault in the line names it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

from evaluators.core.errors import BadValue, Fault, KeyPath, refusal, shown
from evaluators.core.schema import rows as schema
from evaluators.core.schema.params import Param, parse_name
from workbooks.files.cells import Row, Unreadable, Value, filled
from workbooks.tables.columns import Column, number_in
from workbooks.tables.headers import heading
from workbooks.tables.names import folded
from workbooks.tables.reading import SheetReading
from workbooks.tables.table import Table, retyped
from workbooks.tables.values import is_blank

_SPARE_ROWS = 100
"""Rows of remarks that a full table may have besides."""


@dataclass(frozen=True)
class Origin:
    place: str
    typed: Value = None
    raw: Any = None
    """What the line was given for it."""
    param: Param | None = None
    unit: str | None = None
    """The key that the cell stands for, and the unit of its header."""


@dataclass
class Origins:
    """Also gathers the faults and warnings that the cells themselves give rise to."""

    cells: dict[KeyPath, Origin] = field(default_factory=dict)
    rows: dict[KeyPath, tuple[Table, int, dict[str, str]]] = field(default_factory=dict)
    """For each row of the line: its table, its number there, and each key's name in that table."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    readings: dict[str, SheetReading] = field(default_factory=dict)

    def add_reading(self, reading: SheetReading) -> None:
        self.readings[reading.role] = reading
        self.warnings += reading.warnings

    def include(self, other: Origins) -> None:
        self.cells |= other.cells
        self.rows |= other.rows
        self.readings |= other.readings
        self.warnings += other.warnings

    def read(self, path: KeyPath, table: Table, number: int, row: Row, column: Column, subject: str) -> Any:
        """A cell's value for the line."""
        place, typed = table.sheet.place(number, column.index), row[column.index]
        try:
            raw = table.value(row, column)
        except BadValue as bad:
            return self.refused(path, Fault(place, retyped(bad.problem, typed, typed), bad.fix, subject))
        self.cells[path] = Origin(place, typed, raw, column.param, column.unit)
        return raw

    def refused(self, path: KeyPath, fault: Fault) -> Unreadable:
        """List a fault. The line gets a value that every key refuses, so that it reports no consequences."""
        self.faults.append(fault)
        stand_in = Unreadable(fault.problem, fault.fix)
        self.cells[path] = Origin(fault.place, None, stand_in)
        return stand_in

    def add_row(self, path: KeyPath, table: Table, number: int, names: dict[str, str]) -> None:
        known = self.rows.setdefault(path, (table, number, {}))[2]
        known.update({key: name for key, name in names.items() if key not in known})

    def placed(self, fault: Fault, otherwise: str) -> Fault | None:
        """A fault of the line at its cell; None if that cell's own fault is already listed."""
        origin = self.origin(fault.path)
        if origin is not None:
            if isinstance(origin.raw, Unreadable):
                return None
            return replace(
                fault, place=origin.place, problem=retyped(fault.problem, origin.raw, origin.typed)
            )
        for length in (6, 4, 2):
            if fault.path[:length] in self.rows:
                table, number, names = self.rows[fault.path[:length]]
                name = names.get(str(fault.path[length])) if len(fault.path) > length else None
                if name is None or table.columns_of(name):
                    return replace(fault, place=table.sheet.place(number, table.columns[0].index))
                lack = table.missing(name)
                if fault.problem == "It is empty.":
                    return lack
                place = table.sheet.place(number, table.columns[0].index)
                return replace(
                    fault,
                    place=place if table.params[name].since > 1 else lack.place,
                    fix=f"{fault.fix} {lack.problem}",
                )
        return replace(fault, place=otherwise)

    def origin(self, path: KeyPath) -> Origin | None:
        # A station on one row holds its machine's keys itself.
        for tried in (path, path[:2] + path[4:]) if path[2:3] == ("machines",) else (path,):
            for near in (tried, tried[:-1], (*tried, 0)):
                if near in self.cells:
                    return self.cells[near]
        return None


def in_reading_order(faults: list[Fault]) -> list[Fault]:
    """Sheet by sheet as they were met, then row by row."""
    sheets: dict[str, int] = {}

    def position(fault: Fault) -> tuple[int, int, int, str]:
        sheet, _, cell = fault.place.rpartition("!")
        found = re.fullmatch(r"([A-Z]+)(\d+)", cell)
        letters, row = (found[1], int(found[2])) if found else ("", 0)
        return sheets.setdefault(sheet, len(sheets)), row, len(letters), letters

    return sorted(faults, key=position)


class Record(NamedTuple):
    number: int
    cells: Row
    name: str
    """Empty if the row has no valid one."""

    def has(self, columns: Sequence[Column]) -> bool:
        return any(not is_blank(self.cells[column.index], column.param) for column in columns)

    def without(self, columns: Sequence[Column]) -> Record:
        emptied = {column.index for column in columns}
        return self._replace(cells=[None if at in emptied else cell for at, cell in enumerate(self.cells)])

    def values(self, columns: Sequence[Column]) -> list[Value]:
        """The filled cells among these columns."""
        return [self.cells[column.index] for column in columns if filled(self.cells[column.index])]


class Records:
    """Reads cells for a line, and tells `origins` where each value came from."""

    def __init__(self, table: Table, origins: Origins, products: Sequence[str] = ()) -> None:
        self.table, self.origins, self._products = table, origins, products
        self.skipped = 0

    def listed(self, most: int, noun: str) -> list[Record]:
        records = []
        for number, cells in islice(self.table.rows(), most + _SPARE_ROWS + 1):
            name = ""
            with suppress(BadValue):
                name = parse_name(cells[self.table.columns_of("name")[0].index])
            records.append(Record(number, cells, name))
        if len(records) > most + _SPARE_ROWS:
            place = self.place(records[most], self.table.columns[0])
            raise refusal(place, f"The table passes {most} {noun} here.", "That is the limit.")
        self.origins.faults += self.table.overflows()
        return records

    def place(self, record: Record, column: Column) -> str:
        return self.table.sheet.place(record.number, column.index)

    def report(self, role: str, rows: Mapping[str, int], hints: Mapping[int, str] | None = None) -> None:
        self.origins.add_reading(
            self.table.reading(role, {**rows, "totals and remarks, not used": self.skipped}, hints)
        )

    def skip(self, record: Record) -> None:
        column = next(column for column in self.table.columns if record.values([column]))
        self.skipped += 1
        text = shown(record.cells[column.index])
        self.origins.warnings.append(f"{self.place(record, column)}: The row {text} is not used.")

    def as_rows(self, key: str, listed: Sequence[Record]) -> list[dict[str, Any]]:
        """The line's table `key`, where each record is one of its rows."""
        rows = []
        for index, record in enumerate(listed):
            path, table = (key, index), self.table
            self.origins.add_row(path, table, record.number, {name: name for name in table.params})
            rows.append({c.key: self.value((*path, c.key), record, [c]) for c in table.columns})
        return rows

    def value(self, path: KeyPath, record: Record, columns: Sequence[Column]) -> Any:
        """The value at `path` from its columns, of which all but one are for a product; None if they are empty."""
        values: dict[str | None, Any] = {}
        for column in sorted(columns, key=lambda column: record.has([column])):
            at = path if column.product is None else (*path, self._products.index(column.product))
            subject = ", ".join(str(part) for part in (record.name, path[-1], column.product) if part)
            values[column.product] = self.origins.read(
                at, self.table, record.number, record.cells, column, subject
            )
        common = values.pop(None, None)
        if all(value is None for value in values.values()):
            return common
        return [
            self._instead((*path, index), record, columns[0], product, common)
            if values.get(product) is None
            else values[product]
            for index, product in enumerate(self._products)
        ]

    def _instead(self, path: KeyPath, record: Record, column: Column, product: str, common: Any) -> Any:
        """A product without a value of its own takes the common one, or else 0 where that means "none"."""
        cells, param = self.origins.cells, column.param
        if common is not None:
            cells[path] = cells[path[:-1]]
            return common
        if param.low == 0 and param.better == "lower":
            return 0.0
        if path in cells:
            fault = Fault(
                cells[path].place, "It is empty.", param.fix, f"{record.name}, {path[-2]}, {product}"
            )
        else:
            fault = Fault(self.table.place, f'There is no column "{heading(param, product)}".', "Add one.")
        return self.origins.refused(path, fault)


def sums_up(record: Record, above: Sequence[Record], columns: Sequence[Column]) -> bool:
    """Whether each number of a row is the sum or the mean of those above it."""
    checks = []
    for column in columns:
        numbers = [number for each in above if (number := number_in(each.cells[column.index])) is not None]
        if (own := number_in(record.cells[column.index])) is not None and len(set(numbers)) > 1:
            checks.append(
                any(math.isclose(own, sum(numbers) / count, rel_tol=0.01) for count in (1, len(numbers)))
            )
    return bool(checks) and all(checks)


def foreign_hints(table: Table, rows: Iterable[type[schema.Row]]) -> dict[int, str]:
    """By column, what the model itself says about keys that it lacks."""
    foreign = {folded(key): fix for row in rows for key, fix in schema.foreign_keys(row).items()}
    stems = {index: folded(header.partition("(")[0]) for index, header in table.unused_headers().items()}
    return {index: foreign[stem] for index, stem in stems.items() if stem in foreign}
