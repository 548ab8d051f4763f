"""Our approximation: the published subsystems, with starvation and blocking that come in bursts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from evaluators.residence.contents import count_age_sets
from evaluators.residence.scheme import Scheme
from evaluators.residence.slots import Slots, Window, listed

_MOST_AGE_SETS = 2000


def every_age(window: Window) -> bool:
    """A buffer that fills with unready parts repeats its pattern of ages, which the oldest age alone loses."""
    crowded = window.least > 0 and window.capacity <= window.least + 1
    return crowded and count_age_sets(window, _MOST_AGE_SETS) <= _MOST_AGE_SETS


SCHEME = Scheme("fast", bursts=True, every_age=every_age, tolerance=1e-5, work=2e9)


def doubts(slots: Slots, names: Sequence[str]) -> Iterator[str]:
    short = {
        name: held for name, held in zip(names, slots.windows, strict=True) if held.capacity <= held.least
    }
    if len(short) > 1 or not all(map(every_age, short.values())):
        yield (
            f"The fast method can miss by 10% or more where buffers fill with parts that are not ready, as in "
            f'{listed(short)}. Use the method "simulation".'
        )
