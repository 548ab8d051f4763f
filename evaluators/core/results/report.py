"""How an answer describes itself. Writers draw any report, so a new question needs no new writer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from evaluators.core.results.business_case import BusinessCase
from evaluators.core.schema.change import Change

Cell = str | float | int | bool | None
Style = Literal["text", "integer", "number", "percent", "money"]
Role = Literal[
    "working", "down", "blocked", "starved", "setup", "crew", "pallet", "good", "bad", "muted", "limit"
]
"""What a series stands for. Writers give each role its colour, and dash a `limit`."""


@dataclass(frozen=True)
class Column:
    """`percent` cells hold fractions. `number` cells show about four significant digits."""

    label: str
    style: Style = "number"
    rate: bool = False
    """Its numbers are rates, which `ReportUnit.table` converts."""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    summary: bool = False
    """A terminal shows its top rows, as it does those of a report's first table."""


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float | None]
    half_width: Sequence[float] | None = None
    """95% half-widths, drawn as error bars or a band."""
    role: Role | None = None
    labels: Sequence[str] | None = None
    """A word for each point, shown on hover."""
    points: bool = False
    """In a line chart, draw markers and no line."""


@dataclass(frozen=True)
class Sliders:
    """Further views of a line chart, one for each combination of slider positions.

    Writers that cannot slide draw the chart's own series, which are the view at `start`.
    """

    labels: Sequence[str]
    positions: Sequence[Sequence[str]]
    start: tuple[int, ...]
    views: Mapping[tuple[int, ...], Sequence[Series]]


@dataclass(frozen=True)
class Chart:
    """A chart and its data. Every series has one value for each entry of `x`.

    | kind | `x` | series |
    |---|---|---|
    | `bar` | categories | columns side by side |
    | `stacked` | categories | columns on top of one another |
    | `tornado` | categories, first on top | horizontal bars from zero |
    | `waterfall` | categories | one: a total, the steps from it, and the total that they lead to |
    | `histogram` | bin labels | touching columns, stacked if there are several |
    | `line` | numbers (or categories) | curves |
    | `scatter` | numbers | markers |
    | `heatmap` | column labels | one for each row, named by its label |
    """

    kind: Literal["bar", "stacked", "tornado", "waterfall", "histogram", "line", "scatter", "heatmap"]
    title: str
    x: Sequence[str] | Sequence[float]
    series: Sequence[Series]
    x_label: str = ""
    y_label: str = ""
    """Names the values, also in a tornado. In a heat map it names the rows."""
    x_percent: bool = False
    y_percent: bool = False
    summary: bool = False
    sliders: Sliders | None = None


@dataclass(frozen=True)
class Advice:
    """One thing to do, in words. What is not known is empty."""

    what: str
    gain: str
    cost: str = ""
    yearly_gain: str = ""
    payback: str = ""
    case: BusinessCase | None = field(default=None, kw_only=True)
    """Where the three sums of money come from, so that a workbook can link them."""


@dataclass(frozen=True)
class Report:
    title: str
    headline: str
    """The answer in a sentence or two."""
    method: str
    """How it was computed, in a sentence."""
    facts: Sequence[tuple[str, str]] = ()
    """Key figures as (label, text), the most important first."""
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    changes: Sequence[Change] = field(default=())
    """What turns the present line into the recommended one, where the answer recommends any."""
    advice: Sequence[Advice] = ()
    """For the summary's "What to do", the best first."""
    certainty: Sequence[str] = ()
    """For the summary's "How sure we are", in a manager's words. Without it, the summary gives `method`."""
    cases: Sequence[BusinessCase] = ()
    """A workbook sets these out as live formulas."""
    checks_model: bool = False
    """It sets the model against real counts, which bears on how sure all other answers are."""
