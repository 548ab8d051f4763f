"""The keys of a `plant` line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar

from evaluators.core.errors import BadValue, KeyPath
from evaluators.core.schema import fields
from evaluators.core.schema.line import Line, format_of
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import tidy
from evaluators.plant.schema.changeovers import longest
from evaluators.plant.schema.faults import network_faults
from evaluators.plant.schema.keys import END
from evaluators.plant.schema.rows import FLEXIBLE, Buffer, Crew, Loop, Product, Station, stop_length
from evaluators.plant.schema.topology import EXIT, ends_of

_SEQUENCE = Param(
    "Sequence",
    "names",
    'Products in the order of their release, repeated for ever, as in "A, A, B". It fixes the shares.',
    synonyms=("product sequence", "release sequence", "release order"),
)
_ROUTE_KEYS = {
    *("name", "join", "split", "batch", "from", "to", "share", "products", "quantity_per", "pieces"),
    *("repair_crew", "changeover_crew", "operator", "crew"),
}


class PlantLine(Line):
    model: ClassVar[str] = "plant"
    _summary: ClassVar[str] = (
        "The default: any mix of products, parallel machines, scrap and waiting limits, in series or as a network."
    )
    _example: ClassVar[Mapping[str, Any]] = {
        "model": "plant",
        "stations": [
            {"name": "Cut", "cycle_time": 52, "mtbf": "120 min", "mttr": "8 min"},
            {"name": "Weld", "cycle_time": 58, "mtbf": "90 min", "mttr": "10 min"},
            {"name": "Paint", "cycle_time": 55, "mtbf": "150 min", "mttr": "12 min"},
            {"name": "Assemble", "cycle_time": 56, "mtbf": "120 min", "mttr": "6 min"},
            {"name": "Pack", "cycle_time": 45, "mtbf": "240 min", "mttr": "5 min"},
        ],
        "buffers": [{"capacity": 4}, {"capacity": 4}, {"capacity": 4}, {"capacity": 4}],
    }
    _flow: ClassVar[str] = "stations"
    _foreign: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("policy", "priority"), FLEXIBLE),
        "processing": "Give each station its cycle_cv: 0 for fixed times, 1 for exponential ones.",
    }

    failures: Annotated[str, fields.failures("working", "clock")] = "working"
    sequence: Annotated[tuple[str, ...] | None, _SEQUENCE] = None
    products: tuple[Product, ...]
    stations: tuple[Station, ...]
    buffers: tuple[Buffer, ...]
    crews: tuple[Crew, ...] = ()
    loops: tuple[Loop, ...] = ()

    @classmethod
    def _buffer_defaults(cls, buffer: Mapping[str, Any], stations: Sequence[str]) -> Mapping[str, Any]:
        goal = buffer.get("to")
        leaves = isinstance(goal, str) and tidy(goal).casefold() == END and tidy(goal) not in stations
        return {"capacity": 0} if leaves else {}

    @classmethod
    def _outline(cls, data: Mapping[str, Any], faulty: Sequence[KeyPath]) -> Mapping[str, Any] | None:
        if any(path[0] != "products" and path[-1] in (*_ROUTE_KEYS, "buffers") for path in faulty if path):
            return None

        def kept(row: Mapping[str, Any], **others: Any) -> dict[str, Any]:
            return {key: value for key, value in row.items() if key in _ROUTE_KEYS} | others

        def machine(row: Mapping[str, Any]) -> dict[str, Any]:
            return kept(row, cycle_time=1, stops=[kept(stop, every=1, duration=1) for stop in row["stops"]])

        return {
            "products": [{"name": row.get("name")} for row in data["products"]],
            "stations": [kept(row, machines=[*map(machine, row["machines"])]) for row in data["stations"]],
            "buffers": [kept(row, capacity=1) for row in data["buffers"]],
            "crews": [kept(row, size=1) for row in data["crews"]],
            "loops": [kept(row, pallets=1) for row in data["loops"]],
        }

    def _ends(self) -> Sequence[tuple[int, int | None]]:
        ends = ends_of(self.stations, self.buffers)
        return [(source or 0, None if target == EXIT else target) for source, target in ends]

    def _plain(self) -> dict[str, Any]:
        data = super()._plain()
        for buffer, (_, target) in zip(data["buffers"], self._ends(), strict=True):
            if target is None and buffer["capacity"] == 0:
                del buffer["capacity"]
        return data

    @classmethod
    def _needs_shares(cls, data: Mapping[str, Any]) -> bool:
        return data.get("sequence") is None and not any("lot_size" in row for row in data["products"])

    def _faults(self) -> Iterator[BadValue]:
        in_lots = any(product.lot_size for product in self.products)
        if in_lots and self.sequence:
            yield BadValue(
                "The products have lot sizes too, and both set the order of release.",
                "Keep the sequence or the lot sizes.",
                ("sequence",),
            )
        elif in_lots:
            for index, product in enumerate(self.products):
                if product.lot_size is None:
                    yield BadValue(
                        f"{product.name} has no lot size, but other products do.",
                        "Give every product a lot size, or none.",
                        ("products", index, "lot_size"),
                    )
        if self.failures == "clock":
            yield from self._changeover_faults()
        if format_of(self) > 1:
            yield from network_faults(
                self.stations, self.buffers, self.crews, self.loops, names_of(self, "products")
            )

    def _changeover_faults(self) -> Iterator[BadValue]:
        """On the clock a machine fails during changeovers too, so they have the bound that cycles have."""
        for index, station in enumerate(self.stations):
            for place, machine in enumerate(station.machines):
                if machine.changeover and (repair := stop_length(machine)):
                    for bad in fields.breakdown_faults(machine.mtbf, repair, longest(machine.changeover)):
                        at = ("stations", index, "machines", place, "mtbf")
                        yield BadValue(bad.problem, "Check the units of the MTBF and the changeover.", at)
