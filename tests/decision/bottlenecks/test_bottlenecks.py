import numpy as np
import pytest

import linewise as lw
from tests import reference
from tests.lines import serial

STEADY = serial([40, 60, 57], mttr=0)
LINE = serial([50, 60, 45])


def test_gradient_gain_and_next_bottleneck_of_a_steady_line():
    found = lw.bottlenecks(STEADY)
    top, lever = found.to_frame().iloc[0], found.levers.iloc[0]
    assert (found.primary, found.method) == ("M2", "exact")
    assert top["gradient"] == pytest.approx(1)
    assert top["gain"] == lever["gain"] == pytest.approx(3600 / 57 - 60)
    assert (lever["where"], lever["what"], lever["next_bottleneck"]) == ("M2", "cycle_time", "M3")


def test_a_lever_that_outgrows_the_exact_chain_is_simulated_in_full():
    stations = [{"name": f"S{c}", "cycle_time": c, "mtbf": 3000, "mttr": 300} for c in (50, 60, 45)]
    line = lw.load({"model": "parallel", "stations": stations, "buffers": [{"capacity": 23}] * 2})
    found = lw.bottlenecks(line)
    best = found.levers.iloc[0]
    assert (found.method, best["method"], best["lever"]) == ("exact", "simulation", "S60: one more machine")
    truth = lw.evaluate(line.changed(lw.Change("S60", "count", plus=1)), method="exact").throughput
    assert best["gain"] == pytest.approx(truth - found.result.throughput, abs=0.2)


def test_a_long_line_measures_the_levers_that_have_no_gradient():
    stations = steady(50, 60, mtbf=3000, mttr=300) + [{"name": f"T{n}", "cycle_time": 20} for n in range(30)]
    buffers = [{"capacity": 8, "max_residence": 200}, *[{"capacity": 2}] * 30]
    line = lw.load({"stations": stations, "buffers": buffers})
    levers = lw.bottlenecks(line).levers.set_index("what")
    assert levers["gain"].isna().any()
    assert levers.loc["max_residence", "gain"] > levers.loc["max_residence", "gain_half_width"] > 0


def test_every_lever_is_ranked():
    station = {"cycle_time": 60, "mtbf": 3000, "mttr": 300, "defect_rate": 0.02}
    line = lw.load(
        {"stations": [{"name": "A", **station}, {"name": "B", **station}], "buffers": [{"capacity": 2}]}
    )
    levers = lw.bottlenecks(line).levers
    assert set(levers["what"]) >= {"cycle_time", "mtbf", "mttr", "defect_rate", "count", "capacity"}
    assert levers["gain"].is_monotonic_decreasing
    assert levers["what"][0] == "count"


def test_losses_lead_from_full_speed_to_throughput():
    found = lw.bottlenecks(LINE).to_dict()
    start, *steps, end = found["losses"].values()
    assert start == 60
    assert found["losses"]["Down"] == pytest.approx(-60 / 11, rel=0.01)
    assert start + sum(steps) == pytest.approx(end, rel=1e-3)
    assert found["arrow_bottleneck"] == "M2"


def test_twin_machines_tie():
    found = lw.bottlenecks(serial([60, 60], mttr=0))
    assert (found.primary, found.tied) == ("M1", ("M2",))


def test_a_long_line_is_traced_and_its_gains_are_measured():
    line = serial([50] * 20 + [70] + [50] * 9, 8, mttr=60)
    found = lw.bottlenecks(line, step=0.5, precision=0.01)
    assert (found.primary, found.constraint, found.method) == ("M21", "M21", "simulation")
    slope = found.gradients.set_index(["where", "what"]).loc["M21", "cycle_time"]
    assert slope["gradient"] == pytest.approx(found.result.throughput / 100, rel=0.02)
    assert 0 < slope["gradient_half_width"] < 0.02 * slope["gradient"]
    after = lw.evaluate(line.changed(lw.Change("M21", "cycle_time", times=0.5)))
    assert found.to_frame()["gain"][0] == pytest.approx(after.throughput - found.result.throughput, rel=0.03)


def steady(*cycles, **extra):
    return [{"name": f"S{n}", "cycle_time": cycle, **extra} for n, cycle in enumerate(cycles, 1)]


def test_a_slow_oven_is_the_constraint():
    oven = {"name": "Oven", "capacity": 60, "min_residence": "30 min"}
    found = lw.bottlenecks(lw.load({"stations": steady(20, 15), "buffers": [oven]}))
    assert (found.constraint, found.primary in ("S1", "S2")) == ("Oven", True)
    assert str(found).count("The constraint is Oven")
    assert found.levers["gain"][0] == pytest.approx(120 / 0.9 - 120, rel=0.01)


def test_too_few_pallets_are_the_constraint():
    loop = {"name": "Pallets", "pallets": 2, "from": "S1", "to": "S3", "return_time": 60}
    line = lw.load({"stations": steady(40, 50, 30), "buffers": [{"capacity": 2}] * 2, "loops": [loop]})
    found = lw.bottlenecks(line)
    assert (found.constraint, found.levers["lever"][0]) == ("Pallets", "Pallets: one more pallet")
    assert found.levers["gain"][0] == pytest.approx(3600 / 180, rel=0.01)


@pytest.mark.parametrize(("size", "constraint"), [(1, "Team"), (3, "S2")])
def test_a_crew_is_the_constraint_only_where_it_is_short(size, constraint):
    stations = steady(40, 50, 45, operator="Team", manual_time=30)
    crews = [{"name": "Team", "size": size}]
    found = lw.bottlenecks(lw.load({"stations": stations, "buffers": [{"capacity": 2}] * 2, "crews": crews}))
    assert found.constraint == constraint
    assert "Team: one more person" in set(found.levers["lever"])


@pytest.fixture
def without_levers(monkeypatch):
    """The levers take most of the time, and have no say in the ranking of the stations."""
    monkeypatch.setattr("evaluators.core.model.Model.levers", lambda *_: {})


@pytest.mark.usefixtures("without_levers")
def test_the_reference_lines_get_their_true_bottleneck():
    families = ("multijob", "flexible", "residence", "parallel")
    cases = [
        case for family in families for case in reference.true_cases(family) if "bottleneck" in case["expect"]
    ]
    hits = [
        lw.bottlenecks(lw.load(case["line"]), precision=0.004).primary == case["expect"]["bottleneck"]
        for case in cases
    ]
    assert len(hits) >= 39
    assert np.mean(hits) >= 0.95
