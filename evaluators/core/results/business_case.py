"""What a change earns in a year. `workbooks/reports/excel/money.py` has the same sums as formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Economics:
    """`margins` has a pair of product and margin for each product, or one pair with no name for all."""

    hours_per_year: float
    demand_per_year: float | None
    discount_rate: float
    years: int
    margins: tuple[tuple[str, float], ...]

    def sold(self, throughput: float) -> float:
        """Parts in a year."""
        return min(
            throughput * self.hours_per_year,
            math.inf if self.demand_per_year is None else self.demand_per_year,
        )


@dataclass(frozen=True)
class Running:
    """A line's good parts in an hour, and each product's share of them."""

    throughput: float
    shares: tuple[float, ...]
    extra_margin: float = 0.0
    """On the mean part, where the change itself alters margins."""

    def margin(self, economics: Economics) -> float:
        pairs = zip(self.shares, economics.margins, strict=False)
        return math.fsum(share * margin for share, (_, margin) in pairs) + self.extra_margin


@dataclass(frozen=True, eq=False)
class BusinessCase:
    """`costs` are paid at once, and the gain comes at the end of each year. Without any, the cost is not known."""

    name: str
    economics: Economics
    costs: Sequence[tuple[str, float]]
    before: Running
    after: Running
    ends: Sequence[tuple[float, float]] = ()
    """Parts an hour before and after, at worst and at best, given the stop data."""

    @property
    def investment(self) -> float | None:
        return math.fsum(cost for _, cost in self.costs) if self.costs else None

    @property
    def hours_saved(self) -> float:
        """In a year, because the demand is met sooner."""
        needed = [
            self.economics.sold(each.throughput) / (each.throughput or math.inf)
            for each in (self.before, self.after)
        ]
        return round(needed[0] - needed[1], 9) + 0.0

    def yearly_gain_at(self, before: float, after: float) -> float:
        economics = self.economics
        now = economics.sold(before) * self.before.margin(economics)
        return economics.sold(after) * self.after.margin(economics) - now

    @property
    def yearly_gain(self) -> float:
        return self.yearly_gain_at(self.before.throughput, self.after.throughput)

    @property
    def payback_months(self) -> float | None:
        """None also where it never pays back."""
        if self.investment is None or self.yearly_gain <= 0:
            return None
        return 12 * max(self.investment, 0.0) / self.yearly_gain

    @property
    def npv(self) -> float | None:
        rate, years = self.economics.discount_rate, self.economics.years
        annuity = -math.expm1(-years * math.log1p(rate)) / rate if rate else years
        return None if self.investment is None else self.yearly_gain * annuity - self.investment
