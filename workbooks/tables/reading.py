"""How a sheet was read: what `linewise check` shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ColumnReading:
    """A filled column."""

    place: str
    """Its header's cell."""
    header: str
    role: str = ""
    """What it was taken for, such as "Cycle time"; empty if it is not used."""
    unit: str = ""
    note: str = ""
    """Why it has that role or none, where its header does not say."""


@dataclass(frozen=True)
class SheetReading:
    sheet: str
    """Its name in the workbook."""
    role: str
    """What it was taken for, such as "Stops"."""
    columns: Sequence[ColumnReading] = ()
    rows: Mapping[str, int] = field(default_factory=dict)
    """What became of the rows below the header, as in {"stations": 6, "totals, not used": 1}."""
    warnings: Sequence[str] = ()
    """What every answer from this sheet should say, such as that a filled column is not used."""
