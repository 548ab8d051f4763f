"""A recommendation's business case."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from decision.core.answer import amended
from decision.core.money import Pricing, assumptions_of, facts_of, figures_of, priced, with_case
from decision.search.answer import Recommendation
from evaluators.core.results.answer import report_of
from evaluators.core.results.rendering import cell_text

R = TypeVar("R", bound=Recommendation)

_PRICE = re.compile(
    r"(?<=action) for [\d,.]+(?=:)|(?<=actions) for [\d,.]+(?=:)|, at a cost of [-\d,.]+(?=\.$)"
)
"""The summary's column has the cost, and follows a manager's changes to it."""


def with_money(plan: R, pricing: Pricing, costs: Sequence[tuple[str, float]] | None) -> R:
    """`costs` are what is paid on top of the present line. None where nothing has a price."""
    report = report_of(plan)
    paid = [] if costs is None else list(costs) or [(report.title, 0.0)]
    in_parts = plan.gain_data_interval if plan.unit == plan.after.unit else None
    case = pricing.case(report.title, paid, plan.before, plan.after, in_parts)
    if case and plan.changes:
        facts = dict(report.facts) | dict(facts_of(case))
        report = replace(report, facts=list(facts.items()))
    if case and plan.changes and priced(case):
        notes = [note for note in report.notes if not note.startswith("Payback assumes")]
        advice = [with_case(replace(row, what=_unpriced(row.what)), case) for row in report.advice]
        report = replace(report, notes=[*notes, assumptions_of(case.economics)], advice=advice, cases=[case])
    elif paid:
        extra = cell_text(sum(amount for _, amount in paid), "money")
        report = replace(
            report, advice=[replace(r, what=_unpriced(r.what), cost=extra) for r in report.advice]
        )
    figures = figures_of(case)
    return amended(
        plan,
        report,
        figures,
        details={**plan.details, **figures},
        warnings=(*plan.warnings, *pricing.warnings),
    )


def _unpriced(sentence: str) -> str:
    """
    >>> _unpriced("Take 2 actions for 9,000: Rack; Kit."), _unpriced("Use a cost of 9,000: 4 in B1.")
    ('Take 2 actions: Rack; Kit.', 'Use these places: 4 in B1.')
    """
    return re.sub(r"a cost of [\d,.]+(?=:)", "these places", _PRICE.sub("", sentence, count=1), count=1)
