"""Timing whole processes and calls, what they are timed beside, and the rows of the table."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
HERE = Path(__file__).resolve().parent
OURS, PYTHON = BIN / "newsvendor", sys.executable
Command = Sequence[str | Path]


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    """Peak resident memory of the process and its workers together."""
    output: str


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    measured: str
    target: str = ""
    met: bool | None = None
    shown: bool = False

    def for_the_docs(self) -> "Row":
        return replace(self, shown=True)

    def __str__(self) -> str:
        verdict = {None: "", True: "met", False: "**missed**"}[self.met]
        return f"| {self.work} | {self.beside} | {self.measured} | {self.target} | {verdict} |"


def run(*command: str | Path) -> Run:
    peak = 0

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.1):
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.Error:
                continue

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, done = time.perf_counter(), threading.Event()
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        process = psutil.Process(child.pid)
        threading.Thread(target=watch).start()
        _, child.returncode, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        done.set()
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{command} failed:\n{errors.read()}")
        own = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(seconds, max(peak, own) / 1e9, output.read())


@cache
def peers_python() -> Path:
    folder = HERE / ".envs" / "peers"
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([BIN / "uv", "venv", "--quiet", "--python", PYTHON, folder], check=True)
    install = [BIN / "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", python]
    subprocess.run([*install, "-r", HERE / "peers" / "requirements.txt"], check=True)
    # stockpyl also asks for its documentation tools, which it does not need to run.
    subprocess.run([*install, "--no-deps", "stockpyl==1.0.2"], check=True)
    return python


@cache
def made_up(kind: str, count: int) -> str:
    """The name of a file from inputs.py, in the working folder."""
    run(PYTHON, HERE / "inputs.py", kind, name := f"{kind}_{count}.csv", str(count))
    return name


def fastest(times: int, *commands: Command) -> list[Run]:
    """Each command's best run. They take turns, so that they meet the same machine."""
    rounds = [[run(*command) for command in commands] for _ in range(times)]
    return [min(runs, key=lambda one: one.seconds) for runs in zip(*rounds, strict=True)]


def best_seconds(times: int, *calls: Callable[[], object]) -> list[float]:
    def timed(call: Callable[[], object]) -> float:
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    rounds = [[timed(call) for call in calls] for _ in range(times)]
    return [min(seconds) for seconds in zip(*rounds, strict=True)]


def faster(work: str, beside: str, ours: float, theirs: float, target: float | None) -> Row:
    measured = f"{theirs / ours:,.1f} times as fast: {ours:.3g} s against {theirs:.3g} s"
    if target is None:
        return Row(work, beside, measured)
    return Row(work, beside, measured, f"{target:g}×", theirs / ours >= target)


def within(work: str, beside: str, ours: float, theirs: float, target: float | None) -> Row:
    measured = f"{ours / theirs:.2f} times as long: {ours:.3g} s against {theirs:.3g} s"
    if target is None:
        return Row(work, beside, measured)
    return Row(work, beside, measured, f"≤ {target:g}", ours / theirs <= target)


def memory(work: str, ours: Run, limit: float) -> Row:
    measured = f"{ours.gigabytes:.2f} GB of memory at most"
    return Row(work, "", measured, f"< {limit} GB", ours.gigabytes < limit)


def agree(same: object, what: str) -> None:
    if not same:
        raise SystemExit(f"The answers differ: {what}")
