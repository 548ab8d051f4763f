"""Make linewise.xlam from our text sources and the template of the installed xlwings."""

from __future__ import annotations

import io
import re
import shutil
import tempfile
import zipfile
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

import pyopenvba

from evaluators.core.errors import refusal
from workbooks.addin.install import sources
from workbooks.addin.install.patches import patched

_VERSION = re.compile(r'Const (LINEWISE|XLWINGS)_VERSION As String = "([^"]*)"')
_PERSONAL = re.compile(
    rb"<(dc:creator|cp:lastModifiedBy)>.*?</\1>|<mc:AlternateContent[^>]*><mc:Choice[^>]*><x15ac:absPath.*?"
    rb"</mc:AlternateContent>"
)
"""The template's author and the folder that it was saved in."""


def xlwings_file(name: str) -> Path:
    """A file of the xlwings package, found without importing it."""
    spec = find_spec("xlwings")
    path = Path(spec.origin).with_name(name) if spec and spec.origin else None
    if path is None or not path.is_file():
        raise refusal("xlwings", f"Its file {name} is missing.", "Install linewise again.")
    return path


def installed_versions() -> dict[str, str]:
    try:
        ours = version("linewise")
    except PackageNotFoundError:
        ours = "from source"
    return {"linewise": ours, "xlwings": version("xlwings")}


def built_versions(addin: Path) -> dict[str, str]:
    """The versions that an add-in was built from; empty where the file cannot be read."""
    try:
        with pyopenvba.ExcelFile(addin) as book:
            text = "".join(book.get_module(name) for name in book.module_names())
    except (OSError, ValueError, KeyError, zipfile.BadZipFile, pyopenvba.PyOpenVBAError):
        return {}
    return {name.lower(): number for name, number in _VERSION.findall(text)}


def addin_bytes() -> bytes:
    """The add-in. The same sources give the same bytes."""
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "linewise.xlam"
        shutil.copyfile(xlwings_file("quickstart_addin_ribbon.xlam"), draft)
        with pyopenvba.ExcelFile(draft) as book:
            book.set_module("xlwings", _crlf(patched(book.get_module("xlwings"))))
            project = book.vba_project()
            project.delete_module("RibbonMyAddin")
            project.add_module(sources.MODULE, _crlf(sources.ribbon_module(installed_versions()["linewise"])))
            project.add_module("LinewiseFunctions", _crlf(sources.functions_module()))
            project.add_module("LinewiseSheets", _crlf(sources.vba_source("sheets.bas")))
            book.save()
        return _with_ribbon(draft)


def _crlf(text: str) -> str:
    return text.replace("\n", "\r\n")


def _with_ribbon(draft: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            data = sources.ribbon_xml() if name == "customUI/customUI.xml" else old.read(name)
            data = _PERSONAL.sub(b"", data) if name.endswith(".xml") else data
            if name == "_rels/.rels":  # The template has the type that belongs to the ribbon's later schema.
                data = data.replace(b"/2007/relationships/ui/", b"/2006/relationships/ui/")
            new.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
