"""The plans of all periods as a `CapacityPlan`, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from decision.capacity.ahead import recoverable
from decision.capacity.answer import CapacityPlan
from decision.capacity.drawing import charts_of, shared_unit, tables_of
from decision.capacity.problem import CapacityProblem
from decision.capacity.records import (
    Record,
    further_rows,
    load_rows,
    production_rows,
    shortfall_rows,
    stock_rows,
    with_parts,
)
from decision.capacity.solver import NEAR, PeriodPlan, Planner, uniform_output
from decision.comparison.mixes import mix_text
from decision.comparison.paired_runs import least_certain
from decision.core.labels import listed
from evaluators.core.results.report import Report
from evaluators.core.results.report_unit import ReportUnit
from evaluators.core.runtime.watch import time_left
from evaluators.core.schema.units import counted, format_number

_ABOUT_A_RUN = ("The simulation ran out of work", "The time limit", "The content of")
"""How the warnings start that a plan sums up in its own words, or that concern WIP and not rates."""


def _total(rows: Sequence[Record], key: str) -> float:
    return float(sum(row[key] for row in rows))


def _known_total(rows: Sequence[Record], key: str) -> float | None:
    return None if any(row[key] is None for row in rows) else _total(rows, key)


class Reporter:
    def __init__(self, planner: Planner, problem: CapacityProblem, plans: Mapping[str, PeriodPlan]) -> None:
        self.planner, self.problem, self.plans = planner, problem, plans
        self.stopped = "time limit" if time_left() <= planner.reserve else None
        self.load = list(load_rows(problem, plans))
        self.shortfall = list(shortfall_rows(problem, plans))
        self.runs = [
            (name, run)
            for plan in plans.values()
            for name, run in zip(problem.lines, plan.runs, strict=True)
            if run is not None
        ]
        self.method = least_certain(["exact", *(run.result.method for _, run in self.runs)])
        self.parts, self.missing = _total(self.load, "parts"), _total(self.shortfall, "shortfall")
        self.needed, self.available = _total(self.load, "hours_needed"), _total(self.load, "hours_available")
        self.overtime, self.cost = _total(self.load, "overtime"), _known_total(self.load, "overtime_cost")
        self.lost = _known_total(self.shortfall, "lost_margin")
        self.further = list(further_rows(problem, plans))
        self.unavoidable = float(sum((plan.fullest or plan.split).shortfall.sum() for plan in plans.values()))
        self.stock = list(stock_rows(problem, plans))
        self.holding, self.shifts = _total(self.stock, "holding_cost"), _total(self.load, "shift_cost")
        self.peak = max(
            (float(plan.stock.sum()) for plan in plans.values() if plan.stock is not None), default=0.0
        )
        self.recovered = None if problem.store or problem.by_mix else recoverable(planner, problem, plans)
        self.recoverable = None if self.recovered is None else max(float(self.recovered.sum()), 0.0)

    def answer(self) -> CapacityPlan:
        problem = self.problem
        headline, facts = self._on_the_mix() if problem.by_mix else (self._headline(), self._facts())
        report = Report(
            title="Capacity",
            headline=headline,
            method=self._method(),
            facts=facts,
            tables=tables_of(problem, self.plans, self.load, self.shortfall, self.further, self.stock),
            charts=charts_of(problem, self.plans, self.load),
            notes=[*self._notes(), *problem.notes],
        )
        production = list(production_rows(problem, self.plans))
        tables = {
            "load": self.load,
            "production": production,
            "shortfall": self.shortfall,
            "stock": self.stock,
        }
        return CapacityPlan(
            demand_met=not self.missing,
            total_parts=self.parts,
            total_shortfall=self.missing,
            lost_margin=self.lost,
            hours_needed=self.needed,
            hours_available=self.available,
            overtime_hours=self.overtime,
            overtime_cost=self.cost,
            holding_cost=self.holding,
            shift_cost=self.shifts,
            further_overtime_hours=_total(self.further, "overtime"),
            further_overtime_cost=_known_total(self.further, "overtime_cost"),
            further_margin=_total(self.further, "margin"),
            unavoidable_shortfall=self.unavoidable,
            recoverable_shortfall=self.recoverable,
            method=self.method,
            stopped=self.stopped,
            warnings=tuple(dict.fromkeys(self._warnings())),
            _described=report,
            _table=with_parts(self.load, production, problem.products),
            _more={"headline": headline, **tables, "notes": report.notes},
        )

    def _when(self, rows: Sequence[Record], key: str) -> str:
        periods = list(dict.fromkeys(row["period"] for row in rows if row[key]))
        bare = "period" + "s" * (len(periods) > 1) + " " if all(map(str.isdigit, periods)) else ""
        return f" in {bare}{listed(periods, 5)}" if len(self.plans) > 1 else ""

    def _headline(self) -> str:
        cost = f", at a cost of {format_number(self.cost)}" if self.cost else ""
        overtime = f"{format_number(self.overtime)} h of overtime{self._when(self.load, 'overtime')}{cost}"
        if self.missing:
            products = list(dict.fromkeys(row["product"] for row in self.shortfall if row["shortfall"]))
            which = f" of {listed(products, 5)}" * (len(self.problem.products) > 1)
            lost = "" if self.lost is None else f", which loses a margin of {format_number(self.lost)}"
            verdict = "Demand cannot be met" if self.unavoidable else "Meeting all demand does not pay"
            verdict = "The best plan found so far does not meet the demand" if self.stopped else verdict
            return (
                f"{verdict}: {format_number(self.missing)} parts{which} are short"
                f"{self._when(self.shortfall, 'shortfall')}{lost}."
                + f" The plan uses {overtime}." * bool(self.overtime)
                + self._outlay()
                + self._the_rest()
                + self._if_built_ahead()
            )
        if self.overtime:
            return f"Demand can be met with {overtime}.{self._outlay()}"
        hours = f"{format_number(self.needed)} of the {format_number(self.available)} h available"
        return f"Demand can be met, in {hours}.{self._outlay()}"

    def _outlay(self) -> str:
        held = f" Stock peaks at {format_number(self.peak)} parts" * bool(self.peak)
        held += f", and costs {format_number(self.holding)} to hold." if self.holding else "." * bool(held)
        return held + f" The shifts cost {format_number(self.shifts)}." * bool(self.shifts)

    def _if_built_ahead(self) -> str:
        if self.recovered is None or (parts := self.recoverable or 0.0) < max(0.005 * self.missing, 1):
            return ""
        margins = self.problem.margins
        worth = margins and float(self.recovered @ [min(own) for own in zip(*margins, strict=True)])
        amount = "all" if parts > self.missing - 0.5 else f"about {format_number(parts)}"
        return f" Building ahead would recover {amount} of the missing parts" + (
            f", worth {format_number(worth)} before the cost of stock and overtime." if worth else "."
        )

    def _the_rest(self) -> str:
        if not self.further:
            return ""
        if abs(outlay := _total(self.further, "outlay")) > 1e-9:
            outlay += _known_total(self.further, "overtime_cost") or 0.0
            which = f"all but {format_number(self.unavoidable)} of them" if self.unavoidable else "them"
            return f" Making {which} would cost {format_number(outlay)} more."
        if _total(self.further, "overtime") <= 1e-9:
            loss = (_known_total(self.further, "overtime_cost") or 0.0) - _total(self.further, "margin")
            return f" Making more would move parts to a line that earns less on them, and lose {format_number(loss)}."
        hours = f"{format_number(_total(self.further, 'overtime'))} h {'more' if self.overtime else 'of overtime'}"
        cost = _known_total(self.further, "overtime_cost")
        hours += "" if cost is None else f", at a cost of {format_number(cost)}"
        if not self.unavoidable:
            return f" Making them would take {hours}."
        return (
            f" Making all but {format_number(self.unavoidable)} of them would take {hours}, "
            f"and earn only {format_number(_total(self.further, 'margin'))}."
        )

    def _facts(self) -> list[tuple[str, str]]:
        cost = f", costing {format_number(self.cost)}" if self.cost else ""
        demand = format_number(_total(self.shortfall, "demand"))
        total = (self.cost or 0.0) + self.holding + self.shifts
        return [
            ("Made", f"{format_number(self.parts)} of {demand} parts"),
            *[("Cost of the plan", format_number(total))] * bool(self.holding or self.shifts),
            *[("Most in stock", f"{format_number(self.peak)} parts")] * bool(self.peak),
            ("Hours needed", f"{format_number(self.needed)} of {format_number(self.available)}"),
            ("Overtime", f"{format_number(self.overtime)} h{cost}"),
            ("Shortfall", f"{format_number(self.missing)} parts"),
        ]

    def _on_the_mix(self) -> tuple[str, list[tuple[str, str]]]:
        problem = self.problem
        hourly = all(hours == 1 for period in problem.periods.values() for hours in period.hours)
        unit = shared_unit(problem) if hourly and len(self.plans) == 1 else ReportUnit("parts")
        mix = mix_text(problem.products, next(iter(problem.periods.values())).demand)
        made = f"{format_number(unit(self.parts), 4)} {unit}"
        who = "the lines together make" if len(problem.lines) > 1 else "the line makes"
        so_far = " so far" * bool(self.stopped)
        headline, facts = f"With {mix}, {who} {made}.", [("Best split" + so_far, made)]
        if uniform := uniform_output(self.planner, problem):
            facts.append(("Every line at that mix", f"{format_number(unit(uniform), 4)} {unit}"))
            gain = self.parts / uniform - 1
            if gain > (self.planner.evaluator.precision or 0.0):
                headline += f" That is {gain:.1%} more than if each ran that mix itself."
            elif self.stopped:
                headline += " No split found so far beats running that same mix on each."
            else:
                headline += " Running that same mix on each does as well."
        return headline, facts

    def _notes(self) -> Iterator[str]:
        problem = self.problem
        if self.missing and problem.margins is None and len(problem.products) > 1:
            yield "No margins are given, so the shortfall is the one with the fewest parts."
        if _total(self.further, "overtime") > 1e-9:
            yield "The plan buys only the overtime that pays. Set meet_demand to buy the rest too."
        if (self.overtime and self.cost is None) or _known_total(self.further, "overtime_cost") is None:
            yield "Overtime that has no cost counts as the dearest."
        if self.overtime and self.cost is None and problem.margins is not None:
            yield "Give all overtime a cost, to learn whether it pays."
        barred = [
            name for at, name in enumerate(problem.products) if all(own[at] < 0 for own in problem.slots)
        ]
        if barred:
            yield f"No line may make {listed(barred, 5)}, so the needed hours leave that out."
        if len(self.plans) > 1 and (self.missing or self.overtime) and problem.store is None:
            yield "Each period stands alone: nothing is made ahead for stock. Give a holding_cost to allow that."
        if self.overtime and self.cost is None and problem.margins is None and (self.holding or self.shifts):
            yield "Give all overtime a cost, to weigh it against stock and shifts."
        if (gap := max(plan.gap for plan in self.plans.values())) > 1e-4:
            yield f"There are too many choices of shifts to try all. Another could cost up to {gap:.2%} less."

    def _method(self) -> str:
        models = self.planner.models
        families = " and ".join(dict.fromkeys(model.line.model for model in models))
        bent = [model.name for model in models if model.anchors is not None]
        bases = [
            "the stations' own rates" if model.method == "ceiling" else f"the {model.method} approximation"
            for model in models
        ]
        kind = "mixed-integer" if self.problem.chooses_shifts else "linear"
        search = f"{kind} programmes on {' and '.join(dict.fromkeys(bases))}"
        exact = self.method == "exact"
        search += (
            f", corrected by the {'exact solution' if exact else 'simulator'} for {listed(bent, 5)}"
            * bool(bent)
        )
        how = "exact" if exact else "simulated, and hours count at the lower end of the 95% interval"
        confirmed = f"The rates of {counted(len(self.runs), 'line period')} are {how}."
        return f"{families} model; {search}. {confirmed}"

    def _warnings(self) -> Iterator[str]:
        if self.stopped:
            yield "The time limit cut the search short, so a better plan may exist."
        if (store := self.problem.store) and (stock := next(iter(self.plans.values())).stock) is not None:
            over = max(stock.sum() - store.total, *(stock - store.most))
            yield from [f"The opening stock alone passes max_stock, by {format_number(over)} parts."] * int(
                over > 0.5
            )
        precision = self.planner.evaluator.precision or 0.0
        widths = [
            run.throughput.half_width / run.throughput.value for _, run in self.runs if run.throughput.value
        ]
        if max(widths, default=0.0) > precision * 1.001:
            yield (
                f"The simulations ran out of work before all reached a precision of {precision:.2%}; "
                f"every rate is good to {max(widths):.2%}."
            )
        for line, model in enumerate(self.planner.models):
            mixes = [plan.split.mixes[line] for plan in self.plans.values() if plan.runs[line]]
            if (rounding := max(map(model.rounding, mixes), default=0.0)) > 2 * NEAR:
                yield (
                    f"{model.name}: Its lots are too small to give the planned mix. The rate is that of the "
                    f"nearest mix, whose shares are up to {100 * rounding:.0f} percentage points off."
                )
        for name, run in self.runs:
            for warning in run.result.warnings:
                if not warning.startswith(_ABOUT_A_RUN) or "rarest" in warning:
                    yield f"{name}: {warning}"
