"""An engine line: what a plan for faster stations gains, and what gains more for less."""

from pathlib import Path

import linewise as lw

FASTER = [lw.Change(name, "cycle_time", to=45) for name in ("Crank", "Pistons", "Fit head", "Timing")]
PALLETS = [lw.Change("Pallets", "pallets", plus=15)]
SCENARIOS = {
    "Four faster stations": FASTER,
    "15 more pallets": PALLETS,
    "A third technician": [lw.Change("Technicians", "size", plus=1)],
    "Tools that last twice as long": [lw.Change("Tool change", "every", times=2)],
    "Faster stations and more pallets": [*FASTER, *PALLETS],
}
CHOICES = {("Pallets", "pallets"): range(30, 61, 2), ("Technicians", "size"): [1, 2, 3]}
PRICES = {("Pallets", "pallets"): 2_000, ("Technicians", "size"): 60_000}
TARGET = 53
"""Jobs/h: what the faster stations would bring."""


def without_pallets(line: lw.Line) -> lw.Line:
    return lw.load({**line.to_dict(), "name": "The line with its pallets left out", "loops": []})


def answers(workbook: Path) -> lw.Answers:
    line = lw.load(workbook)
    promised = lw.what_if(without_pallets(line), {"Four faster stations": FASTER})
    cheapest = lw.optimize(line, CHOICES, cost=PRICES, target=TARGET)
    return lw.Answers(
        [lw.what_if(line, SCENARIOS), lw.evaluate(line), promised, cheapest, lw.bottlenecks(line)]
    )


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("engine_line.xlsx")))
