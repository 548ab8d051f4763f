"""The base of the answers, which are plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from evaluators.core.results.answer import Answer, frame
from evaluators.core.results.report import Report

if TYPE_CHECKING:
    import pandas as pd

A = TypeVar("A", bound="PlainAnswer")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PlainAnswer(Answer):
    """A question's `answer.py` adds its public fields, and its `report.py` fills them in."""

    _unlisted: ClassVar[tuple[str, ...]] = ()
    """The public fields that `to_dict` leaves out."""

    warnings: tuple[str, ...]
    _described: Report
    _table: Any
    """`to_frame`, by rows or by columns."""
    _more: Mapping[str, Any]
    """What `to_dict` holds beside the fields."""

    def to_frame(self) -> pd.DataFrame:
        """The answer's main table."""
        return frame(self._table)

    def _data(self) -> Mapping[str, Any]:
        public = [key.name for key in fields(self) if key.name[0] != "_" and key.name not in self._unlisted]
        return {key: getattr(self, key) for key in public} | dict(self._more)

    def _report(self) -> Report:
        return replace(self._described, warnings=self.warnings)


def amended(answer: A, report: Report, more: Mapping[str, Any], **values: Any) -> A:
    """An answer with another report, `more` keys in `to_dict`, and other values in its fields."""
    known = {**answer._more, **more}  # noqa: SLF001
    known |= {"notes": report.notes} if "notes" in known else {}
    return replace(answer, _described=report, _more=known, **values)
