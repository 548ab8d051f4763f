"""The executors behind `--workers` and `--cluster`."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from evaluators.core.errors import refusal, shown
from evaluators.core.runtime.parallel_map import using_executor
from evaluators.core.runtime.threads import single_threaded
from evaluators.core.schema.params import Param, checked

_WORKERS = Param("Workers", "integer", "Local processes.", low=1, high=61 if os.name == "nt" else 1024)
_CONNECT_SECONDS = 10
_SHUTDOWN_SECONDS = 5


@contextmanager
def executor_for(workers: int | None, cluster: str | None) -> Iterator[None]:
    """Send spread work to local processes or a Dask cluster. With neither, local threads take it."""
    if workers is not None and cluster is not None:
        raise refusal("workers", "Both --workers and --cluster are given.", "Give one of the two.")
    if cluster is not None:
        with _cluster(cluster) as executor, using_executor(executor):
            yield
    elif workers is None:
        yield
    elif checked("workers", _WORKERS, workers) == 1:
        with single_threaded():
            yield
    else:
        with _processes(workers) as executor, using_executor(executor):
            yield


def _serve_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    import multiprocessing

    def follow() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def _children_deaf() -> Iterator[None]:
    """Ctrl-C reaches every process in a terminal, and a worker that is still loading would print a traceback."""
    if sys.platform == "win32":
        import _winapi

        create = _winapi.CreateProcess
        # `multiprocessing` offers no way to set a flag, which is the sixth argument.
        _winapi.CreateProcess = lambda *given: create(
            *given[:5], given[5] | _winapi.CREATE_NEW_PROCESS_GROUP, *given[6:]
        )
        try:
            yield
        finally:
            _winapi.CreateProcess = create
    else:
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    class Pool(ProcessPoolExecutor):
        def _spawn_process(self) -> None:
            with _children_deaf():
                super()._spawn_process()  # type: ignore[misc]

    others = set(multiprocessing.active_children())
    pool = Pool(count, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        yield pool
    finally:
        # After Ctrl-C or a time limit a worker may be deep in a run that nobody waits for.
        if set(multiprocessing.active_children()) - others:
            _drop_queued_work(pool)
        else:
            pool.shutdown(wait=False)
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()


def _drop_queued_work(pool: Executor) -> None:
    """Shut the pool down, and wait until it has forgotten its cancelled work.

    Python 3.11 prints a traceback when a worker ends before that. The pool goes through its work in order,
    so a last task that has started or is cancelled shows that it is through.
    """
    try:
        last = pool.submit(int)
    except BrokenExecutor:
        return
    pool.shutdown(wait=False, cancel_futures=True)
    deadline = time.monotonic() + _SHUTDOWN_SECONDS
    while not (last.running() or last.done()) and time.monotonic() < deadline:
        time.sleep(0.001)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise refusal(
            "cluster", "Dask is not installed.", 'Install linewise with its extra "cluster".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        fix = "Give its address as the scheduler prints it, such as tcp://HOST:8786, and check that it is running."
        raise refusal("cluster", f"No Dask scheduler answers at {shown(address)}.", fix) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise refusal(
                "cluster", f"The scheduler at {shown(address)} has no workers.", "Start one."
            ) from None
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
