"""`Estimates`: the answer of `estimate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, ClassVar

from decision.core.answer import PlainAnswer
from decision.estimate.reliability import Reliability
from decision.estimate.solver import Reason
from decision.estimate.stop_types import StopType
from evaluators.core.results.answer import frame
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(PlainAnswer):
    """What a stop log says about each station. Times are in seconds.

    `failures`, `mtbf`, `mttr` and `repair_cv` (1 for exponential times) are of all stations together.
    `definition` says what counted as a failure and as running time, `rows` what became of the log's
    rows, and `columns` which headers were read. Where a line was at hand, `line` is that line with
    the estimates in it, and `changes` lead there, except that they pool any kinds of stop.
    """

    _question: ClassVar[str] = "estimate"

    definition: str
    failures: int
    mtbf: float | None
    mttr: float | None
    repair_cv: float | None
    rows: Mapping[str, int]
    columns: Mapping[str, str]
    line: Line | None
    changes: tuple[Change, ...]
    notes: tuple[str, ...]

    @property
    def stations(self) -> pd.DataFrame:
        """Each station's estimates with their 95% intervals, the station that loses most time first."""
        return self.to_frame().set_index("station")

    @property
    def reasons(self) -> pd.DataFrame:
        """Stops and lost time by reason, and whether the reason counted as a failure."""
        return frame(self._more["reasons"], columns=[key.name for key in fields(Reason)])

    @property
    def stop_types(self) -> pd.DataFrame:
        """Each station's kinds of stop, where the option `stop_types` asked for them."""
        keys = [key.name for key in fields(StopType)]
        return frame(self._more["stop_types"], columns=keys).astype(dict.fromkeys(keys[3:], float))

    def to_frame(self) -> pd.DataFrame:
        """One row for each station."""
        keys = [key.name for key in fields(Reliability)]
        return frame(self._table, columns=keys).astype(dict.fromkeys(keys[2:], float))
