"""Time and memory of `estimate` on synthetic logs of 200,000 rows against 20,000, as a Markdown table.

python -m benchmarks.logs
"""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import linewise as lw
from benchmarks.timing import Row, spelt

_STATIONS, _SIZES, _MOST = 20, (20_000, 200_000), 12


def stops(rows: int) -> pd.DataFrame:
    """Each station runs for about two hours, and then stands for about eight minutes."""
    rng, shape = np.random.default_rng(0), (rows // _STATIONS, _STATIONS)
    repairs = rng.exponential(480, shape).round() + 5
    ends = np.cumsum(rng.exponential(7200, shape).round() + 5 + repairs, axis=0)
    first = pd.Timestamp("2024-01-01")
    table = {
        "Event ID": np.arange(rows),
        "Machine": np.tile([f"OP{10 * k}" for k in range(1, _STATIONS + 1)], shape[0]),
        "Start": first + pd.to_timedelta((ends - repairs).ravel(), "s"),
        "End": first + pd.to_timedelta(ends.ravel(), "s"),
        "Duration (s)": repairs.ravel(),
        "Reason": rng.choice(["Jam", "Motor fault", "Starved", "Changeover", "Sensor"], rows),
        "Operator": rng.choice(["Kim", "Ali", "Eva"], rows),
    }
    return pd.DataFrame(table).sort_values("Start")


def changes(rows: int) -> pd.DataFrame:
    log = stops(rows // 2)
    down = pd.DataFrame({"Time": log.Start, "Machine": log.Machine, "State": log.Reason})
    return pd.concat([down, down.assign(Time=log.End, State="Running")]).sort_values("Time")


def sums(rows: int) -> pd.DataFrame:
    rng, days = np.random.default_rng(0), pd.date_range("2000-01-01", periods=rows // (3 * _STATIONS) + 1)
    keys = pd.MultiIndex.from_product([days, [*"ABC"], range(_STATIONS)], names=["Date", "Shift", "Machine"])
    count = rng.poisson(3, rows)
    return keys.to_frame(index=False)[:rows].assign(Stops=count, Minutes=rng.gamma(count, 8).round(1))


def _cost(work: Callable[[], object]) -> tuple[float, float]:
    """The least CPU seconds of three runs, and the peak megabytes of one more."""
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    print("| Log | 200,000 rows | 20,000 rows | Measured | Target | |\n|---|--:|--:|--:|--:|---|")
    for form in (stops, changes, sums):
        with tempfile.TemporaryDirectory() as folder:
            path, costs = Path(folder) / "log.csv", []
            for rows in _SIZES:
                form(rows).to_csv(path, index=False)
                costs.append(_cost(lambda path=path: lw.estimate(path)))
        for what, spell, small, large in zip(
            ("time", "memory"), (spelt, "{:.0f} MB".format), *costs, strict=True
        ):
            cells = (spell(large), spell(small), f"{large / small:.1f} times", f"at most {_MOST}")
            print(Row(f"CSV of {form.__name__}: {what}", *cells, large <= _MOST * small), flush=True)


if __name__ == "__main__":
    main()
