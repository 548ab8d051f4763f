"""Parallel machines and lots: the paper's figures beside the simulated ones, and where to add a machine."""

from pathlib import Path

import linewise as lw


def scenarios(line: lw.Line) -> dict[str, list[lw.Change]]:
    data = line.to_dict()
    stations, buffers = ([row["name"] for row in data[table]] for table in ("stations", "buffers"))
    machines = {f"One more machine at {name}": [lw.Change(name, "count", plus=1)] for name in stations}
    return {
        **machines,
        "Five more places in each buffer": [lw.Change(b, "capacity", plus=5) for b in buffers],
    }


def first_product(line: lw.Line) -> lw.Line:
    """The line making its first product endlessly, as in the paper's Table 4."""
    data = line.to_dict()
    data["name"], data["products"] = "The line on P1 alone", [{"name": data["products"][0]["name"]}]
    for station in data["stations"]:
        for machine in station.get("machines", [station]):
            machine |= {key: machine[key][:1] for key in ("cycle_time", "defect_rate") if key in machine}
    return lw.load(data)


def answers(workbook: Path) -> lw.Answers:
    line = lw.load(workbook)
    alone = first_product(line)
    return lw.Answers(
        [
            lw.what_if(line, scenarios(line)),
            lw.bottlenecks(line),
            lw.evaluate(line, precision=0.0005),
            lw.evaluate(line, method="published"),
            lw.evaluate(alone),
            lw.evaluate(alone, method="published"),
        ]
    )


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("series_parallel.xlsx")))
