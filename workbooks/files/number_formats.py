"""What a cell's number format says about its number: a date, a time, a percentage or a unit."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache, partial

from evaluators.core.schema.rates import rate_unit
from evaluators.core.schema.units import SECONDS
from workbooks.files.cells import Clock, Percent, Unreadable, Value

# The formats that a file names by number only (ECMA-376 part 1, 18.8.30), reduced to what matters here.
BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58), "d"),
    **dict.fromkeys((18, 20), "h:mm"),
    **dict.fromkeys((19, 21), "h:mm:ss"),
    **dict.fromkeys((32, 33), "h"),
    **dict.fromkeys((45, 47), "mm:ss"),
    46: "[h]:mm:ss",
}

_NOT_CODES = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm')
_LITERALS = re.compile(r'"([^"]*)"|\\(.)')
_CLOCK = re.compile(r"(\[h\]|h)[:.]m([:.]s)?|(\[m\]|m)[:.]s")
_EARLIEST_DATE = 30_000
"""In days. A larger number is a date (from 1982 on) of which only the time is shown."""
_OUT_OF_RANGE = Unreadable("The cell's number is too large for its date format.", "Format it as a number.")


@lru_cache(maxsize=1024)
def converter(code: str, from_1904: bool = False) -> Callable[[float], Value] | None:
    """How to read the numbers in cells of this format; None where they stand as they are.

    >>> converter("[hh]:mm")(1.5).fields, converter('0.0 "min"')(4.5), converter("0.00 [$€-407]")
    ('[h]:m', '4.5 min', None)
    """
    code = code[:255].casefold().partition(";")[0]
    bare = _NOT_CODES.sub("", code)
    if "%" in bare:
        return Percent
    if re.search(r"[dy]", bare) or ("m" in bare and not re.search(r"[hs\[]", bare)):
        epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        return lambda days: _since(epoch, days)
    if re.search(r"[hms]", bare):
        return partial(_time, fields=_fields(code), elapsed="[" in bare)
    unit = "".join(quoted or escaped for quoted, escaped in _LITERALS.findall(code)).strip(" .")
    # A comma after the last digit shows thousands, two show millions, and a letter then says which.
    scaled = re.search(r"[0#?],+(?![0#?,])", bare) or (unit == "m" and re.search("[$£€¥₹₩]", code))
    is_unit = unit in SECONDS or rate_unit(unit)
    return (lambda number: f"{number!r} {unit}") if is_unit and not scaled else None


def _fields(code: str) -> str | None:
    """The fields of a clock; None for a format that spells out its units, as in 1 h 30 min."""
    bare = _NOT_CODES.sub("", re.sub(r'\\([:.])|"([:.])"', r"\1\2", code))
    found = _CLOCK.search(re.sub(r"([hms])\1+", r"\1", bare))
    return found[0].replace(".", ":") if found else None


def _time(days: float, fields: str | None, elapsed: bool) -> Value:
    """Unless it is `elapsed`, a format hides whole days, so a plain number typed into it shows as 0:00."""
    if not elapsed and days.is_integer() and 1 < days < _EARLIEST_DATE:
        problem = f"The cell holds {days:g} but is formatted as a time, so Excel counts it as days."
        return Unreadable(problem, 'Format it as a number, or enter a duration such as "4.5 min".')
    time = _since(timedelta(), days)
    return Clock.of(time, fields) if fields and isinstance(time, timedelta) else time


def _since(start: datetime | timedelta, days: float) -> Value:
    try:
        # Excel keeps times to the millisecond; the rest is rounding in the day fraction.
        return start + timedelta(milliseconds=round(days * 86_400_000))
    except (OverflowError, ValueError):
        return _OUT_OF_RANGE
