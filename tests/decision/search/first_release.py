"""The calls that made `studies-406c2ae.journal` with that release, by study name. The lines are synthetic."""

PRODUCTS = [{"name": "A", "share": 0.5}, {"name": "B", "share": 0.5}]
MACHINES = [
    {"name": "M1", "cycle_time": [50, 62], "mtbf": 900, "mttr": 120},
    {"name": "M2", "cycle_time": [60, 45], "mtbf": 1500, "mttr": 180},
    {"name": "M3", "cycle_time": [48, 55], "mtbf": 1200, "mttr": 150},
]
SERIAL = {"model": "multijob", "products": PRODUCTS, "machines": MACHINES, "buffers": [{"capacity": 2}] * 2}
FLEXIBLE = {
    "model": "flexible",
    "products": PRODUCTS,
    "machines": [machine | {"cycle_time": 60} for machine in MACHINES[:2]],
    "buffers": [{"capacity": 2}],
}


def actions(lw):
    return [lw.Action(name, [lw.Change(name, "mttr", times=0.5)], cost=1) for name in ("M1", "M2")]


QUESTIONS = {
    "buffers": lambda lw, **more: lw.allocate_buffers(lw.load(SERIAL), total=4, precision=0.01, **more),
    "frontier": lambda lw, **more: lw.buffer_frontier(lw.load(SERIAL), max_total=2, precision=0.01, **more),
    "improve": lambda lw, **more: lw.plan_improvements(
        lw.load(SERIAL), actions(lw), budget=1, precision=0.01, **more
    ),
    "mix": lambda lw, **more: lw.optimize_mix(
        lw.load(SERIAL), bounds={"A": (0.48, 0.52)}, precision=0.01, **more
    ),
    "policy": lambda lw, **more: lw.choose_policy(lw.load(FLEXIBLE), precision=0.01, **more),
}
