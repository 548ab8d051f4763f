"""What the drawing of a line shows: its stations, and the buffers and pallet loops that link them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evaluators.core import limits
from evaluators.core.results.measures import MEASURES
from evaluators.core.results.report import Role
from evaluators.core.results.result import Result, values_of
from evaluators.core.schema.line import Line, buffer_ends, stations_of
from evaluators.core.schema.rows import machines_of, rows_of, value_of

_SHARES = {
    "utilisation": "Working",
    "changeover": "Changing over",
    "down": "Down",
    "waiting_for_crew": "Waiting for a person",
    "waiting_for_pallet": "Waiting for a pallet",
    "blocked": "Blocked: no room",
    "starved": "Starved: no part",
}
_SMALLEST_SHARE = 0.0005


@dataclass(frozen=True)
class Share:
    label: str
    role: Role
    value: float


@dataclass(frozen=True)
class Node:
    name: str
    machines: int = 1
    """0 for the end of the line, to which a buffer leads."""
    shares: Sequence[Share] = ()
    marked: bool = False


@dataclass(frozen=True)
class Link:
    source: int
    target: int
    name: str
    size: str
    """A buffer's places, or a loop's pallets. Empty where parts only leave."""
    loop: bool = False
    marked: bool = False


@dataclass(frozen=True)
class Flow:
    nodes: Sequence[Node]
    links: Sequence[Link]
    crews: Sequence[tuple[str, bool]] = ()
    """Each crew in words, and whether it is marked."""
    hidden: int = 0
    """The stations that are left out."""

    @property
    def marked(self) -> bool:
        pieces: list[Node | Link] = [*self.nodes, *self.links]
        return any(piece.marked for piece in pieces) or any(marked for _, marked in self.crews)


def flow_of(line: Line, result: Result | None = None, bottlenecks: Sequence[str] = ()) -> Flow:
    """`bottlenecks` names the stations, buffers, loops and crews to mark."""
    stations = stations_of(line)
    values = values_of(result) if result else {}
    nodes = [
        Node(row.name, len(machines_of(row)), _shares(values, at), row.name in bottlenecks)
        for at, row in enumerate(stations)
    ]
    links = []
    for row, (source, target) in zip(rows_of(line, "buffers"), buffer_ends(line), strict=True):
        if target is None:
            links.append(Link(source, len(nodes), row.name, ""))
            nodes.append(Node("end", 0))
        else:
            links.append(
                Link(source, target, row.name, _places(row.capacity), marked=row.name in bottlenecks)
            )
    place = {row.name: at for at, row in enumerate(stations)}
    links += [
        Link(
            place[row.to],
            place[value_of(row, "from")],
            row.name,
            f"{row.pallets:,}",
            True,
            row.name in bottlenecks,
        )
        for row in rows_of(line, "loops")
    ]
    return Flow(
        nodes, links, [_crew(row, at, values, bottlenecks) for at, row in enumerate(rows_of(line, "crews"))]
    )


def _shares(values: Mapping[str, Any], station: int) -> list[Share]:
    found = {key: float(values[key][station]) for key in _SHARES if key in values}
    if values.get("setup_share"):
        found["changeover"] = float(values["setup_share"])
    return [
        Share(label, role, found[key])
        for key, label in _SHARES.items()
        if (role := MEASURES[key].role)
        and (found.get(key, 0) >= _SMALLEST_SHARE or (found and role == "working"))
    ]


def _places(capacity: int | tuple[int, ...]) -> str:
    each = capacity if isinstance(capacity, tuple) else (capacity,)
    return "∞" if max(each) >= limits.CAPACITY else f"{sum(each):,}"


def _crew(row: Any, at: int, values: Mapping[str, Any], bottlenecks: Sequence[str]) -> tuple[str, bool]:
    busy = f", {values['crew_utilisation'][at]:.0%} busy" if "crew_utilisation" in values else ""
    return f"{row.name}: a crew of {row.size:,}{busy}", row.name in bottlenecks


def nearest(flow: Flow, most: int) -> Flow:
    """The stations nearest the bottleneck, or else the first, with the links among them."""
    if len(flow.nodes) <= most:
        return flow
    neighbours: list[list[int]] = [[] for _ in flow.nodes]
    for link in flow.links:
        if not link.loop:
            neighbours[link.source].append(link.target)
            neighbours[link.target].append(link.source)
    found = [next((at for at, node in enumerate(flow.nodes) if node.marked), 0)]
    for at in found:
        found += [other for other in dict.fromkeys(neighbours[at]) if other not in found][: most - len(found)]
    place = {old: new for new, old in enumerate(sorted(found))}
    links = [
        replace(link, source=place[link.source], target=place[link.target])
        for link in flow.links
        if link.source in place and link.target in place
    ]
    hidden = sum(node.machines > 0 for at, node in enumerate(flow.nodes) if at not in place)
    return Flow([flow.nodes[at] for at in place], links, flow.crews, hidden)
