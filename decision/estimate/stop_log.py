"""A stop log as columns of numbers, and what it takes to read one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from evaluators.core.arrays import Floats, Ints
from evaluators.core.line import Line

Flags = NDArray[np.bool_]
DAY = 86400.0
DATE_ORDERS = ("day-first", "month-first", "year-first")


@dataclass(frozen=True)
class Labels:
    """A column of text: its distinct values, and the position of each row's. Position 0 is the empty cell."""

    names: Sequence[str]
    codes: Ints


@dataclass(frozen=True)
class StopLog:
    """One entry for each row that describes a stop. Times are in seconds."""

    stations: Labels
    reasons: Sequence[Labels]
    """Every column that says why: a reason, its group, whether it was planned."""
    start: Floats
    """Since the start of the year 1, or of the log. NaN where the row gives no date with a time of day."""
    end: Floats
    duration: Floats
    """NaN for a stop that is still open."""
    from_midnight: Flags
    """Whether the stop starts at midnight, local time."""
    days: tuple[float, float] | None
    """When the log begins and ends, if it has dates."""
    columns: Mapping[str, str]
    """The headers that were used, by what they were used for."""
    skipped: Mapping[str, int]
    """Rows that are not among the entries, by their key in `decision.estimate.failures.CAUSES`."""
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Layout:
    """The options of `estimate` that say how to read the log. What is None is found from the log."""

    station_column: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    duration_column: str | None = None
    date_column: str | None = None
    reason_column: Sequence[str] | None = None
    date_order: str | None = None
    duration_unit: str | None = None
    skip_bad_rows: bool = False


class LogSource(Protocol):
    """A log that is not read until its layout is known."""

    def read(self, layout: Layout) -> StopLog: ...

    def line(self) -> Line | None:
        """The line that came with the log, if one did."""
