"""JSON and TOML line files."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaluators.core import limits
from evaluators.core.errors import InputError, refusal, shown
from evaluators.core.line import Line
from evaluators.registry import make_line
from workbooks.files import read_bytes
from workbooks.reading.text import decoded

LINE_FILES = (".json", ".toml")

_LONG_KEY = re.compile(
    rf"""\.(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.){{{5 * limits.NESTING}}}"""
)
"""A dotted TOML key of absurd depth. The parser's time and memory grow with its square."""


def read_line_file(file: Path) -> Line:
    data = parsed_text(file.name, decoded(file.name, read_bytes(file, limits.LINE_FILE_BYTES)))
    try:
        return make_line(data)
    except InputError as error:
        raise InputError(
            replace(fault, place=f"{file.name}, {fault.place}") for fault in error.faults
        ) from None


def parsed_text(name: str, text: str) -> Any:
    """The content of a JSON or TOML file, as its name says."""
    language = "TOML" if name.casefold().endswith(".toml") else "JSON"
    too_deep = refusal(
        name, f"It is nested more than {limits.NESTING} deep.", "Check that it is a line file."
    )

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data = dict(pairs)
        if len(data) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            owner = f" of {shown(data['name'])}" if "name" in data and key != "name" else ""
            raise refusal(name, f"The key {shown(key)}{owner} is given twice.", "Keep one of the two.")
        return data

    try:
        if language == "TOML" and _LONG_KEY.search(text):
            raise too_deep
        data = tomllib.loads(text) if language == "TOML" else json.loads(text, object_pairs_hook=table)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        fix = "Look there for a missing or extra comma, quote or bracket."
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise refusal(place, f"It is not valid JSON: {error.msg}.", fix) from None
    except tomllib.TOMLDecodeError as error:
        problem = f"It is not valid TOML: {ascii(str(error)[-200:])[1:-1]}."
        raise refusal(name, problem, "Correct it there. Text and durations need quotes.") from None
    except ValueError:
        raise refusal(name, "It holds a number with thousands of digits.", "Correct it.") from None
    if _depth(data) > limits.NESTING:
        raise too_deep
    return data


def _depth(data: Any) -> int:
    depth, level = 0, [data]
    while level := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [inner for item in level for inner in (item.values() if isinstance(item, dict) else item)]
    return depth
