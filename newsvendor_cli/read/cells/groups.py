"""The groups that a table's rows form, by what their cells have in common."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.read.cells.table import Codes, Column


def all_blank(columns: Sequence[Column]) -> Mask:
    """Return the rows that are blank in all these columns."""
    return np.all([column.blank for column in columns], axis=0)


def any_matches(columns: Sequence[Column], pattern: str) -> Mask:
    """Return the rows in which any of these columns matches an RE2 pattern."""
    return np.any([column.matches(pattern) for column in columns], axis=0)


def combinations(columns: Sequence[Column]) -> Ints:
    """The same number for rows that are alike in all these columns, in order of appearance."""
    return combined([column.distinct.codes for column in columns])


def combined(parts: Sequence[Codes]) -> Ints:
    joint = pd.factorize(parts[0])[0]
    for part in parts[1:]:
        joint = pd.factorize(joint * (int(part.max(initial=0)) + 1) + part)[0]
    return joint


def variety(columns: Sequence[Column]) -> int:
    """How many different rows these columns have."""
    if not columns:
        return 1
    joint = columns[0].distinct.codes.astype(np.int64)
    for place, column in enumerate(columns[1:]):
        joint = pd.factorize(joint)[0] if place else joint
        joint *= len(column.distinct.values)
        joint += column.distinct.codes
    joint.sort()
    return int(np.count_nonzero(joint[1:] != joint[:-1])) + 1


def above(chosen: Mask) -> Ints:
    """For each row the last chosen one so far; itself before the first."""
    return firsts(np.cumsum(chosen), chosen)


def first_rows(groups: Ints) -> Ints:
    """Where each group first appears, given that they are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))


def firsts(groups: Ints, chosen: Mask | bool = True) -> Ints:
    """For each row the first chosen row of its group, or itself if the group has none.

    The groups are numbered from -1 or 0, in any order.
    """
    first = np.full(groups.max(initial=0) + 2, -1)
    rows = np.flatnonzero(np.broadcast_to(chosen, len(groups)))[::-1]
    first[groups[rows]] = rows  # the last write stands
    return np.where(first[groups] < 0, np.arange(len(groups)), first[groups])


def first_repeat(groups: Ints) -> tuple[int, int] | None:
    """Two places with the same value, if there are any."""
    order = np.argsort(groups, kind="stable")
    same = np.flatnonzero(np.diff(groups[order]) == 0)
    return (int(order[same[0]]), int(order[same[0] + 1])) if len(same) else None
