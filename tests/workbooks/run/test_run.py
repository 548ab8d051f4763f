"""A workbook's questions, from the sheet to the results file."""

import os
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pytest

from decision.core.registry import question
from evaluators.core.errors import Infeasible, InputError
from evaluators.core.runtime import watch
from evaluators.core.runtime.watch import time_left, watching
from evaluators.evaluation import evaluate
from tests.workbooks.inputs import LINE, csv_text, fault, faults, table, text_file, workbook
from workbooks.run import asking
from workbooks.run.asking import ask, ask_all
from workbooks.run.checking import check
from workbooks.run.loading import load
from workbooks.run.workbook import run
from workbooks.sheets.book import open_book

FAST = [["Method", "fast"]]
CHANGES = ["Name", "Where", "What", "How", "Value"]


def asked(answers):
    return [answer.to_dict()["question"] for answer in answers]


def texts(path):
    return " ".join(
        str(value) for sheet in openpyxl.load_workbook(path) for row in sheet.values for value in row
    )


@pytest.fixture
def instead(monkeypatch):
    """Put another function in the place of a question's."""
    swapped = {}
    monkeypatch.setattr(asking, "question", lambda name: swapped.get(name) or question(name))
    return lambda name, function: swapped.update({name: replace(question(name), function=function)})


def test_without_questions_it_evaluates_and_finds_the_bottleneck(tmp_path):
    path = workbook(tmp_path, Line=table(F1="Owner", F2="Days"), Settings=FAST)
    before = path.read_bytes()
    answers = run(path)
    assert asked(answers) == ["evaluate", "bottlenecks"]
    assert answers[0].throughput == evaluate(load(LINE), method="fast").throughput
    assert answers[1].primary == "Seal"
    assert answers.path == tmp_path / "line.results.xlsx"
    assert (path.read_bytes(), len(list(tmp_path.iterdir()))) == (before, 2)
    assert 'Line!F1: The column "Owner" is not used.' in texts(answers.path)


def test_a_csv_runs_too_and_reports_progress(tmp_path):
    said = []
    path = text_file(
        tmp_path, csv_text([*table(), ["[Settings]"], *FAST, ["[Questions]"], ["Question"], ["Evaluate"]])
    )
    answers = run(path, out=tmp_path / "out.json", progress=lambda text, done: said.append(text))
    assert (asked(answers), answers.path.name, said[0]) == (
        ["evaluate"],
        "out.json",
        "Question 1 of 1: evaluate",
    )


def test_an_option_goes_before_a_setting(tmp_path, instead):
    seen = []
    instead("evaluate", lambda line, **options: seen.append((options, time_left() <= 120)))
    instead("buffers", lambda line, **options: seen.append((options, time_left() <= 120)))
    settings = [["Method", "fast"], ["Seed", 3], ["Precision", "1%"], ["Time limit (min)", 2]]
    questions = [
        ["Questions"],
        ["Question", "Seed", "Target (parts/h)"],
        ["evaluate", 4],
        ["allocate_buffers", None, 30],
    ]
    book = open_book(workbook(tmp_path, Line=table(), Settings=settings, Questions=questions))
    ask_all(book)
    ask(book, "evaluate", {"method": "exact"})
    usual = {"method": "fast", "seed": 3, "precision": 0.01}
    assert seen == [
        ({**usual, "seed": 4}, True),
        ({**usual, "target": 30, "timeout": 120}, False),
        ({**usual, "method": "exact"}, True),
    ]
    assert book.warnings == []


def test_one_question_takes_its_own_rows_or_else_its_defaults(tmp_path):
    questions = [["Question", "Method"], ["evaluate", "fast"], ["buffers"], ["evaluate", "fast"]]
    book = open_book(workbook(tmp_path, Line=table(), Settings=FAST, Questions=questions))
    assert asked(ask_all(book, "evaluate")) == ["evaluate", "evaluate"]
    assert asked(ask_all(book, "bottlenecks")) == ["bottlenecks"]


def test_with_actuals_the_forecast_comes_first(tmp_path):
    actuals = [["Date", "Hours", "Good parts"], *([f"2026-03-0{day}", 8, 280 + day] for day in range(2, 7))]
    path = workbook(tmp_path, Line=table(), Settings=FAST, Actuals=actuals)
    assert asked(run(path)) == ["forecast", "evaluate", "bottlenecks"]


def test_every_sheet_is_checked_before_any_work(tmp_path, instead):
    instead("evaluate", lambda line, **options: pytest.fail("It started to compute."))
    questions = [
        ["Question", "Total", "Targte", "Storage", "Remark"],
        ["evaluate"],
        ["bufers"],
        ["buffers", -3, 40],
        ["evaluate", 5, None, None, "fine"],
        ["buffers", None, None, "../../study.journal"],
    ]
    scenarios = [CHANGES, ["X", "B9", "capacity", "add", 1]]
    actions = [[*CHANGES, "Cost"], ["Y", "B1", "capacity", "add", 1, "dear"]]
    path = workbook(tmp_path, Line=table(), Questions=questions, Scenarios=scenarios, Actions=actions)
    assert [text.partition(". ")[0] for text in faults(path, run)] == [
        'Questions!A3: "bufers" is not a question',
        "Questions!B4 (buffers, total): -3 is negative",
        'Questions!C4 (buffers): 40 cannot be used, as buffers has no option "Targte"',
        'Questions!B5 (evaluate): 5 cannot be used, as evaluate has no option "Total"',
        "Questions!D6 (buffers, storage): A workbook can keep a study only in a journal file in its own folder",
        'Scenarios!B2 (X): "B9" is not a station, machine, buffer or product of this line',
        'Actions!F2 (Y): "dear" is not a number',
    ]
    assert list(tmp_path.iterdir()) == [path]


def test_a_faulty_line_does_not_hide_the_faults_of_other_sheets(tmp_path):
    scenarios = [CHANGES, ["X", "B1", "capacity", "grow", 1]]
    path = workbook(
        tmp_path, Line=table(D2=-1), Questions=[["Question", "Seed"], ["what if", "x"]], Scenarios=scenarios
    )
    assert [text.split()[0] for text in faults(path, run)] == ["Line!D2", "Questions!B2", "Scenarios!D2"]


def test_sheets_and_columns_that_no_question_uses_are_reported(tmp_path):
    scenarios = [CHANGES, ["X", "B1", "capacity", "add", 1]]
    questions = [["Question", "Remark"], ["evaluate", "for Monday"]]
    assert check(
        open_book(workbook(tmp_path, Line=table(), Questions=questions, Scenarios=scenarios))
    ).warnings == [
        'Questions!B1: The column "Remark" is not used.',
        "Scenarios: No question uses this sheet. Ask one on the Questions sheet.",
    ]


def test_a_question_without_an_answer_costs_no_other(tmp_path, instead):
    instead("frontier", lambda line, **options: 1 / 0)
    questions = [
        ["Question", "Target"],
        ["buffers", 1000],
        ["evaluate"],
        ["policy"],
        ["frontier"],
        ["bottlenecks"],
    ]
    answers = run(workbook(tmp_path, Line=table(), Settings=FAST, Questions=questions))
    assert asked(answers) == ["evaluate", "bottlenecks"]
    infeasible, refused, defect = (failure.error for failure in answers.failures)
    assert isinstance(infeasible, Infeasible)
    assert infeasible.best == pytest.approx(3600 / 90 * 0.95, rel=0.01)
    assert isinstance(refused, InputError)
    assert str(refused).startswith("Questions!A4 (policy")
    assert isinstance(defect.__cause__, ZeroDivisionError)
    assert "Questions!A2 (buffers)" in texts(answers.path)


def test_with_no_answer_at_all_the_error_is_raised_and_old_results_stay(tmp_path):
    path = workbook(tmp_path, Line=table(), Questions=[["Question", "Target"], ["buffers", 1000]])
    (tmp_path / "line.results.xlsx").write_text("old")
    with pytest.raises(Infeasible):
        run(path)
    assert (tmp_path / "line.results.xlsx").read_text() == "old"


def test_ctrl_c_keeps_the_answers_that_are_ready(tmp_path, instead):
    def interrupted(line, **options):
        raise KeyboardInterrupt

    instead("buffers", interrupted)
    questions = [["Question"], ["evaluate"], ["buffers"], ["bottlenecks"]]
    answers = run(workbook(tmp_path, Line=table(), Settings=FAST, Questions=questions))
    assert (asked(answers), answers.stopped) == (["evaluate"], "interrupted")
    assert "these questions have no answer: buffers, bottlenecks" in texts(answers.path)


def test_the_input_is_never_the_output(tmp_path):
    path = workbook(tmp_path, Line=table(), Settings=FAST)
    before = path.read_bytes()
    (tmp_path / "sub").mkdir()
    (tmp_path / "line.results.xlsx").hardlink_to(path)
    for out in (path, tmp_path / "sub" / ".." / "line.xlsx", None):
        assert "This is the input file" in fault(out, lambda out: run(path, out=out))
    assert path.read_bytes() == before


def test_a_limit_on_the_whole_run_leaves_time_for_every_question(tmp_path, instead, monkeypatch):
    taken = []

    def greedy(line, **options):
        taken.append(time_left())
        return evaluate(line, method="fast")

    monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=lambda: sum(taken)))
    instead("buffers", greedy)
    book = open_book(workbook(tmp_path, Line=table(), Questions=[["Question"], *[["buffers"]] * 3]))
    with watching(timeout=60):
        answers = ask_all(book)
    assert taken == [30, 20, 10]
    assert [warning.partition(" used up its share")[0] for warning in answers.warnings] == [
        "Questions!A2: buffers",
        "Questions!A3: buffers",
    ]


def test_a_read_only_folder_is_refused_before_any_work(tmp_path, instead, monkeypatch):
    path = workbook(tmp_path, Line=table())
    instead("evaluate", lambda line, **options: pytest.fail("The work began."))
    # Permissions do not bind an administrator, who may be running the tests.
    monkeypatch.setattr(os, "access", lambda folder, mode: folder != tmp_path)
    assert "its folder is read-only" in fault(path, run)
