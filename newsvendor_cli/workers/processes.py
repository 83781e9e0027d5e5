"""Worker processes on this machine, from `loky`."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pickle import PicklingError
from typing import Any

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor

from newsvendor_cli.errors import InputError, RunError

_MOST_RESTARTS = 2
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
"""Chunks differ in size, and loky would take a worker that has grown for one that leaks."""


class Processes:
    """If a worker is killed, loky ends them all. New ones then do the chunks that were lost."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: ProcessPoolExecutor | None = None
        self._restarts = 0
        self._submitted: dict[Future[Any], tuple[Callable[[], Any], ProcessPoolExecutor]] = {}
        """The task of each future that is still awaited, and the executor that has it."""

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        with _deaf_to_the_terminal():
            self._executor = self._executor or ProcessPoolExecutor(
                self.size, initializer=_start_worker, initargs=(os.getpid(),), env=_NO_LEAK_CHECK
            )
            try:
                future = self._executor.submit(task)
            except BrokenProcessPool as error:
                future = Future()
                future.set_exception(error)
        self._submitted[future] = task, self._executor
        return future

    def result(self, future: Future[Any]) -> Any:
        task, executor = self._submitted.pop(future)
        try:
            return future.result()
        except PicklingError as error:
            raise InputError(
                "This work cannot be sent to other processes, perhaps because its sampler holds "
                "an open file or a lock. Run it with one worker."
            ) from error
        except BrokenProcessPool as error:
            if executor is self._executor:
                self.close()
                self._restarts += 1
            if self._restarts > _MOST_RESTARTS:
                raise RunError(
                    "The worker processes keep dying, perhaps for lack of memory. "
                    "Run again with --workers 1."
                ) from error
        return self.result(self.submit(task))

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
            self._executor = None


@contextmanager
def _deaf_to_the_terminal() -> Iterator[None]:
    """Processes started in this block never see Ctrl-C or a hang-up. Their parent ends them."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        resource_tracker.ensure_running()  # starting it later would unblock SIGINT
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    """A parent that is killed outright cannot end its workers."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
