"""`Gradients`: how throughput answers to small changes of every station, buffer and loop."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evaluators.core.runtime.arrays import Floats


class Slope(NamedTuple):
    value: float
    noise: Floats
    """By batch, scaled so that the squares add up to the squared 95% half-width. Slopes of one run pair."""

    @property
    def half_width(self) -> float:
        return math.hypot(*self.noise)


@dataclass(frozen=True)
class Gradients:
    """Slopes of ln(throughput), each in the direction that helps, by the `where` and `what` of a `Change`.

    | `what` | Slope by |
    |---|---|
    | `cycle_time`, `changeover`, `mttr`, `duration`, `min_residence`, `return_time` | −ln(value) |
    | `mtbf`, `every` | ln(value) |
    | `capacity`, `pallets` | one more |

    A buffer goes by the name of its `Store`, and a further kind of stop by "Station: Stop". The slope of a place is
    the gain of a very small step, and reads about a fifth below the difference across a whole place.
    """

    slopes: Mapping[tuple[str, str], Slope]
    biased: tuple[str, ...]
    """The features of the line for which the slopes are known to be off. They then serve only to shortlist."""


class GradientRun(ABC):
    """A simulation that goes on for as long as it is asked to, and gives every gradient at once.

    A unit is a part that a source starts. The time limit ends each call early.
    """

    cost: float
    """Rough nanoseconds for one unit on one core."""
    memory: float
    """Rough units in which the line forgets its past, and meets each kind of stop a few times."""
    biased: tuple[str, ...]
    """As in `Gradients`."""

    @abstractmethod
    def warm_up(self, work: float) -> None:
        """Run until the line has settled, or so many nanoseconds are spent."""

    @abstractmethod
    def gradients(self, units: float) -> Gradients:
        """From all units since the warm-up, after about so many more. A later call should double them."""

    @abstractmethod
    def resize(self, capacities: Sequence[int]) -> None:
        """Give the model's `stores` these capacities from now on."""

    @abstractmethod
    def place_prices(self, units: int) -> Floats:
        """For each store, the share by which one more place would raise throughput, from so many units more."""
