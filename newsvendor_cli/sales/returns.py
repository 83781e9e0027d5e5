"""Which earlier sales each return cancels."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask

_DUST = 1e-9
"""What rounding leaves of a fractional quantity, as a share of it."""


class Cancellations(NamedTuple):
    """Row `by[j]` left `left[j]` units of row `of[j]`. For one sale, later entries leave less."""

    by: Ints
    of: Ints
    left: Floats
    returns: Ints
    """Every row that is a return."""
    unmatched: Floats
    """How much of each return found no earlier sale."""

    def net(self, quantity: Floats, made: Mask) -> tuple[Floats, Floats]:
        """Return each row's units net of the returns that were `made`, and what those left."""
        net = np.maximum(quantity, 0)
        np.minimum.at(net, self.of[made[self.by]], self.left[made[self.by]])
        return net, self.unmatched[made[self.returns]]


def cancellations(item: Ints, moment: Ints, quantity: Floats) -> Cancellations:
    """Match each return to the item's latest earlier sale of equal size, else its latest ones.

    At one moment sales come before returns and small before large, so that the order of the rows
    plays no part. A return depends on nothing later, so one matching serves every cut-off.
    """
    affected = np.zeros(item.max(initial=0) + 1, dtype=bool)
    affected[item[quantity < 0]] = True
    rows = np.flatnonzero(affected[item] & (np.abs(quantity) > 0))
    size, sizes = pd.factorize(np.abs(quantity[rows]), sort=True)
    order = _order(item[rows], moment[rows], (quantity[rows] < 0) * len(sizes) + size)
    rows, size = rows[order], size[order]
    del order
    matches, unmatched = _match(item[rows], size, quantity[rows])
    by, of, left = np.array(matches).reshape(-1, 3).T
    returns = rows[quantity[rows] < 0]
    return Cancellations(rows[by.astype(int)], rows[of.astype(int)], left, returns, unmatched)


def _match(item: Ints, size: Ints, left: Floats) -> tuple[list[tuple[int, int, float]], Floats]:
    """Return (return, sale, what is left of the sale) for each match, and each return's remainder.

    The rows are in order of item and time. Used ones are skipped through, so the work is linear.
    """
    # For each row, the one before it with the same item and size, or -1.
    sized = item.astype(np.int64) * len(size) + size
    alike = pd.Series(np.arange(len(item))).groupby(sized, sort=False).shift(fill_value=-1).values
    matches, unmatched = [], []
    changed: dict[int, int] = {}  # where to look on for a whole sale of the same size
    spent: dict[int, int] = {}  # where to look on for any sale
    partial: dict[tuple[int, float], list[int]] = defaultdict(list)
    for place in np.flatnonzero(left < 0).tolist():
        wanted = owed = -float(left[place])
        parts = [row for row in partial.get((item[place], wanted), ()) if left[row] == wanted]
        equal = max([_follow(changed, int(alike[place])), *parts])
        changed[place], spent[place] = int(alike[place]), place - 1
        while owed > wanted * _DUST:
            sale = equal if equal >= 0 else _follow(spent, place)
            if sale < 0 or item[sale] != item[place]:
                break
            had, changed[sale] = float(left[sale]), int(alike[sale])
            left[sale], owed = had - owed if had - owed > had * _DUST else 0.0, owed - had
            matches.append((place, sale, left[sale]))
            if left[sale]:
                partial[item[place], left[sale]].append(sale)
            else:
                spent[sale] = sale - 1
        unmatched.append(owed if owed > wanted * _DUST else 0.0)
    return matches, np.array(unmatched)


def _follow(skips: dict[int, int], place: int) -> int:
    """The first place from here that is not skipped. The way there is shortened for next time."""
    passed = []
    while place in skips:
        passed.append(place)
        place = skips[place]
    skips.update(dict.fromkeys(passed, place))
    return place


def _order(*keys: Ints) -> Ints:
    """What sorts by the first key, then the next. One packed key sorts several times as fast."""
    try:
        places = [key - key.min() for key in keys]
        packed = np.ravel_multi_index(places, [int(each.max()) + 1 for each in places])
    except ValueError:  # there are no rows, or the keys do not fit in one
        return np.lexsort(keys[::-1])
    return np.argsort(packed)
