"""Files of each format version, of synthetic lines. Every later release must read them the same.

Never change or regenerate them. A new format version gets a new folder.
"""

import json
from pathlib import Path

import openpyxl
import pytest

from tests.workbooks.inputs import fault, quietly
from workbooks.sheets.book import open_book
from workbooks.sheets.changes import read_actions, read_scenarios
from workbooks.sheets.questions import read_questions

SAMPLES = Path(__file__).parent / "version-1"
NETWORKS = SAMPLES.with_name("version-2")

models = pytest.mark.parametrize("model", ["plant", "multijob", "parallel", "flexible", "residence"])


@models
@pytest.mark.parametrize("ending", ["json", "toml", "csv", "xlsx"])
def test_the_line(model, ending):
    expected = json.loads((SAMPLES / f"{model}.json").read_text(encoding="utf-8"))
    assert quietly(SAMPLES / f"{model}.{ending}").to_dict() == expected


@models
def test_the_other_sheets(model):
    book, faults = open_book(SAMPLES / f"{model}.xlsx"), []
    assert book.settings.options == {"precision": 0.005, "seed": 7, "timeout": 120}
    assert [(asked.name, asked.options) for asked in read_questions(book.sheet("Questions"), faults, [])] == [
        ("evaluate", {"method": "simulation"}),
        ("buffers", {"total": 20}),
        ("what-if", {}),
        ("improve", {"budget": 5000}),
    ]
    assert faults == []
    repair, room = read_scenarios(book)["Both"]
    assert (repair.what, repair.to, room.what, room.plus) == ("mttr", "5 min", "capacity", 2)
    (action,) = read_actions(book)
    assert (action.name, action.changes, action.cost, action.group) == ("Spares", (repair,), 4000, "Repair")


def test_a_results_workbook_opens_and_is_no_input():
    book = open_book(SAMPLES / "results.xlsx")
    summary = [row[0] for _, row in book.source.sheets[0].rows()]
    assert summary[:3] == ["linewise results, format 1", "Throughput", "The line makes about 51.85 parts/h."]
    assert "It holds no input." in fault(book, lambda opened: opened.line)


def test_the_workbook_of_an_estimate_is_a_line_once_it_is_filled_in(tmp_path):
    book = openpyxl.load_workbook(SAMPLES / "estimates.xlsx")
    for address, value in {"B2": 50, "B3": 55, "B4": 45, "F2": 4, "F3": 2}.items():
        book["Line"][address] = value
    book.save(tmp_path / "line.xlsx")
    found = {
        row["name"]: (row.get("mtbf"), row.get("mttr"))
        for row in quietly(tmp_path / "line.xlsx").to_dict()["stations"]
    }
    assert found == {"Weld": (36_000, 1800), "Seal": (54_000, 360), "Pack": (None, None)}


def test_the_lines_in_a_results_file_load():
    stored = json.loads((SAMPLES / "results.json").read_text(encoding="utf-8"))
    lines = [answer["line"] for answer in stored["answers"] if "line" in answer]
    assert (stored["format"], len(lines)) == (1, 2)
    assert [quietly(line).to_dict() for line in lines] == lines


@pytest.mark.parametrize("ending", ["json", "toml", "csv", "xlsx"])
def test_a_network_of_format_2(ending):
    expected = json.loads((NETWORKS / "plant.json").read_text(encoding="utf-8"))
    assert expected["format"] == 2
    assert quietly(NETWORKS / f"plant.{ending}").to_dict() == expected


def test_changes_of_format_2():
    changes = read_scenarios(open_book(NETWORKS / "plant.xlsx"))["All"]
    assert [*map(str, changes)] == ["Fitters size + 1", "Pallets pallets = 14", "Old rig: Leak mttr = 30 s"]
