"""∂throughput/∂speed for each station. The largest marks the bottleneck.

One run traces them all. Central differences serve where it cannot, and check its leaders where it is biased.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from decision.comparison.paired_runs import ANY_LEVEL, Evaluator, compare
from decision.comparison.uncertain import UncertainValue
from evaluators.core.errors import Deadlock
from evaluators.core.runtime.watch import out_of_time, overtime
from evaluators.core.schema.line import Line
from evaluators.core.simulation.gradients import GradientRun, Gradients, Slope
from evaluators.gradients import gradient_run, worth_tracing
from evaluators.registry import model_of

_STEP, _WIDE_STEP = 0.02, 0.05
_FIRST_LOOK = 6e7
"""Nanoseconds of tracing that no time limit cuts."""
_SEEN = 3e9
"""Nanoseconds in which a traced run must meet enough of every kind of stop."""
_NARROW = 0.88
"""A win over a station with this share of the slope is checked. Clock-time failures bias a slope by up to 6%."""
_GLANCE = 120
"""A glance is so many times as long as the line remembers its past."""
_FEWEST_CHECKED, _MOST_CHECKED = 3, 12


def tracer(line: Line, evaluator: Evaluator) -> GradientRun | None:
    """The run that traces the line, unless the evaluator would not simulate it or differences serve better."""
    if not (evaluator.simulates(line) and worth_tracing(line)):
        return None
    return gradient_run(line, evaluator.seed, _SEEN, evaluator.method)


def glance(line: Line, evaluator: Evaluator) -> Gradients | None:
    """Gradients that are good enough to shortlist by. None where the line is not traced, or locks."""
    if (run := tracer(line, evaluator)) is None:
        return None
    work = min(_GLANCE * run.memory * run.cost, _SEEN)
    try:
        run.warm_up(work / 10)
        return run.gradients(max(work, _FIRST_LOOK) / run.cost)
    except Deadlock:
        return None


def uncertain(slope: Slope) -> UncertainValue:
    """Slopes are compared only with those of the same run."""
    return UncertainValue(slope.value, slope.noise, (-1, len(slope.noise)))


@dataclass(frozen=True)
class Steepness:
    """`slopes` are by station. `rivals` has the steepest first, then those that the runs cannot tell from it."""

    slopes: Mapping[int, UncertainValue]
    rivals: Sequence[int]
    in_time: bool
    traced: Gradients | None = None
    measured: Sequence[int] = ()
    """The stations that paired runs have measured."""


def steepness(
    line: Line, evaluator: Evaluator, work: float, throughput: float = 1.0, precision: float = math.inf
) -> Steepness:
    """For up to `work` nanoseconds, until the steepest stands alone and is known to `precision`.

    Without a precision only its name matters, so differences pass over a long line's least loaded stations.
    """
    model = model_of(line, evaluator.method)
    rates, run = model.standalone(), tracer(line, evaluator)
    by_load = sorted(range(len(rates)), key=rates.__getitem__)
    if run is None:
        stations = sorted(by_load[: _MOST_CHECKED if precision == math.inf else None])
        return _by_differences(line, evaluator, stations, work, 0.1 if precision == math.inf else 0.5)
    found = _by_tracing(run, dict(zip(model.stations, model.speeds(), strict=True)), work, precision)
    found = replace(found, slopes={index: slope * throughput for index, slope in found.slopes.items()})
    bar = _NARROW * found.slopes[found.rivals[0]].value
    narrow = any(slope.value > bar for index, slope in found.slopes.items() if index not in found.rivals)
    if not ((found.traced and found.traced.biased) or narrow) or out_of_time():
        return found
    count = int(work / 2 / evaluator.within(line, work / 24).cost(line) / 2)
    leaders = sorted(by_load, key=lambda index: -round(found.slopes[index].value, 6))
    leaders = leaders[: min(max(count, _FEWEST_CHECKED), _MOST_CHECKED)]
    return _checked(found, _by_differences(line, evaluator, sorted(leaders), 0.7 * work, 0.7))


def _by_tracing(run: GradientRun, speeds: Mapping[str, float], work: float, precision: float) -> Steepness:
    """Per unit of throughput. A speed counts the changeovers, as `with_speed` does."""
    run.warm_up(work / 10)
    halvings = max(math.ceil(math.log2(0.9 * work / _FIRST_LOOK)), 0)
    units = 0.9 * work / run.cost / 2**halvings
    with overtime(math.inf):
        traced = run.gradients(units)
    # What is biased only shortlists, and leaves most of the work to the paired runs.
    for doubling in range(max(halvings - 2 * bool(traced.biased), 0) + 1):
        if doubling:
            traced, units = run.gradients(units), 2 * units
        slopes = {
            index: (
                uncertain(traced.slopes[name, "cycle_time"]) + uncertain(traced.slopes[name, "changeover"])
            )
            * (1 / speed if 0 < speed < math.inf else 0.0)
            for index, (name, speed) in enumerate(speeds.items())
        }
        rivals = _rivals(slopes, list(slopes))
        top, seen = slopes[rivals[0]], units > 50 * run.memory
        if seen and not _too_close(slopes, rivals) and not top.half_width > precision * top.value:
            break
        if out_of_time():
            return Steepness(slopes, rivals, False, traced)
    return Steepness(slopes, rivals, True, traced)


def _by_differences(
    line: Line, evaluator: Evaluator, stations: Sequence[int], work: float, first: float
) -> Steepness:
    """All stations get the share `first` of the work. Close rivals then run longer."""
    asked, evaluator = evaluator.level, evaluator.within(line, first * work / (2 * len(stations)))
    # Runs that are shorter than was asked need a wider step to show anything.
    step = _WIDE_STEP if evaluator.level < asked < ANY_LEVEL else _STEP
    slopes = differences(line, evaluator, stations, step, "Ranking the stations")
    rivals, cut = _rivals(slopes, stations), any(slope.cut for slope in slopes.values())
    work -= 2 * len(stations) * evaluator.cost(line)
    while not cut and _too_close(slopes, rivals):
        evaluator = replace(evaluator, level=evaluator.level + 2)
        if (work := work - 2 * len(rivals) * evaluator.cost(line)) < 0:
            break
        longer = {} if out_of_time() else differences(line, evaluator, rivals, step, "Parting close rivals")
        if not (cut := not longer or any(slope.cut for slope in longer.values())):
            slopes |= longer
            rivals = _rivals(slopes, sorted(rivals))
    return Steepness(slopes, rivals, not cut, measured=stations)


def _checked(traced: Steepness, measured: Steepness) -> Steepness:
    """The traced slopes are the less noisy, so they stand unless the paired runs contradict them."""
    top, found = traced.rivals[0], replace(traced, in_time=measured.in_time, measured=measured.measured)
    most = traced.slopes[top].value
    gaps = [traced.slopes[index] - slope for index, slope in measured.slopes.items()]
    if top in measured.rivals and all(abs(gap.value) <= gap.half_width + 0.05 * most for gap in gaps):
        near = [index for index in measured.rivals if traced.slopes[index].value >= 0.7 * most]
        return replace(found, rivals=list(dict.fromkeys([top, *near])))
    return replace(found, slopes={**traced.slopes, **measured.slopes}, rivals=measured.rivals)


def differences(
    line: Line, evaluator: Evaluator, stations: Sequence[int], step: float = _STEP, label: str = ""
) -> dict[int, UncertainValue]:
    """Each station runs quicker and slower by the share `step`."""
    model = model_of(line, evaluator.method)
    speeds = model.speeds()
    sides = [model.with_speed(index, 1 + sign * step) for index in stations for sign in (1, -1)]
    made = [item.running().throughput for item in compare([side for side, _ in sides], evaluator, label)]
    slopes = {}
    for k, index in enumerate(stations):
        span = (sides[2 * k][1] - sides[2 * k + 1][1]) * speeds[index]
        slopes[index] = (made[2 * k] - made[2 * k + 1]) * (1 / span if 0 < span < math.inf else 0.0)
    return slopes


def _rivals(slopes: Mapping[int, UncertainValue], stations: Sequence[int]) -> list[int]:
    """The steepest is the first of those that differ only by rounding."""
    most = max(slopes[index].value for index in stations)
    top = next(index for index in stations if slopes[index].value >= most - 1e-9 * abs(most))
    near = [i for i in stations if i != top and (slopes[top] - slopes[i]).low <= 1e-6 * abs(most)]
    return [top, *sorted(near, key=lambda index: -slopes[index].value)]


def _too_close(slopes: Mapping[int, UncertainValue], rivals: Sequence[int]) -> bool:
    """Whether longer runs might part them by a margin that matters."""
    top = slopes[rivals[0]]
    return any((top - slopes[index]).half_width > 0.02 * abs(top.value) for index in rivals[1:])


def bottleneck_of(line: Line, evaluator: Evaluator, work: float) -> list[str]:
    """The bottleneck, then the stations that `work` nanoseconds cannot tell from it. None if the line locks."""
    model = model_of(line)
    if len(model.stations) == 1:
        return list(model.stations)
    evaluator = replace(evaluator, level=ANY_LEVEL, precision=None, quick=min(evaluator.quick, work / 2e10))
    try:
        scale = min(model.standalone())
        return [model.stations[index] for index in steepness(line, evaluator, work, scale).rivals]
    except Deadlock:
        return []
