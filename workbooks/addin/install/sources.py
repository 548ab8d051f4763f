"""The ribbon's XML, and the VBA behind its buttons and the cell functions."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from decision.core.registry import NAMES
from workbooks.addin.live import functions, ribbon
from workbooks.addin.live.ribbon import LINE_QUESTIONS, PLANT_QUESTIONS, Button, all_buttons, question_button

MODULE = "LinewiseRibbon"
_NAMESPACE = "http://schemas.microsoft.com/office/2006/01/customui"


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns=_NAMESPACE)
    tabs = SubElement(SubElement(root, "ribbon"), "tabs")
    tab = SubElement(tabs, "tab", id="linewiseTab", label="linewise")

    def group(label: str) -> Element:
        return SubElement(tab, "group", id=f"linewise{label.title().replace(' ', '')}Group", label=label)

    workbook = group("Workbook")
    split = SubElement(workbook, "splitButton", id="linewiseNewSplit", size="large")
    _add(split, [ribbon.NEW])
    _add(SubElement(split, "menu", id="linewiseNewMenu"), ribbon.template_buttons())
    _add(workbook, [ribbon.CHECK], size="large")

    asking = group("Questions")
    _add(asking, [question_button(name) for name in LINE_QUESTIONS], size="large")
    more = {"label": "More", "size": "large", "imageMso": "ChartTypeOtherInsertGallery"}
    others = [question_button(name) for name in NAMES if name not in LINE_QUESTIONS | PLANT_QUESTIONS]
    _add(SubElement(asking, "menu", more, id="linewiseMoreMenu"), others)

    _add(group("Plant data"), [question_button(name) for name in PLANT_QUESTIONS], size="normal")
    _add(group("Results"), [ribbon.RUN_ALL, ribbon.COPY, ribbon.HELP], size="large")
    indent(root)
    text: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return text


def _add(parent: Element, buttons: Sequence[Button], **extra: str) -> None:
    for button in buttons:
        attributes = {
            "id": f"{button.callback}Button",
            "label": button.label,
            "onAction": f"{MODULE}.{button.callback}",
            "screentip": button.label,
            "supertip": button.tip,
        }
        SubElement(
            parent, "button", attributes | ({"imageMso": button.image} if button.image else {}) | extra
        )


def vba_source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="ascii")


def ribbon_module(version: str) -> str:
    callback = Template(vba_source("callback.bas"))
    callbacks = [callback.substitute(callback=each.callback, action=each.action) for each in all_buttons()]
    actions = " ".join(each.action for each in all_buttons())
    return "\n".join(
        [Template(vba_source("ribbon.bas")).substitute(version=version, actions=actions), *callbacks]
    )


def functions_module() -> str:
    """A VBA wrapper for each cell function. xlwings' own generator runs only on Windows."""
    wrapper = Template(vba_source("function.bas"))
    wrappers = ["Option Explicit\n"]
    for name in functions.NAMES:
        arguments = inspect.signature(getattr(functions, name)).parameters.values()
        declared = ", ".join(a.name if a.default is a.empty else f"Optional {a.name}" for a in arguments)
        passed = ", ".join(argument.name for argument in arguments)
        wrappers.append(wrapper.substitute(name=name, declared=declared, passed=passed))
    return "\n".join(wrappers)
