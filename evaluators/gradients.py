"""Every gradient of a line from one run. Any line in continuous time is traced as the `plant` line that it is."""

from __future__ import annotations

from evaluators.core.schema.line import Line
from evaluators.core.simulation.gradients import GradientRun
from evaluators.registry import model_of

_SHORT = 8


def gradient_run(line: Line, seed: int, work: float, method: str = "auto") -> GradientRun | None:
    """None for a line in slots or in lots that empty it, and where `work` nanoseconds would show too few stops.

    The gradients must then come from differences.
    """
    from evaluators.plant.tracing import traced

    return traced(model_of(line, method), seed, work)


def worth_tracing(line: Line) -> bool:
    """False for a short line that a family simulates. Differences are as quick there, and compile nothing more."""
    from evaluators.plant.tracing import has_own_simulator

    model = model_of(line)
    return len(model.stations) > _SHORT or not has_own_simulator(model)
