"""Names compared as people mean them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from evaluators.core.schema.units import tidy

_WORD = re.compile(r"[^\W_]+|%")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_LONGEST = 500
_TOTALS = {
    *(
        "total",
        "totals",
        "subtotal",
        "sum",
        "average",
        "avg",
        "mean",
        "overall",
        "ytd",
        "gesamt",
        "insgesamt",
    ),
    *(
        "summe",
        "gesamtsumme",
        "gesamtergebnis",
        "mittelwert",
        "durchschnitt",
        "totale",
        "totaal",
        "moyenne",
        "somme",
    ),
    *("σ", "suma", "promedio", "razem", "celkem", "toplam", "итого", "всего", "合计", "合計", "总计"),
}
_SCOPES = {
    *(
        "grand",
        "sub",
        "line",
        "plant",
        "all",
        "of",
        "the",
        "per",
        "for",
        "station",
        "stations",
        "product",
        "products",
    ),
    *(
        "shift",
        "day",
        "week",
        "weekly",
        "wk",
        "month",
        "monthly",
        "quarter",
        "year",
        "annual",
        "fy",
        "q",
        "w",
        "h",
    ),
    *("time", "cycle", "s", "min", "hours", "demand", "units", "linie", "général", "general"),
}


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


def matching_name(typed: str, names: Iterable[str]) -> str:
    """The one name that differs from `typed` at most in case, spaces and Unicode form; else `typed` itself."""
    known = set(names)
    if typed in known:
        return typed
    alike = [name for name in known if _bare(name) == _bare(typed)]
    return alike[0] if len(alike) == 1 else typed


def _bare(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().replace(" ", "")


def misspelt(typed: str, names: Iterable[str]) -> str | None:
    """The name that `typed` is a slip of the finger away from, if there is one.

    >>> misspelt("Setings", ["Settings"]), misspelt("Notes", ["Settings"])
    ('Settings', None)
    """
    known = {folded(name): name for name in names}
    return next((known[near] for near in difflib.get_close_matches(folded(typed), known, 1, 0.8)), None)


@lru_cache(maxsize=1024)
def is_total(name: str) -> bool:
    """Whether a row of this name may be one that sums up the rows above.

    >>> [is_total(name) for name in ("Line total", "Total week 3", "Gesamt:", "Total leak test")]
    [True, True, True, False]
    """
    said = {word.rstrip("0123456789") for word in words(name)} - {""} if len(name) < 40 else set()
    return bool(said & _TOTALS) and said <= _TOTALS | _SCOPES
