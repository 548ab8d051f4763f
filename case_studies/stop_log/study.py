"""From a stop log to a costed plan: estimate, check against real counts, then choose what to buy."""

from pathlib import Path

import linewise as lw

TARGET = 400
"""Good parts in a shift of 8 hours."""
BUDGET = 40_000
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


def answers(workbook: Path) -> lw.Answers:
    stops = lw.estimate(workbook, failures="Breakdown", running_time="450 h")
    logged = lw.load(workbook).changed(*stops.changes)
    check = lw.forecast(logged, target=TARGET, actuals=workbook)
    # The log misses short stops, so we accept the speed factor that the check offers.
    real = logged.changed(*check.changes)
    today = lw.forecast(real, target=TARGET, actuals=workbook)
    plan = lw.plan_improvements(real, ACTIONS, budget=BUDGET)
    return lw.Answers([check, today, plan, lw.forecast(plan.line, hours=8, target=TARGET), stops])


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("stop_log.xlsx")))
