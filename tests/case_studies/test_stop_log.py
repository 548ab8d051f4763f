"""The claims of the stop-log study's README."""

import pandas as pd
import pytest

import linewise as lw
from case_studies import folder_of
from case_studies.stop_log import make_workbook, study
from evaluators.core.results.answer import report_of
from workbooks.sheets.book import open_book
from workbooks.sheets.changes import read_actions

WORKBOOK = folder_of("stop-log") / "stop_log.xlsx"


@pytest.fixture(scope="module")
def answers():
    return study.answers(WORKBOOK)


def test_the_estimates_are_those_of_the_breakdown_rows(answers):
    log = pd.read_excel(WORKBOOK, "Stops")
    repairs = log[log.Category == "Breakdown"].drop_duplicates().groupby("Station")["Duration (min)"]
    found = answers["estimate"].stations.sort_index()
    counts = repairs.size()
    assert (len(log), counts.sum()) == (1087, 820)
    counts["Press"] -= 1  # One begins as another ends, so they are one failure.
    assert (found.mttr / 60).tolist() == pytest.approx((repairs.sum() / counts).tolist(), rel=1e-4)
    assert (found.mtbf / 60).tolist() == pytest.approx((450 * 60 / counts).tolist())
    assert found.lost_time["Mill"] / found.lost_time.sum() == pytest.approx(0.41, abs=0.005)


def test_the_counts_reveal_the_speed(answers):
    check, today = study.checked(WORKBOOK)[1], answers[0]
    assert (check.agrees, today.agrees) == (False, True)
    assert check.speed == pytest.approx(make_workbook.SPEED, abs=0.008)
    assert (check.chance, today.chance) == pytest.approx((0.74, 0.50), abs=0.025)
    assert (today.actuals.good >= study.TARGET).sum() == 36


def test_the_plan(answers):
    def changes(last):
        names = ("Spare-parts kit for Mill", "Long rack after Mill", "Rack after Wash", last)
        return [change for action in study.ACTIONS if action.name in names for change in action.changes]

    plan = answers[1]
    rivals = [
        plan.before.line.changed(*changes(name))
        for name in ("Service contract for Wash", "Tool-wear sensor on Mill")
    ]
    assert plan.line in rivals
    assert [lw.evaluate(line).throughput for line in rivals] == pytest.approx([53.2, 53.2], abs=0.2)
    assert (plan.before.throughput, plan.after.throughput) == pytest.approx((49.2, 53.2), abs=0.3)
    after = lw.forecast(rivals[0], hours=8, target=study.TARGET)
    assert after.chance == pytest.approx(0.86, abs=0.025)
    assert (after.mean, after.p10, after.p90) == pytest.approx((426, 394, 452), abs=4)


def test_its_money_and_its_odds(answers):
    plan, (case,) = answers[1], report_of(answers[1]).cases
    figures = [plan.details[key] for key in ("yearly_gain", "payback_months", "npv")]
    assert figures == pytest.approx([58_000, 7.7, 193_000], rel=0.03)
    assert plan.details["hours_saved"] == pytest.approx(35, abs=10)
    assert plan.gain_data_interval == pytest.approx((3.6, 4.5), abs=0.25)
    assert plan.chance_of_gain > 0.99
    assert plan.details["cost"] < case.yearly_gain_at(*case.ends[0]) < 0.8 * plan.details["yearly_gain"]


def test_one_interval_misses_the_truth(answers):
    found = answers["estimate"].stations / 60
    assert [
        (true.name, key)
        for true in make_workbook.STATIONS
        for key in ("mtbf", "mttr")
        if not found[f"{key}_low"][true.name] < getattr(true, key) < found[f"{key}_high"][true.name]
    ] == [("Test", "mttr")]


def test_the_workbook_is_the_generated_one(tmp_path):
    made = tmp_path / "made.xlsx"
    made.write_bytes(make_workbook.workbook())
    assert lw.load(made) == lw.load(WORKBOOK)
    for sheet in ("Stops", "Actuals", "Questions", "Actions", "Settings"):
        pd.testing.assert_frame_equal(pd.read_excel(made, sheet), pd.read_excel(WORKBOOK, sheet))


def test_the_workbook_holds_the_estimates_and_the_actions_of_the_script(answers):
    assert read_actions(open_book(WORKBOOK)) == study.ACTIONS
    for station in lw.load(WORKBOOK).to_dict()["stations"]:
        assert station["mtbf"] == pytest.approx(answers["estimate"].stations.mtbf[station["name"]], abs=3)
