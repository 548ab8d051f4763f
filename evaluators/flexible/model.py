"""The methods of a `flexible` line."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from evaluators.core import limits
from evaluators.core.errors import refusal
from evaluators.core.model import Lever
from evaluators.core.results.growth import FILLED, never_settles
from evaluators.core.results.result import Result
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import replaced
from evaluators.core.simulation.simulator import Simulator
from evaluators.core.simulation.time_scales import shrunk_size
from evaluators.core.slotted.curves import Replicator, Stepper
from evaluators.core.slotted.model import SlottedModel
from evaluators.core.slotted.start import Start, read_start
from evaluators.flexible.arrays import Estimate, LineArrays, arrays_of
from evaluators.flexible.exact import solver as exact
from evaluators.flexible.line import FlexibleLine, Machine, availability_of
from evaluators.flexible.plant_terms import broken_assumptions, chances, conversion_notes, named, slot_of
from evaluators.flexible.start import counts

_VALIDATED_MACHINES, _VALIDATED_PRODUCTS = 8, 10
_WIDE_SPREAD, _LOW_RATE = 4.0, 0.7


class FlexibleModel(SlottedModel):
    line: FlexibleLine

    def __init__(self, line: FlexibleLine) -> None:
        super().__init__(line)
        self._slot = slot_of(line)

    @cached_property
    def arrays(self) -> LineArrays:
        return arrays_of(self.line, self._slot)

    @property
    def tick(self) -> float | None:
        return self._slot

    @property
    def in_plant_terms(self) -> bool:
        return all(machine.cycle_time for machine in self.line.machines)

    @property
    def monotone(self) -> bool:
        # Under the wip policy a deeper buffer wins more picks, and throughput can fall.
        return self.line.policy != "wip" or len(self.arrays.shares) == 1

    def speeds(self) -> Sequence[float]:
        """A p_up does not tell speed from downtime, so there the speed is the stand-alone rate."""
        pairs = zip(self.standalone(), self.line.machines, strict=True)
        return [rate / availability_of(machine) for rate, machine in pairs]

    def standalone(self) -> Sequence[float]:
        return list(map(float, self.arrays.rates * self.rate_scale))

    def with_speed(self, station: int, factor: float) -> tuple[Line, float]:
        """The slot keeps its length, so the other machines stay as they are. Each p_up stops at 1."""
        machine = self.line.machines[station]
        key, values = self._sped_up(machine, factor)
        p, shares = self.arrays.p[station], self.arrays.shares
        if p.max() * factor > 1:
            factor = float((shares / p).sum() / (shares / np.minimum(p * factor, 1.0)).sum())
        machines = list(self.line.machines)
        machines[station] = replaced(machine, **{key: values})
        return replaced(self.line, machines=tuple(machines), slot_time=self._slot), factor

    def rescaled(self, stops: Floats, buffers: Floats, transit: Floats) -> Self:
        pairs = zip(self.stores(), buffers, strict=True)
        return self.of(
            self.with_capacities([shrunk_size(store.capacity, 0, factor) for store, factor in pairs])
        )

    def _sped_up(self, machine: Machine, factor: float) -> tuple[str, tuple[float, ...]]:
        """The key that holds the machine's speed, and its values, each stopping at one part in a slot."""
        if machine.cycle_time is None or self._slot is None:
            return "p_up", tuple([min(p * factor, 1.0) for p in chances(machine, self._slot)])
        shortest = self._slot * availability_of(machine)
        return "cycle_time", tuple([max(cycle / factor, shortest) for cycle in machine.cycle_time])

    def _candidate_levers(self, step: float) -> Iterator[Lever]:
        machines = {machine.name: machine for machine in self.line.machines}
        for lever in super()._candidate_levers(step):
            if lever.what not in ("p_up", "cycle_time"):
                yield lever
                continue
            machine, factor = machines[lever.where], 1 + step if lever.what == "p_up" else 1 / (1 - step)
            key, values = self._sped_up(machine, factor)
            if key != lever.what or values == getattr(machine, key):
                continue
            if max(chances(machine, self._slot)) * factor > 1:
                change = Change(machine.name, key, to=tuple(values))
                lever = Lever(lever.where, key, f"{lever.label}, up to one part a slot", (change,))
            if self.line.slot_time is None and self._slot is not None and min(values) < self._slot:
                held = Change(None, "slot_time", to=self._slot)
                lever = Lever(lever.where, key, lever.label, (held, *lever.changes))
            yield lever

    def exact_refusal(self) -> str | None:
        return exact.refusal(self.arrays)

    def exact_seconds(self) -> float:
        return exact.seconds(self.arrays)

    def exact(self) -> Result:
        values, warnings = exact.solve(self.arrays)
        return self.result("exact", self.scaled(values), warnings=warnings)

    def published(self) -> Result:
        from evaluators.flexible import published

        found, warnings = published.solve(self.arrays), []
        if len(self.arrays.shares) > 1:
            warnings.append(
                "The published method treats each product's buffer as independent. It is often 2% to 9% off, "
                "and can be 20% off."
            )
        if found.throughput > self.arrays.rates.min() * (1 + 1e-6):
            warnings.append("It reads high here: the slowest machine could not make this much on its own.")
        return self._approximate("published", found, warnings)

    def fast(self) -> Result:
        from evaluators.flexible.fast import solver as fast

        warnings = self.weak_spots()
        machines, products = self.arrays.p.shape
        if machines > _VALIDATED_MACHINES or products > _VALIDATED_PRODUCTS:
            warnings.append(
                "The line is outside the validated range of the fast method: it has over "
                f"{_VALIDATED_MACHINES} machines or over {_VALIDATED_PRODUCTS} products."
            )
        return self._approximate("fast", fast.solve(self.arrays), warnings)

    def fast_throughput(self) -> float:
        from evaluators.flexible.fast import solver as fast

        return fast.solve(self.arrays).throughput * self.rate_scale

    def weak_spots(self) -> list[str]:
        p, found = self.arrays.p.tolist(), []
        if uneven := [
            m.name for m, row in zip(self.line.machines, p, strict=True) if max(row) > _WIDE_SPREAD * min(row)
        ]:
            found.append(
                f"The fast method can be 5% off or more here: at {named(uneven)} one product takes over "
                f"{_WIDE_SPREAD:g} times as long as another."
            )
        if len(p) > 2 and len(p[0]) > 1 and self.arrays.rates.min() < _LOW_RATE:
            found.append(
                "The fast method can be 5% off here: several products cross three machines or more, and one "
                f"of those finishes a part in under {_LOW_RATE:.0%} of its slots."
            )
        return found

    def _approximate(self, method: str, found: Estimate, warnings: list[str]) -> Result:
        warnings += found.warnings
        if not found.converged:
            warnings.append(f"The {method} method did not converge. These are its last values.")
        wip = self.arrays.restored(found.wip, found.solved)
        values = self.arrays.measures(found.throughput, wip, found.blocked, found.starved)
        warnings += self.arrays.shortening_warnings(wip, found.solved)
        return self.result(method, self.scaled(values), warnings=warnings)

    def simulator(self) -> Simulator:
        from evaluators.flexible.simulation import FlexibleSimulator

        return FlexibleSimulator(self.arrays, self.scaled)

    def read_start(self, start: Any) -> Start[tuple[int, ...]]:
        return read_start(
            self.line,
            start,
            lambda index, value: counts(value, self.products, self.line.buffers[index].capacity),
            never_down="A machine of the flexible model has no state: each slot decides anew whether it is up.",
        )

    def _started(self, start: Start[Any]) -> tuple[LineArrays, Ints]:
        contents = np.array(start.contents, dtype=np.int64)
        arrays = arrays_of(self.line, self._slot, also=np.flatnonzero(contents.any(axis=0)).tolist())
        return arrays, contents.take(arrays.columns, axis=1)

    def stepper(self, method: str, start: Start[Any]) -> Stepper:
        if method != "exact":
            problem = f'"{method}" gives only the long run of a flexible line.'
            raise refusal("method", problem, 'Use "auto", "exact" or "simulation".')
        arrays, contents = self._started(start)
        if reason := exact.refusal(arrays):
            raise refusal("method", f'"exact" cannot follow this start. {reason}', 'Use "simulation".')
        return exact.stepper(arrays, contents)

    def replicator(self, start: Start[Any]) -> Replicator:
        from evaluators.flexible.simulation import replicator

        return replicator(*self._started(start))

    def result(
        self,
        method: str,
        values: Mapping[str, Any],
        *,
        half_width: Mapping[str, Any] | None = None,
        warnings: Sequence[str] = (),
    ) -> Result:
        line, slot = self.line, self._slot
        found = (*warnings, *broken_assumptions(line, slot), *self._growing(values["wip"]))
        return Result(
            line, line.model, method, self.unit, values, half_width or {}, found, conversion_notes(line, slot)
        )

    def _growing(self, wip: Any) -> list[str]:
        names = [
            buffer.name
            for index, buffer in enumerate(self.line.buffers)
            if limits.CAPACITY in buffer.capacity and wip[index].max() > FILLED * limits.CAPACITY
        ]
        return [never_settles(named(names))] if names else []
