"""What `optimize` aims for. Inside it every figure is lower-is-better, so throughput and margin are negated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from decision.comparison.uncertain import Measured, UncertainValue
from decision.core.options import pairs
from decision.search.problem import Objective
from evaluators.core.errors import BadValue, raise_all, shown, suggestion
from evaluators.core.results.measures import MEASURES
from evaluators.core.results.report_unit import PER_SLOT, ReportUnit
from evaluators.core.results.result import Result, unit_of
from evaluators.core.schema.params import Param, items_of, split_list
from evaluators.core.schema.units import tidy

GOALS = ("throughput", "margin", "lead_time", "wip", "cost")
RAISED = ("throughput", "margin")
_LIMITS = {
    "lead_time": Param("Lead time", "duration", "", above=0),
    "wip": Param("WIP", "number", "", low=0),
    "scrap": Param("Scrap", "number", "", low=0, rate=True),
    "consumption": Param("Consumption", "number", "", above=0, rate=True),
}


def _known(name: Any, known: Sequence[str], noun: str) -> str:
    key = tidy(str(name)).casefold().replace(" ", "_").replace("-", "_")
    if key not in known:
        raise BadValue(f"{shown(name)} is not {noun}.", suggestion(key, known))
    return key


def _goals(value: Any, products: Sequence[str]) -> tuple[str, ...]:
    names = split_list(value) if isinstance(value, str) else items_of(value)
    if not names:
        raise BadValue(f"{shown(value)} names no objective.", f"Use one or more of: {', '.join(GOALS)}.")
    return tuple(dict.fromkeys(_known(name, GOALS, "an objective") for name in names))


def _limits(value: Any, products: Sequence[str]) -> dict[str, float]:
    value = dict(pairs(value + ";")) if isinstance(value, str) else value
    if not isinstance(value, Mapping):
        raise BadValue(f"{shown(value)} does not name a result.", 'Write {"lead_time": "40 min"}.')
    found, bad = {}, []
    for name, limit in value.items():
        try:
            key = _known(name, list(_LIMITS), "a result that can be limited")
            found[key] = _LIMITS[key].parse_one(limit)
        except BadValue as error:
            bad.append(BadValue(f"For {name}, {error.problem}", error.fix))
    raise_all(bad)
    return found


OBJECTIVE = Param(
    "Objective",
    "text",
    f"What to optimise: {', '.join(GOALS)}. Several give a Pareto front. "
    "By default throughput, or with a target the cost.",
    custom=_goals,
)
LIMITS = Param(
    "Limits", "text", f'Upper limits on {", ".join(_LIMITS)}: "lead_time=40 min; wip=30".', custom=_limits
)


def sign_of(key: str) -> int:
    """What turns a measure into its figure, and back."""
    return -1 if key in RAISED else 1


def label_of_measure(key: str) -> str:
    return MEASURES[key].label if key in MEASURES else key.title()


def unit_of_measure(key: str, result: Result) -> ReportUnit:
    if key == "lead_time":
        if result.unit == PER_SLOT:
            return ReportUnit("slots")
        return ReportUnit("min", 60) if result.lead_time >= 120 else ReportUnit("s")
    if key == "margin":
        return Objective(()).report_unit(result)
    return {"wip": ReportUnit("parts"), "cost": ReportUnit("")}.get(key) or unit_of(result)


@dataclass(frozen=True)
class Lowest(Objective):
    """Lead time or WIP. A search raises its negative."""

    key: str = "wip"
    sign = -1

    def of(self, measured: Measured) -> UncertainValue:
        return measured.total(self.key) * -1

    @property
    def label(self) -> str:
        return label_of_measure(self.key)

    def unit(self, throughput_unit: str) -> str:
        return "parts" if self.key == "wip" else "slots" if throughput_unit == PER_SLOT else "s"

    def report_unit(self, result: Result) -> ReportUnit:
        unit = unit_of_measure(self.key, result)
        return replace(unit, hourly=-unit.hourly)


@dataclass(frozen=True)
class Aim:
    """One figure to lower, within upper bounds on others."""

    goal: str
    bounds: Mapping[str, float]

    @property
    def tie(self) -> str:
        """What decides between equals."""
        return "throughput" if self.goal == "cost" else "cost"

    def excess(self, figures: Mapping[str, float]) -> float:
        """By what share the bounds are passed. No noise excuses passing the budget, so that counts first."""
        over = {key: (figures[key] - most) / (abs(most) or 1.0) for key, most in self.bounds.items()}
        return sum(share + 1e3 * (key == "cost") for key, share in over.items() if share > 1e-12)

    def rank(self, figures: Mapping[str, float]) -> tuple[float, float, float]:
        """Lower is better."""
        return self.excess(figures), float(f"{figures[self.goal]:.8g}"), figures[self.tie]

    def within(self, **bounds: float) -> Aim:
        return replace(self, bounds={**self.bounds, **bounds})


def pareto(figures: Mapping[Any, Mapping[str, float]], goals: Sequence[str]) -> list[Any]:
    """Those that nothing dominates, in order of the goals. Of equals, the first."""
    front: list[Any] = []
    for item in sorted(figures, key=lambda item: [figures[item][key] for key in goals]):
        if not any(all(figures[kept][key] <= figures[item][key] for key in goals) for kept in front):
            front.append(item)
    return front
