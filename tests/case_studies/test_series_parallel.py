"""The claims of the series-parallel study's README."""

import pytest

import linewise as lw
from case_studies import folder_of
from case_studies.series_parallel import study
from tests.reference import case

WORKBOOK = folder_of("series-parallel") / "series_parallel.xlsx"


@pytest.fixture(scope="module")
def answers():
    return study.answers(WORKBOOK)


def test_the_workbook_holds_the_line_of_the_paper():
    ours, papers = lw.load(WORKBOOK), lw.load(case("parallel", "paper-lots")["line"])
    found, expected = (lw.evaluate(line, method="fast").to_dict() for line in (ours, papers))
    for key in ("throughput_by_product", "total_cycle_time", "down"):
        assert found[key] == pytest.approx(expected[key])


def test_the_next_machine_goes_to_s3(answers):
    table = answers[0].to_frame().set_index("scenario").loc[list(study.scenarios(lw.load(WORKBOOK)))]
    assert table["gain"].tolist() == pytest.approx([175, 185, 198, 91, 143, 203], abs=5)
    assert table["wip"].tolist() == pytest.approx([11.2, 9.8, 8.0, 7.4, 6.1, 16.1], abs=0.2)
    assert table["gain"][:5].idxmax() == "One more machine at S3"


def test_the_shortcuts_point_elsewhere(answers):
    line, before = lw.load(WORKBOOK), answers[3].throughput
    changed = [line.changed(*changes) for changes in study.scenarios(line).values()]
    gains = [lw.evaluate(one, method="published").throughput - before for one in changed]
    assert gains == pytest.approx([166, 139, 164, 99, 184, 762], abs=0.5)
    assert (answers[1].primary, answers[2].to_dict()["most_loaded"]) == ("S2", "S1")


def test_the_lot_times(answers):
    simulated, published = answers[2:4]
    assert (simulated.throughput, published.throughput) == pytest.approx((3526, 2763), abs=4)
    assert simulated.products["lot_time"].tolist() == pytest.approx([657, 449, 634], abs=2.5)
    assert published.products["lot_time"].tolist() == pytest.approx([845, 577, 816], abs=0.5)


def test_the_first_product_alone(answers):
    simulated, published = (answer.stations for answer in answers[4:])
    assert simulated["blocked"].tolist() == pytest.approx([0.22, 0.15, 0.09, 0.15, 0], abs=0.008)
    assert simulated["starved"].tolist() == pytest.approx([0, 0.10, 0.18, 0.28, 0.19], abs=0.008)
    assert published["blocked"].tolist() == pytest.approx([0.11, 0.06, 0.02, 0.05, 0], abs=0.006)
    assert published["starved"].tolist() == pytest.approx([0, 0.24, 0.34, 0.50, 0.36], abs=0.006)


def test_the_chain_confirms_the_simulator(answers):
    exact = lw.evaluate(answers[4].line, method="exact").throughput
    assert exact == pytest.approx(3245, abs=0.5)
    assert answers[4].throughput == pytest.approx(exact, rel=0.003)
