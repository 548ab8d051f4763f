"""Write a line as a workbook to fill in: a model's template, or any line with its questions."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from decision.core.action import Action
from evaluators.core.errors import refusal
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import FORMAT, Line, format_of
from evaluators.registry import model_name
from workbooks.files.keeping.writing import write_file
from workbooks.files.opening import as_path
from workbooks.sheets.examples import BUDGET, example_actions, example_line
from workbooks.templates.csv_file import csv_bytes
from workbooks.templates.layout import InputSheet
from workbooks.templates.line_sheets import line_sheet, products_sheet, settings_sheet
from workbooks.templates.question_sheets import (
    Questions,
    actions_sheet,
    choices_sheet,
    questions_sheet,
    scenarios_sheet,
)
from workbooks.templates.resource_sheets import resource_sheets

_QUESTIONS: Questions = (
    ("evaluate", {}),
    ("bottlenecks", {}),
    ("buffers", {}),
    ("what-if", {}),
    ("improve", {"budget": BUDGET}),
)
"""With no total, `buffers` shares out the places of whatever line is typed over the example."""


def write_template(path: str | os.PathLike[str], model: str | None = None) -> Path:
    """Write a model's template, filled with a synthetic line that runs. Returns the path really written."""
    return write_sheets(path, template_sheets(model))


def write_template_of(path: str | os.PathLike[str], line: Line) -> Path:
    """Write a template that is filled with this line, and asks only what fits any line typed over it."""
    return write_sheets(path, workbook_sheets(line, questions=_QUESTIONS[:2], version=FORMAT))


def template_sheets(model: str | None = None) -> list[InputSheet]:
    line = example_line(model_name(model))
    actions = example_actions(line)
    scenarios = {action.name: action.changes for action in actions}
    return workbook_sheets(
        line,
        questions=_QUESTIONS,
        scenarios=scenarios,
        actions=actions,
        extra=[choices_sheet(line)],
        version=FORMAT,
    )


def workbook_sheets(
    line: Line,
    *,
    questions: Questions = (),
    scenarios: Mapping[str, Sequence[Change]] | None = None,
    actions: Sequence[Action] = (),
    settings: Mapping[str, Any] | None = None,
    extra: Sequence[InputSheet] = (),
    version: int = 1,
) -> list[InputSheet]:
    """The sheets of a line and of what is asked about it.

    `settings` holds those that are not the line's own, such as `seed`. `extra` sheets, such as Stops, come last.
    The format is `version`, or a later one if the line needs it.
    """
    version = max(version, format_of(line))
    resources = resource_sheets(line) if version > 1 else []
    sheets = [
        line_sheet(line, version),
        products_sheet(line),
        *(sheet for sheet in resources if sheet.rows),
        settings_sheet(line, settings or {}, version),
        questions_sheet(questions) if questions else None,
        scenarios_sheet(line, scenarios) if scenarios else None,
        actions_sheet(line, actions) if actions else None,
        *(sheet for sheet in resources if not sheet.rows),
    ]
    return [*(sheet for sheet in sheets if sheet is not None), *extra]


def write_sheets(path: str | os.PathLike[str], sheets: Sequence[InputSheet]) -> Path:
    """Write an .xlsx or CSV file. Returns the path really written."""
    file = as_path(path)
    if file.suffix.casefold() == ".csv":
        data = csv_bytes(sheets)
    elif file.suffix.casefold() == ".xlsx":
        from workbooks.templates.xlsx_file import xlsx_bytes

        data = xlsx_bytes(sheets)
    else:
        raise refusal(str(file), "A workbook cannot be written under this name.", "End it in .xlsx or .csv.")
    return write_file(file, lambda draft: draft.write_bytes(data))
