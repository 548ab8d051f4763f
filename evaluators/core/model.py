"""`Model`: all that the layers above may ask about a line, whatever its family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from evaluators.core import limits
from evaluators.core.errors import InputError, refusal
from evaluators.core.results.report_unit import PER_HOUR
from evaluators.core.results.result import Result
from evaluators.core.runtime.arrays import Floats
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line, station_names, station_table, stations_of
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Group, machines_of, names_of, params_of, replaced, rows_of, tables_of
from evaluators.core.simulation.simulator import Simulator
from evaluators.core.simulation.time_scales import shrunk_size


@dataclass(frozen=True)
class Store:
    """One capacity that a search can set: a buffer, or one product's part of it."""

    buffer: str
    product: str | None
    capacity: int
    least: int
    useful: int = limits.CAPACITY
    """Places beyond this many change nothing."""
    fixed: bool = False
    """No search may resize it."""

    @property
    def name(self) -> str:
        return self.buffer if self.product is None else f"{self.buffer} ({self.product})"


@dataclass(frozen=True)
class Lever:
    """One step that might raise throughput."""

    where: str
    what: str
    label: str
    changes: tuple[Change, ...]


class Model(ABC):
    """A line seen through its family's methods. It is cheap to make: the work starts in the methods.

    A subclass narrows the type of `line`, and imports its kernels inside the methods that run them.
    """

    speed_note: ClassVar[str] = ""
    """What more speed means, for a family in which that is not simply a shorter cycle."""

    line: Line

    def __init__(self, line: Any) -> None:
        self.line = line

    @property
    def in_plant_terms(self) -> bool:
        """Whether a slotted line gives cycles and repairs that can be simulated as they are."""
        return False

    @cached_property
    def is_fluid(self) -> bool:
        """Whether it is simulated from stop to stop. A level of the stopping rule then holds far more parts."""
        return False

    def for_method(self, method: str) -> Model:
        """The view of the line that a method works on, where that is not the view of `auto`."""
        return self

    def of(self, line: Line) -> Self:
        """The same family's view of a changed line."""
        return type(self)(line)

    # What the line is

    @property
    def stations(self) -> tuple[str, ...]:
        return station_names(self.line)

    @property
    def products(self) -> tuple[str, ...]:
        return names_of(self.line, "products")

    @property
    def shares(self) -> tuple[float, ...]:
        """Each product's share of the parts that enter."""
        return tuple([product.share for product in rows_of(self.line, "products")])

    @property
    def unit(self) -> str:
        return PER_HOUR

    @property
    def tick(self) -> float | None:
        """Seconds in one unit of the simulator's time; None for a line in slots of unknown length."""
        return 1.0

    @property
    def monotone(self) -> bool:
        """Whether one more buffer place can be trusted not to lower throughput."""
        return True

    @property
    def policies(self) -> tuple[str, ...]:
        """The choices for the line's `policy` key; `priority` reads its order from the key of that name."""
        param = params_of(type(self.line)).get("policy")
        return param.choices if param else ()

    @abstractmethod
    def speeds(self) -> Sequence[float]:
        """Each station's speed while it is up, for the present mix, in `unit`."""

    @abstractmethod
    def standalone(self) -> Sequence[float]:
        """The good parts, in `unit`, that the line would make if that station alone held it back."""

    def ceiling(self) -> float:
        """A throughput that no buffers, policy or order can exceed."""
        return min(self.standalone())

    def stores(self) -> list[Store]:
        param = params_of(tables_of(type(self.line))["buffers"])["capacity"]
        least = int(param.low or 0)
        if not param.per_product:
            return [Store(row.name, None, row.capacity, least) for row in rows_of(self.line, "buffers")]
        return [
            Store(row.name, product, capacity, least)
            for row in rows_of(self.line, "buffers")
            for product, capacity in zip(self.products, row.capacity, strict=True)
        ]

    # Lines like it

    def with_capacities(self, capacities: Sequence[int]) -> Line:
        """The line with these capacities, in the order of `stores`. The caller keeps them within bounds."""
        rows = rows_of(self.line, "buffers")
        values: Sequence[Any] = capacities
        if rows and isinstance(rows[0].capacity, tuple):
            width = len(self.products)
            values = [tuple(capacities[start : start + width]) for start in range(0, len(capacities), width)]
        pairs = zip(rows, values, strict=True)
        return replaced(
            self.line, buffers=tuple([r if r.capacity == v else replaced(r, capacity=v) for r, v in pairs])
        )

    def rescaled(self, stops: Floats, buffers: Floats, transit: Floats) -> Self:
        """A scale model, with a factor for each entry of the simulator's `time_scales`.

        Each kind of stop comes and ends so many times sooner, or with 0 never comes. Each buffer's places
        beyond `transit`, and its time beyond the min residence, are so many times fewer.
        """
        factors = iter(stops.tolist())

        def sped_up(row: Any) -> Any:
            if isinstance(row, Group):
                return replaced(row, machines=tuple(map(sped_up, machines_of(row))))
            own = timed(row)
            stops = tuple([timed(stop) if stop.mtbf else stop for stop in rows_of(row, "stops")])
            return replaced(own, stops=stops) if stops else own

        def timed(row: Any) -> Any:
            factor = next(factors)
            if factor == 1 or row.mtbf is None:
                return row
            if factor == 0:
                return replaced(row, mtbf=None, mttr=None)
            return replaced(row, mtbf=row.mtbf / factor, mttr=row.mttr / factor)

        def shrunk(row: Any, factor: float, moving: float) -> Any:
            if factor == 1:
                return row
            row = replaced(row, capacity=shrunk_size(row.capacity, moving, factor))
            if getattr(row, "max_residence", None):
                row = replaced(
                    row, max_residence=row.min_residence + (row.max_residence - row.min_residence) / factor
                )
            return row

        tables = {
            station_table(self.line): tuple(map(sped_up, stations_of(self.line))),
            "buffers": tuple(map(shrunk, rows_of(self.line, "buffers"), buffers.tolist(), transit.tolist())),
        }
        return self.of(replaced(self.line, **tables))

    def with_shares(self, shares: Sequence[float]) -> Line:
        """The line with this mix, or the nearest that its lots or sequence allow. Shares add up to 1."""
        pairs = zip(rows_of(self.line, "products"), shares, strict=True)
        return replaced(
            self.line, products=tuple([replaced(row, share=float(share)) for row, share in pairs])
        )

    def with_speed(self, station: int, factor: float) -> tuple[Line, float]:
        """The line with one station's speed multiplied by `factor`, or as near to that as the model allows.

        Also returns the factor that was reached.
        """
        return self.line.changed(Change(self.stations[station], "cycle_time", times=1 / factor)), factor

    def levers(self, step: float) -> dict[Lever, Line]:
        """Every helpful key of every station moved by the share `step`, one more machine, one more place.

        Each comes with the line that it makes.
        """
        found = {}
        for lever in self._candidate_levers(step):
            try:
                if (changed := self.line.changed(*lever.changes)) != self.line:
                    found[lever] = changed
            except InputError:  # The station has no such value, or it is at its bound.
                continue
        return found

    def _candidate_levers(self, step: float) -> Iterator[Lever]:
        for row in stations_of(self.line):
            params: dict[str, Param] = params_of(type(machines_of(row)[0] if isinstance(row, Group) else row))
            for key, param in (params | params_of(type(row))).items():
                if param.better:
                    signed = step if param.better == "higher" else -step
                    word = " ".join(w if w.isupper() else w.lower() for w in param.label.split())
                    label = f"{row.name}: {word} {signed * 100:+.3g}%".replace(" -", " −")
                    yield Lever(row.name, key, label, (Change(row.name, key, times=1 + signed),))
            if isinstance(row, Group):
                yield Lever(
                    row.name, "count", f"{row.name}: one more machine", (Change(row.name, "count", plus=1),)
                )
        for store in self.stores():
            change = Change(store.buffer, "capacity", product=store.product, plus=1)
            if not store.fixed:
                yield Lever(store.buffer, "capacity", f"{store.name}: one more place", (change,))

    # Methods. One that does not apply raises an `InputError` that says why.

    @abstractmethod
    def exact_refusal(self) -> str | None:
        """Why there is no exact answer, as a sentence; None if there is one. Decided at once."""

    def exact_seconds(self) -> float:
        """Rough seconds that `exact` takes where it does not refuse, from the line's size alone."""
        return 0.0

    @property
    def exact_as_typed(self) -> bool:
        """False where `exact` solves a converted line, so that `auto` must simulate."""
        return True

    @abstractmethod
    def exact(self) -> Result: ...

    @abstractmethod
    def published(self) -> Result: ...

    @abstractmethod
    def fast(self) -> Result:
        """The approximation that drives searches. Its warnings include `weak_spots`."""

    def fast_throughput(self) -> float:
        """The throughput of `fast`, for a family that can give it more cheaply or more smoothly alone."""
        return self.fast().throughput

    def weak_spots(self) -> list[str]:
        """The known weak spots of `fast` that this line is in. A search then moves to the simulator."""
        return []

    @abstractmethod
    def simulator(self) -> Simulator: ...

    def transient(self, *, slots: int | None, start: Any, method: str, precision: float, seed: int) -> Any:
        """The measures slot by slot, as a `Transient`."""
        raise refusal(
            "transient",
            f"The {self.line.model} model runs in continuous time, so it has no slots to follow.",
            "Use forecast for the output of a shift, or describe the line as a slotted model.",
        )

    def result(
        self,
        method: str,
        values: Mapping[str, Any],
        *,
        half_width: Mapping[str, Any] | None = None,
        warnings: Sequence[str] = (),
    ) -> Result:
        """Every result is made here, so a family overrides this to add its own notes and warnings.

        `values` holds keys of `MEASURES`: at least throughput, lead_time, wip and the four time shares.
        """
        return Result(
            self.line, self.line.model, method, self.unit, values, half_width or {}, tuple(warnings)
        )
