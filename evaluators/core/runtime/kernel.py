"""The one decorator for compiled loops. It owns caching and the release of the interpreter lock.

Numba's own cache watches only a kernel's file, so it would run stale code after a callee changed.
Here a family's kernels are cached in a folder named by a hash of its sources and the core's.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import config, event
from numba.core.registry import CPUDispatcher

from evaluators.core.runtime.interrupts import HeldInterrupts
from evaluators.core.runtime.watch import COMPILING, announce

F = TypeVar("F", bound=Callable[..., Any])

_EVALUATORS = Path(__file__).parents[2]


def kernel(function: F) -> F:
    """Compile on first use. The kernel may create arrays."""
    return _compiled(function)


def hot_kernel(function: F) -> F:
    """Compile without reference counting, for inner loops. The kernel cannot create or return arrays."""
    return _compiled(function, _nrt=False)


def inlined(function: F) -> F:
    """A small helper that the compiler copies into the kernels that call it. It cannot create arrays."""
    return _helper(function, forceinline=True)


def pasted(function: F) -> F:
    """A large helper with one caller. It is compiled only there, where an inlined one would be compiled twice."""
    return _helper(function, inline="always")


def subroutine(function: F) -> F:
    """A helper that is too large, or too seldom needed, to copy. It cannot create arrays."""
    return _helper(function)


def _helper(function: F, **extra: Any) -> F:
    """Only kernels can call it, which halves the time that it takes to compile."""
    options: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True, **extra}
    helper = numba.njit(error_model="numpy", **options)(function)
    helper.__class__ = _Helper
    return cast(F, helper)


class _Helper(CPUDispatcher):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise TypeError(f"Only a kernel can call {self.py_func.__name__}.")  # Numba would crash.


def _compiled(function: F, **extra: Any) -> F:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}
    package, _, rest = function.__module__.partition(".")
    folder = _cache_folder(rest.partition(".")[0]) if package == _EVALUATORS.name else None
    if folder is None:
        return cast(F, numba.njit(**options)(function))
    settings: Any = config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, folder
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no place to write to.
        return cast(F, numba.njit(**options)(function))
    finally:
        settings.CACHE_DIR = previous


@cache
def _cache_folder(family: str) -> str | None:
    """A writable folder that only this version of a family's kernels uses, or None."""
    bounds_check = os.environ.get("NUMBA_BOUNDSCHECK", "")
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__} {bounds_check}".encode())
    try:
        sources = {*(_EVALUATORS / "core").rglob("*.py"), *(_EVALUATORS / family).rglob("*.py")}
        for source in sorted(
            sources - {*(_EVALUATORS / "core/results").glob("*.py")}
        ):  # No kernel reads those.
            digest.update(source.read_bytes())
        root = os.environ.get("LINEWISE_CACHE") or platformdirs.user_cache_dir("linewise", appauthor=False)
        folder = Path(root) / f"{family}-{digest.hexdigest()[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


class _CompileNotice(event.Listener):
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("evaluators."):
            announce(COMPILING)

    def on_end(self, event: Any) -> None:
        """Whatever runs next announces itself."""


event.register("numba:compile", _CompileNotice())  # type: ignore[no-untyped-call]
event.register("numba:compiler_lock", HeldInterrupts())  # type: ignore[no-untyped-call]
