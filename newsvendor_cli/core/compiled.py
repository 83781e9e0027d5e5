"""Compiled loops. Only the modules that have one import this, since Numba is slow to load."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a loop over arrays on first use, and keep the machine code for later runs.

    Division by zero gives inf or NaN, as in NumPy. Numba notices a change only to the kernel's own
    file, so a kernel calls no kernel of another module.
    """
    return numba.njit(function, cache=True, error_model="numpy")
