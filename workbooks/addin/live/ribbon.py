"""The ribbon's buttons, from the list of questions."""

from __future__ import annotations

from dataclasses import dataclass

from decision.core.registry import NAMES, question
from evaluators.core.schema.line import summary_of
from evaluators.registry import DEFAULT_MODEL, MODELS, line_type

# The questions with a button of their own, with its built-in Office image. Any other is in the menu.
LINE_QUESTIONS = {
    "evaluate": "CalculateNow",
    "bottlenecks": "Filter",
    "buffers": "ChartTypeColumnInsertGallery",
    "policy": "SortDialog",
    "mix": "ChartTypePieInsertGallery",
    "what-if": "WhatIfAnalysisMenu",
    "improve": "ChartTypeLineInsertGallery",
    "optimize": "ChartTypeXYScatterInsertGallery",
    "sequence": "Numbering",
}
PLANT_QUESTIONS = {"estimate": "FunctionWizard", "forecast": "DateAndTimeInsert", "capacity": "TableInsert"}


@dataclass(frozen=True)
class Button:
    action: str
    """What `buttons.press` receives."""
    label: str
    tip: str
    image: str = ""

    @property
    def callback(self) -> str:
        return "Linewise" + self.action.title().replace("-", "")


NEW = Button("new", "New line", "Open a new workbook with a working example to type over.", "FileNew")
CHECK = Button("check", "Check", "Show how each sheet is read, and list every faulty cell.", "Spelling")
RUN_ALL = Button("run", "Run all", "Answer every row of the Questions sheet.", "MacroPlay")
COPY = Button("copy", "Copy to Scenarios", "Add the recommendation to the Scenarios sheet.", "Copy")
HELP = Button("help", "Help", "Add a sheet that explains the buttons and their options.", "Help")


def question_button(name: str) -> Button:
    asked = question(name)
    image = (LINE_QUESTIONS | PLANT_QUESTIONS).get(name, "")
    return Button(name, name.capitalize() if image else asked.label, asked.help, image)


def template_buttons() -> list[Button]:
    return [
        Button(f"new-{model}", model + " (default)" * (model == DEFAULT_MODEL), summary_of(line_type(model)))
        for model in MODELS
    ]


def all_buttons() -> list[Button]:
    return [NEW, *template_buttons(), CHECK, *map(question_button, NAMES), RUN_ALL, COPY, HELP]
