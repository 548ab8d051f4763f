import math
import re
import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluators.core.errors import Infeasible
from evaluators.core.results.report import Chart, Column, Series, Table
from evaluators.core.schema.change import Change
from evaluators.core.schema.params import UNLIMITED
from evaluators.registry import make_line
from tests import office
from tests.workbooks.reports import samples
from tests.workbooks.reports.samples import AWKWARD, Given, awkward, evaluation, recommendation, report
from workbooks.reports.answers import Answers, Failure
from workbooks.reports.excel import details, xlsx
from workbooks.reports.excel.details import SheetNames
from workbooks.reports.excel.pages import pages_of
from workbooks.reports.saving import save_answer


@pytest.fixture
def saved(tmp_path):
    def save(*reports, **extras):
        return save_answer(Answers([Given(each) for each in reports], **extras), tmp_path / "a.xlsx")

    return save


def rows(sheet):
    filled = ([value for value in row if value is not None] for row in sheet.iter_rows(values_only=True))
    return [row for row in filled if row]


def texts(sheet):
    return [value for row in rows(sheet) for value in row]


def referred(book, source):
    """The values of the cells that a part of a chart refers to."""
    reference = getattr(source, "numRef", None) or source.strRef
    sheet, cells = reference.f.rsplit("!", 1)
    found = book[sheet.strip("'")][cells.replace("$", "")]
    return [row[0].value for row in found] if ":" in cells else [found.value]


def test_the_summary_opens_first_and_leaves_methods_and_tables_to_later_sheets(saved):
    book = openpyxl.load_workbook(saved(evaluation(), recommendation(), warnings=["F1 is not used."]))
    assert (book.sheetnames, book.active.title) == (["Summary", "Throughput", "Buffers"], "Summary")
    shown = texts(book["Summary"])
    wanted = [
        "The line makes 44.53 ± 0.08 parts/h.",
        "Warning: The run ended before it reached its precision.",
        "Warning: F1 is not used.",
        "31 min",
        "What to do",
        "Add 10 places.",
        "4 months",
        "How sure we are",
        "A fresh run confirms it.",
    ]
    assert [text for text in shown if text in wanted] == wanted
    assert "Method: Buffers by hand." not in shown
    assert "Method: Buffers by hand." in texts(book["Buffers"])
    assert ["B2", 2, 9] in rows(book["Buffers"])
    assert ["B2", 2, 9] not in rows(book["Summary"])
    bars = book["Summary"]._charts[1]
    assert [referred(book, each.tx)[0] for each in bars.series] == ["Working", "Down", "Blocked", "Starved"]
    assert referred(book, bars.series[0].cat) == samples.STATIONS
    assert referred(book, bars.series[1].val) == [0.1] * 6
    assert {sheet["A1"].value for sheet in book} == {"linewise results, format 1"}
    assert book.custom_doc_props["linewise format"].value == 1


def test_the_summary_holds_a_failure_and_the_check_against_real_counts(saved):
    failure = Failure("buffers", Infeasible("At most 52."))
    path = saved(report("Check", checks_model=True), evaluation(), failures=[failure])
    shown = texts(openpyxl.load_workbook(path)["Summary"])
    wanted = [evaluation().headline, "At most 52.", "How sure we are", "Check in a sentence."]
    assert [text for text in shown if text in wanted] == wanted


@pytest.mark.parametrize("chart", samples.charts(), ids=lambda chart: chart.kind)
def test_each_kind_of_chart_is_native_and_draws_its_own_numbers(saved, chart):
    book = openpyxl.load_workbook(saved(report(charts=[chart])))
    (drawn,) = book["Throughput"]._charts
    curves = chart.kind in ("line", "scatter", "heatmap")
    assert drawn.tagname == ("scatterChart" if curves else "barChart")
    assert curves or drawn.barDir == ("bar" if chart.kind == "tornado" else "col")
    values = [referred(book, each.yVal if curves else each.val) for each in drawn.series]
    if chart.kind == "waterfall":
        assert values == [
            [None, 55.5, 46.5, 46.5, None],
            [62, None, None, None, 48],
            [None, 6.5, 9, None, None],
            [None, None, None, 1.5, None],
        ]
    else:
        assert values == [pytest.approx(list(each.values)) for each in chart.series]
    if chart.series[0].half_width:
        assert referred(book, drawn.series[0].errBars.plus) == chart.series[0].half_width
    if chart.kind == "heatmap":
        (shaded,) = book["Throughput"].conditional_formatting
        cells = book["Throughput"][str(shaded.sqref)]
        assert [[cell.value for cell in row] for row in cells] == values


@pytest.mark.parametrize("cells_in_memory", [0, 10**6])
def test_awkward_names_stay_text(saved, monkeypatch, cells_in_memory):
    monkeypatch.setattr(xlsx, "_CELLS_IN_MEMORY", cells_in_memory)
    path = saved(awkward())
    book = openpyxl.load_workbook(path)
    for name in AWKWARD:
        assert [name, -1.5, 2, "undefined"] in rows(book.worksheets[1])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    with zipfile.ZipFile(path) as package:
        assert "<c:f>Line" not in package.read("xl/charts/chart1.xml").decode()


def test_every_kind_of_value_has_a_cell(saved):
    values = [np.float32(0.5), np.int64(3), np.True_, UNLIMITED, math.inf, "x" * 40_000, "\ud800"]
    table = Table("Values", [Column("Value")], [[value] for value in values])
    shown = texts(openpyxl.load_workbook(saved(report(tables=[table])))["Throughput"])
    assert shown[-7:] == [0.5, 3, "yes", "unlimited", "infinite", "x" * 32_766 + "…", "?"]


def test_a_recommendation_is_listed_as_scenario_rows_with_units(tmp_path):
    changes = [Change("Weld", "mttr", to=90.0), Change("Weld", "cycle_time", product="A", times=0.9)]
    station = {"cycle_time": 60, "mtbf": 6000, "mttr": 300}
    stations = [{"name": "Weld", **station}, {"name": "Seal", **station}]
    line = make_line(
        {"products": [{"name": "A", "share": 1}], "stations": stations, "buffers": [{"capacity": 2}]}
    )
    path = save_answer(Given(report("Plan", changes=changes), line), tmp_path / "a.xlsx")
    listed = rows(openpyxl.load_workbook(path)["Plan"])
    assert ["Plan", "Weld", "MTTR", "set to", "1.5 min"] in listed
    assert ["Plan", "Weld", "Cycle time", "A", "multiply by", 0.9] in listed


@given(st.lists(st.text() | st.sampled_from(["History", "a" * 40, "😀" * 20, "'x'"]), max_size=6))
@settings(deadline=None)
def test_sheet_names_obey_excel(titles):
    names = SheetNames()
    made = [names.new(title) for title in titles * 2]
    assert len({"history", *map(str.casefold, made)}) == len(made) + 1
    for name in made:
        assert 0 < len(name.encode("utf-16-le")) <= 62
        assert not re.search(r"[\\/?*\[\]:]|^'|'$", name)


def sweep(count):
    table = Table("Points", [Column("Point", "integer"), Column("Rate")], [(n, n / 8) for n in range(count)])
    chart = Chart("line", "Rate", range(count), [Series("Rate", [n / 8 for n in range(count)])])
    return report("Sweep", tables=[table], charts=[chart])


def test_a_table_past_the_end_of_a_sheet_goes_on_in_the_next(saved, monkeypatch):
    monkeypatch.setattr(details, "SHEET_ROWS", 2000)
    book = openpyxl.load_workbook(saved(sweep(5000)))
    assert book.sheetnames == ["Summary", "Sweep", "Sweep - Points", "Sweep - Points 2", "Sweep - Points 3"]
    assert [row for sheet in book.worksheets[2:] for row in rows(sheet)[3:]] == [
        [n, n / 8] for n in range(5000)
    ]
    assert (book["Sweep - Points"].freeze_panes, book["Sweep - Points"].auto_filter.ref) == ("A4", "A3:B2003")
    x = referred(book, book["Sweep"]._charts[0].series[0].xVal)
    assert (len(x), x[0], x[-1]) == (2000, 0, 4999)
    assert "Rate (2,000 of 5,000 points)" in texts(book["Sweep"])


def test_a_million_points_fit_excel():
    table = Table("Points", [Column("Rate")], [(1.5,)] * 1_100_000)
    pages = pages_of(Given(report(tables=[table])))
    assert max(page.row for page in pages) <= 1_048_576
    assert sum(len(page.blocks[-1].part) for page in pages[2:]) == 1_100_000


def test_memory_does_not_grow_with_a_long_table(saved, monkeypatch):
    monkeypatch.setattr(xlsx, "_CELLS_IN_MEMORY", 1000)

    def peak(count):
        long = replace(sweep(count), charts=())
        tracemalloc.start()
        try:
            saved(long)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(16_000) - peak(2000) < 14_000 * 40


@pytest.mark.parametrize("kind", [chart.kind for chart in samples.charts()])
@pytest.mark.parametrize(
    "values",
    [[], [0.0], [None, None], [0.0, 0.0, 0.0], [math.nan, 1.0, math.inf], [-5.0, 1e-300, 1e15]],
    ids=str,
)
def test_odd_charts_are_written(tmp_path, kind, values):
    series = [Series("", values, [math.nan] * len(values))]
    answer = Given(report(charts=[Chart(kind, "", list(range(len(values))), series)]))
    book = openpyxl.load_workbook(save_answer(answer, tmp_path / "a.xlsx"))
    assert len(book["Throughput"]._charts) == any(value is not None for value in values)


def test_libreoffice_prints_each_summary_on_one_legible_page(tmp_path):
    wordy = replace(
        recommendation(), headline="A long sentence. " * 100, warnings=[f"No. {n}" for n in range(30)]
    )
    crowds = {
        "usual": [evaluation(), recommendation(), samples.gallery(), awkward()],
        "crowded": [evaluation([f"Station {n}" for n in range(500)]), *[wordy] * 20],
        "empty": [],
    }
    answers = {name: Answers([Given(each) for each in reports]) for name, reports in crowds.items()}
    paths = [save_answer(answer, tmp_path / f"{name}.xlsx") for name, answer in answers.items()]
    usual, crowded, empty = map(office.page_texts, office.convert(paths, "pdf", tmp_path))
    for pages in (usual, crowded, empty):
        assert [".xlsx Summary" in page for page in pages] == [True] + [False] * (len(pages) - 1)
        assert not any("###" in page for page in pages)
    assert all(pages_of(answer)[0].height <= 1000 for answer in answers.values())
    for drawn in ("Where the time goes", "Working Down Blocked Starved", "=A1 is <b>slow</b>."):
        assert drawn in usual[0]
    assert all(chart.title in " ".join(usual) for chart in samples.charts())
    assert "Places by buffer" in crowded[0]
    assert "More warnings are in the details that follow" in crowded[0]
