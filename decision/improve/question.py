"""The arguments of `plan_improvements`."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from decision.core.action import Action
from decision.core.money import MONEY_OPTIONS, pricing_of
from decision.core.options import SEARCH_OPTIONS, TARGET, check_names, parsed, working
from decision.core.products import MARGINS, margins_of, share_ranges
from decision.core.registry import Question
from decision.improve.bound import refuse_unreachable
from decision.improve.mix_range import corners
from decision.improve.problem import ImprovementProblem, default_actions
from decision.improve.report import advise
from decision.improve.solver import Planner
from decision.search.answer import Recommendation
from decision.search.money import with_money
from decision.search.stages import searching
from evaluators.core.errors import refusal
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, checked
from evaluators.evaluation import Method
from evaluators.registry import model_of

BUDGET = Param("Budget", "number", "The most that the actions may cost together.", low=0)
MIX_RANGE = share_ranges("Mix range", 'The plan must hold for all these shares, as in "J1=25%..50%".')
_DEFAULT_COUNT = 3


def plan_improvements(
    line: Line,
    actions: Sequence[Action] | None = None,
    *,
    budget: float | None = None,
    target: float | None = None,
    mix_range: Mapping[str, tuple[float, float]] | None = None,
    margins: Mapping[str, float] | float | None = None,
    hours_per_year: float | None = None,
    demand_per_year: float | None = None,
    discount_rate: float | None = None,
    years: int | None = None,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    storage: str | os.PathLike[str] | None = None,
    study_name: str | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> Recommendation:
    """The set of actions that gains most within a `budget`, or the cheapest set that reaches a `target`.

    With `mix_range`, a set is judged at its worst mix within those shares. Without actions, each lever
    of `bottlenecks` is an action of cost 1, and the default budget is three of them. `margins` (by
    default the products' own) give the payback, and with `hours_per_year` the business case.
    Raises `Infeasible` where no set reaches the target.
    """
    problem = ImprovementProblem(
        line, default_actions(line) if actions is None else actions, _mixes(line, mix_range)
    )
    if budget is None:
        budget = _DEFAULT_COUNT if actions is None and target is None else math.inf
    elif not (isinstance(budget, float) and budget == math.inf):
        budget = checked("budget", BUDGET, budget)
    budget, money = min(budget, problem.max_cost), margins_of(line, margins)
    problem.target = None if target is None else checked("target", TARGET, target)
    problem.budget = budget
    problem.asked = {**problem.asked, "budget": budget, "target": problem.target}
    if problem.target is not None:
        refuse_unreachable(problem, problem.target, budget)
    pricing = pricing_of(line, margins, hours_per_year, demand_per_year, discount_rate, years)
    with (
        working(timeout, executor, progress),
        searching(problem, method, precision, seed, storage, study_name) as search,
    ):
        planner = Planner(search, problem)
        target = problem.target
        found = planner.within_budget(budget) if target is None else planner.for_target(target, budget)
        plan = advise(planner, found.upheld(), money, priced=actions is not None)
    costs = [(step["action"], step["cost"]) for step in plan.details["steps"]]
    return with_money(plan, pricing, None if actions is None else costs)


def _mixes(line: Line, mix_range: Mapping[str, tuple[float, float]] | None) -> list[tuple[float, ...]]:
    if mix_range is None:
        return []
    ranges, products = parsed("mix_range", MIX_RANGE, mix_range), model_of(line).products
    if len(products) < 2:
        raise refusal("mix_range", "The line has one product, so it has no mix.", "Leave mix_range out.")
    check_names("mix_range", ranges, products, "product")
    return corners(line, ranges)


QUESTION = Question(
    "improve",
    "Improve",
    "The best set of costed actions within a budget, or the cheapest set that reaches a target.",
    plan_improvements,
    {
        "budget": BUDGET,
        "target": TARGET,
        "mix_range": MIX_RANGE,
        "margins": MARGINS,
        **MONEY_OPTIONS,
        **SEARCH_OPTIONS,
    },
    sheets=("actions",),
)
