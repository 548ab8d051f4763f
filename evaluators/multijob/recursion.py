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


@inlined
def _next_outage(state: Floats, streams: States, i: int, now: float) -> None:
    state[i, FAIL] = now + state[i, MTBF] * exponential(streams, i)
    state[i, MEND] = state[i, FAIL] + state[i, MTTR] * exponential(streams, i)
    state[i, FAILURES] += 1.0


@hot_kernel
def _through_outages(state: Floats, streams: States, i: int, start: float, work: float, room: float) -> float:
    """One part's stay on a machine that is down during some of it. Returns when it leaves."""
    now, until = state[i, LEFT], start
    for phase in range(3):  # waiting for the part, working on it, waiting for room
        began, down, outages = now, 0.0, 0
        if phase > 0:
            until = now + work if phase == 1 else max(now, room)
        while state[i, FAIL] < until:
            outage = state[i, MEND] - max(state[i, FAIL], now)
            if phase == 1:
                until += outage
            elif state[i, MEND] > until:
                down += outage - (state[i, MEND] - until)
                break
            down += outage
            now = state[i, MEND]
            outages += 1
            if outages == MOST_OUTAGES:
                up = (until - now) / (1.0 if phase == 1 else 1.0 + state[i, MTTR] / state[i, MTBF])
                state[i, FAILURES] += up / state[i, MTBF]
                down += up * state[i, MTTR] / state[i, MTBF]
                now = until = until + (up * state[i, MTTR] / state[i, MTBF] if phase == 1 else 0.0)
            _next_outage(state, streams, i, now)
        state[i, DOWN] += down
        if phase == 2:
            state[i, BLOCKED] += until - began - down
        now = until
    return float(now)


@hot_kernel
def advance(
    amount: int,
    sums: Floats,
    state: Floats,
    streams: States,
    ring: Floats,
    cursors: States,
    cycles: Floats,
    limits: States,
    aliases: States,
) -> None:
    """Send `amount` parts through the line for each row of `sums`.

    `ring` holds each machine's last departures, one slot for each place before it and one more.
    A row of `cursors` is the slot in use, and the first and last slot, of the ring after a machine.
    `cycles` is by product, then machine. `limits` and `aliases` are Walker's table for the mix.
    """
    machines, products = np.uint64(len(state)), np.uint64(len(limits))
    one, zero = np.uint64(1), np.uint64(0)
    counts = np.uint64(LINE_COLUMNS + MACHINE_COLUMNS * len(state))
    for row in range(len(sums)):
        for m in range(len(state)):
            state[m, BEGAN] = state[m, LEFT]
        lead = 0.0
        for _ in range(amount):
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
                finish = start + cycles[product, i]
                arrived = max(finish, ring[ahead])
                if arrived > state[i, FAIL]:
                    arrived = _through_outages(state, streams, i, start, cycles[product, i], ring[ahead])
                else:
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
