"""linewise installs packages with everyday names. A user's own module of such a name would hide ours."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check_packages(*names: str) -> None:
    home = Path(__file__).resolve().parents[1]
    for name in names:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is None or Path(origin).resolve().parent == home / name:
            continue
        other = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
        raise ImportError(
            f'"{other}" has the same name as the package "{name}" that linewise needs, and hides it. '
            f"Rename it, for example to my_{other.name}.",
            name=name,
        )
