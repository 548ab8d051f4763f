"""The problem of `optimize`: any keys of a line, a cost, goals and limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

from decision.comparison.uncertain import Measured, UncertainValue
from decision.optimize.goals import Aim, Lowest, label_of_measure, pareto, sign_of, unit_of_measure
from decision.optimize.prices import Cost, cost_of
from decision.optimize.space import Variable, present_value
from decision.search.problem import Design, Direction, Objective, Outcome, Problem, Range
from evaluators.core.errors import InputError
from evaluators.core.results.result import Result
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.registry import model_of

AS_IT_IS: Design = ()
"""Stands for the present line, which need not be in the space."""
SHORTFALL = "shortfall"
"""The share by which throughput misses the target, where that is a limit beside another goal than cost."""
_NAMED = 4
_ANY_OUTPUT = 1e-9
_SURELY = 1.5
"""So many half-widths of a short run settle which side of a bound a design is on."""


class OptimizeProblem(Problem):
    """A design is one setting for each variable."""

    question: ClassVar[str] = "optimize"

    def __init__(
        self,
        line: Line,
        variables: Sequence[Variable],
        cost: Any,
        goals: tuple[str, ...],
        bounds: Mapping[str, float],
        margins: tuple[float, ...] | None,
    ) -> None:
        """`bounds` are the limits, with the budget as `cost` and the target as `throughput`."""
        self.base, self.variables, self.goals, self.margins = line, variables, goals, margins
        self.space = {variable.label: variable.settings for variable in variables}
        self.now = [present_value(line, *variable.place) for variable in variables]
        self._cost: Cost | None = None if cost is None else cost_of(cost, variables, self.now)
        self.priced, self.wanted = cost is not None, bounds.get("throughput")
        self.budget = bounds.get("cost", math.inf)
        self.limits = {key: most for key, most in bounds.items() if key not in ("cost", "throughput")}
        self.aim = Aim(goals[0], {key: sign_of(key) * most for key, most in bounds.items()})
        self.gauged = next((goal for goal in goals if goal != "cost"), "throughput")
        """The measure in which the gain is given."""
        self.objective = Lowest(key=self.gauged) if sign_of(self.gauged) > 0 else Objective()
        if self.gauged == "margin":
            self.objective = Objective(margins)
        if goals == ("cost",):
            self.target = self.wanted or _ANY_OUTPUT
        elif self.wanted is not None:
            self.limits = {**self.limits, SHORTFALL: 0.0}
        shares = [k for k, variable in enumerate(variables) if variable.place[1] == "share"]
        named = {variables[k].place[0] for k in shares}
        self._shares = shares if named and named == set(model_of(line).products) else []
        """Where every product's share is in the space, the last takes what the others leave."""
        self.start = self.nearest(tuple(map(self._nearest_to, variables, self.now)))
        self.present = self.start if self._is_present(self.start) else None
        self.max_cost = self.cost(self.dearest)
        self.asked = {
            "space": {name: vars(s) if isinstance(s, Range) else s for name, s in self.space.items()},
            "cost": [self.cost(design) for design in (self.cheapest, self.start, self.dearest)],
            "objective": goals,
            "bounds": bounds,
            "margins": margins,
        }

    def _nearest_to(self, variable: Variable, now: Any) -> Any:
        if variable.ordered:
            return variable.nearest(now) if isinstance(now, int | float) else variable.at(0.5)
        return next((s for s in variable.ends if self._keeps(variable.change(s))), variable.ends[0])

    def _keeps(self, *changes: Change) -> bool:
        try:
            return self.base.changed(*changes) == self.base
        except InputError:
            return False

    def _is_present(self, design: Design) -> bool:
        return self.affordable(design, self.budget) and not self.changes(design)

    # Designs

    def nearest(self, design: Design) -> Design:
        if not self._shares or not all(self.variables[k].ordered for k in self._shares):
            return design
        *others, last = self._shares
        left = 1 - sum(self.variables[k].number(design[k]) for k in others)
        return with_setting(design, last, self.variables[last].nearest(round(left, 12)))

    def every_design(self) -> Iterator[Design]:
        return map(self.nearest, product(*(variable.every() for variable in self.variables)))

    def chosen(self, design: Design) -> dict[Any, Any]:
        return {v.key: v.value(setting) for v, setting in zip(self.variables, design, strict=True)}

    def changes(self, design: Design) -> list[Change]:
        # A share that stays must still be named, or it would give way to the others.
        stays = [
            v.number(setting) == now if v.ordered else self._keeps(v.change(setting))
            for v, setting, now in zip(self.variables, design, self.now, strict=False)
        ]
        mixed = any(
            v.place[1] == "share" and not same for v, same in zip(self.variables, stays, strict=False)
        )
        return [
            v.change(setting)
            for v, setting, same in zip(self.variables, design, stays, strict=False)
            if not same or (mixed and v.place[1] == "share")
        ]

    def line(self, design: Design) -> Line:
        return self.base.changed(*self.changes(design))

    def describe(self, design: Design) -> str:
        return self.contrast(design, self.present) or "No change"

    def contrast(self, design: Design, other: Design | None) -> str:
        """Of many keys, only the first few that differ from the other design's."""
        pairs = enumerate(zip(self.variables, design, strict=True))
        few = len(design) <= _NAMED
        named = [f"{v.label} = {v.text(s)}" for k, (v, s) in pairs if few or other is None or s != other[k]]
        more = [f"{len(named) - _NAMED + 1} more"] * (len(named) > _NAMED)
        return "; ".join([*named[: _NAMED - len(more)], *more])

    # Money

    def cost(self, design: Design) -> float:
        return self._cost(design) if self._cost else 0.0

    def affordable(self, design: Design, budget: float) -> bool:
        return budget == math.inf or self.cost(design) <= budget + 1e-12 * abs(budget)

    @cached_property
    def cheapest(self) -> Design:
        return self._extreme(1)

    @cached_property
    def dearest(self) -> Design:
        return self._extreme(-1)

    def _extreme(self, sign: int) -> Design:
        """One key at a time, at its ends or its start."""
        design = self.start
        for _ in range(2 * self.priced):
            for index, variable in enumerate(self.variables):
                tried = (with_setting(design, index, s) for s in (design[index], *variable.ends))
                design = min(map(self.nearest, tried), key=lambda other: sign * self.cost(other))
        return design

    def for_workers(self) -> Problem:
        """The user's cost function need not pickle."""
        light = copy(self)
        light._cost = None  # noqa: SLF001
        return light

    # Trials

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(["throughput", *(g for g in self.goals if g != "cost"), *self.limits]))

    def measure(self, key: str, measured: Measured) -> UncertainValue:
        if key == SHORTFALL:
            return UncertainValue(1.0) - measured.throughput * (1 / (self.wanted or 1.0))
        return Objective(self.margins).of(measured) if key == "margin" else measured.total(key)

    def capped(self, measured: Measured) -> dict[str, UncertainValue]:
        return {key: self.measure(key, measured) for key in self.measures}

    def breach(self, key: str, value: UncertainValue, result: Result) -> str:
        if key == SHORTFALL:
            return ""
        unit = unit_of_measure(key, result)
        limit = f"The limit of {unit(self.limits[key]):g} {unit} on {label_of_measure(key).lower()}"
        return f"{limit} is not confirmed: the line has {unit(value)}."

    def figures(self, design: Design, outcome: Outcome) -> dict[str, float]:
        return {key: sign_of(key) * value for key, value in outcome.capped.items()} | {
            "cost": self.cost(design)
        }

    def merit(self, outcome: Outcome) -> float:
        return -math.inf if outcome.fault else outcome.value

    @property
    def directions(self) -> tuple[Direction, ...]:
        return tuple("minimize" if sign_of(goal) > 0 else "maximize" for goal in self.goals)

    def constraints(self, design: Design, outcome: Outcome) -> dict[str, float]:
        found = super().constraints(design, outcome)
        if found.pop(SHORTFALL, None) is not None and self.wanted is not None:
            found["target"] = self.wanted - outcome.capped["throughput"]
        return found

    def values(self, design: Design, outcome: Outcome) -> list[float]:
        figures = self.figures(design, outcome)
        if not outcome.fault and not self.aim.excess(figures):
            return [sign_of(goal) * figures[goal] for goal in self.goals]
        over = 1.0 if outcome.fault else min(self.aim.excess(figures) % 1e3, 1.0)
        worst = {"cost": max(abs(self.max_cost), figures["cost"]) + 1, "lead_time": 1e6, "wip": 1e6}
        return [-over if sign_of(goal) < 0 else worst[goal] * (1 + over) for goal in self.goals]

    def beyond(self, design: Design, outcome: Outcome, widths: float) -> float:
        """The excess over the bounds, with each measure worse by so many half-widths."""
        figures = self.figures(design, outcome)
        return self.aim.excess({key: value + widths * outcome.noise(key) for key, value in figures.items()})

    def unbeaten(self, outcomes: Mapping[Design, Outcome]) -> dict[Design, Outcome]:
        sure = {
            d: self.figures(d, o) for d, o in outcomes.items() if not (o.fault or self.beyond(d, o, _SURELY))
        }
        return {design: outcomes[design] for design in pareto(sure, self.goals)}

    def hopeless(self, design: Design, outcome: Outcome, leaders: Mapping[Design, Outcome]) -> bool:
        """It is surely beyond a limit or the target, or clearly behind a leader in every goal."""
        figures = self.figures(design, outcome)
        unbudgeted = self.aim.within(cost=math.inf)
        if leaders and unbudgeted.excess({k: v - _SURELY * outcome.noise(k) for k, v in figures.items()}):
            return True
        return any(
            all(
                figures[goal] - theirs[goal] > math.hypot(outcome.noise(goal), leader.noise(goal))
                for goal in self.goals
            )
            for theirs, leader in ((self.figures(d, o), o) for d, o in leaders.items())
        )


def with_setting(design: Design, index: int, setting: Any) -> Design:
    return (*design[:index], setting, *design[index + 1 :])
