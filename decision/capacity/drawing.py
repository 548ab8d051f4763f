"""A capacity plan's tables and charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from decision.capacity.problem import CapacityProblem
from decision.capacity.records import Record
from decision.capacity.solver import PeriodPlan
from evaluators.core.results.report import Cell, Chart, Column, Series, Table
from evaluators.core.results.report_unit import PER_HOUR, ReportUnit, report_unit

_LOAD_COLUMNS = {
    "period": Column("Period", "text"),
    "line": Column("Line", "text"),
    "pattern": Column("Shifts", "text"),
    "hours_needed": Column("Needed (h)"),
    "hours_available": Column("Available (h)"),
    "load": Column("Load", "percent"),
    "overtime": Column("Overtime (h)"),
    "throughput": Column("Throughput", rate=True),
    "half_width": Column("± 95%", rate=True),
    "bottleneck": Column("Bottleneck", "text"),
}
_SHORTFALL_COLUMNS = {
    "period": Column("Period", "text"),
    "product": Column("Product", "text"),
    "demand": Column("Demand", "integer"),
    "made": Column("Made", "integer"),
    "shortfall": Column("Shortfall"),
    "lost_margin": Column("Lost margin", "money"),
}
_STOCK_COLUMNS = {
    "period": Column("Period", "text"),
    "product": Column("Product", "text"),
    "opening": Column("At the start", "integer"),
    "made": Column("Made", "integer"),
    "delivered": Column("Delivered", "integer"),
    "stock": Column("At the end", "integer"),
    "holding_cost": Column("Holding cost", "money"),
}
_FURTHER_COLUMNS = {
    "period": Column("Period", "text"),
    "overtime": Column("More overtime (h)"),
    "overtime_cost": Column("Its cost", "money"),
    "outlay": Column("More stock and shifts", "money"),
    "parts": Column("More parts"),
    "margin": Column("Their margin", "money"),
}


def _table(title: str, columns: Mapping[str, Column], rows: Sequence[Record], note: str = "") -> Table:
    """Without the columns that are empty or zero throughout."""
    keys = [key for key in columns if any(row[key] for row in rows)]
    return Table(title, [columns[key] for key in keys], [[row[key] for key in keys] for row in rows], note)


def shared_unit(problem: CapacityProblem) -> ReportUnit:
    """The unit that the lines choose for reports, unless they choose different ones."""
    units = {report_unit(line) for line in problem.lines.values() if line.report_unit}
    return units.pop() if len(units) == 1 else ReportUnit(PER_HOUR)


def tables_of(
    problem: CapacityProblem,
    plans: Mapping[str, PeriodPlan],
    load: Sequence[Record],
    shortfall: Sequence[Record],
    further: Sequence[Record],
    stock: Sequence[Record],
) -> list[Table]:
    made: list[list[Cell]] = [
        [label, name, *(value or None for value in amounts.tolist())]
        for label, plan in plans.items()
        for name, amounts in zip(
            problem.lines, plan.split.mixes if problem.by_mix else plan.split.parts, strict=True
        )
    ]
    headers = [Column("Period", "text"), Column("Line", "text")]
    headers += [Column(name, "percent" if problem.by_mix else "integer") for name in problem.products]
    title = "Each line's mix" if problem.by_mix else "What each line makes"
    note = "Needed hours are those for the whole demand." * (not problem.by_mix)
    unit = shared_unit(problem)
    hours = _table(
        "Hours", _LOAD_COLUMNS | {"throughput": Column(unit.name.capitalize(), rate=True)}, load, note
    )
    tables = [Table(title, headers, made, summary=len(made) <= 8), unit.table(hours)]
    if len(plans) > 1 and not problem.by_mix:
        tables.insert(0, _periods_table(plans, load))
    if missing := [row for row in shortfall if row["shortfall"]]:
        tables.append(_table("Shortfall", _SHORTFALL_COLUMNS, missing))
    if any(row["opening"] or row["stock"] for row in stock):
        tables.append(_table("Stock", _STOCK_COLUMNS, stock))
    if further:
        what = "What" if any(row["outlay"] for row in further) else "Overtime that"
        tables.append(_table(f"{what} does not pay", _FURTHER_COLUMNS, further))
    return tables


def _periods_table(plans: Mapping[str, PeriodPlan], load: Sequence[Record]) -> Table:
    rows: list[list[Cell]] = []
    lines = len(load) // len(plans)
    for at, (label, plan) in enumerate(plans.items()):
        own = load[at * lines : (at + 1) * lines]
        working = [row for row in own if row["bottleneck"]]
        tightest = max(
            working, key=lambda row: (round(row["load"] or 0.0, 4), row["hours_needed"]), default=None
        )
        hours = [sum(row[key] for row in own) for key in ("hours_needed", "hours_available", "overtime")]
        where = tightest and (f"{tightest['line']}: " if lines > 1 else "") + tightest["bottleneck"]
        rows.append([label, *hours, float(plan.split.shortfall.sum()), where or None])
    headers = [_LOAD_COLUMNS[key] for key in ("period", "hours_needed", "hours_available", "overtime")]
    headers += [Column("Shortfall", "integer"), Column("Bottleneck", "text")]
    if any(plan.stock is not None and plan.stock.any() for plan in plans.values()):
        headers.insert(-2, Column("Stock", "integer"))
        for row, plan in zip(rows, plans.values(), strict=True):
            row.insert(-2, 0.0 if plan.stock is None else float(plan.stock.sum()))
    note = "The bottleneck is that of the most loaded line." * (lines > 1)
    return Table("Periods", headers, rows, note, summary=len(rows) <= 12)


def charts_of(
    problem: CapacityProblem, plans: Mapping[str, PeriodPlan], load: Sequence[Record]
) -> list[Chart]:
    lines, labels = list(problem.lines), list(plans)
    totals = np.sum([plan.split.parts for plan in plans.values()], axis=0)
    by_product = [Series(name, totals[:, at].tolist()) for at, name in enumerate(problem.products)]
    made = Chart(
        "stacked", "What each line makes in all", lines, by_product, y_label="Good parts", summary=True
    )
    charts = [_load_chart(lines, labels, load), made]
    stock = np.array([plan.stock for plan in plans.values() if plan.stock is not None])
    if stock.any():
        held = [
            Series(name, own.tolist())
            for name, own in zip(problem.products, stock.T, strict=True)
            if own.any()
        ]
        charts.insert(
            1, Chart("stacked", "Stock at each period's end", labels, held, "Period", "Parts", summary=True)
        )
    missing = [
        Series(name, values)
        for at, name in enumerate(problem.products)
        if any(values := [float(plan.split.shortfall[at]) for plan in plans.values()])
    ]
    if missing:
        charts.append(Chart("stacked", "Shortfall", labels, missing, x_label="Period", y_label="Parts"))
    return charts


def _load_chart(lines: Sequence[str], labels: Sequence[str], load: Sequence[Record]) -> Chart:
    if len(labels) == 1:
        bars = [
            Series("Needed", [row["hours_needed"] for row in load]),
            Series("Available", [row["hours_available"] for row in load], role="muted"),
        ]
        return Chart("bar", "Load", lines, bars, y_label="Hours", summary=True)
    curves = [Series(name, [row["load"] for row in load[at :: len(lines)]]) for at, name in enumerate(lines)]
    curves.append(Series("Available", [1.0] * len(labels), role="limit"))
    y_label = "Hours needed over hours available"
    return Chart("line", "Load", labels, curves, "Period", y_label, y_percent=True, summary=True)
