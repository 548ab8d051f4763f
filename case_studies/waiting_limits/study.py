"""A line whose parts expire: how it starts up, and what more throughput costs in scrap."""

from pathlib import Path

import linewise as lw

SLOTS = 100


def scenarios(line: lw.Line) -> dict[str, list[lw.Change]]:
    buffers = [buffer["name"] for buffer in line.to_dict()["buffers"]]
    return {
        "One more place each": [lw.Change(name, "capacity", plus=1) for name in buffers],
        "Two places fewer each": [lw.Change(name, "capacity", plus=-2) for name in buffers],
        "Two more slots to wait": [lw.Change(name, "max_slots", plus=2) for name in buffers],
    }


def answers(workbook: Path) -> lw.Answers:
    line = lw.load(workbook)
    return lw.Answers(
        [
            lw.transient(line, slots=SLOTS),
            lw.what_if(line, scenarios(line)),
            lw.allocate_buffers(line),
            lw.allocate_buffers(line, max_scrap=0.125),
            lw.sweep(line, {("B1", "capacity"): range(1, 9)}),
            lw.evaluate(line),
            lw.transient(line, slots=SLOTS, method="published"),
            lw.transient(line, slots=SLOTS, method="fast"),
        ]
    )


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("waiting_limits.xlsx")))
