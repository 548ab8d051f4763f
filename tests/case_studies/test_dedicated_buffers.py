"""The claims of the dedicated-buffers study's README."""

from itertools import product

import pytest

import linewise as lw
from case_studies import folder_of
from case_studies.dedicated_buffers import study

WORKBOOK = folder_of("dedicated-buffers") / "dedicated_buffers.xlsx"
SEDAN_FIRST = lw.Change(None, "priority", to=["Sedan", "Wagon", "Van"])


@pytest.fixture(scope="module")
def answers():
    return study.answers(WORKBOOK)


def throughput(line, *changes):
    return lw.evaluate(line.changed(*changes), method="exact").throughput


def test_the_best_policy(answers):
    for choice in (answers[0], answers[3]):
        assert choice.line.policy == "wip"
        assert (choice.before.throughput, choice.gain) == pytest.approx((57.73, 1.49), abs=0.005)


@pytest.mark.parametrize(
    ("rule", "even", "places", "best"),
    [
        (SEDAN_FIRST, 58.49, (5, 2, 2), 58.93),
        (lw.Change(None, "policy", to="cyclic"), 58.09, (2, 3, 4), 58.46),
        (lw.Change(None, "policy", to="wip"), 59.22, (3, 3, 3), 59.22),
    ],
)
def test_the_policies_against_every_sharing_of_nine_places(rule, even, places, best):
    line = lw.load(WORKBOOK).changed(rule)
    sharings = [sharing for sharing in product(range(1, 8), repeat=3) if sum(sharing) == 9]
    made = {sharing: throughput(line, lw.Change("Rack", "capacity", to=sharing)) for sharing in sharings}
    assert max(made, key=made.get) == places
    assert (made[3, 3, 3], made[places]) == pytest.approx((even, best), abs=0.005)


def test_what_a_place_is_worth(answers):
    assert list(answers[1].to_frame()["gain"]) == pytest.approx([0.02, 0.04, 0.18], abs=0.005)
    frontier = list(answers[2].to_frame()["throughput"])
    assert (frontier[3], frontier[-1]) == pytest.approx((58.07, 59.96), abs=0.005)


def test_the_bottleneck(answers):
    assert answers[4].primary == "Trim"
    assert "gains 1.827 parts/h" in str(answers[4])


def test_the_workbook_runs(tmp_path):
    assert len(lw.run(WORKBOOK, out=tmp_path / "results.xlsx")) == 4
