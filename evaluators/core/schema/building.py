"""From a dictionary to a line, listing every fault at once.

A first pass over the raw data settles what pydantic cannot see from one field: unknown keys,
alternatives, shorthands, default names and the rules that span a table.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import ValidationError

from evaluators.core import limits
from evaluators.core.errors import BadValue, Fault, InputError, KeyPath, shown, suggestion
from evaluators.core.schema.fields import SHARE_TOLERANCE
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import parse_name
from evaluators.core.schema.rows import COUNT, Group, Row, alternatives_of, keys_of, machine_names, tables_of
from evaluators.core.schema.units import counted, parse_number

L = TypeVar("L", bound=Line)

DEFAULT_PRODUCT = "Part"
_MOST_UNKNOWN_KEYS = 1000
_FURTHER_TABLES = {"crews": limits.CREWS, "loops": limits.LOOPS, "stops": limits.STOP_TYPES}


def build(kind: type[L], raw: Mapping[str, Any]) -> L:
    """The validated line, or an `InputError`. `raw` holds neither `model` nor `format`."""
    return _Builder(kind, raw).build()  # type: ignore[return-value]


def key_text(path: KeyPath) -> str:
    """
    >>> key_text(("machines", 2, "mttr"))
    'machines[2].mttr'
    """
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".") or "line"


class _Builder:
    def __init__(self, kind: type[Line], raw: Mapping[str, Any]) -> None:
        self.kind, self.raw = kind, raw
        self.faults: list[Fault] = []
        self.products: tuple[str, ...] = ()
        self.typed_at: dict[KeyPath, KeyPath] = {}
        """Where a value was typed, for those that the first pass moved or converted."""
        self.names: dict[KeyPath, str] = {}
        self.blamed: set[KeyPath] = set()
        """Keys and rows whose fault is already listed, so that its consequences are not."""
        self.machines = 0

    def build(self) -> Line:
        tables = tables_of(self.kind)
        data = self._own_keys(self.kind, self.raw, (), tables)
        if "products" in tables:
            data["products"] = self._products(data.get("products"), tables["products"])
        flow = self.kind._flow
        data[flow] = self._stations(data.get(flow), tables[flow])
        data["buffers"] = self._buffers(data.get("buffers"), tables["buffers"], len(data[flow]))
        for key in filter(tables.__contains__, _FURTHER_TABLES):
            data[key] = self._further(data.get(key), tables[key], (key,))
        self._convert(self.kind, data, ())
        try:
            line = self.kind.model_validate(data, context=self.products)
        except ValidationError as error:
            self._explain(error)
        if self.faults:
            self._check_outline(data)
            raise InputError(sorted(self.faults, key=_reading_order))
        return line

    def _check_outline(self, data: Mapping[str, Any]) -> None:
        """A line's own checks wait for valid rows. Those of its routes need not wait for a wrong cycle time."""
        outline = self.kind._outline(data, [fault.path for fault in self.faults])
        try:
            if outline is not None:
                self.kind.model_validate(outline, context=self.products)
        except ValidationError as error:
            for item in error.errors(include_url=False, include_input=False):
                if not item["loc"] and isinstance(cause := item.get("ctx", {}).get("error"), BadValue):
                    self._bad((), cause)

    def fault(self, path: KeyPath, problem: str, fix: str) -> None:
        inner = [self.names[path[:6]]] if path[4:5] == ("stops",) and path[:6] in self.names else []
        for length in range(len(path), 0, -1):
            if path[:length] in self.typed_at:
                path = self.typed_at[path[:length]] + path[length:]
                break
        owner = next((self.names[path[:n]] for n in (4, 2) if path[:n] in self.names), None)
        subject = [owner, *inner] if owner else []
        if owner and len(path) % 2 == 0 and len(path) > 2 and path[-2] not in ("machines", "stops"):
            index = path[-1]
            subject += [str(path[-2]), *(self.products[index : index + 1] if isinstance(index, int) else ())]
        elif owner and isinstance(path[-1], str):
            subject.append(path[-1])
        self.faults.append(Fault(key_text(path), problem, fix, ", ".join(subject), path))

    def _bad(self, path: KeyPath, error: BadValue) -> None:
        for bad in (error, *error.also):
            if path + bad.at not in self.blamed:
                self.fault(path + bad.at, bad.problem, bad.fix)

    def _explain(self, error: ValidationError) -> None:
        for item in error.errors(include_url=False, include_input=False):
            path = tuple(item["loc"])
            if any(path[:length] in self.blamed for length in range(1, len(path) + 1)):
                continue
            cause = item.get("ctx", {}).get("error")
            if isinstance(cause, BadValue):
                # A row's own checks would only repeat a fault that the first pass found inside it.
                if not (not path and self.faults):
                    self._bad(path, cause)
            elif item["type"] == "missing":
                self.fault(path, "It is empty.", self._fix_for_missing(path))
            else:
                self.fault(path, f"{item['msg']}.", "Correct the value.")

    def _fix_for_missing(self, path: KeyPath) -> str:
        row: type[Row] = self.kind
        for key in path[:-1]:
            row = tables_of(row)[key] if isinstance(key, str) else row
        param = keys_of(row)[str(path[-1])]
        return "Enter a name." if param.kind == "text" else param.fix

    def _table(self, key: KeyPath, rows: Any, most: int) -> list[Any]:
        if rows is None:
            return []
        if not isinstance(rows, list | tuple):
            self.fault(key, f"{shown(rows)} is not a list.", f"List the {key[-1]}, each with its own keys.")
            raise InputError(self.faults)
        if len(rows) > most:
            self.fault(key, f"There are {len(rows):,} {key[-1]}.", f"The limit is {most:,}.")
            raise InputError(self.faults)
        return list(rows)

    def _own_keys(self, row: type[Row], raw: Any, path: KeyPath, more: Mapping[str, Any]) -> dict[str, Any]:
        """The known, filled keys of one row."""
        if not isinstance(raw, Mapping):
            self.fault(path, f"{shown(raw)} is not a table of keys.", 'Write it as {"key": value, ...}.')
            self.blamed.add(path)
            return {}
        if path:
            with suppress(BadValue):
                self.names[path] = parse_name(raw.get("name"))
        known = {**keys_of(row), **more}
        for key in raw:
            if key not in known:
                fix = row._foreign.get(key) or self._fix_for_unknown(row, key, known)
                self.fault((*path, shown(key).strip('"')), f"{shown(key)} is not a key here.", fix)
                if len(self.faults) > _MOST_UNKNOWN_KEYS:
                    raise InputError(self.faults)
        return {key: value for key, value in raw.items() if key in known and value is not None}

    def _fix_for_unknown(self, row: type[Row], key: Any, known: Mapping[str, Any]) -> str:
        if row is self.kind and key in ("machines", "stations"):
            return f'The {self.kind.model} model lists them under "{self.kind._flow}".'
        return suggestion(key, known)

    def _convert(self, row: type[Row], data: dict[str, Any], path: KeyPath) -> None:
        """Replace alternatives by the keys that they stand for."""
        params = keys_of(row)
        for key, alternative in alternatives_of(row).items():
            if key not in data:
                continue
            value, target = data.pop(key), (*path, alternative.replaces)
            if alternative.replaces in data:
                problem = f"{shown(value)} is given together with {alternative.replaces}."
                self.fault((*path, key), problem, "Keep one of the two.")
                continue
            try:
                parsed = alternative.param.parse(value, self.products)
                try:
                    needs = {
                        need: params[need].parse(data[need], self.products) if need in data else None
                        for need in alternative.needs
                    }
                except BadValue:  # pydantic reports it under its own key
                    self.blamed.add(target)
                    continue
                data.update(alternative.convert(parsed, needs))
                self.typed_at[target] = self.typed_at.get((*path, key), (*path, key))
            except BadValue as error:
                self._bad((*path, key), error)
                self.blamed.add(target)
        for key in [key for key, value in data.items() if value is None]:
            del data[key]

    def _unique(self, paths: list[KeyPath], noun: str) -> None:
        seen: set[str] = set()
        for path in paths:
            name = self.names.get(path)
            if name in seen:
                self.fault(
                    (*path, "name"), f"{shown(name)} names two {noun}.", "Give each a name of its own."
                )
            elif name is not None:
                seen.add(name)

    def _products(self, raw: Any, row: type[Row]) -> list[dict[str, Any]]:
        listed = self._table(("products",), raw, limits.PRODUCTS) or [{"name": DEFAULT_PRODUCT}]
        paths: list[KeyPath] = [("products", index) for index in range(len(listed))]
        rows = [self._own_keys(row, item, path, {}) for item, path in zip(listed, paths, strict=True)]
        self.products = tuple(
            self.names.get(path, f"product {index + 1}") for index, path in enumerate(paths)
        )
        self._unique(paths, "products")
        for data, path in zip(rows, paths, strict=True):
            self._convert(row, data, path)
        needed = self.kind._needs_shares({**self.raw, "products": rows})
        if len(rows) == 1 and needed:
            rows[0].setdefault("share", 1.0)
        if needed or any("share" in data for data in rows):
            self._spread_shares(rows)
        return rows

    def _spread_shares(self, rows: list[dict[str, Any]]) -> None:
        shares: list[float] = []
        for index, data in enumerate(rows):
            path: KeyPath = ("products", index, "share")
            try:
                if "share" not in data:
                    raise BadValue("It is empty.", 'Enter the product\'s share of all parts, such as "30%".')
                share = parse_number(data["share"])
                if not 0 <= share <= 100 * (1 + SHARE_TOLERANCE):
                    raise BadValue(f"{shown(data['share'])} is not a share.", "Enter 0 to 1, or 0% to 100%.")
                shares.append(share)
            except BadValue as error:
                if path[:2] not in self.blamed:
                    self._bad(path, error)
        total = math.fsum(shares)
        typed = [data.pop("share", None) for data in rows]
        if len(shares) < len(rows):
            self.blamed.update(("products", index, "share") for index in range(len(rows)))
        elif min(abs(total - 1), abs(total / 100 - 1)) > SHARE_TOLERANCE or (
            total > 2 and any(isinstance(share, str) and "%" in share for share in typed)
        ):
            sum_text = f"{total:.1%}" if total < 5 else f"{total:.6g}"
            self.fault(
                ("products", 0, "share"), f"The shares add up to {sum_text}.", "Make them add up to 100%."
            )
            self.blamed.update(("products", index, "share") for index in range(len(rows)))
        else:
            for data, share in zip(rows, shares, strict=True):
                data["share"] = min(share if abs(total - 1) < 1e-12 else share / total, 1.0)

    def _stations(self, raw: Any, row: type[Row]) -> list[dict[str, Any]]:
        flow, least = self.kind._flow, self.kind._least_stations
        listed = self._table((flow,), raw, limits.MACHINES)
        if len(listed) < least:
            problem = f"The line has {counted(len(listed), flow[:-1])}."
            self.fault((flow,), problem, f"List at least {least}, in flow order.")
            raise InputError(self.faults)
        paths: list[KeyPath] = [(flow, index) for index in range(len(listed))]
        rows = []
        for item, path in zip(listed, paths, strict=True):
            data = (
                self._group(row, item, path)
                if issubclass(row, Group)
                else self._own_keys(row, item, path, {})
            )
            self._convert(row, data, path)
            rows.append(data)
        self._unique(paths, flow)
        if issubclass(row, Group) and not any(fault.path[-1:] == ("name",) for fault in self.faults):
            members = [range(len(data["machines"])) for data in rows]
            self._unique(
                [(*p, "machines", i) for p, r in zip(paths, members, strict=True) for i in r], "machines"
            )
        return rows

    def _group(self, row: type[Group], raw: Any, path: KeyPath) -> dict[str, Any]:
        member = tables_of(row)["machines"]
        inheritable = {**keys_of(member), **tables_of(member)}
        data = self._own_keys(row, raw, path, {**inheritable, "machines": None})
        shared = {key: data.pop(key) for key in list(data) if key in inheritable and key not in keys_of(row)}
        listed = self._table((*path, "machines"), data.get("machines"), limits.MACHINES)
        count = len(listed) or 1
        if "count" in data:
            try:
                count = COUNT.parse(data.pop("count"))
                if listed and count != len(listed):
                    raise BadValue(f"{count} is not the {len(listed)} listed.", "Remove the count.")
            except BadValue as error:
                self._bad((*path, "count"), error)
                count = len(listed) or 1
        self.machines += count
        if self.machines > limits.MACHINES:
            self.fault(path, f"The line passes {limits.MACHINES} machines here.", "That is the limit.")
            raise InputError(self.faults)
        data["machines"] = []
        for index, name in enumerate(machine_names(self.names.get(path, f"station {path[1]}"), count)):
            place = (*path, "machines", index)
            own = self._own_keys(member, listed[index], place, tables_of(member)) if listed else {}
            if "name" not in own:
                self.names[place] = name
            if not listed:
                self.typed_at[place] = path
            rivals = [{other.key, other.replaces} for other in alternatives_of(member).values()]
            overridden = {key for pair in rivals if pair & own.keys() for key in pair} | own.keys()
            inherited = {key: value for key, value in shared.items() if key not in overridden}
            self.typed_at.update({(*place, key): (*path, key) for key in inherited})
            machine = {"name": name, **inherited, **own}
            if not listed:
                self.typed_at.update({(*place, key): (*path, key) for key in keys_of(member)})
            self._convert(member, machine, place)
            for key, inner in tables_of(member).items():
                machine[key] = self._further(machine.get(key), inner, (*place, key))
            data["machines"].append(machine)
        return data

    def _further(self, raw: Any, row: type[Row], table: KeyPath) -> list[dict[str, Any]]:
        listed = self._table(table, raw, _FURTHER_TABLES[str(table[-1])])
        paths: list[KeyPath] = [(*table, index) for index in range(len(listed))]
        rows = [self._own_keys(row, item, path, {}) for item, path in zip(listed, paths, strict=True)]
        for data, path in zip(rows, paths, strict=True):
            self._convert(row, data, path)
        self._unique(paths, str(table[-1]))
        return rows

    def _buffers(self, raw: Any, row: type[Row], stations: int) -> list[dict[str, Any]]:
        listed = self._table(("buffers",), raw, limits.BUFFERS)
        paths: list[KeyPath] = [("buffers", index) for index in range(len(listed))]
        names = [self.names.get((self.kind._flow, index), "") for index in range(stations)]
        rows = []
        for index, (item, path) in enumerate(zip(listed, paths, strict=True)):
            data = self._own_keys(row, item, path, {})
            if "name" not in data:
                data["name"] = self.names[path] = f"B{index + 1}"
            self._convert(row, data, path)
            rows.append({**self.kind._buffer_defaults(data, names), **data})
        self._unique(paths, "buffers")
        linked = any("from" in data or ("to" in data and len(rows) <= stations) for data in rows)
        if linked and all(names) and not any("from" in data for data in rows):
            # One form for one network, so that it comes back equal from a sheet.
            rows = [{"from": name, **data} for name, data in zip(names, rows, strict=False)]
        if len(rows) != stations - 1 and not linked:
            self.fault(
                ("buffers",),
                f"The line has {counted(len(rows), 'buffer')} for {counted(stations, 'station')}.",
                f"List {stations - 1}: one between each two neighbours, and none after the last.",
            )
            # A line's own checks count on one buffer between each two stations, so keep them from running.
            self.blamed.add(("buffers", len(rows)))
            rows.append({})
        return rows


def _reading_order(fault: Fault) -> tuple[int, int]:
    tables = {"products": 1, "machines": 2, "stations": 2, "buffers": 3, "crews": 4, "loops": 5}
    row = fault.path[1] if len(fault.path) > 1 else -1
    return tables.get(str(fault.path[0]), 0) if fault.path else 0, row if isinstance(row, int) else -1
