import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from newsvendor_cli.workers import Pool

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")


def test_the_bytes_do_not_depend_on_the_workers(outputs):
    alone = outputs("alone", "--workers 1")
    assert len(alone) == 7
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


def test_short_work_starts_no_process_unless_told():
    with Pool(None) as pool:
        assert set(pool.run([os.getpid] * 20, 20, "")) == {os.getpid()}


@posix
@pytest.mark.parametrize("how", ["Ctrl-C", "terminate"])
def test_an_interruption_stops_every_worker_and_leaves_no_file(held, how):
    held.start("--workers=2", "--out=out")
    if how == "Ctrl-C":
        os.killpg(held.process.pid, signal.SIGINT)
    else:
        held.process.terminate()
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
def test_a_killed_worker_gets_a_message(held):
    held.start("--workers=2")
    os.kill(held.workers()[0], signal.SIGKILL)
    status, errors = held.finish()
    assert (status, "Traceback" in errors) == (1, False)
    assert "--workers 1" in errors


@posix
def test_progress_shows_on_a_terminal_only(root):
    import termios

    command = [sys.executable, "-m", "newsvendor_cli", "replicate", root / "configs/table_1.yaml"]
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"Replicating" in os.read(screen, 4096)
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
