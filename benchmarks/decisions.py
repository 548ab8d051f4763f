"""How quickly `bottlenecks` and `buffers` answer beside release 1.0.0, and how good the buffer plans are.

Run it from the root of a git checkout: python -m benchmarks.decisions [PART ...] [--lines NAME ...]
The release needs about twenty minutes. Times are CPU seconds on one core, but for `cores` and `demo`,
which need a quiet machine.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import linewise as lw
from benchmarks.release import RELEASE, ROOT, unpack_release
from benchmarks.timing import Row, process, spelt
from tests import reference

SERIAL, NETWORKS = ("stations-30", "stations-100", "bottling"), ("combined-engine", "combined-body")
QUESTIONS = ("bottlenecks", "allocate_buffers")
PROTOTYPE = {"stations-30": 47.26 / 46.14, "stations-100": 42.93 / 41.40}
"""Throughput after and before a stand-alone prototype of the gradient steps."""

_TIMER = """
import contextlib, json, sys, time
import linewise as lw
line, ask, times = lw.load(json.load(sys.stdin)), getattr(lw, sys.argv[1]), []
with contextlib.suppress(lw.InputError):
    lw.evaluate(line, method="fast")
ask(line, precision=0.05, **({} if ask is lw.evaluate else {"timeout": 1}))
for _ in range(int(sys.argv[2])):
    cpu, wall = time.process_time(), time.perf_counter()
    answer = ask(line)
    times.append((time.process_time() - cpu, time.perf_counter() - wall))
cpu, wall = map(min, zip(*times))
print(json.dumps({"cpu": cpu, "wall": wall, "line": answer.to_dict().get("line")}))
"""
"""It loads the kernels first, and runs under either version."""


def line_of(name: str) -> Any:
    if name in NETWORKS:
        return reference.case("network", name)["line"]
    return json.loads((ROOT / "benchmarks/lines/speed.json").read_text(encoding="utf-8"))[name]


@cache
def timed(name: str, question: str, threads: int = 1, root: Path = ROOT) -> dict[str, Any]:
    environment = {**os.environ, "PYTHONPATH": str(root), "LINEWISE_THREADS": str(threads)}
    command = [sys.executable, "-c", _TIMER, question, "2" if root == ROOT else "1"]
    output = subprocess.check_output(
        command, input=json.dumps(line_of(name)).encode(), cwd=root, env=environment
    )
    return dict(json.loads(output))


class Release:
    """The release, unpacked from git. Its figures are kept in a file, from which a later run may take them."""

    def __init__(self, folder: Path, kept: Path | None) -> None:
        self.root, self.kept = unpack_release(folder), kept or folder / "kept.json"

    def timed(self, name: str, question: str) -> dict[str, Any]:
        figures = json.loads(self.kept.read_text(encoding="utf-8")) if self.kept.exists() else {}
        if (key := f"{name} {question}") not in figures:
            figures[key] = timed(name, question, root=self.root)
            self.kept.write_text(json.dumps(figures), encoding="utf-8")
        return dict(figures[key])


def _asked(names: Sequence[str]) -> list[tuple[str, str]]:
    pairs = [(name, question) for name in names for question in QUESTIONS]
    return pairs + [("bottling", "evaluate")] * ("bottling" in names)


def speed(names: Sequence[str], release: Release) -> Iterator[Row]:
    for name, question in _asked([name for name in names if name in SERIAL]):
        ours, theirs = timed(name, question)["cpu"], release.timed(name, question)["cpu"]
        cells = spelt(ours), spelt(theirs), f"{theirs / ours:.1f} times quicker", "10"
        yield Row(f"`{question}` on `{name}`, against {RELEASE}", *cells, theirs >= 10 * ours)


def plans(names: Sequence[str], release: Release) -> Iterator[Row]:
    """On a long paired run with random numbers that neither search has seen."""
    for name in (name for name in names if name in SERIAL):
        line, theirs = lw.load(line_of(name)), lw.load(release.timed(name, "allocate_buffers")["line"])
        ours = timed(name, "allocate_buffers")["line"]
        scenarios = {
            key: [lw.Change(row["name"], "capacity", to=row["capacity"]) for row in plan["buffers"]]
            for key, plan in (("ours", ours), ("now", line.to_dict()))
        }
        found = lw.what_if(theirs, scenarios, precision=0.0007, seed=99)
        made, old, lead = found.results["ours"].throughput, found.before.throughput, found.to_frame().iloc[0]
        cells = (
            f"{made:,.2f}",
            f"{old:,.2f}",
            f"{lead['gain'] / old:+.2%} ± {lead['gain_half_width'] / old:.2%}",
        )
        yield Row(f"The plan for `{name}`, against {RELEASE}", *cells, "no worse", made >= old)
        if name in PROTOTYPE:
            best = PROTOTYPE[name] * found.results["now"].throughput
            cells = f"{made:,.2f}", f"{best:,.2f}", f"{made / best - 1:+.2%}"
            yield Row(f"The plan for `{name}`, against the prototype", *cells, "−0.2%", made >= 0.998 * best)


def networks(names: Sequence[str], release: Release) -> Iterator[Row]:
    for name, question in _asked([name for name in names if name in NETWORKS]):
        ours, once = timed(name, question)["cpu"], timed(name, "evaluate")["cpu"]
        cells = spelt(ours), spelt(once), f"{ours / once:.1f} times as long", "8"
        yield Row(f"`{question}` on `{name}`, against `evaluate`", *cells, ours <= 8 * once)


def cores(names: Sequence[str], release: Release) -> Iterator[Row]:
    for name, question in _asked(names):
        two, one = timed(name, question, 2)["wall"], timed(name, question)["wall"]
        cells = spelt(two), spelt(one), f"{one / two:.2f} times quicker", "1.7"
        yield Row(f"`{question}` on `{name}`, two cores against one", *cells, one >= 1.7 * two)


def demo(names: Sequence[str], release: Release) -> Iterator[Row]:
    def first_run(root: Path) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return process(
                ["-m", "linewise", "demo"], Path(folder), PYTHONPATH=str(root), LINEWISE_CACHE=folder
            )[0]

    ours, theirs = first_run(ROOT), first_run(release.root)
    cells = spelt(ours), spelt(theirs), f"{ours / theirs:.2f} times as long", "1"
    yield Row(f"`linewise demo` with nothing compiled, against {RELEASE}", *cells, ours <= theirs)


PARTS = {part.__name__: part for part in (speed, plans, networks, cores, demo)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--lines", nargs="+", choices=SERIAL + NETWORKS, default=SERIAL + NETWORKS)
    parser.add_argument("--keep", type=Path, help="a JSON file that keeps the release's figures between runs")
    asked = parser.parse_args()
    print("| Work | linewise | Baseline | Measured | Target | |\n|---|--:|--:|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        release = Release(Path(folder), asked.keep)
        for name in asked.parts:
            for row in PARTS[name](asked.lines, release):
                print(row, flush=True)


if __name__ == "__main__":
    main()
