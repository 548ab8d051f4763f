"""All the sheets of an answer, in order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from evaluators.core.results.answer import Answer
from evaluators.core.results.report import Column, Report, Table
from workbooks.reports.answers import Answers, general_warnings, reports_of
from workbooks.reports.excel.details import SheetNames, detail_pages, input_page
from workbooks.reports.excel.layout import Page
from workbooks.reports.excel.scenario import with_scenario
from workbooks.reports.excel.summary import MOST_WARNINGS, summary_page


def pages_of(answer: Answer, *, prefix: str = "", taken: Iterable[str] = ()) -> list[Page]:
    """The summary, then each report's sheets. Their names start with `prefix` and avoid `taken`.

    Without a prefix, a table titled Line is also a sheet of that name, which makes the file a line to load.
    So is one titled Stop types, with the format that it needs.
    """
    reports, warnings = reports_of(answer, with_scenario), general_warnings(answer)
    names = SheetNames(prefix, [*taken, "Line", "Stop types", "Settings"])
    first = names.new("Summary")
    many = len(reports) > 5  # Then the summary may not have room for every headline.
    details = [detail_pages(report, names) if _says_more(report) or many else ([], []) for report in reports]
    pages = [
        summary_page(first, _title(answer, reports), reports, [charts for _, charts in details], warnings)
    ]
    pages += [page for some, _ in details for page in some]
    if len(warnings) > MOST_WARNINGS:
        about = Report("About the workbook", f"There are {len(warnings)} warnings.", "", warnings=warnings)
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


def _says_more(report: Report) -> bool:
    """Whether it holds more than a line or two, as a question that got no answer often does not."""
    parts = (report.method, report.facts, report.tables, report.charts, report.notes, report.warnings)
    return len(report.headline) > 400 or any(parts)


def _title(answer: Answer, reports: Sequence[Report]) -> str:
    """The line's name, where all answers are about one line that has one."""
    answers = answer if isinstance(answer, Answers) else [answer]
    names = {getattr(getattr(each, "line", None), "name", None) for each in answers} - {None}
    name = str(names.pop()) if len(names) == 1 else ""
    return ": ".join(filter(None, (name, reports[0].title))) if len(reports) == 1 else name or "Summary"
