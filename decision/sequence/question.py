"""The arguments of `optimize_sequence`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor

from decision.core.options import SEARCH_OPTIONS, working
from decision.core.registry import Question
from decision.search.answer import Recommendation
from decision.search.stages import searching
from decision.sequence.problem import LENGTH, SequenceProblem
from decision.sequence.report import advise
from decision.sequence.rules import MAX_RUN, SPACING
from decision.sequence.solver import Sequencer
from evaluators.core.runtime.watch import Progress
from evaluators.core.schema.line import Line
from evaluators.evaluation import Method


def optimize_sequence(
    line: Line,
    *,
    length: int | None = None,
    max_run: int | Mapping[str, int] | None = None,
    spacing: tuple[int, int] | Mapping[str, tuple[int, int]] | None = None,
    method: Method = "auto",
    precision: float = 0.002,
    seed: int = 0,
    timeout: float | None = None,
    storage: str | os.PathLike[str] | None = None,
    study_name: str | None = None,
    executor: Executor | None = None,
    progress: Progress | bool | None = None,
) -> Recommendation:
    """The best repeating order of `length` parts, in which each product's count follows its share.

    By product, `max_run` is the most in a row, and `spacing` (p, q) allows at most p in any q consecutive parts.
    Both wrap around. Raises `Infeasible`, with the rules that clash, where no order keeps them.
    """
    with working(timeout, executor, progress):
        problem = SequenceProblem(line, length, max_run, spacing)
        with searching(problem, method, precision, seed, storage, study_name) as search:
            sequencer = Sequencer(search, problem)
            return advise(sequencer, sequencer.run())


QUESTION = Question(
    "sequence",
    "Sequence",
    "The best repeating order to build the products in.",
    optimize_sequence,
    {"length": LENGTH, "max_run": MAX_RUN, "spacing": SPACING, **SEARCH_OPTIONS},
)
