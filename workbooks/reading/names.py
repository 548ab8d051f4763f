"""Names compared as people mean them, and the names that each sheet goes by."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from evaluators.core.units import tidy

SHEETS: dict[str, tuple[str, ...]] = {
    "Line": ("Stations", "Machines", "Operations", "Production line", "Line data", "Workstations", "Process"),
    "Products": ("Product mix", "Mix", "Parts", "Jobs", "Job types", "Variants"),
    "Settings": ("Options", "Config", "Configuration", "Parameters"),
    "Questions": ("Analyses", "Queries"),
    "Scenarios": ("What if", "What ifs"),
    "Actions": ("Improvements", "Measures", "Projects"),
    "Stops": ("Stop log", "Downtime", "Downtime log", "Stoppages", "Events", "Log"),
    "Actuals": ("Actual output", "Counts", "History"),
    "Calendar": ("Shifts", "Shift plan", "Shift calendar", "Hours"),
    "Demand": ("Orders", "Demand plan"),
}

_WORD = re.compile(r"[^\W_]+|%")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LONGEST = 500


def words(text: str) -> tuple[str, ...]:
    """
    >>> words(" CycleTime_J1 (s)"), words("Uptime %")
    (('cycle', 'time', 'j1', 's'), ('uptime', '%'))
    """
    plain = unicodedata.normalize("NFKC", tidy(text[:_LONGEST]))
    return tuple(_WORD.findall(_CAMEL_HUMP.sub(" ", plain).casefold()))


def folded(text: str) -> str:
    """A name without case, spaces or punctuation."""
    return "".join(words(text))


def meant(typed: str, names: Iterable[str]) -> str:
    """The one name that differs from `typed` at most in case, spaces and Unicode form; else `typed` itself."""
    known = set(names)
    if typed in known:
        return typed
    alike = [name for name in known if _bare(name) == _bare(typed)]
    return alike[0] if len(alike) == 1 else typed


def _bare(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().replace(" ", "")


def is_total(name: str) -> bool:
    """Whether a row of this name may be one that sums up the rows above."""
    return folded(name) in ("total", "totals", "sum", "grandtotal", "average")


def sheet_kind(name: str) -> tuple[str, int] | None:
    """The sheet that a name stands for, and how far down the list of its names it is.

    >>> sheet_kind(" LINE"), sheet_kind("machine"), sheet_kind("Notes")
    (('Line', 0), ('Line', 2), None)
    """
    return _KINDS.get(folded(name).removesuffix("s"))


_KINDS = {
    folded(name).removesuffix("s"): (kind, rank)
    for kind, others in SHEETS.items()
    for rank, name in enumerate((kind, *others))
}
