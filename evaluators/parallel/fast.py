"""The fast method: a decomposition into one small Markov chain for each buffer, product by product."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from evaluators.core import limits
from evaluators.core.records import Records
from evaluators.core.watch import out_of_time
from evaluators.parallel.decomposition import STATION, describe, sweep
from evaluators.parallel.fitted import constants
from evaluators.parallel.lots import lot_queues, lot_takts
from evaluators.parallel.numbers import Numbers
from evaluators.parallel.pair import PAIR, PHASE, PHASES, SIDE, scratch_size
from evaluators.parallel.tally import BLOCKED, DOWN, STARVED, WORKING, Tally, nominal_flow

_TOLERANCE = 1e-6
"""Far tighter than the method's accuracy, so that the gain of a small change is not lost in noise."""
_ACCEPTED = 3e-3
_STEPS, _STEPS_IN_LOTS = 256, 48
"""The most steps across one buffer. A lot's own allowances are too rough to repay more."""
_PATIENCE, _MOST_SWEEPS = 200, 5000
"""Sweeps after which `_ACCEPTED` will do, and at most."""
_CHUNK_LEVELS, _MOST_LEVELS = 100_000, 10_000_000
"""Levels of all buffers, times sweeps, in one call of the kernel and in one answer."""


class _Flow(NamedTuple):
    """One product's steady flow in released parts a second, and the seconds that its lot takes."""

    flow: float
    lot_time: float
    pairs: Records
    gap: float


def _flow(numbers: Numbers, made: int) -> _Flow:
    count, lot, fit = len(numbers.names), int(numbers.lots[made]), constants(fixed=numbers.fixed)
    stations, pairs = np.zeros(count, STATION), np.zeros(count - 1, PAIR)
    state = (fit, stations, pairs, np.zeros((2, count), SIDE), np.zeros((2, count, PHASES), PHASE))
    places, most_steps = (limits.CAPACITY, _STEPS) if numbers.endless else (lot, _STEPS_IN_LOTS)
    machines = (numbers.first, numbers.cycle[made], numbers.mtbf, numbers.mttr)
    describe(*machines, numbers.reach[made], numbers.capacity, places, most_steps, *state)

    steps = pairs["steps"].tolist()
    levels = sum(steps) + 2 * len(numbers.mtbf) + count
    scratch = np.empty(scratch_size(max(steps, default=0) + len(numbers.mtbf) + 1))
    sweeps = min(max(_MOST_LEVELS // (levels * len(numbers.lots)), 2), _MOST_SWEEPS)
    chunk = min(max(_CHUNK_LEVELS // levels, 1), _PATIENCE)
    for done in range(0, sweeps, chunk):
        gap = sweep(min(chunk, sweeps - done), _TOLERANCE, *state, scratch)
        if gap < (_TOLERANCE if done + chunk < _PATIENCE else _ACCEPTED) or out_of_time():
            break
    flow = min(pairs["flow"].tolist()) if count > 1 else float(stations["rate"][0])
    takts = 1.0 if numbers.endless else lot_takts(lot, flow, fit, stations, pairs)
    return _Flow(flow, takts / flow, pairs, gap)


def throughput(numbers: Numbers) -> float:
    """Good parts an hour."""
    running = sum([_flow(numbers, made).lot_time for made in range(len(numbers.lots))])
    return 3600 * float(numbers.lots.dot(numbers.reach[:, -1])) / (running + sum(numbers.setups.tolist()))


def solve(numbers: Numbers) -> tuple[Tally, list[str]]:
    """The tally, and warnings."""
    products, count = numbers.pace.shape
    lot_time, blocked, waiting = (
        np.empty(products),
        np.zeros((products, count)),
        np.empty((products, count - 1)),
    )
    gap = 0.0
    for made, lot in enumerate(numbers.lots.tolist()):
        found = _flow(numbers, made)
        lot_time[made], gap = found.lot_time, max(gap, found.gap)
        if numbers.endless:
            blocked[made, :-1], waiting[made] = found.pairs["blocking"], found.pairs["wip"] * found.lot_time
        else:
            lot_queues(lot, found.flow, found.pairs, blocked[made], waiting[made])
    busy = numbers.lots.dot(numbers.pace)
    idle = np.maximum(sum(lot_time.tolist()) - busy, 0.0)
    times = np.empty((4, count))
    times[WORKING] = busy * numbers.uptime
    times[DOWN] = busy - times[WORKING]
    times[BLOCKED] = np.minimum(np.add.reduce(blocked), idle)
    if numbers.endless:
        times[BLOCKED, 0] = idle[0]
    times[STARVED] = idle - times[BLOCKED]
    tally = Tally(lot_time, *nominal_flow(numbers), times * numbers.counts, np.add.reduce(waiting))
    if gap <= _ACCEPTED:
        return tally, []
    return tally, [f"The fast method did not converge: the flows along the line still differ by {gap:.1%}."]
