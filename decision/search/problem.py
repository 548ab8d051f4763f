"""What a question tells the search: its designs, their lines, and what makes one better."""

from __future__ import annotations

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from decision.comparison.uncertain import Measured, UncertainValue
from evaluators.core.results.report_unit import ReportUnit
from evaluators.core.results.result import Result, unit_of
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line

Design = tuple[Any, ...]
"""One value for each parameter of the problem's `space`, in order: ints, floats or strings."""

LocalSearch = Generator[Sequence[Design], Sequence[float], Any]
"""It yields designs that can be tried side by side, and receives their merits."""

Direction = Literal["minimize", "maximize"]

_PAST_ANY_LIMIT = 1e18


@dataclass(frozen=True)
class Range:
    """A parameter's range. It takes whole numbers if both ends are ints."""

    low: float
    high: float
    step: float | None = None
    log: bool = False

    @property
    def whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def moved(self, value: float, share: float) -> float:
        """The value moved by a share of the range, and by at least one step, as far as the range allows."""
        if self.log:
            far = value * (self.high / self.low) ** share
        else:
            far = value + share * (self.high - self.low)
        if step := self.step or int(self.whole):
            steps = max(round(abs(far - value) / step), 1)
            far = round(value + (steps if share > 0 else -steps) * step, 12)
        return min(max(far, self.low), self.high)


@dataclass(frozen=True)
class Objective:
    """What a search raises: throughput, or with `margins` (one for each product) the money that it earns."""

    margins: tuple[float, ...] | None = None
    sign: ClassVar[int] = 1
    """−1 where `of` is the negative of a measure that is better lower. Its `report_unit` then turns it back."""

    def of(self, measured: Measured) -> UncertainValue:
        if self.margins is None or len(self.margins) == 1:
            return measured.throughput * (self.margins[0] if self.margins else 1.0)
        return measured.total("throughput_by_product", self.margins)

    @property
    def label(self) -> str:
        return "Throughput" if self.margins is None else "Margin"

    def unit(self, throughput_unit: str) -> str:
        return throughput_unit if self.margins is None else throughput_unit.replace("parts/", "margin/")

    def report_unit(self, result: Result) -> ReportUnit:
        """Money is earned by the hour, whatever unit parts are shown in."""
        return unit_of(result) if self.margins is None else ReportUnit(self.unit(result.unit))


@dataclass(frozen=True)
class Outcome:
    """What a trial found: the objective, and the problem's further `measures`."""

    value: float
    capped: Mapping[str, float] = field(default_factory=dict)
    fault: str | None = None
    """Why the design has no result: its line is not valid, or it locks."""
    half_width: Mapping[str, float] = field(default_factory=dict)
    """Of the `objective` and each measure, where they are simulated."""
    short: Outcome | None = None
    """The short run that came first."""
    pruned: bool = False
    """No longer run followed it."""

    def noise(self, key: str) -> float:
        return self.half_width.get(key, 0.0)


Merit = Callable[[Outcome], float]
Allowed = Callable[[Design], bool] | None
"""Which designs count; None for all."""


class Problem(ABC):
    """A subclass sets the attributes in its constructor."""

    question: ClassVar[str]
    base: Line
    space: Mapping[str, Range | tuple[Any, ...]]
    asked: Mapping[str, Any]
    """Every option that shapes the search, ready for JSON. A stored study must match it."""
    present: Design | None = None
    """The design of the line as it is, where that is within the problem's bounds."""
    objective: Objective = Objective()
    limits: Mapping[str, float] = {}
    """Upper limits on measures such as `wip` and `scrap`."""
    target: float | None = None
    """If set, the aim is the least `cost` at which the objective reaches it."""
    max_cost: float = 0.0
    """No design costs more. Needed with a `target`."""
    budget: float = math.inf
    """A design that costs more is infeasible."""

    @abstractmethod
    def line(self, design: Design) -> Line: ...

    @abstractmethod
    def describe(self, design: Design) -> str:
        """The design in a few words, for the table of finalists."""

    def contrast(self, design: Design, other: Design | None) -> str:
        """Like `describe`, for a design that is listed beside another. Empty if nothing is left to say."""
        return self.describe(design)

    @abstractmethod
    def changes(self, design: Design) -> list[Change]:
        """What turns the present line into the design's."""

    def probes(self, design: Design) -> Sequence[Line]:
        """The lines whose worst objective is the design's, as when it must do well over several mixes."""
        return (self.line(design),)

    def cost(self, design: Design) -> float:
        """Among designs of equal merit the cheapest wins."""
        return 0.0

    def nearest(self, design: Design) -> Design:
        """The design that values from any sampler stand for, where the parameters depend on one another."""
        return design

    def varied(self, design: Design, rng: random.Random) -> Design:
        """A random neighbour: one value moves, or one up and another down."""
        values, ranges = list(design), list(self.space.values())
        free = [k for k, r in enumerate(ranges) if (r.low < r.high if isinstance(r, Range) else len(r) > 1)]
        share = rng.choice((-1, 1)) * 10 ** rng.uniform(-2.5, -1)
        for index in rng.sample(free, min(rng.choice((1, 2, 2)), len(free))):
            allowed, share = ranges[index], -share
            values[index] = (
                allowed.moved(values[index], share) if isinstance(allowed, Range) else rng.choice(allowed)
            )
        return tuple(values)

    def for_workers(self) -> Problem:
        """As much of the problem as measures a design. It must pickle."""
        return self

    @property
    def measures(self) -> tuple[str, ...]:
        """What a trial keeps beside the objective."""
        return tuple(self.limits)

    def capped(self, measured: Measured) -> dict[str, UncertainValue]:
        return {key: measured.total(key) for key in self.measures}

    def breach(self, key: str, value: UncertainValue, result: Result) -> str:
        """The warning for a recommended line that the fresh run shows above a limit."""
        each = f" {result.unit}" * (key == "scrap")
        return f"max_{key} {self.limits[key]:g}{each} is not confirmed: the line has {value}."

    def failure(self, fault: str) -> Outcome:
        return Outcome(0.0, dict.fromkeys(self.measures, _PAST_ANY_LIMIT), fault)

    @property
    def directions(self) -> tuple[Direction, ...]:
        return ("maximize" if self.target is None else "minimize",)

    def constraints(self, design: Design, outcome: Outcome) -> dict[str, float]:
        """A trial's constraints, as Optuna takes them: it is feasible if none is above 0."""
        found = {"fault": 1.0} if outcome.fault else {}
        if not self.affordable(design, self.budget):
            found["budget"] = self.cost(design) / (self.budget or 1.0) - (self.budget > 0)
        if not outcome.fault:
            found |= {key: outcome.capped[key] - limit for key, limit in self.limits.items()}
            found |= {} if self.target is None else {"target": self.target - outcome.value}
        return found

    def values(self, design: Design, outcome: Outcome) -> list[float]:
        """A trial's values. optuna-dashboard ignores constraints, so they too must put infeasible trials last."""
        value = -1.0 if outcome.fault else self.merit(outcome)
        if self.target is None:
            return [value]
        missed = max(1 - value / self.target, 0.0)
        return [self.cost(design) if missed == 0 else (self.max_cost + 1) * (1 + missed)]

    def unbeaten(self, outcomes: Mapping[Design, Outcome]) -> dict[Design, Outcome]:
        """The short runs against which `hopeless` judges."""
        allowed = [design for design in outcomes if self.affordable(design, self.budget)]
        return {d: outcomes[d] for d in sorted(allowed, key=lambda d: -self.merit(outcomes[d]))[:1]}

    def hopeless(self, design: Design, outcome: Outcome, leaders: Mapping[Design, Outcome]) -> bool:
        """Whether a short run shows that a longer one would be wasted."""
        return any(
            self.merit(best) - outcome.value > math.hypot(best.noise("objective"), outcome.noise("objective"))
            for best in leaders.values()
        )

    def affordable(self, design: Design, budget: float) -> bool:
        return self.cost(design) <= budget * (1 + 1e-12)

    def excess(self, capped: Mapping[str, float]) -> float:
        """By what share the limits are passed; 0 within them."""
        return sum(max(capped[key] - limit, 0.0) / (limit or 1.0) for key, limit in self.limits.items())

    def merit(self, outcome: Outcome) -> float:
        """The objective, except that any design within the limits beats any beyond them."""
        excess = self.excess(outcome.capped)
        return -excess if excess > 0 else outcome.value

    def penalised_merit(self, penalty: float, outcome: Outcome) -> float:
        """The objective less a penalty for passing the limits, so that a local search can cross designs that do."""
        return outcome.value - penalty * self.excess(outcome.capped) * abs(outcome.value)
