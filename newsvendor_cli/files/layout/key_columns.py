"""Which columns of a sales table name its items."""

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.dates.spelling import WEEKDAYS
from newsvendor_cli.files.layout.contents import (
    counts_rows,
    determines,
    holds_fractions,
    holds_numbers,
    holds_times,
    variety,
    with_role,
)
from newsvendor_cli.files.layout.names import PRODUCT_ROLES, Role, role
from newsvendor_cli.files.layout.reports import product_columns
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed, words

_SERIES_ROWS = 8
_CODE_WORDS = ("code", "codigo", "codice", "id", "key", "no", "nr", "number", "ref", "reference")
_NAMING = (*PRODUCT_ROLES, Role.SOME_CODE)
_OTHERS = (Role.DETAIL, Role.ORDER, Role.UNIT, Role.SOME_CODE)


def long_keys(table: Table, free: list[int], when: Column) -> tuple[int, ...]:
    """None at all in a one-item file."""
    columns = table.columns
    free = [i for i in free if not _names_the_row(columns[i], when)]
    keys = _named_keys(table, free, when)
    if any(role(columns[i].name) in _NAMING for i in keys):
        return keys
    so_far = [columns[i] for i in keys]
    worded = [i for i in _could_name(table, free) if i not in keys and _is_worded(columns[i], when)]
    if not worded:
        codes = [i for i in with_role(table, free, Role.SOME_CODE) if _recurs(columns[i], when)]
        if codes and not keys:
            raise InputError(
                f"{table.source}: cannot tell whether {listed([columns[i].name for i in codes])} "
                "names the item. Name that column with --item-column, or give --item-column none "
                "if the file is of one item."
            )
        return keys
    best = max(worded, key=lambda i: variety([columns[i]]))
    split = variety([*so_far, columns[best]])
    # With one row per date, the words may as well describe the day as name an item.
    one_series = len(table) >= _SERIES_ROWS and variety([*so_far, when]) == len(table)
    if variety([*so_far, *(columns[i] for i in worded)]) > split or (
        one_series and split > variety(so_far)
    ):
        raise _unsure_of_key(table, worded)
    if finer := [i for i in free if i not in keys and _is_finer(columns[i], columns[best], when)]:
        raise _unsure_of_key(table, [*finer, best])
    return tuple(sorted((*keys, best)))


def _unsure_of_key(table: Table, places: list[int]) -> InputError:
    return InputError(
        f"{table.source}: cannot tell whether {listed([table.columns[i].name for i in places])} "
        "names the item. Give --item-column once for each column of the key, or "
        "--item-column none if the file is of one item."
    )


def _is_finer(code: Column, chosen: Column, when: Column) -> bool:
    """Say whether a column may be the item's code, and the `chosen` one only its brand or group."""
    is_numbered, is_group = role(code.name) is Role.SOME_CODE, role(chosen.name) is Role.GROUP
    is_unknown_code = role(code.name) is Role.UNKNOWN and all(len(t) > 2 for t in code.sample)
    if not (is_numbered or is_unknown_code) or not code.sample or holds_fractions(code):
        return False
    if determines([chosen], code) or not _recurs(code, when):
        return False
    return (is_numbered and is_group) or determines([code], chosen)


def wide_keys(table: Table, free: list[int], beside: list[Column]) -> tuple[int, ...]:
    """The usual key, with any other columns that it takes to tell the rows apart."""
    columns = table.columns
    keys = list(_named_keys(table, free, None))
    others = [i for i in _could_name(table, free, *_OTHERS) if i not in keys]
    if not any(role(columns[i].name) in _NAMING for i in keys):
        # An exported index names the items only if nothing else does.
        others.sort(key=lambda i: not columns[i].name and holds_numbers(columns[i]))
        # The corner of a table may say anything, such as Month or Sales.
        others = others or [i for i in free if columns[i].sample and not holds_numbers(columns[i])]
        if others and not keys:
            keys.append(others.pop(0))
    else:
        name = next(i for i in keys if role(columns[i].name) in _NAMING)
        codes = [i for i in others if i < name and role(columns[i].name) is Role.UNKNOWN]
        codes = [i for i in codes if columns[i].name and variety([columns[i]]) == len(table)]
        others = [i for i in others if not holds_numbers(columns[i])]
        # Numbers that tell the rows apart, before descriptions that do not, are the codes.
        repeats = variety([*beside, *(columns[i] for i in (*keys, *others))]) < len(table)
        if codes and repeats and not _is_code(columns[name]):
            keys[keys.index(name)] = codes[0]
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
    others = [
        table.columns[place] for place in _could_name(table, free, Role.DETAIL, Role.SOME_CODE)
    ]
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


def name_column(table: Table, keys: tuple[int, ...], free: list[int]) -> int | None:
    """The column that names the product where its code is blank."""
    codes = [table.columns[i] for i in with_role(table, keys, *PRODUCT_ROLES)]
    if not codes or not codes[0].blank.any():
        return None
    names = with_role(table, product_columns(table, free), Role.ITEM, Role.NAME, Role.LABEL)
    names = [i for i in names if i not in keys and not _is_code(table.columns[i])]
    return min(names, key=lambda i: table.columns[i].blank[codes[0].blank].sum(), default=None)


def _named_keys(table: Table, free: list[int], when: Column | None) -> tuple[int, ...]:
    """The best name for the product, the place, and any variant that splits a product."""
    columns = table.columns
    # A product column with nothing in it is a fault to report, not a one-item file.
    filled = [i for i in free if role(columns[i].name) in PRODUCT_ROLES[:2] or columns[i].sample]
    places, variants = (with_role(table, filled, each) for each in (Role.PLACE, Role.VARIANT))
    keys = [*_product(table, filled, [columns[i] for i in variants], when), *places[:1]]
    name = name_column(table, tuple(keys), filled)
    for place in places[1:] + variants:
        so_far = [columns[i] for i in (*keys, name) if i is not None]
        if not determines(so_far, columns[place]):
            keys.append(place)
    return tuple(sorted(keys))


def _product(table: Table, free: list[int], sizes: list[Column], when: Column | None) -> list[int]:
    """The best named column, unless it is a name that several codes share, or a patchy code."""
    columns, found = table.columns, product_columns(table, free)
    found.sort(key=lambda i: _rank(columns[i]))
    whole = [i for i in found if not _patchy(columns[i])]
    if when is not None and len(whole) > 1 and len(table) > 5:
        # A code that never recurs, beside names that do, is the line's.
        fewest = min(variety([columns[i]]) for i in whole)
        if 1 < fewest <= len(table) / 3 and variety([columns[whole[0]]]) == len(table):
            found.remove(whole.pop(0))
    if not whole:
        return found[:1]
    best = columns[whole[0]]
    if _is_code(best) and role(best.name) is not Role.LABEL:
        return whole[:1]
    others = [i for i in free if role(columns[i].name) in (Role.SOME_CODE, Role.UNKNOWN)]
    for place in [i for i in found + others if i != whole[0] and _is_code(columns[i])]:
        code = columns[place]
        merged = not determines([best, *sizes], code)
        if role(code.name) is Role.CODE:
            if merged or not determines([code.take(~code.blank)], best.take(~code.blank)):
                return [place]
        elif merged and determines([code], best) and (when is None or _recurs(code, when)):
            return [place]
    return whole[:1]


def _rank(column: Column) -> tuple[bool, int, bool]:
    """A SKU is finer than a product's id, which several variants may share."""
    name = column.name.lower()
    return (
        not column.sample,
        PRODUCT_ROLES.index(role(column.name)),
        not ("sku" in name or "variant" in name),
    )


def _is_code(column: Column) -> bool:
    named = role(column.name) in (Role.CODE, Role.BARCODE)
    return named or any(word in _CODE_WORDS for word in words(column.name)[-1:])


def _recurs(column: Column, when: Column) -> bool:
    """Whether its values come back at other times, as an item's do and a transaction's do not."""
    return variety([column, when]) >= 1.5 * variety([column]) > 1.5


def _patchy(column: Column) -> bool:
    """Tills leave the code blank for many items, and always fill in the name."""
    return not column.sample or bool(np.count_nonzero(column.blank) > max(2, len(column) / 20))


def _is_worded(column: Column, when: Column) -> bool:
    """Whether a column could name items, unlike numbers, times, weekdays or occasional remarks."""
    if holds_numbers(column):
        return role(column.name) is Role.GROUP
    weekdays = all(squeezed(text) in WEEKDAYS for text in column.sample)
    return not (weekdays or holds_times(column) or column.blank[~when.blank].mean() > 0.5)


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
