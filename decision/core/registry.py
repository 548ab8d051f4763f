"""The questions by command name. The command line, the `Questions` sheet and the ribbon all read this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from evaluators.core.errors import BadValue, Fault, raise_faults, refusal, shown, suggestion
from evaluators.core.results.answer import Answer
from evaluators.core.schema.params import Param

NAMES = (
    "evaluate",
    "bottlenecks",
    "buffers",
    "frontier",
    "policy",
    "mix",
    "portrait",
    "what-if",
    "sweep",
    "improve",
    "optimize",
    "sequence",
    "transient",
    "forecast",
    "estimate",
    "capacity",
)


@dataclass(frozen=True)
class Question:
    """Each question's folder, named like its command, defines one of these in `question.py` as `QUESTION`."""

    name: str
    label: str
    help: str
    function: Callable[..., Answer]
    options: Mapping[str, Param]
    """The arguments that can be typed as one cell or one command-line option."""
    sheets: tuple[str, ...] = ()
    """The arguments that a workbook's other sheets supply, such as `scenarios` or `actuals`."""
    takes_line: bool = True
    """Whether the first argument is the line. If not, `sheets` supply all the input."""

    def parsed(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        """Typed options as arguments. Each fault's `path` holds the option's name."""
        arguments: dict[str, Any] = {}
        faults: list[Fault] = []
        for key, value in typed.items():
            try:
                if key not in self.options:
                    raise BadValue(f"{self.name} has no such option.", suggestion(key, self.options))
                arguments[key] = self.options[key].parse(value)
            except BadValue as error:
                faults += [Fault(key, bad.problem, bad.fix, "", (key,)) for bad in (error, *error.also)]
        raise_faults(faults)
        return arguments


@cache
def question(name: str) -> Question:
    """The question with this command name. Its module loads now."""
    if name not in NAMES:
        raise refusal("question", f"{shown(name)} is not a question.", suggestion(name, NAMES))
    found: Question = import_module(f"decision.{name.replace('-', '_')}.question").QUESTION
    return found
