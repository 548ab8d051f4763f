import pytest

from workbooks.addin import buttons
from workbooks.addin.install.commands import build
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
    build(path)
    return path
