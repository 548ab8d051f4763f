"""How a station takes parts: which one it takes next, and when its load is complete."""

from __future__ import annotations

import math

import numpy as np

from evaluators.core.runtime.kernel import inlined, subroutine
from evaluators.core.simulation.streams import STEP, bits, scramble, uniform
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.parts import discard, is_ripe, new_part, pop, show_waits, take_pallets, wake
from evaluators.plant.simulation.records import NOBODY, Record, State

_BLOCK_BITS = 5


@inlined
def release(s: State, place: int, now: float) -> int:
    """A source's next part."""
    line, station = s.lines[0], s.stations[place]
    product = 0
    if len(s.runs):
        if station.run_left == 0:
            station.run = station.run + 2 if station.run + 2 < len(s.runs) else 0
            station.run_left = s.runs[station.run + 1]
        station.run_left -= 1
        product = s.runs[station.run]
    elif len(s.bounds) > 1:
        # By inversion, so that two mixes on the same random numbers differ in few parts.
        draw = uniform(s.random, r.PURPOSES * len(s.machines) + place)
        product = s.guide[int(draw * len(s.guide))]
        while draw >= s.bounds[product]:
            product += 1
    part = new_part(s)
    record = s.parts[part]
    record.product, record.born, record.pallets = product, now, 0
    record.block = station.source >> _BLOCK_BITS
    station.source += 1
    line.released, line.released_at = line.released + 1, line.instants
    s.row[r.RELEASED] += 1
    s.row[r.SWITCHES] += product != station.last_product
    s.row[len(s.row) - 2 * product - 2] += 1
    station.last_product = product
    return part


@inlined
def first_idle(s: State, station: Record) -> int:
    index = station.first_idle
    while s.machines[index].phase != r.STARVED:
        index += 1
    station.first_idle = index
    return int(index)


@inlined
def loaded(s: State, index: int) -> None:
    """A machine's load is complete. It starts when all parts have moved, as no move depends on that."""
    line, machine = s.lines[0], s.machines[index]
    machine.phase, machine.behind, line.first_loaded = r.WORKING, line.first_loaded, index
    machine.cause = line.cause


@inlined
def load_single(s: State, station: Record, part: int) -> None:
    """Give a part to a station whose load is any one part."""
    index = first_idle(s, station)
    s.machines[index].first = part
    station.idle -= 1
    loaded(s, index)


@inlined
def next_single(s: State, place: int, now: float) -> int:
    """The part that a station with an only input can take now, if any."""
    number = s.stations[place].only_input
    if number == r.NEW_PART:
        return release(s, place, now)
    link = s.links[number]
    if is_ripe(s, link, now):
        return pop(s, link, now)
    if link.capacity == 0 and s.stations[link.source].first_blocked != NOBODY:
        wake(s, link.source)  # A hand-over is the sender's move.
    return NOBODY


@subroutine
def _offered(s: State, number: int) -> tuple[int, float]:
    """The finished part that has waited longest for a link with no places, and since when."""
    place = s.links[number].source
    station = s.stations[place]
    index = NOBODY if station.frees & s.lines[0].full_returns else station.first_blocked
    while index != NOBODY:
        part = s.machines[index].first
        while part != NOBODY:
            record = s.parts[part]
            if record.route == number:
                return part, record.entered
            if record.route == r.ANY_OUTPUT:
                at = place * len(s.bounds) + record.product
                for route in range(s.first_routes[at], s.first_routes[at + 1]):
                    if s.routes[route].link == number and s.routes[route].share == 0:
                        return part, record.entered
            part = record.behind
        index = s.machines[index].behind
    return NOBODY, math.inf


@subroutine
def choose(s: State, place: int, now: float) -> int:
    """The link from which a station with an idle machine would take a part now, or `NEW_PART`, or `NOBODY`."""
    station = s.stations[place]
    if station.mains_missing:
        on_pallet = not station.batches and station.mains_missing < station.mains
        lacking = 0 if on_pallet else station.takes & s.lines[0].no_pallets
        best, best_rank = NOBODY, math.inf
        for position in range(station.first_input, station.end_main):
            if position == station.end_rework and best != NOBODY:
                break
            number = s.inputs[position]
            link = s.links[number]
            if link.capacity == 0 and link.count == 0:
                part, ready_since = _offered(s, number)
                if part == NOBODY:
                    continue
                pallets = s.parts[part].pallets & ~s.stations[link.source].frees
            elif is_ripe(s, link, now):
                ready_since, pallets = (
                    s.parts[link.head].entered + link.min_residence,
                    s.parts[link.head].pallets,
                )
            else:
                continue
            if lacking & ~pallets:
                continue
            if station.pick == r.OLDEST or position < station.end_rework:
                rank = ready_since
            elif station.pick == r.MOST_WIP:
                # The stream moves only when a part is taken, so a tie falls alike however often it is looked at.
                luck = (
                    s.random[r.PURPOSES * len(s.machines) + len(s.stations) + place]
                    + np.uint64(number) * STEP
                )
                rank = (np.int64(scramble(luck) >> np.uint64(44)) * 2.0**-21 - link.count) * now
            else:
                rank = (position + (station.end_main if position < station.pointer else 0)) * now
            if rank < best_rank - now * r.TIE:
                best, best_rank = number, rank
        if best != NOBODY:
            return int(best)
        if station.source and lacking == 0:
            return r.NEW_PART
    for position in range(station.end_main, station.end_input):
        number = s.inputs[position]
        link = s.links[number]
        if link.collected < link.quantity and (
            is_ripe(s, link, now) if link.capacity or link.count else _offered(s, number)[0] != NOBODY
        ):
            return int(number)
    return NOBODY


@inlined
def would_take(s: State, number: int, now: float) -> bool:
    """Whether a link with no places has room."""
    link = s.links[number]
    if s.stations[link.target].idle == 0 or link.count:
        return False
    return bool(link.collected < link.quantity) if link.component else choose(s, link.target, now) == number


@subroutine
def load(s: State, place: int, number: int, part: int, now: float) -> None:
    """Add a part from link `number` to the load that a station is collecting, and start it if it is complete."""
    station = s.stations[place]
    if station.collector == NOBODY:
        station.collector = first_idle(s, station)
        s.machines[station.collector].first = NOBODY
    index = station.collector
    machine, record = s.machines[index], s.parts[part]
    if number >= 0 and s.links[number].component:
        s.links[number].collected += 1
        discard(s, part)
    else:
        if machine.first == NOBODY or station.batches:
            if station.takes & ~record.pallets:
                take_pallets(s, station.takes & ~record.pallets, now)
                record.pallets |= station.takes
            if machine.first == NOBODY:
                machine.first = part
            else:
                s.parts[machine.last].behind = part
            machine.last, record.behind = part, NOBODY
        else:
            discard(s, part)
        station.mains_missing -= 1
        if station.pick == r.CYCLIC and number >= 0 and s.links[number].position >= station.end_rework:
            station.pointer = s.links[number].position + 1
        elif station.pick == r.MOST_WIP:
            bits(s.random, r.PURPOSES * len(s.machines) + len(s.stations) + place)
    station.parts_missing -= 1
    if station.parts_missing == 0:
        station.collector, station.mains_missing, station.parts_missing = NOBODY, station.mains, station.parts
        for position in range(station.end_main, station.end_input):
            s.links[s.inputs[position]].collected = 0
        station.idle -= 1
        loaded(s, index)
    if station.takes:
        show_waits(s, place, now)
    if station.idle:
        wake(s, place)


@subroutine
def take_any(s: State, place: int, now: float) -> None:
    """Let a station with an idle machine take the part that it wants, if there is one."""
    number = choose(s, place, now)
    if number == r.NEW_PART:
        load(s, place, number, release(s, place, now), now)
    elif number != NOBODY:
        if s.links[number].count:
            load(s, place, number, pop(s, s.links[number], now), now)
        else:
            wake(s, s.links[number].source)  # A hand-over is the sender's move.
