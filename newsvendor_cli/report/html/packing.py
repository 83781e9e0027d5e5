"""Numbers for the page's script, in few bytes."""

from typing import Any

import numpy as np

EXACT = 15
"""The digits that bring back a quantity or a cost as it was typed."""


def packed(values: Any, digits: int = 3) -> str:
    """Write numbers between commas, to whole units or so many digits, whichever shows more.

    `x` is a missing one, and one that repeats the last is left out: 0, 0, NaN, 1.5 is `0,,x,1.5`.
    """
    whole, last, cells = 10.0 ** (digits - 1), "", []
    for value in np.asarray(values, float).tolist():
        cell = f"{value:.{digits}g}" if abs(value) < whole else f"{value:.0f}"
        cell = "x" if cell.endswith(("nan", "inf")) else cell
        cells.append("" if cell == last else cell)
        last = cell
    return ",".join(cells)
