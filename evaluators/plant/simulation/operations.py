"""What happens on one machine: an operation in its phases, the stops that interrupt it, and the crews that it needs.

Most operations need nobody and meet no stop. They are one event, at their end.
"""

from __future__ import annotations

import math

import numpy as np

from evaluators.core.runtime.kernel import inlined, subroutine
from evaluators.core.simulation.streams import STEP, exponential, scramble, uniform
from evaluators.plant.simulation import causes as c
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.causes import noted
from evaluators.plant.simulation.event_queue import schedule, time_of
from evaluators.plant.simulation.gamma import gamma, shaped_gamma
from evaluators.plant.simulation.parts import show, show_wait
from evaluators.plant.simulation.records import NOBODY, PURPOSES, Record, State


@inlined
def _reseed(s: State, index: int, block: int) -> None:
    """Start the machine's streams anew for a block of parts, and redraw its up time, which has no memory.

    This changes no probability. It keeps the luck of two designs on the same parts, though one of them
    runs quicker or scraps more.
    """
    machine, streams = s.machines[index], PURPOSES * index
    machine.block = block
    for purpose in range(r.SEED):
        step = np.uint64(r.SEED * block + purpose) * STEP
        s.random[streams + purpose] = scramble(s.random[streams + r.SEED] + step)
    if machine.downtime > 0:
        machine.up_left = machine.mtbf * exponential(s.random, streams + r.FAILURES)


@inlined
def start(s: State, index: int, now: float) -> None:
    """Begin the operation of a machine whose load is complete."""
    machine: Record = s.machines[index]
    part, clock = s.parts[machine.first], s.lines[0].clock
    if clock and machine.hold == r.UP:
        machine.up_left = max(machine.up_left - (now - machine.idle_since), 0.0)
    if part.block > machine.block:
        _reseed(s, index, part.block)
    products = len(s.bounds)
    at = index * products + part.product
    work = s.cycles[at]
    if machine.cycle_scv > 0:
        stream = PURPOSES * index + r.CYCLES
        drawn = work * shaped_gamma(s.random, stream, machine.cycle_scv, machine.gamma_d, machine.gamma_c)
        machine.cycle_luck += drawn - work
        work = drawn
    if machine.table == NOBODY:
        change = machine.changeover * (part.product != machine.product)
    else:
        change = s.changeovers[(machine.table * products + machine.product) * products + part.product]
    machine.product = part.product
    wear = work + change if clock else work
    alone = machine.operator == NOBODY and (machine.setter == NOBODY or change == 0)
    if alone and machine.hold == r.UP and wear <= machine.up_left and machine.cycles < machine.next_service:
        show(machine, r.WORKING, now)
        machine.spent[r.CHANGING] += change
        machine.since += change
        machine.up_left -= wear
        machine.alarm = r.FINISH
        if len(s.causes):
            if change > 0:
                machine.cause = noted(s, machine.cause, c.CHANGEOVER, machine.station, change)
            machine.cause = noted(s, machine.cause, c.WORK, machine.station, work)
        schedule(s.queue, index, now + (change + work))
    else:
        machine.work, machine.change, machine.left = work, change, 0.0
        machine.manual = work * s.manual_shares[at]
        machine.phase, machine.service = r.SERVICING, machine.first_service - 1
        if machine.hold == r.UP:
            _carry_on(s, index, now)
        elif machine.hold == r.UNDER_REPAIR:
            machine.cause = noted(s, machine.cause, c.REPAIR, machine.stop, time_of(s.queue, index) - now)


@inlined
def rest(s: State, index: int, now: float) -> None:
    """A machine that is up has nothing to do. By the clock, it can still fail."""
    machine = s.machines[index]
    machine.idle_since, machine.alarm = now, r.FAILURE
    schedule(s.queue, index, now + machine.up_left + machine.idle_life)


@inlined
def _next_phase(s: State, machine: Record) -> None:
    if machine.phase == r.CHANGING:
        machine.phase, machine.left, machine.needs = r.MANUAL, machine.manual, machine.operator
    elif machine.phase == r.MANUAL:
        machine.phase, machine.left, machine.needs = r.WORKING, machine.work - machine.manual, NOBODY
    elif machine.cycles == machine.next_service and machine.service + 1 < machine.end_service:
        machine.service += 1
        service = s.services[machine.service]
        machine.left, machine.needs = service.duration * (machine.cycles % service.every == 0), service.crew
    else:
        if machine.cycles == machine.next_service:
            machine.next_service = 1 << 62
            for number in range(machine.first_service, machine.end_service):
                every = s.services[number].every
                machine.next_service = min(machine.next_service, (machine.cycles // every + 1) * every)
        machine.phase, machine.left, machine.needs = r.CHANGING, machine.change, machine.setter


@subroutine
def _carry_on(s: State, index: int, now: float) -> None:
    """Go on with the operation of a machine that is up, and has nobody with it."""
    machine = s.machines[index]
    while machine.left <= 0 and machine.phase != r.WORKING:
        _next_phase(s, machine)
    if machine.needs == NOBODY:
        _run(s, index, now)
    else:
        _ask(s, index, machine.needs, r.AWAITS_CREW, now)


@subroutine
def _run(s: State, index: int, now: float) -> None:
    """Spend the present phase, or the repair, up to its end or the next failure."""
    machine = s.machines[index]
    if machine.hold == r.AWAITS_REPAIR:
        machine.hold, machine.alarm, stretch, state = r.UNDER_REPAIR, r.REPAIRED, machine.repair, r.REPAIRING
    else:
        machine.hold, stretch = r.UP, machine.left
        machine.alarm = r.FINISH if machine.phase == r.WORKING else r.PHASE_END
        state = r.WORKING if machine.phase == r.MANUAL else machine.phase
        if state == r.WORKING or (state == r.CHANGING and s.lines[0].clock):
            if machine.up_left < stretch:
                machine.alarm, stretch = r.FAILURE, machine.up_left
            machine.up_left -= stretch
        machine.left -= stretch
    if state == r.REPAIRING or state == r.SERVICING:
        kind, owner = (c.REPAIR, machine.stop) if state == r.REPAIRING else (c.SERVICE, machine.service)
    else:
        kind, owner = c.WORK if state == r.WORKING else c.CHANGEOVER, machine.station
    machine.cause = noted(s, machine.cause, kind, owner, stretch)
    show(machine, state, now)
    schedule(s.queue, index, now + stretch)


@subroutine
def interrupt(s: State, index: int, now: float) -> None:
    """A machine's event other than the end of its cycle: the end of a phase, a failure, or the end of a repair."""
    machine = s.machines[index]
    if machine.crew != NOBODY:
        _count_crew(s.crews[machine.crew], now, 1)
        s.crews[machine.crew].cause = machine.cause
        _call(s, machine.crew)
        machine.crew = NOBODY
    if machine.alarm == r.FAILURE:
        streams, kind = PURPOSES * index, machine.first_stop
        if machine.end_stop - kind > 1:
            draw = uniform(s.random, streams + r.FAILURES)
            while draw >= s.stops[kind].chance and kind + 1 < machine.end_stop:
                kind += 1
        stop, machine.stop = s.stops[kind], kind
        if machine.phase == r.STARVED or machine.phase == r.BLOCKED:
            machine.cause = s.lines[0].last_exit  # Nothing set the time of a failure by the clock.
        machine.up_left = machine.mtbf * exponential(s.random, streams + r.FAILURES)
        machine.repair = stop.mttr * (gamma(s.random, streams + r.REPAIRS, stop.scv) if stop.scv > 0 else 1.0)
        if stop.crew == NOBODY:
            machine.hold = r.AWAITS_REPAIR
            _run(s, index, now)
        else:
            _ask(s, index, stop.crew, r.AWAITS_REPAIR, now)
        return
    machine.hold = r.UP
    if machine.phase == r.STARVED or machine.phase == r.BLOCKED:
        show_wait(s, index, now)
        rest(s, index, now)
    else:
        _carry_on(s, index, now)


@inlined
def _count_crew(crew: Record, now: float, freed: int) -> None:
    crew.busy += (crew.size - crew.free) * (now - crew.counted_at)
    crew.counted_at = now
    crew.free += freed


@inlined
def _call(s: State, number: int) -> None:
    """Note that a crew may have a job to hand out at the end of this instant."""
    line, crew = s.lines[0], s.crews[number]
    if not crew.called:
        crew.called, crew.next_called, line.first_called = 1, line.first_called, number


@subroutine
def _ask(s: State, index: int, number: int, hold: int, now: float) -> None:
    """Join a crew's queue. Requests of one instant stand in the machines' order."""
    machine, crew = s.machines[index], s.crews[number]
    machine.hold, machine.asked_at = hold, now
    _call(s, number)
    show(machine, r.CREWLESS, now)
    schedule(s.queue, index, math.inf)
    before, after = NOBODY, crew.first_asker
    if after != NOBODY and s.machines[crew.last_asker].asked_at < now:
        before, after = crew.last_asker, NOBODY
    while after != NOBODY and (s.machines[after].asked_at < now or after < index):
        before, after = after, s.machines[after].next_asker
    machine.next_asker = after
    if after == NOBODY:
        crew.last_asker = index
    if before == NOBODY:
        crew.first_asker = index
    else:
        s.machines[before].next_asker = index


@subroutine
def hand_out_crews(s: State, now: float) -> None:
    line = s.lines[0]
    while line.first_called != NOBODY:
        number = line.first_called
        crew = s.crews[number]
        line.first_called, crew.called = crew.next_called, 0
        while crew.free and crew.first_asker != NOBODY:
            index = crew.first_asker
            crew.first_asker, s.machines[index].crew = s.machines[index].next_asker, number
            _count_crew(crew, now, -1)
            if s.machines[index].asked_at < now:
                s.machines[index].cause = noted(s, crew.cause, c.PERSON, number, 0.0)
            _run(s, index, now)
