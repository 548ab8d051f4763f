"""The keys of a `multijob` line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from evaluators.core.errors import BadValue
from evaluators.core.schema import fields
from evaluators.core.schema.fields import Buffer, Product
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Alternative, Row, with_value


def _cycle_from_work(work: tuple[float, ...], row: Mapping[str, Any]) -> dict[str, Any]:
    if row["work_capacity"] is None:
        raise BadValue(
            "Work needs the machine's work capacity.", "Give work_capacity, or cycle_time instead."
        )
    return {"cycle_time": tuple(60 * amount / row["work_capacity"] for amount in work)}


_WORK = Alternative(
    "work",
    Param(
        "Work",
        "number",
        "Work in one part, in place of the cycle time. It needs a work capacity.",
        above=0,
        per_product=True,
        synonyms=("work requirement", "work content"),
    ),
    "cycle_time",
    _cycle_from_work,
    lambda row: row.work_capacity and tuple(cycle * row.work_capacity / 60 for cycle in row.cycle_time),
    needs=("work_capacity",),
)
_FAILURE_RATE = Alternative(
    "failure_rate",
    Param("Failure rate", "number", "Failures per minute of up time, in place of MTBF.", unit="1/min", low=0),
    "mtbf",
    lambda rate, row: {"mtbf": 60 / rate} if rate else {"mtbf": None, "mttr": None},
    lambda row: 60 / row.mtbf if row.mtbf else 0.0,
)
_REPAIR_RATE = Alternative(
    "repair_rate",
    Param(
        "Repair rate", "number", "Repairs per minute of down time, in place of MTTR.", unit="1/min", above=0
    ),
    "mttr",
    lambda rate, row: {"mttr": 60 / rate},
    lambda row: 60 / row.mttr if row.mttr else None,
)
_WORK_CAPACITY = Param(
    "Work capacity", "number", "Work that the machine does in a minute.", unit="1/min", low=1e-9, high=1e12
)


class Machine(Row):
    _alternatives: ClassVar[tuple[Alternative, ...]] = (
        fields.rate(),
        _WORK,
        _REPAIR_RATE,
        fields.AVAILABILITY,
        _FAILURE_RATE,
    )
    _foreign: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("count", "defect_rate", "changeover", "speed", "cycle_cv", "repair_cv"),
        'The multijob model lacks it. Use the model "plant".',
    )

    name: Annotated[str, fields.STATION_NAME]
    cycle_time: Annotated[tuple[float, ...], fields.CYCLE_TIME]
    mtbf: Annotated[float | None, fields.MTBF] = None
    mttr: Annotated[float | None, fields.MTTR] = None
    observed_failures: Annotated[int | None, fields.OBSERVED_FAILURES] = None
    subassembly_starvation: Annotated[float, fields.SUBASSEMBLY_STARVATION] = 0.0
    work_capacity: Annotated[float | None, _WORK_CAPACITY] = None

    def _faults(self) -> Iterator[BadValue]:
        yield from fields.breakdown_faults(self.mtbf, self.mttr, max(self.cycle_time))
        if self.subassembly_starvation and self.mtbf is None:
            yield BadValue(
                "It lengthens repairs, and this machine has no MTBF.",
                "Enter the mean time between its stops as the MTBF, with an MTTR of 0.",
                ("subassembly_starvation",),
            )

    def _written(self, key: str, value: Any) -> Self:
        machine = super()._written(key, value)
        if key == "work_capacity" and self.work_capacity is not None:
            # The work in a part stays as it is, so the cycle follows the capacity.
            return with_value(machine, "work", self._read("work"))
        return machine


class MultijobLine(Line):
    model: ClassVar[str] = "multijob"
    _summary: ClassVar[str] = (
        "Mixed-model serial line: cycle times depend on the product, shared buffers, breakdowns."
    )
    _example: ClassVar[Mapping[str, Any]] = {
        "model": "multijob",
        "products": [{"name": "Sedan", "share": 0.6}, {"name": "Wagon", "share": 0.4}],
        "machines": [
            {"name": "Press", "cycle_time": [48, 60], "mtbf": "120 min", "mttr": "8 min"},
            {"name": "Weld", "cycle_time": [62, 50], "mtbf": "90 min", "mttr": "10 min"},
            {"name": "Seal", "cycle_time": [50, 58], "mtbf": "150 min", "mttr": "6 min"},
            {"name": "Inspect", "cycle_time": [45, 45], "mtbf": "240 min", "mttr": "5 min"},
        ],
        "buffers": [{"capacity": 4}, {"capacity": 4}, {"capacity": 4}],
    }
    _foreign: ClassVar[Mapping[str, str]] = {
        "policy": 'A policy needs a buffer for each product. Use the model "flexible".'
    }

    failures: Annotated[str, fields.failures("clock")] = "clock"
    products: tuple[Product, ...]
    machines: tuple[Machine, ...]
    buffers: tuple[Buffer, ...]
