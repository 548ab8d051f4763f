"""Our approximation: starvation and blocking travel as outages, and the mix is one more failure mode.

1. A machine's variance over the mix becomes a failure mode, less the part that it shares with its neighbours.
2. Modes whose durations are within a factor of two merge into a class.
3. Buffers grow by a fraction of a place where the machines beside them have slack, since those store parts too.
4. Sweeps pass starvation and blocking along as outages, class by class (`sweeps`).
5. The result is scaled by how far steps 1 to 4 miss the same line without failures, which one fixed sequence of
   parts gives. It then drops by a term for the mix stirring the buffers.
6. A machine's idle time is split between blocked and starved in proportion to its two losses.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.kernel import hot_kernel, kernel
from evaluators.core.runtime.records import Records
from evaluators.core.simulation.streams import streams
from evaluators.multijob.arrays import LineArrays
from evaluators.multijob.fast.constants import CONSTANTS
from evaluators.multijob.fast.sweeps import BLOCKED, LEVEL, OWN, PAUSE, SIZE, STARVED, TAU, VARIANCE, converge
from evaluators.multijob.outcome import outcome

_PARTS = 8192
_MOST_CLASSES = 12


@hot_kernel
def _describe(shares: Floats, cycles: Floats, capacity: Floats, table: Floats, fit: Any) -> None:
    """Steps 1 and 3: each machine's mean cycle, effective mix variance and pause, and each buffer's size."""
    machines, products = cycles.shape
    slowest = 0.0
    for i in range(machines):
        for j in range(products):
            table[TAU, i] += shares[j] * cycles[i, j]
        for j in range(products):
            table[LEVEL, i] += shares[j] * (cycles[i, j] - table[TAU, i]) ** 2
        slowest = max(slowest, table[TAU, i])
    for i in range(machines):
        tau, variance = table[TAU, i], table[LEVEL, i]
        if variance <= 1e-12 * tau * tau:
            continue
        alike = weight = 0.0
        for other in range(i - 1, i + 2, 2):
            if 0 <= other < machines:
                places, covariance = capacity[min(i, other)], 0.0
                for j in range(products):
                    covariance += shares[j] * (cycles[i, j] - tau) * (cycles[other, j] - table[TAU, other])
                likeness = 2 * covariance / (variance + table[LEVEL, other])
                alike += likeness * places / (places + fit["alike_places"]) / (places + 1)
                weight += 1 / (places + 1)
        table[VARIANCE, i] = variance * (1 - fit["alike"] * alike / max(weight, 1e-300))
        spread = math.sqrt(table[VARIANCE, i])
        table[PAUSE, i] = min(spread * (fit["pause"] + fit["pause_growth"] * spread / tau), 0.8 * tau)
    for i in range(machines - 1):
        u, d = table[TAU, i], table[TAU, i + 1]
        slack = fit["unequal"] * (1 - min(u, d) / max(u, d)) + fit["slack"] * (2 - (u + d) / slowest)
        pauses = table[PAUSE, i] / u + table[PAUSE, i + 1] / d
        table[SIZE, i] = capacity[i] + slack + fit["pausing"] * pauses


@kernel
def _modes(
    table: Floats, downtime: Floats, repair: Floats, failing: float, fit: Any
) -> tuple[Floats, Floats, Floats]:
    """Step 2: speeds, and weights and durations by class, for each version of each machine."""
    machines = len(downtime)
    own = np.zeros((2, 2 * machines))
    for i in range(machines):
        tau, pause = table[TAU, i], table[PAUSE, i]
        own[0, 2 * i], own[1, 2 * i] = failing * downtime[i] * tau / (tau - pause), repair[i]
        if pause > 0:
            own[0, 2 * i + 1] = pause / (tau - pause)
            own[1, 2 * i + 1] = fit["duration"] * table[VARIANCE, i] / pause
    # Durations within a factor of two share a class. Classes widen if there would be too many.
    labels, member = np.zeros((1, 2 * machines)), np.zeros((1, 2 * machines))
    count, width = _MOST_CLASSES + 1, 0.5
    while count > _MOST_CLASSES:
        count, width = 0, 2 * width
        for mode in range(2 * machines):
            if own[0, mode] > 0:
                label, place = math.floor(math.log2(own[1, mode]) / width), 0
                while place < count and labels[0, place] != label:
                    place += 1
                labels[0, place], member[0, mode], count = label, place, max(count, place + 1)
    speed = np.zeros((3, machines))
    weight, time = np.zeros((3 * machines, max(count, 1))), np.zeros((3 * machines, max(count, 1)))
    for row in range(3 * machines):
        i = row % machines
        speed[row // machines, i] = 1 / (table[TAU, i] - table[PAUSE, i])
        for mode in range(2 * i, 2 * i + 2):
            if own[0, mode] > 0:
                k = int(member[0, mode])
                weight[row, k] += own[0, mode]
                time[row, k] += (own[1, mode] - time[row, k]) * own[0, mode] / weight[row, k]
    return speed, weight, time


@kernel
def _reliable_rate(shares: Floats, cycles: Floats, capacity: Floats, table: Floats, order: Ints) -> float:
    """Parts per second without failures, by the simulator's recursion on one fixed sequence of products."""
    machines = len(cycles)
    longest = 0.0
    for places in capacity:
        longest = max(longest, places if places < _PARTS else 0.0)
    slots = 2
    while slots < longest + 2:
        slots *= 2
    mask, one = np.uint64(slots - 1), np.uint64(1)
    # The extra column stays 0. It stands after the last machine, and after any buffer that cannot fill.
    left, plan = np.zeros((slots, machines + 1)), np.zeros((3, _PARTS))
    product, reached = 0, shares[0]
    for rank in range(_PARTS):
        while (rank + 0.5) / _PARTS > reached and product < len(shares) - 1:
            product += 1
            reached += shares[product]
        plan[0, order[rank]] = product
    links = plan[1:].view(np.uint64)
    for i in range(machines):
        binding = i < machines - 1 and capacity[i] < _PARTS
        links[0, i], links[1, i] = (int(capacity[i]) + 1, i + 1) if binding else (0, machines)
    arrived = 0.0
    for part in range(np.uint64(_PARTS)):
        arrived, job = 0.0, np.uint64(plan[0, part])
        for m in range(np.uint64(machines)):
            finish = max(left[(part - one) & mask, m], arrived) + cycles[m, job]
            arrived = max(finish, left[(part - links[0, m]) & mask, links[1, m]])
            left[part & mask, m] = arrived
    filling = slowest = 0.0
    for i in range(machines):
        filling, slowest = filling + table[TAU, i], max(slowest, table[TAU, i])
    return float(_PARTS / max(arrived - filling + slowest, 0.5 * _PARTS * slowest))


@hot_kernel
def _erosion(table: Floats, downtime: Floats, kept: float, discrete: float, fit: Any) -> float:
    """The share of output lost because the mix stirs the buffers, which then cover less of an outage.

    The line without failures cannot show this. `kept` is the share of its output that failures leave.
    """
    slowest, variance, saved = 0.0, 0.0, math.log(kept)
    for i in range(len(downtime)):
        slowest, variance = max(slowest, table[TAU, i]), variance + table[VARIANCE, i] / len(downtime)
        saved += math.log(1 + downtime[i])
    unseen = min(discrete * slowest, 1.0) ** fit["unseen"]
    return float((math.sqrt(variance) / slowest) ** fit["stirring"] * min(max(saved, 0.0), 1.0) * unseen)


@kernel
def approximate(
    shares: Floats,
    cycles: Floats,
    downtime: Floats,
    repair: Floats,
    capacity: Floats,
    order: Ints,
    fits: Records,
    tolerance: float,
) -> tuple[float, bool, Floats]:
    """Parts per second, whether the sweeps converged, and the table with the measures in it."""
    machines, fit = len(cycles), fits[0]
    table = np.zeros((7, machines))
    _describe(shares, cycles, capacity, table, fit)
    mixed, ceiling, smallest = False, math.inf, math.inf
    for i in range(machines):
        mixed = mixed or table[PAUSE, i] > 0
        ceiling = min(ceiling, 1 / (table[TAU, i] * (1 + downtime[i])))
        smallest = min(smallest, capacity[i]) if i < machines - 1 else smallest
    rate, reliable, converged = 0.0, 0.0, True
    for failing in range(0 if mixed else 1, 2):
        for i in range(machines):
            table[STARVED, i] = table[BLOCKED, i] = 0.0
        speed, weight, time = _modes(table, downtime, repair, float(failing), fit)
        converged = converge(table, speed, weight, time, tolerance) and converged
        last = machines - 1
        efficiency = (1 - table[PAUSE, last] / table[TAU, last]) / (1 + failing * downtime[last])
        reliable, rate = rate, speed[OWN, last] * efficiency * (1 - table[STARVED, last])
    if mixed and machines > 1:  # Step 5
        # Where all buffers are large, the sequence is too short to fill them and there is nothing to correct.
        trust = min(rate / reliable, 1.0) / (1 + (smallest / 100) ** 2)
        discrete = _reliable_rate(shares, cycles, capacity, table, order)
        eroded = _erosion(table, downtime, rate / reliable, discrete, fit)
        rate *= (discrete / reliable) ** trust
        rate *= 1 - min(eroded, fit["most_eroded"] * max(1 - rate / ceiling, 0.0))
    rate = min(rate, ceiling)
    for i in range(machines):  # Step 6
        idle = max(1 / (1 + downtime[i]) - rate * table[TAU, i], 0.0)
        losses = table[STARVED, i] + table[BLOCKED, i]
        starved = table[STARVED, i] / losses if losses > 0 else min(i, 1.0)
        table[STARVED, i], table[BLOCKED, i] = idle * starved, idle * (1 - starved)
        if i < machines - 1:
            table[LEVEL, i] *= capacity[i] / max(table[SIZE, i], 1e-300)
    return rate, converged, table


@cache
def shuffle() -> Ints:
    return np.argsort(streams(0, 0, [(part,) for part in range(_PARTS)])).astype(np.int64)


def solve(arrays: LineArrays) -> tuple[dict[str, Any], bool]:
    """The measures, and whether the sweeps converged."""
    rate, converged, table = approximate(*arrays, shuffle(), CONSTANTS, 1e-5)
    return outcome(arrays, rate, table[BLOCKED], table[STARVED], table[LEVEL, :-1]), converged


def throughput(arrays: LineArrays) -> float:
    """Parts/h, converged further than `solve` needs, so that small differences between lines hold."""
    return 3600 * approximate(*arrays, shuffle(), CONSTANTS, 1e-7)[0]
