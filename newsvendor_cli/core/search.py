"""Exponential search and bisection, in batches, for where a monotone test turns true."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned

FAR = 1e300
_RESOLUTION = 4e-16


def first_true(
    test: Callable[[Floats, Ints], Mask], guess: ArrayLike, step: ArrayLike, whole: bool | Mask
) -> Floats:
    """For each entry, the smallest x ≥ 0 that passes `test`; infinity where none does.

    `test(x, index)` judges the entries `index` at `x`, and must fail below the answer and pass
    from it on. The search strides out from `guess`, by `step` at first, and then bisects. Each
    entry stops by itself, so its answer does not depend on the others.
    """
    guess, step, integral = aligned(guess, step, whole)
    integral = integral.astype(bool)
    x = np.maximum(np.where(integral, np.floor(guess), guess), 0)
    step = np.where(integral, np.maximum(np.ceil(step), 1), np.maximum(step, 1e-300))
    fails, passes = np.full(len(x), -1.0), np.full(len(x), np.inf)
    index = np.arange(len(x))
    growth = 2.0
    while index.size:
        passed = test(x, index)
        passes[index[passed]] = x[passed]
        fails[index[~passed]] = x[~passed]
        low, high = fails[index], passes[index]
        middle = np.where(integral[index], np.floor((low + high) / 2), (low + high) / 2)
        x = np.where(low < 0, np.maximum(high - step, 0), middle)
        x = np.where(np.isinf(high), low + step, x)
        going = (high > 0) & (low < FAR) & (low < high * (1 - _RESOLUTION))
        going &= (low < 0) | np.isinf(high) | ((low < x) & (x < high))
        index, x, step = index[going], x[going], np.minimum(step[going] * growth, FAR)
        growth = min(growth + 1, 64)
    return passes


def first_true_of_all(
    test: Callable[[Floats], Mask], guess: ArrayLike, step: ArrayLike, whole: bool | Mask
) -> Floats:
    """`first_true`, for a test that can only judge every entry at once."""
    everywhere = np.zeros(np.broadcast(*aligned(guess, step, whole)).shape)

    def some(x: Floats, index: Ints) -> Mask:
        everywhere[index] = x
        return test(everywhere)[index]

    return first_true(some, guess, step, whole)
