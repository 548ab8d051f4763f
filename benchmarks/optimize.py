"""`optimize` against plain Optuna samplers, and the time that `optimize_sequence` takes. All times are CPU seconds.

python -m benchmarks.optimize [samplers] [sequence]
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

import linewise as lw
from benchmarks.timing import Row, spelt
from decision.optimize.space import present_value
from evaluators.core.runtime.threads import single_threaded
from tests import reference

_SEEDS, _BUDGET = (0, 1, 2), 500_000
_PRECISION, _PLAIN_PRECISION = 0.005, 0.01
"""Of our answer, and of each plain trial. Those share one seed, so they too have common random numbers."""
_QUICKER = {"Fit head": 46.5, "Manifolds": 46.8, "Harness": 45.9, "Camshaft": 43.6}
_BUFFERS = ("B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B9", "B12", "B13", "B14")

SPACE: dict[Any, BaseDistribution] = {
    ("Pallets", "pallets"): IntDistribution(15, 60),
    ("Technicians", "size"): CategoricalDistribution([1, 2, 3, 4]),
    ("Cold test", "count"): IntDistribution(2, 3),
    **{(name, "capacity"): IntDistribution(1, 12) for name in _BUFFERS},
    **{(name, "cycle_time"): FloatDistribution(36.0, now) for name, now in _QUICKER.items()},
}


def cost(values: dict[Any, Any]) -> float:
    """Synthetic prices. The line as it is costs 292,000."""
    return (
        2_000 * values["Pallets", "pallets"]
        + 60_000 * values["Technicians", "size"]
        + 80_000 * (values["Cold test", "count"] - 2)
        + 3_000 * sum(values[name, "capacity"] for name in _BUFFERS)
        + 6_000 * sum(now - values[name, "cycle_time"] for name, now in _QUICKER.items())
    )


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def _plain(line: lw.Line, sampler: optuna.samplers.BaseSampler, seconds: float) -> lw.Line:
    """An analyst's loop. It starts from the present line, and simulates no design over the budget."""
    study, began = optuna.create_study(direction="maximize", sampler=sampler), time.process_time()
    names = {str(key): distribution for key, distribution in SPACE.items()}
    study.enqueue_trial({str(key): present_value(line, *key, None) for key in SPACE})

    def changed(params: dict[str, Any]) -> lw.Line:
        return line.changed(*(lw.Change(*key, to=params[str(key)]) for key in SPACE))

    while time.process_time() - began < seconds:
        trial = study.ask(names)
        over, made = cost({key: trial.params[str(key)] for key in SPACE}) - _BUDGET, 0.0
        trial.set_constraint("budget", over)
        try:
            made = (
                lw.evaluate(changed(trial.params), precision=_PLAIN_PRECISION).throughput
                if over <= 0
                else 0.0
            )
        except lw.Deadlock:
            trial.set_constraint("locks", 1)
        study.tell(trial, made)
    return changed(study.best_params)


def samplers() -> Iterator[Row]:
    """The most throughput within a budget, on the engine line. Each answer is judged on a long run of its own."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    line = lw.load(reference.case("network", "combined-engine")["line"])
    lw.evaluate(line, precision=0.05)

    def judged(design: lw.Line) -> float:
        return lw.evaluate(design, precision=0.002, seed=99).throughput

    for seed in _SEEDS:
        plan, seconds = _timed(
            lambda seed=seed: lw.optimize(
                line, SPACE, cost=cost, budget=_BUDGET, precision=_PRECISION, seed=seed
            )
        )
        ours = judged(plan.line)
        for kind in (optuna.samplers.TPESampler, optuna.samplers.NSGAIISampler):
            theirs = judged(_plain(line, kind(seed=seed), seconds))
            work = f"{len(SPACE)} keys, seed {seed}, {spelt(seconds)} each: against {kind.__name__}"
            yield Row(
                work, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs - 1:+.1%}", "better", ours > theirs
            )


def mixed_model_line(seed: int) -> lw.Line:
    """Six products on twenty stations. Every other line has changeovers at four of them."""
    rng = np.random.default_rng(seed)
    stations = [
        {
            "name": f"S{place + 1}",
            "cycle_time": rng.integers(35, 80, 6).tolist(),
            "mtbf": 60 * int(rng.integers(100, 300)),
            "mttr": 60 * int(rng.integers(2, 6)),
            "changeover": int(rng.integers(5, 30)) if seed % 2 and place % 5 == 2 else 0,
        }
        for place in range(20)
    ]
    products = [
        {"name": name, "share": count / 40} for name, count in zip("ABCDEF", (12, 8, 8, 6, 4, 2), strict=True)
    ]
    buffers = [{"capacity": int(places)} for places in rng.choice([0, 1, 2, 2], 19)]
    return lw.load({"products": products, "stations": stations, "buffers": buffers})


def sequence() -> Iterator[Row]:
    lw.optimize_sequence(mixed_model_line(9), length=40, precision=0.05)
    for seed in range(4):
        line = mixed_model_line(seed)
        one = np.mean([_timed(lambda k=k, line=line: lw.evaluate(line, seed=k))[1] for k in range(3)])
        plan, taken = _timed(lambda line=line: lw.optimize_sequence(line, length=40))
        best, _, even, _ = plan.to_frame()["throughput"]
        work = f"40 parts on line {seed}, {best / even - 1:+.1%} on the even spread"
        yield Row(
            work, spelt(taken), spelt(one), f"{taken / one:.0f} evaluations", "at most 30", taken <= 30 * one
        )


if __name__ == "__main__":
    print("| Work | linewise | Baseline | Measured | Target | |\n|---|--:|--:|--:|--:|---|")
    with single_threaded():
        for name in sys.argv[1:] or ("samplers", "sequence"):
            for row in {"samplers": samplers, "sequence": sequence}[name]():
                print(row, flush=True)
