"""A recommendation's odds, given the stop data."""

from __future__ import annotations

from dataclasses import replace

from decision.comparison.odds import DataComparison
from decision.core.answer import amended
from decision.search.answer import Recommendation
from decision.search.confirmation import Confirmation
from evaluators.core.results.answer import report_of
from evaluators.core.results.certainty import chance_text


def with_odds(plan: Recommendation, confirmed: Confirmation) -> Recommendation:
    """The gain has odds where it is in parts or money. The data bear on a lead time in other ways."""
    objective, goal = confirmed.problem.objective, plan.details.get("target")
    values = objective.of(confirmed.before), objective.of(confirmed.after)
    made = confirmed.after.throughput if confirmed.problem.target is None else confirmed.worst
    comparison = DataComparison(confirmed.before)
    odds = comparison.odds(
        confirmed.after,
        values if objective.label in ("Throughput", "Margin") else None,
        None if goal is None else (made, goal),
    )
    report, sentences = report_of(plan), list(odds.sentences(objective.report_unit(plan.after)))
    chances = {
        "Chance of a gain": odds.chance_of_gain if plan.changes else None,
        "Chance of the target": odds.chance_of_target,
    }
    facts = [(label, chance_text(chance)) for label, chance in chances.items() if chance is not None]
    report = replace(
        report,
        facts=[*report.facts, *facts],
        notes=[*report.notes, *sentences[: len(facts)]],
        certainty=[*report.certainty, *sentences],
    )
    return amended(plan, report, {}, before=comparison.before, **vars(odds))
