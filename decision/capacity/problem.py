"""The checked input of a capacity plan: lines, products, periods and margins."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from decision.capacity.entries import Entry, entries_of, label, numbers
from decision.capacity.options import MAKES, MIX, PARTS, SHIFT_PATTERNS, STOCK_OPTIONS
from decision.capacity.periods import ONLY_PERIOD, Period, Timetable, labels_of, shifts_in
from decision.capacity.stock import Store, in_time_order, store_of
from decision.core.labels import listed
from decision.core.options import parsed
from decision.core.products import MARGINS
from evaluators.core import limits
from evaluators.core.errors import Fault, InputError, raise_faults, refusal, shown, suggestion
from evaluators.core.results.report_unit import PER_HOUR
from evaluators.core.schema.building import DEFAULT_PRODUCT
from evaluators.core.schema.fields import SHARE_TOLERANCE
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import rows_of
from evaluators.registry import model_of

MOST_LINES, MOST_PERIODS = 100, 1000
MOST_LINKED = 20_000
"""Lines times products times periods, where stock links the periods."""


@dataclass(frozen=True)
class CapacityProblem:
    lines: dict[str, Line]
    products: list[str]
    slots: list[list[int]]
    """By line, then product: the product's place in the line's own list, or −1 if it may not make it."""
    periods: dict[str, Period]
    margins: tuple[tuple[float, ...], ...] | None
    """By line, then product."""
    by_mix: bool
    """The demand is only a mix, and as much of it is wanted as the hours allow."""
    notes: list[str]
    store: Store | None
    """None where nothing is built ahead."""
    order: list[str]
    """The periods in time."""

    @property
    def chooses_shifts(self) -> bool:
        return any(period.patterns for period in self.periods.values())


def named_lines(lines: Any) -> dict[str, Line]:
    """One line, a list or a mapping. A line with no name is called by its number."""
    named: list[tuple[str, Any]]
    if isinstance(lines, Mapping):
        named = [(label(name, "lines"), line) for name, line in lines.items()]
    else:
        several = lines if isinstance(lines, list | tuple) else [lines]
        named = [(getattr(line, "name", None) or f"Line {at}", line) for at, line in enumerate(several, 1)]
    if not 0 < len(named) <= MOST_LINES:
        raise refusal("lines", f"There are {len(named):,} lines.", f"Give 1 to {MOST_LINES}.")
    faults, found = [], {}
    for name, line in named:
        if not isinstance(line, Line):
            faults.append(Fault("lines", f"{shown(line)} is not a line.", "Pass what linewise.load returns."))
        elif name in found:
            fix = 'Rename one, or pass a mapping such as {"North": line, "South": line}.'
            faults.append(Fault("lines", f"Two lines are called {shown(name)}.", fix))
        elif model_of(line).unit != PER_HOUR:
            problem = "It counts in slots of unknown length, so it has no rate per hour."
            faults.append(Fault("lines", problem, "Give the line a slot_time.", name))
        found[name] = line
    raise_faults(faults)
    return found


def own_products(line: Line) -> tuple[str, ...]:
    """Empty for a line that makes one product and gives it no name."""
    products = model_of(line).products
    return () if products == (DEFAULT_PRODUCT,) else products


def listed_products(lines: Mapping[str, Line]) -> list[str]:
    return list(dict.fromkeys(name for line in lines.values() for name in own_products(line)))


def problem_of(lines: Any, demand: Any, hours: Any, options: Mapping[str, Any]) -> CapacityProblem:
    """Raises one `InputError` with the faults of the demand, the hours and the options together."""
    named, by_mix = named_lines(lines), options["mix"] is not None
    faults: list[Fault] = []
    notes: list[str] = []
    makes = _makes(named, options["makes"], faults)
    known = list(dict.fromkeys([*listed_products(named), *(name for own in makes.values() for name in own)]))
    if by_mix:
        wanted = _mix(options, faults)
        notes += ["The demand is not used, as a mix is given."] * (demand is not None)
        notes += ["The shift patterns are not used, as a mix is given."] * (
            options["shift_patterns"] is not None
        )
        hours = 1.0 if hours is None else hours
        shifts = [Entry(None, shift.period or None, 0, "") for shift in shifts_in(hours)]
        labels = labels_of(shifts or entries_of("hours", hours, list(named), "line", ()))
    else:
        _require(demand, hours if options["shift_patterns"] is None else True)
        wanted = list(numbers(entries_of("demand", demand, known, "product"), PARTS.parse_one, faults))
        labels = labels_of(wanted)
    if len(labels) > MOST_PERIODS:
        raise refusal(
            "demand", f"It has {len(labels):,} periods.", f"The limit is {MOST_PERIODS:,}. Merge some."
        )
    products = _products(wanted, known, faults)
    slots = [_slots(name, line, products, makes.get(name), faults) for name, line in named.items()]
    amounts = _amounts(wanted, products, labels, faults)
    table = Timetable(list(named), labels, faults)
    patterns = {}
    if options["shift_patterns"] is None or by_mix:
        regular = table.hours(hours)
    else:
        patterns = table.patterns(parsed("shift_patterns", SHIFT_PATTERNS, options["shift_patterns"]), hours)
        regular = {cell: max(pattern.hours for pattern in own) for cell, own in patterns.items()}
        notes += ["The shift patterns take the place of the hours, except where those are 0."] * (
            hours is not None
        )
    store = store_of(options, products, known, faults)
    if store and (size := len(labels) * len(named) * len(products)) > MOST_LINKED:
        problem = f"With stock, its lines, products and periods multiply to {size:,}."
        faults.append(
            Fault("demand", problem, f"The limit is {MOST_LINKED:,}. Merge some periods or products.")
        )
    extra = {} if by_mix else table.overtime(hours, options["overtime"], options["overtime_cost"])
    margins = None if by_mix else _margins(named, slots, products, known, options["margins"], faults, notes)
    raise_faults(faults)
    if table.unused:
        notes.append(f"These periods have hours and no demand: {', '.join(list(table.unused)[:10])}.")
    periods = {
        name: Period(
            tuple(amounts[at]),
            tuple([regular[at, line] for line in range(len(named))]),
            tuple([extra.get((at, line), ()) for line in range(len(named))]),
            tuple([patterns[at, line] for line in range(len(named)) if patterns]),
        )
        for name, at in table.periods.items()
    }
    order = in_time_order(wanted) or list(periods)
    return CapacityProblem(named, products, slots, periods, margins, by_mix, notes, store, order)


def _require(demand: Any, hours: Any) -> None:
    fixes = {
        "demand": 'Fill a Demand sheet, or give it as in "A=900; B=400", or give a mix.',
        "hours": "Fill a Calendar sheet, or give the hours in a period.",
    }
    given = zip(fixes, (demand, hours), strict=True)
    raise_faults([Fault(key, "It is missing.", fixes[key]) for key, value in given if value is None])


def _mix(options: Mapping[str, Any], faults: list[Fault]) -> list[Entry]:
    shares = parsed("mix", MIX, options["mix"])
    if not isinstance(shares, Mapping):
        raise refusal(
            "mix", f"{shown(shares)} names no product.", 'Write {"A": 0.6, "B": 0.4}, or "A=60%; B=40%".'
        )
    total = math.fsum(shares.values())
    if abs(total - 1) > SHARE_TOLERANCE:
        raise refusal("mix", f"The shares add up to {total:.1%}.", "Make them add up to 100%.")
    faults += [
        Fault(key, "It has no use with a mix, which fills the regular hours.", "Drop it, or give a demand.")
        for key in ("overtime", "overtime_cost", "margins", *STOCK_OPTIONS)
        if options[key] is not None
    ]
    return [Entry(label(name, "mix"), None, share / total, "mix") for name, share in shares.items()]


def _makes(lines: Mapping[str, Line], value: Any, faults: list[Fault]) -> dict[str, list[str]]:
    makes: dict[str, list[str]] = {} if value is None else parsed("makes", MAKES, value)
    for name, wanted in makes.items():
        if name not in lines:
            faults.append(Fault("makes", f"{shown(name)} is not one of the lines.", suggestion(name, lines)))
        elif own := own_products(lines[name]):
            faults += [
                Fault("makes", f"{name} has no times for {shown(product)}.", suggestion(product, own))
                for product in wanted
                if product not in own
            ]
    return makes


def _products(wanted: Sequence[Entry], known: Sequence[str], faults: list[Fault]) -> list[str]:
    """The products in demand. Lines that name no product make the only one that there is."""
    first = {entry.name: entry for entry in reversed(wanted)}
    names = list(dict.fromkeys(entry.name for entry in wanted))
    if not names:
        raise InputError([*faults, Fault("demand", "It is empty.", "Give the parts wanted of a product.")])
    if len(names) == 1 and len(known) <= (names[0] is None):
        return [names[0] or next(iter(known), DEFAULT_PRODUCT)]
    if len(names) > limits.PRODUCTS:
        raise refusal("demand", f"It names {len(names):,} products.", f"The limit is {limits.PRODUCTS}.")
    for name in names:
        if name is None:
            faults.append(Fault(first[name].place, "It names no product.", suggestion(None, known)))
        elif name not in known:
            fix = suggestion(name, known) if known else "List it among a line's products, or in makes."
            faults.append(Fault(first[name].place, f"No line makes {shown(name)}.", fix))
    return [name for name in names if name is not None]


def _slots(
    name: str, line: Line, products: Sequence[str], makes: Sequence[str] | None, faults: list[Fault]
) -> list[int]:
    own = own_products(line)
    if not own and makes is None and len(products) > 1:
        problem = "The line names no product, and several are in demand."
        faults.append(Fault("lines", problem, "Name its product, or say in makes what it makes.", name))
    allowed = (own or products) if makes is None else makes
    return [-1 if p not in allowed else own.index(p) if p in own else 0 for p in products]


def _amounts(
    wanted: Sequence[Entry], products: Sequence[str], labels: Sequence[str], faults: list[Fault]
) -> list[list[float]]:
    """By period, then product. Entries for the same cell add up, as a list of orders does."""
    periods = {name: at for at, name in enumerate(labels or [ONLY_PERIOD])}
    columns = {name: at for at, name in enumerate(products)}
    amounts = [[0.0] * len(products) for _ in periods]
    if any(entry.period is not None for entry in wanted):
        undated = (entry for entry in wanted if entry.period is None)
        faults += [
            Fault(entry.place, "It has no period, and other demand has.", "Give it one.") for entry in undated
        ]
    lengths = {entry.name: entry.period + 1 for entry in wanted if isinstance(entry.period, int)}
    if len(set(lengths.values())) > 1 and not any(entry.place.startswith("demand[0]") for entry in wanted):
        faults.append(
            Fault("demand", "Its lists differ in length.", "Give every product a value for each period.")
        )
    for entry in wanted if products else ():
        for name in labels_of([entry]) or periods:
            amounts[periods[name]][columns.get(entry.name or "", 0)] += entry.value
    return amounts


def _margins(
    lines: Mapping[str, Line],
    slots: Sequence[Sequence[int]],
    products: Sequence[str],
    known: Sequence[str],
    value: Any,
    faults: list[Fault],
    notes: list[str],
) -> tuple[tuple[float, ...], ...] | None:
    """The margins given, else each line's own. A line that has none, or may not make the product, gets the least."""
    given = {} if value is None else parsed("margins", MARGINS, value)
    if not isinstance(given, Mapping):
        given = dict.fromkeys(products, given)
    given = {label(name, "margins"): margin for name, margin in given.items()}
    faults += [
        Fault("margins", f"{shown(name)} is not a product.", suggestion(name, known))
        for name in given
        if name not in known and name not in products
    ]
    own = [{row.name: row.margin for row in rows_of(line, "products")} | given for line in lines.values()]
    columns = {}
    for at, name in enumerate(products):
        if stated := {line: row[name] for line, row in enumerate(own) if row.get(name) is not None}:
            usable = {line: margin for line, margin in stated.items() if slots[line][at] >= 0}
            columns[name] = [usable.get(line, min((usable or stated).values())) for line in range(len(own))]
    missing = [name for name in products if name not in columns]
    if missing and columns:
        faults.append(
            Fault("margins", f"There is none for {listed(missing, 10)}.", "Give one for every product.")
        )
    if differing := [name for name, margins in columns.items() if len(set(margins)) > 1]:
        notes.append(
            f"The lines differ on the margin of {listed(differing, 10)}. "
            "A part earns that of the line that makes it, and a missing part counts at the least."
        )
    return None if missing else tuple(zip(*columns.values(), strict=True))
