"""The best policy in words, beside each other policy at its best."""

from __future__ import annotations

from typing import Any

from decision.policy.problem import ORDERED, PolicyProblem
from decision.search.answer import Recommendation
from decision.search.confirmation import Candidate, Confirmation
from decision.search.report import recommend
from decision.search.stages import Search
from evaluators.core.results.report import Chart, Column, Report, Series, Table
from evaluators.core.results.result import unit_of

_MEANING = {"wip": " (the fullest buffer first)", "cyclic": " (each product in turn)"}


def _each_at_its_best(problem: PolicyProblem, confirmed: Confirmation) -> list[Candidate]:
    """One candidate for each policy, the recommended one first."""
    candidates: dict[str, Candidate] = {}
    for candidate in sorted(
        confirmed.candidates.values(), key=lambda e: (e.design != confirmed.design, -e.value.value)
    ):
        candidates.setdefault(problem.policy(candidate.design), candidate)
    return list(candidates.values())


def advise(search: Search, problem: PolicyProblem, confirmed: Confirmation) -> Recommendation:
    candidates = _each_at_its_best(problem, confirmed)
    best, unit = confirmed.design, unit_of(confirmed.after.result)
    chosen, title = candidates[0], "Each policy at its best" + " so far" * bool(search.stopped)
    columns: dict[str, list[Any]] = {
        "policy": [problem.policy(candidate.design) for candidate in candidates],
        "setting": [problem.describe(candidate.design) for candidate in candidates],
        "throughput": [candidate.value.value for candidate in candidates],
        "against_chosen": [(candidate.value - chosen.value).value for candidate in candidates],
        "half_width": [(candidate.value - chosen.value).half_width for candidate in candidates],
        "wip": [candidate.measured.result.total_wip for candidate in candidates],
    }
    headers = [Column("Policy", "text"), Column("Best setting", "text"), unit.column("Throughput")]
    headers += [Column("Against the chosen", rate=True), Column("± 95%", rate=True), Column("WIP")]
    capacities = {store.name: places for store, places in zip(problem.stores, best, strict=False)}
    if best == problem.present:
        advice = f"Keep the policy {problem.rule(best)}: nothing found beats the present line."
    else:
        places = ", ".join(f"{count} in {name}" for name, count in capacities.items())
        resized = f", with places {places}" * (best[: problem.count] != problem.now)
        advice = f"Use the policy {problem.rule(best)}{_MEANING.get(problem.policy(best), '')}{resized}."
    bars = Series("Throughput", columns["throughput"], [c.value.half_width for c in candidates], "good")
    chart = Chart("bar", title, [problem.rule(c.design) for c in candidates], [bars], y_label=unit.name)
    rows = list(zip(*columns.values(), strict=True))
    details = {
        "policy": problem.policy(best),
        "order": problem.names(best) if problem.policy(best) == ORDERED else None,
        "capacities": capacities,
        "policies": [dict(zip(columns, row, strict=True)) for row in rows],
    }
    table = unit.table(Table(title, headers, rows, summary=True))
    report = Report("Policy", advice, "", tables=[table], charts=[unit.chart(chart)])
    return recommend(search, confirmed, report, columns, details)
