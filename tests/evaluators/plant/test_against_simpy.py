"""The general simulator against an independent model, on lines and networks that combine every feature."""

import numpy as np
import pytest

import linewise as lw
from evaluators.core.simulation.batches import SPAN
from evaluators.plant.model import GeneralModel
from tests import reference
from tests.evaluators.plant.lines import EVERYTHING, general
from tests.evaluators.plant.networks import random_network
from tests.evaluators.plant.simpy_model import SimpyLine

BATCHES = 20


def assert_agrees(line, found, half_width, seconds):
    model = SimpyLine(line, seed=7)
    model.run(seconds / 10)
    batches = [model.run(seconds / BATCHES) for _ in range(BATCHES)]
    for key in batches[0].keys() & found.keys():
        values = np.array([batch[key] for batch in batches])
        error = np.hypot(values.std(axis=0, ddof=1) / np.sqrt(BATCHES), np.divide(half_width.get(key, 0), 2))
        assert np.all(np.abs(values.mean(axis=0) - found[key]) <= 4.5 * error + 1e-3), key


@reference.each([reference.case("network", f"{group}-exact") for group in ("assembly", "rework", "pallets")])
def test_the_simpy_model_reproduces_an_exact_case(case):
    assert_agrees(case["line"], case["expect"], {}, seconds=2e5)


@pytest.mark.parametrize("name", ["random-working", "sequence-clock", "lots-clock"])
def test_every_measure_of_a_serial_line_agrees(name):
    found = general(EVERYTHING[name]).to_dict()
    assert_agrees(EVERYTHING[name], found, found["half_width"], seconds=2e5)
    assert min(found["scrap_by_buffer"][::2]) > 1, "both waiting limits must bite for the test to cover them"


@pytest.mark.parametrize("seed", [6, 11, 18, 22, 23, 24, 29, 33, 34])
def test_every_measure_of_a_random_network_agrees(seed):
    """Together these have every key, and none locks. Two have rare states, which a short run would miss."""
    line = random_network(seed)
    found = general(line, precision=0.005).to_dict()
    assert_agrees(line, found, found["half_width"], seconds=3e4 if seed in (11, 34) else 6e3)


@pytest.mark.parametrize("seed", [*range(80), 156, 508, 576, 658, 698, 780, 894, 959])
def test_a_network_with_no_chance_and_many_ties_runs_exactly_alike(seed):
    """The later seeds hand parts over without a buffer: to an earlier row, an assembly or a loop."""
    line = random_network(seed, chance=False)
    simulator, model = GeneralModel(lw.load(line)).simulator(), SimpyLine(line, seed=0)
    sums = np.zeros((1, simulator.width))
    try:
        simulator.start(0, 0).advance(80, sums)
    except lw.Deadlock as lock:
        model.run(2000)
        busy = dict(
            zip([row["name"] for row in line["stations"]], model.run(200)["utilisation"], strict=True)
        )
        assert not any(busy[name] for name in lock.stations)  # noqa: PT017
        return
    found, expected = simulator.measures(sums), model.run(sums[0, SPAN] + 1e-7)
    # These two are estimated from the long-run balance of parts, not counted.
    for key in found.keys() & expected.keys() - {"consumption", "throughput_by_product"}:
        assert found[key][0] == pytest.approx(expected[key], rel=1e-5, abs=1e-5), key
