"""Worker processes on this machine, which stop quietly on Ctrl-C and never outlive their parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from newsvendor_cli.errors import RunError


class Processes:
    def __init__(self, size: int) -> None:
        self.size = size
        self._strangers = set(multiprocessing.active_children())
        self._executor = ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _start)

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        # A worker inherits the blocked signal, so Ctrl-C waits until it is ready for it.
        _block_interrupts(True)
        try:
            with _lost_workers():
                return self._executor.submit(_run, task)
        finally:
            _block_interrupts(False)

    def result(self, future: Future[Any]) -> Any:
        with _lost_workers():
            return future.result()

    def close(self) -> None:
        for worker in set(multiprocessing.active_children()) - self._strangers:
            with suppress(OSError):
                if worker.pid:
                    os.kill(worker.pid, signal.SIGINT)
        self._executor.shutdown(cancel_futures=True)


@contextmanager
def _lost_workers() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise RunError(
            "A worker process died, perhaps for lack of memory. Run again with --workers 1. "
            'A Python script that uses workers needs an `if __name__ == "__main__":` guard.'
        ) from error


def _block_interrupts(blocked: bool) -> None:
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if blocked else signal.SIG_UNBLOCK, [signal.SIGINT])


# The rest runs in the worker. It breaks off only inside a task: a worker that was killed while
# sending a result would leave the parent waiting for the other half.
_busy = _stopped = False


def _start() -> None:
    signal.signal(signal.SIGINT, _interrupt)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    _block_interrupts(False)


def _interrupt(*_: object) -> None:
    global _busy, _stopped
    _stopped = True
    if _busy:
        _busy = False
        raise KeyboardInterrupt


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(task: Callable[[], Any]) -> Any:
    global _busy
    if _stopped:
        raise KeyboardInterrupt
    _busy = True
    try:
        return task()
    finally:
        _busy = False
