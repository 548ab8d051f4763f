import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

import linewise as lw
from decision.search import trial as trial_module
from tests.decision.search import first_release
from tests.lines import press_ctrl_c, serial, started
from tests.office import program

LINE = serial([50, 60, 45, 55, 58, 52], 3)
ASK = {"total": 40, "precision": 0.005}
SAMPLE = Path(__file__).parent / "study-format-1.journal"
FIRST_RELEASE = SAMPLE.with_name("studies-406c2ae.journal")


def stored(storage, name="linewise"):
    if isinstance(storage, Path):
        backend = JournalFileBackend(str(storage), JournalFileOpenLock(str(storage)))
        storage = optuna.storages.JournalStorage(backend)
    return optuna.load_study(study_name=name, storage=storage)


def record(study):
    return [(trial.params, trial.value, trial.user_attrs, trial.state) for trial in study.trials]


@pytest.fixture(scope="module")
def unbroken():
    return lw.allocate_buffers(LINE, **ASK)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    file = tmp_path_factory.mktemp("finished") / "study.journal"
    lw.allocate_buffers(LINE, **ASK, storage=file)
    return file


@pytest.fixture
def journal(finished, tmp_path):
    """A finished study of the test's own."""
    return Path(shutil.copy(finished, tmp_path))


@pytest.fixture
def evaluated(monkeypatch):
    """The designs that trials really evaluate."""
    designs, outcome = [], trial_module._outcome

    def counting(evaluator, problem, design):
        designs.append(design)
        return outcome(evaluator, problem, design)

    monkeypatch.setattr(trial_module, "_outcome", counting)
    return designs


def start(tmp_path, storage):
    file = lw.save(LINE, tmp_path / "line.json")
    return started("buffers", file, "--total", 40, "--precision", 0.005, "--storage", storage)


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.005)


def test_a_finished_study_is_not_run_again(journal, unbroken, evaluated):
    assert lw.allocate_buffers(LINE, **ASK, storage=str(journal)).to_dict() == unbroken.to_dict()
    assert evaluated == []
    assert record(stored(journal)) == record(unbroken.study)


@pytest.mark.parametrize("share", [0.0001, 0.004, 0.3, 0.9])
def test_a_journal_cut_off_anywhere_resumes(tmp_path, journal, unbroken, evaluated, share):
    kept = journal.read_bytes()[: int(share * journal.stat().st_size)]
    journal.write_bytes(kept)
    (tmp_path / "study.journal.lock").touch()
    assert lw.allocate_buffers(LINE, **ASK, storage=journal).to_dict() == unbroken.to_dict()
    assert len(evaluated) == len(unbroken.study.trials) - max(kept.count(b"\n") - 2, 0)
    assert record(stored(journal)) == record(unbroken.study)


@pytest.mark.parametrize(
    ("end", "code"),
    [(subprocess.Popen.kill, 1 if os.name == "nt" else -9), (press_ctrl_c, 130)],
    ids=["kill", "ctrl-c"],
)
def test_a_killed_or_interrupted_run_resumes(tmp_path, unbroken, end, code):
    journal = tmp_path / "study.journal"
    process = start(tmp_path, journal)
    wait_for(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 20, process)
    end(process)
    process.communicate()
    assert process.returncode == code
    assert len(stored(journal).trials) < len(unbroken.study.trials)
    assert lw.allocate_buffers(LINE, **ASK, storage=journal).to_dict() == unbroken.to_dict()
    assert record(stored(journal)) == record(unbroken.study)


def test_two_runs_share_a_file(tmp_path, unbroken):
    journal = tmp_path / "study.journal"
    outputs = [process.communicate()[0] for process in [start(tmp_path, journal), start(tmp_path, journal)]]
    assert outputs[0] == outputs[1] != ""
    assert record(stored(journal)) == record(unbroken.study)


def test_another_line_or_question_is_refused(journal):
    before = len(stored(journal).trials)
    with pytest.raises(lw.InputError, match="for another line"):
        lw.allocate_buffers(LINE.changed(lw.Change("M1", "mttr", to=1)), **ASK, storage=journal)
    with pytest.raises(lw.InputError, match="other options: total"):
        lw.allocate_buffers(LINE, total=41, precision=0.005, storage=journal)
    with pytest.raises(lw.InputError, match="another question"):
        lw.plan_improvements(LINE, storage=journal)
    assert len(stored(journal).trials) == before
    lw.allocate_buffers(LINE, total=8, precision=0.005, storage=journal, study_name="eight")
    assert stored(journal, "eight").trials


def test_a_file_that_is_no_journal_is_left_alone(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("one line with no end")
    with pytest.raises(lw.InputError, match="not a study journal"):
        lw.allocate_buffers(LINE, **ASK, storage=file)
    assert file.read_text() == "one line with no end"


@pytest.mark.parametrize("ask", [{"target": 47}, {"total": 30, "max_wip": 6}], ids=str)
def test_the_best_value_belongs_to_a_feasible_trial(tmp_path, ask):
    """optuna-dashboard goes by value alone."""
    lw.allocate_buffers(LINE, **ask, precision=0.005, storage=tmp_path / "study.journal")
    study = stored(tmp_path / "study.journal")
    best = (min if "target" in ask else max)(study.trials, key=lambda trial: trial.value)
    assert all(value <= 0 for value in best.constraints.values())
    assert any(value > 0 for trial in study.trials for value in trial.constraints.values())


def test_a_trial_of_the_first_release_that_still_holds_is_not_stored_twice(tmp_path):
    journal = Path(shutil.copy(SAMPLE, tmp_path))
    before = record(stored(journal))
    plan = lw.allocate_buffers(serial([50, 60, 45]), total=6, method="fast", storage=journal)
    assert record(stored(journal))[: len(before)] == before != []
    designs = [tuple(trial.params.values()) for trial in plan.study.trials]
    assert len(designs) == len(set(designs))


@pytest.mark.parametrize("name", first_release.QUESTIONS)
def test_a_study_of_the_first_release_opens_whole_and_lends_no_values(tmp_path, name):
    journal, ask = Path(shutil.copy(FIRST_RELEASE, tmp_path)), first_release.QUESTIONS[name]
    before = record(stored(journal, name))
    fresh, resumed = ask(lw), ask(lw, storage=journal, study_name=name)
    assert record(resumed.study)[: len(before)] == before != []
    assert resumed.to_dict() | {"warnings": []} == fresh.to_dict() | {"warnings": []}
    ours = [trial.value for trial in resumed.study.trials if "release" in trial.user_attrs]
    assert set(ours) <= {trial.value for trial in fresh.study.trials}
    if name == "policy":
        assert "of an earlier release" in resumed.warnings[0]


def test_a_flexible_study_that_this_release_has_used_is_of_one_kind_of_failures(tmp_path):
    options = {
        "storage": Path(shutil.copy(FIRST_RELEASE, tmp_path)),
        "study_name": "policy",
        "precision": 0.01,
    }
    lw.choose_policy(lw.load(first_release.FLEXIBLE | {"failures": "clock"}), **options)
    with pytest.raises(lw.InputError, match="for another line"):
        lw.choose_policy(lw.load(first_release.FLEXIBLE), **options)


@pytest.mark.parametrize("kind", ["journal", "sqlite"])
def test_the_study_goes_on_in_its_storage(tmp_path, kind):
    storage = tmp_path / "study.journal" if kind == "journal" else f"sqlite:///{tmp_path / 'study.db'}"
    plan = first_release.QUESTIONS["buffers"](lw, storage=storage)
    count, answer = len(plan.study.trials), plan.to_dict()
    plan.study.optimize(plan.trial_objective, n_trials=3)
    assert len(stored(storage).trials) == count + 3
    assert record(stored(storage)) == record(plan.study)
    assert first_release.QUESTIONS["buffers"](lw, storage=storage).to_dict() == answer
    assert len(plan.study.trials) == count + 3


def test_a_newer_format_says_to_upgrade(tmp_path):
    journal = tmp_path / "study.journal"
    journal.write_bytes(SAMPLE.read_bytes().replace(b'"format":1', b'"format":2'))
    with pytest.raises(lw.InputError, match="Upgrade linewise"):
        lw.allocate_buffers(serial([50, 60, 45]), total=6, method="fast", storage=journal)


PASSWORD = "pa55-w0rd"


@pytest.fixture(scope="module")
def postgres():
    """A server of our own on loopback. Yields its URL, with a place for the password."""
    installed = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")))
    tools = Path(program("initdb", *installed)).resolve().parent
    # The server refuses to run as root.
    user = {"user": "postgres"} if os.name != "nt" and os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        if user:
            shutil.chown(folder, "postgres")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        Path(folder, "password").write_text(PASSWORD)

        def run(tool, *arguments):
            subprocess.run(
                [tools / tool, "-D", "data", *arguments],
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
                **user,
            )

        run("initdb", "-U", "planner", "-A", "scram-sha-256", "--pwfile", "password", "--no-sync")
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F", "start")
        try:
            yield f"postgresql+psycopg://planner:{{}}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


def test_a_study_in_postgresql_resumes_after_a_kill(postgres, tmp_path, unbroken):
    url = postgres.format(PASSWORD)
    database = optuna.storages.RDBStorage(url)
    process = start(tmp_path, url)
    wait_for(lambda: optuna.get_all_study_names(database) and len(stored(database).trials) > 10, process)
    process.kill()
    process.communicate()
    plan = lw.allocate_buffers(LINE, **ASK, storage=url)
    assert plan.to_dict() == unbroken.to_dict()
    assert record(stored(database)) == record(unbroken.study)
    with pytest.raises(lw.InputError, match="other options") as caught:
        lw.allocate_buffers(LINE, total=9, storage=url)
    assert PASSWORD not in f"{caught.value} {plan} {plan.study.user_attrs}"


@pytest.mark.parametrize("scheme", ["postgresql+psycopg", "postgresql+nodriver", "no-such"])
def test_a_password_never_shows(postgres, tmp_path, scheme):
    url = postgres.format("wrong-s3cret").replace("postgresql+psycopg", scheme)
    process = start(tmp_path, url)
    said = "".join(process.communicate())
    assert process.returncode == 2
    assert "planner:***@" in said
    assert "s3cret" not in said
