"""`Result`: what a line does in the long run, by one method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast

import numpy as np

from evaluators.core.results.answer import Answer, frame, json_ready
from evaluators.core.results.certainty import taken_as_exact
from evaluators.core.results.measures import MEASURES, Scope
from evaluators.core.results.report import Chart, Column, Report, Series, Style, Table
from evaluators.core.results.report_unit import PER_HOUR, PER_SLOT, ReportUnit, report_unit
from evaluators.core.schema.line import Line, buffer_ends, station_table
from evaluators.core.schema.params import plain
from evaluators.core.schema.rows import names_of, rows_of
from evaluators.core.schema.units import format_duration, format_number

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_NOUGHT = {
    *("changeover", "scrap_by_station", "scrap_by_buffer"),
    *("waiting_for_crew", "waiting_for_pallet", "crew_utilisation", "pallets_waiting"),
}
"""The measures that are 0 in a model that does not give them."""

METHOD_TEXT = {
    "exact": "exact solution",
    "simulation": "simulation; ± is the 95% half-width",
    "published": "the published approximation, not checked by simulation",
    "fast": "fast approximation, not checked by simulation",
}


class _Measure(Generic[T]):
    """A key of `MEASURES` as an attribute of a result, in the shape that `to_dict` gives it."""

    def __set_name__(self, owner: type, key: str) -> None:
        self.key, self.__doc__ = key, MEASURES[key].doc

    def __get__(self, result: Result | None, owner: type) -> T:
        return cast(T, self if result is None else json_ready(result._measure(self.key)))


@dataclass(frozen=True, repr=False, eq=False)
class Result(Answer):
    """Throughput and the other long-run measures of a line.

    `method` is the one that was used, and `model` the family that it belongs to. `half_width` holds
    95% half-widths by measure, and is empty unless the line was simulated. Every measure is an attribute:
    a number, or a list in the order of the stations, buffers or products. It is None where it has no meaning.
    `data_interval` is the low and high throughput (95%) that the `observed_failures` allow; None without any.
    """

    _question: ClassVar[str] = "evaluate"

    line: Line
    model: str
    method: str
    unit: str
    _values: Mapping[str, Any]
    half_width: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    data_interval: tuple[float, float] | None = None

    consumption = _Measure[float]()
    makespan = _Measure[float | None]()
    setup_share = _Measure[float]()
    arrow_bottleneck = _Measure[str | None]()
    most_loaded = _Measure[str | None]()
    utilisation = _Measure[list[float]]()
    changeover = _Measure[list[float]]()
    down = _Measure[list[float]]()
    blocked = _Measure[list[float]]()
    starved = _Measure[list[float]]()
    waiting_for_crew = _Measure[list[float]]()
    waiting_for_pallet = _Measure[list[float]]()
    output = _Measure[list[float]]()
    flow = _Measure[list[float]]()
    crew_utilisation = _Measure[list[float]]()
    pallets_waiting = _Measure[list[float]]()
    severity = _Measure[list[float] | None]()
    productivity_loss = _Measure[list[float]]()
    load = _Measure[list[float]]()
    scrap_by_station = _Measure[list[float]]()
    wip = _Measure[list[Any]]()
    waiting_time = _Measure[list[float]]()
    scrap_by_buffer = _Measure[list[float]]()
    throughput_by_product = _Measure[list[float]]()
    lot_time = _Measure[list[float] | None]()
    total_cycle_time = _Measure[list[float] | None]()

    def _measure(self, key: str) -> Any:
        """A measure that the method gave, or else what follows for a model without scrap or changeovers."""
        if key in self._values:
            return self._values[key]
        match key:
            case "consumption":
                return self.throughput + self.scrap
            case "setup_share":
                return 0.0
            case "output":
                return [0.0] * (len(self._names("stations")) - 1) + [self.throughput]
            case "flow":
                later = np.add(self.scrap_by_buffer, self.scrap_by_station[1:])
                return self.throughput + np.cumsum(later[::-1])[::-1]
            case "productivity_loss":
                return np.add(self._values["blocked"], self._values["starved"])
            case "load":
                return np.maximum(1 - self._measure("productivity_loss"), 0.0)
            case "waiting_time":
                each = (3600 if self.unit == PER_HOUR else 1) / max(self.throughput, 1e-100)
                return [each * parts for parts in self._columns("buffers").get("wip", [])]
            case "throughput_by_product":
                return [self.throughput] * len(self._names("products"))
        return [0.0] * len(self._names(MEASURES[key].scope)) if key in _NOUGHT else None

    @property
    def throughput(self) -> float:
        """Good parts, in `unit`."""
        return float(self._values["throughput"])

    @property
    def scrap(self) -> float:
        """Scrapped parts, in `unit`."""
        return float(self._values.get("scrap", 0.0))

    @property
    def total_wip(self) -> float:
        """Mean number of parts that wait in all buffers together."""
        return float(np.add.reduce(self._values["wip"], axis=None))

    @property
    def lead_time(self) -> float:
        """Mean time that a part spends in the line: seconds, or slots where `unit` is parts/slot."""
        return float(self._values["lead_time"])

    @property
    def stations(self) -> pd.DataFrame:
        """The shares of each station's time."""
        return self._frame("stations")

    @property
    def buffers(self) -> pd.DataFrame:
        """Each buffer's capacity and content, summed over products where each has its own."""
        return self._frame("buffers")

    @property
    def products(self) -> pd.DataFrame:
        """Each product's throughput."""
        return self._frame("products")

    @property
    def crews(self) -> pd.DataFrame:
        """How busy each crew is."""
        return self._frame("crews")

    @property
    def loops(self) -> pd.DataFrame:
        """The pallets that wait in each loop."""
        return self._frame("loops")

    def to_frame(self) -> pd.DataFrame:
        """One row for each station, with the first buffer after it and the line's throughput."""
        table = self.stations.reset_index()
        after = self.buffers.reset_index().rename(columns={"scrap": "buffer_scrap"})
        after.index = [source for source, _ in buffer_ends(self.line)]
        return table.join(after[~after.index.duplicated()]).assign(
            throughput=self.throughput, unit=self.unit, method=self.method
        )

    def _names(self, scope: Scope) -> tuple[str, ...]:
        return names_of(self.line, station_table(self.line) if scope == "stations" else scope)

    def _resources(self) -> list[Scope]:
        scopes: list[Scope] = ["crews", "loops"]
        return [scope for scope in scopes if self._names(scope)]

    def _columns(self, scope: Scope) -> dict[str, list[Any]]:
        """The measures of a scope by key, each as one value for each row."""
        if not self._names(scope):
            return {}
        return {
            key: np.reshape(self._values[key], (len(self._names(scope)), -1)).sum(axis=1).tolist()
            for key, measure in MEASURES.items()
            if measure.scope == scope and key in self._values
        }

    def _capacities(self) -> list[Any]:
        capacities = [buffer.capacity for buffer in rows_of(self.line, "buffers")]
        return [sum(value) if isinstance(value, tuple) else value for value in capacities]

    def _frame(self, scope: Scope) -> pd.DataFrame:
        columns = {MEASURES[key].column or key: values for key, values in self._columns(scope).items()}
        if scope == "buffers":
            columns = {"capacity": [int(capacity) for capacity in self._capacities()], **columns}
        return frame(columns, index=list(self._names(scope))).rename_axis(scope[:-1])

    def _data(self) -> Mapping[str, Any]:
        return {
            "model": self.model,
            "method": self.method,
            "unit": self.unit,
            "names": {
                scope: self._names(scope) for scope in ("stations", "buffers", "products", *self._resources())
            },
            **{key: self._values[key] for key in MEASURES if key in self._values},
            "half_width": self.half_width,
            "data_interval": self.data_interval,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def _table(self, scope: Scope) -> Table:
        columns = [Column(scope[:-1].capitalize(), "text")]
        values: list[Any] = [self._names(scope)]
        if scope == "buffers":
            stations, ends = self._names("stations"), buffer_ends(self.line)
            columns.append(Column("After", "text"))
            values.append([stations[source] for source, _ in ends])
            if any(target != source + 1 for source, target in ends):
                columns.append(Column("Goes to", "text"))
                values.append(["end" if target is None else stations[target] for _, target in ends])
            columns.append(Column("Capacity", "integer"))
            values.append(
                [
                    None if to is None else plain(n)
                    for n, (_, to) in zip(self._capacities(), ends, strict=True)
                ]
            )
        for key, column in self._columns(scope).items():
            if key.startswith("waiting_for") and not any(column):
                continue
            style: Style = "percent" if MEASURES[key].kind == "share" else "number"
            label, kind = MEASURES[key].label, MEASURES[key].kind
            units = {
                "rate": f" ({_unit_name(self, key)})",
                "time": " (slots)" if self.unit == PER_SLOT else " (s)",
            }
            columns.append(Column(label + units.get(kind, ""), style, rate=kind == "rate"))
            values.append(column)
        if scope == "buffers" and np.ndim(self._values["wip"]) == 2 and len(self._names("products")) > 1:
            columns += [Column(f"WIP of {name}") for name in self._names("products")]
            values += np.transpose(self._values["wip"]).tolist()
        return unit_of(self).table(Table(scope.capitalize(), columns, list(zip(*values, strict=True))))

    def _time_chart(self) -> Chart:
        stations = self._names("stations")
        series = [
            Series(MEASURES[key].label, values, role=MEASURES[key].role)
            for key, values in self._columns("stations").items()
            if MEASURES[key].role and (key not in _NOUGHT or any(values))
        ]
        if self._values.get("setup_share"):
            series.append(Series("Setup", [float(self._values["setup_share"])] * len(stations), role="setup"))
        title = "Where each station's time goes"
        return Chart(
            "stacked", title, stations, series, y_label="Share of time", y_percent=True, summary=True
        )

    def _report(self) -> Report:
        keys = [key for key, measure in MEASURES.items() if measure.scope == "line" and key in self._values]
        keys = [key for key in keys if self.scrap or key not in ("scrap", "consumption")]
        facts = [(MEASURES[key].label, measure_text(self, key)) for key in keys]
        facts.insert(keys.index("lead_time"), ("Waiting parts", format_number(self.total_wip)))
        if self.data_interval:
            facts.insert(1, ("Given the stop data (95%)", _data_range(self, "to")))
        about = "" if self.method in ("exact", "simulation") else "about "
        scrap = f", and scraps {format_number(unit_of(self)(self.scrap))}" if self.scrap else ""
        scopes: list[Scope] = ["stations", "buffers"]
        if len(self._names("products")) > 1 or "lot_time" in self._values:
            scopes.append("products")
        return Report(
            title="Throughput",
            headline=f"{self.line.name or 'The line'} makes {about}{measure_text(self, 'throughput')}{scrap}.",
            method=f"{self.model} model, {METHOD_TEXT[self.method]}.",
            facts=facts,
            tables=[self._table(scope) for scope in (*scopes, *self._resources()) if self._names(scope)],
            charts=[self._time_chart()],
            notes=self.notes,
            warnings=self.warnings,
            certainty=[*data_certainty(self)]
            if self.data_interval
            else [_certainty(self), *taken_as_exact(self.line)],
        )


def _certainty(result: Result) -> str:
    if result.method == "exact":
        return "For the line as typed, the output was solved exactly."
    if result.method != "simulation":
        return f"The output is from an approximation ({result.method}), which no simulation has checked."
    found = f"For the line as typed, a simulation gives {measure_text(result, 'throughput')}."
    return found + " The true value lies that close 19 times in 20." * ("±" in found)


def _data_range(result: Result, word: str) -> str:
    unit = unit_of(result)
    low, high = (unit(end) for end in result.data_interval or ())
    digits = 3 if high - low > 0.02 * high else 4
    return f"{format_number(low, digits)} {word} {format_number(high, digits)} {unit}"


def data_certainty(result: Result) -> list[str]:
    """What the stop data say about the output, in a manager's words."""
    found = []
    if result.data_interval:
        found += [_certainty(result)] * (result.method not in ("exact", "simulation"))
        found += [
            f"Given how few stops were seen, the output lies between {_data_range(result, 'and')}, 19 times in 20."
        ]
    return found + taken_as_exact(result.line)


def unit_of(result: Result) -> ReportUnit:
    """The unit in which reports show a result's rates."""
    return report_unit(result.line, result.unit)


def _unit_name(result: Result, key: str) -> str:
    """Only what leaves a network is sure to be what its report unit counts. The rest may be bottles, not cases."""
    unit = unit_of(result)
    if "flow" not in result._values or key.startswith(("throughput", "output")):
        return unit.name
    short = {"s": "s", "m": "min", "h": "h"}  # As in "bpm".
    return f"parts/{unit.name.partition('/')[2] or short[unit.name[-1]]}"


def measure_text(result: Result, key: str) -> str:
    """A measure of the whole line, with its half-width and unit."""
    value, kind = result._values[key], MEASURES[key].kind
    if kind == "rate":
        unit = unit_of(result)
        return (
            f"{with_interval(unit(value), unit(result.half_width.get(key, 0.0)))} {_unit_name(result, key)}"
        )
    if kind == "time":
        return f"{format_number(value)} slots" if result.unit == PER_SLOT else format_duration(value)
    return f"{value:.1%}" if kind == "share" else str(value)


def report_beside(approximate: Result, trusted: Result) -> Report:
    """An approximation's report, where the same line also has an exact or simulated result."""
    gap = approximate.throughput / trusted.throughput - 1 if trusted.throughput else 0.0
    found = "simulated" if trusted.method == "simulation" else "exact"
    unit = unit_of(trusted)
    verdict = (
        f"The {approximate.method} method says {format_number(unit(approximate.throughput))} "
        f"{unit}, {abs(gap):.{0 if abs(gap) > 0.1 else 1}%} {'above' if gap > 0 else 'below'} "
        f"the {found} {format_number(unit(trusted.throughput))}."
    )
    reasons = [warning for warning in approximate.warnings if warning not in trusted.warnings]
    report = approximate._report()
    return replace(
        report,
        title=f"{approximate.method.capitalize()} method",
        headline=" ".join([verdict, *reasons[:1]]),
        charts=[replace(chart, summary=False) for chart in report.charts],
        warnings=reasons[1:],
    )


def values_of(result: Result) -> Mapping[str, Any]:
    """A result's measures by their key in `MEASURES`, as numbers and arrays."""
    return result._values


def with_interval(value: float, half_width: float) -> str:
    """A value to the digits that its half-width supports, and at most five.

    >>> with_interval(44.5312, 0.083), with_interval(44.5312, 0), with_interval(3247.2, 6.1)
    ('44.53 ± 0.08', '44.53', '3,247 ± 6')
    """
    if not half_width > 1e-9 * abs(value):
        return format_number(value, 4)
    decimals = max(-int(np.floor(np.log10(half_width / 2))), 0)
    if value:
        decimals = min(decimals, max(4 - int(np.floor(np.log10(abs(value)))), 0))
    return f"{value:,.{decimals}f} ± {max(half_width, 10.0**-decimals):,.{decimals}f}"
