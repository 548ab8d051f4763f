"""The arguments of `what_if`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from decision.comparison.paired_runs import checked_evaluator, compare
from decision.core.action import changed_lines, changes_of
from decision.core.money import MONEY_OPTIONS, pricing_of
from decision.core.notation import parse_scenarios
from decision.core.options import MEASURING_OPTIONS, working
from decision.core.products import MARGINS
from decision.core.registry import Question
from decision.what_if.answer import WhatIf
from decision.what_if.money import SCENARIO_COST, costs_of
from decision.what_if.report import answer_of
from evaluators.core.errors import refusal, shown
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.evaluation import Method
from evaluators.registry import model_of

SCENARIOS = Param(
    "Scenarios",
    "text",
    'In place of the Scenarios sheet: "More room: B1.capacity += 2; OP1.mttr *= 0.5 | B2.capacity = 9".',
    custom=parse_scenarios,
)


def what_if(
    line: Line,
    scenarios: Mapping[str, Sequence[Change] | Change] | None = None,
    *,
    cost: Mapping[str, float] | float | None = None,
    margins: Mapping[str, float] | float | None = None,
    hours_per_year: float | None = None,
    demand_per_year: float | None = None,
    discount_rate: float | None = None,
    years: int | None = None,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> WhatIf:
    """What each scenario gains over the line as it is. Simulated gains have paired intervals.

    `margins` and `hours_per_year` turn a gain into money, and each scenario's `cost` into its payback.
    """
    model_of(line)
    if not isinstance(scenarios, Mapping) or not scenarios:
        problem = (
            "There are none." if scenarios is None or scenarios == {} else f"{shown(scenarios)} has no names."
        )
        fix = (
            'Fill the Scenarios sheet, or give changes by name: {"Room": [Change("B1", "capacity", plus=2)]}.'
        )
        raise refusal("scenarios", problem, fix)
    changes = {str(name): changes_of(f"Scenario {shown(name)}", listed) for name, listed in scenarios.items()}
    lines = changed_lines(line, changes, "Scenario")
    evaluator = checked_evaluator(method, precision, seed)
    pricing = pricing_of(line, margins, hours_per_year, demand_per_year, discount_rate, years)
    costs = costs_of(cost, list(changes))
    with working(timeout, executor, progress):
        before, *after = compare([line, *lines], evaluator, "Trying the scenarios")
        return answer_of(before.running(), dict(zip(changes, after, strict=True)), changes, pricing, costs)


QUESTION = Question(
    "what-if",
    "What-if",
    "What each scenario gains.",
    what_if,
    {"scenarios": SCENARIOS, "cost": SCENARIO_COST, "margins": MARGINS, **MONEY_OPTIONS, **MEASURING_OPTIONS},
    sheets=("scenarios",),
)
