"""An answer as one web page that needs no other file and no network."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from evaluators.core.results.answer import Answer
from evaluators.core.results.rendering import table_html
from evaluators.core.results.report import Chart, Report, Sliders
from workbooks.files.cells import MARK
from workbooks.reports.answers import general_warnings, reports_of
from workbooks.reports.charts import drawable
from workbooks.reports.diagram.drawing import diagram_of
from workbooks.reports.summary import ADVICE_HEADERS, Summary, summary_of
from workbooks.reports.web.figures import figure_data, fitted, traces_of
from workbooks.reports.web.svg import svg_of

_MOST_ROWS = 2000
_WIDTH = 880


def write_html(answer: Answer, path: Path) -> None:
    reports = reports_of(answer)
    summary = summary_of(answer, reports)
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="generator" content="{MARK}"><link rel="icon" href="data:,">',
        f"<title>{escape(summary.title)}</title><style>{_asset('page.css')}</style></head><body><main>",
    ]
    parts += ['<article id="summary">', *_summary(summary), "</article>"]
    links = (f'<a href="#answer-{at}">{escape(r.title)}</a>' for at, r in enumerate(reports, 1))
    parts.append(f"<nav><b>Details</b>{''.join(links)}</nav>")
    parts += _warnings(general_warnings(answer))
    for at, report in enumerate(reports, 1):
        parts += [f'<section id="answer-{at}">', *_section(report), "</section>"]
    parts.append(f"<footer>{MARK}</footer></main>")
    if any(drawable(chart) for report in reports for chart in report.charts):
        from plotly.offline import get_plotlyjs

        parts += [f"<script>{get_plotlyjs()}</script>", f"<script>{_asset('page.js')}</script>"]
    path.write_text("\n".join([*parts, "</body></html>\n"]), encoding="utf-8", errors="replace")


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _warnings(warnings: Sequence[str]) -> list[str]:
    return [f'<p class="warning">Warning: {escape(warning)}</p>' for warning in warnings]


def _summary(summary: Summary) -> Iterator[str]:
    yield f'<h1>{escape(summary.title)}</h1><p class="headline">{escape(summary.sentence)}</p>'
    yield from (f'<p class="warning">{escape(warning)}</p>' for warning in summary.warnings)
    yield from _tiles(summary.figures)
    if summary.flow:
        yield svg_of(diagram_of(summary.flow, _WIDTH))
    if summary.advice:
        keys = summary.advice_columns
        head = "".join(f"<th>{ADVICE_HEADERS[key]}</th>" for key in keys)
        rows = ("".join(f"<td>{escape(getattr(row, key))}</td>" for key in keys) for row in summary.advice)
        body = "".join(f"<tr>{row}</tr>" for row in (head, *rows))
        yield f'<h2>What to do</h2><table class="advice">{body}</table><small>{summary.advice_note}</small>'
    if summary.charts and not (summary.flow and summary.advice):
        yield _figure(fitted(summary.charts[0]))
    if summary.findings:
        found = "".join(f"<tr><th>{escape(a)}</th><td>{escape(b)}</td></tr>" for a, b in summary.findings)
        yield f'<h2>Also found</h2><table class="findings">{found}</table>'
    if summary.certainty:
        yield "<h2>How sure we are</h2>"
        yield from (f"<p>{escape(sentence)}</p>" for sentence in summary.certainty)


def _tiles(facts: Sequence[tuple[str, str]]) -> list[str]:
    tiles = "".join(f"<div><dt>{escape(label)}</dt><dd>{escape(text)}</dd></div>" for label, text in facts)
    return [f"<dl>{tiles}</dl>"] * bool(facts)


def _section(report: Report) -> Iterator[str]:
    yield f'<h2>{escape(report.title)}</h2><p class="headline">{escape(report.headline)}</p>'
    yield from _warnings(report.warnings)
    yield from _tiles(report.facts)
    yield from (f"<p>{escape(note)}</p>" for note in report.notes)
    yield from (_figure(fitted(chart)) for chart in report.charts if drawable(chart))
    for table in report.tables:
        if len(table.rows):
            yield f'<div class="table">{table_html(table, _MOST_ROWS)}</div>'
    if report.changes:
        items = "".join(f"<li>{escape(str(change))}</li>" for change in report.changes)
        yield f"<details><summary>The changes, one by one</summary><ul>{items}</ul></details>"
    if report.method:
        yield f'<p class="method">Method: {escape(report.method)}</p>'


def _figure(chart: Chart) -> str:
    data: dict[str, Any] = figure_data(chart)
    controls = ""
    if chart.sliders is not None:
        views = chart.sliders.views
        data["views"] = {",".join(map(str, key)): traces_of(chart, view) for key, view in views.items()}
        data["positions"] = [list(positions) for positions in chart.sliders.positions]
        controls = _sliders(chart.sliders)
    # No name can end the script element, as no "<" is left in it.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return (
        f'<figure><div class="plot"></div>{controls}<script type="application/json">{text}</script></figure>'
    )


def _sliders(sliders: Sliders) -> str:
    rows = (
        f"<label><span>{escape(label)}</span>"
        f'<input type="range" min="0" max="{len(positions) - 1}" value="{start}" autocomplete="off">'
        f"<output>{escape(positions[start])}</output></label>"
        for label, positions, start in zip(sliders.labels, sliders.positions, sliders.start, strict=True)
    )
    missing = '<p class="warning" hidden>There is no result for these positions.</p>'
    return f'<div class="sliders">{"".join(rows)}{missing}</div>'
