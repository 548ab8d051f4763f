"""The Settings sheet: a setting in each row, with its value to the right."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

from decision.core.money import MONEY_OPTIONS
from decision.core.shifts import START
from evaluators.core.errors import BadValue, Fault, InputError, shown, suggestion
from evaluators.core.results.report_unit import report_unit
from evaluators.core.schema.line import FORMAT, Line
from evaluators.core.schema.params import Param
from evaluators.core.schema.rates import rate_unit
from evaluators.core.schema.rows import foreign_keys, keys_of
from evaluators.core.schema.units import parse_number
from evaluators.evaluation import METHOD, PRECISION, SEED
from evaluators.registry import DEFAULT_MODEL, MODELS, check_format, line_type
from workbooks.files.cells import Sheet, Unreadable, Value, filled
from workbooks.tables.headers import Vocabulary
from workbooks.tables.names import folded, misspelt
from workbooks.tables.notation import notations
from workbooks.tables.reading import ColumnReading, SheetReading
from workbooks.tables.records import Origin, Origins
from workbooks.tables.table import retyped, whole_text
from workbooks.tables.values import as_typed, converted, is_blank, is_plain_number, text_of

MODEL = Param(
    "Model",
    "choice",
    f"The kind of line. It decides which columns the sheets have; the default is {DEFAULT_MODEL}.",
    choices=MODELS,
    synonyms=("model type", "model family", "family"),
)
VERSION = Param(
    "Format version",
    "integer",
    f"The version of this layout. Routes, batches, crews, loops and stop types need {FORMAT}.",
    low=1,
    synonyms=("format", "file format"),
)
TIME_LIMIT = Param(
    "Time limit",
    "duration",
    "Time after which a question gives its best answer so far. If it is empty, a button in Excel takes 60 s.",
    unit="s",
    above=0,
    high=1e9,
    synonyms=("time out", "max time"),
)
OPTIONS = {"method": METHOD, "precision": PRECISION, "seed": SEED, "timeout": TIME_LIMIT}
"""The settings that apply to each question that has the option."""
PLANT_OPTIONS = {"start": START, **MONEY_OPTIONS}
"""The settings about the plant, which only a few questions take."""

_OF_THE_FILE = {"model": MODEL, "format": VERSION}
_HEADERS = {"setting", "settings", "key", "parameter", "option", "name", "item"}
_MOST_ROWS = 1000


@dataclass(frozen=True)
class Settings:
    model: str = DEFAULT_MODEL
    options: dict[str, Any] = field(default_factory=dict)
    """The checked values of those `OPTIONS` and `PLANT_OPTIONS` that are set."""
    line_keys: dict[str, Any] = field(default_factory=dict)
    """The keys of the line itself, not yet checked."""
    faults: list[Fault] = field(default_factory=list)
    stamp: int | None = None
    """The format version that the sheet states. Without one, it is read as the newest."""

    @property
    def time_limit(self) -> float | None:
        """Seconds; None where none is set."""
        return self.options.get("timeout")


@dataclass(frozen=True)
class _Entry:
    label: str
    label_place: str
    value: Value
    place: str


def read_settings(sheet: Sheet | None, origins: Origins) -> Settings:
    """Only a fault in the model or the format is raised, as nothing can be read without them."""
    if sheet is None:
        return Settings()
    unused: dict[int, ColumnReading] = {}
    entries = _entries_across(sheet) or _entries(sheet, unused)
    model, stamp = _model_and_stamp(entries)
    kind = line_type(model)
    params = {**_OF_THE_FILE, **OPTIONS, **PLANT_OPTIONS, **keys_of(kind)}
    vocabulary = Vocabulary(params)
    settings = Settings(model, stamp=stamp)
    read: list[ColumnReading] = []
    notation = notations({0: [entry.value for entry in entries]}, sheet.separator)[0]
    seen: dict[str, str] = {}
    for entry in entries:
        meaning = next(iter(vocabulary.meanings(entry.label)), None)
        if meaning and meaning.key == "report_unit" and not meaning.is_own_name:
            # A row "Unit" of the user's own may say anything.
            meaning = meaning if stamp != 1 and rate_unit(text_of(entry.value)) else None
        if meaning and meaning.key == "start" and not re.fullmatch(r"\D*", text_of(entry.value)):
            meaning = None  # A date, or a time of day.
        if filled(entry.value):
            role, unit = (params[meaning.key].label, meaning.unit) if meaning else ("", "")
            read.append(
                ColumnReading(entry.label_place, entry.label, role, unit or "", as_typed(entry.value))
            )
        if meaning is None:
            if filled(entry.value):
                settings.faults.extend(_unknown(entry, kind, params, origins))
            continue
        key, param, raw = meaning.key, params[meaning.key], None
        origins.cells.setdefault((key,), Origin(entry.place, param=param, unit=meaning.unit))
        if is_blank(entry.value, param):
            continue
        try:
            if seen.setdefault(key, entry.place) != entry.place:
                raise BadValue(f"{param.label} is also set in {seen[key]}.", "Keep one of the two.")
            raw = converted(entry.value, param, meaning.unit, notation)
            if key in OPTIONS or key in PLANT_OPTIONS:
                settings.options[key] = param.parse(raw)
            elif key not in _OF_THE_FILE:
                settings.line_keys[key] = raw
            origins.cells[key,] = Origin(entry.place, entry.value, raw, param, meaning.unit)
        except BadValue as bad:
            settings.faults.append(Fault(entry.place, retyped(bad.problem, raw, entry.value), bad.fix, key))
    warnings = [
        f"{column.place}: The column {shown(column.header)} is not used." for column in unused.values()
    ]
    read += unused.values()
    origins.add_reading(SheetReading(sheet.name, "Settings", read, {"settings": len(seen)}, warnings))
    return settings


def _entries_across(sheet: Sheet) -> list[_Entry]:
    """The settings of a sheet that has their names in its first row, and their values in the only row below."""
    rows = list(islice(sheet.rows(), 3))
    vocabulary = Vocabulary({**_OF_THE_FILE, **OPTIONS, **PLANT_OPTIONS})
    if len(rows) != 2 or sum(bool(vocabulary.meanings(text_of(cell))) for cell in rows[0][1][:50]) < 2:
        return []
    (upper, labels), (lower, values) = rows
    if any(vocabulary.meanings(text_of(cell)) for cell in values[:50]):
        return []
    return [
        _Entry(text_of(label), sheet.place(upper, index), value, sheet.place(lower, index))
        for index, (label, value) in enumerate(zip_longest(labels, values))
    ]


def _entries(sheet: Sheet, unused: dict[int, ColumnReading]) -> list[_Entry]:
    """`unused` gathers the further filled columns of a headed table. "Meaning" is the template's own."""
    entries: list[_Entry] = []
    others: dict[int, ColumnReading] = {}
    value_column = None
    for number, row in islice(sheet.rows(), _MOST_ROWS):
        first, *further = [index for index, value in enumerate(row) if filled(value)] or [0]
        label, texts = text_of(row[first]), [folded(text_of(value)) for value in row[:50]]
        if value_column is None and folded(label) in _HEADERS and "value" in texts:
            value_column, entries = texts.index("value"), []
            others = {
                index: ColumnReading(sheet.place(number, index), text_of(row[index]))
                for index, text in enumerate(texts)
                if index > first and text not in ("", "value", "meaning")
            }
            continue
        unused |= {index: others[index] for index in further if index in others}
        at = (*further, first + 1)[0] if value_column is None else value_column
        if at > first:
            value = whole_text(row, at) if at < len(row) else None
            entries.append(_Entry(label, sheet.place(number, first), value, sheet.place(number, at)))
    return entries


def _model_and_stamp(entries: list[_Entry]) -> tuple[str, int | None]:
    vocabulary = Vocabulary(_OF_THE_FILE)
    given = {
        meanings[0].key: entry
        for entry in reversed(entries)
        if filled(entry.value) and (meanings := vocabulary.meanings(entry.label))
    }
    model, stamp = DEFAULT_MODEL, None
    for key in ("format", "model"):
        if entry := given.get(key):
            try:
                if isinstance(entry.value, Unreadable):
                    raise BadValue(entry.value.problem, entry.value.fix)
                if key == "format":
                    check_format(parse_number(entry.value))
                    stamp = round(parse_number(entry.value))
                else:
                    model = MODEL.parse_one(entry.value)
            except BadValue as bad:
                raise bad.placed(entry.place, key) from None
            except InputError as error:
                raise InputError(Fault(entry.place, f.problem, f.fix, key) for f in error.faults) from None
    return model, stamp


def _unknown(entry: _Entry, kind: type[Line], params: dict[str, Param], origins: Origins) -> list[Fault]:
    """A misspelt setting or one of another model is a fault. Any other row, such as "Author", is a warning."""
    foreign = {folded(key): fix for key, fix in foreign_keys(kind).items()}.get(folded(entry.label))
    labels = [param.label for param in params.values()]
    near = suggestion(entry.label, [label for label in labels if label != entry.label])
    # A row of the user's own, such as "Year" or "Start date", may look like a setting about the plant.
    strict = [param.label for key, param in params.items() if key not in PLANT_OPTIONS]
    if foreign or misspelt(entry.label.partition("(")[0], strict):
        problem = f"{shown(entry.label)} is not a setting of the {kind.model} model."
        return [Fault(entry.label_place, problem, foreign or near)]
    origins.warnings.append(f"{entry.label_place}: The setting {shown(entry.label)} is not used. {near}")
    return []


def require_rate_unit(value: Any, line: Line) -> None:
    """A plain rate is in parts/h. One who reads reports in bottles/min may not mean that."""
    unit = report_unit(line)
    if unit.hourly != 1 and is_plain_number(value):
        number = text_of(value)
        raise BadValue(
            f"{number} can be in {unit} or in parts/h.", f'Enter "{number} {unit}" or "{number}/h".'
        )


def format_hint(what: str) -> str:
    return f'To use {what}, set "Format version" to {FORMAT} on the Settings sheet.'


def other_model_hint(header: str, model: str) -> str:
    return f'{shown(header)} belongs to the model "{model}". To use that, name it under Settings.'
