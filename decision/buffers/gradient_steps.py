"""Share out the places within one continuing run: they drift to the buffers where one more is worth most.

Sizes are real numbers, rounded at random for each stretch of the run, so that a small buffer feels both its
neighbouring sizes. The later steps are averaged.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from decision.buffers.problem import BufferProblem
from decision.comparison.gradients import tracer
from decision.comparison.paired_runs import Evaluator
from decision.search.problem import Design
from evaluators.core.errors import Deadlock
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import announce, out_of_time
from evaluators.core.schema.line import buffer_ends, station_names
from evaluators.core.schema.rows import names_of

_STEPS, _FEWEST_STEPS = 60, 20
_RATE, _MOST_GROWTH = 0.35, 3.0
_HELD = 2
"""Machines hold parts too, so a buffer acts as if it had about so many more places."""
_MOST_LOCKS = 6


def follow_prices(
    problem: BufferProblem,
    budget: float,
    start: Design,
    evaluator: Evaluator,
    work: float,
    share: float = 1.0,
) -> Design:
    """The design that `share` of `work` nanoseconds lead to. Where the line locks, the buffers at fault grow."""
    low, sizes = np.array(problem.low, dtype=float), np.array(start, dtype=float)
    steps, random = max(round(_STEPS * share), _FEWEST_STEPS), np.random.default_rng(evaluator.seed)
    prices, run, locks = np.array(problem.prices), None, 0
    trail: list[Floats] = []
    while len(trail) < steps and not out_of_time():
        announce("Following the gradients", len(trail) / steps)
        try:
            if run is None:
                if (run := tracer(problem.line(_whole(problem, budget, sizes)), evaluator)) is None:
                    break
                run.warm_up(work / _STEPS)
            run.resize(np.floor(sizes + random.random(len(sizes))).astype(int).tolist())
            worth = run.place_prices(math.ceil(work / _STEPS / run.cost))
        except Deadlock as deadlock:
            at_fault, run, locks = _between(problem, deadlock.stations), None, locks + 1
            more = np.maximum(np.maximum(start, problem.now), np.ceil(1.5 * sizes) + (sizes < 1))
            if prices @ np.where(at_fault, more, low) > budget:
                more = np.floor(sizes) + 1
            low = np.where(at_fault, np.minimum(more, problem.high), low)
            if locks > _MOST_LOCKS or prices @ low > budget:
                return start
            sizes, trail = _spending(problem, budget, sizes, low), []
            continue
        free = (low < problem.high) * (sizes + _HELD)
        if (mean := free @ worth / max(free @ prices, 1e-300)) > 0:
            growth = np.minimum(worth / np.maximum(prices * mean, 1e-300) - 1, _MOST_GROWTH)
            rate = _RATE / math.sqrt(1 + (len(trail) + _STEPS - steps) / 10)
            sizes = _spending(problem, budget, sizes + rate * free * growth, low)
        trail.append(sizes)
    return _whole(problem, budget, np.mean(trail[len(trail) // 2 :], axis=0)) if trail else start


def _between(problem: BufferProblem, stations: Sequence[str]) -> list[bool]:
    """For each store, whether it joins two of these stations."""
    names = station_names(problem.base)
    ends = dict(zip(names_of(problem.base, "buffers"), buffer_ends(problem.base), strict=True))
    return [
        all(end is not None and names[end] in stations for end in ends[store.buffer])
        for store in problem.stores
    ]


def _spending(problem: BufferProblem, budget: float, sizes: Floats, low: Floats) -> Floats:
    """The sizes, all scaled alike within their bounds until they cost the budget."""
    weights, high, prices = np.maximum(sizes, 0) + _HELD, np.array(problem.high), np.array(problem.prices)
    scales = np.sort(np.concatenate([(low + _HELD) / weights, (high + _HELD) / weights]))
    costs = np.clip(scales[:, None] * weights - _HELD, low, high) @ prices
    return np.asarray(np.clip(np.interp(budget, costs, scales) * weights - _HELD, low, high))


def _whole(problem: BufferProblem, budget: float, sizes: Floats) -> Design:
    """Rounded down, and then up again by the largest remainder as far as the budget goes."""
    design = np.floor(sizes + 1e-9).astype(int)
    for index in np.argsort(design - sizes, kind="stable"):
        design[index] += 1
        design[index] -= design[index] > problem.high[index] or not problem.affordable(tuple(design), budget)
    return tuple(design.tolist())


def part_way(problem: BufferProblem, budget: float, start: Design, end: Design, shares: Floats) -> Design:
    """Each store goes its share of the way from one design to another, and the rest is spread over all."""
    sizes = start + shares * np.subtract(end, start)
    return _whole(problem, budget, _spending(problem, budget, sizes, np.minimum(start, end).astype(float)))
