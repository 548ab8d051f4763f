"""The best sequence in words and as a picture, beside the present, the evenly spread and a random order."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from typing import Any

from decision.search.answer import Recommendation
from decision.search.confirmation import Confirmation
from decision.search.problem import Design
from decision.search.report import recommend
from decision.sequence.problem import SequenceProblem
from decision.sequence.solver import Sequencer
from evaluators.core.results.report import Chart, Column, Report, Series, Table
from evaluators.core.results.result import unit_of
from evaluators.core.schema.line import stations_of
from evaluators.core.schema.rows import machines_of, rows_of
from evaluators.registry import model_of

_LABELS = {"best": "Best", "present": "Present", "even": "Evenly spread", "random": "Random"}
_SPELT = 120


def advise(sequencer: Sequencer, confirmed: Confirmation) -> Recommendation:
    search, problem, unit = sequencer.search, sequencer.problem, unit_of(confirmed.after.result)
    best = problem.now if confirmed.design == problem.present else confirmed.design
    even, shuffled = sequencer.other_orders(confirmed)
    runs = ", ".join(f"{problem.products[product]} ×{size}" for product, size in problem.runs)
    orders = {
        "best": (confirmed.after, problem.describe(best), True),
        "present": (
            confirmed.before,
            problem.describe(problem.now) or runs or "Random",
            _keeps(problem, problem.now),
        ),
        "even": (even, problem.describe(problem.even), _keeps(problem, problem.even)),
        "random": (shuffled, "Random", not problem.rules),
    }
    made = [measured.throughput for measured, _, _ in orders.values()]
    columns: dict[str, list[Any]] = {
        "order": list(orders),
        "throughput": [value.value for value in made],
        "half_width": [value.half_width for value in made],
        "against_best": [(value - made[0]).value for value in made],
        "against_best_half_width": [(value - made[0]).half_width for value in made],
        "keeps_rules": [keeps for _, _, keeps in orders.values()],
        "sequence": [text for _, text, _ in orders.values()],
    }
    records = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    rows = [
        (
            _LABELS[row["order"]] + " (breaks a rule)" * (not row["keeps_rules"]),
            *(row[key] for key in ("throughput", "against_best", "against_best_half_width", "sequence")),
        )
        for row in records
    ]
    headers = [Column("Order", "text"), unit.column("Throughput"), Column("Against the best", rate=True)]
    headers += [Column("± 95%", rate=True), Column("One round", "text")]
    bars = Series("Throughput", columns["throughput"], columns["half_width"], "good")
    charts = [
        _drawing(problem, best),
        unit.chart(Chart("bar", "Throughput by order", list(_LABELS.values()), [bars], y_label=unit.name)),
    ]
    tables = [unit.table(Table("The four orders", headers, rows, summary=True)), _round(best)]
    spelt = problem.describe(best)
    if confirmed.design == problem.present:
        advice = "Keep the present order: no sequence found beats it."
    elif len(spelt) <= _SPELT:
        advice = f"Build in this order, and repeat it: {spelt}."
    else:
        advice = f"Build in the listed order of {problem.length} parts, and repeat it."
    facts = [
        (f"{_LABELS[key]} order", f"{unit(orders[key][0].throughput)} {unit}") for key in ("even", "random")
    ]
    details = {
        "sequence": list(best),
        "length": problem.length,
        "counts": dict(zip(problem.products, problem.counts, strict=True)),
        "orders": records,
    }
    report = Report("Build sequence", advice, "", facts, tables, charts, _notes(problem, confirmed))
    found = recommend(search, confirmed, report, columns, details)
    if not problem.rounds_the_mix:
        return found
    mix = ", ".join(f"{name} {share:.1%}" for name, share in zip(problem.products, problem.mix, strict=True))
    warning = (
        f"A round of {problem.length} parts rounds the mix to {mix}, so the gain includes that change. "
        "The evenly spread and the random order have the rounded mix too. Another length may fit the mix."
    )
    return replace(found, warnings=(warning, *found.warnings))


def _keeps(problem: SequenceProblem, design: Design) -> bool:
    return not problem.broken(design) if design else not problem.rules


def _drawing(problem: SequenceProblem, design: Design) -> Chart:
    """A bar for each place, in its product's colour, and as high as its cycle at the most loaded station."""
    rates = list(model_of(problem.plant).standalone())
    station = stations_of(problem.plant)[rates.index(min(rates))]
    bars = [
        Series(name, [cycle if made == name else None for made in design])
        for name, cycle in zip(problem.products, machines_of(station)[0].cycle_time, strict=True)
        if name in design
    ]
    places, labels = (
        [str(k + 1) for k in range(len(design))],
        ("Place in the round", f"Cycle at {station.name} (s)"),
    )
    return Chart("stacked", "One round of the sequence", places, bars, *labels, summary=True)


def _round(design: Design) -> Table:
    rows, place = [], 1
    for name, run in groupby(design):
        rows.append((place, name, len(list(run))))
        place += rows[-1][2]
    columns = [Column("From place", "integer"), Column("Product", "text"), Column("Parts", "integer")]
    return Table("One round, run by run", columns, rows)


def _notes(problem: SequenceProblem, confirmed: Confirmation) -> list[str]:
    notes = []
    if problem.plant is not problem.base:
        notes.append(
            'Only the model "plant" takes a sequence, so the recommended line is the same line in that model.'
        )
    if confirmed.design != problem.present and any(p.lot_size for p in rows_of(problem.plant, "products")):
        notes.append("The sequence takes the place of the lots, so clear the lot sizes when you enter it.")
    return notes
