"""Remarks about items, as data. Programs act on the code; the text is for people."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask


class Note(NamedTuple):
    code: str
    """Stable from release to release, and listed in docs/notes.md."""
    text: str
    """A clause in plain words, with the fix in brackets if there is one."""
    items: Mask
    """An entry for each item of the batch, or one for all."""

    def only(self, items: Mask) -> "Note":
        return self._replace(items=self.items & items)

    def rows(self, index: slice | Ints | Mask) -> "Note":
        return self if len(self.items) == 1 else self._replace(items=self.items[index])


Notes = tuple[Note, ...]


def applying(notes: Iterable[Note]) -> Notes:
    """Those that are about some item."""
    return tuple(note for note in notes if note.items.any())


def noted(notes: Iterable[Note], count: int) -> Mask:
    """Which of `count` items have any of these notes."""
    items = np.zeros(count, bool)
    for note in notes:
        items |= note.items
    return items


def combinations(notes: Iterable[Note], count: int) -> tuple[list[Notes], Ints]:
    """The few distinct sets of notes among `count` items, and which set each item has."""
    sets: list[Notes] = [()]
    which = np.zeros(count, np.int64)
    for note in applying(notes):
        split = 2 * which + note.items
        occurs = np.bincount(split) > 0
        sets = [sets[i // 2] + (note,) * (i % 2) for i in np.flatnonzero(occurs).tolist()]
        which = (np.cumsum(occurs) - 1)[split]
    return sets, which
