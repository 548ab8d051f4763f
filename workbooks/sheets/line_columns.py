"""The columns of the Line sheet, and the keys that a change may name."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Literal

from evaluators.core import limits
from evaluators.core.schema.line import Line, station_table
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Group, Row, keys_of, machines_of, rows_of, tables_of

Level = Literal["station", "machine", "buffer"]

LINK_ORDER = Param(
    "Link order",
    "integer",
    "The buffer's place in the list of buffers; by default they follow the rows. "
    "The input of an assembly that comes first is its main one.",
    low=1,
    high=limits.BUFFERS,
    since=2,
)
YIELD = Param(
    "Yield", "fraction", "1 less the defect rate.", above=0, high=1, per_product=True, better="higher"
)
NO_LINK = ("none", "nowhere", "n/a")
"""Under "Goes to", a station that has no buffer after it. Its parts leave the line."""


@dataclass(frozen=True)
class LineColumn:
    level: Level
    key: str
    row: type[Row]

    @property
    def param(self) -> Param:
        return keys_of(self.row)[self.key]


@cache
def line_columns(kind: type[Line]) -> dict[str, LineColumn]:
    """By a name of its own for each: the key, or with its level in front where two levels share a key."""
    station = tables_of(kind)[station_table(kind)]
    levels: dict[Level, type[Row]] = {"station": station}
    if issubclass(station, Group):
        levels["machine"] = tables_of(station)["machines"]
    levels["buffer"] = tables_of(kind)["buffers"]
    columns: dict[str, LineColumn] = {}
    for level, row in levels.items():
        for key, param in keys_of(row).items():
            # The keys of format 2 are words such as "batch" and "operator", which older sheets use otherwise.
            name = param.label.casefold().replace(" ", "_") if param.since > 1 else key
            if key != "from":  # A buffer leaves the station of its row.
                columns[f"{level}_{key}" if name in columns else name] = LineColumn(level, key, row)
    return columns


def line_params(kind: type[Line]) -> dict[str, Param]:
    """Also the columns that only a sheet has."""
    params = {name: column.param for name, column in line_columns(kind).items()}
    only = {"link_order": (LINK_ORDER, "goes_to"), "yield": (YIELD, "defect_rate")}
    return params | {name: param for name, (param, beside) in only.items() if beside in params}


def changeable(line: Line) -> dict[str | None, dict[str, Param]]:
    """For each name that a change may give as its place, the keys that it may change. None is the line."""
    keys: dict[str | None, dict[str, Param]] = {None: dict(keys_of(type(line)))}
    for row in (row for table in tables_of(type(line)) for row in rows_of(line, table)):
        keys.setdefault(row.name, {}).update(keys_of(type(row)))
        for machine in machines_of(row) if isinstance(row, Group) else ():
            for name in (row.name, machine.name):
                keys.setdefault(name, {}).update(keys_of(type(machine)))
            for stop in rows_of(machine, "stops"):
                for name in (stop.name, f"{row.name}: {stop.name}", f"{machine.name}: {stop.name}"):
                    keys[name] = keys_of(type(stop)) | keys.get(name, {})
    return {
        name: {key: param for key, param in own.items() if key not in ("name", "report_unit")}
        for name, own in keys.items()
    }
