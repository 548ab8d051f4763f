"""A finished survey as a `Portrait`, in words."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from decision.comparison.mixes import mix_text, percent
from decision.comparison.paired_runs import least_certain
from decision.portrait.answer import Portrait
from decision.portrait.claims import Ranges
from decision.portrait.drawing import chart_of, columns_of, ranges_text, tables_of
from decision.portrait.solver import LARGE_ERROR, Survey
from evaluators.core.results.report import Report
from evaluators.core.results.result import unit_of
from evaluators.core.schema.units import counted, format_number
from evaluators.registry import model_of

_BY = {
    "fast": "the fast approximation",
    "published": "the published approximation",
    "exact": "the exact solution",
    "simulation": "simulation",
}


class Reporter:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.claims, self.model = survey, survey.claims, model_of(survey.line)
        self.products, self.unit = self.model.products, unit_of(survey.present.result)
        self.axis = self.products[survey.view.pair[0]], self.products[survey.view.pair[1]]
        self.method = least_certain(
            p.method for curve in survey.curves.values() for p in curve.points.values()
        )
        self.checked_by = least_certain(survey.checked.methods)
        self.conflict = len({station for _, station in survey.singles}) > 1
        self.switches: list[dict[str, Any]] = [
            {"share": first / 100, "from": before, "to": after}
            for (*_, before), (first, _, after) in pairwise(survey.curve.bottlenecks)
        ]

    def answer(self) -> Portrait:
        survey, claims = self.survey, self.claims
        others = zip(self.products, survey.view.others, strict=True)
        points = columns_of(survey)
        report = Report(
            title="Portrait",
            headline=self._headline(),
            method=self._method(),
            facts=self._facts(),
            tables=[*map(self.unit.table, tables_of(survey))],
            charts=[self.unit.chart(chart_of(survey))],
            notes=list(self._notes()),
        )
        return Portrait(
            line=survey.line,
            method=self.method,
            checked_by=self.checked_by,
            unit=survey.present.result.unit,
            axis=self.axis,
            held={name: share for name, share in others if name not in self.axis},
            best_mix=dict(zip(self.products, claims.best_mix, strict=True)),
            best_throughput=claims.best.value,
            best_half_width=claims.best.half_width,
            single_products={
                name: {"throughput": made.value, "half_width": made.half_width, "bottleneck": station}
                for name, (made, station) in zip(self.products, survey.singles, strict=True)
            },
            conflict=self.conflict,
            switches=tuple(self.switches),
            beats_single_products=claims.beats_singles,
            beating_ranges=claims.beating_ranges,
            target=survey.target,
            target_met=None if survey.target is None else self._met(survey.target),
            target_ranges=claims.target_ranges,
            approximation=self._approximation(),
            stopped=survey.stopped,
            warnings=(*self._misses(), *survey.warnings),
            _described=report,
            _table=points,
            _more={"headline": report.headline, "points": points, "notes": report.notes},
        )

    def _met(self, target: float) -> bool:
        return bool(self.claims.target_ranges) or self.claims.best.reaches(target)

    def _span(self, ranges: Ranges) -> str:
        if ranges == ((0, 1),):
            return "every mix" + f" of {self.axis[0]} and {self.axis[1]}" * (len(self.products) > 2)
        among = f" among {self.axis[0]} and {self.axis[1]}" if len(self.products) > 2 else ""
        return f"{ranges_text(ranges)} {self.axis[0]}{among}"

    def _headline(self) -> str:
        claims, target = self.claims, self.survey.target
        whose = f" for {self.survey.line.name}" if self.survey.line.name else ""
        so_far = " found so far" * bool(self.survey.stopped)
        mix = mix_text(self.products, claims.best_mix)
        best = f"The best mix{so_far}{whose} is {mix}, at {self.unit(claims.best)} {self.unit}."
        if target is None:
            beats = "It beats" if claims.beats_singles else f"No mix{so_far} beats"
            return f"{best} {beats} every single product."
        goal = f"the target of {self.unit(target):g} {self.unit}"
        if claims.target_ranges:
            held = ", with the other products as the sliders start" * (len(self.products) > 2)
            return f"{best} The line meets {goal} for {self._span(claims.target_ranges)}{held}."
        if self._met(target):
            return f"{best} It meets {goal}, but no mix that was checked along the first view does."
        return f"{best} No mix{so_far} {'meets' if claims.best.high < target else 'is safely on'} {goal}."

    def _facts(self) -> list[tuple[str, str]]:
        survey, claims = self.survey, self.claims
        top = max(range(len(self.products)), key=lambda index: survey.singles[index][0].value)
        return [
            ("Best mix" + " so far" * bool(survey.stopped), f"{self.unit(claims.best)} {self.unit}"),
            ("Present mix", f"{self.unit(survey.present.throughput)} {self.unit}"),
            (
                f"Best single product ({self.products[top]})",
                f"{self.unit(survey.singles[top][0])} {self.unit}",
            ),
            ("Products conflict", "yes" if self.conflict else "no"),
        ]

    def _notes(self) -> Iterator[str]:
        survey = self.survey
        stations = [station for _, station in survey.singles]
        if self.conflict:
            listed = [f"{name} has {station}" for name, station in zip(self.products, stations, strict=True)]
            more = ", and so on" * (len(listed) > 6)
            yield f"The products conflict, as their bottlenecks differ: alone, {', '.join(listed[:6])}{more}."
        else:
            yield f"The products do not conflict: each alone has {stations[0]} as its bottleneck."
        if survey.layout.labels:
            starts = zip(survey.layout.labels, survey.layout.stops, survey.layout.start, strict=True)
            held = ", ".join(f"{label} at {percent(stops[at])}" for label, stops, at in starts)
            yield f"Ranges and switches are for the first view, with {held}. A saved .html page has sliders."
        if self.switches:
            moves = [f"from {s['from']} to {s['to']} at {percent(s['share'])}" for s in self.switches]
            yield f"As the share of {self.axis[0]} grows, the bottleneck switches {', then '.join(moves)}."
        else:
            yield f"The bottleneck stays at {survey.curve.bottleneck(0)} all along the axis."
        if self.claims.beating_ranges:
            yield f"A mix beats every single product for {self._span(self.claims.beating_ranges)}."
        if not self.model.monotone:
            yield "A larger buffer can lower this line's throughput, so the two buffer curves are not bounds."

    def _method(self) -> str:
        survey = self.survey
        drawn = f"{survey.present.result.model} model; curves by {_BY[self.method]}"
        if survey.doubtful:
            drawn += ", which took over because the fast approximation is doubtful here"
        interval = " ± is the 95% half-width." * (self.checked_by == "simulation")
        if survey.approximation is None:
            return (
                f"{drawn}. The curve for unlimited buffers is an upper bound, and is not simulated.{interval}"
            )
        if not survey.drawn_by.approximate:
            rest = " The other views' bottlenecks are by the fast approximation." * bool(survey.layout.labels)
            return f"{drawn}. The curve for unlimited buffers is not simulated.{rest}{interval}"
        mixes = counted(len(survey.checked.seen), "point")
        return f"{drawn}. The best mix and the ranges are checked by {_BY[self.checked_by]} at {mixes}.{interval}"

    def _error(self) -> float:
        """The approximation's largest error at a checked mix."""
        assert self.survey.approximate is not None
        guesses, truths = self.survey.approximate[0].seen, self.survey.checked.seen
        errors = (guesses[mix].value / truth.value - 1 for mix, truth in truths.items() if truth.value > 0)
        return max(errors, key=abs, default=0.0)

    def _approximation(self) -> dict[str, Any] | None:
        if self.survey.approximate is None:
            return None
        guesser, claims = self.survey.approximate
        return {
            "method": guesser.evaluator.method,
            "best_mix": dict(zip(self.products, claims.best_mix, strict=True)),
            "best_throughput": claims.best.value,
            "beating_ranges": claims.beating_ranges,
            "target_ranges": claims.target_ranges,
            "largest_error": self._error(),
        }

    def _misses(self) -> Iterator[str]:
        """Where the drawn curves would mislead."""
        if self.survey.approximate is None or not self.survey.drawn_by.approximate:
            return
        claims, error = self.survey.approximate[1], self._error()
        if abs(error) > LARGE_ERROR:
            yield (
                f"The curves read up to {abs(error):.0%} too {'high' if error > 0 else 'low'}. They put the best "
                f"at {format_number(self.unit(claims.best.value))} {self.unit} "
                f"for {mix_text(self.products, claims.best_mix)}. "
                'Trust the checked values, or use method "simulation".'
            )
        promised, kept = claims.target_ranges, self.claims.target_ranges
        if promised and promised != kept and (abs(error) > LARGE_ERROR or not kept):
            yield f"The curves meet the target for {self._span(promised)}, which the check does not bear out."
