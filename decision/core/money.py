"""The options that turn a gain into money, and the business case in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decision.core.options import parsed
from decision.core.products import margins_of
from decision.core.shifts import parse_hours
from evaluators.core.errors import refusal
from evaluators.core.results.business_case import BusinessCase, Economics, Running
from evaluators.core.results.rendering import cell_text
from evaluators.core.results.report import Advice
from evaluators.core.results.report_unit import PER_HOUR
from evaluators.core.results.result import Result
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import counted, format_number
from evaluators.registry import model_of

_DISCOUNT_RATE, _YEARS = 0.1, 5
_HOURS = Param(
    "Hours per year",
    "number",
    "",
    above=0,
    high=8784,
    hint="Enter hours such as 4000. A year has at most 8,784.",
)

MONEY_OPTIONS = {
    "hours_per_year": replace(
        _HOURS,
        doc="The hours that the line runs in a year. With margins, they turn a gain into money.",
        synonyms=("running hours per year", "hours a year", "annual hours", "operating hours per year"),
        custom=lambda value, products: _HOURS.parse_one(parse_hours(value)),
    ),
    "demand_per_year": Param(
        "Demand per year",
        "number",
        "The most good parts that can be sold in a year. More earn nothing, and save hours. By default all are sold.",
        low=0,
        high=1e15,
        synonyms=("demand a year", "annual demand", "yearly demand"),
    ),
    "discount_rate": Param(
        "Discount rate",
        "fraction",
        f"A year's interest, for the net present value. By default {_DISCOUNT_RATE:.0%}.",
        low=0,
        below=1,
        hint='Enter a share below 1, such as 0.08 or "8%".',
    ),
    "years": Param(
        "Years",
        "integer",
        f"The years that the net present value counts. By default {_YEARS}.",
        low=1,
        high=100,
    ),
}
KEYS = ("investment", "yearly_gain", "hours_saved", "payback_months", "npv")


@dataclass(frozen=True)
class Pricing:
    """`economics` is None without the hours of a year, and has no margins where none are known."""

    economics: Economics | None
    margins: Any
    """As the user gave them."""
    warnings: tuple[str, ...] = ()

    def case(
        self,
        name: str,
        costs: Sequence[tuple[str, float]],
        before: Result,
        after: Result,
        gain_interval: tuple[float, float] | None,
    ) -> BusinessCase | None:
        if (economics := self.economics) is None:
            return None
        then = _running(after, economics)
        if economics.margins and (own := margins_of(after.line, self.margins)) != margins_of(
            before.line, self.margins
        ):
            shares = _shares(after)
            then = replace(
                then, extra_margin=float(np.dot(shares, own or 0.0).sum()) - then.margin(economics)
            )
        # The more the line makes already, the less room the demand leaves for a gain.
        pairs = zip(reversed(before.data_interval or ()), gain_interval or (), strict=False)
        ends = [(now, max(now + gain, 0.0)) for now, gain in pairs]
        return BusinessCase(name, economics, costs, _running(before, economics), then, ends)


def pricing_of(
    line: Line, margins: Any, hours_per_year: Any, demand_per_year: Any, discount_rate: Any, years: Any
) -> Pricing:
    typed = dict(zip(MONEY_OPTIONS, (hours_per_year, demand_per_year, discount_rate, years), strict=True))
    given = {key: parsed(key, MONEY_OPTIONS[key], value) for key, value in typed.items() if value is not None}
    if "hours_per_year" not in given:
        return Pricing(None, margins, tuple(f"{key} is not used without hours_per_year." for key in given))
    if model_of(line).unit != PER_HOUR:
        problem = "The line counts in slots of unknown length, so its output in a year is unknown."
        raise refusal("hours_per_year", problem, "Give the line a slot_time, or leave this out.")
    each = margins_of(line, margins) or ()
    named = tuple(zip(names_of(line, "products"), each, strict=False))
    economics = Economics(
        given["hours_per_year"],
        given.get("demand_per_year"),
        given.get("discount_rate", _DISCOUNT_RATE),
        given.get("years", _YEARS),
        (("", each[0]),)
        if len(each) == 1 or (each and not isinstance(margins, Mapping | str | None))
        else named,
    )
    return Pricing(
        economics,
        margins,
        () if each else ("No product has a margin, so the gain has no price. Give margins.",),
    )


def _shares(result: Result) -> tuple[float, ...]:
    made = np.array(result.throughput_by_product or [1.0])
    return tuple((made / (made.sum() or 1.0)).round(10).tolist())


def _running(result: Result, economics: Economics) -> Running:
    """Products keep their planned shares where no scrap shifts them, so that noise in the mix earns nothing."""
    if len(economics.margins) < 2:
        return Running(result.throughput, (1.0,))
    planned = model_of(result.line).shares
    if result.scrap or None in planned or not np.allclose(planned, _shares(result), atol=0.01):
        return Running(result.throughput, _shares(result))
    return Running(result.throughput, tuple([round(share, 10) for share in planned]))


def priced(case: BusinessCase | None) -> BusinessCase | None:
    """The case, if it has margins."""
    return case if case and case.economics.margins else None


def figures_of(case: BusinessCase | None) -> dict[str, float | None]:
    known = KEYS if priced(case) else ("investment", "hours_saved") if case else ()
    return {key: getattr(case, key) if key in known else None for key in KEYS}


def payback_text(case: BusinessCase) -> str:
    if case.investment is None:
        return ""
    return "never" if case.payback_months is None else f"{case.payback_months:,.1f} months"


def with_case(advice: Advice, case: BusinessCase) -> Advice:
    cost, gain = (cell_text(amount, "money") for amount in (case.investment, case.yearly_gain))
    return replace(advice, cost=cost, yearly_gain=gain, payback=payback_text(case), case=case)


def facts_of(case: BusinessCase) -> Iterator[tuple[str, str]]:
    if priced(case):
        yield "Gain a year", cell_text(case.yearly_gain, "money")
    if priced(case) and case.investment is not None:
        yield "Payback", payback_text(case)
        yield "Net present value", cell_text(case.npv, "money")
    if case.hours_saved:
        yield "Hours saved a year", format_number(case.hours_saved)


def assumptions_of(economics: Economics) -> str:
    demand = economics.demand_per_year
    sold = "every part is sold" if demand is None else f"at most {format_number(demand)} parts are sold"
    return (
        f"The money is for {format_number(economics.hours_per_year)} running hours a year, in which {sold}. The net "
        f"present value counts {counted(economics.years, 'year')} at {economics.discount_rate * 100:.4g}%."
    )
