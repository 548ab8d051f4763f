"""`forecast` as users call it: real counts and a calendar may be lists, DataFrames or files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Literal

from decision.core.shifts import PastShift
from decision.forecast.answer import Forecast
from decision.forecast.question import forecast_output
from evaluators.core.errors import BadValue, Fault, raise_faults, refusal, shown
from evaluators.core.schema.line import Line
from workbooks.files.frames import is_frame
from workbooks.sheets.actuals import GOOD, actuals_of
from workbooks.sheets.book import table_of
from workbooks.sheets.calendar import calendar_of
from workbooks.tables.reading import SheetReading

if TYPE_CHECKING:
    import pandas as pd


def forecast(
    line: Line,
    *,
    hours: float | str | timedelta | None = None,
    target: float | None = None,
    actuals: Iterable[float] | pd.DataFrame | str | os.PathLike[str] | None = None,
    calendar: pd.DataFrame | str | os.PathLike[str] | None = None,
    per: Literal["shift", "day", "week", "period"] | None = None,
    start: Literal["running", "empty"] | None = None,
    seed: int = 0,
) -> Forecast:
    """The good parts of a shift, day or week: their spread, and the chance of making `target` or more.

    The period is `hours` long. Without `hours`, the shifts of `calendar` are added up `per` shift, day,
    week or period; with neither, it is a shift of 8 hours.

    Each period begins with the line "running", or with `start` "empty". Parts still in the line at its end do not
    count. Unset, the answer is that of "running", and its headline gives both where filling the line takes long.

    `actuals` are the good parts of past shifts: a list of counts, or a table with their hours too. The
    answer then says whether the model matches them, and offers a `speed` factor if it does not.
    """
    readings: list[SheetReading] = []
    shifts = (
        None
        if calendar is None
        else calendar_of(table_of("calendar", calendar, "Calendar")[0], readings.append)
    )
    if is_frame(actuals) or isinstance(actuals, str | os.PathLike):
        past = actuals_of(table_of("actuals", actuals, "Actuals")[0], readings.append)
    else:
        past = [] if actuals is None else _counts(actuals)
    for option, given, rows in (("actuals", actuals, past), ("calendar", calendar, shifts)):
        if given is not None and not rows:
            raise refusal(option, "It holds no shift.", "Give at least one, or leave the option out.")
    answer = forecast_output(
        line, actuals=past, calendar=shifts, hours=hours, target=target, per=per, start=start, seed=seed
    )
    return replace(answer, notes=(*answer.notes, *(said for each in readings for said in each.warnings)))


def _counts(actuals: Any) -> list[PastShift]:
    listed = actuals.tolist() if hasattr(actuals, "tolist") else actuals
    if not isinstance(listed, Iterable) or isinstance(listed, Mapping | bytes):
        fix = "Give the good parts of each shift, as in [380, 402, 365], or a DataFrame."
        raise refusal("actuals", f"{shown(actuals)} is not a list of counts.", fix)
    past, faults = [], []
    for position, count in enumerate(listed):
        try:
            past.append(PastShift(GOOD.parse_one(count)))
        except BadValue as bad:
            faults.append(Fault(f"actuals[{position}]", bad.problem, bad.fix))
    raise_faults(faults)
    return past
