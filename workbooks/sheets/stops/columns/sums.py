"""The columns of a log whose rows each sum a shift, a day or a reason: how many stops, and how long it ran."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from evaluators.core.runtime.arrays import Floats
from workbooks.sheets.stops.columns.header import STATIONS, UNKNOWN
from workbooks.sheets.stops.columns.sample import Column
from workbooks.sheets.stops.columns.timing import Timing

SURE = 2.0
"""The score from which a column is the count. Below it and above 0, it may be."""


def count_scores(free: Sequence[Column], timing: Timing, station: Column | None) -> dict[Column, float]:
    """The columns that may say how many stops a row sums, the likeliest first."""
    if timing.duration is None or (timing.end and not timing.of_periods):
        return {}
    lost = np.nan_to_num(timing.duration.numbers)
    scores = {
        column: _count_score(column, lost, timing)
        for column in free
        if column.is_whole and column.values.min() >= 0 and not _is_counter(column, station, timing)
    }
    return dict(sorted(((c, s) for c, s in scores.items() if s > 0), key=lambda pair: -pair[1]))


def _count_score(column: Column, lost: Floats, timing: Timing) -> float:
    header, counts = column.header, np.nan_to_num(column.numbers)
    if header.has(
        "other", "shift", "measure", "duration", "date", "planned", "run", "code", "state", "former"
    ):
        return 0.0
    if header.has(*STATIONS) and not header.has("halt", "halts"):
        return 0.0
    # There are stops where time was lost, and only there.
    if np.mean((counts > 0) == (lost > 0)) < 0.6:
        return 0.0
    of_stops = header.has("halt", "halts", "reason", "repair")
    leads = header.senses[:1] == ("id",) and of_stops and not column.is_serial
    if (
        header.has("halts")
        or (header.has("count", "quantity") and of_stops)
        or (leads and counts.max() < 1000)
    ):
        return 4.0 + 1.0 * header.has("unplanned") - 1.0 * header.has(UNKNOWN)
    if header.only("count", "total") or (header.words == ("n",) and not column.is_serial):
        return 3.0
    vague = header.only("count", "quantity", "id", "name", "halt", UNKNOWN)
    if column.is_serial or column.is_flag or not vague:
        return 0.0
    if timing.start and not timing.of_periods and not header.has("count"):
        return 0.0
    if header.only("quantity") and 1 < counts.max() <= 30:
        return 1.0
    # The time grows with the count, though not in step as lost output does.
    stopped = lost > 0
    if (
        stopped.sum() < 5
        or not np.ptp(counts[stopped])
        or not np.ptp(lost[stopped])
        or np.median(counts) > 50
    ):
        return 0.0
    bond = float(np.corrcoef(counts[stopped], lost[stopped])[0, 1])
    zeros_match = not stopped.all() and ((counts > 0) == stopped).all()
    if bond < 0.995 and bond * np.sqrt(stopped.sum()) > (1.0 if zeros_match else 2.0) and bond > 0.4:
        return SURE if zeros_match or (of_stops and bond > 0.6) else 1.0
    return 0.0


def _is_counter(column: Column, station: Column | None, timing: Timing) -> bool:
    """Whether it only ever rises at a station, as a meter does."""
    codes = np.zeros(len(column.codes), dtype=np.int64) if station is None else station.codes
    order = np.argsort(codes, kind="stable")
    steps = np.diff(column.numbers[order])[np.diff(codes[order]) == 0]
    return len(steps) >= (3 if timing.start else 7) and bool((steps > 0).all())


def are_periods(columns: Sequence[Column], size: int) -> bool:
    """Whether no two rows agree in all of these columns, which name the station and the period."""
    return bool(columns) and len({*zip(*(column.codes for column in columns), strict=True)}) == size


def time_column(free: Sequence[Column], timing: Timing, station: Column | None) -> Column | None:
    """The column that says how long a station ran in each period, or else how long it was meant to."""

    def fits(column: Column) -> bool:
        header = column.header
        measured = column.content == "length" or (header.unit and column.content in ("number", "clock"))
        foreign = header.has("halt", "halts", "other", "repair", "start", "end", "former", "mean", UNKNOWN)
        return bool(measured and not foreign and not _is_counter(column, station, timing))

    found = [c for c in free if c.header.has("run", "planned", "shift") and fits(c) and c.filled.mean() > 0.9]
    return min(found, key=is_planned, default=None)


def is_planned(column: Column) -> bool:
    return column.header.has("planned", "shift")
