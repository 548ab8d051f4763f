"""A ranking as the answer of `bottlenecks`, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from decision.bottlenecks import chances
from decision.bottlenecks.answer import Bottlenecks
from decision.bottlenecks.solver import Ranking
from decision.comparison.paired_runs import COMPARED_BY, COMPARED_IN_PLAIN_WORDS
from decision.core.labels import listed
from evaluators.core.results.answer import report_of
from evaluators.core.results.measures import MEASURES
from evaluators.core.results.report import Advice, Chart, Column, Report, Series, Table
from evaluators.core.results.result import Result, data_certainty, unit_of, values_of
from evaluators.core.schema.units import format_number
from evaluators.registry import model_of

_BARS, _ADVISED = 12, 3
_STEPS = {
    "cycle_time": "cycle time −1%",
    "mtbf": "MTBF +1%",
    "mttr": "MTTR −1%",
    "every": "1% more cycles between",
    "capacity": "one more place",
    "pallets": "one more pallet",
    **{
        key: f"{key.replace('_', ' ')} −1%"
        for key in ("changeover", "duration", "min_residence", "return_time")
    },
}
_CUT = "The time limit cut the runs short, so intervals are wide and levers may be missing."


def answer_of(ranking: Ranking) -> Bottlenecks:
    result, top, values = ranking.result, ranking.stations[0], values_of(ranking.result)
    tied = tuple(station.name for station in ranking.stations if station.tied)
    stations = [
        {
            "station": station.name,
            "gradient": station.gradient.value,
            "gradient_half_width": station.gradient.half_width,
            "gain": station.gain and station.gain.value,
            "gain_half_width": station.gain and station.gain.half_width,
            "method": result.method,
            **chances.columns_of(ranking.chances, station.name),
        }
        for station in ranking.stations
    ]
    levers = [
        {
            "lever": item.lever.label,
            "where": item.lever.where,
            "what": item.lever.what,
            "gain": item.gain and item.gain.value,
            "gain_half_width": item.gain and item.gain.half_width,
            "next_bottleneck": next(iter(item.next_bottlenecks), None),
            "method": item.measured and item.measured.result.method,
            "error": str(item.measured.deadlock) if item.measured and item.measured.deadlock else None,
        }
        for item in ranking.levers
    ]
    gradients = [
        {
            "where": where,
            "what": what,
            "per": {"capacity": "place", "pallets": "pallet"}.get(what, "1%"),
            "gradient": slope.value,
            "gradient_half_width": slope.half_width,
        }
        for (where, what), slope in ranking.gradients.items()
    ]
    indicators = {key: values[key] for key, m in MEASURES.items() if m.kind == "name" and key in values}
    losses = _losses(result, top.name)
    listings = {"stations": stations, "levers": levers, "gradients": gradients}
    doubts = list(chances.sentences(ranking.chances, top.name))
    report = Report(
        title="Bottleneck",
        headline=_headline(ranking, tied),
        method=f"{result.model} model; {_found_by(ranking)}. Gains are by {COMPARED_BY[result.method]}.",
        facts=list(_facts(ranking)),
        tables=[*_tables(ranking, stations), *chances.tables(ranking.chances)],
        charts=_charts(ranking, losses),
        notes=[
            *doubts,
            *_notes(ranking, {key: name for key, name in indicators.items() if name not in tied}),
        ],
        advice=list(_advice(ranking))[:_ADVISED],
        certainty=[
            *(doubts or [f"The gains are from {COMPARED_IN_PLAIN_WORDS[result.method]}."]),
            *data_certainty(result),
        ],
    )
    return Bottlenecks(
        top.name,
        ranking.constraint[0].where if ranking.constraint else top.name,
        tied,
        result.method,
        ranking.step,
        result,
        "time limit" if ranking.cut else None,
        chances.more_data(ranking.chances),
        warnings=(*[_CUT] * ranking.cut, *result.warnings),
        _described=report,
        _table=stations,
        _more={**indicators, "unit": result.unit, **listings, "losses": losses},
    )


def _found_by(ranking: Ranking) -> str:
    traced = ranking.steepness.traced
    if traced is None:
        return "gradients by central differences"
    checked = ", and the leading stations' checked by central differences" * bool(ranking.steepness.measured)
    return f"gradients traced along the critical path of one run{checked}"


def _losses(result: Result, station: str) -> dict[str, float]:
    """From the station's speed down to the line's throughput, by what its time is spent on."""
    model, values = model_of(result.line, result.method), values_of(result)
    index = model.stations.index(station)
    speed = model.speeds()[index]
    shares = {
        measure.label: float(values[key][index])
        for key, measure in MEASURES.items()
        if measure.role not in (None, "working") and key in values
    }
    shares["Setups"] = float(values.get("setup_share", 0.0))
    losses = {label: -share * speed for label, share in shares.items() if share > 1e-9}
    rest = result.throughput - speed - sum(losses.values())
    if abs(rest) > 1e-3 * speed or result.scrap:
        losses["Scrap" if result.scrap else "Other"] = rest
    return {f"{station} at full speed": speed, **losses, "Throughput": result.throughput}


def _speeding(ranking: Ranking, reached: float | None = None) -> str:
    """The step in words. A model may stop short of it, where a machine reaches its limit."""
    asked = 1 / (1 - ranking.step)
    if reached is not None and reached < asked * (1 - 1e-9):
        return f"the {reached - 1:.1%} more speed that is left"
    if model_of(ranking.result.line, ranking.result.method).speed_note:
        return f"{asked - 1:.0%} more speed"
    return f"a {ranking.step * 100:.3g}% faster cycle"


def _headline(ranking: Ranking, tied: Sequence[str]) -> str:
    top = ranking.stations[0]
    rivals = f", tied with {listed(tied, 5)}" * bool(tied)
    unit = unit_of(ranking.result)
    gain = "locks the line" if top.gain is None else f"gains {unit(top.gain)} {unit}"
    gain, lead = f"{_speeding(ranking, top.factor).capitalize()} there {gain}.", ""
    if ranking.constraint:
        lever, relief = ranking.constraint
        lead = f"The constraint{' so far' * ranking.cut} is {lever.where}: {lever.label} gains {unit(relief)} {unit}. "
        if top.gain and top.gain.low <= 1e-6 * ranking.result.throughput:
            return f"{lead}No station {'has been shown to gain' if ranking.cut else 'gains clearly'} from more speed."
    if ranking.cut:
        return f"{lead}The runs so far point to {top.name} as the bottleneck{rivals}. {gain}"
    return f"{lead}The bottleneck{' among the stations' * bool(lead)} is {top.name}{rivals}. {gain}"


def _facts(ranking: Ranking) -> Iterator[tuple[str, str]]:
    so_far, unit = " so far" * ranking.cut, unit_of(ranking.result)
    if ranking.constraint:
        yield "Constraint" + so_far, ranking.constraint[0].where
    yield "Bottleneck" + so_far, ranking.stations[0].name
    yield from (("Next in line", station.name) for station in ranking.stations[1:2])
    for item in ranking.levers[:1]:
        if item.gain:
            yield "Best single step" + so_far, f"{item.lever.label} ({unit(item.gain).signed()} {unit})"
    yield report_of(ranking.result).facts[0]


def _advice(ranking: Ranking) -> Iterator[Advice]:
    unit = unit_of(ranking.result)
    for item in ranking.levers:
        if item.gain and item.gain.low > 1e-6 * ranking.result.throughput:
            yield Advice(item.lever.label, f"+{format_number(unit(item.gain.value))} {unit}")


def _notes(ranking: Ranking, indicators: Mapping[str, str]) -> Iterator[str]:
    top = ranking.stations[0]
    why = (
        ", and the runs were too short to check it" if ranking.cut else f"; speeding up {top.name} gains more"
    )
    for key, name in indicators.items():
        remark = "It agrees" if name == top.name else f"That is a rule of thumb{why}"
        yield f"{MEASURES[key].label}: {name}. {remark}."
    if left := sum(item.measured is None for item in ranking.levers):
        yield f"{left:,} of the {len(ranking.levers):,} levers promise less, and were not measured."
    if locking := [item.lever.label for item in ranking.levers if item.measured and item.measured.deadlock]:
        yield f"The line locks with {listed(locking, 5)}."
    if (traced := ranking.steepness.traced) and traced.biased:
        yield f"With {listed(traced.biased, 7)}, traced gradients can be off by a third or more. Trust the gains."
    if note := model_of(ranking.result.line, ranking.result.method).speed_note:
        yield note


def _tables(ranking: Ranking, stations: list[dict[str, Any]]) -> list[Table]:
    unit, severity = unit_of(ranking.result), values_of(ranking.result).get("severity")
    columns = [Column("Station", "text"), Column("∂throughput/∂speed"), Column("± 95%")]
    columns += [unit.column(f"Gain from {_speeding(ranking)}"), Column("± 95%", rate=True)]
    rows = [list(row.values())[:5] for row in stations]
    if severity is not None:
        by_name = dict(zip(model_of(ranking.result.line).stations, severity, strict=True))
        columns.append(Column("Arrow severity"))
        rows = [[*row, by_name[row[0]]] for row in rows]
    lever_columns = [Column("Lever", "text"), unit.column("Gain"), Column("± 95%", rate=True)]
    lever_columns += [Column("Bottleneck afterwards", "text"), Column("Method", "text")]
    lever_rows = [
        [
            item.lever.label,
            item.gain.value,
            item.gain.half_width,
            _either(item.next_bottlenecks),
            run.result.method,
        ]
        for item in ranking.levers
        if item.gain and (run := item.measured)
    ]
    tables = Table("Stations by gradient", columns, rows), Table("Levers", lever_columns, lever_rows)
    return [*map(unit.table, (*tables, _gradient_table(ranking)))]


def _either(names: Sequence[str]) -> str | None:
    return (" or ".join(names) if len(names) <= 3 else f"{names[0]} or one of {len(names) - 1} more") or None


def _gradient_table(ranking: Ranking) -> Table:
    unit = unit_of(ranking.result)
    rows: list[list[Any]] = [
        [where, _STEPS.get(what, f"{what.replace('_', ' ')} 1% better"), slope.value, slope.half_width]
        for (where, what), slope in sorted(ranking.gradients.items(), key=lambda item: -item[1].value)
    ]
    columns = [Column("Where", "text"), Column("Small step", "text"), unit.column("Gradient")]
    note = "A larger step gains less than in proportion, because the bottleneck moves."
    return Table("Gradients", [*columns, Column("± 95%", rate=True)], rows, note)


def _charts(ranking: Ranking, losses: Mapping[str, float]) -> list[Chart]:
    unit = unit_of(ranking.result)
    leading = {item.lever.label: item.gain for item in ranking.levers[:_BARS] if item.gain}
    labels, gains = list(leading), leading.values()
    bars = Series("Gain", [gain.value for gain in gains], [gain.half_width for gain in gains], "good")
    steps = Series(unit.name, list(losses.values()))
    tornado = Chart("tornado", "What each step gains", labels, [bars], y_label=unit.name, summary=True)
    waterfall = Chart("waterfall", "Where the output is lost", list(losses), [steps], y_label=unit.name)
    return [*map(unit.chart, [tornado, waterfall] if leading else [waterfall])]
