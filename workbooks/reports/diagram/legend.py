"""The key under the drawing of a line, and its crews."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from evaluators.core.schema.units import counted
from workbooks.reports import palette
from workbooks.reports.diagram.boxes import SMALL, TEXT_HEIGHT, Box, shortened, tag
from workbooks.reports.diagram.flow import Flow
from workbooks.reports.lettering import text_width

LINK, MARK, MARK_FILL = "#8793A0", "#B3261E", "#FDECEA"

_SIGN, _GAP, _ROW = 19, 12, 17
_MOST_CREWS = 8


def legend(flow: Flow, width: float) -> tuple[list[Box], float]:
    """Its boxes, in centred rows, and its height."""
    rows: list[list[tuple[list[Box], float]]] = []
    for entries in (_crews(flow), _signs(flow)):
        used = width
        for boxes in entries:
            needed = boxes[-1].x + boxes[-1].width + _GAP
            if used + needed > width:
                rows.append([])
                used = 0
            rows[-1].append((boxes, used))
            used += needed
    placed = []
    for at, row in enumerate(rows):
        margin = (width - row[-1][1] - row[-1][0][-1].x - row[-1][0][-1].width) / 2
        placed += [
            replace(b, x=b.x + left + margin, y=b.y + 2 + at * _ROW) for boxes, left in row for b in boxes
        ]
    return placed, len(rows) * _ROW + 2


def _words(text: str, left: float = _SIGN, ink: str = palette.GREY) -> Box:
    return Box(left, 0, text_width(text, SMALL), TEXT_HEIGHT, text=text, ink=ink, size=SMALL, align="left")


def _crews(flow: Flow) -> Iterator[list[Box]]:
    crews = sorted(flow.crews, key=lambda crew: not crew[1])
    for words, marked in crews[:_MOST_CREWS]:
        yield [_words(shortened(words, 260, SMALL), 0, MARK if marked else palette.INK)]
    if len(crews) > _MOST_CREWS:
        yield [_words(f"and {counted(len(crews) - _MOST_CREWS, 'more crew')}", 0)]
    if flow.hidden:
        yield [_words(f"Not shown here: {counted(flow.hidden, 'more station')}.", 0, palette.INK)]


def _signs(flow: Flow) -> Iterator[list[Box]]:
    shares = {share.role: share.label for node in flow.nodes for share in node.shares}
    for role, colour in palette.ROLES.items():
        if role in shares:
            yield [Box(0, 2, 10, 10, colour), _words(shares[role], 14)]
    if any(link.size and not link.loop for link in flow.links):
        yield [*tag("n", (7.5, 7), LINK, palette.INK), _words("Buffer places")]
    if any(link.loop for link in flow.links):
        yield [Box(0, 6, 15, 1.5, palette.ROLES["pallet"]), _words("Empty pallets return")]
    if any(node.machines > 1 for node in flow.nodes):
        yield [_words("×2: two machines", 0)]
    if flow.marked:
        yield [Box(0, 1, 15, 12, MARK), Box(2, 3, 11, 8, MARK_FILL), _words("Bottleneck", ink=MARK)]
