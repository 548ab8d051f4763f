"""The cell functions, for Excel on Windows. Excel keeps their Python running, so answers are remembered."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from evaluators.core.errors import InputError, LinewiseError, refusal
from evaluators.core.runtime.watch import out_of_time, watching
from evaluators.core.schema.units import format_duration, format_number
from workbooks.addin.live.confirming import TOLERANCE, Measure, confirmed
from workbooks.addin.live.reading import LiveSheet
from workbooks.addin.live.waiting import TIME_LIMIT
from workbooks.files.cells import Sheet, Source
from workbooks.files.keeping.checksums import checksum
from workbooks.run.asking import ask
from workbooks.sheets.book import Book

_USUAL_PRECISION = 0.002
_MOST_REMEMBERED = 5000
_LONGEST_TEXT = 255
"""Older versions of Excel show #VALUE! for a longer text from a function."""

NAMES: dict[str, str] = {}
"""Each function's name, and what it gives."""
_remembered: dict[str, float | str] = {}


def _cell_function(name: str, doc: str, answer: Callable[[Book], float | str]) -> Callable[..., float | str]:
    def function(
        stations: Any,
        products: Any = None,
        settings: Any = None,
        crews: Any = None,
        loops: Any = None,
        stop_types: Any = None,
    ) -> float | str:
        try:
            ranges = {"Line": stations, "Products": products, "Settings": settings}
            book = _book(ranges | {"Crews": crews, "Loops": loops, "Stop types": stop_types})
            return _recalled(name, book, answer)
        except LinewiseError as error:
            faults = error.faults if isinstance(error, InputError) else (error,)
            more = f" And {len(faults) - 1} more." if len(faults) > 1 else ""
            return f"linewise: {faults[0]}"[: _LONGEST_TEXT - len(more)] + more

    NAMES[name] = doc
    function.__name__, function.__doc__ = name, doc
    return function


def _book(ranges: dict[str, Any]) -> Book:
    sheets: list[Sheet] = []
    for name, cells in ranges.items():
        if cells is None:
            continue
        if not hasattr(cells, "sheet"):
            # An array has lost its formats, so a time of 1:30 would pass for 0.001.
            what = "A computed array" if isinstance(cells, tuple | list) else "A single value or an error"
            fix = "Select a table with its headers. Put a formula such as FILTER in cells, and select those."
            raise refusal(name, f"{what} is not a range.", fix)
        if re.search("[,;]", cells.address):
            raise refusal(name, "The range has several parts.", "Select one table with its headers.")
        sheets.append(LiveSheet(cells.sheet, cells=cells, name=name))
    return Book(Source("The range", sheets))


def _recalled(name: str, book: Book, answer: Callable[[Book], float | str]) -> float | str:
    """An answer that the time limit cut short is neither shown nor remembered."""
    key = checksum([name, json.dumps([book.line.to_dict(), book.settings.options], sort_keys=True)])
    if key not in _remembered:
        limit = book.settings.time_limit or TIME_LIMIT
        with watching(timeout=limit):
            found = answer(book)
            if out_of_time():
                fix = 'Raise "Time limit" in the settings.'
                raise LinewiseError(f"Nothing was confirmed within {format_duration(limit)}. {fix}")
        if len(_remembered) >= _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
        _remembered[key] = found
    return _remembered[key]


def _number(measure: Measure, book: Book) -> float | str:
    """The settings may ask for more precision, or accept less where more is out of reach. No method counts."""
    options = book.settings.options
    wanted = options.get("precision", _USUAL_PRECISION)
    value, relative_error = confirmed(
        book.line, measure, precision=min(wanted, _USUAL_PRECISION), seed=options.get("seed", 0)
    )
    if relative_error <= max(wanted, TOLERANCE):
        return value
    about = f"linewise: About {format_number(value)}"
    if math.isinf(relative_error):
        return f"{about}, but the simulation cannot confirm it. Press Evaluate to see why."
    fix = f'To accept that, set "Precision" to {math.ceil(relative_error * 100)}% in the settings.'
    return f"{about}, but good only to {relative_error:.1%}. {fix}"


def _bottleneck(book: Book) -> str:
    answer: Any = ask(book, "bottlenecks")
    return str(answer.primary)


LW_THROUGHPUT = _cell_function("LW_THROUGHPUT", "Good parts per hour.", partial(_number, "throughput"))
LW_BOTTLENECK = _cell_function("LW_BOTTLENECK", "The name of the bottleneck.", _bottleneck)
LW_WIP = _cell_function("LW_WIP", "Mean number of waiting parts.", partial(_number, "wip"))
LW_LEAD_TIME = _cell_function("LW_LEAD_TIME", "Mean lead time in seconds.", partial(_number, "lead_time"))
