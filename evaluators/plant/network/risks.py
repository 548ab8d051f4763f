"""The ways in which a network could lock. A run that met none of them says that it still could."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from evaluators.core.schema.line import station_names
from evaluators.core.schema.rows import value_of
from evaluators.plant.line import PlantLine
from evaluators.plant.schema.topology import EXIT, Topology, members


def deadlock_risks(line: PlantLine, graph: Topology) -> list[str]:
    names = station_names(line)
    ends = [(names.index(value_of(loop, "from")), names.index(loop.to)) for loop in line.loops]
    risks = [*_circles(line, graph, ends), *_forks(line, graph), *_pallets(line, graph, ends)]
    return [
        f"The line did not lock in the simulation, but it could: {risk}." for risk in dict.fromkeys(risks)
    ]


def _named(line: PlantLine, places: Sequence[int]) -> str:
    return ", ".join([line.stations[place].name for place in places[:6]] + ["…"] * (len(places) > 6))


def _circles(line: PlantLine, graph: Topology, ends: Sequence[tuple[int, int]]) -> Iterator[str]:
    for number, link in enumerate(graph.links):
        if not graph.is_rework[number]:
            continue
        circle, buffer = graph.circle_of(link.target), line.buffers[number]
        inputs = [other for place in circle for other in graph.inputs[place]]
        inside = [other for other in inputs if graph.links[other].source in circle]
        entries = {graph.links[n].target for n in inputs if n not in inside and not graph.is_component(n)}
        reasons = {
            "a batch": any(graph.nodes[place].batch > 1 for place in circle),
            "a second route": len(inside) > len(circle) or any(map(graph.cuts, circle)),
            "a second entry": bool(entries - {link.target}),
            f"a min residence in {buffer.name}": buffer.min_residence > 0,
            f"no place in {buffer.name}": buffer.capacity == 0,
            "parts that wait for a pallet": any(
                first in circle and (first != link.target or last in circle) for first, last in ends
            ),
        }
        if reason := next((text for text, holds in reasons.items() if holds), None):
            yield f"the circle through {_named(line, circle)} has {reason}, and can fill up"


def _fillings(line: PlantLine, graph: Topology, first: int, last: int) -> dict[int, int]:
    """For each station of a loop, the fewest parts that fill a route to it, by Dijkstra's method.

    One part that cannot leave is enough to block a machine, even one that takes batches.
    """
    fewest: dict[int, int] = {}
    todo = [(len(line.stations[first].machines), first)]
    while todo:
        parts, place = heapq.heappop(todo)
        if place not in fewest:
            fewest[place] = parts
            for number in graph.outputs[place] if place != last else ():
                if (target := graph.links[number].target) != EXIT:
                    more = line.buffers[number].capacity + len(line.stations[target].machines)
                    heapq.heappush(todo, (parts + more, target))
    return fewest


def _pallets(line: PlantLine, graph: Topology, ends: Sequence[tuple[int, int]]) -> Iterator[str]:
    fillings = [_fillings(line, graph, first, last) for first, last in ends]
    batches = [sum(line.stations[place].batch - 1 for place in fewest) for fewest in fillings]
    for loop, (_, last), fewest, waiting in zip(line.loops, ends, fillings, batches, strict=True):
        if loop.pallets <= waiting:
            yield f"the {loop.pallets:,} pallets of {loop.name} can all be waiting for a batch to fill"
        # The parts that are in the loop while its return is full.
        riding = loop.pallets - loop.capacity
        if riding >= fewest.get(last, math.inf):
            filling = fewest[last] + loop.capacity
            yield f"{filling:,} pallets fill {loop.name} and its return, and it has {loop.pallets:,}"
            continue
        for other, (start, end), inside, held in zip(line.loops, ends, fillings, batches, strict=True):
            before = fewest[start] - len(line.stations[start].machines) if start in fewest else 0
            after = max(fewest.get(last, 0) - fewest.get(end, math.inf), 0)
            if inside.keys() & fewest.keys() and riding >= max(before + other.pallets - held + after, 1):
                yield f"the return of {loop.name} can fill up while {other.name} has no pallet left"


def _forks(line: PlantLine, graph: Topology) -> Iterator[str]:
    places = range(len(graph.nodes))
    if not any(map(graph.assembles, places)):
        return
    after = graph.reach(number for number, rework in enumerate(graph.is_rework) if not rework)
    for fork in (place for place in places if len(graph.outputs[place]) > 1):
        apart = _while_apart(graph, fork, after)
        for meeting in filter(graph.assembles, apart):
            feeders = [graph.links[number].source for number in graph.forward[meeting]]
            between = [place for place in apart if after[place] >> meeting & 1]
            branches = [n for n in graph.outputs[fork] if graph.links[n].target in (meeting, *between)]
            meet = len(branches) > 1 and sum(feeder in (fork, *between) for feeder in feeders) > 1
            if meet and not _in_step(line, graph, fork, between, meeting):
                first, last = line.stations[fork].name, line.stations[meeting].name
                yield f"the branches of {first} can get out of step before they meet at {last}"


def _while_apart(graph: Topology, fork: int, after: Sequence[int]) -> list[int]:
    """The stations after a fork in the order of flow, up to the first that all its parts must pass."""
    found, ahead = [], {fork}
    for place in (fork, *sorted(members(after[fork]), key=lambda p: -after[p].bit_count())):
        found.append(place)
        ahead.remove(place)
        if not ahead and place != fork:
            break
        ahead |= {graph.links[n].target for n in graph.outputs[place] if not graph.is_rework[n]} - {EXIT}
    return found[1:]


def _in_step(line: PlantLine, graph: Topology, fork: int, between: Sequence[int], meeting: int) -> bool:
    """Whether each part from `fork` is sure to give every input of `meeting` what one assembly needs."""
    if not all(map(graph.copies, (fork, *between))):
        return False
    cycles = {fork: Fraction(1)}
    for place in (*between, meeting):
        station, inputs = line.stations[place], graph.inputs[place]
        scraps = place != meeting and any(any(machine.defect_rate or ()) for machine in station.machines)
        merges = len(inputs) > 1 and (not graph.assembles(place) or len(graph.forward[place]) < len(inputs))
        own = [number for number in inputs if graph.links[number].source in cycles]
        supplies = {
            cycles[graph.links[n].source] * Fraction(graph.links[n].pieces, graph.links[n].quantity)
            for n in own
        }
        if (
            scraps
            or merges
            or station.batch > 1
            or len(supplies) != 1
            or any(line.buffers[n].max_residence for n in own)
        ):
            return False
        cycles[place] = supplies.pop()
        if cycles[place].denominator > 1:
            return False
    return True
