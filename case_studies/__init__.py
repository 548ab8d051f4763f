"""Worked examples that `linewise demo` runs.

Each folder holds `NAME.xlsx`, any further data files, `README.md` with its picture, and `study.py`,
whose `answers(workbook)` computes through the public interface alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import count
from pathlib import Path

import linewise as lw
from case_studies.line_ma.build_orders import build_orders
from evaluators.core.errors import refusal, shown, suggestion
from workbooks.reports.saving import check_out
from workbooks.run.asking import ask_all
from workbooks.sheets.book import open_book

STUDIES = {
    "line-ma": "An automotive underbody line: its portraits, and a plan that meets its target.",
    "dedicated-buffers": "A buffer for each product: the best policy, and what a place is worth.",
    "waiting-limits": "Parts that expire: start-up curves, and throughput against scrap.",
    "series-parallel": "Parallel machines and lots: where the next machine should go.",
    "stop-log": "From a stop log to a costed plan.",
    "engine-line": "A head feeder, pallets, technicians and a repair spur: what faster stations really gain.",
    "bottling-line": "Jams, breakdowns, conveyors and packing: what to fix first.",
    "two-plants": "A capacity plan for two plants.",
}
_FIRST = "line-ma"
_DATA = (".xlsx", ".csv", ".json", ".toml")


def folder_of(name: str, place: str = "demo") -> Path:
    if name.replace("_", "-") not in STUDIES:
        raise refusal(place, f"{shown(name)} is not a case study.", suggestion(name, STUDIES))
    return Path(__file__).parent / name.replace("-", "_")


def line_of(name: str) -> lw.Line:
    folder = folder_of(name, "--example")
    return lw.load(folder / f"{folder.name}.xlsx")


def demo(name: str | None, out: Path | None = None) -> tuple[Path, lw.Answers]:
    """Copy a study's files to the working folder and run it. Without a name, run the first one's workbook."""
    folder = folder_of(name or _FIRST)
    workbook = _copied(folder) / f"{folder.name}.xlsx"
    target = check_out(out or workbook.with_suffix(".results.xlsx"), workbook)
    study = _own_questions if name is None else import_module(f"{__name__}.{folder.name}.study").answers
    answers = study(workbook)
    return workbook, replace(answers, path=lw.save(answers, target))


def _own_questions(workbook: Path) -> lw.Answers:
    """Line MA's own questions. What their answers can claim follows the simulated and the published one."""
    from case_studies.compiling import compile_kernels

    book = open_book(workbook)
    compile_kernels(book.line)
    orders = build_orders({"Fully supplied": book.line})
    asked = ask_all(book)
    return replace(asked, answers=[*asked[:2], orders, *asked[2:]])


def _places(name: str) -> Iterator[Path]:
    yield Path()
    yield from (Path(f"{name}_{number}") for number in count(2))


def _copied(folder: Path) -> Path:
    """The folder that now holds the study's files: a new one, if the user has changed an earlier copy."""
    files = {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix in _DATA}
    files = {name: content for name, content in files.items() if ".results." not in name}
    try:
        place = next(
            place
            for place in _places(folder.name)
            if all(
                not (place / name).exists() or (place / name).read_bytes() == data
                for name, data in files.items()
            )
        )
        place.mkdir(exist_ok=True)
        for name, content in files.items():
            if not (place / name).exists():
                (place / name).write_bytes(content)
    except OSError as error:
        problem = f"The example cannot be written here: {error.strerror}."
        raise refusal(str(Path.cwd()), problem, "Run the demo in a folder of your own.") from None
    return place
