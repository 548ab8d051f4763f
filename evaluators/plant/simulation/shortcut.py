"""The commonest instant, without the search for the next move.

One cycle ends, at a station with one way in and one way out. Its part goes on, and the machine takes another, which may
free a blocked machine before it, and so on up the line. Or a part reaches the end of a conveyor, where a machine waits
for it. These are the very moves that the general rule would make.
"""

from __future__ import annotations

import math

from evaluators.core.runtime.kernel import inlined, pasted
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.event_queue import instant_of, runner_up, schedule
from evaluators.plant.simulation.loading import first_idle, release
from evaluators.plant.simulation.operations import rest, start
from evaluators.plant.simulation.parts import count_queue, is_ripe, pop, scrap, wake
from evaluators.plant.simulation.records import NOBODY, State
from evaluators.plant.simulation.routing import block, deliver, empty, note_place, rejects

_HELD = -2


@inlined
def is_plain(s: State, slot: int) -> bool:
    """Whether the earliest event can take the shortcut."""
    if slot < len(s.machines):
        plain = s.machines[slot].alarm == r.FINISH and s.stations[s.machines[slot].station].plain != 0
    else:
        timer = slot - len(s.machines)
        plain = timer < len(s.timers) and len(s.causes) == 0 and s.links[s.timers[timer]].conveyor != 0
    # The log of causes depends on the order of ties, where nothing else does.
    return bool(
        plain
        and ((s.lines[0].any_order and len(s.causes) == 0) or runner_up(s.queue, slot) > instant_of(s.queue))
    )


@pasted
def _end_cycle(s: State, index: int, now: float) -> int:
    """Returns the machine that takes the part straight on, `NOBODY`, or `_HELD` if the part has no room."""
    machine = s.machines[index]
    station, part = s.stations[machine.station], machine.first
    link = s.links[station.only_output]
    machine.cycles += 1
    machine.idle_since, s.lines[0].cause = now, machine.cause
    if machine.scraps and rejects(s, index, part):
        scrap(s, part, now)
    elif link.direct and s.stations[link.target].idle:
        link.entered += 1
        taker = first_idle(s, s.stations[link.target])
        s.stations[link.target].idle -= 1
        return taker
    elif link.count < link.capacity:
        link.entered += 1
        deliver(s, link, part, now)
    else:
        record = s.parts[part]
        record.route, record.entered, record.behind = station.only_output, now, NOBODY
        rest(s, index, now)
        block(s, station, index, now)
        return _HELD
    return NOBODY


@pasted
def play_plain(s: State, slot: int, now: float) -> None:
    line = s.lines[0]
    if slot < len(s.machines):
        link = s.links[s.stations[s.machines[slot].station].only_output]
        freed, part = slot, s.machines[slot].first
        taker = _end_cycle(s, slot, now)
        if taker == _HELD:
            return
    else:
        link = s.links[s.timers[slot - len(s.machines)]]
        station, link.timer = s.stations[link.target], math.inf
        schedule(s.queue, slot, math.inf)
        if station.idle == 0 or not is_ripe(s, link, now):
            return
        freed, part, taker = NOBODY, pop(s, link, now), first_idle(s, station)
        station.idle -= 1
        if station.idle:
            wake(s, link.target)
    resting, source = False, NOBODY
    while True:
        if taker != NOBODY:
            machine = s.machines[taker]
            machine.first, machine.phase, machine.cause = part, r.WORKING, line.cause
            start(s, taker, now)
            taker = NOBODY
        if source != NOBODY:
            # A place has come free, or with none a part was handed over.
            before = s.stations[link.source]
            freed, source, resting = before.first_blocked, NOBODY, True
            before.first_blocked = s.machines[freed].behind
            link.entered += 1
            if len(s.causes):
                note_place(s, before.only_output)
            if link.capacity:
                deliver(s, link, s.machines[freed].first, now)
        if freed == NOBODY:
            return
        place = s.machines[freed].station
        station = s.stations[place]
        if line.pending or station.only_input == NOBODY:
            wake(s, place)
        elif station.only_input == r.NEW_PART:
            taker, part = freed, release(s, place, now)
        elif station.idle == 0:
            link = s.links[station.only_input]
            before = s.stations[link.source]
            if is_ripe(s, link, now):
                taker, part = freed, link.head
                link.head = s.parts[part].behind
                count_queue(link, now, -1)
            if before.first_blocked != NOBODY and link.count < max(link.capacity, 1):
                if not before.plain or link.source >= place or link.count + 1 < link.capacity:
                    wake(s, link.source)
                else:
                    source = link.source
                    if link.capacity == 0 and taker == NOBODY:
                        taker, part = freed, s.machines[before.first_blocked].first
                    elif link.capacity == 0:
                        source = NOBODY
        if taker == NOBODY:
            if not resting:
                rest(s, freed, now)
            empty(s, station, freed, now)
        freed = NOBODY
