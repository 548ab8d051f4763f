"""The arguments of `forecast`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from decision.core.registry import Question
from decision.core.shifts import HOURS, START, PastShift, Shift
from decision.forecast.actuals import compare_with_actuals
from decision.forecast.answer import Forecast
from decision.forecast.empty_start import fills_slowly, simulate_empty_starts
from decision.forecast.outputs import WORK, Outputs, simulate_outputs
from decision.forecast.problem import problem_of
from decision.forecast.report import answer_of
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.evaluation import SEED
from evaluators.registry import model_of

_OPTIONS = {
    "hours": HOURS,
    "target": Param("Target", "number", "Good parts wanted in each shift, day or week.", low=0, high=1e15),
    "per": Param(
        "Per",
        "choice",
        "What the forecast is for. The calendar's shifts are added up to it.",
        choices=("shift", "day", "week", "period"),
    ),
    "start": START,
    "seed": SEED,
}


def forecast_output(
    line: Line,
    *,
    actuals: Sequence[PastShift] | None = None,
    calendar: Sequence[Shift] | None = None,
    **options: Any,
) -> Forecast:
    """The work of `linewise.forecast`, which reads the tables and describes the options."""
    model = model_of(line, "simulation")
    given = QUESTION.parsed({key: value for key, value in options.items() if value is not None})
    problem = problem_of(line, actuals or (), calendar or (), given.get("hours"), given.get("per"))
    past, hours, seed = problem.past, problem.past_hours, given.get("seed", 0)
    start, usual = given.get("start"), next(iter(problem.periods))
    outputs: Outputs
    if start == "empty":
        outputs = simulate_empty_starts(model, [*problem.periods, *hours], seed)
    else:
        outputs = simulate_outputs(model, [*problem.periods, *hours, *([sum(hours)] if past else [])], seed)
    open_question = start is None and fills_slowly(model, usual, outputs.rate, seed)
    if_empty = simulate_empty_starts(model, [usual], seed, WORK / 4) if open_question else None
    found = compare_with_actuals(model, outputs, past, np.array(hours), seed) if past else None
    return answer_of(line, problem, given.get("target"), outputs, found, if_empty)


QUESTION = Question(
    "forecast",
    "Forecast",
    "Output of a shift, day or week: its spread, and the chance of meeting a target.",
    forecast_output,
    _OPTIONS,
    sheets=("actuals", "calendar"),
)
