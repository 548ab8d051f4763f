"""The methods of a `multijob` line."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from evaluators.core.growth import growth_warnings
from evaluators.core.model import Model
from evaluators.core.result import Result
from evaluators.core.simulator import Simulator
from evaluators.multijob import exact
from evaluators.multijob.arrows import add_arrows
from evaluators.multijob.line import MultijobLine
from evaluators.multijob.numbers import Numbers, numbers_of
from evaluators.multijob.outcome import outcome

_VALIDATED_MACHINES, _VALIDATED_DOWNTIME = 20, 0.5
_SKIPPED, _FEW_PLACES, _MANY_BUFFERS = 0.12, 5, 11


class MultijobModel(Model):
    line: MultijobLine

    @cached_property
    def numbers(self) -> Numbers:
        return numbers_of(self.line)

    def speeds(self) -> Sequence[float]:
        return list(map(float, 3600 / self.numbers.mean_cycle))

    def standalone(self) -> Sequence[float]:
        return list(map(float, 3600 * self.numbers.efficiency / self.numbers.mean_cycle))

    def exact_refusal(self) -> str | None:
        tests = (exact.is_steady, exact.is_coupled_pair, exact.is_decoupled)
        return None if any(test(self.numbers) for test in tests) else exact.REFUSAL

    def exact_seconds(self) -> float:
        # With unlimited buffers the closed form lacks the WIP, so `auto` is better off simulating.
        return 0.0 if exact.is_steady(self.numbers) or exact.is_coupled_pair(self.numbers) else math.inf

    def exact(self) -> Result:
        if exact.is_steady(self.numbers):
            return self._analytic("exact", exact.paced_by_slowest(self.numbers))
        if exact.is_coupled_pair(self.numbers):
            return self._analytic("exact", exact.coupled_pair(self.numbers))
        from evaluators.multijob import fast

        known, wip = exact.paced_by_slowest(self.numbers), fast.solve(self.numbers)[0]["wip"]
        values = outcome(self.numbers, known["throughput"] / 3600, known["blocked"], known["starved"], wip)
        warning = "WIP and lead time have no closed form here. They come from the fast approximation."
        return self._analytic("exact", values, [warning])

    def published(self) -> Result:
        from evaluators.multijob import published

        values, converged = published.solve(self.numbers)
        warnings = [
            "The published method is known to read high, by a third or more where buffers are small "
            "and products differ widely: it averages the products and treats stops as slowdowns."
        ]
        if not converged:
            warnings.append("The published iteration did not converge. These are its last values.")
        return self._analytic("published", values, warnings)

    def fast(self) -> Result:
        from evaluators.multijob import fast

        values, converged = fast.solve(self.numbers)
        warnings = self.doubts()
        if len(self.line.machines) > _VALIDATED_MACHINES:
            warnings.append(
                f"The line is outside the validated range of the fast method: it has over "
                f"{_VALIDATED_MACHINES} machines."
            )
        if not converged:
            warnings.append("The fast method did not converge. These are its last values.")
        return self._analytic("fast", values, warnings)

    def fast_throughput(self) -> float:
        from evaluators.multijob import fast

        return fast.throughput(self.numbers)

    def doubts(self) -> list[str]:
        found = []
        if max(self.numbers.downtime.tolist()) > _VALIDATED_DOWNTIME:
            found.append(
                "The line is outside the validated range of the fast method: a machine is down "
                "for over a third of the time."
            )
        places = sorted(buffer.capacity for buffer in self.line.buffers)
        if len(places) >= _MANY_BUFFERS and places[len(places) // 2] <= _FEW_PLACES:
            found.append(
                "The fast method is weak on long lines with small buffers: it can be 5% off at 20 machines, "
                "and 15% or more at 100."
            )
        if skipped := self._skipped_stations():
            found.append(
                f"The fast method can be 15% off here: a product all but skips {', '.join(skipped[:5])}, "
                "and the buffers nearby are small."
            )
        return found

    def _skipped_stations(self) -> list[str]:
        """Stations that are slow for one product and next to nothing for another, beside a small buffer."""
        made = [index for index, product in enumerate(self.line.products) if product.share]
        found = []
        for index, machine in enumerate(self.line.machines):
            if min(machine.cycle_time) < _SKIPPED * max(machine.cycle_time):
                cycles = [machine.cycle_time[product] for product in made]
                beside = self.line.buffers[max(index - 1, 0) : index + 1]
                if (
                    min(cycles) < _SKIPPED * max(cycles)
                    and max(cycles) > self.numbers.mean_cycle.max()
                    and any(buffer.capacity <= _FEW_PLACES for buffer in beside)
                ):
                    found.append(machine.name)
        return found

    def simulator(self) -> Simulator:
        from evaluators.multijob.simulation import MultijobSimulator

        return MultijobSimulator(self.numbers, self.stations).usual()

    def _analytic(self, method: str, values: dict[str, Any], warnings: Sequence[str] = ()) -> Result:
        add_arrows(values, self.stations)
        return self.result(method, values, warnings=warnings)

    def result(
        self,
        method: str,
        values: Mapping[str, Any],
        *,
        half_width: Mapping[str, Any] | None = None,
        warnings: Sequence[str] = (),
    ) -> Result:
        warnings = [*warnings, *growth_warnings(self.line, values["wip"])]
        return super().result(method, values, half_width=half_width, warnings=warnings)
