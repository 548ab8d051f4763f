import os

import platformdirs
import pytest

from workbooks.addin import buttons
from workbooks.addin.install import commands, places
from workbooks.addin.live import waiting
from workbooks.addin.live.connecting import load_xlwings

xlwings = load_xlwings()


@pytest.fixture(autouse=True)
def _sandboxed(tmp_path, monkeypatch):
    """No test writes to the real Documents folder, ends the process, or leaves its Excel behind."""
    documents = tmp_path / "Documents"
    documents.mkdir()
    monkeypatch.setattr(buttons.platformdirs, "user_documents_path", lambda: documents)
    monkeypatch.setattr(waiting, "_exit", lambda code: None)
    monkeypatch.setattr(xlwings.engines, "active", xlwings.engines.active)
    monkeypatch.setattr(xlwings.Book, "_mock_caller", None, raising=False)


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "linewise.xlam"
    commands.build(path)
    return path


@pytest.fixture
def computer(tmp_path, monkeypatch, addin):
    def pretend(system, folder="env"):
        if system == "Darwin" and os.name == "nt":
            pytest.skip("macOS has no path with a drive letter")
        home = tmp_path / "home"
        # The kernels stay where they are, or they would all be compiled again.
        cache = os.environ.get("LINEWISE_CACHE") or platformdirs.user_cache_dir("linewise", appauthor=False)
        monkeypatch.setenv("LINEWISE_CACHE", cache)
        python = home / folder / "Scripts" / "python"
        python.parent.mkdir(parents=True)
        (home / folder / f"xlwings64-{xlwings.__version__}.dll").touch()
        for name, value in (("HOME", home), ("USERPROFILE", home), ("APPDATA", home / "AppData/Roaming")):
            monkeypatch.setenv(name, str(value))
        monkeypatch.setattr(places.platform, "system", lambda: system)
        monkeypatch.setattr(places.locale, "getencoding", lambda: "cp1252")
        monkeypatch.setattr(commands, "_python", lambda: python)
        return home, python

    pretend.compiled = []
    monkeypatch.setattr(commands, "compile_kernels", lambda: pretend.compiled.append(True))
    monkeypatch.setattr(commands, "addin_bytes", addin.read_bytes)
    return pretend
