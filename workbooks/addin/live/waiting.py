"""What the user sees while a button works, and the guarantee that the wait ends."""

from __future__ import annotations

import platform
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from os import _exit
from typing import Any

from workbooks.addin.live.connecting import load_xlwings

TIME_LIMIT = 60.0
"""Seconds, where the Settings sheet gives none."""
_SECONDS_BETWEEN_UPDATES = 0.25
_SECONDS_TO_CLEAN_UP = 10.0


class StatusBar:
    """Receives progress, and shows it at the foot of Excel's window."""

    def __init__(self, app: Any) -> None:
        self._app, self._thread = app, threading.get_ident()
        self._text, self._next = "", 0.0

    def __call__(self, text: str, done: float | None = None) -> None:
        # Only the thread that reached Excel may call it.
        if threading.get_ident() != self._thread or (text == self._text and time.monotonic() < self._next):
            return
        self._text, self._next = text, time.monotonic() + _SECONDS_BETWEEN_UPDATES
        self._show(f"linewise: {text}"[:240] + ("" if done is None else f" ({done:.0%})"))

    def clear(self) -> None:
        self._show(False)

    def _show(self, status: str | bool) -> None:
        with suppress(Exception):  # A busy Excel is no reason to lose the work.
            self._app.status_bar = status


@contextmanager
def ended_after(seconds: float, last_words: Callable[[], str]) -> Iterator[None]:
    """End the process if the block takes longer. Excel then shows what `last_words` returns.

    On Windows, Excel waits for the process, and xlwings retries a call to a busy Excel without end.
    There the VBA puts Excel back in order afterwards. On macOS no VBA waits, so it is called.
    """

    def give_up() -> None:
        try:
            print(last_words(), file=sys.stderr, flush=True)
            if platform.system() == "Darwin":
                # The message is delivered even if Excel is too busy to answer it.
                asking = threading.Thread(target=_clean_up, daemon=True)
                asking.start()
                asking.join(_SECONDS_TO_CLEAN_UP)
        finally:
            _exit(1)

    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), give_up)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _clean_up() -> None:
    """In place of xlwings' exit handler, which `_exit` skips."""
    with suppress(Exception):
        for app in load_xlwings().apps:
            with suppress(Exception):  # This one may not have the add-in.
                app.macro("LinewiseCleanUp")()
