"""What the families that count in slots share: units, and the course of a transient."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from evaluators.core.measures import MEASURES
from evaluators.core.model import Model
from evaluators.core.result import PER_HOUR, PER_SLOT
from evaluators.core.start import Start
from evaluators.core.transient import Replicator, Stepper, Transient, follow


class SlottedModel(Model):
    """A family works per slot throughout, and passes its measures through `scaled` on the way out."""

    @property
    @abstractmethod
    def tick(self) -> float | None:
        """Seconds in one slot; None for a line given in probabilities with no slot time."""

    @property
    def unit(self) -> str:
        return PER_SLOT if self.tick is None else PER_HOUR

    @property
    def rate_scale(self) -> float:
        """One part per slot, in `unit`."""
        tick = self.tick
        return 1.0 if tick is None else 3600 / tick

    def scaled(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Measures in parts per slot and slots, as a result holds them. Values are numbers or arrays."""
        tick = self.tick
        if tick is None:
            return dict(values)
        factors = {"rate": 3600 / tick, "time": tick}
        return {
            key: value * factors[kind] if (kind := MEASURES[key].kind) in factors else value
            for key, value in values.items()
        }

    def transient(
        self, *, slots: int | None, start: Any, method: str, precision: float, seed: int
    ) -> Transient:
        return follow(
            self, self.read_start(start), slots=slots, method=method, precision=precision, seed=seed
        )

    @abstractmethod
    def read_start(self, start: Any) -> Start[Any]:
        """The user's start, checked. `evaluators.core.start.read_start` does most of it."""

    @abstractmethod
    def stepper(self, method: str, start: Start[Any]) -> Stepper:
        """The transient of `exact`, `fast` or `published`, or an `InputError` where the method has none.

        It is not asked for `exact` where `exact_refusal` gives a reason.
        """

    @abstractmethod
    def replicator(self, start: Start[Any]) -> Replicator:
        """The simulated transient."""
