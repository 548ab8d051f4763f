"""`Optimum`: the answer of `optimize`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from decision.search.answer import Recommendation
from evaluators.core.results.answer import frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Recommendation):
    """`details` has the chosen `values` by key, and their `cost`."""

    @property
    def front(self) -> pd.DataFrame | None:
        """With several objectives, the Pareto front on the fresh run: one row for each design."""
        return None if self.details["front"] is None else frame(self.details["front"])
