"""The business case: against arithmetic, and recalculated by LibreOffice."""

import openpyxl
import pytest

import linewise as lw
from tests import office
from tests.workbooks.addin import excel
from tests.workbooks.addin.books import workbook
from workbooks.addin.buttons import press

QUICKER = lw.Change("Press", "cycle_time", to=50)
ACTIONS = [
    lw.Action("=1+1", [QUICKER], cost=40_000),
    lw.Action("Oil", [lw.Change("Press", "cycle_time", times=0.96)], cost=8_000),
]
YEAR = {"hours_per_year": 4000, "discount_rate": "8%", "years": 3}
ANNUITY = 1 / 1.08 + 1 / 1.08**2 + 1 / 1.08**3
KEYS = ("yearly_gain", "hours_saved", "payback_months", "npv")


def line(**keys):
    """60 parts/h, at a mean margin of 3.5. With both actions it makes 75."""
    products = [{"name": "A-1", "share": 0.25, "margin": 2}, {"name": "A 1", "share": 0.75, "margin": 4}]
    return lw.load({"products": products, "stations": [{"name": "Press", "cycle_time": 60, **keys}]})


def named(book, name):
    ((sheet, place),) = book.defined_names[name].destinations
    return book[sheet][place]


def values(book, sheet):
    return [cell.value for row in book[sheet].iter_rows() for cell in row if cell.value not in (None, "")]


@pytest.mark.parametrize(
    ("demand", "gain", "hours"), [(None, 210_000, 0), (270_000, 105_000, 400), (180_000, 0, 600)]
)
def test_output_counts_up_to_the_demand_and_then_saves_hours(demand, gain, hours):
    plan = lw.plan_improvements(line(), ACTIONS, demand_per_year=demand, **YEAR)
    expected = [gain, hours, 12 * 48_000 / gain if gain else None, gain * ANNUITY - 48_000]
    assert [plan.details[key] for key in KEYS] == pytest.approx(expected)
    assert plan.to_dict()["npv"] == plan.details["npv"]
    assert plan.details["payback"] == pytest.approx(48_000 / 52.5)


def test_what_is_missing_is_named():
    assert lw.plan_improvements(line(), ACTIONS, years=3).warnings == (
        "years is not used without hours_per_year.",
    )
    bare = lw.load({"stations": [{"name": "Press", "cycle_time": 60}]})
    plan = lw.plan_improvements(bare, ACTIONS, demand_per_year=180_000, **YEAR)
    assert [plan.details[key] for key in KEYS] == [None, pytest.approx(600), None, None]
    assert "Give margins" in plan.warnings[0]
    with pytest.raises(lw.InputError, match="discount_rate: 8 is not below 1"):
        lw.plan_improvements(line(), ACTIONS, hours_per_year=4000, discount_rate=8)


def test_scenarios_have_a_case_each():
    scenarios = {
        "Quick": QUICKER,
        "Dear": lw.Change("A-1", "margin", plus=4),
        "Slow": lw.Change("Press", "cycle_time", to=75),
    }
    rows = lw.what_if(line(), scenarios, cost={"Quick": 42_000, "Slow": 10}, **YEAR).to_frame()
    assert list(rows.yearly_gain) == pytest.approx([168_000, 240_000, -168_000])
    assert list(rows.payback_months.fillna(-1)) == pytest.approx([3, -1, -1])


def test_buffers_pay_only_for_the_places_that_are_added():
    stations = [{"name": name, "cycle_time": 60, "cycle_cv": 1} for name in "AB"]
    twins = lw.load({"stations": stations, "buffers": [{"capacity": 1}]})
    plan = lw.allocate_buffers(twins, total=3000, place_cost=1000, margins=2, **YEAR)
    gain = 2 * 4000 * 60 * (5 / 6 - 3 / 4)
    assert [plan.details[key] for key in ("investment", *KEYS)] == pytest.approx(
        [2000, gain, 0, 24_000 / gain, gain * ANNUITY - 2000]
    )


@pytest.mark.parametrize("counts", [[1, 2], [2, 3]])
def test_optimize_pays_only_for_what_is_added(counts):
    plan = lw.optimize(
        line(),
        {("Press", "count"): counts},
        cost={("Press", "count"): 1e5},
        budget=2e5,
        precision=0.02,
        **YEAR,
    )
    assert [plan.details[key] for key in ("investment", "yearly_gain")] == pytest.approx(
        [1e5, 840_000], rel=1e-3
    )


def test_libreoffice_finds_the_stored_values_and_follows_the_inputs(tmp_path):
    unsure = line(mtbf="10 h", mttr="1 min", observed_failures=20)
    answers = [
        lw.plan_improvements(line(), ACTIONS, **YEAR),
        lw.what_if(unsure, {"Quick": QUICKER}, precision=0.01, **YEAR),
    ]
    path = lw.save(lw.Answers(answers), tmp_path / "case.xlsx")
    book, stored = openpyxl.load_workbook(path), openpyxl.load_workbook(path, data_only=True)
    typed = [cell for sheet in book for row in sheet.iter_rows() for cell in row if "1+1" in str(cell.value)]
    assert {cell.data_type for cell in typed} == {"s"}
    book.save(tmp_path / "same.xlsx")  # openpyxl drops the stored values.
    cost = next(name for name in ("cost", "cost_2") if named(book, name).value == 40_000)
    for name, value in {
        "margin_A_1": 6,
        cost: 52_000,
        "demand_per_year": 270_000,
        "saving_per_hour": 100,
    }.items():
        named(book, name).value = value
    book.save(tmp_path / "edited.xlsx")
    files = office.convert([tmp_path / "same.xlsx", tmp_path / "edited.xlsx"], "xlsx", tmp_path / "out")
    same, edited = (openpyxl.load_workbook(file, data_only=True) for file in files)
    for sheet in ("Money", "Summary"):
        expected = [
            v if isinstance(v, str) else pytest.approx(v, rel=1e-9, abs=1e-6) for v in values(stored, sheet)
        ]
        assert values(same, sheet) == expected
    gain = 30_000 * 4.5 + 400 * 100
    found = [named(edited, name).value for name in ("yearly_gain", "payback_months", "net_present_value")]
    assert found == pytest.approx([gain, 12 * 60_000 / gain, gain * ANNUITY - 60_000])
    summary = values(edited, "Summary")
    assert [summary.count(pytest.approx(value)) for value in (gain, found[1], 60_000)] == [2, 2, 1]
    assert not any(old in str(cell) for cell in summary for old in ("48,000", "48000", "210,000", "210000"))


@pytest.mark.parametrize("system", ["windows", "macos"])
def test_live_excel_gets_names_and_formulas_and_keeps_a_changed_input(tmp_path, system):
    sheets = {
        "Line": [["Station", "Cycle time (s)"], ["Press", 60]],
        "Products": [["Product", "Margin"], ["Hub", 3.5]],
        "Settings": [["Hours per year", "4000 h"], ["Discount rate", "8%"], ["Year", 2026]],
        "Actions": [
            ["Name", "Where", "What", "How", "Value", "Cost"],
            ["=1+1", "Press", "Cycle time", "set to", "50 s", 42_000],
        ],
    }
    book = excel.opened(workbook(tmp_path / "a.xlsx", **sheets), system)
    press("improve")
    names = book.impl.defined
    assert book.app.impl.alerts == []
    assert [names[f"LW_{name}"].held()[0][0].value for name in ("margin", "hours_per_year", "cost")] == [
        3.5,
        4000,
        42_000,
    ]
    assert "LW_saving_per_hour" in names["LW_yearly_gain"].formula
    summary = book.sheets["LW Summary"].impl.grid.values()
    assert {cell.formula for cell in summary} == {
        None,
        "=LW_investment",
        "=LW_yearly_gain",
        "=LW_payback_months",
    }
    names["LW_margin"].held()[0][0].value = 5.0
    for cell in (cell for cell in summary if cell.formula):
        cell.value = 1.0  # As Excel would recalculate it.
    press("improve")
    assert [name for name in book.sheet_names if name.startswith("Kept")] == ["Kept Money"]
