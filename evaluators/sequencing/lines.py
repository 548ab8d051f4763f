"""A line under another order of release."""

from __future__ import annotations

from collections.abc import Sequence

from evaluators.core.errors import refusal
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import replaced
from evaluators.multijob.line import MultijobLine
from evaluators.plant import mix
from evaluators.plant.line import PlantLine
from evaluators.registry import make_line

apportioned = mix.apportioned


def as_plant(line: Line) -> PlantLine:
    """The same line in the model that takes a sequence."""
    if isinstance(line, PlantLine):
        return line
    if not isinstance(line, MultijobLine):
        fix = 'Describe it with the model "plant", which can release its products in a sequence.'
        raise refusal("line", f"A {line.model} line has no build sequence.", fix)
    keys = line.to_dict()
    stations = [
        {key: value for key, value in row.items() if key != "work_capacity"} for row in keys.pop("machines")
    ]
    plant = make_line({**keys, "model": "plant", "stations": stations})
    assert isinstance(plant, PlantLine)
    return plant


def present_runs(line: Line) -> mix.Runs:
    """One round of the line's sequence or lots, as each run's product and length. Empty for a random order."""
    return mix.runs_of(as_plant(line))


def released(line: Line, shares: Sequence[float], sequence: Sequence[str] | None) -> Line:
    """The line with this sequence in place of its own or its lots. With None, in random order."""
    plant = as_plant(line)
    stated = plant.products[0].share is not None or sequence is None
    products = [
        replaced(product, lot_size=None, share=share if stated else None)
        for product, share in zip(plant.products, shares, strict=True)
    ]
    return replaced(plant, products=tuple(products), sequence=None if sequence is None else tuple(sequence))
