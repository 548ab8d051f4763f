"""`fast` for a line that no family describes exactly: the `multijob` decomposition of the folded line.

Long lots let the line settle on each product, and short ones act as a mix. So the time for a part is a
weighted mean over stretches: the mix, and each product alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.core.runtime.watch import out_of_time
from evaluators.multijob.fast import solver as multijob
from evaluators.plant.arrays import LineArrays, losses
from evaluators.plant.serial.folding import CONSTANTS, Folding

_TINY = 1e-100
_FIRST_GUESS = 1.15
_PASSES = 2
_MOST_STRETCHES = 8


class _Tally(NamedTuple):
    """Seconds for each released part."""

    pace: float
    blocked: Floats
    starved: Floats
    waiting: Floats
    """Beyond the min residence."""
    converged: bool


def _stretches(n: LineArrays) -> Iterator[tuple[float, Floats, float]]:
    """Each stretch's share of the parts, its mix, and the contrast between its products."""
    if not len(n.runs):
        yield 1.0, n.shares, 1.0
        return
    following = n.period / len(n.runs) - 1
    settling = CONSTANTS["settling_lot"] * (1 + n.capacity.sum() / max(len(n.capacity), 1))
    alone = following / (following + settling)
    yield 1 - alone, n.shares, CONSTANTS["sequence_contrast"]
    if alone:
        made = np.flatnonzero(n.shares)
        for group in np.array_split(made, min(len(made), _MOST_STRETCHES)):
            shares = np.zeros(len(n.shares))
            shares[group] = n.shares[group]
            yield alone * shares.sum(), shares / shares.sum(), 1.0


def _stretch(folding: Folding, shares: Floats, contrast: float) -> _Tally:
    limits = folding.limits()
    least = max(float(folding.paces(shares).max()), float(limits.max(initial=0.0)))
    pace = _FIRST_GUESS * least
    # The folded line depends a little on the throughput, so a first pass gives the second its value.
    for _ in range(_PASSES):
        serial = folding.serial(shares, contrast, pace)
        values, converged = multijob.solve(serial)
        folded = 3600 / values["throughput"]
        pace = max(folded, least)
        if out_of_time():
            converged = False
            break
    # A station's waits in the folded line, plus the time by which a min residence holds the line back.
    slowest = np.argmax(np.maximum(folding.paces(shares), np.append(0.0, limits)))
    before = np.arange(len(folding.flow)) < slowest
    blocked = values["blocked"] * folded + (pace - folded) * before
    starved = values["starved"] * folded + (pace - folded) * ~before
    fill = values["wip"] / np.maximum(serial.capacity, _TINY)
    n = folding.arrays
    spare = np.maximum(n.capacity * pace - folding.flow[1:] * n.min_residence, 0)
    return _Tally(pace, blocked, starved, np.clip(fill, 0, 1) * spare, converged)


def _tally(n: LineArrays) -> _Tally:
    folding = Folding(n)
    parts = [(weight, _stretch(folding, shares, contrast)) for weight, shares, contrast in _stretches(n)]
    pace, blocked, starved, waiting = (
        np.sum([weight * np.asarray(tally[field]) for weight, tally in parts], axis=0) for field in range(4)
    )
    pace = max(float(pace), float(n.paces.max()))
    return _Tally(pace, blocked, starved, waiting, all(tally.converged for _, tally in parts))


def throughput(n: LineArrays) -> float:
    """Good parts an hour."""
    return float(3600 * n.flow[-1] / _tally(n).pace)


def solve(n: LineArrays) -> tuple[dict[str, Any], list[str]]:
    """The measures, and warnings."""
    tally = _tally(n)
    hourly = 3600 / tally.pace
    busy = np.minimum(n.paces / tally.pace, 1.0)

    def mean(by_machine: Floats) -> Floats:
        return n.by_station(by_machine) / n.counts

    working, changing = busy * mean(n.rates * n.mean_cycle), busy * mean(n.rates * n.changing[0])
    if n.clock:
        down = mean(n.downtime / (1 + n.downtime))
    else:
        down = busy * mean(n.rates * n.mean_cycle * n.downtime)
    idle = np.maximum(1 - working - changing - down, 0.0)
    starving = tally.starved / np.maximum(tally.starved + tally.blocked, _TINY)
    starving[-1], starving[0] = 1.0, 0.0
    blocked, starved = idle * (1 - starving), idle * starving
    waiting = tally.waiting + n.flow[1:-1] * n.min_residence
    on_machines = (n.counts * (1 - (1 - busy) * starving)).sum()
    rejected = (n.flows[:-1] * n.rejects).sum(axis=1) * hourly
    values = {
        "throughput": hourly * n.flow[-1],
        "throughput_by_product": hourly * n.flows[-1],
        "consumption": hourly,
        "scrap": rejected.sum(),
        "scrap_by_station": rejected,
        "scrap_by_buffer": np.zeros(len(n.capacity)),
        "lead_time": on_machines * tally.pace + waiting.sum(),
        "wip": waiting / tally.pace,
        "waiting_time": waiting / n.flow[1:-1],
        "utilisation": working,
        "changeover": changing,
        "down": down,
        "blocked": blocked,
        "starved": starved,
        **losses(blocked, starved),
    }
    return values, [] if tally.converged else ["The fast method did not converge. These are its last values."]
