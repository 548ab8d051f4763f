"""The sheets `Crews`, `Loops` and `Stop types`, which add to the line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from evaluators.core import limits
from evaluators.core.errors import BadValue, Fault, InputError, KeyPath, shown, suggestion
from evaluators.core.schema.line import Line, station_table
from evaluators.core.schema.params import Param, parse_name
from evaluators.core.schema.rows import COUNT, Row, keys_of, machine_names, tables_of
from workbooks.files.cells import Sheet
from workbooks.sheets.settings import Settings, format_hint
from workbooks.tables.names import matching_name
from workbooks.tables.records import Origins, Record, Records
from workbooks.tables.table import find_table

RESOURCE_SHEETS = {"Crews": "crews", "Loops": "loops", "Stop types": "stops"}
"""Each with its key in a line file."""
STOP_OWNERS = {
    "station": Param("Station", "text", "The station that has the stop.", synonyms=("where",)),
    "machine": Param(
        "Machine", "text", "The one machine that has it. Leave it empty for all of the station's."
    ),
}
_CREW_KEYS = ("repair_crew", "changeover_crew", "operator", "crew")
_MOST_STOPS = limits.MACHINES * limits.STOP_TYPES


def resource_row(kind: type[Line], key: str) -> type[Row] | None:
    """The kind of row that a sheet lists, if the model has it."""
    machine = tables_of(tables_of(kind)[station_table(kind)]).get("machines")
    return tables_of(kind).get(key) or (tables_of(machine).get(key) if machine else None)


def resource_params(row: type[Row], key: str) -> dict[str, Param]:
    if key != "stops":
        return keys_of(row)
    name = replace(keys_of(row)["name"], synonyms=("stop type", "type", "kind", "reason"))
    return STOP_OWNERS | keys_of(row) | {"name": name}


def add_resources(
    data: dict[str, Any], sheets: Mapping[str, Sheet], kind: type[Line], settings: Settings, origins: Origins
) -> None:
    """Put the sheets' rows into a line in line-file form."""
    stations = data[station_table(kind)]
    for role, key in RESOURCE_SHEETS.items():
        if (sheet := sheets.get(role)) is None:
            continue
        row = resource_row(kind, key)
        if row is None or settings.stamp == 1:
            why = format_hint("it") if row else f"The {kind.model} model has no {role.lower()}."
            origins.warnings.append(f"{sheet.name}: The sheet is not used. {why}")
            continue
        try:
            required = ("station", "name") if key == "stops" else ("name",)
            records = Records(find_table(sheet, resource_params(row, key), required=required), origins)
            listed = records.listed({"crews": limits.CREWS, "loops": limits.LOOPS}.get(key, _MOST_STOPS), key)
        except InputError as error:
            origins.faults += error.faults
            continue
        if key == "stops":
            _add_stops(records, listed, stations)
        else:
            data[key] = records.as_rows(key, listed)
        records.report(role, {role.lower(): len(listed)})
    _respell(data, stations)


def spelt_as_listed(value: Any, names: Sequence[str]) -> Any:
    """A name that refers to a row, whatever its case and spaces."""
    with suppress(BadValue):
        return matching_name(parse_name(value), names)
    return value


def _name(row: Mapping[str, Any]) -> str:
    with suppress(BadValue):
        return parse_name(row.get("name"))
    return ""


def _respell(data: dict[str, Any], stations: list[dict[str, Any]]) -> None:
    names, crews = [*map(_name, stations)], [*map(_name, data.get("crews", ()))]
    for loop in data.get("loops", ()):
        loop |= {key: spelt_as_listed(loop.get(key), names) for key in ("from", "to")}
    machines = [machine for station in stations for machine in (station, *station.get("machines", ()))]
    for row in (*machines, *(stop for machine in machines for stop in machine.get("stops", ()))):
        row |= {key: spelt_as_listed(row[key], crews) for key in _CREW_KEYS if key in row}


def _add_stops(records: Records, listed: Sequence[Record], stations: list[dict[str, Any]]) -> None:
    table, faults = records.table, records.origins.faults
    places = {_name(station): index for index, station in enumerate(stations)}
    machines = [_machine_names(station) for station in stations]
    owners = []
    for record in listed:
        station, machine = (
            table.parsed(record.number, record.cells, table.column(key), faults) for key in STOP_OWNERS
        )
        try:
            owners.append((record, *_owner(station, machine, places, machines)))
        except BadValue as bad:
            column = table.column(str(bad.at[0])) or table.columns[0]
            faults.append(Fault(records.place(record, column), bad.problem, bad.fix, record.name))
    for _, index, position in owners:
        if position is not None and len(machines[index]) > 1:
            stations[index].setdefault("machines", [{"name": name} for name in machines[index]])
    columns = [column for column in table.columns if column.key not in STOP_OWNERS]
    for record, index, position in owners:
        for path, owner in _holders(stations[index], ("stations", index), position):
            at = (*path, "stops", len(owner.setdefault("stops", [])))
            records.origins.add_row(at, table, record.number, {key: key for key in table.params})
            owner["stops"].append({c.key: records.value((*at, c.key), record, [c]) for c in columns})


def _machine_names(station: Mapping[str, Any]) -> list[str]:
    count = 1
    with suppress(BadValue):
        count = COUNT.parse_one(station.get("count"))
    return [*map(_name, station.get("machines", ()))] or machine_names(_name(station), count)


def _owner(
    station: str | None, machine: str | None, places: Mapping[str, int], machines: Sequence[Sequence[str]]
) -> tuple[int, int | None]:
    """The position of a stop's station, and that of its machine if it is for one only."""
    if station is not None and (station := matching_name(station, places)) not in places:
        raise BadValue(
            f"{shown(station)} is not a station of this line.", suggestion(station, places), ("station",)
        )
    if machine is None:
        if station is None:
            raise BadValue("It is empty.", "Name the station that has this stop.", ("station",))
        return places[station], None
    among = places.values() if station is None else [places[station]]
    known = {name: (index, position) for index in among for position, name in enumerate(machines[index])}
    if (machine := matching_name(machine, known)) not in known:
        problem = f"{shown(machine)} is not a machine of {station or 'this line'}."
        raise BadValue(problem, suggestion(machine, known), ("machine",))
    return known[machine]


def _holders(
    station: dict[str, Any], path: KeyPath, position: int | None
) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    if "machines" not in station:
        yield path, station
    for index, machine in enumerate(station.get("machines", ())):
        if position in (None, index):
            yield (*path, "machines", index), machine
