"""No button loses what a person has typed into a sheet of results."""

import pytest

from evaluators.core.results.report import Column, Report, Table
from tests.workbooks.addin import excel
from tests.workbooks.addin.books import HEADER, workbook
from tests.workbooks.reports import samples
from tests.workbooks.reports.samples import Given
from workbooks.addin import buttons
from workbooks.addin.buttons import press
from workbooks.files.cells import MARK
from workbooks.reports.answers import Answers


@pytest.fixture(params=["windows", "macos"])
def book(request, tmp_path):
    return excel.opened(workbook(tmp_path / "a.xlsx"), request.param)


@pytest.fixture
def answer(monkeypatch):
    def pressed(*reports):
        monkeypatch.setattr(buttons, "ask_all", lambda *_: Answers([Given(report) for report in reports]))
        press("run")

    return pressed


def sweep(rows):
    return Report("Sweep", "Done.", "fast", tables=[Table("Points", [Column("Rate")], [(1.5,)] * rows)])


def cells(book, name):
    return book.sheets[name].impl.values()


def test_untouched_results_are_replaced_in_silence(book, answer):
    answer(samples.gallery(), samples.awkward())
    names = book.sheet_names
    answer(samples.gallery(), samples.awkward())
    assert (book.sheet_names, book.app.impl.alerts) == (names, [])


@pytest.mark.parametrize(("address", "typed"), [("T40", "Ask Kim"), ("A3", "Reworded"), ("T2", "=B9*2")])
def test_a_sheet_that_was_typed_into_is_kept_once(book, answer, address, typed):
    answer(samples.evaluation())
    sheet, fresh = book.sheets["LW Summary"].impl, cells(book, "LW Summary")
    book.sheets["LW Summary"].range(address).value = typed
    before = cells(book, "LW Summary")
    answer(samples.evaluation())
    answer(samples.evaluation())
    assert (cells(book, "Kept Summary"), cells(book, "LW Summary")) == (before, fresh)
    assert book.sheets["LW Summary"].impl is sheet, "A user's formulas may refer to it."
    assert [name for name in book.sheet_names if "Kept" in name] == ["Kept Summary"]
    (told,) = book.app.impl.alerts
    assert '"LW Summary" is kept as "Kept Summary"' in told


def test_a_note_a_chart_and_a_sheet_of_an_earlier_release_are_kept(book, answer):
    answer(samples.evaluation())
    sheet = book.sheets["LW Summary"]
    for touch in (
        lambda: sheet.impl.notes.append("Why so low?"),
        lambda: sheet.charts.add(source=sheet.range("B9"), chart_type="line"),
        lambda: setattr(sheet.range("A1"), "value", MARK),
    ):
        touch()
        answer(samples.evaluation())
    assert book.sheet_names[-3:] == ["Kept Summary", "Kept Summary 2", "Kept Summary 3"]


def test_a_further_sheet_is_deleted_only_if_untouched_under_its_own_name(book, answer):
    answer(sweep(601), sweep(2))
    book.sheets["LW Sweep - Points"].range("C9").value = "Best"
    book.sheets["LW Sweep"].copy(name="LW Sweep - May")
    answer(sweep(2))
    assert book.sheet_names[2:] == ["LW Summary", "LW Sweep", "Kept Sweep - Points", "Kept Sweep - May"]
    assert cells(book, "Kept Sweep - Points")[9, 3] == "Best"


def test_a_list_of_faults_with_remarks_outlasts_the_faults(tmp_path):
    rows = [HEADER, *([f"S{n}", -1, None, None, 1 if n < 19 else None] for n in range(20))]
    book = excel.opened(workbook(tmp_path / "a.xlsx", Line=rows))
    press("check")
    book.sheets["LW Faults"].range("H9").value = "Ask maintenance"
    book.sheets["Line"].range((2, 2), (21, 2)).value = 60
    press("check")
    assert (book.sheet_names[2:], "Kept Faults" in book.app.impl.alerts[1]) == (
        ["Kept Faults", "LW Check"],
        True,
    )


def test_a_results_file_in_place_of_the_sheets_keeps_the_old_one_and_says_so(book, answer, tmp_path):
    book.impl.protected = True
    (tmp_path / "a.results.xlsx").write_text("mine")
    answer(samples.evaluation())
    assert "kept as a.results (old 1).xlsx" in book.app.impl.alerts[0]


def test_copying_writes_over_no_cell_and_takes_no_kept_sheet(tmp_path):
    book = excel.opened(workbook(tmp_path / "a.xlsx"))
    press("buffers")
    book.sheets["LW Buffers"].range("T1").value = "Good"
    press("buffers")
    book.sheets["LW Summary"].copy(name="What-if")
    before = cells(book, "What-if")
    book.sheets["Line"].activate()
    press("copy")
    assert cells(book, "What-if") == before
    places = [value for (_, column), value in cells(book, "Scenarios").items() if column == 2]
    assert len(places) == len(set(places)) > 1
    below = book.sheets["Scenarios"].impl.grid[len(places) + 1, 1] = excel.Cell(None, formula='=""')
    press("copy")
    assert below.formula == '=""'
