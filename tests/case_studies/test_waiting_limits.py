"""The claims of the waiting-limits study's README."""

import numpy as np
import pytest

import linewise as lw
from case_studies import folder_of
from case_studies.waiting_limits import study
from tests.reference import case

WORKBOOK = folder_of("waiting-limits") / "waiting_limits.xlsx"
PAPER = case("residence", "wang-ju-table-1")


@pytest.fixture(scope="module")
def answers():
    return study.answers(WORKBOOK)


def test_the_workbook_holds_the_papers_line():
    found = lw.evaluate(lw.load(WORKBOOK), method="fast").to_dict()
    paper = lw.evaluate(lw.load(PAPER["line"]), method="fast").to_dict()
    assert found["wip"] == pytest.approx(paper["wip"], rel=1e-4)


def test_the_start_up(answers):
    start_up = answers[0]
    assert start_up.throughput == pytest.approx(PAPER["transient"]["throughput"], abs=0.006)
    assert np.flatnonzero(start_up.throughput)[0] + 1 == 18
    assert start_up.settling_time == pytest.approx(48, abs=2)
    assert (start_up.steady.throughput - start_up.throughput).sum() == pytest.approx(10, abs=0.6)


def test_throughput_against_scrap(answers):
    scenarios = answers["what-if"].to_frame()[["throughput", "scrap"]].to_numpy()
    assert scenarios == pytest.approx(np.array([(0.430, 0.178), (0.405, 0.130), (0.471, 0.114)]), abs=0.002)
    for search, figures in zip(answers[2:4], [(0.435, 0.185), (0.391, 0.119)], strict=True):
        assert search.after.throughput == pytest.approx(figures[0], abs=0.002)
        assert search.after.scrap == pytest.approx(figures[1], abs=0.004)
        assert search.after.buffers.capacity.sum() < 43
    first_buffer = answers["sweep"].to_frame().set_index("B1.capacity")[["throughput", "scrap"]]
    added = first_buffer.loc[8] - first_buffer.loc[5]
    assert added.scrap / added.throughput == pytest.approx(4, abs=0.5)


def test_the_approximations(answers):
    found = [(t.throughput[19], t.steady.throughput, t.steady.scrap) for t in (answers[0], *answers[-2:])]
    table = [(0.212, 0.428, 0.166), (0.226, 0.446, 0.150), (0.211, 0.426, 0.169)]
    assert np.array(found) == pytest.approx(np.array(table), abs=0.002)
