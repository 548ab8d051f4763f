"""Every button, through the real xlwings API on an imitation of Excel."""

import ast
import copy
import logging
import sys
import threading
import warnings
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pytest

from decision.core.registry import NAMES
from evaluators.core.results.report import Column, Report, Table
from evaluators.core.runtime.watch import announce, time_left
from evaluators.registry import MODELS
from tests import office
from tests.workbooks.addin import excel, macros
from tests.workbooks.addin.books import HEADER, LINE, QUICK, workbook
from tests.workbooks.reports import samples
from tests.workbooks.reports.samples import Given
from workbooks.addin import buttons
from workbooks.addin.buttons import press
from workbooks.addin.install.building import xlwings_file
from workbooks.addin.live import waiting
from workbooks.addin.live.reading import live_source
from workbooks.files.cells import MARK
from workbooks.reports.answers import Answers
from workbooks.reports.saving import save_answer
from workbooks.run.workbook import run
from workbooks.sheets.book import Book
from workbooks.sheets.changes import read_scenarios

systems = pytest.mark.parametrize("system", ["windows", "macos"])
CHANGE = ["Name", "Where", "What", "Product", "How", "Value"]
PLANT = {
    "Line": [
        ["Station", "Cycle time A (s)", "Cycle time B (s)", "MTBF (min)", "MTTR (min)", "Buffer after"],
        ["Weld", 50, 65, 90, 5, 2],
        ["Seal", 62, 48, 120, 6],
    ],
    "Products": [["Product", "Share"], ["A", 0.5], ["B", 0.5]],
    "Scenarios": [CHANGE, ["Quicker", "Weld", "MTTR", None, "set to", "2 min"]],
    "Actions": [[*CHANGE, "Cost"], ["Spares", "Weld", "MTTR", None, "multiply by", 0.5, 100]],
    "Choices": [["Where", "What", "From", "To"], ["Weld", "Buffer after", 1, 4]],
    "Stops": [["Station", "Start", "End"]]
    + [["Weld", f"2026-03-24 {hour}:00", f"2026-03-24 {hour}:05"] for hour in range(10, 20)],
    "Calendar": [["Period", "Hours"], ["W1", 80]],
    "Demand": [["Product", "Period", "Demand"], ["A", "W1", 1000], ["B", "W1", 1200]],
}
SLOTTED = {
    "Line": [
        ["Station", "Cycle time (s)", "MTBF (min)", "MTTR (min)", "Buffer after"],
        ["Weld", 60, 20, 3, 2],
        ["Seal", 60, 15, 2],
    ],
    "Products": PLANT["Products"],
    "Settings": [["Model", "flexible"], ["Precision", 0.02]],
}


@pytest.fixture
def opened(tmp_path):
    return lambda system="windows", **sheets: excel.opened(workbook(tmp_path / "a.xlsx", **sheets), system)


@pytest.fixture
def answering(monkeypatch):
    """Replace the computation, to test what is around it."""
    return lambda *reports: monkeypatch.setattr(
        buttons, "ask_all", lambda book, name: Answers([Given(report) for report in reports])
    )


def alerts(book):
    return book.app.impl.alerts


def shown(book, name):
    return list(book.sheets[name].impl.values().values())


def assert_same_cells(book, path):
    saved = openpyxl.load_workbook(path)
    assert [name for name in book.sheet_names if name.startswith("LW ")] == [
        f"LW {n}" for n in saved.sheetnames
    ]
    for sheet in saved:
        live = book.sheets[f"LW {sheet.title}"].impl
        cells = {(c.row, c.column): c for row in sheet.iter_rows() for c in row if c.value is not None}
        assert live.values().pop((1, 1)).startswith(cells[1, 1].value + ", checksum ")
        assert live.values() | {(1, 1): MARK} == {
            at: office.to_the_digit(cell.value) for at, cell in cells.items()
        }
        assert {at: live.grid[at].number_format for at in cells} == {
            at: c.number_format for at, c in cells.items()
        }
        merged = [((area.min_row, area.min_col), (area.max_row, area.max_col)) for area in sheet.merged_cells]
        assert sorted(live.merged) == sorted(merged)
        assert (len(live.charts), len(live.scales)) == (len(sheet._charts), len(sheet.conditional_formatting))


@pytest.mark.parametrize("name", NAMES)
def test_each_question_is_answered_without_a_questions_sheet_and_nothing_else_changes(opened, name, tmp_path):
    book = opened(**(SLOTTED if name in ("policy", "transient") else PLANT))
    before, file = (
        {sheet.name: copy.deepcopy(sheet.impl.grid) for sheet in book.sheets},
        book.impl.path.read_bytes(),
    )
    press(name)
    app = book.app.impl
    assert (app.alerts, app.selected) == ([], "LW Summary!A1")
    assert {name: book.sheets[name].impl.grid for name in before} == before
    assert book.sheet_names[: len(before)] == list(before)
    marks = [book.sheets[name].range("A1").value for name in book.sheet_names[len(before) :]]
    assert {mark.partition(", checksum ")[0] for mark in marks} == {MARK}
    assert (book.impl.path.read_bytes(), list(tmp_path.rglob("*.xlsx"))) == (file, [book.impl.path])
    assert (app.status_bar, app.screen_updating, app.enable_events, app.display_alerts) == (
        False,
        True,
        True,
        True,
    )
    assert any(name in str(status) for status in app.statuses) or name == "sweep"


@systems
def test_run_all_gives_the_cells_of_the_results_file(opened, system):
    book = opened(system, Questions=[["Question", "Total"], ["evaluate"], ["bottlenecks"], ["buffers", 12]])
    press("run")
    assert alerts(book) == []
    assert_same_cells(book, run(book.impl.path).path)
    assert ("LinewiseFitToPage", "a.xlsx", "LW Summary", True) in book.app.impl.macros
    assert {"007", "1-2", "=A1", "<b>"} <= set(shown(book, "LW Throughput"))


def test_every_kind_of_report_gives_the_cells_of_the_file(opened, answering, tmp_path):
    book, reports = opened(), [samples.gallery(), samples.awkward(), samples.recommendation()]
    answering(*reports)
    press("run")
    assert alerts(book) == []
    assert_same_cells(book, save_answer(Answers([Given(report) for report in reports]), tmp_path / "b.xlsx"))
    charts = {chart.title: chart for chart in book.sheets["LW Gallery"].impl.charts}
    assert (charts["tornado"].chart_type, charts["tornado"].category_axis.reverse_order) == (
        "bar_clustered",
        True,
    )
    assert (charts["scatter"].x.raw_value, len(charts["scatter"].series)) == (((10,), (20,), (35,), (60,)), 2)
    assert charts["bar"].source.raw_value == (("Gain",), (3.1,), (1.2,), (0.4,), (-0.3,))
    bars, (curve, target) = charts["tornado"].series[0], charts["line"].series
    assert (bars.error_bars.raw_value, target.dashed) == (((0.2,),) * 4, True)
    assert curve.error_bars.raw_value == ((0.5,),) * 41
    assert (charts["waterfall"].series[2].labels, charts["stacked"].value_axis.number_format) == (
        '"−"#,##0.00',
        "0%",
    )


def test_unsaved_edits_count_and_a_second_press_replaces_the_first(opened):
    book = opened(Line=[HEADER, ["Weld", 60, None, None, 1], ["Seal", 30]])
    press("evaluate")
    sheet, cells = book.sheets["LW Summary"].impl, len(shown(book, "LW Summary"))
    assert "60" in book.sheets["LW Summary"].range("A3").value
    book.sheets["Line"].range("B2").value = 90
    press("evaluate")
    assert "40" in book.sheets["LW Summary"].range("A3").value
    assert book.sheet_names == ["Line", "Settings", "LW Summary", "LW Throughput"]
    assert book.sheets["LW Summary"].impl is sheet, "A user's formulas may refer to it."
    assert len(sheet.values()) == cells
    assert [shape.text for shape in sheet.shapes if shape.text in ("Weld", "Seal")] == ["Weld", "Seal"]
    assert len(book.sheets["LW Throughput"].charts) == 1


def test_on_macos_a_deleted_sheet_shifts_nothing(opened, answering):
    book = opened("macos")
    press("check")
    answering(Report("Sweep", "Done.", "fast", tables=[Table("Points", [Column("Rate")], [(1.5,)] * 601)]))
    press("run")
    book.sheets.add("Mine", after=book.sheets[-1]).range("A1").value = "Mine"
    answering(samples.evaluation())
    press("run")
    book.sheets.add("More", after=book.sheets[-1])
    answering(Report("Sweep", "Done again.", "fast"), samples.evaluation())
    press("run")
    assert alerts(book)[1:] == []
    assert (shown(book, "Mine"), shown(book, "More")) == (["Mine"], [])
    assert ("Weld" in shown(book, "LW Throughput"), "LW Sweep - Points" in book.sheet_names) == (True, False)


def test_on_macos_closing_another_workbook_meanwhile_moves_no_result(opened, monkeypatch, tmp_path):
    books = opened("macos").app.books
    ours, theirs = (books.open(workbook(tmp_path / name)) for name in ("b.xlsx", "c.xlsx"))
    books[1].set_mock_caller()

    def work(book, name):
        del books.impl[0]
        return Answers([Given(samples.evaluation())])

    monkeypatch.setattr(buttons, "ask_all", work)
    press("evaluate")
    assert ("LW Summary" in ours.sheet_names, theirs.sheet_names) == (True, ["Line", "Settings"])


def test_a_button_ends_no_other_excel(opened, monkeypatch):
    killed = []
    engine = SimpleNamespace(Apps=type("Apps", (), {"cleanup": staticmethod(lambda: killed.append(1))}))
    monkeypatch.setitem(sys.modules, "xlwings._xlwindows", engine)
    opened()
    press("help")
    engine.Apps.cleanup()  # As the exit handler does.
    assert killed == []
    source = xlwings_file("_xlwindows.py").read_text("utf-8")
    assert source.count("taskkill") == source.partition("class Apps(")[2].partition("def __iter__")[0].count(
        "taskkill"
    )
    assert source.count("atexit.register") == 1
    assert "Apps.cleanup()" in source.partition("atexit.register")[2][:120]


def test_a_refused_shape_is_told_and_costs_no_other(opened, monkeypatch):
    def add_box(sheet, name, *rest):
        if name.endswith(" 2"):
            raise excel.Refused("no such font")
        macros.add_box(sheet, name, *rest)

    book = opened()
    monkeypatch.setitem(macros.ON_SHEETS, "LinewiseAddBox", add_box)
    press("check")
    assert all(text in alerts(book)[0] for text in ("1 of the", "no such font"))
    assert {row[0] for row in LINE[1:]} <= {shape.text for shape in book.sheets["LW Check"].impl.shapes}


def test_an_add_in_from_before_an_upgrade_names_its_repair(opened, monkeypatch):
    book = opened()
    monkeypatch.setattr(macros, "DECLARED", {})
    press("evaluate")
    assert "linewise addin install" in alerts(book)[0]


def test_a_users_sheet_with_our_name_is_left_alone(opened):
    book = opened(**{"lw summary": [["Mine"]]})
    press("evaluate")
    press("evaluate")
    assert (shown(book, "lw summary"), book.sheet_names[3:]) == (["Mine"], ["LW Summary 2", "LW Throughput"])


@systems
@pytest.mark.parametrize("action", ["check", "evaluate", "run"])
def test_bad_input_selects_the_first_cell_and_lists_all(opened, system, action):
    book = opened(system, Line=[HEADER, ["Weld", 58, 90, 10, 2.6], ["Seal", "#DIV/0!", 120, -6]])
    book.sheets["Settings"].activate()
    press(action)
    assert book.app.impl.selected == "Line!E2"
    assert all(text in alerts(book)[0] for text in ("Line!E2", "2.6", "Line!B3", "#DIV/0!", "Line!D3"))
    assert book.sheet_names == ["Line", "Settings"]


def test_more_faults_than_a_dialog_holds_get_a_sheet_until_they_are_fixed(opened):
    book = opened(Line=[HEADER, *([f"S{n}", -1, None, None, 1 if n < 29 else None] for n in range(30))])
    press("check")
    assert {f"Line!B{row}" for row in range(2, 32)} <= set(shown(book, "LW Faults"))
    assert (book.app.impl.selected, "LW Faults" in alerts(book)[0]) == ("Line!B2", True)
    book.sheets["Line"].range((2, 2), (31, 2)).value = 60
    press("check")
    assert book.sheet_names == ["Line", "Settings", "LW Check"]
    assert alerts(book)[1].startswith("No faults were found.")


def test_check_reports_an_unused_column_and_manual_calculation(opened):
    book = opened(Line=[[*HEADER, "Colour"], [*LINE[1], "red"], LINE[-1]])
    book.app.calculation = "manual"
    press("check")
    assert all(text in alerts(book)[0] for text in ("No faults", "Colour", "F9"))
    assert {"Cycle time", "min", "Colour", "not used"} <= set(shown(book, "LW Check"))
    assert LINE[1][0] in [shape.text for shape in book.sheets["LW Check"].impl.shapes]


def test_a_target_out_of_reach_is_a_message(opened):
    book = opened(Questions=[["Question", "Target"], ["buffers", 500]])
    press("buffers")
    assert "Questions!A2" in alerts(book)[0]


@pytest.mark.parametrize("on_sharepoint", [False, True])
def test_a_refused_write_is_saved_to_a_file(opened, answering, tmp_path, on_sharepoint):
    book = opened()
    book.impl.protected, book.impl.on_sharepoint = True, on_sharepoint
    answering(samples.evaluation())
    press("evaluate")
    path = tmp_path / ("Documents" if on_sharepoint else "") / "a.results.xlsx"
    assert str(path) in alerts(book)[0]
    assert openpyxl.load_workbook(path)["Summary"]["A3"].value == samples.evaluation().headline
    assert book.app.screen_updating


def test_a_refused_chart_costs_no_value(opened, answering, monkeypatch):
    def refuse(*arguments, **options):
        raise excel.Refused("no charts here")

    book = opened()
    answering(samples.evaluation())
    monkeypatch.setattr(excel.Charts, "add", refuse)
    press("evaluate")
    assert "LW Summary: no charts here" in alerts(book)[0]
    assert {"Weld", 61.125} <= set(shown(book, "LW Throughput"))


def test_results_too_large_for_live_excel_go_to_a_file(opened, answering, monkeypatch, tmp_path):
    book = opened()
    answering(samples.evaluation())
    monkeypatch.setattr(buttons, "_MOST_LIVE_CELLS", 10)
    press("evaluate")
    assert (book.sheet_names, (tmp_path / "a.results.xlsx").exists()) == (["Line", "Settings"], True)


@pytest.mark.parametrize(("settings", "seconds"), [([], 60), ([["Time limit", "5 min"]], 300)])
def test_work_runs_under_the_time_limit_with_progress_and_a_silent_stderr(
    opened, monkeypatch, capfd, settings, seconds
):
    left = []

    def work(book, name):
        left.append(time_left())
        announce("Searching", 0.25)
        warnings.warn("a library speaks", stacklevel=1)
        logging.getLogger("unhandled").warning("so does its log")
        return Answers([Given(samples.evaluation())])

    book = opened(Settings=QUICK + settings)
    monkeypatch.setattr(buttons, "ask_all", work)
    press("evaluate")
    assert seconds / 2 < left[0] <= seconds
    assert "linewise: Searching (25%)" in book.app.impl.statuses
    assert capfd.readouterr().err == ""


def test_a_search_that_runs_out_of_time_writes_its_best_and_says_so(opened):
    book = opened(Settings=[*QUICK, ["Time limit", "0.001 s"]])
    press("buffers")
    assert alerts(book) == []
    assert any("time limit of 0.001 s was reached" in str(text) for text in shown(book, "LW Summary"))
    assert "B1" in shown(book, "LW Buffers")


@pytest.mark.parametrize("system", ["Windows", "Darwin"])
def test_an_excel_that_never_answers_ends_the_process_with_the_answer_saved(
    opened, answering, monkeypatch, capfd, system
):
    monkeypatch.setattr(waiting.platform, "system", lambda: system)
    book, ended = opened(), threading.Event()

    def stuck(book, pages, keeper):
        assert ended.wait(60)

    def impatient(seconds, last_words):
        return waiting.ended_after(
            0.01 if book.app.status_bar == "linewise: Writing the results" else 600, last_words
        )

    answering(samples.evaluation())
    monkeypatch.setattr(waiting, "_exit", lambda code: ended.set())
    monkeypatch.setattr(buttons, "write_pages", stuck)
    monkeypatch.setattr(buttons, "ended_after", impatient)
    press("evaluate")
    assert "Excel did not respond. The answer is saved as" in capfd.readouterr().err
    assert book.impl.path.with_name("a.results.xlsx").exists()
    assert (("LinewiseCleanUp",) in book.app.impl.macros) == (system == "Darwin")


@pytest.mark.parametrize(
    "existing",
    [
        {},
        {"Scenarios": []},
        {
            "What if": [
                ["Ideas"],
                [],
                ["Value", "How", "What", "Where", "Scenario"],
                [3, "add", "capacity", "B1", "Buffers"],
            ]
        },
    ],
)
def test_a_copied_recommendation_makes_the_recommended_line(opened, existing):
    book = opened(Questions=[["Question"], ["buffers"]], **existing)
    press("buffers")
    press("copy")
    read = Book(live_source(book))
    scenarios, name = read_scenarios(read), "Buffers 2" if "What if" in existing else "Buffers"
    assert list(scenarios) == ["Buffers", "Buffers 2"][: 1 + ("What if" in existing)]
    assert f'"{name}"' in alerts(book)[0]
    assert read.line.changed(*scenarios[name]) == run(book.impl.path)[0].line != read.line


def test_from_the_summary_the_latest_recommendation_is_copied(opened, monkeypatch):
    book = opened()
    for title in ("Older", "Latest"):
        advice = Given(replace(samples.recommendation(), title=title), Book(live_source(book)).line)
        monkeypatch.setattr(buttons, "ask_all", lambda *_, advice=advice: Answers([advice]))
        press("run")
    press("copy")
    assert alerts(book)[0].startswith('Added "Latest" to')


def test_copying_needs_a_recommendation(opened):
    book = opened()
    press("evaluate")
    press("copy")
    assert "no recommendation" in alerts(book)[0]
    assert "Scenarios" not in book.sheet_names


def test_new_line_opens_a_new_file_for_each_model(opened):
    book = opened()
    for action in ("new", *(f"new-{model}" for model in MODELS)):
        press(action)
    made = list(book.app.books)[1:]
    assert [Book(live_source(each)).line.model for each in made] == ["plant", *MODELS]
    assert [each.name for each in made[:2]] == ["New line.xlsx", "New line 2.xlsx"]
    assert (book.sheet_names, alerts(book)) == (["Line", "Settings"], [])


def test_help_lists_buttons_functions_and_options(opened):
    book = opened()
    press("help")
    assert {"Run all", "LW_THROUGHPUT", *NAMES} <= set(shown(book, "LW Help"))


@pytest.mark.parametrize("engine", ["_xlwindows.py", "_xlmac.py"])
def test_the_imitation_offers_only_what_the_real_engines_have(engine):
    classes = [
        node
        for node in ast.parse(xlwings_file(engine).read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    ]
    for kind in (excel.App, excel.Book, excel.Sheet, excel.Range):
        real = next(node for node in classes if node.name == kind.__name__)
        working = {
            f.name
            for f in real.body
            if isinstance(f, ast.FunctionDef) and not isinstance(f.body[0], ast.Raise)
        }
        imitated = {name for name in vars(kind) if name in vars(kind.__base__) and not name.startswith("_")}
        assert imitated - working <= {"app", "book", "sheet", "engine"}


def test_further_sheets_of_an_earlier_answer_go_and_those_of_other_questions_stay(opened, answering):
    def report(title, rows):
        return Report(title, "Done.", "fast", tables=[Table("Points", [Column("Rate")], [(1.5,)] * rows)])

    book = opened(**{"LW Sweep - Mine": [["Mine"]]})
    answering(report("Sweep", 601), report("Sweep", 2), report("Portrait", 601))
    press("run")
    assert {"LW Sweep - Points", "LW Sweep 2"} < set(book.sheet_names)
    answering(report("Sweep", 2))
    press("run")
    assert book.sheet_names[2:] == [
        "LW Sweep - Mine",
        "LW Summary",
        "LW Sweep",
        "LW Portrait",
        "LW Portrait - Points",
    ]
