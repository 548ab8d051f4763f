"""`plan_capacity` as users call it, with its lines and tables in any of their forms."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias

from decision.capacity.answer import CapacityPlan
from decision.capacity.entries import label
from decision.capacity.problem import MOST_LINES, named_lines
from decision.capacity.question import plan_lines
from evaluators.core.errors import Fault, InputError, raise_faults, refusal
from evaluators.core.results.answer import frame
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import replaced
from evaluators.evaluation import Method
from workbooks.files.cells import Sheet
from workbooks.files.frames import FrameSheet, is_frame
from workbooks.run.loading import load
from workbooks.sheets.book import open_book, table_of
from workbooks.sheets.calendar import CALENDAR_COLUMNS
from workbooks.sheets.demand import (
    ENDINGS,
    PERIOD,
    crosstab_of,
    hours_in,
    read_demand,
    read_hours,
    read_lines,
    stem,
)
from workbooks.sheets.shift_patterns import read_shift_patterns
from workbooks.tables.crosstab import entries_in
from workbooks.tables.grid import Crosstab
from workbooks.tables.names import folded

if TYPE_CHECKING:
    import pandas as pd

Amounts: TypeAlias = (
    "float | str | Mapping[Any, Any] | Sequence[Any] | pd.DataFrame | pd.Series[Any] | os.PathLike[str]"
)
_OVERTIME = {
    folded(name) for name in (CALENDAR_COLUMNS["overtime"].label, *CALENDAR_COLUMNS["overtime"].synonyms)
}


def plan_capacity(
    lines: Line | str | os.PathLike[str] | Iterable[Any] | Mapping[str, Any],
    demand: Amounts | None = None,
    hours: Amounts | None = None,
    *,
    makes: Mapping[str, Iterable[str]] | None = None,
    overtime: Amounts | None = None,
    overtime_cost: Amounts | None = None,
    margins: Mapping[str, float] | None = None,
    mix: Mapping[str, float] | None = None,
    holding_cost: float | Mapping[str, float] | None = None,
    opening_stock: float | Mapping[str, float] | None = None,
    max_stock: float | Mapping[str, float] | None = None,
    shift_patterns: Mapping[str, Mapping[str, Any]] | None = None,
    balance: bool = False,
    meet_demand: bool = False,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> CapacityPlan:
    """What each line makes in each period, at the rate that the line really has for that mix.

    `lines` is one line, a list, or a mapping by name. `demand` is in good parts by product and period,
    and `hours` by line and period: a number, a mapping, a long or wide DataFrame, or a file. `overtime`
    (the most hours that may be added) and `overtime_cost` (for an hour) take the same shapes as `hours`.
    `makes` lists what a line may make. Where `lines` is a workbook, its `Demand` and `Calendar` sheets
    are the defaults, and the calendar may name further line files.

    With margins, the plan buys only the overtime that pays, and says what the rest of the demand would
    cost. With `meet_demand`, or without margins, it drops no demand while overtime is left. It then takes
    the fewest hours, or with `balance` loads the lines evenly. With a company-wide `mix` in place of
    `demand`, it makes as much of that mix as the lines can together.

    Any of `holding_cost` (for a part in stock at a period's end), `opening_stock` and `max_stock` allows building
    ahead. `shift_patterns`, as in `{"2 shifts": {"hours": 80, "cost": 41_000}}`, take the place of `hours`: the plan
    chooses one for each line and period.
    """
    tables: dict[str, Any] = {
        "demand": demand,
        "hours": hours,
        "overtime": overtime,
        "overtime_cost": overtime_cost,
    }
    unused: list[str] = []
    faults: list[Fault] = []
    if isinstance(lines, str | os.PathLike):
        book = open_book(lines)
        named = read_lines(book)
        for option, reader in (("demand", read_demand), ("hours", read_hours)):
            own = isinstance(tables[option], str | os.PathLike) and os.fspath(tables[option]) == os.fspath(
                lines
            )
            if own or (tables[option] is None and not (mix is not None and option == "demand")):
                tables[option] = reader(book)
        if shift_patterns is None and mix is None:
            shift_patterns = read_shift_patterns(book)
        unused += book.warnings
    else:
        named = named_lines(_loaded(lines))
    for option, value in tables.items():
        crosstab = crosstab_of(option, named)
        try:
            if sheet := _sheet(option, value, crosstab):
                read = hours_in if option == "hours" else entries_in
                tables[option] = read(sheet, crosstab, lambda reading: unused.extend(reading.warnings))
        except InputError as error:
            faults += error.faults
    raise_faults(faults)
    plan = plan_lines(
        named,
        **tables,
        makes=makes,
        margins=margins,
        mix=mix,
        holding_cost=holding_cost,
        opening_stock=opening_stock,
        max_stock=max_stock,
        shift_patterns=shift_patterns,
        balance=balance,
        meet_demand=meet_demand,
        method=method,
        precision=precision,
        seed=seed,
        timeout=timeout,
        executor=executor,
        progress=progress,
    )
    warnings = (*plan.warnings, *unused)
    return replace(plan, warnings=warnings)


def _is_line_file(value: Any) -> bool:
    tables = (value.get(key) for key in ("stations", "machines")) if isinstance(value, Mapping) else ()
    return isinstance(value, str | os.PathLike) or any(isinstance(table, list) for table in tables)


def _loaded(lines: Any) -> Any:
    """Paths and line-file dictionaries as lines. One from a file that gives no name takes the file's."""

    def one(item: Any) -> Any:
        if not _is_line_file(item):
            return item
        line = load(item)
        return line if line.name or isinstance(item, Mapping) else replaced(line, name=stem(os.fspath(item)))

    if _is_line_file(lines) or isinstance(lines, Line) or not isinstance(lines, Iterable):
        return one(lines)
    if isinstance(lines, Mapping):
        return {name: one(item) for name, item in lines.items()}
    return [one(item) for item in islice(lines, MOST_LINES + 1)]


def _sheet(option: str, value: Any, crosstab: Crosstab) -> Sheet | None:
    """The argument as a sheet, if it is a table of any kind and not a number or a mapping by name or period."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and value.casefold().endswith(ENDINGS)):
        return table_of(option, value, "Demand" if option == "demand" else "Calendar")[0]
    records = isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value)
    headers = value[0] if records else value if isinstance(value, Mapping) else {}
    if crosstab.keys([key for key in headers if isinstance(key, str) and not key[-1:].isdigit()]):
        if records or all(isinstance(column, list | tuple | range) for column in value.values()):
            if not records and len({len(column) for column in value.values()}) > 1:
                raise refusal(
                    option, "Its columns differ in length.", "Give each column a value in every row."
                )
            value = frame(value)
    elif getattr(getattr(value, "index", None), "nlevels", 1) > 1 and not is_frame(value):
        value = value.to_frame(crosstab.columns["value"].label)
    return FrameSheet(option, _labelled(option, value, crosstab)) if is_frame(value) else None


def _labelled(option: str, table: pd.DataFrame, crosstab: Crosstab) -> pd.DataFrame:
    """A DataFrame whose index, if it holds the names or the periods, says so."""
    headers = [label(column, option) for column in table.columns]
    if option == "hours":
        # In Python overtime is in hours, as the option of that name is. A sheet must say so.
        headers = [f"{header} (h)" if folded(header) in _OVERTIME else header for header in headers]
    table, keys = table.set_axis(headers, axis="columns"), crosstab.keys(headers)
    if table.index.nlevels > 1:
        return table
    rows = [str(row) for row in table.index[:1000]]
    if "name" not in keys and any(map(crosstab.knows, rows)):
        if all(map(crosstab.knows, [*rows, *headers])):
            fix = f"Give it the columns {', '.join(param.label for param in crosstab.columns.values())}."
            raise refusal(option, "Its rows and its columns could each be the periods.", fix)
        if not any(map(crosstab.knows, headers)) or not all(row.isdigit() for row in rows):
            return table.rename_axis(crosstab.columns["name"].label)
    numbered = table.index.name is None and rows == [str(at) for at in range(len(rows))]
    filtered = table.index.name is None and "name" in keys and table.index.dtype.kind in "iu"
    if "period" in keys or numbered or filtered:
        return table
    periods = [label(row, option) for row in table.index]
    return table.set_axis(periods, axis="index").rename_axis(PERIOD.label)
