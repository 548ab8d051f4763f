"""The columns that say why a station stood."""

from __future__ import annotations

from collections.abc import Sequence

from decision.estimate.reason_words import is_telling
from decision.estimate.row_kinds import reason_pattern
from workbooks.sheets.stops.columns.header import STATIONS, UNKNOWN
from workbooks.sheets.stops.columns.sample import Column
from workbooks.sheets.stops.columns.stations import follows_the_clock
from workbooks.sheets.stops.columns.timing import Timing

_MOST = 8


def reason_columns(free: Sequence[Column], timing: Timing, known: Sequence[str]) -> list[Column]:
    """`known` are the reasons that the user lists."""
    labels = [
        c for c in free if (c.is_label or c.content == "empty") and not c.is_serial and not c.header.unit
    ]
    state = [timing.state.column] if timing.state else []
    found = [column for column in labels if _is_said(column) or _is_telling(column) or column in state]
    found += [column for column in state if column not in found]
    others = [column for column in labels if column not in found and column.names]
    for pattern in map(reason_pattern, known[:20]):
        holding = [column for column in (*found, *others) if any(map(pattern.match, column.names))]
        if holding and holding[0] not in found and _may_be(holding[0]):
            found.append(holding[0])
    if not any(column.names for column in found):
        comments = [column for column in others if column.header.has("comment")]
        mute = [column for column in others if column.header.is_mute and column.content == "text"]
        if timing.start:
            mute = [column for column in mute if not follows_the_clock(column, timing.start.clocks)]
        found += comments[:1] or sorted(mute, key=lambda column: -len("".join(column.labels)))[:1]
    return sorted(found[:_MOST], key=lambda column: column.index)


def _is_said(column: Column) -> bool:
    header = column.header
    if header.has("other", "make", "shift", "time", "date", "count", "quantity", "halts", "former"):
        return False
    if header.has("reason", "state", "planned", "unplanned") or (header.has("run") and column.is_flag):
        return True
    if header.has(*STATIONS) and header.senses[-1] != "halt":
        return False
    amount = column.is_whole and header.has(UNKNOWN) and not header.has("code", "kind")
    return header.has("halt", "kind", "code") and bool(column.names) and not amount


def _is_telling(column: Column) -> bool:
    """Whether its cells are a few words that reasons have, whatever the header. Comments are no such cells."""
    names = column.names
    if column.header.has("comment", "shift") or len(names) > max(0.5 * names.total(), 12):
        return False
    telling = sum(times for name, times in names.items() if is_telling(name) and name != "pm")
    return telling > (0.25 if column.header.is_mute else 0.5) * names.total()


def _may_be(column: Column) -> bool:
    """The code 3 is also in a column of shifts, or of parts."""
    return column.content == "text" or column.header.only(UNKNOWN, "id", "halt", "name")
