"""Each model's template is a guided, working example."""

from datetime import datetime, timedelta

import openpyxl
import pytest

from decision.core.action import Action
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import example_of
from evaluators.registry import MODELS, line_type
from tests.workbooks.inputs import HEADER, LINE, fault, quietly
from workbooks.run.checking import check
from workbooks.run.loading import load
from workbooks.run.workbook import run
from workbooks.sheets.book import open_book
from workbooks.sheets.changes import read_actions, read_scenarios
from workbooks.sheets.questions import read_questions
from workbooks.templates.layout import InputColumn, InputSheet
from workbooks.templates.workbook import workbook_sheets, write_sheets, write_template


@pytest.mark.parametrize("model", MODELS)
def test_it_holds_the_example_and_nothing_unused(templates, model):
    assert quietly(templates[model]) == load(example_of(line_type(model)))
    found = check(open_book(templates[model]))
    assert (found.faults, found.warnings) == ([], [])


@pytest.mark.parametrize("model", MODELS)
def test_every_example_question_is_answered(results, model):
    answers = results[model]
    assert answers.failures == ()
    asked = [answer.to_dict()["question"] for answer in answers]
    assert asked == ["evaluate", "bottlenecks", "buffers", "what-if", "improve"]
    assert len(openpyxl.load_workbook(answers.path, read_only=True).sheetnames) > 3


@pytest.mark.parametrize("model", MODELS)
def test_it_guides_the_user(templates, model):
    book = openpyxl.load_workbook(templates[model])
    for sheet in book:
        assert sheet.freeze_panes == "B2"
        assert all(cell.comment.text for cell in sheet[1])
        assert sheet["B2"].fill.fgColor.rgb not in ("00000000", sheet["B1"].fill.fgColor.rgb)
    lists = [
        rule.formula1
        for sheet in book
        for rule in sheet.data_validations.dataValidation
        if rule.type == "list"
    ]
    assert f'"{",".join(MODELS)}"' in lists
    assert '"set to,add,multiply by"' in lists
    line = book["Line"]
    for cell in line[1]:
        checked = any(f"{cell.column_letter}400" in rule for rule in line.data_validations.dataValidation)
        names = cell.value in ("Station", "Machine", "Buffer name", "Goes to", "For products")
        assert checked == (not names and not cell.value.endswith(" crew")), cell.value


def test_the_default_starts_with_the_five_columns_and_checks_them_in_their_unit(tmp_path):
    sheet = openpyxl.load_workbook(write_template(tmp_path / "line.xlsx"))["Line"]
    assert [cell.value for cell in sheet[1][:5]] == HEADER
    rules = {
        str(rule.sqref).partition(":")[0]: rule.formula1 for rule in sheet.data_validations.dataValidation
    }
    assert rules["D2"] == "IF(ISNUMBER(D2),AND(D2>=0,D2<=1.666667E+07),TRUE)"
    assert rules["E2"] == "IF(ISNUMBER(E2),AND(E2>=0,E2<=1000000,E2=INT(E2)),TRUE)"


def test_an_unknown_model_or_ending_is_refused(tmp_path):
    assert 'Did you mean "flexible"?' in fault(
        "flexibel", lambda model: write_template(tmp_path / "a.xlsx", model)
    )
    assert "End it in .xlsx or .csv." in fault(tmp_path / "a.xls", write_template)


@pytest.mark.parametrize("ending", ["xlsx", "csv"])
def test_any_line_with_its_questions_and_further_sheets(tmp_path, ending):
    line = load({**LINE, "products": [{"name": "A", "share": 0.5}, {"name": "007", "share": 0.5}]})
    changes = [
        Change("Weld", "cycle_time", product="007", plus=-2.5),
        Change("Seal", "cycle_time", to=[40, "1 min"]),
        Change("Pack", "mttr", to=timedelta(minutes=2)),
        Change("Pack", "changeover", to=[[0, 60], [90, 0]]),
        Change("B2", "capacity", to="unlimited"),
        Change("A", "share", to=0.25),
        Change(None, "failures", to="clock"),
    ]
    options = {"target": 30.5, "max_capacity": {"B1": 9, "B2": 7}, "locked": ["B1"], "timeout": 90}
    stops = InputSheet(
        "Stops", [InputColumn("Station"), InputColumn("Start")], [["Weld", datetime(2026, 3, 4, 5, 6)]]
    )
    sheets = workbook_sheets(
        line,
        questions=[("buffers", options)],
        scenarios={"=All": changes},
        actions=[Action("Both", changes[:2], cost=1234.5, group="1-2")],
        settings={"seed": 7},
        extra=[stops],
    )
    book = open_book(write_sheets(tmp_path / f"line.{ending}", sheets))
    assert (book.line, book.settings.options) == (line, {"seed": 7})
    assert line.changed(*read_scenarios(book)["=All"]) == line.changed(*changes)
    (action,) = read_actions(book)
    assert (action.cost, action.group, line.changed(*action.changes)) == (
        1234.5,
        "1-2",
        line.changed(*changes[:2]),
    )
    (asked,) = read_questions(book.sheet("Questions"), [], [])
    assert {**asked.options, "locked": list(asked.options["locked"])} == options
    assert str(list(book.sheet("Stops").rows())[1][1][1]) == "2026-03-04 05:06:00"


def test_the_same_line_gives_the_same_bytes(tmp_path, templates):
    assert write_template(tmp_path / "again.xlsx", "plant").read_bytes() == templates["plant"].read_bytes()


def typed_over(template, folder, edit=lambda book: None):
    """The template with two stations of the user's own in place of the example's."""
    book = openpyxl.load_workbook(template)
    sheet = book["Line"]
    sheet.delete_rows(3, sheet.max_row - 2 - sum(row[0].value is None for row in sheet.rows) - 1)
    sheet["A2"], sheet["A3"] = "Mine", "Yours"
    next(row for row in book["Settings"].rows if row[0].value == "Precision")[1].value = 0.02
    edit(book)
    book.save(folder / "line.xlsx")
    return folder / "line.xlsx"


@pytest.mark.parametrize("model", MODELS)
def test_a_line_typed_over_the_example_runs_without_the_example_changes(templates, model, tmp_path):
    answers = run(typed_over(templates[model], tmp_path))
    assert answers.failures == ()
    assert [answer.to_dict()["question"] for answer in answers] == ["evaluate", "bottlenecks", "buffers"]
    first = load(tmp_path / "line.xlsx").to_dict()["buffers"][0]["capacity"]
    assert answers[2].to_dict()["total"] <= (sum(first) if isinstance(first, list) else first)
    assert answers.warnings == (
        "Scenarios: The example rows do not fit this line, and are not used. Replace them.",
        "Questions!A5: what-if is skipped until Scenarios lists a change.",
        "Actions: The example rows do not fit this line, and are not used. Replace them.",
        "Questions!A6: improve is skipped until Actions lists a change.",
    )


@pytest.mark.parametrize(("cell", "value"), [("A2", "Quicker"), ("B2", "Mien"), ("F2", 0.9)])
def test_an_example_that_was_edited_is_checked(templates, tmp_path, cell, value):
    path = typed_over(templates["plant"], tmp_path, lambda book: book["Scenarios"].__setitem__(cell, value))
    assert fault(path, run).startswith("Scenarios!B2")


def test_own_changes_count_beside_the_examples_and_an_emptied_sheet_skips_its_question(templates, tmp_path):
    def edit(book):
        book["Scenarios"].append(["Spares", "Mine", "MTTR", None, "set to", "1 min"])
        book["Actions"].delete_rows(2, 3)

    path = typed_over(templates["plant"], tmp_path, edit)
    assert list(read_scenarios(open_book(path))) == ["Spares"]
    assert check(open_book(path)).warnings[1:] == [
        "Questions!A6: improve is skipped until Actions lists a change."
    ]
