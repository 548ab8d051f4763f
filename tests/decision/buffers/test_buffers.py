import optuna
import pytest

import linewise as lw
from tests.decision.buffers.exact_line import every_design, stations
from tests.lines import capacities, serial

LINE = serial([50, 60, 45, 55], 3)


def test_the_search_is_a_study_of_feasible_trials():
    plan = lw.allocate_buffers(LINE, total=12)
    assert isinstance(plan.study, optuna.Study)
    assert all(sum(trial.params.values()) <= 12 for trial in plan.study.trials)
    assert plan.gain == plan.after.throughput - plan.before.throughput > plan.gain_half_width > 0
    assert plan.to_dict()["line"] == plan.line.to_dict()
    assert plan.to_frame()["recommended"].tolist() == capacities(plan.line)


def test_bounds_and_locks_hold():
    plan = lw.allocate_buffers(LINE, total=14, min_capacity={"B3": 5}, max_capacity=5, locked=["B2"])
    assert capacities(plan.line) == [5, 3, 5]


def test_place_costs_make_the_total_a_budget():
    plan = lw.allocate_buffers(stations([1, 1]), total=12.5, place_cost={"B1": 2.5, "B2": 1})
    best = max(result.throughput for (a, b), result in every_design().items() if 2.5 * a + b <= 12.5)
    assert plan.after.throughput == pytest.approx(best)
    assert plan.gain_half_width == 0


def test_a_target_is_reached_at_the_least_cost():
    plan = lw.allocate_buffers(stations([1, 1]), target=53, place_cost={"B1": 3, "B2": 1})
    assert plan.details["cost"] == min(
        3 * a + b for (a, b), r in every_design().items() if r.throughput >= 53
    )


def test_a_cap_on_wip_holds():
    plan = lw.allocate_buffers(stations([1, 1]), total=12, max_wip=2.5)
    allowed = [
        r.throughput for places, r in every_design().items() if sum(places) <= 12 and r.total_wip <= 2.5
    ]
    assert plan.after.total_wip <= 2.5
    assert plan.after.throughput == pytest.approx(max(allowed), rel=0.002)
    assert plan.study.best_trial.user_attrs["wip"] <= 2.5


def test_a_cap_on_scrap_holds():
    machines = [{"name": f"M{i}", "p_fail": p, "p_repair": 0.3} for i, p in enumerate([0.03, 0.1])]
    line = lw.load({"model": "residence", "machines": machines, "buffers": [{"capacity": 2, "max_slots": 8}]})
    results = [
        lw.evaluate(line.changed(lw.Change("B1", "capacity", to=n)), method="exact") for n in range(1, 9)
    ]
    cap = (results[3].scrap + results[4].scrap) / 2
    assert capacities(lw.allocate_buffers(line, total=8, max_scrap=cap).line) == [4]


def test_a_cap_that_cannot_be_kept_is_infeasible():
    with pytest.raises(lw.Infeasible, match="max_wip") as caught:
        lw.allocate_buffers(LINE, total=12, min_capacity=2, max_wip=0.1)
    assert caught.value.best > 0.1


def test_it_says_when_nothing_beats_the_present_line():
    line = serial([60, 60, 60], 4)
    plan = lw.allocate_buffers(line)
    assert (plan.line, plan.gain, plan.changes) == (line, 0, ())
    assert "Keep the buffers as they are" in str(plan)


def test_it_says_when_finalists_tie():
    assert "ties with this one" in str(lw.allocate_buffers(serial([60, 60, 60], 0), total=1, precision=0.005))


def test_a_target_above_the_bound_is_refused_with_the_most_that_can_be_made():
    with pytest.raises(lw.Infeasible, match=r"at most 54\.55 parts/h, which is what M2 allows") as caught:
        lw.allocate_buffers(LINE, target=55)
    assert caught.value.best == pytest.approx(60 * 3000 / 3300)


def test_a_target_beyond_the_largest_buffers_is_refused():
    with pytest.raises(lw.Infeasible, match="largest buffers allowed") as caught:
        lw.allocate_buffers(LINE, target=54, max_capacity=3)
    assert caught.value.best == pytest.approx(lw.evaluate(LINE).throughput, rel=0.005)


def test_a_target_that_needs_no_buffers():
    assert capacities(lw.allocate_buffers(LINE, target=20).line) == [0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"total": 5, "min_capacity": 2}, "total 5 clashes with min_capacity"),
        ({"total": 2, "locked": "B1"}, "total 2 clashes with locked"),
        ({"min_capacity": 4, "max_capacity": {"B2": 3}}, "min_capacity 4 is above max_capacity 3"),
        ({"locked": ["B1"], "max_capacity": {"B1": 1}}, "max_capacity 1 clashes with locked"),
        ({"total": 5, "target": 40}, "Both total and target"),
        ({"total": 2.6}, "2.6 is not a whole number"),
        ({"total": -1}, "-1 is negative"),
        ({"min_capacity": {"B7": 1}}, '"B7" is not a buffer'),
        ({"place_cost": "B1=cheap"}, 'For B1, "cheap" is not a number'),
        ({"method": "exact"}, "cannot answer this line"),
        ({"timeout": 0}, "timeout: 0 is not above"),
    ],
    ids=str,
)
def test_bad_options_are_named(options, message):
    with pytest.raises(lw.InputError, match=message):
        lw.allocate_buffers(LINE, **options)


def test_ctrl_c_gives_the_best_so_far():
    calls = []

    def press_ctrl_c(text, done):
        calls.append(text)
        if calls.count("Searching") == 10 and text == "Searching":
            raise KeyboardInterrupt

    plan = lw.allocate_buffers(LINE, total=30, progress=press_ctrl_c)
    assert plan.stopped == "interrupted"
    assert plan.line == LINE.changed(
        *(lw.Change(k, "capacity", to=v) for k, v in plan.study.best_params.items())
    )


LONG = serial([50, 60, 45, 55, 40, 59, 42, 48, 58, 44], [2, 2, 2, 9, 2, 2, 12, 2, 12])


def test_gradient_steps_match_the_search_by_moves_on_a_long_line():
    stepped, moved = (lw.allocate_buffers(LONG, total=90, method=method) for method in ("auto", "fast"))
    assert len(stepped.study.trials) < len(moved.study.trials) / 10
    assert stepped.gain > moved.gain - 0.001 * moved.after.throughput > 0


def test_gradient_steps_keep_bounds_locks_and_prices():
    bounds = {"min_capacity": {"B4": 7}, "max_capacity": 8, "locked": ["B2"], "place_cost": {"B1": 2.5}}
    plan = lw.allocate_buffers(LONG, total=58, precision=0.01, **bounds)
    places = capacities(plan.line)
    assert (places[1], max(places)) == (2, 8)
    assert places[3] >= 7
    assert 57 < plan.details["cost"] <= 58


def test_gradient_steps_reach_a_target_with_fewer_places():
    plan = lw.allocate_buffers(LONG, target=lw.evaluate(LONG).throughput, precision=0.005)
    assert plan.target_met
    assert plan.details["total"] < 45
