"""The periods of a plan: what is wanted in each, and the hours and overtime that each line has."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from decision.capacity.entries import Entry, entries_of, numbers
from decision.capacity.options import COST, hours_in, limit_in
from decision.core.shifts import Shift
from evaluators.core.errors import Fault, shown, suggestion
from evaluators.core.schema.units import counted

Tranche = tuple[float, float | None]
"""Hours of overtime that may be added, and the cost of each where that is known."""
Cell = tuple[int, int]
"""A period and a line."""

ONLY_PERIOD = "1"


@dataclass(frozen=True)
class Pattern:
    """A way to staff one line for one period."""

    name: str
    hours: float
    cost: float


_CLOSED = Pattern("closed", 0.0, 0.0)


@dataclass(frozen=True)
class Period:
    """Periods that are equal have the same plan, whatever their labels."""

    demand: tuple[float, ...]
    hours: tuple[float, ...]
    overtime: tuple[tuple[Tranche, ...], ...]
    """For each line, the cheapest first."""
    patterns: tuple[tuple[Pattern, ...], ...] = ()
    """For each line, those to choose from. `hours` are then those of the longest."""


def labels_of(entries: Sequence[Entry]) -> list[str]:
    """The periods that entries name, in the order of their first mention. Positions count from 1."""
    periods = (entry.period for entry in entries if entry.period is not None)
    return list(dict.fromkeys(str(period + 1) if isinstance(period, int) else period for period in periods))


def shifts_in(hours: Any) -> list[Shift]:
    return hours if isinstance(hours, list) and all(isinstance(item, Shift) for item in hours) else []


def _day(label: str) -> date | None:
    try:
        return date.fromisoformat(label) if len(label) == 10 else None
    except ValueError:
        return None


class Timetable:
    """Reads hours and overtime for known lines and periods. What is wrong gathers in `faults`."""

    def __init__(self, lines: Sequence[str], periods: Sequence[str], faults: list[Fault]) -> None:
        self.lines, self.faults = lines, faults
        self.undated = not periods
        self.periods = {name: index for index, name in enumerate(periods or [ONLY_PERIOD])}
        self.unused: dict[str, None] = {}
        """Periods that have hours and no demand."""
        days = [day for name in self.periods if (day := _day(name))]
        self._starts = sorted(days) if len(days) == len(self.periods) > 1 else []

    def _period_of(self, shift: Shift) -> str | None:
        """Where the periods are dates, each runs until the next, and the last as long as the others do."""
        if shift.period in self.periods or shift.day is None or not self._starts:
            return shift.period or None
        start = self._starts[max(bisect_right(self._starts, shift.day) - 1, 0)]
        length = max(later - earlier for earlier, later in pairwise(self._starts)).days
        if all(day.day == 1 for day in self._starts) and length <= 31:
            within = shift.day.replace(day=1) == start
        else:
            within = 0 <= (shift.day - start).days < length
        return str(start) if within else shift.period

    def _cells(self, entry: Entry, listed: int, strict: bool) -> Iterator[Cell]:
        """The cells that an entry is for. `listed` is the length of its list, if it is in one."""
        if entry.name is not None and entry.name not in self.lines:
            problem = f"{shown(entry.name)} is not one of the lines."
            self.faults.append(Fault(entry.place, problem, suggestion(entry.name, self.lines)))
            return
        periods: Sequence[int] = range(len(self.periods))
        if isinstance(entry.period, int):
            periods = [entry.period] if listed == len(self.periods) else []
            if not periods:
                problem = f"It lists {listed} values for {counted(len(self.periods), 'period')}."
                self.faults.append(
                    Fault(entry.place.rpartition("[")[0], problem, "Give one for each period.")
                )
        elif entry.period in self.periods:
            periods = [self.periods[entry.period]]
        elif entry.period is not None and not self.undated:
            periods = []
            self.unused[entry.period] = None
            if strict:
                problem = f"{shown(entry.period)} is not a period of the demand."
                self.faults.append(Fault(entry.place, problem, suggestion(entry.period, self.periods)))
        lines = range(len(self.lines)) if entry.name is None else [self.lines.index(entry.name)]
        yield from ((period, line) for period in periods for line in lines)

    def _gathered(self, option: str, entries: Sequence[Entry], strict: bool = False) -> dict[Cell, list[Any]]:
        if self.undated and len(labels := labels_of(entries)) > 1:
            problem = f"It covers {len(labels)} periods, and the demand names none."
            self.faults.append(Fault(option, problem, "Give the demand by period, or this for one period."))
        lengths = {entry.name: entry.period + 1 for entry in entries if isinstance(entry.period, int)}
        found: dict[Cell, list[Any]] = {}
        for entry in entries:
            for cell in self._cells(entry, lengths.get(entry.name, 0), strict):
                found.setdefault(cell, []).append(entry.value)
        return found

    def _given(self, option: str, value: Any, parse: Callable[[Any], float]) -> dict[Cell, list[float]]:
        entries = entries_of(option, value, self.lines, "line", [] if self.undated else self.periods)
        return self._gathered(option, list(numbers(entries, parse, self.faults)), strict=option != "hours")

    def _by_shift(self, shifts: Sequence[Shift]) -> dict[Cell, list[Shift]]:
        return self._gathered("hours", [Entry(s.line, self._period_of(s), s, s.place) for s in shifts])

    def _hours(self, hours: Any) -> dict[Cell, float]:
        if shifts := shifts_in(hours):
            return {cell: sum(shift.hours for shift in own) for cell, own in self._by_shift(shifts).items()}
        return {cell: sum(values) for cell, values in self._given("hours", hours, hours_in).items()}

    def hours(self, hours: Any) -> dict[Cell, float]:
        known, found = len(self.faults), self._hours(hours)
        self._require_all("hours", found, known)
        return found

    def patterns(self, given: Mapping[str, Mapping[str, Any]], hours: Any) -> dict[Cell, tuple[Pattern, ...]]:
        """A pattern is on offer where it has hours. A line to which `hours` gives 0 stays closed."""
        known, found = len(self.faults), dict[Cell, tuple[Pattern, ...]]()
        for name, own in given.items():
            option = f"shift_patterns[{shown(name)}]"
            lengths = self._most_specific(f'{option}["hours"]', own["hours"], hours_in)
            costs = self._most_specific(f'{option}["cost"]', own["cost"], COST.parse_one)
            if lengths.keys() - costs.keys():
                self.faults.append(Fault(option, "It lacks a cost where it has hours.", "Give one, or 0."))
            for cell, length in lengths.items():
                found[cell] = (*found.get(cell, ()), Pattern(name, length, costs.get(cell, 0.0)))
        if hours is not None:
            found |= {cell: (_CLOSED,) for cell, length in self._hours(hours).items() if not length}
        self._require_all("shift_patterns", found, known)
        return found

    def _most_specific(self, option: str, value: Any, parse: Callable[[Any], float]) -> dict[Cell, float]:
        """A value for one line or period overrules that for all."""
        entries = entries_of(option, value, self.lines, "line", [] if self.undated else self.periods)
        entries = sorted(entries, key=lambda entry: (entry.period is not None, entry.name is not None))
        return {cell: values[-1] for cell, values in self._given(option, entries or {}, parse).items()}

    def _require_all(self, option: str, found: Mapping[Cell, Any], known: int) -> None:
        """Every line needs hours in every period, as a gap is more often a slip than a closure."""
        for line, name in enumerate(self.lines if len(self.faults) == known else ()):
            if missing := [label for label, period in self.periods.items() if (period, line) not in found]:
                when = "" if self.undated else f" in {', '.join(missing[:5])}{', ...' * (len(missing) > 5)}"
                others = f" There are hours for {shown(next(iter(self.unused)))}." if self.unused else ""
                fix = f"Enter them, or 0 if it is closed.{others}"
                self.faults.append(Fault(option, f"{name} has no hours{when}.", fix))

    def overtime(self, hours: Any, limits: Any, costs: Any) -> dict[Cell, tuple[Tranche, ...]]:
        """The calendar's overtime, except where the options `limits` and `costs` give their own."""
        found: dict[Cell, list[Tranche]] = {
            cell: [(shift.overtime, shift.overtime_cost) for shift in own]
            for cell, own in self._by_shift(shifts_in(hours)).items()
        }
        if limits is not None:
            for cell, values in self._given("overtime", limits, limit_in).items():
                known = [cost for _, cost in found.get(cell, ()) if cost is not None]
                found[cell] = [(sum(values), max(known, default=None))]
        if costs is not None:
            if limits is None and not any(limit for own in found.values() for limit, _ in own):
                fix = 'Give overtime: the most hours that may be added, or "unlimited".'
                self.faults.append(Fault("overtime_cost", "No line may work overtime.", fix))
            for cell, values in self._given("overtime_cost", costs, COST.parse_one).items():
                found[cell] = [(limit, max(values)) for limit, _ in found.get(cell, ())]
        return {cell: _merged(tranches) for cell, tranches in found.items()}


def _merged(tranches: Sequence[Tranche]) -> tuple[Tranche, ...]:
    """
    >>> _merged([(2, 90), (8, None), (2, 90), (4, 60), (0, 10)])
    ((4, 60), (4, 90), (8, None))
    """
    costs = sorted({cost for limit, cost in tranches if limit}, key=lambda cost: (cost is None, cost))
    return tuple([(sum(limit for limit, own in tranches if own == cost), cost) for cost in costs])
