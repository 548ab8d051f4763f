"""What the one page for a manager says, in order. A sheet and a web page both draw this."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from decision.bottlenecks.answer import Bottlenecks
from decision.search.answer import Recommendation
from evaluators.core.results.answer import Answer
from evaluators.core.results.report import Advice, Chart, Report
from evaluators.core.results.result import Result, measure_text, unit_of
from evaluators.core.schema.line import Line
from evaluators.core.schema.units import format_number
from workbooks.reports.answers import Answers, general_warnings
from workbooks.reports.charts import drawable
from workbooks.reports.diagram.flow import Flow, flow_of

MOST_WARNINGS = 3
ADVICE_HEADERS = {
    "what": "Change",
    "cost": "Cost",
    "gain": "Gain",
    "yearly_gain": "Gain a year",
    "payback": "Payback",
}
_FIGURES, _MOST_ADVICE, _MOST_FINDINGS, _MOST_CERTAINTY = 4, 5, 6, 5
_CONFIRMED = {
    "exact": "the figures were solved exactly, for the data as typed.",
    "simulation": "the figures were simulated, for the data as typed. A ± covers the true value 19 times in 20.",
}
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z\d\"])")


@dataclass(frozen=True)
class Summary:
    title: str
    sentence: str
    warnings: Sequence[str]
    figures: Sequence[tuple[str, str]]
    flow: Flow | None
    advice: Sequence[Advice]
    advice_note: str
    findings: Sequence[tuple[str, str]]
    """The answers that the page has not yet given, by title."""
    charts: Sequence[Chart]
    """The most telling first, for whatever room is left."""
    certainty: Sequence[str]

    @property
    def advice_columns(self) -> list[str]:
        """The fields of `Advice` that any row fills."""
        return [key for key in ADVICE_HEADERS if any(getattr(row, key) for row in self.advice)]


def summary_of(answer: Answer, reports: Sequence[Report]) -> Summary:
    """`reports` are those of `reports_of`."""
    answers = list(answer) if isinstance(answer, Answers) else [answer]
    pairs = list(zip(answers, reports, strict=False))
    now = _present(answers)
    about = [(a, report) for a, report in pairs if now and _result_of(a) and _line_of(a) == now.line]
    held = next((a for a, _ in about if isinstance(a, Bottlenecks)), None)
    plans = [(a, r) for a, r in about if isinstance(a, Recommendation) and r.advice]
    best = max(plans, key=lambda pair: (bool(pair[1].advice[0].cost), pair[0].after.throughput), default=None)
    # A plan goes before the user's own scenarios, and those before the levers that any line has.
    offered = [(a, report) for a, report in about or pairs if report.advice]
    own = [pair for pair in offered if pair[0] is not held]
    advising = [report for _, report in plans or own or offered]
    advising.sort(key=lambda report: best is None or report is not best[1])
    rows = {(row.what, row.gain, row.cost): row for report in advising for row in report.advice}
    advice = list(rows.values())[:_MOST_ADVICE]

    opening = next((report for report in reports if not report.checks_model), reports[0] if reports else None)
    told = [report for a, report in about if a is now or a is held]
    if now and any(report is opening for report in (*told, *(r for _, r in about if r.advice))):
        sentence, figures = _of_line(now, held, best, advice)
    else:
        sentence = opening.headline if opening else "No question was asked."
        figures, told = list(opening.facts) if opening else [], [opening] if opening else []
    told += [report for report in advising if any(report.advice[0].what == row.what for row in advice)]
    checks = [report for report in reports if report.checks_model and report is not opening]
    others = [
        replace(report, title=report.title + _about_which(a, now, best[0].line if best else None))
        for a, report in zip_longest(answers, reports)
        if not any(report is each for each in (*told, *checks))
    ]

    line = now.line if now else next(filter(None, map(_line_of, answers)), None)
    flow = flow_of(line, now, _holding_back(held)) if line else None
    charts = [chart for report in told for chart in report.charts if chart.summary]
    charts.sort(key=lambda chart: not any(chart is each for report in advising[:1] for each in report.charts))
    charts += [chart for report in reports for chart in report.charts] if len(reports) == 1 else []
    charts = [chart for chart in charts if drawable(chart) and not (now and _is_time_chart(chart))]
    # At the top of the page, a warning about some other line would seem to be about this one.
    drawn = (None, line, best[0].line if best else None)
    near = [report for a, report in pairs if now is None or _line_of(a) in drawn]
    warnings = [*(warning for report in near for warning in report.warnings), *general_warnings(answer)]
    return Summary(
        title=(line and line.name) or (reports[0].title if len(reports) == 1 else "Summary"),
        sentence=clipped(sentence),
        warnings=_warnings(list(dict.fromkeys(warnings)), {w for report in reports for w in report.warnings}),
        figures=[(label, clipped(text, 120)) for label, text in figures[:_FIGURES]],
        flow=flow,
        advice=advice,
        advice_note="Each row is set against the line as it is, so the gains do not add up."
        * (len(advice) > 1),
        findings=_findings(others),
        charts=list({id(chart): chart for chart in charts}.values()),
        certainty=_certainty(checks, [pair for pair in pairs if any(pair[1] is each for each in told)]),
    )


def _result_of(answer: Answer) -> Result | None:
    """What the line does as it is, where the answer knows."""
    found = [answer, getattr(answer, "before", None), getattr(answer, "result", None)]
    return next((each for each in found if isinstance(each, Result)), None)


def _line_of(answer: Answer) -> Line | None:
    line = getattr(_result_of(answer) or answer, "line", None)
    return line if isinstance(line, Line) else None


def _present(answers: Sequence[Answer]) -> Result | None:
    """Of the first line that has a result: its own evaluation if it has one, and no approximation if it can."""
    found = [(answer, result) for answer in answers if (result := _result_of(answer))]
    found = [pair for pair in found if pair[1].line == found[0][1].line]
    found.sort(key=lambda pair: (pair[1].method not in ("exact", "simulation"), pair[0] is not pair[1]))
    return found[0][1] if found else None


def _about_which(answer: Answer | None, now: Result | None, planned: Line | None) -> str:
    """Words for the title of an answer that is not about the line in the drawing."""
    line = _line_of(answer) if answer is not None else None
    if now is None or line is None or line == now.line:
        return ""
    if line == planned:
        return ", with the plan"
    return f": {line.name}" if line.name and line.name != now.line.name else ", for a changed line"


def _holding_back(held: Bottlenecks | None) -> list[str]:
    if held is None:
        return []
    return [held.constraint] if held.constraint != held.primary else [held.primary, *held.tied]


def _is_time_chart(chart: Chart) -> bool:
    return any(series.role == "working" for series in chart.series)


def _of_line(
    now: Result,
    held: Bottlenecks | None,
    best: tuple[Recommendation, Report] | None,
    advice: Sequence[Advice],
) -> tuple[str, list[tuple[str, str]]]:
    """The sentence and the large figures, where the page is about what a line makes and could make."""
    unit = unit_of(now)
    rates = [unit(now.throughput), unit(best[0].after.throughput) if best else 0.0]
    digits = 3 if len({format_number(rate) for rate in rates}) > 1 else 5
    output, after = (format_number(rate, digits) for rate in rates)
    sentence = f"{now.line.name or 'The line'} makes {'about ' * (now.method in ('fast', 'published'))}{output} {unit}"
    figures = [("Output now", f"{output} {unit}")]
    if names := _holding_back(held):
        name = " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more"
        sentence += f", held back by {name}"
        figures.append(("Bottleneck", name))
    if best:
        first = best[1].advice[0]
        sentence += f", and would make {after} with the plan below"
        figures.append(("With the plan", f"{after} {unit}"))
        money = [("Payback", first.payback), ("Gain a year", first.yearly_gain), ("Cost", first.cost)]
        figures += [figure for figure in money if figure[1]]
    elif advice:
        figures.append(("From the first change below", advice[0].gain))
    # Where parts are packed or cut, scrap and output count different things.
    if now.scrap and math.isclose(now.consumption, now.throughput + now.scrap, rel_tol=0.05):
        figures.append(("Scrap", f"{format_number(unit(now.scrap))} {unit}"))
    figures += [("Time through the line", measure_text(now, "lead_time"))]
    figures += [("Parts waiting in buffers", format_number(now.total_wip))]
    return f"{sentence}.", figures


def _findings(reports: Sequence[Report]) -> list[tuple[str, str]]:
    """A question that got no answer is never the one left out."""
    ordered = (
        sorted(reports, key=lambda report: bool(report.method)) if len(reports) > _MOST_FINDINGS else reports
    )
    found = [(report.title, _opening(report.headline, 420)) for report in ordered[:_MOST_FINDINGS]]
    more = len(reports) - len(found)
    return found + [("More", f"Further answers are in the details that follow: {more}.")] * bool(more)


def _opening(headline: str, most: int) -> str:
    """As many whole sentences as fit in so many letters."""
    first, *rest = _SENTENCE_END.split(" ".join(headline.split()))
    for sentence in rest:
        if len(first) + len(sentence) > most:
            break
        first += f" {sentence}"
    return clipped(first, 420)


def _certainty(checks: Sequence[Report], told: Sequence[tuple[Answer, Report]]) -> list[str]:
    def sentences() -> Iterator[str]:
        yield from (_opening(report.headline, 200) for report in checks)
        for answer, report in told:
            plain = _CONFIRMED.get(getattr(answer, "method", ""))
            yield from report.certainty or [f"{report.title}: {plain or report.method}"] * bool(report.method)

    return [clipped(sentence, 400) for sentence in list(dict.fromkeys(sentences()))[:_MOST_CERTAINTY]]


def _warnings(warnings: Sequence[str], in_details: set[str]) -> list[str]:
    lines = [clipped(f"Warning: {warning}", 400) for warning in warnings[:MOST_WARNINGS]]
    more = len({*warnings, *in_details}) - len(lines)
    return lines + [f"More warnings are in the details that follow: {more}."] * bool(more)


def clipped(text: str, most: int = 600) -> str:
    text = " ".join(text.splitlines())
    return text if len(text) <= most else text[:most].rsplit(" ", 1)[0] + " …"
