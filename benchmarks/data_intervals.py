"""Coverage, width and cost of the intervals for uncertain data: `python -m benchmarks.data_intervals [LOGS]`.

Logs are drawn from known synthetic lines and estimated, and the intervals that hold the truth are counted. The width is
the median interval over the range that holds 95% of the estimates themselves, so that 1 is as narrow as can be.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

import linewise as lw
from decision.estimate.reliability import reliability
from decision.estimate.updated_line import updated_line

LINES = {
    "balanced": ([52, 58, 54, 56, 53], [400, 110, 420, 70, 600], [6, 12, 22, 4, 7], 4),
    "one slow station": ([50, 60, 50], [120, 60, 120], [6, 10, 6], 30),
    "twelve alike": ([60] * 12, [100] * 12, [6] * 12, 15),
}
"""Cycle times in seconds, MTBFs and MTTRs in minutes, and the places in each buffer."""
QUICKER_REPAIRS = {"Spares": [lw.Change("S2", "mttr", times=0.5)]}
_SIGMA = float(np.sqrt(np.log(5)))
"""Of lognormal repairs with a CV of 2."""
_STRATA = np.array([0, 0.3, 0.55, 0.75, 0.88, 0.95, 0.985, 0.997, 1])


def true_line(name: str, long_tail: bool = False, **keys: Any) -> lw.Line:
    """Lognormal repairs are simulated as kinds of stop, each with the mean of one stratum."""
    *columns, places = LINES[name]
    shares = np.diff(_STRATA)
    means = np.diff(ndtr(ndtri(_STRATA) - _SIGMA)) / shares
    stations = []
    for number, (cycle, mtbf, mttr) in enumerate(zip(*columns, strict=True), 1):
        kinds = [
            {"name": f"K{at}", "mtbf": 60 * mtbf / share, "mttr": 60 * mttr * mean, "repair_cv": 0.3}
            for at, (share, mean) in enumerate(zip(shares, means, strict=True))
        ]
        stops = {"stops": kinds} if long_tail else {"mtbf": 60 * mtbf, "mttr": 60 * mttr, **keys}
        stations.append({"name": f"S{number}", "cycle_time": cycle, **stops})
    return lw.load({"stations": stations, "buffers": [{"capacity": places}] * (len(stations) - 1)})


def estimated_line(name: str, long_tail: bool, failures: int, rng: np.random.Generator) -> lw.Line:
    """From a log that is long enough for each station to fail so often on average."""
    rows = []
    for number, (mtbf, mttr) in enumerate(zip(*LINES[name][1:3], strict=True), 1):
        count = max(rng.poisson(failures), 1)
        repairs = rng.lognormal(-(_SIGMA**2) / 2, _SIGMA, count) if long_tail else rng.exponential(1, count)
        rows.append(reliability(f"S{number}", 60 * mttr * repairs, 60.0 * mtbf * failures))
    return updated_line(true_line(name), rows, []).line


def coverage(truth: float, estimates: list[float], intervals: list[Any]) -> tuple[float, float]:
    """The share of intervals that hold the truth, and their width."""
    low, high = np.transpose(intervals)
    width = np.median(high - low) / np.ptp(np.quantile(estimates, [0.025, 0.975]))
    return float(np.mean((low <= truth) & (truth <= high))), float(width)


def output_coverage(name: str, long_tail: bool, failures: int, logs: int) -> tuple[float, float]:
    rng, truth = np.random.default_rng(failures), lw.evaluate(true_line(name, long_tail), precision=0.003)
    lines = (estimated_line(name, long_tail, failures, rng) for _ in range(logs))
    found = [lw.evaluate(line, precision=0.01, seed=seed) for seed, line in enumerate(lines)]
    return coverage(
        truth.throughput, [each.throughput for each in found], [each.data_interval for each in found]
    )


def gain_coverage(name: str, failures: int, logs: int) -> tuple[float, float]:
    rng, truth = (
        np.random.default_rng(failures),
        lw.what_if(true_line(name), QUICKER_REPAIRS).to_frame().gain[0],
    )
    lines = (estimated_line(name, False, failures, rng) for _ in range(logs))
    found = [
        lw.what_if(line, QUICKER_REPAIRS, precision=0.01, seed=k).to_frame() for k, line in enumerate(lines)
    ]
    return coverage(truth, [each.gain[0] for each in found], [each.gain_data_interval[0] for each in found])


def _seconds(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def print_times() -> None:
    actions = [lw.Action(f"Spares {k}", [lw.Change(f"S{k}", "mttr", times=0.5)], cost=k) for k in (1, 2, 3)]
    questions: dict[str, Callable[..., Any]] = {
        "evaluate": lw.evaluate,
        "bottlenecks": lw.bottlenecks,
        "what-if": partial(lw.what_if, scenarios={action.name: action.changes for action in actions}),
        "improve": partial(lw.plan_improvements, actions=actions, budget=3),
    }
    for repair_cv in (1.5, 1.0):
        for title, ask in questions.items():
            lines = (
                true_line("balanced", repair_cv=repair_cv, observed_failures=count) for count in (None, 30)
            )
            bare, counted = (_seconds(partial(ask, line)) for line in lines)
            print(
                f"{title}, repair CV {repair_cv}: {bare:.3f} s, and {counted / bare:.2f} times that (target 2)",
                flush=True,
            )


def main(logs: int) -> None:
    print_times()
    for name in LINES:
        rows = {
            "output": partial(output_coverage, name, False),
            "output, lognormal repairs": partial(output_coverage, name, True),
        }
        rows |= {"gain": partial(gain_coverage, name)} if name == "balanced" else {}
        for title, row in rows.items():
            cells = ("{}: {:.0%} covered, width {:.2f}".format(n, *row(n, logs)) for n in (10, 30, 100))
            print(f"{name}; {title}. {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
