"""`Recommendation`: what a search advises, what that gains, and how sure it is."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from decision.core.answer import PlainAnswer
from evaluators.core.results.result import Result
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line

if TYPE_CHECKING:
    import optuna


@dataclass(frozen=True, repr=False, eq=False)
class Recommendation(PlainAnswer):
    """The recommended `line`, which `changes` make from the present one.

    `before`, `after` and `gain` come from a fresh run that took no part in the choice. `gain` is in
    `unit`, and `method` says how it was confirmed. `target_met` is None where no target was set.
    `stopped` is "time limit" or "interrupted" where the search ended early. `details` holds what is
    particular to the question, and is part of `to_dict`. `to_frame` has what the recommendation sets,
    beside the present values. `study.optimize(trial_objective)` goes on with the search.

    The two chances and `gain_data_interval` (95%) allow for the stop data. They are None without `observed_failures`.
    """

    _unlisted = ("details", "study", "trial_objective")

    line: Line
    before: Result
    after: Result
    gain: float
    gain_half_width: float
    unit: str
    method: str
    changes: tuple[Change, ...]
    target_met: bool | None
    chance_of_gain: float | None = field(default=None, kw_only=True)
    gain_data_interval: tuple[float, float] | None = field(default=None, kw_only=True)
    chance_of_target: float | None = field(default=None, kw_only=True)
    stopped: str | None
    details: Mapping[str, Any]
    study: optuna.Study
    trial_objective: Callable[[optuna.Trial], float | Sequence[float]]
    _question: str  # type: ignore[misc]
    """Several questions share this answer, so it is a field here."""
