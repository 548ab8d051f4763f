"""Intervals and chances for uncertain data: against closed forms, and by counting over drawn logs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import linewise as lw
from benchmarks.data_intervals import output_coverage, true_line
from evaluators.core.results.answer import report_of
from evaluators.registry import MODELS, model_of
from tests.lines import example

QUICK = {"precision": 0.01}


def counted(line, failures=20):
    return line.changed(
        *(lw.Change(name, "observed_failures", to=failures) for name in model_of(line).stations)
    )


def press(failures=200, **keys):
    station = {"name": "Press", "cycle_time": 60, "mtbf": 3000, "mttr": 600, "observed_failures": failures}
    return lw.load({"stations": [station | keys]})


def ratio_of_means(failures=200):
    """True down time over the estimated, for exponential up and repair times."""
    return stats.f(2 * failures, 2 * failures)


@pytest.mark.parametrize("model", MODELS)
def test_the_count_changes_no_result_and_needs_format_2(model, tmp_path):
    line = example(model)
    bare, known = (lw.evaluate(each, **QUICK).to_dict() for each in (line, counted(line)))
    (low, high), none = known.pop("data_interval"), bare.pop("data_interval")
    assert (known, none) == (bare, None)
    assert 0.7 * bare["throughput"] < low < bare["throughput"] < high < 1.2 * bare["throughput"]
    assert (line.to_dict()["format"], counted(line).to_dict()["format"]) == (1, 2)
    assert lw.load(lw.save(counted(line), tmp_path / "line.xlsx")) == counted(line)


@pytest.mark.parametrize("keys", [{}, {"count": 3}])
def test_one_station_matches_the_f_law_and_alike_machines_share_their_failures(keys):
    ends = 60 * keys.get("count", 1) / (1 + 0.2 * ratio_of_means().ppf([0.975, 0.025]))
    assert lw.evaluate(press(**keys), precision=0.002).data_interval == pytest.approx(tuple(ends), rel=0.005)


def test_a_kind_of_stop_has_a_count_of_its_own():
    jam = {"name": "Jam", "mtbf": 3000, "mttr": 600, "observed_failures": 200}
    result = lw.evaluate(press(None, mtbf=6000, stops=[jam]))
    assert result.data_interval == pytest.approx(
        tuple(60 / (1.1 + 0.2 * ratio_of_means().ppf([0.975, 0.025]))), rel=0.006
    )
    assert report_of(result).certainty[-1] == "Stop data with no count of failures were taken as exact."


def test_the_bottleneck_shifts_between_unlimited_buffers():
    stations = [
        {"name": "Steady", "cycle_time": 73},
        {"name": "Press", "cycle_time": 60, "mtbf": 3000, "mttr": 600, "observed_failures": 40},
    ]
    found = lw.bottlenecks(lw.load({"stations": stations, "buffers": [{"capacity": 3000}]}), **QUICK)
    low, high = found.result.data_interval
    assert (low, high) == pytest.approx(
        (60 / (1 + 0.2 * ratio_of_means(40).ppf(0.975)), 3600 / 73), rel=0.015
    )
    chances = found.to_frame().set_index("station").chance
    assert chances["Press"] == pytest.approx(ratio_of_means(40).sf(13 / 12), abs=0.1)
    assert (found.primary, found.more_data, chances.sum()) == ("Steady", "Press", pytest.approx(1))


def test_a_plan_has_the_odds_of_its_gain_and_its_target():
    spares = lw.Action("Spares", [lw.Change("Press", "mttr", times=0.5)], cost=10)
    plan, law = lw.plan_improvements(press(), [spares], target=54.3), ratio_of_means()
    down = 0.2 * law.ppf([0.025, 0.975])
    assert plan.gain_data_interval == pytest.approx(tuple(60 / (1 + down / 2) - 60 / (1 + down)), rel=0.04)
    assert plan.chance_of_target == pytest.approx(law.cdf((60 / 54.3 - 1) / 0.1), abs=0.05)
    assert (plan.chance_of_gain, plan.to_dict()["after"]["data_interval"]) == (
        1,
        list(plan.after.data_interval),
    )
    exact = lw.plan_improvements(press(None), [spares], target=54.3)
    assert (exact.gain, exact.chance_of_gain, exact.gain_data_interval) == (plan.gain, None, None)
    assert report_of(exact).certainty[-1] == "The stop data were taken as exact."


def test_a_trade_of_speed_for_repairs_may_lose():
    trade = [lw.Change("Press", "mttr", times=0.5), lw.Change("Press", "cycle_time", times=1.085)]
    row = lw.what_if(press(), {"Trade": trade}, precision=0.0005).to_frame().iloc[0]
    # It gains where 1.085 (1 + w / 2) < 1 + w.
    assert row.chance_of_gain == pytest.approx(ratio_of_means().sf(0.085 / 0.4575 / 0.2), abs=0.06)
    assert row.gain_data_interval[0] < 0 < row.gain < row.gain_data_interval[1]


def test_the_interval_covers_the_truth_with_long_tailed_repairs():
    """So few logs only judge the three sizes together. `benchmarks/data_intervals.py` judges each."""
    covered, widths = np.transpose(
        [output_coverage("balanced", True, failures, 25) for failures in (10, 30, 100)]
    )
    assert covered.mean() >= 0.9
    assert widths.mean() < 1.8


def test_estimate_fills_in_the_count(tmp_path):
    starts = pd.date_range("2026-01-13", periods=24, freq="2h")
    minutes = np.tile([2, 9, 3], 8)
    log = pd.DataFrame({"Station": ["S1", "S2"] * 12, "Start": starts, "Duration (min)": minutes})
    for kinds, counts in ((None, [12, 12]), ("5 min", [4, 8, 4, 8])):
        found = lw.estimate(log, running_time="48 h", line=true_line("one slow station"), stop_types=kinds)
        rows = [
            row for station in found.line.to_dict()["stations"] for row in station.get("stops", [station])
        ]
        assert [row["observed_failures"] for row in rows if "observed_failures" in row] == counts
    sheet = pd.read_excel(lw.save(found, tmp_path / "found.xlsx"), "Stop types")
    assert list(sheet["Observed failures"]) == [4, 8, 4, 8]


def test_a_count_of_none_is_refused():
    with pytest.raises(lw.InputError, match="at least 1, or leave it empty"):
        press(0)
