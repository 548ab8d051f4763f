"""A buffer plan in words."""

from __future__ import annotations

import math

import numpy as np

from decision.buffers.problem import BufferProblem
from decision.buffers.solver import LeanSearch
from decision.search.answer import Recommendation
from decision.search.confirmation import Confirmation
from decision.search.problem import Design
from decision.search.report import recommend
from decision.search.stages import Search
from evaluators.core import limits
from evaluators.core.results.report import Chart, Column, Report, Series, Table
from evaluators.core.results.result import unit_of, values_of
from evaluators.core.schema.line import buffer_ends, station_names
from evaluators.core.schema.params import plain
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import format_number


def advise_on_total(search: Search, problem: BufferProblem, confirmed: Confirmation) -> Recommendation:
    design, budget, notes = confirmed.design, problem.max_cost, []
    spent = problem.cost(design)
    if search.stopped and confirmed.breaches():
        advice = f"The nearest found to the caps takes {_plan(problem, design)}."
    elif design == problem.now:
        found = "found so far" if search.stopped else "found"
        advice = f"Keep the buffers as they are: nothing {found} within {problem.amount(budget)} beats them."
    else:
        advice = f"Use {_plan(problem, design)}."
    unspent = budget - spent >= min(price or math.inf for price in problem.prices)
    if unspent and design != problem.now and not search.stopped:
        left = problem.amount(budget - spent)
        notes.append(f"That leaves {left} unspent: more would gain nothing within the bounds.")
    return _recommend(search, problem, confirmed, advice, notes)


def advise_on_target(lean: LeanSearch, confirmed: Confirmation) -> Recommendation:
    search, problem, target, design, notes = lean.search, lean.problem, lean.target, confirmed.design, []
    unit = unit_of(confirmed.after.result)
    goal = f"{unit(target):g} {unit}"
    if not confirmed.meets(target) or (search.stopped and confirmed.breaches()):
        advice = f"The nearest found to {goal} takes {_plan(problem, design)}."
    elif design == problem.now:
        advice = f"Keep the buffers as they are: they reach {goal}, and nothing smaller was shown to."
    elif search.stopped:
        advice = f"The least found that reaches {goal} takes {_plan(problem, design)}."
    else:
        advice = f"Reaching {goal} takes {_plan(problem, design)}."
    if confirmed.set_aside is None and (less := lean.runner_up(design)):
        notes.append(
            f"The best found with {problem.amount(problem.cost(less.design))} makes {unit(less.value)}, "
            f"which {'falls short' if less.value.high < target else 'is not safely on target'}."
        )
    return _recommend(search, problem, confirmed, advice, notes)


def _plan(problem: BufferProblem, design: Design) -> str:
    sizes = ", ".join(f"{places} in {name}" for name, places in zip(problem.space, design, strict=True))
    if design == problem.now:
        sizes = "the buffers as they are"
    elif len(design) > 12:
        sizes = f"{len(problem.changes(design))} of the {len(design)} buffers change, as the table shows"
    return f"{problem.amount(problem.cost(design))}: {sizes}"


def _recommend(
    search: Search, problem: BufferProblem, confirmed: Confirmation, advice: str, notes: list[str]
) -> Recommendation:
    names, line, design = list(problem.space), problem.base, confirmed.design
    ends = dict(zip(names_of(line, "buffers"), buffer_ends(line), strict=True))
    upstream = {name: station_names(line)[source] for name, (source, _) in ends.items()}
    inner = [at for at, (_, target) in enumerate(ends.values()) if target is not None]
    wip = [
        np.ravel(np.asarray(values_of(item.result)["wip"])[inner]).tolist()
        for item in (confirmed.before, confirmed.after)
    ]
    columns = {
        "buffer": names,
        "after_station": [upstream[store.buffer] for store in problem.stores],
        "present": [int(places) for places in problem.now],
        "recommended": [int(places) for places in design],
        "wip_present": wip[0],
        "wip_recommended": wip[1],
    }
    shown = {**columns, "present": plain(problem.now), "recommended": plain(design)}
    headers = [Column("Buffer", "text"), Column("After", "text"), Column("Now", "integer")]
    headers += [Column("Recommended", "integer"), Column("WIP now"), Column("WIP after")]
    table = Table("Buffer plan", headers, list(zip(*shown.values(), strict=True)))
    now = [None if places >= limits.CAPACITY else places for places in problem.now]
    bars = [Series("Now", now, role="muted"), Series("Recommended", design, role="good")]
    chart = Chart("bar", "Places in each buffer", names, bars, y_label="Places", summary=True)
    facts, cost = [("Places", f"{sum(problem.now):,} now, {sum(design):,} after")], problem.cost(design)
    if problem.priced:
        facts.append(("Cost", f"{format_number(problem.cost(problem.now))} now, {format_number(cost)} after"))
    facts.append(("Waiting parts", f"{format_number(sum(wip[0]))} now, {format_number(sum(wip[1]))} after"))
    capacities = dict(zip(names, design, strict=True))
    details = {"capacities": capacities, "total": sum(design), "cost": cost, "target": problem.target}
    report = Report("Buffers", advice, "", facts, [table], [chart], notes)
    return recommend(search, confirmed, report, columns, details)
