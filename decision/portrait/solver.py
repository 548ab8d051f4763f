"""The work of a portrait: trace every view, then check what the first one claims."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from decision.comparison.mixes import alone, at_mix, at_their_ceiling
from decision.comparison.paired_runs import Evaluator, has_fast
from decision.comparison.uncertain import Measured, UncertainValue
from decision.mix.question import optimize_mix
from decision.portrait.claims import Claims, Mix, MixEvaluator, turning_points
from decision.portrait.tracing import Curve, Tracer, unlimited
from decision.portrait.views import Key, Layout, View, layout_of
from evaluators.core.runtime.parallel_map import parallel_map
from evaluators.core.runtime.watch import announce, out_of_time, share_of_time
from evaluators.core.schema.line import Line
from evaluators.evaluation import analyse
from evaluators.registry import model_of

_CHECK_WORK, _SLIDER_WORK = 6e8, 8e9
"""Nanoseconds of simulation at most: for one checked mix, and for all views but the first together."""
LARGE_ERROR = 0.03
_QUICK = 0.05
_MOST_SINGLES = 6
_LONG_LINE = 30


@dataclass(frozen=True)
class Survey:
    line: Line
    target: float | None
    layout: Layout
    curves: dict[Key, Curve]
    drawn_by: Evaluator
    approximation: str | None
    singles: list[tuple[UncertainValue, str]]
    """Each product alone: its throughput, and its bottleneck."""
    present: Measured
    checked: MixEvaluator
    claims: Claims
    approximate: tuple[MixEvaluator, Claims] | None
    doubtful: bool
    stopped: str | None
    warnings: list[str]

    @property
    def view(self) -> View:
        return self.layout.views[self.layout.start]

    @property
    def curve(self) -> Curve:
        return self.curves[self.layout.start]


def survey(
    line: Line, pair: tuple[int, int], target: float | None, asked: Evaluator, best: Mix | None = None
) -> Survey:
    """`best` is known on a second attempt, after the checks have shown that the fast method misleads."""
    model = model_of(line)
    count, stations = len(model.products), len(model.stations)
    layout = layout_of(model.products, model.shares, pair, most=min(max(400 // stations, 8), 60))
    view, method = layout.views[layout.start], asked.method
    trusted = replace(asked, method="auto" if asked.approximate else method, quick=_QUICK, work=_CHECK_WORK)
    approximation = asked.approximation if method == "published" or has_fast(model) else None
    asked = asked if approximation else trusted
    # First, so that a method that cannot answer this line refuses at once.
    guess = analyse(model, method) if asked.approximate else None
    with share_of_time(0.3):
        present = replace(trusted, work=10 * _CHECK_WORK).measure_anyway(line).running()
    doubtful = asked.method == "fast" and (
        best is not None or _has_weak_spots(line, layout, present.throughput)
    )
    evaluator = asked if asked.approximate and not doubtful else trusted
    fine = count == 2 and evaluator.approximate and stations <= _LONG_LINE
    step = 2 if fine else 10 if stations > _LONG_LINE or (count > 2 and not evaluator.approximate) else 5
    freed = [unlimited(at_mix(line, view.mix(position))) for position in (0, 35, 65, 100)]
    closed_form = approximation is not None and at_their_ceiling(freed, approximation)
    tracer = Tracer(line, evaluator, step, closed_form, approximation, thorough=True)
    grid = range(0, 101, step)
    with share_of_time(0.6):
        points = parallel_map(
            tracer.point, [view.mix(position) for position in grid], "Drawing the portrait", whole=True
        )
        curve = Curve(dict(zip(grid, points, strict=True)), tracer.bottlenecks(view))
        hurried = out_of_time()

    checked = MixEvaluator(line, trusted)
    drawn = MixEvaluator(line, evaluator) if evaluator.approximate else checked
    for position, point in curve.points.items():
        drawn.note(view.mix(position), point.throughput, point.method)
    singles = [alone(count, index) for index in range(count)]
    alone_drawn = drawn.look(singles, "Making each product alone")
    strongest = [singles[index] for index in np.argsort([-f.value for f in alone_drawn], kind="stable")]
    with share_of_time(0.7):
        best, stopped = _best_mix(line, trusted) if best is None else (best, None)
    if hurried or present.cut:
        stopped = "time limit"
    probes = [*(range(0, 101, 10) if evaluator.approximate else grid), *_peaks(curve, view, best)]
    claims = checked.claims(view, probes, strongest[:_MOST_SINGLES], target, best)
    if evaluator.method == "fast" and not (stopped or out_of_time()) and _misleads(line, checked):
        return survey(line, pair, target, asked, best)

    curves = {layout.start: curve, **_other_views(tracer, layout)}
    approximate = None
    if asked.approximate:
        guesser = drawn if evaluator.approximate else MixEvaluator(line, asked)
        guesser.look([*checked.seen, *(layout.views[key].mix(at) for key in curves for at in grid)])
        approximate = guesser, guesser.claims(view, list(guesser.along(view)), singles, target, None)
    if count == 2:
        between = [at for at in checked.along(view) if at not in curve.points]
        points = parallel_map(tracer.point, [view.mix(at) for at in between], whole=True)
        curve.points.update(zip(between, points, strict=True))
        names = [curve.bottleneck(100 * (index == pair[0])) for index in range(2)]
    else:
        judge = replace(tracer, thorough=count <= _MOST_SINGLES)
        names = list(parallel_map(judge.bottleneck, singles, "Finding each product's bottleneck", whole=True))
    warnings = [*(guess.warnings if guess and evaluator.approximate else ()), *present.result.warnings]
    if out_of_time():
        stopped = "time limit"
    cut = ["The time limit cut the portrait short, so checks are rough and views may be missing."]
    warnings = cut * bool(stopped) + warnings
    alone_made = [checked.seen.get(mix, made) for mix, made in zip(singles, alone_drawn, strict=True)]
    return Survey(
        line,
        target,
        layout,
        curves,
        evaluator,
        approximation,
        list(zip(alone_made, names, strict=True)),
        present,
        checked,
        claims,
        approximate,
        doubtful,
        stopped,
        list(dict.fromkeys(warnings)),
    )


def _has_weak_spots(line: Line, layout: Layout, truth: UncertainValue) -> bool:
    """Whether the fast method misses the present line's throughput, or has a known weak spot at some mix."""
    if abs(model_of(line).fast_throughput() - truth.value) > LARGE_ERROR * truth.value + truth.half_width:
        return True
    first = layout.views[layout.start]
    mixes = [first.mix(position) for position in (50, 25, 75, 0, 100)]
    mixes += [view.mix(50) for view in layout.views.values()]
    return any(model_of(at_mix(line, mix)).weak_spots() for mix in mixes)


def _misleads(line: Line, checked: MixEvaluator) -> bool:
    """Whether the fast method misses a mix that was checked."""
    return any(
        abs(model_of(at_mix(line, mix)).fast_throughput() - truth.value) > LARGE_ERROR * truth.value > 0
        for mix, truth in checked.seen.items()
    )


def _best_mix(line: Line, trusted: Evaluator) -> tuple[Mix, str | None]:
    """By a search, since with three products or more it is seldom on a view. Also what stopped that early."""
    announce("Searching for the best mix")
    assert trusted.precision is not None
    found = optimize_mix(
        line,
        bounds=dict.fromkeys(model_of(line).products, (0.0, 1.0)),
        objective="throughput",
        method="exact" if trusted.method == "exact" else "auto",
        precision=trusted.precision,
        seed=trusted.seed,
    )
    if found.stopped == "interrupted":
        raise KeyboardInterrupt
    return tuple(found.details["shares"].values()), found.stopped


def _peaks(curve: Curve, view: View, best: Mix) -> list[int]:
    first, second = (best[index] for index in view.pair)
    nearest = [round(100 * first / (first + second))] if first + second else []
    return nearest + turning_points({at: point.throughput.value for at, point in curve.points.items()})


def _other_views(first: Tracer, layout: Layout) -> dict[Key, Curve]:
    """As many as the time limit allows."""
    keys = [key for key in layout.views if key != layout.start]
    work = _SLIDER_WORK / max(2 * len(keys) * (100 // first.step + 1), 1)
    tracer = replace(first, evaluator=replace(first.evaluator, work=work, quick=work / 1e9), thorough=False)
    curves = parallel_map(tracer.curve, [layout.views[key] for key in keys], "Drawing the sliders' views")
    return dict(zip(keys, curves, strict=False))
