"""The best buffers for each total, each found from those for the total before."""

from __future__ import annotations

from decision.buffers.allocator import Allocator
from decision.buffers.local_search import fitted
from decision.comparison.uncertain import Measured
from decision.frontier.problem import FrontierProblem
from decision.search.problem import Design
from decision.search.stages import Search
from evaluators.core.runtime.watch import out_of_time


def trace(search: Search, problem: FrontierProblem) -> tuple[Measured, dict[float, tuple[Design, Measured]]]:
    """The present line, and a point for each total that the time allows and that need not lock, on a fresh run."""
    designs = [tuple(problem.low)]
    with search.stage():
        allocator = Allocator(search, problem, problem.totals[len(problem.totals) // 2])
        for total in problem.totals[1:]:
            if out_of_time():
                break
            start = fitted(problem, total, designs[-1]) if designs[1:] else allocator.first(total)
            designs.append(allocator.finalists(total, start, min(2 / len(problem.totals), 0.99))[0])
    lines = [problem.base, *map(problem.line, designs)]
    before, *measured = search.finish(
        lambda: search.compare(lines, search.fresh(share=3 / len(lines)), "Measuring the frontier")
    )
    points: dict[float, tuple[Design, Measured]] = {}
    for total, design, item in zip(problem.totals, designs, measured, strict=False):
        # A total keeps its own design, unless the present line or the point before it fits and makes more.
        fits = problem.present is not None and problem.affordable(problem.now, total)
        rivals = [(design, item), *list(points.values())[-1:], *[(problem.now, before)] * fits]
        best = max(rivals, key=lambda rival: rival[1].result.throughput)
        if not best[1].deadlock:
            points[total] = best
    if not points:
        measured[-1].running()
    return before.running(), points
