"""Several periods as one programme, linked by stock, with a choice of shift pattern.

A *cell* is one line in one period, and takes the place of a line in a `Split`. The aims are ranked: the least
shortfall where demand must be met, then the least money, then the least overtime that has no price, the least
stock, and last the fewest hours or the evenest load.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from decision.capacity.periods import Pattern, Period
from decision.capacity.programme import ROUGH, SCALE, Objectives, Split, relative
from decision.capacity.rates import RateModel
from decision.capacity.rows import Rows
from decision.capacity.stock import Store
from evaluators.core.runtime.arrays import Floats, Ints

_SHORTFALL, _MONEY, _HELD, _HOUR = 1e8, 1e4, 1e-2, 1e-3


class Horizon:
    def __init__(
        self, models: Sequence[RateModel], periods: Sequence[Period], objectives: Objectives, store: Store
    ) -> None:
        self.objectives, self.store, self.lines = objectives, store, len(models)
        self.demand = np.array([period.demand for period in periods])
        self.hours = np.array([period.hours for period in periods]).ravel()
        self.offers = [own for period in periods for own in period.patterns]
        self.patterns = [max(own, key=lambda offer: (offer.hours, -offer.cost)) for own in self.offers]
        """The one in force in each cell. Both are empty where the hours are given."""
        self.tolerance = np.full(len(self.hours), ROUGH)
        overtime = [own for period in periods for own in period.overtime]
        tranches = [(cell, *tranche) for cell, own in enumerate(overtime) for tranche in own]
        self._owners = np.array([cell for cell, _, _ in tranches], dtype=np.int64)
        self._limits = np.array([limit for _, limit, _ in tranches], dtype=float)
        self._added = np.bincount(self._owners, self._limits, len(self.hours))
        wanted = np.cumsum(self.demand[::-1], axis=0)[::-1] > 0
        allowed = np.array([model.slots >= 0 for model in models])
        self.open = (allowed & wanted[:, None]).reshape(len(self.hours), -1)
        self.open &= (self.hours + self._added > 0)[:, None]
        paces = np.array([model.loads.max(axis=0) for model in models])[allowed]
        self._part = (self.demand.sum() / len(periods) or 1.0) / SCALE
        self._hour = self._part * (float(np.median(paces)) if paces.size else 1.0)
        self.trades = objectives.margins is not None and not objectives.meet_demand
        self._weigh([cost for _, _, cost in tranches])

    def _weigh(self, costs: Sequence[float | None]) -> None:
        """The weights of scaled parts and hours. `_money` turns money into a weight."""
        margins = np.array(self.objectives.margins or np.zeros((self.lines, self.open.shape[1]))) * self._part
        best, dearest = margins.max(axis=0), max(filter(None, costs), default=0.0)
        prices = np.array([dearest if cost is None else cost for cost in costs]) * self._hour
        holding = np.array(self.store.holding_cost) * self._part
        shifts = [
            offer.cost / offer.hours * self._hour for own in self.offers for offer in own if offer.hours
        ]
        paid = [
            *prices,
            *holding * len(self.demand),
            *shifts,
            (best - margins).max(),
            best.max() * self.trades,
        ]
        self._money = _MONEY / (max(paid) or 1.0)
        self._held_costs = holding * self._money + _HELD
        unpriced = 3 * _HELD * len(self.demand)
        self._overtime_costs = np.where(prices > 0, prices * self._money + _HOUR, unpriced)
        self._forgone = np.tile((best - margins) * self._money, (len(self.demand), 1))
        # Even a product with no margin is made if there is room.
        lost = np.maximum(best * self._money, 10 * _HOUR)
        self._shortfall_costs = lost if self.trades else _SHORTFALL * relative(best.tolist())
        self._hour_cost = _HOUR / 100 if self.objectives.balance else _HOUR
        least = min(self.hours[self.hours > 0], default=0.0)
        self._peak_cost = self.objectives.balance * _HOUR * least / self._hour

    def working(self, patterns: Sequence[Pattern]) -> Horizon:
        """The same programme with other patterns in force."""
        other = copy(self)
        other.patterns, other.hours = list(patterns), np.array([pattern.hours for pattern in patterns])
        return other

    def by_period(self, values: Floats) -> Floats:
        return values.reshape(len(self.demand), self.lines, *values.shape[1:])

    def deliveries(self, parts: Floats) -> tuple[Floats, Floats]:
        """The closing stock and the shortfall, by period and product. Demand that is missed is lost."""
        net = np.cumsum(self.by_period(parts).sum(axis=1) - self.demand, axis=0) + self.store.opening
        missed = np.maximum.accumulate(np.maximum(-net, 0.0), axis=0)
        stock, shortfall = net + missed, np.diff(missed, axis=0, prepend=0.0)
        return np.where(stock > 1e-5 * self._part, stock, 0.0), np.where(
            shortfall > 1e-5 * self._part, shortfall, 0.0
        )

    def even_parts(self) -> Floats:
        room = self.by_period(self.open * (self.hours + 1e-9 * (self._added > 0))[:, None])
        wanted = self.deliveries(np.zeros(self.open.shape))[1]
        parts = wanted[:, None] * room / np.maximum(room.sum(axis=1, keepdims=True), 1e-300)
        return np.asarray(parts.reshape(self.open.shape))

    def split(self, parts: Floats, hours: Floats) -> Split:
        """The split in which cells need so many hours for these parts. One that runs over makes fewer."""
        most = self.hours + self._added
        over = hours > most * (1 + self.tolerance)
        parts = parts * np.divide(most, hours, out=np.ones(len(hours)), where=over)[:, None]
        hours = np.minimum(hours, most)
        hours = np.where(hours > self.hours * (1 + self.tolerance), hours, np.minimum(hours, self.hours))
        (stock, shortfall), overtime = self.deliveries(parts), np.maximum(hours - self.hours, 0.0)
        cost = (shortfall * self._shortfall_costs + stock * self._held_costs).sum() + (
            parts * self._forgone
        ).sum()
        cost = cost / self._part + self._hour_cost * hours.sum() / self._hour
        left = overtime.copy()
        for cell, limit, weight in zip(self._owners, self._limits, self._overtime_costs, strict=True):
            cost += weight * min(left[cell], limit) / self._hour
            left[cell] -= min(left[cell], limit)
        loads = (hours - overtime) / np.where(self.hours > 0, self.hours, 1.0)
        cost += self._peak_cost * self.by_period(loads).max(axis=1).sum()
        return Split(parts, hours, shortfall, overtime, float(cost))

    def rank(self, split: Split) -> tuple[float, float]:
        """For splits under different patterns. Lower is better."""
        missed = 0.0 if self.trades else float((split.shortfall * self._shortfall_costs).sum() / self._part)
        shifts = self._money * sum(pattern.cost for pattern in self.patterns)
        return round(missed / _SHORTFALL, 4), split.cost - missed + shifts

    def solve(
        self,
        cuts: Sequence[Floats],
        near: Split | None = None,
        radius: float = 1.0,
        barred: tuple[int, int] | None = None,
    ) -> tuple[Floats, Floats]:
        """As `Programme.solve`, under the patterns in force."""
        rows, costs, most, columns = self._programme(cuts, near, radius, choosing=False)
        if barred is not None:
            most[columns["parts"][barred]] = 0.0
        made = self._parts(rows.minimum(costs, most)[columns["parts"]])
        return made, np.array([(own @ amounts).max() for own, amounts in zip(cuts, made, strict=True)])

    def choose(self, cuts: Sequence[Floats], near: Split, radius: float) -> tuple[Horizon, Floats, float]:
        """The best patterns and their parts, and the share by which others might yet cost less."""
        rows, costs, most, columns = self._programme(cuts, near, radius, choosing=True)
        if not self.trades:
            # A shift is bought whole, so no weight would make sure that the last few parts outbid it.
            short, missed = columns["short"].ravel(), np.zeros(len(costs))
            missed[short], costs[short] = costs[short] / _SHORTFALL, 0.0
            least = float(missed @ rows.minimum(missed, most))
            rows.add(short, missed[short][None], -math.inf, least * (1 + 1e-9) + 1e-9)
        solution, gap = rows.whole_minimum(costs, most, columns["chosen"])
        if solution is None:
            return self, near.parts, gap
        taken = np.split(solution[columns["chosen"]], np.cumsum([len(own) for own in self.offers])[:-1])
        patterns = [own[int(np.argmax(flags))] for own, flags in zip(self.offers, taken, strict=True)]
        return self.working(patterns), self._parts(solution[columns["parts"]]), gap

    def _parts(self, scaled: Floats) -> Floats:
        return np.asarray(np.where(scaled > 1e-7, scaled, 0.0) * self._part)

    def _programme(
        self, cuts: Sequence[Floats], near: Split | None, radius: float, *, choosing: bool
    ) -> tuple[Rows, Floats, Floats, dict[str, Ints]]:
        """The constraints, each column's cost and upper bound, and the columns by name."""
        (cells, products), periods = self.open.shape, len(self.demand)
        offers = self.offers if choosing else []
        shapes: dict[str, Any] = {
            "parts": (cells, products),
            "volume": cells,
            "hours": cells,
            "peak": periods,
        }
        shapes |= dict.fromkeys(("short", "stock"), (periods, products))
        shapes |= {"extra": len(self._limits), "chosen": sum(map(len, offers))}
        ends = np.cumsum([np.prod(shape) for shape in shapes.values()]).tolist()
        spans = zip(shapes.items(), [0, *ends], ends, strict=False)
        columns = {key: np.arange(first, end).reshape(shape) for (key, shape), first, end in spans}
        parts, volume, hours, peak, short, stock, extra, chosen = columns.values()
        rows, costs, most = Rows(), np.zeros(ends[-1]), np.full(ends[-1], math.inf)
        self._balance_stock(rows, most, parts, short, stock)
        rows.add(np.column_stack([parts, volume]), [*[1.0] * products, -1.0], 0.0, 0.0)
        tranches = np.split(extra, np.searchsorted(self._owners, np.arange(1, cells)))
        flags = np.split(chosen, np.cumsum([len(own) for own in offers], dtype=np.int64)[:-1])
        for cell, (own, added) in enumerate(zip(cuts, tranches, strict=True)):
            scaled = np.column_stack([own * (self._part / self._hour), -np.ones(len(own))])
            rows.add(np.append(parts[cell], hours[cell]), scaled, -math.inf, 0.0)
            if choosing:
                supply, lengths = flags[cell], [offer.hours for offer in offers[cell]]
                rows.add(supply[None], 1.0, 1.0, 1.0)
            else:
                supply, lengths = peak[[cell // self.lines]], [self.hours[cell]]
            weights = [[1.0, *np.divide(lengths, -self._hour), *[-1.0] * len(added)]]
            rows.add(np.array([hours[cell], *supply, *added]), weights, -math.inf, 0.0)
        if near is not None and radius < 1:
            rows.keep_mixes(parts, volume, self.open, near.mixes, radius, 0.1 * radius * SCALE / self.lines)
        costs[parts], costs[short], costs[stock] = self._forgone, self._shortfall_costs, self._held_costs
        costs[hours], costs[extra], costs[peak] = self._hour_cost, self._overtime_costs, self._peak_cost
        costs[chosen] = [self._money * offer.cost for own in offers for offer in own]
        most[parts[~self.open]], most[extra], most[peak], most[chosen] = (
            0.0,
            self._limits / self._hour,
            1.0,
            1.0,
        )
        return rows, costs, most, columns

    def _balance_stock(self, rows: Rows, most: Floats, parts: Ints, short: Ints, stock: Ints) -> None:
        """What is left of the opening stock may pass the limits, as nothing can be done about it."""
        made = parts.reshape(len(self.demand), self.lines, -1).transpose(0, 2, 1)
        own = np.concatenate([made, short[..., None], stock[..., None]], axis=2)
        signs, demand = [*[1.0] * (self.lines + 1), -1.0], self.demand / self._part
        first = demand[0] - np.divide(self.store.opening, self._part)
        rows.add(own[0], signs, first, first)
        later = np.concatenate([own[1:], stock[:-1, :, None]], axis=2).reshape(-1, self.lines + 3)
        rows.add(later, [*signs, 1.0], demand[1:].ravel(), demand[1:].ravel())
        left = np.maximum(self.store.opening - np.cumsum(self.demand, axis=0), 0.0)
        most[short], most[stock] = demand, np.maximum(self.store.most, left) / self._part
        if self.store.total < math.inf:
            rows.add(stock, 1.0, -math.inf, np.maximum(self.store.total, left.sum(axis=1)) / self._part)
