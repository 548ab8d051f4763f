"""The Line sheet: stations in flow order. A row holds a station, one of its machines, and the buffer after it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from evaluators.core.errors import BadValue, Fault, InputError, KeyPath
from evaluators.core.schema.building import build
from evaluators.core.schema.line import Line, station_table
from evaluators.core.schema.rows import keys_of
from evaluators.registry import line_type
from workbooks.files.cells import Sheet
from workbooks.sheets.line_columns import NO_LINK, Level, line_columns
from workbooks.sheets.products import read_products
from workbooks.sheets.resources import add_resources, spelt_as_listed
from workbooks.sheets.settings import Settings, require_rate_unit
from workbooks.sheets.station_rows import is_link, line_table, station_records, unused_hints
from workbooks.tables.columns import Column
from workbooks.tables.names import words
from workbooks.tables.records import Origins, Record, Records
from workbooks.tables.values import as_typed, text_of


def read_line(sheet: Sheet, others: Mapping[str, Sheet], settings: Settings, origins: Origins) -> Line | None:
    """The line; None if it has faults, which go to `origins`. `others` are its further sheets, by role."""
    # What format 1 could read stays the same line, so there a header in other words counts only at need.
    trial = Origins(dict(origins.cells))
    if (
        settings.stamp == 1
        and (line := _read(sheet, others, settings, trial, infer=False))
        and not trial.faults
    ):
        origins.include(trial)
        return line
    return _read(sheet, others, settings, origins, infer=True)


def _read(
    sheet: Sheet, others: Mapping[str, Sheet], settings: Settings, origins: Origins, *, infer: bool
) -> Line | None:
    kind, products_sheet = line_type(settings.model), others.get("Products")
    try:
        data, products = read_products(
            products_sheet, kind, origins, infer=infer, ordered="sequence" in settings.line_keys
        )
        table = line_table(sheet, kind, products, settings, infer=infer)
        flow = _Flow(Records(table, origins, products), kind, settings)
        data |= flow.read()
        hints = unused_hints(table, kind)
        flow.report(hints)
        add_resources(data, others, kind, settings, origins)
    except InputError as error:
        origins.faults += error.faults
        return None
    try:
        line = build(kind, settings.line_keys | data)
    except InputError as error:
        for fault in error.faults:
            home = products_sheet if products_sheet and fault.path[:1] == ("products",) else sheet
            otherwise = "Settings" if fault.path and fault.path[0] in keys_of(kind) else home.place(1, 0)
            placed = origins.placed(fault, otherwise)
            if placed and hints and placed.place == table.place:
                # A column is missing, and one that looks like it does not count.
                placed = replace(placed, fix=f"{placed.fix} {next(iter(hints.values()))}")
            origins.faults += [placed] if placed else []
        return None
    flow.check_rates(line)
    return line


class _Flow:
    def __init__(self, records: Records, kind: type[Line], settings: Settings) -> None:
        self.records, self.kind, self.table = records, kind, records.table
        known = line_columns(kind)
        self.buffer = [
            c for c in self.table.columns if c.key == "link_order" or known[c.key].level == "buffer"
        ]
        self.listed = station_records(records, self.buffer, settings)
        self.columns: dict[Level, dict[str, list[Column]]] = {"station": {}, "machine": {}, "buffer": {}}
        for column in (column for column in self.table.columns if column.key in known):
            self.columns[known[column.key].level].setdefault(known[column.key].key, []).append(column)
        self.machine_name = self.columns["machine"].pop("name", [])
        self.stations: list[list[Record]] = []
        """The rows of each station's machines."""
        self.links: list[tuple[int, Record]] = []
        """The rows that add a buffer, each with its station's position."""
        for record in self.listed:
            self._group(record)

    def _group(self, record: Record) -> None:
        """Rows share a station if they name their machines, and repeat its name or leave it empty."""
        above = self.stations[-1][0] if self.stations else None
        unnamed = not record.has(self.columns["station"]["name"])
        if is_link(record, above, self.table, self.buffer):
            self.links.append((len(self.stations) - 1, record))
        elif above and (unnamed or record.name == above.name) and record.has(self.machine_name):
            self.stations[-1].append(record)
        else:
            self.stations.append([record])

    def read(self) -> dict[str, Any]:
        """The line's stations and buffers in line-file form, not yet checked."""
        flow = station_table(self.kind)
        stations = [self._station((flow, index), rows) for index, rows in enumerate(self.stations)]
        names = [rows[0].name for rows in self.stations]
        links = self._links(names)
        buffers = [self._keys("buffer", ("buffers", index), rows) for index, (_, rows) in enumerate(links)]
        routed = any(
            record.has(self.table.columns_of(key))
            for key in ("goes_to", "link_order")
            for record in self.listed
        )
        for buffer, (source, _) in zip(buffers, links, strict=True) if routed or self.links else ():
            buffer |= {"from": names[source] or None, "to": spelt_as_listed(buffer.get("to"), names)}
        return {flow: stations, "buffers": buffers}

    def _links(self, names: list[str]) -> list[tuple[int, list[Record]]]:
        """Each buffer's station and rows, in the buffers' order."""
        goes_to, further = self.table.columns_of("goes_to"), {source for source, _ in self.links}
        links = [(source, [record]) for source, record in self.links]
        for source, rows in enumerate(self.stations):
            goals = [text_of(value) for record in rows for value in record.values(goes_to)]
            if (
                goals
                and goals[0] not in names
                and (goals[0].casefold() in NO_LINK or not goals[0].strip("-–—"))
            ):
                # A dash is an empty cell, unless the row has no buffer either.
                sized = any(record.has(self.columns["buffer"].get("capacity", [])) for record in rows)
                if goals[0].casefold() in NO_LINK or not sized:
                    self._report_last_buffer(rows, "this station")
                    continue
                rows[:] = [record.without(goes_to) for record in rows]
                goals = []
            if source + 1 == len(self.stations) and not goals:
                self._report_last_buffer(rows, "the last station")
            elif source not in further or any(record.has(self.buffer) for record in rows):
                links.append((source, rows))
        return sorted(links, key=lambda link: (self._order(link[1]), link[1][0].number))

    def _order(self, rows: list[Record]) -> float:
        column, faults = self.table.column("link_order"), self.records.origins.faults
        given = (self.table.parsed(record.number, record.cells, column, faults) for record in rows)
        return next(filter(None, given), math.inf)

    def _station(self, path: KeyPath, rows: list[Record]) -> dict[str, Any]:
        station = self._keys("station", path, rows)
        if not any(record.has(self.machine_name) for record in rows):
            return station | self._keys("machine", path, rows)
        station["machines"] = []
        for index, record in enumerate(rows):
            at = (*path, "machines", index)
            name = self.records.value((*at, "name"), record, self.machine_name)
            station["machines"].append({"name": name, **self._keys("machine", at, [record])})
        return station

    def _keys(self, level: Level, path: KeyPath, rows: list[Record]) -> dict[str, Any]:
        """The keys of a station, a machine or a buffer. Each may stand on any one of the station's rows."""
        own = {column.key: name for name, column in line_columns(self.kind).items() if column.level == level}
        self.records.origins.add_row(path, self.records.table, rows[0].number, own)
        data = {}
        for key, columns in self.columns[level].items():
            first, *others = [record for record in rows if record.has(columns)] or rows[-1:]
            data[key] = self.records.value((*path, key), first, columns)
            for record in others:
                self._require_same(record, first, columns)
        return data

    def _require_same(self, record: Record, first: Record, columns: list[Column]) -> None:
        for column in columns:
            value, expected = record.cells[column.index], first.cells[column.index]
            if value != expected and (text_of(value) != text_of(expected) or not text_of(value)):
                problem = f"{as_typed(value)} differs from row {first.number} of the same station."
                fault = Fault(self.records.place(record, column), problem, "Enter it once for the station.")
                self.records.origins.faults.append(fault)

    def _report_last_buffer(self, rows: list[Record], station: str) -> None:
        for record, column in product(rows, self.buffer):
            value = record.cells[column.index]
            if record.has([column]) and text_of(value) != "0" and column.key != "goes_to":
                self.records.origins.warnings.append(
                    f"{self.records.place(record, column)}: {as_typed(value)} is not used, "
                    f"because {station} has no buffer after it. It is never blocked."
                )

    def report(self, hints: Mapping[int, str]) -> None:
        machines = sum(len(rows) - 1 for rows in self.stations)
        rows = {
            "stations": len(self.stations),
            "further machines": machines,
            "further links": len(self.links),
        }
        self.records.report("Line", rows, hints)

    def check_rates(self, line: Line) -> None:
        for record, column in product(self.listed, self.table.columns_of("rate")):
            try:
                if not column.unit and words(column.header) == ("rate",):
                    require_rate_unit(record.cells[column.index], line)
            except BadValue as bad:
                self.records.origins.faults.append(
                    Fault(self.records.place(record, column), bad.problem, bad.fix)
                )
