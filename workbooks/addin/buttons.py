"""What happens when a button is pressed. Every callback of the ribbon ends in `press`."""

from __future__ import annotations

import logging
import re
import tempfile
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import platformdirs

from evaluators.core.errors import Fault, InputError, LinewiseError, raise_faults
from evaluators.core.results.answer import report_of
from evaluators.core.results.report import Report
from evaluators.core.runtime.watch import out_of_time, watching
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import counted, format_duration
from workbooks.addin.live import notices
from workbooks.addin.live.connecting import calling_book
from workbooks.addin.live.keeping import SheetKeeper
from workbooks.addin.live.macros import MacroError, select
from workbooks.addin.live.reading import folder_of, live_source
from workbooks.addin.live.rehearsal import Outcome, leave_outcome
from workbooks.addin.live.scenarios import copy_recommendation
from workbooks.addin.live.waiting import TIME_LIMIT, StatusBar, ended_after
from workbooks.addin.live.writing import PREFIX, foreign_names, write_pages
from workbooks.files.keeping.atomic import FileKeptWarning
from workbooks.reports.answers import Answers
from workbooks.reports.diagram.flow import Flow, flow_of
from workbooks.reports.excel.details import SheetNames, detail_pages
from workbooks.reports.excel.pages import pages_of
from workbooks.reports.saving import save_answer
from workbooks.run.asking import ask, ask_all
from workbooks.sheets.book import Book
from workbooks.sheets.questions import read_questions
from workbooks.templates.workbook import write_template

_PATIENCE = 180.0
"""Seconds for an exchange with Excel, and for work to wind up after its limit, as compiling cannot be cut."""
_MOST_LIVE_CELLS = 300_000
_MOST_IN_A_DIALOG = 12
_NO_RESPONSE = "Excel did not respond. If a cell is being edited, press Esc; then press the button again."


def press(action: str) -> None:
    """Do what the button `action` stands for, in the workbook that Excel called from."""
    with _nothing_on_stderr():
        book = _reached()
        outcome = _outcome(action, book, _own_folders()[0])
        if outcome.message:
            book.app.alert(
                outcome.message, title="linewise", mode="critical" if outcome.bad_input else "info"
            )


def rehearse(action: str) -> None:
    """The same for the self-test. The message, and any new workbook, go to the workbook's own folder."""
    with _nothing_on_stderr():
        book = _reached()
        folder = Path(book.fullname).parent
        try:
            outcome = _outcome(action, book, folder)
        except Exception:
            outcome = Outcome(crash=traceback.format_exc())
        leave_outcome(folder, outcome)


def _reached() -> Any:
    with ended_after(_PATIENCE, lambda: _NO_RESPONSE):
        return calling_book()


def _outcome(action: str, book: Any, documents: Path) -> Outcome:
    status, bad_input, keeper = StatusBar(book.app), False, SheetKeeper(book)
    try:
        status("Reading the workbook")
        message = _done(action, book, status, keeper, documents)
    except InputError as error:
        message, bad_input = _pointed_out(book, error.faults, keeper), True
    except LinewiseError as error:
        message = str(error)
    finally:
        status.clear()
    return Outcome("\n\n".join(filter(None, (message, keeper.told()))), bad_input)


@contextmanager
def _nothing_on_stderr() -> Iterator[None]:
    """macOS shows anything on standard error as a failure."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


def _done(action: str, book: Any, status: StatusBar, keeper: SheetKeeper, documents: Path) -> str:
    """Carry out an action. Returns what to tell the user, if anything."""
    if action not in ("check", "copy", "help") and not action.startswith("new"):
        return _delivered(book, _answered(book, None if action == "run" else action, status), status, keeper)
    with ended_after(_PATIENCE, lambda: _NO_RESPONSE):
        if action == "check":
            return _checked(book, keeper)
        try:
            if action == "copy":
                return copy_recommendation(book)
            if action == "help":
                return _write_notice(book, notices.help_report(TIME_LIMIT), keeper)[1]
            _open_template(book.app, documents, action.partition("-")[2] or None)
        except Exception as error:  # Each system has errors of its own for what Excel refuses.
            if isinstance(error, LinewiseError) and not isinstance(error, MacroError):
                raise
            return f"Excel refused the change. Is the workbook or a sheet protected?\n\n{error}"
    return ""


def _checked(live: Any, keeper: SheetKeeper) -> str:
    from workbooks.run.checking import check

    found, shown = check(Book(live_source(live))), []
    raise_faults(found.faults)
    _drop_old_notices(live, keeper)
    with suppress(Exception):  # A protected workbook takes no sheet.
        sheet, refused = _write_notice(
            live, report_of(found), keeper, flow_of(found.line) if found.line else None
        )
        shown.append(f"The sheet {sheet} draws the line, and shows how each column was read.")
        shown += filter(None, [refused])
    warned = [f"Warning: {text}" for text in (*found.warnings, *_stale_formulas(live))]
    return "\n\n".join(["No faults were found.", *_first_of(warned), *shown])


def _open_template(app: Any, folder: Path, model: str | None) -> None:
    """A new file. The workbook that is open stays as it is."""
    open_names = {book.name.casefold() for book in app.books}
    paths = (folder / f"New line{'' if number == 1 else f' {number}'}.xlsx" for number in count(1))
    path = next(path for path in paths if not path.exists() and path.name.casefold() not in open_names)
    app.books.open(write_template(path, model))


def _own_folders() -> list[Path]:
    folders = (platformdirs.user_documents_path(), Path.home(), Path(tempfile.gettempdir()))
    return [folder for folder in folders if folder.is_dir()]


def _answered(live: Any, name: str | None, status: StatusBar) -> Answers:
    with ended_after(_PATIENCE, lambda: _NO_RESPONSE):
        book, extra, limit = Book(live_source(live)), _stale_formulas(live), TIME_LIMIT
        with suppress(InputError):  # Asking lists these faults with all the others.
            limit = book.settings.time_limit or TIME_LIMIT
    advice = 'For more time, raise "Time limit" on the Settings sheet.'
    overdue = f"There was no answer within the time limit of {format_duration(limit)}. {advice}"
    with ended_after(limit + _PATIENCE, lambda: overdue), watching(status, limit):
        answers = _asked(book, name)
        if out_of_time() or any(getattr(answer, "stopped", None) == "time limit" for answer in answers):
            extra.append(
                f"The time limit of {format_duration(limit)} was reached, so this is the best so far. {advice}"
            )
    if not answers:
        raise answers.failures[0].error
    return replace(answers, warnings=[*extra, *answers.warnings])


def _asked(book: Book, name: str | None) -> Answers:
    """The rows of the Questions sheet. A sweep alone has no defaults of its own, so it gets a small grid."""
    if name == "sweep" and not _has_row(book, name) and (buffers := names_of(book.line, "buffers")):
        answer = ask(book, name, {"grid": f"{buffers[0]}.capacity=1..10"})
        hint = (
            f"The Questions sheet has no sweep row with a Grid, so this varies the capacity of {buffers[0]}."
        )
        return Answers([answer], warnings=[hint, *book.warnings])
    return ask_all(book, name)


def _has_row(book: Book, name: str) -> bool:
    sheet = book.sheet("Questions")
    return sheet is not None and any(asked.name == name for asked in read_questions(sheet, [], []))


def _stale_formulas(live: Any) -> list[str]:
    manual = live.app.calculation == "manual"
    return ["Excel is set to calculate manually, so formulas may show old values. Press F9."] * manual


def _delivered(book: Any, answers: Answers, status: StatusBar, keeper: SheetKeeper) -> str:
    """Write the answers into the workbook, or else to a file."""
    name, folder = Path(book.name).stem, folder_of(book)

    def saved(reason: str) -> str:
        for each in filter(None, (folder, *_own_folders())):
            with suppress(InputError), warnings.catch_warnings(record=True, action="always") as heard:
                path = save_answer(answers, each / f"{name}.results.xlsx")
                kept = (str(said.message) for said in heard or () if said.category is FileKeptWarning)
                return " ".join([f"{reason} The answer is saved as {path}.", *kept])
        return f"{reason} No file could be written either.\n\n{answers!r}"[:2000]

    status("Writing the results")
    try:
        with ended_after(_PATIENCE, lambda: saved("Excel did not respond.")):
            pages = pages_of(answers, prefix=PREFIX, taken=foreign_names(book))
            if sum(page.cell_count for page in pages) <= _MOST_LIVE_CELLS:
                _drop_old_notices(book, keeper)
                return _refusals(write_pages(book, pages, keeper))
    except Exception as error:  # Each system has errors of its own for what Excel refuses.
        return f"{saved('Excel refused the results, as it does in a protected workbook.')}\n\n{error}"
    return saved("The results are too large to write into an open workbook.")


def _write_notice(
    book: Any, report: Report, keeper: SheetKeeper, flow: Flow | None = None
) -> tuple[str, str]:
    """Returns the sheet's name, and anything to tell the user."""
    pages, _ = detail_pages(report, SheetNames(PREFIX, foreign_names(book)), flow)
    return pages[0].name, _refusals(write_pages(book, pages, keeper))


def _refusals(refused: Sequence[str]) -> str:
    return "\n".join(["Excel refused some formats or charts:", *_first_of(refused)]) if refused else ""


def _drop_old_notices(book: Any, keeper: SheetKeeper) -> None:
    with suppress(Exception):
        for name in book.sheet_names:
            if re.fullmatch(rf"{PREFIX}({notices.FAULTS}|All faults|Check)( \d+)?", name):
                keeper.drop(name)


def _first_of(lines: Sequence[str]) -> list[str]:
    hidden = len(lines) - _MOST_IN_A_DIALOG
    return [*lines[:_MOST_IN_A_DIALOG], *([f"... and {hidden:,} more."] if hidden > 0 else [])]


def _pointed_out(book: Any, faults: Sequence[Fault], keeper: SheetKeeper) -> str:
    """Select the first faulty cell. Returns the list of faults; one too long for a dialog gets a sheet."""
    lines = [f"{counted(len(faults), 'thing')} to correct:", *_first_of([str(fault) for fault in faults])]
    with ended_after(_PATIENCE, lambda: "\n".join(lines)):
        _drop_old_notices(book, keeper)
        if len(faults) > _MOST_IN_A_DIALOG:
            with suppress(Exception):
                sheet, _ = _write_notice(book, notices.faults_report(faults), keeper)
                lines.append(f"The sheet {sheet} lists them all.")
        cells = (re.fullmatch(r"(.+)!([A-Z]+\d+)(:.*)?", fault.place) for fault in faults)
        if cell := next(filter(None, cells), None):
            with suppress(Exception):  # The place may be in another file.
                select(book.sheets[cell[1]].range(cell[2]))
    return "\n\n".join(lines)
