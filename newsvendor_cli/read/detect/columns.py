"""Which columns of a sales table name its items, hold the units sold, and qualify them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import Column, Table, listed, variety
from newsvendor_cli.read.detect.contents import (
    Draft,
    counts_rows,
    determines,
    holds_fractions,
    holds_money,
    holds_numbers,
    holds_times,
    holds_weekdays,
)
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, Role, entry_of, role
from newsvendor_cli.read.mapping import Field, Question
from newsvendor_cli.read.words import squeezed, words

_SERIES_ROWS = 8
_CODE_WORDS = ("code", "codigo", "codice", "id", "key", "no", "nr", "number", "ref", "reference")
_NAMING = (*PRODUCT_ROLES, Role.SOME_CODE)

_COUNTS = (Role.QUANTITY, Role.SOME_QUANTITY)
_BASE = r"\bbas(e|is)|_base|base_|stock(ing)? (unit|uom)"
_MAY_BE_MONEY = "sales$|amount|value|vent[ea]|vend|verk"
_ROWS_LOOKED_AT = 1000


def key_meaning(name: str) -> str:
    """Return the meaning of a column of the key, by its header."""
    return {Role.PLACE: "place", Role.VARIANT: "variant"}.get(role(name), "item")


def give_key(draft: Draft, places: Sequence[int]) -> None:
    """Settle these columns as the key, and one to name the product where its code is blank."""
    columns = draft.table.columns
    for place in places:
        draft.give([place], key_meaning(columns[place].name))
    if any(draft.role(i) in PRODUCT_ROLES or i in draft.shipped for i in places):
        others = [i for i in product_columns(draft) if columns[i].sample]
        names = [i for i in others if not _is_code(columns[i])]
        codes = [i for i in others if draft.role(i) in (Role.CODE, Role.BARCODE)]
        is_coded = any(_is_code(columns[i]) for i in places)
        draft.give((draft.by_system("name") or names or codes * is_coded)[:1], "name")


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
    row_numbers = {i: Field() for i in draft.free() if _names_the_row(columns[i], when)}
    draft = replace(draft, fields=draft.fields | row_numbers)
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
    if when is not None and found[1:] and len(set(columns[found[0]].sample)) > 5:
        # A code that never recurs, beside names that do, is the line's.
        own, *others = (variety([columns[i]]) for i in found)
        if own == len(when) and any(1 < each <= own / 3 for each in others):
            found.pop(0)
    if not found or (_is_code(best := columns[found[0]]) and role(best.name) is not Role.LABEL):
        return found[:1]
    codes = [
        i for i in (*found[1:], *draft.free(Role.SOME_CODE, Role.UNKNOWN)) if _is_code(columns[i])
    ]
    for place, code in ((i, columns[i]) for i in codes):
        is_finer = not determines([best, *sizes], code) and determines([code], best)
        if is_finer and (when is None or _recurs(code, when)):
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


def named_quantities(table: Table, among: list[int]) -> list[int]:
    """Return those of the columns that have the best name for units sold."""
    for wanted in (*_COUNTS, Role.SALES, Role.AMOUNT):
        found = {i: table.columns[i] for i in among if role(table.columns[i].name) is wanted}
        # `Units` may say kg or box, but a column called `Quantity` is that, whatever is in it.
        sure = [
            i for i, c in found.items() if wanted is Role.QUANTITY and "unit" not in c.name.lower()
        ]
        if best := [i for i, column in found.items() if holds_numbers(column)] or sure:
            return best
    return []


def unnamed_numbers(draft: Draft) -> list[int]:
    """Return the free columns of numbers under unknown headers, but for an exported index."""
    columns = draft.table.columns
    has_index = not columns[0].name and bool(columns[-1].name)
    return [
        i for i in draft.free(Role.UNKNOWN) if holds_numbers(columns[i]) and (i or not has_index)
    ]


def find_quantity(draft: Draft, cell: list[Column] | None) -> list[int]:
    """Return the column of units, or none if each row is one unit.

    `cell` is the key and the date, unless times of day show that the rows are single sales.
    """
    columns = draft.table.columns
    if found := draft.by_system("quantity"):
        return found[:1]
    if found := named_quantities(draft.table, draft.free()):
        # A quantity in the base unit, or net of refunds, is better than the one beside it.
        better = [
            i
            for i in draft.free(*_COUNTS)
            if re.search(_BASE + r"|-\W*refund", columns[i].name.lower())
        ]
        found = [i for i in better if holds_numbers(columns[i])][:1] or found
        first = columns[found[0]]
        found += _rivals(draft, first)
        if not all(_same(first, columns[i]) for i in found[1:]):
            raise _unsure(draft, found, "any of {} could be the units sold")
        if not first.sample:
            raise _unsure(draft, found, "the column {} is empty")
        if holds_money(first) or _is_money(draft, first):
            raise _unsure(draft, found, "{} looks like money")
        return found[:1]
    found = [i for i in unnamed_numbers(draft) if not holds_money(columns[i])]
    sums = [i for i in draft.free(Role.REVENUE, Role.TOTAL) if holds_numbers(columns[i])]
    if not found and not sums:
        return []
    one_per_cell = cell is not None and variety(cell) == len(draft.table)
    if len(found) == 1 and (one_per_cell or len(draft.free()) == 1):
        return found
    if found or one_per_cell:
        raise _unsure(draft, found or sums, "cannot tell whether {} holds units sold")
    return []


def _unsure(draft: Draft, places: list[int], doubt: str) -> Question:
    names = draft.names(places)
    return Question(
        f"{draft.table.source}: {doubt.format(listed(names))}.",
        "Name the column of units with --quantity-column, or give --quantity-column none if each "
        "row is one unit.",
        {f"{quoted(name)} is the units": {"quantity_column": name} for name in names}
        | {"Each row is one unit": {"quantity_column": "none"}},
    )


def _rivals(draft: Draft, chosen: Column) -> list[int]:
    """Beside `Quantity`, `Sales` is money. Beside `Order qty` or `Demand`, it may be units."""
    found = role(chosen.name)
    qualified = found is Role.QUANTITY and re.search("order|demand", chosen.name, re.IGNORECASE)
    if not (qualified or found is Role.SOME_QUANTITY):
        return []
    sales = [(i, draft.table.columns[i]) for i in draft.free(Role.SALES)]
    return [i for i, c in sales if holds_numbers(c) and not (holds_fractions(c) or holds_money(c))]


def _same(one: Column, other: Column) -> bool:
    return one.text.take(one.codes).equals(other.text.take(other.codes))


def _is_money(draft: Draft, column: Column) -> bool:
    """By its cents, or by being a whole multiple of the price in every row."""
    name, fractions = squeezed(column.name), holds_fractions(column)
    decimals = [re.sub(r"^[^.,]*$|^.*[.,]", "", text) for text in column.sample]
    if role(column.name) not in _COUNTS and re.search(_MAY_BE_MONEY, name):
        cents = sum(len(each) == 2 and each != "00" for each in decimals)
        usual = cents >= len(decimals) / 4 and max(map(len, decimals)) == 2
        if usual or (fractions and name == "amount"):
            return True
    elif not fractions:
        return False
    elif sum(cents in ("99", "95", "49") for cents in decimals) > max(2, len(decimals) / 2):
        return True
    for price in (each for each in draft.table.columns if "price" in each.name.lower()):
        sums, prices = (first_numbers(each) for each in (column, price))
        rows = (sums > 0) & (sums < BAD) & (prices > 1) & (prices < BAD)
        ratio = sums[rows] / prices[rows]
        if len(np.unique(sums[rows])) > 2 and np.allclose(ratio, np.maximum(ratio.round(), 1)):
            return True
    return False


def first_numbers(column: Column) -> np.ndarray:
    """Return the numbers of the first rows, as far as they can be read with no decimal mark."""
    return numbers(column.take(np.arange(min(len(column), _ROWS_LOOKED_AT))), None)


def give_measures(draft: Draft) -> None:
    """Settle the columns that check the quantity: its unit of measure and its price."""
    columns, quantities = draft.table.columns, draft.having("quantity")
    # A column of units of measure is about the quantity as it was entered.
    is_converted = any(re.search(_BASE, each.name.lower()) for each in quantities) or any(
        "entry" in columns[i].name.lower() and holds_numbers(columns[i]) for i in draft.free()
    )
    units = [i for i in draft.free(Role.UNIT, Role.QUANTITY) if not holds_numbers(columns[i])]
    if quantities and not is_converted:
        draft.give(draft.by_system("unit")[:1] or units, "unit")
    prices = [i for i in draft.free() if entry_of("log_prices", squeezed(columns[i].name))]
    draft.give([i for i in prices[:1] if holds_numbers(columns[i])], "price")
    draft.give(draft.free(Role.RECEIVED) if quantities else (), "received")


def give_stock_outs(draft: Draft, keys: list[Column]) -> None:
    """Settle the columns that show stock-outs. The stock level counts only where no flag does."""
    flags = draft.free(Role.SOLD_OUT, Role.IN_STOCK, Role.DAYS_OUT)
    for place in flags:
        draft.give([place], draft.role(place).name.lower())
    for place in () if flags else draft.free(Role.CLOSING_STOCK, Role.STOCK):
        column = draft.table.columns[place]
        # Today's stock, repeated on each of an item's rows, says nothing about the past.
        is_closing = draft.role(place) is Role.CLOSING_STOCK
        if holds_numbers(column) and (is_closing or variety([*keys, column]) > variety(keys)):
            draft.give([place], "closing_stock")
            return
