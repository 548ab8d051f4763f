"""Start an Excel of our own, go through the steps, close what we opened, and write the report."""

from __future__ import annotations

import locale
import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from textwrap import indent
from typing import Any

from evaluators.core.errors import LinewiseError, refusal
from evaluators.core.runtime.watch import announce
from workbooks.addin.install import commands
from workbooks.addin.live import macros
from workbooks.addin.live.connecting import load_xlwings
from workbooks.addin.live.reading import folder_of
from workbooks.addin.selftest.steps import NoAnswer, SelfTest
from workbooks.files.keeping.writing import write_file

_LONGEST_REMARK = 1500


@dataclass
class _Log:
    lines: list[str] = field(default_factory=list)
    failed: int = 0

    def step(self, name: str, do: Callable[[], str]) -> Exception | None:
        announce(f"Trying {name}")
        began, failure = time.monotonic(), None
        try:
            remark = do()
        except Exception as error:  # Whatever goes wrong is what the report is for.
            failure, remark = error, str(error) if isinstance(error, LinewiseError) else repr(error)
        self.failed += failure is not None
        self.lines.append(f"{'FAILED' if failure else 'ok':7}{name} ({time.monotonic() - began:.0f} s)")
        self.lines += filter(None, [indent(remark[-_LONGEST_REMARK:], " " * 9)])
        return failure


def selftest(out: str | os.PathLike[str] = "linewise-selftest.txt") -> tuple[str, bool]:
    """Returns the text to print, and whether every step passed."""
    where, path = commands.install_paths(), Path(out).expanduser()
    if path.suffix.casefold() != ".txt":
        raise refusal(str(path), "The report is plain text.", "End its name in .txt.")
    if not (where.addin.is_file() and where.config.is_file()):
        raise refusal(
            "addin", "The add-in is not installed.", 'Close Excel and run "linewise addin install".'
        )
    log, ending = _Log(), "Stopped before the last step."
    about = f"{platform.platform()}, Python {platform.python_version()}, {locale.getencoding()}"
    heading = ["linewise addin selftest", about, commands.status(), ""]
    try:
        # Beside the settings, which on macOS is inside Excel's sandbox.
        with tempfile.TemporaryDirectory(
            prefix="selftest-", dir=where.config.parent, ignore_cleanup_errors=True
        ) as folder:
            _go_through(Path(folder), where.addin, log)
        ending = f"Failed steps: {log.failed}." if log.failed else "Every step passed."
    finally:
        report = "\n".join([*heading, *log.lines, "", ending, ""]).replace(str(Path.home()), "~")
        written = write_file(path, lambda draft: draft.write_text(report, "utf-8"))
    return f"{report}This report is saved as {written}. It holds nothing from your workbooks.", not log.failed


def _go_through(folder: Path, addin: Path, log: _Log) -> None:
    with _own_excel(folder, log) as app:
        if app is None:
            return
        test = SelfTest(app, folder)
        if log.step("Loading the add-in", partial(_loaded, test, addin)):
            return
        for name, do in test.steps():
            if isinstance(log.step(name, do), NoAnswer):
                return


def _loaded(test: SelfTest, addin: Path) -> str:
    app = test.book().app
    with suppress(LinewiseError):
        return macros.run(app, "LinewiseAbout")
    app.books.open(addin, read_only=True)  # On Windows, an Excel that a program starts loads no add-in.
    return macros.run(app, "LinewiseAbout")


@contextmanager
def _own_excel(folder: Path, log: _Log) -> Iterator[Any]:
    """A new Excel, or None. It is ended only if it was not running before, and nobody has opened anything in it."""
    apps, theirs, started = load_xlwings().apps, set(), []

    def start() -> str:
        theirs.update(apps.keys())
        started.append(apps.add(visible=True, add_book=False))
        return ""

    def close(app: Any) -> str:
        for name in {path.name for path in folder.iterdir()} & {book.name for book in app.books}:
            if (held_in := folder_of(app.books[name])) and held_in.samefile(folder):
                app.books[name].close()
        if app.pid in theirs or len(app.books):
            return "Excel stays open, as it may hold work of yours."
        app.quit()
        return ""

    log.step("Starting Excel", start)
    try:
        yield started[0] if started else None
    finally:
        if started:
            log.step("Closing Excel", partial(close, started[0]))
