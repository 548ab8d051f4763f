import html
import json
import re

import pytest

from evaluators.core.errors import InputError
from evaluators.core.results.report import Chart, Column, Series, Table
from tests import office
from tests.workbooks.reports import samples
from tests.workbooks.reports.samples import AWKWARD, Given, awkward, curve, evaluation, gallery, report
from workbooks.reports.answers import Answers
from workbooks.reports.saving import save_answer
from workbooks.reports.web.figures import plot

# Moves the sliders as a user does, and notes what the page then shows.
PROBE = """<script>
addEventListener("load", () => setTimeout(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const figure = document.querySelector("input").closest("figure");
  const look = () => ({
    y: figure.querySelector(".plot").data[0].y,
    path: figure.querySelector("path.js-line").getAttribute("d"),
    outputs: all("output").map((each) => each.textContent),
  });
  const views = [look()];
  for (const [slider, position] of [[0, 1], [1, 2]]) {
    all("input")[slider].value = position;
    all("input")[slider].dispatchEvent(new Event("input"));
    views.push(look());
  }
  const last = all("figure").at(-1);
  document.body.textContent = JSON.stringify({
    views, errors,
    drawn: all("figure").map((each) => all(".trace path, .hm image", each).length),
    ticks: all(".xtick text", last).map((each) => each.textContent),
    legend: all(".legendtext", last).map((each) => each.textContent),
    cells: all("section:last-of-type td:first-child").map((each) => each.textContent),
    bold: all("main :not(nav) > b").length,
    fetched: performance.getEntriesByType("resource").map((each) => each.name),
  });
}, 200));
</script>"""
LISTENER = "<script>const errors = []; addEventListener('error', (event) => errors.push(event.message), true);</script>"


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    path = tmp_path_factory.mktemp("web") / "page.html"
    text = save_answer(Answers([Given(gallery()), Given(awkward())]), path).read_text(encoding="utf-8")
    path.write_text(text.replace("<head>", f"<head>{LISTENER}", 1) + PROBE, encoding="utf-8")
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", office.page_dom(path), re.DOTALL)[1]))


def test_chromium_draws_every_chart_without_a_network(seen):
    assert (seen["errors"], seen["fetched"]) == ([], [])
    assert len(seen["drawn"]) == 9
    assert all(seen["drawn"])


def test_each_slider_redraws_the_curve(seen):
    assert [view["y"] for view in seen["views"]] == [curve(*at)[0].values for at in [(0, 1), (1, 1), (1, 2)]]
    assert [view["outputs"] for view in seen["views"]] == [["0%", "20%"], ["50%", "20%"], ["50%", "30%"]]
    assert len({view["path"] for view in seen["views"]}) == 3


def test_chromium_shows_awkward_names_as_typed(seen):
    assert (seen["cells"], seen["ticks"], seen["legend"], seen["bold"]) == (AWKWARD, AWKWARD, AWKWARD[:4], 0)


def test_a_page_without_charts_has_no_script_and_says_what_it_cuts(tmp_path):
    table = Table("Points", [Column("Rate")], [(1.5,)] * 2500)
    text = save_answer(Given(report(tables=[table])), tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script" not in text
    assert "500 more rows" in text


def test_plot_gives_the_summary_chart():
    figure = plot(Answers([Given(report()), Given(evaluation())]))
    assert [trace.name for trace in figure.data] == ["Working", "Down", "Blocked", "Starved"]
    assert (list(figure.data[1].x), list(figure.data[1].y)) == (samples.STATIONS, [0.1] * 6)


@pytest.mark.parametrize("chart", samples.charts(), ids=lambda chart: chart.kind)
def test_plot_draws_each_kind(chart):
    trace = plot(Given(gallery()), chart=chart.title).data[0]
    drawn = trace.z[0] if chart.kind == "heatmap" else trace.x if chart.kind == "tornado" else trace.y
    assert list(drawn) == list(chart.series[0].values)


def test_a_figure_steps_through_the_views():
    figure = plot(Given(gallery()), chart="line")
    (slider,) = figure.layout.sliders
    assert (slider.steps[slider.active].label, slider.steps[-1].label) == ("0%, 20%", "50%, 30%")
    assert list(figure.frames[-1].data[0].y) == curve(1, 2)[0].values


def test_like_labels_keep_a_bar_each():
    chart = Chart("bar", "Twins", ["Weld", "Weld"], [Series("Gain", [1, 2])])
    assert len(set(plot(Given(report(charts=[chart]))).data[0].x)) == 2


def test_an_answer_without_a_chart_gives_its_table():
    table = Table("Rates", [Column("Rate", "percent")], [(0.5,)])
    assert list(plot(Given(report(tables=[table]))).data[0].cells.values[0]) == ["50.0%"]


def test_plot_refuses_what_it_cannot_draw():
    with pytest.raises(InputError, match='Did you mean "tornado"'):
        plot(Given(gallery()), chart="tornadoes")
    with pytest.raises(InputError, match="is not an answer"):
        plot("line.xlsx")
