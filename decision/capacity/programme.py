"""One period as a linear programme, and what a split of its demand costs.

The aims are ranked: the least money in lost margin and overtime together, then the evenest load if that
is asked for, then the fewest hours. Where demand must be met, or margins or overtime have no price, the
shortfall ranks above the overtime, and above the margin that a part forgoes on a line that earns less on it.
The weights are so far apart that no lower aim outbids a higher.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decision.capacity.periods import Period
from decision.capacity.rates import RateModel
from decision.capacity.rows import Rows
from evaluators.core.runtime.arrays import Floats

_SHORTFALL, _OVERTIME, _FORGONE, _SPARE = 1e8, 1e4, 1e2, 1e-3
_LEAST_WEIGHT = 1e-3
"""Of the dearest in its rank. Even a product with no margin is made if there is room."""
_LEAST_MARGIN, _MOST_PRICE = 1e-5, 1e6
"""Of the largest margin, where margins and overtime share a rank. They keep the weights within the solver's reach."""
SCALE = 100.0
"""The programme counts parts so that the whole demand is this many."""
ROUGH = 3e-4
"""The approximations are not smooth below this."""


@dataclass(frozen=True)
class Objectives:
    margins: tuple[tuple[float, ...], ...] | None
    """By line, then product."""
    balance: bool
    capped: bool
    """If not, lines may run past their hours, and the aim is the least load on the busiest."""
    meet_demand: bool
    short: bool = False
    """Some demand cannot be met, so the lines' own margins decide which."""

    @property
    def lines_differ(self) -> bool:
        return len(set(self.margins or ())) > 1

    def trades(self, period: Period) -> bool:
        """Whether the period's overtime must pay for itself."""
        priced = any(cost for own in period.overtime for _, cost in own)
        return priced and self.margins is not None and not self.meet_demand


@dataclass(frozen=True)
class Split:
    """What each line (a row) makes of each product, within its hours."""

    parts: Floats
    hours: Floats
    shortfall: Floats
    overtime: Floats
    cost: float

    @property
    def mixes(self) -> Floats:
        totals = self.parts.sum(axis=1, keepdims=True)
        return np.asarray(self.parts / np.where(totals > 0, totals, 1.0))

    @property
    def trouble(self) -> int:
        """2 with a shortfall, 1 with overtime only, else 0."""
        return 2 if self.shortfall.any() else int(self.overtime.any())


def relative(values: Sequence[float | None]) -> Floats:
    """In proportion to the largest. One that is unknown counts as the largest."""
    top = max((value for value in values if value is not None), default=0.0)
    return np.array([1.0 if v is None or top <= 0 else max(v / top, _LEAST_WEIGHT) for v in values])


class Programme:
    def __init__(self, models: Sequence[RateModel], period: Period, objectives: Objectives) -> None:
        self.objectives, self.demand, self.hours = objectives, np.array(period.demand), np.array(period.hours)
        self.tolerance = np.full(len(models), ROUGH)
        """The share of each line's hours by which a split may run over them."""
        tranches = [(line, *tranche) for line, own in enumerate(period.overtime) for tranche in own]
        self._owners = np.array([line for line, _, _ in tranches], dtype=np.int64)
        self._limits = np.array([limit for _, limit, _ in tranches], dtype=float)
        most = self.hours + np.bincount(self._owners, self._limits, len(models))
        self._most = most if objectives.capped else np.where(most > 0, math.inf, 0.0)
        self.open = np.array([model.slots >= 0 for model in models]) & (self.demand > 0) & (most > 0)[:, None]
        """Which line can make which product."""
        paces = np.array([model.loads.max(axis=0) for model in models])[self.open]
        self._part = (self.demand.sum() or 1.0) / SCALE
        self._hour = self._part * (float(np.median(paces)) if paces.size else 1.0)
        self.trades = objectives.trades(period)
        margins = np.array(objectives.margins or np.ones(self.open.shape))
        self._weigh(margins, [cost for _, _, cost in tranches])
        self._hour_cost = _SPARE if objectives.balance else 1.0
        self._peak_cost = objectives.balance * min(self.hours[self.hours > 0], default=0.0) / self._hour

    def _weigh(self, margins: Floats, costs: Sequence[float | None]) -> None:
        """The weights of a missing part, of an hour of overtime, and of the margin that a part forgoes on its line."""
        worth = relative(margins.ravel().tolist()).reshape(margins.shape)
        self._overtime_costs = _OVERTIME * relative(costs)
        dearest = max(filter(None, costs), default=0.0)
        prices = np.array([dearest if cost is None else cost for cost in costs]) * self._hour
        money = margins * self._part
        if self.trades:
            top = money.max() if money.max() > 0 else prices.max()
            worth = np.maximum(money / top, _LEAST_MARGIN)
            self._overtime_costs = (
                _SHORTFALL * np.minimum(prices / top, _MOST_PRICE) + _OVERTIME * _LEAST_WEIGHT
            )
        self._shortfall_costs = _SHORTFALL * worth.max(axis=0)
        self._forgone = self._shortfall_costs - _SHORTFALL * worth
        if self.objectives.lines_differ and not (self.trades or self.objectives.short):
            gaps = money.max(axis=0) - money
            top = max(gaps.max(), dearest * self._hour)
            self._forgone = (_OVERTIME if dearest else _FORGONE) * gaps / top
            if dearest:
                self._overtime_costs = _OVERTIME * np.maximum(prices / top, _LEAST_WEIGHT)

    def _worthwhile(self, parts: Floats, hours: Floats) -> Floats:
        """The most hours for each line, without overtime that costs more than an hour of its mix earns."""
        if not self.trades:
            return self._most
        earned = (parts * (self._shortfall_costs - self._forgone)).sum(axis=1) / self._part
        pays = self._overtime_costs * hours[self._owners] / self._hour < earned[self._owners]
        return np.asarray(self.hours + np.bincount(self._owners, self._limits * pays, len(hours)))

    def even_parts(self) -> Floats:
        """Every line at the same mix, as far as it may."""
        room = self.open * np.maximum(self.hours, 1e-9)[:, None]
        return np.asarray(self.demand * room / np.maximum(room.sum(axis=0), 1e-300))

    def could_make_more(self, split: Split) -> bool:
        """Whether a line with overtime left can make what is short, or take work off a line that can."""
        wanted, helps = split.shortfall > 0, np.zeros(len(self.hours), dtype=bool)
        while (more := self.open[:, wanted].any(axis=1) & ~helps).any():
            helps |= more
            wanted |= split.parts[helps].any(axis=0)
        left = (self._most > self.hours) & (split.hours < self._most * (1 - self.tolerance))
        return bool((helps & left).any())

    def split(self, parts: Floats, hours: Floats) -> Split:
        """The split in which lines need so many hours for these parts. One that runs over makes fewer."""
        most = self._worthwhile(parts, hours)
        over = hours > most * (1 + self.tolerance)
        parts = parts * np.divide(most, hours, out=np.ones(len(hours)), where=over)[:, None]
        hours = np.minimum(hours, most)
        if self.objectives.capped:
            hours = np.where(hours > self.hours * (1 + self.tolerance), hours, np.minimum(hours, self.hours))
        shortfall = self.demand - parts.sum(axis=0)
        shortfall[shortfall <= 1e-6 * self._part] = 0.0
        return Split(parts, hours, shortfall, self._overtime(hours), self.cost(parts, shortfall, hours))

    def _overtime(self, hours: Floats) -> Floats:
        return np.asarray(np.maximum(hours - self.hours, 0.0) * self.objectives.capped)

    def cost(self, parts: Floats, shortfall: Floats, hours: Floats) -> float:
        overtime = self._overtime(hours)
        cost = self._shortfall_costs @ shortfall / self._part + self._hour_cost * hours.sum() / self._hour
        cost += (self._forgone * parts).sum() / self._part
        left = overtime.copy()
        for line, limit, weight in zip(self._owners, self._limits, self._overtime_costs, strict=True):
            cost += weight * min(left[line], limit) / self._hour
            left[line] -= min(left[line], limit)
        peak = np.max((hours - overtime) / np.where(self.hours > 0, self.hours, 1.0))
        return float(cost + self._peak_cost * peak)

    def solve(
        self,
        cuts: Sequence[Floats],
        near: Split | None = None,
        radius: float = 1.0,
        barred: tuple[int, int] | None = None,
    ) -> tuple[Floats, Floats]:
        """The best parts and their hours, if a line's hours are the largest of its `cuts` times its parts.

        The mix of each line that works in `near` stays within `radius` of what it is there.
        """
        lines, products = self.open.shape
        sizes = [lines * products, lines, lines, products, len(self._limits), 1]
        parts, volume, hours, short, extra, peak = np.split(np.arange(sum(sizes)), np.cumsum(sizes[:-1]))
        parts = parts.reshape(lines, products)
        rows, demand = Rows(), self.demand / self._part
        rows.add(np.column_stack([parts.T, short]), 1.0, demand, demand)
        rows.add(np.column_stack([parts, volume]), [*[1.0] * products, -1.0], 0.0, 0.0)
        for line, own in enumerate(cuts):
            scaled = np.column_stack([own * (self._part / self._hour), -np.ones(len(own))])
            rows.add(np.append(parts[line], hours[line]), scaled, -math.inf, 0.0)
            added = extra[self._owners == line]
            weights = [[1.0, -self.hours[line] / self._hour, *[-1.0] * len(added)]]
            rows.add(np.array([hours[line], *peak, *added]), weights, -math.inf, 0.0)
        if near is not None and radius < 1:
            rows.keep_mixes(parts, volume, self.open, near.mixes, radius, 0.1 * radius * SCALE / lines)
        costs, most = np.zeros(sum(sizes)), np.full(sum(sizes), math.inf)
        costs[hours], costs[short] = self._hour_cost, self._shortfall_costs
        costs[extra], costs[parts] = self._overtime_costs, self._forgone
        costs[peak], most[peak] = self._peak_cost, 1.0 if self.objectives.capped else math.inf
        most[parts[~self.open]], most[extra] = 0.0, self._limits / self._hour
        if barred is not None:
            most[parts[barred]] = 0.0
        solution = rows.minimum(costs, most)
        made = np.where(solution[parts] > 1e-7, solution[parts], 0.0) * self._part
        return made, np.array([(own @ amounts).max() for own, amounts in zip(cuts, made, strict=True)])
