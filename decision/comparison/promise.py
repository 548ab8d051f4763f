"""What gradients promise for a changed line. It ranks changes for measuring, and is never reported as a gain."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line, stations_of
from evaluators.core.schema.rows import machines_of, names_of, rows_of
from evaluators.core.simulation.gradients import Gradients

Steps = Mapping[tuple[str, str], float]
"""By the key of a slope, how far a change goes in the direction that helps."""

_YIELD = ("", "yield")
_FORESEEN = {
    *("cycle_time", "rate", "speed", "count", "cycle_cv", "defect_rate", "changeover"),
    *("mtbf", "mttr", "availability", "repair_cv", "every", "duration"),
    *("capacity", "min_residence", "pallets", "return_time"),
}


def promise(gradients: Gradients, steps: Steps) -> float:
    """The share of throughput that the steps would gain if the slopes held all the way."""
    slopes = gradients.slopes
    return sum(step * (slopes[key].value if key in slopes else key == _YIELD) for key, step in steps.items())


def steps_of(before: Line, after: Line, changes: Iterable[Change]) -> Steps | None:
    """None where a change has no slope, as for the size of a crew or a waiting limit."""
    if any(change.what not in _FORESEEN for change in changes):
        return None
    steps: dict[tuple[str, str], float] = {}
    for old, new in zip(stations_of(before), stations_of(after), strict=True):
        if old is not new and old != new:
            burdens = _burdens(new)
            for key, burden in _burdens(old).items():
                steps[key] = steps.get(key, 0.0) + (1 - burdens[key] / burden if burden else 0.0)
    for table, size, time in (("buffers", "capacity", "min_residence"), ("loops", "pallets", "return_time")):
        for old, new in zip(rows_of(before, table), rows_of(after, table), strict=True):
            if old is not new and old != new:
                sizes = np.atleast_1d(getattr(old, size)), np.atleast_1d(getattr(new, size))
                names = [f"{old.name} ({product})" for product in names_of(before, "products")]
                for name, was, now in zip(names if len(sizes[0]) > 1 else [old.name], *sizes, strict=True):
                    steps[name, size] = float(
                        (was + 2) * (now - was) / (now + 2)
                    )  # Places pay less and less.
                if getattr(old, time, None):
                    steps[old.name, time] = 1 - (getattr(new, time) or 0.0) / getattr(old, time)
    return steps


def _burdens(station: Any) -> Mapping[tuple[str, str], float]:
    """Sizes that a station is the better without. Variation counts as a little more of what varies."""
    found: Any = Counter()
    machines, rate = machines_of(station), 0.0
    for machine in machines:
        keys = {"speed": 1.0, "cycle_cv": 0.0, "defect_rate": 0.0, "changeover": 0.0}
        speed, cv, defects, changeover = (np.mean(getattr(machine, k, None) or keys[k]) for k in keys)
        rate += speed / np.mean(machine.cycle_time) / (1 + cv**2 / 4)
        found[_YIELD] += 1 / max(1 - defects, 1e-9) / len(machines)
        found[station.name, "changeover"] += changeover / len(machines)
        further = [(f"{station.name}: {stop.name}", stop) for stop in rows_of(machine, "stops")]
        for where, stop in [(station.name, machine), *further]:
            for often, long in (("mtbf", "mttr"), ("every", "duration")):
                if getattr(stop, often, None):
                    spread = (1 + getattr(stop, "repair_cv", 1.0) ** 2) ** 0.5
                    found[where, often] += 1 / getattr(stop, often) / len(machines)
                    found[where, long] += (getattr(stop, long) or 0.0) * spread / len(machines)
    found[station.name, "cycle_time"] = 1 / rate
    burdens: Mapping[tuple[str, str], float] = found
    return burdens
