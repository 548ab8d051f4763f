"""Optuna drives each search, and the study that it leaves is an ordinary one."""

import pickle
from functools import cache

import optuna
import pytest
from optuna.trial import TrialState

import linewise as lw
from decision.buffers.local_search import climb
from decision.buffers.problem import BufferProblem
from decision.comparison.paired_runs import Evaluator
from decision.search.sampler import LocalSearchSampler
from decision.search.trial import Runs, TrialObjective
from tests import reference
from tests.decision.search.first_release import SERIAL, actions
from tests.lines import serial

LINE = serial([50, 60, 45, 55], 3)
THREE = serial([[50, 40, 62], [55, 62, 41]], shares=[0.4, 0.3, 0.3])
SLOTTED = lw.load(reference.case("decisions", "lean-flexible")["line"])
QUICK = {"precision": 0.01}
SEARCHES = {
    "buffers": lambda: lw.allocate_buffers(LINE, total=12, **QUICK),
    "lean": lambda: lw.allocate_buffers(LINE, target=49, max_wip=20, **QUICK),
    "frontier": lambda: lw.buffer_frontier(LINE, max_total=6, points=3, **QUICK),
    "improve": lambda: lw.plan_improvements(lw.load(SERIAL), actions(lw), budget=1, **QUICK),
    "mix": lambda: lw.optimize_mix(THREE, bounds={"A": (0.2, 0.5)}, **QUICK),
    "policy": lambda: lw.choose_policy(SLOTTED, total=5, **QUICK),
}


@cache
def pickled(name):
    return pickle.dumps(SEARCHES[name]())


def feasible(trial):
    return all(value <= 0 for value in trial.constraints.values())


def test_the_sampler_leads_a_plain_study_to_the_same_trials():
    problem = BufferProblem(LINE, {})
    problem.limit_to(12)
    sampler = LocalSearchSampler(problem, 0)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    objective = TrialObjective(Runs(problem, []), Evaluator("fast"))
    with sampler.following(climb(problem, 12, (4, 4, 4), False), {}, problem.merit):
        while sampler.waiting():
            study.optimize(objective, n_trials=1)
    searched = lw.allocate_buffers(LINE, total=12, method="fast", **QUICK).study
    assert [(t.params, t.value) for t in study.trials] == [(t.params, t.value) for t in searched.trials]


@pytest.mark.parametrize("name", SEARCHES)
def test_the_study_goes_on_as_the_search_ended(name):
    plan = pickle.loads(pickled(name))
    last, answer = plan.study.trials[-1], plan.to_dict()
    plan.study.enqueue_trial(last.params)
    plan.study.optimize(plan.trial_objective, n_trials=6)
    again, *further = plan.study.trials[last.number + 1 :]
    assert (again.value, again.user_attrs) == (last.value, last.user_attrs)
    assert all(trial.state == TrialState.COMPLETE and "fault" not in trial.user_attrs for trial in further)
    assert len({str(trial.params) for trial in further}) > 1
    assert plan.to_dict() == answer


@pytest.mark.parametrize("name", SEARCHES)
def test_any_sampler_can_take_over_and_no_infeasible_trial_wins(name):
    plan = pickle.loads(pickled(name))
    plan.study.sampler = optuna.samplers.TPESampler(seed=0)
    plan.study.optimize(plan.trial_objective, n_trials=5)
    plan.study.sampler = optuna.samplers.RandomSampler(seed=0)
    plan.study.optimize(plan.trial_objective, n_trials=5)
    trials = plan.study.trials
    assert feasible((min if name == "lean" else max)(trials, key=lambda trial: trial.value))
    if name == "buffers":
        assert [feasible(trial) for trial in trials] == [sum(trial.params.values()) <= 12 for trial in trials]
    if name == "mix":
        shares = trials[-1].user_attrs["evaluated_as"]
        assert sum(shares.values()) == pytest.approx(1)
        assert 0.2 <= shares["A"] <= 0.5


@pytest.mark.parametrize("name", SEARCHES)
def test_plots_and_importances(name):
    study, plots = pickle.loads(pickled(name)).study, optuna.visualization
    assert sum(optuna.importance.get_param_importances(study).values()) == pytest.approx(1)
    for plot in (plots.plot_optimization_history, plots.plot_slice, plots.plot_parallel_coordinate):
        assert plot(study).data
