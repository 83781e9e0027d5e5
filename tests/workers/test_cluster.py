"""A real Dask scheduler and real worker processes, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """Start a scheduler with this many workers, and return its address."""
    with ExitStack() as stack:

        def spawn(module, *flags):
            command = [sys.executable, "-m", f"distributed.cli.{module}", "--host=127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", *flags]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)

        def start(workers):
            where = tmp_path / "scheduler.json"
            spawn("dask_scheduler", "--port=0", f"--scheduler-file={where}")
            for _ in range(workers):
                spawn("dask_worker", "--no-nanny", "--nthreads=1", f"--scheduler-file={where}")
            with distributed.Client(scheduler_file=where, timeout=60) as client:
                if workers:
                    client.wait_for_workers(workers, timeout=60)
                return client.scheduler.address

        yield start


def test_the_bytes_are_those_of_one_process(cluster, outputs):
    assert outputs("cluster", f"--scheduler {cluster(2)}") == outputs("alone", "--workers 1")


def test_a_worker_killed_mid_run_changes_nothing(cluster, held, run):
    held.start(f"--scheduler={cluster(2)}", "--out=cluster")
    os.kill(held.workers()[0], signal.SIGKILL)
    held.release()
    assert held.finish()[0] == 0
    run(*held.arguments, "--workers 1 --out alone")
    assert Path("cluster/table_2.csv").read_bytes() == Path("alone/table_2.csv").read_bytes()


def test_ctrl_c_leaves_no_file(cluster, held):
    held.start(f"--scheduler={cluster(2)}", "--out=out")
    held.process.send_signal(signal.SIGINT)
    status, errors = held.finish()
    assert (status, "Traceback" in errors, Path("out").exists()) == (1, False, False)


def test_a_scheduler_without_workers_is_named(cluster, run, worked):
    assert "no workers" in run.refusal("simulate", worked, "--scheduler", cluster(0))


def test_an_unreachable_scheduler_is_named(run, worked):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert address in run.refusal("simulate", worked, "--scheduler", address)


def test_a_missing_extra_is_named(run, worked, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[dask]" in run.refusal("simulate", worked, "--scheduler unused")
