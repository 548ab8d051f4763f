"""The claims of the Line MA study's README."""

import pytest

import linewise as lw
from case_studies import folder_of
from case_studies.line_ma import study
from case_studies.line_ma.build_orders import SEQUENCES
from tests import reference

WORKBOOK = folder_of("line-ma") / "line_ma.xlsx"


@pytest.fixture(scope="module")
def answers():
    return study.answers(WORKBOOK)


def test_the_workbook_holds_the_papers_line():
    papers = lw.load(reference.case("multijob", "line-ma-r0.3")["line"])
    assert lw.evaluate(lw.load(WORKBOOK), method="published").throughput == pytest.approx(
        lw.evaluate(papers, method="published").throughput
    )


def test_the_papers_improvements_miss_the_target_in_random_order(answers):
    found = [portrait.to_dict() for portrait in answers[3:7]]
    published = [portrait["approximation"] for portrait in found]
    assert [item["best_throughput"] for item in published] == pytest.approx(
        [57.8, 46.6, 56.4, 56.4], abs=0.06
    )
    assert [item["target_ranges"] for item in published] == [
        [[0.17, 0.42]],
        [],
        [[0.18, 0.42]],
        [[0.18, 0.49]],
    ]
    assert [item["best_throughput"] for item in found] == pytest.approx([45.5, 36.9, 43.2, 44.1], abs=0.2)
    assert not any(item["target_met"] for item in found)


def test_the_build_order_moves_the_output(answers):
    made = answers["build-orders"].to_frame().throughput
    assert list(made) == pytest.approx([44.5, 50.5, 40.4, 43.9, 47.6, 41.1, 58.2, 59.1, 58.8], abs=0.2)
    assert [sequence.count("J1") / len(sequence) for sequence in SEQUENCES.values()] == [0.3, 0.3]


def test_order_alone_closes_over_half_of_the_gap(answers):
    order = answers["sequence"]
    assert order.gain / (study.TARGET - order.before.throughput) == pytest.approx(0.57, abs=0.015)
    assert order.to_frame()["throughput"].tolist() == pytest.approx([50.5, 44.5, 50.5, 44.5], abs=0.15)


def test_the_plan_meets_the_target_over_the_range(answers):
    plan = answers["improve"]
    assert (len(study.ACTIONS), plan.details["cost"]) == (12, 222_000)
    assert (plan.before.throughput, plan.after.throughput) == pytest.approx((36.4, 58.3), abs=0.2)
    mixes = lw.sweep(plan.line, {("J1", "share"): [0.25, 0.3, 0.35, 0.4, 0.45, 0.5]}, seed=7).to_frame()
    assert mixes["throughput"].min() == pytest.approx(55.7, abs=0.2)
    assert (mixes["throughput"] - mixes["half_width"]).min() >= 55
