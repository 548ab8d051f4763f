"""Questions, scenarios, actions and choices as their sheets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from decision.core.action import Action
from decision.core.registry import question
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import names_of
from workbooks.sheets.changes import ACTION_COLUMNS, WAYS
from workbooks.sheets.choices import CHOICE_COLUMNS
from workbooks.sheets.line_columns import changeable
from workbooks.sheets.questions import QUESTION
from workbooks.sheets.settings import OPTIONS
from workbooks.templates.layout import Cell, InputColumn, InputSheet, Validation, cell_for, column_for
from workbooks.templates.line_sheets import Filled, table_of

Questions = Sequence[tuple[str, Mapping[str, Any]]]
"""Each by its command's name, with its options."""

_SPARE_ROWS = 12
_OFFERED = ("total", "target", "method")
_CHANGE = ("name", "where", "what", "product", "how", "value")


def questions_sheet(questions: Questions) -> InputSheet:
    """A column for each option that is given, and for the commonest others."""
    given = [key for _, options in questions for key in options]
    offered = [key for name, _ in questions for key in _OFFERED if key in question(name).options]
    filled: list[Filled] = [(column_for(QUESTION), [name for name, _ in questions])]
    for key in sorted(dict.fromkeys([*given, *offered]), key=lambda key: (key in OPTIONS, key not in given)):
        params = {name: question(name).options[key] for name, _ in questions if key in question(name).options}
        first = next(iter(params.values()))
        column = column_for(first)
        if any((param.kind, param.doc) != (first.kind, first.doc) for param in params.values()):
            docs = {param.doc: name for name, param in reversed(params.items())}
            column = replace(column, note="\n".join(f"{name}: {doc}" for doc, name in reversed(docs.items())))
        if any(param.kind != first.kind for param in params.values()):
            column = replace(column, rule=Validation())
        cells = [
            cell_for(options[key], params[name], None) if key in options else None
            for name, options in questions
        ]
        filled.append((replace(column, optional=key not in given), cells))
    return table_of("Questions", filled, _SPARE_ROWS)


def change_rows(line: Line, name: str, changes: Sequence[Change]) -> list[list[Cell]]:
    """Rows of Name, Where, What, Product, How and Value."""
    keys, rows = changeable(line), []
    for change in changes:
        param = keys[change.where][change.what]
        how, way = next((how, way) for how, way in WAYS.items() if getattr(change, way) is not None)
        value = getattr(change, way)
        if way == "times":
            param = Param("Value", "number", "")
        elif param.per_product and isinstance(value, Mapping):
            value = [value[product] for product in names_of(line, "products")]
        cell = cell_for(value, param, None, names_of(line, "products"))
        rows.append([name, change.where, keys[change.where][change.what].label, change.product, how, cell])
    return rows


def scenarios_sheet(line: Line, scenarios: Mapping[str, Sequence[Change]]) -> InputSheet:
    rows = [row for name, changes in scenarios.items() for row in change_rows(line, name, changes)]
    return _changes_sheet("Scenarios", line, _CHANGE, rows)


def actions_sheet(line: Line, actions: Sequence[Action]) -> InputSheet:
    rows = [
        [*row, *((None, None) if position else (action.cost, action.group))]
        for action in actions
        for position, row in enumerate(change_rows(line, action.name, action.changes))
    ]
    return _changes_sheet("Actions", line, (*_CHANGE, "cost", "group"), rows)


def choices_sheet(line: Line, rows: Sequence[Sequence[Cell]] = ()) -> InputSheet:
    """Each row is Where, What, Product, From, To, Step, Values and Price."""
    return _changes_sheet("Choices", line, list(CHOICE_COLUMNS), rows)


def _changes_sheet(name: str, line: Line, keys: Sequence[str], rows: Sequence[Sequence[Cell]]) -> InputSheet:
    known, params = changeable(line), ACTION_COLUMNS | CHOICE_COLUMNS
    labels = dict.fromkeys(param.label for own in reversed(known.values()) for param in own.values())
    columns = {key: column_for(params[key]) for key in keys}
    columns["what"] = replace(columns["what"], rule=Validation("text", choices=sorted(labels), open=True))
    for key in {"value", "from", "to", "step", "price"} & set(keys):
        columns[key] = InputColumn(params[key].label, params[key].doc)
    filled = [(columns[key], [row[index] for row in rows]) for index, key in enumerate(keys)]
    return table_of(name, filled, _SPARE_ROWS)
