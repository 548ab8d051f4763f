"""Evaluate a line by the method asked for."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Literal

from evaluators.core.errors import refusal
from evaluators.core.long_run.stopping import exact_in_time, simulate
from evaluators.core.model import Model
from evaluators.core.results.result import Result
from evaluators.core.runtime.parallel_map import using_executor
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, checked
from evaluators.registry import model_of
from evaluators.uncertain_data.draws import Draws, has_observations
from evaluators.uncertain_data.uncertainty import DataUncertainty

Method = Literal["auto", "exact", "simulation", "fast", "published"]

METHOD = Param(
    "Method",
    "choice",
    "How to compute: auto is exact where that is quick, and simulation otherwise.",
    choices=("auto", "exact", "simulation", "fast", "published"),
)
PRECISION = Param(
    "Precision",
    "fraction",
    "The 95% half-width that a simulation aims for, as a share of throughput.",
    low=1e-6,
    high=0.5,
    hint='Enter a share such as 0.002 or "0.2%".',
)
SEED = Param("Seed", "integer", "Chooses the random numbers. The same seed repeats a run.", low=0, high=2**53)
QUICK = 1.0
"""Seconds up to which `auto` prefers the exact answer."""


def evaluate(
    line: Line,
    *,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    executor: Executor | None = None,
) -> Result:
    """Throughput, scrap, WIP, lead time, blocking and starvation in the long run.

    `auto` is `exact` where that is quick, and `simulation` otherwise. A simulation runs until the 95%
    half-width of throughput is within `precision` of it. `fast` and `published` are approximations.
    An `executor` takes the replications of a long simulation, and does not change the answer.
    """
    model = model_of(line, method)
    chosen = resolved(model, checked("method", METHOD, method))
    precision, seed = checked("precision", PRECISION, precision), checked("seed", SEED, seed)
    level = 0
    if chosen == "simulation":
        with using_executor(executor):
            sample = simulate(model, precision=precision, seed=seed)
        result, level = sample.result, sample.level
    elif chosen == "exact" and model.exact_refusal() is None:
        result = exact_in_time(model, quick=QUICK, precision=precision, seed=seed)
    else:
        result = analyse(model, chosen)
    if not (has_observations(line) and result.throughput > 0):
        return result
    return DataUncertainty(result, Draws(line, seed), seed, level, model=model).with_interval()


def resolved(model: Model, method: str, quick: float = QUICK) -> str:
    """The method that `auto` stands for on this line; any other as it is."""
    if method != "auto":
        return method
    exact = model.exact_as_typed and model.exact_refusal() is None and model.exact_seconds() <= quick
    return "exact" if exact else "simulation"


def analyse(model: Model, method: str) -> Result:
    """The result of `exact`, `fast` or `published`."""
    if method == "fast":
        return model.fast()
    if method == "published":
        return model.published()
    reason = model.exact_refusal()
    if reason is not None:
        raise refusal("method", f'"exact" cannot answer this line. {reason}', 'Use "auto" or "simulation".')
    return model.exact()
