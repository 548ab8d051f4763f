"""The simulator's kernel. A serial line without overtaking needs no event list.

For part k on machine i, with departures D:

    start   = max(D[i, k-1], D[i-1, k])
    finish  = start + cycle time, counted in the machine's up time
    D[i, k] = max(finish, D[i+1, k - capacity - 1])
"""

from __future__ import annotations

import numpy as np

from evaluators.core.arrays import Floats, States
from evaluators.core.kernel import hot_kernel, inlined
from evaluators.core.streams import bits, exponential

# A machine's row of the state. FAIL and MEND bound the first outage that has not ended at LEFT.
LEFT, FAIL, BLOCKED, WAITED, MEND, MTBF, MTTR, DOWN, FAILURES, BEGAN = range(10)
STATE_WIDTH = 10
# A row of sums: three columns for the line, five for each machine, then one count for each product.
LEAD = 2
LINE_COLUMNS = 3
SUM_SPAN, SUM_DOWN, SUM_FAILURES, SUM_BLOCKED, SUM_WAITED = range(5)
MACHINE_COLUMNS = 5

MOST_OUTAGES = 2000
"""Past so many outages in one wait or operation, the rest is taken at its mean. No run can hang."""
BLOCK = 32
"""Every so many parts, each machine's luck starts anew from the block's number.

Up and down times have no memory, so this changes nothing in law. But two designs then meet the same
outages at the same parts however far their clocks have drifted apart, which sharpens their difference.
"""


@inlined
def _next_outage(state: Floats, streams: States, i: int, now: float) -> None:
    state[i, FAIL] = fail = now + state[i, MTBF] * exponential(streams, i)
    state[i, MEND] = fail + state[i, MTTR] * exponential(streams, i)


@hot_kernel
def _start_block(state: Floats, streams: States, seeds: States) -> None:
    for i in range(len(state)):
        if state[i, MTBF] < np.inf:
            streams[i] = bits(seeds, i)
            now = state[i, LEFT]
            up = state[i, MTBF] * exponential(streams, i)
            if state[i, FAIL] >= now:
                state[i, FAIL] = now + up
            state[i, MEND] = max(state[i, FAIL], now) + state[i, MTTR] * exponential(streams, i)


@hot_kernel
def _at_the_mean(state: Floats, i: int, start: float, finish: float, room: float) -> float:
    """Account for the rest of a part's stay, from the end of this outage, by mean down time. Returns the finish."""
    now, w = state[i, MEND], state[i, MTTR] / state[i, MTBF]
    waiting, work = max(start - now, 0.0), max(finish - max(start, now), 0.0)
    finish += work * w
    held = max(room - max(finish, now), 0.0)
    up = work + (waiting + held) / (1 + w)
    state[i, DOWN] += up * w
    state[i, FAILURES] += up / state[i, MTBF]
    state[i, BLOCKED] -= held * w / (1 + w)
    state[i, MEND] = max(finish, room)
    return finish


@hot_kernel
def advance(
    amount: int,
    sums: Floats,
    state: Floats,
    streams: States,
    seeds: States,
    ring: Floats,
    cursors: States,
    cycles: Floats,
    limits: States,
    aliases: States,
) -> None:
    """Send `amount` parts through the line for each row of `sums`.

    `seeds` has a stream for each machine that seeds its blocks, then the count of parts so far.
    `ring` holds each machine's last departures, one slot for each place before it and one more.
    A row of `cursors` is the slot in use, and the first and last slot, of the ring after a machine.
    `cycles` is by product, then machine. `limits` and `aliases` are Walker's table for the mix.
    """
    machines, products = np.uint64(len(state)), np.uint64(len(limits))
    one, zero = np.uint64(1), np.uint64(0)
    counts = np.uint64(LINE_COLUMNS + MACHINE_COLUMNS * len(state))
    made = seeds[len(state)]
    for row in range(len(sums)):
        for m in range(len(state)):
            state[m, BEGAN] = state[m, LEFT]
        lead = 0.0
        for _ in range(amount):
            if made % np.uint64(BLOCK) == 0:
                _start_block(state, streams, seeds)
            made += one
            product = zero
            if products > one:
                word = bits(streams, len(state))
                column = ((word >> np.uint64(32)) * products) >> np.uint64(32)
                product = column if (word & np.uint64(0xFFFFFFFF)) < limits[column] else aliases[column]
            sums[np.uint64(row), counts + product] += 1.0
            arrived = released = state[0, LEFT]
            slot = np.uint64(len(ring) - 1)
            for i in range(machines):
                start = max(state[i, LEFT], arrived)
                state[i, WAITED] += start - arrived
                ahead = cursors[i, 0]
                cursors[i, 0] = cursors[i, 1] if ahead == cursors[i, 2] else ahead + one
                finish, room = start + cycles[product, i], ring[ahead]
                arrived, outages = max(finish, room), 0
                while state[i, FAIL] < arrived:
                    fail, mend = state[i, FAIL], state[i, MEND]
                    finish += max(mend - max(fail, start), 0.0) * (fail < finish)
                    arrived = max(finish, room)
                    end = min(mend, arrived)
                    state[i, DOWN] += end - max(fail, state[i, LEFT])
                    state[i, BLOCKED] -= max(end - max(fail, finish), 0.0)
                    if mend > arrived:
                        break
                    state[i, FAILURES] += 1.0
                    outages += 1
                    if outages == MOST_OUTAGES:
                        finish = _at_the_mean(state, i, start, finish, room)
                        arrived = mend = state[i, MEND]
                    _next_outage(state, streams, i, mend)
                state[i, BLOCKED] += arrived - finish
                state[i, LEFT] = ring[slot] = arrived
                slot = ahead
            lead += arrived - released
        sums[row, 0] += state[len(state) - 1, LEFT] - state[len(state) - 1, BEGAN]
        sums[row, 1] += amount
        sums[row, LEAD] += lead
        for m in range(len(state)):
            first = LINE_COLUMNS + MACHINE_COLUMNS * m
            sums[row, first + SUM_SPAN] += state[m, LEFT] - state[m, BEGAN]
            sums[row, first + SUM_DOWN] += state[m, DOWN]
            sums[row, first + SUM_FAILURES] += state[m, FAILURES]
            sums[row, first + SUM_BLOCKED] += state[m, BLOCKED]
            sums[row, first + SUM_WAITED] += state[m, WAITED]
            state[m, DOWN] = state[m, FAILURES] = state[m, BLOCKED] = state[m, WAITED] = 0.0
    seeds[len(state)] = made
