"""Simulated outputs as the answer of `forecast`, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple

from decision.core.labels import listed
from decision.forecast.actuals import TAIL_SAMPLES, Comparison
from decision.forecast.answer import Forecast
from decision.forecast.distribution import Bin, Distribution, distribution_of, histogram
from decision.forecast.empty_start import EmptyStarts
from decision.forecast.outputs import Outputs
from decision.forecast.problem import ForecastProblem
from evaluators.core.results.certainty import chance_text
from evaluators.core.results.report import Chart, Column, Report, Role, Series, Table
from evaluators.core.results.report_unit import ReportUnit, report_unit
from evaluators.core.results.result import with_interval
from evaluators.core.schema.line import Line
from evaluators.core.schema.units import counted, format_number

_MOST_PLOTTED = 120


def answer_of(
    line: Line,
    problem: ForecastProblem,
    target: float | None,
    outputs: Outputs,
    found: Comparison | None,
    if_empty: Outputs | None,
) -> Forecast:
    """`if_empty` is given where the start matters, and the user has not said which applies."""
    rows = [distribution_of(outputs, hours, labels, target) for hours, labels in problem.periods.items()]
    usual, per, calibration = rows[0], problem.per, found.calibration if found else None
    counts, changes = outputs.counts(usual.hours), calibration.changes if calibration else ()
    bins, unit = histogram(counts, target), report_unit(line)
    empty = isinstance(outputs, EmptyStarts)
    other = distribution_of(if_empty, usual.hours, [""], target) if if_empty else None
    how = "starts each one empty" if empty else "has warmed up and keeps its parts between shifts"
    notes = [
        *problem.notes,
        *[f"The line is empty at the start of each {per}, not of each shift."] * (empty and per != "shift"),
    ]
    report = Report(
        title="Model against real counts" if found else "Forecast",
        headline=_headline(usual, per, target, found, empty) + _if_empty(other),
        method=f"{line.model} model, {len(counts):,} simulated stretches of a line that {how}. "
        "± and ranges in brackets are 95% intervals.",
        facts=list(_facts(usual, per, found, unit)),
        tables=[_table(rows, per, target), *([_real_table(found)] if found else [])],
        charts=[*([_real_chart(found)] if found else []), _chart(bins, usual.hours, per, target)],
        notes=[*_calibration_notes(found, unit), *_scaled_total(outputs, found)] if found else [],
        changes=changes,
        checks_model=found is not None,
    )
    periods = [asdict(row) for row in rows]
    totals = ("agrees", "hours", "good", "expected", "low", "high", "outliers")
    shifts = [asdict(row) for row in found.shifts] if found else []
    actuals = found and {**{key: getattr(found, key) for key in totals}, "shifts": shifts}
    more = {"method": "simulation", "histogram": [asdict(row) for row in bins], "periods": periods}
    scaled = _scaled(outputs, [*problem.periods, *problem.past_hours])
    warnings = (*(_disagreements(found) if found else ()), *outputs.warnings, *scaled)
    low, high = usual.chance_low, usual.chance_high
    return Forecast(
        line,
        per,
        "empty" if empty else "running",
        target,
        **{key: periods[0][key] for key in ("hours", "mean", "p10", "p50", "p90", "chance")},
        chance_interval=None if low is None or high is None else (low, high),
        agrees=found.agrees if found else None,
        speed=calibration.speed if calibration else None,
        changes=changes,
        notes=tuple(notes),
        warnings=warnings,
        _described=report,
        _table=periods,
        _more={
            **more,
            "half_width": usual.half_width,
            "chance_low": low,
            "chance_high": high,
            "actuals": actuals,
            "if_empty": other
            and {key: getattr(other, key) for key in ("mean", "p10", "p50", "p90", "chance")},
        },
    )


def _scaled(outputs: Outputs, lengths: Sequence[float]) -> list[str]:
    scaled = {hours: source for hours in lengths if (source := outputs.simulated_length(hours)) != hours}
    wanted = listed([format_number(hours, 4) for hours in scaled], 5)
    sources = listed(list(dict.fromkeys(map(format_number, scaled.values()))), 5)
    return [
        f"Too few stretches of {wanted} h could be simulated, so their spread is scaled from "
        f"stretches of {sources} h. Their percentiles and chance are approximate."
    ] * bool(scaled)


def _scaled_total(outputs: Outputs, found: Comparison) -> list[str]:
    if isinstance(outputs, EmptyStarts):
        return []
    source = outputs.simulated_length(found.hours, TAIL_SAMPLES)
    note = f"The range that chance explains in the real total is scaled from stretches of {format_number(source)} h."
    return [note] * (source != found.hours)


def _headline(
    usual: Distribution, per: str, target: float | None, found: Comparison | None, empty: bool
) -> str:
    spread = f"{usual.p10:,.0f} to {usual.p90:,.0f} in eight of ten"
    text = f"{per} of {format_number(usual.hours, 4)} h" + " that starts empty" * empty
    text += f" makes {format_number(usual.mean)} good parts"
    text += "." if usual.p10 == usual.p90 == usual.mean else f" on average, and {spread}."
    if target is not None and usual.chance is not None:
        text += f" The chance of reaching {format_number(target, 9)} is {chance_text(usual.chance)}."
    return f"{_verdict(found)} In the model, a {text}" if found else f"A {text}"


def _if_empty(other: Distribution | None) -> str:
    if other is None:
        return ""
    chance = "" if other.chance is None else f", and the chance is {chance_text(other.chance)}"
    return (
        f" That is for a line that keeps its parts; if it starts empty, it makes {format_number(other.mean)}{chance}. "
        'Set start to "running" or "empty".'
    )


def _facts(
    usual: Distribution, per: str, found: Comparison | None, unit: ReportUnit
) -> Iterator[tuple[str, str]]:
    if found:
        yield "Real output", f"{format_number(unit(found.good / found.hours), 4)} {unit}"
        yield "Model", f"{format_number(unit(found.expected / found.hours), 4)} {unit}"
        if found.calibration:
            yield "Speed factor, not applied", f"{found.calibration.speed:.3g}"
    if usual.chance is not None:
        interval = f"{usual.chance_low:.1%} to {usual.chance_high:.1%}"
        yield "Chance of meeting the target", f"{usual.chance:.1%} ({interval})"
    error = usual.half_width if math.isfinite(usual.half_width) else 0.0
    yield f"Good parts per {per}", with_interval(usual.mean, error)
    yield "10th to 90th percentile", f"{usual.p10:,.0f} to {usual.p90:,.0f}"


def _table(rows: Sequence[Distribution], per: str, target: float | None) -> Table:
    columns = {"hours": Column("Hours"), "mean": Column("Mean")}
    columns |= {f"p{rank}": Column(f"{rank}th percentile", "integer") for rank in (10, 50, 90)}
    if target is not None:
        columns["chance"] = Column("Chance", "percent")
    if any(row.first for row in rows):
        named = {
            "first": Column(f"First {per}", "text"),
            "periods": Column(f"{per.capitalize()}s", "integer"),
        }
        columns = named | columns
    cells = [[getattr(row, key) for key in columns] for row in rows]
    return Table(f"Good parts per {per}", list(columns.values()), cells, summary=1 < len(rows) <= 6)


def _chart(bins: Sequence[Bin], hours: float, per: str, target: float | None) -> Chart:
    labels = [f"{row.low:,}" if row.low == row.high else f"{row.low:,}–{row.high:,}" for row in bins]
    series = [Series(f"{per.capitalize()}s", [row.share for row in bins], role="working")]
    if target is not None:
        series = [
            Series("Misses the target", [row.share * (row.low < target) for row in bins], role="bad"),
            Series("Meets the target", [row.share * (row.low >= target) for row in bins], role="good"),
        ]
    title = f"Good parts in a {per} of {format_number(hours, 4)} h"
    return Chart(
        "histogram", title, labels, series, "Good parts", f"Share of {per}s", y_percent=True, summary=True
    )


def _verdict(found: Comparison) -> str:
    shifts = counted(len(found.shifts), "real shift")
    if found.level_agrees:
        return f"The model matches {shifts}{' on average, but they vary more' if found.scattered else ''}."
    if not found.expected:
        return f"The model does not match {shifts}: it makes no good part."
    gap = found.good / found.expected - 1
    return f"The model does not match {shifts}: the line made {abs(gap):.1%} {'more' if gap > 0 else 'less'}."


def _disagreements(found: Comparison) -> Iterator[str]:
    if not found.level_agrees:
        cause = (
            "Logs miss short stops and slow running; also check the hours, and that no station is left out."
            if found.good < found.expected
            else "Check the hours, the cycle times, and that starvation and blocking were not counted as failures."
        )
        yield (
            f"The model and the real counts disagree by more than chance explains: "
            f"{format_number(found.good)} good parts in {counted(len(found.shifts), 'shift')}, where the model "
            f"allows {found.low:,.0f} to {found.high:,.0f}. Its advice is in doubt until they agree. {cause}"
        )
    if found.scattered:
        yield (
            f"The real shifts vary more than chance explains: {found.outliers:,} of {len(found.shifts):,} lie "
            "outside the model's 10th to 90th percentile around their mean, where one in five should. "
            "The forecast's range is too narrow. Check the repair variability and the product mix."
        )


def _calibration_notes(found: Comparison, unit: ReportUnit) -> list[str]:
    if found.level_agrees:
        return []
    if found.calibration is None:
        return ["No speed factor was found that closes the gap."]
    fit = found.calibration
    how = "speed by it" if fit.changes[0].what == "speed" else f"cycle time by {1 / fit.speed:.4g}"
    return [
        f"A speed factor of {fit.speed:.4g} closes the gap: simulated again with it, the line makes "
        f"{with_interval(unit(fit.throughput), unit(fit.half_width))} {unit} against the real "
        f"{format_number(unit(found.good / found.hours), 4)}. It has not been applied. "
        f"To apply it, multiply each {how}."
    ]


def _real_table(found: Comparison) -> Table:
    counts = [
        Column(label, "integer") for label in ("Real", "Model mean", "10th percentile", "90th percentile")
    ]
    rows = [astuple(row) for row in found.shifts]
    return Table("Real shifts", [Column("Shift", "text"), Column("Hours"), *counts], rows)


def _real_chart(found: Comparison) -> Chart:
    rows = found.shifts[-_MOST_PLOTTED:]
    numbers = range(1, len(found.shifts) + 1)[-_MOST_PLOTTED:]
    role: Role = "good" if found.agrees else "bad"
    series = [
        Series(
            "Real", [row.good for row in rows], role=role, labels=[row.shift for row in rows], points=True
        ),
        Series("Model mean", [row.mean for row in rows], role="working"),
        Series("Model 10th percentile", [row.p10 for row in rows], role="limit"),
        Series("Model 90th percentile", [row.p90 for row in rows], role="limit"),
    ]
    title = "Real counts against the model" + f", last {len(rows)} shifts" * (len(rows) < len(found.shifts))
    return Chart("line", title, list(numbers), series, "Shift", "Good parts", summary=True)
