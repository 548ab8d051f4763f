"""The reference decisions, put to `optimize` with no hint of their structure."""

from itertools import permutations

import numpy as np
from optuna.distributions import FloatDistribution

import linewise as lw
from evaluators.registry import model_of


def buffer_keys(line):
    return [(s.buffer, "capacity", *filter(None, [s.product])) for s in model_of(line).stores()]


def question(case):
    """The line, the space and the further options."""
    line, ask = lw.load(case["line"]), case["ask"]
    if case["kind"] == "pallets":
        return line, {(ask["loop"], "pallets"): range(ask["bounds"][0], ask["bounds"][1] + 1)}, {}
    if case["kind"] == "mix":
        return line, {(name, "share"): FloatDistribution(*ends) for name, ends in ask["bounds"].items()}, {}
    if case["kind"] == "policy":
        orders = [list(order) for order in permutations(model_of(line).products)]
        return line, {(None, "policy"): model_of(line).policies, (None, "priority"): orders}, {}
    space = dict.fromkeys(buffer_keys(line), range(ask["min_capacity"], ask.get("total", 15) + 1))
    aim = {"budget": ask["total"]} if "total" in ask else {"target": ask["target"]}
    return line, space, {"cost": dict.fromkeys(space, 1), **aim}


def best_line(case):
    line, best = lw.load(case["line"]), case["best"]
    if "capacity" in best:
        return model_of(line).with_capacities(np.ravel(best["capacity"]).tolist())
    if "share" in best:
        return model_of(line).with_shares(best["share"])
    if "pallets" in best:
        return line.changed(lw.Change(case["ask"]["loop"], "pallets", to=best["pallets"]))
    changes = [lw.Change(None, "priority", to=best["order"])] if "order" in best else []
    return line.changed(lw.Change(None, "policy", to=best["policy"]), *changes)
