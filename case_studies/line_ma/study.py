"""Line MA as published: the paper's portraits beside our simulation, a plan for the target, and the build order."""

from pathlib import Path

import linewise as lw
from case_studies.line_ma.build_orders import build_orders

TARGET, MIXES = 55, {"J1": (0.25, 0.5)}
SHORTAGES = {"OP3": 0.02, "OP4": 0.02, "OP7": 0.18, "OP8": 0.04}
"""The share of time that these operations wait for subassemblies (Alavian, Denno and Meerkov, section 6)."""
SUPPLY = lw.Change("OP7", "subassembly_starvation", to=0)


def quicker(share: float) -> lw.Change:
    return lw.Change("OP1", "cycle_time", product="J1", times=1 - share)


def racks(places: int, *buffers: str) -> lw.Action:
    changes = [lw.Change(name, "capacity", plus=places) for name in buffers]
    where = ", ".join(buffers)
    return lw.Action(
        f"{places} more places in {where}", changes, cost=3_000 * places * len(buffers), group=where
    )


# The costs are synthetic.
ACTIONS = [
    lw.Action("Supply OP7 fully", [SUPPLY], cost=40_000),
    *(
        lw.Action(f"J1 {n}% quicker on OP1", [quicker(n / 100)], cost=200 * n**2, group="OP1")
        for n in (15, 20, 25, 30)
    ),
    *(racks(places, "B1") for places in (4, 8, 12)),
    *(racks(places, "B2") for places in (4, 8)),
    *(racks(places, "B5", "B6", "B7") for places in (3, 6)),
]


def answers(workbook: Path) -> lw.Answers:
    supplied = lw.load(workbook)
    short = supplied.changed(
        *(lw.Change(op, "subassembly_starvation", to=lost) for op, lost in SHORTAGES.items())
    )
    lines = [
        supplied.changed(lw.Change(None, "name", to="Line MA, fully supplied")),
        short.changed(lw.Change(None, "name", to="Line MA, short of subassemblies")),
        short.changed(lw.Change(None, "name", to="Line MA with OP7 supplied"), SUPPLY),
        short.changed(
            lw.Change(None, "name", to="Line MA with OP7 supplied and OP1 quicker"), SUPPLY, quicker(0.15)
        ),
    ]
    plan = lw.plan_improvements(short, ACTIONS, target=TARGET, mix_range=MIXES)
    portraits = [lw.portrait(line, target=TARGET, method="published") for line in lines]
    orders = build_orders(
        {
            "Fully supplied": supplied,
            "With the paper's two improvements": lines[3],
            "With our plan": plan.line,
        }
    )
    best_order = lw.optimize_sequence(lines[0], length=20)
    return lw.Answers([plan, orders, lw.portrait(plan.line, target=TARGET), *portraits, best_order])


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("line_ma.xlsx")))
