"""A recommendation's changes as rows that the `Scenarios` sheet takes as they are."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from evaluators.core.results.answer import Answer, report_of
from evaluators.core.results.report import Column, Report, Table
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import keys_of

TITLE = "The recommendation as a scenario"
HEADERS = ("Name", "Where", "What", "Product", "How", "Value")


def with_scenario(answer: Answer) -> Report:
    """The answer's report, with a last table of its changes where it recommends any."""
    report = report_of(answer)
    line = getattr(getattr(answer, "before", answer), "line", None)
    if not report.changes or not isinstance(line, Line):
        return report
    if any(change.where is None and change.what not in keys_of(type(line)) for change in report.changes):
        return report  # The recommended line is of another model, as when a sequence is found for a multijob line.
    from workbooks.templates.question_sheets import change_rows

    rows: list[Any] = []
    for change in report.changes:  # A change may name a machine that an earlier one added.
        rows += change_rows(line, report.title, [change])
        if change.what == "count":
            line = line.changed(change)
    note = "To try it with other changes, copy these rows to the Scenarios sheet."
    table = Table(TITLE, [Column(header, "text") for header in HEADERS], rows, note)
    return replace(report, tables=[*report.tables, table])
