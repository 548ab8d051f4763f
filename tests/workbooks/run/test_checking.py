"""`check` tells what a lone table holds, and what becomes of its rows."""

import pytest

from tests.workbooks.inputs import text_file
from workbooks.run.checking import check
from workbooks.sheets.book import open_book


@pytest.fixture
def checked(tmp_path):
    return lambda text, **options: check(
        open_book(text_file(tmp_path, text.replace("|", "\n"))), None, options
    )


@pytest.mark.parametrize(
    ("text", "role", "faults"),
    [
        ("Station,Cycle time (s),MTTR (min),Buffer after|A,-1,5,3|B,50,5,", "Line", True),
        (
            "ts,asset,status,Duration (s),cycle_time|2026-09-14 08:00,A,Alarm,90,0|2026-09-14 09:00,A,Alarm,5,0",
            "Stops",
            False,
        ),
        (
            "c1,c2,c3|OP1,2026-03-02 07:00,2026-03-02 07:10|OP1,2026-03-02 09:00,2026-03-02 09:30",
            "Stops",
            False,
        ),
        ("Date,Shift,Hours|2026-03-02,A,8|2026-03-02,B,7.5", "Calendar", False),
        ("Date,Shift,Hours,Good parts|2026-03-02,A,8,400|2026-03-02,B,7.5,380", "Actuals", False),
        ("Product,Jan,Feb|Hub,10,20|Rim,5,5", "Demand", False),
    ],
)
def test_what_a_lone_table_holds(checked, text, role, faults):
    found = checked(text)
    assert ([sheet.role for sheet in found.sheets], bool(found.faults)) == ([role], faults)


def test_what_becomes_of_the_rows_of_a_log(checked):
    text = "Machine,Minutes,Reason,Operator|A,5,Jam,Kim|A,30,Lunch break,Kim|A,4,Starved,Ali|A,9,Motor,Ali"
    found = checked(text, ignore="Motor")
    assert found.sheets[0].rows == {
        "Kept (a failure)": 1,
        "Dropped (planned stop or changeover)": 1,
        "Dropped (starved or blocked)": 1,
        "Dropped (its reason is not a failure)": 1,
    }
    assert any('"Operator" is not used' in warning for warning in found.warnings)


def test_a_demand_that_is_no_number_is_named(tmp_path):
    path = text_file(tmp_path, "Product,Jan,Feb\nHub,10,lots\nRim,5,5\n")
    assert [fault.place[-2:] for fault in check(open_book(path), "demand").faults] == ["C2"]
