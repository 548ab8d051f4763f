import json
import re
import subprocess
import sys

import openpyxl
import pytest

import linewise as lw
from case_studies import line_of
from evaluators.core.runtime.watch import announce
from linewise._cli import terminal
from tests.lines import command, environment, press_ctrl_c, serial, started
from workbooks.templates.workbook import write_template

LINE = serial([[50, 40], [55, 62], [45, 50]], shares=[0.5, 0.5])


@pytest.fixture
def file(tmp_path):
    return lw.save(LINE, tmp_path / "line.json")


def test_output_to_a_pipe_keeps_names_outside_the_code_page(tmp_path):
    file = tmp_path / "line.csv"
    file.write_text("Station,Cycle time (s),Buffer after,颜色\n焊接,60,2,x\nSvařování,50,,x\n", "utf-8")
    done = command("evaluate", file, "--method", "fast", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0")
    assert ("焊接" in done.stdout, "Svařování" in done.stdout, "颜色" in done.stderr) == (True, True, True)


def test_json_stands_alone_on_standard_output(file):
    done = command("evaluate", file, "--method", "published", "--json", "--out", file.with_name("out.csv"))
    assert json.loads(done.stdout) == lw.evaluate(LINE, method="published").to_dict()
    assert "Warning: The published method" in done.stderr
    assert "M2" in file.with_name("out.csv").read_text(encoding="utf-8-sig")


def test_a_long_table_is_cut_to_its_top_and_check_draws_the_whole_line(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text(
        "Station,Cycle time (s),Buffer after\n" + "".join(f"S{n},60,{n}\n" for n in range(11)) + "End,70,"
    )
    brief = command("evaluate", path, "--method", "fast").stdout
    assert ("S7" in brief, "S8" in brief, "... and 4 more" in brief, "--out" in brief) == (
        True,
        False,
        True,
        True,
    )
    assert "S0 -[0]-> S1 -[1]-> S2" in command("check", path).stdout


def test_estimate_takes_the_calendar_from_another_file(tmp_path):
    (tmp_path / "log.csv").write_text("Machine,Start,Minutes\nA,2026-03-02 10:00,30\nA,2026-03-02 14:00,30\n")
    (tmp_path / "shifts.csv").write_text("Date,Start,End\n2026-03-02,06:00,16:00\n")
    done = command("estimate", tmp_path / "log.csv", "--calendar", tmp_path / "shifts.csv", "--json")
    assert json.loads(done.stdout)["mtbf"] == 4.5 * 3600


def test_check_shows_how_a_file_is_read_and_then_its_faults(tmp_path):
    path = tmp_path / "line.csv"
    path.write_text("Machine,Speed (bpm),Maker,Buffer\nFill,600,Acme,2.5\nCap,650,Acme,\nTotal,,,\n")
    done = command("check", path, "--json")
    (sheet,) = json.loads(done.stdout)["sheets"]
    assert [(column["role"], column["unit"]) for column in sheet["columns"]] == [
        *(("Station", ""), ("Rate", "bpm"), ("", ""), ("Buffer after", "")),
    ]
    assert sheet["rows"] == {"stations": 2, "totals and remarks, not used": 1}
    assert (done.returncode, "line.csv!D2 (B1, capacity): 2.5 is not a whole" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "ask"),
    [
        (
            ["buffers", "--total", "9", "--min-capacity", "B1=5", "--seed", "2"],
            lambda: lw.allocate_buffers(LINE, total=9, min_capacity={"B1": 5}, seed=2),
        ),
        (
            ["what-if", "--scenarios", "Quick: M2.cycle_time[B] *= 0.9; B1.capacity += 1"],
            lambda: lw.what_if(
                LINE,
                {
                    "Quick": [
                        lw.Change("M2", "cycle_time", product="B", times=0.9),
                        lw.Change("B1", "capacity", plus=1),
                    ]
                },
            ),
        ),
        (["mix", "--bounds", "A=10%..40%"], lambda: lw.optimize_mix(LINE, bounds={"A": (0.1, 0.4)})),
    ],
    ids=["buffers", "what-if", "mix"],
)
def test_options_are_the_python_arguments(file, arguments, ask):
    assert json.loads(command(*arguments, file, "--json").stdout) == ask().to_dict()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["evaluate", "missing.xlsx"], 2, "missing.xlsx"),
        (["evaluate", "line.json", "--precision", "fine"], 2, '"fine" is not a number'),
        (["evaluate", "line.json", "--bogus"], 2, "--bogus"),
        (["evaluate", "line.json", "--out", "line.json"], 2, "input file"),
        (["evaluate", "line.json", "--out", "x.docx"], 2, ".xlsx"),
        (["evaluate", "line.json", "--workers", "0"], 2, "workers: 0 is below 1"),
        (["policy", "line.json"], 2, "shared buffers"),
        (["new", "line.json"], 2, "exists"),
        (["new", "other.xlsx", "--example", "engine"], 2, "engine-line"),
        (["new", "other.xlsx", "--example", "engine-line", "--model", "plant"], 2, "not both"),
        (["demo", "line-mb"], 2, 'Did you mean "line-ma"'),
        (["buffers", "line.json", "--target", "90"], 3, "at most"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_errors_have_a_code_and_no_traceback(file, arguments, code, message):
    before = file.read_bytes()
    done = command(*arguments, cwd=file.parent)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert file.read_bytes() == before


@pytest.mark.parametrize("name", ["engine-line", "bottling-line"])
def test_a_new_workbook_can_hold_a_case_studys_line(name, tmp_path):
    assert command("new", "--example", name, cwd=tmp_path).returncode == 0
    assert lw.load(tmp_path / "line.xlsx") == line_of(name)


def test_a_new_workbook_is_the_models_template_and_runs(tmp_path):
    assert command("new", "--model", "residence", cwd=tmp_path).returncode == 0
    before = (tmp_path / "line.xlsx").read_bytes()
    assert before == write_template(tmp_path / "template.xlsx", "residence").read_bytes()
    done = command("run", "line.xlsx", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "line.xlsx").read_bytes() == before
    assert len(openpyxl.load_workbook(tmp_path / "line.results.xlsx").sheetnames) > 3


def test_the_demo_tells_the_story_of_line_ma(tmp_path):
    (tmp_path / "line_ma.xlsx").write_text("the user's own file")
    done = command("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "line_ma.xlsx").read_text() == "the user's own file"
    summary = openpyxl.load_workbook(tmp_path / "line_ma_2" / "line_ma.results.xlsx").worksheets[0]
    text = " ".join(str(value) for row in summary.values for value in row if value)
    for words in (
        "57.6 parts/h",
        "above the simulated 44.",
        "treats stops as slowdowns",
        "held back by OP",
        "55 parts/h takes 23 places",
    ):
        assert words in text
    for shown in (text, " ".join(done.stdout.split())):
        assert "within 1% to 9% a week, and altered the published data" in shown
        orders = re.search(r"(\S+) parts/h in random order, (\S+) evenly spread, and (\S+) in blocks", shown)
        assert list(map(float, orders.groups())) == pytest.approx([44.5, 50.5, 40.4], abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["evaluate", "--precision", "1e-6"], ""),
        (["sweep", "--grid", "B1.capacity=0..999", "--precision", "1e-6", "--workers", "2"], ""),
        (["buffers", "--total", "60", "--precision", "1e-6"], "Buffers"),
    ],
    ids=["evaluate", "sweep", "buffers"],
)
def test_ctrl_c_ends_a_command(file, arguments, printed):
    lw.allocate_buffers(LINE, precision=0.05)  # So that the command need not compile.
    process = started(*arguments, file)
    assert process.stderr.readline()
    press_ctrl_c(process)
    out, said = process.communicate()
    assert process.returncode == 130
    assert "Traceback" not in said
    assert out.startswith(printed)
    assert out or "Interrupted before the work was done." in said


PRESSING = """
import signal, sys, time
from decision.comparison.paired_runs import Evaluator
from decision.sweep.answer import Sweep
from linewise._cli import main, terminal

terminal._GRACE_SECONDS, measure, describe = 0.01, Evaluator.measure, Sweep._report

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def pressing(evaluator, line):
    if line.to_dict()["buffers"][0]["capacity"] == 3:
        Finaliser()  # Python drops this Ctrl-C, so it must come again.
        for _ in range(6000):
            time.sleep(0.01)
    return measure(evaluator, line)

def slowly(sweep):
    time.sleep(0.2)
    return describe(sweep)

Evaluator.measure, Sweep._report = pressing, slowly
main()
"""


def test_an_interrupted_sweep_saves_its_points_however_long_that_takes(file, tmp_path):
    arguments = ["sweep", file, "--grid", "B1.capacity=0..9", "--method", "fast", "--workers", "1"]
    done = subprocess.run(
        [sys.executable, "-c", PRESSING, *arguments, "--out", tmp_path / "points.csv"],
        env=environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 130
    assert "Over the first 3 of 10 points" in done.stdout
    assert [row[0] for row in (tmp_path / "points.csv").read_text().splitlines()[1:]] == ["0", "1", "2"]


def test_a_running_count_is_one_line_of_progress_in_a_log_file(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", -1)
    with terminal.progress_shown():
        for text in ("Reading row 5,001", "Reading row 10,001", "Fitting"):
            announce(text)
    assert capsys.readouterr().err == "Reading row 5,001\nFitting\n"


SWALLOWING = """
import signal, sys, time
from linewise._cli.terminal import guarded

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

with guarded():
    if "ctrl-c" in sys.argv:
        Finaliser()
    if "fail" in sys.argv:
        raise RuntimeError("half compiled")
    time.sleep(600)
"""


@pytest.mark.parametrize(
    ("steps", "code", "traceback"),
    [(["ctrl-c"], 130, False), (["ctrl-c", "fail"], 130, False), (["fail"], 1, True)],
)
def test_ctrl_c_that_a_library_swallows_still_ends_quietly(steps, code, traceback):
    done = subprocess.run(
        [sys.executable, "-c", SWALLOWING, *steps], env=environment(), capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (code, traceback)
    assert done.stderr.count("Interrupted before the work was done.") == (code == 130)
