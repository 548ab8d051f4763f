"""The kernel's shortcut makes the very moves that its general rule would."""

import numpy as np
import pytest

from evaluators.plant.model import GeneralModel
from evaluators.registry import make_line
from tests.evaluators.plant.lines import EVERYTHING, serial
from tests.evaluators.plant.test_gradients import BIASED, UNBIASED, station
from tests.reference import case

TIGHT = {
    "no places": serial(station(50), station(120, count=2), station(61), station(170, count=3), buffers=0)
}
STEADY = {"cycle_time": 60, "mtbf": 900, "mttr": 120, "repair_cv": 0.5}
CONVEYORS = [{"capacity": 0}, {"capacity": 2, "min_residence": 60}, {"capacity": 1}]
OTHERS = {
    "in step": serial(*[STEADY] * 4, buffers=CONVEYORS),
    "engine": case("network", "combined-engine")["line"],
}
LINES = {**EVERYTHING, **UNBIASED, **BIASED, **TIGHT, **OTHERS}


@pytest.mark.parametrize("name", LINES)
def test_the_sums_are_the_same_without_it(name):
    simulator, sums = GeneralModel(make_line(LINES[name])).simulator(), []
    for plain in (1, 0):
        run = simulator.start(0, 0)
        run.state.stations["plain"] *= plain
        run.state.links["conveyor"] *= plain
        sums.append(np.zeros((3, simulator.width)))
        run.advance(20_000, sums[-1])
    assert simulator.layout.state.stations["plain"].any()
    assert sums[0] == pytest.approx(sums[1], rel=1e-7, abs=1e-4)
