"""The keys that mean the same in every model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

from evaluators.core import limits
from evaluators.core.errors import BadValue
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Alternative, Row
from evaluators.core.schema.units import format_duration

SHORTEST, LONGEST = 1e-6, 1e12
"""Bounds on durations, in seconds, that keep every kernel's arithmetic finite."""
_MOST_FAILURES_PER_PART = 1000

STATION_NAME = Param(
    "Station",
    "text",
    "The station's name. List stations in flow order.",
    synonyms=(
        "machine",
        "operation",
        "op",
        "name",
        "workstation",
        "process",
        "step",
        "equipment",
        "process step",
        "work center",
        "work centre",
        "cell",
    ),
)
MACHINE_NAME = Param("Machine", "text", "The name of one of a station's parallel machines.")
CYCLE_TIME = Param(
    "Cycle time",
    "duration",
    "Time to process one part while the machine is up.",
    unit="s",
    low=SHORTEST,
    high=1e9,
    per_product=True,
    synonyms=("ct", "c/t", "cycle", "processing time", "process time", "operation time"),
    better="lower",
    hint='Enter a duration such as "45 s", or "0.1 s" for a product that only passes through.',
)
MTBF = Param(
    "MTBF",
    "duration",
    "Mean up time between failures. Leave it empty for a machine that never fails.",
    unit="min",
    low=SHORTEST,
    high=LONGEST,
    synonyms=("mttf", "mean time between failures", "mean time to failure", "mean up time", "up time"),
    better="higher",
    hint='Enter a duration such as "90 min", or leave it empty for a machine that never fails.',
)
MTTR = Param(
    "MTTR",
    "duration",
    "Mean time to repair. With 0 the machine never stops.",
    unit="min",
    low=0,
    high=1e9,
    synonyms=("mean time to repair", "repair time", "mean down time", "mdt"),
    better="lower",
)
OBSERVED_FAILURES = Param(
    "Observed failures",
    "integer",
    "How many failures the MTBF and MTTR rest on. Answers then say how sure they are, given so little data.",
    low=1,
    high=1e12,
    synonyms=("failures observed",),
    hint="Enter a whole number of at least 1, or leave it empty to take the MTBF and MTTR as exact.",
    since=2,
)
DEFECT_RATE = Param(
    "Defect rate",
    "fraction",
    "Share of finished parts that this machine scraps.",
    low=0,
    below=1,
    per_product=True,
    synonyms=("scrap rate", "reject rate", "scrap", "rejects", "defects"),
    better="lower",
)
SUBASSEMBLY_STARVATION = Param(
    "Subassembly starvation",
    "fraction",
    "Share of time lost waiting for a subassembly. It lengthens repairs and counts as down time.",
    low=0,
    below=1,
    synonyms=("sub-assembly starvation", "subassembly"),
    better="lower",
)
CAPACITY = Param(
    "Buffer after",
    "capacity",
    "Waiting places between this station and the next.",
    low=0,
    high=limits.CAPACITY,
    synonyms=(
        "buffer",
        "buffer size",
        "downstream buffer",
        "output buffer",
        "buffer capacity",
        "buffer places",
        "capacity",
        "places",
        "queue size",
    ),
)
SLOTTED_CAPACITY = replace(
    CAPACITY, low=1, doc="Places between this machine and the next, including the place on the machine."
)
BUFFER_NAME = Param("Buffer name", "text", "The buffer's name; B1, B2 and so on by default.")
SHARE_TOLERANCE = 0.005 + 1e-12
"""By how much typed shares may miss their total, or the share that lots or a sequence give."""
SHARE = Param(
    "Share",
    "fraction",
    "The product's share of all parts. Shares add up to 1 or 100%.",
    low=0,
    high=1,
    synonyms=("mix", "product mix", "ratio", "proportion"),
    always=True,
)


def failures(*choices: str) -> Param:
    """The `failures` key of a model that allows these ways of counting MTBF."""
    return Param(
        "Failures",
        "choice",
        "Whether MTBF counts only working time, or all time on the clock in which the machine is up.",
        choices=choices,
        always=True,
        hint=""
        if len(choices) > 1
        else f'This model counts "{choices[0]}" time. The plant model allows both.',
    )


def _mtbf_from_availability(availability: float, row: Mapping[str, Any]) -> dict[str, Any]:
    if availability == 1:
        return {"mtbf": None, "mttr": None}
    if not row["mttr"]:
        raise BadValue("An availability below 100% needs a repair time.", "Give the machine an MTTR above 0.")
    return {"mtbf": row["mttr"] * availability / (1 - availability)}


def _inverted(seconds: Any) -> Any:
    if isinstance(seconds, tuple):
        return tuple(3600 / item for item in seconds)
    return None if seconds is None else 3600 / seconds


def rate(per_product: bool = True) -> Alternative:
    """`rate` in place of `cycle_time`."""
    param = Param(
        "Rate",
        "number",
        'Speed while the machine is up, in place of the cycle time. It may carry its unit, as in "600/min".',
        unit="parts/h",
        rate=True,
        above=0,
        per_product=per_product,
        synonyms=("jobs per hour", "jph", "parts per hour", "pph", "units per hour", "uph", "jobs/h"),
    )
    return Alternative(
        "rate",
        param,
        "cycle_time",
        lambda value, row: {"cycle_time": _inverted(value)},
        lambda row: _inverted(row.cycle_time),
    )


AVAILABILITY = Alternative(
    "availability",
    Param(
        "Availability",
        "fraction",
        "MTBF / (MTBF + MTTR), in place of MTBF. It needs an MTTR.",
        above=0,
        high=1,
        synonyms=("uptime %", "efficiency", "technical availability", "avail"),
        hint='Enter a share above 0 and at most 1, such as 0.95 or "95%".',
    ),
    "mtbf",
    _mtbf_from_availability,
    lambda row: row.mtbf / (row.mtbf + row.mttr) if row.mtbf and row.mttr else 1.0,
    needs=("mttr",),
)


def breakdown_faults(mtbf: float | None, mttr: float | None, longest_cycle: float) -> Iterator[BadValue]:
    """What can be wrong between a machine's MTBF, MTTR and cycle time."""
    if mtbf is None and mttr:
        yield BadValue(
            "It is empty, but there is an MTTR.",
            "Enter the MTBF or the availability, or clear the MTTR if the machine never fails.",
            ("mtbf",),
        )
    elif mtbf is not None and mttr is None:
        yield BadValue(
            "It is empty, but there is an MTBF.",
            'Enter a duration such as "4.5 min", or clear the MTBF if the machine never fails.',
            ("mttr",),
        )
    elif mtbf is not None and mttr and longest_cycle > _MOST_FAILURES_PER_PART * mtbf:
        yield BadValue(
            f"{format_duration(mtbf)} means over {_MOST_FAILURES_PER_PART:,} failures for each part.",
            "Check the units of the MTBF and the cycle time.",
            ("mtbf",),
        )


class Product(Row):
    name: Annotated[
        str,
        Param("Product", "text", "The product's name.", synonyms=("name", "job", "part", "variant", "sku")),
    ]
    share: Annotated[float | None, SHARE] = None
    margin: Annotated[
        float | None,
        Param(
            "Margin",
            "number",
            "Money earned on each good part. Used to rank mixes and to work out payback.",
            low=-1e15,
            high=1e15,
            synonyms=("profit", "contribution", "contribution margin", "margin per part"),
        ),
    ] = None
    min_share: Annotated[
        float | None,
        Param(
            "Min share",
            "fraction",
            "The least share that a search for the best mix may give the product.",
            low=0,
            high=1,
            synonyms=("minimum share", "min", "minimum", "lower bound"),
        ),
    ] = None
    max_share: Annotated[
        float | None,
        Param(
            "Max share",
            "fraction",
            "The largest share that a search for the best mix may give the product.",
            low=0,
            high=1,
            synonyms=("maximum share", "max", "maximum", "upper bound"),
        ),
    ] = None


class Buffer(Row):
    name: Annotated[str, BUFFER_NAME]
    capacity: Annotated[int, CAPACITY]
