"""From a stop log to a costed plan: estimate, check against real counts, choose what to buy, and price it."""

from pathlib import Path
from typing import Any

import linewise as lw

TARGET = 400
"""Good parts in a shift of 8 hours."""
BUDGET = 40_000
YEAR: dict[str, Any] = {"hours_per_year": 3680, "demand_per_year": 194_000, "discount_rate": 0.08, "years": 5}
"""Two shifts for 46 weeks. The margin on a part is in the workbook."""
ACTIONS = [
    lw.Action("Tool-wear sensor on Mill", [lw.Change("Mill", "mtbf", times=1.6)], cost=18_000),
    lw.Action("Spare-parts kit for Mill", [lw.Change("Mill", "mttr", times=0.7)], cost=7_000),
    lw.Action("Faster spindle on Mill", [lw.Change("Mill", "cycle_time", times=0.93)], cost=45_000),
    lw.Action("New feeder on Press", [lw.Change("Press", "mtbf", times=2)], cost=12_000),
    lw.Action("Service contract for Wash", [lw.Change("Wash", "mttr", times=0.5)], cost=15_000),
    lw.Action("Second test head", [lw.Change("Test", "cycle_time", times=0.8)], cost=30_000),
    lw.Action("Short rack after Mill", [lw.Change("B2", "capacity", plus=6)], cost=4_000, group="B2"),
    lw.Action("Long rack after Mill", [lw.Change("B2", "capacity", plus=16)], cost=9_000, group="B2"),
    lw.Action("Rack after Wash", [lw.Change("B3", "capacity", plus=10)], cost=6_000),
]


def checked(workbook: Path) -> tuple[Any, Any]:
    """The log's estimates, and the line that they give against the real counts."""
    stops = lw.estimate(workbook, failures="Breakdown", running_time="450 h")
    return stops, lw.forecast(lw.load(workbook).changed(*stops.changes), target=TARGET, actuals=workbook)


def answers(workbook: Path) -> lw.Answers:
    stops, check = checked(workbook)
    # The log misses short stops, so we accept the speed factor that the check offers.
    named = lw.Change(None, "name", to=f"{check.line.name} at {check.speed:.0%} speed")
    real = check.line.changed(*check.changes, named)
    today = lw.forecast(real, target=TARGET, actuals=workbook)
    plan = lw.plan_improvements(real, ACTIONS, budget=BUDGET, **YEAR)
    afterwards = lw.forecast(plan.line, hours=8, target=TARGET)
    return lw.Answers([today, plan, afterwards, stops])


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("stop_log.xlsx")))
