"""The methods of a `plant` line: a family's where its assumptions hold exactly, and else its own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from evaluators.core import limits
from evaluators.core.errors import InputError, refusal
from evaluators.core.model import Lever, Model, Store
from evaluators.core.results.growth import growth_warnings
from evaluators.core.results.result import Result, values_of
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line, buffer_ends
from evaluators.core.schema.rows import replaced
from evaluators.core.simulation.simulator import Simulator
from evaluators.plant import mix
from evaluators.plant.arrays import LineArrays, losses
from evaluators.plant.fluid.scope import is_fluid, may_be_fluid
from evaluators.plant.line import PlantLine
from evaluators.plant.network.arrays import NetworkArrays
from evaluators.plant.network.levers import network_levers
from evaluators.plant.network.risks import deadlock_risks
from evaluators.plant.schema.changeovers import scaled
from evaluators.plant.schema.rows import Machine, are_alike, stop_length
from evaluators.plant.serial.features import beyond_serial
from evaluators.plant.serial.handover import family_of, obstacle
from evaluators.plant.serial.weak_spots import weak_spots
from evaluators.plant.simulation.scales import Scales


class PlantModel(Model):
    line: PlantLine
    part_by_part = False
    """Whether even a high-speed line is simulated so."""

    def for_method(self, method: str) -> Model:
        return PartByPartModel(self.line) if method == "simulation" and self.is_fluid else self

    @cached_property
    def is_fluid(self) -> bool:
        return not self.part_by_part and may_be_fluid(self.line) and is_fluid(Scales(self.arrays))

    @cached_property
    def family(self) -> Model | None:
        """The model that answers for this line, or None if the general methods do."""
        return family_of(self.line)

    @cached_property
    def serial(self) -> bool:
        return not beyond_serial(self.line)

    @cached_property
    def arrays(self) -> LineArrays:
        return LineArrays(self.line) if self.serial else NetworkArrays(self.line)

    # What the line is

    @property
    def shares(self) -> tuple[float, ...]:
        return mix.shares_of(self.line)

    @property
    def monotone(self) -> bool:
        """A place can let parts expire, or steer them to a machine that is slower or must change over."""
        n = self.arrays
        if np.isfinite(n.max_residence).any():
            return False
        if not self.serial and (
            self.line.crews
            or n.can_lock
            or n.graph.merges
            or any(s.split == "any" for s in self.line.stations)
        ):
            return False
        if len(n.runs) and n.changing[0][n.counts[n.station] > 1].any():
            return False
        return all(are_alike(station.machines) for station in self.line.stations)

    def speeds(self) -> Sequence[float]:
        """Changeovers count as part of the cycle: a station that they dominate is a slow one.

        In a network a station's speed is counted in the line's finished units, so that stations compare.
        """
        n = self.arrays
        speeds = n.by_station(3600 / (n.mean_cycle + n.changing[0]))
        return list(
            map(float, speeds if self.serial or n.graph.is_chain else speeds * n.flow[-1] / n.flow[:-1])
        )

    def standalone(self) -> Sequence[float]:
        return list(map(float, 3600 * self.arrays.flow[-1] / self.arrays.paces))

    def ceiling(self) -> float:
        return 3600 * self.arrays.ceiling()

    def stores(self) -> list[Store]:
        found = []
        for buffer, (source, target) in zip(self.line.buffers, buffer_ends(self.line), strict=True):
            useful, station = limits.CAPACITY, self.line.stations[source]
            if buffer.max_residence and not any(machine.cycle_cv for machine in station.machines):
                # No more parts than this can arrive before the first of them expires.
                arrivals = (buffer.max_residence * m.speed / min(m.cycle_time) for m in station.machines)
                cycles = sum(math.floor(count * (1 + 1e-5)) + 1 for count in arrivals)
                useful = min(cycles * station.batch * buffer.pieces, useful)
            if target is not None:
                least = int(buffer.min_residence > 0)
                found.append(Store(buffer.name, None, buffer.capacity, least, useful, buffer.fixed))
        return found

    # Lines like it

    def with_capacities(self, capacities: Sequence[int]) -> Line:
        sizes = iter(capacities)
        rows = [
            row if target is None or (size := next(sizes)) == row.capacity else replaced(row, capacity=size)
            for row, (_, target) in zip(self.line.buffers, buffer_ends(self.line), strict=True)
        ]
        return replaced(self.line, buffers=tuple(rows))

    def rescaled(self, stops: Floats, buffers: Floats, transit: Floats) -> Self:
        small = super().rescaled(stops, buffers, transit)
        small.is_fluid = self.is_fluid
        return small

    def with_shares(self, shares: Sequence[float]) -> Line:
        return mix.with_shares(self.line, shares)

    def with_speed(self, station: int, factor: float) -> tuple[Line, float]:
        rows = self.line.stations
        machines = tuple(
            replaced(
                machine,
                cycle_time=tuple([cycle / factor for cycle in machine.cycle_time]),
                manual_time=machine.manual_time and tuple([time / factor for time in machine.manual_time]),
                changeover=scaled(machine.changeover, 1 / factor),
            )
            for machine in rows[station].machines
        )
        changed = replaced(rows[station], machines=machines)
        return replaced(self.line, stations=(*rows[:station], changed, *rows[station + 1 :])), factor

    def _candidate_levers(self, step: float) -> Iterator[Lever]:
        stations = {station.name: station.machines for station in self.line.stations}
        for lever in super()._candidate_levers(step):
            if lever.what == "speed":
                yield from _speed_lever(lever, max(machine.speed for machine in stations[lever.where]), step)
            elif lever.what == "cycle_time" and any(machine.manual_time for machine in stations[lever.where]):
                manual = Change(lever.where, "manual_time", times=1 - step)
                yield replace(lever, changes=(manual, *lever.changes))
            elif lever.what == "capacity" or any(self._feels(m, lever.what) for m in stations[lever.where]):
                yield lever
        for buffer in self.line.buffers:
            for key, sign, factor in (("min_residence", "−", 1 - step), ("max_residence", "+", 1 + step)):
                label = f"{buffer.name}: {key.replace('_', ' ')} {sign}{step * 100:.3g}%"
                yield Lever(buffer.name, key, label, (Change(buffer.name, key, times=factor),))
        yield from network_levers(self.line, step)

    def _feels(self, machine: Machine, key: str) -> bool:
        """Whether a change to one of a machine's keys can have any effect."""
        if key in ("mtbf", "repair_cv"):
            return stop_length(machine) > 0
        if key == "manual_time":
            return machine.operator is not None
        if key == "defect_rate":
            return machine.defect_rate is not None
        return key != "changeover" or self.arrays.mixed

    # Methods

    def exact_refusal(self) -> str | None:
        return self.family.exact_refusal() if self.family else obstacle(self.line)

    def exact_seconds(self) -> float:
        return self.family.exact_seconds() if self.family else math.inf

    def exact(self) -> Result:
        if self.family is None:
            raise self._refusal("exact")
        return self._adopted(self.family.exact())

    def published(self) -> Result:
        if self.family is None:
            raise self._refusal("published")
        return self._adopted(self.family.published())

    def _refusal(self, method: str) -> InputError:
        problem = f'"{method}" cannot answer this line. {obstacle(self.line)}'
        return refusal("method", problem, 'Use "auto" or "simulation".')

    def fast(self) -> Result:
        if self.family:
            return self._adopted(self.family.fast())
        if not self.serial:
            raise self._refusal("fast")
        from evaluators.plant.serial import fast

        values, warnings = fast.solve(self.arrays)
        return self.result("fast", values, warnings=self.weak_spots() + warnings)

    def fast_throughput(self) -> float:
        if self.family:
            return self.family.fast_throughput()
        if not self.serial:
            raise self._refusal("fast")
        from evaluators.plant.serial import fast

        return fast.throughput(self.arrays)

    def weak_spots(self) -> list[str]:
        if not self.serial:
            return [obstacle(self.line)]
        return self.family.weak_spots() if self.family else weak_spots(self.line)

    def simulator(self) -> Simulator:
        if self.is_fluid:
            from evaluators.plant.fluid.simulator import FluidSimulator

            return FluidSimulator(self.arrays)
        if self.family:
            return self.family.simulator()
        from evaluators.plant.simulation.simulator import PlantSimulator

        return PlantSimulator(self.arrays)

    # Results

    def result(
        self,
        method: str,
        values: Mapping[str, Any],
        *,
        half_width: Mapping[str, Any] | None = None,
        warnings: Sequence[str] = (),
    ) -> Result:
        if self.family and not self.is_fluid:
            return self._adopted(self.family.result(method, values, half_width=half_width, warnings=warnings))
        growing = growth_warnings(self.line, values["wip"], filled=0.5)
        warnings = [*warnings, *growing, *self._unused()]
        if self.arrays.can_lock:
            warnings += deadlock_risks(self.line, self.arrays.graph)
        values = {**values, "most_loaded": self._most_loaded(self.arrays.paces.tolist())}
        if (
            self.line.products[0].lot_size
            and len(self.products) > 1
            and values["consumption"] > 0
            and self._one_source()
        ):
            parts = sum(length for _, length in mix.runs_of(self.line))
            values["makespan"] = 3600 * parts / values["consumption"]
        return super().result(method, values, half_width=half_width, warnings=warnings)

    def _one_source(self) -> bool:
        return self.serial or len(self.arrays.graph.sources) == 1

    def _unused(self) -> list[str]:
        """Warnings about values that have no effect."""
        idle = [
            s.name for s in self.line.stations if any(m.manual_time and not m.operator for m in s.machines)
        ]
        manual = f"The manual time of {', '.join(idle[:5])} is not used, because no operator crew is named."
        return [*mix.overruled_shares(self.line), *[manual] * bool(idle)]

    def _most_loaded(self, paces: Sequence[float]) -> str:
        most = max(paces) * (1 - 1e-12)
        return next(name for name, pace in zip(self.stations, paces, strict=True) if pace >= most)

    def _adopted(self, result: Result) -> Result:
        """A family's result as one of this line, with the measures that the family has no need of."""
        assert self.family is not None
        values, half_width = self._completed(values_of(result)), result.half_width
        if "most_loaded" not in values:
            values["most_loaded"] = self._most_loaded([1 / rate for rate in self.family.standalone()])
            values["waiting_time"] = np.multiply(values["wip"], 3600 / values["throughput"])
            values |= losses(values["blocked"], values["starved"])
        return Result(
            self.line,
            result.model,
            result.method,
            result.unit,
            values,
            self._completed(half_width) if half_width else {},
            (*result.warnings, *self._unused()),
            (f"The line meets every assumption of the {result.model} model, which answered.", *result.notes),
        )

    def _completed(self, measures: Mapping[str, Any]) -> dict[str, Any]:
        stations = len(self.line.stations)
        return {
            "consumption": measures["throughput"],
            "scrap": 0.0,
            "changeover": [0.0] * stations,
            "scrap_by_station": [0.0] * stations,
            "scrap_by_buffer": [0.0] * (stations - 1),
            **measures,
        }


def _speed_lever(lever: Lever, quickest: float, step: float) -> Iterator[Lever]:
    """Up to the nominal speed only: beyond it, the lever on the cycle time says the same."""
    if quickest * (1 + step) <= 1:
        yield lever
    elif quickest < 1:
        change = Change(lever.where, "speed", times=1 / quickest)
        yield Lever(lever.where, "speed", f"{lever.where}: full speed", (change,))


class PartByPartModel(PlantModel):
    part_by_part = True


class GeneralModel(PartByPartModel):
    """Never hands over, so that the general methods can be checked on lines with known values."""

    @cached_property
    def family(self) -> Model | None:
        return None
