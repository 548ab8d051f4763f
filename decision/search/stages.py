"""The stages that every search shares: a cheap model explores, a trusted one refines, races and confirms."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from decision.comparison.paired_runs import AMPLE, Evaluator, compare, has_fast
from decision.comparison.uncertain import Measured, UncertainValue
from decision.core.options import STUDY_NAME
from decision.search.confirmation import Candidate, Confirmation
from decision.search.problem import Allowed, Design, LocalSearch, Merit, Problem
from evaluators.core.long_run.stopping import WORK
from evaluators.core.runtime.watch import announce, out_of_time, share_of_time, worth_keeping
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import checked
from evaluators.core.schema.units import counted
from evaluators.evaluation import METHOD, PRECISION, SEED, analyse
from evaluators.registry import model_of

if TYPE_CHECKING:
    from decision.search.study import Trials
    from decision.search.trial import TrialObjective

Climb = Callable[[Design, bool], LocalSearch]
"""Makes a local search from a starting design. The flag says whether merits will be noisy."""

T = TypeVar("T")

FINALISTS = 6
_QUICK_TRIAL = 0.03
_PENALTIES = (0.03, 0.1, 0.3, 1.0, 3.0)
_REFINING, _TAKING_OVER, _RACING = 3e9, 1e10, 8e9
"""Nanoseconds of work for a stage on the trusted method."""
_SEARCH_SHARE = 0.7
"""Of a time limit. The rest is for confirming."""
_MARGIN = 1.3
"""Widens the interval while choosing for a target, so that the fresh run seldom disagrees."""
_SAFELY = 1.02
"""So far above a target, a trial is likely to meet it even on a short run."""


def attempt(designs: Sequence[Design]) -> LocalSearch:
    """The local search that tries these designs and ends."""
    yield designs


class Search:
    """One search in progress. `searching` makes it."""

    def __init__(self, problem: Problem, trials: Trials, method: str, precision: float, seed: int) -> None:
        self.problem, self.trials = problem, trials
        self.method, self.precision, self.seed = method, precision, seed
        self.finalists: list[Candidate] = []
        """The last race's candidates, best first."""
        self._gaps: dict[Design, UncertainValue] = {}
        self.stopped: str | None = None
        self.warnings: list[str] = []
        self.weak_spots: list[str] = []
        self.used: dict[str, Evaluator] = {}
        """The evaluators that have run trials, by their role: `explore`, `refine`, and `short` for pruning."""
        self._trusted = method if method in ("exact", "simulation") else "auto"
        self.cheap = Evaluator("fast" if method == "auto" else method) if self._trusted == "auto" else None
        self._refiner: Evaluator | None = None
        self.traced: float | None = None
        """Set where gradients lead the search: the nanoseconds of work for each stage that checks them."""

    def tracing(self) -> Evaluator:
        """What a run that traces gradients goes by: the user's method, and random numbers of its own."""
        method = self.method if self.method in ("fast", "published") else self._trusted
        return Evaluator(method, self.seed + 4, quick=_QUICK_TRIAL)

    def follow_gradients(self, work: float) -> None:
        """Gradients take the place of the cheap method, and leave few designs to try."""
        self.cheap, self.traced = None, work

    @property
    def interrupted(self) -> bool:
        return self.stopped == "interrupted"

    @contextmanager
    def stage(self) -> Iterator[None]:
        """The searching part. The time limit or Ctrl-C ends it early, and leaves time to confirm."""
        try:
            with share_of_time(_SEARCH_SHARE):
                yield
                self._note_cut(out_of_time())
        except KeyboardInterrupt:
            self.stopped = "interrupted"

    def _note_cut(self, cut: bool) -> None:
        if cut:
            self.stopped = self.stopped or "time limit"

    def ranked(self, evaluator: Evaluator, allowed: Allowed = None) -> list[Design]:
        """The designs that an evaluator has tried, best first; among equals the cheapest."""
        merits = self.trials.merits(evaluator)
        designs = [design for design in merits if allowed is None or allowed(design)]
        scale = max((abs(merits[design]) for design in designs), default=0.0) or 1.0
        return sorted(
            designs, key=lambda design: (-round(merits[design] / scale, 7), self.problem.cost(design))
        )

    def leaders(self, allowed: Allowed = None, count: int = FINALISTS) -> list[Design]:
        """The best designs so far, by the most trusted evaluator that has tried any."""
        evaluators = [self.used[role] for role in ("refine", "explore") if role in self.used]
        ranked = (design for each in evaluators for design in self.ranked(each, allowed)[:count])
        return list(dict.fromkeys(ranked))[:count]

    def cheapest_reaching(self, wanted: float) -> Design | None:
        """Among the trials of the most trusted evaluator that has one so good. Failing that, the best of all."""
        for role in ("refine", "explore"):
            merits = self.trials.merits(self.used[role]) if role in self.used else {}
            if reaching := [design for design, merit in merits.items() if merit >= wanted]:
                return min(reaching, key=lambda design: (self.problem.cost(design), -merits[design]))
        return next(iter(self.leaders()), None)

    def explore(self, moves: LocalSearch, merit: Merit | None = None) -> None:
        """Follow a local search on the cheap method. There is one unless the user chose a trusted method."""
        assert self.cheap is not None
        self.used["explore"] = self.cheap
        stations = len(model_of(self.problem.base).stations)
        most = min(max(3e5 / stations, 6 * stations), 30_000)
        most = min(most, 4 * most - len(self.trials.merits(self.cheap)))
        if not self.trials.run(moves, self.cheap, most, "Searching", merit) and not out_of_time():
            self.warn("The search reached its limit of trials, so a better answer may exist.")

    def refine(self, moves: LocalSearch, around: Design, share: float = 1.0) -> None:
        """Follow a local search on the trusted method, for a fixed amount of work, or `share` of it."""
        evaluator = self.used["refine"] = self.refiner(around)
        each = sum(evaluator.cost(line) for line in self.problem.probes(around))
        most = share * self._refining_work() / each
        finished = self.trials.run(moves, evaluator, most, "Searching on the simulator")
        if not (finished or out_of_time() or self.traced) and (self.weak_spots or self.cheap is None):
            self.warn("The search on the simulator reached its limit of work, so a better answer may exist.")

    def _refining_work(self) -> float:
        if self.cheap is None:
            return self.traced or 4 * _TAKING_OVER
        return _TAKING_OVER if self.weak_spots else _REFINING

    def refiner(self, around: Design) -> Evaluator:
        """The evaluator for trusted trials: as precise as asked, unless a few rounds of moves would cost too much."""
        if self._refiner is None:
            announce("Sizing the simulations")
            lines = self.problem.probes(around)
            if self.cheap is not None:
                near = [self.problem.base, *lines]
                self.weak_spots = list(
                    dict.fromkeys(spot for line in near for spot in model_of(line).weak_spots())
                )
            trials = 12 if self.traced else 12 + 8 * len(self.problem.space)
            work = self._refining_work() / (len(lines) * trials)
            evaluator = Evaluator(
                self._trusted, self.seed + 1, precision=self.precision, quick=_QUICK_TRIAL, work=work
            )
            # The level also serves designs that have no quick exact answer when this one has.
            sized = evaluator if self._trusted == "exact" else replace(evaluator, method="simulation")
            if self._trusted == "auto" and model_of(lines[0]).is_fluid:
                sized = evaluator
            self._refiner = replace(evaluator.as_long_as(sized.measure(lines[0])), precision=None, work=WORK)
        return self._refiner

    def optimise(
        self, climb: Climb, start: Design, allowed: Allowed = None, share: float = 1.0
    ) -> list[Design]:
        """Climb on the cheap method, then from its best on the trusted one. Returns the finalists."""
        if self.cheap is not None:
            self.explore(climb(start, False))
            if self.problem.limits:
                self._explore_across_limits(climb, start, allowed)
        return self.polish(climb, start, allowed, share)

    def polish(
        self, climb: Climb, start: Design, allowed: Allowed, share: float, count: int = FINALISTS
    ) -> list[Design]:
        """Try the cheap method's `count` best on the trusted one, and climb on from the best of them."""
        if self.method not in ("fast", "published") and not out_of_time():
            seeds = (self.ranked(self.cheap, allowed)[:count] if self.cheap else []) or [start]
            self.refine(attempt(seeds), seeds[0])
            start = next(iter(self.ranked(self.refiner(start), allowed)), start)
            noisy = self.refiner(start).simulates(self.problem.line(start))
            self.refine(climb(start, noisy), start, share)
        return self.leaders(allowed) or [start]

    def _explore_across_limits(self, climb: Climb, start: Design, allowed: Allowed) -> None:
        """Good designs within a cap may be reachable only through some beyond it. Close in from outside."""
        assert self.cheap is not None
        merits: list[Merit] = [partial(self.problem.penalised_merit, penalty) for penalty in _PENALTIES]
        for merit in [*merits, self.problem.merit]:
            self.explore(climb(start, False), merit)
            start = self.trials.best(self.cheap, merit, allowed) or start
        self.explore(climb(start, False))

    def compare(self, lines: Sequence[Line], evaluator: Evaluator, label: str) -> list[Measured]:
        """The lines on common random numbers. If time cuts their runs, the search counts as stopped."""
        measured = compare(lines, evaluator, label)
        self._note_cut(any(item.cut for item in measured))
        return measured

    def measure(self, designs: Sequence[Design], evaluator: Evaluator, label: str) -> list[Candidate]:
        """The designs on common random numbers."""
        probes = [self.problem.probes(design) for design in designs]
        lines = [line for group in probes for line in group]
        measured = iter(self.compare(lines, evaluator, label))
        found = [[next(measured) for _ in group] for group in probes]
        return list(map(self._candidate, designs, found))

    def _candidate(self, design: Design, measured: Sequence[Measured]) -> Candidate:
        objective = self.problem.objective
        worst = min(measured, key=lambda item: objective.of(item).low)
        each = [self.problem.capped(item) for item in measured]
        capped = {key: max(item[key].high for item in each) for key in self.problem.limits}
        return Candidate(design, worst, objective.of(worst), self.problem.excess(capped))

    def race(self, designs: Sequence[Design], share: float = 1.0) -> Candidate:
        """The best of the designs. Close rivals run longer, until they part or the gap cannot matter."""
        designs = list(dict.fromkeys(designs))
        lines = self.problem.probes(designs[0])
        work = share * (self.traced or _RACING) / len(lines)
        evaluator = self._evaluator(self.seed + 2, work / (2 * len(designs)))
        rivals = self._in_order(self.measure(designs, evaluator, "Comparing the finalists"))
        beaten: list[Candidate] = []
        while not (out_of_time() or rivals[0].measured.cut):
            best = rivals[0]
            gaps = [(best.value - c.value, c) for c in rivals[1:] if c.excess == best.excess == 0]
            close = [(gap, candidate) for gap, candidate in gaps if gap.low <= 0]
            level = max(candidate.measured.level for candidate in rivals) + 2
            evaluator = replace(evaluator, level=level, precision=None)
            settled = all(gap.half_width <= self.precision / 4 * abs(best.value.value) for gap, _ in close)
            if settled or evaluator.cost(lines[0]) * (len(close) + 1) > work / 2:
                break
            kept = [best.design, *(candidate.design for _, candidate in close)]
            longer = self.measure(kept, evaluator, "Comparing the finalists")
            if any(candidate.measured.cut for candidate in longer):
                break
            self._gaps |= {candidate.design: gap for gap, candidate in gaps}
            beaten = [candidate for candidate in rivals if candidate.design not in kept] + beaten
            rivals = self._in_order(longer)
        self.finalists = rivals + beaten
        return rivals[0]

    def gap(self, best: Candidate, candidate: Candidate) -> UncertainValue:
        """How far a finalist is behind the best, from the last run that they shared."""
        shared = candidate.value.run == best.value.run or None in (candidate.value.run, best.value.run)
        gap = best.value - candidate.value
        return gap if shared else self._gaps.get(candidate.design, gap)

    def tied(self, best: Candidate, candidate: Candidate) -> bool:
        close = self.gap(best, candidate).low <= 1e-7 * abs(best.value.value)
        return close and candidate.excess <= best.excess

    def _in_order(self, candidates: list[Candidate]) -> list[Candidate]:
        scale = max(abs(candidate.value.value) for candidate in candidates) or 1.0
        cost = self.problem.cost
        return sorted(candidates, key=lambda c: (c.excess, -round(c.value.value / scale, 9), cost(c.design)))

    def choose(self, designs: Sequence[Design], work: float | None = None) -> Candidate:
        """Race the finalists against the present line, which stays unless one clearly beats it.

        The race takes up to `work` nanoseconds, where that is less than usual.
        """
        present = self.problem.present

        def race() -> Candidate:
            rivals = designs[:1] if self.interrupted else designs
            return self.race(
                [*rivals, *([] if present is None else [present])], min((work or _RACING) / _RACING, 1.0)
            )

        best = self.finish(race, 0.4)
        standing = next((candidate for candidate in self.finalists if candidate.design == present), best)
        if self.tied(best, standing):
            self.finalists.sort(key=lambda candidate: candidate is not standing)
        return self.finalists[0]

    def check_target(self, design: Design, share: float = 1.0, final: bool = False) -> Candidate:
        """Measure until the interval is clear of the target or the work is spent. The `final` run is a fresh one."""
        seed, margin = (self.seed, 1.0) if final else (self.seed + 3, _MARGIN)
        target, lines = self.problem.target, self.problem.probes(design)
        evaluator = self._evaluator(seed, share * WORK / len(lines))
        work = evaluator.work
        candidate = self.measure([design], evaluator, "Checking the target")[0]
        while target is not None and not (out_of_time() or candidate.measured.cut):
            evaluator = replace(evaluator, level=candidate.measured.level + 2, precision=None)
            clear = abs(candidate.value.value - target) >= margin * candidate.value.half_width
            if clear or evaluator.cost(lines[0]) > work / 4:
                break
            longer = self.measure([design], evaluator, "Checking the target")[0]
            if longer.measured.cut:
                break
            candidate = longer
        return candidate

    def meets(self, candidate: Candidate) -> bool:
        """Whether it keeps the limits, and meets the target safely enough to be chosen."""
        assert self.problem.target is not None
        return candidate.excess == 0 and candidate.value.reaches(self.problem.target, _MARGIN)

    def fresh(self, share: float = 1.0) -> Evaluator:
        """The evaluator for reported values: the user's seed, which no stage of the choice has used."""
        return self._evaluator(self.seed, min(share, 1.0) * WORK)

    def _evaluator(self, seed: int, work: float) -> Evaluator:
        """The trusted method. After Ctrl-C, only the quickest exact solutions are waited for."""
        evaluator = Evaluator(self._trusted, seed, precision=self.precision, work=work, ample=AMPLE)
        return replace(evaluator, quick=_QUICK_TRIAL) if self.interrupted else evaluator

    def confirm(self, design: Design, rivals: Sequence[Design] = (), share: float = 1.0) -> Confirmation:
        """A fresh run of the present line, the chosen one and its rivals. Only its `upheld` may be reported.

        With a target it runs until that is decided. A stopped search has no time for that, so it also tries
        a design that is well above the target.
        """
        problem = self.problem

        def run() -> Confirmation:
            level, safe = 0, None
            if problem.target is not None and not self.stopped:
                with share_of_time(0.3):
                    level = self.check_target(design, final=True).measured.level
            if problem.target is not None and self.stopped:
                level, safe = 0, self.cheapest_reaching(_SAFELY * problem.target)
            designs = [d for d in dict.fromkeys([design, problem.present, safe, *rivals]) if d is not None]
            probes = {other: problem.probes(other) for other in designs}
            lines = [*map(problem.line, designs), problem.base, *chain(*probes.values())]
            found = self.compare(lines, replace(self.fresh(), level=level), "Confirming on a fresh run")
            by_line = dict(zip(lines, found, strict=True))
            candidates = {
                d: self._candidate(d, [by_line[line] for line in group]) for d, group in probes.items()
            }
            own = dict(zip(designs, found, strict=False))
            return Confirmation(problem, design, by_line[problem.base], own, candidates)

        return self.finish(run, share)

    def finish(self, work: Callable[[], T], share: float = 1.0) -> T:
        """A step that the answer needs. Under a time limit it has `share` of what is left.

        After Ctrl-C its time is up at once, and it starts again if that came in its midst. A second Ctrl-C
        ends all.
        """
        try:
            with share_of_time(0.0 if self.interrupted else share):
                done = work()
                self._note_cut(out_of_time())
                return done
        except KeyboardInterrupt:
            if self.interrupted:
                raise
            self.stopped = "interrupted"
        return self.finish(work)

    def trial_objective(self) -> TrialObjective:
        """For going on with the study: it evaluates as the search's last trials were."""
        last = self.used.get("refine") or self.cheap or self._evaluator(self.seed + 1, WORK)
        return self.trials.objective(last, self.used.get("short"))

    def outdated(self) -> list[str]:
        """The warning for a stored study that holds values of another release."""
        if not self.trials.outdated:
            return []
        return [
            f"The stored study keeps {counted(self.trials.outdated, 'trial')} of an earlier release, whose values "
            "this answer does not use. Trials of this release have its number in their user attribute release."
        ]

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)


@contextmanager
def searching(
    problem: Problem, method: str, precision: float, seed: int, storage: Any, study_name: str | None
) -> Iterator[Search]:
    """Check the options that all searches share, and open the study."""
    method = checked("method", METHOD, method)
    precision, seed = checked("precision", PRECISION, precision), checked("seed", SEED, seed)
    name = "linewise" if study_name is None else checked("study_name", STUDY_NAME, study_name)
    model = model_of(problem.base)
    if method == "exact" and model.exact_refusal() is not None:
        analyse(model, method)
    searched_with = "simulation" if method == "auto" and not has_fast(model) else method
    # What confirms an answer after Ctrl-C compiles now, while there is no answer to keep waiting.
    Evaluator("simulation" if method == "simulation" else "auto", quick=_QUICK_TRIAL).measure(
        problem.base
    ).running()
    from decision.search.study import trials_of

    settings = {"method": method, "precision": precision, "seed": seed}
    with trials_of(problem, settings, storage, name) as trials:
        worth_keeping.set()
        yield Search(problem, trials, searched_with, precision, seed)
