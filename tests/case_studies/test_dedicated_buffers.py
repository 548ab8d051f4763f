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
    """On other random numbers than the study's."""
    return lw.evaluate(line.changed(*changes), precision=0.0007, seed=7).throughput


def test_the_best_policy(answers):
    for choice in (answers[0], answers[3]):
        assert (choice.line.policy, choice.method) == ("wip", "simulation")
        assert (choice.before.throughput, choice.gain) == pytest.approx((57.3, 1.3), abs=0.13)


@pytest.mark.parametrize(
    ("policy", "even", "places", "best"),
    [("priority", 57.3, (1, 1, 7), 58.4), ("cyclic", 57.4, (1, 2, 6), 58.1), ("wip", 58.6, (3, 3, 3), 58.6)],
)
def test_the_policies_against_every_sharing_of_nine_places(policy, even, places, best):
    line = lw.load(WORKBOOK).changed(lw.Change(None, "policy", to=policy))
    sharings = [sharing for sharing in product(range(1, 8), repeat=3) if sum(sharing) == 9]
    scenarios = {str(sharing): lw.Change("Rack", "capacity", to=sharing) for sharing in sharings}
    gains = lw.what_if(line, scenarios, seed=7).to_frame().set_index("scenario")["gain"]
    assert gains[str(places)] > gains.max() - 0.05
    made = throughput(line), throughput(line, scenarios[str(places)])
    assert made == pytest.approx((even, best), abs=0.1)


def test_the_best_order_of_priority():
    assert throughput(lw.load(WORKBOOK), SEDAN_FIRST) == pytest.approx(57.9, abs=0.13)


def test_what_a_place_is_worth(answers):
    assert list(answers[1].to_frame()["gain"]) == pytest.approx([0.0, 0.02, 0.24], abs=0.03)
    frontier = list(answers[2].to_frame()["throughput"])
    assert (frontier[3], frontier[-1]) == pytest.approx((57.7, 59.6), abs=0.13)


def test_the_bottleneck(answers):
    assert answers[4].primary == "Trim"
    assert list(answers[4].to_frame()["gain"]) == pytest.approx([1.7, 1.3], abs=0.13)


def test_the_slotted_chain_reads_high():
    choice = lw.choose_policy(lw.load(WORKBOOK), method="exact")
    assert (choice.line.policy, choice.after.throughput) == ("wip", pytest.approx(58.6 + 0.6, abs=0.05))


def test_the_workbook_runs(tmp_path):
    assert len(lw.run(WORKBOOK, out=tmp_path / "results.xlsx")) == 4
