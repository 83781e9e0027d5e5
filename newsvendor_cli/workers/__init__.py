"""Run chunks of work here, on other cores or on a cluster, with results in order."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from contextvars import copy_context
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

if TYPE_CHECKING:
    from newsvendor_cli.workers.processes import Cluster, Processes

Result = TypeVar("Result")

_PAYS_FROM = 3.0  # seconds of work left; starting a process takes about half a second
_MOST_THREADS = 4  # a chunk of a catalogue holds the GIL for a quarter of its time or less
_THREADS_FROM, _THREADS_UNTIL = 0.3, 30.0  # seconds of work left

# Once glibc has freed a block this large, it keeps twice as much free memory in hand (mallopt(3),
# M_MMAP_THRESHOLD). Otherwise each step of a replay returns its arrays, and faults them in again.
bytes(31 << 20)


class _Threads:
    """Like `Processes` and `Cluster`: `submit` a task, and then ask for its `result`."""

    def __init__(self) -> None:
        self.size = min(cores(), _MOST_THREADS)
        self._executor = ThreadPoolExecutor(self.size)

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        return self._executor.submit(copy_context().run, task)  # with NumPy's error state

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class Pool:
    """With `workers` None, threads or processes start only once the work has proved long enough."""

    def __init__(
        self,
        workers: int | None = 1,
        scheduler: str | None = None,
        progress: bool = False,
        processes: bool = True,
    ) -> None:
        """Without `processes`, none starts unless `workers` asks for it."""
        self._workers, self._scheduler, self._may_spawn = workers, scheduler, processes
        self._progress = progress and sys.stderr.isatty()
        self._backend: Processes | Cluster | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            from newsvendor_cli.workers.processes import Cluster

            self._backend = self._cleanup.enter_context(closing(Cluster(self._scheduler)))
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(
        self, tasks: Iterable[Callable[[], Result]], count: int, label: str, threads: bool = False
    ) -> Iterator[Result]:
        """The results of `count` picklable tasks, of which only a few are in flight at once.

        Allow `threads` if the tasks change nothing that they share, and are mostly compiled loops.
        Threads start at once and copy nothing, so they suit all but long work on many cores.
        """
        return self.watched(self._results(iter(tasks), count, threads), count, label)

    def ahead(self, tasks: Iterator[Callable[[], Result]], count: int) -> Iterator[Result]:
        """Like `run` with threads, for results that are used one by one between other work."""
        return self._results(tasks, count, threads=True)

    def watched(self, steps: Iterable[Result], count: int, label: str) -> Iterator[Result]:
        """Pass on `count` steps of work, with a progress bar if there are several."""
        if not self._progress or count < 2:
            return iter(steps)
        from tqdm import tqdm

        layout = "{l_bar}{bar}| {elapsed}<{remaining}"
        bar = tqdm(steps, label, count, leave=False, bar_format=layout)
        return iter(self._cleanup.enter_context(bar))

    def _results(
        self, tasks: Iterator[Callable[[], Result]], count: int, threads: bool
    ) -> Iterator[Result]:
        done, spent = 0, 0.0
        while self._backend is None:
            left = count - done
            seconds = spent / done * left if done and left > 1 and not self._workers else 0
            if threads and seconds > _THREADS_FROM and cores() > 1:
                needs_more = seconds > _THREADS_UNTIL and cores() > _MOST_THREADS
                if not (needs_more and self._may_spawn):
                    break
            is_wanted = left > 1 and (self._workers or (self._may_spawn and seconds > _PAYS_FROM))
            if is_wanted and (workers := self._workers or cores()) > 1:
                from newsvendor_cli.workers.processes import Processes

                self._backend = self._cleanup.enter_context(closing(Processes(workers)))
            elif task := next(tasks, None):
                started = time.perf_counter()
                result = task()
                done, spent = done + 1, spent + time.perf_counter() - started
                yield result
            else:
                return
        backend, flying = self._backend or self._threads, deque[Future[Result]]()
        for task in tasks:
            flying.append(backend.submit(partial(_on_one_thread, task) if self._backend else task))
            if len(flying) > 2 * backend.size:
                yield backend.result(flying.popleft())
        while flying:
            yield backend.result(flying.popleft())

    @cached_property
    def _threads(self) -> _Threads:
        return self._cleanup.enter_context(closing(_Threads()))


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, in a `with` block or as the decorator `@one_thread()`.

    The matrices are small, and the work is spread by process. More threads only compete for the
    cores, and make the last digits depend on their number.
    """
    with _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"):
        yield


def _on_one_thread(task: Callable[[], Result]) -> Result:
    with one_thread():
        return task()


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """Finding them takes longer than a `solve`, so look again only after further imports."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def cores() -> int:
    """The cores that this process may use, within any limit of its container."""
    from loky import cpu_count

    return cpu_count()
