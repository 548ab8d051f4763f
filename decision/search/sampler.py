"""The Optuna sampler of our searches, which knows the problem's structure."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from decision.search.problem import Design, LocalSearch, Merit, Outcome, Problem
from decision.search.trial import design_of, distributions, outcome_of

_PARENTS, _DRAWS = 5, 200


class LocalSearchSampler(optuna.samplers.BaseSampler):
    """Proposes the designs of a `LocalSearch`, and learns their merits from the trials that the study is told.

    A step's trials are independent, so workers can take them together. With no local search to follow, as
    when a user goes on with the study, it proposes untried neighbours of the best trials.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._seed, self._space = problem, seed, distributions(problem)
        self._random = optuna.samplers.RandomSampler(seed % 2**32)
        self._steps: Iterator[list[Design]] = iter(())
        self._known: dict[Design, Outcome] = {}
        self._queue: deque[Design] = deque()
        self._running: dict[int, Design] = {}

    @contextmanager
    def following(self, moves: LocalSearch, known: dict[Design, Outcome], merit: Merit) -> Iterator[None]:
        """Designs in `known` are answered from it without a trial, and each new trial's outcome joins it."""

        def steps() -> Iterator[list[Design]]:
            try:
                step = next(moves)
                while True:
                    if fresh := [design for design in dict.fromkeys(step) if design not in known]:
                        yield fresh
                    step = moves.send([merit(known[design]) for design in step])
            except StopIteration:
                return

        self._steps, self._known = steps(), known
        try:
            yield
        finally:
            self._steps, self._known, self._queue, self._running = iter(()), {}, deque(), {}

    def waiting(self) -> int:
        """How many trials can be asked for now. The local search moves on once a whole step is told."""
        if not (self._queue or self._running):
            self._queue = deque(next(self._steps, ()))
        return len(self._queue)

    def before_trial(self, study: optuna.Study, trial: FrozenTrial) -> None:
        if "fixed_params" not in trial.system_attrs and self.waiting():
            self._running[trial.number] = self._queue.popleft()

    def after_trial(
        self, study: optuna.Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        design = self._running.pop(trial.number, None)
        if design is not None and state != TrialState.FAIL:
            self._known[design] = outcome_of(self._problem, trial.user_attrs)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self._space

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        design = self._running.get(trial.number) or self._neighbour(study, trial.number)
        return {} if design is None else dict(zip(self._space, design, strict=True))

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        # Optuna lands here, without a word, for a proposal that is out of range.
        if trial.number in self._running:
            raise RuntimeError(f"The search proposed {self._running[trial.number]}, which is out of range.")
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def _neighbour(self, study: optuna.Study, number: int) -> Design | None:
        """An affordable design near one of the best, and further from it the more of those have been tried."""
        problem, rng = self._problem, random.Random(f"{self._seed} {number}")
        ours = [trial for trial in study.get_trials(deepcopy=False) if "method" in trial.user_attrs]
        last = {key: ours[-1].user_attrs.get(key) for key in ("method", "release")} if ours else {}
        alike = [trial for trial in ours if all(trial.user_attrs.get(key) == last[key] for key in last)]
        tried = {design_of(problem, trial) for trial in alike}
        parents = [design_of(problem, trial) for trial in _best(study, alike)]
        found = None
        for draw in range(_DRAWS if parents else 0):
            design = rng.choice(parents)
            for _ in range(1 + draw // 20):
                design = problem.nearest(problem.varied(design, rng))
            if problem.affordable(design, problem.budget):
                found = design
                if design not in tried:
                    break
        return found


def _best(study: optuna.Study, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
    """The leading trials; with several objectives, those on the front."""
    finished = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    numbers = {trial.number for trial in finished}
    if len(study.directions) > 1 and (front := [t for t in study.best_trials if t.number in numbers]):
        return front
    sign = -1 if study.directions[0] == StudyDirection.MAXIMIZE else 1
    return sorted(finished, key=lambda trial: sign * trial.values[0])[:_PARENTS]
