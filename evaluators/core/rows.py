"""The frozen records that a line is made of, and what they say about their own keys."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, model_validator

from evaluators.core import limits
from evaluators.core.errors import BadValue, raise_all
from evaluators.core.params import Param, plain

T = TypeVar("T")


@dataclass(frozen=True)
class Alternative:
    """A key that is accepted in place of another, and is converted on loading."""

    key: str
    param: Param
    replaces: str
    convert: Callable[[Any, Mapping[str, Any]], dict[str, Any]]
    """From its checked value and those of the keys in `needs` (None if absent) to the stored keys."""
    read: Callable[[Any], Any]
    """From a row back to this key's value; None where the row has none."""
    needs: tuple[str, ...] = ()


class Row(BaseModel):
    """A product, station, machine or buffer. Each field is annotated with a `Param`, or is a tuple of rows."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    _alternatives: ClassVar[tuple[Alternative, ...]] = ()
    _foreign: ClassVar[Mapping[str, str]] = {}
    """Keys of other models, each with the fix to offer instead of a spelling suggestion."""

    def _faults(self) -> Iterator[BadValue]:
        """What is wrong between fields that are each valid. `at` names the key to blame."""
        return iter(())

    @model_validator(mode="after")
    def _check(self) -> Self:
        raise_all(self._faults())
        return self

    def _with(self, **values: Any) -> Self:
        """A copy with values that are already checked. Several times quicker than `model_copy`."""
        copy = object.__new__(type(self))
        object.__setattr__(copy, "__dict__", {**self.__dict__, **values})
        object.__setattr__(copy, "__pydantic_fields_set__", self.__pydantic_fields_set__)
        object.__setattr__(copy, "__pydantic_extra__", None)
        object.__setattr__(copy, "__pydantic_private__", None)
        return copy

    def _read(self, key: str) -> Any:
        """The value of any of `keys_of`, stored or derived."""
        alternative = alternatives_of(type(self)).get(key)
        return alternative.read(self) if alternative else getattr(self, key)

    def _written(self, key: str, value: Any) -> Self:
        """A copy with a checked value for any of `keys_of`."""
        alternative = alternatives_of(type(self)).get(key)
        if alternative is None:
            return self._with(**{key: value})
        stored = alternative.convert(value, {need: getattr(self, need) for need in alternative.needs})
        params = params_of(type(self))
        for name, converted in stored.items():
            for item in converted if isinstance(converted, tuple) else (converted,):
                if item is not None:
                    params[name].parse_one(item)
        return self._with(**stored)

    def _plain(self) -> dict[str, Any]:
        """The line-file form. Defaults are left out."""
        data: dict[str, Any] = {}
        fields = type(self).model_fields
        for key, param in params_of(type(self)).items():
            value = getattr(self, key)
            if value is not None and (param.always or value != fields[key].default):
                data[key] = plain(value)
        for key in tables_of(type(self)):
            data[key] = [row._plain() for row in getattr(self, key)]
        return data


COUNT = Param(
    "Count",
    "integer",
    "Number of identical machines that work in parallel at this station.",
    low=1,
    high=limits.MACHINES,
    synonyms=("machines", "number of machines", "parallel machines", "quantity", "qty"),
)


class Group(Row):
    """A station of parallel machines. Subclasses annotate `name` and declare `machines`.

    A file may list `machines`, or put a machine's keys on the station itself with a `count`.
    Keys on a station that lists machines are defaults for them. Either way the line stores machines.
    """

    name: str

    def _members(self) -> tuple[Any, ...]:
        members: tuple[Any, ...] = self.__dict__["machines"]
        return members

    def _read(self, key: str) -> Any:
        return len(self._members()) if key == "count" else super()._read(key)

    def _written(self, key: str, value: Any) -> Self:
        if key != "count":
            return super()._written(key, value)
        members, station = self._members(), self.name
        resized = [*members[:value], *[members[-1]] * (value - len(members))]
        if [member.name for member in members] == machine_names(station, len(members)):
            names = machine_names(station, value)
        else:
            names = [member.name for member in members[:value]]
            spare = machine_names(station, 2 * value + 1)[len(members) :]
            names += [name for name in spare if name not in names][: value - len(names)]
        return self._with(machines=tuple(m._with(name=n) for m, n in zip(resized, names, strict=True)))

    def _plain(self) -> dict[str, Any]:
        data = super()._plain()
        machines = data["machines"]
        unnamed = [{key: value for key, value in machine.items() if key != "name"} for machine in machines]
        default_names = [machine["name"] for machine in machines] == machine_names(
            data["name"], len(machines)
        )
        if default_names and all(machine == unnamed[0] for machine in unnamed):
            del data["machines"]
            data |= ({"count": len(machines)} if len(machines) > 1 else {}) | unnamed[0]
        return data


def machine_names(station: str, count: int) -> list[str]:
    """The names that a station's machines get when the user gives none."""
    stem = station[: limits.NAME_LENGTH - 5]
    return [station] if count == 1 else [f"{stem}.{number}" for number in range(1, count + 1)]


def _per_kind(function: Callable[[type[Row]], T]) -> Callable[[type[Row]], T]:
    """Work a description out once for each kind of row, keeping the function's own type."""
    return cache(function)


@_per_kind
def params_of(row: type[Row]) -> dict[str, Param]:
    """The stored keys of a kind of row, in order."""
    return {
        key: item
        for key, field in row.model_fields.items()
        for item in field.metadata
        if isinstance(item, Param)
    }


@_per_kind
def alternatives_of(row: type[Row]) -> dict[str, Alternative]:
    return {alternative.key: alternative for alternative in row._alternatives}


@_per_kind
def keys_of(row: type[Row]) -> dict[str, Param]:
    """Every key of the row itself that a file or a change may name: stored ones, alternatives and `count`."""
    keys = params_of(row) | {key: other.param for key, other in alternatives_of(row).items()}
    return keys | ({"count": COUNT} if issubclass(row, Group) else {})


@_per_kind
def tables_of(row: type[Row]) -> dict[str, type[Row]]:
    """The keys that hold rows, such as `machines` and `buffers`, with the kind of row in each."""
    return {
        key: get_args(field.annotation)[0]
        for key, field in row.model_fields.items()
        if key not in params_of(row)
    }


def is_required(row: type[Row], key: str) -> bool:
    return key in row.model_fields and row.model_fields[key].is_required()
