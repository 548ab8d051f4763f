"""The base of every model's line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from evaluators.core.errors import KeyPath
from evaluators.core.schema.change import Change
from evaluators.core.schema.editing import apply_changes
from evaluators.core.schema.params import Param
from evaluators.core.schema.rates import parse_rate_unit
from evaluators.core.schema.rows import Row, keys_used, names_of, rows_of

FORMAT = 2
"""The newest format version. A line is saved in the oldest that has all its keys."""

_REPORT_UNIT = Param(
    "Report unit",
    "text",
    'The unit in which reports show rates, such as "bottles/min" or "jobs/h". By default parts/h.',
    synonyms=("rate unit", "throughput unit", "output unit", "display unit", "unit", "units"),
    custom=parse_rate_unit,
    since=2,
)


class Line(Row):
    """A production line: a frozen, validated value. `linewise.load` makes one.

    A subclass declares its settings, then its tables: `products` (optional), `machines` or
    `stations`, `buffers`, and any further ones, which default to empty.
    """

    model: ClassVar[str]
    _summary: ClassVar[str]
    _example: ClassVar[Mapping[str, Any]]
    _flow: ClassVar[str] = "machines"
    _least_stations: ClassVar[int] = 1

    name: Annotated[
        str | None,
        Param("Name", "text", "The line's name, shown in reports.", synonyms=("line", "line name")),
    ] = None
    report_unit: Annotated[str | None, _REPORT_UNIT] = None

    if TYPE_CHECKING:

        def __hash__(self) -> int: ...

    @classmethod
    def _needs_shares(cls, data: Mapping[str, Any]) -> bool:
        """Whether several products must state their shares, given the line as typed."""
        return True

    @classmethod
    def _buffer_defaults(cls, buffer: Mapping[str, Any], stations: Sequence[str]) -> Mapping[str, Any]:
        """Keys that a buffer, as typed, need not state."""
        return {}

    @classmethod
    def _outline(cls, data: Mapping[str, Any], faulty: Sequence[KeyPath]) -> Mapping[str, Any] | None:
        """Of a line as typed, with faults at these keys: a stand-in that has its routes, if they can be checked."""
        return None

    def _ends(self) -> Sequence[tuple[int, int | None]]:
        return [(place, place + 1) for place in range(len(rows_of(self, "buffers")))]

    def to_dict(self) -> dict[str, Any]:
        """The line-file form, with durations in seconds."""
        return {"format": format_of(self), "model": self.model, **self._plain()}

    def changed(self, *changes: Change) -> Self:
        """A new line with the changes made in order. This one stays as it is."""
        return apply_changes(self, changes)

    def __repr__(self) -> str:
        stations = names_of(self, self._flow)
        serial = self._ends() == [(place, place + 1) for place in range(len(stations) - 1)]
        route = (" → " if serial else ", ").join(
            stations if len(stations) <= 12 else (*stations[:6], "…", *stations[-2:])
        )
        products = names_of(self, "products")
        mix = f"; {len(products)} products" if len(products) > 1 else ""
        return f"<{self.model} line{f' {self.name!r}' if self.name else ''}: {route}{mix}>"

    def __str__(self) -> str:
        return repr(self)


def station_table(line: Line | type[Line]) -> str:
    """The key under which a model lists its stations."""
    return line._flow


def stations_of(line: Line) -> tuple[Any, ...]:
    return rows_of(line, line._flow)


def station_names(line: Line) -> tuple[str, ...]:
    return names_of(line, line._flow)


def buffer_ends(line: Line) -> Sequence[tuple[int, int | None]]:
    """Each buffer's source and target, by their places among the stations. None is the end of the line."""
    return line._ends()


def format_of(line: Line) -> int:
    """The oldest format version that can hold a line."""
    return max([param.since for param in keys_used(line)])


def summary_of(kind: type[Line]) -> str:
    """One sentence on the lines that a model describes."""
    return kind._summary


def example_of(kind: type[Line]) -> Mapping[str, Any]:
    """A working synthetic line in line-file form, which fills a model's template."""
    return kind._example
