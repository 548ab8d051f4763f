"""How much room a text needs, in Calibri at a size in points."""

from __future__ import annotations

import unicodedata

_PIXELS_PER_POINT = 4 / 3
_NARROW = " .,:;'()ijlft"
_LETTER = 0.5
"""The width of an average letter as a share of the font size, with a little to spare."""


def text_width(text: str, size: float) -> float:
    """About how many pixels a line of text takes."""
    letters = sum(
        0.6
        if c in _NARROW
        else 2
        if unicodedata.east_asian_width(c) in "WF"
        else 1.2
        if c.isupper()
        else 1.04
        for c in text[:2000]
    )
    return letters * size * _PIXELS_PER_POINT * _LETTER


def line_count(text: str, size: float, width: float) -> int:
    """How many lines a text wraps to. Excel does not fit the height of merged cells by itself."""
    room, space = max(width - 8, 10), text_width(" ", size)
    lines = 0
    for paragraph in text.split("\n"):
        used = 0.0
        lines += 1
        for word in paragraph.split():
            needed = text_width(word, size)
            if used and used + needed > room:
                lines, used = lines + 1, 0.0
            extra, used = divmod(used + needed, room) if needed > room else (0, used + needed)
            lines, used = lines + int(extra), used + space
    return lines
