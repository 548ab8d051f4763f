"""The keys that `optimize` may change, and the values that each may take."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

from decision.core.notation import Span, key_label, parse_key, parse_space
from decision.search.problem import Range
from evaluators.core.errors import BadValue, Fault, raise_faults, refusal, shown
from evaluators.core.schema.change import Change
from evaluators.core.schema.editing import param_of
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, native
from evaluators.core.schema.rows import Group, keys_of, machines_of, names_of, rows_of, tables_of, value_of

SPACE = Param(
    "Space",
    "text",
    'What may change: "Pallets.pallets=15..40; Technicians.size=1, 2, 3; OP30.cycle_time=45..60 s".',
    custom=parse_space,
)
MOST_KEYS, _MOST_LISTED = 1000, 10_000
_KEY_FIX = 'Use ("B3", "capacity"), or ("OP1", "cycle_time", "J1") for one product.'
_NUMERIC = ("duration", "number", "fraction", "integer", "capacity")


@dataclass(frozen=True)
class Variable:
    """One key of the space. A design holds its *setting*, which is what Optuna sees: a number or a text."""

    key: Any
    """As the user wrote it."""
    place: tuple[str | None, str, str | None]
    label: str
    kind: str
    better: str | None
    settings: Range | tuple[Any, ...]
    listed: Mapping[Any, Any]
    """Where values were listed, each as the user wrote it, by its setting."""
    numbers: Mapping[Any, float]
    """Those values as numbers, durations in seconds. Empty where they have no order."""

    @property
    def ordered(self) -> bool:
        return isinstance(self.settings, Range) or bool(self.numbers)

    @property
    def size(self) -> float:
        """How many settings there are."""
        span = self.settings
        if not isinstance(span, Range):
            return len(span)
        step = span.step or int(span.whole)
        return round((span.high - span.low) / step) + 1 if step else math.inf if span.high > span.low else 1

    @property
    def ends(self) -> Sequence[Any]:
        """The lowest and highest setting; or all, where they are listed."""
        return (self.settings.low, self.settings.high) if isinstance(self.settings, Range) else self.settings

    def every(self) -> Sequence[Any]:
        span = self.settings
        if not isinstance(span, Range):
            return span
        return [round(span.low + k * (span.step or int(span.whole)), 12) for k in range(int(self.size))]

    def value(self, setting: Any) -> Any:
        return self.listed.get(setting, setting)

    def number(self, setting: Any) -> float:
        return float(self.numbers.get(setting, setting))

    def text(self, setting: Any) -> str:
        value = self.value(setting)
        if isinstance(value, int | float) and not isinstance(value, bool):
            return f"{value:.6g}" + " s" * (self.kind == "duration")
        return str(setting)

    def change(self, setting: Any) -> Change:
        return Change(self.place[0], self.place[1], product=self.place[2], to=self.value(setting))

    def position(self, setting: Any) -> float:
        """Where an ordered setting lies, from 0 at the lowest to 1 at the highest."""
        span = self.settings
        if self.size == 1:
            return 0.0
        if not isinstance(span, Range):
            return span.index(setting) / (len(span) - 1)
        if span.log:
            return math.log(setting / span.low) / math.log(span.high / span.low)
        return float((setting - span.low) / (span.high - span.low))

    def at(self, position: float) -> Any:
        """The setting nearest to a position. A real number is rounded to a few digits."""
        span, position = self.settings, min(max(position, 0.0), 1.0)
        if not isinstance(span, Range):
            return span[round(position * (len(span) - 1))]
        if span.log:
            value = span.low * (span.high / span.low) ** position
            value = round(value) if span.whole else float(f"{value:.4g}")
        elif self.size < math.inf:
            value = round(span.low + round(position * (self.size - 1)) * (span.step or int(span.whole)), 12)
        else:
            width = span.high - span.low
            value = span.low + position * width
            value = round(value, 3 - math.floor(math.log10(min(max(abs(value), width / 10), 10 * width))))
        return (
            span.high
            if position == 1
            else span.low
            if position == 0
            else min(max(value, span.low), span.high)
        )

    def nearest(self, number: float) -> Any:
        span = self.settings
        if not isinstance(span, Range):
            return min(span, key=lambda setting: abs(self.numbers[setting] - number))
        number = min(max(number, span.low), span.high)
        return self.at(self.position(number)) if self.size < math.inf else float(number)

    def moved(self, setting: Any, stride: float) -> Any:
        """An ordered setting moved by a share of its range, and by at least one step."""
        least = 1 / (self.size - 1) if self.size > 1 else 0.0
        found = self.at(self.position(setting) + math.copysign(max(abs(stride), least), stride))
        if found == setting and isinstance(self.settings, Range) and self.size < math.inf:
            return self.settings.moved(setting, stride)
        return found


def present_value(line: Line, where: str | None, what: str, product: str | None) -> Any:
    """The key's value on the line: a tuple where its machines or products differ."""
    rows: list[Any] = [line] if where is None else []
    for row in (row for table in tables_of(type(line)) for row in rows_of(line, table)) if where else ():
        rows += [row] * (row.name == where)
        for machine in machines_of(row) if isinstance(row, Group) else ():
            rows += [machine] * (where in (row.name, machine.name) and what not in keys_of(type(row)))
            stops = rows_of(machine, "stops")
            rows += [
                s for s in stops if where in (s.name, f"{row.name}: {s.name}", f"{machine.name}: {s.name}")
            ]
    found: list[Any] = []
    for row in (row for row in rows if what in keys_of(type(row))):
        value = value_of(row, what)
        if value is None or not keys_of(type(row))[what].per_product:
            found.append(value)
        else:
            found += value if product is None else [value[names_of(line, "products").index(product)]]
    return found[0] if len(set(found)) == 1 else tuple(found)


def full_key(key: Any) -> tuple[str | None, str, str | None]:
    key = parse_key(key) if isinstance(key, str) else key
    if not isinstance(key, tuple) or len(key) not in (2, 3):
        raise BadValue("That does not name a value of the line.", _KEY_FIX)
    return key[0], key[1], key[2] if len(key) > 2 else None


def label_of(key: Any) -> str:
    if isinstance(key, tuple) and len(key) in (2, 3):
        return key_label(key[:2] if key[-1] is None else key)
    return key if isinstance(key, str) else shown(key)


def variables_of(line: Line, space: Mapping[Any, Any]) -> list[Variable]:
    if not space:
        raise refusal("space", "It is empty.", 'Give what may change, as in "B3.capacity=0..9".')
    if len(space) > MOST_KEYS:
        raise refusal("space", f"It has more than {MOST_KEYS:,} keys, which is the limit.", "Give fewer.")
    found: dict[Any, Variable] = {}
    faults = []
    for key, values in space.items():
        try:
            variable = variable_of(line, key, values)
            if found.setdefault(variable.place, variable) is not variable:
                raise BadValue("The space names it twice.", "Put all its values in one list.")
        except BadValue as bad:
            faults.append(Fault("space", bad.problem, bad.fix, label_of(key)))
    raise_faults(faults)
    return list(found.values())


def variable_of(line: Line, key: Any, values: Any) -> Variable:
    place = full_key(key)
    param = param_of(line, *place)
    values = getattr(values, "choices", values)
    listed: dict[Any, Any] = {}
    numbers: dict[Any, float] = {}
    settings: Range | tuple[Any, ...]
    if isinstance(values, Span | range) or hasattr(values, "low"):
        settings = _range(param, values)
    else:
        listed = _listed(values)
        if param.kind in _NUMERIC and not any(isinstance(v, Mapping | list | tuple) for v in listed.values()):
            numbers = {setting: float(param.parse_one(value)) for setting, value in listed.items()}
        elif param.kind in ("choice", "flag"):
            for value in listed.values():
                param.parse_one(value)
        settings = tuple(sorted(listed, key=numbers.__getitem__) if numbers else listed)
        if all(type(s) is int for s in settings) and len({b - a for a, b in pairwise(settings)}) == 1:
            settings = Range(settings[0], settings[-1], settings[1] - settings[0])
    return Variable(key, place, label_of(place), param.kind, param.better, settings, listed, numbers)


def _listed(values: Any) -> dict[Any, Any]:
    values = native(values)
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise BadValue(
            f"{shown(values)} is not a list of values.", "Give a list, a range or an Optuna distribution."
        )
    items = [native(value) for value in islice(values, _MOST_LISTED + 1)]
    if not items:
        raise BadValue("It has no values.", "Give at least one.")
    if len(items) > _MOST_LISTED:
        raise BadValue(f"It lists more than {_MOST_LISTED:,} values.", "Give a range instead.")
    if any(item is None for item in items):
        raise BadValue("None is not a value.", "Leave it out.")
    return {_setting(item): item for item in (sorted(items, key=str) if isinstance(values, set) else items)}


def _setting(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if value == math.inf:
        return "unlimited"
    return value if type(value) in (int, float, str, bool) else str(value)


def _range(param: Param, values: Any) -> Range:
    """From a `range`, a typed span, or one of Optuna's distributions."""
    if param.kind not in _NUMERIC:
        raise BadValue(
            "This key takes no numbers.",
            f"List its values{': ' * bool(param.choices)}{', '.join(param.choices)}.",
        )
    counts = param.kind in ("integer", "capacity")
    step: float | None
    if isinstance(values, range):
        if not values:
            raise BadValue("It has no values.", "Give at least one.")
        ends, step, whole = sorted((values[0], values[-1])), abs(values.step), True
    else:
        ends = [values.low, values.high]
        whole = counts or (not isinstance(values, Span) and type(values.low) is int)
        step = None if values.step is None else param.number(values.step)
    low, high = map(param.parse_one, ends)
    if high < low:
        raise BadValue(f"{shown(ends[0])} is above {shown(ends[1])}.", "Swap them.")
    if step is not None and (step <= 0 or (whole and step != round(step))):
        raise BadValue(
            f"{shown(values.step)} is not a usable step.", f"Enter a {'whole ' * whole}number above 0."
        )
    if step is not None:
        high = round(low + math.floor((high - low) / step + 1e-9) * step, 12)
    log = bool(getattr(values, "log", False))
    if whole:
        return Range(round(low), round(high), round(step or 1), log)
    return Range(float(low), float(high), step, log)
