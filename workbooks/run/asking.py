"""Put questions to a book. All that a question needs is read and checked before anything is computed."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from decision.core.registry import question
from evaluators.core.errors import BadValue, Fault, Infeasible, InputError, LinewiseError
from evaluators.core.results.answer import Answer
from evaluators.core.runtime.watch import announce, out_of_time, time_left, watching, worth_keeping
from workbooks.reports.answers import Answers, Failure
from workbooks.sheets.book import Book
from workbooks.sheets.questions import Asked, read_questions
from workbooks.sheets.settings import PLANT_OPTIONS, require_rate_unit
from workbooks.tables.reading import SheetReading
from workbooks.tables.records import in_reading_order

Prepared = tuple[Asked, Callable[[], Answer]]

_READERS = {
    "scenarios": ("changes:read_scenarios", "Scenarios"),
    "actions": ("changes:read_actions", "Actions"),
    "space": ("choices:read_space", "Choices"),
    "cost": ("choices:read_prices", "Choices"),
    "log": ("stops.log:read_log", "Stops"),
    "shifts": ("calendar:read_shifts", "Calendar"),
    "actuals": ("actuals:read_actuals", "Actuals"),
    "calendar": ("calendar:read_calendar", "Calendar"),
    "lines": ("demand:read_lines", "Line"),
    "demand": ("demand:read_demand", "Demand"),
    "hours": ("demand:read_hours", "Calendar"),
    "shift_patterns": ("shift_patterns:read_shift_patterns", "Shift patterns"),
}
"""For each argument that a sheet supplies: its reader in `workbooks.sheets`, loaded on first use, and the sheet."""
_CHANGES = ("scenarios", "actions")
_USUAL = ("evaluate", "bottlenecks")


def ask(book: Book, name: str, options: Mapping[str, Any] | None = None, **supplies: Any) -> Answer:
    """Answer one question. `options` are as typed, and go before the book's settings; `supplies` before its sheets."""
    inputs = _Inputs(book, **supplies)
    asked = Asked(question(name).name)
    with inputs.gathering():
        typed, params = options or {}, question(name).options
        parsed = question(name).parsed(typed)
        asked = Asked(name, parsed, rates={key: value for key, value in typed.items() if params[key].rate})
    work = inputs.prepared(asked)
    inputs.finish()
    return work()


def ask_all(book: Book, name: str | None = None) -> Answers:
    """Answer the book's questions, or only those called `name`. One that has no answer becomes a failure."""
    answers: list[Answer] = []
    failures: list[Failure] = []
    prepared = prepare(book, name)
    for position, (asked, work) in enumerate(prepared):
        announce(f"Question {position + 1} of {len(prepared)}: {asked.name}")
        try:
            with _sharing_time(book, asked, len(prepared) - position):
                answers.append(work())
            worth_keeping.set()
            if getattr(answers[-1], "stopped", None) == _Interrupted.stopped:
                return _interrupted(book, answers, failures, prepared[position + 1 :])
        except KeyboardInterrupt:
            if not answers:
                raise
            return _interrupted(book, answers, failures, prepared[position:])
        except LinewiseError as error:
            failures.append(Failure(asked.name, _placed(error, asked)))
        except Exception as error:
            if not answers and position + 1 == len(prepared):
                raise
            # A defect in one question must not cost the answers to the others.
            failure = LinewiseError(f"linewise failed on {asked.name}: {error!r}. Please report this.")
            failure.__cause__ = error
            failures.append(Failure(asked.name, failure))
    return Answers(answers, warnings=book.warnings, failures=failures)


@contextmanager
def _sharing_time(book: Book, asked: Asked, left: int) -> Iterator[None]:
    """Under a limit on the whole run, keep time for the later ones of the `left` questions.

    Most questions are quick, so each may take nearly twice an equal share. The last takes all that is left.
    """
    with watching(timeout=time_left() * 2 / (left + 1)):
        yield
        cut_short = out_of_time()
    if cut_short and not out_of_time():
        place = f"{asked.place}: " if asked.place else ""
        book.warn([f"{place}{asked.name} used up its share of the time limit, so this is its best so far."])


class _Interrupted(Answers):
    """The answers that were ready when Ctrl-C was pressed."""

    stopped = "interrupted"


def _interrupted(
    book: Book, answers: list[Answer], failures: list[Failure], left: Sequence[Prepared]
) -> Answers:
    names = ", ".join(asked.name for asked, _ in left)
    warning = [f"The run was interrupted, so these questions have no answer: {names}."] if left else []
    return _Interrupted(answers, warnings=[*warning, *book.warnings], failures=failures)


def prepare(book: Book, name: str | None = None) -> list[Prepared]:
    """The work of the book's questions, not yet done; or an `InputError` with the faults of all its sheets."""
    inputs = _Inputs(book)
    listed = inputs.questions()
    if name is not None:
        listed = [asked for asked in listed if asked.name == name] or [Asked(question(name).name)]
    else:
        listed = [asked for asked in listed if not inputs.skips(asked)]
        listed = listed or [Asked(usual) for usual in _USUAL]
        if book.sheet("Actuals") is not None and inputs.supplied("actuals"):
            # Advice from a model that misses the real counts is worth little, so that check leads.
            forecasts = [asked for asked in listed if asked.name == "forecast"] or [Asked("forecast")]
            listed = forecasts + [asked for asked in listed if asked.name != "forecast"]
    prepared = [(asked, inputs.prepared(asked)) for asked in listed]
    if name is None:
        inputs.check_other_sheets(listed)
    inputs.finish()
    return prepared


class _Inputs:
    """Reads each part of a book once, and gathers the faults of all parts."""

    def __init__(self, book: Book, **supplies: Any) -> None:
        self.book = book
        self.faults: list[Fault] = []
        self._supplies = supplies
        self._faulty: set[str] = set()
        self._awaited: set[str] = set()

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.faults += error.faults

    def finish(self) -> None:
        if self.faults:
            raise InputError(in_reading_order(self.faults))

    def questions(self) -> list[Asked]:
        readings: list[SheetReading] = []
        listed: list[Asked] = []
        with self.gathering():
            if sheet := self.book.sheet("Questions"):
                listed = read_questions(sheet, self.faults, readings)
                self.book.add_reading(*readings)
        return listed

    def supplied(self, argument: str) -> Any:
        if argument not in self._supplies:
            self._supplies[argument] = None
            self._faulty.add(argument)
            read = resolve_name(f"workbooks.sheets.{_READERS[argument][0]}")
            with self.gathering():
                self._supplies[argument] = read(self.book)
                self._faulty.remove(argument)
        return self._supplies[argument]

    def skips(self, asked: Asked) -> bool:
        """Whether the question is about a sheet of changes that is there and waits to be filled in."""
        for argument in question(asked.name).sheets:
            sheet = self.book.sheet(_READERS[argument][1]) if argument in _CHANGES else None
            if sheet is not None and self.supplied(argument) is None and argument not in self._faulty:
                self.book.warn([f"{asked.place}: {asked.name} is skipped until {sheet.name} lists a change."])
                self._awaited.add(sheet.name)
                return True
        return False

    def prepared(self, asked: Asked) -> Callable[[], Answer]:
        """The work of one question. It may be called once `finish` has passed."""
        known = question(asked.name)
        line, settings = [], {}
        try:
            line = [self.book.line] if known.takes_line else []
        except InputError as error:
            self.faults[:0] = error.faults  # They lead the list, whichever sheet was read first.
        for key, typed in asked.rates.items() if line else ():
            try:
                require_rate_unit(typed, line[0])
            except BadValue as bad:
                self.faults.append(Fault(asked.cells.get(key, (key,))[0], bad.problem, bad.fix))
        with self.gathering():
            settings = self.book.settings.options
        from_sheets = [name for name in known.sheets if name not in asked.options]
        if "space" in asked.options:  # The prices on the Choices sheet are those of its own keys.
            from_sheets = []
        arguments = {name: value for name in from_sheets if (value := self.supplied(name)) is not None}
        for key, value in settings.items():
            param = known.options.get(key)
            if param and PLANT_OPTIONS.get(key, param) is param and key not in asked.options:
                try:
                    arguments[key] = param.parse(value)
                except BadValue as bad:
                    self.book.warn([f"Settings: The {key} does not apply to {asked.name}. {bad.problem}"])
        arguments |= asked.options
        if asked.place and "storage" in asked.options:
            arguments["storage"] = self._storage(asked)
        self._require(asked, arguments)
        work = partial(known.function, *line, **arguments)
        return partial(_within, None if "timeout" in known.options else settings.get("timeout"), work)

    def _storage(self, asked: Asked) -> Path | None:
        """A workbook may come from anyone, so it chooses no server, and no file but a journal beside itself."""
        name, folder = str(asked.options["storage"]), self.book.source.folder
        if folder is not None and re.fullmatch(r"\w[\w .()-]*\.(journal|log)", name):
            return folder / name
        problem = "A workbook can keep a study only in a journal file in its own folder."
        fix = 'Enter a name such as "study.journal", or give the storage on the command line.'
        self.faults.append(Fault(asked.cells["storage"][0], problem, fix, f"{asked.name}, storage"))
        return None

    def _require(self, asked: Asked, arguments: Mapping[str, Any]) -> None:
        known = question(asked.name)
        parameters = list(inspect.signature(known.function).parameters.values())[known.takes_line :]
        for key in (p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD):
            place, _ = asked.cells.get(key, (asked.place or asked.name, None))
            if key in arguments or key in self._faulty or any(f.place in (place, key) for f in self.faults):
                continue
            fix = known.options[key].doc if key in known.options else f"Fill in a {_READERS[key][1]} sheet."
            if key in known.options and key in known.sheets:
                fix = f"Fill in a {_READERS[key][1]} sheet, or give the option. {fix}"
            self.faults.append(Fault(place, f"{asked.name} needs its {key}.", fix))

    def check_other_sheets(self, listed: Sequence[Asked]) -> None:
        """Check the changes that no question asks about, and report each sheet that none uses."""
        used = {
            _READERS[argument][1]
            for asked in listed
            for argument in question(asked.name).sheets
            if argument not in asked.options
        }
        for argument, (_, name) in _READERS.items():
            sheet = None if name in used or name == "Line" else self.book.sheet(name)
            if sheet is not None and argument in _CHANGES:
                self.supplied(argument)
            if sheet is not None and sheet.name not in self._awaited and _has_rows(sheet.rows()):
                warning = f"{sheet.name}: No question uses this sheet. Ask one on the Questions sheet."
                self.book.warn([warning])


def _has_rows(rows: Iterator[Any]) -> bool:
    """Whether anything follows the header."""
    return next(rows, None) is not None and next(rows, None) is not None


def _within(timeout: float | None, work: Callable[[], Answer]) -> Answer:
    with watching(timeout=timeout):
        return work()


def _placed(error: LinewiseError, asked: Asked) -> LinewiseError:
    """An error that a question raised about its options, at the cells that gave them."""
    if not asked.place or not isinstance(error, InputError | Infeasible):
        return error
    if isinstance(error, Infeasible):
        return Infeasible(f"{asked.place} ({asked.name}): {error}", error.best)
    return InputError(
        fault
        if "!" in fault.place
        else replace(
            fault,
            place=asked.cells.get(fault.place, (asked.place,))[0],
            subject=", ".join(part for part in (asked.name, fault.place, fault.subject) if part),
        )
        for fault in error.faults
    )
