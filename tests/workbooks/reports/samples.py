"""Synthetic reports that use everything a report can hold."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from evaluators.core.results.answer import Answer
from evaluators.core.results.report import Advice, Chart, Column, Report, Series, Sliders, Table
from evaluators.core.schema.change import Change

AWKWARD = ["007", "1-2", "=A1", "<b>", "+1", "@SUM(1)", "'quoted", "TRUE", "<r>x</r>", "溶接 Öl", "a&amp;b"]
AWKWARD += ["</script>", "http://example.invalid", "#N/A"]
STATIONS = ["Load", "Weld", "Seal", "Cure", "Inspect", "Pack"]


@dataclass(frozen=True, repr=False)
class Given(Answer):
    """An answer whose report is given."""

    _question = "evaluate"
    report: Report
    line: object = None

    def _report(self):
        return self.report

    def _data(self):
        return {"rows": [list(row) for table in self.report.tables for row in table.rows]}

    def to_frame(self):
        table = self.report.tables[0]
        return pd.DataFrame(list(table.rows), columns=[column.label for column in table.columns])


def report(title="Throughput", **parts):
    return Report(title, **{"headline": f"{title} in a sentence.", "method": f"{title} by hand.", **parts})


def time_chart(names=STATIONS):
    count = len(names)
    blocked = [0.2 * (1 - at / count) for at in range(count)]
    series = [
        Series("Working", [0.7] * count, role="working"),
        Series("Down", [0.1] * count, role="down"),
        Series("Blocked", blocked, role="blocked"),
        Series("Starved", [0.2 - share for share in blocked], role="starved"),
    ]
    title = "Where the time goes"
    return Chart("stacked", title, names, series, y_label="Share of time", y_percent=True, summary=True)


def evaluation(names=STATIONS):
    columns = [Column("Station", "text"), Column("Working", "percent"), Column("Rate (parts/h)")]
    return report(
        headline="The line makes 44.53 ± 0.08 parts/h.",
        facts=[("Throughput", "44.53 ± 0.08 parts/h"), ("Waiting parts", "12.4"), ("Lead time", "31 min")],
        tables=[Table("Stations", columns, [(name, 0.7, 60.125 + at) for at, name in enumerate(names)])],
        charts=[time_chart(names)],
        warnings=["The run ended before it reached its precision."],
    )


def recommendation():
    columns = [Column("Buffer", "text"), Column("Now", "integer"), Column("Recommended", "integer")]
    series = [Series("Now", [2, 2, 2], role="muted"), Series("Recommended", [2, 9, 5])]
    return report(
        "Buffers",
        headline="Add 10 places: the line then makes 55.2 parts/h, a gain of 10.7 ± 0.1.",
        facts=[("Gain", "10.7 ± 0.1 parts/h"), ("Places", "16")],
        tables=[Table("Places", columns, [("B1", 2, 2), ("B2", 2, 9), ("B3", 2, 5)], summary=True)],
        charts=[Chart("bar", "Places by buffer", ["B1", "B2", "B3"], series, summary=True)],
        changes=[Change("B2", "capacity", to=9), Change("B3", "capacity", plus=3)],
        advice=[Advice("Add 10 places.", "+10.7 parts/h", "30,000", payback="4 months")],
        certainty=["A fresh run confirms it."],
    )


def curve(first, second):
    """The view of the sliding chart at two slider positions."""
    values = [40 + 10 * first + second + 8 * math.sin(step * math.pi / 40) for step in range(41)]
    return [Series("Throughput", values, [0.5] * 41), Series("Target", [55] * 41, role="limit")]


def charts():
    """One chart of each kind, titled by its kind."""
    shares = [step / 40 for step in range(41)]
    views = {(first, second): curve(first, second) for first in range(2) for second in range(3)}
    sliders = Sliders(["C", "<b>"], [["0%", "50%"], ["10%", "20%", "30%"]], (0, 1), views)
    gains = Series("Gain", [3.1, 1.2, 0.4, -0.3], [0.2] * 4)
    losses = Series("parts/h", [62, -6.5, -9, 1.5, 48])
    counts = [Series("Short", [2, 9, 20, 0, 0], role="bad"), Series("Met", [0, 0, 6, 31, 12], role="good")]
    designs = [Series("Tried", [1, 2.5, 2, 3.2]), Series("Best", [None, 2.5, None, None], role="good")]
    rows = [Series(f"{row} min", [50 + column - row * 1.3 for column in range(5)]) for row in range(1, 5)]
    return [
        Chart("bar", "bar", STATIONS[:4], [gains], y_label="parts/h"),
        replace(time_chart(), title="stacked", summary=False),
        Chart("tornado", "tornado", ["Weld cycle", "Seal MTTR", "B2", "Cure"], [gains], y_label="parts/h"),
        Chart("waterfall", "waterfall", ["Ideal", "Down", "Waiting", "Mix", "Made"], [losses]),
        Chart("histogram", "histogram", ["300", "320", "340", "360", "380"], counts, "Parts", "Shifts"),
        Chart("line", "line", shares, views[0, 1], "Share of A", "parts/h", x_percent=True, sliders=sliders),
        Chart("scatter", "scatter", [10, 20, 35, 60], designs, "Cost", "Gain"),
        Chart("heatmap", "heatmap", [0, 1, 2, 3, 4], rows, "B1 capacity", "MTTR"),
    ]


def gallery():
    return report("Gallery", charts=charts(), notes=["Every kind of chart."])


def awkward():
    """Each awkward name as a cell, a header, a category, a series and a fact."""
    columns = [Column("=Name", "text"), *(Column(name) for name in AWKWARD[:4])]
    series = [Series(name, [1.5] * len(AWKWARD)) for name in AWKWARD[:4]]
    return report(
        "=1+1 <b>/[x]",
        headline="=A1 is <b>slow</b>.",
        facts=[(name, name) for name in AWKWARD],
        tables=[Table("Names", columns, [(name, -1.5, 2, math.nan, None) for name in AWKWARD])],
        charts=[Chart("bar", "Line!A1", AWKWARD, series, "=B2", "<i>")],
    )
