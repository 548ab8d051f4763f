"""`linewise addin build | install | status | remove`. Each returns the text to print."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

from evaluators.core.errors import InputError, refusal
from workbooks.addin.install.building import addin_bytes, built_versions, installed_versions
from workbooks.addin.install.compiling import compile_kernels
from workbooks.addin.install.places import InstallPaths, places
from workbooks.files.keeping.atomic import write_atomically
from workbooks.files.keeping.writing import write_file

_ELSEWHERE = (
    'Here, "linewise run FILE" answers a workbook, and "linewise addin build --out FILE" builds the add-in.'
)
_REPAIR = 'Close Excel and run "linewise addin install".'
_OTHER_PYTHON = 'Install linewise again with "uv tool install --managed-python --reinstall", and repeat this.'


def build(out: str | os.PathLike[str] = "linewise.xlam") -> str:
    """Write the add-in to a file, on any system."""
    path = Path(out)
    if path.suffix.lower() != ".xlam":
        raise refusal(str(path), "Excel loads an add-in only if its name ends in .xlam.", "End it in .xlam.")
    content = addin_bytes()
    written = write_file(path.expanduser(), lambda draft: draft.write_bytes(content))
    return f"Built {written} for {_listed(installed_versions())}."


def install() -> str:
    """Put the add-in where Excel loads it, record this interpreter, and compile the kernels."""
    where, python = install_paths(), _python()
    if obstacle := where.obstacle():
        raise refusal(str(python), obstacle, _OTHER_PYTHON)
    for path, content in ({where.addin: addin_bytes()} | where.support(python)).items():
        _put(path, content, keep=path == where.config and where.has_other_settings())
    compile_kernels()
    lines = [f"Installed {where.addin}.", f"Its buttons start {python}.", *where.lacking(python)]
    return "\n".join([*lines, "Start Excel again, and look for the linewise tab."])


def status() -> str:
    """Whether the installed add-in fits this linewise, and the repair if it does not."""
    where = places()
    if where is None:
        return f"The add-in is not installed: Excel runs only on Windows and macOS. {_ELSEWHERE}"
    if obstacle := where.obstacle():
        return f"Problem: {obstacle}\nRepair: {_OTHER_PYTHON}"
    if not where.addin.is_file():
        return f"The add-in is not installed. {_REPAIR}"
    python = _python()
    lines = [f"Add-in: {where.addin}", f"Python: {where.recorded() or 'none is recorded'}"]
    problems, lacking = _addin_problems(where.addin) + _support_problems(where, python), where.lacking(python)
    lines += [f"Problem: {problem}" for problem in problems + lacking]
    if problems or lacking:
        first = "Install linewise again in an environment of its own. " if lacking else ""
        return "\n".join([*lines, f"Repair: {first}{_REPAIR}"])
    return "\n".join([*lines, f"The add-in is up to date, for {_listed(installed_versions())}."])


def remove() -> str:
    """Delete the add-in and its settings. Workbooks and the package stay."""
    where = places()
    present = [path for path in where.own_files if path.exists()] if where else []
    for path in present:
        try:
            path.unlink()
        except OSError as error:
            raise _held(path, error) from error
    return "\n".join(f"Removed {path}." for path in present) or "The add-in is not installed."


def install_paths() -> InstallPaths:
    where = places()
    if where is None:
        raise refusal("addin", "Excel runs only on Windows and macOS.", _ELSEWHERE)
    return where


def _python() -> Path:
    # Not resolved: a virtual environment's interpreter is a link to one that lacks our package.
    return Path(sys.executable)


def _listed(versions: dict[str, str]) -> str:
    return " and ".join(f"{name} {number}" for name, number in sorted(versions.items()))


def _held(path: Path, error: OSError) -> InputError:
    return refusal(str(path), f"It cannot be changed: {error.strerror}.", "Close Excel and try again.")


def _put(path: Path, content: bytes, *, keep: bool) -> None:
    with suppress(OSError):
        if path.read_bytes() == content:
            return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Never a numbered name: Excel would load both add-ins.
        write_atomically(path, lambda draft: draft.write_bytes(content), rename=False, keep=lambda *_: keep)
        if content.startswith(b"#!"):
            path.chmod(0o755)
    except OSError as error:
        raise _held(path, error) from error


def _addin_problems(addin: Path) -> list[str]:
    built, installed = built_versions(addin), installed_versions()
    if built.keys() != installed.keys():
        return ["The add-in's file is damaged, or was not built by linewise."]
    mismatches = [
        f"The add-in was built for {name} {built[name]}, but {name} {number} is installed."
        for name, number in installed.items()
        if built[name] != number
    ]
    if mismatches or addin.read_bytes() == addin_bytes():
        return mismatches
    return ["The add-in differs from the one that this linewise builds."]


def _support_problems(where: InstallPaths, python: Path) -> list[str]:
    problems = []
    for path, content in where.support(python).items():
        if not path.is_file():
            problems.append(f"{path} is missing.")
        elif path.read_bytes() != content:
            about = f"start this linewise's Python, {python}" if path in where.own_files else "match xlwings"
            problems.append(f"{path} does not {about}.")
    return problems
