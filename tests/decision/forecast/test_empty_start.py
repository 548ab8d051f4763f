"""Periods that start with an empty line: against arithmetic, and the Poisson law."""

import openpyxl
import pytest
from scipy import stats

import linewise as lw
from decision.forecast import empty_start, question
from evaluators.registry import model_of


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(empty_start, "STRETCHES", 600)
    simulate = question.simulate_outputs
    monkeypatch.setattr(question, "simulate_outputs", lambda *given: simulate(*given, 2e8))


def bakery(minutes=45, **stops):
    stations = [{"name": "Mix", "cycle_time": 60, **stops}, {"name": "Pack", "cycle_time": 60}]
    return lw.load({"stations": stations, "buffers": [{"capacity": 60, "min_residence": f"{minutes} min"}]})


def test_the_oven_takes_its_time():
    found = lw.forecast(bakery(), hours=8, target=434, start="empty")
    # The first loaf leaves after 47 minutes, and one more each minute.
    assert (found.start, found.mean, found.p10, found.chance) == ("empty", 434, 434, 1)
    assert "A shift of 8 h that starts empty makes 434" in repr(found)


def test_the_headline_gives_both_unless_told_or_filling_is_quick():
    line = bakery(mtbf="4 h", mttr="4 min")
    both = lw.forecast(line, hours=8, target=450)
    assert (both.start, both.chance > 0.9, both.to_dict()["if_empty"]["chance"]) == ("running", True, 0)
    assert both.to_dict()["if_empty"]["mean"] == pytest.approx(434 * 60 / 61, abs=1.5)
    assert "if it starts empty, it makes 42" in " ".join(repr(both).split())
    told = lw.forecast(line, hours=8, target=450, start="running")
    assert (told.mean, told.to_dict()["if_empty"]) == (both.mean, None)
    assert [empty_start.fills_slowly(model_of(bakery(wait)), 8, 60, 0) for wait in (8, 9)] == [False, True]


def test_one_exponential_station_is_poisson_also_beyond_the_work():
    model = model_of(lw.load({"stations": [{"name": "A", "cycle_time": 60, "cycle_cv": 1}]}))
    found = empty_start.simulate_empty_starts(model, [1, 500], 0, work=2e8)
    for hours in (1, 500):
        counts, law = found.counts(hours), stats.poisson(60 * hours)
        assert counts.mean() == pytest.approx(law.mean(), abs=0.25 * law.std())
        assert counts.std() == pytest.approx(law.std(), rel=0.2)


def test_an_assembly_waits_for_its_slowest_feeder():
    stations = [{"name": name, "cycle_time": 60} for name in ("Frame", "Glue", "Join")]
    stations[2]["join"] = "assemble"
    buffers = [
        {"from": "Frame", "to": "Join", "capacity": 5},
        {"from": "Glue", "to": "Join", "capacity": 40, "min_residence": "30 min"},
    ]
    assert lw.forecast(lw.load({"stations": stations, "buffers": buffers}), start="empty").mean == 480 - 31


def test_a_fluid_counts_cases_as_single_bottles_do():
    stations = [
        {"name": "Fill", "cycle_time": 0.1, "mtbf": 600, "mttr": 10},
        {"name": "Pack", "cycle_time": 0.5},
    ]
    line = lw.load(
        {"stations": stations, "buffers": [{"capacity": 9000, "min_residence": 600, "quantity_per": 6}]}
    )
    assert model_of(line).is_fluid
    hourly = 6000 * 600 / 610
    assert lw.forecast(line, hours=1, start="empty").mean == pytest.approx(hourly * 50 / 60, rel=0.003)
    assert lw.forecast(line, hours=1, start="running").mean == pytest.approx(hourly, rel=0.005)


@pytest.mark.parametrize("model", ["multijob", "parallel"])
def test_a_family_loses_the_first_parts_way_down_the_line(model):
    stations = [{"name": name, "cycle_time": 60} for name in "ABC"]
    keys = {"machines": stations} if model == "multijob" else {"stations": stations, "processing": "fixed"}
    line = lw.load({"model": model, **keys, "buffers": [{"capacity": 2}] * 2})
    assert lw.forecast(line, hours=1, start="empty").mean == 58


def test_real_counts_are_set_against_empty_starts():
    line, counts = bakery(mtbf="4 h", mttr="4 min"), [434, 425, 430, 421, 428, 426, 431, 419]
    assert lw.forecast(line, actuals=counts, start="empty").agrees
    slow = lw.forecast(line, actuals=[count - 43 for count in counts], start="empty")
    assert (slow.agrees, slow.speed) == (False, pytest.approx(0.9, abs=0.01))


@pytest.mark.parametrize(("typed", "start"), [("Empty", "empty"), ("2026-03-02", "running")])
def test_the_setting(tmp_path, typed, start):
    book = openpyxl.Workbook()
    book.active.title = "Line"
    for row in (["Station", "Cycle time (s)"], ["Mix", 60]):
        book.active.append(row)
    book.create_sheet("Settings").append(["Start", typed])
    questions = book.create_sheet("Questions")
    for row in (["Question"], ["forecast"]):
        questions.append(row)
    book.save(tmp_path / "line.xlsx")
    assert lw.run(tmp_path / "line.xlsx")[0].start == start
