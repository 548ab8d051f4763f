"""All the sheets of an answer, in order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from evaluators.core.results.answer import Answer
from evaluators.core.results.report import Column, Report, Table
from workbooks.reports.answers import general_warnings, reports_of
from workbooks.reports.excel.details import SheetNames, detail_pages, input_page
from workbooks.reports.excel.layout import Page
from workbooks.reports.excel.money import money_pages
from workbooks.reports.excel.scenario import with_scenario
from workbooks.reports.excel.summary import line_page, summary_page
from workbooks.reports.summary import MOST_WARNINGS, summary_of


def pages_of(answer: Answer, *, prefix: str = "", taken: Iterable[str] = ()) -> list[Page]:
    """The summary, then each report's sheets. Their names start with `prefix` and avoid `taken`.

    Without a prefix, a table titled Line is also a sheet of that name, which makes the file a line to load.
    So is one titled Stop types, with the format that it needs.
    """
    reports, warnings = reports_of(answer, with_scenario), general_warnings(answer)
    names = SheetNames(prefix, [*taken, "Line", "Stop types", "Settings"])
    first = names.new("Summary")
    money, links = money_pages([case for report in reports for case in report.cases], names, prefix)
    live = " and ".join(page.name for page in money)
    note = f"The money on this sheet stays as it was computed. To change a margin or a cost, use the sheet {live}."
    details = [detail_pages(replace(r, notes=[*r.notes, note]) if r.cases else r, names) for r in reports]
    summary = summary_of(answer, reports)
    if any(row.case in links for row in summary.advice):
        said = f"Cost, gain a year and payback follow the sheet {live}; words and charts stay as computed. "
        summary = replace(summary, advice_note=(said + summary.advice_note).strip())
    drawings = {id(chart): drawing for _, charts in details for chart, drawing in charts}
    front, whole = summary_page(first, summary, drawings, links)
    pages = [front, *money, *(page for some, _ in details for page in some)]
    if summary.flow and not whole:
        pages.append(line_page(names.new("The whole line"), summary.flow))
    if warnings and len(summary.warnings) > MOST_WARNINGS:
        about = Report("About the workbook", "Warnings from reading it.", "", warnings=warnings)
        pages += detail_pages(about, names)[0]
    return pages + [input_page(table) for table in ([] if prefix else _input_tables(reports))]


def _input_tables(reports: Sequence[Report]) -> list[Table]:
    titled = ({table.title: table for table in report.tables} for report in reports)
    tables = next((own for own in titled if "Line" in own), {})
    if "Stop types" not in tables:
        return [tables["Line"]] if tables else []
    # A release that does not know that sheet must refuse the file, and not read a line that never fails.
    stamp = Table(
        "Settings", [Column("Setting", "text"), Column("Value", "integer")], [("Format version", 2)]
    )
    return [tables["Line"], tables["Stop types"], stamp]
