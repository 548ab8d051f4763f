"""Finds stations that wait for parts, room or pallets that only they can give one another."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evaluators.core.errors import Deadlock
from evaluators.core.schema.line import station_names
from evaluators.plant.simulation import records as r
from evaluators.plant.simulation.layout import Layout
from evaluators.plant.simulation.records import NOBODY, State

_MOST_TOLD = 12
_MOST_ROUNDS = 200_000
"""Of parts that move and get nowhere. After so many, the line is taken to go on like that."""
_LOCKS = "The line locks, so it has no throughput."
_MORE_PLACES = (9, "Add places to these buffers, or let fewer parts in with a CONWIP loop.")


class _Wait(NamedTuple):
    """It ends if any of the `givers` moves. One with no givers ends by itself."""

    what: str
    givers: frozenset[int]
    fix: tuple[int, str] = _MORE_PLACES
    """With its rank among the fixes of other waits."""


class DeadlockWatch:
    """Looks at one run from time to time, between two instants, and raises `Deadlock` if it has locked."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.names = layout, station_names(layout.arrays.line)
        self._released, self._passes = -1, np.zeros(0)
        self._cycles: dict[int, tuple[float, float]] = {}
        """By loop: the cycles of its last station, and those of its first when that count was first seen."""

    def check(self, state: State, stalled: bool) -> None:
        """The run has `stalled` if it has started no part for long."""
        if not self.layout.arrays.can_lock:
            return
        reader = _Reader(self.layout, state, self._choked_loops(state))
        phases = state.machines["phase"]
        working = set(state.machines["station"][(phases != r.BLOCKED) & (phases != r.STARVED)].tolist())
        # A station moves again if, for any one of its ways, all of that way's waits end.
        stuck = {place: list(reader.ways(place)) for place in range(len(self.names)) if place not in working}
        while freed := [
            p for p, ways in stuck.items() if any(all(_ends(w, stuck) for w in way) for way in ways)
        ]:
            for place in freed:
                del stuck[place]
        if stuck:
            lasting = {
                p: [w for way in ways for w in way if not _ends(w, stuck)] for p, ways in stuck.items()
            }
            raise _deadlock(self.names, lasting)
        if stalled:
            self._check_circles(state)

    def _choked_loops(self, state: State) -> set[int]:
        """The loops whose return stays full though parts keep entering, because scrap brings their pallets back."""
        cycles, found = np.bincount(state.machines["station"], state.machines["cycles"]), set()
        for number, (first, last) in enumerate(self.layout.arrays.loop_ends):
            ended, begun = self._cycles.get(number, (-1.0, 0.0))
            if ended != cycles[last] or not state.lines[0]["full_returns"] >> number & 1:
                self._cycles[number] = cycles[last], cycles[first]
            elif cycles[first] - begun > _MOST_ROUNDS + self.layout.arrays.line.loops[number].pallets:
                found.add(number)
        return found

    def _check_circles(self, state: State) -> None:
        """Rework goes first, so parts that circle for ever keep all new ones out."""
        n, released = self.layout.arrays, int(state.lines[0]["released"])
        passes = state.links["entered"][self.layout.link_numbers[: n.graph.buffers]]
        if released != self._released:
            self._released, self._passes = released, passes
        usual = n.passing * max(node.batch for node in n.graph.nodes)
        excess = (passes - self._passes - 100 * usual) * n.graph.is_rework[: n.graph.buffers]
        if excess.max(initial=0.0) > _MOST_ROUNDS:
            back = int(excess.argmax())
            circle = [self.names[place] for place in n.graph.circle_of(n.graph.links[back].target)]
            raise Deadlock(
                f"{_LOCKS} Parts circle through {', '.join(circle[:_MOST_TOLD])} for ever, and keep new ones out. "
                f"Send fewer back through {n.line.buffers[back].name}, with a flow share.",
                circle,
            )


def _ends(wait: _Wait, stuck: dict[int, list[list[_Wait]]]) -> bool:
    return not wait.givers or not wait.givers <= stuck.keys()


def _deadlock(names: tuple[str, ...], waits: dict[int, list[_Wait]]) -> Deadlock:
    """Names those that wait for one another, and not the others that merely wait for them."""
    awaited = {place: set().union(*(wait.givers for wait in own)) for place, own in waits.items()}
    for middle in awaited:
        for givers in awaited.values():
            if middle in givers:
                givers |= awaited[middle]
    locked = [place for place, givers in awaited.items() if all(place in awaited[other] for other in givers)]
    told = [
        f"{names[place]} waits for {' and for '.join(list(dict.fromkeys(wait.what for wait in waits[place]))[:3])}"
        for place in locked[:_MOST_TOLD]
    ]
    _, fix = min(wait.fix for place in locked for wait in waits[place])
    more = "; …" * (len(locked) > _MOST_TOLD)
    return Deadlock(f"{_LOCKS} {'; '.join(told)}{more}. {fix}", [names[p] for p in locked])


class _Reader:
    """Reads waits off the kernel's records."""

    def __init__(self, layout: Layout, state: State, choked: set[int]) -> None:
        self.arrays, self.state, self.choked = layout.arrays, state, choked
        self.numbers = layout.link_numbers
        self._awaited: dict[int, dict[int, int]] = {}
        self.buffers = dict(zip(layout.link_numbers.tolist(), layout.arrays.line.buffers, strict=False))
        self.reworks = {
            int(n) for n, back in zip(layout.link_numbers, self.arrays.graph.is_rework, strict=True) if back
        }

    def ways(self, place: int) -> Iterator[list[_Wait]]:
        station = self.state.stations[place]
        if station["first_blocked"] != NOBODY:
            returns = [
                self._return_room(n)
                for n in self._loops(station["frees"] & self.state.lines[0]["full_returns"])
            ]
            for number in sorted(self._awaited_outputs(place)):
                yield returns or [self._room(number)]
        if station["idle"]:
            inputs = self.state.inputs[station["first_input"] : station["end_input"]].tolist()
            links, mains = self.state.links, station["end_main"] - station["first_input"]
            missing = [self._part(n) for n in inputs[mains:] if links[n]["collected"] < links[n]["quantity"]]
            if not station["mains_missing"]:
                yield missing
                return
            needs_pallet = station["batches"] or station["mains_missing"] == station["mains"]
            lacking = station["takes"] & self.state.lines[0]["no_pallets"] if needs_pallet else 0
            if station["source"]:
                yield [*map(self._pallet, self._loops(lacking)), *missing]
            for number in inputs[:mains]:
                needed = self._loops(lacking and lacking & ~self._riding(number))
                yield [self._part(number), *map(self._pallet, needed), *missing]

    def _loops(self, mask: int) -> list[int]:
        return [number for number in range(len(self.state.loops)) if mask >> number & 1]

    def _riding(self, number: int) -> int:
        """The loops whose pallets the next part from a link has, as rework does, or may have."""
        if (part := self._next_part(number)) == NOBODY:
            return sum(
                1 << n for n, links in enumerate(self.arrays.loop_links) if number in self.numbers[links]
            )
        sender = self.state.stations[self.state.links[number]["source"]]
        return int(self.state.parts[part]["pallets"] & ~sender["frees"])

    def _next_part(self, number: int) -> int:
        """The first part in a buffer, or else the one that waits to be put into it."""
        link = self.state.links[number]
        if link["count"]:
            return int(link["head"])
        held_back = self.state.stations[link["source"]]["frees"] & self.state.lines[0]["full_returns"]
        return NOBODY if held_back else self._awaited_outputs(int(link["source"])).get(number, NOBODY)

    def _awaited_outputs(self, place: int) -> dict[int, int]:
        """Each with the finished part that has waited longest for it."""
        if place in self._awaited:
            return self._awaited[place]
        s, found = self.state, self._awaited.setdefault(place, {})
        index = s.stations[place]["first_blocked"]
        while index != NOBODY:
            part = s.machines[index]["first"]
            while part != NOBODY:
                if (route := int(s.parts[part]["route"])) == r.ANY_OUTPUT:
                    at = place * len(s.bounds) + s.parts[part]["product"]
                    routes = s.routes[s.first_routes[at] : s.first_routes[at + 1]]
                    for number in routes["link"][routes["share"] == 0].tolist():
                        found.setdefault(number, int(part))
                else:
                    found.setdefault(route, int(part))
                part = s.parts[part]["behind"]
            index = s.machines[index]["behind"]
        return found

    def _room(self, number: int) -> _Wait:
        link, name = self.state.links[number], self.buffers[number].name
        expires = link["capacity"] and math.isfinite(link["max_residence"])
        fix = _MORE_PLACES
        if number in self.reworks:
            fix = (
                2,
                f"Give the rework buffer {name} more places, or let fewer parts into its circle with a CONWIP loop.",
            )
        return _Wait(f"room in {name}", frozenset([] if expires else [int(link["target"])]), fix)

    def _part(self, number: int) -> _Wait:
        link, name = self.state.links[number], self.buffers[number].name
        fix = _MORE_PLACES
        if self.state.stations[link["target"]]["end_main"] < self.state.stations[link["target"]]["end_input"]:
            fix = (
                3,
                f"Give the branch into {name} a source of its own, or keep it in step, with no scrap or choice.",
            )
        there = self._next_part(number) != NOBODY
        return _Wait(f"a part from {name}", frozenset([] if there else [int(link["source"])]), fix)

    def _pallet(self, number: int) -> _Wait:
        name, links = self.arrays.line.loops[number].name, self.arrays.loop_links[number]
        holders = {*self.arrays.loop_ends[number], *(self.arrays.graph.links[n].source for n in links)}
        expiring = any(
            self.state.links[kernel]["count"] and buffer.max_residence
            for kernel, buffer in self.buffers.items()
            if self.state.links[kernel]["source"] in holders
        )
        coming = self.state.loops[number]["returning"] or expiring
        return _Wait(
            f"a pallet of {name}", frozenset([] if coming else holders), (4, f"Give {name} more pallets.")
        )

    def _return_room(self, number: int) -> _Wait:
        name, loop = self.arrays.line.loops[number].name, self.state.loops[number]
        givers = (
            [int(loop["target"])]
            if number in self.choked
            else [int(loop["source"])] * (not loop["returning"])
        )
        return _Wait(
            f"room for an empty pallet of {name}",
            frozenset(givers),
            (1, f"Give {name} fewer pallets, or a longer return."),
        )
