"""From what a cell holds to what a key's parser takes."""

from __future__ import annotations

import json
import re
from datetime import datetime, timedelta
from typing import Any

from evaluators.core.errors import BadValue, shown
from evaluators.core.schema.params import Param
from evaluators.core.schema.rates import rate_unit
from evaluators.core.schema.units import SECONDS, parse_duration, parse_number, tidy
from workbooks.files.cells import Clock, Percent, Unreadable, Value
from workbooks.tables.clocks import HOURS_FIRST, MINUTES_FIRST, THREE_FIELDS, clock_in, clock_seconds
from workbooks.tables.header_units import SCALES
from workbooks.tables.notation import Notation

_USUAL = Notation()
NUMERIC = ("duration", "number", "fraction", "integer", "capacity")
_NO_NUMBER = re.compile(r"[-–—−_=]+|n/?a|n\.a\.", re.IGNORECASE)
_WITH_WORD = re.compile(r"([+-]?\d[\d.,' ]*?) ?(k|pcs?\.?|parts?|pieces?|units?|places?|ea)", re.IGNORECASE)
_NUMBER = re.compile(r"[+\-−]?[\d.,][\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)
_MONEY = re.compile(r"(-?) ?([$£€¥₹₩]) ?(.+)|(.+?) ?[$£€¥₹₩]")


def is_blank(value: Value, param: Param | None = None) -> bool:
    """Whether a cell is empty. Where a number is due, a dash or "n/a" counts as empty."""
    if not isinstance(value, str):
        return value is None
    text = tidy(value)
    return not text or (param is not None and param.kind in NUMERIC and bool(_NO_NUMBER.fullmatch(text)))


def text_of(value: Value) -> str:
    """A header or a name as text; empty for a cell that holds neither."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return tidy(value) if isinstance(value, str) else ""


def as_typed(value: Value) -> str:
    """A cell's value as a message quotes it.

    >>> as_typed("-5"), as_typed("five"), as_typed(Percent(1.2)), as_typed(timedelta(seconds=90))
    ('-5', '"five"', '120%', '0:01:30')
    """
    if isinstance(value, Percent):
        return f"{value * 100:.10g}%"
    if isinstance(value, str) and len(value) < 30 and _NUMBER.fullmatch(tidy(value)):
        return tidy(value)
    return shown(value)


def converted(value: Value, param: Param, unit: str | None = None, notation: Notation = _USUAL) -> Any:
    """What `param.parse` takes for a filled cell under a header with this unit. Durations become seconds."""
    if isinstance(value, Unreadable):
        raise BadValue(value.problem, value.fix)
    if isinstance(value, str) and (param.custom or param.kind == "names") and value.startswith(("[", "{")):
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            return value
    if param.kind not in NUMERIC:
        if isinstance(value, datetime | timedelta) and not param.custom:
            raise BadValue(
                f"Excel has turned this into the date or time {value}.",
                "Format the cell as text, or start with an apostrophe, and type it again.",
            )
        return text_of(value) if isinstance(value, float) and param.kind == "names" else value
    if isinstance(value, datetime):
        raise BadValue(
            f"Excel has turned this into the date {value:%Y-%m-%d}.",
            "Format the cell as a number, and type it again.",
        )
    if isinstance(value, str):
        if param.kind == "number" and _MONEY.fullmatch(tidy(value[:40])) and not notation.thousands:
            notation = Notation("")  # Prices seldom have three decimals.
        value = notation.plain(tidy(value))
    if param.kind == "duration":
        return _seconds(value, param, unit)
    if isinstance(value, Clock) and param.custom:  # An option in hours
        return timedelta(seconds=clock_seconds(value, HOURS_FIRST))
    if isinstance(value, str) and param.kind == "number" and len(value) < 40:
        value = _without_currency(value)
    if (
        isinstance(value, str)
        and len(value) < 40
        and param.kind != "fraction"
        and (found := _WITH_WORD.fullmatch(value))
    ):
        value = parse_number(found[1]) * 1000 if found[2] in "kK" else found[1]
    return _scaled(value, param, unit) if unit and is_plain_number(value) else value


def is_plain_number(value: Any) -> bool:
    return type(value) is float or (
        isinstance(value, str) and len(value) < 100 and bool(_NUMBER.fullmatch(value))
    )


def _seconds(value: Any, param: Param, unit: str | None) -> Any:
    if isinstance(value, Percent):
        raise BadValue(f"{as_typed(value)} is not a duration.", param.fix)
    if (clock := clock_in(value)) is not None:
        if param.per_product and param.unit == "s" and SECONDS.get(unit or "") == 1:
            unit = MINUTES_FIRST  # LibreOffice shows a typed 1:30 as 01:30:00, which is no cycle in seconds.
        elif unit == THREE_FIELDS and isinstance(value, str):
            unit = None  # Of three fields, stopwatches leave out the first and spreadsheets the last.
        return clock_seconds(clock, unit)
    if param.custom and isinstance(value, str) and not is_plain_number(value):
        return value
    return parse_duration(value, unit if unit in SECONDS else None)


def _without_currency(text: str) -> str:
    """
    >>> _without_currency("$40000"), _without_currency("12,50 €")
    ('40000', '12,50')
    """
    found = _MONEY.fullmatch(text)
    return text if found is None else found[4] or found[1] + found[3]


def _scaled(value: Any, param: Param, unit: str) -> float:
    number = parse_number(value)
    if param.rate and (rate := rate_unit(unit)):
        return number * rate.hourly
    if unit != "%" and unit in SCALES:
        return round(number * SCALES[unit], 12)
    if unit != "%":
        per, typed_per = SECONDS[param.unit.partition("/")[2]], SECONDS[unit]
        return number if per == typed_per else number * per / typed_per
    if 0 < number <= 1 and (param.better == "higher" or param.above == 0):
        # A value that is good when high, such as an availability, is seldom 1% or less.
        raise BadValue(
            f"{as_typed(value)} can be read two ways under a header in percent.",
            f'Enter "{number * 100:.10g}%" or "{number:.10g}%".',
        )
    return number / 100
