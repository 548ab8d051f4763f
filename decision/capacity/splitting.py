"""Split one period's demand among the lines, each of which runs one mix.

The hours that a line needs grow in proportion to its parts, but depend on their mix in a way that
only the evaluators know. So this is successive linear programming: tangents to the hours are the
constraints, and the mixes move by ever smaller steps. Mixing can also cost time, through variation and
setups, which gives several local optima. Hence several starts, and restarts that take a product off a line.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from decision.capacity.horizon import Horizon
from decision.capacity.programme import Programme, Split
from decision.capacity.rates import RateModel
from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import out_of_time

_NUDGE = 0.02
_FIRST_RADIUS, _SHRINK, LAST_RADIUS = 0.25, 0.6, 0.003
_MOST_SETTLING = 8
_UNHINDERED = 1e-4
_HAIR = 1.001
_PROGRAMME_EFFORT = 8
"""Solving a programme takes about as long as this many evaluations."""


class Splitter:
    def __init__(self, models: Sequence[RateModel], programme: Programme | Horizon) -> None:
        self.models, self.programme = models, programme
        self.factors = np.ones(len(models))
        """Each line's trusted rate over its approximate one, as last measured."""
        self._kinds = np.array([models.index(model) for model in models])
        self._measured = np.zeros(len(models), dtype=bool)
        self.effort = 0
        self._rates: dict[tuple[int, bytes], float] = {}
        self._tangents: list[list[Floats]] = [[] for _ in models]

    def rate(self, line: int, mix: Floats) -> float:
        """By the approximation alone."""
        key = int(self._kinds[line]), mix.round(10).tobytes()
        if key not in self._rates:
            self._rates[key] = self.models[line].rate(mix)
            self.effort += 1
        return self._rates[key]

    def correct(self, line: int, factor: float) -> None:
        """The factor also stands for the same line in the periods in which it has not been measured."""
        self.factors[(self._kinds == self._kinds[line]) & ~self._measured] = factor
        self.factors[line], self._measured[line] = factor, True

    def hours(self, parts: Floats) -> Floats:
        totals = parts.sum(axis=1)
        paces = [
            1 / self.rate(line, parts[line] / total) if total else 0.0 for line, total in enumerate(totals)
        ]
        return np.asarray(totals * paces / self.factors)

    def judged(self, parts: Floats) -> Split:
        return self.programme.split(parts, self.hours(parts))

    def best(self, effort: float) -> Split:
        """The best split found within about so many evaluations."""
        parts, least = self._solve([model.loads for model in self.models])
        unhindered = self.judged(parts)
        if np.allclose(self.hours(parts), least, rtol=_UNHINDERED, atol=0):
            # As good as with unlimited buffers, which nothing can beat.
            return self.improved(unhindered, _UNHINDERED)
        starts = sorted([unhindered, *self._other_starts()], key=lambda split: split.cost)
        best, tried = self.improved(starts[0], _FIRST_RADIUS), starts[:1]
        restarted = None
        while self.effort < effort and not out_of_time():
            fresh = (start for start in starts if not any(np.allclose(start.parts, t.parts) for t in tried))
            if (start := next(fresh, None)) is not None:
                tried.append(start)
                best = min(best, self.improved(start, _FIRST_RADIUS), key=lambda split: split.cost)
            elif restarted is None or best.cost < restarted.cost * (1 - 1e-3):
                restarted, starts = best, sorted(self._restarts(best), key=lambda split: split.cost)
            else:
                break
        return best

    def _alone(self, line: int) -> Floats:
        """Hours for a part of each product, if the line made only that."""
        units = np.eye(self.programme.open.shape[1])
        pairs = zip(units, self.programme.open[line], strict=True)
        return np.array([may and 1 / self.rate(line, unit) for unit, may in pairs], dtype=float)

    def _other_starts(self) -> Iterator[Split]:
        """Each product where it is quickest on its own; and every line at the same mix, as far as it may."""
        yield self.judged(self._solve([self._alone(line)[None] for line in range(len(self.models))])[0])
        yield self.judged(self.programme.even_parts())

    def _restarts(self, split: Split) -> Iterator[Split]:
        """With one product taken off a line that makes it, the smallest amounts first."""
        cuts = self.cuts(split)
        made = sorted(zip(*np.nonzero(split.parts), strict=True), key=lambda cell: split.parts[cell])
        may_drop = split.trouble >= (1 if self.programme.trades else 2)
        for line, product in made[:12]:
            if self.programme.open[:, product].sum() > 1 or may_drop:
                yield self.judged(self._solve(cuts, barred=(int(line), int(product)))[0])

    def _solve(
        self,
        cuts: Sequence[Floats],
        near: Split | None = None,
        radius: float = 1.0,
        barred: tuple[int, int] | None = None,
    ) -> tuple[Floats, Floats]:
        self.effort += _PROGRAMME_EFFORT
        return self.programme.solve(cuts, near, radius, barred)

    def _tangent(self, line: int, mix: Floats) -> Floats:
        """The hours that one more part of each product adds."""
        pace, tangent = 1 / self.rate(line, mix), np.zeros(len(mix))
        for product in np.flatnonzero(self.programme.open[line]):
            more = mix.copy()
            more[product] += _NUDGE
            tangent[product] = ((1 + _NUDGE) / self.rate(line, more / (1 + _NUDGE)) - pace) / _NUDGE
        return tangent

    def cuts(self, split: Split, fresh: bool = False) -> list[Floats]:
        """Planes that give each line's true hours at its mix. Only `fresh` ones cost new tangents."""
        cuts = []
        for line, (model, mix) in enumerate(zip(self.models, split.mixes, strict=True)):
            known, loads = self._tangents[line], model.loads
            if not mix.any():
                cuts.append(np.vstack([loads, *(known[-1:] or [self._alone(line)])]) / self.factors[line])
                continue
            pace, least = 1 / self.rate(line, mix), (loads @ mix).max()
            if pace <= least * (1 + _UNHINDERED):
                # The stations' loads are exact here, and a tangent would miss the ridges between them.
                cuts.append(loads * (pace / least / self.factors[line]))
                continue
            if fresh or not known:
                known.append(self._tangent(line, mix))
            # An earlier tangent that passes above this point comes from where the hours curve the other way.
            earlier = [tangent for tangent in known[-6:-1] if tangent @ mix < pace]
            known[:] = [*earlier, known[-1] + (pace - known[-1] @ mix)]
            cuts.append(np.vstack([loads, *known]) / self.factors[line])
        return cuts

    def improved(self, split: Split, radius: float) -> Split:
        """Move the mixes by up to `radius` at first, until the programme's hours are the true ones."""
        if radius > LAST_RADIUS:
            self._tangents = [[] for _ in self.models]
        best, last = self._descend(split, radius, bold=True)
        if last.cost > best.cost * _HAIR:
            # The descent went astray, and its best step may have been cut to the hours without regard to margins.
            best, last = self._descend(best, LAST_RADIUS, bold=False)
        # A step that is better by a hair may leave minutes of a short line's time unused.
        return last if last.cost <= best.cost * _HAIR else best

    def _descend(self, split: Split, radius: float, bold: bool) -> tuple[Split, Split]:
        """The best step and the last. A `bold` descent takes a longer step to avoid a shortfall or overtime."""
        best, hope, settling = split, 0 if radius <= LAST_RADIUS else split.trouble, 0
        while settling < _MOST_SETTLING:
            radius = min(radius, LAST_RADIUS) if out_of_time() else radius
            searching = radius > LAST_RADIUS
            cuts, steps = self.cuts(split, fresh=searching), []
            for reach in (radius, 4 * radius, 16 * radius, 64 * radius):
                parts, hours = self._solve(cuts, split, reach)
                steps.append((self.programme.split(parts, hours).trouble, parts, hours))
                if steps[-1][0] <= hope or reach >= 1 or not bold:
                    break
            hope, parts, hours = min(steps, key=lambda step: step[0])
            before, split = split, self.judged(parts)
            best = min(best, split, key=lambda found: found.cost)
            errors = np.abs(self.hours(parts) - hours) / np.where(hours > 0, hours, 1.0)
            still = np.allclose(before.mixes, split.mixes, rtol=0, atol=1e-7)
            if (errors <= self.programme.tolerance).all() and (still or not searching):
                break
            radius = radius * _SHRINK if searching else min(radius / 3, 2 * float(errors.max()))
            settling += not searching
        return best, split
