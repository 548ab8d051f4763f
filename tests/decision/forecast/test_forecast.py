import json
import tracemalloc
from datetime import date, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from decision.core.registry import question
from decision.forecast.distribution import chance_of, histogram
from decision.forecast.outputs import simulate_outputs
from evaluators.core.errors import InputError
from evaluators.core.results.answer import report_of
from evaluators.core.runtime.watch import watching
from evaluators.core.schema.line import example_of
from evaluators.evaluation import evaluate
from evaluators.registry import MODELS, line_type, make_line, model_of
from workbooks.run.forecast import forecast
from workbooks.sheets.actuals import read_actuals
from workbooks.sheets.book import open_book
from workbooks.sheets.calendar import read_calendar


def single(name=None, **keys):
    return make_line({"name": name, "stations": [{"name": "A", "cycle_time": 60, **keys}], "buffers": []})


@pytest.fixture(scope="module")
def poisson():
    """One station with exponential cycles: its output in h hours is Poisson with mean 60 h."""
    return single(cycle_cv=1)


def test_output_matches_the_poisson_law(poisson):
    answer, law = forecast(poisson, hours=8, target=490), stats.poisson(480)
    assert answer.mean == pytest.approx(480, abs=0.7)
    assert [answer.p10, answer.p50, answer.p90] == pytest.approx(law.ppf([0.1, 0.5, 0.9]), abs=1)
    assert answer.chance == pytest.approx(law.sf(489), abs=0.015)
    bins = json.loads(json.dumps(answer.to_dict(), allow_nan=False))["histogram"]
    for row in bins:
        assert row["share"] == pytest.approx(law.cdf(row["high"]) - law.cdf(row["low"] - 1), abs=0.012)
    assert sum(row["share"] for row in bins if row["low"] >= 490) == pytest.approx(answer.chance)
    assert not answer.warnings
    assert (answer.agrees, answer.speed, report_of(answer).checks_model) == (None, None, False)


def test_the_chance_interval_covers_the_truth(poisson):
    truth = stats.poisson(30).sf(31)
    intervals = [forecast(poisson, hours=0.5, target=32, seed=seed).chance_interval for seed in range(40)]
    assert sum(low <= truth <= high for low, high in intervals) >= 34
    assert max(high - low for low, high in intervals) < 0.03


def test_the_chance_interval_widens_when_neighbours_are_alike():
    draws = (np.random.default_rng(0).random(400) < 0.5).astype(float)
    _, low, high = chance_of(np.repeat(draws, 25))
    assert high - low == pytest.approx(2 * 1.96 * 0.5 / 400**0.5, rel=0.3)


def test_breakdowns_give_the_renewal_variance():
    # Up time in a long stretch t has the variance 2 t (MTBF MTTR)² / (MTBF + MTTR)³.
    counts = simulate_outputs(model_of(single(mtbf="50 min", mttr="10 min")), [40.0], 0).counts(40.0)
    assert counts.mean() == pytest.approx(2000, rel=0.002)
    assert counts.var() == pytest.approx(2 * 2400 * 500**2 / 60**3, rel=0.05)


@pytest.mark.parametrize(("cycle", "parts"), [(60, 480), (7.2, 4000)])
def test_a_line_without_chance_makes_the_same_in_every_shift(cycle, parts):
    answer = forecast(single(cycle_time=cycle), target=parts, actuals=[parts, parts - 1, parts])
    assert (answer.mean, answer.p10, answer.p90, answer.chance, answer.agrees) == (
        parts,
        parts,
        parts,
        1,
        True,
    )


def test_a_shift_starts_with_a_full_line():
    stations = [{"name": f"S{k}", "cycle_time": 600} for k in range(10)]
    assert forecast(make_line({"stations": stations, "buffers": [{"capacity": 1}] * 9}), hours=1).p10 == 6


@pytest.mark.parametrize("model", MODELS)
def test_every_model_agrees_with_its_long_run_and_is_offered_a_speed(model):
    line = make_line(example_of(line_type(model)))
    rate = evaluate(line, method="simulation").throughput
    answer = forecast(line, hours=2, actuals=[0.8 * 2 * rate] * 40)
    assert answer.mean == pytest.approx(2 * rate, rel=0.008)
    assert answer.agrees is False
    assert evaluate(line.changed(*answer.changes), method="simulation").throughput == pytest.approx(
        0.8 * rate, rel=0.01
    )


def test_a_line_in_slots_of_unknown_length_is_refused():
    machines = [{"name": name, "p": 0.9} for name in "AB"]
    with pytest.raises(InputError, match="cycle_time"):
        forecast(make_line({"model": "flexible", "machines": machines, "buffers": [{"capacity": 2}]}))


def test_the_seed_alone_fixes_the_answer(poisson, monkeypatch):
    first = forecast(poisson, hours=1, seed=3).to_dict()
    monkeypatch.setenv("LINEWISE_THREADS", "1")
    assert forecast(poisson, hours=1, seed=3).to_dict() == first
    assert forecast(poisson, hours=1, seed=4).to_dict() != first


def test_a_stretch_too_long_to_simulate_is_scaled_in_little_memory(poisson):
    model = model_of(poisson)
    simulate_outputs(model, [0.1], 0, work=1e7)  # Loading the kernels takes memory too.
    tracemalloc.start()
    outputs = simulate_outputs(model, [1e5], 0, work=3e8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outputs.source(1e5) < 1e5
    assert outputs.counts(1e5).mean() == pytest.approx(6e6, rel=0.003)
    assert outputs.counts(1e5).std() == pytest.approx(6e6**0.5, rel=0.15)
    assert peak < 3e7


def test_the_time_limit_gives_a_rough_answer_that_says_so(poisson):
    forecast(poisson, hours=0.1)
    with watching(timeout=0):
        answer = forecast(poisson, hours=5000, target=1)
    assert answer.mean == pytest.approx(300_000, rel=0.02)
    assert any("time limit" in warning for warning in answer.warnings)
    assert any("spread is scaled" in warning for warning in answer.warnings)


@pytest.mark.parametrize("target", [None, 0, 3, 99.5, 100, 101, 1e9])
def test_no_bin_straddles_the_target(target):
    counts = np.append(np.random.default_rng(0).poisson(100, 5000), [0, 400]).astype(float)
    bins = histogram(counts, target)
    for row in bins:
        assert row.share == np.mean((row.low <= counts) & (counts <= row.high))
        assert target is None or row.high < target or row.low >= target


def test_true_counts_are_seldom_doubted(poisson):
    rng = np.random.default_rng(0)
    verdicts = [forecast(poisson, hours=1, actuals=rng.poisson(60, 20), seed=k).agrees for k in range(40)]
    assert sum(verdicts) >= 38


def test_a_gap_leads_the_report_with_a_speed_that_is_not_applied(poisson):
    hours = np.tile([8, 6, 4.5], 10)
    real = np.random.default_rng(0).poisson(0.9 * 60 * hours)
    answer = forecast(poisson, hours=8, actuals=pd.DataFrame({"Hours": hours, "Good parts": real}))
    assert answer.speed == pytest.approx(real.sum() / (60 * hours.sum()), abs=0.003)
    assert answer.line == poisson
    assert answer.mean == pytest.approx(480, abs=1)
    assert answer.actuals["mean"].tolist() == pytest.approx(60 * hours, rel=0.003)
    assert "more than chance explains" in answer.warnings[0]
    assert report_of(answer).checks_model
    assert report_of(answer).headline.startswith("The model does not match 30 real shifts")


def test_a_line_that_beats_its_model_is_offered_a_speed_above_one():
    line = single(mtbf="60 min", mttr="20 min")
    assert forecast(line, actuals=[400] * 200).speed == pytest.approx(400 / 360, rel=0.005)


def test_counts_that_vary_too_much_are_doubted(poisson):
    answer = forecast(poisson, actuals=[400, 560] * 10)
    assert (answer.agrees, answer.speed) == (False, None)
    assert "vary more than chance explains" in answer.warnings[0]


def test_many_lengths_of_shift(poisson):
    hours = np.linspace(1, 2, 300)
    table = pd.DataFrame({"hours": hours, "output": np.random.default_rng(0).poisson(60 * hours)})
    answer = forecast(poisson, actuals=table)
    assert answer.agrees
    assert answer.actuals["p90"].tolist() == pytest.approx(stats.poisson(60 * hours).ppf(0.9), abs=2)
    assert any("spread is scaled" in warning for warning in answer.warnings)
    assert any("real total is scaled" in note for note in report_of(answer).notes)


@pytest.mark.parametrize("stops", [{}, {"mtbf": "1e6 h", "mttr": "1e5 h"}], ids=["plain", "a rare stop"])
def test_any_length_of_period_that_is_scaled_is_named(stops):
    table = pd.DataFrame({"Period": list("ABCD"), "Hours": [0.5, 0.5, 2, 700]})
    (scaled,) = [w for w in forecast(single(cycle_cv=1, **stops), calendar=table).warnings if "scaled" in w]
    assert scaled.startswith("Too few stretches of 700 h could be simulated")


def week(tmp_path, *more):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Calendar"
    sheet.append(
        ["Date", "Shift", "Start", "End", "Breaks (min)", "Line", "Overtime limit (h)", "Overtime cost"]
    )
    for day in (date(2026, 3, 2) + timedelta(k) for k in range(3)):
        sheet.append([day, "Early", time(6), time(7, 30), 30, None, 2, 90])
        sheet.append([day, "Night", time(23), time(1), None, "North"])
    sheet.append([date(2026, 3, 5), "Early", "6:00", "7:00"])
    for name, rows in more:
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "week.xlsx")
    return tmp_path / "week.xlsx"


def test_the_calendar_sheet(tmp_path):
    early, night, *_ = read_calendar(open_book(week(tmp_path)))
    assert (early.period, early.name, early.hours, early.line) == ("2026-03-02", "Early", 1, None)
    assert (early.overtime, early.overtime_cost, early.place) == (2, 90, "Calendar!A2")
    assert (night.day, night.hours, night.line, night.overtime) == (date(2026, 3, 2), 2, "North", 0)


@pytest.mark.parametrize(
    ("name", "per", "expected"),
    [
        ("North", None, [(1, 4, 60), (2, 3, 120)]),
        ("North", "day", [(3, 3, 180), (1, 1, 60)]),
        (None, "week", [(10, 1, 600)]),
        ("South", "week", [(4, 1, 240)]),
    ],
)
def test_shifts_add_up_to_days_and_weeks(tmp_path, name, per, expected):
    table = forecast(single(name), calendar=week(tmp_path), per=per).to_frame()
    assert list(table[["hours", "periods", "mean"]].itertuples(index=False, name=None)) == expected


def test_real_counts_take_their_hours_from_the_calendar(tmp_path):
    counts = [
        ["Date", "Shift", "Good qty"],
        ["2026-03-02", "night", 120],
        [date(2026, 3, 3), None, 180],
        [date(2026, 3, 4), "Early", None],
        ["Total", None, 300],
    ]
    book = open_book(week(tmp_path, ("Actuals", counts)))
    answer = question("forecast").function(single(), actuals=read_actuals(book), calendar=read_calendar(book))
    assert answer.actuals["hours"].tolist() == [2, 3]
    assert answer.agrees


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"hours": 0, "target": -1}, "hours: .*\ntarget: -1 is negative"),
        ({"hours": float("nan")}, "hours"),
        ({"per": "week"}, "Give hours, or a calendar"),
        ({"actuals": []}, "holds no shift"),
        ({"actuals": 400}, "not a list of counts"),
        ({"actuals": [400, -3, "x"]}, r"actuals\[1\]: -3 is negative.*\nactuals\[2\]"),
        ({"actuals": pd.DataFrame({"Hours": [8]})}, 'no column "Good parts"'),
        ({"actuals": pd.DataFrame({"Hours": [0], "Output": [5]})}, "in no time"),
        ({"calendar": pd.DataFrame({"Shift": ["Early"], "Duration": [8]})}, "has no unit"),
        ({"calendar": pd.DataFrame({"Shift": ["Early"], "Hours": [-8]})}, "not the length of a shift"),
        ({"calendar": pd.DataFrame({"Line": ["X", "Y"], "Hours": 8})}, "this line has no name"),
        ({"calendar": pd.DataFrame({"Date": ["03/04/2026"], "Hours": 8}), "per": "week"}, "which week"),
    ],
)
def test_bad_input(poisson, options, words):
    with pytest.raises(InputError, match=words):
        forecast(poisson, **options)


def test_a_line_too_long_for_a_short_run_to_settle_gets_the_right_speed(monkeypatch):
    # With no failures, output is proportional to speed.
    stations = [{"name": f"S{k}", "cycle_time": 60, "cycle_cv": 0.3} for k in range(12)]
    line = make_line({"stations": stations, "buffers": [{"capacity": 5}] * 11})
    monkeypatch.setattr("decision.forecast.actuals.WORK", 1e3)
    answer = forecast(line, hours=0.5, actuals=[23] * 50)
    assert answer.speed == pytest.approx(23 / answer.mean, rel=0.005)


def test_runs_that_end_within_one_lot_are_called_untypical():
    products = [{"name": name, "lot_size": 10**7} for name in "AB"]
    stations = [{"name": name, "cycle_time": [30, 90]} for name in "XY"]
    line = {"model": "parallel", "products": products, "stations": stations, "buffers": [{"capacity": 2}]}
    assert any("too few to be typical" in text for text in forecast(make_line(line), hours=1).warnings)
