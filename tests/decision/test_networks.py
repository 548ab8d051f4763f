"""Every question on lines that have no fast method, and on designs that lock."""

import numpy as np
import pytest

import linewise as lw
from decision.comparison.mixes import at_mix
from tests import reference
from tests.lines import capacities

PALLETS = reference.case("network_decisions", "choose-pallets")
ASSEMBLY = reference.case("network_decisions", "choose-buffers-exact")


def station(name, cycle, **extra):
    return {"name": name, "cycle_time": cycle, "cycle_cv": 0.1, **extra}


def routed(**release):
    """Each product has a branch. A takes 60 s on its own and B 30 s, so the line makes most of one A to two B."""
    products = [{"name": name, **(release or {"share": 0.5})} for name in "AB"]
    stations = [station("In", 5), station("Left", 60), station("Right", 30), station("Out", 5, join="any")]
    ends = [("In", "Left", ["A"]), ("In", "Right", ["B"]), ("Left", "Out", None), ("Right", "Out", None)]
    buffers = [{"from": a, "to": b, "capacity": 30, "products": only} for a, b, only in ends]
    return lw.load({"products": products, "stations": stations, "buffers": buffers})


def reworked(places):
    """It locks once Test and Repair each hold a part that the other has no room for."""
    stations = [station("Make", 40), station("Test", 45), station("Repair", 90), station("Pack", 42)]
    buffers = [
        {"from": "Make", "to": "Test", "capacity": 3},
        {"from": "Test", "to": "Repair", "capacity": places, "share": 0.3},
        {"from": "Repair", "to": "Test", "capacity": places},
        {"from": "Test", "to": "Pack", "capacity": 3},
    ]
    loop = {"name": "Cards", "pallets": 6, "from": "Make", "to": "Pack"}
    return lw.load({"stations": stations, "buffers": buffers, "loops": [loop]})


def test_the_best_buffers_of_an_assembly_line():
    plan = lw.allocate_buffers(lw.load(ASSEMBLY["line"]), **ASSEMBLY["ask"])
    row = next(row for row in ASSEMBLY["table"] if row["capacity"] == capacities(plan.line))
    assert row["throughput"] >= 0.998 * ASSEMBLY["best"]["throughput"]
    assert "gradients" in str(plan)


def test_a_sweep_of_pallets_agrees_with_the_table():
    grid = {("Pallets", "pallets"): [row["pallets"] for row in PALLETS["table"]]}
    found = lw.sweep(lw.load(PALLETS["line"]), grid, precision=0.004).to_frame()
    for row, (_, point) in zip(PALLETS["table"], found.iterrows(), strict=True):
        if row.get("deadlock"):
            assert "locks" in point["error"]
        else:
            width = 2 * (row["half_width"] + point["half_width"])
            assert point["throughput"] == pytest.approx(row["throughput"], abs=width)


def test_a_plan_steps_over_the_pallets_that_lock():
    rows = {str(row["pallets"]): row for row in PALLETS["table"]}
    actions = [
        lw.Action(name, [lw.Change("Pallets", "pallets", to=int(name))], group="Count") for name in rows
    ]
    (chosen,) = lw.plan_improvements(lw.load(PALLETS["line"]), actions).changes
    assert rows[str(chosen.to)]["throughput"] >= 0.998 * PALLETS["best"]["throughput"]


def test_a_scenario_that_locks_says_so_beside_the_others():
    scenarios = {str(count): lw.Change("Pallets", "pallets", to=count) for count in (12, 18)}
    found = lw.what_if(lw.load(PALLETS["line"]), scenarios, precision=0.005)
    fine, locked = found.to_dict()["scenarios"]
    assert fine["gain"] == pytest.approx(69.31 - 64.95, abs=0.5)
    assert (locked["gain"], locked["result"], list(found.results)) == (None, None, ["12"])
    assert "locks" in locked["error"]


@pytest.mark.parametrize(
    "ask", [lw.bottlenecks, lw.allocate_buffers, lw.buffer_frontier, lw.plan_improvements]
)
def test_a_line_that_locks_as_it_is_has_no_answer(ask):
    with pytest.raises(lw.Deadlock):
        ask(reworked(0))


def test_buffers_leave_a_rework_circle_its_room():
    plan = lw.allocate_buffers(reworked(3), total=7, precision=0.01)
    assert capacities(plan.line)[2] >= 1
    assert lw.evaluate(plan.line, seed=5).throughput == pytest.approx(plan.after.throughput, rel=0.02)


def test_a_frontier_starts_where_the_line_no_longer_locks():
    found = lw.buffer_frontier(reworked(3), max_total=12, points=5, precision=0.01)
    assert list(found.results) == [3, 6, 9, 12]
    assert "locks" in found.warnings[0]


def test_a_fixed_buffer_keeps_its_size():
    line = lw.load(ASSEMBLY["line"]).changed(lw.Change("B1", "fixed", to=True))
    assert capacities(lw.allocate_buffers(line, total=12, max_capacity=5, precision=0.01).line)[0] == 3
    with pytest.raises(lw.InputError, match="clashes with fixed"):
        lw.allocate_buffers(line, max_capacity={"B1": 1})
    with pytest.raises(lw.InputError, match="clashes with the fixed buffers"):
        lw.allocate_buffers(line, total=2)


def test_a_line_narrowed_to_one_product_keeps_valid_routes():
    alone = at_mix(routed(lot_size=5), [0, 1])
    assert lw.load(alone.to_dict()) == alone
    assert lw.evaluate(alone, precision=0.01).throughput == pytest.approx(120, rel=0.01)


def test_the_best_mix_balances_the_branches():
    assert lw.optimize_mix(routed(), precision=0.005).details["shares"]["A"] == pytest.approx(1 / 3, abs=0.03)


def test_a_portrait_needs_no_approximation():
    found = lw.portrait(routed(), precision=0.01)
    table = found.to_frame()
    assert (found.method, found.approximation, found.conflict) == ("simulation", None, True)
    assert table["throughput"].iloc[[0, -1]].tolist() == pytest.approx([120, 60], rel=0.01)
    assert np.all(table["throughput"] <= 1.01 * table["unlimited_buffers"])


def test_a_capacity_plan_needs_no_approximation():
    plan = lw.plan_capacity({"Line": routed()}, {"A": 600, "B": 300}, 20, precision=0.01)
    assert plan.hours_needed == pytest.approx(10, rel=0.03)
    assert "Left" in str(plan)
