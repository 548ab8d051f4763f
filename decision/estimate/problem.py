"""A stop log as columns of numbers, and what it takes to read one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.schema.line import Line

Flags = NDArray[np.bool_]
HOUR, DAY = 3600.0, 86400.0
ROUNDING = 61.0
"""Seconds by which a duration may differ from the gap between two times that are cut to the minute."""
DATE_ORDERS = ("day-first", "month-first", "year-first")


@dataclass(frozen=True)
class Labels:
    """A column of text: its distinct values, and the position of each row's. Position 0 is the empty cell."""

    names: Sequence[str]
    codes: Ints
    typed: Sequence[str] = ()
    """For a column of yes and no, whose `names` say what they mean: the cells as they are."""
    header: str = ""


@dataclass(frozen=True)
class StopLog:
    """One entry for each row that describes a stop, a state or a sum of stops. Times are in seconds."""

    stations: Labels
    reasons: Sequence[Labels]
    """Every column that says why: a reason, its group, whether it was planned."""
    start: Floats
    """Since the start of the year 1, or of the log. NaN where the row gives no date with a time of day."""
    end: Floats
    duration: Floats
    """NaN for a stop that is still open."""
    between: Floats
    """From the start to the end that the row gives; NaN if it gives none."""
    day: Floats
    """The number of the start's date; NaN if it has none."""
    offset: Floats
    """Local time less UTC, where the start says its time zone; else 0."""
    days: tuple[float, float] | None
    """When the log begins and ends, if it has dates."""
    columns: Mapping[str, str]
    """The headers that were used, by what they were used for."""
    skipped: Mapping[str, int]
    """Rows that are not among the entries, by their key in `decision.estimate.failures.CAUSES`."""
    warnings: Sequence[str] = ()
    count: Floats | None = None
    """Where each row sums several stops: how many."""
    ran: Floats | None = None
    """Where each row is a shift or a day: the time that its station ran."""
    of_changes: bool = False
    """Whether each row gave only the moment at which a state began."""
    shifts: Ints | None = None
    """A code for each row's shift, where the log names them."""

    def where(self, texts: Sequence[Sequence[str]], test: Callable[[str], object]) -> Flags:
        """The rows in which any reason passes the test. `texts` holds each column's distinct values."""
        found = np.zeros(len(self.duration), dtype=bool)
        for column, names in zip(self.reasons, texts, strict=True):
            found |= np.array([bool(test(name)) for name in names])[column.codes]
        return found

    def local(self, moments: Floats) -> Floats:
        """As the plant's clocks showed them, in summer time or not as at the nearest start."""
        if not self.offset.any():
            return moments
        order = np.argsort(self.start)[: np.count_nonzero(~np.isnan(self.start))]
        halfway = (self.start[order[1:]] + self.start[order[:-1]]) / 2
        return moments + self.offset[order][np.searchsorted(halfway, moments)] if len(order) else moments


@dataclass(frozen=True)
class Layout:
    """The options of `estimate` that say how to read the log. What is None is found from the log."""

    station_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    duration_column: str | None = None
    date_column: str | None = None
    reason_column: Sequence[str] | None = None
    state_column: str | None = None
    count_column: str | None = None
    date_order: str | None = None
    duration_unit: str | None = None
    skip_bad_rows: bool = False
    known_stations: Sequence[str] = ()
    """The names in the line, which may point to their column."""
    known_reasons: Sequence[str] = ()
    """The reasons that the options list, likewise."""

    def named_columns(self) -> dict[str, Sequence[str]]:
        """By role, the headers that the user gives."""
        given = {key.removesuffix("_column"): value for key, value in vars(self).items() if "_column" in key}
        return {role: [name] if isinstance(name, str) else name for role, name in given.items() if name}


class LogSource(Protocol):
    """A log that is not read until its layout is known."""

    def read(self, layout: Layout) -> StopLog: ...

    def line(self) -> Line | None:
        """The line that came with the log, if one did."""
