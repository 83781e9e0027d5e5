"""Which earlier sales each return cancels."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask

_DUST = 1e-9
"""What rounding leaves of a fractional quantity, as a share of it."""


@dataclass(frozen=True)
class Cancellations:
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
    matcher = _Matcher(item[rows], size, quantity[rows])
    returns = np.flatnonzero(matcher.left < 0)
    unmatched = np.array([matcher.cancel(place) for place in returns.tolist()], dtype=float)
    by, of = (rows[np.array(places, dtype=np.int64)] for places in (matcher.by, matcher.of))
    return Cancellations(by, of, np.array(matcher.remainders), rows[returns], unmatched)


class _Matcher:
    """Rows in order of item and time. Used rows are skipped through, so the work stays linear."""

    def __init__(self, item: Ints, size: Ints, quantity: Floats) -> None:
        self.left = quantity
        self.by: list[int] = []
        self.of: list[int] = []
        self.remainders: list[float] = []
        self._item = item
        self._alike = _previous_alike(item, size)
        self._skip_alike: dict[int, int] = {}
        self._skip_spent: dict[int, int] = {}
        self._partial: dict[tuple[int, float], list[int]] = defaultdict(list)

    def cancel(self, place: int) -> float:
        """Apply the return at this place, and give back what is left of it."""
        wanted = owed = -float(self.left[place])
        item = int(self._item[place])
        partial = [p for p in self._partial.get((item, wanted), ()) if self.left[p] == wanted]
        equal = max([_follow(self._skip_alike, int(self._alike[place])), *partial])
        self._retire(place, 0)
        while owed > wanted * _DUST:
            sale = equal if equal >= 0 else _follow(self._skip_spent, place)
            if sale < 0 or self._item[sale] != item:
                return owed
            had = float(self.left[sale])
            left = had - owed if had - owed > had * _DUST else 0.0
            owed -= had
            self._retire(sale, left)
            self.by.append(place)
            self.of.append(sale)
            self.remainders.append(left)
            if left:
                self._partial[item, left].append(sale)
        return 0.0

    def _retire(self, place: int, left: float) -> None:
        self.left[place] = left
        self._skip_alike[place] = int(self._alike[place])
        if not left:
            self._skip_spent[place] = place - 1


def _follow(skips: dict[int, int], place: int) -> int:
    """The first place from here that is not skipped. The way there is shortened for next time."""
    passed = []
    while place in skips:
        passed.append(place)
        place = skips[place]
    skips.update(dict.fromkeys(passed, place))
    return place


def _previous_alike(item: Ints, size: Ints) -> Ints:
    """For each row, the one before it with the same item and size, or -1."""
    order = _order(item, size, np.arange(len(item)))
    same = (np.diff(item[order]) == 0) & (np.diff(size[order]) == 0)
    previous = np.full(len(item), -1)
    previous[order[1:]] = np.where(same, order[:-1], -1)
    return previous


def _order(*keys: Ints) -> Ints:
    """What sorts by the first key, then the next. One packed key sorts several times as fast."""
    packed, room = np.zeros(len(keys[0]), dtype=np.int64), 1
    for key in keys if len(packed) else ():
        span = int(key.max()) - int(key.min()) + 1
        room *= span
        if room >= 2**63:
            return np.lexsort(keys[::-1])
        packed *= span
        packed += key - key.min()
    return np.argsort(packed)
