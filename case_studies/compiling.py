"""The first demo needs the event kernel and a family's. Numba compiles on one core, so two processes share the work."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from typing import Any

import linewise as lw
from evaluators.core.runtime.threads import thread_count

_NO_FAMILY_TAKES = {"stations": [{"name": "Oven", "cycle_time": 60, "cycle_cv": 0.5, "batch": 2}]}


def compile_kernels(line: lw.Line) -> None:
    """Does nothing where the cache has the event kernel already, or could not pass it on."""
    from evaluators.plant.simulation import events

    kernel: Any = events.advance
    cache = kernel.stats.cache_path
    if cache is None or thread_count() == 1 or any(Path(cache).glob("events.advance-*.nbi")):
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet
    ) as other:
        try:
            for method in ("simulation", "published", "fast"):
                lw.evaluate(line, method=method, precision=0.05)
            other.wait()
        finally:
            other.kill()


if __name__ == "__main__":
    lw.evaluate(lw.load(_NO_FAMILY_TAKES), method="simulation", precision=0.05)
