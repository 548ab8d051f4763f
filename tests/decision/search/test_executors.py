import json
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, process
from functools import cache

import pytest
from distributed import Client, LocalCluster

import linewise as lw
from decision.search.workers import _processes
from tests.lines import command, serial

LINE = serial([[50, 40], [55, 62], [45, 50]], shares=[0.5, 0.5])
GRID = {("B1", "capacity"): range(8), ("B2", "capacity"): range(8)}
QUESTIONS = {
    "evaluate": lambda **more: lw.evaluate(LINE, precision=0.0002, **more),
    "sweep": lambda **more: lw.sweep(LINE, GRID, **more),
    "what-if": lambda **more: lw.what_if(
        LINE, {str(n): lw.Change("B1", "capacity", to=n) for n in range(4)}, **more
    ),
    "bottlenecks": lambda **more: lw.bottlenecks(LINE, **more),
    "buffers": lambda **more: lw.allocate_buffers(LINE, target=50, **more),
    "mix": lambda **more: lw.optimize_mix(LINE, **more),
    "improve": lambda **more: lw.plan_improvements(LINE, budget=2, precision=0.005, **more),
}


@cache
def on_local_threads(name):
    return QUESTIONS[name]().to_dict()


class Counting(ThreadPoolExecutor):
    trips = 0

    def submit(self, *arguments, **named):
        self.trips += 1
        return super().submit(*arguments, **named)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    if os.name == "nt" and "WINEPREFIX" in os.environ:
        pytest.skip("Under Wine, Dask never finishes setting its clock.")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as connected:
        yield connected


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_answer_is_the_same_for_any_workers(name, processes, client, monkeypatch):
    ask, expected = QUESTIONS[name], on_local_threads(name)
    with Counting(3) as threads:
        for executor in (threads, processes, client.get_executor()):
            assert ask(executor=executor).to_dict() == expected
        assert threads.trips > 0
    monkeypatch.setenv("LINEWISE_THREADS", "1")
    assert ask().to_dict() == expected


def test_cheap_points_travel_in_batches():
    with Counting(2) as threads:
        lw.sweep(
            LINE,
            {("B1", "capacity"): range(100), ("B2", "capacity"): range(50)},
            method="fast",
            executor=threads,
        )
    assert 2 < threads.trips < 1000


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_dask_worker_killed_in_mid_run_changes_nothing(client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(text, done):
        if victims and done and done > 0.1:
            os.kill(victims.pop(), signal.SIGKILL)

    found = lw.sweep(LINE, GRID, precision=0.0005, executor=client.get_executor(), progress=kill_once)
    assert not victims
    assert found.to_dict() == lw.sweep(LINE, GRID, precision=0.0005).to_dict()


def test_workers_and_cluster_on_the_command_line(client, tmp_path):
    file = lw.save(LINE, tmp_path / "line.json")
    for option in (["--workers", 1], ["--workers", 2], ["--cluster", client.scheduler.address]):
        done = command("sweep", file, "--grid", "B1.capacity=0..7; B2.capacity=0..7", "--json", *option)
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout) == on_local_threads("sweep")


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_busy_workers_end_quietly_with_cancelled_work_in_the_queue(monkeypatch):
    listening = process._ExecutorManagerThread.wait_result_broken_or_wakeup

    def late(manager):
        time.sleep(0.2)
        return listening(manager)

    monkeypatch.setattr(process._ExecutorManagerThread, "wait_result_broken_or_wakeup", late)
    before = set(threading.enumerate())
    with _processes(2) as pool:
        futures = [pool.submit(time.sleep, 600) for _ in range(20)]
        assert futures[-1].cancel()
    del pool  # A pool that is gone no longer tells its thread to drop the queue.
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
    assert all(future.done() for future in futures)
