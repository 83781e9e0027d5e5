"""A Dask cluster. Its scheduler gives a lost worker's chunks to the others."""

import logging
import operator
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from importlib import metadata
from typing import Any

from newsvendor_cli import __version__
from newsvendor_cli.errors import InputError, RunError, quoted

_PATIENCE = 4  # seconds
_POLLS_WITHOUT_WORKERS = 5


class Cluster:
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
