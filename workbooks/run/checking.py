"""`check`: how a file is read, and what is wrong with it. Nothing is computed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar

from decision.capacity.entries import Entry
from decision.core.registry import question
from decision.estimate.failures import CAUSES
from decision.estimate.question import estimate_log
from evaluators.core.errors import BadValue, Fault, InputError, raise_faults
from evaluators.core.results.answer import Answer, frame
from evaluators.core.results.rendering import as_text
from evaluators.core.results.report import Column, Report, Table
from evaluators.core.schema.line import Line, station_names
from evaluators.core.schema.params import Param, checked
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import counted
from workbooks.files.cells import Sheet
from workbooks.reports.diagram.flow import flow_of
from workbooks.reports.diagram.text import flow_text
from workbooks.run.asking import prepare
from workbooks.sheets.actuals import actuals_of, read_actuals
from workbooks.sheets.book import Book, sheet_kind
from workbooks.sheets.calendar import calendar_of, read_calendar, read_shifts
from workbooks.sheets.demand import DEMAND_COLUMNS, crosstab_of, read_demand, read_hours
from workbooks.sheets.questions import read_questions
from workbooks.sheets.stops.log import read_log
from workbooks.tables.crosstab import entries_in
from workbooks.tables.reading import SheetReading

if TYPE_CHECKING:
    import pandas as pd

_ALONE = ("Line", "Stops", "Calendar", "Actuals", "Demand")
SHEET = Param(
    "Sheet",
    "choice",
    "What a file of one table holds. By default, whatever uses most of its columns.",
    choices=tuple(name.casefold() for name in _ALONE),
)
_HEADERS = ("Cell", "Header", "Read as", "Unit", "Note")


@dataclass(frozen=True, repr=False, eq=False)
class Check(Answer):
    _question: ClassVar[str] = "check"

    file: str
    line: Line | None
    sheets: Sequence[SheetReading]
    faults: Sequence[Fault]
    warnings: Sequence[str]

    def to_frame(self) -> pd.DataFrame:
        """One row for each column of each sheet."""
        return frame(
            [{"sheet": sheet.sheet, **asdict(column)} for sheet in self.sheets for column in sheet.columns]
        )

    def _data(self) -> Mapping[str, Any]:
        sheets = [
            {
                "sheet": each.sheet,
                "role": each.role,
                "columns": [*map(asdict, each.columns)],
                "rows": each.rows,
            }
            for each in self.sheets
        ]
        faults = [*map(str, self.faults)]
        return {
            "file": self.file,
            "line": self.line,
            "sheets": sheets,
            "faults": faults,
            "warnings": self.warnings,
        }

    def text(self) -> str:
        """For a terminal: every table in full, and the flow of the line."""
        drawn = [flow_text(flow_of(self.line))] if self.line else []
        return "\n\n".join([as_text(self._report(), warnings=False), *drawn])

    def _report(self) -> Report:
        found = f"has {counted(len(self.faults), 'fault')}" if self.faults else "has no faults"
        facts = []
        if self.line is not None:
            counts = {
                key: len(names_of(self.line, f"{key}s")) for key in ("buffer", "product", "crew", "loop")
            }
            counts = {"station": len(station_names(self.line)), **counts}
            facts = [
                ("Model", self.line.model),
                ("Line", ", ".join(counted(n, key) for key, n in counts.items() if n)),
            ]
        return Report(
            "Check",
            f"{self.file} {found}.",
            "the file was only read; nothing was computed.",
            facts,
            [*map(_table, self.sheets)],
            warnings=self.warnings,
        )


def _table(sheet: SheetReading) -> Table:
    title = sheet.role if sheet.sheet == sheet.role else f"{sheet.sheet}, read as {sheet.role}"
    rows = [
        (c.place.rpartition("!")[2], c.header, c.role or "not used", c.unit, c.note) for c in sheet.columns
    ]
    fates = "; ".join(f"{what}: {count:,}" for what, count in sheet.rows.items())
    return Table(
        title, [Column(header, "text") for header in _HEADERS], rows, f"Rows. {fates.capitalize() or 'None'}."
    )


def log_options() -> dict[str, Param]:
    """The options of `estimate` that say how to read a log, and which of its rows are failures."""
    options = question("estimate").options
    return {key: param for key, param in options.items() if key not in ("running_time", "stop_types")}


def _read_stops(book: Book, options: Mapping[str, Any]) -> None:
    """Which rows are failures shows only when they are set beside one another."""
    found = estimate_log(read_log(book), shifts=read_shifts(book), **options)
    book.warn(found.warnings)
    fates = {CAUSES[key].replace(": ", " (", 1) + ")": count for key, count in found.rows.items() if count}
    book.readings["Stops"] = replace(book.readings["Stops"], rows=fates)


def _check_demand(entries: Sequence[Entry]) -> None:
    faults = []
    for entry in entries:
        try:
            DEMAND_COLUMNS["value"].parse_one(entry.value or 0)
        except BadValue as bad:
            faults.append(Fault(entry.place, bad.problem, bad.fix))
    raise_faults(faults[:20])


def check(book: Book, sheet: str | None = None, options: Mapping[str, Any] | None = None) -> Check:
    """`sheet` says what a lone table holds. `options` are among `log_options`, as typed."""
    given = question("estimate").parsed(options or {})
    lone = book.source.sheets[0] if len(book.source.sheets) == 1 else None
    named = sheet_kind(PurePath(lone.name).stem) if lone else None
    if lone is None or lone.name == "Line":
        return _of_workbook(book, given)
    if sheet is not None:
        return _of_table(book, lone, checked("sheet", SHEET, sheet).capitalize(), given)
    tried = {}
    for role in sorted(_ALONE, key=lambda role: role != (named and named[0])):
        tried[role] = found = _of_table(book, lone, role, given)
        if not found.faults and (role == "Line" or (named and role == named[0])):
            return found
    # A log may have a column of cycle times, and a line with faults one that looks like lost time.
    if _is_line(tried["Line"]) and _columns_used(tried["Stops"]) <= len(_roles(tried["Line"])):
        return tried["Line"]
    best = max(tried.values(), key=_likeness)
    if any(_likeness(best)):
        return best
    return replace(best, warnings=[*best.warnings, "What the table holds is not clear. Say so with --sheet."])


def _likeness(found: Check) -> tuple[int, bool, int]:
    """Columns that are only told from their cells count last."""
    headed = any(column.role and not column.note for sheet in found.sheets for column in sheet.columns)
    return _columns_used(found) * headed, _is_log(found), _columns_used(found)


def _roles(found: Check) -> list[str]:
    return [column.role for sheet in found.sheets for column in sheet.columns if column.role]


def _is_line(found: Check) -> bool:
    roles = {
        column.role.partition(":")[0] for sheet in found.sheets for column in sheet.columns if not column.note
    }
    return not roles.isdisjoint({"Cycle time", "Rate", "Buffer after", "MTBF"})


def _is_log(found: Check) -> bool:
    faults = (fault for fault in found.faults if "No column" not in fault.problem)
    return any("_column" in fault.fix or "running_states" in fault.fix for fault in faults)


def _columns_used(found: Check) -> int:
    return 0 if found.faults else len(_roles(found))


def _of_table(book: Book, sheet: Sheet, role: str, given: Mapping[str, Any]) -> Check:
    own = Book(book.source)
    if role == "Line":
        return _of_workbook(own, given)
    readers: dict[str, Callable[[], object]] = {
        "Stops": lambda: _read_stops(own, given),
        "Calendar": lambda: calendar_of(sheet, own.add_reading),
        "Actuals": lambda: actuals_of(sheet, own.add_reading),
        "Demand": lambda: _check_demand(entries_in(sheet, crosstab_of("demand", {}), own.add_reading)),
    }
    return _result(own, None, _faults_of(readers[role]))


def _of_workbook(book: Book, given: Mapping[str, Any]) -> Check:
    only_data = book.sheet_or_only("Line") is None and book.sheet("Questions") is None and book.sheet("Stops")
    faults = [] if only_data else _faults_of(lambda: prepare(book))
    line = None
    with suppress(InputError):
        line = book.line
    asked = _estimate_options(book)
    readers: dict[str, Callable[[], object]] = {
        "Stops": lambda: _read_stops(book, {**(asked or {}), **given}),
        "Calendar": lambda: read_hours(book) if line else read_calendar(book),
        "Actuals": lambda: read_actuals(book),
        "Demand": lambda: _check_demand(read_demand(book) or ()) if line else None,
    }
    for role, read in readers.items():
        if role not in book.readings and book.sheet(role):
            found = [fault for fault in _faults_of(read) if fault not in faults]
            if role == "Stops" and (only_data or asked is not None):
                faults += found
            else:  # No question needs the sheet, so it stops none.
                book.warn(map(str, found[:20]))
    return _result(book, line, faults)


def _estimate_options(book: Book) -> dict[str, Any] | None:
    """How the Questions sheet says to read the log; None if it asks for no estimate."""
    with suppress(InputError):
        for asked in read_questions(sheet, [], []) if (sheet := book.sheet("Questions")) else ():
            if asked.name == "estimate":
                return {key: value for key, value in asked.options.items() if key in log_options()}
    return None


def _faults_of(read: Callable[[], object]) -> list[Fault]:
    try:
        read()
    except InputError as error:
        return list(error.faults)
    return []


def _result(book: Book, line: Line | None, faults: Sequence[Fault]) -> Check:
    order = {sheet.name: position for position, sheet in enumerate(book.source.sheets)}
    sheets = sorted(book.readings.values(), key=lambda reading: order.get(reading.sheet, 0))
    return Check(book.source.name, line, sheets, faults, book.warnings)
