"""Which columns of a sales table name its items."""

import re
from collections.abc import Sequence

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells.table import Column, listed, variety
from newsvendor_cli.read.detect.contents import (
    counts_rows,
    determines,
    holds_fractions,
    holds_numbers,
    holds_times,
    holds_weekdays,
)
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, Role, role
from newsvendor_cli.read.mapping import Field, Question
from newsvendor_cli.read.words import squeezed, words

_SERIES_ROWS = 8
_CODE_WORDS = ("code", "codigo", "codice", "id", "key", "no", "nr", "number", "ref", "reference")
_NAMING = (*PRODUCT_ROLES, Role.SOME_CODE)


def key_meaning(name: str) -> str:
    """Return the meaning of a column of the key, by its header."""
    return {Role.PLACE: "place", Role.VARIANT: "variant"}.get(role(name), "item")


def give_key(draft: Draft, places: Sequence[int]) -> None:
    """Settle these columns as the key, and one to name the product where its code is blank."""
    columns, by_system = draft.table.columns, draft.by_system("name")
    for place in places:
        draft.give([place], key_meaning(columns[place].name))
    if any(draft.role(i) in PRODUCT_ROLES or i in draft.shipped for i in places):
        names = by_system or [i for i in product_columns(draft) if columns[i].sample]
        names = sorted(set(names) - set(places), key=lambda i: (_is_code(columns[i]), i))
        if any(_is_code(columns[i]) or i in draft.shipped for i in places):
            draft.give([i for i in names if not _is_code(columns[i])][:1] or names[:1], "name")


def product_columns(draft: Draft) -> list[int]:
    """Return the free columns named as the product's, but for customers' names and line numbers."""
    columns, found = draft.table.columns, draft.free(*PRODUCT_ROLES)
    names = " ".join(map(squeezed, draft.names(range(min(len(columns), 200)))))
    if re.search("memo|email|phone|address" if "description" in names else "memo", names):
        found = [i for i in found if squeezed(columns[i].name) != "name"]
    orders = next((each for each in draft.having("order") if role(each.name) is Role.ORDER), None)
    if orders is None or len(found) < 2 or not orders.sample:
        return found

    def is_of_the_order(column: Column) -> bool:
        if role(column.name) is Role.LABEL:
            return len(orders) - variety([orders]) > 1 and determines([orders], column)
        if not re.fullmatch("(line)?item(no|number)?", squeezed(column.name)):
            return False
        firsts = np.diff(orders.distinct.codes, prepend=-1).astype(bool) & ~orders.blank
        return bool(column.take(firsts).matches("^0*10?$").mean() > 0.9)

    others = [i for i in found if not is_of_the_order(columns[i])]
    return others if any(columns[i].sample for i in others) else found


def long_key(draft: Draft, when: Column) -> list[int]:
    """Return the key of a table whose rows are dated by `when`. A file of one item has none."""
    table, columns = draft.table, draft.table.columns
    draft.fields.update({i: Field() for i in draft.free() if _names_the_row(columns[i], when)})
    keys = _named_key(draft, when)
    if any(draft.role(i) in _NAMING or i in draft.shipped for i in keys):
        return keys
    so_far = [columns[i] for i in keys]
    worded = [i for i in _could_name(draft) if i not in keys and _is_worded(columns[i], when)]
    if not worded:
        codes = [i for i in draft.free(Role.SOME_CODE) if _recurs(columns[i], when)]
        if codes and not keys:
            raise unsure_of_key(draft, codes)
        return keys
    best = max(worded, key=lambda i: variety([columns[i]]))
    split = variety([*so_far, columns[best]])
    # With one row per date, the words may as well describe the day as name an item.
    one_series = len(table) >= _SERIES_ROWS and variety([*so_far, when]) == len(table)
    if variety([*so_far, *(columns[i] for i in worded)]) > split or (
        one_series and split > variety(so_far)
    ):
        raise unsure_of_key(draft, worded)
    free = [i for i in draft.free() if i not in keys]
    if finer := [i for i in free if _is_finer(columns[i], columns[best], when)]:
        raise unsure_of_key(draft, [*finer, best])
    return sorted([*keys, best])


def unsure_of_key(draft: Draft, places: list[int]) -> Question:
    names = draft.names(places)
    return Question(
        f"{draft.table.source}: cannot tell whether {listed(names)} names the item.",
        "Give --item-column once for each column of the key, or --item-column none if the file is "
        "of one item.",
        {name: {"item_column": [name]} for name in names}
        | ({"All of them together": {"item_column": names}} if names[1:] else {})
        | {"The file is of one item": {"item_column": ["none"]}},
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


def wide_key(draft: Draft) -> list[int]:
    """Return the usual key, with any other columns that it takes to tell the rows apart."""
    table, columns, beside = draft.table, draft.table.columns, draft.having("year")
    keys, free = _named_key(draft, None), draft.free()
    others = _could_name(draft, Role.DETAIL, Role.ORDER, Role.UNIT, Role.SOME_CODE)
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
    return sorted(chosen)


def check_one_series(draft: Draft, keys: list[Column], when: Column) -> None:
    """Ask about a full table of series in which a column left out of the key splits the items."""
    table = draft.table
    others = [table.columns[place] for place in _could_name(draft, Role.DETAIL, Role.SOME_CODE)]
    others = [column for column in others if 1 < len(set(column.sample)) <= len(column.sample) / 2]
    if not others or (periods := variety([when])) < 3 or variety([*keys, when]) > 0.75 * len(table):
        return
    for column in others:
        full = variety([*keys, column]) * periods * 0.9 <= len(table)
        if full and variety([*keys, column, when]) == len(table):
            names = [key.name for key in (*keys, column)]
            flags = [f"--item-column {quoted(name)}" for name in names]
            raise Question(
                f"{table.source} has a row per period for each {quoted(column.name)}.",
                f"To add them up, give {' '.join(flags[:-1]) or '--item-column none'}; to plan "
                f"each apart, give {' '.join(flags)}.",
                {
                    "Add them up": {"item_column": names[:-1] or ["none"]},
                    "Plan each apart": {"item_column": names},
                },
            )


def _named_key(draft: Draft, when: Column | None) -> list[int]:
    """Return the best name for the product, the place, and any variant that splits a product."""
    columns = draft.table.columns
    places, variants = (
        [i for i in draft.free(each) if columns[i].sample] for each in (Role.PLACE, Role.VARIANT)
    )
    keys = draft.by_system("item")[:1] or _product(draft, [columns[i] for i in variants], when)
    # Where a code is blank, the product's other columns show whether a variant splits it.
    names = [i for i in product_columns(draft) if keys and columns[keys[0]].blank_values.any()]
    keys += places[:1]
    for place in places[1:] + variants:
        if not determines([columns[i] for i in {*keys, *names}], columns[place]):
            keys.append(place)
    return sorted(keys)


def _product(draft: Draft, sizes: list[Column], when: Column | None) -> list[int]:
    """Return the column with the best header, however many of its cells are blank.

    A name that several codes share gives way to those codes, whatever their header.
    """
    columns = draft.table.columns
    # A product column with nothing in it is a fault to report, not a one-item file.
    found = [i for i in product_columns(draft) if columns[i].sample or draft.role(i) in _NAMING[:2]]
    found.sort(key=lambda i: _rank(columns[i]))
    filled = [i for i in found if columns[i].sample]
    if when is not None and len(filled) > 1 and len(set(columns[found[0]].sample)) > 5:
        # A code that never recurs, beside names that do, is the line's.
        rows = len(draft.table)
        if variety([columns[found[0]]]) == rows and any(
            1 < variety([columns[i]]) <= rows / 3 for i in filled
        ):
            found.pop(0)
    if not found or (_is_code(best := columns[found[0]]) and role(best.name) is not Role.LABEL):
        return found[:1]
    for place in [*found[1:], *draft.free(Role.SOME_CODE, Role.UNKNOWN)]:
        code = columns[place]
        if (
            _is_code(code)
            and not determines([best, *sizes], code)
            and determines([code], best)
            and (when is None or _recurs(code, when))
        ):
            return [place]
    return found[:1]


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


def _is_worded(column: Column, when: Column) -> bool:
    """Whether a column could name items, unlike numbers, times, weekdays or occasional remarks."""
    if holds_numbers(column):
        return role(column.name) is Role.GROUP
    return not (
        holds_weekdays(column) or holds_times(column) or column.blank[~when.blank].mean() > 0.5
    )


def _names_the_row(column: Column, when: Column) -> bool:
    """An `id` that differs in every row is the transaction's."""
    if column.name.lower() in ("", "id") and counts_rows(column):
        return variety([when]) > 1
    if role(column.name) is not Role.LABEL or len(column) < 20:
        return False
    numbered = all(any(map(str.isdigit, text)) for text in column.sample)
    return numbered and variety([column]) == len(column) and variety([when]) > 1


def _could_name(draft: Draft, *also: Role) -> list[int]:
    columns, found = draft.table.columns, sorted(draft.free(Role.UNKNOWN, Role.GROUP, *also))
    return [i for i in found if columns[i].sample and not holds_fractions(columns[i])]
