"""Loops that Numba compiles on first use, and whose machine code is kept for later runs.

Numba is slow to load, so it is imported only when such a loop first runs. Each new combination of
argument types is compiled anew: pass arrays through `dense` or `records`, so that a kernel has just
one.
"""

import atexit
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[np.void]
Record = Any
"""One row of `Records`. A kernel reads its fields as attributes."""

_NOTICE = "NEWSVENDOR_COMPILING_NOTICE"
"""An environment variable, so that workers inherit it. It names a folder that does not yet exist,
and the process that manages to make it gives the notice."""
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a loop over arrays. Division by zero gives inf or NaN, as in NumPy."""
    return cast(Function, _Compiled(function))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel. Python cannot call it, and it cannot make arrays."""
    return cast(Function, _Compiled(function, no_cpython_wrapper=True, forceinline=True))


def subroutine(function: Function) -> Function:
    """Like `inlined`, for a part that is too large to copy into each place that calls it."""
    return cast(Function, _Compiled(function, no_cpython_wrapper=True, forceinline=False))


class _Compiled:
    """A function that is handed to Numba when it is first called, or another kernel needs it."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.py_func, self._options = function, options
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the name in another kernel."""
        return self.dispatcher._numba_type_

    @cached_property
    def dispatcher(self) -> Any:
        """The code is kept beside the source, or else in the user's cache folder. If neither can
        be written to, each run compiles it again.
        """
        import numba

        _listen()
        if self._options:
            # A part's code is kept within that of its kernels. Without Numba's runtime it does not
            # count the references to its arrays, which would take a third of a tight loop's time.
            return numba.njit(self.py_func, _nrt=False, **self._options, **_OPTIONS)
        self.py_func.__qualname__ += self._checksum_of_imports()
        try:
            return numba.njit(self.py_func, cache=True, **_OPTIONS)
        except RuntimeError:  # Numba's way to say that it has nowhere to write
            return numba.njit(self.py_func, **_OPTIONS)

    def _checksum_of_imports(self) -> str:
        """Return a checksum of the other files from which this module imports compiled code.

        Numba notices a change only to the kernel's own file. The name under which it keeps the
        code therefore carries this.
        """
        files = {
            each.py_func.__code__.co_filename
            for each in self.py_func.__globals__.values()
            if isinstance(each, _Compiled)
        } - {self.py_func.__code__.co_filename}
        return "".join(f"_{zlib.crc32(Path(file).read_bytes()):x}" for file in sorted(files))


def dense(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return a contiguous, writable array of this type. It is copied only if need be."""
    return np.require(values, dtype, ["C", "W", "E"])


def records(**columns: ArrayLike) -> Records:
    """Return a table with a row for each item, from columns that broadcast to one length."""
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    fields = np.dtype([(name, column.dtype) for name, column in arrays.items()], align=True)
    table = np.empty(len(next(iter(arrays.values()))), fields)
    for name, column in arrays.items():
        table[name] = column
    return table


def announce_compiling() -> None:
    """Have this run say so on standard error, once, if it or its workers must compile."""
    from shutil import rmtree
    from tempfile import gettempdir

    with suppress(OSError):
        marker = Path(gettempdir(), f"newsvendor-{os.urandom(8).hex()}")
        os.environ[_NOTICE] = str(marker)
        atexit.register(rmtree, marker, ignore_errors=True)


@cache
def _listen() -> None:
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            with suppress(KeyError, OSError):
                Path(os.environ[_NOTICE]).mkdir()
                sys.stderr.write(
                    "Compiling, which takes some seconds. Later runs skip this if they can write "
                    "to the home folder, or to NUMBA_CACHE_DIR.\n"
                )

        def on_end(self, _: object) -> None:
            pass

    if _NOTICE in os.environ:
        event.register("numba:compile", Notice())
