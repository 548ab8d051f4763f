"""Rank the stations by their gradients, and the levers by their gains."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from decision.bottlenecks.levers import RELIEF, constraint_of, either_side, gain_of, reliefs, shortlist
from decision.comparison.gradients import Steepness, bottleneck_of, steepness, uncertain
from decision.comparison.odds import BottleneckChances, bottleneck_chances
from decision.comparison.paired_runs import AMPLE, Evaluator, compare
from decision.comparison.uncertain import Measured, UncertainValue
from evaluators.core.model import Lever, Model
from evaluators.core.results.result import Result
from evaluators.core.runtime.parallel_map import parallel_map
from evaluators.core.runtime.watch import out_of_time, share_of_time
from evaluators.core.schema.line import Line

_LEAST_WORK, _MOST_WORK = 7e8, 2e10
"""Nanoseconds for the gradients, and as many for the levers. Between these it follows the line's own run."""
_UNTRACED = 3
"""So many times more where every gradient takes runs of its own."""
_PRECISION = 0.05
_FOLLOWED = 10


@dataclass(frozen=True)
class StationGain:
    name: str
    gradient: UncertainValue
    gain: UncertainValue | None
    """From a cycle that is shorter by the step. None where that was not measured."""
    tied: bool
    factor: float | None
    """What the speed was multiplied by for `gain`."""


@dataclass(frozen=True)
class LeverGain:
    lever: Lever
    gain: UncertainValue | None
    """None where it was not measured, or locks the line."""
    measured: Measured | None
    next_bottlenecks: Sequence[str] = ()


@dataclass(frozen=True)
class Ranking:
    """`result` is the line as it is, and `cut` says that the time limit shortened the runs."""

    result: Result
    step: float
    steepness: Steepness
    stations: list[StationGain]
    gradients: Mapping[tuple[str, str], UncertainValue]
    """The throughput that 1% of a key gains, or one more place or pallet."""
    levers: list[LeverGain]
    constraint: tuple[Lever, UncertainValue] | None
    """None where it is the bottleneck."""
    cut: bool
    chances: BottleneckChances | None


def rank(model: Model, evaluator: Evaluator, step: float) -> Ranking:
    line = model.line
    with share_of_time(0.4):
        base = compare([line], evaluator)[0].running()
    evaluator = evaluator.as_long_as(base)
    once = evaluator.cost(line)
    work = min(max(once + min(once, AMPLE), _LEAST_WORK), _MOST_WORK)
    with share_of_time(0.5):
        found = steepness(line, evaluator, work, base.result.throughput, _PRECISION)
    slopes, rivals, traced = found.slopes, found.rivals, found.traced
    order = [*rivals, *sorted(slopes.keys() - set(rivals), key=lambda index: (-slopes[index].value, index))]

    levers, work = model.levers(step), work if traced else _UNTRACED * work
    with share_of_time(0.3):
        chosen = shortlist(line, levers, traced, evaluator, work)
    sped = {lever.where for lever in chosen if lever.what == "cycle_time"}
    whole = len(chosen) == len(levers)
    quicker = {
        index: model.with_speed(index, 1 / (1 - step))
        for index in order
        if whole or index in rivals[:3] or model.stations[index] in sped
    }
    relieved, sides = reliefs(line, traced), {} if traced or not whole else either_side(model, chosen)
    eased = model.with_speed(rivals[0], 1 / (1 - RELIEF))[0] if relieved else line
    tried = [line, eased, *relieved.values(), *(levers[lever] for lever in chosen)]
    tried += [other for other, _ in quicker.values()] + [
        other for pair in sides.values() for other in pair[:2]
    ]
    tried = list(dict.fromkeys(tried))
    with share_of_time(0.85):
        alike = evaluator.within(line, work / len(tried))
        runs = dict(zip(tried, compare(tried, alike, "Trying each lever"), strict=True))
    gains = {other: gain_of(item, runs[line].running()) for other, item in runs.items()}

    stations = []
    for index in order:
        other, factor = quicker.get(index, (None, None))
        gain = gains[other] if other else None
        stations.append(StationGain(model.stations[index], slopes[index], gain, index in rivals[1:], factor))
    gradients = _gradients(model, found, base.result.throughput)
    for key, (better, worse, steps) in sides.items():
        gradients[key] = (runs[better].throughput - runs[worse].throughput) * (1 / steps)
    eases = {lever: gain for lever, other in relieved.items() if (gain := gains[other])}
    binding = constraint_of(eases, gains[eased] or UncertainValue(0.0), base.result)
    # Looking a long line up takes a while, so only those are that may have been tried.
    places = {lever.where for lever in (*chosen, *relieved)} | {model.stations[index] for index in quicker}
    ranked = [
        LeverGain(lever, *((gains.get(other), runs.get(other)) if lever.where in places else (None, None)))
        for lever, other in levers.items()
    ]
    ranked.sort(key=lambda item: (item.gain is None, item.measured is None, item.gain and -item.gain.value))
    cut = base.cut or not found.in_time or out_of_time() or any(item.cut for item in runs.values())
    ranked = ranked if cut else _followed_up(line, ranked, evaluator, work / 4)
    constraint = (binding, eases[binding]) if binding else None
    cut, by_key = (
        cut or out_of_time(),
        {key: slope.value for key, slope in traced.slopes.items()} if traced else None,
    )
    odds = bottleneck_chances(
        base, [slopes.get(index, UncertainValue(0.0)) for index in range(len(model.stations))], by_key
    )
    return Ranking((odds or base).result, step, found, stations, gradients, ranked, constraint, cut, odds)


def _gradients(model: Model, found: Steepness, throughput: float) -> dict[tuple[str, str], UncertainValue]:
    if found.traced:
        return {
            key: uncertain(slope) * (throughput if key[1] in ("capacity", "pallets") else throughput / 100)
            for key, slope in found.traced.slopes.items()
            if slope.value or key[1] not in ("changeover", "min_residence", "return_time")
        }
    speeds = model.speeds()
    return {
        (model.stations[index], "cycle_time"): slope * (speeds[index] / 100) if slope.value else slope
        for index, slope in found.slopes.items()
    }


def _followed_up(line: Line, ranked: list[LeverGain], evaluator: Evaluator, work: float) -> list[LeverGain]:
    """With the bottleneck afterwards, for as many of the leading levers as the work allows."""
    each = evaluator.cost(line) if evaluator.simulates(line) else 1e7 + 8 * evaluator.cost(line)
    count = min(max(int(work / max(each, 2e7)), 2), _FOLLOWED)
    lines = [item.measured.result.line for item in ranked[:count] if item.measured and item.gain]
    name = partial(bottleneck_of, evaluator=evaluator, work=work / count)
    named = parallel_map(name, lines, "Finding the next bottleneck")
    done = [replace(item, next_bottlenecks=names) for item, names in zip(ranked, named, strict=False)]
    return done + ranked[len(done) :]
