"""A station's failures split into kinds, by reason or by length.

One MTBF and one MTTR pool short jams, which a buffer absorbs, with long breakdowns, which it does not.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from decision.core.labels import label_key
from decision.estimate.failures import Failures
from decision.estimate.problem import Labels, StopLog
from decision.estimate.reliability import FEW_FAILURES, Reliability, reliability
from evaluators.core import limits
from evaluators.core.errors import refusal, shown, suggestion
from evaluators.core.runtime.arrays import Ints
from evaluators.core.schema.units import format_number

BY_REASON = "reason"
Split = str | tuple[float, ...]
"""`BY_REASON`, the header of a column of reasons, or the lengths in seconds at which to cut."""
MOST_KINDS = min(20, limits.STOP_TYPES)
_NO_REASON, _REST = "No reason", "Other reasons"


@dataclass(frozen=True)
class StopType:
    """Times are in seconds. What the failures cannot tell is None."""

    station: str
    stop: str
    failures: int
    lost_time: float
    mtbf: float | None
    mttr: float | None
    repair_cv: float | None
    """Only from `FEW_FAILURES` on."""


def stop_types_of(
    log: StopLog, found: Failures, stations: Sequence[Reliability], split: Split
) -> list[StopType]:
    """In the order of `stations`, and within each the kind that loses most time first."""
    kinds = _by_reason(log, found, split) if isinstance(split, str) else _by_length(log, found, split)
    edges = np.searchsorted(found.station, np.arange(len(log.stations.names) + 1))
    codes = {name: code for code, name in enumerate(log.stations.names) if code}
    return [
        kind
        for row in stations
        if (code := codes.get(row.station))
        for kind in _of_station(row, found, kinds, slice(edges[code], edges[code + 1]))
    ]


def _of_station(whole: Reliability, found: Failures, kinds: Labels, rows: slice) -> Iterator[StopType]:
    repair, count = found.repair[rows], found.count[rows]
    codes, own = np.unique(kinds.codes[rows], return_inverse=True)
    order = np.argsort(-np.bincount(own, np.nan_to_num(repair)), kind="stable")
    groups = [(kinds.names[codes[at]] or _NO_REASON, own == at) for at in order[:MOST_KINDS]]
    if len(order) > MOST_KINDS:
        groups[-1] = _REST, np.isin(own, order[MOST_KINDS - 1 :])
    for name, its in groups:
        kind = reliability(name, repair[its], whole.running_time, count[its])
        cv = kind.repair_cv if kind.failures >= FEW_FAILURES else None
        if kind.failures:  # A kind whose stops are all still open gets the station's MTTR.
            mttr = whole.mttr if kind.mttr is None else kind.mttr
            yield StopType(whole.station, name, kind.failures, kind.lost_time, kind.mtbf, mttr, cv)


def _by_reason(log: StopLog, found: Failures, header: str) -> Labels:
    columns = [column for column in log.reasons if label_key(column.header) == label_key(header)]
    if not columns and label_key(header) != BY_REASON:
        fix = suggestion(header, [BY_REASON, *(column.header for column in log.reasons)])
        problem = f"{shown(header)} is neither a length of time nor a column of reasons."
        raise refusal("stop_types", problem, f'{fix} Or give a length such as "5 min".')
    if not log.reasons:
        fix = 'Name it with reason_column, or split at a length such as "5 min".'
        raise refusal("stop_types", "The log has no column of reasons that could be found.", fix)

    def detail(column: Labels) -> tuple[int, int]:
        """Free text has many values, but few that come back."""
        counts = np.bincount(column.codes[found.row], found.count)[1:]
        return int((counts > 1).sum()), int((counts > 0).sum())

    column = max(columns or log.reasons, key=detail)
    return Labels(column.names, column.codes[found.row])


def _by_length(log: StopLog, found: Failures, cuts: Sequence[float]) -> Labels:
    if (found.count > 1).any():
        problem = "The log's rows each sum several stops, so it does not tell how long each took."
        raise refusal("stop_types", problem, f'Split by "{BY_REASON}".')
    spelt = [
        f"{format_number(cut / 60, 6)} min" if cut >= 60 else f"{format_number(cut, 6)} s" for cut in cuts
    ]
    names = [
        f"Under {spelt[0]}",
        *(f"{low} to {high}" for low, high in pairwise(spelt)),
        f"{spelt[-1]} or more",
    ]
    # A stop that is still open counts as a long one.
    codes: Ints = np.searchsorted(cuts, found.repair, side="right")
    return Labels(names, codes)
