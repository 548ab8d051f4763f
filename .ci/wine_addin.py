"""The add-in's commands, and a button's command line, on Windows' Python. It installs into the user's profile."""

import os
import subprocess
import sys
from pathlib import Path

from tests.workbooks.addin.books import workbook
from tests.workbooks.addin.vba import excel_with, modules_of
from workbooks.addin.install.places import places
from workbooks.addin.live.connecting import load_xlwings

# Python loads this before the button's command. The imitation is the only Excel, and no program may be started.
STARTUP = """
import atexit, sys
from pathlib import Path

told = []
atexit.register(lambda: Path({told!r}).write_text(repr(told), "utf-8"))

def refuse_programs(event, arguments):
    if event == "subprocess.Popen" and "task" in str(arguments[1]):
        told.append(str(arguments[1]))
        raise OSError

sys.addaudithook(refuse_programs)
sys.path.append({checkout!r})
from tests.workbooks.addin import excel

book = excel.opened({book!r})
atexit.register(lambda: told.extend([*sys.argv, *book.sheet_names, *book.app.impl.alerts]))
"""


def linewise(folder, *arguments):
    program = Path(sys.executable).with_name("linewise.exe")
    done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, encoding="utf-8")
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr


def test_install_and_status(tmp_path):
    assert str(places().addin) in linewise(tmp_path, "addin", "install")
    assert "up to date" in linewise(tmp_path, "addin", "status")


def test_the_command_line_of_a_button(tmp_path):
    book, told = workbook(tmp_path / "čára & 线 1.xlsx"), tmp_path / "told.txt"
    startup = STARTUP.format(told=str(told), checkout=str(Path.cwd()), book=str(book))
    (tmp_path / "sitecustomize.py").write_text(startup, "utf-8")
    variables = os.environ | {"PYTHONPATH": str(tmp_path)}

    subprocess.run([sys.executable, "-c", "pass"], cwd=tmp_path, env=variables, check=True)
    assert "tasklist" in told.read_text("utf-8"), "Left to itself, xlwings hunts for Excel processes."

    app = excel_with(modules_of(places().addin), name=book.name, recorded=places().recorded(), temp=tmp_path)
    app.run("LinewiseEvaluate", app.workbook)
    done = subprocess.run(app.console[0], cwd=tmp_path, env=variables)
    assert (done.returncode, (tmp_path / "xlwings-1.log").read_text()) == (0, "")
    said = told.read_text("utf-8")
    assert (f"'--wb={book.name}'" in said, "'LW Summary'" in said, "tasklist" in said) == (True, True, False)


def test_xlwings_own_server_passes_an_array_on():
    stations = (("Station", "Cycle time (s)"), ("Weld", 60.0))
    answer = load_xlwings().udfs.call_udf("workbooks.addin.udfs", "LW_THROUGHPUT", [stations])
    assert "A computed array is not a range" in answer[0][0]


def test_the_self_test_reports_that_there_is_no_excel(tmp_path):
    linewise(tmp_path, "addin", "selftest")
    assert "FAILED Starting Excel" in (tmp_path / "linewise-selftest.txt").read_text("utf-8")


def test_remove(tmp_path):
    assert "Removed" in linewise(tmp_path, "addin", "remove")
    assert "not installed" in linewise(tmp_path, "addin", "status")
