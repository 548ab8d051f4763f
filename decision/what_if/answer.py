"""`WhatIf`: the answer of `what_if`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from decision.core.answer import PlainAnswer
from evaluators.core.results.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class WhatIf(PlainAnswer):
    """The line as it is (`before`), and the `results` of the scenarios by name.

    `to_frame` has one row for each scenario, with its gain and the paired half-width of that. One that
    locks the line has no result and no gain, and its `error` says why.
    `stopped` is "time limit" where that shortened the runs.
    """

    _question: ClassVar[str] = "what-if"
    _unlisted = ("results",)

    before: Result
    results: Mapping[str, Result]
    method: str
    stopped: str | None
