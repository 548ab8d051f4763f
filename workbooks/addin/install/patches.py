"""Our edits to xlwings' VBA module, so that no workbook can choose what a button runs, and any user's name will do."""

from __future__ import annotations

import re
from importlib.metadata import version

from evaluators.core.errors import InputError, refusal
from workbooks.addin.install.sources import vba_source

PROJECT = "linewise"

# Each is the old text, the new text, and how often the old one occurs.
_EDITS = (
    ('"myaddin"', f'"{PROJECT}"', 1),
    # Settings come from the user's own file, never from a workbook or from its folder.
    ('If SheetExists(ActiveWorkbook, PROJECT_NAME & ".conf") = True Then', "If False Then", 1),
    ('If SheetExists(ThisWorkbook, PROJECT_NAME & ".conf") = True Then', "If False Then", 1),
    ('If source = "" Or source = "directory" Then', "If False Then", 1),
    # A sheet named *.py is no code, and asks for no licence key.
    ('If Right$(sht.Name, 3) = ".py" Then', "If False Then", 2),
    (
        'PythonCommand = "import xlwings.pro;xlwings.pro.runpython_embedded_code(\'" & SourcePythonCommand & "\')"',
        "Exit Function",
        1,
    ),
    # Neither the workbook's folder nor the working folder is searched for modules.
    ('GetConfig("ADD_WORKBOOK_TO_PYTHONPATH", "true")', '"false"', 2),
    (" -B -c ", " -B -P -c ", 2),
    # A folder's name stays out of the command, where a semicolon in it would add to the search path.
    ('If InStr(ActiveWorkbook.FullName, "://") = 0 Then', "If False Then", 1),
    ("FullName = ActiveWorkbook.FullName", 'FullName = ""', 2),
    ("FullName = ThisWorkbook.FullName", 'FullName = ""', 2),
    ('";" & ActiveWorkbook.FullName & ";" & ThisWorkbook.FullName', '";;"', 1),
    # With no interpreter on record, start none: the shell would look for one in the working folder.
    ('GetConfig("INTERPRETER", "python")', '""', 1),
    (
        'PYTHON_WIN = GetConfig("INTERPRETER", "pythonw")',
        'Err.Raise 1002, , "Run linewise addin install."',
        2,
    ),
    ("    ' Check for embedded Python code", "    If Not LinewiseReady(interpreter) Then Exit Function", 1),
    # Even a Python that fails to load linewise ends no Excel process. See `load_xlwings`.
    (
        "import xlwings.utils;",
        "import atexit,xlwings.utils;atexit.unregister(xlwings._xlwindows.cleanup);",
        2,
    ),
    # On Windows, no path goes through the code page. files.bas has the functions.
    ('Environ("Temp")', '"%TEMP%"', 1),
    ('Environ("USERPROFILE")', 'ExpandEnvironmentStrings("%USERPROFILE%")', 1),
    ("= FileExistsOnWindows(FileSpec)", "= LinewiseFiles().FileExists(FileSpec)", 1),
    ("GetConfigFromFile(GetConfigFilePath(), configKey,", "LinewiseSetting(configKey,", 1),
    ("Content = ReadFile(FileName)", "Content = LinewiseText(FileName)", 1),
    (
        "been shown\n    On Error Resume Next\n        Kill ",
        "been shown\n    On Error Resume Next\n        LinewiseFiles().DeleteFile ",
        1,
    ),
    ("Chr(34) & Chr(34) & PYTHON_WIN", "Chr(34) & Chr(34) & LinewiseRecorded()", 1),
    (
        'PtrSafe Function LoadLibrary Lib "KERNEL32" Alias "LoadLibraryA" (ByVal lpLibFileName As String) As Long',
        'PtrSafe Function LoadLibraryW Lib "KERNEL32" (ByVal lpLibFileName As LongPtr) As LongPtr',
        1,
    ),
    ("If LoadLibrary(", "If LoadLibraryW(StrPtr(", 2),
    ("+ XLPyDLLName) = 0 Then", "+ XLPyDLLName)) = 0 Then", 2),
)

# An add-in's procedures can be called from any workbook's formulas and shapes.
_GUARDS = {
    "Not LinewiseMayStart()": (
        "RunPython",
        "ExecuteMac",
        "ExecuteWindows",
        "RunFrozenPython",
        "SaveConfigToFile",
        "KillFileOnMac",
        "ToPosixPath",
        "ImportPythonUDFsBase",
        "ImportXlwingsUdfsModule",
    ),
    "LinewiseInFormula()": ("ToMacPath", "GetMacDir", "ReadFile"),
}


def patched(module: str) -> str:
    """The module with every edit made. An xlwings whose text differs is refused, never half patched."""
    text = module.replace("\r\n", "\n")
    for old, new, times in _EDITS:
        if text.count(old) != times:
            raise _unknown_xlwings(old)
        text = text.replace(old, new)
    for condition, names in _GUARDS.items():
        for name in names:
            header = re.compile(rf"^(?:Public )?(Sub|Function) {name}\((?:.* _\n)*.*\n", re.MULTILINE)
            text, times = header.subn(rf"\g<0>    If {condition} Then Exit \1\n", text)
            if times != 1:
                raise _unknown_xlwings(name)
    return "\n".join([text, vba_source("guards.bas"), vba_source("files.bas")])


def _unknown_xlwings(text: str) -> InputError:
    return refusal(
        f"xlwings {version('xlwings')}",
        f"Its VBA is not as linewise knows it, at {text.strip()!r}.",
        'Upgrade linewise, or install "xlwings==0.37.8" beside it.',
    )
