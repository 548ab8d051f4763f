"""Networks on sheets: as people type them, as linewise saves them, and with each fault at its cell."""

import json
from pathlib import Path

import openpyxl
import pytest

import linewise as lw
from tests.workbooks.inputs import fault, faults, quietly, workbook
from workbooks.sheets.book import open_book
from workbooks.sheets.changes import read_scenarios
from workbooks.templates.workbook import workbook_sheets, write_sheets, write_template

NETWORKS = json.loads(Path(__file__).with_name("networks.json").read_text(encoding="utf-8"))
"""Synthetic lines that between them use every key."""
HEADER = ["Station", "Cycle time (s)", "Join", "Goes to", "Buffer after", "Quantity per", "Flow share"]
ROWS = [
    ["Frame", 50, None, "Fit", 4],
    ["Wheel", 22, None, None, 8, 2],
    ["Fit", 55, "assemble", None, 3],
    ["Test", 45, None, "end"],
    [None, None, None, "Repair", 2, None, "8%"],
    ["Repair", 300, None, "Test", 1],
]
BICYCLES = {
    "stations": [
        {"name": "Frame", "cycle_time": 50},
        {"name": "Wheel", "cycle_time": 22},
        {"name": "Fit", "cycle_time": 55, "join": "assemble"},
        {"name": "Test", "cycle_time": 45},
        {"name": "Repair", "cycle_time": 300},
    ],
    "buffers": [
        {"from": "Frame", "to": "Fit", "capacity": 4},
        {"from": "Wheel", "capacity": 8, "quantity_per": 2},
        {"from": "Fit", "capacity": 3},
        {"from": "Test", "to": "end"},
        {"from": "Test", "to": "Repair", "capacity": 2, "share": 0.08},
        {"from": "Repair", "to": "Test", "capacity": 1},
    ],
}
SERIAL = [
    ["Station", "Count", "Cycle time (s)", "Buffer after", "Repair crew", "MTBF (min)", "MTTR (min)"],
    ["Fill", 2, 50, 4, "techs", 90, 5],
    ["Cap", None, 22],
]
RESOURCES = {
    "Crews": [["Crew", "Size"], ["Techs", 2]],
    "Loops": [["Loop", "Pallets", "From", "To", "Return time (s)"], ["Pucks", 9, "fill", "Cap", 20]],
    "Stop types": [
        ["Station", "Machine", "Stop", "MTBF (min)", "MTTR (s)", "Every", "Duration (min)", "Crew"],
        ["Fill", None, "Jam", 10, 30],
        ["Fill", "Fill.2", "Rinse", None, None, 500, 4, "Techs"],
        ["Cap", None, "Jam", 20, 15],
    ],
}


def edited(rows, **cells):
    rows = [list(row) for row in rows]
    for name, value in cells.items():
        row, column = rows[int(name[1:]) - 1], ord(name[0]) - ord("A")
        row += [None] * (column + 1 - len(row))
        row[column] = value
    return rows


def bicycles(**cells):
    return edited([HEADER, *ROWS], **cells)


@pytest.mark.parametrize("cells", [{}, {"A6": "Test"}, {"D2": "FIT", "D3": "-"}])
def test_a_table_reads_as_its_line_file(tmp_path, cells):
    assert quietly(workbook(tmp_path, Line=bicycles(**cells))) == lw.load(BICYCLES)


def test_link_order_chooses_the_main_input(tmp_path):
    line = quietly(workbook(tmp_path, Line=bicycles(H1="Link order", H3=1)))
    assert [(row["name"], row["from"]) for row in line.to_dict()["buffers"][:2]] == [
        ("B1", "Wheel"),
        ("B2", "Frame"),
    ]


def test_crews_loops_and_stops(tmp_path):
    data = quietly(workbook(tmp_path, Line=SERIAL, **RESOURCES)).to_dict()
    assert data["crews"] == [{"name": "Techs", "size": 2}]
    assert data["loops"] == [{"name": "Pucks", "from": "Fill", "to": "Cap", "pallets": 9, "return_time": 20}]
    jam, rinse = (
        {"name": "Jam", "mtbf": 600, "mttr": 30},
        {"name": "Rinse", "every": 500, "duration": 240, "crew": "Techs"},
    )
    machines = data["stations"][0]["machines"]
    assert [(each["repair_crew"], each["stops"]) for each in machines] == [
        ("Techs", [jam]),
        ("Techs", [jam, rinse]),
    ]


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("ending", ["xlsx", "csv", "json", "toml"])
def test_a_saved_network_comes_back_equal(tmp_path, name, ending):
    line = lw.load(NETWORKS[name])
    assert quietly(lw.save(line, tmp_path / f"line.{ending}")) == line


@pytest.mark.parametrize(
    ("names", "buffers"),
    [
        ("ABC", [{"from": "A", "capacity": 1}, {"from": "B", "capacity": 2}]),
        ("ABC", [{"to": "B", "capacity": 1}, {"capacity": 2}, {"to": "end"}]),
        ("ABC", [{"from": "B", "capacity": 1, "name": "B2"}, {"from": "A", "capacity": 2, "name": "Belt"}]),
        ("ABC", [{"from": "A", "capacity": 1, "share": 0.5}, {"from": "A", "to": "C", "capacity": 2}]),
        (
            ["10", "none", "end"],
            [{"from": "10", "capacity": 1, "share": 0.5}, {"from": "10", "to": "end", "capacity": 2}],
        ),
        (
            ["A", "B", "Total"],
            [{"from": "A", "capacity": 1, "share": 0.5}, {"from": "A", "to": "Total", "capacity": 2}],
        ),
    ],
)
@pytest.mark.parametrize("ending", ["xlsx", "csv"])
def test_unusual_links_come_back_equal(tmp_path, names, buffers, ending):
    line = lw.load({"stations": [{"name": name, "cycle_time": 9} for name in names], "buffers": buffers})
    assert quietly(lw.save(line, tmp_path / f"line.{ending}")) == line


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"D2": "Fitt"}, 'Line!D2 (B1, to): "Fitt" is not a station of this line. Did you mean "Fit"?'),
        ({"C4": None}, "Line!C4 (Fit, join): It is empty, but Fit has 2 inputs"),
        ({"G6": None}, "Line!A5 (Test, split): It is empty, but parts can leave Test in 2 ways"),
        ({"G5": "95%"}, "Line!G6 (B5, share): The flow shares of Test add up to 103.0%"),
        ({"G5": "50%"}, "Line!G6 (B5, share): The flow shares of Test add up to 58.0%"),
        ({"G6": "100%"}, "Line!D7 (B6, to): Parts that reach Repair have no way out"),
        ({"F7": 2}, "Line!F7 (B6, quantity_per): Test takes each part from one of several inputs"),
        ({"F3": 0}, "Line!F3 (B2, quantity_per): 0 is below 1."),
        ({"E6": None}, "Line!E6 (B5, capacity): It is empty."),
        (
            {"H1": "Pieces per part", "H6": 2},
            "Line!H6 (B5, pieces): Test sends each part one of several ways",
        ),
        ({"H1": "Split", "H5": "all"}, 'Line!G6 (B5, share): Test has the split "all"'),
        ({"H1": "Parts per batch", "H4": 3}, "Line!H4 (Fit, batch): 3 parts cannot be a batch"),
        ({"H1": "For products", "H6": "X"}, 'Line!H6 (B5, products): "X" is not a product.'),
        ({"H1": "Manual time (s)", "H3": 30}, "Line!H3 (Wheel, manual_time): 30 s is longer than the cycle"),
        ({"H1": "Operator crew", "H3": "Ann"}, 'Line!H3 (Wheel, operator): "Ann" is not a crew'),
    ],
)
def test_a_fault_of_a_route_names_its_cell(tmp_path, cells, message):
    assert faults(workbook(tmp_path, Line=bicycles(**cells)))[0].startswith(message)


@pytest.mark.parametrize(
    ("sheet", "cells", "message"),
    [
        ("Crews", {"B2": 0}, "Crews!B2 (Techs, size): 0 is below 1."),
        ("Loops", {"D2": "Cup"}, 'Loops!D2 (Pucks, to): "Cup" is not a station'),
        (
            "Loops",
            {"C2": "Cap", "D2": "Fill"},
            "Loops!C2 (Pucks, from): Parts can reach Fill without passing Cap",
        ),
        ("Loops", {"F1": "Return capacity", "F2": 0}, "Loops!F2 (Pucks, capacity): 0 is below 1."),
        ("Stop types", {"A4": "Cup"}, 'Stop types!A4 (Jam): "Cup" is not a station'),
        ("Stop types", {"B3": "Fill.3"}, 'Stop types!B3 (Rinse): "Fill.3" is not a machine of Fill.'),
        ("Stop types", {"F4": 9}, "Stop types!F4 (Cap, Jam, every): 9 is given together with an MTBF."),
        ("Stop types", {"H3": "Cooks"}, 'Stop types!H3 (Fill.2, Rinse, crew): "Cooks" is not a crew'),
        ("Stop types", {"H4": "Cooks"}, 'Stop types!H4 (Cap, Jam, crew): "Cooks" is not a crew'),
        ("Stop types", {"E4": None}, "Stop types!E4 (Cap, Jam, mttr): It is empty"),
    ],
)
def test_a_fault_of_a_resource_names_its_cell(tmp_path, sheet, cells, message):
    sheets = RESOURCES | {sheet: edited(RESOURCES[sheet], **cells)}
    assert faults(workbook(tmp_path, Line=SERIAL, **sheets))[0].startswith(message)


def test_faults_of_cells_and_of_routes_come_together(tmp_path):
    found = faults(workbook(tmp_path, Line=bicycles(D2="Fitt", H1="Operator crew", H3="Ann", B7=-1)))
    assert [text.split()[0] for text in found] == ["Line!D2", "Line!H3", "Line!B7"]


OWN = [["Station", "Cycle time (s)", "Buffer after", "Goes to"], ["Fill", 50, 4, "Hall 2"], ["Cap", 22]]


def test_format_1_leaves_the_new_columns_and_sheets_unused(tmp_path):
    book = open_book(workbook(tmp_path, Line=OWN, Crews=[["Early", "Ann"]], Settings=[["Format version", 1]]))
    assert book.line.to_dict()["format"] == 1
    assert [warning.partition(":")[0] for warning in book.warnings] == ["Line!D1", "Crews"]
    assert all('set "Format version" to 2' in warning for warning in book.warnings)


def stamp(path):
    return open_book(path).settings.stamp


def test_only_templates_and_lines_with_new_keys_carry_format_2(tmp_path):
    serial = lw.load({"stations": [{"name": "A", "cycle_time": 9}]})
    assert stamp(lw.save(serial, tmp_path / "serial.xlsx")) == 1
    assert stamp(lw.save(lw.load(BICYCLES), tmp_path / "network.csv")) == 2
    template = write_template(tmp_path / "template.xlsx")
    assert stamp(template) == stamp(write_template(tmp_path / "other.xlsx", "flexible")) == 2
    assert openpyxl.load_workbook(template).sheetnames[-4:] == ["Crews", "Loops", "Stop types", "Choices"]


def test_changes_to_crews_loops_stops_and_links(tmp_path):
    rows = [
        ["Name", "Where", "What", "How", "Value"],
        ["All", "techs", "Size", "add", 1],
        [None, "Pucks", "Return capacity", "set to", 5],
        [None, "Fill: Jam", "MTTR", "set to", "20 s"],
        [None, "Rinse", "Every", "multiply by", 2],
        [None, "Cap", "Parts per batch", "set to", 2],
        [None, "Fill", "Capacity", "add", 1],
    ]
    book = open_book(workbook(tmp_path, Line=SERIAL, Scenarios=rows, **RESOURCES))
    scenarios = read_scenarios(book)
    assert [*map(str, scenarios["All"])] == [
        *("Techs size + 1", "Pucks capacity = 5", "Fill: Jam mttr = 20 s"),
        *("Rinse every × 2", "Cap batch = 2", "B1 capacity + 1"),
    ]
    saved = write_sheets(tmp_path / "saved.xlsx", workbook_sheets(book.line, scenarios=scenarios))
    assert read_scenarios(open_book(saved)) == scenarios


def test_a_station_with_several_buffers_cannot_stand_for_one(tmp_path):
    def change(where):
        rows = [["Name", "Where", "What", "How", "Value"], ["More", where, "Buffer after", "add", 1]]
        line = bicycles(D5="Fit", E5=1, G5="1%")
        line.insert(5, [None, None, None, "end"])
        return read_scenarios(open_book(workbook(tmp_path, Line=line, Scenarios=rows)))

    assert change("Repair")["More"][0].where == "B7"
    assert "Name one of: B4, B6." in fault("Test", change)


@pytest.mark.filterwarnings("ignore::workbooks.files.keeping.atomic.FileKeptWarning")
class TestSavingInPlace:
    def test_values_go_into_their_cells(self, tmp_path):
        path = workbook(tmp_path, Line=SERIAL, Notes=[["mine"]], **RESOURCES)
        changes = [
            ("Techs", "size", 3),
            ("Pucks", "pallets", 12),
            ("Cap: Jam", "mttr", 45),
            ("Fill: Jam", "mttr", 9),
        ]
        line = quietly(path).changed(*(lw.Change(where, what, to=value) for where, what, value in changes))
        assert quietly(lw.save(line, path)) == line
        book = openpyxl.load_workbook(path)
        assert [book["Crews"]["B2"].value, book["Stop types"]["E4"].value, book["Line"]["E2"].value] == [
            3,
            45,
            "techs",
        ]

    def test_a_template_keeps_its_format(self, tmp_path):
        path = write_template(tmp_path / "line.xlsx")
        for change in (
            lw.Change("B1", "capacity", to=9),
            lw.Change("Cut", "count", to=2),
            lw.Change("Cut", "batch", to=2),
        ):
            line = quietly(path).changed(change)
            assert (quietly(lw.save(line, path)), stamp(path)) == (line, 2)
            assert "Questions" in openpyxl.load_workbook(path)

    def test_a_new_key_raises_the_format_and_spares_the_users_sheet(self, tmp_path):
        path = workbook(tmp_path, Line=OWN, Crews=[["Early", "Ann"]], Settings=[["Format version", 1]])
        line = lw.load(open_book(path).line.to_dict() | {"crews": [{"name": "Techs", "size": 1}]})
        assert (quietly(lw.save(line, path)), stamp(path)) == (line, 2)
        assert openpyxl.load_workbook(path)["Crews (not used)"]["B1"].value == "Ann"

    def test_a_crew_that_is_gone_leaves_its_sheet(self, tmp_path):
        path = workbook(tmp_path, Line=edited(SERIAL, E2=None), Crews=RESOURCES["Crews"], Notes=[["mine"]])
        line = lw.load(quietly(path).to_dict() | {"crews": []})
        assert quietly(lw.save(line, path)) == line
        assert "Notes" in openpyxl.load_workbook(path)
