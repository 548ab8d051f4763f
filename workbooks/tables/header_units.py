"""The unit that a header states: of time, of rate, a percentage, or thousands."""

from __future__ import annotations

import re

from evaluators.core.schema.params import Param
from evaluators.core.schema.rates import RateUnit, rate_unit
from evaluators.core.schema.units import SECONDS, tidy
from workbooks.tables.clocks import HOURS_FIRST, MINUTES_FIRST, THREE_FIELDS
from workbooks.tables.names import folded, words

Words = tuple[str, ...]

CLOCK_UNITS = {
    **dict.fromkeys(("mss", "mmss", "minsec"), MINUTES_FIRST),
    **dict.fromkeys(("hmm", "hhmm", "hmin"), HOURS_FIRST),
    **dict.fromkeys(("hmmss", "hhmmss"), THREE_FIELDS),
}
SCALES = {"%": 0.01, "ppm": 1e-6, "thousands": 1e3, "millions": 1e6}
FILLERS = {"in", "for", "of", "per", "product", "avg", "average", "mean", "optional", "required"}
NAMING = {"name", "id", "no", "nr", "number", "code"}
COUNTED = {"part", "piece", "pc", "unit", "job"}
COUNTED |= {f"{noun}s" for noun in (*COUNTED, "place", "slot")}
_CURRENCIES = {
    *("usd", "eur", "gbp", "chf", "cad", "aud", "jpy"),
    *("cny", "inr", "krw", "sek", "pln", "brl", "mxn"),
}
_SCALE_WORDS = {
    **dict.fromkeys(("k", "000", "000s", "1000", "1000s", "x1000", "thousand", "thousands"), "thousands"),
    **dict.fromkeys(("tsd", "tausend", "milliers", "miles", "kpcs", "keur", "kusd", "teur"), "thousands"),
    **dict.fromkeys(("migliaia", "milhares", "tys", "тыс", "千"), "thousands"),
    **dict.fromkeys(("m", "mn", "mio", "million", "millions", "meur", "musd"), "millions"),
}
_SCALE = re.compile(
    r"(?<![\w.,])(?:(?:x ?)?1[,. ]?000s?|000s?|thousands?|tsd|tausend|milliers|migliaia|milhares|"
    r"tys|тыс|millions?|mio)(?![\w,]|\.\d)|[(\[] ?(?:k\b|千)",
    re.IGNORECASE,
)
_RATE = re.compile(r"(?:([^\W\d]+|1) ?)?(?:/ ?|\b(?:per|pro|par|por) )[^\W\d]+|\b[a-z]p[smh]\b")


def stated_unit(param: Param, typed: Words) -> tuple[bool, str | None]:
    """Whether the words say no more than a unit that suits the key, and that unit."""
    if param.kind == "text":
        return all(word in NAMING or word in FILLERS for word in typed), None
    rest = [word for word in typed if word not in FILLERS and word not in COUNTED]
    if not rest or (
        "".join(typed) == folded(param.unit) and "/" not in param.unit and param.kind != "duration"
    ):
        return True, None
    unit = "".join(rest)
    if param.kind == "duration":
        return unit in SECONDS or unit in CLOCK_UNITS, unit if unit in SECONDS else CLOCK_UNITS.get(unit)
    if param.kind == "fraction":
        scale = "%" if unit in ("%", "percent", "pct", "0100") else "ppm" if unit == "ppm" else None
        return bool(scale) or unit in ("fraction", "01"), scale
    if param.rate:
        rate = rate_unit(f"/{unit.removeprefix('1')}")
        return rate is not None, rate and rate.name
    if param.unit.partition("/")[2] in SECONDS:
        return unit.removeprefix("1") in SECONDS, unit.removeprefix("1")
    if param.kind != "number":
        return False, None
    unit = "".join(word for word in rest if word not in _CURRENCIES)
    scale = _SCALE_WORDS.get(unit) if (param.high or 1e9) >= 1e9 else None
    return not unit or bool(scale), scale


def scale_in(text: str) -> str | None:
    """The key of `SCALES` that a title or a header states anywhere.

    >>> [scale_in(text) for text in ("Plan ('000 units)", "Sales in millions", "Part 1000", "Jan (k)")]
    ['thousands', 'millions', None, 'thousands']
    """
    found = _SCALE.search(text[:200])
    if found is None or (found[0][0] == "1" and not re.search(r"[(\[]|\b(in|x)\b|×", text[: found.start()])):
        return None
    return "millions" if found[0].casefold().startswith(("million", "mio")) else "thousands"


def rate_in(header: str) -> tuple[RateUnit, str] | None:
    """The unit of rate in a header, and the rest of the header.

    >>> unit, rest = rate_in("Rated speed (bottles/min)")
    >>> unit.name, words(rest), rate_in("Labour rate ($/h)")
    ('bottles/min', ('rated', 'speed'), None)
    """
    text = tidy(header[:200]).casefold().replace("_", " ")
    if re.search("[$£€¥₹₩]", text) or not _CURRENCIES.isdisjoint(words(text)):
        return None
    for found in _RATE.finditer(text):
        if unit := rate_unit(found[0]):
            return unit, f"{text[: found.start()]} {text[found.end() :]}"
    return None


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit of time or of rate."""
    bare = text.strip("()[]. ").casefold()
    return bare in SECONDS or rate_unit(bare) is not None
