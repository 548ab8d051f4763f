"""The claims of the two-plant study's README."""

import numpy as np
import pytest

from case_studies import folder_of
from case_studies.two_plants import study


@pytest.fixture(scope="module")
def answers():
    return study.answers(folder_of("two-plants") / "two_plants.xlsx")


def test_the_months(answers):
    load, shortfall = answers[0].load, answers[0].shortfall
    months = load.groupby("period", sort=False).sum(numeric_only=True)
    assert list(months.hours_needed) == pytest.approx([571, 628, 697, 670, 712, 601], abs=2)
    assert list(months.hours_available) == [640, 640, 640, 640, 560, 672]
    assert list(months.overtime) == pytest.approx([0, 0, 56, 30, 56, 0], abs=2)
    missing = shortfall.pivot_table("shortfall", "period", "product", sort=False)
    assert list(missing.Compact) == pytest.approx([0, 0, 80, 0, 6500, 0], abs=100)
    assert missing[["Wagon", "Van"]].to_numpy().max() < 1
    assert load.query("line == 'North'").load.min() == pytest.approx(1, abs=1e-3)
    assert load.query("line == 'South' and period == 'Apr'").overtime.item() == pytest.approx(24, abs=0.05)


def test_the_split_of_the_company_mix(answers):
    split = answers[1]
    assert split.total_parts == pytest.approx(103.4, abs=0.3)
    assert split.total_parts / 99.7 == pytest.approx(1.036, abs=0.003)
    shares = split.production.pivot_table("share", "line", "product", sort=False).to_numpy()
    assert shares == pytest.approx(np.array([[0.23, 0.54, 0.23], [0.71, 0.12, 0.17]]), abs=0.04)
    made = split.production.groupby("product", sort=False).parts.sum()
    assert list(made / made.sum()) == pytest.approx(list(study.MIX.values()))
    assert list(split.load.throughput) == pytest.approx([56.1, 47.4], abs=0.6)


def test_building_ahead(answers):
    alone, ahead = answers[0], answers[2]
    assert (alone.lost_margin, alone.overtime_cost) == pytest.approx((590_000, 276_000), rel=0.02)
    assert alone.recoverable_shortfall == pytest.approx(alone.total_shortfall)
    assert ahead.demand_met
    assert (ahead.overtime_cost, ahead.holding_cost) == pytest.approx((354_000, 118_000), rel=0.03)
    stock = ahead.stock
    assert stock.groupby("period").stock.sum()["Apr"] == pytest.approx(5200, abs=100)
    assert stock.groupby("product").stock.sum().idxmax() == "Van"
