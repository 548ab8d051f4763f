"""Our approximation: starvation and blocking travel as outages, and the mix is one more failure mode.

The constants were fitted on random lines outside the reference cases. `docs/models/multijob.md`
numbers the steps.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

from evaluators.core.arrays import Floats, Ints
from evaluators.core.kernel import hot_kernel, kernel
from evaluators.core.streams import streams
from evaluators.multijob.flow import block
from evaluators.multijob.numbers import Numbers
from evaluators.multijob.outcome import outcome

MOST_SWEEPS = 200
_PARTS = 8192
_MOST_CLASSES = 12
_OWN, _FEEDING, _TAKING = 2, 0, 1
# Rows of a table with one column for each machine (or the buffer after it).
_TAU, _VARIANCE, _PAUSE, _SIZE, _LEVEL, _STARVED, _BLOCKED = range(7)


@hot_kernel
def _describe(shares: Floats, cycles: Floats, capacity: Floats, table: Floats) -> None:
    """Steps 1 and 3: each machine's mean cycle, effective mix variance and pause, and each buffer's size."""
    machines, products = cycles.shape
    slowest = 0.0
    for i in range(machines):
        for j in range(products):
            table[_TAU, i] += shares[j] * cycles[i, j]
        for j in range(products):
            table[_LEVEL, i] += shares[j] * (cycles[i, j] - table[_TAU, i]) ** 2
        slowest = max(slowest, table[_TAU, i])
    for i in range(machines):
        tau, variance = table[_TAU, i], table[_LEVEL, i]
        if variance <= 1e-12 * tau * tau:
            continue
        alike = weight = 0.0
        for other in range(i - 1, i + 2, 2):
            if 0 <= other < machines:
                places, covariance = capacity[min(i, other)], 0.0
                for j in range(products):
                    covariance += shares[j] * (cycles[i, j] - tau) * (cycles[other, j] - table[_TAU, other])
                alike += (
                    2 * covariance / (variance + table[_LEVEL, other]) * places / (places + 3) / (places + 1)
                )
                weight += 1 / (places + 1)
        table[_VARIANCE, i] = variance * (1 - 0.77 * alike / max(weight, 1e-300))
        spread = math.sqrt(table[_VARIANCE, i])
        table[_PAUSE, i] = min(spread * (0.16 + 0.44 * spread / tau), 0.8 * tau)
    for i in range(machines - 1):
        u, d = table[_TAU, i], table[_TAU, i + 1]
        slack = 0.35 * (1 - min(u, d) / max(u, d)) + 0.57 * (2 - (u + d) / slowest)
        table[_SIZE, i] = capacity[i] + slack + 1.3 * (table[_PAUSE, i] / u + table[_PAUSE, i + 1] / d)


@kernel
def _modes(table: Floats, downtime: Floats, repair: Floats, failing: float) -> tuple[Floats, Floats, Floats]:
    """Step 2: speeds, and weights and durations by class, for each version of each machine."""
    machines = len(downtime)
    own = np.zeros((2, 2 * machines))
    for i in range(machines):
        tau, pause = table[_TAU, i], table[_PAUSE, i]
        own[0, 2 * i], own[1, 2 * i] = failing * downtime[i] * tau / (tau - pause), repair[i]
        if pause > 0:
            own[0, 2 * i + 1], own[1, 2 * i + 1] = pause / (tau - pause), 0.63 * table[_VARIANCE, i] / pause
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
        speed[row // machines, i] = 1 / (table[_TAU, i] - table[_PAUSE, i])
        for mode in range(2 * i, 2 * i + 2):
            if own[0, mode] > 0:
                k = int(member[0, mode])
                weight[row, k] += own[0, mode]
                time[row, k] += (own[1, mode] - time[row, k]) * own[0, mode] / weight[row, k]
    return speed, weight, time


@hot_kernel
def _sweep(
    table: Floats, speed: Floats, weight: Floats, time: Floats, work: Floats, tolerance: float
) -> bool:
    """Step 4. The last row of `work` holds a block's starvation by class. True once no loss moves."""
    machines, classes = speed.shape[1], weight.shape[1]
    q = work[len(work) - 1, :classes]
    for _ in range(MOST_SWEEPS):
        moved = 0.0
        for step in range(2 * machines - 2):
            # Backward, the line is mirrored: blocking is then starvation.
            side = _FEEDING if step < machines - 1 else _TAKING
            u = step if side == _FEEDING else 2 * machines - 2 - step
            d = u + 1 - 2 * side
            giver, taker = side * machines + u, (1 - side) * machines + d
            size = table[_SIZE, min(u, d)]
            loss, level = block(
                speed[side, u],
                weight[giver],
                time[giver],
                speed[1 - side, d],
                weight[taker],
                time[taker],
                size,
                q,
                work,
            )
            if side == _FEEDING:
                table[_LEVEL, u] = level
            moved = max(moved, abs(loss - table[_STARVED + side, d]))
            table[_STARVED + side, d] = loss
            own, rebuilt = _OWN * machines + d, side * machines + d
            stopped = down = 0.0
            for k in range(classes):
                stopped, down = stopped + q[k], down + weight[own, k]
            stopped = min(stopped, loss)
            speed[side, d] = speed[_OWN, d] * (1 - loss) / (1 - stopped)
            idle, cover = stopped / (1 - stopped), size * table[_TAU, d]
            overlap = 1 + down * idle / max(down + idle, 1e-300)
            for k in range(classes):
                remote, duration = q[k] / (1 - stopped), time[giver, k]
                # Starvations come in clusters, the more so the larger the buffer.
                duration *= 1 + cover / max(cover + duration, 1e-300)
                total = weight[own, k] + remote
                time[rebuilt, k] = (weight[own, k] * time[own, k] + remote * duration) / max(total, 1e-300)
                weight[rebuilt, k] = total * overlap
        if moved < tolerance:
            return True
    return False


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
        filling, slowest = filling + table[_TAU, i], max(slowest, table[_TAU, i])
    return float(_PARTS / max(arrived - filling + slowest, 0.5 * _PARTS * slowest))


@kernel
def approximate(
    shares: Floats,
    cycles: Floats,
    downtime: Floats,
    repair: Floats,
    capacity: Floats,
    order: Ints,
    tolerance: float,
) -> tuple[float, bool, Floats]:
    """Parts per second, whether the sweeps converged, and the table with the measures in it."""
    machines = len(cycles)
    table = np.zeros((7, machines))
    _describe(shares, cycles, capacity, table)
    mixed, ceiling = False, math.inf
    for i in range(machines):
        mixed = mixed or table[_PAUSE, i] > 0
        ceiling = min(ceiling, 1 / (table[_TAU, i] * (1 + downtime[i])))
    rate, reliable, converged = 0.0, 0.0, True
    for failing in range(0 if mixed else 1, 2):
        for i in range(machines):
            table[_STARVED, i] = table[_BLOCKED, i] = 0.0
        speed, weight, time = _modes(table, downtime, repair, float(failing))
        work = np.zeros((2 * weight.shape[1] + 11, 2 * weight.shape[1] + 2))
        converged = _sweep(table, speed, weight, time, work, tolerance) and converged
        last = machines - 1
        efficiency = (1 - table[_PAUSE, last] / table[_TAU, last]) / (1 + failing * downtime[last])
        reliable, rate = rate, speed[_OWN, last] * efficiency * (1 - table[_STARVED, last])
    if mixed and machines > 1:  # Step 5
        rate *= (_reliable_rate(shares, cycles, capacity, table, order) / reliable) ** min(
            rate / reliable, 1.0
        )
    rate = min(rate, ceiling)
    for i in range(machines):  # Step 6
        idle = max(1 / (1 + downtime[i]) - rate * table[_TAU, i], 0.0)
        losses = table[_STARVED, i] + table[_BLOCKED, i]
        starved = table[_STARVED, i] / losses if losses > 0 else min(i, 1.0)
        table[_STARVED, i], table[_BLOCKED, i] = idle * starved, idle * (1 - starved)
        if i < machines - 1:
            table[_LEVEL, i] *= capacity[i] / max(table[_SIZE, i], 1e-300)
    return rate, converged, table


@cache
def shuffle() -> Ints:
    return np.argsort(streams(0, 0, [(part,) for part in range(_PARTS)])).astype(np.int64)


def solve(numbers: Numbers) -> tuple[dict[str, Any], bool]:
    """The measures, and whether the sweeps converged."""
    rate, converged, table = approximate(*numbers, shuffle(), 1e-5)
    return outcome(numbers, rate, table[_BLOCKED], table[_STARVED], table[_LEVEL, :-1]), converged


def throughput(numbers: Numbers) -> float:
    """Parts/h, converged further than `solve` needs, so that small differences between lines hold."""
    return 3600 * approximate(*numbers, shuffle(), 1e-7)[0]
