"""A lean SimPy model of an endless `parallel` line: the baseline for the simulator's speed.

It has one timeout for each operation with the repairs folded in, plain counters in place of stores,
and no event for an immediate hand-over.
"""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Generator
from typing import Any

import simpy


def batch_throughputs(line: dict[str, Any], parts: int, batches: int, seed: int) -> list[float]:
    """Good parts/h in each of `batches` batches of `parts` good parts.

    `line` lists every machine, and gives durations as plain seconds in lists by product.
    """
    if any(product.get("lot_size") for product in line["products"]):
        raise ValueError("The baseline models endless runs only.")
    env, rng = simpy.Environment(), random.Random(seed)
    stations, fixed = line["stations"], line.get("processing") == "fixed"
    last, made = len(stations) - 1, 0
    waiting = [0] * len(stations)
    idle: list[dict[int, simpy.Event]] = [{} for _ in stations]
    stuck: list[deque[simpy.Event]] = [deque() for _ in stations]
    marks, finished = [0.0], env.event()

    def machine(i: int, position: int, keys: dict[str, Any]) -> Generator[simpy.Event, Any, None]:
        nonlocal made
        cycle, defect = keys["cycle_time"][0], keys.get("defect_rate", [0])[0]
        mtbf, mttr = keys.get("mtbf", math.inf), keys.get("mttr", 0)
        life = rng.expovariate(1 / mtbf) if mttr else math.inf
        places = line["buffers"][i]["capacity"] if i < last else 0
        while True:
            if waiting[i]:
                waiting[i] -= 1
                if stuck[i - 1]:
                    stuck[i - 1].popleft().succeed()
            elif i:
                idle[i][position] = event = env.event()
                yield event
            time = cycle if fixed else rng.expovariate(1 / cycle)
            life -= time
            while life < 0:
                time += rng.expovariate(1 / mttr)
                life += rng.expovariate(1 / mtbf)
            yield env.timeout(time)
            if defect and rng.random() < defect:
                continue
            if i == last:
                made += 1
                if made % parts == 0:
                    marks.append(env.now)
                    if len(marks) == batches + 1:
                        finished.succeed()
            elif takers := idle[i + 1]:
                takers.pop(min(takers)).succeed()
            else:
                # A part beyond the places stands for one that still sits on this machine.
                waiting[i + 1] += 1
                if waiting[i + 1] > places:
                    stuck[i].append(event := env.event())
                    yield event

    for index, station in enumerate(stations):
        for position, keys in enumerate(station["machines"]):
            env.process(machine(index, position, keys))
    env.run(finished)
    return [3600 * parts / (marks[k + 1] - marks[k]) for k in range(batches)]
