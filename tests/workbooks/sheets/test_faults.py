"""Each fault names its cell or file, the value as typed, and the fix."""

from datetime import datetime, time

import pytest
import xlsxwriter

from tests.workbooks.inputs import HEADER, ROWS, fault, faults, table, text_file, with_parts, workbook

PRODUCTS = [["Product", "Share"], ["A", 0.5], ["B", 0.5]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"D4": -5}, 'Line!D4 (Pack, mttr): -5 is negative. Enter a duration such as "4.5 min".'),
        ({"D4": "-5 min"}, 'Line!D4 (Pack, mttr): "-5 min" is negative.'),
        (
            {"B2": "#DIV/0!"},
            "Line!B2 (Weld, cycle_time): The cell shows the error #DIV/0!. Correct its formula",
        ),
        ({"C2": "#N/A"}, "Line!C2 (Weld, mtbf): The cell shows the error #N/A."),
        ({"A3": "#REF!"}, "Line!A3 (name): The cell shows the error #REF!."),
        (
            {"C2": "=B2*2"},
            "Line!C2 (Weld, mtbf): The cell's formula has never been calculated. Open the workbook",
        ),
        ({"E2": 2.6}, "Line!E2 (B1, capacity): 2.6 is not a whole number. Enter 2 or 3."),
        ({"E2": 1_000_001}, "Line!E2 (B1, capacity): 1000001 is above 1,000,000."),
        ({"E2": True}, "Line!E2 (B1, capacity): True is not a number."),
        ({"C2": "1,234"}, "Line!C2 (Weld, mtbf): 1,234 can be read two ways. Enter 1234 or 1.234."),
        (
            {"C2": "1.200", "D4": "4,5"},
            "Line!C2 (Weld, mtbf): 1.200 can be read two ways. Enter 1200 or 1,2.",
        ),
        ({"A3": "Weld"}, 'Line!A3 (Weld, name): "Weld" names two stations.'),
        ({"A3": None}, "Line!A3: It is empty. Enter a name."),
        ({"B3": None}, "Line!B3 (Seal, cycle_time): It is empty."),
        ({"E2": None}, "Line!E2 (B1, capacity): It is empty."),
        ({"D3": None}, "Line!D3 (Seal, mttr): It is empty, but there is an MTBF."),
        ({"B4": None, "C4": None, "D4": None}, "Line!B4 (Pack, cycle_time): It is empty."),
        ({"B2": "5 weeks"}, 'Line!B2 (Weld, cycle_time): "5 weeks" has an unknown unit.'),
        ({"C2": (90, "h:mm:ss")}, "Line!C2 (Weld, mtbf): The cell holds 90 but is formatted as a time"),
        ({"C2": (90, "d-mmm")}, "Line!C2 (Weld, mtbf): Excel has turned this into the date"),
        ({"B2": (0.5, "0%")}, "Line!B2 (Weld, cycle_time): 50% is not a duration."),
        (
            {"D4": datetime(2026, 5, 4)},
            "Line!D4 (Pack, mttr): Excel has turned this into the date 2026-05-04.",
        ),
        ({"A2": datetime(2026, 1, 2)}, "Line!A2 (name): Excel has turned this into the date or time"),
        ({"F1": "Defect rate", "F2": (1.2, "0%")}, "Line!F2 (Weld, defect_rate): 120% is not below 1."),
        ({"F1": "Defect rate (%)", "F2": 120}, "Line!F2 (Weld, defect_rate): 120 is not below 1."),
        ({"F1": "Speed (%)", "F2": 0.9}, "Line!F2 (Weld, speed): 0.9 can be read two ways"),
        (
            {"F1": "Availability", "F2": 0.8},
            "Line!F2 (Weld, availability): 0.8 is given together with mtbf, and they differ: "
            "an availability of 80.0% or 90.0%.",
        ),
        ({"F1": "Count", "F2": 0}, "Line!F2 (Weld, count): 0 is below 1."),
        (
            {"F1": "CT (min)", "F2": 2},
            'Line!F1: "CT (min)" means the same as "Cycle time (s)" in Line!B1, but has 2 where that has 58.',
        ),
        ({"B1": "Cylce time (s)"}, 'Line!A1: There is no column "Cycle time (s)". Add one, or rename "Cylce'),
        ({"E1": "Aisle", "E4": 3}, 'Line!A1: There is no column "Buffer after".'),
        ({"A1": "Thing", "A3": "Weld"}, 'Line!B1: There is no column "Station".'),
        (
            {"B1": "Cycle time (mm:ss)", "B2": "0:58", "B3": time(1, 30), "B4": "0:45"},
            'Line!B3 (Seal, cycle_time): "1:30:00" can be read two ways',
        ),
    ],
)
def test_one_faulty_cell(tmp_path, cells, message):
    assert fault(workbook(tmp_path, Line=table(**cells))).startswith(message)


@pytest.mark.parametrize("header", ["MTTR", "MTTR (weeks)"])
def test_a_duration_without_a_unit_is_never_guessed(tmp_path, header):
    found = faults(workbook(tmp_path, Line=table(D1=header, D3="6 min")))
    assert [text.partition(". ")[0] for text in found] == [
        "Line!D2 (Weld, mttr): 10 has no unit",
        "Line!D4 (Pack, mttr): 4.5 has no unit",
    ]


def test_the_zero_that_stands_for_an_uncalculated_formula_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "line.xlsx") as book:
        sheet = book.add_worksheet("Line")
        for number, row in enumerate(table(E2="=2+2")):
            sheet.write_row(number, 0, row)
    assert fault(tmp_path / "line.xlsx").startswith("Line!E2 (Weld, capacity): The cell's formula has never")


def test_all_faults_of_all_sheets_come_at_once_in_reading_order(tmp_path):
    path = workbook(
        tmp_path,
        Line=[[], *([None, *row] for row in table(D2=-1, B4="#VALUE!", E2=2.6))],
        Products=[["Product", "Share", "Margin"], ["A", 0.5, "a lot"], ["B", 0.4]],
        Settings=[["Seed", -1], ["Failures", "often"], ["Methode", "fast"], ["Policy", "wip"]],
    )
    assert [text.split()[0].rstrip(":") for text in faults(path)] == [
        *("Settings!B1", "Settings!B2", "Settings!A3", "Settings!A4"),
        *("Line!E3", "Line!F3", "Line!C5"),
        *("Products!B2", "Products!C2"),
    ]


def test_shares_that_do_not_add_up(tmp_path):
    path = workbook(tmp_path, Line=table(), Products=[["Product", "Share"], ["A", "50%"], ["B", "40%"]])
    assert fault(path) == "Products!B2 (A, share): The shares add up to 90.0%. Make them add up to 100%."


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [["Station", "CT A (s)", "CT B (s)"], ["Weld", 5, -5]],
            "Line!C2 (Weld, cycle_time, B): -5 is negative.",
        ),
        ([["Station", "CT A (s)", "CT B (s)"], ["Weld", 5]], "Line!C2 (Weld, cycle_time, B): It is empty."),
        ([["Station", "CT A (s)", "CT B (s)"], ["Weld"]], "Line!B2 (Weld, cycle_time): It is empty."),
        (
            [["Station", "CT (s)", "CT B (s)"], ["Weld", -5, 5]],
            "Line!B2 (Weld, cycle_time, A): -5 is negative.",
        ),
        ([["Station", "CT A (s)"], ["Weld", 5]], 'Line!A1: There is no column "Cycle time: B (s)".'),
        (
            [["Station", "Machine", "CT (s)"], ["Turn", "Old", 5], [None, "New", -5]],
            "Line!C3 (New, cycle_time): -5 is negative.",
        ),
        (
            [
                ["Station", "Machine", "CT (s)", "Buffer"],
                ["T", "Old", 5, 1],
                ["T", "New", 5, 2],
                ["U", None, 5],
            ],
            "Line!D3: 2 differs from row 2 of the same station.",
        ),
    ],
)
def test_faults_by_product_and_by_machine(tmp_path, rows, message):
    assert fault(workbook(tmp_path, Line=rows, Products=PRODUCTS)).startswith(message)


def test_columns_of_products_that_are_not_listed(tmp_path):
    path = workbook(tmp_path, Line=[["Station", "Cycle time J1 (s)", "Cycle time J2 (s)"], ["Weld", 5, 6]])
    assert "a product that the Products sheet does not list" in fault(path)


def test_columns_of_another_model_name_that_model(tmp_path):
    path = workbook(tmp_path, Line=[["Station", "P up", "Buffer after"], ["M1", 0.9, 2], ["M2", 0.8]])
    assert 'belongs to the model "flexible"' in fault(path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            [["Model", "multi job"]],
            'Settings!B1 (model): "multi job" is not known here. Did you mean "multijob"?',
        ),
        (
            [["Format version", 3], ["Model", "new"]],
            "Settings!B1 (format): Format 3 is newer than this release",
        ),
        ([["Seed", 1], ["seed", 2]], "Settings!B2 (seed): Seed is also set in Settings!B1."),
        ([["Time limit", 5]], "Settings!B1 (timeout): 5 has no unit."),
        ([["Sequence", "A, C"]], 'Settings!B1: "C" is not a product.'),
    ],
)
def test_settings(tmp_path, settings, message):
    assert fault(workbook(tmp_path, Line=table(), Products=PRODUCTS, Settings=settings)).startswith(message)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (
            {"Line": ROWS},
            "Line!A1: No row holds the headers of its table. Add headers such as: Station, Cycle time (s)",
        ),
        ({"Line": [HEADER]}, "Line!A1: The line has 0 stations."),
        ({"May": table(), "June": table()}, 'line.xlsx: It has no sheet named "Line", only "May", "June".'),
        ({"Sheet1": []}, "line.xlsx: It holds no input."),
    ],
)
def test_no_table(tmp_path, sheets, message):
    assert fault(workbook(tmp_path, **sheets)).startswith(message)


COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("line.xls", COMPOUND, 'does not read .xls files. Open it in Excel and save it as "Excel Workbook'),
        ("line.xlsx", COMPOUND, "old .xls workbook under another name"),
        (
            "line.xlsx",
            COMPOUND + "EncryptedPackage".encode("utf-16-le"),
            "It is encrypted. Save a copy without",
        ),
        ("line.xlsx", b"Station,CT\n", "If it holds text, name it .csv."),
        ("line.xlsx", b"", "It is empty."),
        ("line.csv", bytes(range(256)), "is not text"),
        ("line.pdf", b"%PDF", "Give a file that ends in .xlsx, .xlsm, .csv, .json or .toml."),
    ],
)
def test_files_of_the_wrong_kind(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    message = fault(tmp_path / name)
    assert message.startswith(f"{name}: ")
    assert words in message


@pytest.mark.parametrize(
    "part",
    [
        "[Content_Types].xml",
        "xl/workbook.xml",
        "xl/styles.xml",
        "xl/sharedStrings.xml",
        "xl/worksheets/sheet1.xml",
    ],
)
def test_a_part_that_is_cut_short(tmp_path, part):
    with xlsxwriter.Workbook(tmp_path / "line.xlsx") as book:
        sheet = book.add_worksheet("Line")
        for number, row in enumerate(table()):
            sheet.write_row(number, 0, row)
    path = with_parts(tmp_path / "line.xlsx", {part: lambda data: data[: len(data) * 2 // 3]})
    assert fault(path).startswith("line.xlsx: It is damaged")


def test_a_download_that_is_cut_short(tmp_path):
    path = workbook(tmp_path, Line=table())
    path.write_bytes(path.read_bytes()[:-300])
    assert fault(path).startswith("line.xlsx: It is damaged")


def test_paths_that_lead_to_no_file(tmp_path):
    (tmp_path / "folder.csv").mkdir()
    assert "There is no such file." in fault(tmp_path / "missing.xlsx")
    assert "There is no such file." in fault("nul\0.json")
    assert "not a file" in fault(tmp_path / "folder.csv")
    assert fault(None).startswith("path: an empty value is not the name of a file.")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"stations": [],\n}', "a.json, line 2, column 1: It is not valid JSON"),
        ("a.json", "[]", "a.json, line: a list of 0 is not a line."),
        (
            "a.json",
            '{"stations": [{"name": "A", "mttr": 1, "mttr": 2}]}',
            'a.json: The key "mttr" of "A" is given twice.',
        ),
        (
            "a.json",
            '{"stations": [{"name": "A", "cycle_time": NaN}]}',
            "a.json, stations[0].cycle_time (A, cycle_time)",
        ),
        (
            "a.json",
            '{"format": 3}',
            "a.json, format: Format 3 is newer than this release reads (format 2). Upgrade",
        ),
        ("a.json", '{"format": ' + "9" * 5000 + "}", "a.json: It holds a number with thousands of digits."),
        ("a.toml", "model = plant", "a.toml: It is not valid TOML: Invalid value (at line 1, column 9)."),
        ("a.toml", 'name = "A"\nname = "B"', "a.toml: It is not valid TOML: Cannot overwrite a value"),
    ],
    ids=range(8),
)
def test_line_files(tmp_path, name, text, message):
    assert fault(text_file(tmp_path, text, name)).startswith(message)


def test_a_buffer_before_each_station_must_move_and_not_only_be_renamed(tmp_path):
    assert "up by one row" in fault(workbook(tmp_path, Line=table(E1="Buffer before")))
