"""The cell functions, for Excel on Windows. They use the `fast` method, as a sheet recalculates often."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from decision.questions import question
from evaluators.core.errors import InputError, LinewiseError, refusal, shown
from evaluators.core.line import Line
from evaluators.core.result import Result
from evaluators.core.watch import watching
from evaluators.evaluation import evaluate
from workbooks.addin.reading import LiveSheet
from workbooks.book import Book
from workbooks.grid import Sheet, Source

_TIME_LIMIT = 10.0
_LONGEST_TEXT = 255
"""Older versions of Excel show #VALUE! for a longer text from a function."""

NAMES: dict[str, str] = {}
"""Each function's name, and what it gives."""


def _cell_function(name: str, doc: str, answer: Callable[[Line], float | str]) -> Callable[..., float | str]:
    def function(stations: Any, products: Any = None, settings: Any = None) -> float | str:
        try:
            with watching(timeout=_TIME_LIMIT):
                return answer(_line({"Line": stations, "Products": products, "Settings": settings}))
        except LinewiseError as error:
            faults = error.faults if isinstance(error, InputError) else (error,)
            more = f" And {len(faults) - 1} more." if len(faults) > 1 else ""
            return f"linewise: {faults[0]}"[: _LONGEST_TEXT - len(more)] + more

    NAMES[name] = doc
    function.__name__, function.__doc__ = name, doc
    return function


def _line(ranges: dict[str, Any]) -> Line:
    sheets: list[Sheet] = []
    for name, cells in ranges.items():
        if hasattr(cells, "sheet"):
            sheets.append(LiveSheet(cells.sheet, cells=cells, name=name))
        elif cells is not None:
            raise refusal(name, f"{shown(cells)} is not a range.", "Select the table with its headers.")
    return Book(Source("The range", sheets)).line


def _fast(line: Line) -> Result:
    return evaluate(line, method="fast")


def _bottleneck(line: Line) -> str:
    answer: Any = question("bottlenecks").function(line, method="fast")
    return str(answer.primary)


LW_THROUGHPUT = _cell_function("LW_THROUGHPUT", "Good parts per hour.", lambda line: _fast(line).throughput)
LW_BOTTLENECK = _cell_function("LW_BOTTLENECK", "The name of the bottleneck.", _bottleneck)
LW_WIP = _cell_function("LW_WIP", "Mean number of waiting parts.", lambda line: _fast(line).total_wip)
LW_LEAD_TIME = _cell_function(
    "LW_LEAD_TIME", "Mean lead time in seconds.", lambda line: _fast(line).lead_time
)
