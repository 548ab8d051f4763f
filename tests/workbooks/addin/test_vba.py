"""The built add-in: its ribbon, and its VBA as pyOpenVBA's interpreter runs it."""

import re
import zipfile
from xml.etree import ElementTree

import pyopenvba
import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter import parse_module

from decision.core.registry import NAMES
from evaluators.core.errors import InputError
from evaluators.registry import MODELS
from tests.workbooks.addin.vba import PYTHON, excel_with, modules_of, readable
from workbooks.addin import buttons, udfs
from workbooks.addin.install.building import addin_bytes, xlwings_file
from workbooks.addin.install.commands import build
from workbooks.addin.install.patches import patched
from workbooks.addin.live import functions

SPACE = "{http://schemas.microsoft.com/office/2006/01/customui}"


@pytest.fixture(scope="module")
def modules(addin):
    return modules_of(addin)


@pytest.fixture(scope="module")
def ribbon(addin):
    with zipfile.ZipFile(addin) as package:
        return ElementTree.fromstring(package.read("customUI/customUI.xml"))


def test_building_twice_gives_the_same_bytes_and_no_personal_data(addin):
    assert addin.read_bytes() == addin_bytes()
    with zipfile.ZipFile(addin) as package:
        parts = {name: package.read(name) for name in package.namelist() if name.endswith(".xml")}
    for text in parts.values():
        ElementTree.fromstring(text)
        assert not re.search(rb"absPath|creator|lastModifiedBy", text)
    assert pyopenvba.check_file(addin).issues == ()


def test_the_ribbon_has_the_relationship_of_its_schema(addin, ribbon):
    with zipfile.ZipFile(addin) as package:
        types = {
            each.get("Target"): each.get("Type")
            for each in ElementTree.fromstring(package.read("_rels/.rels"))
        }
    assert (ribbon.tag, types["customUI/customUI.xml"]) == (
        f"{SPACE}customUI",
        "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility",
    )


def test_build_refuses_a_name_that_excel_would_not_load(tmp_path):
    with pytest.raises(InputError, match=r"\.xlam"):
        build(tmp_path / "linewise.xlsx")


def test_every_module_parses_and_none_reaches_for_xlwings_pro(modules):
    assert {"xlwings", "Dictionary", "LinewiseRibbon", "LinewiseFunctions", "LinewiseSheets"} <= set(modules)
    assert "RibbonMyAddin" not in modules
    assert "BSD 3-clause" in modules["xlwings"]
    for source in modules.values():
        parse_module(readable(source))
        parse_module(re.sub(r"(?m)^(\s*#If (Not )?)Mac\b", r"\1True", readable(source)))
        assert "xlwings.pro" not in source


def test_an_xlwings_that_we_do_not_know_is_refused():
    original = modules_of(xlwings_file("quickstart_addin_ribbon.xlam"))["xlwings"]
    with pytest.raises(InputError, match="Upgrade linewise"):
        patched(original.replace('source = "directory"', 'source = "folder"'))


def test_the_ribbon_has_the_buttons(ribbon):
    labels = {button.get("label").casefold().replace("-", " ") for button in ribbon.iter(f"{SPACE}button")}
    wanted = "new line, check, evaluate, bottlenecks, buffers, policy, mix, what if, improve, run all, help"
    assert {*wanted.split(", "), "estimate", "forecast", "capacity", "copy to scenarios"} <= labels
    ids = [element.get("id") for element in ribbon.iter() if element.get("id")]
    assert len(ids) == len(set(ids))
    assert all(re.fullmatch(r"[A-Za-z]\w*", each) for each in ids)
    assert all(0 < len(button.get("supertip")) <= 1024 for button in ribbon.iter(f"{SPACE}button"))


def test_each_ribbon_action_starts_the_recorded_python_with_its_own_command(modules, ribbon, monkeypatch):
    pressed = []
    monkeypatch.setattr(buttons, "press", pressed.append)
    app = excel_with(modules)
    for button in ribbon.iter(f"{SPACE}button"):
        module, callback = button.get("onAction").split(".")
        assert f"Sub {callback}(control As IRibbonControl)" in modules[module]
        app.run(callback, app.workbook)
        command = app.console[-1]
        assert f'& "{PYTHON}" -B -P -c ' in command
        assert '--wb="Line 3.xlsx"' in command
        exec(re.search(r'\\"\); (.*?)" ', command)[1], {})
    assert app.dialogs == []
    others = ["new", "check", "run", "copy", "help", *(f"new-{model}" for model in MODELS)]
    assert sorted(pressed) == sorted([*NAMES, *others])


def add_their_sheets(app):
    """A workbook that was set up for another use of xlwings."""
    app.add_module(
        """
Sub Prepare()
    ActiveWorkbook.Sheets.Add.Name = "helper.py"
    ActiveWorkbook.Sheets.Add.Name = "linewise.conf"
    Range("A1").Value = "INTERPRETER_WIN"
    Range("B1").Value = "theirs.exe"
End Sub
""",
        name="Theirs",
    )
    app.run("Prepare")


def test_a_workbook_and_its_folder_choose_nothing(modules):
    plain, theirs = excel_with(modules), excel_with(modules)
    add_their_sheets(theirs)
    for app in (plain, theirs):
        app.run("LinewiseEvaluate", app.workbook)
    assert (theirs.console, theirs.dialogs) == (plain.console, [])
    for text in (theirs.console[0], theirs.run("XLPyCommand")):
        assert "linewise\\python.exe" in text
        assert "atexit.unregister(xlwings._xlwindows.cleanup)" in text
        assert " -P " in text
        assert r"prepare_sys_path(\"false;;;;;;\")" in text


def test_unpatched_xlwings_would_let_a_workbook_choose(modules):
    original = modules_of(xlwings_file("quickstart_addin_ribbon.xlam"))["xlwings"]
    app = excel_with({**modules, "xlwings": original.replace('"myaddin"', '"linewise"')})
    assert app.run("GetConfig", "INTERPRETER_WIN") == "beside.exe"
    add_their_sheets(app)
    assert app.run("GetConfig", "INTERPRETER_WIN") == "theirs.exe"


def test_only_a_button_starts_python(modules):
    app = excel_with(modules)
    app.run("RunPython", "print(1)")
    app.run("RunFrozenPython", PYTHON)
    app.run("Press", "run'); print('1")
    in_formula = excel_with(modules, caller="ActiveCell")
    in_formula.run("LinewiseEvaluate", in_formula.workbook)
    assert app.console == in_formula.console == []


@pytest.mark.parametrize(
    ("situation", "message"),
    [
        ({"recorded": ""}, "linewise addin install"),
        ({"name": "target=55.xlsx"}, "name without ="),
        ({"name": "30% to 50%.xlsx"}, "name without %"),
    ],
)
def test_what_would_break_the_command_gets_a_message(modules, situation, message):
    app = excel_with(modules, **situation)
    app.run("LinewiseEvaluate", app.workbook)
    assert app.console == []
    assert message in str(app.dialogs)


def test_with_no_workbook_new_line_adds_one_and_others_say_so(modules):
    app = ExcelApplication()
    app.add_module("Sub RunPython(command)\nDebug.Print command\nEnd Sub", name="xlwings")
    app.add_module(readable(modules["LinewiseRibbon"]), name="LinewiseRibbon")
    app.run("LinewiseEvaluate", app.application)
    assert (app.console, "Open a workbook first" in str(app.dialogs)) == ([], True)
    app.run("LinewiseNew", app.application)
    assert (len(app.console), len(app.workbooks())) == (1, 1)


@pytest.mark.parametrize("name", functions.NAMES)
def test_each_wrapper_calls_its_python_function(modules, name):
    server = """
Function CallUDF(script, name, arguments, book, caller)
    If arguments(0) = "bad" Then Err.Raise 1000, , "No server"
    CallUDF = script & "." & name & UBound(arguments)
End Function
"""
    app = ExcelApplication()
    app.add_workbook()
    app.add_module(server, name="Server", kind="class")
    app.add_module("Function XLPy()\nSet XLPy = New Server\nEnd Function", name="xlwings")
    app.add_module(modules["LinewiseFunctions"].replace("Application.Caller", "ActiveCell"))
    assert app.run(name, "A1:D9") == f"{udfs.__name__}.{name}5"
    assert app.run(name, "bad") == "No server"
    assert getattr(udfs, name).__name__ == name


def test_a_profile_outside_the_code_page_reaches_python_whole(modules):
    app = excel_with(modules, user="山田", recorded=r"%USERPROFILE%\python.exe")
    app.run("LinewiseEvaluate", app.workbook)
    assert app.dialogs == []
    assert r'& "C:\Users\山田\python.exe" -B' in app.console[0]
    assert r'2> "C:\Users\山田\Temp\xlwings-1.log"' in app.console[0]
    assert r'""%USERPROFILE%\python.exe" -B' in app.run("XLPyCommand")


@pytest.mark.parametrize("events", [True, False])
def test_excel_is_put_back_in_order_after_a_python_that_was_ended(modules, events):
    ended = "Sub RunPython(command)\nApplication.EnableEvents = False\nApplication.ScreenUpdating = False\nEnd Sub"
    app = ExcelApplication()
    app.add_workbook()
    app.add_module(ended, name="xlwings")
    app.add_module(readable(modules["LinewiseRibbon"]), name="LinewiseRibbon")
    app.add_module(
        f"""
Function Pressed()
    Application.EnableEvents = {events}
    LinewiseEvaluate Application
    Pressed = Application.EnableEvents & " " & Application.ScreenUpdating
End Function
"""
    )
    assert app.run("Pressed") == f"{events} True"


def with_sheet_macros(modules, caller="Empty"):
    app = excel_with(modules, caller=caller)
    app.add_module(modules["LinewiseSheets"], name="LinewiseSheets")
    app.add_module('Function Names2()\nNames2 = ActiveWorkbook.Name & "|" & ActiveSheet.Name\nEnd Function')
    return lambda macro, *arguments: app.run(f"Linewise{macro}", *app.run("Names2").split("|"), *arguments)


def test_the_macros_set_and_tell_formats_formulas_and_errors(modules):
    run = with_sheet_macros(modules)
    assert run("SetFormat", "$B$2:$B$3", "#,##0.00") == run("SetFormula", "$C$3", "=1/0") == "ok"
    assert [run("FormatOf", place) for place in ("B2:B3", "B1", "B1:B3")] == ["ok#,##0.00", "okGeneral", "ok"]
    assert [run("ErrorsIn", place) for place in ("B2:D4", "C3", "A1")] == ["ok 2,2,2007", "ok 1,1,2007", "ok"]
    assert run("Select", "$C$3") == "ok"
    assert run("SetFormat", "no place", "0").startswith("Error 1004")


@pytest.mark.parametrize("caller", ["ActiveCell", '"Button 1"'])
def test_no_formula_or_shape_changes_a_sheet_through_the_macros(modules, caller):
    run = with_sheet_macros(modules, caller)
    assert "Only linewise" in run("SetFormula", "A1", "=1/0")
    assert "Only linewise" in run("AddBox", "box", 0.0, 0.0, 9.0, 9.0, -1.0, -1.0, 0.0, "=A1", 9.0, 1.0, 1.0)
    assert run("ErrorsIn", "A1") == "ok"


def test_the_self_test_presses_a_button_on_its_own_workbook_only(modules):
    app, shape = excel_with(modules, name="Book1"), excel_with(modules, name="Book1", caller='"Button 1"')
    assert "cannot" in app.run("LinewiseRehearse", "Other.xlsx", "evaluate")
    assert "cannot" in shape.run("LinewiseRehearse", "Book1", "evaluate")
    assert app.console == shape.console == []
    assert app.run("LinewiseRehearse", "Book1", "evaluate") == "ok"
    assert "buttons.rehearse('evaluate')" in app.console[0]
