"""Each script in `benchmarks/fitting` reaches the constants that its method reads."""

from functools import partial

import numpy as np
import pytest

import linewise as lw
from benchmarks.fitting import flexible, multijob, parallel, plant, residence
from benchmarks.fitting.fit import Sample, fit, in_force
from evaluators.registry import model_of

SCRIPTS = {
    "multijob": (multijob.CONSTANTS[0], multijob.RANGES, multijob.draw, 40),
    "flexible": (flexible.CONSTANTS[0], flexible.RANGES, flexible.draw, 10),
    "residence": (residence.CONSTANTS, residence.RANGES, residence.draw, 6),
    "plant": (plant.CONSTANTS, plant.RANGES, plant.draw, 15),
    **{
        name: (parallel.constants(fixed=name == "fixed")[0], ranges, partial(parallel.draw, name), 8)
        for name, ranges in parallel.RANGES.items()
    },
}


def own_answers(draw, count):
    """Lines whose truth is what `fast` says now."""
    rng = np.random.default_rng(0)
    models = [model_of(lw.load(draw(rng))) for _ in range(count)]
    return Sample(models, np.array([model.fast_throughput() for model in models]))


@pytest.mark.parametrize("script", SCRIPTS)
def test_every_fitted_constant_moves_the_answer(script):
    constants, ranges, draw, count = SCRIPTS[script]
    sample = own_answers(draw, count)
    for name, (_, low, high) in ranges.items():
        assert low <= constants[name] <= high
        with in_force(constants, {name: (constants[name] + low) / 2}):
            assert sample.errors().any(), name
    assert not sample.errors().any()


def test_a_fit_finds_the_constants_that_made_its_data():
    constants, ranges, draw, _ = SCRIPTS["multijob"]
    hidden = {"duration": 1.1, "slack": 0.2}
    with in_force(constants, hidden):
        sample = own_answers(draw, 40)
    assert fit(constants, {name: ranges[name] for name in hidden}, sample) == pytest.approx(hidden, abs=0.01)
