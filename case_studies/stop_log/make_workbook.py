"""Write the study's synthetic workbook: python -m case_studies.stop_log.make_workbook

A small simulation, which shares no code with linewise's, runs the true line for seven weeks of two shifts. Its clock
counts working minutes. Python's own generator draws the luck, since NumPy's may change between releases.
"""

from __future__ import annotations

import random
import statistics
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import linewise as lw
from case_studies.stop_log.study import ACTIONS, BUDGET, TARGET, YEAR
from workbooks.templates.layout import InputColumn, InputSheet
from workbooks.templates.workbook import workbook_sheets
from workbooks.templates.xlsx_file import xlsx_bytes


class Station(NamedTuple):
    """The cycle is in seconds, and MTBF and MTTR in minutes."""

    name: str
    cycle: float
    mtbf: float
    mttr: float
    repair_cv: float
    faults: tuple[str, ...]


STATIONS = (
    Station("Saw", 52, 400, 6, 1.0, ("Bar feed jam", "Blade change fault")),
    Station("Mill", 58, 110, 12, 1.5, ("Clamp fault", "Coolant alarm", "Tool broken")),
    Station("Wash", 54, 420, 22, 1.0, ("Heater alarm", "Pump fault")),
    Station("Press", 56, 70, 4, 0.7, ("Feeder jam", "Sensor fault")),
    Station("Test", 53, 600, 7, 1.0, ("Gauge error", "Seal leak")),
)
SPEED, PLACES, MARGIN = 0.93, 4, 4.5
_FIRST_SHIFT, _DAYS, _SHIFT = datetime(2026, 3, 2, 6), 35, 480
_END = 2 * _SHIFT * _DAYS
_LOGGED_WAIT, _DOUBLED = 25, 0.01
"""The shortest wait that the plant logs, in minutes, and the share of rows that its export repeats."""
_LOG_COLUMNS = ("Station", "Start", "Duration (min)", "Category", "Reason")

Stop = tuple[float, str, float, str, str]
"""Start, station, length, category and reason."""


def _simulate(luck: random.Random) -> tuple[list[Stop], list[float]]:
    """The stops, and when each part left the line. Only processing wears a station."""
    stops: list[Stop] = []
    left = [[0.0] * (PLACES + 1) for _ in STATIONS]
    life = [luck.expovariate(1 / station.mtbf) for station in STATIONS]
    while left[0][-1] < _END:
        now = left[0][-1]
        for i, (name, cycle, mtbf, mttr, cv, faults) in enumerate(STATIONS):
            if now - left[i][-1] > _LOGGED_WAIT:
                stops.append((left[i][-1], name, now - left[i][-1], "Flow", "Starved"))
            now, work = max(now, left[i][-1]), cycle / SPEED / 60
            while life[i] < work:
                now, work, repair = now + life[i], work - life[i], luck.gammavariate(cv**-2, mttr * cv**2)
                stops.append((now, name, repair, "Breakdown", luck.choice(faults)))
                now, life[i] = now + repair, luck.expovariate(1 / mtbf)
            now, life[i] = now + work, life[i] - work
            room = left[i + 1][-PLACES - 1] if i + 1 < len(STATIONS) else 0.0
            if room - now > _LOGGED_WAIT:
                stops.append((now, name, room - now, "Flow", "Blocked"))
            now = max(now, room)
            left[i].append(now)
    return [stop for stop in stops if stop[0] < _END], [time for time in left[-1] if 0 < time < _END]


def _moment(minutes: float) -> datetime:
    day, minute = divmod(minutes, 2 * _SHIFT)
    return _FIRST_SHIFT + timedelta(weeks=day // 5, days=day % 5, minutes=minute)


def _log(stops: list[Stop], luck: random.Random) -> list[tuple[str, str, float, str, str]]:
    """As the plant exports it, with the washer's cleaning after each late shift."""
    dated = [(_moment(stop[0]), *stop[1:]) for stop in stops]
    evenings = (_moment(2 * _SHIFT * day) + timedelta(minutes=2 * _SHIFT) for day in range(_DAYS))
    dated += [(evening, "Wash", 30, "Planned", "Tank cleaning") for evening in evenings]
    rows = []
    for start, name, length, category, reason in sorted(dated):
        row = (name, f"{start:%Y-%m-%d %H:%M:%S}", round(length, 1), category, reason)
        rows += [row] * (1 + (luck.random() < _DOUBLED))
    return rows


def _logged_line(estimates: pd.DataFrame) -> lw.Line:
    """The line as the engineer types it: nominal cycles, and rounded estimates."""
    stations = [
        {
            "name": name,
            "cycle_time": cycle,
            **{key: f"{estimates[key][name] / 60:.1f} min" for key in ("mtbf", "mttr")},
            "repair_cv": round(estimates["repair_cv"][name], 2),
            "observed_failures": int(estimates["failures"][name]),
        }
        for name, cycle, *_ in STATIONS
    ]
    buffers = [{"capacity": PLACES}] * (len(stations) - 1)
    products = [{"name": "Housing", "margin": MARGIN}]
    return lw.load(
        {"name": "Housing line (synthetic)", "products": products, "stations": stations, "buffers": buffers}
    )


def workbook() -> bytes:
    luck = random.Random(0)
    stops, finished = _simulate(luck)
    log, counts = _log(stops, luck), Counter(int(time // _SHIFT) for time in finished)
    actuals = [
        (f"{_moment(shift * _SHIFT):%Y-%m-%d}", ("Early", "Late")[shift % 2], _SHIFT // 60, counts[shift])
        for shift in range(2 * _DAYS)
    ]
    # The engineer knows one running time, the mean of the stations'.
    hours = len(finished) * statistics.mean(station.cycle for station in STATIONS) / SPEED / 3600
    asked: dict[str, Any] = {"failures": "Breakdown", "running_time": f"{hours:.0f} h"}
    found = lw.estimate(pd.DataFrame(log, columns=_LOG_COLUMNS), **asked)
    sheets = workbook_sheets(
        _logged_line(found.stations),
        questions=[("estimate", asked), ("forecast", {"target": TARGET}), ("improve", {"budget": BUDGET})],
        actions=ACTIONS,
        settings=YEAR,
        extra=[
            InputSheet("Stops", [*map(InputColumn, _LOG_COLUMNS)], log),
            InputSheet("Actuals", [*map(InputColumn, ("Date", "Shift", "Hours", "Good parts"))], actuals),
        ],
    )
    return xlsx_bytes(sheets)


if __name__ == "__main__":
    Path(__file__).with_name("stop_log.xlsx").write_bytes(workbook())
