"""The drawing of a line for a terminal: a row for each branch."""

from __future__ import annotations

from collections.abc import Sequence

from workbooks.reports.diagram.flow import Flow, Link
from workbooks.reports.diagram.placing import Branches

_WIDTH = 100


def flow_text(flow: Flow) -> str:
    """Every link stands once, with a buffer's places in brackets."""
    between: dict[tuple[int, int], list[Link]] = {}
    for link in flow.links:
        if not link.loop:
            between.setdefault((link.source, link.target), []).append(link)
    rows, shown = [], set[int]()
    for chain in Branches(flow).chains:
        before = [source for source, target in between if target == chain[0] and source in shown][:1]
        after = [target for source, target in between if source == chain[-1] and target in shown][:1]
        rows.append(_row(flow, [*before, *chain, *after], between))
        shown.update(chain)
    rows += [_row(flow, pair, between) for pair, links in between.items() for _ in tuple(links)]
    rows += [
        f"  {link.name} ({link.size}) return from {flow.nodes[link.source].name} to {flow.nodes[link.target].name}"
        for link in flow.links
        if link.loop
    ]
    rows += [f"  {words}" for words, _ in flow.crews]
    return "\n".join(["Flow, with each buffer's places", *rows])


def _row(flow: Flow, path: Sequence[int], between: dict[tuple[int, int], list[Link]]) -> str:
    """It takes its links out of `between`."""
    lines = [" "]
    for at, station in enumerate(path):
        node = flow.nodes[station]
        piece = f" {node.name} x{node.machines}" if node.machines > 1 else f" {node.name}"
        if at:
            size = between[path[at - 1], station].pop(0).size.replace("∞", "unlimited")
            piece = f" -[{size}]->{piece}" if size else f" ->{piece}"
        if at and len(lines[-1]) + len(piece) > _WIDTH:
            lines.append("     ")
        lines[-1] += piece
    return "\n".join(lines)
