"""A drawing as plain rectangles, some with a text. A sheet, live Excel and a web page can all show those."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from workbooks.reports import palette
from workbooks.reports.lettering import text_width

Point = tuple[float, float]

SIZE, SMALL = 9.0, 8.0
"""Points."""
TEXT_HEIGHT = 14
_STROKE = 1.5


@dataclass(frozen=True)
class Box:
    """Pixels from the top left. It has a colour or a line of text, which never runs wider than the box."""

    x: float
    y: float
    width: float
    height: float
    fill: str | None = None
    border: str | None = None
    text: str = ""
    ink: str = palette.INK
    size: float = SIZE
    bold: bool = False
    align: Literal["left", "center"] = "center"


@dataclass(frozen=True)
class Diagram:
    boxes: Sequence[Box]
    width: float
    height: float
    description: str
    """For those who cannot see it."""
    scale: float = 1.0

    def scaled(self, factor: float) -> Diagram:
        boxes = [
            replace(
                b,
                x=b.x * factor,
                y=b.y * factor,
                width=b.width * factor,
                height=b.height * factor,
                size=b.size * factor,
            )
            for b in self.boxes
        ]
        return Diagram(
            boxes, self.width * factor, self.height * factor, self.description, self.scale * factor
        )


def stroke(points: Sequence[Point], colour: str) -> Iterator[Box]:
    """Level and upright stretches through the points."""
    for (x, y), (to_x, to_y) in pairwise(points):
        if (x, y) != (to_x, to_y):
            left, top = min(x, to_x) - _STROKE / 2, min(y, to_y) - _STROKE / 2
            yield Box(left, top, abs(to_x - x) + _STROKE, abs(to_y - y) + _STROKE, colour)


def arrowhead(tip: Point, colour: str, *, upward: bool = False) -> Iterator[Box]:
    """In steps, as XlsxWriter draws nothing but rectangles, and a triangular letter would move with the font."""
    x, y = tip
    for back, half in ((4.0, 2.25), (6.0, 3.75)):
        yield (
            Box(x - half, y + back - 2, 2 * half, 2, colour)
            if upward
            else Box(x - back, y - half, 2, 2 * half, colour)
        )


def tag_width(text: str) -> float:
    return max(text_width(text, SMALL) + 7, 15)


def tag(text: str, centre: Point, colour: str, ink: str) -> Iterator[Box]:
    """A small framed label on a link."""
    width = tag_width(text)
    frame = Box(centre[0] - width / 2, centre[1] - 6.5, width, 13, palette.WHITE, colour)
    yield frame
    yield replace(frame, fill=None, border=None, text=text, ink=ink, size=SMALL)


def shortened(text: str, width: float, size: float = SIZE) -> str:
    """Names often differ only at their ends, so the cut is in the middle.

    >>> shortened("Final inspection and test, bay 12", 90)
    'Final ins…bay 12'
    """
    whole = text = " ".join(text.split())
    kept = min(len(whole), 200)
    while text_width(text, size) > width and kept > 1:
        kept -= 1
        text = f"{whole[: kept - 2 * kept // 5].rstrip()}…{whole[len(whole) - 2 * kept // 5 :].lstrip()}"
    return text


def name_lines(name: str, width: float) -> list[str]:
    """A name on one line, or on two.

    >>> name_lines("Cold test", 80), name_lines("Final inspection and test", 90)
    (['Cold test'], ['Final inspection', 'and test'])
    """
    words = name.split()
    if text_width(name, SIZE) <= width or len(words) < 2:
        return [shortened(name, width)]
    halves = ([" ".join(words[:cut]), " ".join(words[cut:])] for cut in range(1, min(len(words), 20)))
    even = min(halves, key=lambda lines: max(text_width(line, SIZE) for line in lines))
    return [shortened(line, width) for line in even]
