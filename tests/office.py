"""LibreOffice and Chromium, to see files as another program does.

A test that needs a missing program skips, unless the CI environment variable is set: then it fails.
`python -m tests.office results.xlsx summary.png` draws a workbook's first page.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

_SECONDS = 600


def program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None:
        reason = f"{names[0]} is not installed"
        if os.environ.get("CI"):
            pytest.fail(f"{reason}, and this test may not skip in CI")
        pytest.skip(reason)
    return found


def _run(*command):
    done = subprocess.run(command, capture_output=True, timeout=_SECONDS, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode()


def convert(workbooks, ending, folder):
    """Open the workbooks in one run of LibreOffice, and save each in `folder` as `ending`."""
    soffice = program("soffice", "libreoffice")
    with tempfile.TemporaryDirectory() as profile:  # Its own profile, so that runs can overlap.
        options = [f"-env:UserInstallation={Path(profile).as_uri()}", "--headless", "--convert-to", ending]
        _run(soffice, *options, "--outdir", str(folder), *map(str, workbooks))
    converted = [Path(folder) / f"{Path(workbook).stem}.{ending}" for workbook in workbooks]
    assert [path.name for path in converted if not path.is_file()] == [], "LibreOffice could not open these"
    return converted


def to_the_digit(value):
    """A cell's value, to be compared as far as a spreadsheet keeps it: to 15 digits."""
    return pytest.approx(value, rel=1e-14, abs=1e-19) if isinstance(value, float) else value


def page_texts(pdf):
    """The text of each printed page, with single spaces."""
    pages = _run(program("pdftotext"), "-enc", "UTF-8", "-raw", str(pdf), "-").split("\f")[:-1]
    return [" ".join(page.split()) for page in pages]


def first_page_png(workbook, png, *, dpi=110):
    """Draw the first printed page of a workbook."""
    with tempfile.TemporaryDirectory() as folder:
        (pdf,) = convert([workbook], "pdf", folder)
        _run(program("pdftoppm"), "-png", "-r", str(dpi), "-singlefile", str(pdf), f"{folder}/page")
        shutil.move(f"{folder}/page.png", png)
    return Path(png)


def _chromium(page, *options):
    browser = program("chromium", "chromium-browser", "google-chrome")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        return _run(
            browser,
            "--headless",
            "--no-sandbox",  # Its sandbox cannot start in a container, and the page is our own.
            "--disable-gpu",
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--virtual-time-budget=5000",
            f"--user-data-dir={profile}",
            *options,
            Path(page).resolve().as_uri(),
        )


def page_dom(page):
    """A web page's document after its scripts have run, with no network."""
    return _chromium(page, "--dump-dom")


def page_png(page, png, *, width=1100, height=1600):
    _chromium(page, f"--screenshot={png}", f"--window-size={width},{height}", "--hide-scrollbars")
    return Path(png)


if __name__ == "__main__":
    print(first_page_png(*sys.argv[1:]))
