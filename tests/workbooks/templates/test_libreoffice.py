"""Every template and its results open in LibreOffice with the values that we wrote."""

import openpyxl
import pytest

from evaluators.registry import MODELS
from tests import office
from tests.workbooks.inputs import quietly
from workbooks.run.loading import load
from workbooks.sheets.book import open_book
from workbooks.sheets.changes import read_actions


@pytest.fixture(scope="module")
def folder(templates, results, tmp_path_factory):
    """What LibreOffice makes of the templates and their results."""
    folder, saved = tmp_path_factory.mktemp("office"), [answers.path for answers in results.values()]
    office.convert([*templates.values(), *saved], "xlsx", folder)
    office.convert(saved, "pdf", folder)
    return folder


@pytest.mark.parametrize("model", MODELS)
def test_a_template_saved_by_libreoffice_reads_the_same(templates, folder, model):
    path = folder / f"{model}.xlsx"
    assert quietly(path) == load(templates[model])
    assert read_actions(open_book(path)) == read_actions(open_book(templates[model]))


@pytest.mark.parametrize("model", MODELS)
def test_results_keep_their_cells_and_charts(results, folder, model):
    ours, theirs = map(openpyxl.load_workbook, (results[model].path, folder / f"{model}.results.xlsx"))
    assert ours.sheetnames == theirs.sheetnames
    for sheet, other in zip(ours, theirs, strict=True):
        written, kept = ([v for row in s.values for v in row if v is not None] for s in (sheet, other))
        assert kept == [office.to_the_digit(value) for value in written]
        assert len(other._charts) == len(sheet._charts)


@pytest.mark.parametrize("model", MODELS)
def test_the_summary_prints_on_one_page(folder, model):
    first, *others = office.page_texts(folder / f"{model}.results.pdf")
    assert all(text in first for text in (".xlsx Summary", "Working", "Starved", "How sure we are"))
    assert not any(".xlsx Summary" in page for page in others)
    assert not any("###" in page for page in (first, *others))
