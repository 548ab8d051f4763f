"""From the Line and Products sheets to a line. Each model's own keys say which columns there are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from evaluators.core import limits
from evaluators.core.building import DEFAULT_PRODUCT, build
from evaluators.core.errors import BadValue, Fault, InputError, KeyPath, refusal, shown
from evaluators.core.line import Line
from evaluators.core.params import Param, parse_name
from evaluators.core.rows import Row as LineRow
from evaluators.core.rows import keys_of, tables_of
from evaluators.registry import MODELS, line_type
from workbooks.grid import Sheet, Unreadable, filled
from workbooks.reading.cells import as_typed, is_blank, text_of
from workbooks.reading.columns import Level, line_columns
from workbooks.reading.headers import Vocabulary, heading, takes_product
from workbooks.reading.names import folded, words
from workbooks.reading.origins import Origin, Origins
from workbooks.reading.settings import Settings
from workbooks.tables import Column, Row, Table, find_table

Numbered = tuple[int, Row]

_TOTALS = {"total", "totals", "sum", "grandtotal", "average"}
_SPARE_ROWS = 100
"""Rows of remarks that a full table may have besides."""


def read_line(
    line_sheet: Sheet, products_sheet: Sheet | None, settings: Settings, origins: Origins
) -> Line | None:
    """The line; None if it has faults, which go to `origins`."""
    reader = _LineReader(line_type(settings.model), origins)
    try:
        products = reader.products(products_sheet)
        data = {**settings.line_keys, **products, **reader.flow(line_sheet)}
    except InputError as error:
        origins.faults += error.faults
        return None
    try:
        return build(reader.kind, data)
    except InputError as error:
        for fault in error.faults:
            sheet = products_sheet if fault.path[:1] == ("products",) else None
            if placed := origins.placed(fault, (sheet or line_sheet).name):
                origins.faults.append(reader.explained(placed))
        return None


class _LineReader:
    def __init__(self, kind: type[Line], origins: Origins) -> None:
        self.kind, self.origins = kind, origins
        self.columns = line_columns(kind)
        self.names: list[str] = []
        """The products."""
        self.hints: dict[int, str] = {}
        """By column, why a header that looks like one of ours is not used."""
        self.header_place = ""

    def products(self, sheet: Sheet | None) -> dict[str, Any]:
        row_kind = tables_of(self.kind).get("products")
        if sheet is None or next(sheet.rows(), None) is None:
            return {}
        if row_kind is None:
            self.origins.warnings.append(
                f"{sheet.name}: The {self.kind.model} model has no products to use it."
            )
            return {}
        table = find_table(sheet, keys_of(row_kind), required=("name",))
        # Shares are judged by their sum, so 60 and 0.6 are both right under "Share (%)".
        table.columns = [replace(c, unit=None) if c.key == "share" else c for c in table.columns]
        listed = self._rows(table, limits.PRODUCTS, "products")
        if len(listed) > 2 and _is_total(table, listed[-1][1]) and self._adds_up(table, listed):
            self._skip(table, listed.pop())
        rows = []
        for index, (number, row) in enumerate(listed):
            self.origins.rows["products", index] = table, number, {key: key for key in keys_of(row_kind)}
            columns = {column.key: [column] for column in table.columns}
            rows.append(self._keys(("products", index), row_kind, table, (number, row), columns))
            self.names.append(_name(table, row) or f"product {index + 1}")
        self.origins.warnings += table.unused(_foreign_hints(table, [row_kind]))
        return {"products": rows}

    @staticmethod
    def _adds_up(table: Table, listed: Sequence[Numbered]) -> bool:
        """Whether the last row's share is the whole, so that "Total" is no product's name."""
        share = table.column("share")
        typed = "" if share is None else as_typed(listed[-1][1][share.index])
        others = share is not None and any(as_typed(row[share.index]) != "0" for _, row in listed[:-1])
        return others and typed.strip('"% ') in ("1", "100", "1.0", "100.0", "1.00", "100.00")

    def flow(self, sheet: Sheet) -> dict[str, Any]:
        params = {name: column.param for name, column in self.columns.items()}
        table = find_table(sheet, params, required=("name",), products=self.names or (DEFAULT_PRODUCT,))
        self.header_place = sheet.place(table.header_row, table.columns[0].index)
        listed = self._without_remarks(table, self._rows(table, limits.MACHINES, "machines"))
        stations = self._stations(table, listed)
        flow, buffers = [], []
        for index, rows in enumerate(stations):
            path: KeyPath = (self.kind._flow, index)
            station = self._level("station", path, table, rows)
            if any(column.level == "machine" for column in self.columns.values()):
                station |= self._machines(path, table, rows)
            flow.append(station)
            if index + 1 < len(stations):
                buffers.append(self._level("buffer", ("buffers", index), table, rows))
            else:
                self._report_last_buffer(table, rows)
        self.hints = self._hints(table)
        self.origins.warnings += table.unused(self.hints)
        return {self.kind._flow: flow, "buffers": buffers}

    def explained(self, fault: Fault) -> Fault:
        """A missing column's fault, with the reason why a column that looks like it does not count."""
        if fault.place != self.header_place or not self.hints:
            return fault
        return replace(fault, fix=f"{fault.fix} {next(iter(self.hints.values()))}")

    def _rows(self, table: Table, most: int, noun: str) -> list[Numbered]:
        listed = list(islice(table.rows(), most + _SPARE_ROWS + 1))
        if len(listed) > most + _SPARE_ROWS:
            place = table.sheet.place(listed[most][0], table.columns[0].index)
            raise refusal(place, f"The table passes {most} {noun} here.", "That is the limit.")
        self.origins.faults += table.overflows()
        return listed

    def _skip(self, table: Table, numbered: Numbered) -> None:
        number, row = numbered
        index = next(column.index for column in table.columns if filled(row[column.index]))
        self.origins.warnings.append(
            f"{table.sheet.place(number, index)}: The row {shown(row[index])} is not used."
        )

    def _without_remarks(self, table: Table, listed: list[Numbered]) -> list[Numbered]:
        """Without comments, and without the totals and notes that follow the last station."""
        buffer = [column for column in table.columns if self.columns[column.key].level == "buffer"]

        def lone_text(row: Row) -> str:
            cells = [row[column.index] for column in table.columns if filled(row[column.index])]
            return text_of(cells[0]) if len(cells) == 1 and isinstance(cells[0], str) else ""

        kept = [item for item in listed if not lone_text(item[1]).startswith("#")]
        end = len(kept)
        while end > 1 and (lone_text(kept[end - 1][1]) or _is_total(table, kept[end - 1][1])):
            end -= 1
        # A buffer after the row before shows that a station was meant to follow.
        if end < len(kept) and all(is_blank(kept[end - 1][1][c.index], c.param) for c in buffer):
            one_station = _name(table, kept[end][1]) == _name(table, kept[end - 1][1])
            for numbered in [] if one_station else kept[end:]:
                self._skip(table, numbered)
            return kept if one_station else kept[:end]
        return kept

    def _stations(self, table: Table, listed: list[Numbered]) -> list[list[Numbered]]:
        """The rows of each station. Only rows that name their machines can share one."""
        member = next(iter(self._own_columns(table, "machine").get("name", ())), None)
        stations: list[list[Numbered]] = []
        for number, row in listed:
            follows = bool(stations) and member is not None and filled(row[member.index])
            if (
                follows
                and _name(table, row) in ("", _name(table, stations[-1][0][1]))
                and not _bad_name(table, row)
            ):
                stations[-1].append((number, row))
            else:
                stations.append([(number, row)])
        return stations

    def _machines(self, path: KeyPath, table: Table, rows: list[Numbered]) -> dict[str, Any]:
        member = next(iter(self._own_columns(table, "machine").get("name", ())), None)
        if member is None or not any(filled(row[member.index]) for _, row in rows):
            named = self.origins.cells.get((*path, "name"))
            shared = self._level("machine", path, table, rows, without="name")
            self.origins.cells |= {(*path, "name"): named} if named else {}
            return shared
        return {
            "machines": [
                self._level("machine", (*path, "machines", i), table, [r]) for i, r in enumerate(rows)
            ]
        }

    def _own_columns(self, table: Table, level: Level) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in table.columns:
            if self.columns[column.key].level == level:
                found.setdefault(self.columns[column.key].key, []).append(column)
        return found

    def _level(
        self, level: Level, path: KeyPath, table: Table, rows: list[Numbered], without: str = ""
    ) -> dict[str, Any]:
        """The keys of a station, a machine or a buffer. Each may stand on any one of the station's rows."""
        own = {name: column for name, column in self.columns.items() if column.level == level}
        names = self.origins.rows.setdefault(path, (table, rows[0][0], {}))[2]
        names |= {column.key: name for name, column in own.items() if column.key != without}
        row_kind = next(iter(own.values())).row
        data: dict[str, Any] = {}
        for key, columns in self._own_columns(table, level).items():
            if key == without:
                continue
            given = [item for item in rows if any(not is_blank(item[1][c.index], c.param) for c in columns)]
            data |= self._keys(path, row_kind, table, (given or rows[::-1])[0], {key: columns})
            for number, row in given[1:]:
                for column in (c for c in columns if text_of(row[c.index]) != text_of(given[0][1][c.index])):
                    problem = (
                        f"{as_typed(row[column.index])} differs from row {given[0][0]} of the same station."
                    )
                    place = table.sheet.place(number, column.index)
                    self.origins.faults.append(Fault(place, problem, "Enter it once for the station."))
        return data

    def _keys(
        self,
        path: KeyPath,
        row_kind: type[LineRow],
        table: Table,
        numbered: Numbered,
        columns: Mapping[str, Sequence[Column]],
    ) -> dict[str, Any]:
        number, row = numbered
        data = {}
        for key, own in columns.items():
            values = {}
            for column in own:
                at: KeyPath = (*path, key)
                if column.product is not None:
                    at += ((self.names or [DEFAULT_PRODUCT]).index(column.product),)
                subject = ", ".join(part for part in (_name(table, row), key, column.product) if part)
                values[column.product] = self.origins.read(at, table, number, row, column, subject)
            common = values.pop(None, None)
            if any(value is not None for value in values.values()):
                data[key] = self._by_product((*path, key), row_kind, values, common, table, number)
            elif common is not None:
                data[key] = common
                for index in range(len(self.names) if values else 0):
                    self.origins.cells.pop((*path, key, index), None)
        return data

    def _by_product(
        self,
        path: KeyPath,
        row_kind: type[LineRow],
        values: Mapping[str | None, Any],
        common: Any,
        table: Table,
        number: int,
    ) -> Any:
        """A product without a value of its own takes the common one, or else 0 where that means "none"."""
        param = keys_of(row_kind)[str(path[-1])]
        cells, listed = self.origins.cells, []
        for index, product in enumerate(self.names or [DEFAULT_PRODUCT]):
            value = values.get(product)
            if value is None and common is not None:
                value, cells[(*path, index)] = common, cells[path]
            elif value is None and param.low == 0 and param.better == "lower":
                value = 0.0
            elif value is None:
                value = self._lacking((*path, index), param, product, table)
            listed.append(value)
        return listed

    def _lacking(self, path: KeyPath, param: Param, product: str, table: Table) -> Any:
        origin = self.origins.cells.get(path)
        if origin is None:
            fault = Fault(self.header_place, f'There is no column "{heading(param, product)}".', "Add one.")
        else:
            fault = Fault(origin.place, "It is empty.", param.fix, f"{path[-2]}, {product}")
        self.origins.faults.append(fault)
        self.origins.cells[path] = Origin(fault.place, None, Unreadable(fault.problem, fault.fix))
        return self.origins.cells[path].raw

    def _report_last_buffer(self, table: Table, rows: list[Numbered]) -> None:
        for columns in self._own_columns(table, "buffer").values():
            for (number, row), column in ((item, column) for item in rows for column in columns):
                value = row[column.index]
                if not is_blank(value, column.param) and text_of(value) != "0":
                    self.origins.warnings.append(
                        f"{table.sheet.place(number, column.index)}: {as_typed(value)} is not used, "
                        "because the last station has no buffer after it. It is never blocked."
                    )

    def _hints(self, table: Table) -> dict[int, str]:
        hints = _foreign_hints(table, list({column.row: None for column in self.columns.values()}))
        for index, header in table.unused_headers().items():
            if index not in hints and (hint := self._hint(header)):
                hints[index] = hint
        return hints

    def _hint(self, header: str) -> str:
        typed = words(header)
        for column in self.columns.values():
            label = words(column.param.label)
            if takes_product(column.param) and typed[: len(label)] == label and len(typed) > len(label):
                return f"{shown(header)} has an unknown unit, or a product that the Products sheet does not list."
        for model in MODELS:
            others = {name: column.param for name, column in line_columns(line_type(model)).items()}
            if any(m.key not in self.columns and m.rank < 2 for m in Vocabulary(others).meanings(header)):
                return f'{shown(header)} belongs to the model "{model}". To use that, name it under Settings.'
        return ""


def _foreign_hints(table: Table, row_kinds: Sequence[type[LineRow]]) -> dict[int, str]:
    foreign = {folded(key): fix for row in row_kinds for key, fix in row._foreign.items()}
    stems = {index: folded(header.partition("(")[0]) for index, header in table.unused_headers().items()}
    return {index: foreign[stem] for index, stem in stems.items() if stem in foreign}


def _name(table: Table, row: Row) -> str:
    """The row's name; empty if it has no valid one."""
    with suppress(BadValue):
        return parse_name(row[table.columns_of("name")[0].index])
    return ""


def _bad_name(table: Table, row: Row) -> bool:
    return filled(row[table.columns_of("name")[0].index]) and not _name(table, row)


def _is_total(table: Table, row: Row) -> bool:
    return folded(_name(table, row)) in _TOTALS
