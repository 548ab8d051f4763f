"""Install, status and remove, in a temporary home folder laid out as on Windows and macOS."""

import errno
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from evaluators.core.errors import InputError
from evaluators.core.runtime.watch import watching
from evaluators.registry import MODELS
from workbooks.addin.install import building, commands, places
from workbooks.addin.install import compiling as warming

XLWINGS = version("xlwings")
WINDOWS = ("AppData/Roaming/Microsoft/Excel/XLSTART/linewise.xlam", ".linewise/linewise.conf")
MAC = (
    "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel/linewise.xlam",
    "Library/Containers/com.microsoft.Excel/Data/linewise.conf",
)


@pytest.mark.parametrize(("system", "files", "key"), [("Windows", WINDOWS, "WIN"), ("Darwin", MAC, "MAC")])
def test_install_then_status_then_remove(computer, addin, system, files, key):
    home, python = computer(system)
    installed, config = (home / name for name in files)
    assert "not installed" in commands.status()
    assert str(installed) in commands.install()
    assert (installed.read_bytes(), computer.compiled) == (addin.read_bytes(), [True])
    assert config.read_text().splitlines() == [
        f'"INTERPRETER_{key}","{python}"',
        '"ADD_WORKBOOK_TO_PYTHONPATH","false"',
    ]
    script = home / f"Library/Application Scripts/com.microsoft.Excel/xlwings-{XLWINGS}.applescript"
    assert script.exists() == (system == "Darwin")
    assert "up to date" in commands.status()
    assert "Removed" in commands.remove()
    assert (installed.exists(), config.exists(), commands.remove()) == (
        False,
        False,
        "The add-in is not installed.",
    )


@pytest.mark.parametrize("upgraded", ["xlwings", "linewise"])
def test_status_names_a_version_mismatch_and_its_repair(computer, monkeypatch, upgraded):
    computer("Windows")
    commands.install()
    old = building.installed_versions()
    monkeypatch.setattr(commands, "installed_versions", lambda: {**old, upgraded: "99.0"})
    assert f"built for {upgraded} {old[upgraded]}, but {upgraded} 99.0 is installed" in commands.status()
    assert "linewise addin install" in commands.status()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (WINDOWS[0], b"PK not a workbook", "damaged"),
        (WINDOWS[1], b'"INTERPRETER_WIN","C:\\old\\python.exe"', r"C:\old\python.exe"),
        (WINDOWS[1], None, "is missing"),
        (f"env/xlwings64-{XLWINGS}.dll", None, "Cell functions need"),
    ],
)
def test_status_finds_a_broken_installation(computer, name, content, message):
    home, _ = computer("Windows")
    commands.install()
    (home / name).unlink() if content is None else (home / name).write_bytes(content)
    assert message in commands.status()
    assert "Repair:" in commands.status()


def test_a_name_outside_the_windows_code_page_goes_through_a_variable(computer, monkeypatch):
    home, _ = computer("Windows", "山田/env")
    with pytest.raises(InputError, match="plain name"):
        commands.install()
    monkeypatch.setenv("LOCALAPPDATA", str(home / "山田"))
    commands.install()
    assert places.places().recorded() == str(Path("%LOCALAPPDATA%/env/Scripts/python"))


def test_on_macos_a_path_with_spaces_gets_a_launcher(computer):
    _, python = computer("Darwin", "Application Support/Jo's env")
    python.symlink_to(sys.executable)
    commands.install()
    unquoted = f"{places.places().recorded()} -c 'print(6 * 7)'"
    assert subprocess.run(unquoted, shell=True, capture_output=True, text=True, check=True).stdout == "42\n"


def test_an_add_in_that_excel_holds_is_never_doubled(computer, monkeypatch):
    home, _ = computer("Windows")
    installed = home / WINDOWS[0]
    installed.parent.mkdir(parents=True)
    installed.write_text("old")

    def held(self, target):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(InputError, match="open in another program"):
        commands.install()
    assert list(installed.parent.iterdir()) == [installed]


def test_linux_is_told_what_works_there(computer):
    computer("Linux")
    with pytest.raises(InputError, match="linewise run FILE"):
        commands.install()
    assert "not installed" in commands.status()
    assert "not installed" in commands.remove()


def test_compiling_goes_through_every_model():
    heard = []
    with watching(lambda text, done: heard.append(text)):
        warming.compile_kernels()
    assert heard == [f"Compiling the kernels of the {model} model" for model in MODELS]


def test_installing_again_keeps_settings_that_a_person_added(computer):
    config = computer("Windows")[0] / WINDOWS[1]
    commands.install()
    mine = config.read_bytes() + b'"SHOW CONSOLE","true"\r\n'
    config.write_bytes(mine)
    with pytest.warns(UserWarning, match="kept as"):
        commands.install()
    assert config.with_name("linewise (old 1).conf").read_bytes() == mine


def test_a_python_from_the_microsoft_store_is_refused(computer, monkeypatch):
    home, _ = computer("Windows")
    store = (
        r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12_3.12.2800.0_x64__qbz5n2kfra8p0"
    )
    monkeypatch.setattr(sys, "base_prefix", store)
    with pytest.raises(InputError, match="--managed-python"):
        commands.install()
    assert ("Microsoft Store" in commands.status(), (home / WINDOWS[0]).exists()) == (True, False)
