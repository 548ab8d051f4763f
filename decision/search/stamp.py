"""The user attribute `linewise` of a study, which says what it is a study of."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from decision.search.problem import Problem
from evaluators.core.errors import refusal, shown
from evaluators.core.results.answer import json_ready

FORMAT = 1
RELEASE = version("linewise")
"""Studies and trials name the release that made them. Those of the first release name none."""


def _digest(data: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def stamp_of(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    about = {
        "question": problem.question,
        "line": _digest(problem.base.to_dict()),
        "options": json_ready({**problem.asked, **settings}),
    }
    return {"format": FORMAT, "release": RELEASE, **about, "fingerprint": _digest(about)}


def check_stamp(found: Any, stamp: Mapping[str, Any], problem: Problem, study: str) -> None:
    """Refuse a stored study of another line, question or options."""
    fix = "Choose another storage, or another study_name."
    if not isinstance(found, dict):
        raise refusal("storage", f"{study} is not one of this question.", fix)
    if found.get("format") != FORMAT:
        why = f"{study} has format {shown(found.get('format'))}, and this release reads format {FORMAT}."
        raise refusal("storage", why, "Upgrade linewise.")
    if found.get("question") != stamp["question"]:
        raise refusal("storage", f"{study} answers another question, {shown(found.get('question'))}.", fix)
    lines = {stamp["line"]}
    if "release" not in found:
        # The first release read some line files with failures on clock time that now have them on working time.
        lines.add(_digest({**problem.base.to_dict(), "failures": "clock"}))
    if found.get("line") not in lines:
        raise refusal("storage", f"{study} is for another line.", fix)
    theirs, ours = found.get("options", {}), json.loads(json.dumps(stamp["options"]))
    if differing := [key for key in {**theirs, **ours} if theirs.get(key) != ours.get(key)]:
        raise refusal("storage", f"{study} was made with other options: {', '.join(differing)}.", fix)
