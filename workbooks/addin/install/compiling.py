"""Compile the kernels ahead of time, so that the first click in Excel is quick."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from decision.core.registry import question
from evaluators.core.errors import LinewiseError
from evaluators.core.runtime.watch import announce, watching
from evaluators.core.schema.line import example_of
from evaluators.registry import MODELS, line_type, make_line

# Between them these reach the kernels of every method, on short runs.
_RUNS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("evaluate", {"method": "fast"}),
    ("evaluate", {"method": "published"}),
    ("evaluate", {"method": "auto", "precision": 0.05}),
    ("evaluate", {"method": "simulation", "precision": 0.05}),
    ("bottlenecks", {"precision": 0.05}),
    ("transient", {"slots": 5}),
    ("forecast", {"hours": 0.5}),
)


def compile_kernels() -> None:
    for done, model in enumerate(MODELS):
        announce(f"Compiling the kernels of the {model} model", done / len(MODELS))
        line = make_line({**example_of(line_type(model)), "model": model})
        for name, options in _RUNS:
            # A model refuses the questions that have no meaning for it.
            with suppress(LinewiseError), watching(lambda text, done: None):
                question(name).function(line, **options)
