"""What each lever gains. Gradients shortlist those of a long line, and paired runs measure them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from decision.comparison.paired_runs import Evaluator, compare
from decision.comparison.promise import promise, steps_of
from decision.comparison.uncertain import Measured, UncertainValue
from evaluators.core.errors import InputError
from evaluators.core.model import Lever, Model
from evaluators.core.results.result import Result, values_of
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.rows import names_of, rows_of
from evaluators.core.simulation.gradients import Gradients

RELIEF = 0.1
"""The step by which a station, a crew, a loop and a conveyor are compared as the constraint."""
_FEWEST, _MOST = 12, 96
_SATURATED = 0.95
_SLOPED = ("mtbf", "mttr", "changeover", "p_fail", "p_repair", "min_residence")


def shortlist(
    line: Line, levers: Mapping[Lever, Line], traced: Gradients | None, evaluator: Evaluator, work: float
) -> list[Lever]:
    """As many as `work` nanoseconds measure well: those that promise most, and the best of each kind."""
    count = int(4 * work / evaluator.cost(line))
    if evaluator.approximate or len(levers) <= (max(count, _FEWEST) if traced else _MOST):
        return list(levers)
    if traced:
        steps = {lever: steps_of(line, changed, lever.changes) for lever, changed in levers.items()}
        hopes = {lever: math.inf if own is None else promise(traced, own) for lever, own in steps.items()}
    else:
        brief = evaluator.within(line, work / len(levers))
        screened = compare(list(levers.values()), brief, "Screening the levers")
        hopes = {lever: item.throughput.value for lever, item in zip(levers, screened, strict=True)}
    ranked = sorted(levers, key=lambda lever: -hopes[lever])
    unforeseen = sum(hope == math.inf for hope in hopes.values())
    kinds = {lever.what: lever for lever in reversed(ranked)}
    best = [kinds[what] for what in ("cycle_time", "mtbf", "mttr", "capacity", "pallets") if what in kinds]
    rest = [lever for lever in ranked if lever not in best]
    return [*best, *rest[: unforeseen + min(max(count, _FEWEST), _MOST) - len(best)]]


def reliefs(line: Line, traced: Gradients | None) -> dict[Lever, Line]:
    """A tenth more people for each crew and pallets for each loop, and less time in the slowest conveyors."""
    found = []
    for table, what, one, many in (
        ("crews", "size", "person", "people"),
        ("loops", "pallets", "pallet", "pallets"),
    ):
        for row in rows_of(line, table):
            more = math.ceil(RELIEF * getattr(row, what) - 1e-9)
            words = f"{more:,} more {many}" if more > 1 else f"one more {one}"
            found.append(Lever(row.name, what, words, (Change(row.name, what, plus=more),)))
    conveyors = [row for row in rows_of(line, "buffers") if getattr(row, "min_residence", None)]
    if traced:
        conveyors = [row for row in conveyors if traced.slopes[row.name, "min_residence"].value > 0.05]
    for row in sorted(conveyors, key=lambda row: row.capacity / row.min_residence)[:_FEWEST]:
        quicker = Change(row.name, "min_residence", times=1 - RELIEF)
        found.append(Lever(row.name, quicker.what, f"a {RELIEF:.0%} shorter min residence", (quicker,)))
    return {lever: changed for lever in found if (changed := _changed(line, lever.changes[0]))}


def constraint_of(
    gains: Mapping[Lever, UncertainValue], station_gain: UncertainValue, result: Result
) -> Lever | None:
    """The relief that gains most, if it beats the bottleneck's or frees a crew that is always busy."""
    busy = dict(
        zip(names_of(result.line, "crews"), values_of(result).get("crew_utilisation", ()), strict=False)
    )
    binding = [
        lever
        for lever, gain in gains.items()
        if gain.low > 1e-6 * result.throughput
        and (gain.value > station_gain.value or (lever.what == "size" and busy[lever.where] > _SATURATED))
    ]
    return max(binding, key=lambda lever: gains[lever].value, default=None)


def either_side(model: Model, levers: Sequence[Lever]) -> dict[tuple[str, str], tuple[Line, Line, float]]:
    """For a line that is not traced: a better and a worse line for each slope, and the steps between them."""
    line, found = model.line, {}
    for lever in levers:
        if lever.what in _SLOPED and (times := lever.changes[0].times):
            sign = math.copysign(RELIEF, times - 1)
            better, worse = (
                _changed(line, Change(lever.where, lever.what, times=1 + s)) for s in (sign, -sign)
            )
            if better and worse:
                found[lever.where, lever.what] = better, worse, 200 * RELIEF
    for store in model.stores():
        more = _changed(line, Change(store.buffer, "capacity", product=store.product, plus=1))
        if more and not store.fixed:
            found[store.name, "capacity"] = more, line, 1.0
    return found


def gain_of(after: Measured, before: Measured) -> UncertainValue | None:
    return None if after.deadlock else after.throughput - before.throughput


def _changed(line: Line, change: Change) -> Line | None:
    try:
        return line.changed(change)
    except InputError:  # The value is at its bound.
        return None
