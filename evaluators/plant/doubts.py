"""What `fast` leaves out of a line that no family describes exactly, and what it only approximates."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from evaluators.plant.changeovers import longest
from evaluators.plant.handover import is_mixed, listed, named
from evaluators.plant.line import Machine, PlantLine


def doubts(line: PlantLine) -> list[str]:
    """Never empty, so that a search on such a line finishes on the simulator."""
    found = []
    if left_out := list(_left_out(line)):
        found.append(f"The fast method leaves out {listed(left_out)}. It may read far too high.")
    folded = list(_folded(line))
    rough = f", which has only rough stand-ins for {listed(folded)}" if folded else ""
    return [*found, f"The fast method treats this line as the nearest multijob line{rough}."]


def _stations(line: PlantLine, having: Callable[[Machine], object]) -> list[str]:
    return [station.name for station in line.stations if any(map(having, station.machines))]


def _left_out(line: PlantLine) -> Iterator[str]:
    expiring = [buffer.name for buffer in line.buffers if buffer.max_residence and buffer.capacity]
    yield from named("the scrap from max_residence", expiring)
    yield from named("the part of a cycle_cv above 1", _stations(line, lambda machine: machine.cycle_cv > 1))
    if is_mixed(line) and (line.sequence or line.products[0].lot_size):
        wide = next((k for k, station in enumerate(line.stations) if len(station.machines) > 1), None)
        after = {station.name for station in line.stations[wide + 1 :]} if wide is not None else set()
        changing = [name for name in _stations(line, lambda m: longest(m.changeover)) if name in after]
        yield from named("the extra changeovers after parallel machines have shuffled the parts", changing)


def _folded(line: PlantLine) -> Iterator[str]:
    if is_mixed(line):
        yield from named("the changeover", _stations(line, lambda machine: longest(machine.changeover)))
        if line.sequence or line.products[0].lot_size:
            yield "the sequence" if line.sequence else "the lots"
    yield from named("parallel machines", [s.name for s in line.stations if len(s.machines) > 1])
    yield from named("the defect_rate", _stations(line, lambda machine: any(machine.defect_rate or ())))
    yield from named("the cycle_cv", _stations(line, lambda machine: machine.cycle_cv))
    yield from named("the repair_cv", _stations(line, lambda m: m.repair_cv != 1 and m._repair()))
    yield from named("the min_residence", [buffer.name for buffer in line.buffers if buffer.min_residence])
    if line.failures == "working" and _stations(line, Machine._repair):
        yield "failures that count working time"
