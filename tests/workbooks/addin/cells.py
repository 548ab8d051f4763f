"""A cell of the imitation of Excel: what it makes of a written value, and how each system returns it."""

import re
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import Decimal

KNOWN_ERRORS = {"#NULL!": 2000, "#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029}
KNOWN_ERRORS |= {"#NUM!": 2036, "#N/A": 2042}
ERRORS = {**KNOWN_ERRORS, "#SPILL!": 2045}
CODES = {text: number - 2_146_828_288 for text, number in ERRORS.items()}
DAY_ZERO = datetime(1899, 12, 30)


class Refused(Exception):
    """Stands for pywin32's com_error and appscript's CommandError."""


class Error(str):
    """An error value, as opposed to text."""


@dataclass
class Cell:
    value: object = None
    number_format: str = "General"
    formula: str | None = None
    style: dict = field(default_factory=dict)


def typed(value):
    """What Excel makes of a written value."""
    if not isinstance(value, str):
        return Cell(float(value) if type(value) is int else value)
    if len(value) > 32_768:
        raise Refused("too long for a cell")
    if value.startswith("'"):
        return Cell(value[1:])
    if value[:1] in ("=", "@") or re.match(r"[+-]\D", value):
        return Cell(Error("#NAME?"), formula=value)
    if re.fullmatch(r"[+-]?[\d.]+%?", value):
        return Cell(float(value.rstrip("%")) / (100 if "%" in value else 1))
    if re.fullmatch(r"\d+[-/]\d+", value):
        return Cell(46_000.0, "d-mmm")
    if value in CODES:
        return Cell(Error(value))
    return Cell({"TRUE": True, "FALSE": False, "": None}.get(value.upper(), value))


def loaded(source):
    """An openpyxl cell as Excel holds it."""
    value = source.value
    if isinstance(value, time):
        value = datetime.combine(DAY_ZERO, value)
    if isinstance(value, datetime):
        value -= DAY_ZERO
    if isinstance(value, timedelta):
        value /= timedelta(days=1)
    value = Error(value) if source.data_type == "e" else float(value) if type(value) is int else value
    return Cell(value, source.number_format)


def on_windows(cell):
    if isinstance(cell.value, Error):
        return CODES[cell.value]
    if isinstance(cell.value, float) and re.search("[$€]", cell.number_format):
        return round(Decimal(cell.value), 4)
    if isinstance(cell.value, float) and re.search("d|yy", cell.number_format):
        return DAY_ZERO + timedelta(seconds=round(cell.value * 86_400))
    return cell.value


def on_macos(cell):
    if isinstance(cell.value, Error):
        return None
    if isinstance(cell.value, float) and re.search("d|yy|^h", cell.number_format):
        return DAY_ZERO + timedelta(seconds=round(cell.value * 86_400))
    return "" if cell.value is None else cell.value


def in_german(code):
    """A number format as a German Excel gives it outside a macro. Taking one swaps the separators back."""
    return "Standard" if code == "General" else code.translate(str.maketrans(",.dy", ".,TJ"))
