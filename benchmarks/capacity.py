"""Time a capacity plan for 5 synthetic lines, 10 products and 24 periods: `python -m benchmarks.capacity`.

The baseline is the usual spreadsheet plan: a linear programme on one fixed rate for each product and
line. Its split is then judged by the same simulated rates as ours; `--stock-only` leaves that out.
"""

from __future__ import annotations

import sys
import time
from typing import Any

import numpy as np
from scipy.optimize import linprog

import linewise as lw

LINES, PRODUCTS, PERIODS, STATIONS, HOURS = 5, 10, 24, 6, 160.0
NAMES = [f"P{number}" for number in range(1, PRODUCTS + 1)]


def synthetic_line(rng: np.random.Generator) -> dict[str, Any]:
    machines = [
        {
            "name": f"OP{number + 1}",
            "cycle_time": rng.uniform(35, 75, PRODUCTS).round().tolist(),
            "mtbf": round(rng.uniform(3000, 7000)),
            "mttr": round(rng.uniform(120, 400)),
        }
        for number in range(STATIONS)
    ]
    return {
        "model": "multijob",
        "products": [{"name": name, "share": 1 / PRODUCTS} for name in NAMES],
        "machines": machines,
        "buffers": [{"capacity": int(places)} for places in rng.integers(2, 9, STATIONS - 1)],
    }


def rate(line: lw.Line, parts: Any) -> float:
    shares = zip(NAMES, parts / parts.sum(), strict=True)
    mixed = line.changed(*(lw.Change(name, "share", to=float(share)) for name, share in shares))
    return lw.evaluate(mixed, precision=0.005).throughput


def hours_on_fixed_rates(lines: list[lw.Line], demand: Any) -> float:
    """The hours that the split on fixed rates really takes, over all periods."""
    paces = np.array([[1 / rate(line, alone) for alone in np.eye(PRODUCTS)] for line in lines])
    # The last unknowns are each line's hours past its own, which cost ten times as much.
    busy = np.hstack([np.kron(np.eye(LINES), np.ones(PRODUCTS)) * paces.ravel(), -np.eye(LINES)])
    made = np.hstack([np.tile(np.eye(PRODUCTS), LINES), np.zeros((PRODUCTS, LINES))])
    total = 0.0
    for wanted in demand:
        found = linprog([*paces.ravel(), *[10] * LINES], busy, [HOURS] * LINES, made, wanted).x
        split = np.maximum(np.asarray(found)[:-LINES], 0).reshape(LINES, PRODUCTS)
        total += sum(p.sum() / rate(line, p) for line, p in zip(lines, split, strict=True) if p.sum() > 1e-6)
    return total


def main() -> None:
    rng = np.random.default_rng(2026)
    lines = [lw.load(synthetic_line(rng)) for _ in range(LINES)]
    season = 3800 + 500 * np.sin(np.arange(PERIODS) / 12 * 2 * np.pi)
    demand = (season[:, None] * rng.uniform(0.6, 1.4, (PERIODS, PRODUCTS))).round()
    lw.plan_capacity(lines[0], {NAMES[0]: 10, NAMES[1]: 10}, HOURS)  # Compiles or loads the kernels.
    began, cpu = time.perf_counter(), time.process_time()
    wanted = dict(zip(NAMES, demand.T, strict=True))
    plan = lw.plan_capacity(lines, wanted, HOURS, overtime=16, overtime_cost=900)
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    print(f"{LINES} lines, {PRODUCTS} products, {PERIODS} periods: {seconds:.1f} s ({cpu:.1f} s of CPU)")
    print(plan.to_dict()["headline"])
    print(f"Hours for the whole demand: {plan.hours_needed:,.0f}")
    if "--stock-only" not in sys.argv:
        print(f"The same, split on fixed rates: {hours_on_fixed_rates(lines, demand):,.0f}")
    shifts = {"2 shifts": {"hours": 120, "cost": 60_000}, "3 shifts": {"hours": HOURS, "cost": 85_000}}
    for title, more in (
        ("With stock", {"hours": HOURS}),
        ("With stock and shifts", {"shift_patterns": shifts}),
    ):
        began = time.process_time()
        ahead = lw.plan_capacity(lines, wanted, overtime=16, overtime_cost=900, holding_cost=1.5, **more)
        ratio = (time.process_time() - began) / cpu
        print(f"{title}: {ratio:.2f} times the CPU time. {ahead.to_dict()['headline']}", flush=True)


if __name__ == "__main__":
    main()
