"""Fresh synthetic `residence` lines, of the same kinds as the reference groups."""

from __future__ import annotations

from typing import Any

import numpy as np

GROUPS: tuple[str, ...] = (
    "two-machine",
    "paper-range",
    "long-window",
    "no-limit",
    "mixed-limits",
    "long-line",
)
_MACHINES = {
    "two-machine": (2, 2),
    "paper-range": (3, 10),
    "long-window": (2, 6),
    "no-limit": (2, 8),
    "mixed-limits": (4, 8),
    "long-line": (15, 25),
}


def random_line(group: str, rng: np.random.Generator) -> dict[str, Any]:
    """A line in line-file form. `paper-range` draws from the ranges of Wang and Ju (2021), eq. 19."""

    def whole(low: float, high: float) -> int:
        return int(rng.integers(int(low), int(high) + 1))

    count = whole(*_MACHINES[group])
    efficiency, repair = rng.uniform(0.6, 0.99, count), rng.uniform(0.2, 0.5, count)
    buffers: list[dict[str, int]] = []
    for _ in range(count - 1):
        places = whole(5, 7)
        buffers.append({"capacity": places, "min_slots": whole(1, 2), "max_slots": places + whole(1, 3)})
    if group == "long-window":
        typical = float(np.exp(rng.uniform(np.log(10), np.log(70))))
        efficiency, repair = rng.uniform(0.75, 0.97, count), 1 / (typical * rng.uniform(0.55, 1.8, count))
        for buffer in buffers:
            places = min(max(round(typical * rng.uniform(0.4, 1.6)), 8), 40)
            least, limit = whole(0, 0.4 * places), whole(1.7 * places, min(6 * places, 180))
            buffer.update(capacity=places, min_slots=least, max_slots=limit)
    elif group == "no-limit":
        efficiency, repair = rng.uniform(0.7, 0.95, count), rng.uniform(0.08, 0.5, count)
        buffers = [{"capacity": whole(2, 15)} for _ in buffers]
    elif group == "mixed-limits":
        buffers = [
            {key: value for key, value in buffer.items() if key == "capacity" or rng.random() < 0.5}
            for buffer in buffers
        ]
    machines = [
        {"name": f"M{index + 1}", "p_fail": float(r * (1 - e) / e), "p_repair": float(r)}
        for index, (e, r) in enumerate(zip(efficiency, repair, strict=True))
    ]
    return {"model": "residence", "machines": machines, "buffers": buffers}
