"""The rows of a `plant` line: products, stations with their machines and stops, buffers, crews and loops."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import create_model

from evaluators.core.errors import BadValue
from evaluators.core.schema import fields
from evaluators.core.schema.params import UNLIMITED, Param
from evaluators.core.schema.rows import Alternative, Group, Row, foreign_keys, replaced
from evaluators.core.schema.units import format_duration
from evaluators.plant.schema import keys
from evaluators.plant.schema.changeovers import CHANGEOVER, Changeover

_LOT_SIZE = Param(
    "Lot size",
    "integer",
    "Parts in one lot. Lots follow one another in listed order, and fix the shares.",
    low=1,
    high=1_000_000,
    synonyms=("lot", "batch", "batch size", "run length"),
)
_SPEED = Param(
    "Speed",
    "fraction",
    "Share of the nominal speed that is really achieved, after short stops that no log records.",
    low=0.001,
    high=2,
    synonyms=("speed factor", "performance", "performance rate"),
    better="higher",
    hint='Enter a share of the nominal speed from 0.001 to 2, such as 0.95 or "95%".',
)
_CYCLE_CV = Param(
    "Cycle CV",
    "number",
    "Standard deviation of the cycle time over its mean (gamma distribution): 0 is fixed, 1 exponential.",
    low=0,
    high=10,
    synonyms=("cycle time cv", "cv", "cycle variability", "cycle time variability"),
    better="lower",
)
_REPAIR_CV = Param(
    "Repair CV",
    "number",
    "Standard deviation of the repair time over its mean (gamma distribution): 0 is fixed, 1 exponential.",
    low=0,
    high=10,
    synonyms=("mttr cv", "repair time cv", "repair variability"),
    better="lower",
)
_MIN_RESIDENCE = Param(
    "Min residence",
    "duration",
    "Time before which a part cannot leave the buffer, as on a conveyor or in an oven.",
    unit="min",
    low=0,
    high=1e9,
    synonyms=("min wait", "minimum wait", "minimum residence", "transit time", "cure time", "curing time"),
)
_MAX_RESIDENCE = Param(
    "Max residence",
    "duration",
    "Age at which a part that is still in the buffer is scrapped. Leave it empty for no limit.",
    unit="min",
    low=fields.SHORTEST,
    high=fields.LONGEST,
    synonyms=("max wait", "maximum wait", "maximum residence", "shelf life", "time limit"),
    hint='Enter a duration such as "20 min", or leave it empty for no limit.',
)

FLEXIBLE = 'It belongs to a line with a buffer for each product and a policy. Use the model "flexible".'
_SLOTTED = 'It counts in slots. Give cycle_time, mtbf and mttr, or use the model "flexible" or "residence".'


def _capacity(value: Any, products: Any) -> Any:
    if isinstance(value, list | tuple | Mapping):
        raise BadValue(
            "The plant model has one buffer for all products.",
            'Enter one capacity. For a buffer for each product and a policy, use the model "flexible".',
        )
    return fields.CAPACITY.parse_one(value)


class Product(fields.Product):
    _foreign: ClassVar[Mapping[str, str]] = {
        "setup_time": 'Give each station its changeover. If the line empties for a setup, use the model "parallel".'
    }

    lot_size: Annotated[int | None, _LOT_SIZE] = None


class Stop(Row):
    """A further kind of stop: at random, with an MTBF, or after every so many cycles."""

    _alternatives: ClassVar[tuple[Alternative, ...]] = (fields.AVAILABILITY,)

    name: Annotated[str, keys.STOP_NAME]
    mtbf: Annotated[float | None, keys.STOP_MTBF] = None
    mttr: Annotated[float | None, keys.STOP_MTTR] = None
    observed_failures: Annotated[int | None, fields.OBSERVED_FAILURES] = None
    repair_cv: Annotated[float, _REPAIR_CV] = 1.0
    every: Annotated[int | None, keys.EVERY] = None
    duration: Annotated[float | None, keys.DURATION] = None
    crew: Annotated[str | None, keys.STOP_CREW] = None

    def _faults(self) -> Iterator[BadValue]:
        fix = "Give either an MTBF and an MTTR, or every so many cycles and a duration."
        kinds = {"mtbf": "mttr", "every": "duration"}
        given = [key for key in kinds if getattr(self, key) is not None]
        if len(given) == 2:
            yield BadValue(f"{self.every} is given together with an MTBF.", fix, ("every",))
        elif not given:
            yield BadValue(
                "It is empty, so the stop never comes.", fix, ("mtbf" if self.duration is None else "every",)
            )
        elif getattr(self, length := kinds.pop(given[0])) is None:
            yield BadValue("It is empty, so the stop has no length.", fix, (length,))
        elif getattr(self, other := next(iter(kinds.values()))) is not None:
            yield BadValue(f"It is given together with {given[0]}.", fix, (other,))


class Machine(Row):
    _alternatives: ClassVar[tuple[Alternative, ...]] = (fields.rate(), fields.AVAILABILITY)
    _foreign: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("policy", "priority"), FLEXIBLE),
        **dict.fromkeys(("p_up", "p_fail", "p_repair"), _SLOTTED),
        "setup_time": 'The plant model calls it "changeover".',
    }

    name: Annotated[str, fields.MACHINE_NAME]
    cycle_time: Annotated[tuple[float, ...], fields.CYCLE_TIME]
    mtbf: Annotated[float | None, fields.MTBF] = None
    mttr: Annotated[float | None, fields.MTTR] = None
    observed_failures: Annotated[int | None, fields.OBSERVED_FAILURES] = None
    defect_rate: Annotated[tuple[float, ...] | None, fields.DEFECT_RATE] = None
    changeover: Annotated[Changeover, CHANGEOVER] = 0.0
    speed: Annotated[float, _SPEED] = 1.0
    cycle_cv: Annotated[float, _CYCLE_CV] = 0.0
    repair_cv: Annotated[float, _REPAIR_CV] = 1.0
    subassembly_starvation: Annotated[float, fields.SUBASSEMBLY_STARVATION] = 0.0
    repair_crew: Annotated[str | None, keys.REPAIR_CREW] = None
    changeover_crew: Annotated[str | None, keys.CHANGEOVER_CREW] = None
    operator: Annotated[str | None, keys.OPERATOR] = None
    manual_time: Annotated[tuple[float, ...] | None, keys.MANUAL_TIME] = None
    stops: tuple[Stop, ...] = ()

    def _faults(self) -> Iterator[BadValue]:
        repair = stop_length(self) or self.mttr
        yield from fields.breakdown_faults(self.mtbf, repair, max(self.cycle_time) / self.speed)
        if self.subassembly_starvation and self.mtbf is None:
            yield BadValue(
                "It lengthens repairs, and this machine has no MTBF.",
                "Enter the mean time between its stops as the MTBF, with an MTTR of 0.",
                ("subassembly_starvation",),
            )
        if self.subassembly_starvation and self.repair_crew:
            yield BadValue(
                "The subassembly starvation lengthens repairs, and would hold the crew too.",
                "Describe the subassembly as a feeder, or as a further kind of stop.",
                ("repair_crew",),
            )
        for manual, cycle in zip(self.manual_time or (), self.cycle_time, strict=False):
            if manual > cycle * (1 + 1e-12):
                problem = f"{format_duration(manual)} is longer than the cycle time, of which it is a part."
                yield BadValue(problem, f"Enter at most {format_duration(cycle)}.", ("manual_time",))
                break
        for number, stop in enumerate(self.stops):
            for bad in fields.breakdown_faults(stop.mtbf, stop.mttr, max(self.cycle_time) / self.speed):
                yield BadValue(bad.problem, bad.fix, ("stops", number, *bad.at))


def stop_length(machine: Machine) -> float:
    """Mean seconds of a stop, with the wait for subassemblies; 0 for a machine that never stops."""
    if machine.mtbf is None or machine.mttr is None:
        return 0.0
    return (machine.mttr + machine.subassembly_starvation * machine.mtbf) / (
        1 - machine.subassembly_starvation
    )


def are_alike(machines: Sequence[Machine]) -> bool:
    """Whether they behave alike, whatever their names and however well they are known."""

    def bare(machine: Machine) -> Machine:
        stops = tuple([replaced(stop, observed_failures=None) for stop in machine.stops])
        return replaced(machine, name="", observed_failures=None, stops=stops)

    return all(bare(machine) == bare(machines[0]) for machine in machines[1:])


class Station(Group):
    _foreign: ClassVar[Mapping[str, str]] = foreign_keys(Machine)

    name: Annotated[str, fields.STATION_NAME]
    join: Annotated[str | None, keys.JOIN] = None
    split: Annotated[str | None, keys.SPLIT] = None
    batch: Annotated[int, keys.BATCH] = 1
    pick: Annotated[str, keys.PICK] = "oldest"
    machines: tuple[Machine, ...]


if TYPE_CHECKING:

    class _BufferStart(Row):
        name: str

    _LoopStart = _BufferStart
else:
    # `from` is a Python keyword, so a class body cannot declare it. `value_of(row, "from")` reads it.
    _BufferStart = create_model(
        "_BufferStart",
        __base__=Row,
        **{
            "name": (Annotated[str, fields.BUFFER_NAME], ...),
            "from": (Annotated[str | None, keys.FROM], None),
        },
    )
    _LoopStart = create_model(
        "_LoopStart",
        __base__=Row,
        **{"name": (Annotated[str, keys.LOOP_NAME], ...), "from": (Annotated[str, keys.LOOP_FROM], ...)},
    )


class Buffer(_BufferStart):
    _foreign: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("policy", "priority"), FLEXIBLE),
        **dict.fromkeys(
            ("min_slots", "max_slots"),
            'It counts in slots. Give min_residence and max_residence, or use the model "residence".',
        ),
    }

    to: Annotated[str | None, keys.TO] = None
    capacity: Annotated[int, replace(fields.CAPACITY, custom=_capacity)]
    min_residence: Annotated[float, _MIN_RESIDENCE] = 0.0
    max_residence: Annotated[float | None, _MAX_RESIDENCE] = None
    share: Annotated[float | None, keys.FLOW_SHARE] = None
    products: Annotated[tuple[str, ...] | None, keys.FOR_PRODUCTS] = None
    quantity_per: Annotated[int, keys.QUANTITY_PER] = 1
    pieces: Annotated[int, keys.PIECES] = 1
    fixed: Annotated[bool, keys.FIXED] = False

    def _faults(self) -> Iterator[BadValue]:
        if self.min_residence and not self.capacity:
            yield BadValue(
                f"0 leaves a part no place to spend its {format_duration(self.min_residence)}.",
                "Enter a capacity of 1 or more, or clear the min residence.",
                ("capacity",),
            )
        if self.max_residence is not None and self.max_residence < self.min_residence:
            yield BadValue(
                f"{format_duration(self.max_residence)} is below the min residence, so no part would pass.",
                f"Enter at least {format_duration(self.min_residence)}.",
                ("max_residence",),
            )


class Crew(Row):
    name: Annotated[str, keys.CREW_NAME]
    size: Annotated[int, keys.CREW_SIZE]


class Loop(_LoopStart):
    to: Annotated[str, keys.LOOP_TO]
    pallets: Annotated[int, keys.PALLETS]
    return_time: Annotated[float, keys.RETURN_TIME] = 0.0
    capacity: Annotated[int, keys.RETURN_CAPACITY] = UNLIMITED
