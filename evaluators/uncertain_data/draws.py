"""The MTBFs and MTTRs that could have given the observed failures."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from evaluators.core.results.certainty import Breakdown, breakdowns
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.line import Line, station_table, stations_of
from evaluators.core.schema.rows import Group, machines_of, replaced, rows_of

DRAWS = 2000
_FARTHEST = 4.0


class Draws:
    """`logs` is by draw, then failure rate or repair time, then source: ln(true value / typed value).

    A source is one set of observed failures. A station's machines share it where their figures are alike.
    """

    def __init__(self, line: Line, seed: int) -> None:
        self._sources: dict[tuple[int, int, str], int] = {}
        self._machines = [len(machines_of(station)) for station in stations_of(line)]
        known: dict[tuple[Any, ...], int] = {}
        for station, machine, stop, row in breakdowns(line):
            if row.observed_failures:
                key = station, stop, row.mtbf, row.mttr, row.observed_failures, getattr(row, "repair_cv", 1.0)
                self._sources[station, machine, stop] = known.setdefault(key, len(known))
        self.stations = [key[0] for key in known]
        mtbf, mttr, failures, cv = np.array([key[2:] for key in known], dtype=float).T
        random = np.random.default_rng([seed, 17])
        normal = random.standard_normal((DRAWS // 2, 3, len(known)))
        self.logs = _drawn(np.concatenate([normal, -normal]), failures, cv, mttr / (mtbf + mttr))
        self.normal = random.standard_normal(DRAWS)
        """For the noise of a simulation."""

    def source_of(self, breakdown: Breakdown) -> int | None:
        """Also on a changed line. A machine that was added is like the station's last."""
        station, machine, stop, _ = breakdown
        return self._sources.get((station, min(machine, self._machines[station] - 1), stop))

    def line_at(self, line: Line, logs: Floats) -> Line:
        """The line with the figures of one draw."""
        return worsened(
            line, lambda each: (0.0, 0.0) if (at := self.source_of(each)) is None else tuple(logs[:, at])
        )


def has_observations(line: Line) -> bool:
    return any(each.row.observed_failures for each in breakdowns(line))


def _drawn(normal: Floats, failures: Floats, cv: Floats, down: Floats) -> Floats:
    """The logarithms of a Poisson count and of a mean are near normal, and their skews cancel in the down time.

    Few repairs seldom show their tail. So the CV leans upwards by one more repair, and longer repairs get more room
    than shorter ones, most where one source holds the variance. `benchmarks/data_intervals.py` counts the coverage.
    """
    scv = (failures * cv**2 + np.minimum(2 * cv, 1.5) ** 2) / (failures + 1)
    variance = down**2 * (1 + scv) / failures
    unseen = 1.8 * np.minimum(cv, 2) / np.sqrt(failures) * np.sqrt(variance / variance.sum())
    logs = normal[:, :2] * np.sqrt(np.array([np.ones(len(scv)), scv]) / failures)
    logs[:, 1] *= 1 + unseen * (logs[:, 1] > 0)
    # A larger CV acts on a buffer as fewer and longer stops do. A sample that missed long repairs understates both.
    clumping = (
        scv
        * np.sqrt(2 * np.maximum(scv, 1) / (1 + scv) / failures)
        * (normal[:, 1] + normal[:, 2])
        / np.sqrt(2)
    )
    logs += np.tanh(clumping)[:, None] * [[-1.0], [1.0]]
    return np.clip(logs, -_FARTHEST, _FARTHEST)


def worsened(line: Line, logs_of: Callable[[Breakdown], tuple[float, ...]]) -> Line:
    """The line with each breakdown's rate and length multiplied by e to these powers."""

    def scaled(each: Breakdown) -> Any:
        row = each.row
        if not (row.mtbf and row.mttr):
            return row
        rate, length = np.exp(logs_of(each)).tolist()
        return replaced(row, mtbf=row.mtbf / rate, mttr=row.mttr * length)

    stations = []
    for place, station in enumerate(stations_of(line)):
        machines = []
        for number, machine in enumerate(machines_of(station)):
            stops = tuple(
                [scaled(Breakdown(place, number, stop.name, stop)) for stop in rows_of(machine, "stops")]
            )
            own = scaled(Breakdown(place, number, "", machine))
            machines.append(replaced(own, stops=stops) if stops else own)
        stations.append(
            replaced(station, machines=tuple(machines)) if isinstance(station, Group) else machines[0]
        )
    return replaced(line, **{station_table(line): tuple(stations)})
