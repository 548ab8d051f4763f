"""Where a study lives: in memory, or in the user's journal file or database, where it survives a crash."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import filelock
import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import FrozenTrial, TrialState

from decision.search.problem import Problem
from decision.search.stamp import RELEASE, check_stamp
from evaluators.core.errors import LinewiseError, refusal, shown
from evaluators.core.runtime.watch import announce, out_of_time

_TOLD = (TrialState.COMPLETE, TrialState.PRUNED)
_JOURNAL_START = b'{"op_code"'
_URL = re.compile(r"[^/\\]{2,}:/")
_PASSWORDS = (
    re.compile(r"^[^:]*:/+[^:/]*:(.*)@", re.DOTALL),
    re.compile(r"(?i)(?:password|pwd|passwd)=([^&;]*)"),
)


class WholeTrials(optuna.storages.InMemoryStorage):
    """What a running search reads and writes its study through: a cache that stores each trial as it is told.

    Optuna's storages take a write for each parameter, at up to 100 ms a trial, and a kill leaves trials running
    in them. Here a trial is one record. And a resumed sampler sees a stored trial only once it has asked for
    it again, so it chooses as it did the first time.
    """

    def __init__(self, stored: optuna.Study | None = None, place: str = "") -> None:
        super().__init__()
        self.stored, self._place = stored, place
        self.found = [] if stored is None else stored.get_trials(deepcopy=False, states=_TOLD)
        self._ahead: dict[Any, list[FrozenTrial]] = {}
        """The stored trials that the search has not come to."""
        for trial in self.found:
            self._ahead.setdefault(_identity(trial), []).append(trial)

    def set_trial_state_values(
        self, trial_id: int, state: TrialState, values: Sequence[float] | None = None
    ) -> bool:
        done = super().set_trial_state_values(trial_id, state, values)
        if self.stored is not None and state in _TOLD:
            trial = self.get_trial(trial_id)
            twins = self._ahead.get(_identity(trial), [])
            if same := [index for index, twin in enumerate(twins) if _agree(twin, trial)]:
                del twins[same[0]]
            else:
                with _explained(self._place):
                    self.stored.add_trial(trial)
        return done

    def outdated(self) -> int:
        ahead = (trial.user_attrs for twins in self._ahead.values() for trial in twins)
        return sum("objective" in found and found.get("release") != RELEASE for found in ahead)


def _identity(trial: FrozenTrial) -> tuple[Any, ...]:
    return trial.user_attrs.get("method"), trial.state, frozenset(trial.params.items())


def _agree(stored: FrozenTrial, trial: FrozenTrial) -> bool:
    return math.isclose(*(each.user_attrs.get("objective", 0.0) for each in (stored, trial)), rel_tol=1e-9)


def without_passwords(text: str, url: str) -> str:
    """
    >>> url = "postgresql://planner:s3cr@t@db/studies"
    >>> without_passwords(f"{url} refused s3cr@t", url)
    'postgresql://planner:***@db/studies refused ***'
    """
    for secret in [secret for pattern in _PASSWORDS for secret in pattern.findall(url)]:
        # A driver splits an unescaped "@" elsewhere than we do, and may quote the pieces.
        for piece in (secret, unquote(secret), *re.split("[@/:?]", secret)):
            if len(piece) > 2 or (piece and piece == secret):
                text = text.replace(piece, "***")
    return text


@contextmanager
def _explained(storage: str) -> Iterator[None]:
    """Whatever a driver or the disk raises becomes our error, with no password and no chained cause."""
    try:
        yield
    except LinewiseError:
        raise
    except Exception as error:
        cause = error.__cause__ if isinstance(error.__cause__, ImportError) else error
        reason = (str(cause).strip().splitlines() or [type(cause).__name__])[0].rstrip(".")
        if isinstance(cause, ImportError):
            fix = 'Install the driver. For PostgreSQL, install "linewise[postgres]" and use postgresql+psycopg://.'
        elif _URL.match(storage):
            fix = "Check the URL, and that the database is running."
        else:
            fix = "Check the path and the disk, or choose another file."
        problem = without_passwords(f'"{storage}" cannot be used: {reason}.', storage)
        failure = refusal("storage", problem, fix)
    else:
        return
    raise failure from None


@contextmanager
def opened(storage: Any, name: str, problem: Problem, stamp: Mapping[str, Any]) -> Iterator[WholeTrials]:
    """The storage of the problem's study. A stored study of another line or question is refused."""

    def study_in(backend: optuna.storages.BaseStorage) -> optuna.Study:
        return optuna.create_study(
            storage=backend, study_name=name, directions=problem.directions, load_if_exists=True
        )

    if storage is not None and not (isinstance(storage, str | os.PathLike) and os.fspath(storage)):
        why = f"{type(storage).__name__} is not a path or a URL."
        raise refusal("storage", why, 'Enter a file such as "study.log".')
    with ExitStack() as held:
        if storage is None:
            whole_trials = WholeTrials()
        else:
            place = str(os.fspath(storage))
            with _explained(place):
                url = _URL.match(place)
                stored = study_in(_database(place, held) if url else _journal(Path(place).resolve(), held))
                _claim(stored, stamp, problem, without_passwords(place, place))
                whole_trials = WholeTrials(stored, place)
        study_in(whole_trials).set_user_attr("linewise", stamp)
        yield whole_trials


def _database(url: str, held: ExitStack) -> optuna.storages.BaseStorage:
    patience = {"connect_args": {"connect_timeout": 10}} if url.startswith(("postgresql", "mysql")) else {}
    database = optuna.storages.RDBStorage(url, engine_kwargs=patience)
    held.callback(database.engine.dispose)
    held.callback(database.remove_session)
    return database


def _journal(path: Path, held: ExitStack) -> optuna.storages.BaseStorage:
    """Runs on one file take turns. The system frees the lock of a run that was killed."""
    if not path.parent.is_dir():
        raise refusal(
            "storage", f'The folder "{path.parent}" does not exist.', "Create it, or choose another."
        )
    _check_is_journal(path)
    turn = filelock.FileLock(f"{path}.turn")
    while not turn.is_locked:
        try:
            turn.acquire(timeout=0.2)
        except filelock.Timeout:
            announce(f"Waiting for another run to finish with {path.name}")
            if out_of_time():
                fix = "Wait for it, or choose another file."
                raise refusal("storage", f'Another run is using "{path}".', fix) from None
    held.callback(turn.release)
    Path(f"{path}.lock").unlink(missing_ok=True)
    _drop_half_written_record(path)
    return optuna.storages.JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))


def _check_is_journal(path: Path) -> None:
    if path.exists():
        with path.open("rb") as file:
            if not _JOURNAL_START.startswith(file.read(len(_JOURNAL_START))):
                fix = 'Choose a new file such as "study.log". For an SQLite file, write sqlite:///NAME.'
                raise refusal("storage", f'"{path}" is not a study journal, so it was left alone.', fix)


def _drop_half_written_record(path: Path) -> None:
    """Optuna reads past such a record, but writing after it would make the journal unreadable."""
    with path.open("a+b") as file:
        end = size = file.seek(0, os.SEEK_END)
        while end > 0:
            start = file.seek(max(end - 65536, 0))
            newline = file.read(end - start).rfind(b"\n")
            end = start + newline + 1
            if newline >= 0:
                break
        if end < size:
            file.truncate(end)


def _claim(study: optuna.Study, stamp: Mapping[str, Any], problem: Problem, place: str) -> None:
    found = study.user_attrs.get("linewise")
    directions = tuple(direction.name.lower() for direction in study.directions)
    if found is not None or study.get_trials(deepcopy=False) or directions != problem.directions:
        check_stamp(found, stamp, problem, f'The study {shown(study.study_name)} in "{place}"')
    if found is None or found.get("release") != RELEASE:
        study.set_user_attr("linewise", stamp)
