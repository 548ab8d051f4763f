"""Where the add-in's files go on Windows and on macOS. All of them are in the user's own folders."""

from __future__ import annotations

import csv
import locale
import os
import platform
import re
import shlex
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path, PureWindowsPath

from evaluators.core.errors import refusal
from workbooks.addin.install.building import xlwings_file
from workbooks.addin.install.patches import PROJECT

_ADDIN, _CONFIG = f"{PROJECT}.xlam", f"{PROJECT}.conf"
_NO_WORKBOOK_PATH = "ADD_WORKBOOK_TO_PYTHONPATH"


@dataclass(frozen=True)
class InstallPaths(ABC):
    addin: Path
    config: Path
    key: str
    """The setting in `config` that names the interpreter."""
    encoding: str

    @abstractmethod
    def support(self, python: Path) -> dict[Path, bytes]:
        """The files besides the add-in that let a button start `python`, with their content."""

    def lacking(self, python: Path) -> list[str]:
        """What `python`'s installation lacks, and `support` cannot supply."""
        return []

    def obstacle(self) -> str:
        """Why Excel would not see the files that this Python writes; empty if it would."""
        return ""

    @property
    def own_files(self) -> list[Path]:
        """The files that nothing else uses."""
        return [self.addin, self.config]

    def _rows(self) -> list[list[str]]:
        try:
            lines = self.config.read_text(encoding=self.encoding, errors="replace").splitlines()
            return [row for row in csv.reader(lines) if row]
        except (OSError, csv.Error):
            return []

    def recorded(self) -> str | None:
        """The interpreter as `config` names it."""
        return next((row[1] for row in self._rows() if len(row) > 1 and row[0] == self.key), None)

    def has_other_settings(self) -> bool:
        """Whether a person has added to `config`."""
        return any(row[0] not in (self.key, _NO_WORKBOOK_PATH) for row in self._rows())

    def _settings(self, interpreter: str, line_end: str) -> bytes:
        rows = {self.key: interpreter, _NO_WORKBOOK_PATH: "false"}
        return "".join(f'"{key}","{value}"{line_end}' for key, value in rows.items()).encode(self.encoding)


class _Windows(InstallPaths):
    def support(self, python: Path) -> dict[Path, bytes]:
        # The VBA reads the file's text in the ANSI code page, and then expands variables, which can hold any name.
        spellings = [str(python)]
        for name in ("LOCALAPPDATA", "APPDATA", "USERPROFILE"):
            if (folder := os.environ.get(name)) and python.is_relative_to(folder):
                spellings.append(f"%{name}%{os.sep}{python.relative_to(folder)}")
        for spelling in spellings:
            if spelling.encode(self.encoding, errors="replace").decode(self.encoding) == spelling:
                return {self.config: self._settings(spelling, "\r\n")}
        raise refusal(str(python), "Excel cannot read this path.", "Install in a folder with a plain name.")

    def lacking(self, python: Path) -> list[str]:
        library = f"xlwings64-{version('xlwings')}.dll"
        if any((folder / library).is_file() for folder in python.parents[:2]):
            return []
        return [f"Cell functions need {library} in {python.parent} or in the folder above it."]

    def obstacle(self) -> str:
        if "windowsapps" not in map(str.casefold, PureWindowsPath(sys.base_prefix).parts):
            return ""
        return (
            "This Python is from the Microsoft Store, and Windows hides what it writes in AppData from Excel."
        )


class _Mac(InstallPaths):
    @property
    def _launcher(self) -> Path:
        return Path.home() / f".{PROJECT}" / "python"

    @property
    def own_files(self) -> list[Path]:
        return [*super().own_files, self._launcher]

    def support(self, python: Path) -> dict[Path, bytes]:
        name = f"xlwings-{version('xlwings')}.applescript"
        scripts = Path.home() / "Library" / "Application Scripts" / "com.microsoft.Excel"
        files = {scripts / name: xlwings_file(name).read_bytes()}
        # xlwings puts the path in a shell command without quotes, so one with spaces needs a stand-in.
        if not _needs_no_quotes(python):
            files[self._launcher] = f'#!/bin/sh\nexec {shlex.quote(str(python))} "$@"\n'.encode()
            if not _needs_no_quotes(self._launcher):
                raise refusal(
                    str(python), "Excel cannot start this path.", "Install in a folder without spaces."
                )
            python = self._launcher
        return files | {self.config: self._settings(str(python), "\n")}


def _needs_no_quotes(path: Path) -> bool:
    return re.fullmatch(r"[\w./@+-]+", path.as_posix(), re.ASCII) is not None


def places() -> InstallPaths | None:
    """None on a system that has no Excel."""
    home, system = Path.home(), platform.system()
    if system == "Windows":
        roaming = Path(os.environ.get("APPDATA") or home / "AppData" / "Roaming")
        start = roaming / "Microsoft" / "Excel" / "XLSTART"
        return _Windows(
            start / _ADDIN, home / f".{PROJECT}" / _CONFIG, "INTERPRETER_WIN", locale.getencoding()
        )
    if system == "Darwin":
        office = home / "Library" / "Group Containers" / "UBF8T346G9.Office"
        start = office / "User Content.localized" / "Startup.localized" / "Excel"
        sandbox = home / "Library" / "Containers" / "com.microsoft.Excel" / "Data"
        return _Mac(start / _ADDIN, sandbox / _CONFIG, "INTERPRETER_MAC", "utf-8")
    return None
