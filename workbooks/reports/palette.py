"""The colours of every output. The shares of time differ in lightness too, so that they survive a grey print."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from evaluators.core.results.report import Role, Series

INK, GREY, RULE, WHITE = "#1F2933", "#66727F", "#D9DEE3", "#FFFFFF"
NAVY, TINT, PANEL = "#1D3F66", "#E8F0F8", "#F4F6F8"
INPUT_FILL = "#FFF9DB"
WARNING_INK, WARNING_FILL = "#7A4A00", "#FFF4DB"
SCALE = ("#F7FBFF", "#5B9BD5")
"""The lowest and the highest value of a heat map."""

ROLES: dict[Role, str] = {
    "working": "#3F9B7A",
    "down": "#A8322D",
    "blocked": "#F0B13E",
    "starved": "#B5CFE8",
    "setup": "#7E62A8",
    "crew": "#D9773F",
    "pallet": "#5B8DB8",
    "good": "#3F9B7A",
    "bad": "#C4483F",
    "muted": "#A9B3BD",
    "limit": "#52606D",
}
_PLAIN = ("#2F6DB0", "#E58429", "#2A9D9F", "#9561B5", "#C9547C", "#8C9A2B", "#8A6248", "#5BB4E5")


def colours_of(series: Sequence[Series]) -> list[str]:
    """A colour for each series. One that would repeat an earlier colour is made lighter."""
    plain = 0
    used: Counter[str] = Counter()
    colours = []
    for each in series:
        colour = ROLES[each.role] if each.role else _PLAIN[plain % len(_PLAIN)]
        plain += each.role is None
        colours.append(_lighter(colour, 0.35 * (used[colour] % 3)))
        used[colour] += 1
    return colours


def channels(colour: str) -> tuple[int, ...]:
    """
    >>> channels("#FF8000")
    (255, 128, 0)
    """
    return tuple(bytes.fromhex(colour[1:]))


def _lighter(colour: str, share: float) -> str:
    return "#" + "".join(f"{round(value + (255 - value) * share):02X}" for value in channels(colour))
