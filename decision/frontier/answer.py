"""`Frontier`: the answer of `buffer_frontier`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from decision.core.answer import PlainAnswer
from evaluators.core.results.result import Result

if TYPE_CHECKING:
    import optuna


@dataclass(frozen=True, repr=False, eq=False)
class Frontier(PlainAnswer):
    """For each total, the best line found (in `results`). `before` is the line as it is.

    `to_frame` has one row for each total, with a column of capacity for each buffer.
    """

    _question: ClassVar[str] = "frontier"
    _unlisted = ("results", "study", "trial_objective")

    before: Result
    results: Mapping[float, Result]
    method: str
    stopped: str | None
    study: optuna.Study
    trial_objective: Callable[[optuna.Trial], float | Sequence[float]]
