"""Small synthetic lines, and ways to run the command."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import linewise as lw
from evaluators.core.schema.line import example_of
from evaluators.registry import line_type

ROOT = Path(lw.__file__).parents[1]


def example(model):
    """The line in a model's template."""
    return lw.load(example_of(line_type(model)))


def serial(cycles, capacity=2, mtbf=3000, mttr=300, shares=None):
    """A `multijob` line with stations M1, M2, ... and products A, B, ..."""
    capacities = capacity if isinstance(capacity, list) else [capacity] * (len(cycles) - 1)
    failures = {"mtbf": mtbf, "mttr": mttr} if mttr else {}
    return lw.load(
        {
            "model": "multijob",
            "products": [{"name": "ABCDEF"[k], "share": share} for k, share in enumerate(shares or [1])],
            "machines": [
                {"name": f"M{i + 1}", "cycle_time": cycle, **failures} for i, cycle in enumerate(cycles)
            ],
            "buffers": [{"capacity": places} for places in capacities],
        }
    )


def capacities(line):
    return [buffer["capacity"] for buffer in line.to_dict()["buffers"]]


def environment(**more):
    return {**os.environ, "PYTHONPATH": str(ROOT), **more}


def command_line(*arguments):
    return [sys.executable, "-m", "linewise", *map(str, arguments)]


def command(*arguments, cwd=None, **variables):
    """Run `linewise` in a process of its own."""
    return subprocess.run(
        command_line(*arguments),
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=environment(**variables),
        timeout=900,
        check=False,
    )


def started(*arguments):
    """`linewise` at work in the background, with a console or process group of its own to take Ctrl-C."""
    return subprocess.Popen(
        command_line(*arguments),
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        start_new_session=True,
    )


# Windows sends Ctrl-C only to one's own console, so a third process joins that of the command.
_PRESS_CTRL_C = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1])) and windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(process):
    """As in a terminal, the command's workers get it too."""
    if os.name == "nt":
        subprocess.run([sys.executable, "-S", "-c", _PRESS_CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)
