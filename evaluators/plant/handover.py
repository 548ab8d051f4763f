"""Which family's assumptions a `plant` line meets, and the same line in that family's keys."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

from evaluators.core.fields import Buffer, Product
from evaluators.core.model import Model
from evaluators.core.rows import Row
from evaluators.multijob import line as multijob
from evaluators.multijob.model import MultijobModel
from evaluators.parallel import line as parallel
from evaluators.parallel.model import ParallelModel
from evaluators.plant.changeovers import longest
from evaluators.plant.line import Machine, PlantLine
from evaluators.plant.mix import shares_of

R = TypeVar("R", bound=Row)


def family_of(line: PlantLine) -> Model | None:
    """The model of the family that describes the line exactly, if there is one."""
    if next(_beyond_both(line), None) is not None:
        return None
    if next(_beyond_multijob(line), None) is None:
        return MultijobModel(_as_multijob(line))
    if next(_beyond_parallel(line), None) is None:
        return ParallelModel(_as_parallel(line))
    return None


def obstacle(line: PlantLine) -> str:
    """A sentence that names what keeps the line out of both families."""
    if common := list(_beyond_both(line)):
        return f"Only the simulator covers {listed(common)}."
    return (
        f"The multijob model lacks {listed(list(_beyond_multijob(line)))}, "
        f"and the parallel model lacks {listed(list(_beyond_parallel(line)))}."
    )


def listed(features: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(features[:-1]), *features[-1:]])) or "nothing"


def named(feature: str, names: list[str]) -> Iterator[str]:
    """A feature with the first few places that have it, or nothing if none has.

    >>> list(named("changeovers", ["Mix", "Bake"])), list(named("changeovers", []))
    (['changeovers (Mix, Bake)'], [])
    """
    if names:
        unique = list(dict.fromkeys(names))
        yield f"{feature} ({', '.join(unique[:4])}{', …' if len(unique) > 4 else ''})"


def _machines(line: PlantLine) -> list[tuple[str, Machine]]:
    return [(station.name, machine) for station in line.stations for machine in station.machines]


def is_mixed(line: PlantLine) -> bool:
    return len(line.products) > 1 and sum(map(bool, shares_of(line))) > 1


def _fails(line: PlantLine) -> bool:
    return any(machine._repair() for station in line.stations for machine in station.machines)


def _beyond_both(line: PlantLine) -> Iterator[str]:
    machines = _machines(line)
    if is_mixed(line):
        yield from named("the changeover", [s for s, m in machines if longest(m.changeover)])
        if line.sequence:
            yield "a fixed sequence of products"
        elif line.products[0].lot_size:
            yield "lots (lot_size) that follow one another without emptying the line"
    yield from named("the min_residence", [b.name for b in line.buffers if b.min_residence])
    yield from named("the max_residence", [b.name for b in line.buffers if b.max_residence and b.capacity])
    yield from named("a cycle_cv other than 0 or 1", [s for s, m in machines if m.cycle_cv not in (0, 1)])
    yield from named("a repair_cv other than 1", [s for s, m in machines if m.repair_cv != 1 and m._repair()])


def _beyond_multijob(line: PlantLine) -> Iterator[str]:
    if line.failures == "working" and _fails(line):
        yield "failures that count working time"
    machines = _machines(line)
    yield from named("parallel machines", [s.name for s in line.stations if len(s.machines) > 1])
    yield from named("the defect_rate", [s for s, m in machines if m.defect_rate and any(m.defect_rate)])
    yield from named("the cycle_cv", [s for s, m in machines if m.cycle_cv])


def _beyond_parallel(line: PlantLine) -> Iterator[str]:
    if line.failures == "clock" and _fails(line):
        yield "failures that count clock time"
    if len(line.products) > 1:
        yield "a mix of products"
    if len({machine.cycle_cv for station in line.stations for machine in station.machines}) > 1:
        yield "a cycle_cv that differs between machines"


@cache
def _blank(kind: type[Row]) -> Any:
    return kind.model_construct(
        **{key: None for key, field in kind.model_fields.items() if field.is_required()}
    )


def _row(kind: type[R], **values: Any) -> R:
    """A family's row from values that are already checked."""
    row: R = _blank(kind)._with(**values)
    return row


def _machine(kind: type[R], machine: Machine, **more: Any) -> R:
    """Speed and subassembly starvation only lengthen the cycle and the repair."""
    speed, repair = machine.speed, machine._repair()
    cycles = machine.cycle_time if speed == 1 else tuple([cycle / speed for cycle in machine.cycle_time])
    return _row(kind, cycle_time=cycles, mtbf=machine.mtbf if repair else None, mttr=repair or None, **more)


def _as_multijob(line: PlantLine) -> multijob.MultijobLine:
    shares = zip(line.products, shares_of(line), strict=True)
    return _row(
        multijob.MultijobLine,
        name=line.name,
        products=tuple([_row(Product, name=product.name, share=share) for product, share in shares]),
        machines=tuple([_machine(multijob.Machine, s.machines[0], name=s.name) for s in line.stations]),
        buffers=tuple([_row(Buffer, name=b.name, capacity=b.capacity) for b in line.buffers]),
    )


def _as_parallel(line: PlantLine) -> parallel.ParallelLine:
    stations = [
        _row(
            parallel.Station,
            name=station.name,
            machines=tuple(
                [
                    _machine(parallel.Machine, m, name=m.name, defect_rate=m.defect_rate)
                    for m in station.machines
                ]
            ),
        )
        for station in line.stations
    ]
    return _row(
        parallel.ParallelLine,
        name=line.name,
        processing="exponential" if line.stations[0].machines[0].cycle_cv else "fixed",
        products=(_row(parallel.LotProduct, name=line.products[0].name),),
        stations=tuple(stations),
        buffers=tuple([_row(parallel.PlainBuffer, name=b.name, capacity=b.capacity) for b in line.buffers]),
    )
