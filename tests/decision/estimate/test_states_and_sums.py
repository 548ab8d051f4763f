"""Logs whose rows are states, and logs whose rows each sum several stops."""

import numpy as np
import pandas as pd
import pytest

import linewise as lw
from decision.estimate.reliability import reliability
from tests.decision.estimate.plants import MONDAY, calendar, shifts


def changes(**stations):
    """From each station's states by the minute in which they begin."""
    rows = [
        (MONDAY + pd.Timedelta(minutes=minute), name, state)
        for name, states in stations.items()
        for minute, state in states.items()
    ]
    return pd.DataFrame(rows, columns=["Time", "Machine", "State"])


def minutes(answer, station="A"):
    row = answer.stations.loc[station]
    return row.failures, row.mtbf / 60, row.mttr / 60


def test_a_last_state_runs_to_the_end_of_the_log_and_a_last_stop_stays_open():
    answer = lw.estimate(changes(A={0: "Run", 60: "Down", 70: "Run"}, B={30: "Run", 200: "Down"}))
    assert minutes(answer) == (1, 190, 10)
    assert (minutes(answer, "B")[:2], answer.rows["open"]) == ((1, 170), 1)


def test_the_states_on_the_way_back_to_running_are_one_failure():
    states = [
        "Execute",
        "Aborting",
        "Aborted",
        "Clearing",
        "Resetting",
        "Idle",
        "Starting",
        "Execute",
        "Suspended",
    ]
    log = changes(A=dict(zip([0, 100, 101, 110, 111, 112, 120, 121, 171], states, strict=True)))
    assert minutes(lw.estimate(log)) == (1, 150, 12)


def test_a_guessed_running_state_is_named_and_can_be_overruled():
    log = changes(A={0: "P", 90: "Q", 100: "P", 200: "R", 230: "P", 300: "Q", 320: "P"})
    answer = lw.estimate(log, failures="Q")
    assert minutes(answer) == (2, 130, 15)
    assert any('The state "P" counts as running' in warning for warning in answer.warnings)
    assert minutes(lw.estimate(log, failures="Q", running_states="P, R")) == (2, 145, 15)


def test_states_that_nothing_tells_apart_need_their_option():
    log = changes(A={0: "P", 50: "Q", 100: "P", 150: "Q", 200: "P"})
    with pytest.raises(lw.InputError, match="running_states"):
        lw.estimate(log)
    assert minutes(lw.estimate(log, running_states="P")) == (2, 50, 50)


def test_a_station_left_running_does_not_run_through_the_night():
    states = {360: "Run", 600: "Down", 620: "Run", 2100: "Down", 2140: "Run", 2280: "Run"}
    answer = lw.estimate(changes(A=states), calendar=calendar(shifts([(6, 14)], weeks=1)))
    assert minutes(answer) == (2, 450, 30)


def test_alarms_that_overlap_each_end_with_their_own_row():
    log = changes(
        A={0: "Raised", 5: "Raised", 6: "Ack", 10: "Cleared", 30: "Cleared", 200: "Raised", 204: "Cleared"}
    )
    log["Alarm"] = ["Jam", "Motor", "Jam", "Jam", "Motor", "Jam", "Jam"]
    assert minutes(lw.estimate(log, failures="Jam", running_time="2 h")) == (2, 60, 7)
    assert minutes(lw.estimate(log, running_time="2 h")) == (2, 60, 17)


def test_hours_that_a_row_for_each_reason_repeats_are_not_added_up():
    columns = {"Reason": ["Jam", "Motor"], "Stops": [2, 1], "Minutes": [10, 20], "Run time (min)": 450}
    answer = lw.estimate(pd.DataFrame({"Date": "2026-03-02", "Machine": "A", **columns}))
    assert (answer.failures, answer.reasons.stops.tolist()) == (3, [1, 2])
    assert 'log: The column "Run time (min)" is not used.' in answer.warnings


def test_rows_of_no_time_are_stops_only_among_many_that_are_nearly_as_short():
    def failures(*lengths):
        return lw.estimate(pd.DataFrame({"Machine": "A", "Minutes": lengths})).failures

    assert (failures(0, 0, 0.1, 0.1, 0.2, 4), failures(0, 0, 0, 0, 1, 2, 3), failures(0, 5, 6, 7)) == (
        6,
        3,
        3,
    )


def test_a_count_that_is_no_whole_number_names_its_cell():
    table = pd.DataFrame({"Machine": "A", "Minutes": [5, 9], "N": [2, -1]})
    with pytest.raises(lw.InputError, match='row 1, column "N": -1 is not a number of stops'):
        lw.estimate(table, count_column="N")


@pytest.mark.parametrize("rows", [10, 60])
@pytest.mark.parametrize("cv", [0.5, 1, 2])
def test_the_intervals_from_sums_cover_the_truth(rows, cv):
    rng = np.random.default_rng(0)
    counts = rng.poisson(3, (1000, rows)).astype(float)
    found = [reliability("A", rng.gamma(count / cv**2, cv**2), None, count) for count in counts]
    assert 0.91 <= np.mean([row.mttr_low <= 1 <= row.mttr_high for row in found]) <= 0.97
    assert np.mean([row.repair_cv_low <= cv <= row.repair_cv_high for row in found]) >= 0.93
    assert np.median([row.repair_cv_high for row in found]) < cv * (1 + 20 * max(cv, 1) / rows**0.6)
    assert found[0].median_repair is None
