"""`estimate` as users call it: the log may be a workbook, an export or a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Literal

from decision.estimate.answer import Estimates
from decision.estimate.question import estimate_log
from evaluators.core.schema.line import Line
from workbooks.sheets.book import book_of
from workbooks.sheets.calendar import given_shifts, read_shifts
from workbooks.sheets.stops.log import read_log

if TYPE_CHECKING:
    import pandas as pd

Duration = float | str | timedelta


def estimate(
    log: str | os.PathLike[str] | pd.DataFrame,
    *,
    failures: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = None,
    running_states: str | Sequence[str] | None = None,
    running_time: Duration | Mapping[str, Duration] | None = None,
    calendar: pd.DataFrame | str | os.PathLike[str] | None = None,
    merge_within: Duration | None = None,
    stop_types: Duration | Sequence[Duration] | None = None,
    line: Line | None = None,
    station_column: str | None = None,
    start_column: str | None = None,
    end_column: str | None = None,
    duration_column: str | None = None,
    date_column: str | None = None,
    reason_column: str | Sequence[str] | None = None,
    state_column: str | None = None,
    count_column: str | None = None,
    date_order: Literal["day-first", "month-first", "year-first"] | None = None,
    duration_unit: Literal["ms", "s", "min", "h", "d"] | None = None,
    skip_bad_rows: bool = False,
) -> Estimates:
    """MTBF, MTTR and repair variability of each station, from a log of stops.

    A row of the log is a stop, a state, a change of state, or the sum of several stops. Where it holds all
    states, `running_states` may list those in which a station runs.

    `failures` lists the reasons that count, and `ignore` those that never do; `*` stands for any text.
    `running_time` is how long the stations ran while the log was kept, as one duration or one for each
    station. A plain number is seconds. Without it, running time is what the log shows, or else working
    time less the logged stops.

    Working time comes from `calendar`, a table of shifts that is by default the workbook's `Calendar` sheet,
    or else from the pattern that the log shows. Only working time counts as repair. Where the log has idle
    gaps that nothing settles, there is no MTBF.

    A failure that starts within `merge_within` of the last one of its station continues it. With `line`,
    or a workbook that has one, the answer also holds that line with the estimates in it.

    `stop_types` splits each station's failures into kinds: by "reason", by the column of reasons with this
    header, or at one or more lengths such as "5 min".

    The other options say how to read a log whose headers and cells leave that in doubt.
    """
    book = book_of("log", log)
    shifts = read_shifts(book) if calendar is None else given_shifts(calendar, book)
    about_the_calendar = book.warnings
    found = estimate_log(
        read_log(book),
        line=line,
        shifts=shifts,
        failures=failures,
        ignore=ignore,
        running_states=running_states,
        running_time=running_time,
        merge_within=merge_within,
        stop_types=stop_types,
        station_column=station_column,
        start_column=start_column,
        end_column=end_column,
        duration_column=duration_column,
        date_column=date_column,
        reason_column=reason_column,
        state_column=state_column,
        count_column=count_column,
        date_order=date_order,
        duration_unit=duration_unit,
        skip_bad_rows=skip_bad_rows,
    )
    return replace(found, warnings=(*found.warnings, *about_the_calendar))
