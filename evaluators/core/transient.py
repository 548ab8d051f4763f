"""`Transient`: what a slotted line does slot by slot, and how a family's methods are driven to find it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from evaluators.core.answer import Answer, frame
from evaluators.core.arrays import Floats
from evaluators.core.batches import t_quantile
from evaluators.core.errors import refusal
from evaluators.core.line import Line
from evaluators.core.report import Chart, Column, Report, Role, Series, Table
from evaluators.core.result import METHOD_TEXT, Result, values_of, with_interval
from evaluators.core.start import Start
from evaluators.core.stopping import WORK, simulate
from evaluators.core.threads import run_chunks
from evaluators.core.units import counted, format_duration, format_number
from evaluators.core.watch import announce, out_of_time

if TYPE_CHECKING:
    import pandas as pd

    from evaluators.core.slotted import SlottedModel

CURVES = ("throughput", "consumption", "scrap", "wip")
"""The columns of every array of curves: parts in the slot, and parts that wait at its start."""
MOST_SLOTS = 100_000
TOLERANCE = 0.05
"""A curve has settled once it stays within this share of its long-run value."""

_THROUGHPUT, _WIP = 0, 3
_FIRST_HORIZON, _LONGEST_HORIZON = 100, 12_800
_QUICK_SECONDS = 2.0
_CHUNK = 4e7
_LANES, _BATCHES_PER_LANE = 4, 24
_PILOT_PRECISION, _STEADY_PRECISION = 0.025, 0.002
_MOST_DRAWN = 1000


@dataclass(frozen=True)
class Stepper:
    """An analytic transient that resumes where it stopped."""

    advance: Callable[[Floats], None]
    """Fills each row of a zeroed array of shape (slots, 4) with the next slot's `CURVES`."""
    cost: float
    """Rough nanoseconds for one slot."""
    warnings: Sequence[str] = ()
    """Those that the method's long-run result does not carry already."""


@dataclass(frozen=True)
class Replicator:
    """A simulated transient."""

    run: Callable[[int, int, int, Floats], None]
    """`run(seed, batch, count, sums)` adds the `CURVES` of `count` replications to `sums`, of shape (slots, 4).

    Each begins at the start, and they draw in turn on `streams(seed, batch, ...)`. Batches run on several
    threads at once, so they share no array that they write to.
    """
    cost: float
    """Rough nanoseconds for one slot of one replication."""
    setup: float = 0.0
    """Rough nanoseconds to put one replication back to the start."""


@dataclass(frozen=True, repr=False, eq=False)
class Transient(Answer):
    """Expected throughput, consumption, scrap (all in `unit`) and total WIP in each slot, from slot 1.

    `half_width` holds a 95% band for each curve, point by point, and is empty unless the line was simulated.
    `steady` is the long run by the same method. `settling_slot` is the first slot from which throughput and
    WIP stay within 5% of it, and None if they have not settled by the last slot.
    """

    _question: ClassVar[str] = "transient"

    line: Line
    method: str
    unit: str
    throughput: Floats
    consumption: Floats
    scrap: Floats
    wip: Floats
    half_width: Mapping[str, Floats]
    steady: Result
    settling_slot: int | None
    slot_time: float | None
    warnings: tuple[str, ...]
    _origin: str

    @property
    def slots(self) -> int:
        return len(self.throughput)

    @property
    def settling_time(self) -> float | None:
        """Time that passes before `settling_slot`: seconds, or slots where `unit` is parts/slot."""
        return None if self.settling_slot is None else (self.settling_slot - 1) * (self.slot_time or 1.0)

    def to_frame(self) -> pd.DataFrame:
        """One row for each slot. `time` is the slot's start, in seconds."""
        columns: dict[str, Any] = {"slot": np.arange(1, self.slots + 1)}
        if self.slot_time:
            columns["time"] = np.arange(self.slots) * self.slot_time
        columns |= {key: getattr(self, key) for key in CURVES}
        return frame(columns | {f"{key}_half_width": band for key, band in self.half_width.items()})

    def _data(self) -> Mapping[str, Any]:
        return {
            "model": self.line.model,
            "method": self.method,
            "unit": self.unit,
            "slots": self.slots,
            "slot_time": self.slot_time,
            **{key: getattr(self, key) for key in CURVES},
            "half_width": self.half_width,
            "steady": dict(zip(CURVES, _long_run(self.steady), strict=True)),
            "settling_slot": self.settling_slot,
            "settling_time": self.settling_time,
            "warnings": self.warnings,
            "notes": self.steady.notes,
        }

    def _span(self, slots: int) -> str:
        clock = f" ({format_duration(slots * self.slot_time)})" if self.slot_time and slots else ""
        return counted(slots, "slot") + clock

    def _headline(self, long_run: str) -> str:
        subject = self.line.name or "The line"
        if self.settling_slot is None:
            within = f"within {self._span(self.slots)} from {self._origin}"
            return f"{subject} has not settled {within}. In the long run it makes {long_run}."
        about = "" if self.method == "exact" else "about "
        when = "at once" if self.settling_slot == 1 else f"after {about}{self._span(self.settling_slot - 1)}"
        return f"{subject} settles {when} from {self._origin}, and then makes {long_run}."

    def _chart(self, title: str, label: str, keys: Mapping[str, Role | None], shown: Any) -> Chart:
        series = [
            Series(
                "WIP" if key == "wip" else key.capitalize(),
                getattr(self, key)[shown].tolist(),
                self.half_width[key][shown].tolist() if self.half_width else None,
                role,
            )
            for key, role in keys.items()
        ]
        level = _long_run(self.steady)[CURVES.index(next(iter(keys)))]
        series.append(Series("Long run", [level] * len(shown), role="limit"))
        return Chart("line", title, (shown + 1).tolist(), series, "Slot", label, summary="wip" not in keys)

    def _report(self) -> Report:
        steady = self.steady
        long_run = f"{with_interval(steady.throughput, steady.half_width.get('throughput', 0.0))} {self.unit}"
        parts = self.slot_time / 3600 if self.slot_time else 1.0
        made = float(self.throughput.sum()) * parts
        gap = made - steady.throughput * self.slots * parts
        settled = "not reached" if self.settling_slot is None else self._span(self.settling_slot - 1)
        facts = [
            ("Time to settle", settled),
            ("Long-run throughput", long_run),
            (f"Good parts in {self._span(self.slots)}", format_number(made)),
            ("Against the long-run rate", f"{'−' if gap < 0 else '+'}{format_number(abs(gap), 2)} parts"),
        ]
        rates: dict[str, Role | None] = {"throughput": "good", "consumption": "muted"}
        if self.scrap.any():
            rates["scrap"] = "bad"
        shown = np.arange(0, self.slots, math.ceil(self.slots / _MOST_DRAWN))
        columns = [Column("Slot", "integer"), *(Column(f"{key.capitalize()} ({self.unit})") for key in rates)]
        values = [(shown + 1).tolist(), *(getattr(self, key)[shown].tolist() for key in (*rates, "wip"))]
        thinned = f"One slot in {shown[1]} is shown." if len(shown) < self.slots else ""
        rule = f"The line has settled once throughput and WIP stay within {TOLERANCE:.0%} of the long run."
        return Report(
            title="Transient",
            headline=self._headline(long_run),
            method=f"{self.line.model} model, {METHOD_TEXT[self.method]}.",
            facts=facts,
            tables=[Table("Slots", [*columns, Column("WIP")], list(zip(*values, strict=True)), thinned)],
            charts=[
                self._chart("Output slot by slot", self.unit, rates, shown),
                self._chart("Waiting parts slot by slot", "Parts", {"wip": None}, shown),
            ],
            notes=(rule, *steady.notes),
            warnings=self.warnings,
        )


@dataclass(frozen=True)
class _Course:
    """Curves per slot, with their half-widths: zero where nothing was simulated."""

    curves: Floats
    bands: Floats
    warnings: Sequence[str] = ()


def follow(
    model: SlottedModel, start: Start[Any], *, slots: int | None, method: str, precision: float, seed: int
) -> Transient:
    """The transient by a method. Without `slots` it runs until the line has been settled for a while."""
    method, stepper = _chosen(model, start, method, slots)
    steady: Result
    if stepper is None:
        # The time to settle is sensitive to this level, and one long run is cheap beside the curves.
        steady = simulate(model, precision=min(precision, _STEADY_PRECISION), seed=seed).result
    else:
        steady = {"exact": model.exact, "fast": model.fast, "published": model.published}[method]()
    scale = np.array([model.rate_scale] * 3 + [1.0])
    level = np.array(_long_run(steady)) / scale
    if stepper is None:
        course = _simulated(model.replicator(start), slots, level, precision, seed)
    else:
        course = _stepped(stepper, slots, level)
    curves, bands = (course.curves * scale).T.copy(), (course.bands * scale).T.copy()
    curves.flags.writeable = bands.flags.writeable = False
    return Transient(
        line=model.line,
        method=method,
        unit=model.unit,
        throughput=curves[0],
        consumption=curves[1],
        scrap=curves[2],
        wip=curves[3],
        half_width=dict(zip(CURVES, bands, strict=True)) if stepper is None else {},
        steady=steady,
        settling_slot=_settling_slot(course, level),
        slot_time=model.tick,
        warnings=tuple(dict.fromkeys((*course.warnings, *steady.warnings))),
        _origin=start.text,
    )


def _chosen(
    model: SlottedModel, start: Start[Any], method: str, slots: int | None
) -> tuple[str, Stepper | None]:
    reason = model.exact_refusal() if method in ("auto", "exact") else None
    if method == "auto":
        if reason is None and model.exact_seconds() <= _QUICK_SECONDS:
            stepper = model.stepper("exact", start)
            if stepper.cost * (slots or _FIRST_HORIZON) <= WORK / 2:
                return "exact", stepper
        return "simulation", None
    if reason is not None:
        raise refusal("method", f'"exact" cannot answer this line. {reason}', 'Use "auto" or "simulation".')
    return method, None if method == "simulation" else model.stepper(method, start)


def _long_run(steady: Result) -> tuple[float, float, float, float]:
    consumption = float(values_of(steady).get("consumption", steady.throughput + steady.scrap))
    return steady.throughput, consumption, steady.scrap, steady.total_wip


def _settling_slot(course: _Course, level: Floats) -> int | None:
    watched = [_THROUGHPUT, _WIP]
    margin = TOLERANCE * level[watched] + 1e-12
    gap = np.abs(course.curves[:, watched] - level[watched])
    # Among thousands of simulated slots some stray by chance. Only a gap of five standard errors proves that
    # the line is still on its way; it has then settled at the next slot that lies inside the margin.
    away = np.flatnonzero((gap > np.maximum(margin, 2.5 * course.bands[:, watched])).any(axis=1))
    first = int(away[-1]) + 1 if len(away) else 0
    inside = np.flatnonzero((gap[first:] <= margin).all(axis=1))
    # A curve that only crosses the margin as the slots run out has not shown that it stays there.
    if not len(inside) or len(gap) - first - inside[0] < max(len(gap) // 10, 3):
        return None
    return first + int(inside[0]) + 1


def _long_enough(course: _Course, level: Floats, cost: float) -> bool:
    """Whether to stop doubling the horizon: the last third is settled, or twice the length is too much."""
    slots, settled = len(course.curves), _settling_slot(course, level)
    if settled is not None and 3 * settled <= 2 * slots:
        return True
    return slots >= _LONGEST_HORIZON or 2 * slots * cost > WORK / 4 or out_of_time()


def _stepped(stepper: Stepper, slots: int | None, level: Floats) -> _Course:
    curves = np.zeros((slots or _LONGEST_HORIZON, len(CURVES)))
    done, goal, chunk = 0, slots or _FIRST_HORIZON, max(int(_CHUNK / stepper.cost), 1)
    while True:
        end = min(done + chunk, goal)
        stepper.advance(curves[done:end])
        done = end
        course = _Course(curves[:done], np.zeros((done, len(CURVES))), stepper.warnings)
        if done == goal:
            if slots or _long_enough(course, level, stepper.cost):
                return course
            goal *= 2
        elif out_of_time():
            cut = f"The time limit ended the curves after {counted(done, 'slot')}."
            return _Course(course.curves, course.bands, (cut, *stepper.warnings))
        else:
            announce("Following the line slot by slot", done / goal)


def _simulated(
    replicator: Replicator, slots: int | None, level: Floats, precision: float, seed: int
) -> _Course:
    rate = max(float(level[_THROUGHPUT]), 1e-9)
    if slots is None:
        slots = _FIRST_HORIZON
        while True:
            pilot = _Replications(replicator, slots, seed)
            pilot.refine(max(precision, _PILOT_PRECISION) * rate, WORK / 8)
            if _long_enough(pilot.course(), level, replicator.cost * pilot.count):
                break
            slots *= 2
    runs = _Replications(replicator, slots, seed)
    in_time = runs.refine(precision * rate, WORK)
    course = runs.course()
    reached = float(course.bands[:, _THROUGHPUT].max()) / rate
    if reached <= precision:
        return course
    cause = f"The simulation ran out of work before it reached a precision of {precision:.2%}"
    warning = f"{cause if in_time else 'The time limit ended the simulation'}; "
    warning += f"throughput in each slot is good to {reached:.2%} of its long-run value."
    return _Course(course.curves, course.bands, (warning,))


class _Replications:
    """Batches of replications, summed in four lanes so that the number of threads changes nothing."""

    def __init__(self, replicator: Replicator, slots: int, seed: int) -> None:
        self.replicator, self.seed = replicator, seed
        self.cost = replicator.cost * slots + replicator.setup
        self.sums = np.zeros((_LANES, slots, len(CURVES)))
        self.squares = np.zeros_like(self.sums)
        self.sizes: list[list[int]] = [[] for _ in range(_LANES)]
        # An empty call compiles or loads the kernel here, where progress can be announced.
        replicator.run(seed, 0, 0, np.zeros((slots, len(CURVES))))

    @property
    def count(self) -> int:
        return sum(map(sum, self.sizes))

    def _lane(self, lane: int, batches: int, size: int) -> Iterator[None]:
        for _ in range(batches):
            sums = np.zeros_like(self.sums[lane])
            self.replicator.run(self.seed, len(self.sizes[lane]) * _LANES + lane, size, sums)
            self.sums[lane] += sums
            self.squares[lane] += sums * sums / size
            self.sizes[lane].append(size)
            yield

    def _add(self, count: float, stoppable: bool = True) -> bool:
        each = max(math.ceil(count / _LANES), 2)
        size = max(min(math.ceil(each / _BATCHES_PER_LANE), int(_CHUNK / self.cost)), 1)
        jobs = [self._lane(lane, math.ceil(each / size), size) for lane in range(_LANES)]
        long = count * self.cost > _CHUNK
        return run_chunks(jobs, threaded=long, stoppable=stoppable, label="Simulating" if long else "")

    def refine(self, half_width: float, work: float) -> bool:
        """Replicate until throughput is this precise in every slot, or the work is spent. False if time ran out."""
        most = work / self.cost
        self._add(min(4000, 5 * _CHUNK / self.cost), stoppable=False)
        while self.count < most:
            shortfall = float(self.course().bands[:, _THROUGHPUT].max()) / half_width
            if shortfall <= 1:
                break
            if not self._add(min(1.02 * self.count * shortfall**2, most) - self.count):
                return False
        return True

    def course(self) -> _Course:
        count, freedom = self.count, sum(map(len, self.sizes)) - 1
        mean = self.sums.sum(axis=0) / count
        squares = self.squares.sum(axis=0)
        scatter = squares - count * mean * mean
        bands = t_quantile(freedom) * np.sqrt(
            np.where(scatter > 1e-13 * squares, scatter, 0) / freedom / count
        )
        # A slot makes one part or none, so this variance is known without the noise of the batches.
        made = mean[:, _THROUGHPUT]
        bands[:, _THROUGHPUT] = t_quantile(count - 1) * np.sqrt(made * (1 - made) / (count - 1))
        return _Course(mean, bands)
