"""Each scenario's business case."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from decision.comparison.odds import Odds
from decision.core.action import COST
from decision.core.money import Pricing, assumptions_of, figures_of, priced, with_case
from decision.core.options import by_name, check_names, parsed
from evaluators.core.results.business_case import BusinessCase
from evaluators.core.results.report import Column, Report, Table
from evaluators.core.results.result import Result

SCENARIO_COST = by_name(
    replace(COST, doc='What a scenario costs: one value, or by name as in "Rack=9000; Kit=7000".')
)
_COLUMNS = {
    "investment": Column("Cost", "money"),
    "yearly_gain": Column("Gain a year", "money"),
    "hours_saved": Column("Hours saved a year"),
    "payback_months": Column("Payback (months)"),
    "npv": Column("Net present value", "money"),
}


def costs_of(cost: Any, names: Sequence[str]) -> dict[str, float]:
    given = {} if cost is None else parsed("cost", SCENARIO_COST, cost)
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    check_names("cost", given, names, "scenario")
    return dict(given)


def cases_of(
    pricing: Pricing, costs: Mapping[str, float], before: Result, odds: Mapping[str, Odds]
) -> dict[str, BusinessCase | None]:
    return {
        name: pricing.case(
            name, [(name, costs[name])] if name in costs else [], before, own.after, own.gain_data_interval
        )
        for name, own in odds.items()
    }


def with_cases(report: Report, cases: Mapping[str, BusinessCase | None]) -> Report:
    known = {name: case for name, case in cases.items() if case}
    if not known:
        return report
    figures = {name: figures_of(case) for name, case in known.items()}
    keys = [key for key in _COLUMNS if any(own[key] for own in figures.values())]
    rows = [(name, *(own[key] for key in keys)) for name, own in figures.items()]
    note = assumptions_of(next(iter(known.values())).economics)
    table = Table(
        "Money", [Column("Scenario", "text"), *(_COLUMNS[key] for key in keys)], rows, note, summary=True
    )
    return replace(
        report,
        tables=[report.tables[0], table, *report.tables[1:]],
        advice=[with_case(row, case) if (case := priced(known[row.what])) else row for row in report.advice],
        cases=list(filter(priced, known.values())),
    )
