"""`Answers`: the answers to all the questions of one workbook."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

from evaluators.core.errors import Infeasible, LinewiseError
from evaluators.core.results.answer import Answer, frame, question_of, report_of
from evaluators.core.results.rendering import as_html, as_text
from evaluators.core.results.report import Column, Report, Table
from evaluators.core.results.result import Result, report_beside

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("question", "answer", "method", "warnings")


@dataclass(frozen=True)
class Failure:
    """A question that got no answer. `question` is its command's name."""

    question: str
    error: LinewiseError

    def to_dict(self) -> dict[str, Any]:
        """The question and the reason, ready for JSON."""
        data = {"question": self.question, "error": type(self.error).__name__, "message": str(self.error)}
        return {**data, "best": self.error.best} if isinstance(self.error, Infeasible) else data


@dataclass(frozen=True, repr=False, eq=False)
class Answers(Answer, Sequence[Answer]):
    """Several answers in the order asked. `answers[0]` is the first; `answers["buffers"]` works too.

    `path` is the file that they were saved to. `warnings` are about the workbook, not about one
    answer. `failures` holds the questions that got no answer. `stopped` is "interrupted" where
    Ctrl-C ended the run early.
    """

    _question: ClassVar[str] = "run"
    stopped: ClassVar[str | None] = None

    answers: Sequence[Answer]
    _: KW_ONLY
    path: Path | None = None
    warnings: Sequence[str] = ()
    failures: Sequence[Failure] = ()

    def __post_init__(self) -> None:
        for name in ("answers", "warnings", "failures"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    def __len__(self) -> int:
        return len(self.answers)

    @overload
    def __getitem__(self, key: int | str) -> Answer: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Answer]: ...
    def __getitem__(self, key: int | str | slice) -> Answer | Sequence[Answer]:
        if not isinstance(key, str):
            return self.answers[key]
        for answer in self.answers:
            if question_of(answer) == key:
                return answer
        raise KeyError(
            f"{key!r} is not among the answers: {[question_of(answer) for answer in self.answers]}"
        )

    def to_frame(self) -> pd.DataFrame:
        """One row for each question: its answer in a sentence, its method and its warnings."""
        return frame(self._rows(), columns=_COLUMNS)

    def _rows(self) -> list[tuple[str, str, str, str]]:
        reports = zip(map(question_of, self.answers), _reports(self), strict=True)
        rows = [(name, r.headline, r.method, " ".join(r.warnings)) for name, r in reports]
        return rows + [(f.question, f"No answer. {f.error}", "", "") for f in self.failures]

    def _data(self) -> Mapping[str, Any]:
        return {
            "answers": self.answers,
            "failures": self.failures,
            "warnings": self.warnings,
            "stopped": self.stopped,
            "path": None if self.path is None else str(self.path),
        }

    def _report(self) -> Report:
        table = Table("Answers", [Column(name.capitalize(), "text") for name in _COLUMNS], self._rows())
        headline = " ".join(report.headline for report in reports_of(self)[:1])
        return Report("Answers", headline, "", tables=[table], warnings=self.warnings)

    def __repr__(self) -> str:
        blocks = [as_text(report) for report in _reports(self)]
        return "\n\n\n".join([*blocks, "\n".join(self._closing())]).rstrip() or "No answers."

    def _repr_html_(self) -> str:
        blocks = [as_html(report) for report in _reports(self)]
        return "".join(blocks + [f"<p>{escape(line)}</p>" for line in self._closing()])

    def _closing(self) -> list[str]:
        lines = [f"No answer to {failure.question}: {failure.error}" for failure in self.failures]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return lines + ([f"Saved as {self.path}"] if self.path else [])


def _reports(answers: Answers, describe: Callable[[Answer], Report] = report_of) -> list[Report]:
    """One for each answer. An approximation is set against a trusted result for the same line."""
    trusted = [a for a in answers if isinstance(a, Result) and a.method in ("exact", "simulation")]

    def report(answer: Answer) -> Report:
        if isinstance(answer, Result) and answer not in trusted:
            for other in trusted:
                if other.line == answer.line:
                    return report_beside(answer, other)
        return describe(answer)

    return [report(answer) for answer in answers]


def reports_of(answer: Answer, describe: Callable[[Answer], Report] = report_of) -> list[Report]:
    """The reports of one answer or of several: in their order, and those of failures last."""
    if not isinstance(answer, Answers):
        return [describe(answer)]
    unanswered = [Report(f"No answer: {f.question}", str(f.error), "") for f in answer.failures]
    return _reports(answer, describe) + unanswered


def general_warnings(answer: Answer) -> Sequence[str]:
    """The warnings that belong to no one report."""
    return answer.warnings if isinstance(answer, Answers) else ()
