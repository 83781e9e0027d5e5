"""The labels down the side of a wide table, as reports and pivot tables write them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.sales.notes import Notes, described
from newsvendor_cli.files.tables.column import Column


def filled_down(keys: list[Column], notes: Notes) -> list[Column]:
    """A pivot table names a store once, beside the first of its products."""
    filled = list(keys)
    for place, key in enumerate(keys[:-1]):
        gaps = key.blank & ~keys[-1].blank
        if gaps.any() and not gaps[0] and role(key.name) is not Role.VARIANT:
            above = np.maximum.accumulate(np.where(gaps, 0, np.arange(len(key))))
            filled[place] = replace(key, codes=key.codes[above])
            notes.rules.append(f"A blank under {described([key])} repeats the one above it.")
    return filled


def labels(keys: list[Column], beside: list[Column]) -> list[Column]:
    """The keys and, where they are blank, the columns next to them, which may say `Total`."""
    blank = np.all([key.blank for key in keys], axis=0)
    nothing = pa.array([""], pa.large_string())
    return keys + [
        Column(
            column.name,
            pa.concat_arrays([nothing, column.text]),
            np.where(blank, column.codes.astype(np.int64) + 1, 0),
        )
        for column in (beside if blank.any() else [])
    ]
