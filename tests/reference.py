"""Lines with known values. `data/README.md` says where the figures come from."""

import json
from functools import cache
from pathlib import Path

import pytest

DATA = Path(__file__).parent / "data"


@cache
def cases(family):
    return json.loads((DATA / f"{family}.json").read_text(encoding="utf-8"))


def case(family, name):
    """The case with this id, or else the first whose id starts so."""
    return min(
        (item for item in cases(family) if item["id"].startswith(name)), key=lambda item: item["id"] != name
    )


def true_cases(family):
    """The cases that hold the line's true values, not those of the published method."""
    return [item for item in cases(family) if item.get("method") != "published"]


def published_cases(family):
    return [item for item in cases(family) if item.get("method") == "published"]


def each(listed):
    """Run a test once for each case, as its argument `case`."""
    return pytest.mark.parametrize("case", listed, ids=[item["id"] for item in listed])
