"""`FlowShop`: a line as a chain of single stations with blocking, changeovers and random stops.

It only ranks sequences. Parallel machines count as one quicker machine, a network as the chain of its stations
in the order of flow, and pallets, crews and scrap hardly at all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from evaluators.core.runtime.arrays import Ints
from evaluators.core.schema.line import Line
from evaluators.plant.arrays import LineArrays
from evaluators.plant.model import PartByPartModel
from evaluators.sequencing import kernel
from evaluators.sequencing.kernel import Singles
from evaluators.sequencing.lanes import LANES
from evaluators.sequencing.lines import as_plant

_LEAST_PARTS, _MOST_PARTS = 160, 600
_FILLINGS = 3
"""The warm-up, in parts that the line holds. A shorter one favours sequences that suit empty buffers."""
_MOST_DELAYS = 2_000_000
_NANOSECONDS = 8.0
"""For one part at one station, on all paths."""
_CHUNK = 3e7
_HOT, _COLD = 0.1, 0.002
"""The first and last heat, as shares of the mean change that a move makes at the start."""


class FlowShop:
    """For sequences of `length` parts with the line's mix. A sequence lists products by their place in the line."""

    def __init__(self, line: Line, length: int, seed: int) -> None:
        model = PartByPartModel(as_plant(line))
        n, self._rng = model.arrays, np.random.default_rng(seed)
        self.faithful = bool(model.serial and n.counts.max() == 1 and np.isinf(n.max_residence).all())
        """Whether the chain is the line itself, but for details."""
        graph = n.graph
        onward = graph.reach(link for link, rework in enumerate(graph.is_rework) if not rework)
        chain = sorted(range(len(n.counts)), key=lambda station: -onward[station].bit_count())
        batches = np.array([station.batch for station in n.line.stations])
        visits = n.flows[:-1] / np.maximum(n.flows[-1], 1e-9) / batches[:, None]
        work = visits / n.by_station(1 / (n.cycles + n.servicing[:, None]))
        places, transit = (n.counts - 1) * batches + batches - 1.0, np.zeros(len(chain))
        for station, links in enumerate(graph.outputs):
            for link in [link for link in links if link < graph.buffers and not graph.is_rework[link]][:1]:
                places[station] += n.capacity[link] / graph.links[link].quantity
                transit[station] = n.min_residence[link]
        held = float(np.minimum(places + 1, 10).sum())
        rounds = math.ceil(min(max(_LEAST_PARTS, held), _MOST_PARTS) / length)
        self._run = min(math.ceil(_FILLINGS * held), _MOST_PARTS), rounds * length
        places = np.minimum(places, sum(self._run)).astype(np.int64)
        rows = 1 << int(places.max() + 2).bit_length()
        self._ring = np.zeros(rows * (len(chain) + 2) * LANES, np.float32)
        self._shop: kernel.Shop = (
            _singles(work[chain].T),
            _singles(_changeovers(n, visits)[:, :, chain]),
            np.minimum(n.counts[chain], length),
            places[chain],
            _singles(np.roll(transit[chain], 1) * (np.arange(len(chain)) > 0)),
            _singles(self._delays(n, work @ n.shares)[:, chain].ravel()),
        )
        self.cost = _NANOSECONDS * sum(self._run) * len(chain) + 20.0 * length
        """Rough nanoseconds for one move."""

    def _delays(self, n: LineArrays, mean_work: np.ndarray) -> np.ndarray:
        """By part, station and path: the time lost to stops, and to a cycle's variation."""
        rng, parts, stations = self._rng, sum(self._run), len(n.counts)
        rows = parts + min(15 * parts, _MOST_DELAYS // (stations * LANES))
        delays = np.zeros((rows, stations, LANES), np.float32)
        for machine, mtbf, mttr, scv in zip(*n.stops[:4], strict=True):
            station = n.station[machine]
            expected = min(rows * LANES * mean_work[station] / mtbf, 2.0 * rows * LANES)
            if hits := round(expected):
                mean = mttr / n.counts[station] * rows * LANES * mean_work[station] / mtbf / hits
                lengths = rng.gamma(1 / scv, mean * scv, hits) if scv else np.full(hits, mean)
                np.add.at(
                    delays[:, station],
                    (rng.integers(rows, size=hits), rng.integers(LANES, size=hits)),
                    lengths,
                )
        for station, scv in enumerate(n.cycle_scv[n.first] / n.counts):
            if scv:
                delays[:, station] += mean_work[station] * (rng.gamma(1 / scv, scv, (rows, LANES)) - 1)
        return delays

    def pace(self, sequence: Sequence[int], runs: int = 15) -> float:
        """Seconds for each part, on stops that are the same for every sequence."""
        spare = len(self._shop[5]) // (len(self._shop[3]) * LANES) - sum(self._run)
        order, firsts = np.array(sequence, dtype=np.int64), np.linspace(0, spare, runs).astype(int).tolist()
        return sum(kernel.pace(order, self._shop, first, *self._run, self._ring) for first in firsts) / runs

    def annealed(
        self, start: Sequence[int], rules: Ints, moves: int, hot: float = 1.0
    ) -> Iterator[tuple[int, ...]]:
        """The latest sequence that keeps the rules, after each short stretch of work. `start` must keep them."""
        order, kept = np.array(start, dtype=np.int64), np.array(start, dtype=np.int64)
        fixed = (rules, self._shop, self._run, self._ring)
        change = kernel.anneal(order.copy(), kept.copy(), *fixed, np.full(40, 1e-9), 1e9, self._rng)
        heats = (change or 1e-9) * np.geomspace(hot * _HOT, _COLD, moves)
        fine = change or 1e-9
        for stretch in np.array_split(heats, max(math.ceil(moves * self.cost / _CHUNK), 50)):
            kernel.anneal(order, kept, *fixed, stretch, fine, self._rng)
            # The fine settles where the chain can cross sequences that break a rule, and still comes back.
            fine = max(fine / 1.2, 3 * stretch[-1]) if (order == kept).all() else min(2 * fine, 1e9)
            yield tuple(kept.tolist())


def _singles(values: np.ndarray) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)


def _changeovers(n: LineArrays, visits: np.ndarray) -> np.ndarray:
    """By from, to and station. One entry stands for a line without any."""
    if not any(n.changeovers):
        return np.zeros((1, 1, len(n.counts)))
    between = 1 - np.eye(len(n.shares))
    tables = [
        np.array(n.changeovers[first]) * between * visits[at] / n.counts[at]
        for at, first in enumerate(n.first)
    ]
    return np.stack(tables, axis=2)
