"""Fuzz a reader with atheris, which is installed separately.

    pip install atheris
    python -m tests.fuzz.run tables -max_total_time=60

The first argument names one of `targets.TARGETS`, and the rest go to libFuzzer. Keep each finding as a test.
"""

import sys
import tempfile
from pathlib import Path


def main(name, *options):
    import atheris

    with atheris.instrument_imports(include=["workbooks", "evaluators"]):
        from tests.fuzz.targets import TARGETS, seeds

        inputs = seeds(TARGETS[name])
    corpus = Path(tempfile.mkdtemp(prefix="linewise-fuzz-"))
    for number, data in enumerate(inputs):
        (corpus / str(number)).write_bytes(data)
    atheris.Setup(
        [name, str(corpus), f"-artifact_prefix={corpus}/", "-timeout=10", "-len_control=0", *options],
        TARGETS[name],
    )
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
