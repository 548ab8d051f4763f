"""The plans of all periods as rows of plain data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from decision.capacity.periods import Tranche
from decision.capacity.problem import CapacityProblem
from decision.capacity.solver import PeriodPlan

Record = dict[str, Any]


def overtime_cost(hours: float, tranches: Sequence[Tranche]) -> float | None:
    """With the cheapest hours used first. None if the cost of some that are used is not known.

    >>> overtime_cost(6, [(4, 60), (4, 90)]), overtime_cost(6, [(8, None)]), overtime_cost(0, [(8, None)])
    (420.0, None, 0.0)
    """
    total = 0.0
    for limit, cost in tranches:
        if hours > 1e-9:
            if cost is None:
                return None
            total, hours = total + cost * min(hours, limit), hours - limit
    return total


def load_rows(problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> Iterator[Record]:
    for label, plan in plans.items():
        period, split = plan.period(problem.periods[label]), plan.split
        for line, (name, run) in enumerate(zip(problem.lines, plan.runs, strict=True)):
            available, needed = period.hours[line], float(plan.needed[line])
            yield {
                "period": label,
                "line": name,
                "hours_needed": needed,
                "hours_available": available,
                "load": needed / available if available else None,
                "hours_planned": float(split.hours[line]),
                "overtime": float(split.overtime[line]),
                "overtime_cost": overtime_cost(float(split.overtime[line]), period.overtime[line]),
                "pattern": plan.patterns[line].name if plan.patterns else None,
                "shift_cost": plan.patterns[line].cost if plan.patterns else 0.0,
                "parts": float(split.parts[line].sum()),
                "throughput": run and run.throughput.value,
                "half_width": run and run.throughput.half_width,
                "bottleneck": run and run.bottleneck,
            }


def further_rows(problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> Iterator[Record]:
    """What `meet_demand` would add, for each period that leaves overtime which does not pay."""
    for label, plan in plans.items():
        if plan.fullest is None or problem.margins is None:
            continue
        tranches = problem.periods[label].overtime
        now, fullest = (
            list(map(overtime_cost, split.overtime.tolist(), tranches))
            for split in (plan.split, plan.fullest)
        )
        cost = sum(filter(None, fullest)) - sum(filter(None, now))
        gained = plan.split.shortfall - plan.fullest.shortfall
        yield {
            "period": label,
            "overtime": float(plan.fullest.overtime.sum() - plan.split.overtime.sum()),
            "overtime_cost": None if None in (*now, *fullest) else cost,
            "outlay": plan.further_outlay,
            "parts": float(gained.sum()),
            "margin": float(((plan.fullest.parts - plan.split.parts) * problem.margins).sum()),
        }


def production_rows(problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> Iterator[Record]:
    for label, plan in plans.items():
        by_line = zip(
            problem.lines, problem.slots, plan.split.parts.tolist(), plan.split.mixes.tolist(), strict=True
        )
        for name, slots, amounts, shares in by_line:
            for product, slot, parts, share in zip(problem.products, slots, amounts, shares, strict=True):
                if slot >= 0:
                    yield {"period": label, "line": name, "product": product, "parts": parts, "share": share}


def with_parts(load: Sequence[Record], production: Sequence[Record], products: Sequence[str]) -> list[Record]:
    """The load rows, with a column for the parts of each product."""
    rows = {(row["period"], row["line"]): row | {f"parts_{name}": 0.0 for name in products} for row in load}
    for row in production:
        rows[row["period"], row["line"]][f"parts_{row['product']}"] = row["parts"]
    return list(rows.values())


def stock_rows(problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> Iterator[Record]:
    if (store := problem.store) is None:
        return
    opening = store.opening
    for label, plan in plans.items():
        assert plan.stock is not None
        for index, product in enumerate(problem.products):
            yield {
                "period": label,
                "product": product,
                "opening": opening[index],
                "made": float(plan.split.parts[:, index].sum()),
                "delivered": problem.periods[label].demand[index] - float(plan.split.shortfall[index]),
                "stock": float(plan.stock[index]),
                "holding_cost": float(plan.stock[index]) * store.holding_cost[index],
            }
        opening = tuple(plan.stock.tolist())


def shortfall_rows(problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> Iterator[Record]:
    for label, plan in plans.items():
        for index, product in enumerate(problem.products):
            made, missing = float(plan.split.parts[:, index].sum()), float(plan.split.shortfall[index])
            yield {
                "period": label,
                "product": product,
                "demand": made if problem.by_mix else problem.periods[label].demand[index],
                "made": made,
                "shortfall": missing,
                "lost_margin": problem.margins and missing * min(own[index] for own in problem.margins),
            }
