"""`Forecast`: the answer of `forecast`."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, ClassVar

from decision.core.answer import PlainAnswer
from decision.forecast.actuals import ComparedShift
from evaluators.core.results.answer import frame
from evaluators.core.results.report import Report
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(PlainAnswer):
    """The good parts that a line makes in a shift, day or week of `hours`: their `mean` and percentiles.

    `chance` is that of making at least `target`, with its 95% `chance_interval`; None without a target.
    `start` is "running" or "empty": how each period began.
    Where a calendar has periods of several lengths, these are for the commonest. `agrees` says whether chance
    explains how the real counts differ from the model; None without actuals. `speed` is the factor on every
    station's speed that closes a gap to them. It is not applied: `line.changed(*forecast.changes)` does that.
    """

    _question: ClassVar[str] = "forecast"
    _unlisted = ("line", "chance_interval", "agrees")

    line: Line
    per: str
    start: str
    target: float | None
    hours: float
    mean: float
    p10: float
    p50: float
    p90: float
    chance: float | None
    chance_interval: tuple[float, float] | None
    agrees: bool | None
    speed: float | None
    changes: tuple[Change, ...]
    notes: tuple[str, ...]

    @property
    def actuals(self) -> pd.DataFrame:
        """Each past shift beside the model's mean and percentiles for its hours."""
        rows = self._more["actuals"]["shifts"] if self._more["actuals"] else []
        return frame(rows, columns=[key.name for key in fields(ComparedShift)])

    def to_frame(self) -> pd.DataFrame:
        """One row for each length of period."""
        return frame(self._table).astype(dict.fromkeys(("chance", "chance_low", "chance_high"), float))

    def _report(self) -> Report:
        return replace(super()._report(), notes=[*self._described.notes, *self.notes])
