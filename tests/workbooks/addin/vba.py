"""The add-in's VBA in pyOpenVBA's interpreter, with stand-ins for Windows' shell and files."""

import re

import pyopenvba
from pyopenvba.apps.excel import ExcelApplication

PYTHON = r"C:\Users\me\linewise\python.exe"

# The shell only notes what it is to run.
SHELL = r"""
Function Run(command, style, wait)
    Debug.Print command
End Function
Function ExpandEnvironmentStrings(text)
    ExpandEnvironmentStrings = Replace(Replace(text, "%TEMP%", "{temp}"), "%USERPROFILE%", "{profile}")
End Function
"""
# It is its own stream too. Every file is there, unless letters of its path were lost.
FILES = """
Public AtEndOfStream As Boolean
Function FileExists(path)
    FileExists = (InStr(path, "?") = 0)
End Function
Function OpenTextFile(path)
    Set OpenTextFile = Me
End Function
Function ReadAll()
    ReadAll = Replace("'OTHER','1'" & vbCrLf & "'INTERPRETER_WIN','{recorded}'" & vbCrLf, "'", Chr(34))
End Function
Sub DeleteFile(path)
End Sub
Sub Shut()
End Sub
"""
# VBA's own calls go through the code page.
OUTSIDE = {
    "WScript()": "Set WScript = New FakeShell",
    "LinewiseFiles()": "Set LinewiseFiles = New FakeFiles",
    "CreateGUID()": 'CreateGUID = "1"',
    "Environ(name)": 'Environ = "{narrowed}"',
    "FileExistsOnWindows(path)": 'FileExistsOnWindows = (InStr(path, "?") + InStr(path, "{foreign}") = 0)',
    "GetConfigFromFile(path, key, value)": 'value = "beside.exe": GetConfigFromFile = (key = "INTERPRETER_WIN")',
}


def modules_of(path):
    with pyopenvba.ExcelFile(path) as book:
        return {name: book.get_module(name).replace("\r\n", "\n") for name in book.module_names()}


def readable(source):
    """What the interpreter cannot take: comments on # lines, and the ribbon's own type."""
    return re.sub(r"(?m)^(\s*#.*?)\s+'.*$", r"\1", source).replace("IRibbonControl", "Object")


def excel_with(modules, *, name="Line 3.xlsx", recorded=PYTHON, caller="Empty", user="me", temp=None):
    """Excel with the add-in loaded, xlwings' own module included, and a workbook open."""
    profile = rf"C:\Users\{user}"
    paths = {"profile": profile, "temp": temp or rf"{profile}\Temp", "recorded": recorded}
    paths |= {"narrowed": profile.encode("cp1252", "replace").decode("cp1252"), "foreign": "山"}
    source = (
        readable(modules["xlwings"]).replace("Application.Hwnd", "7").replace("stream.Close", "stream.Shut")
    )
    source = source.replace("ActiveWorkbook.Name", f'"{name}"').replace("Application.Path", '"C:"')
    source = source.replace("ActiveWorkbook.FullName", r'"C:\mail;their modules\book.xlsx"')
    # VBA compares the text "False" with a Boolean; the interpreter refuses to.
    source = source.replace('GetConfig("SHOW CONSOLE", False) = True', "False").replace("Kill LOG_FILE", "")
    for header, body in OUTSIDE.items():
        whole = rf"(?ms)^(Public |Private )?Function {header.partition('(')[0]}\(.*?^End Function"
        source = f"{re.sub(whole, '', source)}\nFunction {header}\n{body.format(**paths)}\nEnd Function\n"
    app = ExcelApplication()
    app.add_workbook()
    app.add_module(SHELL.format(**paths), name="FakeShell", kind="class")
    app.add_module(FILES.format(**paths), name="FakeFiles", kind="class")
    for module, text in (("xlwings", source), ("LinewiseRibbon", readable(modules["LinewiseRibbon"]))):
        app.add_module(text.replace("Application.Caller", caller), name=module)
    return app
