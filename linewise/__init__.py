"""What a production line will make, and what to change. Only the names listed here are public.

Each loads on first use, because Excel starts a new Python for every click.
"""

import importlib as _importlib
import typing as _typing

from linewise._clash import check_packages as _check_packages

__version__ = "1.0.0"

_check_packages("evaluators", "decision", "workbooks")

if _typing.TYPE_CHECKING:
    from decision.bottlenecks.question import bottlenecks as bottlenecks
    from decision.buffers.question import allocate_buffers as allocate_buffers
    from decision.core.action import Action as Action
    from decision.frontier.question import buffer_frontier as buffer_frontier
    from decision.improve.question import plan_improvements as plan_improvements
    from decision.mix.question import optimize_mix as optimize_mix
    from decision.optimize.question import optimize as optimize
    from decision.policy.question import choose_policy as choose_policy
    from decision.portrait.question import portrait as portrait
    from decision.search.answer import Recommendation as Recommendation
    from decision.sequence.question import optimize_sequence as optimize_sequence
    from decision.sweep.question import sweep as sweep
    from decision.transient.question import transient as transient
    from decision.what_if.question import what_if as what_if
    from evaluators.core.errors import Deadlock as Deadlock
    from evaluators.core.errors import Infeasible as Infeasible
    from evaluators.core.errors import InputError as InputError
    from evaluators.core.errors import LinewiseError as LinewiseError
    from evaluators.core.results.answer import Answer as Answer
    from evaluators.core.results.result import Result as Result
    from evaluators.core.schema.change import Change as Change
    from evaluators.core.schema.line import Line as Line
    from evaluators.evaluation import evaluate as evaluate
    from workbooks.reports.answers import Answers as Answers
    from workbooks.reports.web.figures import plot as plot
    from workbooks.run.capacity import plan_capacity as plan_capacity
    from workbooks.run.estimate import estimate as estimate
    from workbooks.run.forecast import forecast as forecast
    from workbooks.run.loading import UnusedInputWarning as UnusedInputWarning
    from workbooks.run.loading import load as load
    from workbooks.run.saving import save as save
    from workbooks.run.workbook import run as run

_HOMES = {
    "Action": "decision.core.action",
    "Answer": "evaluators.core.results.answer",
    "Answers": "workbooks.reports.answers",
    "Change": "evaluators.core.schema.change",
    "Deadlock": "evaluators.core.errors",
    "Infeasible": "evaluators.core.errors",
    "InputError": "evaluators.core.errors",
    "Line": "evaluators.core.schema.line",
    "LinewiseError": "evaluators.core.errors",
    "Recommendation": "decision.search.answer",
    "Result": "evaluators.core.results.result",
    "UnusedInputWarning": "workbooks.run.loading",
    "allocate_buffers": "decision.buffers.question",
    "bottlenecks": "decision.bottlenecks.question",
    "buffer_frontier": "decision.frontier.question",
    "choose_policy": "decision.policy.question",
    "estimate": "workbooks.run.estimate",
    "evaluate": "evaluators.evaluation",
    "forecast": "workbooks.run.forecast",
    "load": "workbooks.run.loading",
    "optimize": "decision.optimize.question",
    "optimize_mix": "decision.mix.question",
    "optimize_sequence": "decision.sequence.question",
    "plan_capacity": "workbooks.run.capacity",
    "plan_improvements": "decision.improve.question",
    "plot": "workbooks.reports.web.figures",
    "portrait": "decision.portrait.question",
    "run": "workbooks.run.workbook",
    "save": "workbooks.run.saving",
    "sweep": "decision.sweep.question",
    "transient": "decision.transient.question",
    "what_if": "decision.what_if.question",
}

if not _typing.TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'linewise' has no attribute {name!r}")
        value = globals()[name] = getattr(_importlib.import_module(_HOMES[name]), name)
        return value


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
