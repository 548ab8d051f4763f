"""The features of a `plant` line that decide which methods can answer it, and their names in messages."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from evaluators.core.schema.line import buffer_ends
from evaluators.core.schema.rows import Row, keys_used, params_of, per_row
from evaluators.plant.line import PlantLine
from evaluators.plant.mix import shares_of
from evaluators.plant.schema.changeovers import longest
from evaluators.plant.schema.rows import Buffer, Machine, Product, Station, stop_length

CHANGEOVER, SEQUENCE, LOTS, PRODUCTS = "the changeover", "the sequence", "the lot_size", "a mix of products"
PARALLEL, REJECTS = "parallel machines", "the defect_rate"
WORKING, CLOCK = "failures that count working time", "failures that count clock time"
VARIED_CYCLES, VARIED_REPAIRS = "the cycle_cv", "a repair_cv other than 1"
GAMMA_CYCLES, WILD_CYCLES = "a cycle_cv other than 0 or 1", "the part of a cycle_cv above 1"
UNEQUAL_VARIATION = "a cycle_cv that differs between machines"
RIPENING, EXPIRY = "the min_residence", "the max_residence"
_FIXED_CYCLES, _FAILURES = "fixed cycles", "failures"
_MOST_NAMED = 4

_SERIAL_KEYS: dict[type[Row], str] = {
    PlantLine: "name report_unit failures sequence",
    Product: "name share margin min_share max_share lot_size",
    Station: "name join split pick",
    Machine: "name cycle_time mtbf mttr defect_rate changeover speed cycle_cv repair_cv "
    "subassembly_starvation manual_time observed_failures",
    Buffer: "name from to capacity min_residence max_residence fixed",
}
"""The keys whose effect on a serial line is known here. Any other keeps a line from the families and from `fast`."""
_ALLOWED = frozenset(params_of(row)[key] for row, keys in _SERIAL_KEYS.items() for key in keys.split())

_OF_MACHINES: dict[str, Callable[[Machine], Any]] = {
    CHANGEOVER: lambda machine: longest(machine.changeover),
    REJECTS: lambda machine: any(machine.defect_rate or ()),
    VARIED_CYCLES: lambda machine: machine.cycle_cv,
    GAMMA_CYCLES: lambda machine: machine.cycle_cv not in (0, 1),
    WILD_CYCLES: lambda machine: machine.cycle_cv > 1,
    VARIED_REPAIRS: lambda machine: machine.repair_cv != 1 and stop_length(machine),
    _FIXED_CYCLES: lambda machine: not machine.cycle_cv,
    _FAILURES: stop_length,
}


@per_row
def of_station(station: Station) -> frozenset[str]:
    found = [feature for feature, has in _OF_MACHINES.items() if any(map(has, station.machines))]
    return frozenset(found + [PARALLEL] * (len(station.machines) > 1))


def _of_buffer(buffer: Buffer) -> list[str]:
    return [RIPENING] * (buffer.min_residence > 0) + [EXPIRY] * bool(buffer.max_residence and buffer.capacity)


def beyond_serial(line: PlantLine) -> list[str]:
    """What the line has that a serial line lacks, in words."""
    used = keys_used(line)
    if all(param.since == 1 for param in used) and used <= _ALLOWED:
        return []
    serial = buffer_ends(line) == [(place, place + 1) for place in range(len(line.stations) - 1)]
    machines = [machine for station in line.stations for machine in station.machines]
    found: dict[str, Any] = {
        "branches, merges or rework": not serial,
        "crews": line.crews,
        "pallet loops": line.loops,
    }
    found["further kinds of stop"] = any(machine.stops for machine in machines)
    own = [
        f"the {key}"
        for row in _SERIAL_KEYS
        for key, param in params_of(row).items()
        if param in used - _ALLOWED
    ]
    return [text for text, has in found.items() if has] + own


def features_of(line: PlantLine) -> set[str]:
    """The features that have an effect. A changeover has none, for one, if a single product is made."""
    found = set[str]().union(*map(of_station, line.stations))
    for buffer in line.buffers:
        if buffer.min_residence or buffer.max_residence:
            found.update(_of_buffer(buffer))
    if _FAILURES in found:
        found.add(CLOCK if line.failures == "clock" else WORKING)
    if _FIXED_CYCLES in found and VARIED_CYCLES in found:
        found.add(UNEQUAL_VARIATION)
    if len(line.products) > 1:
        found.add(PRODUCTS)
    if len(line.products) == 1 or sum(map(bool, shares_of(line))) == 1:
        found.discard(CHANGEOVER)
    elif line.sequence or line.products[0].lot_size:
        found.add(SEQUENCE if line.sequence else LOTS)
    return found


def described(line: PlantLine, features: Iterable[str]) -> list[str]:
    """Those of the features that the line has, each with the first few places that have it."""
    present, found = features_of(line), []
    for feature in features:
        if feature in (RIPENING, EXPIRY) and feature in present:
            found.append(placed(feature, [b.name for b in line.buffers if feature in _of_buffer(b)]))
        elif feature in present:
            found.append(placed(feature, [s.name for s in line.stations if feature in of_station(s)]))
    return found


def placed(feature: str, names: list[str]) -> str:
    """
    >>> placed(CHANGEOVER, ["Mix", "Bake"]), placed(SEQUENCE, [])
    ('the changeover (Mix, Bake)', 'the sequence')
    """
    shown = names[:_MOST_NAMED] + ["…"] * (len(names) > _MOST_NAMED)
    return f"{feature} ({', '.join(shown)})" if names else feature


def listed(items: list[str]) -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
