"""How a station passes parts on: where each goes when its cycle ends, and which leaves next."""

from __future__ import annotations

from evaluators.core.runtime.kernel import inlined, pasted, subroutine
from evaluators.core.simulation.batches import GOOD
from evaluators.core.simulation.streams import uniform
from evaluators.plant.simulation import causes as c
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.causes import noted
from evaluators.plant.simulation.loading import choose, load, load_single, would_take
from evaluators.plant.simulation.operations import rest
from evaluators.plant.simulation.parts import (
    discard,
    is_ripe,
    new_part,
    push,
    scrap,
    send_back,
    show,
    show_wait,
    wake,
)
from evaluators.plant.simulation.records import NOBODY, Record, State


@inlined
def rejects(s: State, index: int, part: int) -> bool:
    machine = s.machines[index]
    chance = s.defects[index * len(s.bounds) + s.parts[part].product]
    rejected = uniform(s.random, r.PURPOSES * index + r.DEFECTS) < chance
    machine.rejected += rejected
    machine.defect_luck += rejected - chance
    return bool(rejected)


@inlined
def _copy(s: State, part: int) -> int:
    """Another piece of a part. Only the last piece to leave keeps the pallets."""
    piece = new_part(s)
    new, old = s.parts[piece], s.parts[part]
    new.born, new.block, new.product, new.entered, new.pallets = (
        old.born,
        old.block,
        old.product,
        old.entered,
        0,
    )
    return piece


@subroutine
def _route_load(s: State, index: int, now: float) -> None:
    """Scrap some of a machine's parts, and give each of the others its output."""
    machine = s.machines[index]
    station = s.stations[machine.station]
    if not station.batches:
        s.parts[machine.first].behind = NOBODY
    part, kept = machine.first, NOBODY
    machine.first = NOBODY
    while part != NOBODY:
        record, following = s.parts[part], s.parts[part].behind
        if machine.scraps and rejects(s, index, part):
            scrap(s, part, now)
        else:
            record.entered, record.behind, record.copies = now, NOBODY, 1
            record.route = _drawn_route(s, index, record.product)
            if kept == NOBODY:
                machine.first = part
            else:
                s.parts[kept].behind = part
            kept = part
        part = following
    if station.copies and kept != NOBODY:
        for number in range(station.end_output - 1, station.first_output - 1, -1):
            if number < station.end_output - 1:
                piece = _copy(s, kept)
                s.parts[piece].behind, machine.first = machine.first, piece
            s.parts[machine.first].route, s.parts[machine.first].copies = number, s.links[number].pieces


@pasted
def _drawn_route(s: State, index: int, product: int) -> int:
    machine = s.machines[index]
    at = machine.station * len(s.bounds) + product
    route, end = s.first_routes[at], s.first_routes[at + 1]
    if s.routes[route].share > 0:
        draw = uniform(s.random, r.PURPOSES * index + r.DEFECTS)
        machine.route_luck += (draw < s.routes[route].share) - s.routes[route].share
        while s.routes[route].share > 0:
            draw -= s.routes[route].share
            if draw < 0 or route + 1 == end:
                return int(s.routes[route].link)
            route += 1
    return int(s.routes[route].link) if route + 1 == end else r.ANY_OUTPUT


@pasted
def finish(s: State, index: int, now: float) -> None:
    """End a machine's cycle. It is blocked until all its parts have gone."""
    machine = s.machines[index]
    machine.cycles += 1
    _route_load(s, index, now)
    rest(s, index, now)
    wake(s, machine.station)
    if machine.first == NOBODY:
        empty(s, s.stations[machine.station], index, now)
    else:
        block(s, s.stations[machine.station], index, now)


@inlined
def block(s: State, station: Record, index: int, now: float) -> None:
    machine = s.machines[index]
    machine.phase, machine.behind = r.BLOCKED, NOBODY
    show(machine, r.BLOCKED, now)
    if station.first_blocked == NOBODY:
        station.first_blocked = station.last_blocked = index
    else:
        _join_blocked(s, station, index, now)


@inlined
def _passed(s: State, link: Record, part: int, now: float) -> bool:
    """Pass a part through a station's only output, if it has room without a choice being made."""
    if link.direct and s.stations[link.target].idle:
        load_single(s, s.stations[link.target], part)
    elif link.count < link.capacity:
        deliver(s, link, part, now)
    else:
        return False
    link.entered += 1
    return True


@inlined
def note_place(s: State, number: int) -> None:
    """What follows is caused by a place that came free. A hand-over is noted after it, as the taker needed none."""
    if s.links[number].target != NOBODY:
        s.lines[0].cause = noted(s, s.lines[0].cause, c.PLACE, number, 0.0)


@inlined
def pass_single(s: State, station: Record, now: float) -> bool:
    """Pass on the part of the machine that has been blocked longest, at a station with an only output."""
    index = station.first_blocked
    machine = s.machines[index]
    link = s.links[station.only_output]
    waited = len(s.causes) > 0 and s.parts[machine.first].entered < now
    if waited and link.count < link.capacity:
        note_place(s, station.only_output)
    if not _passed(s, link, machine.first, now):
        return False
    if waited and link.capacity == 0:
        note_place(s, station.only_output)
    station.first_blocked = machine.behind
    empty(s, station, index, now)
    return True


@subroutine
def _join_blocked(s: State, station: Record, index: int, now: float) -> None:
    """The longest blocked goes first, and among those of one instant the first listed."""
    before, after = station.last_blocked, NOBODY
    if before > index and s.parts[s.machines[before].first].entered == now:
        before, after = NOBODY, station.first_blocked
        while after < index or s.parts[s.machines[after].first].entered < now:
            before, after = after, s.machines[after].behind
    s.machines[index].behind = after
    if before == NOBODY:
        station.first_blocked = index
    else:
        s.machines[before].behind = index
    if after == NOBODY:
        station.last_blocked = index


@inlined
def empty(s: State, station: Record, index: int, now: float) -> None:
    machine = s.machines[index]
    machine.phase = r.STARVED
    station.idle += 1
    station.first_idle = min(station.first_idle, index)
    if machine.hold == r.UP:
        show_wait(s, index, now)


@inlined
def deliver(s: State, link: Record, part: int, now: float) -> None:
    """Put a part into a buffer that has a place for it, or out of the line."""
    if link.target == NOBODY:
        record = s.parts[part]
        if len(s.exits):
            s.exits[int(s.row[GOOD])] = now - s.lines[0].began
        s.row[GOOD] += 1
        s.lines[0].last_exit = s.lines[0].cause
        s.row[r.GOOD_AGES] += now - record.born
        s.row[len(s.row) - 2 * record.product - 1] += 1
        discard(s, part)
    else:
        push(s, link, part, now)
        if s.stations[link.target].idle and is_ripe(s, link, now):
            wake(s, link.target)


@pasted
def _has_room(s: State, number: int, now: float) -> bool:
    link = s.links[number]
    return bool(link.count < link.capacity) if link.capacity else would_take(s, number, now)


@pasted
def _open_output(s: State, place: int, record: Record, now: float) -> int:
    """The output that has room for a finished part, if any."""
    at = place * len(s.bounds) + record.product
    chosen = record.route != r.ANY_OUTPUT
    for route in range(s.first_routes[at], s.first_routes[at] + 1 if chosen else s.first_routes[at + 1]):
        number = record.route if chosen else s.routes[route].link
        if (chosen or s.routes[route].share == 0) and _has_room(s, number, now):
            return int(number)
    return NOBODY


@subroutine
def pass_any(s: State, place: int, now: float) -> bool:
    """Pass on the first finished part that has room. False if none has."""
    station = s.stations[place]
    if station.frees & s.lines[0].full_returns:
        return False
    if station.idle and station.only_input == NOBODY:
        number = choose(s, place, now)
        link = s.links[max(number, 0)]
        if number >= 0 and link.capacity == 0 and link.count == 0 and link.source > place:
            wake(s, link.source)  # Its hand-over comes first, as it is listed later.
            return True
    before, index = NOBODY, station.first_blocked
    while index != NOBODY:
        ahead, part = NOBODY, s.machines[index].first
        while part != NOBODY:
            number = _open_output(s, place, s.parts[part], now)
            if number != NOBODY:
                waited = s.parts[part].entered < now
                part = _unload(s, before, index, ahead, part, now)
                link = s.links[number]
                link.entered += 1
                if link.capacity == 0:
                    load(s, link.target, number, part, now)
                if waited:
                    note_place(s, number)
                if link.capacity:
                    deliver(s, link, part, now)
                # A station that was waiting to be handed this part must choose anew.
                for other in range(station.first_output, station.end_output if station.hands_over else 0):
                    if s.links[other].capacity == 0:
                        wake(s, s.links[other].target)
                return True
            if station.end_output - station.first_output == 1:
                return False
            ahead, part = part, s.parts[part].behind
        before, index = index, s.machines[index].behind
    return False


@pasted
def _unload(s: State, before: int, index: int, ahead: int, part: int, now: float) -> int:
    """Take a part, or one piece of it, off a machine. `before` and `ahead` precede the two in their lists."""
    machine, record = s.machines[index], s.parts[part]
    station = s.stations[machine.station]
    if station.copies and record.copies > 1:
        record.copies -= 1
        return _copy(s, part)
    if ahead == NOBODY:
        machine.first = record.behind
    else:
        s.parts[ahead].behind = record.behind
    if station.copies and machine.first != NOBODY:
        s.parts[machine.first].pallets |= record.pallets
        record.pallets = 0
    if record.pallets & station.frees:
        send_back(s, record.pallets & station.frees, now)
        record.pallets &= ~station.frees
    if machine.first == NOBODY:
        if before == NOBODY:
            station.first_blocked = machine.behind
        else:
            s.machines[before].behind = machine.behind
        if machine.behind == NOBODY:
            station.last_blocked = before
        empty(s, station, index, now)
    return part
