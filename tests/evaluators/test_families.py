"""What every family must do, by every method that it offers."""

import json
import pickle
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import linewise as lw
from evaluators.core.long_run.stopping import simulate
from evaluators.registry import MODELS, model_of
from tests import reference
from tests.lines import example

METHODS = ("exact", "published", "fast", "simulation")
FORMATS = ("json", "toml", "xlsx", "csv")
SHARES = ("utilisation", "down", "blocked", "starved", "changeover")


def samples(model):
    """The template's line, and the first reference line of each group."""
    cases = [] if model == "plant" else reference.true_cases(model)
    firsts = {case["group"]: case for case in reversed(cases)}
    return [pytest.param(example(model).to_dict(), id=f"{model}-example")] + [
        pytest.param(case["line"], id=f"{model}-{case['id']}") for case in firsts.values()
    ]


SAMPLES = [sample for model in MODELS for sample in samples(model)]


def results(line):
    """The line by each method that does not refuse it, with little work spent."""
    model = model_of(line)
    yield simulate(model, precision=0.01, seed=0, work=2e8).result
    for method in METHODS[:3]:
        if method != "exact" or model.exact_refusal() is not None or not 0.5 < model.exact_seconds() < np.inf:
            try:
                yield lw.evaluate(line, method=method)
            except lw.InputError as error:
                assert all(fault.problem and fault.fix for fault in error.faults)  # noqa: PT017


def numbers(value):
    if isinstance(value, dict | list):
        return [n for item in (value.values() if isinstance(value, dict) else value) for n in numbers(item)]
    return [] if isinstance(value, str) else [value]


def check(result):
    found, model = result.to_dict(), model_of(result.line)
    assert found.pop("data_interval") is None
    assert all(number is not None and number >= 0 for number in numbers(found)), "NaN or negative"
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    assert found["names"]["stations"] == list(model.stations)
    assert bool(result.half_width) == (result.method == "simulation")
    if result.method == "published":
        return  # The papers' methods keep neither flow nor bounds.
    assert result.throughput <= model.ceiling() * (1 + 1e-9)
    assert (np.ravel(found["wip"]) <= np.array([store.capacity for store in model.stores()]) + 1e-9).all()
    if any("ran out of work" in warning or "converge" in warning for warning in result.warnings):
        return
    noise = 3 * result.half_width.get("throughput", 0) + 2e-3 * result.throughput
    time = sum(np.array(found[key]) for key in SHARES if key in found) + found.get("setup_share", 0)
    assert time == pytest.approx(1, abs=5e-3)
    if "consumption" in found:
        assert found["consumption"] == pytest.approx(result.throughput + result.scrap, rel=0.01, abs=noise)
    if "throughput_by_product" in found:
        assert sum(found["throughput_by_product"]) == pytest.approx(result.throughput, rel=1e-3)


@pytest.mark.parametrize("data", SAMPLES)
def test_flow_is_conserved_and_time_adds_up(data):
    found = list(results(lw.load(data)))
    assert {"simulation", "fast"} <= {result.method for result in found}
    for result in found:
        check(result)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=25)
@given(data=st.data())
def test_extreme_lines_give_sound_results(model, data):
    line = lw.load(data.draw(import_module(f"tests.evaluators.{model}.extremes").extreme_lines()))
    assert lw.load(line.to_dict()) == line
    for result in results(line):
        check(result)


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize("data", SAMPLES)
def test_a_line_comes_back_from_every_format(data, ending, tmp_path):
    line = lw.load(data)
    back = lw.load(lw.save(line, tmp_path / f"line.{ending}"))
    assert back.model == line.model
    assert numbers(back.to_dict()) == pytest.approx(numbers(line.to_dict()), rel=1e-12)
    assert repr(back) == repr(line)


@pytest.mark.parametrize("model", MODELS)
def test_results_print_pickle_and_tabulate(model):
    result = lw.evaluate(example(model), precision=0.01)
    stations = result.to_dict()["names"]["stations"]
    assert result.method in ("exact", "simulation")
    assert result.stations.index.tolist() == result.to_frame()["station"].tolist() == stations
    assert len(result.buffers) == len(stations) - 1
    assert stations[0] in str(result)
    assert stations[0] in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize("model", MODELS)
def test_the_decisions_work_on_every_model(model):
    line, quick = example(model), {"precision": 0.01}
    stores = model_of(line).stores()
    found = lw.bottlenecks(line, **quick)
    assert found.primary in model_of(line).stations
    assert found.levers["gain"][0] > 0
    total = sum(store.capacity for store in stores) + 2
    plan = lw.allocate_buffers(line, total=total, **quick)
    assert sum(store.capacity for store in model_of(plan.line).stores()) <= total
    assert plan.gain + 2 * plan.gain_half_width >= 0
    assert line.changed(*plan.changes) == plan.line
    assert lw.plan_improvements(line, budget=1, **quick).gain > 0
    frontier = lw.buffer_frontier(line, points=3, **quick).to_frame()
    assert frontier["throughput"].iloc[-1] > frontier["throughput"].iloc[0]


COVERED = {
    "multijob": {
        "model": "multijob",
        "products": [{"name": "A", "share": 0.3}, {"name": "B", "share": 0.7}],
        "machines": [{"name": "M1", "cycle_time": [80, 30]}, {"name": "M2", "cycle_time": [40, 60]}],
        "buffers": [{"capacity": 0}],
    },
    "flexible": reference.case("flexible", "table7")["line"],
    "residence": reference.case("residence", "two-machine-03")["line"],
    "parallel": next(case["line"] for case in reference.cases("parallel") if case["group"] == "small"),
}


@pytest.mark.parametrize("model", COVERED)
def test_intervals_cover_the_exact_value(model):
    line = lw.load(COVERED[model])
    truth = lw.evaluate(line, method="exact").throughput
    runs = [lw.evaluate(line, method="simulation", precision=0.01, seed=seed) for seed in range(1000)]
    covered = np.mean([abs(run.throughput - truth) <= run.half_width["throughput"] for run in runs])
    assert 0.92 <= covered <= 0.98
