"""Fresh synthetic `plant` lines: the five-column sheet, each feature beyond it, and all of them together."""

from __future__ import annotations

from typing import Any

import numpy as np

GROUPS = ("five-column", "mix", "variable", "changeovers", "sequence", "lots", "residence", "everything")


def random_line(group: str, rng: np.random.Generator) -> dict[str, Any]:
    """Three to eight stations near one part a minute, with efficiencies of 80% to 98% and small buffers."""
    everything = group == "everything"
    release = rng.choice(["changeovers", "sequence", "lots"]) if everything else group
    kinds = int(rng.integers(2, 5)) if release in ("mix", "changeovers", "sequence", "lots") else 1
    line = _release(str(release), kinds, rng)
    count = int(rng.integers(3, 9))
    line["stations"] = [_station(f"S{number + 1}", kinds, rng) for number in range(count)]
    line["buffers"] = [{"capacity": int(rng.choice([0, 1, 2, 3, 4, 6, 10, 20]))} for _ in range(count - 1)]
    if group != "five-column":
        line["failures"] = str(rng.choice(["working", "working", "clock"]))
    longest = {"changeovers": 60, "sequence": 60, "lots": 900}.get(release, 0)
    for station in line["stations"]:
        if longest and rng.random() < 0.5:
            times = rng.uniform(0.1, 1, (kinds, kinds)) * longest * (1 - np.eye(kinds))
            station["changeover"] = times.tolist() if rng.random() < 0.5 else float(times[0, 1])
        if group == "variable" or everything:
            _vary(station, rng)
    if group == "residence" or everything:
        for index in rng.choice(count - 1, rng.integers(1, 3), replace=False):
            _limit(line["buffers"][index], rng)
    return line


def _release(release: str, kinds: int, rng: np.random.Generator) -> dict[str, Any]:
    names = list("ABCD"[:kinds])
    if release == "sequence":
        sequence = rng.permutation([*names, *rng.choice(names, rng.integers(0, 7))])
        return {"products": [{"name": name} for name in names], "sequence": sequence.tolist()}
    if release == "lots":
        typical = np.exp(rng.uniform(np.log(10), np.log(500)))
        return {"products": [{"name": n, "lot_size": round(typical * rng.uniform(0.5, 1.5))} for n in names]}
    weights = rng.uniform(0.1, 0.9, kinds)
    shares = (weights / weights.sum()).tolist()
    return {"products": [{"name": name, "share": share} for name, share in zip(names, shares, strict=True)]}


def _station(name: str, kinds: int, rng: np.random.Generator) -> dict[str, Any]:
    cycles = rng.uniform(45, 62) * (rng.uniform(0.7, 1.3, kinds) if kinds > 1 else np.ones(1))
    mttr, efficiency = 60 * np.exp(rng.uniform(np.log(1), np.log(30))), rng.uniform(0.8, 0.98)
    mtbf = mttr * efficiency / (1 - efficiency)
    return {"name": name, "cycle_time": cycles.tolist(), "mtbf": float(mtbf), "mttr": float(mttr)}


def _vary(station: dict[str, Any], rng: np.random.Generator) -> None:
    count = int(rng.choice([1, 1, 2, 3]))
    station["count"], station["cycle_time"] = count, [count * cycle for cycle in station["cycle_time"]]
    station["cycle_cv"] = float(rng.choice([0, 0.1, 0.3, 0.6, 1]))
    station["repair_cv"] = float(rng.choice([0, 0.5, 1, 1, 2]))
    station["defect_rate"] = float(rng.choice([0, 0, 0.01, 0.05]))
    station["speed"] = float(rng.choice([1, 1, 0.9]))


def _limit(buffer: dict[str, Any], rng: np.random.Generator) -> None:
    places = buffer["capacity"] = max(buffer["capacity"], 2)
    kind = rng.choice(["min", "max", "both"])
    least = 0.0 if kind == "max" else float(60 * places * rng.uniform(0.1, 0.9))
    buffer["min_residence"] = least
    if kind != "min":
        buffer["max_residence"] = least + float(60 * places * rng.uniform(0.8, 4))
