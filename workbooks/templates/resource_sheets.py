"""A line's crews, loops and further kinds of stop as their sheets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from evaluators.core.schema.line import Line, station_table
from evaluators.core.schema.rows import alternatives_of
from workbooks.sheets.resources import RESOURCE_SHEETS, resource_params, resource_row
from workbooks.templates.layout import InputSheet
from workbooks.templates.line_sheets import columns_for, table_of

_SPARE_ROWS = 6


def resource_sheets(line: Line) -> list[InputSheet]:
    """Each that the line's model has. One may have no rows."""
    data, sheets = line.to_dict(), []
    for name, key in RESOURCE_SHEETS.items():
        if (row := resource_row(type(line), key)) is not None:
            listed = [*_stops(data[station_table(line)])] if key == "stops" else data.get(key, [])
            filled = [
                column
                for own, param in resource_params(row, key).items()
                if own not in alternatives_of(row)
                for column in columns_for(param, [each.get(own) for each in listed], ())
            ]
            sheets.append(table_of(name, filled, _SPARE_ROWS))
    return sheets


def _stops(stations: list[dict[str, Any]]) -> Iterator[Mapping[str, Any]]:
    """Stops that all of a station's machines share are listed once."""
    for station in stations:
        machines = station.get("machines", [station])
        shared = all(machine.get("stops") == machines[0].get("stops") for machine in machines)
        for machine in machines[:1] if shared else machines:
            for stop in machine.get("stops", ()):
                yield {"station": station["name"], "machine": None if shared else machine["name"], **stop}
