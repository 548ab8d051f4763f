"""A drawing as a native chart in the open workbook."""

from __future__ import annotations

from typing import Any

from workbooks.addin.live.macros import run_on
from workbooks.reports import palette
from workbooks.reports.excel.drawings import Axis, Drawing, Trace
from workbooks.reports.excel.layout import ROW_HEIGHT, PlacedChart

POINTS_PER_PIXEL = 0.75
_CHART_TYPES = {
    "columns": "column_clustered",
    "stacked": "column_stacked",
    "bars": "bar_clustered",
    "lines": "line_markers",
    "xy": "xy_scatter_lines",
}


def draw_chart(sheet: Any, data: Any, placed: PlacedChart, name: str) -> None:
    """The macros find the chart by `name`. The one that Excel would give it depends on the language."""
    drawing = placed.drawing
    header, last = drawing.header_row + 1, drawing.header_row + 1 + len(drawing.table.rows)
    chart = sheet.charts.add(
        left=placed.left * POINTS_PER_PIXEL,
        top=sheet.range((placed.row + 1, 1)).top,
        width=placed.width * POINTS_PER_PIXEL,
        height=placed.rows * ROW_HEIGHT,
        # Columns at first: as a scatter chart, Excel would take the first series for the x values.
        chart_type="column_clustered",
        source=data.range((header, 2), (last, 1 + len(drawing.traces))),
        plot_by="columns",
        name=name,
    )
    chart.chart_type = _CHART_TYPES[drawing.form]
    chart.set_x_axis_values(data.range((header + 1, 1), (last, 1)))
    chart.title = _no_formula(drawing.table.title)
    chart.legend.visible = drawing.legend
    if drawing.legend:
        chart.legend.position = "bottom"
    _scale(chart.category_axis, drawing.x)
    _scale(chart.value_axis, drawing.y)
    if drawing.form == "bars":
        chart.category_axis.reverse_order = True
    for series, trace in zip(chart.series, drawing.traces, strict=False):
        _paint(series, trace, drawing)
    for number, trace in enumerate(drawing.traces, 1):
        if trace.error_column is not None:
            widths = data.range((header + 1, trace.error_column + 1), (last, trace.error_column + 1))
            run_on(
                sheet, "LinewiseErrorBars", name, number, data.name, widths.address, drawing.form == "bars"
            )
        if trace.dashed and drawing.form in ("lines", "xy"):
            run_on(sheet, "LinewiseDash", name, number)
        if trace.label_format:
            run_on(sheet, "LinewiseLabels", name, number, trace.label_format)
    for number, axis in enumerate((drawing.x, drawing.y), 1):
        if axis.number_format != "General":
            run_on(sheet, "LinewiseAxisFormat", name, number, axis.number_format)


def _no_formula(title: str) -> str | None:
    """Excel reads a title that starts with = as a reference. An unseen word joiner stops that."""
    return ("\u2060" * title.startswith("=") + title)[:255] or None


def _scale(target: Any, axis: Axis) -> None:
    settings = {"minimum_scale": axis.low, "maximum_scale": axis.high, "major_unit": axis.step}
    settings = {key: value for key, value in settings.items() if value is not None}
    target.set(title=_no_formula(axis.title), **settings)


def _paint(series: Any, trace: Trace, drawing: Drawing) -> None:
    colour = trace.colour or palette.WHITE  # xlwings cannot make a series transparent.
    if drawing.form not in ("lines", "xy"):
        series.set(fill_color=colour)
        return
    if trace.line:
        series.set(line_color=colour)
    elif drawing.form == "xy":
        series.set(chart_type="xy_scatter")
    if trace.marker:
        colours = {"marker_foreground_color": colour, "marker_background_color": colour}
        series.set(marker_style="circle", marker_size=trace.marker, **colours)
    else:
        series.set(marker_style="none")
