import openpyxl
import pytest

import linewise as lw
from decision.core.notation import Span
from tests.workbooks.inputs import workbook
from workbooks.sheets.book import open_book
from workbooks.sheets.choices import read_prices, read_space
from workbooks.templates.workbook import write_template

LINE = [
    ["Station", "Cycle time A (s)", "Cycle time B (s)", "MTBF (min)", "MTTR (min)", "Buffer after"],
    ["Weld", 50, 65, 90, 10, 2],
    ["Seal", 62, 48, 120, 6],
]
SHEETS = {"Line": LINE, "Products": [["Product", "Share"], ["A", 0.5], ["B", 0.5]]}
HEADERS = ["Where", "What", "Product", "From", "To", "Step", "Values", "Price"]
ROWS = [
    ["weld", "Buffer after", None, 1, 9, 4, None, "$1,000"],
    ["Weld", "MTTR", None, "4 min", "10 min", "3 min", None, 600],
    ["Seal", "Cycle time (s)", "a", None, None, None, "62; 55", "0; 2500"],
]


def test_ranges_lists_units_and_prices(tmp_path):
    book = open_book(workbook(tmp_path, **SHEETS, Choices=[["What may change"], [], HEADERS, [], *ROWS]))
    assert read_space(book) == {
        ("B1", "capacity"): Span(1, 9, 4),
        ("Weld", "mttr"): Span("4 min", "10 min", "3 min"),
        ("Seal", "cycle_time", "A"): ["62 s", "55 s"],
    }
    assert list(read_prices(book).values()) == [1000, 10, [0, 2500]]


def test_both_questions_from_a_workbook(tmp_path):
    questions = [
        ["Question", "Budget", "Limits", "Objective", "Length", "Max run", "Spacing", "Precision"],
        ["Optimize", 9000, "lead time=20 min", None, None, None, None, 0.01],
        ["optimize", None, None, "throughput, cost", None, None, None, 0.01],
        ["sequence", None, None, None, 6, 2, "A=2 in 3", 0.01],
    ]
    path = workbook(tmp_path, **SHEETS, Choices=[HEADERS, *ROWS], Questions=questions)
    best, front, order = answers = lw.run(path)
    space = {
        ("B1", "capacity"): [1, 5, 9],
        ("Weld", "mttr"): [240, 420, 600],
        ("Seal", "cycle_time", "A"): [62, 55],
    }
    cost = dict(zip(space, (1000, 10, [0, 2500]), strict=True))
    typed = lw.optimize(
        lw.load(path), space, cost=cost, budget=9000, limits={"lead_time": 1200}, precision=0.01
    )
    assert (best.line, best.details["cost"]) == (typed.line, typed.details["cost"])
    assert len(front.front) > 3
    assert sorted(order.details["sequence"]) == list("AAABBB")
    assert not answers.warnings


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["Wled", "MTTR", None, "1 min", "2 min"], r"Choices!A2.*Weld"),
        (["Weld", "MTTR", None, 1, "2 min"], r"Choices!D2.*unit"),
        (["Weld", "MTTR", None, "3 min", "2 min"], r"Choices!E2.*Swap them"),
        (["Weld", "MTTR", None, "3 min"], r"Choices!E2.*Fill in From and To"),
        (["B1", "Capacity", None, -1, 4], r"Choices!D2.*-1"),
        (["B1", "Capacity", None, 1, 4, None, "1; 2"], r"Choices!D2.*also has Values"),
        (["B1", "Capacity", None, None, None, None, "1; x"], r"Choices!G2.*x"),
        (["B1", "Capacity", None, 1, 4, None, None, "dear"], r"Choices!H2.*dear"),
        (["B1", "Capacity", None, None, None, None, "1; 2", "5; 6; 7"], r"Choices!H2.*one price for each"),
        (["B1", "Capacity", "A", 1, 4], r"Choices!C2.*does not depend"),
        ([], r"Fill in a Choices sheet"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, row, message):
    path = workbook(tmp_path, **SHEETS, Choices=[HEADERS, row], Questions=[["Question"], ["optimize"]])
    with pytest.raises(lw.InputError, match=message) as caught:
        lw.run(path)
    assert len(caught.value.faults) == 1


def test_a_sheet_of_that_name_with_other_contents_is_left_alone(tmp_path):
    path = workbook(
        tmp_path, **SHEETS, Choices=[["Shift"], ["Early"]], Questions=[["Question"], ["evaluate"]]
    )
    assert list(lw.run(path).warnings) == [
        "Choices: No question uses this sheet. Ask one on the Questions sheet."
    ]


def test_a_template_has_the_sheet_to_fill_in(tmp_path):
    book = openpyxl.load_workbook(path := write_template(tmp_path / "line.xlsx"))
    assert [cell.value for cell in book["Choices"][1]] == HEADERS
    for cell, value in zip(
        book["Choices"][2], ["Weld", "Cycle time", None, "50 s", "58 s", None, None, 100], strict=True
    ):
        cell.value = value
    book.save(path)
    assert read_space(open_book(path)) == {("Weld", "cycle_time"): Span("50 s", "58 s")}
