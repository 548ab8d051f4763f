"""The constraints of a linear programme, and its solution by SciPy's `milp`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Lock
from typing import Any

import numpy as np

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.watch import time_left

_LARGE, _NODES = 500, 1000
_OUTPUT = Lock()


@contextmanager
def _to_standard_error() -> Iterator[None]:
    """The HiGHS of SciPy 1.17 prints a line of its own when it repairs a solution, which would spoil `--json`."""
    with ExitStack() as undo:
        with suppress(OSError):  # A program without a console has neither stream.
            kept = os.dup(1)
            undo.callback(os.close, kept)
            undo.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
        yield


class Rows:
    """Sparse constraints, added a block at a time. No column is negative."""

    def __init__(self) -> None:
        self._blocks: list[tuple[Any, ...]] = []

    def add(self, columns: Any, weights: Any, low: Any, high: Any) -> None:
        columns, weights = np.broadcast_arrays(columns, weights)
        self._blocks.append((columns, weights, *(np.broadcast_to(end, len(columns)) for end in (low, high))))

    def keep_mixes(
        self, parts: Ints, volume: Ints, may: Any, mixes: Floats, radius: float, room: float
    ) -> None:
        """Hold each line that has a mix within `radius` of it.

        A line with little work also gets `room` parts, or it could not take up what another must shed.
        """
        cells = np.nonzero(may & mixes.any(axis=1, keepdims=True))
        pairs, share = np.column_stack([parts[cells], volume[cells[0]]]), mixes[cells]
        self.add(pairs, np.column_stack([np.ones(len(share)), -share - radius]), -math.inf, room)
        self.add(pairs, np.column_stack([np.ones(len(share)), -share + radius]), -room, math.inf)

    def minimum(self, costs: Floats, most: Floats) -> Floats:
        """Making nothing is always allowed, and is the answer if the solver gives up."""
        found = self._solved(costs, most).x
        return np.zeros(len(costs)) if found is None else np.asarray(found)

    def whole_minimum(self, costs: Floats, most: Floats, whole: Ints) -> tuple[Floats | None, float]:
        """With whole numbers in some columns. Also the share of its cost by which it may miss the least.

        A large programme keeps only the whole columns that its relaxation uses. That takes a second, and not a minute.
        """
        options = {"mip_rel_gap": 1e-7, "node_limit": _NODES, "time_limit": max(time_left() / 2, 0.2)}
        bound = None
        if len(costs) > _LARGE:
            relaxed, most = self.minimum(costs, most), most.copy()
            most[whole[relaxed[whole] < 1e-9]], bound = 0.0, float(costs @ relaxed)
            options |= {"mip_rel_gap": 1e-3, "node_limit": _NODES * _LARGE // len(costs) + 1}
        with _OUTPUT, _to_standard_error():
            found = self._solved(
                costs, most, integrality=np.isin(np.arange(len(costs)), whole), options=options
            )
        if found.x is None:
            return None, 1.0
        return np.asarray(found.x), float(found.mip_gap if bound is None else 1 - bound / (found.fun or 1.0))

    def _solved(self, costs: Floats, most: Floats, **more: Any) -> Any:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        columns, weights, low, high = (
            np.concatenate([block[k].ravel() for block in self._blocks]) for k in range(4)
        )
        widths = [np.full(len(block[0]), block[0].shape[1]) for block in self._blocks]
        starts = np.cumsum(np.concatenate([[0], *widths])).astype(np.int32)
        matrix = csr_array((weights, columns.astype(np.int32), starts), shape=(len(low), len(costs)))
        return milp(costs, constraints=LinearConstraint(matrix, low, high), bounds=Bounds(0.0, most), **more)
