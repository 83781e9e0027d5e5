"""Records of arrays by item, which can be cut into chunks of items."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.notes import Note


@dataclass(frozen=True)
class PerItem:
    """A record whose fields are arrays by item, notes about items, or such records.

    An array has an entry for each item, or a single entry that holds for all of them.
    """

    def rows(self, index: slice | Ints | Mask) -> Self:
        """Return the same record for some of the items."""
        parts = {each.name: rows_of(getattr(self, each.name), index) for each in fields(self)}
        return replace(self, **parts)

    def for_each(self, items: int) -> Self:
        """Return the same record with an entry for each of so many items in every array."""

        def spread(value: Any) -> Any:
            if isinstance(value, PerItem):
                return value.for_each(items)
            if isinstance(value, np.ndarray):
                return np.broadcast_to(value, (items, *value.shape[1:]))
            return value

        return replace(self, **{f.name: spread(getattr(self, f.name)) for f in fields(self)})


def rows_of(value: Any, index: slice | Ints | Mask) -> Any:
    """Return a field's part for some items, or the field itself if it holds for all."""
    if isinstance(value, np.ndarray):
        return value if len(value) == 1 else value[index]
    if isinstance(value, (PerItem, Note)):
        return value.rows(index)
    if isinstance(value, tuple) and value:
        return tuple(rows_of(entry, index) for entry in value)
    return value
