"""Clocks, processes and rows for the speed benchmarks."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple


class Row(NamedTuple):
    work: str
    ours: str
    baseline: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return f"| {' | '.join([*self[:5], verdict])} |"


def seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The least wall time of several runs, which is the one that other programs disturbed least."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def spelt(duration: float) -> str:
    for size, unit in ((1, "s"), (1e-3, "ms")):
        if duration >= size:
            return f"{duration / size:.3g} {unit}"
    return f"{duration * 1e6:.3g} µs"


_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(arguments: Sequence[str], folder: Path, **variables: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of a Python process. It needs a POSIX system.

    A small launcher starts it, because a child's peak memory starts at that of its parent.
    """
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1]), **variables}
    command = [sys.executable, "-c", _LAUNCHER, *arguments]
    taken, peak = subprocess.check_output(command, cwd=folder, env=environment).split()
    return float(taken), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)
