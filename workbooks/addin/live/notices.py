"""The two sheets that the add-in writes without computing: its help, and a long list of faults."""

from __future__ import annotations

from collections.abc import Sequence

from decision.core.registry import NAMES, question
from evaluators.core.errors import Fault
from evaluators.core.results.report import Column, Report, Table
from workbooks.addin.live import functions, ribbon

FAULTS = "Faults"


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], note: str = "") -> Table:
    return Table(title, [Column(header, "text") for header in headers], rows, note)


def faults_report(faults: Sequence[Fault]) -> Report:
    rows = [(fault.place, fault.subject, fault.problem, fault.fix) for fault in faults]
    headline = f"The workbook has {len(faults):,} faults. Correct them, and press the button again."
    return Report(
        FAULTS, headline, "", tables=[_table("All faults", ("Cell", "About", "Problem", "Fix"), rows)]
    )


def help_report(time_limit: float) -> Report:
    buttons = [button for button in ribbon.all_buttons() if not button.action.startswith("new-")]
    options = [
        (asked.name, param.label, param.doc)
        for asked in map(question, NAMES)
        for param in asked.options.values()
    ]
    return Report(
        "Help",
        "List the stations on a sheet named Line, then press Evaluate. New line opens an example.",
        "",
        notes=[
            "A button reads the open workbook, unsaved edits included, and writes to the sheets whose names "
            "start with LW. It never saves. To keep a sheet of results, rename it. "
            "One that you have typed into is kept.",
            "To give a button options, add a row for its question to the Questions sheet, "
            "with a column for each option.",
            f'A button stops after {time_limit:g} s with its best answer so far. A row "Time limit" on the '
            'Settings sheet, with a value such as "5 min", changes that.',
        ],
        tables=[
            _table(
                "Buttons",
                ("Button", "Question", "What it does"),
                [(b.label, b.action * (b.action in NAMES), b.tip) for b in buttons],
            ),
            _table(
                "Cell functions (Windows only)",
                ("Function", "Ranges", "What it gives"),
                [
                    (name, "stations, [products], [settings], [crews], [loops], [stop types]", doc)
                    for name, doc in functions.NAMES.items()
                ],
                "Select each table with its headers. A number is exact, or simulated to within 0.5%.",
            ),
            _table("Options", ("Question", "Column", "Meaning"), options),
        ],
    )
