"""Which of a plan's columns or rows are periods, and which are prices, stock or sums of the others."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from workbooks.tables.names import is_total, words

GRAINS = ("day", "week", "month", "quarter", "half", "year", "numbered")

_MONTHS = (
    *("january januar janvier enero gennaio janeiro", "february februar février febrero febbraio fevereiro"),
    *(
        "march märz mrz maerz mars marzo março maart",
        "april avril abril aprile",
        "may mai mayo maggio maio mei maj",
    ),
    *("june juni juin junio giugno junho", "july juli juillet julio luglio julho", "august août agosto"),
    *("september septembre septiembre settembre setembro", "october oktober octobre octubre ottobre outubro"),
    *("november novembre noviembre novembro", "december dezember décembre diciembre dicembre dezembro"),
)
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_YEAR = r"(?:fy ?)?(?:19|20)\d\d"
_PATTERNS = {
    "day": r"\d{4} \d\d \d\d|\d\d? \d\d? (\d\d)?\d\d|(day|d) ?\d+",
    "week": r"(\d+ )?(w|wk|week|cw|kw|ww|woche|semaine|semana|sem) ?\d\d?( \d+)?",
    "month": rf"{_YEAR} (m ?)?\d\d?|\d\d? {_YEAR}|(m|month|monat) ?\d\d?|(\d+[年년] ?)?\d\d?[月월]",
    "quarter": r"((fy ?)?\d+ ?)?((q|qtr|quarter|quartal|t) ?[1-4]|[1-4] ?q)( ?(fy ?)?\d+)?",
    "half": r"(\d+ )?(h[12]|[12]h)( ?\d+)?",
    "year": rf"(year )?{_YEAR}|fy ?\d\d|(year|y) ?\d",
    "numbered": r"([^\W\d]+ ?)?\d+",
}
_NO_PERIOD = {
    *(
        "price",
        "cost",
        "margin",
        "profit",
        "revenue",
        "value",
        "stock",
        "inventory",
        "hand",
        "backlog",
        "safety",
    ),
    *(
        "weight",
        "share",
        "mix",
        "%",
        "lot",
        "batch",
        "moq",
        "size",
        "cycle",
        "lead",
        "priority",
        "rank",
        "id",
        "no",
    ),
    *(
        "code",
        "total",
        "sum",
        "average",
        "avg",
        "ytd",
        "annual",
        "growth",
        "change",
        "variance",
        "preis",
        "bestand",
    ),
    *("prix", "precio", "min", "max"),
}


def weekday_of(word: str) -> int | None:
    return next((at for at, name in enumerate(_WEEKDAYS) if len(word) > 2 and name.startswith(word)), None)


def grain_of(label: str) -> str | None:
    """The one of `GRAINS` that a label names.

    >>> [grain_of(text) for text in ("Mär 26", "KW 3", "Q1 2026", "2026-03-02", "P4", "Margin")]
    ['month', 'week', 'quarter', 'day', 'numbered', None]
    """
    typed = words(label[:60])
    months = [word for word in re.findall(r"[^\W\d]+", " ".join(typed)) if word in _MONTH_OF]
    if months:
        return "month" if len(months) == 1 else "quarter"
    if typed and weekday_of(typed[0]) is not None:
        return "day"
    return next(
        (grain for grain, pattern in _PATTERNS.items() if re.fullmatch(pattern, " ".join(typed))), None
    )


def is_attribute(label: str) -> bool:
    """Whether a label names a sum, or something about a product other than its demand."""
    return is_total(label) or not _NO_PERIOD.isdisjoint(words(label))


def no_periods(labels: Sequence[str], values: Sequence[Sequence[float]]) -> dict[int, str]:
    """By position, why a label is not a period. `values` holds the numbers under each label.

    >>> no_periods(["Price", "Jan", "Feb", "Mar", "Q1", "Q2"], [[9.5], [1], [2], [3], [6], [7]])
    {0: 'It is not a period.', 4: 'It sums up other periods.'}
    """
    found = {at: "It is not a period." for at, label in enumerate(labels) if is_attribute(label)}
    grains = {at: grain_of(label) for at, label in enumerate(labels) if at not in found}
    counts = Counter(grain for grain in grains.values() if grain)
    if not counts:
        return found | _unlike_the_rest({at: values[at] for at in grains})
    # The finest grain that comes more than once. Plain numbers count only where they are the commonest.
    repeated = [grain for grain in GRAINS[:-1] if counts[grain] > 1]
    commonest = max(GRAINS, key=counts.__getitem__)
    usual = repeated[0] if repeated and commonest != "numbered" else commonest
    own = [at for at, grain in grains.items() if grain == usual]
    for at, grain in grains.items():
        if grain == usual:
            continue
        before, after = [values[k] for k in reversed(own) if k < at], [values[k] for k in own if k > at]
        adds_up = any(_sums(values[at], before)[1:]) or any(_sums(values[at], after)[1:])
        if grain is None or grain == "numbered":
            # A month's name in another language stands among those that are known.
            among = own[0] < at < own[-1] or (
                len(own) == 1 and len(labels) > 3 and len(labels[at]) == len(labels[own[0]])
            )
            if adds_up or not among or not values[at]:
                found[at] = "It sums up other periods." if adds_up else "It is not a period."
        elif adds_up or grain == "year" or _overlaps(labels[at], grain, [labels[k] for k in own]):
            found[at] = "It sums up other periods."
    return dict(sorted(found.items()))


def _unlike_the_rest(values: dict[int, Sequence[float]]) -> dict[int, str]:
    """Where no label says what it is: a last column that sums the others, and prices among whole numbers."""
    *parts, last = list(values) or [0]
    for skipped in range(min(len(parts) - 1, 3)):
        run = parts[skipped:]
        if len(run) + len(values[last]) > 3 + skipped and _sums(values[last], [values[at] for at in run])[-1]:
            outside = dict.fromkeys(parts[:skipped], "The sum of the periods leaves it out.")
            return outside | {last: "It sums up the other periods."}
    broken = [at for at, own in values.items() if any(number % 1 for number in own)]
    if len(values) > 3 and broken in ([parts[0]], [last]):
        return {broken[0]: "It holds fractions, and the periods whole numbers."}
    return {}


def _sums(total: Sequence[float], parts: Sequence[Sequence[float]]) -> list[bool]:
    """For each number of the first parts, whether they add up to the total in every row."""
    running = accumulate(parts[:400], lambda sums, part: [a + b for a, b in zip(sums, part, strict=True)])
    return [
        any(total) and all(math.isclose(a, b, rel_tol=1e-3) for a, b in zip(sums, total, strict=True))
        for sums in running
    ]


def _overlaps(label: str, grain: str, others: Sequence[str]) -> bool:
    """Whether a quarter or half of a year holds a month that is listed too."""
    found = re.search(r"(?:[qht]|qtr|quarter|quartal) ?([1-4])|([1-4]) ?[qh]", label.casefold())
    if grain not in ("quarter", "half"):
        return False
    if found is None:
        return _month_and_year(label) in map(_month_and_year, others)
    length, year = 3 if grain == "quarter" else 6, _month_and_year(label.casefold().replace(found[0], " "))[1]
    return any(
        month
        and (month - 1) // length + 1 == int(found[1] or found[2])
        and (not year or not own or own == year)
        for month, own in map(_month_and_year, others)
    )


def _month_and_year(label: str) -> tuple[int | None, str]:
    if dated := re.match(r"\d\d(\d\d)\W(\d\d?)\b", label):
        return int(dated[2]), dated[1]
    named = (_MONTH_OF[word] for word in re.findall(r"[^\W\d]+", label.casefold()) if word in _MONTH_OF)
    return next(named, None), "".join(re.findall(r"\d\d\b", label)[-1:])
