"""Write a line as a workbook to fill in: a model's template, or any line with its questions."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from decision.action import Action
from evaluators.core.change import Change
from evaluators.core.errors import refusal
from evaluators.core.line import Line
from evaluators.registry import line_type, make_line, model_name
from workbooks.atomic import write_atomically
from workbooks.files import as_path
from workbooks.layout.csv_file import csv_bytes
from workbooks.layout.line_sheets import line_sheet, products_sheet, settings_sheet
from workbooks.layout.plan import SheetPlan
from workbooks.layout.question_sheets import Questions, actions_sheet, questions_sheet, scenarios_sheet
from workbooks.reading.changes import changeable

_EXAMPLE_COSTS = (30_000, 12_000, 8_000)


def write_template(path: str | os.PathLike[str], model: str | None = None) -> Path:
    """Write a model's template, filled with a synthetic line that runs. Returns the path really written."""
    return write_sheets(path, template_sheets(model))


def template_sheets(model: str | None = None) -> list[SheetPlan]:
    line = make_line(line_type(model_name(model))._example)
    examples = _example_changes(line)
    actions = [
        Action(name, examples[name], cost=cost) for name, cost in zip(examples, _EXAMPLE_COSTS, strict=False)
    ]
    places = [buffer.capacity for buffer in line._rows("buffers")]
    total = sum(sum(count) if isinstance(count, tuple) else count for count in places)
    questions: Questions = [
        ("evaluate", {}),
        ("bottlenecks", {}),
        ("buffers", {"total": total}),
        ("what-if", {}),
        ("improve", {"budget": sum(_EXAMPLE_COSTS[:2])}),
    ]
    return workbook_sheets(line, questions=questions, scenarios=examples, actions=actions)


def _example_changes(line: Line) -> dict[str, list[Change]]:
    """More of the first buffer, and less of the two first values of the second station that hurt when high."""
    station, buffer = line.to_dict()[line._flow][1], line._names("buffers")[0]
    keys = changeable(line)[station["name"]]
    levers = [key for key, param in keys.items() if param.better == "lower" and key in station]
    examples = {
        f"{keys[key].label} of {station['name']} down {1 - factor:.0%}": [
            Change(station["name"], key, times=factor)
        ]
        for key, factor in zip(levers, (0.95, 0.7), strict=False)
    }
    return examples | {f"Larger buffer {buffer}": [Change(buffer, "capacity", plus=2)]}


def workbook_sheets(
    line: Line,
    *,
    questions: Questions = (),
    scenarios: Mapping[str, Sequence[Change]] | None = None,
    actions: Sequence[Action] = (),
    settings: Mapping[str, Any] | None = None,
    extra: Sequence[SheetPlan] = (),
) -> list[SheetPlan]:
    """The sheets of a line and of what is asked about it.

    `settings` holds any of `method`, `precision`, `seed` and `timeout`. `extra` sheets, such as Stops, come last.
    """
    sheets = [
        line_sheet(line),
        products_sheet(line),
        settings_sheet(line, settings or {}),
        questions_sheet(questions) if questions else None,
        scenarios_sheet(line, scenarios) if scenarios else None,
        actions_sheet(line, actions) if actions else None,
    ]
    return [*(sheet for sheet in sheets if sheet is not None), *extra]


def write_sheets(path: str | os.PathLike[str], sheets: Sequence[SheetPlan]) -> Path:
    """Write an .xlsx or CSV file. Returns the path really written."""
    file = as_path(path)
    if file.suffix.casefold() == ".csv":
        data = csv_bytes(sheets)
    elif file.suffix.casefold() == ".xlsx":
        from workbooks.layout.xlsx_file import xlsx_bytes

        data = xlsx_bytes(sheets)
    else:
        raise refusal(str(file), "A workbook cannot be written under this name.", "End it in .xlsx or .csv.")
    return write_atomically(file, lambda draft: draft.write_bytes(data))
