"""The self-test, on the imitation of Excel."""

import copy
from pathlib import Path

import pytest

from evaluators.core.errors import InputError
from tests.workbooks.addin import excel, macros
from tests.workbooks.addin.books import workbook
from workbooks.addin import buttons
from workbooks.addin.install import commands
from workbooks.addin.live import ribbon
from workbooks.addin.selftest.running import selftest


@pytest.fixture
def run(computer, tmp_path, monkeypatch):
    """Run it beside an Excel in which the user is at work, and see that nothing of theirs changes."""

    def running(system="Windows", only=(), before=lambda apps: None):
        home, _ = computer(system)
        commands.install()
        theirs = excel.opened(workbook(tmp_path / "a.xlsx"), {"Darwin": "macos"}.get(system, "windows")).impl
        apps, files = theirs.app.engine.apps, set(home.rglob("*.xlsx"))
        cells = {sheet.name: copy.deepcopy(sheet.grid) for sheet in theirs.sheets}
        if only:
            monkeypatch.setattr(ribbon, "all_buttons", lambda: list(only))
        before(apps)
        text, passed = selftest(tmp_path / "report.txt")
        assert {sheet.name: sheet.grid for sheet in theirs.sheets} == cells
        assert (apps[0], theirs.app.books[:], theirs.app.alerts) == (theirs.app, [theirs], [])
        assert (set(home.rglob("*.xlsx")), list((tmp_path / "Documents").iterdir())) == (files, [])
        report = (tmp_path / "report.txt").read_text("utf-8")
        assert (text.startswith(report), str(home) in report, "FAILED" in report) == (True, False, not passed)
        return report, apps

    return running


def test_every_button_of_the_ribbon_passes(run):
    report, apps = run()
    assert report.endswith("Every step passed.\n"), report
    assert all(f"{button.label} (" in report for button in ribbon.all_buttons())
    assert ("ok     Cell functions" in report, "An imitation of Excel" in report, len(apps)) == (
        True,
        True,
        1,
    )


def test_on_macos_there_are_no_cell_functions(run):
    report, apps = run("Darwin", [ribbon.NEW, ribbon.CHECK])
    assert ("Every step passed." in report, "Cell functions" in report, len(apps)) == (True, False, 1)


def test_what_excel_gets_wrong_is_reported_and_the_rest_goes_on(run, monkeypatch):
    def refuse(*arguments):
        raise excel.Refused("no shapes here")

    def format_of(sheet, address):
        return "General" if sheet.name == "Cells" else macros.format_of(sheet, address)

    monkeypatch.setitem(macros.ON_SHEETS, "LinewiseAddBox", refuse)
    monkeypatch.setitem(macros.ON_SHEETS, "LinewiseFormatOf", format_of)
    monkeypatch.setattr(buttons, "ask_all", lambda *_: 1 / 0)
    report, _ = run("Darwin", [ribbon.CHECK, ribbon.RUN_ALL, ribbon.HELP])
    expected = (
        "FAILED Reading",
        "Cells!C2",
        "FAILED Check",
        "no shapes here",
        "ZeroDivisionError",
        "ok     Help",
    )
    assert [text for text in expected if text not in report] == []


def test_a_python_that_does_not_start_ends_the_test(run, monkeypatch):
    monkeypatch.setattr(buttons, "rehearse", lambda action: None)
    report, apps = run()
    assert (report.count("FAILED"), "did not report" in report, len(apps)) == (1, True, 1)


def test_an_excel_that_we_did_not_start_is_not_ended(run, monkeypatch):
    def reusing(apps):
        monkeypatch.setattr(apps, "add", lambda **_: apps[0])

    report, _ = run("Darwin", [ribbon.HELP], reusing)
    assert "Excel stays open" in report


def test_a_workbook_that_the_user_opens_meanwhile_stays_open(run, monkeypatch, tmp_path):
    workbook(tmp_path / "b.xlsx")

    def rehearse(action, real=buttons.rehearse):
        real(action)
        buttons.calling_book().app.books.open(tmp_path / "b.xlsx")

    monkeypatch.setattr(buttons, "rehearse", rehearse)
    report, apps = run("Darwin", [ribbon.HELP])
    assert ("Excel stays open" in report, [Path(book.fullname) for book in apps[1].books]) == (
        True,
        [tmp_path / "b.xlsx"],
    )


@pytest.mark.parametrize(("system", "message"), [("Linux", "only on Windows"), ("Windows", "not installed")])
def test_without_the_add_in_it_says_so(computer, system, message):
    computer(system)
    with pytest.raises(InputError, match=message):
        selftest()
