"""A line with a buffer for each product: which policy to run, and what each buffer place is worth."""

from pathlib import Path

import linewise as lw


def one_more_place(line: lw.Line) -> dict[str, list[lw.Change]]:
    names = [product["name"] for product in line.to_dict()["products"]]
    return {f"One more for {name}": [lw.Change("Rack", "capacity", product=name, plus=1)] for name in names}


def answers(workbook: Path) -> lw.Answers:
    line = lw.load(workbook)
    policy = lw.choose_policy(line)
    return lw.Answers(
        [
            policy,
            lw.what_if(policy.line, one_more_place(line)),
            lw.buffer_frontier(policy.line, max_total=16),
            lw.choose_policy(line, total=9),
            lw.bottlenecks(policy.line),
        ]
    )


if __name__ == "__main__":
    print(answers(Path(__file__).with_name("dedicated_buffers.xlsx")))
