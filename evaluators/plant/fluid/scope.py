"""The lines that a fluid describes to within 0.1%. `benchmarks/fluid.py` checks the range against single parts."""

from __future__ import annotations

import math

import numpy as np

from evaluators.core.runtime.arrays import Floats
from evaluators.plant.arrays import LineArrays
from evaluators.plant.line import PlantLine
from evaluators.plant.schema.rows import are_alike
from evaluators.plant.simulation.scales import Scales

_MOST_ERROR = 8e-4
_MOST_STOPS = 0.004
"""In a unit. With more, a fluid is hardly quicker than single parts."""
_MOST_STOPS_IN_TRANSIT = 20


def may_be_fluid(line: PlantLine) -> bool:
    """A first look, which is quick: one product, no crew or pallet, and many parts between stops."""
    if len(line.products) > 1 or line.crews or line.loops or len(line.stations) < 2:
        return False
    machines = [station.machines[0] for station in line.stations]
    return all(m.cycle_time[0] < 50 * _MOST_STOPS * m.mtbf for m in machines if m.mtbf and m.mttr) and any(
        m.stops or (m.mtbf and m.mttr and m.cycle_time[0] < _MOST_STOPS * m.mtbf) for m in machines
    )


def stops_per_unit(scales: Scales) -> float:
    services = (
        visits / stop.every
        for machine, visits in zip(scales.arrays.machines, scales.visits.tolist(), strict=True)
        for stop in machine.stops
        if stop.every
    )
    return float(scales.failures.sum()) + sum(services)


def grains(arrays: LineArrays) -> Floats:
    """By buffer: the parts that the machines on its two sides move at a time, each side's mean."""
    links = arrays.graph.links[: len(arrays.capacity)]
    pieces, quantities = (np.array([getattr(link, key) for link in links]) for key in ("pieces", "quantity"))
    grain: Floats = (pieces * arrays.counts[:-1] + quantities * arrays.counts[1:]) / 2
    return grain


def is_fluid(scales: Scales) -> bool:
    return stops_per_unit(scales) <= _MOST_STOPS and error_bound(scales) <= _MOST_ERROR


def error_bound(scales: Scales) -> float:
    """The share of throughput by which a fluid may miss. Infinite for a line that it cannot describe at all."""
    n = scales.arrays
    line, links = n.line, n.graph.links
    in_series = [link[:2] for link in links[: n.graph.buffers]] == [
        (at, at + 1) for at in range(len(n.counts) - 1)
    ]
    if not in_series or any(link.share is not None for link in links) or np.isfinite(n.max_residence).any():
        return math.inf
    for station in line.stations:
        first, several = station.machines[0], len(station.machines) > 1
        unlike = not are_alike(station.machines)
        if station.batch > 1 or unlike or (several and any(stop.every for stop in first.stops)):
            return math.inf
    stops, grain = stops_per_unit(scales), grains(n)
    # A conveyor, at the quicker of its two stations' rates, must have places to spare.
    rates = n.counts / n.mean_cycle[n.first] / n.flow[:-1]
    quickest = n.passing * np.maximum(rates[:-1], rates[1:])
    room = n.capacity - n.min_residence * quickest
    plain = (grain == 1) & (n.min_residence == 0)
    in_transit = stops * n.min_residence.max() / scales.pace
    if stops == 0 or in_transit > _MOST_STOPS_IN_TRANSIT or (room < 4 * grain)[~plain].any():
        return math.inf
    # A buffer's size is in doubt by about half a grain. A place is worth at most one part in each stop that meets its
    # end, and at most 1/e of all that stops lose, spread over its size. Noise costs its variance over that size.
    size = (room + grain) / n.passing
    lost = float(scales.time_scales().stops.lost.sum()) + float(n.servicing @ scales.visits) / scales.pace
    doubt = np.minimum(stops, 0.37 * lost / size) * grain / n.passing * np.where(plain, 0.25, 0.5)
    variance = (n.cycle_scv + n.defects[:, 0])[n.first] / n.flow[:-1]
    return float((doubt + (variance[:-1] + variance[1:]) / 2 / size).sum())
