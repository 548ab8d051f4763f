"""The arguments of `allocate_buffers`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from decision.buffers.problem import OPTIONS, TOTAL, BufferProblem
from decision.buffers.report import advise_on_target, advise_on_total
from decision.buffers.solver import LeanSearch, best_use, refuse_unreachable
from decision.core.money import MONEY_OPTIONS, pricing_of
from decision.core.options import SEARCH_OPTIONS, TARGET, working
from decision.core.products import MARGINS
from decision.core.registry import Question
from decision.search.answer import Recommendation
from decision.search.money import with_money
from decision.search.stages import searching
from evaluators.core.errors import refusal
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import checked
from evaluators.evaluation import Method


def allocate_buffers(
    line: Line,
    *,
    total: float | None = None,
    target: float | None = None,
    min_capacity: int | Mapping[str, int] | None = None,
    max_capacity: int | Mapping[str, int] | None = None,
    locked: Iterable[str] | None = None,
    place_cost: float | Mapping[str, float] | None = None,
    max_wip: float | None = None,
    max_scrap: float | None = None,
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
    """The best use of at most `total` places, or the fewest places that reach a `target` throughput.

    With neither, the places that the line has now are shared out anew. With `place_cost`, `total` is
    a budget, and a target is reached at the least cost. `locked` and `fixed` buffers stay as they are, and
    count towards the total. Raises `Infeasible` where the target or a cap cannot be met.
    `margins` and `hours_per_year` give the business case.
    """
    bounds: dict[str, Any] = {"min_capacity": min_capacity, "max_capacity": max_capacity, "locked": locked}
    bounds |= {"place_cost": place_cost, "max_wip": max_wip, "max_scrap": max_scrap}
    problem = BufferProblem(line, bounds)
    if total is not None and target is not None:
        raise refusal("total", "Both total and target are given.", "Give one of the two.")
    if target is None:
        problem.limit_to(problem.present_total() if total is None else checked("total", TOTAL, total))
    else:
        problem.target = checked("target", TARGET, target)
        refuse_unreachable(problem, problem.target)
    problem.asked = {**problem.asked, "total": problem.max_cost, "target": problem.target}
    pricing = pricing_of(line, margins, hours_per_year, demand_per_year, discount_rate, years)
    with (
        working(timeout, executor, progress),
        searching(problem, method, precision, seed, storage, study_name) as search,
    ):
        if problem.target is None:
            plan = advise_on_total(search, problem, best_use(search, problem).upheld())
        else:
            lean = LeanSearch(search, problem, problem.target)
            plan = advise_on_target(lean, lean.run().upheld())
    added = max(plan.details["cost"] - problem.cost(problem.now), 0.0)
    return with_money(plan, pricing, [("Added buffer places", added)] if problem.priced else None)


QUESTION = Question(
    "buffers",
    "Buffers",
    "The best use of a total of buffer places, or the fewest places for a target.",
    allocate_buffers,
    {"total": TOTAL, "target": TARGET, **OPTIONS, "margins": MARGINS, **MONEY_OPTIONS, **SEARCH_OPTIONS},
)
