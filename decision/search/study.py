"""Every search is an Optuna study: it asks the sampler for designs, and tells the study what they made."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from decision.comparison.paired_runs import Evaluator
from decision.search.problem import Allowed, Design, LocalSearch, Merit, Outcome, Problem
from decision.search.sampler import LocalSearchSampler
from decision.search.stamp import stamp_of
from decision.search.storage import WholeTrials, opened
from decision.search.trial import (
    OutOfTime,
    Runs,
    TrialObjective,
    design_of,
    distributions,
    fidelity,
    outcome_of,
)
from evaluators.core.runtime.watch import announce, out_of_time

_AT_ONCE = 256
"""The most trials that are asked for before the first of them is told."""


class Trials:
    """The trials of one search. A resumed search asks for the same again, and takes their stored outcomes."""

    def __init__(self, problem: Problem, storage: WholeTrials, seed: int) -> None:
        self.problem, self._storage, self._space = problem, storage, distributions(problem)
        self._sampler = LocalSearchSampler(problem, seed)
        self._asked = optuna.load_study(study_name=None, storage=storage, sampler=self._sampler)
        self.study = self._asked if storage.stored is None else storage.stored
        """The study that the user gets."""
        self.study.sampler = self._sampler
        self._runs = Runs(problem, storage.found)
        self._objectives: dict[tuple[Evaluator, Evaluator | None], TrialObjective] = {}
        self._merits: dict[str, dict[Design, float]] = {}
        self._outcomes: dict[str, dict[Design, Outcome]] = {}
        self._told = 0
        self.most = math.inf
        """No local search goes past so many trials in all."""

    def __len__(self) -> int:
        return self._told

    @property
    def outdated(self) -> int:
        """The stored trials of another release whose values this search has not found again."""
        return self._storage.outdated()

    def objective(self, evaluator: Evaluator, short: Evaluator | None = None) -> TrialObjective:
        return self._objectives.setdefault((evaluator, short), TrialObjective(self._runs, evaluator, short))

    def merits(self, evaluator: Evaluator) -> Mapping[Design, float]:
        """The merit of every design that this evaluator has tried."""
        return self._merits.setdefault(fidelity(evaluator), {})

    def outcomes(self, evaluator: Evaluator) -> dict[Design, Outcome]:
        return self._outcomes.setdefault(fidelity(evaluator), {})

    def best(self, evaluator: Evaluator, merit: Merit, allowed: Allowed) -> Design | None:
        known = self.outcomes(evaluator)
        return max(filter(allowed, known), key=lambda design: merit(known[design]), default=None)

    def run(
        self,
        moves: LocalSearch,
        evaluator: Evaluator,
        most: float = math.inf,
        label: str = "Searching",
        merit: Merit | None = None,
        short: Evaluator | None = None,
    ) -> bool:
        """Follow a local search to its end. False if the time limit, or `most` new trials, ended it first.

        The local search is steered by `merit`, by default the problem's own.
        """
        objective, most = self.objective(evaluator, short), most + len(self)
        with self._sampler.following(moves, self.outcomes(evaluator), merit or self.problem.merit):
            while count := self._sampler.waiting():
                count = int(min(count, self.most - len(self)))
                if len(self) >= most or count <= 0 or out_of_time():
                    return False
                try:
                    for first in range(0, count, _AT_ONCE):
                        self._side_by_side(objective, min(count - first, _AT_ONCE), label)
                except OutOfTime:
                    return False
        return True

    def _side_by_side(self, objective: TrialObjective, count: int, label: str) -> None:
        """Ask for independent trials together, and tell them in order."""
        study = self._asked
        try:
            trials = [study.ask(self._space) for _ in range(count)]
            designs = [design_of(self.problem, trial) for trial in trials]
            for outcome, trial, design in zip(objective.outcomes(designs), trials, designs, strict=True):
                announce(label)
                values = objective.record(trial, design, outcome)
                self._note(objective, design, outcome)
                if outcome.pruned:
                    study.tell(trial, state=TrialState.PRUNED)
                else:
                    study.tell(trial, values)
        except BaseException:
            for abandoned in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
                study.tell(abandoned.number, state=TrialState.FAIL)
            raise

    def _note(self, objective: TrialObjective, design: Design, outcome: Outcome) -> None:
        self._told += 1
        self.outcomes(objective.evaluator)[design] = outcome
        self._merits.setdefault(fidelity(objective.evaluator), {})[design] = self.problem.merit(outcome)

    def sample(self, sampler: optuna.samplers.BaseSampler, objective: TrialObjective, count: int) -> None:
        """Let any sampler choose so many trials, one after another. It stays the study's sampler."""

        def told(study: optuna.Study, trial: FrozenTrial) -> None:
            if {"objective", "short_run"} & set(trial.user_attrs):
                self._note(
                    objective, design_of(self.problem, trial), outcome_of(self.problem, trial.user_attrs)
                )
            else:
                self._told += 1
            announce("Searching", min(len(self) / count, 1.0))
            if out_of_time():
                study.stop()

        self._asked.sampler = sampler
        try:
            self._asked.optimize(objective, n_trials=count, catch=OutOfTime, callbacks=[told])
        finally:
            self.study.sampler = sampler


@contextmanager
def trials_of(problem: Problem, settings: Mapping[str, Any], storage: Any, name: str) -> Iterator[Trials]:
    """The problem's study. `settings` are the further options that a stored study must match."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            with opened(storage, name, problem, stamp_of(problem, settings)) as whole_trials:
                yield Trials(problem, whole_trials, settings["seed"])
    finally:
        optuna.logging.set_verbosity(verbosity)
