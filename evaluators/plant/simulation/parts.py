"""Parts, the buffers in which they wait, and the pallets on which they ride."""

from __future__ import annotations

import math
from typing import Any

from numba.cpython.unsafe import numbers

from evaluators.core.runtime.kernel import inlined, subroutine
from evaluators.plant.simulation import causes as c
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.causes import noted
from evaluators.plant.simulation.event_queue import schedule
from evaluators.plant.simulation.records import NOBODY, Record, State

_trailing_zeros: Any = numbers.trailing_zeros


@inlined
def wake(s: State, place: int) -> None:
    """Note that a station may be able to move a part."""
    s.stations[place].cause = s.lines[0].cause
    s.pending[place >> 6] |= 1 << (place & 63)
    s.lines[0].pending |= 1 << (place >> 6)


@inlined
def new_part(s: State) -> int:
    line = s.lines[0]
    part = line.free_part
    if part == NOBODY:
        part = line.parts_used
        line.parts_used += 1
    else:
        line.free_part = s.parts[part].behind
    return int(part)


@inlined
def discard(s: State, part: int) -> None:
    line = s.lines[0]
    s.parts[part].behind = line.free_part
    line.free_part = part


@inlined
def scrap(s: State, part: int, now: float) -> None:
    record = s.parts[part]
    s.row[r.SCRAP_AGES] += now - record.born
    if record.pallets:
        send_back(s, record.pallets, now)
    discard(s, part)


@inlined
def count_queue(link: Record, now: float, change: int) -> None:
    link.queued += link.count * (now - link.counted_at)
    link.counted_at = now
    link.count += change


@inlined
def ring_by(s: State, link: Record, time: float) -> None:
    """Bring a buffer's timer forward."""
    if time < link.timer:
        link.timer = time
        schedule(s.queue, link.slot, time)


@inlined
def push(s: State, link: Record, part: int, now: float) -> None:
    s.parts[part].entered, s.parts[part].cause = now, s.lines[0].cause
    if link.count == 0:
        link.head = part
        if link.max_residence < math.inf:
            ring_by(s, link, now + link.max_residence)
    else:
        s.parts[link.tail].behind = part
    link.tail = part
    count_queue(link, now, 1)


@inlined
def pop(s: State, link: Record, now: float) -> int:
    """Take out the oldest part. The station before may have been waiting for the place."""
    part = link.head
    link.head = s.parts[part].behind
    count_queue(link, now, -1)
    if link.count + 1 >= link.capacity and s.stations[link.source].first_blocked != NOBODY:
        wake(s, link.source)
    return int(part)


@inlined
def is_ripe(s: State, link: Record, now: float) -> bool:
    """Whether a buffer has a part that may leave. If its oldest is too young, the timer will say when."""
    if link.count == 0:
        return False
    if link.min_residence > 0:
        ripe_at = s.parts[link.head].entered + link.min_residence
        if ripe_at > now * (1 + r.TIE):
            ring_by(s, link, ripe_at)
            return False
    return True


@inlined
def count_pallets(s: State, number: int, now: float, ready: int, returning: int) -> None:
    """Add to a loop's ready and returning pallets."""
    line, loop, bit = s.lines[0], s.loops[number], 1 << number
    loop.waited += loop.ready * (now - loop.counted_at)
    loop.counted_at = now
    loop.ready += ready
    loop.returning += returning
    line.no_pallets = line.no_pallets & ~bit | bit * (loop.ready == 0)
    line.full_returns = line.full_returns & ~bit | bit * (loop.ready + loop.returning >= loop.capacity)


@subroutine
def send_back(s: State, loops: int, now: float) -> None:
    """Start a pallet of each of these loops on its way back."""
    while loops:
        number, loops = _trailing_zeros(loops), loops & (loops - 1)
        loop = s.loops[number]
        if loop.return_time > 0:
            at = loop.head + loop.returning
            at += loop.first - loop.size * (at >= loop.size)
            s.returns[at] = now + loop.return_time
            s.return_causes[at] = noted(s, s.lines[0].cause, c.RETURN, number, loop.return_time)
            if loop.returning == 0:
                schedule(s.queue, loop.slot, now + loop.return_time)
            count_pallets(s, number, now, 0, 1)
        else:
            count_pallets(s, number, now, 1, 0)
            offer_pallet(s, number, now)


@subroutine
def pallet_arrives(s: State, number: int, now: float) -> None:
    loop = s.loops[number]
    s.lines[0].cause = s.return_causes[loop.first + loop.head]
    count_pallets(s, number, now, 1, -1)
    loop.head = (loop.head + 1) * (loop.head + 1 < loop.size)
    schedule(s.queue, loop.slot, s.returns[loop.first + loop.head] if loop.returning else math.inf)
    offer_pallet(s, number, now)


@inlined
def offer_pallet(s: State, number: int, now: float) -> None:
    loop = s.loops[number]
    if loop.ready == 1 and s.stations[loop.source].idle:
        wake(s, loop.source)
        s.stations[loop.source].cause = noted(s, s.lines[0].cause, c.PALLET, number, 0.0)
        show_waits(s, loop.source, now)


@subroutine
def take_pallets(s: State, loops: int, now: float) -> None:
    while loops:
        number, loops = _trailing_zeros(loops), loops & (loops - 1)
        count_pallets(s, number, now, -1, 0)
        if s.stations[s.loops[number].target].first_blocked != NOBODY:
            wake(s, s.loops[number].target)


@inlined
def show(machine: Record, state: int, now: float) -> None:
    """Book a machine's time up to now, and from now on to `state`."""
    machine.spent[machine.shown] += now - machine.since
    machine.since, machine.shown = now, state


@inlined
def show_wait(s: State, index: int, now: float) -> None:
    """Book the time of a machine that is up, and has nothing to do, to what it waits for."""
    machine = s.machines[index]
    station, state = s.stations[machine.station], machine.phase
    if station.takes & s.lines[0].no_pallets and state == r.STARVED:
        on_pallet = station.collector == index and machine.first != NOBODY
        if not on_pallet or (station.batches and station.mains_missing):
            state = r.PALLETLESS
    show(machine, state, now)


@subroutine
def show_waits(s: State, place: int, now: float) -> None:
    station = s.stations[place]
    for index in range(station.first_machine, station.end_machine):
        if s.machines[index].phase == r.STARVED and s.machines[index].hold == r.UP:
            show_wait(s, index, now)
