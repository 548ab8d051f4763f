"""The table of docs/accuracy.md: each method's absolute error of throughput in percent, as mean / worst.

python -m benchmarks.accuracy [--groups] [--fresh 25] [--seed 2026] [FAMILY ...]
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from typing import Any

import numpy as np

import linewise as lw
from evaluators.registry import MODELS
from tests import reference

Case = tuple[str, Any, float]
"""A group, a line and its true throughput."""


def reference_cases(family: str) -> Iterator[Case]:
    for case in reference.true_cases(family):
        if not case.get("deadlock"):
            yield case["group"], lw.load(case["line"]), case["expect"]["throughput"]


def fresh_cases(family: str, count: int, seed: int) -> Iterator[Case]:
    """The truth is the exact value, or a simulation to 0.1% on a seed of its own."""
    generator = import_module(f"benchmarks.lines.{family}")
    for number, group in enumerate(generator.GROUPS):
        rng = np.random.default_rng([seed, number])
        for _ in range(count):
            line = lw.load(generator.random_line(group, rng))
            yield group, line, lw.evaluate(line, precision=0.001, seed=seed).throughput


def error(line: Any, method: str, truth: float) -> float | None:
    try:
        return 100 * abs(lw.evaluate(line, method=method).throughput / truth - 1)
    except lw.InputError:
        return None


def print_rows(family: str, kind: str, cases: Iterable[Case], methods: Sequence[str], by_group: bool) -> None:
    """Edge cases lie outside the ranges that the methods are meant for, so the total leaves them out."""
    groups: dict[str, list[list[float | None]]] = defaultdict(list)
    for group, line, truth in cases:
        groups[group].append([error(line, method, truth) for method in methods])
    total = [row for group, rows in groups.items() if group != "edge" for row in rows]
    shown = {f"{kind}, {group}": rows for group, rows in groups.items() if by_group}
    for name, rows in (shown | {kind: total}).items():
        columns = [[value for value in column if value is not None] for column in zip(*rows, strict=True)]
        cells = [f"{np.mean(values):.2f} / {max(values):.2f}" if values else "–" for values in columns]
        print(f"| `{family}` | {len(rows)} {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*MODELS, "network"])
    parser.add_argument("--groups", action="store_true", help="each kind of line, and every method")
    parser.add_argument("--fresh", type=int, default=25, help="fresh lines in each group")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    methods = ("published", "fast", "auto", *(("simulation", "exact") if options.groups else ()))
    print(f"| Model | Lines | {' | '.join(f'`{method}`' for method in methods)} |")
    print("|---|---|" + "--:|" * len(methods))
    for family in options.families:
        if (reference.DATA / f"{family}.json").exists():
            print_rows(family, "reference", reference_cases(family), methods, options.groups)
        if options.fresh and family in MODELS:
            cases = fresh_cases(family, options.fresh, options.seed)
            print_rows(family, "fresh", cases, methods, options.groups)


if __name__ == "__main__":
    main()
