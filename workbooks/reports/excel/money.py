"""The business cases as live formulas on named inputs. Each formula also holds the value that Python found.

Only numbers, our own words and the names made here go into a formula. No text of a user's does.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from evaluators.core.results.business_case import BusinessCase, Economics, Running
from workbooks.reports import palette
from workbooks.reports.excel import layout
from workbooks.reports.excel.cells import CellValue, Formula, number_format
from workbooks.reports.excel.details import SheetNames
from workbooks.reports.excel.layout import Page

Links = Mapping[BusinessCase, Mapping[str, Formula]]
"""For each case, the cells that follow it, by the fields of `Advice`."""

MOST_CASES = 40
_ABREAST, _WIDTHS = 3, [300, 170, 170, 170]
_WHOLE, _MONTHS = "#,##0", '#,##0.0" months"'
_NUMBER = replace(layout.BODY, align="right", number_format=_WHOLE)
_INPUT = replace(_NUMBER, fill=palette.INPUT_FILL)
_HINT = replace(layout.SMALL, rule=palette.RULE, indent=1)


class _Names:
    """Hands out names for cells that Excel accepts, no two alike."""

    def __init__(self, prefix: str) -> None:
        self._prefix, self._taken = re.sub(r"\W", "_", prefix), set[str]()

    def new(self, stem: str) -> str:
        whole = self._prefix + re.sub(r"[^A-Za-z0-9]+", "_", stem)[:40]
        names = (whole + f"_{number}" * (number > 1) for number in count(1))
        name = next(name for name in names if name.casefold() not in self._taken)
        self._taken.add(name.casefold())
        return name


def money_pages(cases: Sequence[BusinessCase], sheets: SheetNames, prefix: str) -> tuple[list[Page], Links]:
    """A sheet for each set of assumptions, which is usually one."""
    names, links, pages = _Names(prefix), dict[BusinessCase, Mapping[str, Formula]](), []
    for economics in dict.fromkeys(case.economics for case in cases):
        sheet = _MoneySheet(sheets.new("Money"), economics, names)
        links |= sheet.add([case for case in cases if case.economics == economics])
        pages.append(sheet.page)
    return pages, links


class _MoneySheet:
    def __init__(self, name: str, economics: Economics, names: _Names) -> None:
        self.page, self.economics, self.names = Page(name, _WIDTHS, len(_WIDTHS)), economics, names
        page = self.page
        page.paragraph("The business case", layout.TITLE, padding=6)
        page.paragraph(
            "Change a yellow cell, and the money here and on the summary follows. The choice of what to do, and the "
            "other sheets, stay as they were computed.",
            padding=8,
        )
        self._section("Inputs")
        first = page.row
        margins = [
            self._input(
                f"Margin on a good {product or 'part'}",
                f"margin_{product}" if product else "margin",
                margin,
                "#,##0.00",
            )
            for product, margin in economics.margins
        ]
        self.margins = margins[0] if len(margins) == 1 else self._named("margins", first, 1, len(margins))
        self.hours = self._input("Running hours a year", "hours_per_year", economics.hours_per_year)
        self.demand = self._input(
            "Parts that can be sold in a year",
            "demand_per_year",
            economics.demand_per_year,
            hint="Empty: every part is sold.",
        )
        self.hour = self._input(
            "Money saved by an hour less of running",
            "saving_per_hour",
            0,
            "#,##0.00",
            "It counts once the demand is met.",
        )
        self.rate = self._input("Discount rate", "discount_rate", economics.discount_rate, "0.0%")
        self.years = self._input("Years", "years", economics.years, hint="For the net present value.")

    def _section(self, title: str) -> None:
        self.page.gap(10)
        self.page.paragraph(title, layout.SECTION, padding=5)

    def _named(self, stem: str, row: int, column: int, rows: int = 1) -> str:
        name = self.names.new(stem)
        self.page.names[name] = row, column, rows
        return name

    def _input(self, label: str, stem: str, value: CellValue, code: str = _WHOLE, hint: str = "") -> str:
        name = self._named(stem, self.page.row, 1)
        styles = [layout.BODY, replace(_INPUT, number_format=code), _HINT]
        self.page.rows([[label, value, hint]], styles, [1, 1, 2], padding=5)
        return name

    def add(self, cases: Sequence[BusinessCase]) -> Links:
        shown, links = cases[:MOST_CASES], dict[BusinessCase, Mapping[str, Formula]]()
        self._section("What it costs")
        costs = [self._costs(case) for case in shown]
        self._section("What it earns")
        for start in range(0, len(shown), _ABREAST):
            links |= self._block(shown[start : start + _ABREAST], costs[start : start + _ABREAST])
        left_out = f" Only the first {MOST_CASES} of the {len(cases):,} changes are here." * (
            len(cases) > MOST_CASES
        )
        self.page.paragraph(
            f"The cost is paid at once, and the gain comes at the end of each year. Tax is left out.{left_out}",
            layout.SMALL,
        )
        self.page.printed_rows = self.page.row
        return links

    def _costs(self, case: BusinessCase) -> list[str]:
        if not case.costs:
            return [self._input(case.name, "cost", None, hint="Enter its cost, for the payback.")]
        return [
            self._input(label, "cost", cost, number_format("money", [cost])) for label, cost in case.costs
        ]

    def _block(self, cases: Sequence[BusinessCase], costs: Sequence[Sequence[str]]) -> Links:
        page, spans = self.page, [1] * (1 + len(cases))
        page.gap(4)
        headers = [layout.HEADER, *[replace(layout.HEADER, align="right")] * len(cases)]
        page.rows([[None, *(case.name for case in cases)]], headers, spans, padding=6)
        unsure, top = any(case.ends for case in cases), page.row
        columns = [
            list(self._column(case, own, "BCD"[at], top + 1, unsure))
            for at, (case, own) in enumerate(zip(cases, costs, strict=True))
        ]
        links: dict[BusinessCase, dict[str, Formula]] = {case: {} for case in cases}
        for cells in zip(*columns, strict=True):
            label, key, _, code = cells[0]
            for at, (case, (_, _, value, _)) in enumerate(zip(cases, cells, strict=True), 1):
                if key and isinstance(value, Formula):
                    name = self._named(_OUTPUTS[key], page.row, at)
                    links[case][key] = Formula(f"={name}", value.value, code)
            style = replace(_NUMBER, number_format=code, bold=bool(key))
            row = [label, *(value for _, _, value, _ in cells)]
            page.rows([row], [replace(layout.BODY, bold=bool(key)), *[style] * len(cases)], spans, padding=5)
        page.gap(6)
        return links

    def _column(
        self, case: BusinessCase, costs: Sequence[str], letter: str, top: int, unsure: bool
    ) -> Iterator[tuple[str, str, CellValue, str]]:
        """Each row's label, its key among `_OUTPUTS`, its cell and its format. `top` is the first row's number."""
        economics, before, after = self.economics, case.before, case.after
        now, then, margin_now, margin, sold_now, sold, saved, gain, cost = (
            f"{letter}{top + at}" for at in range(9)
        )
        unknown = case.investment is None

        def sales(rate: str) -> str:
            return f"IF(ISNUMBER({self.demand}),MIN({rate}*{self.hours},{self.demand}),{rate}*{self.hours})"

        def payback(yearly: str, value: float) -> Formula:
            months = "never" if value <= 0 else 12 * max(case.investment or 0.0, 0.0) / value
            text = f'=IF(ISNUMBER({cost}),IF({yearly}>0,12*MAX({cost},0)/{yearly},"never"),"")'
            return Formula(text, "" if unknown else months)

        yield "Good parts an hour, now", "", before.throughput, "#,##0.00"
        yield "Good parts an hour, afterwards", "", after.throughput, "#,##0.00"
        yield "Average margin on a part, now", "", self._margin(before), "#,##0.00"
        yield "Average margin on a part, afterwards", "", self._margin(after), "#,##0.00"
        yield (
            "Parts sold a year, now",
            "",
            Formula(f"={sales(now)}", economics.sold(before.throughput)),
            _WHOLE,
        )
        yield (
            "Parts sold a year, afterwards",
            "",
            Formula(f"={sales(then)}", economics.sold(after.throughput)),
            _WHOLE,
        )
        hours = f"=ROUND(IF({now}>0,{sold_now}/{now},0)-IF({then}>0,{sold}/{then},0),9)"
        yield "Hours saved a year", "hours_saved", Formula(hours, case.hours_saved), _WHOLE
        earned = f"={sold}*{margin}-{sold_now}*{margin_now}+{saved}*{self.hour}"
        yield "Gain a year", "yearly_gain", Formula(earned, case.yearly_gain), _WHOLE
        items = f"{costs[0]}:{costs[-1]}" if len(costs) > 1 else costs[0]
        total = Formula(f'=IF(COUNT({items})>0,SUM({items}),"")', "" if unknown else case.investment)
        yield "Cost", "cost", total, _WHOLE
        yield "Payback", "payback", payback(gain, case.yearly_gain), _MONTHS
        worth = f'=IF(ISNUMBER({cost}),-PV({self.rate},{self.years},{gain})-{cost},"")'
        yield "Net present value", "npv", Formula(worth, "" if unknown else case.npv), _WHOLE
        for at, end in enumerate(("at worst", "at best") if unsure else ()):
            cells: list[CellValue] = [None, None]
            if case.ends:
                old, new = (f"{max(rate, 1e-9):.15g}" for rate in case.ends[at])
                earned = f"={sales(new)}*({margin}-{self.hour}/{new})-{sales(old)}*({margin_now}-{self.hour}/{old})"
                value = case.yearly_gain_at(*case.ends[at])
                cells = [Formula(earned, value), payback(f"{letter}{top + 11 + 2 * at}", value)]
            yield f"Gain a year {end}, given the stop data (95%)", "", cells[0], _WHOLE
            yield f"Payback {end}", "", cells[1], _MONTHS

    def _margin(self, running: Running) -> Formula:
        shares = ";".join(f"{share:.10g}" for share in running.shares)
        mean = self.margins if len(running.shares) == 1 else f"SUMPRODUCT({self.margins},{{{shares}}})"
        extra = f"{running.extra_margin:+.12g}" * bool(running.extra_margin)
        return Formula(f"={mean}{extra}", running.margin(self.economics))


_OUTPUTS = {
    "hours_saved": "hours_saved",
    "yearly_gain": "yearly_gain",
    "cost": "investment",
    "payback": "payback_months",
    "npv": "net_present_value",
}
