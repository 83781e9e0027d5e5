import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import loky.backend.queues
import numpy as np
import pytest

from newsvendor_cli import InputError, RunError, simulate
from newsvendor_cli.workers import Pool

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")


def test_the_bytes_do_not_depend_on_the_workers(outputs):
    alone = outputs("alone", "--workers 1")
    assert len(alone) == 9
    assert outputs("spread", "--workers 2") == alone


def test_results_come_in_order_with_few_tasks_in_flight():
    made = []

    def tasks():
        for i in range(40):
            made.append(i)
            yield partial(pow, i, 2)

    with Pool(2) as pool:
        for i, square in enumerate(pool.run(tasks(), 40, "")):
            assert square == i * i
            assert len(made) - i <= 5


@pytest.mark.parametrize("threads", [False, True])
def test_threads_take_over_only_where_they_are_allowed(monkeypatch, threads):
    monkeypatch.setattr("newsvendor_cli.workers.cores", lambda: 2)
    monkeypatch.setattr("newsvendor_cli.workers._THREADS_FROM", 0)
    tasks = [lambda n=n: (n, threading.current_thread(), np.geterr()["divide"]) for n in range(20)]
    with np.errstate(divide="raise"), Pool(None) as pool:
        numbers, used, states = zip(*pool.run(tasks, 20, "", threads), strict=True)
    assert (numbers, set(states)) == (tuple(range(20)), {"raise"})
    assert (len(set(used)) > 1) == threads


def test_long_work_from_python_starts_no_process(monkeypatch):
    monkeypatch.setattr("newsvendor_cli.workers.cores", lambda: 2)
    monkeypatch.setattr("newsvendor_cli.workers._PAYS_FROM", 0)
    with Pool(None, processes=False) as pool:
        assert set(pool.run([os.getpid] * 20, 20, "")) == {os.getpid()}


def test_no_thread_is_left_to_free_locks_as_the_program_ends(monkeypatch):
    feed, before = loky.backend.queues.Queue._feed, {*threading.enumerate()}
    slow_to_end = staticmethod(lambda *arguments: feed(*arguments) or time.sleep(0.3))
    monkeypatch.setattr(loky.backend.queues.Queue, "_feed", slow_to_end)
    with Pool(2) as pool:
        list(pool.run([os.getpid] * 4, 4, ""))
    assert {*threading.enumerate()} <= before


def test_short_work_starts_no_process_unless_told():
    with Pool(None) as pool:
        assert set(pool.run([os.getpid] * 20, 20, "")) == {os.getpid()}


@posix
@pytest.mark.parametrize("how", ["SIGINT", "SIGHUP", "terminate"])
def test_an_interruption_stops_every_worker_and_leaves_no_file(held, how):
    held.start("--workers=2", "--out=out")
    if how == "terminate":
        held.process.terminate()
    else:  # a terminal sends these to every process of the job
        os.killpg(held.process.pid, getattr(signal, how))
    assert held.finish() == (1, "\nAborted!\n")
    assert not Path("out").exists()
    for pid in held.workers():
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


@posix
def test_workers_do_not_outlive_a_killed_parent(held):
    held.start("--workers=2")
    held.process.kill()
    assert held.finish()[0] == -signal.SIGKILL


@posix
def test_killed_workers_change_nothing(held, run):
    held.start("--workers=2", "--out=spread")
    for pid in held.workers():
        os.kill(pid, signal.SIGKILL)
    held.release()
    assert held.finish()[0] == 0
    run(*held.arguments, "--workers 1 --out alone")
    assert Path("spread/table_2.csv").read_bytes() == Path("alone/table_2.csv").read_bytes()


def test_work_that_kills_every_worker_gets_a_message():
    with pytest.raises(RunError, match="--workers 1"), Pool(2) as pool:
        list(pool.run([partial(os._exit, 1)] * 2, 2, ""))


def test_a_task_raises_its_own_error():
    with pytest.raises(ZeroDivisionError), Pool(2) as pool:
        list(pool.run([partial(divmod, 1, 0)] * 2, 2, ""))


@pytest.mark.parametrize("where", ["a lambda", "a notebook"])
def test_workers_take_a_sampler_that_they_cannot_import(monkeypatch, where):
    def sampler(rng, count):
        return rng.poisson(30, count)

    if where == "a notebook":
        sampler.__module__, sampler.__qualname__ = "__main__", "sampler"
        monkeypatch.setattr(sys.modules["__main__"], "sampler", sampler, raising=False)
    settings = {"sampler": sampler, "draws": 2_000_000, "price": 10, "cost": 1}
    assert str(simulate(**settings, workers=2)) == str(simulate(**settings))


def test_work_that_cannot_be_sent_gets_a_message():
    with pytest.raises(InputError, match="one worker"), Pool(2) as pool:
        list(pool.run([partial(id, threading.Lock())] * 2, 2, ""))


@posix
def test_progress_shows_on_a_terminal_only(root):
    import termios

    command = [sys.executable, "-m", "newsvendor_cli", "replicate", root / "configs/table_1.yaml"]
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"Replicating" in os.read(screen, 4096)
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
