"""A lean SimPy model of a `multijob` line: the baseline that the simulator's speed is measured against.

It has one timeout for each operation with the outages folded in, plain counters in place of stores,
and no event for an immediate hand-over.
"""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Generator
from itertools import accumulate
from typing import Any

import simpy


def batch_throughputs(line: dict[str, Any], parts: int, batches: int, seed: int) -> list[float]:
    """Parts/h in each of `batches` batches of `parts` parts. Durations in `line` are plain seconds."""
    env, rng = simpy.Environment(), random.Random(seed)
    machines = line["machines"]
    last = len(machines) - 1
    products = range(len(line["products"]))
    weights = list(accumulate(product["share"] for product in line["products"]))
    queues: list[deque[int]] = [deque() for _ in machines]
    hungry: list[simpy.Event | None] = [None] * len(machines)
    stuck: list[simpy.Event | None] = [None] * len(machines)
    marks, finished = [0.0], env.event()

    def machine(i: int) -> Generator[simpy.Event, Any, None]:
        cycles, mtbf, mttr = machines[i]["cycle_time"], machines[i].get("mtbf"), machines[i].get("mttr")
        fail = rng.expovariate(1 / mtbf) if mttr else math.inf
        places = line["buffers"][i]["capacity"] if i < last else 0
        queue, made = queues[i], 0
        while True:
            if i == 0:
                product = rng.choices(products, cum_weights=weights)[0] if len(products) > 1 else 0
            elif queue:
                product = queue.popleft()
                if (waiting := stuck[i - 1]) is not None:
                    stuck[i - 1] = None
                    waiting.succeed()
            else:
                hungry[i] = event = env.event()
                product = yield event
            now = env.now
            finish = now + cycles[product]
            while fail < finish:
                mend = fail + rng.expovariate(1 / mttr)
                finish += max(mend - max(fail, now), 0.0)
                fail = mend + rng.expovariate(1 / mtbf)
            yield env.timeout(finish - now)
            if i == last:
                made += 1
                if made % parts == 0:
                    marks.append(finish)
                    if len(marks) == batches + 1:
                        finished.succeed()
            elif (taker := hungry[i + 1]) is not None:
                hungry[i + 1] = None
                taker.succeed(product)
            else:
                # A part beyond the places stands for the one that still sits on this machine.
                queues[i + 1].append(product)
                if len(queues[i + 1]) > places:
                    stuck[i] = event = env.event()
                    yield event

    for index in range(len(machines)):
        env.process(machine(index))
    env.run(finished)
    return [3600 * parts / (marks[k + 1] - marks[k]) for k in range(batches)]
