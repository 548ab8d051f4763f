"""What can be wrong with a network. Each fault leads to the key that should change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from evaluators.core.errors import BadValue, KeyPath, shown, suggestion
from evaluators.core.schema.fields import SHARE_TOLERANCE
from evaluators.core.schema.rows import value_of
from evaluators.plant.schema.keys import END
from evaluators.plant.schema.rows import Buffer, Crew, Loop, Station
from evaluators.plant.schema.topology import EXIT, Routes, Topology, ends_of, topology_of

_MOST_PARTS = 1_000_000
"""On all machines at once; and pieces from one started part, over all stations. The simulator follows each."""
_MOST_SORTED = 10_000
"""Parts in a batch that has several outputs."""
_LEAST_SHARE = 1e-6
"""Of a way out of a circle. Below it, a part goes round too often to simulate."""


def network_faults(
    stations: Sequence[Station],
    buffers: Sequence[Buffer],
    crews: Sequence[Crew],
    loops: Sequence[Loop],
    products: tuple[str, ...],
) -> Iterator[BadValue]:
    names = tuple([station.name for station in stations])
    yield from _crew_faults(stations, [crew.name for crew in crews])
    places = {name: place for place, name in enumerate(names)}
    ends = []
    for index, loop in enumerate(loops):
        for key in ("from", "to"):
            if value_of(loop, key) not in places:
                yield _unknown(value_of(loop, key), "station", names, ("loops", index, key))
        if value_of(loop, "from") in places and loop.to in places:
            ends.append((index, loop.name, places[value_of(loop, "from")], places[loop.to]))
    unlinked = list(_link_faults(stations, buffers, names))
    yield from unlinked
    if not unlinked:
        graph = topology_of(stations, buffers, products)
        yield from _graph_faults(graph, names, products, tuple(ends))
        yield from _load_faults(graph, stations)


def _load_faults(graph: Topology, stations: Sequence[Station]) -> Iterator[BadValue]:
    held = [
        len(station.machines)
        * max(station.batch, sum(graph.links[n].pieces for n in outputs) * graph.cuts(place))
        for place, (station, outputs) in enumerate(zip(stations, graph.outputs, strict=True))
    ]
    if sum(held) > _MOST_PARTS:
        place = held.index(max(held))
        most = max(graph.outputs[place], key=lambda number: graph.links[number].pieces)
        yield BadValue(
            f"The machines would hold {sum(held):,} parts at once. The limit is {_MOST_PARTS:,}.",
            "Count in larger units, such as trays.",
            ("stations", place, "batch") if stations[place].batch > 1 else ("buffers", most, "pieces"),
        )


def _unknown(name: Any, noun: str, known: Sequence[str], at: KeyPath) -> BadValue:
    fix = suggestion(name, known) if known else f"List it among the {noun}s, or remove it."
    return BadValue(f"{shown(name)} is not a {noun} of this line.", fix, at)


def _crew_faults(stations: Sequence[Station], crews: Sequence[str]) -> Iterator[BadValue]:
    for index, station in enumerate(stations):
        for place, machine in enumerate(station.machines):
            needs: list[tuple[KeyPath, str | None]] = [
                *(((key,), getattr(machine, key)) for key in ("repair_crew", "changeover_crew", "operator")),
                *((("stops", number, "crew"), stop.crew) for number, stop in enumerate(machine.stops)),
            ]
            for at, crew in needs:
                if crew is not None and crew not in crews:
                    yield _unknown(crew, "crew", crews, ("stations", index, "machines", place, *at))


def _link_faults(
    stations: Sequence[Station], buffers: Sequence[Buffer], names: Sequence[str]
) -> Iterator[BadValue]:
    some_named = any(value_of(buffer, "from") for buffer in buffers)
    for index, (buffer, (source, target)) in enumerate(zip(buffers, ends_of(stations, buffers), strict=True)):
        if some_named and value_of(buffer, "from") is None:
            fix = 'Give every buffer its "from", or none.'
            yield BadValue(
                "It is empty, but other buffers name their station.", fix, ("buffers", index, "from")
            )
        elif source is None:
            yield _unknown(value_of(buffer, "from"), "station", names, ("buffers", index, "from"))
        if target is None and buffer.to is not None:
            yield _unknown(buffer.to, "station", [*names, END], ("buffers", index, "to"))
        elif target is None and source is not None:
            problem = f"It is empty, and no station follows {names[source]}."
            yield BadValue(problem, f'Name a station, or enter "{END}".', ("buffers", index, "to"))
        elif target == EXIT:
            for key in ("min_residence", "max_residence"):
                if getattr(buffer, key):
                    yield BadValue(
                        "Parts leave the line here, so none waits.", "Clear it.", ("buffers", index, key)
                    )


@lru_cache(maxsize=16)
def _graph_faults(
    graph: Topology,
    names: tuple[str, ...],
    products: tuple[str, ...],
    loops: tuple[tuple[int, str, int, int], ...],
) -> tuple[BadValue, ...]:
    found = [bad for place in range(len(names)) for bad in _station_faults(graph, place, names)]
    for group in graph.product_groups:
        who = "Parts" if len(group) == len(products) else f"Parts of {products[group[0]]}"
        visited = graph.visited_by(group[0])
        unrouted = [bad for place in visited for bad in _route_faults(graph, place, group[0], who, names)]
        found += unrouted or _circling_faults(graph, visited, group[0], who, names)
        for loop in loops:
            found += _loop_faults(graph, loop, group[0], who, names)
    found += _size_faults(graph)
    return tuple({bad.at: bad for bad in reversed(found)}.values())[::-1]


def _station_faults(graph: Topology, place: int, names: Sequence[str]) -> Iterator[BadValue]:
    node, name, forward, outputs = (
        graph.nodes[place],
        names[place],
        graph.forward[place],
        graph.outputs[place],
    )
    rework = [number for number in graph.inputs[place] if graph.is_rework[number]]
    if rework and not forward:
        circle = graph.circle_of(place)
        fed = any(
            graph.links[number].source not in circle for other in circle for number in graph.inputs[other]
        )
        if fed or place != circle[0]:
            yield BadValue(
                f"{name} is listed above all the stations that feed it, so its parts count as rework.",
                "List it below the station that sends it parts.",
                ("stations", place, "name"),
            )
    if len(forward) > 1 and node.join is None:
        feeders = " and ".join(dict.fromkeys(names[graph.links[number].source] for number in forward[:4]))
        yield BadValue(
            f"It is empty, but {name} has {len(forward)} inputs, from {feeders}.",
            'Enter "assemble" if it needs a part from each, or "any" if it takes them one by one.',
            ("stations", place, "join"),
        )
    for number in graph.inputs[place]:
        if graph.links[number].quantity > 1 and (
            number in rework or (len(forward) > 1 and node.join == "any")
        ):
            problem = f"{name} takes each part from one of several inputs, so it cannot count them."
            yield BadValue(
                problem, "Clear it, or pack at a station of its own.", ("buffers", number, "quantity_per")
            )
    if graph.packs(place):
        for number in rework:
            problem = f"{name} packs several parts into one, so it cannot take rework."
            yield BadValue(
                problem, "Send the rework to a station before or after it.", ("buffers", number, "to")
            )
    for number in outputs:
        link = graph.links[number]
        if link.target == EXIT and link.quantity > 1:
            yield BadValue(
                "No station follows to use them.", "Clear it.", ("buffers", number, "quantity_per")
            )
        if link.pieces > 1 and not graph.copies(place):
            problem = f"{name} sends each part one of several ways, so it cannot cut it."
            fix = 'Cut at a station of its own, or set the split to "all".'
            yield BadValue(problem, fix, ("buffers", number, "pieces"))
        for key in ("share", "products"):
            if node.split == "all" and getattr(link, key) is not None:
                problem = f'{name} has the split "all", so every part goes every way.'
                yield BadValue(problem, "Clear it, or clear the split.", ("buffers", number, key))
    if node.batch > 1 and (graph.assembles(place) or graph.packs(place) or graph.cuts(place)):
        problem = f"{node.batch} parts cannot be a batch at a station that assembles, packs or cuts."
        yield BadValue(problem, "Describe the two steps as two stations.", ("stations", place, "batch"))
    elif node.batch > _MOST_SORTED and len(outputs) > 1:
        problem = f"{node.batch:,} is above {_MOST_SORTED:,}, the limit for a batch with several outputs."
        yield BadValue(problem, "Sort the parts at a station of their own.", ("stations", place, "batch"))


def _route_faults(
    graph: Topology, place: int, product: int, who: str, names: Sequence[str]
) -> Iterator[BadValue]:
    routes, name, split = graph.routes[place][product], names[place], graph.nodes[place].split
    if split == "all":
        return
    whose = "" if who == "Parts" else f" for p{who[1:]}"
    shares = f"The flow shares of {name} add up to {1 - routes.left_over:.1%}{whose}."
    if routes.left_over < -SHARE_TOLERANCE:
        yield BadValue(shares, "Make them add up to at most 100%.", ("buffers", routes.drawn[-1][0], "share"))
    elif routes.left_over > SHARE_TOLERANCE and not routes.rest and routes.drawn:
        fix = "Make them add up to 100%, or add an output without a share for the rest."
        yield BadValue(shares, fix, ("buffers", routes.drawn[-1][0], "share"))
    elif not routes.rest and not routes.drawn:
        fix = "Add the product to an output, or add an output that names no product."
        at = ("buffers", graph.outputs[place][-1], "products")
        yield BadValue(f"{who} reach {name}, and have no output there.", fix, at)
    elif len(routes.rest) > 1 and split is None:
        yield BadValue(
            f"It is empty, but {who[0].lower()}{who[1:]} can leave {name} in {len(routes.rest)} ways.",
            'Enter "any" for the first with room, or "all" for a piece to each; or add shares or products.',
            ("stations", place, "split"),
        )


def _circling_faults(
    graph: Topology, visited: Sequence[int], product: int, who: str, names: Sequence[str]
) -> list[BadValue]:
    """Rework goes before new parts, so parts that never stop circling would keep all others out."""
    if not any(graph.is_rework):
        return []
    routes = {place: _likely(graph.routes[place][product]) for place in visited}
    if trapped := _trapped(graph, [number for own in routes.values() for number in own.used]):
        problem = f"{who} that reach {names[trapped[-1]]} have no way out of the line."
        fix = f'Add an output to "{END}" or to a later station, and give the way back its flow share.'
        return [BadValue(problem, fix, ("buffers", graph.outputs[trapped[-1]][0], "to"))]
    preferred = {
        place: own if graph.copies(place) else own._replace(rest=own.rest[:1])
        for place, own in routes.items()
    }
    if trapped := _trapped(graph, [number for own in preferred.values() for number in own.used]):
        choosing = (place for place in routes if preferred[place].used != routes[place].used)
        place = max(choosing, key=lambda place: (place in trapped, place))
        problem = f'{who} would keep circling: with the split "any", {names[place]} prefers the way back.'
        fix = "Give the way back its flow share, or list the way out first."
        return [BadValue(problem, fix, ("buffers", routes[place].rest[0], "share"))]
    for circle in sorted({tuple(graph.circle_of(place)) for place in visited if graph.cuts(place)} - {()}):
        if _growth(graph, circle, product) > 1 - 1e-9:
            place = next(place for place in circle if graph.cuts(place))
            number = next(n for n in graph.outputs[place] if graph.links[n].target in circle)
            problem = (
                f"Each part that {names[place]} cuts can send one or more pieces back to it, without end."
            )
            fix = "Send fewer pieces back. Describe a carrier that comes back as a pallet loop."
            return [BadValue(problem, fix, ("buffers", number, "to"))]
    return []


def _likely(routes: Routes) -> Routes:
    drawn = tuple([(number, share) for number, share in routes.drawn if share >= _LEAST_SHARE])
    return Routes(drawn, routes.rest if routes.left_over >= _LEAST_SHARE else ())


def _growth(graph: Topology, circle: Sequence[int], product: int) -> float:
    """The factor by which a circle's parts multiply from station to station, if those with a choice stay in it."""
    at = {place: row for row, place in enumerate(circle)}
    passed = np.zeros((len(circle), len(circle)))
    for place in circle:
        routes = graph.routes[place][product]
        staying = [(n, routes.left_over) for n in routes.rest if graph.links[n].target in at]
        for number, share in (*routes.drawn, *staying[: None if graph.copies(place) else 1]):
            link = graph.links[number]
            if link.target in at and not graph.is_component(number):
                passed[at[place], at[link.target]] += share * link.pieces / link.quantity
    return float(np.abs(np.linalg.eigvals(passed)).max())


def _trapped(graph: Topology, used: Sequence[int]) -> list[int]:
    """The stations on circles from which these links lead to no exit."""
    doors = sum(
        {1 << graph.links[n].source for n in used if graph.links[n].target == EXIT or graph.is_component(n)}
    )
    after = graph.reach(used)
    return [place for place, later in enumerate(after) if later >> place & 1 and not later & doors]


def _loop_faults(
    graph: Topology, loop: tuple[int, str, int, int], product: int, who: str, names: Sequence[str]
) -> Iterator[BadValue]:
    """Follow the parts with and without one of the loop's pallets."""
    index, name, first, last = loop
    todo = [(place, False) for place in graph.sources]
    seen = set(todo)
    for place, riding in todo:
        riding = riding or place == first
        if place == last and not riding:
            problem = f"{who} can reach {names[last]} without passing {names[first]}, so with no pallet."
            yield BadValue(problem, "Begin the loop where all its routes pass.", ("loops", index, "from"))
        riding = riding and place != last
        for number in graph.routes[place][product].used:
            link = graph.links[number]
            if riding and link.target == EXIT:
                problem = f"{who} can leave the line at {names[place]} without passing {names[last]}."
                yield BadValue(problem, "End the loop where all its routes pass.", ("loops", index, "to"))
            elif riding and (graph.cuts(place) or link.quantity > 1 or graph.is_component(number)):
                done = (
                    "cut at"
                    if graph.cuts(place)
                    else "used as components after"
                    if link.quantity == 1
                    else "packed after"
                )
                problem = f"{who} are {done} {names[place]}, while they ride on the pallets of {name}."
                yield BadValue(
                    problem, f"End the loop at {names[place]} or before it.", ("loops", index, "to")
                )
            elif link.target != EXIT and not graph.is_component(number) and (link.target, riding) not in seen:
                seen.add((link.target, riding))
                todo.append((link.target, riding))


def _size_faults(graph: Topology) -> list[BadValue]:
    """The most pieces that one started part can become, along any route."""
    most = [1.0] * len(graph.nodes)
    ahead = [number for number, rework in enumerate(graph.is_rework) if not rework]
    for number in sorted(ahead, key=lambda n: -graph.after[graph.links[n].source].bit_count()):
        link = graph.links[number]
        pieces = most[link.source] * link.pieces
        if pieces > _MOST_PARTS:
            problem = f"One started part would be cut into over {_MOST_PARTS:,} pieces."
            return [BadValue(problem, "Count the pieces in larger units.", ("buffers", number, "pieces"))]
        if link.target != EXIT:
            most[link.target] = max(most[link.target], pieces / link.quantity)
    return []
