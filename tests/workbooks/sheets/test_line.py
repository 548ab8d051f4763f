"""Sheets as people type them give the same line as a clean one."""

from datetime import time, timedelta

import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.worksheet.table import Table

from tests.workbooks.inputs import HEADER, LINE, ROWS, quietly, table, with_parts, workbook
from workbooks.files.cells import MARK
from workbooks.run.loading import UnusedInputWarning, load

CLEAN = load(LINE)

LAYOUTS = {
    "clean": table(),
    "title and blank rows": [["Line 3"], [], ["Station data, March"], [], *table()],
    "starts at C5": [[], [], [], [], *([None, None, *row] for row in table())],
    "blank rows inside": [HEADER, [], ROWS[0], [" "], [], *ROWS[1:]],
    "reordered": [row[::-1] for row in table()],
    "header on each page": [HEADER, ROWS[0], HEADER, *ROWS[1:]],
    "units in a second row": [
        ["Station", "Cycle time", "MTBF", "MTTR", "Buffer after"],
        [None, "[s]", "min", "min", "places"],
        *ROWS,
    ],
    "units given twice": [HEADER, [None, "s", "min", "min"], *ROWS],
    "an empty column with a header": table(F1="Notes"),
    "dash or zero after the last station": table(E4="-"),
    "zero after the last station": table(E4=0),
}
HEADERS = [
    ["STATION", "CYCLE TIME (S)", "mtbf (MIN)", "Mttr (Min)", "BUFFER AFTER"],
    [" Station\xa0", "Cycle\xa0time  (s)", "MTBF\n(min)", "MTTR(min) ", "\u200bBuffer after"],
    ["Machine", "CT (s)", "MTBF [min]", "Repair time, minutes", "Buffer size"],
    ["Operation", "C/T [sec]", "MTTF in min", "Mean time to repair (min.)", "Buffer (parts)"],
    ["name", "cycle_time_s", "mtbf_min", "mttr_min", "capacity"],
    ["StationName", "CycleTime (s/part)", "Avg MTBF（min）", "MTTR / min", "BufferCapacity"],
    ["Stations", *HEADER[1:]],
]
CELLS = {
    "numbers as text": {"B2": "58", "C2": " 90 ", "E2": "4", "E3": "2.0"},
    "decimal comma": {"D4": "4,5"},
    "own unit": {"D4": "270 s", "B3": "1.5 min", "C4": "4 h", "C2": "1h 30min"},
    "time cells": {"B3": time(0, 1, 30), "C4": timedelta(hours=4), "D2": (10 / 1440, "mm:ss")},
    "time as text": {"B3": "0:01:30"},
    "unit in the number format": {"B3": (1.5, '0.0 "min"')},
    "currency and other formats": {
        "B2": (58, '"$"#,##0.00'),
        "C2": (90, "#,##0.00\\ [$€-407]"),
        "D2": (10, "0.0E+00"),
    },
    "coloured format": {"B2": (58, "[Red]0;[Blue]-0")},
    "full-width digits": {"B2": "５８"},
    "rich text": {"A2": CellRichText("We", TextBlock(InlineFont(b=True), "ld"))},
    "minutes and seconds": {"B1": "Cycle time (mm:ss)", "B2": "0:58", "B3": "1:30", "B4": time(0, 0, 45)},
}


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_layout(tmp_path, rows):
    assert quietly(workbook(tmp_path, Line=rows)) == CLEAN


@pytest.mark.parametrize("header", HEADERS, ids=lambda header: header[0].strip())
def test_headers(tmp_path, header):
    assert quietly(workbook(tmp_path, Line=[header, *ROWS])) == CLEAN


@pytest.mark.parametrize("cells", CELLS.values(), ids=CELLS)
def test_cells(tmp_path, cells):
    assert quietly(workbook(tmp_path, Line=table(**cells))) == CLEAN


def test_excel_table_under_a_merged_title(tmp_path):
    def edit(book):
        book["Line"].merge_cells("A1:E1")
        book["Line"].add_table(Table(displayName="Stations", ref="A2:E5"))

    assert quietly(workbook(tmp_path, edit, Line=[["Body shop"], *table()])) == CLEAN


@pytest.mark.parametrize("name", ["LINE", " line ", "Stations", "machines", "Production Line"])
def test_sheet_names(tmp_path, name):
    assert quietly(workbook(tmp_path, **{"Cover": [["Study"]], "Old": table(B2=1), name: table()})) == CLEAN


@pytest.mark.parametrize("name", ["Sheet1", "Parameters", "Parts", "Sitting"])
def test_a_single_sheet_is_the_line_whatever_its_name(tmp_path, name):
    assert quietly(workbook(tmp_path, **{name: table()})) == CLEAN


def test_a_misspelt_sheet_is_reported(tmp_path):
    with pytest.warns(UnusedInputWarning, match='Setings: The sheet is not used. Did you mean "Settings"?'):
        load(workbook(tmp_path, Line=table(), Setings=[["Model", "multijob"]]))


def test_a_setting_beside_a_merged_label(tmp_path):
    assert (
        quietly(workbook(tmp_path, Line=table(), Settings=[["Model", None, "multijob"]])).model == "multijob"
    )


def test_the_only_sheet_of_the_user_is_the_line(tmp_path):
    def edit(book):
        book["Lists"].sheet_state = "hidden"

    sheets = {"Line": [[MARK], *table(B2=1)], "Tabelle1": table(), "Tabelle2": [], "Lists": [["a"]]}
    assert quietly(workbook(tmp_path, edit, **sheets)) == CLEAN


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Availability", [0.9, 0.95]),
        ("Availability", ["90%", "95 %"]),
        ("Availability (%)", [90, "95"]),
        ("Uptime %", [(0.9, "0%"), (0.95, "0.0%")]),
    ],
)
def test_availability_in_place_of_mtbf(tmp_path, header, cells):
    rows = table(C1=header, C2=cells[0], C3=cells[1], E3=None)[:3]
    stations = quietly(workbook(tmp_path, Line=rows)).to_dict()["stations"]
    assert [station["mtbf"] for station in stations] == pytest.approx([90 * 60, 114 * 60])


@pytest.mark.parametrize(
    ("header", "rate"),
    [("Jobs per hour", 40), ("JPH", "40"), ("Rate (parts/h)", 40), ("Rate (pcs/min)", 2 / 3)],
)
def test_rate_in_place_of_cycle_time(tmp_path, header, rate):
    line = quietly(workbook(tmp_path, Line=[["Station", header], ["Weld", rate]]))
    assert line.to_dict()["stations"][0]["cycle_time"] == pytest.approx([90])


def test_formulas_with_saved_values(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "line.xlsx") as book:
        sheet = book.add_worksheet("Line")
        for number, row in enumerate(table()):
            sheet.write_row(number, 0, row)
        sheet.write_formula("B2", "=60-2", None, 58)
        sheet.write_formula("A3", '="Se"&"al"', None, "Seal")
    assert quietly(tmp_path / "line.xlsx") == CLEAN


def test_formulas_that_excel_calculated_as_zero_or_as_no_text(tmp_path):
    def calculated(xml):
        xml = xml.replace(b"<f>1-1</f><v />", b"<f>1-1</f><v>0</v>")
        return xml.replace(b'<c r="E4"><f>', b'<c r="E4" t="str"><f>')

    path = workbook(tmp_path, Line=table(E2="=1-1", E4='=""'))
    saved = {"xl/workbook.xml": lambda xml: xml.replace(b'fullCalcOnLoad="1"', b"")}
    line = quietly(with_parts(path, {"xl/worksheets/sheet1.xml": calculated, **saved}))
    assert [buffer.capacity for buffer in line.buffers] == [0, 2]


def test_macro_workbook(tmp_path):
    assert quietly(workbook(tmp_path, Line=table()).rename(tmp_path / "LINE.XLSM")) == CLEAN


@pytest.mark.parametrize(
    "headers",
    [
        ["Cycle time: J1 (s)", "Cycle time: Big van (s)"],
        ["Cycle time J1 (s)", "Cycle time (s) big  van"],
        ["j1 CT [s]", "Cycle time (Big van, s)"],
        ["Cycle time (s)", "Cycle time for Big van (s)"],
    ],
)
def test_a_column_for_each_product(tmp_path, headers):
    products = [["Job", "Mix (%)"], ["J1", 30], ["Big van", 70]]
    line = quietly(workbook(tmp_path, Line=[["Station", *headers], ["Weld", 40, 55]], Products=products))
    assert line.to_dict()["stations"] == [{"name": "Weld", "cycle_time": [40, 55]}]
    assert [product.share for product in line.products] == [0.3, 0.7]


def test_products_under_a_merged_header(tmp_path):
    rows = [
        ["Station", "Cycle time (s)", None, "Defect rate (%)"],
        [None, "A", "B", "B"],
        ["Weld", 40, 55, 0.5],
    ]
    products = [["Product", "Share", "Margin"], ["A", "25%", "$1,200"], ["B", (0.75, "0%"), "12,50 €"]]
    line = quietly(workbook(tmp_path, Line=rows, Products=products)).to_dict()
    assert line["stations"] == [{"name": "Weld", "cycle_time": [40, 55], "defect_rate": [0, 0.005]}]
    assert [(product["share"], product["margin"]) for product in line["products"]] == [
        (0.25, 1200),
        (0.75, 12.5),
    ]


@pytest.mark.parametrize(("repeated", "buffers"), [("Turn", (3, 3)), (None, (3, None)), (None, (None, 3))])
def test_unequal_machines_share_a_station(tmp_path, repeated, buffers):
    rows = [
        ["Station", "Machine", "Count", "Cycle time (s)", "Buffer after"],
        ["Turn", "Old", None, 100, buffers[0]],
        [repeated, "New", None, 80, buffers[1]],
        ["Drill", None, 2, 60],
    ]
    machines = [{"name": "Old", "cycle_time": 100}, {"name": "New", "cycle_time": 80}]
    stations = [{"name": "Turn", "machines": machines}, {"name": "Drill", "count": 2, "cycle_time": 60}]
    assert quietly(workbook(tmp_path, Line=rows)) == load(
        {"stations": stations, "buffers": [{"capacity": 3}]}
    )


def test_changeover_as_one_time_a_table_or_a_time_for_each_product(tmp_path):
    rows = [
        ["Station", "Cycle time (s)", "Changeover (min)", "Changeover B (min)", "Buffer after"],
        ["Mix", 40, 3, None, 1],
        ["Bake", 40, "A>B 2 min; B>A 5 min", None, 1],
        ["Pack", 40, 1, 4],
    ]
    line = quietly(workbook(tmp_path, Line=rows, Products=[["Product", "Share"], ["A", 0.5], ["B", 0.5]]))
    changeovers = [station["changeover"] for station in line.to_dict()["stations"]]
    assert changeovers == [180, [[0, 120], [300, 0]], [[0, 240], [60, 0]]]


@pytest.mark.parametrize(
    "above", [[], [["Setting", "Value"]], [["Study of May"], [], ["Name", "Value", "Meaning"]]]
)
def test_settings_choose_the_model_and_its_keys(tmp_path, above):
    settings = [
        *above,
        ["MODEL", " Flexible"],
        ["Rule", "WIP", "as in May"],
        ["Priority", "B, A"],
        ["Slot (min)", 1],
    ]
    rows = [["Machine", "P up", "Buffer A", "Buffer B"], ["M1", 0.9, 1, 5], ["M2", "80%"]]
    products = [["Product", "Share"], ["A", 0.7], ["B", 0.3]]
    line = quietly(workbook(tmp_path, Line=rows, Products=products, Settings=settings)).to_dict()
    assert (line["model"], line["policy"], line["priority"], line["slot_time"]) == (
        "flexible",
        "wip",
        ["B", "A"],
        60,
    )
    assert line["buffers"] == [{"name": "B1", "capacity": [1, 5]}]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (table(F1="Notes", F3="new gun"), 'Line!F1: The column "Notes" is not used.'),
        (
            table(F1="Defekt rate", F3=0.1),
            'Line!F1: The column "Defekt rate" is not used. Did you mean "Defect rate"?',
        ),
        (table(F1="P up", F3=0.9), 'Line!F1: The column "P up" is not used. .*flexible'),
        (table(F1="Cycle time J9 (s)", F3=9), "Line!F1: .* a product that the Products sheet does not list."),
        (table(F1="MTBF (old)", F3=9), r'Line!F1: The column "MTBF \(old\)" is not used.'),
        (table(H3=12), "Line!H3: The column of 12 has no header, so it is not used."),
        (table(E4=3), "Line!E4: 3 is not used, because the last station has no buffer after it."),
        ([*table(), ["Total", 193, None, None, 6]], 'Line!A5: The row "Total" is not used.'),
        ([*table(), [], ["Source: time study"]], 'Line!A6: The row "Source: time study" is not used.'),
        ([HEADER, ["# measured"], *ROWS], 'Line!A2: The row "# measured" is not used.'),
    ],
)
def test_what_is_not_used_is_reported(tmp_path, rows, warning):
    with pytest.warns(UnusedInputWarning, match=warning) as caught:
        assert load(workbook(tmp_path, Line=rows)) == CLEAN
    assert len(caught) == 1


def test_unused_settings_sheets_and_product_totals_are_reported(tmp_path):
    products = [["Product", "Share", "Colour"], ["A", 0.4, "red"], ["B", 0.6], ["Total", 1]]
    path = workbook(
        tmp_path, Machines=table(B2=1), Line=table(), Products=products, Settings=[["Author", "QA"]]
    )
    with pytest.warns(UnusedInputWarning) as caught:
        line = load(path)
    assert [product.name for product in line.products] == ["A", "B"]
    places = {str(warning.message).partition(":")[0] for warning in caught}
    assert places == {"Machines", "Products!A4", "Products!C1", "Settings!A1"}


def test_settings_may_run_across(tmp_path):
    across = [["Model", "Name", "Seed"], ["multijob", "North", 3]]
    down = list(zip(*across, strict=True))
    line = quietly(workbook(tmp_path, Line=table(), Settings=across))
    assert (line.model, line) == ("multijob", quietly(workbook(tmp_path, Line=table(), Settings=down)))


@pytest.mark.parametrize(
    ("model", "header", "hint"),
    [
        ("plant", "Setup (min)", "Give each station its changeover"),
        ("multijob", "Batch size", 'belongs to the model "plant"'),
        ("plant", "Bounds", '"Min share" and "Max share"'),
    ],
)
def test_an_unused_column_of_products_says_what_to_use(tmp_path, model, header, hint):
    products = [["Product", "Share", header], ["A", 0.5, 5], ["B", 0.5, 5]]
    with pytest.warns(UnusedInputWarning, match=hint):
        load(workbook(tmp_path, Line=table(), Products=products, Settings=[["Model", model]]))


@pytest.mark.parametrize("header", ["Machine name", "Machine ID", "Operation name", "Station no."])
def test_a_header_may_say_that_it_holds_names(tmp_path, header):
    assert quietly(workbook(tmp_path, Line=table(A1=header))) == load(LINE)
