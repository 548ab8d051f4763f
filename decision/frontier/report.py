"""The points of a frontier as its answer, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from decision.comparison.paired_runs import COMPARED_BY, method_of, warnings_of
from decision.comparison.uncertain import Measured
from decision.frontier.answer import Frontier
from decision.frontier.problem import FrontierProblem
from decision.search.problem import Design
from decision.search.report import STOPPED, searched_with
from decision.search.stages import Search
from evaluators.core.results.report import Chart, Column, Report, Series, Table
from evaluators.core.results.result import measure_text, unit_of, with_interval
from evaluators.core.schema.units import counted
from evaluators.registry import model_of

_MOST_OF_THE_GAIN = 0.9


def answer_of(
    search: Search,
    problem: FrontierProblem,
    before: Measured,
    points: Mapping[float, tuple[Design, Measured]],
) -> Frontier:
    designs, measured = zip(*points.values(), strict=True)
    results = {int(t) if t == int(t) else t: m.result for t, m in zip(points, measured, strict=True)}
    unit, method = unit_of(before.result), method_of([before, *measured])
    ceiling = model_of(problem.base).ceiling()
    rows: list[dict[str, Any]] = [
        {
            "total": total,
            "used": problem.cost(design),
            "throughput": result.throughput,
            "half_width": result.half_width.get("throughput", 0.0),
            "wip": result.total_wip,
            "scrap": result.scrap,
        }
        for (total, result), design in zip(results.items(), designs, strict=True)
    ]
    space, pairs = "Cost" if problem.priced else "Places", list(zip(rows, designs, strict=True))
    shown = [row | {key: unit(row[key]) for key in ("throughput", "half_width", "scrap")} for row in rows]
    labels = [f"{space} allowed", f"{space} used", f"Throughput ({unit})", "± 95%", "WIP", f"Scrap ({unit})"]
    columns = [*map(Column, labels), Column(f"Capacities ({', '.join(problem.space)})", "text")]
    cells = [[*row.values(), problem.describe(design)] for row, design in zip(shown, designs, strict=True)]
    made, errors, wip = ([row[key] for row in shown] for key in ("throughput", "half_width", "wip"))
    curves = [
        Series("Best buffers", made, errors, "good"),
        Series("Upper bound", [unit(ceiling)] * len(rows), role="limit"),
    ]
    now = f"{measure_text(before.result, 'throughput')} with {problem.amount(problem.cost(problem.now))}"
    report = Report(
        title="Buffer frontier",
        headline=_headline(problem, shown, unit.name, bool(search.stopped)),
        method=f"{before.result.model} model; {searched_with(search)}. Measured afresh by {COMPARED_BY[method]}.",
        facts=[("Throughput now", now)],
        tables=[Table("Frontier", columns, cells)],
        charts=[
            Chart(
                "line",
                "Throughput against buffer space",
                list(results),
                curves,
                space,
                unit.name,
                summary=True,
            ),
            Chart("scatter", "Throughput against WIP", wip, curves[:1], "Waiting parts", unit.name),
        ],
    )
    stopped = [STOPPED[search.stopped]] if search.stopped else []
    if min(points) > problem.totals[0]:
        stopped.append(f"With less than {problem.amount(min(points))}, every design that was tried locks.")
    headers = [f"{name} capacity" if name in rows[0] else name for name in problem.space]
    listed = [row | {"capacities": dict(zip(problem.space, design, strict=True))} for row, design in pairs]
    return Frontier(
        before.result,
        results,
        method,
        search.stopped,
        search.trials.study,
        search.trial_objective(),
        warnings=(*stopped, *search.warnings, *search.outdated(), *warnings_of(measured)[:3]),
        _described=report,
        _table=[row | dict(zip(headers, design, strict=True)) for row, design in pairs],
        _more={"unit": before.result.unit, "points": listed, "ceiling": ceiling},
    )


def _headline(problem: FrontierProblem, rows: Sequence[Mapping[str, Any]], unit: str, stopped: bool) -> str:
    amount, first, best = problem.amount, rows[0], max(rows, key=lambda row: row["throughput"])
    start, gain = with_interval(first["throughput"], 0), best["throughput"] - first["throughput"]
    flat = gain <= first["half_width"] + 1e-9 * first["throughput"]
    if stopped:
        rise = f", and {with_interval(best['throughput'], best['half_width'])} with {amount(best['used'])}"
        return (
            f"The search stopped early, with {len(rows)} of {counted(len(problem.totals), 'total')} tried. "
            f"So far the line makes {with_interval(first['throughput'], first['half_width'])} {unit} "
            f"with {amount(first['used'])}{rise * (not flat)}."
        )
    if flat:
        return f"More buffer space gains nothing: the line makes {start} {unit} with {amount(first['used'])}."
    knee = next(row for row in rows if row["throughput"] >= first["throughput"] + _MOST_OF_THE_GAIN * gain)
    return (
        f"Throughput rises from {start} {unit} with {amount(first['used'])} to "
        f"{with_interval(best['throughput'], 0)} with {amount(best['used'])}. "
        f"{_MOST_OF_THE_GAIN:.0%} of that gain comes with {amount(knee['used'])}."
    )
