"""Every gradient from one run, against central differences on common random numbers. All lines are synthetic."""

import math

import numpy as np
import pytest

import linewise as lw
from evaluators.core.long_run.stopping import level_within, simulate_at, simulator_of
from evaluators.gradients import gradient_run
from evaluators.registry import model_of
from tests.evaluators.plant.lines import lots, names, products, serial
from tests.evaluators.plant.test_fluid import BOTTLING
from tests.lines import example


def station(cycle, **keys):
    return {"cycle_time": cycle, "mtbf": 2400, "mttr": 240, **keys}


def links(*pairs):
    return [{"from": f"S{a}", "to": f"S{b}" if b else "end", "capacity": 4, **keys} for a, b, keys in pairs]


THREE = [station(55), station(60), station(57)]
MIXED = [station([50, 61], changeover=20), station([63, 49], changeover=10), station(58)]
FORK = [station(30), station(65), station(58), station(31, join="any")]
JAM, TOOL = {"name": "Jam", "mtbf": 600, "mttr": 40}, {"name": "Tool", "every": 40, "duration": 200}
UNBIASED = {
    "working failures": serial(*THREE, buffers=4),
    "clock failures": serial(*THREE, buffers=4, failures="clock"),
    "equal cycles": serial(station(60), station(60), station(60), buffers=4),
    "variation and scrap": serial(
        station(50, cycle_cv=0.4, defect_rate=0.1),
        station(60, repair_cv=0),
        station(57, speed=0.9),
        buffers=4,
    ),
    "parallel machines": serial(station(55), station(178, count=3), station(57), buffers=4),
    "changeovers": serial(*MIXED, buffers=4, products=products(A=0.5, B=0.5)),
    "lots": serial(*MIXED, buffers=4, products=lots(A=6, B=4)),
    "sequence": serial(*MIXED, buffers=4, products=names("AB"), sequence=list("AAB")),
    "conveyors": serial(*THREE, buffers=[{"capacity": 6, "min_residence": 150}, {"capacity": 4}]),
    "kinds of stop": serial(station(52, stops=[JAM]), station(55, stops=[TOOL]), station(57), buffers=4),
    "assembly": serial(*THREE[:2], station(57, join="assemble"), buffers=links((1, 3, {}), (2, 3, {}))),
    "shares": serial(*FORK, buffers=links((1, 2, {"share": 0.45}), (1, 3, {}), (2, 4, {}), (3, 4, {}))),
    "rework": serial(
        *THREE[:2], station(300), buffers=links((1, 2, {}), (2, 3, {"share": 0.1}), (2, 0, {}), (3, 2, {}))
    ),
    "pallets": serial(
        *THREE, buffers=6, loops=[{"name": "P", "from": "S1", "to": "S3", "pallets": 9, "return_time": 150}]
    ),
    "cutting and packing": serial(
        station(110),
        station(29),
        station(85),
        buffers=[{"capacity": 16, "pieces": 4}, {"capacity": 12, "quantity_per": 3}],
    ),
    "a fluid": BOTTLING,
}
BIASED = {
    "crews": serial(
        *[{**row, "repair_crew": "C"} for row in THREE], buffers=4, crews=[{"name": "C", "size": 1}]
    ),
    "waiting limits": serial(*THREE, buffers=[{"capacity": 6, "max_residence": 400}, {"capacity": 4}]),
    "batches": serial(station(55), station(250, batch=4), station(57), buffers=6),
    "choices of route": serial(
        station(28, split="any"), *FORK[1:], buffers=links((1, 2, {}), (1, 3, {}), (2, 4, {}), (3, 4, {}))
    ),
    "pick rules": serial(
        station(55),
        station([70, 50], join="any", pick="wip"),
        buffers=links((1, 2, {"products": ["A"]}), (1, 2, {"products": ["B"]})),
        products=products(A=0.4, B=0.6),
    ),
    "sources that merge": serial(*THREE[:2], station(33, join="any"), buffers=links((1, 3, {}), (2, 3, {}))),
}


def traced(line, work=2e8):
    run = gradient_run(line, 0, work)
    run.warm_up(work / 10)
    return run.gradients(work / run.cost)


def differences(line, keys):
    level = level_within(simulator_of(model_of(line)), 3e7)
    for where, what in keys:
        if what in ("capacity", "pallets"):
            step = max(
                getattr(next(b for b in (*line.buffers, *line.loops) if b.name == where), what) // 5, 1
            )
            changes, span = [lw.Change(where, what, plus=sign * step) for sign in (1, -1)], 2 * step
        else:
            step = (0.03 if what == "cycle_time" else 0.2) * (1 if what in ("mtbf", "every") else -1)
            changes, span = [lw.Change(where, what, times=1 + sign * step) for sign in (1, -1)], 2 * abs(step)
        high, low = (
            simulate_at(model_of(line.changed(c)), level=level, seed=1).result.throughput for c in changes
        )
        yield math.log(high / low) / span


@pytest.mark.parametrize("name", UNBIASED)
def test_slopes_match_differences(name):
    line = lw.load(UNBIASED[name])
    found = traced(line)
    assert found.biased == ()
    for what in {what for _, what in found.slopes}:
        slopes = {key: slope.value for key, slope in found.slopes.items() if key[1] == what and slope.value}
        if slopes:
            truth = list(differences(line, slopes))
            # A whole place is a large step, and the loss that it wins back is convex.
            tolerance = {"capacity": 0.4, "pallets": 0.4, "cycle_time": 0.1}.get(what, 0.2)
            assert list(slopes.values()) == pytest.approx(truth, abs=tolerance * max(truth) + 1.5e-4), what


@pytest.mark.parametrize("name", BIASED)
def test_biased_slopes_say_so_and_still_shortlist_the_bottleneck(name):
    line = lw.load(BIASED[name])
    found, keys = traced(line), [(row.name, "cycle_time") for row in line.stations]
    assert name in found.biased
    leaders = sorted(keys, key=lambda key: -found.slopes[key].value)[:2]
    assert keys[np.argmax(list(differences(line, keys)))] in leaders


def test_intervals_are_those_of_the_noise():
    line = lw.load(UNBIASED["working failures"])
    runs = [gradient_run(line, seed, 1e8) for seed in range(30)]
    for run in runs:
        run.gradients(100_000)
    slopes = [run.gradients(100_000).slopes["S2", "cycle_time"] for run in runs]
    values, widths = np.array([(slope.value, slope.half_width) for slope in slopes]).T
    assert 0.6 < 2 * values.std(ddof=1) / widths.mean() < 1.4


@pytest.mark.parametrize("model", ["multijob", "flexible"])
def test_the_families_are_traced_as_the_plant_lines_that_they_are(model):
    line = example(model)
    found, stores = traced(line), model_of(line).stores()
    assert {(store.name, "capacity") for store in stores} <= found.slopes.keys()
    keys = [(name, "mttr") for name in model_of(line).stations]
    truth = list(differences(line, keys))
    assert [found.slopes[key].value for key in keys] == pytest.approx(truth, abs=0.3 * max(truth))


def test_prices_follow_the_capacities_of_a_run_that_goes_on():
    run = gradient_run(lw.load(UNBIASED["working failures"]), 0, 1e8)
    prices = []
    for capacities in ([0, 20], [20, 0], [0, 20]):
        run.resize(capacities)
        prices.append(run.place_prices(100_000))
    assert prices[0][0] > 5 * prices[0][1]
    assert prices[1][1] > 5 * prices[1][0]
    assert prices[2] == pytest.approx(prices[0], rel=0.3)


def test_there_is_no_run_for_slots_or_for_stops_that_it_would_miss():
    in_slots = {
        "model": "flexible",
        "machines": [{"name": n, "p_up": 0.9} for n in "AB"],
        "buffers": [{"capacity": 2}],
    }
    rare = serial({"cycle_time": 1, "mtbf": 1e8, "mttr": 1e7, "cycle_cv": 0.5}, 1, buffers=2)
    assert [gradient_run(lw.load(data), 0, 1e9) for data in (in_slots, rare)] == [None, None]
