"""Timing whole processes and calls, and the rows of the table."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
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
    measured = f"{theirs / ours:,.1f}× as fast ({ours:.3g} s, {theirs:.3g} s)"
    if target is None:
        return Row(work, beside, measured)
    return Row(work, beside, measured, f"{target:g}×", theirs / ours >= target)


def within(work: str, beside: str, ours: float, theirs: float, target: float | None) -> Row:
    measured = f"{ours / theirs:.2f} of its time ({ours:.3g} s, {theirs:.3g} s)"
    if target is None:
        return Row(work, beside, measured)
    return Row(work, beside, measured, f"≤ {target:g}", ours / theirs <= target)


def memory(ours: Run, limit: float) -> Row:
    return Row(
        "its memory", "", f"{ours.gigabytes:.2f} GB", f"< {limit} GB", ours.gigabytes < limit
    )


def agree(same: object, what: str) -> None:
    if not same:
        raise SystemExit(f"The answers differ: {what}")
