"""The best values in words, with the trials around them or the Pareto front."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from decision.optimize.answer import Optimum
from decision.optimize.goals import label_of_measure, pareto, sign_of, unit_of_measure
from decision.optimize.problem import SHORTFALL, OptimizeProblem
from decision.optimize.solver import Optimizer
from decision.optimize.space import Variable
from decision.search.confirmation import Confirmation
from decision.search.problem import Design
from decision.search.report import recommend
from evaluators.core.results.rendering import cell_text
from evaluators.core.results.report import Chart, Column, Report, Series, Table
from evaluators.core.results.result import Result, unit_of
from evaluators.core.schema.units import counted

_NAMED, _MOST_DRAWN = 5, 300


def advise(optimizer: Optimizer, confirmed: Confirmation, front: Sequence[Design] | None) -> Optimum:
    problem, design, result = optimizer.problem, confirmed.design, confirmed.after.result
    variables = problem.variables
    columns = {
        "key": [variable.label for variable in variables],
        "present": [
            now if isinstance(now, Real | None) else _present_text(v, now)
            for v, now in zip(variables, problem.now, strict=True)
        ],
        "recommended": [
            v.number(s) if v.numbers and isinstance(s, str) else s
            for v, s in zip(variables, design, strict=True)
        ],
    }
    rows = [
        (v.label, _present_text(v, now), v.text(setting))
        for v, now, setting in zip(variables, problem.now, design, strict=True)
    ]
    headers = [Column("Key", "text"), Column("Now", "text"), Column("Recommended", "text")]
    tables = [Table("The best values", headers, rows, summary=front is None and len(rows) <= 8)]
    facts = [("Cost", cell_text(problem.cost(design), "money"))] * problem.priced
    for key in (key for key in problem.measures if key not in (problem.gauged, SHORTFALL)):
        unit = unit_of_measure(key, result)
        now, after = (
            unit(problem.measure(key, measured)) for measured in (confirmed.before, confirmed.after)
        )
        facts.append((label_of_measure(key), f"{now} now, {after} {unit} after"))
    points = None if front is None else [_point(problem, confirmed, other) for other in front]
    if front is None or points is None:
        charts = _trials_chart(optimizer, design, result)
    else:
        tables.insert(0, _front_table(problem, front, points, result))
        charts = _front_charts(problem, front, points, result)
    details = {
        "values": {v.label: v.value(setting) for v, setting in zip(variables, design, strict=True)},
        "cost": problem.cost(design) if problem.priced else None,
        "objective": list(problem.goals),
        "target": problem.wanted,
        "front": points,
    }
    report = Report(
        "Best values", _sentence(problem, confirmed, front), "", facts, tables, charts, _notes(optimizer)
    )
    found = recommend(optimizer.search, confirmed, report, columns, details)
    met = None if problem.wanted is None else confirmed.after.throughput.reaches(problem.wanted)
    if met is False and problem.target is None:
        unit = unit_of(result)
        made = f"the line makes {unit(confirmed.after.throughput)}"
        warning = f"The target of {unit(problem.wanted):g} {unit} is not confirmed: {made}."
        found = replace(found, warnings=(warning, *found.warnings))
    return Optimum(**vars(replace(found, target_met=met)))


def _present_text(variable: Variable, now: Any) -> str:
    if isinstance(now, float):
        return f"{now:.6g}" + " s" * (variable.kind == "duration")
    return "" if now is None else ", ".join(map(str, now)) if isinstance(now, tuple) else str(now)


def _in_words(variable: Variable) -> str:
    where, what, product = variable.place
    key = what.upper() if what in ("mtbf", "mttr") else what.replace("_", " ")
    if where is not None and where.casefold() == key:
        return where
    return f"the {key}" + f" of {where}" * (where is not None) + f" for {product}" * (product is not None)


def _sentence(problem: OptimizeProblem, confirmed: Confirmation, front: Sequence[Design] | None) -> str:
    design, unit = confirmed.design, unit_of(confirmed.after.result)
    changed = {(change.where, change.what, change.product) for change in problem.changes(design)}
    moves = [
        f"{_in_words(v)} to {v.text(s)}"
        for v, s in zip(problem.variables, design, strict=True)
        if v.place in changed
    ]
    if len(moves) > _NAMED:
        moves[_NAMED - 1 :] = [f"{len(moves) - _NAMED + 1} more keys as listed"]
    listed = " and ".join(filter(None, [", ".join(moves[:-1]), *moves[-1:]]))
    price = f", at a cost of {cell_text(problem.cost(design), 'money')}" * problem.priced
    if front is not None:
        goals = " against ".join(
            label_of_measure(goal).lower().replace("wip", "WIP") for goal in problem.goals
        )
        balanced = f"sets {listed}{price}" if moves else "is the present line"
        return f"The front of {goals} has {counted(len(front), 'design')}. The most balanced {balanced}."
    if not moves:
        return "Keep the present values: nothing found beats them."
    if problem.wanted is not None and confirmed.after.throughput.reaches(problem.wanted):
        return f"To reach {unit(problem.wanted):g} {unit}, set {listed}{price}."
    return f"Set {listed}{price}."


def _notes(optimizer: Optimizer) -> list[str]:
    search = optimizer.search
    outcomes = [o for each in search.used.values() for o in search.trials.outcomes(each).values()]
    faults, pruned = [o.fault for o in outcomes if o.fault], sum(o.pruned for o in outcomes)
    notes = [f"{counted(pruned, 'hopeless trial')} ended after a short run."] * bool(pruned)
    return notes + [
        f"{counted(len(faults), 'trial')} could not run. For example: {fault}" for fault in faults[:1]
    ]


def _titled(key: str, result: Result) -> str:
    unit = unit_of_measure(key, result).name
    return label_of_measure(key) + f" ({unit})" * bool(unit)


def _trials_chart(optimizer: Optimizer, chosen: Design, result: Result) -> list[Chart]:
    """The goal against the one key, or against cost. With neither, the trials in order."""
    problem, known = optimizer.problem, optimizer.known()
    designs = [
        d for d, outcome in known.items() if not outcome.fault and problem.affordable(d, problem.budget)
    ]
    if len(designs) < 2:
        return []
    key, only = problem.gauged, problem.variables[0]
    unit, figures = unit_of_measure(key, result), {d: problem.figures(d, known[d]) for d in designs}
    if len(problem.variables) == 1 and only.ordered:
        x, x_label = {d: only.number(d[0]) for d in designs}, only.label + " (s)" * (only.kind == "duration")
    elif problem.priced:
        x, x_label = {d: figures[d]["cost"] for d in designs}, "Cost"
    else:
        x, x_label = {d: float(k) for k, d in enumerate(designs, 1)}, "Trial"
    best = pareto(figures, (key, "cost"))
    drawn = {*designs[:: -(-len(designs) // _MOST_DRAWN)], *best[:_MOST_DRAWN], chosen}
    designs = sorted((d for d in designs if d in drawn), key=x.__getitem__)
    names = [problem.describe(d) for d in designs]

    def series(name: str, role: Any, among: set[Design]) -> list[Series]:
        values = [unit(sign_of(key) * figures[d][key]) if d in among else None for d in designs]
        return [Series(name, values, None, role, names)] * any(value is not None for value in values)

    beyond = {d for d in designs if problem.aim.excess(figures[d])} - {chosen}
    drawing = series("Other trials", "muted", set(designs) - beyond - {chosen})
    drawing += series("Beyond a limit or short of the target", "bad", beyond) + series(
        "Recommended", "good", {chosen}
    )
    title = f"{label_of_measure(key)} in the trials"
    return [
        Chart("scatter", title, [x[d] for d in designs], drawing, x_label, _titled(key, result), summary=True)
    ]


def _point(problem: OptimizeProblem, confirmed: Confirmation, design: Design) -> dict[str, Any]:
    point = {v.label: v.value(setting) for v, setting in zip(problem.variables, design, strict=True)}
    point |= {"cost": problem.cost(design)} if problem.priced else {}
    for key, value in problem.capped(confirmed.lines[design]).items():
        point |= {} if key == SHORTFALL else {key: value.value, f"{key}_half_width": value.half_width}
    return point | {"recommended": design == confirmed.design}


def _front_table(
    problem: OptimizeProblem, front: Sequence[Design], points: Sequence[dict[str, Any]], result: Result
) -> Table:
    headers = [
        Column(_titled(goal, result), "money" if goal == "cost" else "number") for goal in problem.goals
    ]
    headers += [Column(variable.label, "text") for variable in problem.variables]
    rows = [
        (
            *(unit_of_measure(goal, result)(point[goal]) for goal in problem.goals),
            *(variable.text(setting) for variable, setting in zip(problem.variables, design, strict=True)),
            "yes" if point["recommended"] else "",
        )
        for design, point in zip(front, points, strict=True)
    ]
    note = "No other design found is as good in every objective. All are from the fresh run."
    return Table("Pareto front", [*headers, Column("Recommended", "text")], rows, note)


def _front_charts(
    problem: OptimizeProblem, front: Sequence[Design], points: Sequence[dict[str, Any]], result: Result
) -> list[Chart]:
    """The gauged goal against each other one."""
    key = problem.gauged
    charts: list[Chart] = []
    unit = unit_of_measure(key, result)
    for other in sorted((goal for goal in problem.goals if goal != key), key=lambda goal: goal != "cost"):
        pairs = sorted(zip(front, points, strict=True), key=lambda pair: pair[1][other])
        values = [unit(point[key]) for _, point in pairs]
        widths = [unit(point[f"{key}_half_width"]) for _, point in pairs]
        names = [problem.describe(design) for design, _ in pairs]
        chosen = [
            value if point["recommended"] else None for value, (_, point) in zip(values, pairs, strict=True)
        ]
        series = [
            Series("Pareto front", values, widths, None, names),
            Series("Recommended", chosen, None, "good", names, True),
        ]
        x = [unit_of_measure(other, result)(point[other]) for _, point in pairs]
        title = f"Pareto front: {label_of_measure(key)} against {label_of_measure(other)}"
        labels = _titled(other, result), _titled(key, result)
        charts.append(Chart("scatter", title, x, series, *labels, summary=not charts))
    return charts
