import re

import pytest

import linewise as lw
from workbooks.reports.answers import reports_of
from workbooks.reports.summary import summary_of

STATIONS = [("Cut", 50), ("Weld", 60), ("Pack", 45)]
LINE = {
    "name": "Frames",
    "products": [{"name": "Frame", "share": 1, "margin": 20}],
    "stations": [{"name": name, "cycle_time": s, "mtbf": 5400, "mttr": 600} for name, s in STATIONS],
    "buffers": [{"capacity": 2}, {"capacity": 2}],
}


@pytest.fixture(scope="module")
def answers():
    line = lw.load(LINE)
    gun = lw.Action("New gun", [lw.Change("Weld", "cycle_time", to=50)], cost=40_000)
    plan = lw.plan_improvements(line, [gun], budget=50_000, precision=0.01)
    return [lw.evaluate(line, precision=0.01), lw.bottlenecks(line, precision=0.01), plan]


def summary(*answers):
    together = lw.Answers(answers)
    return summary_of(together, reports_of(together))


def test_one_sentence_gives_the_output_the_bottleneck_and_the_plan(answers):
    now, _, plan = answers
    page = summary(*answers)
    before, after = (f"{result.throughput:.3g}" for result in (now, plan.after))
    assert (
        page.sentence
        == f"Frames makes {before} parts/h, held back by Weld, and would make {after} with the plan below."
    )
    assert [label for label, _ in page.figures] == ["Output now", "Bottleneck", "With the plan", "Payback"]
    assert [(row.cost, "New gun" in row.what) for row in page.advice] == [("40,000", True)]
    assert [node.name for node in page.flow.nodes if node.marked] == ["Weld"]
    assert page.findings == []


def test_an_approximation_never_opens_the_page_beside_a_checked_result(answers):
    now = answers[0]
    page = summary(now, lw.evaluate(now.line, method="published"))
    assert page.sentence == f"Frames makes {now.throughput:.3g} parts/h."
    assert [title for title, _ in page.findings] == ["Published method"]


def test_an_answer_about_another_line_says_so_and_gives_no_advice(answers):
    now = answers[0]
    other = now.line.changed(lw.Change(None, "name", to="Wishful"))
    page = summary(
        now, lw.what_if(other, {"Quick": [lw.Change("Weld", "cycle_time", to=50)]}, precision=0.01)
    )
    assert ([title for title, _ in page.findings], page.advice) == (["What if: Wishful"], [])


def test_a_warning_about_another_line_is_only_counted(answers):
    now = answers[0]
    other = lw.evaluate(now.line.changed(lw.Change("B1", "capacity", to=9)), method="published")
    assert other.warnings
    assert summary(now, other).warnings == [
        f"More warnings are in the details that follow: {len(other.warnings)}."
    ]


def test_an_approximation_alone_says_that_it_is_one(answers):
    page = summary(lw.evaluate(answers[0].line, method="fast"))
    assert "makes about" in page.sentence
    assert "no simulation has checked" in page.certainty[0]


def test_the_web_page_has_the_order_of_the_sheet(answers, tmp_path):
    text = lw.save(lw.Answers(answers), tmp_path / "a.html").read_text(encoding="utf-8")
    marks = ["held back by Weld", "Output now", "<svg", "What to do", "How sure we are", "Method:"]
    assert list(dict.fromkeys(re.findall("|".join(marks), text))) == marks
