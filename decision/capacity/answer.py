"""`CapacityPlan`: what each line makes in each period, and what cannot be made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from decision.core.answer import PlainAnswer
from evaluators.core.results.answer import frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class CapacityPlan(PlainAnswer):
    """Totals are over all lines and periods, and `method` is the one that confirmed the rates.

    `recoverable_shortfall` is about how many missing parts building ahead would make up, in a plan without stock.
    `overtime_cost` and `lost_margin` are None where costs or margins are not known. `further_overtime_hours`,
    `further_overtime_cost` and `further_margin` are what `meet_demand` would add, and `unavoidable_shortfall`
    is the parts that even it would leave short. `stopped` is "time limit" where that ended the search early.
    `to_frame` is `load`, with a column for the parts of each product.
    """

    _question: ClassVar[str] = "capacity"

    demand_met: bool
    total_parts: float
    total_shortfall: float
    lost_margin: float | None
    hours_needed: float
    hours_available: float
    overtime_hours: float
    overtime_cost: float | None
    holding_cost: float
    shift_cost: float
    further_overtime_hours: float
    further_overtime_cost: float | None
    further_margin: float
    unavoidable_shortfall: float
    recoverable_shortfall: float | None
    method: str
    stopped: str | None

    @property
    def load(self) -> pd.DataFrame:
        """One row for each period and line: its hours, parts, throughput and bottleneck."""
        return frame(self._more["load"])

    @property
    def production(self) -> pd.DataFrame:
        """One row for each period, line and product that it may make: the good parts, and their share."""
        return frame(self._more["production"], columns=["period", "line", "product", "parts", "share"])

    @property
    def shortfall(self) -> pd.DataFrame:
        """One row for each period and product: what is wanted, made and missing."""
        return frame(self._more["shortfall"])

    @property
    def stock(self) -> pd.DataFrame:
        """One row for each period and product: the `stock` at its end, and how that came about."""
        columns = ["period", "product", "opening", "made", "delivered", "stock", "holding_cost"]
        return frame(self._more["stock"], columns=columns)
