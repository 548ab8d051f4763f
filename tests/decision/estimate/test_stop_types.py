"""Failures split into kinds, for the line and for the saved workbook."""

import openpyxl
import pandas as pd
import pytest

import linewise as lw

LOG = pd.DataFrame(
    [("Filler", "Breakdown", "Jam", minutes) for minutes in [1, 3] * 6]
    + [("Filler", "Breakdown", "Motor", 40), ("Filler", "Breakdown", "Motor", 80)]
    + [("Capper", "Breakdown", "Jam", 5), ("Capper", "Planned", "Cleaning", 30)],
    columns=["Machine", "Category", "Cause", "Minutes"],
)


def estimate(split, log=LOG, **options):
    return lw.estimate(log, running_time="60 h", stop_types=split, **options)


def kinds(answer):
    return [
        (k.station, k.stop, k.failures, k.mtbf / 3600, k.mttr / 60) for k in answer.stop_types.itertuples()
    ]


def line_of(filler=(), **keys):
    stations = [{"name": "Filler", "cycle_time": 60, **dict(filler)}, {"name": "Capper", "cycle_time": 50}]
    return lw.load({"stations": stations, "buffers": [{"capacity": 3}], **keys})


def test_by_the_reason_that_tells_most_or_by_a_named_one():
    by_cause = [("Filler", "Motor", 2, 30, 60), ("Filler", "Jam", 12, 5, 2), ("Capper", "Jam", 1, 60, 5)]
    assert kinds(estimate("reason")) == by_cause
    assert estimate("category").stop_types.stop.tolist() == ["Breakdown"] * 2
    assert estimate(None).stop_types.empty


@pytest.mark.parametrize("lengths", ["2,5 min, 5 min", "5 min; 150 s", [150, "5 min"]])
def test_at_lengths(lengths):
    assert kinds(estimate(lengths)) == [
        ("Filler", "5 min or more", 2, 30, 60),
        ("Filler", "2.5 min to 5 min", 6, 10, 3),
        ("Filler", "Under 2.5 min", 6, 10, 1),
        ("Capper", "5 min or more", 1, 60, 5),
    ]


def test_the_rarest_of_many_reasons_are_pooled_and_nothing_is_lost():
    answer = estimate(
        "reason",
        pd.DataFrame(
            {"Machine": "A", "Minutes": range(1, 61), "Reason": [f"E{k * 7 % 61}" for k in range(60)]}
        ),
    )
    found = answer.stop_types
    assert (len(found), found.stop.iloc[-1], found.failures.iloc[-1]) == (20, "Other reasons", 41)
    assert (1 / found.mtbf).sum() == pytest.approx(1 / answer.mtbf)
    assert (found.mttr / found.mtbf).sum() == pytest.approx(answer.mttr / answer.mtbf)


def test_the_line_gets_the_kinds_in_place_of_its_breakdowns_and_keeps_its_crew_and_tool_changes():
    tools = {"name": "Tool change", "every": 500, "duration": 120.0}
    filler = {"count": 2, "mtbf": 9000, "mttr": 60, "repair_crew": "Fitters", "stops": [tools]}
    answer = estimate("reason", line=line_of(filler, crews=[{"name": "Fitters", "size": 1}]))
    found = answer.line.to_dict()["stations"][0]
    assert (found["count"], "mtbf" in found) == (2, False)
    assert found["stops"] == [
        tools,
        {"name": "Motor", "mtbf": 60 * 3600, "mttr": 3600, "observed_failures": 2, "crew": "Fitters"},
        {
            "name": "Jam",
            "mtbf": 10 * 3600,
            "mttr": 120,
            "observed_failures": 12,
            "repair_cv": pytest.approx((12 / 11) ** 0.5 / 2),
            "crew": "Fitters",
        },
    ]
    assert estimate("reason", line=answer.line).line == answer.line
    assert any("keeps its stops Motor, Jam" in text for text in estimate(None, line=answer.line).warnings)


def test_a_model_with_one_kind_of_stop_gets_them_pooled():
    line = lw.load({"model": "multijob", "machines": [{"name": "Filler", "cycle_time": 60}]})
    answer = estimate("reason", line=line)
    assert answer.line == estimate(None, line=line).line != line
    assert any("has one kind of stop" in text for text in answer.warnings)


@pytest.mark.parametrize(
    ("split", "log", "words"),
    [
        ("Caus", LOG, 'Did you mean "Cause"'),
        ("5", LOG, "has no unit"),
        ("reason", LOG[["Machine", "Minutes"]], "no column of reasons"),
        ("5 min", LOG.assign(Stops=2), "each sum several stops"),
    ],
)
def test_a_split_that_the_log_cannot_give(split, log, words):
    with pytest.raises(lw.InputError, match=words):
        estimate(split, log)


def test_the_questions_sheet_asks_for_it_and_the_results_carry_the_sheet_and_its_format(tmp_path):
    with pd.ExcelWriter(tmp_path / "plant.xlsx") as book:
        LOG.to_excel(book, sheet_name="Stops", index=False)
        asked = {"Question": ["estimate"], "Running time (h)": 60, "Stop types": "10 min"}
        pd.DataFrame(asked).to_excel(book, sheet_name="Questions", index=False)
    lw.run(tmp_path / "plant.xlsx")
    saved = openpyxl.load_workbook(tmp_path / "plant.results.xlsx")
    assert [*saved["Stop types"].values] == [
        ("Station", "Machine", "Stop", "MTBF (min)", "MTTR (min)", "Repair CV", "Observed failures"),
        ("Filler", None, "10 min or more", 1800, 60, None, 2),
        ("Filler", None, "Under 10 min", 300, 2, pytest.approx((12 / 11) ** 0.5 / 2), 12),
        ("Capper", None, "Under 10 min", 3600, 5, None, 1),
    ]
    assert [row[2:4] for row in saved["Line"].values][1:] == [(None, None)] * 2
    assert [*saved["Settings"].values][1] == ("Format version", 2)
    pooled = openpyxl.load_workbook(lw.save(estimate(None), tmp_path / "pooled.xlsx"))
    assert {"Stop types", "Settings"}.isdisjoint(pooled.sheetnames)
