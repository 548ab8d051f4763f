"""Two synthetic plants: six months without stock and with, and the best split of a company-wide mix."""

from pathlib import Path

import linewise as lw

MIX = {"Compact": 0.45, "Wagon": 0.35, "Van": 0.2}
HOLDING_COST = 8
"""For a body in stock at a month's end."""


def answers(workbook: Path) -> lw.Answers:
    months = lw.plan_capacity(workbook)  # Its Calendar names the second plant's file.
    plants = [lw.load(workbook), lw.load(workbook.with_name("south.xlsx"))]
    return lw.Answers(
        [months, lw.plan_capacity(plants, mix=MIX), lw.plan_capacity(workbook, holding_cost=HOLDING_COST)]
    )


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("two_plants.xlsx")))
