"""The user's line with the estimates in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from decision.core.labels import label_key, listed
from decision.estimate.reliability import FEW_FAILURES, NO_STATION, Reliability
from decision.estimate.stop_types import StopType
from evaluators.core.errors import InputError
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line, stations_of
from evaluators.core.schema.rows import Group, keys_of, machines_of
from evaluators.registry import make_line

_MOST_NAMED = 8


@dataclass
class UpdatedLine:
    line: Line
    changes: list[Change] = field(default_factory=list)
    """They give each station one MTBF and one MTTR, as no change can add a kind of stop."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def machines_by_name(line: Line) -> dict[str, Sequence[Any]]:
    """The machines that each name of a station or a machine stands for, in flow order."""
    machines: dict[str, Sequence[Any]] = {}
    for station in stations_of(line):
        members = machines_of(station) if isinstance(station, Group) else (station,)
        machines |= {machine.name: (machine,) for machine in members} | {station.name: members}
    return machines


def updated_line(line: Line, stations: Sequence[Reliability], kinds: Sequence[StopType]) -> UpdatedLine:
    machines, new = machines_by_name(line), UpdatedLine(line)
    names = {label_key(name): name for name in machines}
    strangers: list[str] = []
    splits: dict[str, tuple[list[StopType], int]] = {}
    for row in stations:
        name = names.get(label_key(row.station))
        if name is None:
            strangers += [row.station] * (row.failures > 0 and row.station != NO_STATION)
        elif _took(new, name, machines[name], row):
            own = [kind for kind in kinds if kind.station == row.station]
            splits |= {machine.name: (own, len(machines[name])) for machine in machines[name] if own}
            _mind_other_stops(new, name, machines[name], own)
    if splits:
        _split(new, splits)
    if strangers:
        new.warnings.append(
            f"In the log but not in the line: {listed(strangers, _MOST_NAMED)}. Spell their names alike."
        )
    if new.changes and getattr(line, "failures", None) == "clock":
        new.notes.append(
            "This line counts MTBF on the clock, so running time must include starved and blocked time."
        )
    return new


def _took(new: UpdatedLine, name: str, machines: Sequence[Any], row: Reliability) -> bool:
    if row.mtbf is None or row.mttr is None:
        return False
    count = len(machines)
    own = [Change(name, "mtbf", to=row.mtbf * count), Change(name, "mttr", to=row.mttr)]
    own.append(Change(name, "observed_failures", to=row.failures))
    trusted = row.failures >= FEW_FAILURES and row.repair_cv is not None
    if trusted and "repair_cv" in keys_of(type(machines[0])):
        own.append(Change(name, "repair_cv", to=row.repair_cv))
    try:
        new.line = new.line.changed(*own)
    except InputError as error:
        new.warnings.append(f"The line does not take the estimates of {name}. {error.faults[0].problem}")
        return False
    new.changes += own
    if count > 1:
        new.notes.append(f"{name} has {count} machines, so each gets {count} times the station's MTBF.")
    return True


def _mind_other_stops(
    new: UpdatedLine, name: str, machines: Sequence[Any], kinds: Sequence[StopType]
) -> None:
    estimated = {label_key(kind.stop) for kind in kinds}
    stops = (stop for machine in machines for stop in getattr(machine, "stops", ()))
    if others := [*dict.fromkeys(s.name for s in stops if s.mtbf and label_key(s.name) not in estimated)]:
        new.warnings.append(
            f"{name} keeps its stops {listed(others, _MOST_NAMED)}. If the log's failures include them, they "
            "count twice: leave them out with ignore, or take them off the line."
        )


def _split(new: UpdatedLine, splits: dict[str, tuple[list[StopType], int]]) -> None:
    """`splits` holds each machine's kinds of stop, and among how many machines they are shared."""
    data, stations = new.line.to_dict(), stations_of(new.line)
    if not (isinstance(stations[0], Group) and hasattr(machines_of(stations[0])[0], "stops")):
        new.warnings.append(
            f'The {new.line.model} model has one kind of stop, so the line pools them. Use "plant".'
        )
        return
    for station, entry in zip(stations, data["stations"], strict=True):
        machines = machines_of(station)
        if "machines" not in entry:  # Alike machines are written once.
            shared = [key for key in entry if key != "name" and key in type(machines[0]).model_fields]
            values = {key: entry.pop(key) for key in shared}
            entry.pop("count", None)
            entry["machines"] = [{"name": machine.name, **values} for machine in machines]
        for machine in entry["machines"]:
            if machine["name"] in splits:
                _give_stops(machine, *splits[machine["name"]])
    try:
        new.line = make_line(data)
    except InputError as error:
        new.warnings.append(f"The line does not take the kinds of stop, so it pools them. {error.faults[0]}")
    else:
        new.notes.append(
            "The answer's line has the kinds of stop. Its changes pool them, as no change adds a kind."
        )


def _give_stops(machine: dict[str, Any], kinds: Sequence[StopType], count: int) -> None:
    """The kinds take the place of the machine's own breakdowns, and of stops with the same name."""
    crew = machine.pop("repair_crew", None)
    for key in ("mtbf", "mttr", "repair_cv", "observed_failures"):
        machine.pop(key, None)
    stops = {label_key(stop["name"]): stop for stop in machine.get("stops", ())}
    for kind in kinds:
        old = stops.get(label_key(kind.stop), {"name": kind.stop, "crew": crew})
        values = {"mtbf": (kind.mtbf or 0) * count, "mttr": kind.mttr, "repair_cv": kind.repair_cv}
        values |= {"observed_failures": kind.failures, "name": old["name"], "crew": old.get("crew")}
        stops[label_key(kind.stop)] = {key: value for key, value in values.items() if value is not None}
    machine["stops"] = [*stops.values()]
