"""From the rows of a stop log to failures: which reasons count, and which rows are one event."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from decision.estimate.stop_log import Flags, StopLog
from decision.labels import label_key
from evaluators.core.arrays import Floats, Ints
from evaluators.core.errors import Fault, InputError, refusal, shown, suggestion
from evaluators.core.units import counted

CAUSES = {
    "kept": "Kept: a failure",
    "open": "Kept: still open, so it counts for MTBF but not for MTTR",
    "merged": "Merged: overlaps or continues another failure of its station",
    "duplicate": "Dropped: repeats another row",
    "planned": "Dropped: planned stop or changeover",
    "waiting": "Dropped: starved or blocked",
    "running": "Dropped: not a stop",
    "other_reason": "Dropped: its reason is not a failure",
    "unreadable": "Dropped: cannot be read",
    "heading": "Dropped: a total, a note or a repeated header",
}
"""What can become of a row. Every row has exactly one cause."""

_PLANNED = re.compile(
    r"(?<!\bun )(?<!\bnot )(?<!\bnon )\b(planned|scheduled)\b|\bnot scheduled\b|\bpreventa?t?ive\b"
)
_STARVED = re.compile(r"starv")
_BROKEN = re.compile(r"fail|break ?down|\bbroken?\b|fault|\bjam|\berror|\brepair|\bblockage")
_ROUTINE = re.compile(
    r"^(breaks?|pm)$|\b(meal|tea|coffee|shift|rest|operator) breaks?\b|\blunch|\bmeeting|\btraining|"
    r"\bcleaning|\bchange ?over|\bset ?ups?\b|\bholiday|\bweekend|\bshift (change|end)|"
    r"\bno (production|orders?|demand|shift)\b"
)
_WAITING = re.compile(
    r"\bblock(ed|ing)?\b|\b(up|down)stream\b|\bbuffer (full|empty)\b|^(idle|waiting)$|"
    r"\b(no|wait(ing)?( for| on)?) (parts?|materials?|input|space)\b"
)
_RUNNING = re.compile(r"^(run|running|producing|working|up)$")
_MOST_SUGGESTED = 2000


@dataclass(frozen=True)
class Failures:
    """The failures of a log, sorted by station, and what became of its rows."""

    station: Ints
    repair: Floats
    """Seconds; NaN for a failure that is still open."""
    rows: dict[str, int]
    """Rows by their key in `CAUSES`."""
    distinct: Flags
    """For each row of the log, whether it is a stop that repeats no earlier row."""
    chosen: Flags
    """For each row of the log, whether it is distinct and its reason is a failure."""
    warnings: list[str]


def find_failures(
    log: StopLog, failures: Sequence[str] | None, ignore: Sequence[str], merge_within: float
) -> Failures:
    if not log.reasons and (failures or ignore):
        raise refusal(
            "failures" if failures else "ignore",
            "The log has no column of reasons that could be found.",
            "Name it with reason_column.",
        )
    warnings: list[str] = []
    kinds = _usual_kinds(log)
    repeated = _repeated(log)
    if failures is None:
        chosen = ~(kinds["planned"] | kinds["waiting"] | kinds["running"])
    else:
        chosen = _named(log, "failures", failures, warnings)
    if ignore:
        chosen &= ~_named(log, "ignore", ignore, warnings)
    chosen &= ~repeated
    for key, words in (("planned", "planned stops or changeovers"), ("waiting", "starvation or blocking")):
        if doubtful := int((chosen & kinds[key]).sum()):
            warnings.append(
                f"The reasons that you count as failures include {words} ({counted(doubtful, 'row')}). "
                "These are not failures of the station: leave them out with ignore."
            )
    station, repair = _events(log, np.flatnonzero(chosen), merge_within)
    dropped = ~chosen & ~repeated
    rows = dict.fromkeys(CAUSES, 0) | {key: int((dropped & kind).sum()) for key, kind in kinds.items()}
    rows["other_reason"] = int(dropped.sum()) - sum(rows.values())
    rows["open"] = int(np.isnan(repair).sum())
    rows["kept"] = len(repair) - rows["open"]
    rows["merged"] = int(chosen.sum()) - len(repair)
    rows["duplicate"] = int(repeated.sum())
    return Failures(
        station, repair, rows | dict(log.skipped), ~repeated & ~kinds["running"], chosen, warnings
    )


def _where(log: StopLog, texts: Sequence[Sequence[str]], test: Callable[[str], object]) -> Flags:
    """The rows in which any reason passes the test. `texts` holds each column's distinct values."""
    found = np.zeros(len(log.duration), dtype=bool)
    for column, names in zip(log.reasons, texts, strict=True):
        found |= np.array([bool(test(name)) for name in names])[column.codes]
    return found


def _usual_kinds(log: StopLog) -> dict[str, Flags]:
    """The rows whose words say that they are no failure. No row is of two kinds."""
    texts = [[re.sub(r"[\W_]+", " ", label_key(name)).strip() for name in c.names] for c in log.reasons]
    # "Cleaning unit fault" is a failure, but "Planned repair" and "Starved by a breakdown" are not.
    intact = ~_where(log, texts, _BROKEN.search)
    waiting = _where(log, texts, _STARVED.search) | (intact & _where(log, texts, _WAITING.search))
    planned = _where(log, texts, _PLANNED.search) | (intact & _where(log, texts, _ROUTINE.search))
    running = intact & _where(log, texts, _RUNNING.search)
    return {"waiting": waiting, "planned": planned & ~waiting, "running": running & ~planned & ~waiting}


def _named(log: StopLog, option: str, reasons: Sequence[str], warnings: list[str]) -> Flags:
    texts = [[label_key(name) for name in column.names] for column in log.reasons]
    found = np.zeros(len(log.duration), dtype=bool)
    missing = []
    for reason in reasons:
        pattern = re.compile(fnmatch.translate(re.sub(r"([\[?])", r"[\1]", label_key(reason))))
        rows = _where(log, texts, pattern.match)
        found |= rows
        if not rows.any():
            missing.append(
                Fault(option, f"No row has the reason {shown(reason)}.", _other_reason(log, reason))
            )
    if option == "failures" and not found.any():
        raise InputError(missing)
    warnings += map(str, missing)
    return found


def _other_reason(log: StopLog, reason: str) -> str:
    known = [name for column in log.reasons for name in column.names[1:_MOST_SUGGESTED]]
    if "*" not in reason and any(label_key(reason) in label_key(name) for name in known):
        return f"Enter {shown(f'*{reason}*')} for every reason that contains it."
    return suggestion(reason, known)


def _repeated(log: StopLog) -> Flags:
    """Rows that repeat an earlier one. With no time of day, equal rows may well be two stops."""
    keys = [
        *(column.codes for column in log.reasons),
        np.nan_to_num(log.duration, nan=-1.0),
        log.start,
        log.stations.codes,
    ]
    order = np.lexsort(keys)
    repeated = np.zeros(len(order), dtype=bool)
    repeated[order[1:]] = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
    return repeated


def reach_before(station: Ints, end: Floats) -> Floats:
    """For rows sorted by station and start, the latest end among the earlier rows of the same station."""
    reach = np.full(len(end), -np.inf)
    edges = [0, *(np.flatnonzero(np.diff(station)) + 1), len(end)]
    for first, last in pairwise(edges):
        if last - first > 1:
            reach[first + 1 : last] = np.fmax.accumulate(end[first : last - 1])
    return reach


def _events(log: StopLog, rows: Ints, merge_within: float) -> tuple[Ints, Floats]:
    """Each failure's station and repair time. Time that two rows share counts once."""
    if not len(rows):
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    longest_first = -np.nan_to_num(log.duration[rows], nan=-1.0)
    rows = rows[np.lexsort((longest_first, log.start[rows], log.stations.codes[rows]))]
    station = log.stations.codes[rows]
    start, end, duration = log.start[rows], log.end[rows], log.duration[rows]
    is_open = np.isnan(duration)
    reach = reach_before(station, np.where(is_open, start, end))
    gap = start - reach
    # Systems that cut a stop at midnight end the first row at 24:00, 23:59:59 or 23:59.
    continues = log.from_midnight[rows] & (gap <= 60)
    again = np.concatenate([[False], (start[1:] == start[:-1]) & (station[1:] == station[:-1])])
    joins = (gap < 0) | continues | (again & is_open)
    if merge_within:
        joins |= gap <= merge_within
    # Rows that name no station may be of different ones.
    joins &= station > 0
    shared = np.where(joins & (gap < 0), np.where(end <= reach, duration, -gap), 0.0)
    event = np.cumsum(~joins) - 1
    repair = np.bincount(event, np.where(is_open, 0.0, np.maximum(duration - shared, 0.0)))
    closed = np.bincount(event, ~is_open) > 0
    return station[~joins], np.where(closed, repair, np.nan)
