"""Networks against exact chains, long independent simulations and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import linewise as lw
from tests.evaluators.plant.lines import serial
from tests.evaluators.plant.networks import crews, loop, network
from tests.reference import cases, each


@each([case for case in cases("network") if "expect" in case])
def test_every_result_of_a_case_agrees(case):
    result = lw.evaluate(lw.load(case["line"]))
    found = result.to_dict()
    assert result.method == "simulation"
    for key, expected in case["expect"].items():
        both = np.add(found["half_width"][key], case["half_width"].get(key, 0))
        assert np.all(np.abs(np.subtract(found[key], expected)) <= 2 * both + 1e-9), key


def varying(cycle):
    return {"cycle_time": cycle, "cycle_cv": 1}


def kitting(a, b):
    stations = {"A": varying(10), "B": varying(10), "Fit": {"cycle_time": 1e-4, "join": "assemble"}}
    return network(stations, ("A", "Fit", a), ("B", "Fit", b))


def repairer(machines, ratio):
    station = {"cycle_time": 10, "count": machines, "mtbf": 500, "mttr": 500 * ratio, "repair_crew": "Fitter"}
    idle = 1 / sum(ratio**k * math.perm(machines, k) for k in range(machines + 1))
    return serial(station, crews=crews(Fitter=1)), (1 - idle) / (ratio * 10)


def tended(machines):
    station = {"cycle_time": 60, "count": machines, "operator": "Ann", "manual_time": 14}
    return serial(station, crews=crews(Ann=1)), min(machines / 60, 1 / 14)


STOPS = [{"name": "Jam", "mtbf": 300, "mttr": 20}, {"name": "Tool", "every": 40, "duration": 100}]
CLOSED_FORMS = {
    "kitting": (kitting(2, 3), 9 / (10 * 10)),
    "kitting without buffers": (kitting(0, 0), 4 / (5 * 10)),
    "rework": (network({"A": 10}, ("A", "end"), ("A", "A", 1, {"share": 0.3})), 0.7 / 10),
    "few pallets": (serial(10, 20, 15, buffers=9, loops=[loop("S1", "S3", 2, return_time=25)]), 2 / 70),
    "many pallets": (serial(10, 20, 15, buffers=9, loops=[loop("S1", "S3", 4, return_time=25)]), 1 / 20),
    "CONWIP": (serial(*[varying(10)] * 4, buffers=9, loops=[loop("S1", "S4", 5)]), 5 / (8 * 10)),
    "one repairer": repairer(5, 0.2),
    "an operator with time to spare": tended(4),
    "an operator with none": tended(5),
    "slow batch": (serial(10, {"cycle_time": 70, "batch": 4}), 4 / (70 + 30)),
    "quick batch": (serial(10, {"cycle_time": 7, "batch": 4}), 4 / (10 + 30)),
    "stops": (
        serial({"cycle_time": 10, "mtbf": 2000, "mttr": 200, "stops": STOPS}),
        1 / (10 * (1 + 0.1 + 20 / 300) + 100 / 40),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_closed_form_holds(name):
    line, per_second = CLOSED_FORMS[name]
    assert lw.evaluate(lw.load(line)).throughput == approx(3600 * per_second, rel=0.003)


def test_a_batch_comes_out_at_once_so_its_last_parts_expire():
    """Of 20 parts, the 19th is taken after 18 × 50 s, just at the limit. An oven that is a buffer would scrap none."""
    buffers = [{"capacity": 20}, {"capacity": 20, "max_residence": "15 min"}]
    result = lw.evaluate(lw.load(serial(30, {"cycle_time": "20 min", "batch": 20}, 50, buffers=buffers)))
    assert (result.throughput, result.scrap) == approx((57, 3), rel=0.003)
