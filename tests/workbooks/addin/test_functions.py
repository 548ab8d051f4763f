"""The cell functions give confirmed values, and remember them."""

from datetime import time

import pytest
import xlwings
from xlwings import conversion

import linewise as lw
from tests.workbooks.addin import excel
from tests.workbooks.addin.books import HEADER, LINE, workbook
from tests.workbooks.addin.cells import CODES
from workbooks.addin import udfs
from workbooks.addin.buttons import press
from workbooks.addin.live import confirming, functions

NUMBERS = (functions.LW_THROUGHPUT, functions.LW_WIP, functions.LW_LEAD_TIME)
PLAIN = [["Setting", "Value"]]
LOTS = {
    "Line": [
        ["Station", "Count", "Cycle time A (s)", "Cycle time B (s)", "Changeover (min)", "Buffer after"],
        ["Lathes", 3, 170, 120, None, 5],
        ["Paint", 1, 40, 40, 10],
    ],
    "Products": [["Product", "Share", "Lot size"], ["A", 0.5, 20], ["B", 0.5, 20]],
    "Settings": PLAIN,
}


@pytest.fixture(autouse=True)
def _forgetful(monkeypatch):
    monkeypatch.setattr(functions, "_remembered", {})


def tables(book):
    names = ("Line", "Products", "Settings")
    return [table(book, name) if name in book.sheet_names else None for name in names]


def table(book, name, top=1, bottom=1_048_576):
    return book.sheets[name].range((top, 1), (bottom, 8))


def test_cell_functions_give_the_closed_form_of_a_line_that_never_fails(tmp_path):
    rows = [HEADER, ["Weld", 50, None, None, 2], ["007", time(0, 1, 30), None, None, 2], ["Pack", 40]]
    book = excel.opened(workbook(tmp_path / "a.xlsx", Line=[["Our line"], *rows, [], ["Not", "selected"]]))
    ranges = table(book, "Line", 2, 5), None, table(book, "Settings")
    assert functions.LW_THROUGHPUT(*ranges) == pytest.approx(3600 / 90, rel=1e-3)
    assert functions.LW_THROUGHPUT(ranges[0]) == pytest.approx(3600 / 90, rel=1e-2)
    assert functions.LW_BOTTLENECK(*ranges) == "007"


def test_a_cell_function_names_the_faulty_cell(tmp_path):
    rows = [HEADER, ["Weld", 50, 90, -5, 2.6], ["Pack", 40]]
    book = excel.opened(workbook(tmp_path / "a.xlsx", Other=rows))
    text = functions.LW_THROUGHPUT(table(book, "Other"))
    assert text.startswith("linewise: Other!D2")
    assert text.endswith("And 1 more.")


@pytest.mark.parametrize("products", [(("Product", "Share"), ("A", 1.0)), 5.0, CODES["#REF!"]])
def test_an_argument_that_is_no_range_is_refused_and_not_ignored(tmp_path, monkeypatch, products):
    convert = {"convert": udfs.LW_THROUGHPUT.__annotations__["products"]}
    stations = table(excel.opened(workbook(tmp_path / "a.xlsx")), "Line")
    monkeypatch.setitem(xlwings.engines.engines_by_name, "excel", xlwings.engines.active)
    # As xlwings' `call_udf` converts them, which only Windows can import.
    arguments = (
        conversion.read(stations, None, convert),
        conversion.read(None, products, convert),
    )
    assert arguments[0].address == stations.address
    text = udfs.LW_THROUGHPUT(*arguments)
    assert ("Products" in text, "is not a range" in text) == (True, True)


@pytest.mark.parametrize("method", ["auto", "fast"])
def test_the_cells_of_a_line_on_which_the_approximation_fails(tmp_path, method):
    path = workbook(tmp_path / "a.xlsx", **LOTS | {"Settings": [*PLAIN, ["Method", method]]})
    truth = lw.evaluate(lw.load(path), precision=0.0003, seed=7)
    found = [function(*tables(excel.opened(path))) for function in NUMBERS]
    assert found == pytest.approx([truth.throughput, truth.total_wip, truth.lead_time], rel=0.005)
    assert lw.evaluate(lw.load(path), method="fast").throughput > 1.1 * found[0]


def test_wip_and_lead_time_are_as_precise_as_throughput(tmp_path, monkeypatch):
    """Twin exponential stations: the 12 counts of parts between them, from 0 to 11, are equally likely."""
    monkeypatch.setattr(confirming, "resolved", lambda *_: "simulation")
    rows = [["Station", "Cycle time (s)", "Cycle CV", "Buffer after"], ["A", 60, 1, 9], ["B", 60, 1]]
    waiting = (sum(range(10)) + 9) / 12
    truth = [55, waiting, (waiting + 1 + 11 / 12) / 55 * 3600]
    for seed in range(5):
        book = excel.opened(workbook(tmp_path / "a.xlsx", Line=rows, Settings=[*PLAIN, ["Seed", seed]]))
        assert [function(*tables(book)) for function in NUMBERS] == pytest.approx(truth, rel=0.005)


def test_an_unchanged_line_is_not_computed_again(tmp_path, monkeypatch):
    book, calls = excel.opened(workbook(tmp_path / "a.xlsx", Settings=PLAIN)), []
    monkeypatch.setattr(
        functions, "confirmed", lambda *a, **k: calls.append(a) or confirming.confirmed(*a, **k)
    )
    first = functions.LW_THROUGHPUT(*tables(book))
    assert (functions.LW_THROUGHPUT(*tables(book)), len(calls)) == (first, 1)
    book.sheets["Line"].range("B3").value = 80
    assert (functions.LW_THROUGHPUT(*tables(book)) < 45 < first, len(calls)) == (True, 2)


@pytest.mark.parametrize("sheets", [LOTS, {"Line": LINE}], ids=["lots", "breakdowns"])
def test_the_bottleneck_is_that_of_the_button(tmp_path, sheets):
    book = excel.opened(workbook(tmp_path / "a.xlsx", **sheets))
    name = functions.LW_BOTTLENECK(*tables(book))
    press("bottlenecks")
    assert f"held back by {name}" in book.sheets["LW Summary"].range("A3").value


def test_a_value_that_cannot_be_confirmed_is_no_number(tmp_path, monkeypatch):
    def wip(*settings):
        book = excel.opened(workbook(tmp_path / "a.xlsx", Settings=[*PLAIN, *settings]))
        return functions.LW_WIP(*tables(book))

    assert wip(["Time limit", "0.000001 s"]).startswith("linewise: Nothing was confirmed within")
    assert functions._remembered == {}
    monkeypatch.setattr(functions, "confirmed", lambda *a, **k: confirming.Estimate(4.2, 0.013))
    assert wip().startswith("linewise: About 4.2, but good only to 1.3%.")
    assert wip(["Precision", 0.02]) == 4.2
