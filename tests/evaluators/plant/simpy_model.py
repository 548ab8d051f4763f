"""A plain SimPy model of a `plant` line or network, which shares no code with linewise.

It reads a line's dictionary with durations in seconds. Each machine is a process. It is written to be
checked by eye, and is slow: after every event it looks at every station for a part that can move.
Time is counted in whole nanoseconds, so that rounding breaks no tie.
"""

import itertools
import math
import random
from collections import Counter, deque
from dataclasses import dataclass, field

import simpy

SECOND = 10**9
STATES = ("waiting_for_crew", "down", "changeover", "utilisation", "blocked", "waiting_for_pallet", "starved")
MOVES, CREWS = 2, 3
"""Priorities within an instant. SimPy's own events, in which everything that is due ends, have 1."""


def _ticks(seconds):
    return round(seconds * SECOND)


def _for_product(value, product):
    return value[product] if isinstance(value, list) else value


def _varied(rng, mean, cv):
    return rng.gammavariate(1 / cv**2, mean * cv**2) if cv and mean else mean


@dataclass(eq=False)
class _Part:
    product: int
    born: int
    pallets: set = field(default_factory=set)
    ways: list = field(default_factory=list)
    since: int = 0
    """When it was finished, or when it entered its buffer."""
    siblings: list = field(default_factory=list)
    """The pieces of the same finished part that are still on the machine, this one included."""


class _Buffer:
    def __init__(self, index, keys, source, target):
        self.index, self.keys, self.source, self.target = index, keys, source, target
        capacity = keys.get("capacity", 0)
        self.capacity = math.inf if capacity == "unlimited" else capacity
        self.least = _ticks(keys.get("min_residence", 0))
        self.most = _ticks(keys["max_residence"]) if "max_residence" in keys else math.inf
        self.parts = deque()


class _Loop:
    def __init__(self, keys):
        self.keys, self.ready, self.empty = keys, keys["pallets"], keys["pallets"]
        capacity = keys.get("capacity", "unlimited")
        self.capacity = math.inf if capacity == "unlimited" else capacity


class _Crew:
    def __init__(self, keys):
        self.size, self.busy, self.queue = keys["size"], 0, []


class _Failure:
    def __init__(self, keys, crew, rng):
        waiting = keys.get("subassembly_starvation", 0)
        self.mtbf, self.cv, self.crew, self.rng = keys["mtbf"], keys.get("repair_cv", 1), crew, rng
        self.mttr = (keys["mttr"] + waiting * self.mtbf) / (1 - waiting)
        self.renew()

    def renew(self):
        self.left = _ticks(self.rng.expovariate(1 / self.mtbf))


class _Machine:
    def __init__(self, line, station, keys):
        self.line, self.env, self.station, self.keys = line, line.env, station, keys
        self.number = len(line.machines)
        self.load, self.components, self.finished = [], Counter(), []
        self.loaded, self.doing, self.woken = False, None, None
        stops = keys.get("stops", [])
        self.planned = [stop for stop in stops if "every" in stop]
        self.failures = [_Failure(stop, stop.get("crew"), line.rng) for stop in stops if "mtbf" in stop]
        if keys.get("mtbf"):
            self.failures.append(_Failure(keys, keys.get("repair_crew"), line.rng))
        self.env.process(self._live())

    def state(self):
        if self.doing:
            return self.doing
        if self.finished:
            return "blocked"
        short = len(self.load) < self.station.batch
        return "waiting_for_pallet" if short and not all(x.ready for x in self.station.starts) else "starved"

    def _call(self, name):
        if name:
            self.doing, granted = "waiting_for_crew", self.env.event()
            self.line.crews[name].queue.append((self.env.now, self.number, granted))
            self.line.stir()
            yield granted

    def _dismiss(self, name):
        self.doing = None
        if name:
            self.line.crews[name].busy -= 1
        self.line.stir()

    def _stop(self, seconds, crew):
        yield from self._call(crew)
        self.doing = "down"
        yield self.line.after(_ticks(seconds))
        self._dismiss(crew)

    def _wear(self, ticks):
        for failure in self.failures:
            failure.left -= ticks

    def _repair(self):
        for failure in self.failures:
            if failure.left <= 0:
                failure.renew()
                yield from self._stop(_varied(self.line.rng, failure.mttr, failure.cv), failure.crew)

    def _work(self, state, ticks, crew=None):
        wears = self.failures and (self.line.clock or state == "utilisation")
        while ticks > 0:
            yield from self._call(crew)
            self.doing = state
            span = min(ticks, *[failure.left for failure in self.failures]) if wears else ticks
            yield self.line.after(span)
            ticks -= span
            self._dismiss(crew)
            if wears:
                self._wear(span)
                yield from self._repair()

    def _idle(self):
        self.woken, since = self.env.event(), self.env.now
        if self.line.clock and self.failures:
            yield self.woken | self.line.after(min(failure.left for failure in self.failures))
            self._wear(self.env.now - since)
            self.woken = None
            yield from self._repair()
        else:
            yield self.woken

    def _live(self):
        keys, last = self.keys, self.line.first_product
        for cycles in itertools.count():
            while not self.loaded:
                yield from self._idle()
            for stop in self.planned:
                if cycles and cycles % stop["every"] == 0:
                    yield from self._stop(stop["duration"], stop.get("crew"))
            product, change = self.load[0].product, keys.get("changeover", 0)
            if product != last:
                change = change[last][product] if isinstance(change, list) else change
                yield from self._work("changeover", _ticks(change), keys.get("changeover_crew"))
            last, cycle = product, _for_product(keys["cycle_time"], product)
            stretch = _varied(self.line.rng, 1, keys.get("cycle_cv", 0)) / keys.get("speed", 1)
            manual = _for_product(keys.get("manual_time", cycle), product) if "operator" in keys else 0
            yield from self._work("utilisation", _ticks(manual * stretch), keys.get("operator"))
            yield from self._work("utilisation", _ticks(cycle * stretch) - _ticks(manual * stretch))
            self._finish()

    def _finish(self):
        line, station = self.line, self.station
        for part in self.load:
            if line.rng.random() < _for_product(self.keys.get("defect_rate", 0), part.product):
                line.scrap(part, "scrap_by_station", station.index)
                continue
            pieces = []
            pieces += [
                _Part(part.product, part.born, part.pallets, ways, self.env.now, pieces)
                for ways in station.route(part)
            ]
            self.finished += pieces
        self.load, self.components, self.loaded = [], Counter(), False
        line.stir()


class _Station:
    def __init__(self, line, index, keys):
        self.line, self.index, self.keys, self.batch = line, index, keys, keys.get("batch", 1)
        self.outputs, self.inputs, self.rework, self.machines = [], [], [], []
        self.starts = [loop for loop in line.loops if loop.keys["from"] == keys["name"]]
        self.ends = [loop for loop in line.loops if loop.keys["to"] == keys["name"]]
        self.releases, self.luck, self.last = line.releases(), {}, -1
        for own in keys.get("machines") or [{}] * keys.get("count", 1):
            self.machines.append(_Machine(line, self, {**keys, **own}))
            line.machines.append(self.machines[-1])

    def assembles(self):
        packs = any(buffer.keys.get("quantity_per", 1) > 1 for buffer in self.inputs)
        return packs or (self.keys.get("join") == "assemble" and len(self.inputs) > 1)

    def route(self, part):
        """For each piece of a finished part, the outputs that it may take. None leaves the line."""
        if self.keys.get("split") == "all" or len(self.outputs) == 1:
            return [[way] for way in self.outputs for _ in range(way.keys.get("pieces", 1))]
        if not self.outputs:
            return [[None]]
        name = self.line.products[part.product]["name"]
        own = [way for way in self.outputs if name in way.keys.get("products", [name])]
        drawn = [way for way in own if "share" in way.keys]
        plain = [way for way in own if "share" not in way.keys]
        rest = [way for way in plain if "products" in way.keys] or plain
        shares = [way.keys["share"] for way in drawn]
        choices = [[way] for way in drawn] + [rest]
        return self.line.rng.choices(choices, [*shares, max(1 - sum(shares), 0) if rest else 0])

    def _leaving(self):
        """The finished parts, first to leave first, each with its machine."""
        blocked = [machine for machine in self.machines if machine.finished]
        if blocked and all(loop.empty < loop.capacity for loop in self.ends):
            for machine in sorted(blocked, key=lambda machine: machine.finished[0].since):
                for part in machine.finished:
                    yield machine, part

    def _offer(self, buffer):
        """The part that could come out of a buffer now, and since when it could; or None."""
        if buffer.capacity == 0:
            part = next((part for _, part in buffer.source._leaving() if buffer in part.ways), None)
            return part and (part, part.since)
        if buffer.parts and buffer.parts[0].since + buffer.least <= self.line.env.now:
            return buffer.parts[0], buffer.parts[0].since + buffer.least
        return None

    def _admitted(self, buffers):
        """Since when each of these buffers has offered a part that has, or can get, its pallets."""
        found = {}
        for buffer in buffers:
            if offer := self._offer(buffer):
                kept = offer[0].pallets - set(buffer.source.ends)
                if all(loop.ready or loop in kept for loop in self.starts):
                    found[buffer] = offer[1]
        return found

    def _collector(self):
        idle = [machine for machine in self.machines if not machine.loaded and not machine.finished]
        return next((machine for machine in idle if machine.load or machine.components), idle and idle[0])

    def _picked(self):
        """The buffer from which the next main part would come, "new" at a source, or None."""
        if ready := self._admitted(self.rework):
            return min(ready, key=ready.get)
        if not self.inputs:
            return "new" if all(loop.ready for loop in self.starts) else None
        ready = self._admitted(self.inputs[:1] if self.assembles() else self.inputs)
        if len(ready) > 1 and not self.luck:
            self.luck = {buffer: self.line.rng.random() for buffer in self.inputs}
        rank = {
            "oldest": ready.get,
            "priority": lambda buffer: buffer.index,
            "wip": lambda buffer: (-len(buffer.parts), self.luck.get(buffer)),
            "cyclic": lambda buffer: buffer.index <= self.last,
        }
        return min(ready, key=rank[self.keys.get("pick", "oldest")], default=None)

    def _lacking(self, machine):
        """The inputs that still owe components. The main input's later parts count as such."""
        if not self.assembles():
            return []
        main, *others = self.inputs
        owing = [way for way in others if machine.components[way] < way.keys.get("quantity_per", 1)]
        more = machine.load and machine.components[main] + 1 < main.keys.get("quantity_per", 1)
        return [main, *owing] if more else owing

    def _wanted(self):
        """The buffers from which this station would take a part now."""
        if not (machine := self._collector()):
            return []
        main = self._picked() if len(machine.load) < self.batch else None
        return [main] * bool(main) + [way for way in self._lacking(machine) if self._offer(way)]

    def _receive(self, buffer, part):
        machine = self._collector()
        if buffer in self._lacking(machine):
            machine.components[buffer] += 1
        else:
            for loop in set(self.starts) - part.pallets:
                loop.ready, loop.empty = loop.ready - 1, loop.empty - 1
            part.pallets = part.pallets | set(self.starts)
            machine.load.append(part)
            if buffer in self.inputs:
                self.last, self.luck = buffer.index, {}
        if len(machine.load) == self.batch and not self._lacking(machine):
            machine.loaded = True
            if machine.woken:
                machine.woken.succeed()
                machine.woken = None

    def _has_room(self, way, part):
        if way is None or way.target is None:
            return True
        if way.capacity == 0:
            return way in way.target._wanted() and way.target._offer(way)[0] is part
        return len(way.parts) < way.capacity

    def pass_on(self):
        line = self.line
        for machine, part in self._leaving():
            for way in part.ways:
                if not self._has_room(way, part):
                    continue
                machine.finished.remove(part)
                part.siblings.remove(part)
                part.pallets, part.since = part.pallets - set(self.ends), line.env.now
                if way:
                    line.sums["flow", way.index] += 1
                if way is None or way.target is None:
                    line.sums["output", self.index] += 1
                    line.sums["throughput_by_product", part.product] += 1
                    line.sums.update(left=1, lead_time=line.env.now - part.born)
                elif way.capacity == 0:
                    way.target._receive(way, part)
                else:
                    way.parts.append(part)
                    for wait in {way.least, way.most} - {0, math.inf}:
                        line.after(wait).callbacks.append(line.stir)
                if not part.siblings:
                    line.send_back(self.ends)
                return True
        return False

    def take(self):
        for buffer in self._wanted():
            if buffer == "new":
                self.line.sums["consumption"] += 1
                self._receive(None, _Part(next(self.releases), self.line.env.now))
                return True
            if buffer.capacity:
                self._receive(buffer, buffer.parts.popleft())
                return True
        return False


class SimpyLine:
    def __init__(self, line, seed):
        self.env, self.rng, self.sums = simpy.Environment(), random.Random(seed), Counter()
        self.keys, self.clock = line, line.get("failures") == "clock"
        self.products = line.get("products", [{"name": "Part", "share": 1}])
        self.first_product = next(self.releases())
        self.crews = {keys["name"]: _Crew(keys) for keys in line.get("crews", [])}
        self.loops = [_Loop(keys) for keys in line.get("loops", [])]
        self.machines, self.buffers, self.counted, self.stirred = [], [], 0, False
        self.stations = [_Station(self, index, keys) for index, keys in enumerate(line["stations"])]
        named = {station.keys["name"]: station for station in self.stations}
        for index, keys in enumerate(line.get("buffers", [])):
            source = named[keys["from"]] if "from" in keys else self.stations[index]
            target = named.get(keys["to"]) if "to" in keys else [*self.stations, None][source.index + 1]
            self.buffers.append(_Buffer(index, keys, source, target))
            source.outputs.append(self.buffers[-1])
        for way in self.buffers:
            if way.target:
                back = way.target.index <= way.source.index and way.source in self._reached(way.target)
                (way.target.rework if back else way.target.inputs).append(way)
        self.whole = not any(
            station.assembles() or (len(station.outputs) > 1 and station.keys.get("split") == "all")
            for station in self.stations
        ) and all(way.keys.get("pieces", 1) == 1 for way in self.buffers)
        self.stir()

    @staticmethod
    def _reached(station):
        found = [station]
        for here in found:
            found += {way.target for way in here.outputs} - {None, *found}
        return found

    def releases(self):
        names = [product["name"] for product in self.products]
        if "sequence" in self.keys:
            return itertools.cycle([names.index(name) for name in self.keys["sequence"]])
        if "lot_size" in self.products[0]:
            return itertools.cycle([k for k, row in enumerate(self.products) for _ in range(row["lot_size"])])
        shares = [product["share"] for product in self.products]
        return (self.rng.choices(range(len(names)), shares)[0] for _ in itertools.count())

    def after(self, ticks):
        """A timeout, which brings the accounts up to date before anything changes."""
        event = self.env.timeout(ticks)
        event.callbacks.append(self._count)
        return event

    def _count(self, _=None):
        span, self.counted = self.env.now - self.counted, self.env.now
        if span:
            for machine in self.machines:
                self.sums[machine.state(), machine.station.index] += span / len(machine.station.machines)
            for way in self.buffers:
                self.sums["wip", way.index] += span * len(way.parts)
            for index, crew in enumerate(self.crews.values()):
                self.sums["crew_utilisation", index] += span * crew.busy / crew.size
            for index, loop in enumerate(self.loops):
                self.sums["pallets_waiting", index] += span * loop.ready

    def send_back(self, loops):
        for loop in loops:
            loop.empty += 1

            def arrive(_=None, loop=loop):
                loop.ready += 1
                self.stir()

            if loop.keys.get("return_time"):
                self.after(_ticks(loop.keys["return_time"])).callbacks.append(arrive)
            else:
                arrive()

    def scrap(self, part, key, index):
        self.sums[key, index] += 1
        if self.whole:
            self.sums.update(left=1, lead_time=self.env.now - part.born)
        self.send_back(part.pallets)

    def stir(self, _=None):
        """Something has changed: once all that is due has ended, move the parts, then hand out the crews."""
        if not self.stirred:
            self.stirred = True
            self._late(MOVES, self._move)

    def _late(self, priority, step):
        event = self.env.event()
        event._ok, event._value, event.callbacks = True, None, [step]
        self.env.schedule(event, priority)

    def _move(self, _):
        while any(station.pass_on() or station.take() for station in self.stations[::-1]) or self._expire():
            pass
        self.stirred = False
        if self.crews:
            self._late(CREWS, self._hand_out)

    def _expire(self):
        overdue = [way for way in self.buffers for part in way.parts if part.since + way.most <= self.env.now]
        for way in overdue:
            self.scrap(way.parts.popleft(), "scrap_by_buffer", way.index)
        return overdue

    def _hand_out(self, _):
        for crew in self.crews.values():
            crew.queue.sort(key=lambda request: request[:2])
            while crew.queue and crew.busy < crew.size:
                crew.busy += 1
                crew.queue.pop(0)[2].succeed()

    def run(self, seconds):
        """The measures of the next so many seconds, by their keys in a result."""
        self.sums.clear()
        self.env.run(until=self.env.now + _ticks(seconds))
        self._count()
        levels = dict.fromkeys(STATES, self.stations)
        levels |= {"wip": self.buffers, "crew_utilisation": self.crews, "pallets_waiting": self.loops}
        rates = {"throughput_by_product": self.products, "flow": self.buffers}
        rates |= {"output": self.stations, "scrap_by_station": self.stations, "scrap_by_buffer": self.buffers}
        found = {
            key: [self.sums[key, index] * scale for index in range(len(rows))]
            for keys, scale in ((levels, 1 / _ticks(seconds)), (rates, 3600 / seconds))
            for key, rows in keys.items()
        }
        return found | {
            "throughput": sum(found["output"]),
            "consumption": self.sums["consumption"] * 3600 / seconds,
            "scrap": sum(found["scrap_by_station"]) + sum(found["scrap_by_buffer"]),
            "lead_time": self.sums["lead_time"] / max(self.sums["left"], 1) / SECOND,
        }
