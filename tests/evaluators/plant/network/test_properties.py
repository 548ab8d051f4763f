"""What must hold in every network, on seeded random ones."""

import copy
import json

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import linewise as lw
from evaluators.core.simulation.batches import GOOD, SPAN
from evaluators.plant.model import GeneralModel
from evaluators.plant.network.risks import deadlock_risks
from evaluators.plant.simulation import records as r
from tests.evaluators.plant.lines import EVERYTHING, general
from tests.evaluators.plant.networks import crews, loop, network, random_network
from tests.evaluators.plant.simpy_model import STATES


def chain(parts, first, count=None):
    """The kernel's records of the parts in a buffer or on a machine."""
    found = []
    while first != r.NOBODY and len(found) != count:
        found.append(parts[first])
        first = parts[first]["behind"]
    return found


def parts_inside(state):
    found = [part for link in state.links for part in chain(state.parts, link["head"], link["count"])]
    for index, machine in enumerate(state.machines):
        station = state.stations[machine["station"]]
        if machine["phase"] != r.STARVED or station["collector"] == index:
            several = station["batches"] or (station["copies"] and machine["phase"] == r.BLOCKED)
            found += chain(state.parts, machine["first"], None if several else 1)
    return found


@pytest.mark.parametrize("seed", range(120))
def test_parts_pallets_and_time_are_conserved(seed):
    model = GeneralModel(lw.load(random_network(seed)))
    line, graph, simulator = model.line, model.arrays.graph, model.simulator()
    run, sums = simulator.start(seed, 0), np.zeros((1, simulator.width))
    try:
        run.advance(3000, sums)
    except lw.Deadlock:
        assert deadlock_risks(line, graph), "a line that locks must be one that would have been warned of"
        return
    state, found = run.state, {key: value[0] for key, value in simulator.measures(sums).items()}
    inside, hours = parts_inside(state), sums[0, SPAN] / 3600

    assert sum(found.get(key, 0) for key in STATES) == approx(1)
    assert np.all(found["wip"] <= [buffer.capacity + 1e-9 for buffer in line.buffers])
    for number, row in enumerate(line.loops):
        riding = sum(part["pallets"] >> number & 1 for part in inside)
        assert state.loops[number]["ready"] + state.loops[number]["returning"] + riding == row.pallets
    for number, row in enumerate(line.crews):
        assert state.crews[number]["free"] + np.sum(state.machines["crew"] == number) == row.size
    if simulator.network and graph.keeps_units:
        assert sums[0, r.RELEASED] == approx(sums[0, GOOD] + found["scrap"] * hours + len(inside))
    if simulator.network:
        assert found["output"].sum() == approx(found["throughput"])
        assert_stations_use_what_they_take(model, state, found, hours)


def assert_stations_use_what_they_take(model, state, found, hours):
    """Up to the loads that its machines hold."""
    graph, line = model.arrays.graph, model.line
    waiting = state.links["count"][model.simulator().layout.link_numbers[: graph.buffers]]
    taken = np.round((found["flow"] - found["scrap_by_buffer"]) * hours) - waiting
    cycles = np.bincount(state.machines["station"], state.machines["cycles"])
    for place, station in enumerate(line.stations):
        mains = [number for number in graph.inputs[place] if not graph.is_component(number)]
        started = max(state.stations[place]["source"] - 1, 0)
        loads = [(sum(taken[n] / graph.links[n].quantity for n in mains) + started) / station.batch]
        loads += [taken[n] / graph.links[n].quantity for n in graph.inputs[place] if n not in mains]
        assert all(-1e-9 <= load - cycles[place] <= len(station.machines) + 1e-9 for load in loads)


@pytest.mark.parametrize("seed", range(120, 150))
def test_a_network_survives_its_file_form_and_keeps_below_its_ceiling(seed):
    line = lw.load(random_network(seed))
    assert lw.load(json.loads(json.dumps(line.to_dict()))) == line
    model = GeneralModel(line)
    simulator = model.simulator()
    sums = np.zeros((11, simulator.width))
    try:
        simulator.start(0, 0).advance(1000, sums)
    except lw.Deadlock:
        return
    rates = simulator.measures(sums[1:])["throughput"]
    assert rates.mean() - 1.5 * rates.std() <= model.ceiling() * 1.002


def with_links(line):
    names = [station["name"] for station in line["stations"]]
    for buffer, source, target in zip(line["buffers"], names, names[1:], strict=False):
        buffer |= {"from": source, "to": target}
    line["buffers"].append({"from": names[-1], "to": "end"})


def with_a_person_for_each_machine(line):
    line["crews"] = crews(All=8)
    for station in line["stations"]:
        station |= {"operator": "All", "changeover_crew": "All"}
        if "subassembly_starvation" not in station:
            station["repair_crew"] = "All"


def with_ample_pallets(line):
    line["loops"] = [loop("Mix", "Pack", 100, return_time=30)]


@pytest.mark.parametrize("rewrite", [with_links, with_a_person_for_each_machine, with_ample_pallets])
@pytest.mark.parametrize("name", ["random-clock", "lots-working"])
def test_a_serial_line_in_network_form_gives_the_same_answer(name, rewrite):
    line = copy.deepcopy(EVERYTHING[name])
    rewrite(line)
    plain, found = general(EVERYTHING[name], 0.005).to_dict(), general(line, 0.005).to_dict()
    for key in plain["half_width"]:
        size = np.size(plain[key])
        both = np.ravel(plain["half_width"][key]) + np.ravel(found["half_width"][key])[:size]
        assert np.all(np.abs(np.ravel(found[key])[:size] - plain[key]) <= both + 1e-9), key


def test_a_branch_that_gets_no_parts_does_not_prolong_the_run():
    varying = {"cycle_time": 10, "cycle_cv": 0.5}
    links = [("A", "end"), ("A", "Spare", 20, {"share": 0}), ("Spare", "Pack", 20, {"quantity_per": 6})]
    line = lw.load(network(dict.fromkeys(("A", "Spare", "Pack"), varying), *links))
    result = lw.evaluate(line)
    assert (result.throughput, result.warnings) == (approx(360, rel=0.003), ())
