"""The Choices sheet: in each row a key that `optimize` may change, its values and its price."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from decision.core.notation import Span
from decision.optimize.prices import PRICE, priced
from decision.optimize.space import MOST_KEYS, variable_of
from evaluators.core.errors import BadValue, Fault, InputError, raise_faults, refusal
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param, split_list
from evaluators.core.schema.units import SECONDS
from workbooks.files.cells import Row, Value, filled
from workbooks.sheets.book import Book
from workbooks.sheets.changes import CHANGE_COLUMNS, Targets, change_value
from workbooks.sheets.settings import require_rate_unit
from workbooks.tables.table import Table, find_table, whole_text
from workbooks.tables.values import NUMERIC, converted, is_blank

CHOICE_COLUMNS = {
    **{key: CHANGE_COLUMNS[key] for key in ("where", "what", "product")},
    "from": Param(
        "From",
        "duration",
        'The lowest value. A duration needs its unit, as in "45 s".',
        synonyms=("min", "minimum", "low", "lowest"),
    ),
    "to": Param("To", "duration", "The highest value.", synonyms=("max", "maximum", "high", "highest")),
    "step": Param(
        "Step", "duration", "Leave it empty for every value from From to To.", synonyms=("increment",)
    ),
    "values": Param(
        "Values",
        "text",
        'In place of From and To, a list such as "1; 2; 3" or "wip; cyclic".',
        synonyms=("options", "list"),
    ),
    "price": Param(
        "Price",
        "number",
        "Money for each pallet, person, machine or place; for a time, for each unit of From by which it gets better. "
        'Or one price for each of the Values, as in "0; 500".',
        synonyms=("cost", "unit cost", "unit price"),
    ),
}


def read_space(book: Book) -> dict[Any, Any] | None:
    return _read(book)[0] or None


def read_prices(book: Book) -> dict[Any, Any] | None:
    with suppress(InputError):  # `read_space` reports the sheet's faults.
        return _read(book)[1] or None
    return None


def _read(book: Book) -> tuple[dict[Any, Any], dict[Any, Any]]:
    sheet, line = book.sheet("Choices"), None
    with suppress(InputError):  # Whoever needs the line reports its faults.
        line = book.line
    if sheet is None or line is None:
        return {}, {}
    reader = _Reader(find_table(sheet, CHOICE_COLUMNS, required=("what",)), line)
    listed = list(islice(reader.table.rows(), MOST_KEYS + 1))
    if len(listed) > MOST_KEYS:
        raise refusal(
            sheet.name, f"It has more than {MOST_KEYS:,} choices, which is the limit.", "List fewer."
        )
    for number, row in listed:
        reader.add(number, row)
    book.add_reading(reader.table.reading("Choices", {"choices": len(reader.space)}))
    raise_faults(reader.faults + reader.table.overflows())
    return reader.space, reader.prices


@contextmanager
def _in_column(key: str) -> Iterator[None]:
    try:
        yield
    except BadValue as bad:
        raise BadValue(bad.problem, bad.fix, (key,)) from None


class _Reader:
    def __init__(self, table: Table, line: Line) -> None:
        self.table, self.line, self.targets = table, line, Targets(line)
        self.space: dict[Any, Any] = {}
        self.prices: dict[Any, Any] = {}
        self.faults: list[Fault] = []

    def add(self, number: int, row: Row) -> None:
        table, known = self.table, len(self.faults)
        names = [
            table.parsed(number, row, table.column(key), self.faults) for key in ("where", "what", "product")
        ]
        try:
            if len(self.faults) == known:
                self._add(row, *names)
        except BadValue as bad:
            column = table.column(str((*bad.at, "what")[0])) or table.columns_of("what")[0]
            subject = ", ".join(filter(None, names))
            self.faults.append(Fault(table.sheet.place(number, column.index), bad.problem, bad.fix, subject))

    def _add(self, row: Row, where: str | None, what: str | None, product: str | None) -> None:
        if what is None:
            raise BadValue("It is empty.", "Fill in the What column.")
        where, what, unit = self.targets.key(where, what)
        param = self.targets.keys[where][what]
        key = (where, what, *filter(None, [self.targets.product(product, what, param)]))
        if key in self.space:
            raise BadValue("An earlier row names it too.", "Put all its values in one row.")
        values = self._values(row, param, unit)
        with _in_column("to" if isinstance(values, Span) else "values"):
            variable = variable_of(self.line, key, values)
        self.space[key] = values
        with _in_column("price"):
            if (price := self._price(row, param, values)) is not None:
                priced(variable, price, None)
                self.prices[key] = price

    def _typed(self, row: Row, key: str) -> Value:
        column = self.table.column(key)
        return None if column is None or is_blank(row[column.index], PRICE) else whole_text(row, column.index)

    def _values(self, row: Row, param: Param, unit: str | None) -> Span | list[Any]:
        typed = {key: self._typed(row, key) for key in ("from", "to", "step", "values")}
        spanned = [key for key in ("from", "to", "step") if filled(typed[key])]
        if filled(listed := typed.pop("values")):
            if spanned:
                raise BadValue("The row also has Values.", "Keep the range or the list.", (spanned[0],))
            items = split_list(listed) if isinstance(listed, str) else [listed]
            return [self._value("values", item, param, unit) for item in items]
        for key in ("from", "to"):
            if key not in spanned:
                raise BadValue("It has no values.", "Fill in From and To, or Values.", (key,))
        ends = {key: self._value(key, typed[key], param, unit) for key in spanned}
        for key in ("from", "to") if param.kind in NUMERIC else ():
            with _in_column(key):
                param.parse_one(ends[key])
        return Span(ends["from"], ends["to"], ends.get("step"))

    def _value(self, key: str, typed: Value, param: Param, unit: str | None) -> Any:
        column = self.table.columns_of(key)[0]
        with _in_column(key):
            if key != "values" and param.kind in NUMERIC:
                typed = self.table.notation(column.index).plain(typed)
            if param.rate and not unit:
                require_rate_unit(typed, self.line)
            return change_value(typed, param, unit or (column.unit if param.kind == "duration" else None))

    def _price(self, row: Row, param: Param, values: Span | list[Any]) -> Any:
        """A time's price is for each unit in which its first value is typed, and `optimize` takes it by the second."""
        typed, column = self._typed(row, "price"), self.table.column("price")
        if typed is None or column is None:
            return None
        if isinstance(typed, str) and (";" in typed or ", " in typed):
            items = typed.split(";" if ";" in typed else ", ")
            return [PRICE.parse_one(converted(item, PRICE, column.unit)) for item in items]
        first = values.low if isinstance(values, Span) else values[0]
        unit = str(first).lstrip("0123456789.,e+- ").casefold() if param.kind == "duration" else ""
        return PRICE.parse_one(self.table.value(row, column)) / SECONDS.get(unit, 1)
