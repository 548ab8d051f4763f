"""The keys of a `flexible` line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import model_validator

from evaluators.core.errors import BadValue, shown
from evaluators.core.schema import fields
from evaluators.core.schema.fields import Product
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Alternative, Row
from evaluators.core.schema.units import format_duration

POLICIES = ("priority", "wip", "cyclic")
_ROUNDING = 1e-9

_P_UP = Param(
    "P up",
    "fraction",
    "Chance that the machine finishes a part in a slot, in place of cycle time, MTBF and MTTR.",
    low=1e-12,
    high=1,
    per_product=True,
    synonyms=("p", "probability up", "up probability", "probability", "reliability"),
    better="higher",
    hint='Enter a chance above 0 and at most 1, such as 0.9 or "90%".',
)
_POLICY = Param(
    "Policy",
    "choice",
    "How a machine picks its next product: the first in the priority order, the one with most parts "
    "waiting (wip), or each in turn (cyclic).",
    choices=POLICIES,
    synonyms=("rule", "scheduling policy", "dispatch rule", "dispatching rule"),
    always=True,
)
_PRIORITY = Param(
    "Priority",
    "names",
    "The products from the most urgent down, for the priority policy. Those left out follow as listed.",
    synonyms=("priority order", "order"),
)
_SLOT_TIME = Param(
    "Slot time",
    "duration",
    "Length of one slot. It is the shortest cycle time by default; with only p_up, results are per slot.",
    unit="s",
    low=fields.SHORTEST,
    high=1e9,
    synonyms=("slot", "slot length"),
)
_CAPACITY = replace(
    fields.SLOTTED_CAPACITY,
    per_product=True,
    doc="Places for each product between this machine and the next, including the place on the machine.",
)


class Machine(Row):
    _alternatives: ClassVar[tuple[Alternative, ...]] = (fields.rate(), fields.AVAILABILITY)
    _foreign: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(
            ("count", "defect_rate", "changeover", "cycle_cv", "repair_cv"),
            'The flexible model lacks it. Use the model "plant".',
        ),
        **dict.fromkeys(("p_fail", "p_repair"), 'Give p_up instead, or use the model "residence".'),
    }

    name: Annotated[str, fields.STATION_NAME]
    p_up: Annotated[tuple[float, ...] | None, _P_UP] = None
    cycle_time: Annotated[tuple[float, ...] | None, fields.CYCLE_TIME] = None
    mtbf: Annotated[float | None, fields.MTBF] = None
    mttr: Annotated[float | None, fields.MTTR] = None
    observed_failures: Annotated[int | None, fields.OBSERVED_FAILURES] = None

    def _faults(self) -> Iterator[BadValue]:
        if self.p_up is not None:
            for key in ("cycle_time", "mtbf", "mttr"):
                if getattr(self, key) is not None:
                    fix = "Give either p_up, or the cycle time with any MTBF and MTTR."
                    yield BadValue("It is given together with p_up.", fix, (key,))
        elif self.cycle_time is None:
            fix = 'Enter a cycle time such as "45 s", or a p_up such as 0.9.'
            yield BadValue("It is empty, and so is p_up.", fix, ("cycle_time",))
        else:
            yield from fields.breakdown_faults(self.mtbf, self.mttr, max(self.cycle_time))


class Buffer(Row):
    name: Annotated[str, fields.BUFFER_NAME]
    capacity: Annotated[tuple[int, ...], _CAPACITY]


class FlexibleLine(Line):
    model: ClassVar[str] = "flexible"
    _summary: ClassVar[str] = "One buffer for each product, and a rule that picks the next product."
    _example: ClassVar[Mapping[str, Any]] = {
        "model": "flexible",
        "policy": "priority",
        "products": [{"name": "Small", "share": 0.35}, {"name": "Large", "share": 0.65}],
        "machines": [
            {"name": "Load", "cycle_time": [50, 54], "mtbf": "12 min", "mttr": "1.5 min"},
            {"name": "Assemble", "cycle_time": [52, 60], "mtbf": "10 min", "mttr": "1.5 min"},
            {"name": "Test", "cycle_time": [58, 52], "mtbf": "15 min", "mttr": "1 min"},
        ],
        "buffers": [{"capacity": [3, 2]}, {"capacity": [2, 2]}],
    }
    _least_stations: ClassVar[int] = 2

    policy: Annotated[str, _POLICY] = "priority"
    priority: Annotated[tuple[str, ...] | None, _PRIORITY] = None
    slot_time: Annotated[float | None, _SLOT_TIME] = None
    failures: Annotated[str, fields.failures("working", "clock")] = "clock"
    products: tuple[Product, ...]
    machines: tuple[Machine, ...]
    buffers: tuple[Buffer, ...]

    @model_validator(mode="before")
    @classmethod
    def _default_failures(cls, data: Any) -> Any:
        """In slots the two ways of counting are the same. Real cycles count as those of a `plant` line do."""
        timed = all("cycle_time" in machine for machine in data["machines"])
        return {"failures": "working", **data} if timed else data

    def _faults(self) -> Iterator[BadValue]:
        for name, count in Counter(self.priority).items() if self.priority else ():
            if count > 1:
                yield BadValue(f"{shown(name)} is listed {count} times.", "List it once.", ("priority",))
        timed = [(min(m.cycle_time) / availability_of(m), m.name) for m in self.machines if m.cycle_time]
        if not timed:
            return
        longest_slot, name = min(timed)
        if self.slot_time is None and len(timed) < len(self.machines):
            yield BadValue(
                "It is empty, but some machines have a p_up and others a cycle time.",
                "Enter the length of the slot that p_up refers to, or describe all machines in the same way.",
                ("slot_time",),
            )
        elif self.slot_time is not None and self.slot_time > longest_slot * (1 + _ROUNDING):
            yield BadValue(
                f"{name} would make more than one part in a slot of {format_duration(self.slot_time)}.",
                f"Enter a slot time of at most {longest_slot:.10g} s.",
                ("slot_time",),
            )


def availability_of(machine: Machine) -> float:
    return machine.mtbf / (machine.mtbf + machine.mttr) if machine.mtbf and machine.mttr else 1.0
