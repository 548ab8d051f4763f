"""The speed and memory targets of the general `plant` simulator, on one core and in CPU seconds.

python -m benchmarks.plant_speed [PART ...]
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.baselines.network import LeanLine
from benchmarks.release import ROOT, unpack_release
from benchmarks.timing import Row, process, spelt
from tests import reference
from tests.evaluators.plant.lines import EVERYTHING, serial

ENGINE = reference.case("network", "combined-engine")
_ROUNDS = 9
_STEADY = {"cycle_time": 60, "mtbf": 5400, "mttr": 300}
_VARYING = {**_STEADY, "cycle_cv": 0.2}

_TIMER = """
import json, sys, time
import numpy as np
from evaluators.plant.model import GeneralModel
from evaluators.registry import make_line

runs = {}
for text in sys.stdin:
    if text not in runs:
        simulator = GeneralModel(make_line(json.loads(text))).simulator()
        runs[text] = simulator.start(0, 0), int(1e8 / simulator.cost), simulator.width
        runs[text][0].advance(2 * runs[text][1], np.zeros((1, simulator.width)))
    run, parts, width = runs[text]
    sums, began = np.zeros((1, width)), time.process_time()
    run.advance(parts, sums)
    print((time.process_time() - began) / sums[0, 1], flush=True)
"""
"""For each line that it reads, it prints the CPU seconds for a good part. It runs in the release too."""


def _times(jobs: Sequence[tuple[Path, dict[str, Any]]]) -> list[float]:
    """The least time for a good part of each line, in its source tree. They take turns, to share any disturbance."""
    with ExitStack() as stack:
        timers = {}
        for tree in {tree for tree, _ in jobs}:
            cache = {} if tree == ROOT else {"LINEWISE_CACHE": str(tree / "cache")}
            timer = subprocess.Popen(
                [sys.executable, "-c", _TIMER],
                cwd=tree,
                env={**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1", **cache},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            timers[tree] = stack.enter_context(timer)
        rounds = [[_ask(timers[tree], line) for tree, line in jobs] for _ in range(_ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def _ask(timer: subprocess.Popen[str], line: dict[str, Any]) -> float:
    assert timer.stdout is not None
    print(json.dumps(line), file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def simpy(folder: Path) -> Iterator[Row]:
    model, hours, made, times = LeanLine(ENGINE["line"], seed=0), 100, 0, []
    model.run(3600 * 10)
    for _ in range(2 * _ROUNDS):
        began = time.process_time()
        parts = model.run(3600 * hours)
        times.append((time.process_time() - began) / parts)
        made += parts
    rate, truth = made / (hours * len(times)), ENGINE["expect"]["throughput"]
    yield Row(
        "The SimPy model makes what `combined-engine` does",
        f"{truth:.1f} parts/h",
        f"{rate:.1f}",
        f"{rate / truth - 1:+.1%}",
        "within 2%",
        abs(rate / truth - 1) < 0.02,
    )
    (ours,), theirs = _times([(ROOT, ENGINE["line"])]), min(times)
    ratio = theirs / ours
    yield Row(
        "A part of it, against SimPy", spelt(ours), spelt(theirs), f"{ratio:.0f} times", "60", ratio >= 60
    )


def release(folder: Path) -> Iterator[Row]:
    released = unpack_release(folder)
    lines = {
        "5 stations, fixed cycles": serial(
            *[{**_STEADY, "cycle_time": t} for t in (52, 58, 55, 56, 45)], buffers=4
        ),
        "5 stations in step": serial(*[_STEADY] * 5, buffers=2),
        "5 stations, varying cycles": serial(*[_VARYING] * 5, buffers=3),
        "50 stations": serial(*[_VARYING] * 50, buffers=3),
        "5 stations of 100 machines": serial(*[{**_VARYING, "count": 100}] * 5, buffers=3),
        "every serial feature, random mix": EVERYTHING["random-working"],
        "every serial feature, lots, clock time": EVERYTHING["lots-clock"],
    }
    times = _times([(tree, line) for line in lines.values() for tree in (ROOT, released)])
    for name, ours, old in zip(lines, times[::2], times[1::2], strict=True):
        work, ratio = f"A part, against 1.0.0: {name}", ours / old
        yield Row(work, spelt(ours), spelt(old), f"{ratio:.2f} times as long", "1.2", ratio <= 1.2)


def _engine_lines(count: int) -> dict[str, Any]:
    """So many engine lines in a row, each with its own crew and pallets. None scraps, so all do the same work."""
    line: dict[str, Any] = {key: [] for key in ("stations", "buffers", "crews", "loops")}
    text = json.dumps(
        {**ENGINE["line"], "stations": [row | {"defect_rate": 0} for row in ENGINE["line"]["stations"]]}
    )
    names = [row["name"] for key in ("stations", "crews", "loops") for row in ENGINE["line"][key]]
    for number in range(count):
        own = text
        for name in names:
            own = own.replace(f'"{name}"', f'"{name} {number}"')
        for key, rows in line.items():
            rows += json.loads(own)[key]
        if number:
            line["buffers"].append(
                {"from": f"Unload {number - 1}", "to": f"Load block {number}", "capacity": 5}
            )
    return line


def scaling(folder: Path) -> Iterator[Row]:
    pairs = {
        f"{n} stations in series": [serial(*[_VARYING] * k, buffers=3) for k in (n, 10 * n)] for n in (5, 50)
    }
    pairs |= {f"{16 * n} stations in a network": [_engine_lines(n), _engine_lines(10 * n)] for n in (1, 2)}
    times = _times([(ROOT, line) for pair in pairs.values() for line in pair])
    for name, small, large in zip(pairs, times[::2], times[1::2], strict=True):
        work, ratio = f"A part, with ten times {name}", large / small
        yield Row(work, spelt(large), spelt(small), f"{ratio:.1f} times as long", "13", ratio <= 13)


def memory(folder: Path) -> Iterator[Row]:
    (folder / "engine.json").write_text(json.dumps(ENGINE["line"]), encoding="utf-8")
    command = ["-m", "linewise", "evaluate", "engine.json", "--precision"]
    # The first run may have to compile.
    _, short, long = (process([*command, precision], folder)[1] for precision in ("0.02", "0.02", "0.0005"))
    work = "Memory at a fortieth of the half-width"
    yield Row(
        work, f"{long:.0f} MB", f"{short:.0f} MB", f"{long / short:.2f} times", "flat", long < 1.05 * short
    )


PARTS = {part.__name__: part for part in (simpy, release, scaling, memory)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"Any of {', '.join(PARTS)}; by default all."
    )
    missed = False
    chosen = parser.parse_args().parts or PARTS
    print("| Work | linewise | Baseline | Measured | Target | |\n|---|--:|--:|--:|--:|---|")
    for name in chosen:
        with tempfile.TemporaryDirectory() as folder:
            for row in PARTS[name](Path(folder)):
                print(row, flush=True)
                missed |= row.met is False
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
