"""Worker processes: on this machine, from `loky`, or on a Dask cluster."""

import logging
import operator
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from importlib import metadata
from multiprocessing import resource_tracker
from pickle import PicklingError
from typing import Any

import psutil
from loky import BrokenProcessPool, ProcessPoolExecutor

from newsvendor_cli import __version__
from newsvendor_cli.errors import InputError, RunError, quoted

_PATIENCE = 4  # seconds
_POLLS_WITHOUT_WORKERS = 5
_MOST_RESTARTS = 2
_NO_LEAK_CHECK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
"""Chunks differ in size, and loky would take a worker that has grown for one that leaks."""


class Processes:
    """If a worker is killed, loky ends them all. New ones then do the chunks that were lost."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: ProcessPoolExecutor | None = None
        self._restarts, self._earlier_threads = 0, {*threading.enumerate()}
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
            # loky leaves its queue's thread to free some locks. If the program ended first, as it
            # may on Ctrl-C, they would be reported as leaked.
            for thread in {*threading.enumerate()} - self._earlier_threads:
                if thread.name == "QueueFeederThread":
                    thread.join(timeout=1)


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


class Cluster:
    """Its scheduler gives a lost worker's chunks to the others."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install ".[dask]"'
            ) from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._name = quoted(address)
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("--scheduler is empty. Give an address such as tcp://host:8786.")
        try:
            self._client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {self._name}. Check --scheduler "
                "(such as tcp://host:8786) and that the scheduler is running."
            ) from error
        try:
            self._check_workers()
        except BaseException:
            self._client.close()
            raise
        self.size = sum(self._client.nthreads().values())
        self._executor = self._client.get_executor(pure=False)
        self._failures = (distributed.KilledWorker, CancelledError, OSError)

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        try:
            return self._executor.submit(operator.call, task)
        except Exception as error:
            raise self._lost() from error

    def result(self, future: Future[Any]) -> Any:
        try:
            idle = 0
            while not wait([future], _PATIENCE).done:
                working = self._client.status == "running" and self._client.nthreads()
                idle = 0 if working else idle + 1
                if idle == _POLLS_WITHOUT_WORKERS:
                    raise self._lost()
            return future.result()
        except self._failures as error:
            raise self._lost() from error

    def close(self) -> None:
        """The scheduler drops the chunks of a client that has left."""
        self._client.close(timeout=_PATIENCE)

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler at {self._name} has no workers. Start some with `dask worker`."
            ) from error
        versions = self._client.run(metadata.version, "newsvendor-cli", on_error="return")
        for worker, version in versions.items():
            if version != __version__ and not isinstance(version, OSError):
                raise InputError(
                    f"The Dask worker {worker} lacks newsvendor {__version__}. "
                    "Install it on the scheduler and on every worker."
                )

    def _lost(self) -> RunError:
        return RunError(
            f"The cluster at {self._name} lost its scheduler or its workers. "
            "Nothing was written; restart it and run again."
        )
