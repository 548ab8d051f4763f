"""The changes that a template offers as examples, and how to know them again in a user's workbook."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from decision.core.action import Action
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line, example_of, station_table
from evaluators.core.schema.rows import names_of
from evaluators.registry import MODELS, line_type, make_line
from workbooks.sheets.line_columns import changeable
from workbooks.tables.values import text_of

_PREFIX = "Example: "
_COSTS = (30_000, 12_000, 8_000)
BUDGET = sum(_COSTS[:2])


def example_line(model: str) -> Line:
    return make_line(example_of(line_type(model)))


def example_actions(line: Line) -> list[Action]:
    """Less of the two first values of the second station that hurt when high, and more of the first buffer."""
    station, buffer = line.to_dict()[station_table(line)][1], names_of(line, "buffers")[0]
    keys = changeable(line)[station["name"]]
    levers = [key for key, param in keys.items() if param.better == "lower" and key in station]
    changes = {
        f"{keys[key].label} of {station['name']} down {1 - factor:.0%}": Change(
            station["name"], key, times=factor
        )
        for key, factor in zip(levers, (0.95, 0.7), strict=False)
    }
    changes[f"Larger buffer {buffer}"] = Change(buffer, "capacity", plus=2)
    return [
        Action(_PREFIX + name, [change], cost=cost)
        for (name, change), cost in zip(changes.items(), _COSTS, strict=False)
    ]


def is_example(texts: Mapping[str, str]) -> bool:
    """Whether the filled cells of a row of changes, by key, are still as some template wrote them."""
    return texts.get("name", "").startswith(_PREFIX) and texts in _rows()


@cache
def _rows() -> list[dict[str, str]]:
    rows = []
    for line in map(example_line, MODELS):
        for action in example_actions(line):
            (change,) = action.changes
            row = {
                "name": action.name,
                "where": str(change.where),
                "what": changeable(line)[change.where][change.what].label,
                "how": "multiply by" if change.times else "add",
                "value": text_of(float(change.times or change.plus)),
            }
            rows += [row, row | {"cost": text_of(action.cost)}]
    return rows
