"""A line as its Line, Products and Settings sheets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from evaluators.core.schema.line import Line, buffer_ends, station_names, station_table
from evaluators.core.schema.params import Param
from evaluators.core.schema.rows import alternatives_of, keys_of, names_of, params_of, tables_of
from workbooks.sheets.line_columns import NO_LINK, line_columns, line_params
from workbooks.sheets.settings import MODEL, OPTIONS, PLANT_OPTIONS, VERSION
from workbooks.tables.headers import heading
from workbooks.templates.layout import (
    Cell,
    InputColumn,
    InputSheet,
    Validation,
    cell_for,
    column_for,
    pieces,
    unit_for,
    validation_for,
)

Filled = tuple[InputColumn, Sequence[Cell]]
"""A column with its cells."""

_SPARE_STATIONS, _SPARE_PRODUCTS = 15, 8


def line_sheet(line: Line, version: int) -> InputSheet:
    """The filled columns come first, so that a simple line looks simple. The empty ones of a network are folded."""
    records, products = _records(line), names_of(line, "products")
    params = line_params(type(line))
    listed = [
        (c.level, c.key, c.param)
        for c in line_columns(type(line)).values()
        if c.key not in alternatives_of(c.row)
    ]
    listed += [("buffer", "link_order", params["link_order"])] if "link_order" in params else []
    listed.sort(key=lambda column: 2 if column[0] == "buffer" else column[2].since > 1)
    filled: list[Filled] = []
    for level, key, param in (column for column in listed if column[2].since <= version):
        for column, cells in columns_for(param, [record[level].get(key) for record in records], products):
            filled.append(
                (replace(column, folded=column.optional and param.since > 1 and key != "to"), cells)
            )
    filled.sort(
        key=lambda item: (item[0].optional, item[0].folded, item[0].optional and item[0].header == "Goes to")
    )
    return table_of("Line", filled, _SPARE_STATIONS)


def _records(line: Line) -> list[dict[str, Mapping[str, Any]]]:
    """For each row of the sheet, the keys of its station, machine and buffer."""
    data = line.to_dict()
    stations, outputs = data[station_table(line)], _outputs(line, data["buffers"])
    nowhere = next(word for word in (*NO_LINK, "-") if word not in station_names(line))
    records: list[dict[str, Mapping[str, Any]]] = []
    for index, station in enumerate(stations):
        unnamed = {key: value for key, value in station.items() if key != "name"}
        for position, machine in enumerate(station.get("machines", [unnamed])):
            own = {"name": station["name"]} if position else station
            records.append({"station": own, "machine": machine, "buffer": {}})
        first, *further = outputs.get(index) or [{"to": nowhere} if index + 1 < len(stations) else {}]
        records[-1]["buffer"] = first
        records += [{"station": {}, "machine": {}, "buffer": buffer} for buffer in further]
    return records


def _outputs(line: Line, buffers: Sequence[Mapping[str, Any]]) -> dict[int, list[Mapping[str, Any]]]:
    """Each station's buffers. They are numbered where the rows alone would not give the line back."""
    sources = [source for source, _ in buffer_ends(line)]
    named = any("from" in buffer for buffer in buffers)
    numbered = sources != sorted(sources) or (named and not any("to" in buffer for buffer in buffers))
    outputs: dict[int, list[Mapping[str, Any]]] = {}
    for number, (source, buffer) in enumerate(zip(sources, buffers, strict=True), 1):
        name = None if buffer["name"] == f"B{number}" else buffer["name"]
        outputs.setdefault(source, []).append(
            {**buffer, "name": name, "link_order": number if numbered else None}
        )
    return outputs


def columns_for(param: Param, values: Sequence[Any], products: Sequence[str]) -> list[Filled]:
    """One column for a key, or one for each product where its values differ by product."""
    by_product: dict[str | None, Sequence[Any]] = {None: values}
    if param.per_product:
        differ = any(len(set(map(repr, value))) > 1 for value in values if value is not None)
        by_product = {
            product: [None if value is None else value[index] for value in values]
            for index, product in enumerate(products if differ else [None])
        }
    unit = unit_for(param, [value for own in by_product.values() for value in own])
    return [
        (
            replace(column_for(param, product, unit), optional=all(value is None for value in own)),
            [cell_for(value, param, unit, products) for value in own],
        )
        for product, own in by_product.items()
    ]


def table_of(name: str, filled: Sequence[Filled], spare_rows: int) -> InputSheet:
    """A sheet from its columns. A very long text goes on in further columns, which have no header."""
    columns: list[InputColumn] = []
    cells: list[list[Cell]] = []
    for column, own in filled:
        split = [pieces(cell) for cell in own]
        for part in range(max(map(len, split), default=1)):
            columns.append(InputColumn("") if part else column)
            cells.append([cell[part] if part < len(cell) else None for cell in split])
    return InputSheet(name, columns, list(zip(*cells, strict=True)), spare_rows=spare_rows)


def products_sheet(line: Line) -> InputSheet | None:
    row = tables_of(type(line)).get("products")
    if row is None:
        return None
    listed = line.to_dict()["products"]
    filled = [
        column
        for key, param in params_of(row).items()
        for column in columns_for(param, [product.get(key) for product in listed], ())
    ]
    return table_of("Products", sorted(filled, key=lambda item: item[0].optional), _SPARE_PRODUCTS)


def settings_sheet(line: Line, options: Mapping[str, Any], version: int) -> InputSheet:
    """`options` holds values for the settings that are not the line's own, such as `seed`."""
    data = {**line.to_dict(), **options, "format": version}
    offered = {key: param for key, param in PLANT_OPTIONS.items() if version > 1 or key in options}
    params = {"model": MODEL, **keys_of(type(line)), **OPTIONS, **offered, "format": VERSION}
    rows: list[list[Cell]] = []
    rules: dict[tuple[int, int], Validation] = {}
    for key, param in params.items():
        unit = unit_for(param, [data.get(key)])
        value = pieces(cell_for(data.get(key), param, unit, names_of(line, "products")))
        rules[len(rows), 1] = validation_for(param, unit)
        rows.append([heading(param, unit=unit), *value, param.doc])
    columns = [
        InputColumn("Setting", "A setting of the line, or of every question that has such an option.", None),
        InputColumn("Value", "Leave it empty for the default."),
        InputColumn("Meaning", "Only an explanation. It is not read.", None),
    ]
    return InputSheet("Settings", columns, rows, rules)
