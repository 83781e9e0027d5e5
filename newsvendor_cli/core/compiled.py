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
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Records = NDArray[np.void]
Record = Any
"""One row of `Records`. A kernel reads its fields as attributes."""

_NOTICE = "NEWSVENDOR_COMPILING_NOTICE"
"""An environment variable, so that workers inherit it. It names a folder that does not yet exist,
and the process that manages to make it gives the notice."""
_OPTIONS: dict[str, object] = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}


def kernel(function: Function) -> Function:
    """Compile a loop over arrays. It frees the GIL, and dividing by 0 gives inf or NaN."""
    return cast(Function, _Compiled(function, is_part=False))


def summing_kernel(function: Function) -> Function:
    """Like `kernel`, but a sum may be added up in another order, which lets it use SIMD."""
    return cast(Function, _Compiled(function, is_part=False, fastmath={"reassoc"}))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel, which cannot make arrays.

    Called from Python it runs as it is written, so one formula can serve arrays too.
    """
    return cast(Function, _Compiled(function, is_part=True, forceinline=True))


def subroutine(function: Function) -> Function:
    """Like `inlined`, for a part that is too large to copy into each place that calls it."""
    return cast(Function, _Compiled(function, is_part=True, forceinline=False))


class _Compiled:
    """A function that is handed to Numba when it is first called, or another kernel needs it."""

    def __init__(self, function: Callable[..., Any], *, is_part: bool, **options: object) -> None:
        self.py_func, self._is_part, self._options = function, is_part, _OPTIONS | options
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return (self.py_func if self._is_part else self.dispatcher)(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the name in another kernel."""
        return self.dispatcher._numba_type_

    @cached_property
    def dispatcher(self) -> Any:
        """A kernel's code, with that of its parts, is kept beside the source or else in the user's
        cache folder. If neither can be written to, each run compiles it again.
        """
        import numba

        _listen()
        if self._is_part:
            # Without Numba's runtime it counts no references to arrays, which slows a tight loop.
            return numba.njit(self.py_func, no_cpython_wrapper=True, _nrt=False, **self._options)
        # Numba notices a change only to the kernel's own file. So the name under which it keeps
        # the code carries a checksum of all else that goes into it, such as this file's options.
        source = b"".join(sorted(_sources(globals()) | _sources(self.py_func.__globals__)))
        self.py_func.__qualname__ = f"{self.py_func.__name__}_{zlib.crc32(source):x}"
        try:
            return numba.njit(self.py_func, cache=True, nogil=True, **self._options)
        except RuntimeError:  # Numba's way to say that it has nowhere to write
            return numba.njit(self.py_func, nogil=True, **self._options)


def _sources(scope: dict[str, Any]) -> set[bytes]:
    """Return a module's text and constants, and those of each from which it takes compiled code."""
    used = (each.py_func.__globals__ for each in scope.values() if isinstance(each, _Compiled))
    others = {other["__name__"]: other for other in used if other is not scope}
    constants = (each for each in scope.values() if isinstance(each, np.ndarray | int | float))
    own = {Path(scope["__file__"]).read_bytes(), *(np.array(each).tobytes() for each in constants)}
    return own.union(*map(_sources, others.values()))


def dense(
    values: ArrayLike, dtype: DTypeLike = np.float64, order: Literal["C", "F"] = "C"
) -> NDArray[Any]:
    """Return a contiguous, writable array of this type. It is copied only if need be."""
    array = np.asarray(values, dtype, order=order)
    return array if array.flags.writeable else array.copy(order)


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
