"""The mix problem: which shares are allowed, and which line they make."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from decision.comparison.gradients import glance
from decision.comparison.mixes import alone, loads, mix_text
from decision.comparison.paired_runs import Evaluator
from decision.search.problem import Design, Objective, Problem, Range
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import params_of, rows_of
from evaluators.registry import model_of

_SLACK = 1e-9


class MixProblem(Problem):
    """A design is one share for each product, and is a mix that the line's lots or sequence can give."""

    question: ClassVar[str] = "mix"

    def __init__(
        self, line: Line, low: Sequence[float], high: Sequence[float], margins: tuple[float, ...] | None
    ) -> None:
        model = model_of(line)
        self.base, self.products, self.objective = line, model.products, Objective(margins)
        self.asked = {"low": list(low), "high": list(high), "margins": margins}
        self.now: Design = tuple(map(float, model.shares))
        self.low, self.high = np.array(low, dtype=float), np.array(high, dtype=float)
        self.present = self.now if self._allows(self.now) else None
        spare = self.high - self.low
        middle = self.low + spare * (1 - self.low.sum()) / (spare.sum() or 1.0)
        self.middle = self.design(middle) or self.present or self._realised(middle)
        """A design to start from. Where whole lots cannot keep the bounds, they give way to it."""
        self.low, self.high = np.minimum(self.low, self.middle), np.maximum(self.high, self.middle)
        self.space = dict.fromkeys(self.products, Range(0.0, 1.0))

    def _allows(self, design: Design) -> bool:
        return bool(((self.low - _SLACK <= design) & (design <= self.high + _SLACK)).all())

    def _realised(self, shares: Floats) -> Design:
        model = model_of(self.base)
        return tuple([round(share, 12) for share in model.of(model.with_shares(shares.tolist())).shares])

    def _projected(self, shares: Floats) -> Floats:
        """The nearest mix within the bounds: every share shifts alike, until it meets a bound."""
        shifts = np.sort(np.concatenate([self.low - shares, self.high - shares]))
        totals = np.clip(shares + shifts[:, None], self.low, self.high).sum(axis=1)
        return np.asarray(np.clip(shares + np.interp(1.0, totals, shifts), self.low, self.high))

    def design(self, shares: Floats, digits: int = 4) -> Design | None:
        """The allowed design nearest to these shares, in round numbers; None if whole lots give none nearby."""
        exact = self._projected(shares)
        rounded = np.clip(exact.round(digits), self.low, self.high)
        for index in np.argsort(
            (rounded - exact) * np.sign(1 - rounded.sum()) - 1e-12 * exact, kind="stable"
        ):
            if abs(left := 1 - rounded.sum()) < 1e-13:
                break
            rounded[index] = min(max(rounded[index] + left, self.low[index]), self.high[index])
        design = self._realised(rounded)
        if not self._allows(design):
            # Rounding to whole lots has crossed a bound, so aim as far inside it.
            design = self._realised(self._projected(rounded + np.clip(design, self.low, self.high) - design))
        if not self._allows(design):
            return None
        return self.now if np.allclose(design, self.now, rtol=0, atol=_SLACK) else design

    def nearest(self, design: Design) -> Design:
        if (
            abs(sum(design) - 1) <= _SLACK
            and self._allows(design)
            and self._realised(np.array(design)) == design
        ):
            return design
        return self.design(np.array(design) / (sum(design) or 1.0)) or self.middle

    def token_lots(self, design: Design) -> list[str]:
        """The products that have a share only because a lot cannot be empty."""
        least = self._realised(np.array(alone(len(design), 0)))[-1]
        return [
            name for name, share in zip(self.products, design, strict=True) if 0 < share <= least + _SLACK
        ]

    @cached_property
    def _loads(self) -> Floats:
        table = loads(self.base)
        return np.asarray(table / table.max())

    def balanced(self, around: Design, reach: float) -> Floats:
        """The best mix for unlimited buffers, among those whose shares are within `reach` of a design's."""
        from scipy.optimize import linprog

        low = np.maximum(self.low, np.subtract(around, reach))
        high = np.minimum(self.high, np.add(around, reach))
        worth = np.array(self.objective.margins or [1.0] * len(around))
        # The unknowns are the rates of the products, of which the shares are ratios.
        identity = np.eye(len(around))
        rows = np.vstack([self._loads, low[:, None] - identity, identity - high[:, None]])
        limits = np.concatenate([np.ones(len(self._loads)), np.zeros(2 * len(around))])
        rates = linprog(-worth / (np.abs(worth).max() or 1.0), rows, limits).x
        return np.array(around) if rates is None or rates.sum() <= 0 else np.asarray(rates / rates.sum())

    def promised(
        self, evaluator: Evaluator, here: Design, merit: float, designs: Sequence[Design]
    ) -> list[float]:
        """The merits that the gradients at one mix promise for others, from each station's load. Empty without."""
        model, traced = model_of(self.line(here)), glance(self.line(here), evaluator)
        worth = np.array(self.objective.margins or [1.0] * len(here))
        if traced is None or not worth @ here:
            return []
        keys = ("cycle_time", "changeover")
        slopes = [sum(traced.slopes[name, key].value for key in keys) for name in model.stations]
        with np.errstate(invalid="ignore"):
            rates = [model_of(self.line(design)).standalone() for design in designs]
            eased = np.nan_to_num(1 - np.divide(model.standalone(), rates), neginf=0.0)
        return list((merit * (1 + eased @ slopes) * (designs @ worth) / (worth @ here)).tolist())

    def line(self, design: Design) -> Line:
        return self.base if design == self.now else model_of(self.base).with_shares(design)

    def describe(self, design: Design) -> str:
        return mix_text(self.products, design)

    def changes(self, design: Design) -> list[Change]:
        """What sets the mix on this line: shares, lot sizes or the sequence."""
        old, new = self.base, self.line(design)
        if new == old:
            return []
        changes = [
            Change(None, key, to=list(getattr(new, key)))
            for key in params_of(type(old))
            if getattr(new, key) != getattr(old, key)
        ]
        for before, after, share in zip(
            rows_of(old, "products"), rows_of(new, "products"), design, strict=True
        ):
            changes += [
                Change(before.name, key, to=getattr(after, key))
                for key in params_of(type(before))
                if key != "share" and getattr(after, key) != getattr(before, key)
            ]
            if before.share is not None:
                changes.append(Change(before.name, "share", to=share))
        return changes
