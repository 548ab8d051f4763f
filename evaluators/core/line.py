"""The base of every model's line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from evaluators.core.change import Change, apply_changes
from evaluators.core.params import Param
from evaluators.core.rows import Row

FORMAT = 1


class Line(Row):
    """A production line: a frozen, validated value. `linewise.load` makes one.

    A subclass declares its settings, then its tables: `products` (optional), `machines` or
    `stations`, and `buffers`.
    """

    model: ClassVar[str]
    _summary: ClassVar[str]
    """One sentence on the lines that this model describes."""
    _example: ClassVar[Mapping[str, Any]]
    """A working synthetic line in line-file form, which fills the model's template."""
    _flow: ClassVar[str] = "machines"
    """The table that lists the stations."""
    _least_stations: ClassVar[int] = 1

    name: Annotated[
        str | None,
        Param("Name", "text", "The line's name, shown in reports.", synonyms=("line", "line name")),
    ] = None

    if TYPE_CHECKING:

        def __hash__(self) -> int: ...

    @classmethod
    def _needs_shares(cls, data: Mapping[str, Any]) -> bool:
        """Whether several products must state their shares, given the line as typed."""
        return True

    def _rows(self, table: str) -> tuple[Any, ...]:
        rows: tuple[Any, ...] = self.__dict__.get(table, ())
        return rows

    def _names(self, table: str) -> tuple[str, ...]:
        return tuple([row.name for row in self.__dict__.get(table, ())])

    def to_dict(self) -> dict[str, Any]:
        """The line-file form, with durations in seconds."""
        return {"format": FORMAT, "model": self.model, **self._plain()}

    def changed(self, *changes: Change) -> Self:
        """A new line with the changes made in order. This one stays as it is."""
        return apply_changes(self, changes)

    def __repr__(self) -> str:
        stations = self._names(self._flow)
        route = " → ".join(stations if len(stations) <= 12 else (*stations[:6], "…", *stations[-2:]))
        products = self._names("products")
        mix = f"; {len(products)} products" if len(products) > 1 else ""
        return f"<{self.model} line{f' {self.name!r}' if self.name else ''}: {route}{mix}>"

    def __str__(self) -> str:
        return repr(self)
