"""The sequence problem: how many of each product a round holds, its rules, and the line that an order makes."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any, ClassVar

from decision.search.problem import Design, Problem
from decision.sequence.rules import MOST_LENGTH, evenly_spread, keeping, rules_of
from evaluators.core.errors import refusal
from evaluators.core.schema.change import Change
from evaluators.core.schema.fields import SHARE_TOLERANCE
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, checked
from evaluators.core.schema.rows import rows_of
from evaluators.registry import model_of
from evaluators.sequencing.lines import apportioned, as_plant, present_runs, released

LENGTH = Param(
    "Length",
    "integer",
    "Parts in one round of the sequence. "
    "By default the present round, or else the fewest from 10 up that give the mix.",
    low=2,
    high=MOST_LENGTH,
)
_LEAST_DEFAULT, _MOST_DEFAULT = 10, 200


class SequenceProblem(Problem):
    """A design names the product at each place. Of a sequence's rotations it is the one that sorts first."""

    question: ClassVar[str] = "sequence"

    def __init__(self, line: Line, length: int | None, max_run: Any, spacing: Any) -> None:
        model = model_of(line)
        self.base, self.plant, self.products, self.shares = line, as_plant(line), model.products, model.shares
        if sum(share > 0 for share in self.shares) < 2:
            raise refusal(
                "line", "It makes one product, so every order is the same.", "List its other products."
            )
        self.runs = present_runs(self.plant)
        self.length = self._usual_length() if length is None else checked("length", LENGTH, length)
        self.counts = apportioned(self.length, self.shares)
        if left_out := self._left_out(self.counts):
            longer = (
                n
                for n in range(self.length, MOST_LENGTH + 1)
                if not self._left_out(apportioned(n, self.shares))
            )
            fix = f"Enter {least} or more." if (least := next(longer, None)) else "Set its share to 0."
            raise refusal("length", f"A round of {self.length} parts has no room for {left_out[0]}.", fix)
        self.rules = rules_of(self.products, self.length, max_run, spacing)
        made = tuple(name for name, count in zip(self.products, self.counts, strict=True) if count)
        self.space = {f"place {place + 1:0{len(str(self.length))}}": made for place in range(self.length)}
        self.asked = {"length": self.length, "rules": sorted(rule.text for rule in self.rules)}
        self.even = self.design(evenly_spread(self.counts))
        self.now: Design = ()
        """One round of the present sequence or lots, unless it is too long to list."""
        if sum(size for _, size in self.runs) <= MOST_LENGTH:
            self.now = tuple(self.products[product] for product, size in self.runs for _ in range(size))
        repeated = self.now * (self.length // len(self.now)) if self.now else ()
        if Counter(repeated) == Counter(self.even) and not self.broken(repeated):
            self.present = self.design(self.order(repeated))
        self.start = self.present or self.design(keeping(self.rules, self.counts, self.products))

    def _left_out(self, counts: Sequence[int]) -> list[str]:
        return [
            name
            for name, share, count in zip(self.products, self.shares, counts, strict=True)
            if share and not count
        ]

    def _error(self, length: int) -> float:
        counts = apportioned(length, self.shares)
        error = max(abs(count / length - share) for count, share in zip(counts, self.shares, strict=True))
        return error + bool(self._left_out(counts))

    def _usual_length(self) -> int:
        if 2 <= (present := sum(size for _, size in self.runs)) <= MOST_LENGTH:
            return present
        lengths = range(_LEAST_DEFAULT, MOST_LENGTH + 1)
        exact = (n for n in lengths[: _MOST_DEFAULT // 4] if self._error(n) < 1e-3)
        near = (n for n in lengths if self._error(n) <= SHARE_TOLERANCE)
        return next(exact, None) or next(near, MOST_LENGTH)

    @property
    def mix(self) -> list[float]:
        return [count / self.length for count in self.counts]

    @property
    def rounds_the_mix(self) -> bool:
        return self._error(self.length) > SHARE_TOLERANCE

    def order(self, design: Design) -> list[int]:
        places = {name: place for place, name in enumerate(self.products)}
        return [places[name] for name in design]

    def design(self, order: Sequence[int]) -> Design:
        twice = [*order, *order]
        first = min(twice[start : start + len(order)] for start in range(len(order)))
        return tuple([self.products[product] for product in first])

    def broken(self, design: Design) -> list[str]:
        order = self.order(design)
        return [rule.text for rule in self.rules if not rule.kept_by(order)]

    def nearest(self, design: Design) -> Design:
        """A product's surplus places go to those that lack some."""
        left = Counter(self.even)
        lacking = (left - Counter(design)).elements()
        places = []
        for name in design:
            places.append(name if left[name] > 0 else next(lacking))
            left[name] -= 1
        return self.design(self.order(tuple(places)))

    def varied(self, design: Design, rng: random.Random) -> Design:
        """Two parts swap, or one moves, within the rules."""
        for _ in range(50):
            places, (one, other) = list(design), rng.sample(range(self.length), 2)
            if rng.random() < 0.5:
                places[one], places[other] = places[other], places[one]
            else:
                places.insert(other, places.pop(one))
            if tuple(places) != design and not self.broken(tuple(places)):
                return tuple(places)
        return design

    def ordered(self, design: Design | None) -> Line:
        """The line in this order, whatever the rules say. With None, in random order."""
        return released(self.plant, self.mix, design)

    def line(self, design: Design) -> Line:
        if broken := self.broken(design):
            raise refusal("sequence", f"It breaks {broken[0]}.", "Choose another order.")
        return self.base if design == self.present else self.ordered(design)

    def describe(self, design: Design) -> str:
        runs = [(name, len(list(run))) for name, run in groupby(design)]
        return ", ".join(name if size == 1 else f"{name} ×{size}" for name, size in runs)

    def changes(self, design: Design) -> list[Change]:
        if design == self.present:
            return []
        stated = [product.share for product in rows_of(self.plant, "products")]
        differ = None not in stated and any(abs(a - b) > 1e-9 for a, b in zip(stated, self.mix, strict=True))
        shares = [
            Change(name, "share", to=share) for name, share in zip(self.products, self.mix, strict=True)
        ]
        return [Change(None, "sequence", to=list(design)), *shares * differ]
