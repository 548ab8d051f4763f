"""Our approximation: a chain on each buffer's total content, and aggregation along the line.

Each round finds a buffer's composition from its weights (`composition`), solves the chain on its total
(`levels`), and moves the weights towards a balance of each product's own flows. Machine i appears to the
buffer after it slowed by f[i], its chance of a part, and to the one before it by g[i], its chance of room.
Lines of three machines or more add `bypass` and `bursts`.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.kernel import hot_kernel, kernel
from evaluators.core.runtime.records import Records
from evaluators.core.runtime.watch import out_of_time
from evaluators.flexible.arrays import CYCLIC, WIP, Estimate, LineArrays
from evaluators.flexible.fast.bursts import correction
from evaluators.flexible.fast.bypass import renew
from evaluators.flexible.fast.composition import compose
from evaluators.flexible.fast.constants import CONSTANTS
from evaluators.flexible.fast.levels import ROWS, X, Y, balance, crossings, product_flow, serve, total_places

_ALMOST_ONE = 1 - 1e-6
_TOLERANCE, _FLOW_TOLERANCE, _AT_REST, _MOST_ROUNDS = 1e-3, 2e-5, 2e-7, 200
_LEAST_DEPTH, _MOST_DEPTH = 12, 1000
_ROUND_WORK, _CHUNK_WORK, _MOST_WORK = 1e7, 1e8, 2e9
"""In multiply-adds. Buffers are shortened to meet the first, and products are pooled if a round passes the second."""

_F, _G, _FLOW, _STEP = range(4)
"""Rows of `chain`, by machine or by the buffer after it."""
_A, _B, _DRAWS, _STUCK, _MEAN, _JAMMED = range(6)
"""Rows of `lanes`, by buffer and product."""


def solve(arrays: LineArrays) -> Estimate:
    short = _affordable(arrays)
    (machines, count), places = short.p.shape, np.add.reduce(short.capacity, axis=1)
    deepest, most_places = int(short.capacity.max()), max(places.tolist())
    work = _round_work(short, deepest, most_places)
    if work > _CHUNK_WORK and count > 1:
        return _pooled(arrays)
    chain, lanes = np.ones((4, machines)), np.ones((6, machines - 1, count))
    weights = np.zeros((2, machines - 1, count, deepest + 1))
    tables = np.zeros((machines - 1, ROWS, most_places + 1, count))
    line = (short.policy, short.shares, short.p, short.capacity, short.rates, CONSTANTS)
    most, chunk = min(int(_MOST_WORK / work), _MOST_ROUNDS), max(int(_CHUNK_WORK / work), 1)
    for first in range(0, most, chunk):
        converged = _iterate(*line, first, min(first + chunk, most), weights, tables, lanes, chain)
        if converged or out_of_time():
            break
    throughput = min(chain[_FLOW].tolist())
    if machines > 2:
        throughput *= correction(short.rates, places, tables, chain[_F], chain[_G], CONSTANTS["pile_up"][0])
    throughput = min(throughput, *short.rates.tolist())
    idle = 1 - throughput / short.rates
    starved = np.minimum(1 - chain[_F], idle)
    starved[-1] = idle[-1]
    return Estimate(throughput, lanes[_MEAN], idle - starved, starved, short, converged)


def _round_work(arrays: LineArrays, deepest: int, places: int) -> float:
    buffers, count = arrays.capacity.shape
    passes = 1 + deepest if arrays.policy == WIP else 4 if arrays.policy == CYCLIC else 1
    each = passes * math.log2(count) * deepest / 2 + 3 * count + 6 * deepest + 40 * min(buffers, 20)
    return float(buffers * (places + 1) * count * each)


def _affordable(arrays: LineArrays) -> LineArrays:
    """The depths come from a fixed ladder, so that one more place in a buffer that is cut changes nothing."""

    def work(depth: int) -> float:
        return _round_work(arrays, depth, int(np.minimum(arrays.capacity, depth).sum(axis=1).max()))

    deepest, depth = int(arrays.capacity.max()), _MOST_DEPTH
    if deepest <= _LEAST_DEPTH:
        return arrays
    while depth > _LEAST_DEPTH and work(min(depth, deepest)) > _ROUND_WORK:
        depth = max(depth * 4 // 5, _LEAST_DEPTH)
    return arrays.shortened(depth)


def _pooled(arrays: LineArrays) -> Estimate:
    """One product, with half the places that its buffers would hold if they filled in step with the mix."""
    in_step = (arrays.capacity / arrays.shares).min(axis=1, keepdims=True)
    capacity = np.ceil(in_step / 2).astype(np.int64)
    single = replace(arrays, shares=np.ones(1), p=arrays.rates[:, None].copy(), capacity=capacity)
    found = solve(single)
    wip = single.restored(found.wip, found.solved) * arrays.shares
    warning = "The line is too large to follow each product, so they were pooled. These figures are rough."
    return found._replace(wip=wip, solved=arrays, warnings=(warning,))


@kernel
def _iterate(
    policy: int,
    shares: Floats,
    p: Floats,
    capacities: Ints,
    rates: Floats,
    fits: Records,
    first: int,
    last: int,
    weights: Floats,
    tables: Floats,
    lanes: Floats,
    chain: Floats,
) -> bool:
    """The rounds from `first` to before `last`. True once they have converged."""
    buffers, count, width, levels = len(capacities), len(shares), weights.shape[3], tables.shape[2]
    held, picked = np.empty((levels, count, width)), np.empty((levels, count, width))
    spread, stack = np.empty((3, levels, count)), np.empty((math.ceil(math.log2(count)) + 1, levels + 1))
    up, down = np.empty((count, width)), np.empty((count, width))
    degrees, steps = np.empty(count, dtype=np.int64), np.empty(width + 1)
    if first == 0:
        _start(shares, p, capacities, weights[0], lanes)
    for done in range(first, last):
        worst, moved = 0.0, 0.0
        for i in range(buffers):
            capacity, table, before = capacities[i], tables[i], chain[_FLOW, i]
            a, b, g = lanes[_A, i], lanes[_B, i], chain[_G, i + 1]
            compose(policy, weights[0, i], capacity, up, degrees, stack, held, picked)
            serve(policy, b, g, capacity, held, picked, spread, table)
            flow = _flow(i, p, capacities, tables, lanes, chain)
            _contents(capacity, held, table, lanes[_MEAN, i], lanes[_JAMMED, i])
            error = 0.0
            if count > 1:
                crossings(policy, a, b, g, capacity, held, picked, spread, table, up, down, steps)
                error = _reweigh(capacity, up, down, weights[0, i], weights[1, i], chain[_STEP, i:])
            if buffers > 1:
                error += _keep_mix(i, shares, capacity, table, lanes, chain)
            worst = max(worst, error / flow, abs(1 - chain[_FLOW, 0] / flow))
            moved = max(moved, abs(1 - before / flow))
            if i < buffers - 1:
                chain[_F, i + 1] = min(flow / (g * rates[i + 1]), 1.0)
        # In a deep buffer the weights creep on long after throughput has come to rest.
        converged = moved < _FLOW_TOLERANCE if worst < _TOLERANCE else done > 30 and moved < _AT_REST
        if converged:
            break
        if buffers > 1 and count > 1:
            renew(policy, shares, capacities, lanes[_MEAN], lanes[_JAMMED], lanes[_STUCK], fits[0])
        if buffers > 1:
            _sweep(p, capacities, rates, tables, lanes, chain)
    empty = 0.0
    for u in range(count):
        empty += tables[-1, X, 0, u]
    if empty < 0.5:
        # The last machine cannot do more than its rate in the slots that it has a part.
        chain[_FLOW, -1] = rates[-1] * (1 - empty)
    return converged


@hot_kernel
def _start(shares: Floats, p: Floats, capacities: Ints, w: Floats, lanes: Floats) -> None:
    """Weights of separate queues, each loaded by its product's share of the next machine's work."""
    for i in range(len(capacities)):
        heaviest = 0.0
        for j in range(len(shares)):
            lanes[_B, i, j], lanes[_DRAWS, i, j] = min(p[i + 1, j], _ALMOST_ONE), shares[j]
            heaviest = max(heaviest, shares[j] / lanes[_B, i, j])
        for j in range(len(shares)):
            w[i, j, 0] = 1.0
            for k in range(capacities[i, j]):
                w[i, j, k + 1] = max(w[i, j, k] * shares[j] / lanes[_B, i, j] / heaviest, _floor(len(shares)))


@hot_kernel
def _floor(count: int) -> float:
    """The least weight. A product of one for each product must not underflow."""
    return math.pow(10.0, -min(25.0, 280 / count))


@hot_kernel
def _flow(i: int, p: Floats, capacities: Ints, tables: Floats, lanes: Floats, chain: Floats) -> float:
    """Solve buffer i's levels between its machines as they now appear."""
    for j in range(p.shape[1]):
        lanes[_A, i, j] = min(chain[_F, i] * p[i, j], _ALMOST_ONE)
    places = total_places(capacities[i])
    flow = balance(lanes[_A, i], chain[_G, i + 1], lanes[_DRAWS, i], lanes[_STUCK, i], places, tables[i])
    chain[_FLOW, i] = flow
    return flow


@hot_kernel
def _sweep(p: Floats, capacities: Ints, rates: Floats, tables: Floats, lanes: Floats, chain: Floats) -> None:
    """Aggregate backward and forward with the compositions held, which costs a small part of a round."""
    buffers = len(capacities)
    for _ in range(min(buffers - 1, 20)):
        for i in range(buffers - 1, 0, -1):
            chain[_G, i] = min(_flow(i, p, capacities, tables, lanes, chain) / (chain[_F, i] * rates[i]), 1.0)
        for i in range(buffers - 1):
            flow = _flow(i, p, capacities, tables, lanes, chain)
            chain[_F, i + 1] = min(flow / (chain[_G, i + 1] * rates[i + 1]), 1.0)


@hot_kernel
def _contents(capacity: Ints, held: Floats, table: Floats, mean: Floats, jammed: Floats) -> None:
    """Each product's mean content, scaled to the chain's total, and its chance of holding up the machine before."""
    count, total, summed = len(capacity), 0.0, 1e-300
    for j in range(count):
        mean[j], jammed[j] = 0.0, 0.0
    for n in range(total_places(capacity) + 1):
        level = 0.0
        for j in range(count):
            level += table[X, n, j] + table[Y, n, j]
        total += n * level
        for j in range(count):
            jammed[j] += table[Y, n, j]
            mean[j] += table[Y, n, j] * capacity[j]
            for k in range(1, capacity[j] + 1):
                mean[j] += (level - table[Y, n, j]) * k * held[n, j, k]
    for j in range(count):
        summed += mean[j]
    for j in range(count):
        mean[j] = min(mean[j] * total / summed, capacity[j])


@hot_kernel
def _reweigh(capacity: Ints, up: Floats, down: Floats, w: Floats, previous: Floats, step: Floats) -> float:
    """Move the weights towards up = down, by a step that halves when they swing. Returns Σ|up − down|."""
    error, swing = 0.0, 0.0
    for j in range(len(capacity)):
        for k in range(1, capacity[j] + 1):
            gap = up[j, k] - down[j, k]
            error, swing, previous[j, k] = error + abs(gap), swing + gap * previous[j, k], gap
    step[0] = step[0] / 2 if swing < 0 else min(1.2 * step[0], 1.0)
    floor = _floor(len(capacity))
    for j in range(len(capacity)):
        shift, highest = 0.0, -math.inf
        for k in range(capacity[j] + 1):
            if up[j, k] > 0 and down[j, k] > 0:
                shift += step[0] * math.log(min(max(up[j, k] / down[j, k], 0.1), 10.0))
            w[j, k] = math.log(w[j, k]) + shift
            highest = max(highest, w[j, k])
        for k in range(capacity[j] + 1):
            w[j, k] = max(math.exp(w[j, k] - highest), floor)
    return error


@hot_kernel
def _keep_mix(i: int, shares: Floats, capacity: Ints, table: Floats, lanes: Floats, chain: Floats) -> float:
    """A product that is passed over must be drawn more often to keep its share. Returns the flow out of place."""
    error, total, places = 0.0, 0.0, total_places(capacity)
    for u in range(len(shares)):
        due = shares[u] * chain[_FLOW, i]
        flow = product_flow(lanes[_A, i], chain[_G, i + 1], u, places, table) + 1e-300
        error += abs(flow - due)
        lanes[_DRAWS, i, u] *= min(max(due / flow, 0.1), 10.0) ** chain[_STEP, i]
        total += lanes[_DRAWS, i, u]
    for u in range(len(shares)):
        lanes[_DRAWS, i, u] = max(lanes[_DRAWS, i, u] / total, 1e-60)
    return error
