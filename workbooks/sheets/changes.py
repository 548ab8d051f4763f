"""The Scenarios and Actions sheets: a change in each row, and the rows of one name together."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from decision.core.action import COST, Action
from evaluators.core.errors import BadValue, Fault, InputError, raise_faults, refusal, shown, suggestion
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line, buffer_ends, format_of, station_names
from evaluators.core.schema.params import Param
from evaluators.core.schema.rates import rate_unit
from evaluators.core.schema.rows import names_of
from evaluators.core.schema.units import SECONDS, parse_duration, parse_number
from workbooks.files.cells import Row, Sheet, Value, filled
from workbooks.sheets.book import Book
from workbooks.sheets.examples import is_example
from workbooks.sheets.line_columns import changeable
from workbooks.sheets.settings import require_rate_unit
from workbooks.tables.headers import Meaning, Vocabulary
from workbooks.tables.names import folded, matching_name
from workbooks.tables.table import Table, find_table, retyped, whole_text
from workbooks.tables.values import NUMERIC, as_typed, converted, is_plain_number, text_of

WAYS = {"set to": "to", "add": "plus", "multiply by": "times"}
"""What the How column says, and the argument of `Change` that it stands for."""

_OTHER_WAYS = {
    **dict.fromkeys(("set", "to", "=", "change to"), "to"),
    **dict.fromkeys(("plus", "+", "increase by"), "plus"),
    **dict.fromkeys(("multiply", "times", "x", "×", "*", "scale by"), "times"),
}
_MOST_ROWS = 10_000
_FACTOR = Param("Value", "number", "A factor.")


def _how(value: Any, _: Any) -> str:
    way = {**WAYS, **_OTHER_WAYS}.get(text_of(value).casefold().replace("_", " "))
    if way is None:
        raise BadValue(f"{shown(value)} is not a way to change a value.", f"Use one of: {', '.join(WAYS)}.")
    return way


CHANGE_COLUMNS = {
    "name": Param(
        "Name",
        "text",
        "Rows of the same name are made together. An empty name continues the row above.",
        synonyms=("scenario", "action", "improvement", "project"),
    ),
    "where": Param(
        "Where",
        "text",
        'The station, machine, buffer, product, crew, loop or stop ("Filler: Jam"). Empty for a setting of the line.',
        synonyms=("station", "machine", "operation", "location"),
    ),
    "what": Param(
        "What",
        "text",
        'What changes: a header of the sheet that lists it, or a setting, such as "MTTR".',
        synonyms=("parameter", "key", "field"),
    ),
    "product": Param("Product", "text", "The one product that it changes for. Leave it empty for all."),
    "how": Param(
        "How", "choice", "How the value changes.", choices=tuple(WAYS), synonyms=("change",), custom=_how
    ),
    "value": Param(
        "Value",
        "duration",
        'The new value, the amount to add, or the factor. A duration needs its unit, as in "4.5 min".',
        synonyms=("new value", "amount"),
    ),
    "unit": Param("Unit", "text", "The unit of a duration or rate in the Value column."),
}
ACTION_COLUMNS = {
    **CHANGE_COLUMNS,
    "cost": replace(COST, doc=f"{COST.doc} Enter it on one of its rows.", synonyms=("price", "investment")),
    "group": Param(
        "Group", "text", "At most one action of a group is chosen: rivals, or levels of one measure."
    ),
}


def read_scenarios(book: Book) -> dict[str, list[Change]] | None:
    change_sets = _read(book, book.sheet("Scenarios"), CHANGE_COLUMNS)
    return {name: change_set.changes for name, change_set in change_sets.items()} or None


def read_actions(book: Book) -> list[Action] | None:
    change_sets = _read(book, book.sheet("Actions"), ACTION_COLUMNS)
    return [
        Action(name, change_set.changes, **change_set.terms) for name, change_set in change_sets.items()
    ] or None


@dataclass
class _ChangeSet:
    """One scenario or action."""

    first_row: int
    changes: list[Change] = field(default_factory=list)
    cells: list[tuple[str, Value, Any]] = field(default_factory=list)
    """For each change, its Value cell: the place, what is typed there, and what that became."""
    terms: dict[str, Any] = field(default_factory=dict)
    """An action's cost and group."""
    sound: bool = True
    example: bool = False
    """It is one row, which stands as the template wrote it."""


def _read(book: Book, sheet: Sheet | None, columns: dict[str, Param]) -> dict[str, _ChangeSet]:
    if sheet is None:
        return {}
    line = None
    with suppress(InputError):  # Whoever needs the line reports its faults.
        line = book.line
    reader = _Reader(find_table(sheet, columns, required=("name", "what", "how", "value")), line)
    change_sets = reader.change_sets()
    rows = {"changes": sum(len(change_set.changes) for change_set in change_sets.values())}
    book.add_reading(reader.table.reading("Actions" if "cost" in columns else "Scenarios", rows))
    faults, examples = reader.faults, [name for name, change_set in change_sets.items() if change_set.example]
    if any(fault.subject in examples for fault in faults):
        # The user has typed another line over the template's. No example is about that, even if it fits.
        book.warn([f"{sheet.name}: The example rows do not fit this line, and are not used. Replace them."])
        faults = [fault for fault in faults if fault.subject not in examples]
        change_sets = {name: change_set for name, change_set in change_sets.items() if not change_set.example}
    raise_faults(faults)
    return change_sets if line is not None else {}


class Targets:
    """What the cells Where, What and Product mean on a line. A fault's `at` is the column's key."""

    def __init__(self, line: Line) -> None:
        self.line, self.keys = line, changeable(line)
        self._vocabularies: dict[tuple[Param, ...], Vocabulary] = {}

    def key(self, where: str | None, what: str) -> tuple[str | None, str, str | None]:
        """The place and the key that two cells mean, and the unit that the second states."""
        line, names = self.line, [name for name in self.keys if name is not None]
        place = where and matching_name(where, names)
        if place not in self.keys and folded(place or "") != "line":
            problem = f"{shown(where)} is not a station, machine, buffer or product of this line."
            if format_of(line) > 1:
                problem = problem.replace(" or product", ", product, crew, loop or stop")
            raise BadValue(problem, f"{suggestion(where, names)} Or delete the row.", ("where",))
        # On the Line sheet a station's row also holds the buffer after it.
        stations, ends = station_names(line), buffer_ends(line)
        after = [
            name
            for name, (source, target) in zip(names_of(line, "buffers"), ends, strict=True)
            if stations[source] == place and target is not None
        ]
        places = [place, *after] if place in self.keys else [None]
        found = [(owner, meaning) for owner in places for meaning in self._meanings(owner, what)[:1]]
        if found:
            owner, meaning = min(found, key=lambda pair: pair[1].rank)
            if owner != place and len(after) > 1:
                problem = f"{shown(place)} has {len(after)} buffers after it."
                raise BadValue(problem, f"Name one of: {', '.join(after)}.", ("where",))
            return owner, meaning.key, meaning.unit
        if place is None and any(self._meanings(owner, what) for owner in self.keys):
            raise BadValue(
                "It is empty.", f"Name the station, buffer or product with this {what}.", ("where",)
            )
        labels = [param.label for owner in places for param in self.keys[owner].values()]
        raise BadValue(
            f"{shown(what)} is not a key of {place or 'the line'}.", suggestion(what, labels), ("what",)
        )

    def _meanings(self, owner: str | None, what: str) -> list[Meaning]:
        """Each kind of row has its own words: the "capacity" of a loop is not that of a buffer."""
        params = tuple(self.keys[owner].values())
        if params not in self._vocabularies:
            self._vocabularies[params] = Vocabulary(self.keys[owner])
        vocabulary = self._vocabularies[params]
        return vocabulary.meanings(what) or [m for m in vocabulary.inferred(what) if m.unit or not m.vague]

    def product(self, typed: str | None, key: str, param: Param) -> str | None:
        products = names_of(self.line, "products")
        product = typed and matching_name(typed, products)
        if product is None or (product not in products and folded(product) == "all"):
            return None
        if not param.per_product:
            raise BadValue(f"{key} does not depend on the product.", "Clear the cell.", ("product",))
        if product not in products:
            raise BadValue(f"{shown(typed)} is not a product.", suggestion(typed, products), ("product",))
        return product


class _Reader:
    def __init__(self, table: Table, line: Line | None) -> None:
        self.table, self.line = table, line
        self.faults: list[Fault] = []
        self.targets = None if line is None else Targets(line)

    def change_sets(self) -> dict[str, _ChangeSet]:
        listed = list(islice(self.table.rows(), _MOST_ROWS + 1))
        if len(listed) > _MOST_ROWS:
            raise refusal(self.table.sheet.name, f"It has more than {_MOST_ROWS:,} changes.", "Use a sweep.")
        change_sets: dict[str, _ChangeSet] = {}
        name = ""
        for number, row in listed:
            known = len(self.faults)
            name = self._cell("name", number, row, "", required=not name) or name
            change_set = change_sets.setdefault(name, _ChangeSet(number))
            texts = {c.key: text_of(row[c.index]) for c in self.table.columns if filled(row[c.index])}
            change_set.example = change_set.first_row == number and is_example(texts)
            self._add_change(change_set, number, row, name)
            self._add_terms(change_set, number, row, name)
            change_set.sound &= len(self.faults) == known
        priced = any("cost" in change_set.terms for change_set in change_sets.values())
        for name, change_set in change_sets.items():
            if priced and change_set.sound and "cost" not in change_set.terms:
                self._fault("cost", change_set.first_row, name, "It is empty.", "Enter the cost, or 0.")
            self._try_on_line(name, change_set)
        self.faults += self.table.overflows()
        return change_sets

    def _fault(self, key: str, number: int, name: str, problem: str, fix: str) -> None:
        column = self.table.column(key) or self.table.columns[0]
        self.faults.append(Fault(self.table.sheet.place(number, column.index), problem, fix, name))

    def _cell(self, key: str, number: int, row: Row, name: str, required: bool = False) -> Any:
        column = self.table.column(key)
        if required and column and not filled(row[column.index]):
            choices = ", ".join(column.param.choices)
            fix = f"Enter one of: {choices}." if choices else f"Fill in the {column.param.label} column."
            self._fault(key, number, name, "It is empty.", fix)
        return self.table.parsed(number, row, column, self.faults, name)

    def _add_terms(self, change_set: _ChangeSet, number: int, row: Row, name: str) -> None:
        for key in ("cost", "group"):
            value = self._cell(key, number, row, name)
            if value is not None and change_set.terms.setdefault(key, value) != value:
                problem = f"{shown(value)} differs from the {shown(change_set.terms[key])} on an earlier row."
                self._fault(key, number, name, problem, f"Enter the {key} of the whole action once.")

    def _add_change(self, change_set: _ChangeSet, number: int, row: Row, name: str) -> None:
        known = len(self.faults)
        where, product, unit = (self._cell(key, number, row, name) for key in ("where", "product", "unit"))
        what, way = (self._cell(key, number, row, name, required=True) for key in ("what", "how"))
        column = self.table.columns_of("value")[0]
        typed = whole_text(row, column.index)
        if not filled(typed):
            self._fault("value", number, name, "It is empty.", "Fill in the Value column.")
        if self.targets is None or len(self.faults) > known:
            return
        try:
            where, key, stated = self.targets.key(where, what)
            param = self.targets.keys[where][key]
            product = self.targets.product(product, key, param)
            if unit and param.kind == "duration" and unit.casefold() not in SECONDS:
                raise BadValue(f"{shown(unit)} is not a unit.", "Use s, min, h or d.", ("unit",))
            if unit and param.rate and not rate_unit(unit):
                raise BadValue(f"{shown(unit)} is not a unit.", 'Use one such as "parts/min".', ("unit",))
            if param.kind == "duration" or param.rate:
                stated = unit.casefold() if unit else stated or (None if param.rate else column.unit)
            plain = self.table.notation(column.index).plain(typed) if param.kind in NUMERIC else typed
            if param.rate and way != "times" and not stated:
                require_rate_unit(plain, self.targets.line)
            value = (
                change_value(plain, _FACTOR, None) if way == "times" else change_value(plain, param, stated)
            )
        except BadValue as bad:
            self._fault(str((*bad.at, "value")[0]), number, name, retyped(bad.problem, typed, typed), bad.fix)
            return
        change_set.changes.append(Change(where, key, product=product, **{way: value}))
        change_set.cells.append((self.table.sheet.place(number, column.index), typed, value))

    def _try_on_line(self, name: str, change_set: _ChangeSet) -> None:
        if self.line is None:
            return
        try:
            self.line.changed(*change_set.changes)
        except InputError as error:
            for fault in error.faults:
                position = int(fault.path[0])
                place, typed, value = change_set.cells[position]
                problem = retyped(fault.problem, value, typed)
                if change_set.changes[position].to is None or fault.subject:
                    problem = (
                        f"With {as_typed(typed)}, {fault.subject or 'the new value'} is wrong: {problem}"
                    )
                if change_set.sound or not fault.subject:
                    self.faults.append(Fault(place, problem, fault.fix, name))


def change_value(typed: Value, param: Param, unit: str | None) -> Any:
    """A change's value. A duration or rate stays text with its unit, as that reads best in a report."""
    if param.per_product and isinstance(typed, str) and ";" in typed:
        return [change_value(item, param, unit) for item in typed.split(";")]
    value = converted(typed, param, unit)
    if param.kind == "duration" and isinstance(value, float):
        if is_plain_number(typed) and unit in SECONDS:
            return f"{parse_number(typed):.15g} {unit}"
        spelt = isinstance(typed, str) and ":" not in typed and value != 0
        return text_of(typed) if spelt and parse_duration(typed) == value else f"{value:.15g} s"
    if param.rate and is_plain_number(typed) and unit:
        return f"{parse_number(typed):.15g} {unit}"
    if param.kind in ("number", "fraction", "integer", "capacity"):
        with suppress(BadValue):  # The line says best what is wrong with it.
            number = parse_number(value)
            return int(number) if number.is_integer() and param.kind in ("integer", "capacity") else number
    return value
