"""The arguments of a capacity plan.

Users call `linewise.plan_capacity`, which also reads DataFrames and files.
"""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

from decision.capacity import options
from decision.capacity.ahead import plan_ahead
from decision.capacity.answer import CapacityPlan
from decision.capacity.problem import problem_of
from decision.capacity.report import Reporter
from decision.capacity.solver import plan_all, planner_of
from decision.comparison.paired_runs import checked_evaluator
from decision.core.options import MEASURING_OPTIONS, SEARCH_METHOD, working
from decision.core.products import MARGINS
from decision.core.registry import Question
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.params import checked


def plan_lines(
    lines: Any,
    demand: Any = None,
    hours: Any = None,
    *,
    makes: Any = None,
    overtime: Any = None,
    overtime_cost: Any = None,
    margins: Any = None,
    mix: Any = None,
    holding_cost: Any = None,
    opening_stock: Any = None,
    max_stock: Any = None,
    shift_patterns: Any = None,
    balance: bool = False,
    meet_demand: bool = False,
    method: str = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> CapacityPlan:
    """`plan_capacity` on plain Python values, and on the entries and shifts that tables are read into."""
    given = {"makes": makes, "overtime": overtime, "overtime_cost": overtime_cost}
    given |= {"holding_cost": holding_cost, "opening_stock": opening_stock, "max_stock": max_stock}
    problem = problem_of(
        lines, demand, hours, given | {"margins": margins, "mix": mix, "shift_patterns": shift_patterns}
    )
    evaluator, balance = (
        checked_evaluator(method, precision, seed),
        checked("balance", options.BALANCE, balance),
    )
    meet_demand = checked("meet_demand", options.MEET_DEMAND, meet_demand)
    with working(timeout, executor, progress):
        planner = planner_of(problem, evaluator, balance, meet_demand)
        plan = plan_ahead if problem.store or problem.chooses_shifts else plan_all
        return Reporter(planner, problem, plan(planner, problem)).answer()


QUESTION = Question(
    "capacity",
    "Capacity",
    "Whether the demand can be met, and which line makes what in each period.",
    plan_lines,
    {
        "demand": options.DEMAND,
        "hours": options.HOURS,
        "makes": options.MAKES,
        "overtime": options.OVERTIME,
        "overtime_cost": options.OVERTIME_COST,
        "margins": MARGINS,
        "mix": options.MIX,
        **options.STOCK_OPTIONS,
        "shift_patterns": options.SHIFT_PATTERNS,
        "balance": options.BALANCE,
        "meet_demand": options.MEET_DEMAND,
        **MEASURING_OPTIONS,
        "method": SEARCH_METHOD,
    },
    sheets=("lines", "demand", "hours", "shift_patterns"),
    takes_line=False,
)
