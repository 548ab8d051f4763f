"""The local search over mixes: scan them coarsely, then move share between products in steps that halve.

Throughput can have several peaks, since mixing evens out the stations' loads but also adds variation
and changeovers. Where two stations are equally loaded it has a ridge, which no move between two
products follows; the best mix for unlimited buffers does.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from decision.comparison.gradients import tracer
from decision.comparison.mixes import lattice
from decision.comparison.paired_runs import Evaluator
from decision.mix.problem import MixProblem
from decision.search.confirmation import Confirmation
from decision.search.problem import Design, LocalSearch
from decision.search.stages import Search, attempt
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import out_of_time
from evaluators.registry import model_of

_FEW_PRODUCTS, _MANY_PRODUCTS = 4, 12
_NOTHING = 2e-6
"""A gain, as a share of the merit, that is not worth a move."""
_APART = 0.25
_SHORTLISTED = 3
_TRACED_WORK, _TRACED_CLIMB = 4e9, 6.0


def best_mix(search: Search, problem: MixProblem) -> Confirmation:
    with search.stage():
        _search(search, problem)
    return search.confirm(search.choose(search.leaders() or [problem.middle]).design)


def _search(search: Search, problem: MixProblem) -> None:
    seeds: list[Design] = []
    if search.cheap is not None:
        search.explore(attempt(_scattered(problem, 130)))
        for start in _apart(search.ranked(search.cheap), 3 if len(problem.products) <= 12 else 1):
            search.explore(_climb(problem, start, 0.16, False))
        seeds = _apart(search.ranked(search.cheap), 3)
    if search.method in ("fast", "published") or out_of_time():
        return
    start = next(iter(seeds), problem.middle)
    if search.cheap is None and tracer(problem.line(start), search.tracing()):
        search.follow_gradients(_TRACED_WORK)
    evaluator = search.refiner(start)
    # The approximation may be weak at mixes that it ranks low, and so hide them.
    search.weak_spots = search.weak_spots or (
        model_of(problem.line(problem.middle)).weak_spots() if seeds else []
    )
    rounded = problem.design(np.array(start), _round_digits(problem))
    seeds = [rounded or start, *seeds]
    blind = bool(search.weak_spots) or search.cheap is None
    search.refine(attempt(seeds + (_scattered(problem, 15)[:20] if blind else [])), start)
    best = next(iter(search.ranked(evaluator)), start)
    noisy = evaluator.simulates(problem.line(best))
    moves = _climb(problem, best, 0.08 if blind else 0.04, noisy, search.tracing() if noisy else None)
    search.refine(moves, start, _TRACED_CLIMB if search.traced else 1.0)


def _designs(problem: MixProblem, mixes: Iterable[Floats], digits: int = 4) -> list[Design]:
    return list(dict.fromkeys(design for mix in mixes if (design := problem.design(mix, digits))))


def _scattered(problem: MixProblem, most: int) -> list[Design]:
    """Designs all over the allowed mixes, with the present one and the best for unlimited buffers."""
    mixes = problem.low + lattice(len(problem.products), most) * (1 - problem.low.sum())
    known = [problem.middle, *([problem.present] if problem.present else [])]
    balanced = _designs(problem, [problem.balanced(problem.middle, 1.0)])
    return list(dict.fromkeys([*known, *balanced, *_designs(problem, mixes, _round_digits(problem))]))


def _round_digits(problem: MixProblem) -> int:
    """Whole percentages, unless there are too many products for them."""
    return 2 if len(problem.products) <= 8 else 4


def _apart(ranked: Sequence[Design], count: int) -> list[Design]:
    """The first few designs that are not near an earlier one of them."""
    chosen: list[Design] = []
    for design in ranked:
        if len(chosen) < count and all(np.abs(np.subtract(design, c)).max() > _APART for c in chosen):
            chosen.append(design)
    return chosen


def _climb(
    problem: MixProblem, start: Design, step: float, noisy: bool, tracing: Evaluator | None = None
) -> LocalSearch:
    """Improve on `start`. Steps end at one percentage point where merits are noisy, else far below it.

    With `tracing`, gradients shortlist the moves. They miss what a mix adds in variation, so the last step tries all.
    """
    count = len(start)
    identity, digits = np.eye(count), _round_digits(problem) if noisy else 4
    if count <= _FEW_PRODUCTS:
        directions = np.array([identity[i] - identity[j] for i, j in permutations(range(count), 2)])
    else:
        directions = identity - 1 / count
    (merit,) = yield [start]
    trail, moves = [start], 0
    while step >= (0.01 if noisy else 0.0006):
        here = np.array(trail[-1])
        tried = _designs(problem, here + step * directions, digits)
        hopes = []
        if tracing and len(tried) > _SHORTLISTED and step >= 0.02:
            hopes = problem.promised(tracing, trail[-1], merit, tried)
        merits = hopes or list((yield tried))
        if count > 2 and tried:
            slope = np.linalg.lstsq(np.array(tried) - here, np.subtract(merits, merit), rcond=1e-6)[0]
            if len(directions) > 2 * _MANY_PRODUCTS:
                # From here on, only the products that are made or that promise most are tried on their own.
                directions = directions[
                    np.union1d(*(np.argsort(-v, kind="stable")[:_MANY_PRODUCTS] for v in (here, slope)))
                ]
            leaps = _leaps(here, step, slope)
            leaps += [problem.balanced(trail[-1], step), 2 * here - trail[max(len(trail) - 3, 0)]]
            further = _designs(problem, leaps, digits)
            if hopes:
                further = [tried[at] for at in np.argsort(hopes)[-_SHORTLISTED:]] + further
                tried, merits = [], []
            merits += yield further
            tried += further
        gained = max(merits, default=merit) > merit + _NOTHING * abs(merit)
        if gained:
            merit = max(merits)
            trail.append(tried[merits.index(merit)])
        moves += 1
        if not gained or moves >= max(200 // count, 6):
            step, moves = step / 2, 0


def _leaps(here: Floats, step: float, slope: Floats) -> list[Floats]:
    """Mixes that change several shares at once, along the slope that the single moves have shown."""
    if not slope.any():
        return []
    leaps = [here + step * slope / np.abs(slope).max()]
    if len(here) > _FEW_PRODUCTS:
        leaps += [here + step * scale * slope / np.abs(slope).max() for scale in (0.25, 4)]
        identity, sink = np.eye(len(here)), np.argmax(slope)
        sources = [index for index in np.argsort(slope) if here[index] > 0][:3]
        leaps += [here + min(step, here[source]) * (identity[sink] - identity[source]) for source in sources]
    return leaps
