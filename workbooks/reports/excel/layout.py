"""The neutral form of a sheet of results. A file and live Excel both draw this, so their cells agree.

Rows and columns count from 0. Widths are in pixels and heights in points, as Excel has them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, islice
from typing import Any, Literal

from evaluators.core.results.rendering import cell_text
from evaluators.core.results.report import Table
from workbooks.files.cells import MARK
from workbooks.reports import palette
from workbooks.reports.charts import evenly_spaced
from workbooks.reports.diagram.boxes import Box, Diagram
from workbooks.reports.excel.cells import CellValue, number_format, stored
from workbooks.reports.excel.drawings import Drawing
from workbooks.reports.lettering import line_count, text_width

ROW_HEIGHT = 15.0
DIAGRAM_MARGIN = 10
"""Pixels. A text box reaches this far beyond its text."""
_TALLEST_ROW = 409.0


@dataclass(frozen=True)
class CellStyle:
    size: float = 10
    bold: bool = False
    colour: str = palette.INK
    fill: str | None = None
    align: Literal["left", "right", "center"] = "left"
    wrap: bool = True
    rule: str | None = None
    """The colour of a line under the cell."""
    number_format: str = "General"
    indent: int = 0


TEXT = CellStyle()
SMALL = CellStyle(9, colour=palette.GREY)
TITLE = CellStyle(18, bold=True, colour=palette.NAVY)
HEADLINE = CellStyle(13, bold=True, colour=palette.NAVY, fill=palette.TINT, indent=1)
SECTION = CellStyle(12, bold=True, colour=palette.NAVY, rule=palette.NAVY)
CAPTION = CellStyle(10, bold=True, colour=palette.NAVY)
WARNING = CellStyle(colour=palette.WARNING_INK, fill=palette.WARNING_FILL, indent=1)
HEADER = CellStyle(bold=True, colour=palette.WHITE, fill=palette.NAVY)
BODY = CellStyle(rule=palette.RULE)


@dataclass(frozen=True)
class Block:
    """Rows that look alike, from column A on. Each value is merged across its span of columns."""

    row: int
    source: Sequence[Sequence[Any]]
    part: range
    """The rows of `source` that belong here. A long table is shared, never copied."""
    styles: Sequence[CellStyle]
    spans: Sequence[int]
    shaded: bool = False
    """Colour the cells after the first column by their value."""

    @property
    def columns(self) -> list[int]:
        """The column at which each value starts."""
        return [0, *accumulate(self.spans)][:-1]

    def values(self) -> Iterator[list[CellValue]]:
        for row in islice(self.source, self.part.start, self.part.stop):
            yield [stored(value) for value in row[: len(self.spans)]]


@dataclass(frozen=True)
class PlacedChart:
    drawing: Drawing
    row: int
    left: int
    width: int
    rows: int


@dataclass
class Page:
    """A sheet that is filled from the top down. `row` is the next free one."""

    name: str
    widths: Sequence[int]
    prose: int
    """The number of columns that a paragraph runs across."""
    blocks: list[Block] = field(default_factory=list)
    charts: list[PlacedChart] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    """The drawing of the line, in pixels from the left end of the first of `box_rows`."""
    box_rows: range = range(0)
    heights: dict[int, float] = field(default_factory=dict)
    names: dict[str, tuple[int, int, int]] = field(default_factory=dict)
    """The workbook's names for cells here: each one's row, column and number of rows."""
    row: int = 0
    printed_rows: int | None = None
    one_page: bool = False
    header_row: int | None = None
    """Where the sheet is one long table: the row to freeze and to filter by."""
    marked: bool = True

    def __post_init__(self) -> None:
        if self.marked:
            self.paragraph(MARK, replace(SMALL, size=8))

    @property
    def cell_count(self) -> int:
        return sum(len(block.part) * len(block.spans) for block in self.blocks)

    @property
    def height(self) -> float:
        return sum(self.heights.values()) + (self.row - len(self.heights)) * ROW_HEIGHT

    @property
    def prose_width(self) -> int:
        return sum(self.widths[: self.prose])

    @property
    def printed_columns(self) -> int:
        return max(sum(block.spans) for block in self.blocks if block.row < (self.printed_rows or self.row))

    def gap(self, height: float = 8) -> None:
        self.heights[self.row] = height
        self.row += 1

    def paragraph(self, text: str, style: CellStyle = TEXT, *, span: int = 0, padding: float = 3) -> None:
        # A row for each line, since a list of faults would outgrow the tallest row that Excel allows.
        for line in text.splitlines():
            self.rows([[line]], [style], [span or self.prose], padding=padding)

    def rows(
        self,
        rows: Sequence[Sequence[Any]],
        styles: Sequence[CellStyle],
        spans: Sequence[int],
        *,
        part: range | None = None,
        padding: float = 3,
        shaded: bool = False,
    ) -> None:
        block = Block(self.row, rows, range(len(rows)) if part is None else part, styles, spans, shaded)
        if not block.part:
            return
        self.blocks.append(block)
        self.row += len(block.part)
        if not any(style.wrap for style in styles):
            return
        edges = zip(block.columns, spans, styles, strict=True)
        widths = [sum(self.widths[start : start + span]) - 10 * style.indent for start, span, style in edges]
        for row, values in enumerate(block.values(), block.row):
            needed = max(
                (line_count(value, style.size, width) if isinstance(value, str) else 1) * style.size * 1.3
                for value, style, width in zip(values, styles, widths, strict=True)
            )
            if not ROW_HEIGHT <= needed + padding <= ROW_HEIGHT + 1:
                self.heights[row] = min(round(needed + padding), _TALLEST_ROW)

    def table(
        self,
        table: Table,
        *,
        spans: Sequence[int] = (),
        part: range | None = None,
        wrap: bool = True,
        shaded: bool = False,
    ) -> None:
        """A table's caption, header and rows. The caller adds any note."""
        spans = spans or [1] * len(table.columns)
        self.paragraph(table.title, CAPTION, span=min(sum(spans), self.prose) if max(spans) > 1 else 0)
        styles = [replace(style, wrap=wrap) for style in _styles(table, shaded)]
        headers = [replace(HEADER, align=style.align, indent=style.indent) for style in styles]
        self.rows([[column.label for column in table.columns]], headers, spans, padding=5)
        self.rows(table.rows, styles, spans, part=part, shaded=shaded)

    def draw(self, diagram: Diagram) -> None:
        self.gap(10)
        self.boxes = [replace(box, x=box.x + DIAGRAM_MARGIN, y=box.y + 5) for box in diagram.boxes]
        self.box_rows = range(self.row, self.row + math.ceil((diagram.height + 5) * 0.75 / ROW_HEIGHT))
        self.row = self.box_rows.stop

    def place(self, drawings: Sequence[Drawing], usual_rows: int) -> None:
        """Charts in order, two abreast where both are narrow."""
        while drawings:
            abreast = 2 if len(drawings) > 1 and not (drawings[0].wide or drawings[1].wide) else 1
            group, drawings = drawings[:abreast], drawings[abreast:]
            rows, width = max(each.rows(usual_rows) for each in group), self.prose_width // abreast
            self.gap(6)
            self.charts += [
                PlacedChart(each, self.row, at * width, width, rows) for at, each in enumerate(group)
            ]
            self.row += rows


def _sample(table: Table) -> list[Sequence[Any]]:
    return [table.rows[index] for index in evenly_spaced(len(table.rows), 300)]


def _styles(table: Table, shaded: bool) -> list[CellStyle]:
    sample = _sample(table)
    whole_map = [value for row in sample for value in row[1:]] if shaded else []
    shared = number_format(table.columns[-1].style, whole_map)
    styles: list[CellStyle] = []
    for index, column in enumerate(table.columns):
        own = number_format(column.style, (row[index] for row in sample))
        if index and column.label.startswith("±") and table.columns[index - 1].style == column.style:
            own = styles[-1].number_format  # A half-width shows the digits of its value.
        style = replace(BODY, number_format=shared if shaded and index else own)
        if column.style != "text":
            style = replace(style, align="right")
        elif index and table.columns[index - 1].style != "text":
            style = replace(style, indent=1)  # Keeps it clear of the right-aligned number before it.
        styles.append(style)
    return styles


def natural_widths(table: Table) -> list[float]:
    """The pixels that each column would like. A header may wrap once; a long text wraps at will."""
    sample = _sample(table)
    widths = []
    for index, column in enumerate(table.columns):
        values: list[Any] = [stored(row[index]) for row in sample]
        texts = [cell_text(v, column.style) + ("" if isinstance(v, str) else "00") for v in values]
        body = max((text_width(text, 10) for text in [*texts, *column.label.split()]), default=0)
        widths.append(min(max(body, text_width(column.label, 10) * 0.62) + 26, 340))
    return widths
