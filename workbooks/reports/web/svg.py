"""The drawing of a line as SVG."""

from __future__ import annotations

from html import escape

from workbooks.reports.diagram.boxes import Box, Diagram


def svg_of(diagram: Diagram) -> str:
    shapes = "".join(map(_shape, diagram.boxes))
    frame = f'viewBox="0 0 {diagram.width:.0f} {diagram.height:.0f}"'
    return f'<svg class="line" role="img" aria-label="{escape(diagram.description)}" {frame}>{shapes}</svg>'


def _shape(box: Box) -> str:
    if not box.text:
        place = f'x="{box.x:.1f}" y="{box.y:.1f}" width="{box.width:.1f}" height="{box.height:.1f}"'
        return f'<rect {place} fill="{box.fill}" stroke="{box.border or "none"}"/>'
    x, anchor = (box.x, "start") if box.align == "left" else (box.x + box.width / 2, "middle")
    font = f'font-size="{box.size:.1f}pt" fill="{box.ink}"' + ' font-weight="bold"' * box.bold
    place = f'x="{x:.1f}" y="{box.y + box.height / 2:.1f}" text-anchor="{anchor}"'
    return f"<text {place} {font}>{escape(box.text)}</text>"
