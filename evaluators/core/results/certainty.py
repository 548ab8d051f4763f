"""A line's random stops, and plain words on how well they are known."""

from __future__ import annotations

from typing import Any, NamedTuple

from evaluators.core.schema.line import Line, stations_of
from evaluators.core.schema.rows import machines_of, rows_of


class Breakdown(NamedTuple):
    """One kind of random stop of one machine. `stop` is empty for the machine's own MTBF."""

    station: int
    machine: int
    stop: str
    row: Any


def breakdowns(line: Line) -> list[Breakdown]:
    return [
        Breakdown(place, number, "" if row is machine else row.name, row)
        for place, station in enumerate(stations_of(line))
        for number, machine in enumerate(machines_of(station))
        for row in (machine, *rows_of(machine, "stops"))
        if row.mtbf and row.mttr
    ]


def taken_as_exact(line: Line) -> list[str]:
    """The sentence for a line whose stops do not all say how many failures they rest on."""
    counted = {bool(each.row.observed_failures) for each in breakdowns(line)}
    if False not in counted:
        return []
    return [
        "Stop data with no count of failures were taken as exact."
        if True in counted
        else "The stop data were taken as exact."
    ]


def chance_text(chance: float) -> str:
    """Random draws never show that something is certain or impossible."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"
