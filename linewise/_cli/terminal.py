"""The terminal's side of a command: answers on standard output, all else on standard error, and exit codes."""

from __future__ import annotations

import errno
import io
import json
import os
import re
import signal
import sys
import threading
import time
import warnings
from _thread import interrupt_main
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from evaluators.core.errors import Infeasible, InputError, LinewiseError
from evaluators.core.results.answer import Answer
from evaluators.core.results.rendering import as_brief_text
from evaluators.core.results.report import Report
from evaluators.core.runtime.watch import COMPILING, watching, worth_keeping
from workbooks.reports.answers import Answers, general_warnings, reports_of

FAILED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130
_QUIET_SECONDS, _REPEAT_SECONDS, _GRACE_SECONDS = 0.5, 5.0, 1.2
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)
"""The second is how Windows says it."""
_interrupted, _swallowed, _all_said = threading.Event(), threading.Event(), threading.Event()


def say(text: str) -> None:
    """To standard error. If nobody reads that, the work goes on."""
    _printed(text, sys.stderr)


def show(text: str) -> None:
    """To standard output. A reader that has had enough, as `head` has, is no fault."""
    error = _printed(text, sys.stdout)
    if error is not None and error.errno not in _CLOSED_PIPE:
        raise LinewiseError(f"The output cannot be written: {error.strerror}.")


def _printed(text: str, stream: TextIO | None) -> OSError | None:
    if stream is None:
        return None
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # What is left in the buffer would fail again as Python ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return error
    return None


def _exit_code(error: LinewiseError) -> int:
    if isinstance(error, InputError):
        return BAD_INPUT
    return INFEASIBLE if isinstance(error, Infeasible) else FAILED


def _interrupt(*_: Any) -> None:
    """Stop in good order. A library can swallow the exception or outlast it, so a watchdog stands behind."""
    if _swallowed.is_set():
        _swallowed.clear()
        raise KeyboardInterrupt
    if _interrupted.is_set():
        worth_keeping.clear()
    _interrupted.set()
    sys.unraisablehook = _press_again
    _after(_GRACE_SECONDS, _overdue)
    raise KeyboardInterrupt


def _press_again(dropped: Any) -> None:
    """Python drops an exception that is raised in a finaliser."""
    if dropped.exc_type is KeyboardInterrupt and worth_keeping.is_set():
        _swallowed.set()
        _after(0.01, interrupt_main)


def _after(seconds: float, action: Callable[[], None]) -> None:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()


def _overdue() -> None:
    if worth_keeping.is_set():
        say("Interrupted. Finishing what was found so far; press Ctrl-C again to drop it.")
        return
    _say_unfinished()
    os._exit(INTERRUPTED)


def _say_unfinished() -> None:
    if not _all_said.is_set():
        _all_said.set()
        say("Interrupted before the work was done.")


@contextmanager
def _interruption_first() -> Iterator[None]:
    """A library that has swallowed Ctrl-C may fail on what it left half done. That is still Ctrl-C."""
    try:
        yield
    except Exception as error:
        if _interrupted.is_set() and not isinstance(error, LinewiseError):
            raise KeyboardInterrupt from None
        raise


@contextmanager
def guarded() -> Iterator[None]:
    """Turn our errors into messages and exit codes."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # For a file or a pipe, Windows would choose a code page that lacks most of the world's letters.
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")
    warnings.showwarning = lambda message, *rest, **named: say(f"Warning: {message}")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, _interrupt)
    try:
        with _interruption_first():
            yield
    except LinewiseError as error:
        say(str(error))
        sys.exit(_exit_code(error))
    except MemoryError:
        say("There is not enough memory for this. Close other programs, or ask for less at once.")
        sys.exit(FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        if _interrupted.is_set():
            _say_unfinished()
            # Only a thread that is still compiling can hold up the end now.
            worth_keeping.clear()
            _after(_GRACE_SECONDS, _overdue)


@contextmanager
def progress_shown() -> Iterator[None]:
    """A live status line on a terminal. Elsewhere, a plain line for each long step."""
    began = time.monotonic()
    said: dict[str, float] = {}
    status: Any = None

    def report(text: str, done: float | None) -> None:
        nonlocal status
        now, line = time.monotonic(), text if not done else f"{text}: {done:.0%}"
        if text == COMPILING or not (sys.stderr and sys.stderr.isatty()):
            step = re.sub(r"[\d,]+", "", text)  # A running count does not make a new step.
            again = text != COMPILING and now - max(said.values(), default=now) > _REPEAT_SECONDS
            if (text == COMPILING or now - began > _QUIET_SECONDS) and (step not in said or again):
                said[step] = now
                say(line)
        elif now - began > _QUIET_SECONDS:
            from rich.console import Console
            from rich.text import Text

            if status is None:
                status = Console(stderr=True).status("")
                status.start()
            status.update(Text(line))

    try:
        with watching(report):
            yield
    finally:
        if status is not None:
            status.stop()


def finish(
    answer: Answer,
    as_json: bool,
    more: Sequence[str] = (),
    save: Callable[[], Path] | None = None,
    text: str = "",
) -> None:
    """Save an answer, and then print it in brief, or print `text`. Each is done even if the other fails."""
    several = answer if isinstance(answer, Answers) else Answers([answer])
    path = None
    try:
        path = save() if save else several.path
    finally:
        _print(answer, several, as_json, more, text, saved=path is not None)
    if path:
        (say if as_json else show)(f"Saved as {path}")
    _all_said.set()
    if any(getattr(item, "stopped", None) == "interrupted" for item in (several, *several)):
        sys.exit(INTERRUPTED)
    if several.failures:
        sys.exit(min(_exit_code(failure.error) for failure in several.failures))


def _print(
    answer: Answer, several: Answers, as_json: bool, more: Sequence[str], text: str, *, saved: bool
) -> None:
    reports = reports_of(Answers(several.answers))
    if as_json:
        show(json.dumps(answer.to_dict(), indent=2, allow_nan=False))
    else:
        show(text or _in_brief(reports, saved))
    found = [
        *more,
        *general_warnings(answer),
        *(warning for report in reports for warning in report.warnings),
    ]
    for warning in dict.fromkeys(found):
        say(f"Warning: {warning}")
    for failure in several.failures:
        say(f"No answer to {failure.question}: {failure.error}")


def _in_brief(reports: Sequence[Report], saved: bool) -> str:
    if len(reports) > 1 and saved:
        reports = [replace(report, facts=(), notes=()) for report in reports]
    briefs = [as_brief_text(report) for report in reports]
    rest = "The saved file has the rest." if saved else "For all rows and tables, add --out results.xlsx."
    return "\n\n\n".join(text for text, _ in briefs) + f"\n\n{rest}" * any(cut for _, cut in briefs)
