from itertools import combinations

import pytest

import linewise as lw
from decision.improve import solver
from evaluators.core.schema.line import example_of
from evaluators.registry import line_type
from tests.lines import serial

LINE = lw.load(
    {
        "model": "parallel",
        "stations": [
            {"name": "S1", "cycle_time": 55, "mtbf": 3000, "mttr": 300},
            {"name": "S2", "cycle_time": 60, "defect_rate": 0.04},
            {"name": "S3", "cycle_time": 52, "mtbf": 2000, "mttr": 250},
        ],
        "buffers": [{"capacity": 1}, {"capacity": 1}],
    }
)
OFFERS = [
    ("S1", "cycle_time", {"times": 0.9}, 14, "S1"),
    ("S1", "cycle_time", {"times": 0.75}, 37, "S1"),
    ("S2", "cycle_time", {"times": 0.9}, 18, "S2"),
    ("S2", "cycle_time", {"times": 0.7}, 45, "S2"),
    ("S3", "cycle_time", {"times": 0.85}, 21, None),
    ("S1", "mttr", {"times": 0.5}, 9, None),
    ("S3", "mttr", {"times": 0.5}, 11, None),
    ("S3", "mtbf", {"times": 2}, 13, None),
    ("S2", "defect_rate", {"to": 0.01}, 8, None),
    ("B1", "capacity", {"plus": 2}, 16, None),
    ("B2", "capacity", {"plus": 2}, 17, None),
    ("S1", "mtbf", {"times": 1.5}, 7, None),
]
ACTIONS = [
    lw.Action(f"Offer {number}", [lw.Change(where, what, **how)], cost=cost, group=group)
    for number, (where, what, how, cost, group) in enumerate(OFFERS)
]


@pytest.fixture(scope="module")
def every_set():
    """The cost and exact throughput of every allowed set of the twelve actions."""
    found = []
    for taken in (taken for size in range(13) for taken in combinations(ACTIONS, size)):
        groups = [action.group for action in taken if action.group]
        if len(groups) == len(set(groups)):
            line = LINE.changed(*(change for action in taken for change in action.changes))
            found.append((sum(action.cost for action in taken), lw.evaluate(line, method="exact").throughput))
    return found


@pytest.fixture(params=["enumerating", "searching"])
def either_way(request, monkeypatch):
    if request.param == "searching":
        monkeypatch.setattr(solver, "_ENUMERATION", 0)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("budget", [20, 55, 100])
def test_the_best_set_within_a_budget(every_set, budget):
    plan = lw.plan_improvements(LINE, ACTIONS, budget=budget)
    assert plan.details["cost"] <= budget
    assert plan.after.throughput == pytest.approx(max(made for cost, made in every_set if cost <= budget))


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("target", [42, 47, 53])
def test_the_cheapest_set_for_a_target(every_set, target):
    plan = lw.plan_improvements(LINE, ACTIONS, target=target)
    assert plan.target_met
    assert plan.details["cost"] == min(cost for cost, made in every_set if made >= target)
    assert plan.study.best_trial.user_attrs["objective"] >= target


def test_an_unreachable_target_gives_the_most_that_can_be_made(every_set):
    with pytest.raises(lw.Infeasible) as caught:
        lw.plan_improvements(LINE, ACTIONS, target=1.01 * max(made for _, made in every_set))
    assert caught.value.best == pytest.approx(max(made for _, made in every_set))


@pytest.mark.parametrize(("budget", "cycle"), [(None, 42), (10, 54)])
def test_a_station_that_falls_short_refuses_the_target_without_a_search(budget, cycle, monkeypatch):
    monkeypatch.delattr(solver.Planner, "for_target")
    actions = [
        lw.Action("Tune", [lw.Change("M2", "cycle_time", times=0.9)], cost=5, group="M2"),
        lw.Action("Replace", [lw.Change("M2", "cycle_time", times=0.7)], cost=50, group="M2"),
        lw.Action("Room", [lw.Change("B1", "capacity", plus=5)]),
    ]
    with pytest.raises(lw.Infeasible, match="best actions for M2") as caught:
        lw.plan_improvements(serial([30, 60, 30], mttr=0), actions, target=90, budget=budget)
    assert caught.value.best == pytest.approx(3600 / cycle)


def test_the_bound_passes_over_sets_that_make_no_line(monkeypatch):
    monkeypatch.delattr(solver.Planner, "for_target")
    line = lw.load(example_of(line_type("flexible")))
    with pytest.raises(lw.Infeasible, match="best actions for Assemble"):
        lw.plan_improvements(line, target=200)


def test_the_bound_allows_for_actions_that_gain_only_together():
    machines = [{"name": name, "cycle_time": 60, "mtbf": 6000, "mttr": 60} for name in "AB"]
    line = lw.load({"model": "residence", "machines": machines, "buffers": [{"capacity": 5}]})
    actions = [lw.Action(name, [lw.Change(name, "cycle_time", to=40)]) for name in "AB"]
    assert lw.plan_improvements(line, actions, target=80).target_met


def test_steps_frontier_and_payback():
    plan = lw.plan_improvements(LINE, ACTIONS, budget=55, margins=2)
    steps, frontier = plan.to_frame(), plan.details["frontier"]
    assert steps["action"].tolist() == plan.details["actions"]
    assert steps["gain"].sum() == pytest.approx(plan.gain)
    alone = [action for action in ACTIONS if action.name in plan.details["actions"]]
    gains = {
        a.name: (lw.evaluate(LINE.changed(*a.changes)).throughput - plan.before.throughput) / a.cost
        for a in alone
    }
    assert steps["action"][0] == max(gains, key=gains.get)
    assert plan.details["payback"] == pytest.approx(plan.details["cost"] / (2 * plan.gain))
    assert [point["gain"] for point in frontier] == sorted(point["gain"] for point in frontier)


def test_tied_bottlenecks_are_improved_together(monkeypatch):
    monkeypatch.setattr(solver, "_ENUMERATION", 0)
    line = serial([60, 60, 40], mttr=0)
    actions = [lw.Action(name, lw.Change(name, "cycle_time", times=0.8)) for name in ("M1", "M2", "M3")]
    plan = lw.plan_improvements(line, actions, budget=3)
    assert sorted(plan.details["actions"]) == ["M1", "M2"]
    assert plan.after.throughput == pytest.approx(75)


def test_a_plan_over_a_range_of_mixes_holds_at_its_ends():
    line = serial([[70, 40], [40, 66]], 6, shares=[0.5, 0.5])
    plan = lw.plan_improvements(line, target=51.5, mix_range={"A": (0.1, 0.9)})
    for share in (0.1, 0.5, 0.9):
        assert (
            lw.evaluate(plan.line.changed(lw.Change("A", "share", to=share)), precision=5e-4).throughput
            >= 51.5
        )
    assert plan.details["actions"]
    assert "No actions were given" in str(plan)
    assert lw.plan_improvements(line, target=51.5).details["actions"] == []


def test_it_says_when_no_action_helps():
    worse = lw.Action("Slower", lw.Change("S2", "cycle_time", times=1.2), cost=1)
    assert "Nothing on offer" in str(lw.plan_improvements(LINE, [worse], budget=5))


def test_actions_that_cannot_be_combined_are_not():
    actions = [
        lw.Action(name, [lw.Change("B1", "capacity", plus=-1), lw.Change(name, "cycle_time", times=0.5)])
        for name in ("S1", "S2")
    ]
    assert lw.plan_improvements(LINE, actions, budget=2).details["actions"] == ["S2"]


@pytest.mark.parametrize(
    ("actions", "options", "message"),
    [
        ([], {}, "There are none"),
        ([ACTIONS[0], lw.Action("Offer 0", ACTIONS[1].changes)], {}, "names two actions"),
        ([lw.Action("Gun", lw.Change("S9", "mttr", to=1))], {}, 'Action "Gun", .* "S9" is not a station'),
        (ACTIONS, {"budget": -1}, "budget: -1 is negative"),
        (ACTIONS, {"mix_range": {"Part": (0, 1)}}, "one product"),
    ],
)
def test_bad_input_is_named(actions, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.plan_improvements(LINE, actions, **options)


def test_gradients_shortlist_the_actions_of_a_long_line():
    stations = [
        {"name": f"S{n}", "cycle_time": 60 - 15 * (n not in (3, 8)), "cycle_cv": 0.1} for n in range(12)
    ]
    line = lw.load({"stations": stations, "buffers": [{"capacity": 3}] * 11})
    actions = [lw.Action(row["name"], [lw.Change(row["name"], "cycle_time", times=0.8)]) for row in stations]
    plan = lw.plan_improvements(line, actions, budget=2, method="simulation", precision=0.01)
    assert [change.where for change in plan.changes] == ["S3", "S8"]
    assert len(plan.study.trials) < 50
