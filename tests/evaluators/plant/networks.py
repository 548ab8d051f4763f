"""Synthetic networks for the tests: a short way to write one, and seeded random ones that mix every feature."""

import copy
import random

import linewise as lw


def network(stations, *links, **keys):
    """Stations as {name: cycle time or keys}; links as (from, to), with a capacity and then further keys if any."""
    rows = [
        {"name": name, **(row if isinstance(row, dict) else {"cycle_time": row})}
        for name, row in stations.items()
    ]
    buffers = [
        dict(zip(("from", "to", "capacity"), link, strict=False)) | (link[3] if len(link) > 3 else {})
        for link in links
    ]
    return {"stations": rows, "buffers": buffers, **keys}


def loop(first, last, pallets, name="Pallets", **keys):
    return {"name": name, "from": first, "to": last, "pallets": pallets, **keys}


def crews(**sizes):
    return [{"name": name, "size": size} for name, size in sizes.items()]


def random_network(seed, chance=True):
    """A serial line, changed step by step. A step that makes it invalid is taken back.

    Without `chance` nothing in the line is random, and its few whole durations make many ties.
    """
    maker = _Maker(random.Random(seed), chance)
    line = maker.serial()
    shapes = [maker.branch, maker.feeder, maker.rework, maker.spur]
    details = [maker.batch, maker.pack, maker.cut, maker.loop, maker.loop, maker.wait, maker.crew, maker.stop]
    rng = maker.rng
    for step in rng.choices(shapes, k=rng.randint(0, 3)) + rng.choices(details, k=rng.randint(1, 6)):
        for _ in range(3):
            trial = copy.deepcopy(line)
            step(trial)
            try:
                lw.load(trial)
            except lw.InputError:
                continue
            line = trial
            break
    return line


class _Maker:
    def __init__(self, rng, chance):
        self.rng, self.chance, self.names = rng, chance, "AB"[: rng.choice([1, 2, 2])]

    def time(self, *usual):
        time = self.rng.choice(usual)
        return (
            round(time * self.rng.uniform(0.8, 1.2), 3) if self.chance and self.rng.random() < 0.5 else time
        )

    def capacity(self):
        return self.rng.choice([0, 0, 0, 1, 1, 2, 5])

    def station(self, number):
        rng = self.rng
        row = {"name": f"S{number}", "cycle_time": [self.time(2, 3, 4, 4, 6) for _ in self.names]}
        row["changeover"] = rng.choice([0, 0, 1, 2])
        if self.chance:
            row |= {"cycle_cv": rng.choice([0, 0.5, 1]), "defect_rate": rng.choice([0, 0, 0, 0.15])}
            if rng.random() < 0.6:
                row |= {"mtbf": self.time(15, 40), "mttr": self.time(2, 6), "repair_cv": rng.choice([0, 1])}
        if rng.random() < 0.15:
            row["machines"] = [{"cycle_time": self.time(4, 6, 8), "speed": speed} for speed in (1, 0.5)]
        else:
            row["count"] = rng.choice([1, 1, 1, 2, 3])
        return row

    def serial(self):
        rng, size = self.rng, self.rng.randint(2, 5)
        line = {"failures": rng.choice(["working", "clock"]), "crews": [], "loops": []}
        line["products"] = [{"name": name} for name in self.names]
        manner = rng.choice(["sequence", "lots"] + ["shares"] * 2 * self.chance)
        if manner == "sequence":
            line["sequence"] = [*self.names, *rng.choices(self.names, k=rng.randint(0, 3))]
        for product in line["products"] if manner != "sequence" else ():
            product |= {"lot_size": rng.randint(1, 4)} if manner == "lots" else {"share": 1 / len(self.names)}
        line["stations"] = [self.station(number) for number in range(size)]
        line["buffers"] = [
            {"from": f"S{n}", "to": f"S{n + 1}", "capacity": self.capacity()} for n in range(size - 1)
        ]
        line["buffers"].append({"from": f"S{size - 1}", "to": "end"})
        return line

    def _added(self, line, place):
        line["stations"].insert(place, self.station(len(line["stations"])))
        return line["stations"][place]

    def _link(self, line, source, target, **keys):
        ends = {"to": target["name"], "capacity": self.capacity()} if target else {"to": "end"}
        line["buffers"].insert(
            self.rng.randint(0, len(line["buffers"])), {"from": source["name"], **ends, **keys}
        )

    def _fork(self, station, *splits):
        """The keys of a further output of this station."""
        manner = self.rng.choice([*splits, *["share"] * 2 * self.chance])
        if manner in ("any", "all"):
            station["split"] = manner
            return {}
        named = {"products": [self.rng.choice(self.names)]}
        if manner == "share":
            return {"share": self.rng.choice([0.1, 0.3])} | (named if self.rng.random() < 0.3 else {})
        return named

    def _join(self, station, join):
        station.setdefault("join", join)
        if station["join"] == "any":
            station["pick"] = self.rng.choice(
                ["oldest", "oldest", "priority", "cyclic"] + ["wip"] * self.chance
            )

    def branch(self, line):
        rng, rows = self.rng, line["stations"]
        place = rng.randrange(len(rows))
        source, target = rows[place], rng.choice([*rows[place + 1 :], *rows[place + 1 :], None])
        keys = self._fork(source, "any", "any", "all", "products")
        if rng.random() < 0.7:
            middle = self._added(line, place + 1)
            self._link(line, source, middle, **keys)
            self._link(line, middle, target)
        else:
            self._link(line, source, target, **keys)
        if target:
            self._join(target, "assemble" if source.get("split") == "all" and rng.random() < 0.7 else "any")

    def feeder(self, line):
        target = self.rng.choice(line["stations"][1:])
        self._join(target, self.rng.choice(["assemble", "any"]))
        self._link(line, self._added(line, self.rng.randrange(len(line["stations"]) + 1)), target)

    def rework(self, line):
        place = self.rng.randrange(len(line["stations"]))
        source = line["stations"][place]
        self._link(line, source, self.rng.choice(line["stations"][: place + 1]), **self._fork(source, "any"))

    def spur(self, line):
        place = self.rng.randrange(len(line["stations"]))
        source, target = line["stations"][place], self.rng.choice(line["stations"][: place + 1])
        repair = self._added(line, place + 1)
        self._link(line, source, repair, **self._fork(source, "any"))
        self._link(line, repair, target)

    def batch(self, line):
        self.rng.choice(line["stations"])["batch"] = self.rng.choice([2, 3])

    def pack(self, line):
        self.rng.choice(line["buffers"])["quantity_per"] = self.rng.choice([2, 3])

    def cut(self, line):
        self.rng.choice(line["buffers"])["pieces"] = self.rng.choice([2, 3])

    def loop(self, line):
        rng, rows = self.rng, line["stations"]
        first, last = (rows[place]["name"] for place in sorted(rng.choices(range(len(rows)), k=2)))
        room = {"capacity": rng.randint(1, 3)} if rng.random() < 0.4 else {}
        name, back = f"L{len(line['loops'])}", self.time(0, 0, 2, 5)
        line["loops"].append(loop(first, last, rng.randint(1, 6), name, return_time=back, **room))

    def wait(self, line):
        buffer, least = self.rng.choice(line["buffers"]), self.time(0, 2, 4)
        buffer |= {"capacity": self.rng.randint(1, 3), "min_residence": least}
        buffer.pop("max_residence", None)
        if not least or self.rng.random() < 0.5:
            buffer["max_residence"] = least + self.time(2, 4, 8)

    def crew(self, line):
        rng, name = self.rng, f"C{len(line['crews'])}"
        line["crews"].append({"name": name, "size": rng.choice([1, 1, 2])})
        for station in line["stations"]:
            for key in ("repair_crew", "changeover_crew", "operator"):
                if rng.random() < 0.4:
                    station[key] = name
            if station.get("operator") == name and rng.random() < 0.7:
                station["manual_time"] = [rng.choice([0, 1, 1, 1.5]) for _ in self.names]

    def stop(self, line):
        rng = self.rng
        for station in rng.sample(line["stations"], 2):
            stop = {"every": rng.randint(1, 5), "duration": self.time(1, 2, 4)}
            if self.chance and rng.random() < 0.5:
                stop = {"mtbf": self.time(20, 50), "mttr": self.time(1, 5), "repair_cv": rng.choice([0, 1])}
            if line["crews"] and rng.random() < 0.7:
                stop["crew"] = rng.choice(line["crews"])["name"]
            stops = station.setdefault("stops", [])
            stops.append({"name": f"Stop {len(stops)}", **stop})
