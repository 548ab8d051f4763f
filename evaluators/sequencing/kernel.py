"""A flow shop's departure times for a repeating sequence, and simulated annealing on them.

Part k leaves station s at max(max(D[k−1, s], D[k, s−1] + transit) + work, D[k − places − 1, s + 1]). Each of
`LANES` paths has its own stops, and the paths run side by side in vector registers.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.kernel import kernel
from evaluators.sequencing.lanes import LANES, depart

Singles = NDArray[np.float32]
Shop = tuple[Singles, Singles, Ints, Ints, Singles, Singles]
"""Work by product and station; changeovers by from, to and station; by station its machines, the places after it
and the transit before it; and the delays by part, station and path, flat."""

_SAME_STOPS = 50
"""Moves that are judged on the same stops. New ones then keep the sequence from fitting their timing."""


@kernel
def pace(order: Ints, shop: Shop, first: int, warm_up: int, parts: int, ring: Singles) -> float:
    """Mean time between departures, over `parts` after `warm_up`, with the delays from row `first` on."""
    work, changeovers, machines, places, transit, delays = shop
    stations, length = len(places), len(order)
    width = (stations + 2) * LANES
    mask = len(ring) // width - 1
    for cell in range(len(ring)):
        ring[cell] = 0.0
    total, place, changing = 0.0, 0, changeovers.shape[0] > 1
    for part in range(warm_up + parts):
        product = order[place]
        row, before = (part & mask) * width, ((part - 1) & mask) * width
        for station in range(stations):
            time, lag = work[product, station], transit[station]
            if changing:
                time += changeovers[order[place - machines[station]], product, station]
            column = (station + 1) * LANES
            room = ((part - places[station] - 1) & mask) * width + column + LANES
            cells = (row + column, before + column, row + column - LANES, room)
            depart(ring, cells, delays, ((first + part) * stations + station) * LANES, time, lag)
        place = place + 1 if place + 1 < length else 0
        if part == warm_up - 1 or part == warm_up + parts - 1:
            sign = 1.0 if part >= warm_up else -1.0
            for cell in range(row + LANES, row + width - LANES):
                total += sign * ring[cell]
    return total / (parts * stations * LANES)


@kernel
def breaches(order: Ints, rules: Ints) -> int:
    """By how many parts in all the windows pass their rules. A rule is a product, its most, and the window."""
    length, total = len(order), 0
    for rule in range(len(rules)):
        product, most, window = rules[rule, 0], rules[rule, 1], rules[rule, 2]
        count = 0
        for place in range(window):
            count += order[place % length] == product
        ahead = window % length
        for place in range(length):
            total += max(count - most, 0)
            count += int(order[ahead] == product) - int(order[place] == product)
            ahead = ahead + 1 if ahead + 1 < length else 0
    return total


@kernel
def _vary(order: Ints, into: Ints, rng: np.random.Generator) -> None:
    """Swap two parts or blocks, move a block, or reverse a stretch, round the circle. The result differs."""
    length = len(order)
    for _ in range(100):
        start, kind = int(rng.random() * length), rng.random()
        span = 2 + int(rng.random() ** 2 * (length - 1))
        block = 1 if kind < 0.55 else span - 1 if kind < 0.7 else 1 + int(rng.random() * (span - 1))
        ends = 1 if kind < 0.3 else min(2 + int(rng.random() ** 2 * 4), span // 2)
        differs = False
        for step in range(length):
            source = step
            if step < span and kind < 0.4:
                source = (
                    step + span - ends if step < ends else step - span + ends if step >= span - ends else step
                )
            elif step < span:
                source = (step + block) % span if kind < 0.85 else span - 1 - step
            target = (start + step) % length
            into[target] = order[(start + source) % length]
            differs = differs or into[target] != order[target]
        if differs:
            return


@kernel
def anneal(
    order: Ints,
    kept: Ints,
    rules: Ints,
    shop: Shop,
    run: tuple[int, int],
    ring: Singles,
    heats: Floats,
    fine: float,
    rng: np.random.Generator,
) -> float:
    """One move of `order` at each heat. `kept` follows it while it keeps the rules, and a breach costs `fine` seconds.

    Returns the mean size of the changes in pace that were tried.
    """
    warm_up, parts = run
    spare = len(shop[5]) // (len(shop[3]) * LANES) - warm_up - parts
    other, wrong = order.copy(), breaches(order, rules)
    first, now, changes, tried = 0, 0.0, 0.0, 0
    for move in range(len(heats)):
        if move % _SAME_STOPS == 0:
            first = int(rng.random() * (spare + 1))
            now = pace(order, shop, first, warm_up, parts, ring)
        allowed, broken = 0.0, 0
        # A move that breaks the rules by more than any gain could make up for is not worth a run.
        for _ in range(10):
            _vary(order, other, rng)
            broken = breaches(other, rules)
            allowed = -np.log(1.0 - rng.random()) - fine / heats[move] * (broken - wrong)
            if allowed > -2.0:
                break
        then = pace(other, shop, first, warm_up, parts, ring)
        changes, tried = changes + abs(then - now), tried + 1
        if then - now <= allowed * heats[move]:
            now, wrong = then, broken
            for place in range(len(order)):
                order[place] = other[place]
                if wrong == 0:
                    kept[place] = other[place]
    return changes / max(tried, 1)
