"""How sure the bottleneck is, given the stop data, and where more data would help most."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from decision.comparison.odds import BottleneckChances
from evaluators.core.results.certainty import chance_text
from evaluators.core.results.report import Column, Table


def more_data(found: BottleneckChances | None) -> str | None:
    return None if found is None else max(found.variance_shares, key=found.variance_shares.__getitem__)


def columns_of(found: BottleneckChances | None, station: str) -> dict[str, Any]:
    return {
        "chance": found and found.chances[station],
        "variance_share": found and found.variance_shares[station],
    }


def sentences(found: BottleneckChances | None, primary: str) -> Iterator[str]:
    if found is None:
        return
    chances = found.chances
    rivals = sorted((name for name in chances if name != primary), key=lambda name: -chances[name])
    rival = "".join(f", against {chance_text(chances[n])} for {n}" for n in rivals[:1] if chances[n] >= 0.01)
    yield (
        f"The chance that {primary} really is the bottleneck is {chance_text(chances[primary])}{rival}. "
        f"More stop data would help most at {more_data(found)}."
    )


def tables(found: BottleneckChances | None) -> Iterator[Table]:
    if found is not None:
        columns = [Column("Station", "text"), Column("Chance of being the bottleneck", "percent")]
        rows = [(name, chance, found.variance_shares[name]) for name, chance in found.chances.items()]
        note = "The doubt is that about the line's throughput. Log longer where its share is largest."
        rows.sort(key=lambda row: -row[1])
        yield Table("Given the stop data", [*columns, Column("Share of the doubt", "percent")], rows, note)
