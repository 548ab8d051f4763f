"""How logs spell an empty cell, a yes, a row that is no stop, and some times that no other sheet has."""

from __future__ import annotations

import re
from collections.abc import Sequence

from workbooks.files.cells import Value, filled
from workbooks.tables.header_row import is_rule
from workbooks.tables.names import is_total
from workbooks.tables.values import text_of

NOTHING = frozenset(
    ("", "-", "--", "–", "—", "?", "n/a", "na", "null", "none", "nan", "nat", "(blank)", "\\n")
)
STILL_OPEN = NOTHING | {"open", "ongoing", "active", "running", "in progress"}
YES = frozenset(("yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "sim", "wahr"))
NO = frozenset(("no", "n", "false", "0", "nein", "non", "não", "falsch"))

_DAYS_AND_CLOCK = re.compile(r"(\d{1,5})(?: days?,? |\.)(\d\d?):(\d\d):(\d\d(?:\.\d+)?)", re.ASCII)
_ISO = re.compile(r"P(\d+D)?T((?:[\d.]+[HMS]){1,3})", re.ASCII)
_NO_COLON = re.compile(r"([01]?\d|2[0-4])(?:[.,h]?([0-5]\d)|h)", re.ASCII)


def is_empty(value: Value, words: frozenset[str] = NOTHING) -> bool:
    return value is None or (isinstance(value, str) and len(value) < 20 and value.strip().casefold() in words)


def is_heading(cells: Sequence[Value], header: Sequence[Value]) -> bool:
    """Whether a row is a total, a note or the header again."""
    first = cells[0] or next(filter(filled, cells), None)
    if not isinstance(first, str):
        return False
    if not first[:1].isalnum() and is_rule(cells):
        return True
    if is_total(first) or (first in header[:3] and [*filter(filled, cells)] == [*filter(filled, header)]):
        return True
    if first.endswith((" Total", " total", " Subtotal")) and None in cells:  # As in a pivot table
        return True
    # A row of one cell is a note, unless it may be a stop that lacks the rest.
    return len(cells) - cells.count(None) < 2 and not (first[0].isalnum() and len(first.split()) < 3)


def spelt_duration(value: Value) -> Value:
    """A duration as pandas, .NET or ISO 8601 write it, in the usual units.

    >>> [spelt_duration(text) for text in ("0 days 00:05:00", "PT1H5M", "1h05", "5")]
    ['0 d 00 h 05 min 00 s', '1H5M', '1h05 min', '5']
    """
    if not isinstance(value, str) or len(value) > 40:
        return value
    if found := _DAYS_AND_CLOCK.fullmatch(value):
        return "{} d {} h {} min {} s".format(*found.groups())
    if found := _ISO.fullmatch(value):
        return (found[1] or "") + found[2]
    return f"{value} min" if re.fullmatch(r"\d+ ?h ?[0-5]\d", value) else value


def clock_without_colon(value: Value) -> Value:
    """A time of day as it is written by hand. Any other cell stays as it is.

    >>> [clock_without_colon(cell) for cell in ("0715", 715.0, "7.15", "7h15", "7h", "7:15")]
    ['07:15', '7:15', '7:15', '7:15', '7:00', '7:15']
    """
    found = _NO_COLON.fullmatch(text_of(value).replace(" ", ""))
    return f"{found[1]}:{found[2] or '00'}" if found else value
