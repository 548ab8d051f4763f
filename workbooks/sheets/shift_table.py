"""The columns that `Calendar` and `Actuals` share: which shift a row is, and its working hours."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise

from decision.core.shifts import parse_hours
from evaluators.core.errors import BadValue, Fault, InputError, shown
from evaluators.core.schema.params import Param
from evaluators.core.schema.units import SECONDS
from workbooks.files.cells import Row, Value
from workbooks.sheets.shift_times import Span, Times, is_day_off, spans_of, time_range, two_clocks
from workbooks.tables.clocks import HOURS_FIRST, clock_in, working_seconds
from workbooks.tables.columns import Column, Sample, has_own_unit, number_in
from workbooks.tables.dates import periods_of
from workbooks.tables.names import is_total, words
from workbooks.tables.periods import grain_of
from workbooks.tables.reading import SheetReading
from workbooks.tables.table import Table
from workbooks.tables.values import is_blank, text_of
from workbooks.tables.wording import ideas, is_another_quantity, time_unit

Heard = Callable[[SheetReading], None]

_MOST_FAULTS = 200
_MINUTE = 1 / 60

SHIFT_COLUMNS = {
    "date": Param(
        "Date", "text", "The day on which the shift starts.", synonyms=("shift date", "production date")
    ),
    "period": Param(
        "Period", "text", "The day, week or month that the shift is in.", synonyms=("week", "month", "day")
    ),
    "name": Param("Shift", "text", "The shift's name.", synonyms=("name", "crew", "team")),
    "line": Param(
        "Line", "text", "The line's name. Empty stands for every line.", synonyms=("plant", "site")
    ),
    "hours": Param(
        "Hours",
        "duration",
        "Working hours, without breaks. Or give Start and End.",
        synonyms=(
            *(
                f"{kind} {unit}"
                for kind in ("working", "available", "planned", "scheduled", "shift", "production")
                for unit in ("hours", "time")
            ),
            *("hours available", "hours worked", "hrs", "duration", "length", "shift length"),
        ),
    ),
    "start": Param("Start", "text", "When the shift starts.", synonyms=("start time", "from", "shift start")),
    "end": Param("End", "text", "When it ends.", synonyms=("end time", "to", "until", "shift end", "finish")),
    "breaks": Param(
        "Breaks",
        "duration",
        "Time between Start and End in which the line stands.",
        unit="min",
        synonyms=("break",),
    ),
}
_BY_CONTENT = {
    "start_date": Param("Start date", "text", ""),
    "end_date": Param("End date", "text", ""),
    "break_start": Param("Break start", "text", ""),
    "break_end": Param("Break end", "text", ""),
    "times": Param("Start and end", "text", ""),
    "hour": Param("Hour of the day", "text", ""),
    "shifts": Param("Number of shifts", "number", "", low=0, high=100),
    "days": Param("Number of days", "number", "", low=0, high=366),
}
"""Columns that count only where the rest of the table calls for them."""


class ShiftTable:
    """What is wrong gathers in `faults`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.faults: list[Fault] = []
        self.fates: Counter[str] = Counter()
        """What became of the rows."""
        table.params = {**table.params, **_BY_CONTENT}
        self._find_times()
        self._find_breaks()
        self._find_hours()
        self._find_dates()
        listed = list(table.rows())
        self._rows = [(number, row) for number, row in listed if not _is_total(row)]
        while len(self._rows) > 1 and _is_remark(self._rows[-1][1]):
            self._rows.pop()
        self.fates["totals and remarks, not used"] = len(listed) - len(self._rows)
        spans = spans_of([self._times(row) for _, row in self._rows])
        self._spans = dict(zip((number for number, _ in self._rows), spans, strict=True))
        rests = [Times(self.cell(row, "break_start"), self.cell(row, "break_end")) for _, row in self._rows]
        self._rests = (
            dict(zip(self._spans, spans_of(rests), strict=True)) if table.column("break_end") else {}
        )
        self._breaks_used = False

    def _find_times(self) -> None:
        """Dates beside the start and the end, or both times in one cell."""
        table = self.table
        for key, idea in (("start_date", "start"), ("end_date", "end")):
            for sample in table.samples if table.column(idea) else ():
                if {*ideas(words(sample.header))} in (
                    {idea, "date"},
                    {idea, "day"},
                ) and sample in table.spare():
                    table.adopt(sample, key, note="")
                    break
        ends = [s for s in table.spare() if all(map(_is_time, s.filled())) and not time_unit(s.header)[0]]
        if table.column("start") and not table.column("end") and not table.column("hours") and len(ends) == 1:
            if not is_another_quantity(ends[0].header):
                table.adopt(ends[0], "end", note="It is the only other column of times.")
        elif (
            not any(map(table.column, ("start", "end", "hours")))
            and len(own := [*filter(_may_bound, ends)]) == 2
        ):
            note = "Of the two columns of times, the first is the start."
            for sample, key in zip(own, ("start", "end"), strict=True):
                table.adopt(sample, key, note=note, guess=True)
        elif not (table.column("start") and table.column("end")):
            hours, name = table.column("hours"), table.column("name")
            own = [table.samples[column.index] for column in (hours or name,) if column]
            for sample in own if hours else (*table.spare(), *own):
                cells = [cell for cell in sample.filled() if not is_day_off(cell)]
                if cells and all(map(time_range, cells)):
                    if name and sample.index == name.index:
                        table.columns.append(Column(name.index, name.header, "times", _BY_CONTENT["times"]))
                    else:
                        table.adopt(sample, "times", note="Each cell holds both.")
                    break

    def _find_breaks(self) -> None:
        """A shift's breaks may be listed one by one, or as a start and an end."""
        table = self.table
        said = {sample.index: {*ideas(words(sample.header))} for sample in table.spare()}
        found = [table.samples[index] for index, own in said.items() if "break" in own and "paid" not in own]
        ends = [[sample for sample in found if idea in said[sample.index]] for idea in ("start", "end")]
        if [*map(len, ends)] == [1, 1] and not table.column("breaks"):
            table.adopt(ends[0][0], "break_start", note="")
            table.adopt(ends[1][0], "break_end", note="")
            return
        lengths = [
            sample
            for sample in found
            if not said[sample.index] & {"start", "end", "count"}
            and (time_unit(sample.header)[0] or all(map(_is_short, sample.filled())))
        ]
        totals = [sample for sample in lengths if "total" in said[sample.index]]
        if totals and (own := table.column("breaks")):
            table.drop(own, "The total of the breaks is used.")
        for sample in totals[:1] or lengths:
            table.adopt(sample, "breaks", time_unit(sample.header)[0] or HOURS_FIRST, note="")

    def _find_hours(self) -> None:
        """Hours under a header of the plant's own, by the hour, or for each of several shifts and days."""
        table = self.table
        if not self.has_hours:
            for sample in filter(_counts_hours, table.spare()):
                table.adopt(sample, "hour", note="Each row is one hour.")
        if not self.has_hours:
            table.adopt_only_duration("hours")
        if not self.has_hours and len(planned := [*filter(_is_planned_time, table.spare("hours"))]) == 1:
            table.adopt(planned[0], "hours", note="Its cells are lengths of time.", guess=True)
        hours = table.column("hours")
        each = {"shift", "day"} & {*ideas(time_unit(hours.header)[1])} if hours else set()
        for sample in table.samples if each else ():
            said = [
                idea
                for idea in ideas(words(sample.header))
                if idea not in ("count", "work", "output", "period")
            ]
            key = f"{said[0]}s" if said and {*said} <= {"shift", "day"} else ""
            plural = key in words(sample.header) or "count" in ideas(words(sample.header))
            counts = key and plural and sample.filled() and sample.fits(_BY_CONTENT[key], None) == 1
            if counts and (key == "days" or "shift" in each) and not table.column(key):
                table.adopt(sample, key, note="It multiplies the hours.")

    def _find_dates(self) -> None:
        table = self.table
        dated = [s for s in table.spare("date") if all(day for _, day in periods_of(s.filled()))]
        dated = [sample for sample in dated if number_in(sample.filled()[0]) is None]
        if len(dated) == 1 and not any(map(table.column, ("date", "period", "start_date"))):
            table.adopt(dated[0], "date", note="It is the only column of dates.")

    @property
    def has_hours(self) -> bool:
        column = self.table.column
        return bool(
            column("hours") or column("times") or column("hour") or (column("start") and column("end"))
        )

    def _times(self, row: Row) -> Times:
        if self.table.column("times"):
            both = self.cell(row, "times")
            return Times(*(time_range(both) or (both, both)))
        first = self.cell(row, "start_date") or (
            self.cell(row, "date") if self.table.column("end_date") else None
        )
        return Times(self.cell(row, "start"), self.cell(row, "end"), first, self.cell(row, "end_date"))

    def rows(self) -> Iterator[tuple[int, Row, str, date | None]]:
        """Each row with its period and date. A date or period that is left empty, as when merged, goes on."""
        cells = {
            key: [self.cell(row, key) for _, row in self._rows]
            for key in ("period", "date", "start_date", "start")
        }
        for at, (_, row) in enumerate(self._rows):
            for key in (
                ("period", "date") if at and self.cell(row, "name") and not self.cell(row, "date") else ()
            ):
                cells[key][at] = cells[key][at] or cells[key][at - 1]
        for (number, row), period, dated, first, start in zip(
            self._rows, *map(periods_of, cells.values()), strict=True
        ):
            day = dated[1] or period[1] or first[1] or start[1]
            yield number, row, period[0] or dated[0] or str(day or ""), day
            if len(self.faults) > _MOST_FAULTS:
                return

    def cell(self, row: Row, key: str) -> Value:
        column = self.table.column(key)
        return None if column is None or is_blank(row[column.index], column.param) else row[column.index]

    def text(self, number: int, row: Row, key: str) -> str:
        return self.table.parsed(number, row, self.table.column(key), self.faults) or ""

    def blame(self, number: int, key: str, problem: str, fix: str) -> None:
        column = self.table.column(key) or self.table.column("times") or self.table.columns[0]
        self.faults.append(Fault(self.table.sheet.place(number, column.index), problem, fix))

    def span(self, number: int, row: Row, key: str) -> float | None:
        """The hours in a key's columns."""
        found = []
        for column in self.table.columns_of(key):
            if not is_blank(cell := row[column.index], column.param):
                try:
                    plain = self.table.notation(column.index).plain(cell)
                    found.append(0.0 if is_day_off(cell) else _hours(plain, column))
                except BadValue as bad:
                    self.faults.append(
                        Fault(self.table.sheet.place(number, column.index), bad.problem, bad.fix)
                    )
                    found.append(0.0)
        return sum(found) if found else None

    def hours(self, number: int, row: Row) -> float | None:
        """The row's working hours: as given, or from its start to its end; less breaks."""
        given, span, column = self.span(number, row, "hours"), self._spans[number], self.table.column("hours")
        lengths = (span.hours, span.by_half_days) if isinstance(span, Span) else ()
        if given is not None and column is not None:
            said = set(words(column.header))
            gross = any(length and abs(length - given) < _MINUTE for length in lengths)
            gross = (gross or bool(said & {"gross", "length", "duration"})) and "net" not in said
            if not gross and any(length and length > given for length in lengths):
                self._breaks_used = True  # They explain the difference.
            return (self._less_breaks(number, row, given) if gross else given) * self._repeats(number, row)
        if isinstance(span, Span) and span.by_half_days is not None:
            span = two_clocks(span)
        if isinstance(span, BadValue):
            self.blame(number, str(span.at[0]), span.problem, span.fix)
            return 0.0
        if span is not None and not math.isnan(span.hours):
            return self._less_breaks(number, row, span.hours)
        if column is not None and is_day_off(row[column.index]):
            return 0.0
        return None if self.cell(row, "hour") is None else self._less_breaks(number, row, 1.0)

    def _less_breaks(self, number: int, row: Row, hours: float) -> float:
        self._breaks_used = True
        breaks, rest = self.span(number, row, "breaks") or 0, self._rests.get(number)
        if isinstance(rest, BadValue):
            self.blame(number, f"break_{rest.at[0]}", rest.problem, rest.fix)
        elif rest is not None and not math.isnan(rest.hours):
            breaks = (rest.hours if rest.by_half_days is None else rest.by_half_days) % 24
        left = hours and hours - breaks
        if left < 0:
            self.blame(number, "breaks", "The breaks are longer than the shift.", "Check their unit.")
        return round(left, 9)

    def _repeats(self, number: int, row: Row) -> float:
        """How many shifts or days a row stands for. More than four shifts are those of all its days."""
        shifts, days = (
            self.table.parsed(number, row, self.table.column(key), self.faults) for key in ("shifts", "days")
        )
        hours = self.table.column("hours")
        each = (hours and {"per", "shift"} <= {*words(hours.header)}) or (
            hours and "day" in words(hours.header)
        )
        alone = not any(map(self.table.column, ("shifts", "days", "date", "name")))
        if (
            hours
            and each
            and alone
            and grain_of(text_of(self.cell(row, "period"))) in ("week", "month", "quarter")
        ):
            problem = f"{shown(hours.header)} does not say how long the whole period is."
            self.blame(
                number, "hours", problem, 'Add the columns "Days" and "Shifts", or give the "Hours" in all.'
            )
        for key, value in (("shifts", shifts), ("days", days)):
            if value is None and self.table.column(key) and self.cell(row, key) is None:
                self.blame(number, key, "It is empty.", f"Enter the number of {key}.")
        return float((1 if shifts is None else shifts) * (1 if days is None or (shifts or 0) > 4 else days))

    def times(self, number: int, hours: float) -> tuple[float | None, float]:
        """The hour at which a shift starts, if the row tells, and its length with breaks."""
        span = self._spans[number]
        if not isinstance(span, Span):  # Beside `Hours`, `Start` may hold a plain date.
            return None, hours
        if math.isnan(span.hours) or not hours:
            return span.start, hours
        short = span.by_half_days
        return span.start, max(short if short and hours <= short + _MINUTE else span.hours, hours)

    def finish(self, role: str, heard: Heard | None) -> None:
        if faults := self.faults + self.table.overflows():
            raise InputError(faults)
        hours, keys = self.table.column("hours"), ("breaks", "break_start", "break_end")
        for breaks in [
            column for column in self.table.columns if column.key in keys and not self._breaks_used
        ]:
            name = shown(hours.header if hours else "Hours")
            self.table.drop(
                breaks, f'{name} counts as without breaks. If it includes them, head it "Shift length (h)".'
            )
        if heard is not None:
            self.table.params = {
                key: param for key, param in self.table.params.items() if key not in _BY_CONTENT
            }
            heard(self.table.reading(role, self.fates))


def _is_total(row: Row) -> bool:
    texts = [cell for cell in row[:3] if isinstance(cell, str)]
    first = next((cell for cell in row if not is_blank(cell)), None)
    return any(map(is_total, texts)) or (isinstance(first, str) and is_total(first))


def _is_remark(row: Row) -> bool:
    cells = [cell for cell in row if not is_blank(cell)]
    return (
        len(cells) == 1 and isinstance(cells[0], str) and len(cells[0].split()) > 2 and cells[0][:1].isalpha()
    )


def _is_time(cell: Value) -> bool:
    return clock_in(cell) is not None or (isinstance(cell, str) and bool(re.search(r"\d:\d\d", cell[:60])))


def _is_planned_time(sample: Sample) -> bool:
    """Whether a header says only "planned" or the like, above cells such as 7:30 or 450 min."""
    timed = all(clock_in(cell) is not None or has_own_unit(cell) for cell in sample.filled())
    return timed and bool(words(sample.header)) and not ideas(words(sample.header))


def _is_short(cell: Value) -> bool:
    """Whether a cell such as 0:30 is a length, and not the time of day of a break."""
    return (clock := clock_in(cell)) is not None and clock.total_seconds() <= 3600


def _may_bound(sample: Sample) -> bool:
    return not is_another_quantity(sample.header)


def _counts_hours(sample: Sample) -> bool:
    """Whether a column headed "Hour" or "Time" numbers the hours of the day."""
    numbers = [
        clock.total_seconds() / 3600 if (clock := clock_in(c)) else number_in(c) for c in sample.filled()
    ]
    steps = [b - a == 1 for a, b in pairwise(number for number in numbers if number is not None)]
    return {*words(sample.header)} - {"of", "day", "no"} in ({"hour"}, {"hr"}, {"time"}) and 2 * sum(
        steps
    ) > len(numbers) - 1 > 0


def _hours(cell: Value, column: Column) -> float:
    named = "h" if any(SECONDS.get(word) == 3600 for word in words(column.header)) else None
    if (clock := clock_in(cell)) is not None:
        hours = parse_hours(working_seconds(clock, column.unit or named, column.param.label), "s")
    else:
        hours = parse_hours(cell, column.unit if column.unit in SECONDS else named)
    if not 0 <= hours <= 1e6 or 0 < hours < 1e-3:
        raise BadValue(f"{shown(cell)} is not the length of a shift.", 'Enter hours such as 8, or "450 min".')
    return hours
