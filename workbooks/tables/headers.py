"""What a header means: a key, and perhaps a unit and a product, in any order and spelling."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from evaluators.core.schema.params import Param
from evaluators.core.schema.units import tidy
from workbooks.tables.header_units import NAMING, Words, rate_in, stated_unit
from workbooks.tables.names import folded, words
from workbooks.tables.wording import Wording, is_vague

_MOST_WORDS, _MOST_NAME_WORDS = 24, 6
_PLURAL, _INFERRED, _UNKNOWN_UNIT = 100, 150, 200
"""The ranks of loose matches."""


@dataclass(frozen=True)
class Meaning:
    key: str
    unit: str | None = None
    """A key of `SECONDS` or `SCALES`, the name of a `RateUnit`, or one of `CLOCK_UNITS`; None if not stated."""
    product: str | None = None
    rank: int = 0
    """0 for the key's own label, and higher the looser the match."""
    vague: bool = False
    """The header is a word such as "Capacity", which may mean much else."""

    @property
    def is_own_name(self) -> bool:
        """Whether the header is the key or its label, and no synonym."""
        return self.rank < 2

    @property
    def inferred(self) -> bool:
        return _INFERRED <= self.rank < _UNKNOWN_UNIT

    @property
    def standing(self) -> tuple[bool, bool, bool, bool]:
        """Of two columns for one key, the lower wins. Between equals, either could be meant."""
        return self.rank >= _UNKNOWN_UNIT, self.vague, self.rank >= _PLURAL, self.rank > _INFERRED


def heading(param: Param, product: str | None = None, unit: str | None = None) -> str:
    """The header that linewise writes.

    >>> heading(Param("Cycle time", "duration", "", unit="s"), "J1")
    'Cycle time: J1 (s)'
    """
    unit = param.unit if unit is None else unit
    return param.label + ("" if product is None else f": {product}") + (f" ({unit})" if unit else "")


def takes_product(param: Param) -> bool:
    return param.per_product or (param.custom is not None and param.kind == "duration")


class Vocabulary:
    """The headers that stand for some keys."""

    def __init__(
        self, params: Mapping[str, Param], products: Sequence[str] = (), *, infer: bool = True
    ) -> None:
        self._params = params
        self._wording = Wording({key: param for key, param in params.items() if infer and param.since == 1})
        self._inferred: dict[str, list[Meaning]] = {}
        self._names: dict[str, list[tuple[int, str]]] = {}
        for key, param in params.items():
            for rank, name in enumerate((param.label, key, *param.synonyms)):
                self._names.setdefault(folded(name), []).append((rank, key))
            if param.kind == "text":
                self._names.setdefault(f"{folded(param.label)}s", []).append((_PLURAL, key))
        self._exact_products = set(products)
        self._products: dict[str, list[str]] = {}
        for product in products:
            self._products.setdefault(folded(product), []).append(product)
        self._known: dict[str, list[Meaning]] = {}

    def meanings(self, header: str) -> list[Meaning]:
        """What a header may mean, the likeliest first."""
        if header not in self._known:
            self._known[header] = self._written(tidy(header)) or self._typed(header)
        return self._known[header]

    def inferred(self, header: str) -> list[Meaning]:
        """What a header in other words than the listed ones may mean, if the cells below agree."""
        if header not in self._inferred:
            self._inferred[header] = [*self._reworded(header)] if 0 < len(header) < 100 else []
        return self._inferred[header]

    def _reworded(self, header: str) -> Iterator[Meaning]:
        for product, rest in self._with_products(header):
            for key, unit, vague, unknown in self._wording.matches(rest):
                if product is None or takes_product(self._params[key]):
                    yield Meaning(key, unit, product, _INFERRED + unknown, vague)

    def _with_products(self, header: str) -> list[tuple[str | None, str]]:
        """The product that a header names, if any, and the header without it."""
        pieces = re.split(r"([\W_]+)", header) if len(self._products) > 1 else []
        for length in range(min(len(pieces), _MOST_NAME_WORDS * 2) - 1 | 1, 0, -2):
            for start in range(0, len(pieces) - length + 1, 2):
                named = self._products.get(folded("".join(pieces[start : start + length])), ())
                if len(named) == 1 and pieces[start] and pieces[start + length - 1]:
                    return [(named[0], "".join(pieces[:start] + pieces[start + length :]))]
        return [(None, header)]

    def is_qualifier(self, text: str) -> bool:
        """Whether a cell holds only a unit or a product, as in the lower row of a two-row header."""
        typed = words(text)
        if folded(text) in self._products or ((rate := rate_in(text)) and not words(rate[1])):
            return True
        return any(stated_unit(param, typed)[0] for param in self._params.values())

    def _written(self, header: str) -> list[Meaning]:
        """The form of `heading` is read to the letter, so that any product name comes back as it was."""
        label, colon, rest = header.partition(": ")
        for key, param in self._params.items() if colon else ():
            if param.label == label and takes_product(param):
                product, _, unit = rest.rpartition(" (")
                valid, read = stated_unit(param, words(unit))
                if param.unit and valid and product in self._exact_products:
                    return [Meaning(key, read, product)]
                if rest in self._exact_products:
                    return [Meaning(key, None, rest)]
        return []

    def _typed(self, header: str) -> list[Meaning]:
        typed = words(header)
        if len(typed) > _MOST_WORDS or typed[-2:] == ("buffer", "in"):
            return []
        for length in range(min(len(typed), _MOST_NAME_WORDS), 0, -1):
            found = [
                replace(
                    meaning, rank=rank, vague=rank > 0 and is_vague(" ".join(typed[start : start + length]))
                )
                for start in range(len(typed) - length + 1)
                for rank, key in self._names.get("".join(typed[start : start + length]), ())
                for meaning in self._qualified(key, typed[:start] + typed[start + length :])
                if not (self._params[key].rate and re.search("[$£€]", header))
            ]
            if found:
                return sorted(found, key=lambda meaning: meaning.rank) + self._named(typed)
        # With a unit that we do not know, each cell is asked for its own.
        stem = re.fullmatch(r"(.*?)[(\[][^(\[]*[)\]]\s*", header[:500], re.DOTALL)
        return [
            Meaning(key, rank=_UNKNOWN_UNIT)
            for _, key in (self._names.get(folded(stem[1]), ()) if stem else ())
            if self._params[key].kind == "duration" and not takes_product(self._params[key])
        ]

    def _named(self, typed: Words) -> list[Meaning]:
        """A header such as "Machine name" may also mean whatever "Machine" names."""
        shorter = self.meanings(" ".join(typed[:-1])) if typed[-1] in NAMING else []
        return [meaning for meaning in shorter if self._params[meaning.key].kind == "text"]

    def _qualified(self, key: str, rest: Words) -> Iterator[Meaning]:
        """The key with what the other words of its header say; nothing if one of them is not understood."""
        param = self._params[key]
        valid, unit = stated_unit(param, rest)
        if valid:
            yield Meaning(key, unit)
            return
        if takes_product(param):
            for length in range(len(rest), 0, -1):
                for start in range(len(rest) - length + 1):
                    named = self._products.get("".join(rest[start : start + length]), ())
                    valid, unit = stated_unit(param, rest[:start] + rest[start + length :])
                    if len(named) == 1 and valid:
                        yield Meaning(key, unit, named[0])
                        return
