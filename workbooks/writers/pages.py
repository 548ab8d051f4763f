"""All the sheets of an answer, in order."""

from __future__ import annotations

from collections.abc import Iterable

from evaluators.core.answer import Answer
from evaluators.core.report import Report
from workbooks.answers import general_warnings, reports_of
from workbooks.writers.details import SheetNames, detail_pages
from workbooks.writers.layout import Page
from workbooks.writers.summary import MOST_WARNINGS, summary_page


def pages_of(answer: Answer, *, prefix: str = "", taken: Iterable[str] = ()) -> list[Page]:
    """The summary, then each report's sheets. Their names start with `prefix` and avoid `taken`."""
    reports, warnings = reports_of(answer), general_warnings(answer)
    names = SheetNames(prefix, taken)
    first = names.new("Summary")
    details = [detail_pages(report, names) for report in reports]
    pages = [summary_page(first, reports, [charts for _, charts in details], warnings)]
    pages += [page for some, _ in details for page in some]
    if len(warnings) > MOST_WARNINGS:
        about = Report("About the workbook", f"There are {len(warnings)} warnings.", "", warnings=warnings)
        pages += detail_pages(about, names)[0]
    return pages
