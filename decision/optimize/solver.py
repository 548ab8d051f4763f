"""The stages of `optimize`: explore cheaply, then on short runs, then on long ones; race, and confirm."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from decision.comparison.paired_runs import Evaluator
from decision.optimize.goals import Aim, label_of_measure, sign_of, unit_of_measure
from decision.optimize.local_search import WIDE, Descent, fitted, ranked
from decision.optimize.problem import AS_IT_IS, OptimizeProblem
from decision.optimize.surface import Surface, cloud_size, smooth_keys
from decision.search.confirmation import Candidate, Confirmation
from decision.search.problem import Design, LocalSearch, Outcome
from decision.search.stages import FINALISTS, Search, attempt
from evaluators.core.errors import Infeasible
from evaluators.core.long_run.stopping import settled_level, simulator_of
from evaluators.core.runtime.watch import out_of_time, share_of_time
from evaluators.registry import model_of

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

_LISTED = 50_000
"""A space of up to so many designs is listed, to count those within the budget."""
_ALL_CHEAP, _ALL_TRUSTED = 1500, 64
"""Up to so many affordable designs are all tried."""
_SHORTER = 6
"""Levels by which a short run is below a long one: an eighth of its length."""
_WORK = 1e10
"""Nanoseconds for a stage on the trusted method, where its usual number of trials takes less."""
_NEAR = 1 / 16
"""The first stride from a design that is already good."""
_SHORT_STRIDES, _LONG_STRIDES = (0.2, 0.2, 0.15, 0.15, 0.1), (0.12, 0.08)
"""Of each round of a response surface."""
_MARGIN = 1.3


class Optimizer:
    """`sampler` is the user's, or None for ours. `most` is the number of trials that the user asked for."""

    def __init__(
        self, search: Search, problem: OptimizeProblem, sampler: BaseSampler | None, most: int | None
    ) -> None:
        self.search, self.problem, self.sampler, self.most = search, problem, sampler, most
        search.trials.most = most or math.inf

    # Trials

    @cached_property
    def _all(self) -> list[Design]:
        """Every affordable design of a small space; none of a large one."""
        problem = self.problem
        if math.prod(variable.size for variable in problem.variables) > _LISTED:
            return []
        affordable = (
            design for design in problem.every_design() if problem.affordable(design, problem.budget)
        )
        found = list(dict.fromkeys(islice(affordable, _ALL_CHEAP + 1)))
        return found if len(found) <= _ALL_CHEAP else []

    @property
    def _trusts_cheap(self) -> bool:
        return self.search.method in ("fast", "published")

    @cached_property
    def _by_surface(self) -> bool:
        """Whether the simulator has to place many keys with no good approximation to lead it."""
        search, problem = self.search, self.problem
        noisy = search.refiner(AS_IT_IS).simulates(problem.base)
        enough = search.trials.most >= 4 * cloud_size(problem)
        return bool(
            self.sampler is None and noisy and enough and search.cheap is None and smooth_keys(problem)
        )

    @cached_property
    def _runs(self) -> tuple[Evaluator, Evaluator | None]:
        """The evaluators of long runs and, where they are simulated for long enough, of short ones."""
        search, long = self.search, self.search.refiner(AS_IT_IS)
        if not long.simulates(self.problem.base):
            return long, None
        if self._by_surface:
            # A fit averages the noise of many runs, so each can be shorter.
            long = replace(long, level=max(long.level - 2, 0))
        settled = settled_level(simulator_of(model_of(self.problem.base, long.method)))
        level = max(long.level - _SHORTER, min(settled, long.level - 4), 0)
        if level > long.level - 2:
            return long, None
        search.used["short"] = replace(long, level=level)
        return long, search.used["short"]

    def known(self) -> Mapping[Design, Outcome]:
        """The outcomes of the most trusted evaluator that has found a design that runs."""
        used = self.search.used
        each = [
            self.search.trials.outcomes(used[role]) for role in ("refine", "short", "explore") if role in used
        ]
        return next((known for known in each if any(not o.fault for o in known.values())), {})

    def leaders(self, aim: Aim, count: int = FINALISTS) -> list[Design]:
        known, budget = self.known(), aim.bounds.get("cost", math.inf)
        affordable = (d for d in ranked(self.problem, aim, known) if self.problem.affordable(d, budget))
        found = list(islice(affordable, count))
        return [design for design in found if not known[design].pruned] or found[:1]

    def _scattered(self, aim: Aim) -> list[Design]:
        """The present design, the middle, the extremes of cost, and a Latin hypercube, all within the budget."""
        problem, budget = self.problem, aim.bounds.get("cost", math.inf)
        count = min(8 + len(problem.variables), 24)
        rng = np.random.default_rng(self.search.seed)
        positions = [[0.5, *((rng.permutation(count) + 0.5) / count).tolist()] for _ in problem.variables]
        columns = [
            map(variable.at, column) for variable, column in zip(problem.variables, positions, strict=True)
        ]
        designs = [problem.start, problem.dearest, *map(problem.nearest, zip(*columns, strict=True))]
        first = problem.start if problem.affordable(problem.start, budget) else problem.cheapest
        return list(dict.fromkeys([first, problem.cheapest, *(fitted(problem, d, budget) for d in designs)]))

    def _descent(
        self, aim: Aim, evaluator: Evaluator, starts: Sequence[Design], stride: float, finest: float = 0.0
    ) -> LocalSearch:
        noisy = evaluator.simulates(self.problem.base)
        return Descent(self.problem, aim, self.search.trials.outcomes(evaluator), noisy).run(
            starts, stride, finest
        )

    def _share(self, share: float) -> float:
        """So much of the trials that are left."""
        return share * (self.search.trials.most - len(self.search.trials))

    def pursue(self, aim: Aim, share: float = 1.0) -> None:
        """Run trials for an aim. The first call looks everywhere, and later ones go on from what is known."""
        search, problem = self.search, self.problem
        first = not search.used
        if self.sampler is not None:
            if first:
                self._sample(self.sampler, self.most or min(max(25 * len(problem.variables), 60), 500))
            return
        if out_of_time() or not self._share(1):
            return
        starts, stride = (self._scattered(aim), WIDE) if first else (self.leaders(aim, 1), WIDE / 2)
        few = 0 < len(self._all) <= min(_ALL_TRUSTED, search.trials.most)
        if search.cheap is not None and (self._trusts_cheap or not few):
            cheap = search.used["explore"] = search.cheap
            most = self._share(1.0 if self._trusts_cheap else 0.5)
            if 0 < len(self._all) <= most:
                search.trials.run(attempt(self._all), cheap)
            else:
                moves = self._descent(aim, cheap, starts or [problem.start], stride)
                search.trials.run(moves, cheap, min(most, share * 150 * (10 + len(problem.variables))))
            best = ranked(problem, aim, search.trials.outcomes(cheap))[: FINALISTS if first else 2]
            starts = [*best, *starts[:1]]
        if not self._trusts_cheap and not out_of_time():
            if self._by_surface and not few:
                self._fit_surfaces(aim, starts or [problem.start], share)
            else:
                self._refine(aim, self._all if few else starts or [problem.start], stride, share, few)

    def _fit_surfaces(self, aim: Aim, starts: Sequence[Design], share: float) -> None:
        search, problem, (long, short) = self.search, self.problem, self._runs
        trials, label = search.trials, "Searching on the simulator"

        def fit(evaluator: Evaluator, strides: Sequence[float], of_trials: float) -> None:
            count = int(min(len(strides) * share + 0.5, self._share(of_trials) / (1.4 * cloud_size(problem))))
            surface = Surface(problem, aim, trials.outcomes(evaluator), noisy=True)
            trials.run(surface.rounds(starts, strides[:count], search.seed), evaluator, label=label)

        if short:
            with share_of_time(0.5):
                fit(short, _SHORT_STRIDES, 0.6)
            starts = ranked(problem, aim, trials.outcomes(short))[:FINALISTS] or starts
        search.used["refine"] = long
        trials.run(attempt(starts), long, label=label, short=short)
        fit(long, _LONG_STRIDES if short else _SHORT_STRIDES + _LONG_STRIDES, 1.0)
        if (most := share * _WORK / long.cost(problem.base)) > 6 * cloud_size(problem):
            # Runs this quick have little noise, and single moves can then follow what a parabola cannot.
            most = min(most, 10 * cloud_size(problem))
            trials.run(self._descent(aim, long, starts, _NEAR), long, most, label)

    def _refine(self, aim: Aim, starts: Sequence[Design], stride: float, share: float, few: bool) -> None:
        search, problem, (long, short) = self.search, self.problem, self._runs
        label, usual = "Searching on the simulator", 12 + 8 * len(problem.variables)
        if short and not few:
            most = share * min(max(3 * usual, _WORK / short.cost(problem.base)), 25 * usual)
            stride = stride if search.cheap is None or search.weak_spots else stride / 2
            with share_of_time(0.6):
                moves = self._descent(aim, short, starts, stride, _NEAR / 2)
                search.trials.run(moves, short, min(most, self._share(0.6)), label)
            starts = ranked(problem, aim, search.trials.outcomes(short))[: FINALISTS // 2] or starts
        search.used["refine"] = long
        most = share * min(max(usual, _WORK / long.cost(problem.base)), 25 * usual)
        stride = _NEAR if short or search.cheap else stride
        moves = attempt(starts) if few else self._descent(aim, long, starts, stride)
        search.trials.run(moves, long, most, label, short=short)

    def _sample(self, sampler: BaseSampler, count: int) -> None:
        search = self.search
        if search.cheap is not None and self._trusts_cheap:
            search.used["explore"] = search.cheap
        else:
            search.used["refine"] = self._runs[0]
        search.trials.sample(sampler, search.trial_objective(), count)

    def use_up_trials(self) -> None:
        """Where the user named a number of trials and our search needed fewer, the rest go to its neighbours."""
        if self.sampler is None and self.most and (left := int(self._share(1))) and not out_of_time():
            self._sample(self.search.trials.study.sampler, left)

    # The choice

    def best(self) -> Confirmation:
        """For a goal other than cost."""
        search, problem, aim = self.search, self.problem, self.problem.aim
        with search.stage():
            self.pursue(aim)
            self.use_up_trials()
        for attempts_left in range(3, -1, -1):
            best = search.choose(self._finalists(aim))
            if not best.excess or search.stopped:
                break
            if not attempts_left or self._out_of_reach(aim):
                raise self.infeasible(best)
            aim = self._tightened(aim, search.finalists)
            with search.stage():
                self.pursue(aim, 0.5)
        if not best.excess and problem.priced:
            # Money is not spent on a gain that the runs cannot show.
            slack = search.precision / 4 * abs(best.value.value)
            equal = [
                c for c in search.finalists if search.tied(best, c) and search.gap(best, c).value <= slack
            ]
            best = min(equal, key=lambda candidate: problem.cost(candidate.design))
            search.finalists.sort(key=lambda candidate: candidate is not best)
        return self._confirmed(
            [candidate.design for candidate in search.finalists if not candidate.excess] or [best.design]
        )

    def _confirmed(self, designs: Sequence[Design]) -> Confirmation:
        """The first design, unless it locks so seldom that only the fresh run shows it."""
        for design in designs:
            confirmed = self.search.confirm(design)
            if not confirmed.after.deadlock:
                break
        return confirmed.upheld()

    def _finalists(self, aim: Aim) -> list[Design]:
        """The leaders, and those that would lead if noise had put the bounds a little to either side."""
        leaders = self.leaders(aim) or self.fallback()
        outcome = self.known().get(leaders[0])
        for widths in (-1.0, 1.0, 2.5) if outcome else ():
            assert outcome is not None
            bounds = {key: most - widths * outcome.noise(key) for key, most in aim.bounds.items()}
            leaders += self.leaders(aim.within(**bounds), 1)
        return list(dict.fromkeys(leaders))

    def fallback(self) -> list[Design]:
        """What to offer where no trial has run. Unless the search was stopped, there is nothing."""
        problem, used = self.problem, self.search.used.values()
        faults = [o.fault for each in used for o in self.search.trials.outcomes(each).values() if o.fault]
        start = problem.present or fitted(problem, problem.start, problem.budget)
        if problem.present is None and faults:
            raise Infeasible(f"No design that was tried can run. For example: {faults[0]}")
        return [start]

    def _out_of_reach(self, aim: Aim) -> bool:
        """Whether even the best trial is clearly beyond the user's own bounds."""
        known = self.known()
        return all(self.problem.beyond(design, known[design], -2.0) for design in self.leaders(aim, 1))

    def _tightened(self, aim: Aim, candidates: Sequence[Candidate]) -> Aim:
        """The aim with each bound moved by what the longer runs showed the leading trial to lack."""
        problem, known, bounds = self.problem, self.known(), dict(aim.bounds)
        leader = next((c for d in self.leaders(aim) for c in candidates if c.design == d), None)
        if leader is None:
            return aim
        figures = problem.figures(leader.design, known[leader.design])
        for key in bounds.keys() - {"cost"}:
            true = problem.measure(key, leader.measured) * sign_of(key)
            lack = true.value + _MARGIN * true.half_width - problem.aim.bounds[key]
            if lack > 0:
                bounds[key] = min(bounds[key], figures[key] - 1.1 * lack)
        return replace(aim, bounds=bounds)

    def cheapest(self) -> Confirmation:
        """The least cost that meets the target and the limits."""
        search, problem = self.search, self.problem
        passed: list[tuple[Candidate, list[Candidate]]] = []
        with search.stage():
            closest = self._ever_cheaper(passed)
            if closest and not (passed or search.stopped or out_of_time()):
                raise self.infeasible(closest)
        if not passed:
            return self._confirmed(self.leaders(problem.aim) or self.fallback())
        for candidate, finalists in reversed(passed):
            search.finalists = finalists
            confirmed = search.confirm(candidate.design)
            if confirmed.meets(problem.target or 0.0) or search.stopped:
                break
        return confirmed.upheld()

    def _ever_cheaper(self, passed: list[tuple[Candidate, list[Candidate]]]) -> Candidate | None:
        """Fills `passed` with ever cheaper designs that pass. Returns the last design that was checked."""
        problem, aim, checked = self.problem, self.problem.aim, None
        for attempts in range(5):
            self.pursue(aim, 0.5 if attempts else 1.0)
            self.use_up_trials()
            if out_of_time():
                return None
            leader = (self.leaders(aim, 1) or self.fallback())[0]
            checked = self._check(aim, problem.cost(leader), passed, [leader])
            if passed or self._out_of_reach(aim):
                break
            aim = self._tightened(aim, [checked, *self.search.finalists])
        for _ in range(6 if passed else 0):
            cost = problem.cost(passed[-1][0].design)
            less = cost - max(1e-3 * (cost - problem.cost(problem.cheapest)), 1e-9 * abs(cost), 1e-12)
            if out_of_time() or not problem.affordable(problem.cheapest, less):
                break
            self.pursue(self._most_output(aim, less), 0.3)
            count = len(passed)
            if self.leaders(self._most_output(aim, less), 1) and not out_of_time():
                self._check(aim, less, passed)
            if len(passed) == count:
                break
        return checked

    def _most_output(self, aim: Aim, budget: float) -> Aim:
        limits = {key: most for key, most in aim.bounds.items() if key != "throughput"}
        return Aim("throughput", {**limits, "cost": budget})

    def _check(
        self,
        aim: Aim,
        budget: float,
        passed: list[tuple[Candidate, list[Candidate]]],
        also: Sequence[Design] = (),
    ) -> Candidate:
        """Whether the best design within a budget passes."""
        search = self.search
        best = search.race([*also, *self.leaders(self._most_output(aim, budget), 4)], share=0.3)
        candidate = search.check_target(best.design, share=0.5)
        if search.meets(candidate):
            passed.append((candidate, search.finalists))
        return candidate

    def infeasible(self, closest: Candidate) -> Infeasible:
        problem, result = self.problem, closest.measured.result
        found: dict[str, Any] = {
            k: problem.measure(k, closest.measured) for k in problem.aim.bounds if k != "cost"
        }
        over = {
            k: (sign_of(k) * v.value + v.half_width - problem.aim.bounds[k]) / (v.value or 1)
            for k, v in found.items()
        }
        key = max(over, key=over.__getitem__)
        unit, bound = unit_of_measure(key, result), abs(problem.aim.bounds[key])
        wish = "reach" if key == "throughput" else f"keep {label_of_measure(key).lower()} within"
        others = " and the other limits" * (len(over) > 1)
        return Infeasible(
            f"No design{' within the budget' * (problem.budget < math.inf)} is confirmed to {wish} {unit(bound):g} "
            f"{unit}{others}. The closest found has {unit(found[key])} {unit}: {problem.describe(closest.design)}. "
            f"{'Lower the target' if key == 'throughput' else 'Raise the limit'}, or widen the space.",
            found[key].value,
        )
