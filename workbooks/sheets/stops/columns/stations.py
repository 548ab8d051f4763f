"""How well each column suits the stations."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from decision.core.labels import label_key
from decision.estimate.problem import DAY, HOUR, ROUNDING
from decision.estimate.reason_words import is_telling
from decision.estimate.working_time.spells import reach_before
from evaluators.core.runtime.arrays import Floats, Ints
from workbooks.sheets.stops.columns.header import STATIONS, UNKNOWN
from workbooks.sheets.stops.columns.sample import Column, Sample
from workbooks.sheets.stops.columns.timing import Timing

_BY_HEADER = dict(zip(STATIONS, (5.1, 5.05, 5.0, 3.5, 2.5), strict=True))
_NUMBERED = re.compile(r"[^\W\d]{1,12}[ _#.-]?\d{1,4}[a-z]?")
_EQUIPMENT = re.compile(
    r"\b(line|cell|station|machine|robot|cnc|press|lathe|mill|oven|furnace|saw|drill|conveyor|weld|paint|pack|"
    r"assembl|fill|capper|label|pallet|mixer|extrud|dryer|cutter|grind|wash|wrapper)\w*( ?\w{1,3})?$"
)


def station_scores(sample: Sample, free: Sequence[Column], known: Collection[str]) -> dict[Column, float]:
    """The columns that may name stations, the likeliest first. `known` are the stations of the line."""
    keys = {*map(label_key, known)}
    scores = {column: _by_header(column) + _by_cells(column, keys) for column in free if _is_name(column)}
    for column in [column for column, score in scores.items() if score > 0]:
        finer = [other for other in scores if scores[other] > 0.5 and is_within(other, column)]
        if any(len(other.names) > len(column.names) for other in finer):
            # A model or a maker is shared by machines. Past the sample, a sorted log may name more stations.
            doubts = 1.0 * (0 < _by_header(column) <= 2) + 1.6 * (len(column.names) == 1 and sample.whole)
            scores[column] = -0.5 if column.header.has("make") else max(scores[column] - doubts, 0.02)
    return dict(sorted(((c, s) for c, s in scores.items() if s > -1), key=lambda pair: -pair[1]))


def is_within(fine: Column, coarse: Column) -> bool:
    """Whether rows that agree in the first column agree in the second."""
    rows = fine.filled & coarse.filled
    return len({*zip(fine.codes[rows], coarse.codes[rows], strict=True)}) == len({*fine.codes[rows]})


def is_said(column: Column) -> bool:
    """Whether its header speaks of stations."""
    return _by_header(column) > 0


def _is_name(column: Column) -> bool:
    return column.is_label or (is_said(column) and column.content in ("empty", "number", "length"))


def _by_header(column: Column) -> float:
    header = column.header
    if header.has(
        "reason", "state", "other", "shift", "time", "date", "duration", "measure", "count", "halts"
    ):
        return -6.0
    if not header.has(*STATIONS):
        return 0.0 if header.is_mute or header.only("id", "code", "name", UNKNOWN) else -6.0
    if header.has("run") or (header.senses[-1] == "halt" and not header.has("place")):
        return -6.0
    score = max(_BY_HEADER.get(sense, 0.0) for sense in header.senses)
    # "Machine model" and "Model of machine" are about the machine. "Affected machine" is the machine.
    first = min(at for at, sense in enumerate(header.senses) if sense in STATIONS)
    about = UNKNOWN in header.senses[first:] or header.has("kind", "make")
    if about or (header.has(UNKNOWN) and len(header.words) > len(header.senses)):
        return min(score, 2.0) - 0.5 * (score < 5)
    return score + 0.02 * header.has("name") - 1.1 * header.has(UNKNOWN) - 0.01 * header.has("comment")


def _by_cells(column: Column, known: Collection[str]) -> float:
    names, count, said = column.names, column.names.total(), is_said(column)
    if not count:
        return -3.0

    def share(test: Callable[[str], object]) -> float:
        return sum(times for name, times in names.items() if test(name)) / count

    score = 5.0 * (share(known.__contains__) >= 0.5) - 1.5 * (count < len(column.cells) / 2)
    if said:
        return (
            score
            - 3.0 * (share(is_telling) > 0.5)
            - 2.0 * (len(names) == count > 30) * (column.content == "text")
        )
    if column.is_flag or column.is_serial or len(names) > max(0.7 * count, 5):
        return score - 3.0
    if column.is_whole:
        return score - 0.5 * (len(names) > 20)
    score += 1.0 + 1.5 * (share(_EQUIPMENT.search) >= 0.5 or share(_NUMBERED.fullmatch) >= 0.8)
    return score - 3.0 * (share(is_telling) > 0.15) - 1.5 * (share(lambda name: name.count(" ") > 2) > 0.3)


def timing_score(column: Column, timing: Timing) -> float:
    """What the times of the stops add: a station is not down twice at once, and does not change with the hour."""
    if timing.start is None or timing.of_periods:
        return 0.0
    if not is_said(column) and follows_the_clock(column, timing.start.clocks):
        return -3.0
    start = timing.start.seconds
    rows = np.flatnonzero(~np.isnan(start + timing.seconds))
    if timing.state or len(rows) < 4:
        return 0.0
    start, end, codes = start[rows], (start + timing.seconds)[rows], column.codes[rows]
    by_chance = _overlaps(np.zeros_like(codes), start, end) * float(
        ((np.bincount(codes) / len(rows)) ** 2).sum()
    )
    if by_chance < 1.5 or _overlaps(codes, start, end) > 0.1 * by_chance:
        return 0.0
    # The reasons of one station never overlap either, but there are more of them.
    return 1.0 if is_said(column) else 1.5 + 4.0 / len(column.names)


def _overlaps(groups: Ints, start: Floats, end: Floats) -> int:
    order = np.lexsort((start, groups))
    return int((start[order] < reach_before(groups[order], end[order]) - ROUNDING).sum())


def follows_the_clock(column: Column, clocks: Floats) -> bool:
    """Whether the hour of the day tells the cell, as it tells the shift."""
    rows = np.flatnonzero(~np.isnan(clocks) & column.filled)
    codes = column.codes[rows[np.argsort(clocks[rows] % DAY, kind="stable")]]
    changes = np.count_nonzero(np.diff(codes))
    spread = len(rows) > 7 and np.ptp(clocks[rows]) > 8 * HOUR
    return bool(spread and 1 < len(column.names) <= 4 and changes <= len(column.names) + 0.05 * len(rows))


def line_column(station: Column, free: Sequence[Column]) -> Column | None:
    """The column of lines, where two of them have a station of the same name."""
    if station.header.has("id", "code", "area") or not is_said(station):
        return None
    lines = (
        column for column in free if column.header.has("area") and column.header.only("area", "id", "name")
    )
    return next((c for c in lines if c.is_label and c.filled.all() and not is_within(station, c)), None)
