"""Release 1.0.0, taken from git, for the benchmarks that run beside it."""

from __future__ import annotations

import shutil
import subprocess
from pathlib import Path

RELEASE = "406c2ae"
ROOT = Path(__file__).parents[1]


def unpack_release(folder: Path) -> Path:
    """Returns the root of its source tree, which is within `folder`."""
    archive, root = folder / "release.tar", folder / "release"
    subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, root)
    return root
