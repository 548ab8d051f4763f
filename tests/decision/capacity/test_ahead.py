"""Building ahead and shift patterns: against arithmetic, and against every choice of patterns."""

import json
from itertools import product

import numpy as np
import openpyxl
import pytest
from scipy.optimize import linprog
from typer.testing import CliRunner

import linewise as lw
from linewise._cli.app import build_app
from tests.decision.capacity.optima import hours_by_share, two_flexible_lines
from tests.decision.lines import serial

SIXTY_AN_HOUR = serial([[60]])
SEASON = {"A": {"Q1": 1200, "Q2": 2400, "Q3": 3300}}
SHIFTS = {"1 shift": {"hours": 40, "cost": 2000}, "2 shifts": {"hours": 80, "cost": 4600}}


def season(**options):
    return lw.plan_capacity(SIXTY_AN_HOUR, SEASON, **({"hours": 40} | options))


def least_cost(cycles, demand, hours, margins, holding, opening, room, overtime, price):
    """By routes: each unknown is the parts made on a line in one period for the demand of that or a later one.

    The source -1 is the opening stock. A part that no route delivers loses its margin.
    """
    (lines, _, products), periods = cycles.shape, len(demand)
    routes = [
        (line, made, due, p)
        for line, made, due, p in product(range(-1, lines), range(periods), range(periods), range(products))
        if made <= due and (line >= 0 or made == 0)
    ]
    line, made, due, p = np.array(routes).T
    cells = list(product(range(periods), range(lines)))
    rows, ends = [], []

    def at_most(weights, end, cell=None):
        rows.append([*weights, *(-float(own == cell) for own in cells)])
        ends.append(end)

    for t, k in product(range(periods), range(products)):
        at_most((due == t) & (p == k), demand[t][k])
    for k in range(products):
        at_most((line < 0) & (p == k), opening[k])
    for t in range(periods):
        at_most((made <= t) & (due > t), room)
    for t, own in cells:
        for machine in cycles[own]:
            at_most(((line == own) & (made == t)) * machine[p] / 3600, hours[t][own], (t, own))
    costs = [*(holding[p] * (due - made) - margins[p]), *[price] * len(cells)]
    bounds = [(0, None)] * len(routes) + [(0, overtime)] * len(cells)
    return linprog(costs, np.array(rows, dtype=float), ends, bounds=bounds).fun + (demand @ margins).sum()


def cost_of(plan):
    return (plan.lost_margin or 0) + plan.overtime_cost + plan.holding_cost + plan.shift_cost


def test_the_idle_quarter_builds_for_the_peak():
    plan = season(holding_cost=0.5)
    assert plan.demand_met
    assert list(plan.stock.stock) == pytest.approx([900, 900, 0])
    assert list(plan.load.parts) == pytest.approx([2100, 2400, 2400])
    assert plan.holding_cost == pytest.approx(900)
    assert plan.to_dict()["headline"].endswith("Stock peaks at 900 parts, and costs 900 to hold.")


def test_without_stock_the_plan_says_what_building_ahead_would_recover():
    plan = season(margins=4)
    assert (plan.total_shortfall, plan.recoverable_shortfall) == pytest.approx((900, 900))
    assert "Building ahead would recover all of the missing parts, worth 3,600" in plan.to_dict()["headline"]
    assert season(hours={"Q1": 25, "Q2": 40, "Q3": 40}).recoverable_shortfall == pytest.approx(300)
    late = lw.plan_capacity(SIXTY_AN_HOUR, {"A": [3300, 1200]}, 40)
    assert (late.recoverable_shortfall, "Building ahead" in late.to_dict()["headline"]) == (0, False)


@pytest.mark.parametrize(
    ("options", "shortfall", "stock"),
    [
        ({"max_stock": 500}, 400, [500, 500, 0]),
        ({"max_stock": {"A": 0}}, 900, [0, 0, 0]),
        ({"max_stock": "unlimited"}, 0, [900, 900, 0]),
        ({"opening_stock": 8000}, 0, [6800, 4400, 1100]),
        ({"opening_stock": {"A": 1500}, "max_stock": 0}, 900, [300, 0, 0]),
        ({"holding_cost": 3, "margins": 5}, 900, [0, 0, 0]),
        ({"holding_cost": 3, "margins": 5, "meet_demand": True}, 0, [900, 900, 0]),
        ({"holding_cost": 1, "overtime": 20, "overtime_cost": 119}, 0, [0, 0, 0]),
        ({"holding_cost": 1, "overtime": 20, "overtime_cost": 121}, 0, [900, 900, 0]),
    ],
)
def test_limits_and_prices(options, shortfall, stock):
    plan = season(**options)
    assert plan.total_shortfall == pytest.approx(shortfall, abs=0.01)
    assert list(plan.stock.stock) == pytest.approx(stock, abs=0.01)
    assert bool(plan.warnings) == (stock[0] == 300)


def test_stock_that_does_not_pay_is_priced():
    plan = season(holding_cost=3, margins=5)
    assert plan.unavoidable_shortfall == 0
    assert plan.to_dict()["headline"].endswith("Making them would cost 5,400 more.")


def test_orders_in_any_sequence_are_planned_in_time():
    plan = lw.plan_capacity(SIXTY_AN_HOUR, {"A": {"W10": 3300, "W8": 1200, "W9": 2400}}, 40, holding_cost=1)
    assert (plan.demand_met, list(plan.stock.period)) == (True, ["W8", "W9", "W10"])


def test_a_shift_is_bought_for_the_last_part_only_where_demand_must_be_met():
    def plan(**options):
        return lw.plan_capacity(SIXTY_AN_HOUR, {"A": [2400, 2401]}, shift_patterns=SHIFTS, **options)

    assert list(plan().load.pattern) == ["1 shift", "2 shifts"]
    assert (plan().shift_cost, plan().hours_available) == (6600, 120)
    assert (plan(margins=5).shift_cost, plan(margins=5).total_shortfall) == pytest.approx((4000, 1))
    assert plan(margins=5, meet_demand=True).demand_met
    assert list(plan(hours=[0, 1]).load.pattern) == ["closed", "2 shifts"]


@pytest.mark.parametrize("seed", range(8))
def test_small_plans_match_every_choice_of_patterns(seed):
    rng = np.random.default_rng(seed)
    lines, periods = (2, 3) if seed % 2 else (1, 5)
    cycles = rng.uniform(35, 90, (lines, 2, 2)).round()
    demand = (rng.uniform(300, 2600, (periods, 2)) * lines).round()
    margins, holding, opening = rng.uniform(1.5, 6, 2), rng.uniform(0.05, 0.6, 2), rng.uniform(0, 300, 2)
    choices = list(SHIFTS.values()) if seed < 6 else [{"hours": 50, "cost": 0}]
    best = min(
        sum(own["cost"] for own in chosen)
        + least_cost(
            cycles,
            demand,
            np.reshape([own["hours"] for own in chosen], (periods, lines)),
            margins,
            holding,
            opening,
            1500,
            6,
            110,
        )
        for chosen in product(choices, repeat=lines * periods)
    )
    by_product = {"margins": margins, "holding_cost": holding, "opening_stock": opening}
    plan = lw.plan_capacity(
        [serial(own) for own in cycles],
        dict(zip("AB", demand.T, strict=True)),
        **({"shift_patterns": SHIFTS} if seed < 6 else {"hours": 50}),
        **{key: dict(zip("AB", values, strict=True)) for key, values in by_product.items()},
        max_stock=1500,
        overtime=6,
        overtime_cost=110,
        method="exact",
    )
    assert cost_of(plan) == pytest.approx(best, rel=1e-4)
    stock = plan.stock
    assert list(stock.opening + stock.made - stock.delivered) == pytest.approx(list(stock.stock), abs=0.01)
    assert stock.groupby("period").stock.sum().max() <= 1500.01


def test_a_rate_that_depends_on_the_mix_matches_a_grid():
    line = two_flexible_lines(1)[0]
    names, hours = [row["name"] for row in line.to_dict()["products"]], hours_by_share(line)
    a, b = np.meshgrid(np.linspace(0, 1200, 601), np.linspace(0, 900, 451))
    most = 0.8 * float(hours(np.array(1200.0), np.array(900.0)))
    fits = (hours(200 + a, 100 + b) <= most) & (hours(1200 - a, 900 - b) <= most)
    demand = dict(zip(names, ([200, 1200], [100, 900]), strict=True))
    plan = lw.plan_capacity(line, demand, most, holding_cost=dict(zip(names, (1, 1.2), strict=True)))
    assert plan.demand_met
    assert plan.holding_cost == pytest.approx((a + 1.2 * b)[fits].min(), rel=0.01)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"holding_cost": -1}, "holding_cost: -1 is negative"),
        ({"holding_cost": {"A": 1}}, "There is none for B"),
        ({"opening_stock": 50}, "50 names no product"),
        ({"max_stock": {"C": 5}}, '"C" is not a product'),
        ({"shift_patterns": {"Days": {"hours": 40}}}, '"Days" needs its hours and its cost'),
        ({"shift_patterns": {"Days": {"hours": -4, "cost": 1}}}, r'shift_patterns\["Days"\]\["hours"\]'),
    ],
)
def test_bad_input(options, said):
    with pytest.raises(lw.InputError, match=said):
        lw.plan_capacity(serial([[60, 50]]), {"A": [1, 2], "B": [3, 4]}, 40, **options)


def test_a_workbook_and_the_command_line(tmp_path):
    sheets = {
        "Line": [["Station", "Cycle time (s)"], ["Press", 60]],
        "Demand": [["Product", "Q1", "Q2", "Q3"], ["A", 1200, 2400, 3300]],
        "Shift patterns": [
            ["Pattern", "Hours", "Cost", "Period"],
            ["One", 40, "2.000"],
            ["Two", 80, "4.600"],
            ["ONE", 45, "2.100", "Q3"],
            ["Total", 165, "8.700"],
        ],
        "Questions": [["Question", "Holding cost", "Max stock"], ["capacity", 0.5, 1000]],
    }
    book, path = openpyxl.Workbook(), tmp_path / "plan.xlsx"
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    answers = lw.run(path)
    assert (answers[0].shift_cost, answers[0].holding_cost, answers.warnings) == (
        6100,
        pytest.approx(600),
        ('Shift patterns!A5: The row "Total" is not used.',),
    )
    assert lw.plan_capacity(path).shift_cost == 8600
    typed = [
        "capacity",
        str(path),
        "--shift-patterns",
        "One=40 h for 2000; Two=80 h for 2500",
        "--holding-cost",
        "A=0.5",
    ]
    found = json.loads(CliRunner().invoke(build_app(typed), [*typed, "--json"]).stdout)
    assert (found["shift_cost"], found["holding_cost"]) == (6500, 0)
