"""What goes into a sheet's cell, and how its number is shown."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from evaluators.core.results.rendering import decimals_for
from evaluators.core.results.report import Style
from evaluators.core.schema.params import plain


@dataclass(frozen=True)
class Formula:
    """A formula of ours, in English, with its value. No text, whatever it starts with, ever becomes one."""

    text: str
    value: str | float | None
    number_format: str = "General"
    """For a cell elsewhere that links to it."""


CellValue = str | float | Formula | None

_LONGEST_TEXT = 32_767


def stored(value: Any) -> CellValue:
    """A value that Excel can hold. What is not a finite number gets a word, as a blank would hide it.

    >>> [stored(value) for value in (2.5, True, math.nan, -math.inf, "", "007")]
    [2.5, 'yes', 'undefined', '-infinite', None, '007']
    """
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if value is None or type(value) is int or isinstance(value, Formula):
        return value
    if isinstance(value, str):
        text = value if value.isascii() else value.encode(errors="replace").decode()
        return (text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…") or None
    if isinstance(value, bool):
        return "yes" if value else "no"
    if hasattr(value, "tolist"):
        return stored(value.tolist())
    value = plain(value)
    return int(value) if isinstance(value, int) else stored(str(value))


def number_format(style: Style, values: Iterable[Any]) -> str:
    """One Excel format for a column, so that its decimal points line up.

    >>> number_format("number", [44.5312, 3.2]), number_format("number", [1, 2]), number_format("percent", [0.5])
    ('#,##0.00', '#,##0', '0.0%')
    """
    sizes = [abs(number) for number in map(stored, values) if isinstance(number, int | float) and number]
    if style == "text":
        return "General"
    if style == "percent":
        return "0.00%" if sizes and max(sizes) < 0.01 else "0.0%"
    if style == "integer" or all(size == round(size) for size in sizes):
        return "#,##0"
    if style == "money":
        return "#,##0" if min(sizes) >= 100 else "#,##0.00"
    decimals = decimals_for(sizes)
    return "#,##0" + ("." + "0" * decimals if decimals else "")
