"""The claims of the engine line's README."""

import pytest

import linewise as lw
from case_studies import folder_of
from case_studies.engine_line import study

ALONE = [lw.Change("Technicians", "size", to=1), lw.Change("Pallets", "pallets", to=60)]


@pytest.fixture(scope="module")
def answers():
    return study.answers(folder_of("engine-line") / "engine_line.xlsx")


def test_pallets_gain_more_than_faster_stations(answers):
    table = answers[0].to_frame().set_index("scenario").loc[list(study.SCENARIOS)]
    assert table["gain"].tolist() == pytest.approx([3.4, 4.3, 0.2, 0.7, 10.4], abs=0.15)
    assert (table["lead_time"] / 60).tolist() == pytest.approx([27, 38, 29, 29, 35], abs=0.6)


def test_the_line_waits_for_pallets_and_not_for_people(answers):
    today = answers[1]
    assert (today.throughput, today.lead_time / 60) == pytest.approx((49.5, 29), abs=0.2)
    assert (today.waiting_for_pallet[0], *today.crew_utilisation) == pytest.approx((0.33, 0.26), abs=0.007)
    assert not today.warnings


def test_a_model_without_pallets_promises_too_much(answers):
    (promised,) = answers[2].to_frame().itertuples()
    assert (promised.throughput - promised.gain, promised.gain) == pytest.approx((54.0, 6.5), abs=0.15)


def test_ten_more_pallets_are_the_cheapest_way_to_the_plans_output(answers):
    plan = answers["optimize"]
    assert (plan.details["values"], plan.target_met) == ({"Pallets.pallets": 40, "Technicians.size": 2}, True)
    assert plan.after.throughput == pytest.approx(53.3, abs=0.15)
    assert lw.evaluate(plan.line.changed(*ALONE), precision=0.004).throughput < 50
