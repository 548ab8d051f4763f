"""The steps of the self-test. Each returns a remark, or raises what went wrong."""

from __future__ import annotations

import platform
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from decision.core.registry import NAMES
from evaluators.core.errors import LinewiseError
from evaluators.registry import DEFAULT_MODEL, MODELS
from workbooks.addin.live import functions, macros, ribbon
from workbooks.addin.live.reading import formulas_of, live_source
from workbooks.addin.live.rehearsal import Outcome, take_outcome
from workbooks.addin.live.writing import PREFIX
from workbooks.addin.selftest.scratch import write_scratch
from workbooks.files.cells import Source
from workbooks.files.opening import open_source

_MOST_SECONDS = 300.0


class NoAnswer(LinewiseError):
    """A button's Python never reported, so the other buttons would not either."""


def _expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise LinewiseError(otherwise)


class SelfTest:
    def __init__(self, app: Any, folder: Path) -> None:
        self._app, self._folder = app, folder
        self._paths: dict[str, Path] = {}

    def book(self, model: str = DEFAULT_MODEL) -> Any:
        if model not in self._paths:
            self._paths[model] = write_scratch(self._folder, model)
            self._app.books.open(self._paths[model])
        return self._app.books[self._paths[model].name]

    def steps(self) -> Iterator[tuple[str, Callable[[], str]]]:
        yield "Reading numbers, times, dates and shares", self._reading
        for button in ribbon.all_buttons():
            label = f"{ribbon.NEW.label}: " * button.action.startswith("new-") + button.label
            yield label, partial(self._button, button.action)
        yield "The formulas of the business case", self._formulas
        if platform.system() == "Windows":
            yield "Cell functions", self._cell_functions
        yield "A cell that shows an error", self._faulty_cell

    def _press(self, action: str, model: str = DEFAULT_MODEL) -> Outcome:
        """Through the add-in's VBA, which starts a Python as the ribbon does."""
        events = self._app.enable_events
        macros.run(self._app, "LinewiseRehearse", self.book(model).name, action)
        # On Windows the macro has waited for its Python.
        deadline = time.monotonic() + _MOST_SECONDS * (platform.system() != "Windows")
        while (outcome := take_outcome(self._folder)) is None:
            if time.monotonic() >= deadline:
                raise NoAnswer(
                    "The button's Python did not report. Add the text of any dialog that Excel showed."
                )
            time.sleep(0.2)
        _expect(not outcome.crash, outcome.crash)
        _expect(self._app.enable_events == events, "Excel's events were left off.")
        return outcome

    def _reading(self) -> str:
        def cells(source: Source) -> dict[str, tuple[type, object]]:
            rows = ((sheet, number, row) for sheet in source.sheets for number, row in sheet.rows())
            return {
                sheet.place(number, at): (type(value), value)
                for sheet, number, row in rows
                for at, value in enumerate(row)
                if value is not None
            }

        live, saved = cells(live_source(self.book())), cells(open_source(self._paths[DEFAULT_MODEL]))
        wrong = [
            f"{place} holds {saved.get(place)}, and reads as {live.get(place)}."
            for place in saved | live
            if live.get(place) != saved.get(place)
        ]
        _expect(not wrong, "\n".join(wrong[:5]))
        return ""

    def _button(self, action: str) -> str:
        if action in NAMES or action == ribbon.RUN_ALL.action:
            return self._question(action)
        before = {book.name for book in self._app.books}
        message = self._press(action).message
        if action.startswith(ribbon.NEW.action):
            opened = {book.name for book in self._app.books} - before
            _expect(opened and not message, message or "No workbook opened.")
        elif action == ribbon.CHECK.action:
            _expect(message.startswith("No faults") and "Excel refused" not in message, message)
            self._expect_drawing(self.book(), "Check")
        elif action == ribbon.COPY.action:
            _expect(message.startswith("Added"), message)
        else:
            _expect(not message, message)
            _expect(self.book().sheets.active.name.startswith(PREFIX), "No sheet of results is in view.")
        return ""

    def _question(self, action: str) -> str:
        """On the first model's example that the question has a meaning for."""
        refusals = []
        for model in MODELS:
            outcome = self._press(action, model)
            if not outcome.bad_input:
                _expect(not outcome.message, outcome.message)
                shown = self.book(model).sheets.active.name
                _expect(shown == f"{PREFIX}Summary", f"{shown} is in view, not the summary.")
                if action == "evaluate":
                    self._expect_drawing(self.book(model), "Summary")
                return "" if model == DEFAULT_MODEL else f"on a {model} line"
            refusals.append(outcome.message)
        raise LinewiseError(refusals[0])

    @staticmethod
    def _expect_drawing(book: Any, title: str) -> None:
        name = PREFIX + title
        _expect(name in book.sheet_names, f"There is no sheet {name}.")
        sheet = book.sheets[name]
        _expect(len(sheet.shapes) > len(sheet.charts), f"{name} has no drawing of the line.")

    def _formulas(self) -> str:
        self._question("improve")
        for name in (f"{PREFIX}Money", f"{PREFIX}Summary"):
            _expect(name in self.book().sheet_names, f"There is no sheet {name}.")
            sheet = self.book().sheets[name]
            typed = (str(text) for row in formulas_of(sheet) for text in row)
            _expect(any(text.startswith("=") for text in typed), f"{name} has no formulas.")
            _expect(not macros.errors_in(sheet.used_range), f"A formula on {name} shows an error.")
        return ""

    def _cell_functions(self) -> str:
        sheet, shown = self.book().sheets["Cells"], []
        for row, name in enumerate(functions.NAMES, 10):
            cell = sheet.range((row, 1))
            macros.set_formula(cell, f"={name}(Line!A:AZ,Products!A:Z,Settings!A:B)")
            shown.append(cell.value)
            stations = self.book().sheets["Line"].range("A2:A9").value
            _expect(
                isinstance(shown[-1], float) or shown[-1] in filter(None, stations), f"{name}: {shown[-1]}"
            )
        return ", ".join(f"{value:.4g}" if isinstance(value, float) else value for value in shown)

    def _faulty_cell(self) -> str:
        macros.set_formula(self.book().sheets["Line"].range("A3"), "=NA()")
        message = self._press(ribbon.CHECK.action).message
        _expect("Line!A3" in message and "#N/A" in message, f"Check did not name #N/A in Line!A3: {message}")
        return ""
