"""Logs that would be read without a fault and still mislead."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations as pairs

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.dates.spelling import WEEKDAYS
from newsvendor_cli.files.layout.contents import holds_fractions, holds_numbers, variety, with_role
from newsvendor_cli.files.layout.kinds import LogRows
from newsvendor_cli.files.layout.names import Role, entry_of, role
from newsvendor_cli.files.layout.shapes import Time
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import NumberReader
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.sales.history import units_text

_MAY_NAME = (Role.UNKNOWN, Role.GROUP, Role.SOME_CODE)
_MAY_SORT = (Role.UNKNOWN, Role.GROUP, Role.CONTEXT, Role.DETAIL)
_ROWS_LOOKED_AT = 2000
_MOST_COLUMNS_OF_A_LOG = 12
"""A table with more columns of numbers than this has an item in each."""


def check_not_a_log(table: Table, time: Time, free: Sequence[int], items: Sequence[int]) -> None:
    """Refuse to read an item per column where the table looks like a log with unknown headers.

    It does if one column is the product of two others, as a line's total is, or if its times are
    to the minute. So it does with any two of these: times of day, a column that has a word in every
    row, and cents beside whole numbers.
    """
    if len(items) > _MOST_COLUMNS_OF_A_LOG:
        return
    numbers = [table.columns[place] for place in items]
    when = table.columns[time.parts[0] if time.clock is None else time.clock]
    clocks = {found[0] for text in when.sample if (found := re.search(r"\d\d?:\d\d", text))}
    others = [table.columns[i] for i in with_role(table, set(free) - set(items), *_MAY_NAME)]
    signs = [
        len(clocks) > 1,
        any(map(_names_every_row, others)),
        len({holds_fractions(column) for column in numbers}) > 1,
    ]
    to_the_minute = len({clock[-2:] for clock in clocks}) > 4
    if sum(signs) > 1 or to_the_minute or _has_line_totals(table, numbers):
        raise InputError(
            f"{table.source} looks like a log, but its headers are not known. Name its columns "
            "with --item-column and --quantity-column, or give --shape dates-down if "
            f"{listed([column.name for column in numbers])} are the items."
        )


def _names_every_row(column: Column) -> bool:
    weekdays = all(squeezed(text) in WEEKDAYS for text in column.sample)
    return not weekdays and column.blank.mean() < 0.1 and len(set(column.sample)) > 1


def _has_line_totals(table: Table, columns: list[Column]) -> bool:
    """Say whether one of the columns is the product of two others in all the first rows."""
    reader = NumberReader(table, columns, ".", decimal_is_hint=True)
    cells = np.array([reader.values(each)[each.codes[:_ROWS_LOOKED_AT]] for each in columns])
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    for one, other in pairs(range(len(cells)), 2):
        if len(np.unique(cells[one] * cells[other])) > 3 and (cells[[one, other]] > 1).all(0).any():
            rest = np.delete(cells, [one, other], axis=0)
            if np.isclose(rest, cells[one] * cells[other], atol=0.011).all(axis=1).any():
                return True
    return False


def check_repeated_lines(lines: LogRows, kept: Mask, settled: Collection[int]) -> None:
    """Refuse a log that repeats each sale's quantity on several rows, as on its fees and taxes.

    `settled` is the places of the columns that the user has filtered on.
    """
    rows = np.flatnonzero(kept[:_ROWS_LOOKED_AT] & (lines.quantity[:_ROWS_LOOKED_AT] > 0))
    if lines.order is None or not len(rows) or not lines.units_name:
        return
    units = next(column for column in lines.table.columns if column.name == lines.units_name)
    sale = [column.take(rows) for column in (lines.order, *lines.keys, units)]
    if not 5 <= (sales := variety(sale)) <= len(rows) / 2 or sale[0].blank.any():
        return
    for place, whole in enumerate(lines.table.columns):
        column = whole.take(rows)
        if place in settled or role(column.name) not in _MAY_SORT or holds_numbers(column):
            continue
        if variety([column]) < sales and variety([*sale, column]) >= 1.9 * sales:
            raise InputError(
                f"{lines.table.source} repeats each order's quantity for several values of "
                f"{quoted(column.name)}: {listed(column.distinct.text.to_pylist())}. Keep the rows "
                f"that are the goods, as with --where {quoted(f'{column.name}={column.cell(0)}')}."
            )


def free_units(lines: LogRows, kept: Mask, settled: Collection[int]) -> list[str]:
    """Return a warning if some units have a price of 0, as samples and write-offs do."""
    table = lines.table
    places = [i for i, c in enumerate(table.columns) if entry_of("log_prices", squeezed(c.name))]
    if not places or places[0] in settled or not holds_numbers(column := table.columns[places[0]]):
        return []
    prices = NumberReader(table, [column], ".", decimal_is_hint=True).values(column)
    sold = kept & (lines.quantity > 0) & np.isfinite(lines.quantity)
    free = sold & (prices == 0)[column.codes]
    if not free.any() or not (sold & (prices > 0)[column.codes]).any():
        return []
    condition = f"{column.name}{'!=' if column.blank[sold].any() else '>'}0"
    return [
        f"{table.source} has {units_text(lines.quantity[free].sum())} at a price of 0, in "
        f"{counted(int(free.sum()), 'row')}. They count as sales; --where {quoted(condition)} "
        "leaves them out."
    ]
