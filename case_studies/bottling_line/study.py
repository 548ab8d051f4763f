"""A bottling line: what to fix first, and how one pooled MTBF for jams and breakdowns misleads."""

from pathlib import Path

import linewise as lw

SCENARIOS = {
    "Half as many jams": [lw.Change("Jam", "mtbf", times=2)],
    "Breakdowns repaired in half the time": [lw.Change("Breakdown", "mttr", times=0.5)],
    "Twice the room after the filler": [lw.Change(name, "capacity", times=2) for name in ("Table", "Lanes")],
}


def pooled(line: lw.Line) -> lw.Line:
    """Each machine with one MTBF and one MTTR over all its stops. Its availability stays the same."""
    data = line.to_dict()
    for station in data["stations"]:
        stops = station.pop("stops")
        station["mtbf"] = 1 / sum(1 / stop["mtbf"] for stop in stops)
        station["mttr"] = station["mtbf"] * sum(stop["mttr"] / stop["mtbf"] for stop in stops)
    return lw.load({**data, "name": "The line with its stops pooled"})


def answers(workbook: Path) -> lw.Answers:
    line = lw.load(workbook)
    gains = lw.what_if(line, SCENARIOS)
    return lw.Answers([gains, lw.evaluate(line), lw.evaluate(pooled(line)), lw.bottlenecks(line)])


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("bottling_line.xlsx")))
