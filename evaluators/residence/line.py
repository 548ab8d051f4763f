"""The keys of a `residence` line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from evaluators.core.errors import BadValue
from evaluators.core.schema import fields
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Alternative, Row, replaced
from evaluators.core.schema.units import counted, format_duration

LONGEST_WAIT = 10_000_000
"""In slots. The simulator remembers one bit for each."""

_P_FAIL = Param(
    "Failure probability",
    "fraction",
    "Chance that a machine that is up, busy or idle, is down in the next slot. In place of the MTBF.",
    low=0,
    below=1,
    synonyms=("p fail", "p", "probability of failure"),
    better="lower",
)
_P_REPAIR = Param(
    "Repair probability",
    "fraction",
    "Chance that a machine that is down is up in the next slot. In place of the MTTR.",
    low=1e-12,
    high=1,
    synonyms=("p repair", "r", "probability of repair"),
    better="higher",
    hint="Enter a chance above 0 and at most 1, such as 0.3.",
)
_MIN_SLOTS = Param(
    "Min slots",
    "integer",
    "Slots that a part must wait before the next machine can take it. In place of the min residence.",
    low=0,
    high=LONGEST_WAIT,
    synonyms=("minimum slots", "tmin"),
)
_MAX_SLOTS = Param(
    "Max slots",
    "integer",
    "A part that has waited so many slots is scrapped. Empty for no limit. In place of the max residence.",
    low=1,
    high=LONGEST_WAIT,
    synonyms=("maximum slots", "tmax"),
    hint=f"Enter a whole number from 1 to {LONGEST_WAIT:,}, or leave it empty for no limit.",
)
_MIN_RESIDENCE = Param(
    "Min residence",
    "duration",
    "The shortest time that a part must wait in the buffer, as for cooling or curing.",
    unit="min",
    low=0,
    high=fields.LONGEST,
    synonyms=("minimum residence", "min wait", "minimum wait", "shortest wait", "cure time", "cooling time"),
)
_MAX_RESIDENCE = Param(
    "Max residence",
    "duration",
    "The longest time that a part may wait in the buffer before it is scrapped. Empty for no limit.",
    unit="min",
    low=0,
    high=fields.LONGEST,
    synonyms=("maximum residence", "max wait", "maximum wait", "longest wait", "shelf life", "open time"),
)
_SLOT_TIME = Param(
    "Slot time",
    "duration",
    "The length of a slot. By default the longest cycle time; with neither, rates are per slot.",
    unit="s",
    low=fields.SHORTEST,
    high=1e9,
    synonyms=("slot", "slot length"),
)
_CYCLE_TIME = replace(fields.CYCLE_TIME, per_product=False, hint='Enter a duration such as "45 s".')
_USE_PLANT = 'The residence model lacks it. Use the model "plant".'
_NEEDS_SLOT = "Give every machine a cycle time, or the line a slot time."


def in_slots(seconds: float, slot: float) -> float:
    """A duration as a number of slots, free of the rounding of the division.

    >>> in_slots(0.3, 0.1)
    3.0
    """
    return round(seconds / slot, 9)


class Machine(Row):
    _alternatives: ClassVar[tuple[Alternative, ...]] = (fields.rate(per_product=False), fields.AVAILABILITY)
    _foreign: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("count", "defect_rate", "changeover", "speed", "cycle_cv", "repair_cv"), _USE_PLANT
    )

    name: Annotated[str, fields.STATION_NAME]
    cycle_time: Annotated[float | None, _CYCLE_TIME] = None
    mtbf: Annotated[float | None, fields.MTBF] = None
    mttr: Annotated[float | None, fields.MTTR] = None
    observed_failures: Annotated[int | None, fields.OBSERVED_FAILURES] = None
    p_fail: Annotated[float | None, _P_FAIL] = None
    p_repair: Annotated[float | None, _P_REPAIR] = None

    def _faults(self) -> Iterator[BadValue]:
        chances = [key for key in ("p_fail", "p_repair") if getattr(self, key) is not None]
        if chances and (self.mtbf is not None or self.mttr is not None):
            fix = "Give either the two probabilities, or the MTBF and the MTTR."
            yield BadValue("It is given together with an MTBF or MTTR.", fix, (chances[0],))
        elif self.p_fail and self.p_repair is None:
            yield BadValue("It is empty, but the machine can fail.", _P_REPAIR.fix, ("p_repair",))
        elif self.p_fail is None and self.p_repair is not None:
            fix = "Enter a chance such as 0.05, or 0 for a machine that never fails."
            yield BadValue("It is empty, but there is a repair probability.", fix, ("p_fail",))
        else:
            yield from fields.breakdown_faults(self.mtbf, self.mttr, 0.0)
            if self.cycle_time is not None:
                yield from _machine_slot_faults(self, self.cycle_time)

    def _read(self, key: str) -> Any:
        if key == "availability" and self.p_fail and self.p_repair:
            return self.p_repair / (self.p_fail + self.p_repair)
        return super()._read(key)

    def _written(self, key: str, value: Any) -> Self:
        if key == "availability" and self.p_repair is not None:
            p_fail = self.p_repair * (1 - value) / value
            if p_fail >= 1:
                raise BadValue("The machine would have to fail in every slot.", "Lower p_repair first.")
            return replaced(self, p_fail=p_fail)
        return super()._written(key, value)


class Buffer(Row):
    name: Annotated[str, fields.BUFFER_NAME]
    capacity: Annotated[int, fields.SLOTTED_CAPACITY]
    min_residence: Annotated[float, _MIN_RESIDENCE] = 0.0
    max_residence: Annotated[float | None, _MAX_RESIDENCE] = None
    min_slots: Annotated[int, _MIN_SLOTS] = 0
    max_slots: Annotated[int | None, _MAX_SLOTS] = None

    def _faults(self) -> Iterator[BadValue]:
        if self.min_slots and self.min_residence:
            yield BadValue("It is given together with min_residence.", "Keep one of the two.", ("min_slots",))
        if self.max_slots is not None and self.max_residence is not None:
            yield BadValue("It is given together with max_residence.", "Keep one of the two.", ("max_slots",))
        elif self.max_slots is not None and self.max_slots <= self.min_slots:
            problem = f"{self.max_slots} is not above min_slots, so every part would be scrapped."
            yield BadValue(problem, f"Enter at least {self.min_slots + 1}.", ("max_slots",))
        elif self.max_residence is not None and self.max_residence < self.min_residence:
            problem = f"{format_duration(self.max_residence)} is shorter than the min residence."
            yield BadValue(
                problem, f"Enter at least {format_duration(self.min_residence)}.", ("max_residence",)
            )

    def _written(self, key: str, value: Any) -> Self:
        """A limit that is set in one unit replaces the same limit in the other."""
        rivals: dict[str, dict[str, Any]] = {
            "min_slots": {"min_residence": 0.0},
            "min_residence": {"min_slots": 0},
            "max_slots": {"max_residence": None},
            "max_residence": {"max_slots": None},
        }
        return replaced(self, **{key: value}, **rivals.get(key, {}))


def window_of(buffer: Buffer, slot: float | None) -> tuple[int, int | None]:
    """The least age at which a part can be taken, and the age at which it is scrapped."""
    least, limit = buffer.min_slots, buffer.max_slots
    # A part that is taken at age a has waited a whole slots.
    if slot and buffer.min_residence:
        least = math.ceil(in_slots(buffer.min_residence, slot))
    if slot and buffer.max_residence is not None:
        limit = math.floor(in_slots(buffer.max_residence, slot)) + 1
    return least, limit


def _machine_slot_faults(machine: Machine, slot: float) -> Iterator[BadValue]:
    if machine.mtbf is None or not machine.mttr:
        return
    fix = 'Check its unit, or use the model "plant", which has no slots.'
    length = f"one slot of {format_duration(slot)}"
    if in_slots(machine.mtbf, slot) <= 1:
        yield BadValue(f"{format_duration(machine.mtbf)} is not longer than {length}.", fix, ("mtbf",))
    if in_slots(machine.mttr, slot) < 1:
        yield BadValue(f"{format_duration(machine.mttr)} is shorter than {length}.", fix, ("mttr",))


def _buffer_slot_faults(buffer: Buffer, slot: float | None) -> Iterator[BadValue]:
    least, limit = window_of(buffer, slot)
    timed = {"min_residence": buffer.min_residence or None, "max_residence": buffer.max_residence}
    for (key, seconds), slots in zip(timed.items(), (least, limit), strict=True):
        if seconds is not None and slot is None:
            yield BadValue("A duration needs the length of a slot.", _NEEDS_SLOT, (key,))
        elif seconds is not None and slots and slots > LONGEST_WAIT:
            problem = f"{format_duration(seconds)} is more than {counted(LONGEST_WAIT, 'slot')}."
            yield BadValue(problem, "Check its unit, or leave it empty for no limit.", (key,))
    if slot and limit is not None and limit <= least <= LONGEST_WAIT:
        yield BadValue(
            f"No whole number of slots of {format_duration(slot)} lies between the two limits.",
            f'Allow a wait of {format_duration(least * slot)}, or use the model "plant".',
            ("max_slots" if buffer.max_residence is None else "max_residence",),
        )


class ResidenceLine(Line):
    model: ClassVar[str] = "residence"
    _summary: ClassVar[str] = (
        "Parts must wait at least, or may wait at most, a given time; late parts are scrapped."
    )
    _example: ClassVar[Mapping[str, Any]] = {
        "model": "residence",
        "machines": [
            {"name": "Prime", "cycle_time": 60, "mtbf": "45 min", "mttr": "4 min"},
            {"name": "Glue", "cycle_time": 60, "mtbf": "60 min", "mttr": "3 min"},
            {"name": "Join", "cycle_time": 60, "mtbf": "30 min", "mttr": "5 min"},
            {"name": "Pack", "cycle_time": 60, "mtbf": "90 min", "mttr": "4 min"},
        ],
        "buffers": [
            {"capacity": 8, "min_residence": "2 min", "max_residence": "20 min"},
            {"capacity": 4, "max_residence": "6 min"},
            {"capacity": 6, "min_residence": "3 min"},
        ],
    }
    _least_stations: ClassVar[int] = 2
    _foreign: ClassVar[Mapping[str, str]] = {
        "products": 'The residence model has one product. For a mix, use the model "plant".',
        "policy": 'A policy needs a buffer for each product. Use the model "flexible".',
    }

    slot_time: Annotated[float | None, _SLOT_TIME] = None
    failures: Annotated[str, fields.failures("clock")] = "clock"
    machines: tuple[Machine, ...]
    buffers: tuple[Buffer, ...]

    def _faults(self) -> Iterator[BadValue]:
        slot = slot_of(self)
        for index, machine in enumerate(self.machines):
            for bad in self._machine_faults(machine, slot):
                yield BadValue(bad.problem, bad.fix, ("machines", index, *bad.at))
        for index, buffer in enumerate(self.buffers):
            for bad in _buffer_slot_faults(buffer, slot):
                yield BadValue(bad.problem, bad.fix, ("buffers", index, *bad.at))

    def _machine_faults(self, machine: Machine, slot: float | None) -> Iterator[BadValue]:
        if machine.cycle_time is None and self.slot_time is None:
            if slot is not None or machine.mtbf is not None:
                yield BadValue("It is empty.", _NEEDS_SLOT, ("cycle_time",))
            elif machine.p_fail is None:
                fix = "Enter p_fail and p_repair, or a cycle time with an MTBF and an MTTR."
                yield BadValue("It is empty.", fix, ("p_fail",))
        elif slot is not None:
            if machine.cycle_time is not None and in_slots(machine.cycle_time, slot) > 1:
                problem = f"{format_duration(machine.cycle_time)} is longer than the slot time."
                yield BadValue(problem, "Raise the slot time, or leave it empty.", ("cycle_time",))
            yield from _machine_slot_faults(machine, slot)


def slot_of(line: ResidenceLine) -> float | None:
    """Seconds in a slot. All machines move in step, so the slowest sets the pace."""
    return line.slot_time or max([machine.cycle_time or 0.0 for machine in line.machines]) or None
