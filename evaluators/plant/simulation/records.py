"""The records that hold the general simulator's state, and the columns of its sums. Times are seconds."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np

from evaluators.core.runtime.arrays import Floats, Ints, States
from evaluators.core.runtime.bundle import bundle_opener
from evaluators.core.runtime.records import Records, record

Record: TypeAlias = Any
"""A value of one of the types below. Kernels reach fields as attributes, which no NumPy type describes."""

NOBODY = -1
NEW_PART = ANY_OUTPUT = -2
"""In place of a link: a source's endless material, and the first output with room."""
TIE = 2.0**-35
"""Times that differ by less than this share of the clock are one instant."""

WORKING, CHANGING, SERVICING, REPAIRING, CREWLESS, BLOCKED, STARVED, PALLETLESS, MANUAL = range(9)
TIME_STATES = 8
"""What a machine's time is booked to. Its `phase` is one of these too, or `MANUAL`, which is booked as work."""
UP, AWAITS_CREW, AWAITS_REPAIR, UNDER_REPAIR = range(4)
"""What holds a machine up, whatever its phase."""
FINISH, PHASE_END, FAILURE, REPAIRED = range(4)
"""What a machine's next event is."""
OLDEST, PRIORITY, MOST_WIP, CYCLIC = range(4)

FAILURES, REPAIRS, CYCLES, DEFECTS, SEED = range(5)
PURPOSES = 5
"""Random streams of each machine; `SEED` only starts the others. Then come two for each station."""

DONE, NEEDS_MEMORY, STALLED = range(3)
"""Why the kernel returned."""

RELEASED, GOOD_AGES, SCRAP_AGES, SWITCHES = range(2, 6)
LINE_COLUMNS = 6
"""After span and good parts: parts started, the ages of parts that left, and changes of product at sources."""
REJECTED, REPAIR_LUCK, CYCLE_LUCK, DEFECT_LUCK, ROUTE_LUCK = range(TIME_STATES, TIME_STATES + 5)
STATION_COLUMNS = TIME_STATES + 5
"""Then for each station its time states and these. Luck is what was drawn minus its mean."""
QUEUED, ENTERED, EXPIRED = range(3)
LINK_COLUMNS = 3
"""Then these for each link, each crew's busy time, and each loop's time of ready pallets.

Two columns for each product end the row, counted from its end: good parts, and parts started.
"""

MACHINE = np.dtype(
    [
        *record(
            # Since when its time has gone to `shown`, since when it has had nothing to do, and up time until it fails.
            "since idle_since up_left"
            # What it is. `mtbf` pools its kinds of stop. `idle_life` is 0 if it can fail while idle, else infinite.
            " mtbf downtime idle_life cycle_scv gamma_d gamma_c changeover"
            # The operation in hand, and what is left of the present phase.
            " work manual change left repair asked_at"
            # Sums for the current row.
            " rejected cycle_luck defect_luck route_luck",
            # `first` and `last` are the ends of its chain of parts. `behind` links blocked machines, or loaded ones.
            "station phase hold shown alarm first last behind product block cycles"
            # `table` of changeovers, or NOBODY for the one duration. `next_service` is a count of cycles.
            " table scraps operator setter next_service first_stop end_stop first_service end_service"
            # The service in hand; the crew that its phase needs; the crew whose person it has; the next in that queue.
            " service needs crew next_asker"
            # The kind of its last stop, and its last step in the log of causes.
            " stop cause",
        ).descr,
        ("spent", "f8", (TIME_STATES,)),
    ],
    align=True,
)
STOP = record("chance mttr scv", "crew")
"""A kind of random stop. `chance` adds up over a machine's kinds."""
SERVICE = record("duration", "every crew")
STATION = record(
    "",
    # No machine before `first_idle` is idle. A partly loaded one, the `collector`, counts as idle.
    "idle first_idle first_blocked last_blocked"
    # The one link, where a station takes or passes single parts with no choice and no pallet; else NOBODY.
    " only_input only_output"
    # Whether it has an only output, and what has room there takes no choice.
    " plain"
    # Its `inputs`: rework, then those of main parts, then components. Its outputs are neighbouring links.
    " first_machine end_machine first_input end_rework end_main end_input first_output end_output"
    # Main parts in a load, and all parts; then how many of each the collector has yet to get.
    " mains parts mains_missing parts_missing collector batches copies hands_over source pick pointer"
    # `source` is 0 for any other station, and else one more than the parts that it has started.
    # Bit masks of the loops that begin and end here; where a source is in its sequence.
    " takes frees run run_left last_product cause",
)
LINK = record(
    # The timer may ring early, but never late.
    "min_residence max_residence timer counted_at queued entered expired",
    # `target` is NOBODY for the end. With `direct`, an idle target takes a part before anything else can move.
    # A `conveyor` is its target's only input, and has no max residence.
    "source target capacity count head tail slot direct conveyor"
    " quantity collected pieces component position next_overdue",
)
ROUTE = record("share", "link")
"""For each station and product: the outputs with a share, then those that take the rest, whose share is 0."""
CREW = record("counted_at busy", "size free first_asker last_asker next_called called cause")
LOOP = record("return_time counted_at waited", "source target capacity ready returning head first size slot")
"""The times at which pallets are back are a ring of `size` entries, from `first`, in `State.returns`."""
PART = np.dtype(
    [("entered", "f8"), ("born", "f8"), ("block", "i8"), ("pallets", "i8"), ("cause", "i8")]
    + [(name, "i4") for name in ("product", "behind", "route", "copies")]
)
"""`block` numbers the parts by the few dozen. `behind` links a buffer's parts, a machine's, and the unused records."""
CAUSE = np.dtype([("back", "i4"), ("what", "i4"), ("seconds", "f4")])
"""A step of the log: how far back its cause is, its kind and owner, and the time that it took."""
LINE = record(
    # The clock runs from `epoch` to twice that, and is then turned back, so that a long run loses no digits.
    "now epoch began",
    # `due` is the count of releases that the caller has asked for; rows may end a little short of it.
    "clock period released due stop row open free_part parts_used reserve"
    # A count of instants, with those at which a part was last started and the clock last turned back.
    " instants released_at turned_at"
    # Steps in the log of causes; the one behind the present move, and that behind the last good part.
    " steps cause last_exit"
    # Bit masks: words of `pending` that are not 0, loops with no pallet ready, and loops with a full return.
    " pending no_pallets full_returns"
    # The heads of lists: crews that may have a job to hand out, links whose timers rang, and machines to start.
    " first_called first_overdue first_loaded"
    # Whether the events of one instant give the same result one by one, in any order.
    " any_order",
)


class State(NamedTuple):
    """All that a replication's kernel reads and writes. It sees each array flattened."""

    lines: Records
    machines: Records
    stations: Records
    links: Records
    parts: Records
    queue: Ints
    pending: Ints
    """A bit for each station that may be able to move a part."""
    random: States
    crews: Records
    loops: Records
    returns: Floats
    return_causes: Ints
    causes: Records
    """A ring whose length is a power of two; empty if the run keeps no log."""
    row: Floats
    """The sums so far."""
    exits: Floats
    """Unless it is empty, it receives the time within the row at which each good part left."""
    # The rest never changes, and all replications share it.
    cycles: Floats
    defects: Floats
    manual_shares: Floats
    changeovers: Floats
    stops: Records
    services: Records
    inputs: Ints
    routes: Records
    first_routes: Ints
    """By station and product, with one more entry at the end."""
    timers: Ints
    """The link behind each slot of the queue that follows the machines'. The loops' slots come last."""
    runs: Ints
    """A product and its number of parts, for each run of a round."""
    guide: Ints
    bounds: Floats


_RECORDS = {
    "lines": LINE,
    "machines": MACHINE,
    "stations": STATION,
    "links": LINK,
    "parts": PART,
    "crews": CREW,
}
_RECORDS |= {"causes": CAUSE, "loops": LOOP, "stops": STOP, "services": SERVICE, "routes": ROUTE}
_PLAIN = {Floats: np.float64, Ints: np.int64, States: np.uint64}
DTYPES = {name: np.dtype(_PLAIN.get(kind) or _RECORDS[name]) for name, kind in get_type_hints(State).items()}
opened = bundle_opener(DTYPES)
