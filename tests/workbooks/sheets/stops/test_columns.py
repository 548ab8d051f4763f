"""Columns are chosen by header and cells together. A log gives its true figures, or shows both readings."""

import csv
import json
import re
from pathlib import Path

import pandas as pd
import pytest

import linewise as lw
from decision.estimate.problem import Layout
from tests.workbooks.sheets.stops.dialects import DIALECTS, history, truth
from workbooks.sheets.book import open_book
from workbooks.sheets.stops.log import read_log

LOGS = Path(__file__).parents[3] / "data" / "logs"
SMALL = (LOGS / "small.txt").read_text(encoding="utf-8").split("\n\n")


@pytest.fixture
def log(tmp_path):
    def written(*lines):
        (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "log.csv"

    return written


def figures(answer):
    return {
        row["station"]: (row["failures"], row["mttr"], row["mtbf"]) for row in answer.to_dict()["stations"]
    }


@pytest.mark.parametrize("case", json.loads((LOGS / "cases.json").read_text()), ids=lambda case: case["file"])
def test_logs_that_a_word_in_a_header_misleads_on(case):
    pairs = zip(case["options"][::2], case["options"][1::2], strict=True)
    found = figures(
        lw.estimate(LOGS / case["file"], **{key[2:].replace("-", "_"): value for key, value in pairs})
    )
    assert found == {
        name: pytest.approx((row["failures"], row["mttr"], row["mtbf"]))
        for name, row in case["stations"].items()
    }


@pytest.mark.parametrize("text", SMALL, ids=lambda text: text.splitlines()[1][:60])
def test_small_logs(log, text):
    """The first line has each station's failures, MTTR and perhaps MTBF in minutes, and any options."""
    first, *lines = text.splitlines()
    found = figures(lw.estimate(log(*lines), **dict(re.findall(r"(\w+)=(\S+)", first))))
    expected = {name: [*map(float, values.split("/"))] for name, values in re.findall(r"(\w+):(\S+)", first)}
    assert found.keys() == expected.keys()
    for name, (failures, *times) in found.items():
        own = [failures, *((time or 0) / 60 for time in times)][: len(expected[name])]
        assert own == pytest.approx(expected[name], abs=0.01)


@pytest.mark.parametrize("days", [1, 6])
@pytest.mark.parametrize("name", DIALECTS)
def test_one_history_in_every_dialect(tmp_path, name, days):
    dialect = DIALECTS[name]
    spells = history(days, 5, dialect.language)
    with (tmp_path / "log.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=dialect.separator).writerows(dialect.table(spells))
    found, known = (
        figures(lw.estimate(tmp_path / "log.csv", **dialect.options)),
        2 + dialect.tells_running_time,
    )
    assert {station: own[:known] for station, own in found.items()} == {
        station: pytest.approx(own[:known], rel=2e-3) for station, own in truth(spells).items()
    }


@pytest.mark.parametrize(
    ("lines", "outcomes"),
    [
        (
            "Machine,Start,End,Duration (min) / A,2026-11-16 06:00,2026-11-16 06:10,25 / "
            "A,2026-11-16 08:00,2026-11-16 08:30,11",
            [{"A": (2, 20)}, {"A": (2, 18)}],
        ),
        ("Machine,Downtime (min),Stop time (min) / A,10,25 / A,30,11", [{"A": (2, 20)}, {"A": (2, 18)}]),
        (
            "Machine,Failure time,Repair start,Repair end,Repair time (min) / "
            "A,6:00,6:15,6:45,30 / A,9:00,9:05,9:15,10",
            [{"A": (2, 30)}, {"A": (2, 20)}],
        ),
        (
            "c1,c2,Minutes / Alfa,Kék,4 / Béta,Kék,8 / Alfa,Zöld,6",
            [{"Alfa": (2, 5), "Béta": (1, 8)}, {"Kék": (2, 6), "Zöld": (1, 6)}],
        ),
        ("Machine,Qty,Minutes / A,1,4 / A,2,20", [{"A": (3, 8)}, {"A": (2, 12)}]),
        (
            "Time,Machine,State,Duration (min) / 2026-11-16 06:00,A,Running, / 2026-11-16 08:00,A,Down,120 / "
            "2026-11-16 08:10,A,Running,10 / 2026-11-16 09:50,A,Down,100 / 2026-11-16 10:10,A,Running,20",
            [{"A": (2, 110)}, {"A": (2, 15)}],
        ),
    ],
    ids=["end or duration", "two durations", "stop or repair", "stations", "count", "this state or the last"],
)
def test_two_readings_that_fit_are_both_shown_and_each_option_settles_it(log, lines, outcomes):
    file = log(*lines.split(" / "))
    with pytest.raises(lw.InputError, match="can be read two ways") as caught:
        lw.estimate(file)
    ways = [dict(re.findall(r'(\w+) to "([^"]+)"', way)) for way in caught.value.faults[0].fix.split(", or ")]
    found = [figures(lw.estimate(file, **options)) for options in ways]
    assert [{name: (count, mttr / 60) for name, (count, mttr, _) in way.items()} for way in found] == outcomes


def test_a_list_of_stops_without_lengths_is_no_log_of_states(log):
    rows = [
        f"2026-11-16 {hour}:00,A,{why}" for hour, why in enumerate(["Jam", "Motor", "Jam", "Belt", "Jam"], 6)
    ]
    with pytest.raises(lw.InputError, match="No column says how long"):
        lw.estimate(log("Timestamp,Machine,Reason", *rows))


def test_the_line_and_the_listed_reasons_point_to_their_columns(log):
    line = lw.load(
        {
            "stations": [{"name": name, "cycle_time": 60} for name in ("Kék", "Zöld")],
            "buffers": [{"capacity": 1}],
        }
    )
    answer = lw.estimate(
        log("c1,c2,c3,Minutes", "Alfa,Kék,7,4", "Béta,Kék,9,8", "Alfa,Zöld,7,6"), line=line, failures="7"
    )
    assert (answer.columns["station"], answer.failures, answer.mttr) == ("c2", 2, 300)


def test_stations_of_one_name_on_two_lines_stay_apart(log):
    file = log("Line,Machine,Minutes", "L1,Filler,4", "L2,Filler,8", "L1,Capper,6")
    assert {*figures(lw.estimate(file))} == {"L1 Filler", "L2 Filler", "L1 Capper"}
    assert {*figures(lw.estimate(file, station_column="Machine"))} == {"Filler", "Capper"}


def test_every_filled_column_without_a_role_is_reported_however_late_it_is_filled():
    table = pd.DataFrame(
        {"Machine": "A", "Minutes": [5] * 6000, "Operator": "Kim", "Cost": None, "Crew": None}
    )
    table.loc[5999, "Cost"] = 40
    assert 'log: The columns "Operator", "Cost" are not used.' in lw.estimate(table).warnings


def test_the_reading_gives_each_role_and_unit():
    book = open_book(LOGS / "stray-time.csv")
    read_log(book).read(Layout())
    assert [(column.header, column.role, column.unit) for column in book.readings["Stops"].columns] == [
        ("ts", "Start", ""),
        ("asset", "Station", ""),
        ("status", "Reason", ""),
        ("Duration (s)", "Duration", "s"),
        ("cycle_time", "", ""),
    ]


@pytest.mark.parametrize("end", ["10:10", "4:00"])
def test_an_end_just_before_its_start_is_asked_about(log, end):
    with pytest.raises(
        lw.InputError, match=r"log.csv!D3 \(End\): The stop ends before it starts, or else it lasted"
    ):
        lw.estimate(log("Date,Machine,Start,End", "2026-10-19,A,8:00,8:30", f"2026-10-19,A,10:20,{end}"))


def test_a_stop_over_noon_names_its_row_and_one_over_night_needs_no_word(log):
    answer = lw.estimate(log("Machine,Start,End", "A,12:50,1:05", "B,15:00,07:00"))
    assert (answer.stations.mttr / 60).to_dict() == {"B": 960, "A": 15}
    assert answer.warnings[0].startswith("log.csv!C2: The end is read as a time in the afternoon")


@pytest.mark.parametrize(
    "text",
    [
        "machine_vendor,tool,Minutes|Acme,A,10|Acme,B,5|Acme,A,20|Bolt,C,7|Bolt,C,9",
        "Fecha;Hora;Máquina;Minutos|2026-03-02;7;A;10|2026-03-02;14;A;20",
        "Timestamp,Machine,State|46342.25,A,Running|46342.3333333333,A,Down|46342.3402777778,A,Running|"
        "46342.5,A,Down|46342.5138888889,A,Running",
        "Machine,Duration,Reason|-,-,-|A,10 min,Jam|A,20 min,Jam",
        "Machine,Duration,Reason|[-],[min],–|A,10,Jam|-,,|A,20,Jam",
        "Machine,Mode,Minutes|A,Making,90|A,Jam,10|A,Making,70|A,Motor,20|A,Making,80|B,Making,60|B,Jam,4",
        "res,t0,t1,code|A,{0}6:00,{0}8:00,100|A,{0}8:00,{0}8:10,310|A,{0}8:10,{0}11:00,100|"
        "A,{0}11:00,{0}11:20,320|A,{0}11:20,{0}14:00,100".format("2026-03-02 "),
    ],
)
def test_two_failures_of_a_quarter_of_an_hour_on_average(log, text):
    assert figures(lw.estimate(log(*text.split("|")), running_time="10 h"))["A"] == (2, 900, 18_000)


def test_a_long_state_in_unknown_words_is_not_guessed(log):
    path = log("Machine,Tila,Minutes", *(row for n in range(6) for row in (f"A,Käy,{90 + n}", "A,Häiriö,10")))
    with pytest.raises(lw.InputError, match=r'two ways.*running_states to "Käy"'):
        lw.estimate(path)
    assert figures(lw.estimate(path, running_states="Käy")) == {"A": (6, 600, 92.5 * 60)}
    assert lw.estimate(path, failures="*").failures == 12
