"""Finding the columns that name an item."""

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.sales.contents import (
    counts_rows,
    holds_fractions,
    holds_numbers,
    holds_times,
    variety,
)
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.date_words import WEEKDAYS
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.tables.words import squeezed

PRODUCT_ROLES = (Role.CODE, Role.ITEM, Role.BARCODE, Role.NAME, Role.LABEL)

_SERIES_ROWS = 8


def long_keys(table: Table, free: list[int], when: Column) -> tuple[int, ...]:
    """None at all in a one-item file."""
    columns = table.columns
    free = [i for i in free if not _names_the_row(columns[i], when)]
    keys = _named_keys(table, free)
    if any(role(columns[i].name) in PRODUCT_ROLES for i in keys):
        return keys
    so_far = [columns[i] for i in keys]
    worded = [i for i in _could_name(table, free) if i not in keys and _is_worded(columns[i])]
    if not worded:
        return keys
    best = max(worded, key=lambda i: variety([columns[i]]))
    split = variety([*so_far, columns[best]])
    # With one row per date, the words may as well describe the day as name an item.
    one_series = len(table) >= _SERIES_ROWS and variety([*so_far, when]) == len(table)
    if variety([*so_far, *(columns[i] for i in worded)]) > split or (
        one_series and split > variety(so_far)
    ):
        raise InputError(
            f"{table.source}: cannot tell whether {listed([columns[i].name for i in worded])} "
            "names the item. Give --item-column once for each column of the key, or "
            "--item-column none if the file is of one item."
        )
    return tuple(sorted((*keys, best)))


def wide_keys(table: Table, free: list[int], beside: list[Column]) -> tuple[int, ...]:
    """The usual key, with any other columns that it takes to tell the rows apart."""
    columns = table.columns
    keys = list(_named_keys(table, free))
    others = [i for i in _could_name(table, free, Role.DETAIL) if i not in keys]
    if not any(role(columns[i].name) in PRODUCT_ROLES for i in keys):
        # An exported index names the items only if nothing else does.
        others.sort(key=lambda i: not columns[i].name and holds_numbers(columns[i]))
        # The corner of a table may say anything, such as Month or Sales.
        others = others or [i for i in free if columns[i].sample and not holds_numbers(columns[i])]
        if others and not keys:
            keys.append(others.pop(0))
    else:
        others = [i for i in others if not holds_numbers(columns[i])]
    extended = list(keys)
    count = variety([*beside, *(columns[i] for i in keys)])
    for place in others:
        if count == len(table):
            break
        wider = variety([*beside, *(columns[i] for i in (*extended, place))])
        if wider > count:
            extended, count = [*extended, place], wider
    chosen = extended if count == len(table) else keys
    if not chosen and len(table) > 1 and not beside:
        raise InputError(
            f"{table.source} has periods across but no column that names the items. "
            "Add one, or name it with --item-column."
        )
    return tuple(sorted(chosen))


def check_one_series(table: Table, keys: list[Column], when: Column, free: list[int]) -> None:
    """Refuse a full table of series in which a column left out of the key splits the items."""
    others = [table.columns[place] for place in _could_name(table, free, Role.DETAIL)]
    others = [column for column in others if 1 < len(set(column.sample)) <= len(column.sample) / 2]
    if not others or (periods := variety([when])) < 3 or variety([*keys, when]) > 0.75 * len(table):
        return
    for column in others:
        full = variety([*keys, column]) * periods * 0.9 <= len(table)
        if full and variety([*keys, column, when]) == len(table):
            named = [f"--item-column {quoted(key.name)}" for key in (*keys, column)]
            raise InputError(
                f"{table.source} has a row per period for each {quoted(column.name)}. To add "
                f"them up, give {' '.join(named[:-1]) or '--item-column none'}; to plan each "
                f"apart, give {' '.join(named)}."
            )


def _named_keys(table: Table, free: list[int]) -> tuple[int, ...]:
    """The best name for the product, the place, and any variant that splits a product."""
    columns = table.columns
    # A product column with nothing in it is a fault to report, not a one-item file.
    filled = [i for i in free if role(columns[i].name) in PRODUCT_ROLES[:2] or columns[i].sample]

    def those(*wanted: Role) -> list[int]:
        return [i for one in wanted for i in filled if role(columns[i].name) is one]

    products = those(*PRODUCT_ROLES)
    products.sort(key=lambda i: (_patchy(columns[i]), _rank(columns[i])))
    keys = products[:1] + those(Role.PLACE)[:1]
    for place in those(Role.PLACE)[1:] + those(Role.VARIANT):
        so_far = [columns[i] for i in keys]
        if variety([*so_far, columns[place]]) > variety(so_far):
            keys.append(place)
    return tuple(sorted(keys))


def _rank(column: Column) -> tuple[int, bool]:
    """A SKU is finer than a product's id, which several variants may share."""
    return PRODUCT_ROLES.index(role(column.name)), "sku" not in column.name.lower()


def _patchy(column: Column) -> bool:
    """Tills leave the code blank for many items, and always fill in the name."""
    return not column.sample or bool(np.count_nonzero(column.blank) > max(2, len(column) / 20))


def _is_worded(column: Column) -> bool:
    """Whether a column could name items, unlike numbers, times, weekdays or occasional remarks."""
    if holds_numbers(column):
        return role(column.name) is Role.GROUP
    weekdays = all(squeezed(text) in WEEKDAYS for text in column.sample)
    return not (weekdays or holds_times(column) or column.blank.mean() > 0.5)


def _names_the_row(column: Column, when: Column) -> bool:
    """An `id` that differs in every row is the transaction's."""
    if column.name.lower() in ("", "id") and counts_rows(column):
        return variety([when]) > 1
    if role(column.name) is not Role.LABEL or len(column) < 20:
        return False
    numbered = all(any(map(str.isdigit, text)) for text in column.sample)
    return numbered and variety([column]) == len(column) and variety([when]) > 1


def _could_name(table: Table, free: list[int], *also: Role) -> list[int]:
    return [
        i
        for i in free
        if role(table.columns[i].name) in (Role.UNKNOWN, Role.GROUP, *also)
        and table.columns[i].sample
        and not holds_fractions(table.columns[i])
    ]
