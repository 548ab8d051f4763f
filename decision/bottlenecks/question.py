"""The arguments of `bottlenecks`."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

from decision.bottlenecks.answer import Bottlenecks
from decision.bottlenecks.report import answer_of
from decision.bottlenecks.solver import rank
from decision.comparison.paired_runs import AMPLE, checked_evaluator
from decision.core.options import MEASURING_OPTIONS, working
from decision.core.registry import Question
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, checked
from evaluators.evaluation import Method
from evaluators.registry import model_of

STEP = Param(
    "Step",
    "fraction",
    "The size of the improvement that each lever is tried with.",
    low=0.001,
    high=0.9,
    hint='Enter a share such as 0.1 or "10%".',
)


def bottlenecks(
    line: Line,
    *,
    step: float = 0.1,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> Bottlenecks:
    """Rank the stations by ∂throughput/∂speed, and every lever by what an improvement of `step` gains.

    The answer's `constraint` may also be a crew, a pallet loop or a slow conveyor.
    """
    model, step = model_of(line, method), checked("step", STEP, step)
    evaluator = replace(checked_evaluator(method, precision, seed, quick=0.1), ample=AMPLE)
    with working(timeout, executor, progress):
        return answer_of(rank(model, evaluator, step))


QUESTION = Question(
    "bottlenecks",
    "Bottlenecks",
    "Which station holds the line back, and which of its parameters gains most.",
    bottlenecks,
    {"step": STEP, **MEASURING_OPTIONS},
)
