"""In the self-test, a button leaves its message in a file beside the workbook, as a dialog would wait."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

_FILE = "outcome.json"


class Outcome(NamedTuple):
    message: str = ""
    bad_input: bool = False
    crash: str = ""
    """The traceback of a fault of ours."""


def leave_outcome(folder: Path, outcome: Outcome) -> None:
    draft = folder / f"{_FILE}.part"  # The self-test may look at any moment.
    draft.write_text(json.dumps(outcome), "ascii")
    draft.replace(folder / _FILE)


def take_outcome(folder: Path) -> Outcome | None:
    path = folder / _FILE
    if not path.exists():
        return None
    outcome = Outcome(*json.loads(path.read_text("ascii")))
    path.unlink()
    return outcome
