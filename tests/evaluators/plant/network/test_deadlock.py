"""A line that locks gives no throughput, and one that could lock says so."""

import pytest

import linewise as lw
from tests.evaluators.plant.lines import serial
from tests.evaluators.plant.networks import loop, network
from tests.reference import cases, each


def locked(line, **options):
    with pytest.raises(lw.Deadlock) as caught:
        lw.evaluate(lw.load(line), **options)
    assert isinstance(caught.value, lw.Infeasible)
    return caught.value


@each([case for case in cases("network") if case.get("deadlock")])
@pytest.mark.parametrize("seed", range(3))
def test_a_case_locks_at_its_stations(case, seed):
    lock = locked(case["line"], seed=seed)
    assert list(lock.stations) == case["stations"]
    assert all(f"{name} waits for" in str(lock) for name in case["stations"])


def spur(back, **keys):
    stations = {"Make": 10, "Test": 9, "Repair": 40}
    links = [("Make", "Test", 2), ("Test", "end"), ("Test", "Repair", 1, {"share": 0.2})]
    return network(stations, *links, ("Repair", "Test", back, keys))


def pallets(count, **keys):
    return serial(10, 12, buffers=2, loops=[loop("S1", "S2", count, **keys)])


def seldom_baked():
    stations = {
        "Load": 10,
        "Oven": {"cycle_time": 30, "batch": 4},
        "Unload": {"cycle_time": 9, "join": "any"},
    }
    links = [("Load", "Oven", 1, {"share": 1e-12}), ("Load", "Unload", 1), ("Oven", "Unload", 1)]
    return network(stations, *links, loops=[loop("Load", "Unload", 3)])


def strip(defect_rate):
    stations = {
        "Strip": {"cycle_time": 10, "split": "all"},
        "Door": {"cycle_time": 9, "defect_rate": defect_rate},
        "Refit": {"cycle_time": 9, "join": "assemble"},
    }
    return network(stations, ("Strip", "Refit", 3), ("Strip", "Door", 1), ("Door", "Refit", 1))


@pytest.mark.parametrize(
    ("line", "stations", "fix"),
    [
        (spur(0), ["Test", "Repair"], "Give the rework buffer B4 more places"),
        (pallets(5, capacity=1), ["S1", "S2"], "Give Pallets fewer pallets"),
        (
            serial(10, {"cycle_time": 30, "batch": 4}, buffers=2, loops=[loop("S1", "S2", 3)]),
            ["S1", "S2"],
            "Give Pallets more pallets",
        ),
        (strip(0.1), ["Strip", "Door", "Refit"], "a source of its own"),
    ],
    ids=["rework", "full return", "batch", "branches"],
)
def test_a_lock_names_a_fix(line, stations, fix):
    lock = locked(line)
    assert list(lock.stations) == stations
    assert fix in str(lock)


def test_a_lock_counts_though_the_rest_of_the_line_runs_on():
    line = spur(0)
    line["stations"].append({"name": "Other", "cycle_time": 1})
    assert list(locked(line).stations) == ["Test", "Repair"]


def test_a_return_that_scrap_keeps_full_is_a_lock():
    """Parts keep entering, and expire behind a station that can never give up its pallet."""
    line = serial(
        3, 5, buffers=[{"capacity": 3, "max_residence": 2}], loops=[loop("S1", "S2", 6, capacity=2)]
    )
    assert "S2 waits for room for an empty pallet" in str(locked(line))


def stripped_twice():
    """Scrap between the two forks puts neither out of step."""
    line, splits, joins = strip(0), {"cycle_time": 9, "split": "all"}, {"cycle_time": 9, "join": "assemble"}
    line["stations"][-1]["defect_rate"] = 0.1
    more = network({"Open": splits, "Close": joins}, ("Refit", "Open", 1), *[("Open", "Close", 1)] * 2)
    return {key: line[key] + more[key] for key in line}


@pytest.mark.parametrize(
    "line",
    [spur(1), pallets(4, capacity=1), strip(0), stripped_twice()],
    ids=["circle", "loop", "fork", "forks"],
)
def test_a_line_that_cannot_lock_does_not_warn(line):
    assert not lw.evaluate(lw.load(line), precision=0.01).warnings


@pytest.mark.parametrize(
    ("line", "risk"),
    [
        (spur(30, min_residence=5), "a min residence in B4"),
        (seldom_baked(), "the 3 pallets of Pallets can all be waiting for a batch"),
        (strip(1e-12), "the branches of Strip can get out of step"),
    ],
    ids=["circle", "loop", "fork"],
)
def test_a_line_that_could_lock_warns(line, risk):
    assert any(risk in warning for warning in lw.evaluate(lw.load(line), precision=0.01).warnings)
