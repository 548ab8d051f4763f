"""Measured scenarios as the answer of `what_if`, in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from decision.comparison.odds import DataComparison, odds_tables
from decision.comparison.paired_runs import COMPARED_BY, COMPARED_IN_PLAIN_WORDS, method_of
from decision.comparison.uncertain import Measured, UncertainValue
from decision.core.money import Pricing, figures_of
from decision.what_if.answer import WhatIf
from decision.what_if.money import cases_of, with_cases
from evaluators.core.results.report import Advice, Chart, Column, Report, Series, Table
from evaluators.core.results.report_unit import PER_SLOT
from evaluators.core.results.result import Result, measure_text, unit_of, with_interval
from evaluators.core.schema.change import Change
from evaluators.core.schema.units import counted, format_number


def answer_of(
    present: Measured,
    after: Mapping[str, Measured],
    changes: Mapping[str, Sequence[Change]],
    pricing: Pricing,
    costs: Mapping[str, float],
) -> WhatIf:
    locks = {name: str(item.deadlock) for name, item in after.items() if item.deadlock}
    comparison = DataComparison(present, shorter=2)
    odds = {
        name: comparison.odds(item, (present.throughput, item.throughput))
        for name, item in after.items()
        if name not in locks
    }
    before, results = comparison.before, {name: each.after for name, each in odds.items()}
    gains = {name: after[name].throughput - present.throughput for name in results}
    unit, measured = unit_of(before), [present, *after.values()]
    method, cut = method_of(measured), any(item.cut for item in measured)
    cases = cases_of(pricing, costs, before, odds)
    rows: dict[str, dict[str, Any]] = {}
    for name, item in after.items():
        result, gain = results.get(name), gains.get(name)
        rows[name] = {
            "scenario": name,
            "throughput": result and result.throughput,
            "gain": gain and gain.value,
            "gain_half_width": gain and gain.half_width,
            "wip": result and result.total_wip,
            "scrap": result and result.scrap,
            "lead_time": result and result.lead_time,
            "method": item.result.method,
        }
    columns = [
        unit.column("Throughput"),
        Column("Gain", rate=True),
        Column("± 95%", rate=True),
        Column("WIP"),
    ]
    columns += [unit.column("Scrap"), Column(f"Lead time ({'slots' if before.unit == PER_SLOT else 's'})")]
    scenario, now = Column("Scenario", "text"), [before.total_wip, before.scrap, before.lead_time]
    cells: list[list[Any]] = [["Present line", before.throughput, None, None, *now, None]]
    for name, row in rows.items():
        cells.append([*list(row.values())[:-1], "locks" if name in locks else _verdict(gains[name], before)])
        row["error"] = locks.get(name)
        row |= {key: getattr(odds.get(name), key, None) for key in ("chance_of_gain", "gain_data_interval")}
        row |= figures_of(cases.get(name))
    spelt = [(name, "; ".join(map(str, own))) for name, own in changes.items()]
    gains = dict(sorted(gains.items(), key=lambda item: -item[1].value))
    top = list(gains)[:30]
    bars = Series(
        "Gain", [gains[name].value for name in top], [gains[name].half_width for name in top], "good"
    )
    sure = [text for name in top[:1] for text in odds[name].sentences(unit, f'the gain of "{name}"')]
    report = Report(
        title="What if",
        headline=_headline(before, results, gains, cut) if gains else "Every scenario locks the line.",
        method=f"{before.model} model, compared by {COMPARED_BY[method]}.",
        facts=[("Throughput now", measure_text(before, "throughput"))],
        tables=[
            unit.table(Table("Scenarios", [scenario, *columns, Column("Verdict", "text")], cells)),
            Table("Changes", [scenario, Column("Changes", "text")], spelt),
            *odds_tables(odds, unit),
        ],
        charts=[
            unit.chart(
                Chart("tornado", "What each scenario gains", top, [bars], y_label=unit.name, summary=True)
            )
        ],
        advice=[
            Advice(name, f"+{format_number(unit(gain.value))} {unit}")
            for name, gain in gains.items()
            if _verdict(gain, before) == "better"
        ],
        certainty=[f"The gains are from {COMPARED_IN_PLAIN_WORDS[method]}.", *sure],
    )
    warnings = ["The time limit shortened the runs, so the gains are rough."] * cut + list(before.warnings)
    for name, result in results.items():
        warnings += [f"{name}: {warning}" for warning in result.warnings if warning not in before.warnings]
    warnings += [f"{name}: {why}" for name, why in locks.items()]
    scenarios = [{**row, "changes": changes[name], "result": results.get(name)} for name, row in rows.items()]
    return WhatIf(
        before,
        results,
        method,
        "time limit" if cut else None,
        warnings=(*warnings, *pricing.warnings),
        _described=with_cases(report, cases),
        _table=list(rows.values()),
        _more={"unit": before.unit, "scenarios": scenarios},
    )


def _verdict(gain: UncertainValue, before: Result) -> str:
    if abs(gain.value) <= gain.half_width + 1e-9 * before.throughput:
        return "no clear change"
    return "better" if gain.value > 0 else "worse"


def _headline(
    before: Result, results: Mapping[str, Result], gains: Mapping[str, UncertainValue], cut: bool
) -> str:
    """`gains` has the largest first. A smaller one may be clear where that is lost in its noise."""
    unit, first = unit_of(before), next(iter(gains))
    best = next((name for name, gain in gains.items() if _verdict(gain, before) == "better"), None)
    if best is None:
        none = "has been shown so far to beat" if cut else "beats"
        return f'No scenario {none} the present line. The best, "{first}", gives {unit(gains[first]).signed()} {unit}.'
    gain = gains[best]
    tied = [f'"{name}"' for name in gains if name != best and (gain - gains[name]).low <= 1e-9 * gain.value]
    most = f" most of the {counted(len(gains), 'scenario')}:" * (len(gains) > 1 and best == first)
    ties = f" It ties with {', '.join(tied[:3])} within the noise." * bool(tied)
    return f'"{best}" gains{most} {unit(gain)} {unit}, to {with_interval(unit(results[best].throughput), 0)}.{ties}'
