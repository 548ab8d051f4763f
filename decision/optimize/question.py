"""The arguments of `optimize`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from decision.core.money import MONEY_OPTIONS, pricing_of
from decision.core.options import SEARCH_OPTIONS, TARGET, pairs, parsed, working
from decision.core.products import MARGINS, margins_of
from decision.core.registry import Question
from decision.optimize.answer import Optimum
from decision.optimize.front import trace
from decision.optimize.goals import LIMITS, OBJECTIVE
from decision.optimize.prices import COST
from decision.optimize.problem import OptimizeProblem
from decision.optimize.report import advise
from decision.optimize.solver import Optimizer
from decision.optimize.space import SPACE, variables_of
from decision.search.money import with_money
from decision.search.stages import searching
from evaluators.core.errors import BadValue, Infeasible, refusal, shown
from evaluators.core.results.rendering import cell_text
from evaluators.core.results.report_unit import PER_SLOT
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, checked
from evaluators.evaluation import SEED, Method
from evaluators.registry import model_of

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

BUDGET = Param("Budget", "number", "The most that a design may cost.", low=0)
TRIALS = Param(
    "Trials", "integer", "How many trials to run. By default, as many as it needs.", low=1, high=1e6
)
_SAMPLERS = {"tpe": "TPESampler", "nsga2": "NSGAIISampler", "random": "RandomSampler"}
SAMPLER = Param("Sampler", "choice", "One of Optuna's samplers, in place of ours.", choices=tuple(_SAMPLERS))


def optimize(
    line: Line,
    space: Mapping[Any, Any] | str,
    *,
    cost: Callable[[dict[Any, Any]], float] | Mapping[Any, Any] | None = None,
    budget: float | None = None,
    target: float | None = None,
    objective: str | Sequence[str] | None = None,
    limits: Mapping[str, Any] | None = None,
    margins: Mapping[str, float] | float | None = None,
    hours_per_year: float | None = None,
    demand_per_year: float | None = None,
    discount_rate: float | None = None,
    years: int | None = None,
    sampler: BaseSampler | str | None = None,
    trials: int | None = None,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    storage: str | os.PathLike[str] | None = None,
    study_name: str | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> Optimum:
    """The best values for any keys of the line.

    `space` maps keys, as in `sweep`, to a list, a range or an Optuna distribution. `cost` is a function of the
    chosen values by those keys, or a price for each key. The default `objective` is the most throughput within
    the `budget`, or with a `target` the least cost that reaches it. Several objectives give a Pareto `front`.
    Raises `Infeasible` where no design keeps to the budget, the target and the `limits`.
    """
    variables = variables_of(line, parsed("space", SPACE, space))
    cost = None if cost is None else parsed("cost", COST, cost)
    goals = parsed(
        "objective",
        OBJECTIVE,
        ("throughput" if target is None else "cost") if objective is None else objective,
    )
    bounds = {} if limits is None else parsed("limits", LIMITS, limits)
    bounds |= {} if budget is None else {"cost": checked("budget", BUDGET, budget)}
    bounds |= {} if target is None else {"throughput": checked("target", TARGET, target)}
    if cost is None and ("cost" in goals or budget is not None):
        needs = "A budget" if budget is not None else "The least cost"
        raise refusal(
            "cost",
            f"{needs} needs a cost, and there is none.",
            "Give a cost or prices. A price of 1 counts units.",
        )
    typed = dict(pairs(limits + ";")) if isinstance(limits, str) else limits or {}
    if model_of(line).unit == PER_SLOT and any(re.search(r"[\d.] ?[a-df-z]", str(v)) for v in typed.values()):
        why = "The line counts in slots of unknown length, so a limit cannot carry a unit."
        raise refusal("limits", why, "Enter a plain number of slots or parts, or give the line a slot_time.")
    money = margins_of(line, margins) if "margin" in goals or margins is not None else None
    if "margin" in goals and money is None:
        raise refusal("margins", "The objective is the margin, and no product has one.", "Give margins.")
    problem = OptimizeProblem(line, variables, cost, goals, bounds, money)
    if not problem.affordable(problem.cheapest, problem.budget):
        least = problem.cost(problem.cheapest)
        raise Infeasible(
            f"No design is within the budget of {cell_text(problem.budget, 'money')}. The cheapest costs "
            f"{cell_text(least, 'money')}: {problem.describe(problem.cheapest)}. Raise the budget, or widen the space.",
            least,
        )
    most = None if trials is None else checked("trials", TRIALS, trials)
    chosen = _sampler(sampler, seed)
    problem.asked = {**problem.asked, "sampler": chosen and type(chosen).__name__}
    pricing = pricing_of(line, margins, hours_per_year, demand_per_year, discount_rate, years)
    with (
        working(timeout, executor, progress),
        searching(problem, method, precision, seed, storage, study_name) as search,
    ):
        optimizer = Optimizer(search, problem, chosen, most)
        if len(goals) > 1:
            plan = advise(optimizer, *trace(optimizer))
        else:
            plan = advise(optimizer, optimizer.cheapest() if goals == ("cost",) else optimizer.best(), None)
    if cost is None:
        return with_money(plan, pricing, None)
    return with_money(
        plan, pricing, [("The new values", plan.details["cost"] - _paid_already(problem, cost))]
    )


def _paid_already(problem: OptimizeProblem, cost: Any) -> float:
    """What the present values cost. A function is asked only about designs in the space."""
    if not problem.changes(problem.start):
        return problem.cost(problem.start)
    with suppress(LookupError, TypeError, BadValue):  # A present value may have no price.
        return problem.cost(tuple(problem.now)) if isinstance(cost, Mapping) else 0.0
    return 0.0


def _sampler(given: Any, seed: int) -> BaseSampler | None:
    if given is None:
        return None
    from optuna import samplers

    if isinstance(given, str):
        kind = getattr(samplers, _SAMPLERS[checked("sampler", SAMPLER, given)])
        given = kind(seed=checked("seed", SEED, seed) % 2**32)
    if not isinstance(given, samplers.BaseSampler):
        fix = f"Pass one such as optuna.samplers.TPESampler(seed=0), or name one of: {', '.join(_SAMPLERS)}."
        raise refusal("sampler", f"{shown(given)} is not an Optuna sampler.", fix)
    return given


QUESTION = Question(
    "optimize",
    "Optimize",
    "The best values for any keys: within a budget, for a target, or as a Pareto front.",
    optimize,
    {
        "space": SPACE,
        "cost": COST,
        "budget": BUDGET,
        "target": TARGET,
        "objective": OBJECTIVE,
        "limits": LIMITS,
        "margins": MARGINS,
        **MONEY_OPTIONS,
        "sampler": SAMPLER,
        "trials": TRIALS,
        **SEARCH_OPTIONS,
    },
    sheets=("space", "cost"),
)
