"""What it means to speed up one machine of a line in which all machines move in step.

A machine's speed is its stand-alone rate. The slowest machine, if it alone sets the slot, gains speed by a
shorter cycle until it meets the next slowest. Any other gain, and any loss, comes from its time between
failures. Repairs keep their length.
"""

from __future__ import annotations

from evaluators.residence.line import Machine, ResidenceLine
from evaluators.residence.slots import chances

_MOST_FAILURES = 0.999


def with_speed(line: ResidenceLine, station: int, factor: float) -> tuple[ResidenceLine, float]:
    """The changed line, and the factor reached: a machine cannot do better than never to fail."""
    machines, slot = list(line.machines), line._slot()
    by_cycle = 1.0
    if slot is not None and line.slot_time is None and factor > 1:
        others = max(other.cycle_time or 0.0 for other in machines[:station] + machines[station + 1 :])
        if others < slot:
            by_cycle = min(factor, slot / others)
            machines[station] = machines[station]._with(cycle_time=max(slot / factor, others))
            # Waits keep their number of slots, or their rounding would swamp a small gain.
            windows = [row._window(slot) for row in line.buffers]
            line = line._with(
                buffers=tuple(
                    row._with(min_slots=least, max_slots=limit, min_residence=0.0, max_residence=None)
                    for row, (least, limit) in zip(line.buffers, windows, strict=True)
                )
            )
            slot = machines[station].cycle_time
    by_uptime = 1.0
    if abs(factor / by_cycle - 1) > 1e-12:
        machines[station], by_uptime = _with_uptime(machines[station], slot, factor / by_cycle)
    return line._with(machines=tuple(machines)), by_cycle * by_uptime


def _with_uptime(machine: Machine, slot: float | None, factor: float) -> tuple[Machine, float]:
    fail, repair = chances(machine, slot)
    before = repair / (fail + repair)
    after = min(before * factor, 1.0)
    if after == before:
        return machine, 1.0
    fail = min(repair * (1 - after) / after, _MOST_FAILURES)
    if fail == _MOST_FAILURES:
        repair = fail * after / (1 - after)
    if slot is None or machine.p_fail is not None:
        return machine._with(p_fail=fail, p_repair=repair), after / before
    mtbf, mttr = (slot / fail, slot / repair) if fail else (None, None)
    return machine._with(mtbf=mtbf, mttr=mttr), after / before
