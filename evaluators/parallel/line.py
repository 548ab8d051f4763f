"""The keys of a `parallel` line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from evaluators.core.errors import BadValue
from evaluators.core.schema import fields
from evaluators.core.schema.fields import SHARE_TOLERANCE, Buffer, Product
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Alternative, Group, Row

LARGEST_LOT = 10**9

LOT_SIZE = Param(
    "Lot size",
    "integer",
    "Parts released in one lot. A single product may leave it empty and run endlessly.",
    low=1,
    high=LARGEST_LOT,
    synonyms=("lot", "batch", "batch size", "lot quantity", "run length"),
)
SETUP_TIME = Param(
    "Setup time",
    "duration",
    "Time that the whole, empty line stands before each lot of this product.",
    unit="min",
    low=0,
    high=1e9,
    synonyms=("setup", "set-up", "set-up time"),
    better="lower",
)
PROCESSING = Param(
    "Processing",
    "choice",
    "Whether processing times are exponential around the cycle time, or always equal to it.",
    choices=("exponential", "fixed"),
    synonyms=("processing times",),
    always=True,
)

_PLANT_ONLY = 'The parallel model lacks it. Use the model "plant".'
_MACHINE_KEYS_OF_PLANT = dict.fromkeys(
    ("changeover", "speed", "cycle_cv", "repair_cv", "subassembly_starvation"), _PLANT_ONLY
)


class LotProduct(Product):
    lot_size: Annotated[int | None, LOT_SIZE] = None
    setup_time: Annotated[float, SETUP_TIME] = 0.0

    def _faults(self) -> Iterator[BadValue]:
        yield from super()._faults()
        if self.setup_time and self.lot_size is None:
            yield BadValue(
                "It is empty, but there is a setup time.",
                "Enter the number of parts in a lot, or clear the setup time for an endless run.",
                ("lot_size",),
            )


class Machine(Row):
    _alternatives: ClassVar[tuple[Alternative, ...]] = (fields.rate(), fields.AVAILABILITY)
    _foreign: ClassVar[Mapping[str, str]] = _MACHINE_KEYS_OF_PLANT

    name: Annotated[str, fields.MACHINE_NAME]
    cycle_time: Annotated[tuple[float, ...], fields.CYCLE_TIME]
    mtbf: Annotated[float | None, fields.MTBF] = None
    mttr: Annotated[float | None, fields.MTTR] = None
    observed_failures: Annotated[int | None, fields.OBSERVED_FAILURES] = None
    defect_rate: Annotated[tuple[float, ...] | None, fields.DEFECT_RATE] = None

    def _faults(self) -> Iterator[BadValue]:
        yield from fields.breakdown_faults(self.mtbf, self.mttr, max(self.cycle_time))


class Station(Group):
    _foreign: ClassVar[Mapping[str, str]] = _MACHINE_KEYS_OF_PLANT

    name: Annotated[str, fields.STATION_NAME]
    machines: tuple[Machine, ...]


class PlainBuffer(Buffer):
    _foreign: ClassVar[Mapping[str, str]] = dict.fromkeys(("min_residence", "max_residence"), _PLANT_ONLY)


class ParallelLine(Line):
    model: ClassVar[str] = "parallel"
    _summary: ClassVar[str] = "Stations of parallel machines, rejects at inspection, lots with setups."
    _example: ClassVar[Mapping[str, Any]] = {
        "model": "parallel",
        "processing": "fixed",
        "products": [
            {"name": "Hub", "lot_size": 400, "setup_time": "20 min"},
            {"name": "Flange", "lot_size": 250, "setup_time": "15 min"},
        ],
        "stations": [
            {"name": "Saw", "cycle_time": [28, 34], "mtbf": "180 min", "mttr": "6 min"},
            {
                "name": "Turn",
                "count": 3,
                "cycle_time": [96, 105],
                "mtbf": "120 min",
                "mttr": "12 min",
                "defect_rate": [0.01, 0.02],
            },
            {"name": "Drill", "count": 2, "cycle_time": [58, 76], "mtbf": "150 min", "mttr": "8 min"},
            {"name": "Gauge", "cycle_time": 26, "mtbf": "300 min", "mttr": "5 min", "defect_rate": 0.015},
        ],
        "buffers": [{"capacity": 5}, {"capacity": 5}, {"capacity": 5}],
    }
    _flow: ClassVar[str] = "stations"
    _foreign: ClassVar[Mapping[str, str]] = {
        "policy": 'A policy needs a buffer for each product. Use the model "flexible".',
        "sequence": _PLANT_ONLY,
    }

    processing: Annotated[str, PROCESSING] = "exponential"
    failures: Annotated[str, fields.failures("working")] = "working"
    products: tuple[LotProduct, ...]
    stations: tuple[Station, ...]
    buffers: tuple[PlainBuffer, ...]

    @classmethod
    def _needs_shares(cls, data: Mapping[str, Any]) -> bool:
        return False

    def _faults(self) -> Iterator[BadValue]:
        sizes = [product.lot_size or 0 for product in self.products]
        if len(sizes) > 1 and not all(sizes):
            for index in (index for index, size in enumerate(sizes) if not size):
                yield BadValue(
                    "It is empty, and this model makes several products lot by lot.",
                    'Enter the number of parts in a lot, or use the model "plant" to mix products by share.',
                    ("products", index, "lot_size"),
                )
            return
        total = sum(sizes)
        for index, product in enumerate(self.products):
            share = sizes[index] / total if total else 1.0
            if product.share is not None and abs(product.share - share) > SHARE_TOLERANCE:
                yield BadValue(
                    f"The share of {product.share:.1%} is not the {share:.1%} that the lot sizes give.",
                    "The lot sizes set the mix here, so clear the shares.",
                    ("products", index, "share"),
                )
