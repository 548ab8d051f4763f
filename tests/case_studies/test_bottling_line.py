"""The claims of the bottling line's README."""

import pytest

from case_studies import folder_of
from case_studies.bottling_line import study

FILLER = 600 * 60 / 12
"""Cases an hour."""


@pytest.fixture(scope="module")
def answers():
    return study.answers(folder_of("bottling-line") / "bottling_line.xlsx")


def test_shorter_breakdowns_gain_most(answers):
    table = answers[0].to_frame().set_index("scenario").loc[list(study.SCENARIOS)]
    assert table["gain"].tolist() == pytest.approx([31, 193, 44], abs=7)


def test_bottles_are_not_reported_as_cases(answers):
    assert "Output (cases/h)" in str(answers[1])
    assert "Flow (parts/h)" in str(answers[1])


def test_pooled_stops_read_high(answers):
    real, pooled = answers[1:3]
    assert (real.throughput / FILLER, pooled.throughput / FILLER) == pytest.approx((0.856, 0.928), abs=0.003)
    for result in (real, pooled):
        ratios = result.stations["down"] / result.stations["utilisation"]
        assert ratios["Filler"] == pytest.approx(0.5 / 20 + 25 / 600, rel=0.02)
    assert any("fluid" in note for note in real.notes)
