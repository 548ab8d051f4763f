"""A lean SimPy model of a `plant` network such as an engine line: the baseline for the simulator's speed.

It has one timeout for each operation that meets no stop, no object for a part, and no account but the good parts.
It knows one product, failures on working time, crews for stops, assembly, rework by shares and one pallet loop.
"""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Generator
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]


class _Conveyor:
    """A buffer, or the return of the pallets. It holds the time at which each of its parts may leave."""

    def __init__(self, env: simpy.Environment, places: float, transit: float, takers: list[Any]) -> None:
        self.env, self.places, self.transit, self.takers = env, places, transit, takers
        self.parts: deque[float] = deque()
        self.blocked: deque[simpy.Event] = deque()

    def put(self) -> None:
        self.parts.append(self.env.now + self.transit)
        while self.takers:
            self.takers.pop().succeed(delay=self.transit)

    def take(self) -> None:
        self.parts.popleft()
        if self.blocked and len(self.parts) < self.places:
            self.put()
            self.blocked.popleft().succeed()


class _Alarm(simpy.Event):
    def succeed(self, value: Any = None, delay: float = 0.0) -> simpy.Event:
        self._ok, self._value = True, value
        self.env.schedule(self, delay=delay)
        return self


class LeanLine:
    """`line` names both ends of each buffer, and gives durations as plain seconds."""

    def __init__(self, line: dict[str, Any], seed: int) -> None:
        self.env, self.rng, self.made = simpy.Environment(), random.Random(seed), 0
        self.crews = {crew["name"]: simpy.Resource(self.env, crew["size"]) for crew in line["crews"]}
        (loop,) = line["loops"]
        names = [station["name"] for station in line["stations"]]
        self.takers: dict[str, list[Any]] = {name: [] for name in names}
        back = {"from": loop["to"], "to": loop["from"], "min_residence": loop["return_time"]}
        links = [
            (row, _Conveyor(self.env, row["capacity"], row.get("min_residence", 0), self.takers[row["to"]]))
            for row in [*line["buffers"], {**back, "capacity": loop["capacity"]}]
        ]
        self.pallets = links[-1][1]
        self.pallets.parts.extend([0.0] * loop["pallets"])
        riding = [loop["from"]]
        for name in riding:
            riding += [row["to"] for row, _ in links if row["from"] == name and row["to"] not in riding]
        for station in line["stations"]:
            name = station["name"]
            inputs = [link for row, link in links if row["to"] == name]
            # A load is a part from each group. Rework is listed last, and goes first.
            groups = [[link] for link in inputs] if "join" in station else [inputs[::-1]] * bool(inputs)
            outputs = [(row.get("share", 1.0), link) for row, link in links[::-1] if row["from"] == name]
            for _ in range(station.get("count", 1)):
                self.env.process(self._machine(station, groups, outputs, name in riding))

    def run(self, seconds: float) -> int:
        """The good parts of the next so many seconds."""
        self.made = 0
        self.env.run(self.env.now + seconds)
        return self.made

    def _varied(self, mean: float, cv: float) -> float:
        return self.rng.gammavariate(1 / cv**2, mean * cv**2) if cv else mean

    def _stop(self, seconds: float, crew: str) -> Process:
        with self.crews[crew].request() as person:
            yield person
            yield self.env.timeout(seconds)

    def _machine(
        self,
        keys: dict[str, Any],
        groups: list[list[_Conveyor]],
        outputs: list[tuple[float, _Conveyor]],
        rides: bool,
    ) -> Process:
        env, rng, takers = self.env, self.rng, self.takers[keys["name"]]
        cycle, cv, defect = keys["cycle_time"], keys.get("cycle_cv", 0), keys.get("defect_rate", 0)
        life = rng.expovariate(1 / keys["mtbf"]) if "mtbf" in keys else math.inf
        stops, cycles = keys.get("stops", ()), 0
        while True:
            missing = groups
            while missing:
                now, soonest, lacking = env.now + 1e-7, math.inf, []
                for group in missing:
                    for link in group:
                        if link.parts:
                            if link.parts[0] <= now:
                                link.take()
                                break
                            soonest = min(soonest, link.parts[0])
                    else:
                        lacking.append(group)
                missing = lacking
                if soonest < math.inf and missing:
                    yield env.timeout(soonest - env.now)
                elif missing:
                    takers.append(alarm := _Alarm(env))
                    yield alarm
            for stop in stops:
                if cycles and cycles % stop["every"] == 0:
                    yield from self._stop(stop["duration"], stop["crew"])
            work, cycles = self._varied(cycle, cv) if cv else cycle, cycles + 1
            while life < work:
                yield env.timeout(life)
                yield from self._stop(
                    self._varied(keys["mttr"], keys.get("repair_cv", 1)), keys["repair_crew"]
                )
                work, life = work - life, rng.expovariate(1 / keys["mtbf"])
            life -= work
            yield env.timeout(work)
            if defect and rng.random() < defect:
                if rides:
                    self.pallets.put()
                continue
            share, link = outputs[0]
            if share < 1 and rng.random() >= share:
                link = outputs[1][1]
            self.made += link is self.pallets
            if len(link.parts) < link.places:
                link.put()
            else:
                link.blocked.append(room := env.event())
                yield room
