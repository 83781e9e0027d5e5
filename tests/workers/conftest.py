import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

# Each call marks which process it ran in. It then waits for as long as the file `hold` exists.
SAMPLER = """
import os, pathlib, time

def draw(rng, count):
    here = pathlib.Path(__file__).parent
    (here / f"{os.getpid()}.pid").touch()
    for _ in range(3000):
        if (here / "hold").exists():
            time.sleep(0.02)
    return rng.poisson(30, count)
"""


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


def heed_ctrl_c():
    """A shell's background job ignores it, and so would every process that the tests start."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


class HeldRun:
    """A real `simulate` process, held while two workers are each in the middle of a chunk."""

    def __init__(self, folder):
        self.folder, self.process = folder, None
        (folder / "held.py").write_text(SAMPLER)
        self.arguments = ["simulate", f"--sampler={folder / 'held.py'}:draw"]
        self.arguments += ["--draws=2e6", "--price=10", "--cost=6"]

    def start(self, *flags):
        (self.folder / "hold").touch()
        command = [sys.executable, "-m", "newsvendor_cli", *self.arguments, *flags]
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=heed_ctrl_c if os.name == "posix" else None,
        )
        wait_until(lambda: len(self.workers()) == 2 or self.process.poll() is not None)

    def workers(self):
        return [int(path.stem) for path in self.folder.glob("*.pid")]

    def release(self):
        (self.folder / "hold").unlink(missing_ok=True)

    def finish(self):
        """Standard error closes only when every process that shares it has gone."""
        errors = self.process.communicate(timeout=50)[1].decode()
        return self.process.returncode, errors


@pytest.fixture
def held(run, tmp_path):
    held = HeldRun(tmp_path)
    yield held
    held.release()
    if held.process and held.process.poll() is None:
        held.process.kill()


@pytest.fixture
def outputs(run, tmp_path):
    """Run every command that takes workers, each on several chunks, and return its CSVs."""
    rng = np.random.default_rng(0)
    sales = pd.DataFrame(rng.poisson(rng.gamma(1, 5, (4200, 1)), (4200, 10)))
    sales.columns = pd.date_range("2024-01-01", periods=10, freq="7D").strftime("%Y-%m-%d")
    sales.rename_axis("item").to_csv("sales.csv")

    def outputs(name, flags):
        money = f"--price 10 --cost 6 {flags} --out {name}"
        run(f"plan sales.csv {money}/plan.csv")
        run(f"backtest sales.csv --origins 2 --models adaptive,sba --service-levels 0.9 {money}")
        run(f"replicate --sample-sizes 5,20 --replications 70000 {money}")
        run(f"simulate --order-sizes 5,2 --elapsed 2 --draws 600000 {money}")
        return {path.name: path.read_bytes() for path in (tmp_path / name).glob("*.csv")}

    return outputs
