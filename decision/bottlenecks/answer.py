"""`Bottlenecks`: the answer of `bottlenecks`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from decision.core.answer import PlainAnswer
from evaluators.core.results.answer import frame
from evaluators.core.results.result import Result

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Bottlenecks(PlainAnswer):
    """`primary` names the bottleneck, and `tied` the stations that cannot be told from it.

    `constraint` is the crew, loop or buffer that holds the line back more than any station, or else `primary`.
    `result` is the line as it is. `to_frame` has the stations by ∂throughput/∂speed, the bottleneck first.
    `stopped` is "time limit" where that shortened the runs. With `observed_failures`, `to_frame` has each station's
    `chance` of being the bottleneck, and `more_data` names the one whose stops are most worth logging longer.
    """

    _question: ClassVar[str] = "bottlenecks"

    primary: str
    constraint: str
    tied: tuple[str, ...]
    method: str
    step: float
    result: Result
    stopped: str | None
    more_data: str | None

    @property
    def levers(self) -> pd.DataFrame:
        """Every lever, the largest gain first. Those that were not measured, or lock the line, have no gain."""
        return frame(self._more["levers"])

    @property
    def gradients(self) -> pd.DataFrame:
        """The throughput that a small step gains, with its 95% half-width: `per` 1% of a key, place or pallet."""
        return frame(self._more["gradients"])
