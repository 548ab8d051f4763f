"""The Products sheet: a product in each row."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from evaluators.core import limits
from evaluators.core.errors import BadValue
from evaluators.core.schema.building import DEFAULT_PRODUCT
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import Row, foreign_keys, keys_of, tables_of
from evaluators.core.schema.units import parse_number
from evaluators.registry import MODELS, line_type
from workbooks.files.cells import Sheet
from workbooks.sheets.settings import other_model_hint
from workbooks.tables.columns import Column, number_in
from workbooks.tables.headers import Vocabulary
from workbooks.tables.names import is_total, words
from workbooks.tables.records import Origins, Record, Records, foreign_hints
from workbooks.tables.table import Table, find_table
from workbooks.tables.wording import ideas

_VOLUME = Param("Share", "integer", "", low=0)
_VOLUMES = ({"volume"}, {"demand"}, {"demand", "count"}, {"demand", "volume"}, {"output", "volume"})


def read_products(
    sheet: Sheet | None, kind: type[Line], origins: Origins, *, infer: bool, ordered: bool
) -> tuple[dict[str, Any], list[str]]:
    """The line's `products` key, if it has one, and the products' names. A line that is `ordered` has a sequence."""
    row = tables_of(kind).get("products")
    if sheet is None or row is None:
        if sheet is not None:
            origins.warnings.append(
                f"{sheet.name}: The sheet is not used, as the {kind.model} model has one product."
            )
        return {}, [DEFAULT_PRODUCT]
    table = find_table(sheet, keys_of(row), required=("name",), infer=infer)
    # Shares are judged by their sum, so 60 and 0.6 are both right under "Share (%)".
    table.columns = [
        replace(column, unit=None) if column.key == "share" else column for column in table.columns
    ]
    volume = _find_volumes(table) if infer and not ordered else None
    records = Records(table, origins)
    listed = records.listed(limits.PRODUCTS, "products")
    if (volume and listed and is_total(listed[-1].name)) or _ends_in_total(listed, table.column("share")):
        records.skip(listed.pop())
    products = records.as_rows("products", listed)
    if volume is not None:
        _as_shares(products)
    records.report("Products", {"products": len(products)}, _hints(table, row))
    names = [record.name or f"product {index + 1}" for index, record in enumerate(listed)]
    return {"products": products}, names or [DEFAULT_PRODUCT]


def _find_volumes(table: Table) -> Column | None:
    """Where nothing else sets the mix, the products' volumes do."""
    found = [
        sample
        for sample in table.spare()
        if {*ideas(words(sample.header))} - {"annual", "year", "period", "part"} in _VOLUMES
        and sample.fits(_VOLUME, None) == 1
    ]
    if len(found) != 1 or table.column("share") or table.column("lot_size"):
        return None
    table.params = {**table.params, "share": _VOLUME}
    table.adopt(found[0], "share", note="Each product's share is its part of the whole volume.")
    return table.column("share")


def _as_shares(products: list[dict[str, Any]]) -> None:
    with suppress(BadValue, ZeroDivisionError):  # The line says what is wrong with them.
        volumes = [parse_number(product["share"]) for product in products]
        for product, volume in zip(products, volumes, strict=True):
            product["share"] = volume / math.fsum(volumes)


def _ends_in_total(listed: list[Record], share: Column | None) -> bool:
    """Whether the last row sums the others up, and is not a product that happens to be called "Total"."""
    if len(listed) < 3 or share is None:
        return False
    *others, last = (number_in(record.cells[share.index]) or 0.0 for record in listed)
    whole = any(abs(sum(others) / total - 1) < 0.02 for total in (1, 100))
    return whole and (
        abs(last / sum(others) - 1) < 0.02 or (is_total(listed[-1].name) and not listed[-1].has([share]))
    )


def _hints(table: Table, row: type[Row]) -> dict[int, str]:
    """By column, why a header that looks like one of ours is not used."""
    hints = foreign_hints(table, [row])
    for index, header in table.unused_headers().items():
        if set(words(header)) & {"bounds", "range", "limits"}:
            hints[index] = 'Give the bounds of a share in two columns, "Min share" and "Max share".'
        for model in MODELS:
            other = tables_of(line_type(model)).get("products")
            for meaning in Vocabulary(keys_of(other)).meanings(header) if other else ():
                if meaning.key not in keys_of(row):
                    hints.setdefault(
                        index, foreign_keys(row).get(meaning.key) or other_model_hint(header, model)
                    )
    return hints
