"""The `Actuals` sheet: the good parts of past shifts."""

from __future__ import annotations

from decision.core.shifts import PastShift
from evaluators.core.schema.params import Param
from workbooks.files.cells import Sheet
from workbooks.sheets.book import Book
from workbooks.sheets.shift_table import SHIFT_COLUMNS, Heard, ShiftTable
from workbooks.tables.names import words
from workbooks.tables.table import Table, find_table
from workbooks.tables.wording import ideas

GOOD = Param(
    "Good parts",
    "number",
    "The good parts that the shift made.",
    low=0,
    high=1e15,
    synonyms=(
        *("good count", "good qty", "good quantity", "good output", "ok", "actual", "actuals"),
        *("actual output", "output", "count", "counts", "produced", "production", "quantity", "qty"),
        *("parts", "pieces", "units"),
    ),
    hint="Enter the number of good parts, such as 380.",
)
_REJECTS = Param("Rejects", "integer", "", low=0)
ACTUALS_COLUMNS = SHIFT_COLUMNS | {"good": GOOD}


def _find_rejects(table: Table) -> None:
    """A count that calls itself the total includes the rejects that are listed beside it."""
    if {"total", "gross"}.isdisjoint(
        said := ideas(words(table.columns_of("good")[0].header))
    ) or "good" in said:
        return
    found = [
        s
        for s in table.spare()
        if {*ideas(words(s.header))} - {"count", "part", "total"} in ({"scrap"}, {"bad"})
    ]
    if len(found) == 1 and "%" not in found[0].header:
        table.params = {**table.params, "rejects": _REJECTS}
        table.adopt(found[0], "rejects", note="They are taken off the total.")


def actuals_of(sheet: Sheet, heard: Heard | None = None) -> list[PastShift]:
    """The past shifts of a sheet, in its order. A row without a count is a shift that is still to come."""
    table = find_table(sheet, ACTUALS_COLUMNS, required=("good",))
    _find_rejects(table)
    reader, shifts = ShiftTable(table), []
    for number, row, period, day in reader.rows():
        known = len(reader.faults)
        good, hours = (
            table.parsed(number, row, table.column("good"), reader.faults),
            reader.hours(number, row),
        )
        if good is not None:
            good -= table.parsed(number, row, table.column("rejects"), reader.faults) or 0
            if good < 0:
                reader.blame(number, "rejects", "There are more rejects than parts.", "Check both counts.")
        reader.fates[
            "shifts" if good is not None and hours != 0 else "without a count or hours, not used"
        ] += 1
        if good and hours == 0 and len(reader.faults) == known:
            reader.blame(number, "hours", "The shift made parts in no time.", "Enter its hours.")
        if good is not None and hours != 0:
            name, line = reader.text(number, row, "name"), reader.text(number, row, "line")
            shifts.append(PastShift(good, hours, str(day or period), name, line or None))
    reader.finish("Actuals", heard)
    return shifts


def read_actuals(book: Book) -> list[PastShift] | None:
    sheet = book.sheet("Actuals")
    return None if sheet is None else actuals_of(sheet, book.add_reading) or None
