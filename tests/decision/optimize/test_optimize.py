import json
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from multiprocessing import get_context

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

import linewise as lw
from evaluators.core.results.answer import report_of
from tests import reference
from tests.lines import command, serial

STATIONS = [
    {"name": name, "cycle_time": cycle, "cycle_cv": 1, "mtbf": 900, "mttr": 100}
    for name, cycle in (("Cut", 50), ("Weld", 60))
]
EXACT = lw.load({"stations": STATIONS, "buffers": [{"capacity": 2}]})
PLACES, MACHINES, REPAIR = ("B1", "capacity"), ("Weld", "count"), ("Cut", "mttr")
SPACE = {PLACES: range(1, 13), MACHINES: [1, 2], REPAIR: ["30 s", "1 min", 100]}
PRICES = {PLACES: 10, MACHINES: 70, REPAIR: 0.5}
PALLETS = lw.load(reference.case("network_decisions", "choose-pallets")["line"])
COUNTS = {("Pallets", "pallets"): range(4, 19)}
SERIAL = serial([50, 60, 45, 55], 3)
BUFFERS = dict.fromkeys([(name, "capacity") for name in ("B1", "B2", "B3")], range(15))
ROUGH = {"precision": 0.01}


@cache
def table():
    """The cost and the exact result of every design in `SPACE`."""
    rows = []
    for places, machines, repair in product(range(1, 13), (1, 2), (30, 60, 100)):
        changes = (
            lw.Change(*key, to=value) for key, value in zip(SPACE, (places, machines, repair), strict=True)
        )
        result = lw.evaluate(EXACT.changed(*changes), method="exact")
        rows.append((10 * places + 70 * machines + 0.5 * (100 - repair), result))
    return rows


def feasible(trial):
    return all(value <= 0 for value in trial.constraints.values())


@pytest.mark.parametrize("budget", [95, 150, 205])
def test_the_most_within_a_budget(budget):
    plan = lw.optimize(EXACT, SPACE, cost=PRICES, budget=budget)
    assert plan.after.throughput == pytest.approx(max(r.throughput for cost, r in table() if cost <= budget))
    assert plan.details["cost"] <= budget
    assert plan.line == EXACT.changed(*plan.changes)
    assert (plan.method, plan.front, plan.target_met) == ("exact", None, None)


@pytest.mark.parametrize("options", [{"target": 52}, {"target": 58, "limits": {"wip": 1.2}}], ids=str)
def test_the_least_cost_for_a_target(options):
    plan, wip = lw.optimize(EXACT, SPACE, cost=PRICES, **options), options.get("limits", {}).get("wip", 99)
    passing = [cost for cost, r in table() if r.throughput >= options["target"] and r.total_wip <= wip]
    assert (plan.details["cost"], plan.target_met) == (min(passing), True)
    assert plan.study.best_value == min(passing)


def test_a_limit_on_lead_time():
    plan = lw.optimize(EXACT, SPACE, limits={"Lead time": "3 min"})
    assert plan.after.throughput == pytest.approx(max(r.throughput for _, r in table() if r.lead_time <= 180))


def test_the_shortest_lead_time_that_keeps_a_target():
    plan = lw.optimize(EXACT, SPACE, objective="lead_time", target=55)
    assert plan.after.lead_time == pytest.approx(min(r.lead_time for _, r in table() if r.throughput >= 55))
    assert plan.gain == pytest.approx(plan.after.lead_time - plan.before.lead_time)
    assert (plan.unit, plan.target_met) == ("s", True)
    assert "Lead time falls by" in report_of(plan).headline
    assert plan.study.direction == optuna.study.StudyDirection.MINIMIZE


def test_margins_choose_another_mix_than_throughput():
    line, space = serial([[30, 60], [30, 60]], shares=[0.5, 0.5]), {("A", "share"): [0.1, 0.5, 0.9]}
    assert lw.optimize(line, space, **ROUGH).details["values"] == {"A.share": 0.9}
    plan = lw.optimize(line, space, objective="margin", margins={"A": 1, "B": 5}, **ROUGH)
    assert (plan.details["values"], plan.unit) == ({"A.share": 0.1}, "margin/h")


@pytest.mark.parametrize("goals", [("throughput", "cost"), ("cost", "throughput", "wip")], ids=str)
def test_the_pareto_front_is_the_true_one(goals):
    plan = lw.optimize(EXACT, SPACE, cost=PRICES, objective=list(goals))
    points = [(cost, -r.throughput, r.total_wip * ("wip" in goals)) for cost, r in table()]
    true = {p for p in points if not any(q != p and all(map(float.__le__, q, p)) for q in points)}
    found = {
        (cost, round(-made, 6))
        for cost, made in zip(plan.front["cost"], plan.front["throughput"], strict=True)
    }
    assert found <= {(cost, round(made, 6)) for cost, made, _ in true}
    assert len(found) == min(len(true), 30)
    assert plan.front["recommended"].sum() == 1
    assert lw.plot(plan).layout.title.text.count("Pareto front")
    assert optuna.visualization.plot_pareto_front(plan.study).data
    plan.study.optimize(plan.trial_objective, n_trials=2)
    assert len(plan.study.trials[-1].values) == len(goals)


def test_a_real_number_finds_where_it_meets_the_target():
    """One station makes 3600 / cycle × 90% parts/h."""
    line = lw.load({"stations": STATIONS[1:]})
    key = ("Weld", "cycle_time")
    plan = lw.optimize(line, {key: FloatDistribution(40, 60)}, cost=lambda v: (60 - v[key]) ** 2, target=63)
    assert 51.35 <= plan.details["values"]["Weld.cycle_time"] <= 3240 / 63


def test_locking_designs_are_infeasible_and_hopeless_ones_pruned():
    plan = lw.optimize(PALLETS, COUNTS, precision=0.005)
    trials = {trial.params["Pallets.pallets"]: trial for trial in plan.study.trials}
    assert [count for count, trial in trials.items() if not feasible(trial)] == [17, 18]
    assert trials[4].state == TrialState.PRUNED
    assert trials[4].intermediate_values[0] == pytest.approx(38.7, rel=0.03)
    assert trials[12].state == TrialState.COMPLETE
    assert "2 trials could not run" in str(plan)


def test_many_keys_on_a_network_go_by_a_response_surface():
    """The budget is just enough to balance eight stations in a pallet loop, which is all but the best."""
    cycles = {f"S{k}": cycle for k, cycle in enumerate((60, 52, 56, 50, 58, 54, 50, 60))}
    stations = [{"name": name, "cycle_time": cycle, "cycle_cv": 0.15} for name, cycle in cycles.items()]
    loops = [{"name": "Pallets", "pallets": 20, "from": "S0", "to": "S7"}]
    line = lw.load({"stations": stations, "buffers": [{"capacity": 1}] * 7, "loops": loops})
    space = {(name, "cycle_time"): FloatDistribution(44, cycle) for name, cycle in cycles.items()}
    plan = lw.optimize(line, space, cost=dict.fromkeys(space, 1), budget=40, **ROUGH)
    best = lw.evaluate(line.changed(*(lw.Change(*key, to=50) for key in space)))
    assert plan.after.throughput >= 0.997 * best.throughput


def test_invalid_designs_are_infeasible_trials():
    space = {("B1", "min_residence"): [0, 30, 90], ("B1", "max_residence"): [60, 600]}
    plan = lw.optimize(lw.load({"stations": STATIONS, "buffers": [{"capacity": 2}]}), space, **ROUGH)
    assert [list(trial.params.values()) for trial in plan.study.trials if not feasible(trial)] == [[90, 60]]
    assert plan.details["values"]["B1.max_residence"] == 600


@pytest.mark.parametrize(
    ("line", "space", "options", "message"),
    [
        (EXACT, SPACE, {"cost": PRICES, "budget": 50}, "The cheapest costs 80"),
        (EXACT, SPACE, {"cost": PRICES, "target": 90}, "reach 90 parts/h. The closest found has 6"),
        (EXACT, SPACE, {"limits": {"lead_time": 100}}, "keep lead time within"),
        (EXACT, SPACE, {"objective": "wip", "target": 90}, "reach 90 parts/h"),
        (EXACT, SPACE, {"objective": ["wip", "throughput"], "limits": {"lead_time": 100}}, "lead time"),
        (PALLETS, {("Pallets", "pallets"): [17, 18]}, ROUGH, "No design that was tried can run"),
    ],
)
def test_what_cannot_be_met_says_how_close_one_gets(line, space, options, message):
    with pytest.raises(lw.Infeasible, match=message):
        lw.optimize(line, space, **options)


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        ({}, {}, "It is empty"),
        ({("B9", "capacity"): [1], ("B1", "capacty"): [1]}, {}, "(?s)B9.*capacty"),
        ({PLACES: [1, -2]}, {}, "B1.capacity.*-2"),
        ({PLACES: range(0)}, {}, "no values"),
        ({PLACES: FloatDistribution(0.5, 3)}, {}, "whole number"),
        ({PLACES: 5}, {}, "not a list"),
        ({PLACES: [1], "B1.capacity": [2]}, {}, "twice"),
        (SPACE, {"budget": 5}, "needs a cost"),
        (SPACE, {"cost": {("B2", "capacity"): 1}}, "not a key of the space"),
        (SPACE, {"cost": {MACHINES: [1, 2, 3]}}, "one price for each"),
        (SPACE, {"cost": lambda values: values["B1"]}, "asked for 'B1'"),
        (SPACE, {"cost": lambda values: None}, "Return a number"),
        (SPACE, {"objective": "profit"}, "not an objective"),
        (SPACE, {"objective": "margin"}, "Give margins"),
        (SPACE, {"limits": {"wipp": 3}}, 'Did you mean "wip"'),
        (SPACE, {"sampler": optuna.samplers.TPESampler}, "not an Optuna sampler"),
        (SPACE, {"trials": 0}, "trials"),
    ],
)
def test_bad_input_names_its_place(space, options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.optimize(EXACT, space, **options)


def test_a_line_in_slots_takes_no_limit_in_minutes():
    line = lw.load(reference.case("decisions", "lean-flexible")["line"])
    with pytest.raises(lw.InputError, match="slots of unknown length"):
        lw.optimize(line, {PLACES: [1, 2]}, limits={"lead_time": "40 min"})


def test_distributions_keep_their_steps_and_choices():
    space = {
        PLACES: IntDistribution(1, 9, step=4),
        MACHINES: CategoricalDistribution([2, 1]),
        REPAIR: FloatDistribution(10, 1000, log=True),
    }
    plan = lw.optimize(EXACT, space)
    assert list(plan.details["values"].values()) == [9, 2, 10]
    assert {trial.params["B1.capacity"] for trial in plan.study.trials} <= {1, 5, 9}


def test_a_grid_sampler_may_end_the_study_itself():
    sampler = optuna.samplers.GridSampler({"B1.capacity": [1, 5, 3]})
    plan = lw.optimize(EXACT, {PLACES: range(1, 9)}, sampler=sampler, trials=50)
    assert (len(plan.study.trials), plan.details["values"]) == (3, {"B1.capacity": 5})
    assert plan.study.sampler is sampler


@pytest.mark.parametrize("sampler", [None, "tpe", "nsga2"])
@pytest.mark.parametrize("trials", [3, 70])
def test_so_many_trials_and_a_cut_study_resumes_to_the_same(tmp_path, sampler, trials):
    options = {"cost": dict.fromkeys(BUFFERS, 1), "budget": 18, "sampler": sampler, "trials": trials, **ROUGH}
    journal = tmp_path / "study.journal"
    whole = lw.optimize(SERIAL, BUFFERS, **options, storage=journal)
    record = [(trial.params, trial.values, trial.state) for trial in whole.study.trials]
    assert len(record) == trials
    assert whole.details["cost"] <= 18
    journal.write_bytes(journal.read_bytes()[: journal.stat().st_size * 2 // 3])
    resumed = lw.optimize(SERIAL, BUFFERS, **options, storage=journal)
    assert resumed.to_dict() == whole.to_dict()
    assert [(trial.params, trial.values, trial.state) for trial in resumed.study.trials] == record


def test_worker_processes_need_not_pickle_the_cost():
    options = {"cost": lambda values: sum(values.values()), "budget": 12, **ROUGH}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = lw.optimize(SERIAL, BUFFERS, **options, executor=pool)
    assert found.to_dict() == lw.optimize(SERIAL, BUFFERS, **options).to_dict()


@pytest.mark.parametrize(
    "options",
    [{"budget": 12}, {"target": 50}, {"objective": ["throughput", "cost"]}, {"sampler": "random"}],
    ids=str,
)
def test_a_stopped_search_gives_its_best_so_far(clock, options):
    options = {"cost": dict.fromkeys(BUFFERS, 1), "precision": 0.02, **options}
    lw.optimize(SERIAL, BUFFERS, **options, timeout=1e9)
    whole = clock.readings
    for share in (0.001, 0.2, 0.8):
        clock.reset()
        assert lw.optimize(SERIAL, BUFFERS, **options, timeout=share * whole / 1000).stopped == "time limit"
        clock.reset(ctrl_c=int(max(share, 0.05) * whole))
        plan = lw.optimize(SERIAL, BUFFERS, **options, timeout=1e9)
        assert plan.stopped == "interrupted"
        assert plan.details["cost"] <= options.get("budget", 99)


def test_the_command(tmp_path):
    done = command(
        *("optimize", lw.save(EXACT, tmp_path / "line.json"), "--json", "--budget", 150, "--limits", "wip=9"),
        *("--space", "B1.capacity=1..12; Weld.count=1, 2; Cut.mttr=30 s, 1 min, 100"),
        *("--cost", "B1.capacity=10; Weld.count=70, 140; Cut.mttr=0.5"),
    )
    assert done.returncode == 0, done.stderr
    expected = lw.optimize(EXACT, SPACE, cost=PRICES, budget=150, limits={"wip": 9})
    assert json.loads(done.stdout)["values"] == expected.details["values"]
