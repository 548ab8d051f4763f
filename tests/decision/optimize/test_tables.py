"""`optimize` against optima that were found by enumeration."""

import pytest

import linewise as lw
from decision.comparison.paired_runs import Evaluator, compare
from tests import reference
from tests.decision.optimize.tables import best_line, question


@reference.each([*reference.cases("network_decisions"), *reference.cases("decisions")])
def test_the_default_sampler_comes_within_three_in_a_thousand(case):
    line, space, options = question(case)
    plan = lw.optimize(line, space, **options)
    ours, best = compare([plan.line, best_line(case)], Evaluator("auto", seed=99, precision=0.001))
    assert ours.throughput.value >= 0.997 * best.throughput.value
    assert plan.after.throughput == pytest.approx(case["best"]["throughput"], rel=0.006)
    if "target" in options:
        assert plan.target_met
        assert plan.details["cost"] == case["best"]["total"]
    if "budget" in options:
        assert plan.details["cost"] <= options["budget"]
