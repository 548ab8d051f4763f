"""The synthetic workbooks on which the buttons are pressed."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

from evaluators.core.schema.change import Change
from evaluators.core.schema.line import FORMAT, Line, station_table
from evaluators.core.schema.rows import names_of
from evaluators.registry import DEFAULT_MODEL
from workbooks.sheets.examples import example_actions, example_line
from workbooks.templates.layout import Cell, InputColumn, InputSheet, Validation
from workbooks.templates.workbook import workbook_sheets, write_sheets

_MORNING = datetime(2026, 3, 24, 8)
_KINDS_OF_CELL = InputSheet(
    "Cells",
    [*map(InputColumn, ("Text", "Number", "Time", "Date")), InputColumn("Share", rule=Validation("percent"))],
    [("007", 1234.5, timedelta(seconds=90), _MORNING, 0.95), ("焊接 Öl", 3, timedelta(hours=30), None, 0.5)],
)


def write_scratch(folder: Path, model: str) -> Path:
    """A model's example, with data for every question, and settings that make the answers quick."""
    line = example_line(model)
    if model == DEFAULT_MODEL:
        line = line.changed(*(Change(name, "margin", to=3.5) for name in names_of(line, "products")))
    actions = example_actions(line)[:2]
    sheets = workbook_sheets(
        line,
        questions=[("evaluate", {}), ("buffers", {})],
        scenarios={action.name: action.changes for action in actions},
        actions=actions,
        settings={"precision": 0.02, "timeout": 20, "hours_per_year": 4000},
        extra=[*_plant_data(line), _KINDS_OF_CELL],
        version=FORMAT,
    )
    # Excel cannot open two workbooks of one name, and on macOS a button finds its workbook by the name alone.
    return write_sheets(folder / f"{folder.name} {model}.xlsx", sheets)


def _plant_data(line: Line) -> list[InputSheet]:
    def sheet(name: str, headers: str, rows: Sequence[Sequence[Cell]]) -> InputSheet:
        return InputSheet(name, [InputColumn(header) for header in headers.split(", ")], rows)

    station, buffer = names_of(line, station_table(line))[0], names_of(line, "buffers")[0]
    starts = [_MORNING + timedelta(minutes=47 * number) for number in range(10)]
    stops = [(station, start, start + timedelta(minutes=3 + at % 4)) for at, start in enumerate(starts)]
    return [
        sheet("Stops", "Station, Start, End", stops),
        sheet("Calendar", "Period, Hours", [("W1", 80)]),
        sheet(
            "Demand", "Product, Period, Demand", [(name, "W1", 500) for name in names_of(line, "products")]
        ),
        sheet("Choices", "Where, What, From, To, Step", [(buffer, "capacity", 2, 4, 1)]),
    ]
