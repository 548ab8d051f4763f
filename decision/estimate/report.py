"""The findings in a stop log as the answer of `estimate`, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import asdict
from datetime import date
from itertools import accumulate

from decision.core.labels import label_key
from decision.estimate.answer import Estimates
from decision.estimate.failures import CAUSES
from decision.estimate.problem import DAY, StopLog
from decision.estimate.reliability import FEW_FAILURES, NO_STATION, Reliability
from decision.estimate.solver import Findings
from evaluators.core.results.report import Cell, Chart, Column, Report, Series, Table
from evaluators.core.schema.units import counted, format_number

_MOST_BARS = 15
_OBSERVED = Column("Observed failures", "integer")


def answer_of(log: StopLog, found: Findings) -> Estimates:
    whole, period, total = found.whole, _period(log), sum(found.rows.values())
    kept, span = (
        sum(found.rows[key] for key in ("kept", "open", "merged")),
        f"The log runs from {' to '.join(period)}. " if period else "",
    )
    read = "; ".join(f"{header} ({role})" for role, header in log.columns.items())
    report = Report(
        title="Stop log",
        headline=_headline(whole, found.stations),
        method=f"{found.definition} Ranges are 95% intervals.",
        facts=[
            ("MTBF, whole line", _spelt(whole.mtbf, whole.mtbf_low, whole.mtbf_high)),
            ("MTTR", _spelt(whole.mttr, whole.mttr_low, whole.mttr_high)),
            ("Repair CV", _spelt(whole.repair_cv, whole.repair_cv_low, whole.repair_cv_high, 1)),
            ("Rows", f"{kept:,} kept, {total - kept:,} dropped"),
        ],
        tables=[
            _station_table(found),
            *_kind_tables(found),
            _loss_table(found),
            *_row_tables(found),
            *_input_tables(found),
        ],
        charts=list(_charts(found)),
        notes=[
            *found.notes,
            "To use the Line sheet, put its stations in flow order, and add cycle times and buffers. "
            f"It gives a repair CV only from {FEW_FAILURES} failures on.",
            f"{span}Columns read: {read}.",
        ],
        changes=found.changes,
    )
    stations, reasons = [asdict(row) for row in found.stations], [asdict(row) for row in found.reasons]
    totals = {key: value for key, value in asdict(whole).items() if key != "station"}
    return Estimates(
        found.definition,
        **{key: totals[key] for key in ("failures", "mtbf", "mttr", "repair_cv")},
        rows=found.rows,
        columns=log.columns,
        line=found.line,
        changes=found.changes,
        notes=tuple(found.notes),
        warnings=tuple(found.warnings),
        _described=report,
        _table=stations,
        _more={
            "unit": "s",
            **totals,
            "stations": stations,
            "reasons": reasons,
            "stop_types": [*map(asdict, found.stop_types)],
            "period": period,
        },
    )


def _period(log: StopLog) -> tuple[str, str] | None:
    if log.days is None or not 6e5 < log.days[0] / DAY < 9e5:
        return None
    first, last = log.days[0], max(log.days[1] - 1, log.days[0])
    return str(date.fromordinal(int(first // DAY))), str(date.fromordinal(int(last // DAY)))


def _minutes(seconds: float | None) -> float | None:
    return None if seconds is None else seconds / 60


def _spelt(value: float | None, low: float | None, high: float | None, scale: float = 60) -> str:
    if value is None:
        return "not known"
    text = format_number(value / scale) + (" min" if scale == 60 else "")
    if low is None or high is None:
        return text
    return f"{text} ({format_number(low / scale)} to {format_number(high / scale)})"


def _headline(whole: Reliability, stations: Sequence[Reliability]) -> str:
    if not whole.failures:
        return "No stop in the log counts as a failure."
    text = f"The log holds {counted(whole.failures, 'failure')}"
    if whole.mtbf is not None:
        text += f": one in every {format_number(whole.mtbf / 60)} running minutes"
    if whole.mttr is not None:
        text += f", with a mean repair of {format_number(whole.mttr / 60)} minutes"
    if whole.lost_time and len(stations) > 1:
        text += (
            f". {stations[0].station} loses most time, {stations[0].lost_time / whole.lost_time:.0%} of it"
        )
    return text + "."


def _station_table(found: Findings) -> Table:
    rows: list[list[Cell]] = []
    for row in (*found.stations, found.whole):
        times = (row.mtbf, row.mtbf_low, row.mtbf_high, row.mttr, row.mttr_low, row.mttr_high)
        spread = (row.repair_cv, row.repair_cv_low, row.repair_cv_high)
        rows.append([row.station, row.failures, *map(_minutes, times), *spread])
    columns = [Column("Station", "text"), Column("Failures", "integer")]
    for name, label in (("MTBF", "MTBF (min)"), ("MTTR", "MTTR (min)"), ("CV", "Repair CV")):
        columns += [Column(label), Column(f"{name} low"), Column(f"{name} high")]
    note = "Low and high bound the 95% interval. A repair CV of 0 is a fixed time, and 1 is exponential."
    return Table("Estimates", columns, rows, note)


def _kind_tables(found: Findings) -> Iterator[Table]:
    columns = [Column("Station", "text"), Column("Stop", "text"), Column("Failures", "integer")]
    columns += map(Column, ("MTBF (min)", "MTTR (min)", "Lost (min)"))
    rows = [
        (kind.station, kind.stop, kind.failures, *map(_minutes, (kind.mtbf, kind.mttr, kind.lost_time)))
        for kind in found.stop_types
    ]
    if rows:
        yield Table("Failures by kind", columns, rows)


def _input_tables(found: Findings) -> Iterator[Table]:
    """The sheets that make a line. A station whose failures are on Stop types has none on Line."""
    kinds = [kind for kind in found.stop_types if kind.mtbf is not None and kind.mttr is not None]
    yield _line_table(found, {kind.station for kind in kinds})
    columns = [Column(label, "text") for label in ("Station", "Machine", "Stop")]
    columns += map(Column, ("MTBF (min)", "MTTR (min)", "Repair CV"))
    columns.append(_OBSERVED)
    if rows := [
        (k.station, None, k.stop, _minutes(k.mtbf), _minutes(k.mttr), k.repair_cv, k.failures) for k in kinds
    ]:
        yield Table(
            "Stop types", columns, rows, "These take the place of the MTBF and MTTR on the Line sheet."
        )


def _line_table(found: Findings, split: Set[str]) -> Table:
    position = {key: index for index, key in enumerate(found.flow)}
    rows: list[list[Cell]] = []
    for row in sorted(found.stations, key=lambda row: position.get(label_key(row.station), len(position))):
        known = row.mtbf is not None and row.mttr is not None and row.station not in split
        cv = row.repair_cv if known and row.failures >= FEW_FAILURES else None
        times = (_minutes(row.mtbf), _minutes(row.mttr)) if known else (None, None)
        rows += [[row.station, None, *times, cv, None, row.failures if known else None]] * (
            row.station != NO_STATION
        )
    labels = ("Cycle time (s)", "MTBF (min)", "MTTR (min)", "Repair CV")
    columns = [Column("Station", "text"), *map(Column, labels), Column("Buffer after", "integer"), _OBSERVED]
    return Table("Line", columns, rows)


def _loss_table(found: Findings) -> Table:
    losing = [row for row in found.stations if row.lost_time]
    shares = [row.lost_time / found.whole.lost_time for row in losing]
    columns = [Column("Station", "text"), Column("Lost (min)"), Column("Share", "percent")]
    columns += [Column("Cumulative", "percent"), Column("Median repair (min)")]
    rows = [
        (row.station, row.lost_time / 60, share, so_far, _minutes(row.median_repair))
        for row, share, so_far in zip(losing, shares, accumulate(shares), strict=True)
    ]
    return Table("Lost time", columns, rows)


def _row_tables(found: Findings) -> Iterator[Table]:
    causes = [(CAUSES[key], count) for key, count in found.rows.items() if count]
    columns = [Column("What became of the row", "text"), Column("Rows", "integer")]
    yield Table("Rows", columns, causes, summary=True)
    reasons = [(r.reason, "yes" if r.failure else "no", r.stops, r.lost_time / 60) for r in found.reasons]
    columns = [Column("Reason", "text"), Column("Failure", "text"), Column("Stops", "integer")]
    yield Table("Reasons", [*columns, Column("Lost (min)")], reasons)


def _charts(found: Findings) -> Iterator[Chart]:
    if losing := [row for row in found.stations if row.lost_time]:
        names, lost = [row.station for row in losing], [row.lost_time / 60 for row in losing]
        if len(names) > _MOST_BARS + 1:
            names[_MOST_BARS:], lost[_MOST_BARS:] = ["All others"], [sum(lost[_MOST_BARS:])]
        labels = [f"{so_far / sum(lost):.0%} of lost time up to here" for so_far in accumulate(lost)]
        series = [Series("Lost to failures", lost, role="down", labels=labels)]
        title = "Pareto chart of time lost to failures"
        yield Chart("bar", title, names, series, y_label="Minutes", summary=True)
    if len(found.reasons) > 1:
        top = found.reasons[:_MOST_BARS]
        series = [
            Series("Failure", [r.lost_time / 60 * r.failure for r in top], role="down"),
            Series("Not a failure", [r.lost_time / 60 * (not r.failure) for r in top], role="muted"),
        ]
        names = [row.reason for row in top]
        yield Chart("stacked", "Time lost to all stops, by reason", names, series, y_label="Minutes")
