"""The arguments of `estimate`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from decision.core.registry import Question
from decision.core.shifts import Shift
from decision.estimate.answer import Estimates
from decision.estimate.problem import DATE_ORDERS, Layout, LogSource
from decision.estimate.report import answer_of
from decision.estimate.solver import analyse_log
from decision.estimate.stop_types import MOST_KINDS, Split
from decision.estimate.updated_line import machines_by_name
from evaluators.core.errors import BadValue, shown
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, parse_name, split_list
from evaluators.core.schema.units import parse_duration
from evaluators.registry import model_of

_SPAN = Param("Time", "duration", "A length of time.", low=0, high=1e13, hint='Enter it as in "120 h".')
_ROLES = {
    "station": "names the station",
    "start": "says when a stop began",
    "end": "says when a stop ended",
    "duration": "says how long a stop took",
    "date": "holds the dates",
    "count": "says how many stops a row sums",
    "state": "holds the state that lasts until the station's next row",
}


def _words(value: Any, products: Sequence[str]) -> tuple[str, ...]:
    if isinstance(value, str):
        items: Iterable[Any] = split_list(value)
    elif isinstance(value, set | frozenset):
        items = sorted(value, key=str)
    else:
        items = value if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
    words = tuple(parse_name(item) for item in items)
    if not words:
        raise BadValue("It lists nothing.", 'List them as in "Jam, Tool broken", or leave the option out.')
    return words


def _time(value: Any, products: Sequence[str] = ()) -> float:
    # Typed text must carry its unit: "7432" is seldom meant as seconds.
    seconds: float = _SPAN.parse_one(parse_duration(value, None) if isinstance(value, str) else value)
    return seconds


def _running_time(value: Any, products: Sequence[str]) -> float | dict[str, float]:
    if hasattr(value, "items"):
        return {parse_name(name): _positive(time) for name, time in value.items()}
    return _positive(value)


def _positive(value: Any) -> float:
    seconds = _time(value)
    if seconds < 1e-3:
        raise BadValue(f"{shown(value)} is no time at all.", _SPAN.hint)
    return seconds


def _split(value: Any, products: Sequence[str]) -> Split:
    if isinstance(value, str) and not value.strip().lstrip("+-.")[:1].isdigit():
        return parse_name(value)
    # A comma between digits is a decimal one, as in "2,5 min".
    items = re.split(r";|(?<!\d),|,(?!\d)", value) if isinstance(value, str) else value
    cuts = {*map(_positive, items if isinstance(items, list | tuple) else [items])}
    if not 0 < len(cuts) < MOST_KINDS:
        raise BadValue(f"It lists {len(cuts)} lengths.", f"List from 1 to {MOST_KINDS - 1}.")
    return tuple(sorted(cuts))


def _column(role: str) -> Param:
    doc = f'The header or letter of the column that {_ROLES[role]}, where that is in doubt; or "none".'
    return Param(f"{role.capitalize()} column", "text", doc)


_OPTIONS = {
    "failures": Param(
        "Failures",
        "text",
        "The reasons that are failures; * stands for any text. By default, all but planned stops, "
        "starvation and blocking.",
        custom=_words,
    ),
    "ignore": Param(
        "Ignore", "text", "Reasons that are never failures; * stands for any text.", custom=_words
    ),
    "running_states": Param(
        "Running states",
        "text",
        "In a log of all states, those in which a station runs. By default they are told from the log.",
        custom=_words,
    ),
    "running_time": Param(
        "Running time",
        "duration",
        'How long the stations ran while the log was kept, without their stops, as in "120 h". '
        "By default it comes from the Calendar sheet, or else from the log.",
        unit="h",
        custom=_running_time,
    ),
    "merge_within": Param(
        "Merge within",
        "duration",
        "A failure that starts this soon after the last one of its station continues it.",
        unit="min",
        custom=_time,
    ),
    "stop_types": Param(
        "Stop types",
        "text",
        'Splits each station\'s failures into kinds: "reason", the header of a column of reasons, or lengths '
        'such as "5 min".',
        custom=_split,
    ),
    **{f"{role}_column": _column(role) for role in _ROLES},
    "reason_column": Param(
        "Reason column", "text", "The headers of the reason columns, if they are unusual.", custom=_words
    ),
    "date_order": Param(
        "Date order", "choice", "How to read a date such as 03/04/2026.", choices=DATE_ORDERS
    ),
    "duration_unit": Param(
        "Duration unit",
        "choice",
        "The unit of durations whose cell and header give none.",
        choices=("ms", "s", "min", "h", "d"),
    ),
    "skip_bad_rows": Param(
        "Skip bad rows", "flag", "Drop and count the rows that cannot be read, instead of refusing the log."
    ),
}


def estimate_log(
    log: LogSource, *, line: Line | None = None, shifts: Sequence[Shift] | None = None, **options: Any
) -> Estimates:
    """The work of `linewise.estimate`, which opens the log and describes the options."""
    given = QUESTION.parsed({key: value for key, value in options.items() if value is not None})
    if line is not None:
        model_of(line)
    layout = Layout(**{key.name: given.pop(key.name) for key in fields(Layout) if key.name in given})
    line = log.line() if line is None else line
    reasons = [reason for key in ("failures", "ignore", "running_states") for reason in given.get(key, ())]
    stations = [*machines_by_name(line)] if line else []
    stops = log.read(replace(layout, known_stations=stations, known_reasons=reasons))
    return answer_of(stops, analyse_log(stops, line, shifts or (), **given))


QUESTION = Question(
    "estimate",
    "Estimate",
    "MTBF, MTTR and repair variability from a log of stops.",
    estimate_log,
    _OPTIONS,
    sheets=("log", "shifts"),
    takes_line=False,
)
