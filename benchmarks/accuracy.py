"""The throughput error of every method, by family and group, as Markdown tables.

python -m benchmarks.accuracy [--fresh 25] [--seed 2026] [FAMILY ...]
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator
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


def print_rows(family: str, cases: Iterable[Case], methods: tuple[str, ...]) -> None:
    groups: dict[str, list[list[float | None]]] = defaultdict(list)
    for group, line, truth in cases:
        groups[group].append([error(line, method, truth) for method in methods])
    groups["**all but edge**"] = [row for group, rows in groups.items() if group != "edge" for row in rows]
    for group, rows in groups.items():
        columns = [[value for value in column if value is not None] for column in zip(*rows, strict=True)]
        cells = [f"{np.mean(values):.2f} / {max(values):.2f}" if values else "–" for values in columns]
        print(f"| `{family}` | {group} | {len(rows)} | {' | '.join(cells)} |", flush=True)


def print_header(title: str, methods: tuple[str, ...]) -> None:
    print(f"\n{title}: absolute error in %, mean / worst\n")
    print(f"| Model | Group | Lines | {' | '.join(f'`{method}`' for method in methods)} |")
    print("|---|---|" + "--:|" * (1 + len(methods)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=MODELS)
    parser.add_argument("--fresh", type=int, default=25, help="fresh lines in each group")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    methods = ("published", "fast", "auto", "simulation", "exact")
    print_header("Reference lines", methods)
    for family in options.families:
        if (reference.DATA / f"{family}.json").exists():
            print_rows(family, reference_cases(family), methods)
    if options.fresh:
        print_header("Fresh lines", methods[:3])
        for family in options.families:
            print_rows(family, fresh_cases(family, options.fresh, options.seed), methods[:3])


if __name__ == "__main__":
    main()
