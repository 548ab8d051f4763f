"""The table of the Line sheet, made sound: its columns checked against one another, and its rows of stations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from evaluators.core import limits
from evaluators.core.errors import BadValue, Fault, refusal, shown
from evaluators.core.schema.line import Line
from evaluators.core.schema.rates import rate_unit, stated_rate
from evaluators.core.schema.units import format_duration
from evaluators.registry import MODELS, line_type
from workbooks.files.cells import Sheet
from workbooks.sheets.line_columns import YIELD, line_columns, line_params
from workbooks.sheets.settings import Settings, format_hint, other_model_hint
from workbooks.tables.columns import Column, number_in
from workbooks.tables.header_units import COUNTED
from workbooks.tables.headers import Vocabulary, takes_product
from workbooks.tables.names import is_total, words
from workbooks.tables.records import Record, Records, foreign_hints, sums_up
from workbooks.tables.table import Table, find_table
from workbooks.tables.values import as_typed, text_of
from workbooks.tables.wording import is_vague

_SPEEDS = ("cycle_time", "rate", "work", "work_capacity", "p_up", "p_fail")
_PARTNERS = {"mtbf": ("mttr",), "availability": ("mttr",), "mttr": ("mtbf", "availability", "failure_rate")}
_MOST_FIGURES = 8
"""Rows such as "Total" and "Takt" below the last station."""
_ANYTHING = COUNTED | {"cycles", "strokes", "items", "products", "stk", "stück", "teile", "ea"}


def line_table(
    sheet: Sheet, kind: type[Line], products: Sequence[str], settings: Settings, *, infer: bool
) -> Table:
    table = find_table(
        sheet, line_params(kind), required=("name",), products=products, infer=infer, any_words=infer
    )
    for column in table.columns:
        if settings.stamp is not None and column.param.since > settings.stamp:
            table.drop(column, format_hint(f"it as the line's {shown(column.param.label)}"))
        elif column.key == "yield":
            _take_yield(table, column, infer=infer)
        elif (
            column.inferred
            and (partners := _PARTNERS.get(column.key))
            and not any(map(table.columns_of, partners))
        ):
            table.drop(
                column,
                f"As {shown(column.param.label)}, it would need {shown(table.params[partners[0]].label)}.",
            )
    _drop_makes(table)
    if infer:
        if "cycle_time" in table.params and not any(map(table.columns_of, _SPEEDS)):
            _refuse_bare_speed(table)
            table.adopt_only_duration("cycle_time")
        if not table.columns_of("capacity"):
            _find_buffers(table)
        elif "count" in table.params and not table.column("count"):
            _find_counts(table)
    return table


def _refuse_bare_speed(table: Table) -> None:
    """As a key, "Speed" is a share of the nominal one. Without a cycle time, it is more likely a rate."""
    speed = table.column("speed")
    if speed and not speed.unit and not table.samples[speed.index].fits(speed.param, None):
        fix = 'Put it in the header, as in "Speed (parts/min)" or "Speed (parts/h)".'
        raise refusal(table.sheet.place(table.header_row, speed.index), "The speed has no unit.", fix)


def _take_yield(table: Table, column: Column, *, infer: bool) -> None:
    if not infer or any(other.opposite is None for other in table.columns_of("defect_rate")):
        table.drop(column, 'The line takes its scrap from "Defect rate".')
        return
    own = replace(column, key="defect_rate", param=table.params["defect_rate"], inferred=True, opposite=YIELD)
    table.columns = [own if other is column else other for other in table.columns]
    table.notes[column.index] = "The rest of this yield is scrapped."


def _drop_makes(table: Table) -> None:
    """With a row for each station, a column "Machine" may only say what kind of machine it has."""
    machine, count = table.column("machine_name"), table.column("count")
    stations = table.samples[table.columns_of("name")[0].index]
    if machine and stations.is_unique and not table.column("goes_to"):
        several = count and any(
            name and (number_in(cell) or 1) > 1
            for name, cell in zip(
                table.samples[machine.index].cells, table.samples[count.index].cells, strict=True
            )
        )
        if len(stations.filled()) == len(stations.cells) and (
            several or not table.samples[machine.index].is_unique
        ):
            table.drop(machine, "It does not name single machines.")


def _find_buffers(table: Table) -> None:
    """Only a column of buffers has a whole number in every row but the last."""
    param = table.params["capacity"]
    found = [
        sample
        for sample in table.spare("capacity")
        if len(sample.cells) > 2
        and sample.filled(param) == [*sample.cells[:-1]]
        and sample.fits(param, None) == 1
        and not set("([") & set(sample.header)
    ]
    if len(found) == 1:
        note = "It has a whole number for each station but the last."
        table.adopt(found[0], "capacity", note=note, guess=True)


def _find_counts(table: Table) -> None:
    """Beside a column of buffers, a simulation's "capacity" is the number of machines."""
    for sample in table.spare():
        if words(sample.header) == ("capacity",) and all(
            number_in(cell) in range(1, 11) for cell in sample.cells
        ):
            table.adopt(sample, "count", note="Another column gives the buffers.", guess=True)


def is_link(record: Record, above: Record | None, table: Table, buffer: Sequence[Column]) -> bool:
    """Whether a row only adds a buffer to the station above. It may repeat that station's name."""
    goes_to, names = table.column("goes_to"), table.columns_of("name")
    if goes_to is None or above is None or not record.has(buffer):
        return False
    others = [column for column in table.columns if column not in buffer and column not in names]
    return not record.has(others) and (not record.has(names) or record.name == above.name)


def station_records(records: Records, buffer: Sequence[Column], settings: Settings) -> list[Record]:
    """The rows without comments, totals, and the notes below the last station."""
    table = records.table
    links = limits.BUFFERS if table.column("goes_to") else 0
    listed = records.listed(limits.MACHINES + links, "rows" if links else "machines")

    def remark(record: Record) -> str:
        values = record.values(table.columns)
        lone = len(values) == 1 and isinstance(values[0], str) and not is_link(record, record, table, buffer)
        return text_of(values[0]) if lone else ""

    kept = [record for record in listed if not remark(record).startswith("#")]
    machine = table.columns_of("machine_name")
    numbers = [column for column in table.columns if column.param.kind in ("duration", "number")]

    def sums(at: int) -> bool:
        """Whether the rows from here on are remarks and figures about those above."""
        for record in kept[at:]:
            if record.has(machine) or not (
                remark(record) or is_total(record.name) or sums_up(record, kept[:at], numbers)
            ):
                return False
            if not remark(record) and len(kept) - at < _MOST_FIGURES:
                return not any(
                    later.has(buffer) and not is_total(later.name)
                    for later in kept[at:]
                    if later is not record
                )
        return True

    # A buffer after the row above, or a machine's name, shows that a station is meant.
    ends = range(max(len(kept) - 100, 1), len(kept))
    kept = kept[: next((at for at in ends if not kept[at - 1].has(buffer) and sums(at)), len(kept))]
    if settings.stamp is None:  # A line that linewise saved may have a station of any name.
        kept = [record for record in kept if not is_total(record.name) or record.has(machine)] or kept
    ours = {record.number for record in kept}
    for record in listed:
        if record.number not in ours:
            records.skip(record)
    kept = _without_repeats(records, kept)
    _check_counted_things(records, kept)
    return kept


def _without_repeats(records: Records, listed: list[Record]) -> list[Record]:
    """Sheets often work out a rate from the cycle time, or an availability from MTBF and MTTR."""
    table = records.table
    for key, derived in (("cycle_time", "rate"), ("mtbf", "availability")):
        own = table.column(key)
        for other in (
            [column for column in table.columns_of(derived) if column.product is None] if own else ()
        ):
            assert own is not None
            loser, winner = (own, other) if own.inferred > other.inferred else (other, own)
            both = [record for record in listed if record.has([own]) and record.has([other])]
            for record in both:
                readings = _two_readings(table, record, own, other)
                if readings and own.inferred == other.inferred:
                    typed = as_typed(record.cells[other.index])
                    problem = f"{typed} is given together with {key}, and they differ: {readings}."
                    records.origins.faults.append(
                        Fault(
                            records.place(record, other),
                            problem,
                            "Keep one of the two.",
                            f"{record.name}, {derived}",
                        )
                    )
            listed = [record.without([loser]) if record.has([winner]) else record for record in listed]
            if both and not any(record.has([loser]) for record in listed):
                table.drop(loser, f"{shown(winner.header)} is used in its place.")
    return listed


def _two_readings(table: Table, record: Record, own: Column, other: Column) -> str:
    """What two cells make of one value, if they differ by more than rounding."""
    with suppress(BadValue):
        seconds, second = (
            column.param.parse_one(table.value(record.cells, column)) for column in (own, other)
        )
        if other.key == "rate":
            agree = math.isclose(3600 / seconds, second, rel_tol=0.02, abs_tol=0.5)
            return (
                "" if agree else f"a cycle of {format_duration(3600 / second)} or {format_duration(seconds)}"
            )
        if repair := table.column("mttr"):
            implied = seconds / (seconds + repair.param.parse_one(table.value(record.cells, repair)))
            return (
                "" if abs(implied - second) < 0.0051 else f"an availability of {second:.1%} or {implied:.1%}"
            )
    return ""


def _check_counted_things(records: Records, listed: Sequence[Record]) -> None:
    """25 cases a minute keep up with 600 bottles only if the line says how many bottles make a case."""
    table, first = records.table, None
    packing = [*table.columns_of("quantity_per"), *table.columns_of("pieces_per_part")]
    for record in () if any(record.has(packing) for record in listed) else listed:
        for column in (column for column in table.columns_of("rate") if record.has([column])):
            stated = stated_rate(record.cells[column.index])
            unit = stated[1] if stated else rate_unit(column.unit or "")
            if unit is None or unit.noun in _ANYTHING:
                continue
            first = first or (record, unit)
            short, long = sorted(
                (unit.noun.removesuffix("s") or "s", first[1].noun.removesuffix("s") or "s"), key=len
            )
            if not long.startswith(short):
                problem = f"{record.name} counts {unit.name}, but {first[0].name} counts {first[1].name}."
                fix = 'Enter how many make one under "Quantity per", in the row before the packer. Or use one unit.'
                records.origins.faults.append(Fault(records.place(record, column), problem, fix))
                return


def unused_hints(table: Table, kind: type[Line]) -> dict[int, str]:
    """By column, why a header that looks like one of ours is not used."""
    headers = table.unused_headers()
    others = {model: Vocabulary(line_params(line_type(model))) for model in MODELS} if headers else {}
    hints = {index: hint for index, header in headers.items() if (hint := _hint(header, kind, others))}
    return foreign_hints(table, [column.row for column in line_columns(kind).values()]) | hints


def _hint(header: str, kind: type[Line], others: dict[str, Vocabulary]) -> str:
    typed, own = words(header), line_params(kind)
    if "buffer" in typed and {"before", "upstream", "input", "in"} & set(typed):
        return f'Move the values of {shown(header)} up by one row, and head them "Buffer after".'
    if {"speed", "rate", "throughput", "output"} & set(typed) and is_vague(header) and "rate" in own:
        return f'If {shown(header)} is the machine\'s speed, give its unit, as in "Rate (parts/min)".'
    for param in own.values():
        label = words(param.label)
        if takes_product(param) and typed[: len(label)] == label and len(typed) > len(label):
            return f"{shown(header)} has an unknown unit, or a product that the Products sheet does not list."
    stem = header.partition(":")[0]
    for model, vocabulary in others.items():
        if any(meaning.key not in own and meaning.is_own_name for meaning in vocabulary.meanings(stem)):
            return other_model_hint(header, model)
    return ""
