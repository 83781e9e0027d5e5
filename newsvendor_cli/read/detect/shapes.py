"""Whether a table has periods across, or dates down and items across."""

from itertools import combinations as pairs

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.keys import KEY
from newsvendor_cli.read.apply.time import DATE_PARTS, PeriodHeaders, period_headers
from newsvendor_cli.read.cells.table import Column, batches, listed, variety
from newsvendor_cli.read.detect.columns import first_numbers, named_quantities
from newsvendor_cli.read.detect.contents import (
    Draft,
    clocks,
    counts_rows,
    holds_flags,
    holds_fractions,
    holds_numbers,
    holds_weekdays,
    mostly,
)
from newsvendor_cli.read.detect.time import time_fields
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, TIME_ROLES, Role, role
from newsvendor_cli.read.mapping import Question
from newsvendor_cli.read.words import squeezed

_PLAIN = r"^(-|-?\d+([.,]\d+)?)?$"
_MEASURES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)
_STOCK = (
    Role.SOLD_OUT,
    Role.SOLD_OUT_AT,
    Role.DAYS_OUT,
    Role.IN_STOCK,
    Role.CLOSING_STOCK,
    Role.STOCK,
)
_NOT_ITEMS = (*TIME_ROLES, *_STOCK, Role.REVENUE, Role.CONTEXT, Role.ORDER, Role.RECEIVED)
_MOST_COLUMNS_OF_A_LOG = 12
"""A table with more columns of numbers than this has an item in each."""


def periods_across(draft: Draft) -> PeriodHeaders | None:
    """Return the headers of the sales, if the table has a column for each period."""
    options = draft.options
    if options.shape not in (None, "wide") or (options.date_column and not options.shape):
        return None
    free = [i for i in draft.free() if draft.role(i) is not Role.BARCODE]
    found = list(period_headers(draft.table, free, options.date_format).values())
    if not found or not (options.shape or _is_wide(draft, found[0])):
        return None
    # Each period may have several columns, such as units and value.
    if options.quantity_column:
        wanted = [h for h in found if squeezed(h.label) == squeezed(options.quantity_column)]
    else:
        large = [h for h in found if 2 * len(h.places) > len(found[0].places)]
        wanted = [h for h in large if role(h.label) in _MEASURES[:2]]
        wanted = wanted or [h for h in large if not h.label or role(h.label) in _MEASURES] or large
    if len(wanted) != 1:
        examples = listed(draft.names(h.places[0] for h in wanted or found))
        raise Question(
            f"{draft.table.source} has periods across, under headers such as {examples}.",
            "Say which are the sales by giving --quantity-column the word that they share, if they "
            "have one.",
            {h.label: {"quantity_column": h.label} for h in wanted or found if h.label},
        )
    return wanted[0]


def _is_wide(draft: Draft, headers: PeriodHeaders) -> bool:
    """Item codes across may look like periods, but then the dates run down beside them."""
    is_plain = headers.dated or headers.cycle
    has_key = draft.having(*KEY) or draft.free(*PRODUCT_ROLES, Role.PLACE)
    if len(headers.places) > 1 and is_plain and (has_key or draft.role(0) not in TIME_ROLES):
        return True
    is_numbered = len(headers.places) > 1 and not headers.label
    if is_numbered and has_key and not named_quantities(draft.table, draft.free()):
        return True
    time = time_fields(draft.table, draft.options, {*draft.fields, *headers.places})
    return not time or (bool(headers.cycle) and draft.role(next(iter(time))) is Role.YEAR)


def items_across(draft: Draft, file: str) -> list[int]:
    """Return the items of a table with dates down; none if it is no such table.

    In the `file` in_stock their cells are yes or no.
    """
    table, options, free = draft.table, draft.options, draft.free()
    columns = table.columns
    if options.shape != "dates-down":
        quantities = named_quantities(table, free)
        vague = len(quantities) > 1 and draft.role(quantities[0]) is Role.SOME_QUANTITY
        keys = [
            i
            for i in draft.free(*PRODUCT_ROLES[:4], Role.PLACE)
            if i or not counts_rows(columns[i])
        ]
        stated = options.shape or options.item_column or options.quantity_column
        if stated or draft.shipped or keys or (quantities and not vague):
            return []
    holds_cells = holds_flags if file == "in_stock" else holds_numbers
    stacks = batches([columns[i] for i in free])
    plain = [row.all() for s in stacks for row in s.matches(_PLAIN).reshape(-1, len(table))]
    items = [
        i
        for i, is_plain in zip(free, plain, strict=True)
        if (options.shape or draft.role(i) not in _NOT_ITEMS)
        and (columns[i].name or not (i == 0 and counts_rows(columns[i])))
        and (is_plain or holds_cells(columns[i]) or not mostly(columns[i], bool))
    ]
    if options.shape and not items:
        raise InputError(f"{table.source} has no column of numbers beside its dates.")
    if options.shape or file == "in_stock":
        return items
    if sum(draft.role(i) is not Role.TOTAL and bool(columns[i].name) for i in items) < 2:
        return []
    # A column of words that varies within a date can only be the items' names.
    dates, words = draft.having(*DATE_PARTS, "time"), [columns[i] for i in {*free} - {*items}]
    if words and variety([*dates, *words]) > variety(dates):
        return []
    if len(items) <= _MOST_COLUMNS_OF_A_LOG:
        _check_not_a_log(draft, [columns[i] for i in items], words)
    return items


def _check_not_a_log(draft: Draft, figures: list[Column], words: list[Column]) -> None:
    """Ask before reading an item per column where the table looks like a log with unknown headers.

    It does if one column is the product of two others, as a line's total is, or if its times are
    to the minute. So it does with any two of these: times of day, a column that has a word in every
    row, and cents beside whole numbers.
    """
    times = clocks((draft.having("time") or draft.having(*DATE_PARTS))[0])
    may_name = (c for c in words if role(c.name) in (Role.UNKNOWN, Role.GROUP, Role.SOME_CODE))
    signs = [
        len(times) > 1,
        any(
            not holds_weekdays(c) and c.blank.mean() < 0.1 and len({*c.sample}) > 1
            for c in may_name
        ),
        len({holds_fractions(column) for column in figures}) > 1,
    ]
    to_the_minute = len({time[-2:] for time in times}) > 4
    if sum(signs) > 1 or to_the_minute or _has_line_totals(figures):
        names = listed([column.name for column in figures])
        raise Question(
            f"{draft.table.source} looks like a log, but its headers are not known.",
            "Name its columns with --item-column and --quantity-column, or give --shape dates-down "
            f"if {names} are the items.",
            {"Each column of numbers is an item": {"shape": "dates-down"}}
            | {
                f"It is a log of the units under {quoted(c.name)}": {"quantity_column": c.name}
                for c in figures
            },
        )


def _has_line_totals(columns: list[Column]) -> bool:
    """Say whether one of the columns is the product of two others in all the first rows."""
    cells = np.array([first_numbers(column) for column in columns])
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    for one, other in pairs(range(len(cells)), 2):
        if len(np.unique(cells[one] * cells[other])) > 3 and (cells[[one, other]] > 1).all(0).any():
            rest = np.delete(cells, [one, other], axis=0)
            if np.isclose(rest, cells[one] * cells[other], atol=0.011).all(axis=1).any():
                return True
    return False
