"""The closed forms that are exact for the line of discrete parts.

The paper's formula for zero buffers is not among them: it holds for the flow model only.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from evaluators.core import limits
from evaluators.multijob.numbers import Numbers
from evaluators.multijob.outcome import outcome

REFUSAL = (
    "A closed form exists only for one machine, for unlimited buffers, for a line without failures or "
    "differences between products, and for two machines without failures or a buffer."
)


def is_steady(numbers: Numbers) -> bool:
    """Whether nothing random passes between machines."""
    made = numbers.cycles[:, numbers.shares > 0]
    return len(made) == 1 or not (numbers.downtime.any() or (made != made[:, :1]).any())


def is_coupled_pair(numbers: Numbers) -> bool:
    return len(numbers.cycles) == 2 and not (numbers.downtime.any() or numbers.capacity.any())


def is_decoupled(numbers: Numbers) -> bool:
    return bool((numbers.capacity >= limits.CAPACITY).all())


def paced_by_slowest(numbers: Numbers) -> dict[str, Any]:
    """Equation (11). Buffers are full up to the first slowest machine; this leaves the later ones empty."""
    tau, efficiency = numbers.mean_cycle, numbers.efficiency
    rates = efficiency / tau
    rate = float(rates.min())
    before = np.arange(len(tau)) < np.argmax(rates <= rate * (1 + 1e-12))
    idle = np.maximum(efficiency - rate * tau, 0.0)
    return outcome(numbers, rate, idle * before, idle * ~before, numbers.capacity * before[:-1])


def coupled_pair(numbers: Numbers) -> dict[str, Any]:
    """Two machines start together, on independent products, and wait for the slower."""
    first, second = numbers.cycles
    chances = np.outer(numbers.shares, numbers.shares)
    rate = 1 / float((chances * np.maximum.outer(first, second)).sum())
    idle = np.maximum(1 - rate * numbers.mean_cycle, 0.0)
    return outcome(numbers, rate, idle * [1, 0], idle * [0, 1], np.zeros(1))
