"""What a column's values say about it. A few bad cells or a totals row do not change that."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa

from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.files.dates.order import by_format, strptime_format
from newsvendor_cli.files.dates.spelling import DateSpelling, spelling
from newsvendor_cli.files.layout.names import Role, role
from newsvendor_cli.files.tables.column import Codes, Column
from newsvendor_cli.files.tables.quantities import is_dash, looks_numeric, means_blank, number
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.words import TOTAL, squeezed


def called(table: Table, name: str) -> list[int]:
    """The columns that a user may mean by this name."""
    return [i for i, c in enumerate(table.columns) if squeezed(c.name) == squeezed(name)]


def mostly(column: Column, test: Callable[[str], object]) -> bool:
    cells = [
        text
        for text in column.sample
        if not (means_blank(text) or re.fullmatch(TOTAL, text, re.IGNORECASE))
    ]
    passed = {text for text in set(cells) if test(text)}
    return bool(cells) and 2 * sum(text in passed for text in cells) >= len(cells)


def holds_numbers(column: Column) -> bool:
    return column.typed_numbers or mostly(column, lambda text: looks_numeric(text) or is_dash(text))


def with_role(table: Table, among: Iterable[int], *roles: Role) -> list[int]:
    """Those of the columns whose names have these roles, in the order of the roles."""
    found = [(role(table.columns[i].name), i) for i in among]
    return [i for wanted in roles for own, i in found if own is wanted]


def holds_money(column: Column) -> bool:
    return mostly(column, lambda text: (read := number(text)) and read.money)


def holds_fractions(column: Column) -> bool:
    read = [found for text in column.sample if (found := number(text))]
    return any(all(value % 1 for value in (n.point, n.comma) if value is not None) for n in read)


def holds_times(column: Column) -> bool:
    return mostly(column, lambda text: re.match(r"\d\d?:\d\d", text))


def spelled(text: str, date_format: str | None) -> DateSpelling | None:
    return by_format(text, pattern) if (pattern := strptime_format(date_format)) else spelling(text)


def holds_dates(column: Column) -> bool:
    """Whether most cells are dates written out, as a number alone is not."""

    def is_date(text: str) -> bool:
        read = None if looks_numeric(text) else spelling(text)
        return read is not None and read.grain != "number" and not read.label

    return mostly(column, is_date)


def counts_rows(column: Column) -> bool:
    """Whether the column only numbers the rows, as an exported index does."""
    cells = column.sample
    if len(cells) < 2 or not all(text.isdecimal() and len(text) < 19 for text in cells):
        return False
    return bool((np.diff([int(text) for text in cells]) > 0).all())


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


def determines(these: Sequence[Column], other: Column) -> bool:
    """Whether rows that are alike in these columns are alike in the other, where it is filled."""
    if other.blank_values.any():
        *these, other = (column.take(~other.blank) for column in (*these, other))
    return not len(other) or variety([*these, other]) == variety(these)


def stacked(columns: Sequence[Column]) -> Column:
    """The columns one below the other, so that thousands of short ones cost no more than one."""
    typed = len({column.values.type for column in columns}) == 1
    values = pa.concat_arrays([column.values if typed else column.text for column in columns])
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    codes = np.concatenate([c.codes + start for c, start in zip(columns, starts, strict=False)])
    if all(column.exact is None for column in columns):
        return Column("", values, codes)
    exact = [np.full(len(c.values), np.nan) if c.exact is None else c.exact for c in columns]
    return Column("", values, codes, np.concatenate(exact))


def batches(columns: Sequence[Column]) -> Iterator[Column]:
    """Runs of columns of one type, stacked, none much longer than a long column."""
    step = max(1, 500_000 // len(columns[0])) if columns else 1
    for _, alike in groupby(columns, lambda column: column.values.type):
        run = list(alike)
        for start in range(0, len(run), step):
            yield stacked(run[start : start + step])


def copied(column: Column, rows: Ints) -> Column:
    """Each row takes the cell of another."""
    return Column(column.name, column.values, column.codes[rows], column.exact)


def above(chosen: Mask) -> Ints:
    """For each row the last chosen one so far; itself before the first."""
    rows = np.arange(len(chosen))
    last = np.maximum.accumulate(np.where(chosen, rows, -1))
    return np.where(last < 0, rows, last)


def first_rows(groups: Ints) -> Ints:
    """Where each group first appears, given that they are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))


def first_repeat(groups: Ints) -> tuple[int, int] | None:
    """Two places with the same value, if there are any."""
    order = np.argsort(groups, kind="stable")
    same = np.flatnonzero(np.diff(groups[order]) == 0)
    return (int(order[same[0]]), int(order[same[0] + 1])) if len(same) else None
