"""The general simulator's kernel: one instant after another.

Within an instant, everything that is due ends. Parts then move one at a time, always at the last-listed station
that can move one; it passes on before it takes. Overdue parts expire, and parts move again. Last, crews are handed out.
"""

from __future__ import annotations

import math
from typing import Any

from numba.cpython.unsafe import numbers

from evaluators.core.runtime.arrays import Floats, Ints
from evaluators.core.runtime.kernel import hot_kernel, pasted, subroutine
from evaluators.core.simulation.batches import GOOD
from evaluators.plant.simulation import causes as c
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.bookkeeping import close_row, turn_back
from evaluators.plant.simulation.causes import noted
from evaluators.plant.simulation.event_queue import NEVER, earliest, instant_of, schedule, time_of
from evaluators.plant.simulation.loading import load_single, next_single, take_any
from evaluators.plant.simulation.operations import hand_out_crews, interrupt, start
from evaluators.plant.simulation.parts import pallet_arrives, pop, ring_by, scrap, wake
from evaluators.plant.simulation.records import NOBODY, State
from evaluators.plant.simulation.routing import finish, pass_any, pass_single
from evaluators.plant.simulation.shortcut import is_plain, play_plain

_STALL = 50_000
"""Instants without a new part after which the caller looks for a deadlock."""
_leading_zeros: Any = numbers.leading_zeros


@pasted
def _end_what_is_due(s: State, now: float) -> None:
    line, machines, last = s.lines[0], len(s.machines), instant_of(s.queue)
    while s.queue[1] <= last:
        slot = earliest(s.queue)
        if slot < machines:
            line.cause = s.machines[slot].cause
            if s.machines[slot].alarm == r.FINISH:
                finish(s, slot, now)
            else:
                interrupt(s, slot, now)
        elif slot < machines + len(s.timers):
            number = s.timers[slot - machines]
            link = s.links[number]
            link.timer = math.inf
            schedule(s.queue, slot, math.inf)
            if len(s.causes) and link.count:
                head = s.parts[link.head]
                kind = c.TRANSIT if head.entered + link.min_residence >= now * (1 - r.TIE) else c.EXPIRY
                line.cause = noted(s, head.cause, kind, number, now - head.entered)
            wake(s, link.target)
            if link.max_residence < math.inf:
                link.next_overdue, line.first_overdue = line.first_overdue, number
        else:
            pallet_arrives(s, slot - machines - len(s.timers), now)


@pasted
def _move_parts(s: State, now: float) -> None:
    line = s.lines[0]
    while line.pending:
        word = 63 - _leading_zeros(line.pending)
        marks = s.pending[word]
        place = 64 * word + 63 - _leading_zeros(marks)
        marks ^= 1 << (place & 63)
        s.pending[word] = marks
        line.pending ^= (marks == 0) << word
        station = s.stations[place]
        line.cause = station.cause
        if station.first_blocked != NOBODY:
            link = s.links[max(station.only_output, 0)]
            if station.only_output == NOBODY or not (link.direct or link.capacity):
                if pass_any(s, place, now):
                    wake(s, place)
                    continue
            elif pass_single(s, station, now) and (
                station.first_blocked != NOBODY or s.pending[word] != marks or line.pending >> word > 1
            ):
                wake(s, place)
                continue
        if station.idle and station.only_input == NOBODY:
            take_any(s, place, now)
        elif station.idle:
            part = next_single(s, place, now)
            if part != NOBODY:
                load_single(s, station, part)
                if station.idle:
                    wake(s, place)


@subroutine
def _expire(s: State, now: float) -> None:
    """Scrap the overdue parts of the buffers whose timers rang, and set those timers anew."""
    line = s.lines[0]
    while line.first_overdue != NOBODY:
        link = s.links[line.first_overdue]
        line.first_overdue = link.next_overdue
        while link.count and s.parts[link.head].entered + link.max_residence <= now * (1 + r.TIE):
            link.expired += 1
            scrap(s, pop(s, link, now), now)
            wake(s, link.target)
        if link.count:
            ring_by(s, link, s.parts[link.head].entered + link.max_residence)


@subroutine
def _play(s: State, now: float, events: bool) -> None:
    """An instant by the general rule: its `events`, unless they are over, and all that follows."""
    line = s.lines[0]
    if events:
        _end_what_is_due(s, now)
    while True:
        _move_parts(s, now)
        if line.first_overdue == NOBODY:
            break
        _expire(s, now)
    while line.first_loaded != NOBODY:
        index = line.first_loaded
        line.first_loaded = s.machines[index].behind
        start(s, index, now)
    if line.first_called != NOBODY:
        hand_out_crews(s, now)


@hot_kernel
def advance(addresses: Ints, amount: int, sums: Floats) -> int:
    """Start `amount` more parts for each row of `sums`, and add what happened to the row.

    Where a sequence or a round of lots fits into `amount`, rows end on whole rounds. Unless it returns `DONE`,
    the same call goes on where this one stopped.
    """
    s: State = r.opened(addresses)
    line = s.lines[0]
    while line.row < len(sums):
        if not line.open:
            line.open, line.began = 1, line.now
            line.due += amount
            line.stop = line.due - line.due % line.period if amount >= line.period else line.due
        while line.released < line.stop:
            if line.parts_used + line.reserve > len(s.parts) or 0 < len(s.exits) < s.row[GOOD] + line.reserve:
                return r.NEEDS_MEMORY
            events = line.pending == 0
            if events:
                line.instants += 1
                if s.queue[1] >= NEVER or line.instants - line.released_at > _STALL:
                    line.released_at = line.instants
                    return r.STALLED
                line.now = max(line.now, time_of(s.queue, earliest(s.queue)))
                if line.now > 2 * line.epoch and 8 * (line.instants - line.turned_at) > line.parts_used + len(
                    s.machines
                ):
                    turn_back(s)
                slot = earliest(s.queue)
                if is_plain(s, slot):
                    play_plain(s, slot, line.now)
                    if line.pending == 0 and line.first_called == NOBODY:
                        continue
                    events = False
            _play(s, line.now, events)
        if line.any_order and time_of(s.queue, earliest(s.queue)) <= line.now * (1 + r.TIE):
            _play(s, line.now, True)  # A row ends between two instants.
        close_row(s)
        for column in range(len(s.row)):
            sums[line.row, column] += s.row[column]
            s.row[column] = 0.0
        line.row, line.open = line.row + 1, 0
    line.row = 0
    return r.DONE
