"""Throughput at other MTBFs and MTTRs, for thousands of draws at once.

Times are shares of the line's present time for a part. If station i's own time for a part, ρ_i, grows by x_i,
the line's becomes

    1 + Σ u_i x_i + c ln Σ π_i exp((1 − u_i) x_i / c),

and never less than any ρ_i + x_i. The logarithm is a soft maximum, in which the bottleneck shifts: c is the softness
at which the stations' times give the line's, and π_i a station's weight in it. The share u_i of its stops gets through
the buffers whoever the bottleneck is, and makes the slopes those that were measured.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from evaluators.core.model import Model
from evaluators.core.results.certainty import Breakdown, breakdowns
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.line import stations_of
from evaluators.core.schema.rows import machines_of
from evaluators.uncertain_data.draws import Draws

Slopes = Mapping[tuple[int, str], tuple[float, float]]
"""By station and stop: −∂ln(throughput) by the logarithms of the failure rate and of the repair time."""

_SOFTNESS = np.geomspace(1e-4, 1, 300)


class Response:
    def __init__(self, model: Model, throughput: float, draws: Draws, slopes: Slopes) -> None:
        self.paces = np.minimum(throughput / np.maximum(model.standalone(), 1e-100), 1.0)
        every, stations = breakdowns(model.line), len(self.paces)
        self._counts = [len(machines_of(station)) for station in stations_of(model.line)]
        cycles: dict[tuple[int, int], float] = {}
        for each in every:
            cycles[each[:2]] = cycles.get(each[:2], 1.0) + each.row.mttr / each.row.mtbf
        down = [each.row.mttr / each.row.mtbf / cycles[each[:2]] for each in every]
        lost: dict[tuple[int, str], float] = {}
        for each, share in zip(every, down, strict=True):
            lost[each.station, each.stop] = lost.get((each.station, each.stop), 0.0) + self._lost(each, share)
        felt = {
            key: min(sum(slopes[key]) / 2 / time, 2.0) for key, time in lost.items() if time and key in slopes
        }

        totals = np.exp((self.paces[:, None] - 1) / _SOFTNESS).sum(axis=0)
        self.softness = float(_SOFTNESS[min(int(np.searchsorted(totals, 1.0)), len(_SOFTNESS) - 1)])
        weights = (self.paces - self.paces.max()) / self.softness
        weights -= np.log(np.exp(weights).sum())
        for station, share in enumerate(self._mean(felt, lost, stations, 1.0)):
            # A station whose stops are hardly felt is seldom the bottleneck, whatever its load.
            weights[station] = min(weights[station], np.log(1.25 * share + 0.01))
        self.log_weights = weights - np.log(np.exp(weights).sum())
        pi = np.exp(self.log_weights)
        through = {
            key: max(share - pi[key[0]], 0.0) / max(1 - pi[key[0]], 0.25) for key, share in felt.items()
        }
        self._held = np.maximum(1 - self._mean(through, lost, stations, 0.0), 0.0)

        self._machines: dict[tuple[int, int], list[tuple[int, float]]] = {}
        self._through, self._lean = np.zeros(len(draws.stations)), np.zeros(len(draws.stations))
        for each, share in zip(every, down, strict=True):
            if (source := draws.source_of(each)) is not None:
                key, time = (each.station, each.stop), self._lost(each, share)
                self._machines.setdefault(each[:2], []).append((source, share))
                if key in felt:
                    self._through[source] += through[key] * time
                    self._lean[source] += (slopes[key][1] - slopes[key][0]) / 2 * time / lost[key]

    def _lost(self, breakdown: Breakdown, share: float) -> float:
        return float(self.paces[breakdown.station] * share / self._counts[breakdown.station])

    @staticmethod
    def _mean(
        values: Mapping[tuple[int, str], float],
        lost: Mapping[tuple[int, str], float],
        stations: int,
        default: float,
    ) -> Floats:
        """By station, weighted by the time that each kind of stop loses."""
        sums = np.zeros((2, stations))
        for key, value in values.items():
            sums[:, key[0]] += value * lost[key], lost[key]
        return np.asarray(np.divide(sums[0], sums[1], out=np.full(stations, default), where=sums[1] > 0))

    def _growth(self, more: Floats) -> Floats:
        """x, by draw and station, where each source's down time grows by the share `more`."""
        capacity = np.ones((len(more), len(self.paces)))
        for (station, _), own in self._machines.items():
            cycle = 1 + sum(share * more[:, source] for source, share in own)
            capacity[:, station] += (1 / cycle - 1) / self._counts[station]
        return np.asarray(self.paces * (1 / capacity - 1))

    def pulls(self, logs: Floats) -> Floats:
        """By draw and station: how far the logarithm of its weight as the bottleneck moves."""
        return np.asarray(self._growth(np.expm1(logs.sum(axis=1))) * self._held / self.softness)

    def ratios(self, logs: Floats) -> Floats:
        """Each draw's throughput over the present one."""
        more = np.expm1(logs.sum(axis=1))
        growth = self._growth(more)
        pulls = self.log_weights + growth * self._held / self.softness
        top = pulls.max(axis=1)
        soft = self.softness * (top + np.log(np.exp(pulls - top[:, None]).sum(axis=1)))
        # Longer stops get through a buffer more than as many more short ones do.
        lean = np.tanh(logs[:, 1] - logs[:, 0]) @ self._lean
        return np.asarray(
            1 / np.maximum(1 + more @ self._through + lean + soft, (self.paces + growth).max(axis=1))
        )
