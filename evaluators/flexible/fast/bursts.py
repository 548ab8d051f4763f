"""What the aggregation of a long line misses: starvation and blocking come in bursts.

It is measured on a stand-in line with one product, whose buffers refuse a part at each total content as
often as the real ones. That line is solved once by aggregation and once by overlapping chains of three
machines (after Brandwajn and Jow, 1988), in which a neighbour's idleness depends on the content.
"""

from __future__ import annotations

import math

import numpy as np

from evaluators.core.markov.elimination import band_distribution
from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.kernel import hot_kernel, kernel
from evaluators.flexible.fast.levels import X, Y

_MOST_LEVELS = 24
"""A deeper buffer is sampled at this many levels, and the correction shrinks in proportion."""
_SWEEPS = 4
_FLOOR = 1e-9


@kernel
def correction(rates: Floats, places: Ints, tables: Floats, f: Floats, g: Floats, pile_up: float) -> float:
    """The factor on the aggregated throughput. `f` and `g` are each machine's chances of a part and of room."""
    machines = len(rates)
    r, tops = np.empty(machines), np.empty(machines - 1, dtype=np.int64)
    room, odds = np.zeros((machines - 1, _MOST_LEVELS + 1)), np.ones((machines - 1, _MOST_LEVELS + 1))
    fed, free = np.empty((machines, _MOST_LEVELS + 1)), np.empty((machines, _MOST_LEVELS + 1))
    scale = 0.0
    for i in range(machines):
        r[i], fed[i, 0], free[i, 0] = min(rates[i], 1 - 1e-6), f[i], g[i]
    for i in range(machines - 1):
        tops[i] = min(places[i], _MOST_LEVELS)
        scale += tops[i] / places[i] / (machines - 1)
        _profile(tables[i], places[i], tops[i], pile_up, room[i], odds[i])
    aggregated = _aggregate(r, room, tops, fed, free)
    flows = np.zeros(machines)
    for sweep in range(_SWEEPS if machines > 3 else 1):
        for step in range(min(sweep, 1), machines - 2):
            i = machines - 2 - step if sweep % 2 else step + 1
            flows[i] = _window(i, r, room, odds[i - 1], tops, fed, free)
    total = 0.0
    for i in range(machines):
        total += flows[i]
    return float((total / (machines - 2) / aggregated) ** scale)


@hot_kernel
def _profile(table: Floats, places: int, top: int, pile_up: float, room: Floats, odds: Floats) -> None:
    """By level: the chance of room for a part, and the factor on the odds that the next machine has none."""
    typical = 0.0
    for n in range(places + 1):
        for u in range(table.shape[2]):
            typical += (table[X, n, u] + table[Y, n, u]) * math.log(max(n, 1))
    for level in range(top + 1):
        n, with_room, without = (level * places + top // 2) // top, 1e-300, 0.0
        for u in range(table.shape[2]):
            with_room += table[X, n, u]
            without += table[Y, n, u]
        room[level] = max(with_room / (with_room + without), 1e-6) if level < top else 0.0
        odds[level] = math.exp(pile_up * (math.log(max(n, 1)) - typical))


@hot_kernel
def _pair(a: float, b: float, room: Floats, top: int) -> float:
    """The throughput of two machines, a birth and death chain."""
    weight, filled = 1.0, 0.0
    for n in range(top):
        weight = min(weight * a * room[n] * (1 - b if n else 1.0) / (b * (1 - a * room[n])), 1e200)
        filled += weight
    return b * filled / (1 + filled)


@hot_kernel
def _aggregate(r: Floats, room: Floats, tops: Ints, fed: Floats, free: Floats) -> float:
    """The throughput by aggregation. Leaves each machine's two chances in `fed` and `free`, at every level."""
    machines, flow = len(r), 0.0
    for _ in range(2000):
        lowest = 1.0
        for i in range(machines - 2, 0, -1):
            flow = _pair(fed[i, 0] * r[i], free[i + 1, 0] * r[i + 1], room[i], tops[i])
            free[i, 0], lowest = min(flow / (fed[i, 0] * r[i]), 1.0), min(lowest, flow)
        highest = 0.0
        for i in range(machines - 1):
            flow = _pair(fed[i, 0] * r[i], free[i + 1, 0] * r[i + 1], room[i], tops[i])
            highest = max(highest, flow)
            if i < machines - 2:
                fed[i + 1, 0] = min(flow / (free[i + 1, 0] * r[i + 1]), 1.0)
        if abs(highest - lowest) < 1e-7 * flow:
            break
    for i in range(machines):
        for level in range(fed.shape[1]):
            fed[i, level], free[i, level] = fed[i, 0], free[i, 0]
    return flow


@kernel
def _window(i: int, r: Floats, room: Floats, odds: Floats, tops: Ints, fed: Floats, free: Floats) -> float:
    """Solve the chain on the two buffers around machine i, and renew its `fed` and `free`. Returns its flow."""
    rows, columns = tops[i - 1] + 1, tops[i] + 1
    band = np.zeros((rows * columns, 2 * columns + 1))
    has_room = np.zeros((rows, columns))
    for before in range(rows):
        for after in range(columns):
            takes = r[i + 1] * free[i + 1, after] * (after > 0)
            for out in range(2 if after else 1):
                fits = room[i, after - out]
                fits /= fits + (1 - fits) * odds[before]
                has_room[before, after] += (takes if out else 1 - takes) * fits
                for through in range(2 if before else 1):
                    works = r[i] * fits * (before > 0)
                    gives = r[i - 1] * fed[i - 1, before] * room[i - 1, before - through]
                    chance = (takes if out else 1 - takes) * (works if through else 1 - works)
                    place = columns + through - out - through * columns
                    band[before * columns + after, place] += chance * (1 - gives)
                    band[before * columns + after, place + columns] += chance * gives
    x, flow = band_distribution(band), 0.0
    for after in range(columns):
        with_part = 0.0
        for before in range(1, rows):
            with_part += x[before * columns + after]
            flow += r[i] * x[before * columns + after] * has_room[before, after]
        fed[i, after] = max(with_part / (with_part + x[after] + 1e-300), _FLOOR)
    for before in range(rows):
        total, with_room = 1e-300, 0.0
        for after in range(columns):
            total += x[before * columns + after]
            with_room += x[before * columns + after] * has_room[before, after]
        free[i, before] = max(with_room / total, _FLOOR)
    return flow
