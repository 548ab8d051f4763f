"""What the fresh run says of a search's choice. It has the last word, so that no answer contradicts it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from decision.comparison.uncertain import Measured, UncertainValue
from decision.search.problem import Design, Problem


@dataclass(frozen=True)
class Candidate:
    """A design as the trusted method measured it. `measured` is the worst of its probes."""

    design: Design
    measured: Measured
    value: UncertainValue
    excess: float


@dataclass(frozen=True)
class Confirmation:
    """The present line, the recommended `design` and any rivals on a fresh run, which followed the choice."""

    problem: Problem
    design: Design
    before: Measured
    lines: Mapping[Design, Measured]
    candidates: Mapping[Design, Candidate]
    """Each design by its probes, where `lines` has it at the present mix."""
    set_aside: Design | None = None
    """The search's own choice, where this run overruled it."""

    @property
    def after(self) -> Measured:
        return self.lines[self.design]

    @property
    def gain(self) -> UncertainValue:
        return self.problem.objective.of(self.after) - self.problem.objective.of(self.before)

    @property
    def worst(self) -> UncertainValue:
        """The recommended design's objective over its probes."""
        return self.candidates[self.design].value

    def meets(self, target: float) -> bool:
        return self.worst.reaches(target)

    def breaches(self) -> dict[str, UncertainValue]:
        """The capped measures that the recommended line is shown to have above their caps."""
        capped = self.problem.capped(self.after)
        return {
            key: value for key, limit in self.problem.limits.items() if (value := capped[key]).value > limit
        }

    def upheld(self) -> Confirmation:
        """The confirmation of the present line unless the choice does better, or of a rival that clearly does."""
        design, present = self.design, self.problem.present
        if present is not None and self._rank(present) <= self._rank(design):
            design = present
        best = min(self.candidates, key=self._rank)
        if any(self._clearly_beats(rival, design) for rival in self.candidates):
            design = best
        self.before.running()
        self.lines[design].running()
        return self if design == self.design else replace(self, design=design, set_aside=self.design)

    def _rank(self, design: Design) -> tuple[float, bool, float]:
        """Lower is better: the caps, then the target, then its cost or else the objective."""
        problem, candidate = self.problem, self.candidates[design]
        # The choice has kept its caps in the race, and may sit right at one. Noise alone does not unseat it.
        capped = problem.capped(candidate.measured)
        values = {key: f.low if design == self.design else f.value for key, f in capped.items()}
        met = problem.target is not None and candidate.value.reaches(problem.target)
        return problem.excess(values), not met, problem.cost(design) if met else -candidate.value.value

    def _clearly_beats(self, rival: Design, design: Design) -> bool:
        ours, theirs = self._rank(design), self._rank(rival)
        if ours[:2] != theirs[:2] or not ours[1]:
            return theirs < ours
        gap = self.candidates[rival].value - self.candidates[design].value
        return gap.low > 1e-7 * abs(self.candidates[design].value.value)
