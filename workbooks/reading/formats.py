"""What a cell's number format says about its number: a date, a time, a percentage or a unit."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from evaluators.core.units import SECONDS
from workbooks.grid import Percent, Unreadable, Value

Reading = Callable[[float], Value]

# The formats that a file names by number only (ECMA-376 part 1, 18.8.30), reduced to what matters here.
BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58), "d"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 47), "h"),
    46: "[h]",
}

_NOT_CODES = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm')
_LITERALS = re.compile(r'"([^"]*)"|\\(.)')
_EARLIEST_DATE = 30_000
"""In days. A larger number is a date (from 1982 on) of which only the time is shown."""
_OUT_OF_RANGE = Unreadable("The cell's number is too large for its date format.", "Format it as a number.")


def reading(code: str, from_1904: bool) -> Reading | None:
    """How to read the numbers in cells of this format; None where they stand as they are.

    >>> reading("[h]:mm:ss", False)(1.5), reading('0.0 "min"', False)(4.5), reading("#,##0.00 [$€-407]", False)
    (datetime.timedelta(days=1, seconds=43200), '4.5 min', None)
    """
    code = code[:255].casefold().partition(";")[0]
    bare = _NOT_CODES.sub("", code)
    if "%" in bare:
        return Percent
    if re.search(r"[dy]", bare) or ("m" in bare and not re.search(r"[hs\[]", bare)):
        epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        return lambda days: _since(epoch, days)
    if re.search(r"[hms]", bare):
        return (lambda days: _since(timedelta(), days)) if "[" in bare else _on_a_clock
    unit = "".join(quoted or escaped for quoted, escaped in _LITERALS.findall(code)).strip(" .")
    return (lambda number: f"{number!r} {unit}") if unit in SECONDS else None


def _on_a_clock(days: float) -> Value:
    """A clock's format hides whole days, so a plain number typed into such a cell shows as 0:00."""
    if days.is_integer() and 1 < days < _EARLIEST_DATE:
        problem = f"The cell holds {days:g} but is formatted as a time, so Excel counts it as days."
        return Unreadable(problem, 'Format it as a number, or enter a duration such as "4.5 min".')
    return _since(timedelta(), days)


def _since(start: datetime | timedelta, days: float) -> Value:
    try:
        # Excel keeps times to the millisecond; the rest is rounding in the day fraction.
        return start + timedelta(milliseconds=round(days * 86_400_000))
    except (OverflowError, ValueError):
        return _OUT_OF_RANGE
