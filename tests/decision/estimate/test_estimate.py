import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from decision.core.registry import question
from decision.estimate.reliability import reliability
from evaluators.core.errors import InputError
from evaluators.core.results.answer import report_of
from evaluators.registry import make_line
from tests.workbooks.stop_log import EXPECTED, HEADERS, RUNNING, figures, rows, write_log
from workbooks.run.estimate import estimate
from workbooks.sheets.book import open_book
from workbooks.sheets.stops.log import read_log

DAY = datetime(2026, 3, 12)


def log_of(*stops):
    """From (station, start, end, reason), with times in minutes after midnight."""

    def at(minutes):
        return None if minutes is None else DAY + timedelta(minutes=minutes)

    return pd.DataFrame([[name, at(start), at(end), why] for name, start, end, why in stops], columns=HEADERS)


def warned(answer, words):
    return any(words in warning for warning in answer.warnings)


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path)


def test_figures_definition_and_rows(log):
    answer = estimate(log, failures=["Jam", "tip broken", "Nozzle fault"], running_time=RUNNING)
    assert figures(answer) == EXPECTED
    assert (answer.failures, answer.mtbf, answer.mttr) == (
        5,
        pytest.approx(6 * 3600),
        pytest.approx(20.4 * 60),
    )
    assert answer.stations.loc["Weld", "repair_cv"] == pytest.approx(700**0.5 / 30)
    assert {key: count for key, count in answer.rows.items() if count} == {
        "kept": 5,
        "planned": 2,
        "waiting": 1,
    }
    assert answer.definition in " ".join(repr(answer).split())
    assert '"Jam" or "tip broken"' in answer.definition
    assert "30.0 h, as given" in answer.definition
    assert answer.warnings == (answer.warnings[0],)
    assert warned(answer, "Too few failures to trust: Weld (3), Seal (2)")
    assert json.loads(json.dumps(answer.to_dict(), allow_nan=False))["format"] == 1


def test_the_pareto_chart_puts_the_worst_station_first(log):
    chart = report_of(estimate(log)).charts[0]
    assert (chart.x, chart.series[0].values) == (["Weld", "Seal"], [90, 12])


def test_the_definition_moves_the_answer():
    table = log_of(("A", 60, 70, "Motor"), ("A", 120, 130, "Rack starvation"), ("A", 180, 190, "Cleaning"))
    table["Group"], table["Type"] = ["Failure", "Materials", "Other"], ["Unplanned", "Unplanned", "Planned"]
    assert estimate(table, failures="failure", running_time=6000).mtbf == 6000
    wide = estimate(table, failures="Unplanned", running_time=6000)
    assert wide.mtbf == 3000
    assert warned(wide, "include starvation or blocking (1 row)")
    assert estimate(table, failures="Unplanned", ignore="*starv*", running_time=6000).mtbf == 6000


def test_a_reason_that_no_row_has(log):
    with pytest.raises(InputError, match='Did you mean "Nozzle fault"'):
        estimate(log, failures="Nozle fault")
    with pytest.raises(InputError, match=r'Enter "\*fault\*"'):
        estimate(log, failures="fault")
    assert warned(estimate(log, failures="Jam, Tip brokn"), 'Did you mean "Tip broken"')


@pytest.mark.parametrize(
    ("stops", "failures", "lost", "cause"),
    [
        ([("A", 60, 70, "Jam"), ("A", 60, 70, "Jam")], 1, 10, "duplicate"),
        ([("A", 60, 70, "Jam"), ("A", 60, 70, "Motor")], 1, 10, "merged"),
        ([("A", 65, 80, "Jam"), ("A", 60, 70, "Jam")], 1, 20, "merged"),
        ([("A", 60, 100, "Jam"), ("A", 65, 70, "Jam"), ("A", 90, 110, "Jam")], 1, 50, "merged"),
        ([("A", 60, 70, "Jam"), ("B", 60, 70, "Jam")], 2, 20, "kept"),
        ([("A", 60, 70, "Jam"), ("A", 70, 80, "Jam")], 2, 20, "kept"),
        ([("A", 1430, 1440, "Jam"), ("A", 1440, 1455, "Jam")], 1, 25, "merged"),
        ([("A", 1430, 1439, "Jam"), ("A", 1440, 1455, "Jam")], 1, 24, "merged"),
        ([("A", 60, 70, "Jam"), ("A", 200, None, "Jam")], 2, 10, "open"),
        ([("A", 60, None, "Jam"), ("A", 60, 70, "Jam")], 1, 10, "merged"),
        ([("A", 60, None, "Jam"), ("A", 200, 210, "Jam")], 2, 10, "open"),
        ([(None, 60, 70, "Jam"), ("-", 65, 70, "Jam")], 2, 15, "kept"),
    ],
)
def test_rows_that_are_one_failure(stops, failures, lost, cause):
    answer = estimate(log_of(*stops))
    assert (answer.failures, answer.to_dict()["lost_time"] / 60) == (failures, lost)
    assert answer.rows[cause]
    assert sum(answer.rows.values()) == len(stops)


@pytest.mark.parametrize("end", ["", "-", "open", "NULL", "9999-12-31 23:59:59"])
def test_an_open_stop_counts_for_mtbf_only(tmp_path, end):
    log = write_log(tmp_path, [*rows(), ["Seal", "2026-03-13 16:00", end, "Nozzle fault"]])
    assert figures(estimate(log, running_time=RUNNING))["Seal"] == (3, 600, 6)


def test_durations_finer_than_their_times_make_no_overlap():
    table = log_of(("A", 60, 63, "Jam"), ("A", 63, 70, "Jam")).assign(minutes=[3.8, 7.2])
    for log in (table, table.drop(columns="End")):
        assert figures(estimate(log, running_time="2 h")) == {"A": (2, 60, 5.5)}


def test_equal_rows_without_times_are_two_stops():
    answer = estimate(pd.DataFrame({"Station": "A", "Minutes": [5, 5]}))
    assert (answer.failures, answer.mttr, answer.mtbf) == (2, 300, None)
    assert warned(answer, "Duplicates and overlaps cannot be told in 2 rows")
    assert warned(answer, "Give running_time")


def test_repeat_failures_merge_on_request_without_the_gap():
    log = log_of(("A", 60, 70, "Jam"), ("A", 74, 80, "Jam"), ("A", 86, 90, "Jam"))
    assert figures(estimate(log, merge_within="5 min", running_time="2 h")) == {"A": (2, 60, 10)}


def test_running_time_from_the_log_leaves_out_own_stops_of_any_kind():
    answer = estimate(log_of(("A", 0, 10, "Jam"), ("A", 5, 40, "Starved"), ("B", 580, 600, "Jam")))
    assert figures(answer) == {"A": (1, 560, 10), "B": (1, 580, 20)}
    assert warned(answer, "taken to run day and night")


def test_a_log_of_line_stops_on_a_day_shift_is_recognised():
    starts = [day * 1440 + 420 + 60 * k for day in range(20) for k in range(8)]
    answer = estimate(log_of(*(("AB"[k % 2], at, at + 30, "Jam") for k, at in enumerate(starts))))
    assert figures(answer)["A"][1] == pytest.approx((20 * 480 - 30 - 160 * 30) / 80)
    assert warned(answer, "every day 07:00 to 15:00")
    assert "stopped the whole line" in answer.notes[0]


def test_running_time_for_each_station(log):
    answer = estimate(log, running_time={"Weld": "30 h", "seal": timedelta(hours=10)})
    assert (figures(answer)["Weld"][1], figures(answer)["Seal"][1]) == (600, 300)
    assert answer.mtbf / 60 == pytest.approx(1 / (1 / 600 + 1 / 300))


@pytest.mark.parametrize(("running_time", "words"), [(30, "More time down"), ("1800 h", "longer than the")])
def test_a_running_time_in_the_wrong_unit_is_pointed_out(log, running_time, words):
    assert warned(estimate(log, running_time=running_time), words)


def test_bad_options_are_listed_together(log):
    with pytest.raises(InputError) as caught:
        estimate(log, running_time="7432", merge_within=-1, date_order="dmy", failures=[])
    assert {fault.place for fault in caught.value.faults} == {
        "running_time",
        "merge_within",
        "date_order",
        "failures",
    }


def test_typed_options_reach_a_supplied_log(tmp_path):
    log = write_log(tmp_path, headers=["Anlage", *HEADERS[1:]])
    asked = question("estimate")
    options = asked.parsed(
        {"station_column": "Anlage", "running_time": RUNNING, "failures": "Jam; *fault; Tip*"}
    )
    assert figures(asked.function(log=read_log(open_book(log)), **options)) == EXPECTED


def test_estimates_go_into_a_line(log):
    stations = [{"name": "WELD", "cycle_time": 60, "count": 2}, {"name": "Glue", "cycle_time": 30}]
    line = make_line({"stations": stations, "buffers": [{"capacity": 3}]})
    answer = estimate(log, running_time=RUNNING, line=line)
    weld = answer.line.to_dict()["stations"][0]
    assert (weld["mtbf"], weld["mttr"], weld["count"]) == (2 * 600 * 60, 30 * 60, 2)
    assert line.changed(*report_of(answer).changes) == answer.line
    assert warned(answer, "In the log but not in the line: Seal.")


def test_a_simulated_log_gives_back_its_true_parameters():
    rng = np.random.default_rng(1)
    truth = {"Press": (90, 10, 1.0), "Oven": (240, 25, 2.0), "Saw": (45, 3, 0.4)}
    running, stops = 200_000, []
    for name, (mtbf, mttr, cv) in truth.items():
        clock = ran = 0.0
        while (ran := ran + (up := rng.exponential(mtbf))) < running:
            repair = rng.gamma(cv**-2, mttr * cv**2)
            start, end = clock + up, clock + up + repair
            stops += [(name, start, end, "Breakdown")] * (1 + (rng.random() < 0.1))
            stops += [(name, start + repair / 2, end, "Alarm")] * (rng.random() < 0.1)
            stops.append((name, end, clock := end + rng.exponential(5), "Starved"))
    table = log_of(*stops).sample(frac=1, random_state=0)
    found = estimate(table, failures=["Breakdown", "Alarm"], running_time=running * 60).stations
    for name, (mtbf, mttr, cv) in truth.items():
        for key, value in (("mtbf", mtbf * 60), ("mttr", mttr * 60), ("repair_cv", cv)):
            low, high = found.loc[name, [f"{key}_low", f"{key}_high"]]
            assert high - low < 0.35 * value
            assert abs(found.loc[name, key] - value) < 0.75 * (high - low)


@pytest.mark.parametrize("failures", [0, 1, 7, 86])
def test_mtbf_interval_matches_the_chi_square_formula(failures):
    row = reliability("A", np.ones(failures), 1000.0)
    assert row.mtbf_low == pytest.approx(2000 / stats.chi2.ppf(0.975, 2 * failures + 2))
    assert row.mtbf_high == (pytest.approx(2000 / stats.chi2.ppf(0.025, 2 * failures)) if failures else None)


@pytest.mark.parametrize("count", [5, 30, 100])
@pytest.mark.parametrize("cv", [0.5, 1, 2])
def test_repair_intervals_cover_the_truth_for_gamma_times(count, cv):
    samples = np.random.default_rng(0).gamma(cv**-2, cv**2, (1000, count))
    found = [reliability("A", sample, None) for sample in samples]
    assert 0.89 <= np.mean([row.mttr_low <= 1 <= row.mttr_high for row in found]) <= 0.97
    assert np.mean([row.repair_cv_low <= cv <= row.repair_cv_high for row in found]) >= 0.94
    assert np.median([row.repair_cv_high for row in found]) < cv * (1 + 20 * max(cv, 1) / count**0.6)


@pytest.mark.parametrize("count", [5, 30, 100])
def test_repair_intervals_hold_on_lognormal_times_as_the_manual_says(count):
    samples = np.random.default_rng(0).lognormal(-np.log(5) / 2, np.log(5) ** 0.5, (1000, count))
    found = [reliability("A", sample, None) for sample in samples]
    assert 0.85 <= np.mean([row.mttr_low <= 1 <= row.mttr_high for row in found]) <= 0.92
    assert np.mean([row.repair_cv_low <= 2 <= row.repair_cv_high for row in found]) >= 0.9
