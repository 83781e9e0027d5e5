"""Which columns of a sales table name its items, hold the units sold, and qualify them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.reader import split
from newsvendor_cli.read.cells.dates import WEEKDAYS
from newsvendor_cli.read.cells.groups import variety
from newsvendor_cli.read.cells.numbers import BAD, number, numbers
from newsvendor_cli.read.cells.table import Column, listed
from newsvendor_cli.read.detect.contents import (
    counts_rows,
    holds_flags,
    holds_numbers,
    holds_times,
    mostly,
    names,
)
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.vocabulary import (
    PRODUCT_ROLES,
    TIME_ROLES,
    Role,
    entry_of,
    named_as,
    role,
)
from newsvendor_cli.read.mapping import Question, RowKind
from newsvendor_cli.read.meanings import DATE_PARTS, KEY, STOCK_OUTS
from newsvendor_cli.read.words import folded, squeezed, words

_SERIES_ROWS = 8
_CODE_WORDS = ("code", "codigo", "codice", "id", "key", "no", "nr", "number", "ref", "reference")
_NAMING = (*PRODUCT_ROLES, Role.SOME_CODE)

_COUNTS = (Role.QUANTITY, Role.SOME_QUANTITY)
_BASE = r"\bbas(e|is)|_base|base_|stock(ing)? (unit|uom)"
_BETTER = re.compile(rf"{_BASE}|-\W*refund", re.IGNORECASE)
"""A quantity in the base unit, or net of refunds, is better than the one beside it."""
_MAY_BE_MONEY = "sales$|amount|value|vent[ea]|vend|verk"
_ROWS_LOOKED_AT = 2000
_NOT_ITEMS = {*TIME_ROLES, Role.REVENUE, Role.CONTEXT, Role.ORDER, Role.RECEIVED, Role.STOCK}
_NOT_ITEMS |= {Role[meaning.upper()] for meaning in STOCK_OUTS}
_MOST_COLUMNS_OF_A_LOG = 12
"""A table with more columns of numbers than this has an item in each."""


def key_meaning(name: str) -> str:
    """Return the meaning of a column of the key, by its header."""
    return {Role.PLACE: "place", Role.VARIANT: "variant"}.get(role(name), "item")


def give_key_and_figures(draft: Draft, when: Column) -> None:
    """Settle the other columns of a table whose rows are dated by `when`."""
    options, is_timed = draft.options, draft.having("time") or len(clocks(when)) > 1
    give_key(draft, key := draft.having(*KEY) if options.item_column else _long_key(draft, when))
    if not options.quantity_column and draft.file == "sales":
        draft.give(_find_quantity(draft, None if is_timed else [*key, when]), "quantity")
    if draft.having("quantity") and not options.item_column and options.shape != "log":
        if not is_timed:
            _check_one_series(draft, key, when)
        # With no key and several rows per date, a column of whole numbers may be the item.
        suspects = [column for column in _unnamed_numbers(draft) if not holds_fractions(column)]
        if suspects and not key and variety([when]) < len(when):
            raise _unsure_of_key(draft, suspects)
    _check_repeated_lines(draft)
    if not options.stock_outs:
        _give_stock_outs(draft, key)
    if options.stock_outs.get("sold_out", "").lower() != "none":
        draft.give_one("sold_out_at", Role.SOLD_OUT_AT)
    _give_measures(draft)


def give_key(draft: Draft, key: Sequence[Column]) -> None:
    """Settle these columns as the key, and one to name the product where its code is blank."""
    for column in key:
        draft.give([column], key_meaning(column.name))
    if any(named_as(c, *PRODUCT_ROLES) or draft.place[c] in draft.shipped for c in key):
        others = [column for column in product_columns(draft) if column.sample]
        titles = [column for column in others if not _is_code(column)]
        codes = [column for column in others if named_as(column, Role.CODE, Role.BARCODE)]
        is_coded = any(map(_is_code, key))
        draft.give((draft.by_system("name") or titles or codes * is_coded)[:1], "name")


def product_columns(draft: Draft) -> list[Column]:
    """Return the free columns named as the product's, but for customers' names and line numbers."""
    found, headers = draft.free(*PRODUCT_ROLES), folded(" ".join(names(draft.table.columns)))
    if re.search("memo|e-?mail|phone|address" if "description" in headers else "memo", headers):
        found = [column for column in found if squeezed(column.name) != "name"]
    orders = next((c for c in draft.having("order") if named_as(c, Role.ORDER) and c.sample), None)
    if orders is None or len(found) < 2:
        return found

    def is_of_the_order(column: Column) -> bool:
        if named_as(column, Role.LABEL):
            return len(orders) - variety([orders]) > 1 and determines([orders], column)
        if not re.fullmatch("(line)?item(no|number)?", squeezed(column.name)):
            return False
        firsts = np.diff(orders.distinct.codes, prepend=-1).astype(bool) & ~orders.blank
        return bool(column.take(firsts).matches("^0*10?$").mean() > 0.9)

    others = [column for column in found if not is_of_the_order(column)]
    return others if any(column.sample for column in others) else found


def _long_key(draft: Draft, when: Column) -> list[Column]:
    """Return the key of a table whose rows are dated by `when`. A file of one item has none."""
    draft = replace(draft, fields=dict(draft.fields))
    draft.give([column for column in draft.free() if _names_the_row(draft, column, when)])
    key = _named_key(draft, lambda code: _recurs(code, when))
    if any(named_as(column, *_NAMING) or draft.place[column] in draft.shipped for column in key):
        return key
    about = draft.table.called(*draft.options.attribute_columns)
    draft.give([*key, *(column for column in about if key and determines(key, column))])
    if not (worded := [column for column in _could_name(draft) if _is_worded(column, when)]):
        if not key and (codes := [c for c in draft.free(Role.SOME_CODE) if _recurs(c, when)]):
            raise _unsure_of_key(draft, codes)
        return key
    best = max(worded, key=lambda column: variety([column]))
    items = variety([*key, best])
    # With one row per date, the words may as well describe the day as name an item.
    one_series = _SERIES_ROWS <= len(when) == variety([*key, when])
    if variety([*key, *worded]) > items or (one_series and items > variety(key)):
        raise _unsure_of_key(draft, worded)
    if finer := [column for column in draft.free() if _is_finer(column, best, when)]:
        raise _unsure_of_key(draft, [*finer, best])
    return draft.in_order([*key, best])


def _unsure_of_key(draft: Draft, columns: list[Column]) -> Question:
    answers = {f"it is {quoted(name)}": {"item_column": [name]} for name in names(columns)}
    answers |= {"they do together": {"item_column": names(columns)}} if columns[1:] else {}
    answers["the file is of one item"] = {"item_column": ["none"]}
    return draft.ask(f"cannot tell whether {listed(names(columns))} names the item.", answers)


def _is_finer(code: Column, chosen: Column, when: Column) -> bool:
    """Say whether a column may be the item's code, and the `chosen` one only its brand or group."""
    is_numbered = named_as(code, Role.SOME_CODE)
    is_unknown_code = named_as(code, Role.UNKNOWN) and all(len(text) > 2 for text in code.sample)
    if not (is_numbered or is_unknown_code) or holds_fractions(code) or determines([chosen], code):
        return False
    is_group = is_numbered and named_as(chosen, Role.GROUP)
    return _recurs(code, when) and (is_group or determines([code], chosen))


def wide_key(draft: Draft) -> list[Column]:
    """Return the usual key, with any other columns that it takes to tell the rows apart."""
    rows, years, key = len(draft.table), draft.having("year"), _named_key(draft, lambda _: True)
    others = _could_name(draft, Role.DETAIL, Role.ORDER, Role.UNIT, Role.SOME_CODE)
    if (name := next((column for column in key if named_as(column, *_NAMING)), None)) is not None:
        before = (c for c in others if draft.place[c] < draft.place[name] and c.name)
        codes = [c for c in before if named_as(c, Role.UNKNOWN) and variety([c]) == rows]
        others = [column for column in others if not holds_numbers(column)]
        # Numbers that tell the rows apart, before descriptions that do not, are the codes.
        if codes and not _is_code(name) and variety([*years, *key, *others]) < rows:
            key[key.index(name)] = codes[0]
    else:
        # An exported index names the items only if nothing else does.
        others.sort(key=lambda column: not column.name and holds_numbers(column))
        # The corner of a table may say anything, such as Month or Sales.
        others = others or [c for c in draft.free() if c.sample and not holds_numbers(c)]
        key = key or others[:1]
    if not key and rows > 1 and not years:
        raise InputError(
            f"{draft.table.source} has periods across but no column that names the items. "
            "Add one, or name it with --item-column."
        )
    wider = list(key)
    for column in others:
        if (count := variety([*years, *wider])) == rows:
            return draft.in_order(wider)
        if variety([*years, *wider, column]) > count:
            wider.append(column)
    return draft.in_order(wider if wider == key or variety([*years, *wider]) == rows else key)


def _check_one_series(draft: Draft, key: list[Column], when: Column) -> None:
    """Ask about a full table of series in which a column left out of the key splits the items."""
    others = _could_name(draft, Role.DETAIL, Role.SOME_CODE)
    others = [column for column in others if 1 < len(set(column.sample)) <= len(column.sample) / 2]
    if not others or (periods := variety([when])) < 3 or variety([*key, when]) > 0.75 * len(when):
        return
    for column in others:
        if variety([*key, column]) * periods * 0.9 <= len(when) == variety([*key, column, when]):
            answers = {"they add up": {"item_column": names(key) or ["none"]}}
            answers["each is planned apart"] = {"item_column": names([*key, column])}
            raise draft.ask(f"it has a row per period for each {quoted(column.name)}.", answers)


def _check_repeated_lines(draft: Draft) -> None:
    """Ask about a log that repeats each sale's quantity on several rows, as for fees and taxes."""
    orders, units = draft.having("order"), draft.having("quantity")
    has_fees = any(RowKind.FEE in own.values.values() for own in draft.fields.values())
    if has_fees or not (orders and units):
        return
    rows = np.flatnonzero(~units[0].blank[:_ROWS_LOOKED_AT])
    sale = [column.take(rows) for column in (*orders, *draft.having(*KEY), *units)]
    if not len(rows) or sale[0].blank.any() or not 5 <= (sales := variety(sale)) <= len(rows) / 2:
        return
    filtered = {squeezed(split(condition)[0]) for condition in draft.options.where}
    for whole in draft.free(Role.UNKNOWN, Role.GROUP, Role.CONTEXT, Role.DETAIL):
        if squeezed(name := whole.name) in filtered or holds_numbers(column := whole.take(rows)):
            continue
        if variety([column]) < sales and variety([*sale, column]) >= 1.9 * sales:
            answers = {f"{t} is the goods": {"where": [f"{name}={t}"]} for t in column.texts()[:9]}
            raise draft.ask(f"it repeats each order's quantity across {quoted(name)}.", answers)


def _named_key(draft: Draft, may_be_code: Callable[[Column], bool]) -> list[Column]:
    """Return the best name for the product, the place, and any variant that splits a product.

    The best header counts, however many of its cells are blank. But a name that several codes
    share gives way to those codes, whatever their header.
    """
    places, sizes = ([c for c in draft.free(r) if c.sample] for r in (Role.PLACE, Role.VARIANT))
    products = product_columns(draft)
    # A product column with nothing in it is a fault to report, not a one-item file.
    found = sorted((c for c in products if c.sample or named_as(c, *_NAMING[:2])), key=_rank)
    key = draft.by_system("item")[:1]
    if found and not key and (named_as(best := found[0], Role.LABEL) or not _is_code(best)):
        codes = filter(_is_code, (*found[1:], *draft.free(Role.SOME_CODE, Role.UNKNOWN)))
        finer = (c for c in codes if not determines([best, *sizes], c) and determines([c], best))
        key = list(filter(may_be_code, finer))[:1]
    key = key or found[:1]
    # Where a code is blank, the product's other columns show whether a variant splits it.
    beside = products if key and key[0].blank_values.any() else []
    key += places[:1]
    for column in places[1:] + sizes:
        key += [] if determines([*key, *beside], column) else [column]
    return draft.in_order(key)


def _rank(column: Column) -> tuple[bool, int, bool]:
    """A SKU is finer than a product's id, which several variants may share."""
    is_finest = re.search("sku|variant", column.name, re.IGNORECASE)
    return not column.sample, PRODUCT_ROLES.index(role(column.name)), not is_finest


def _is_code(column: Column) -> bool:
    is_called_one = any(word in _CODE_WORDS for word in words(column.name)[-1:])
    return is_called_one or named_as(column, Role.CODE, Role.BARCODE)


def _recurs(column: Column, when: Column) -> bool:
    """Whether its values come back at other times, as an item's do and a transaction's do not."""
    return variety([column, when]) >= 1.5 * variety([column]) > 1.5


def _is_worded(column: Column, when: Column) -> bool:
    """Whether a column could name items, unlike numbers, times, weekdays or occasional remarks."""
    if holds_numbers(column):
        return named_as(column, Role.GROUP)
    is_remark = column.blank[~when.blank].mean() > 0.5
    return not (is_remark or holds_weekdays(column) or holds_times(column))


def _names_the_row(draft: Draft, column: Column, when: Column) -> bool:
    """A number that never recurs is the line's, if it is an `id` or stands beside names that do."""
    if column.name.lower() in ("", "id") and counts_rows(column):
        return variety([when]) > 1
    if not (named_as(column, *PRODUCT_ROLES) and 5 < len(column) == len(column.distinct.values)):
        return False
    is_id = named_as(column, Role.LABEL) and len(column) >= 20 and column.matches(r"\d").all()
    recur = (1 < variety([other]) <= len(other) / 3 for other in draft.free(*PRODUCT_ROLES))
    return variety([when]) > 1 and bool(is_id or any(recur))


def _could_name(draft: Draft, *also: Role) -> list[Column]:
    """Return the unknown columns that may name items. One to keep or group by is a last resort."""
    free = draft.in_order(draft.free(Role.UNKNOWN, Role.GROUP, *also))
    found = [column for column in free if column.sample and not holds_fractions(column)]
    attributes = draft.table.called(*draft.options.attribute_columns)
    return [column for column in found if column not in attributes] or found


def free_quantities(draft: Draft) -> list[Column]:
    """Return those of the free columns that have the best name for units sold."""
    for wanted in (*_COUNTS, Role.SALES, Role.AMOUNT):
        found = draft.free(wanted)
        # `Units` may say kg or box, but a column called `Quantity` is that, whatever is in it.
        sure = [c for c in found if wanted is Role.QUANTITY and "unit" not in c.name.lower()]
        if best := list(filter(holds_numbers, found)) or sure:
            return best
    return []


def _unnamed_numbers(draft: Draft) -> list[Column]:
    """Return the free columns of numbers under unknown headers, but for an exported index."""
    first, last = draft.table.columns[0], draft.table.columns[-1]
    index = first if last.name and not first.name else None
    return [c for c in draft.free(Role.UNKNOWN) if c is not index and holds_numbers(c)]


def _find_quantity(draft: Draft, cell: list[Column] | None) -> list[Column]:
    """Return the column of units, or none if each row is one unit.

    `cell` is the key and the date, unless times of day show that the rows are single sales.
    """
    if found := draft.by_system("quantity"):
        return found[:1]
    if found := free_quantities(draft):
        better = [c for c in draft.free(*_COUNTS) if _BETTER.search(c.name) and holds_numbers(c)]
        first, *rivals = better[:1] or found
        # Beside `Quantity`, `Sales` is money. Beside `Order qty` or `Demand`, it may be units.
        is_qualified = named_as(first, Role.QUANTITY) and re.search("(?i)order|demand", first.name)
        if is_qualified or named_as(first, Role.SOME_QUANTITY):
            sales = filter(holds_numbers, draft.free(Role.SALES))
            rivals += [each for each in sales if not (holds_fractions(each) or holds_money(each))]
        if any(c.text.take(c.codes) != first.text.take(first.codes) for c in rivals):
            raise _unsure(draft, [first, *rivals], "any of {} could be the units sold")
        if not first.sample or _is_money(draft, first):
            doubt = "{} looks like money" if first.sample else "the column {} is empty"
            raise _unsure(draft, [first], doubt)
        return [first]
    found = [column for column in _unnamed_numbers(draft) if not holds_money(column)]
    sums = list(filter(holds_numbers, draft.free(Role.REVENUE, Role.TOTAL)))
    one_per_cell = (found or sums) and cell and variety(cell) == len(draft.table)
    if len(found) == 1 and (one_per_cell or len(draft.free()) == 1):
        return found
    if found or one_per_cell:
        raise _unsure(draft, found or sums, "cannot tell whether {} holds units sold")
    return []


def _unsure(draft: Draft, columns: list[Column], doubt: str) -> Question:
    answers = {f"{quoted(name)} is the units": {"quantity_column": name} for name in names(columns)}
    answers["each row is one unit"] = {"quantity_column": "none"}
    return draft.ask(f"{doubt.format(listed(names(columns)))}.", answers)


def _is_money(draft: Draft, column: Column) -> bool:
    """By its signs, by its cents, or by being a whole multiple of the price in every row."""
    name, fractions = squeezed(column.name), holds_fractions(column)
    decimals = [re.sub(r"^[^.,]*$|^.*[.,]", "", text) for text in column.sample]
    if is_vague := not named_as(column, *_COUNTS) and re.search(_MAY_BE_MONEY, name):
        cents = sum(len(each) == 2 and each != "00" for each in decimals)
        usual = cents >= len(decimals) / 4 and max(map(len, decimals)) == 2
        has_cents = usual or (fractions and name == "amount")
    else:
        has_cents = sum(each in ("99", "95", "49") for each in decimals) > max(2, len(decimals) / 2)
    priced = [each for each in draft.table.columns if "price" in each.name.lower()]
    for price in priced if is_vague or fractions else ():
        sums, prices = _first_numbers(column), _first_numbers(price)
        rows = (sums > 0) & (sums < BAD) & (prices > 1) & (prices < BAD)
        ratio = sums[rows] / prices[rows]
        if len(np.unique(sums[rows])) > 2 and np.allclose(ratio, np.maximum(ratio.round(), 1)):
            return True
    return has_cents or holds_money(column)


def _first_numbers(column: Column) -> Floats:
    """Return the numbers of the first rows, as far as they can be read with no decimal mark."""
    return numbers(column.take(slice(_ROWS_LOOKED_AT)), None)


def _give_measures(draft: Draft) -> None:
    """Settle the columns that check the quantity: its unit of measure and its price."""
    for quantity in draft.having("quantity"):
        # A column of units of measure is about the quantity as it was entered.
        entered = [c for c in draft.free() if "entry" in c.name.lower() and holds_numbers(c)]
        if not (entered or re.search(_BASE, quantity.name.lower())):
            units = [c for c in draft.free(Role.UNIT, Role.QUANTITY) if not holds_numbers(c)]
            draft.give(draft.by_system("unit")[:1] or units, "unit")
        draft.give(draft.free(Role.RECEIVED), "received")
    prices = [column for column in draft.free() if entry_of("log_prices", squeezed(column.name))]
    draft.give(filter(holds_numbers, prices[:1]), "price")


def _give_stock_outs(draft: Draft, key: list[Column]) -> None:
    """Settle the columns that show stock-outs. The stock level counts only where no flag does."""
    for column in (flags := draft.free(Role.SOLD_OUT, Role.IN_STOCK, Role.DAYS_OUT)):
        draft.give([column], role(column.name).name.lower())
    # Today's stock, repeated on each of an item's rows, says nothing about the past.
    past = (c for c in draft.free(Role.STOCK) if variety([*key, c]) > variety(key))
    levels = [] if flags else [*draft.free(Role.CLOSING_STOCK), *past]
    draft.give(list(filter(holds_numbers, levels))[:1], "closing_stock")


def items_across(draft: Draft) -> list[Column]:
    """Return the items of a table with dates down; none if it is no such table."""
    options, first, file = draft.options, draft.table.columns[0], draft.file
    index = first if counts_rows(first) else None
    if options.shape != "dates-down":
        quantities = free_quantities(draft)
        vague = len(quantities) > 1 and named_as(quantities[0], Role.SOME_QUANTITY)
        keys = {*draft.free(*PRODUCT_ROLES[:4], Role.PLACE)} - {index}
        stated = options.shape or options.item_column or options.quantity_column
        if stated or draft.shipped or keys or (quantities and not vague):
            return []
    holds_cells = holds_flags if file == "in_stock" else holds_numbers
    items = [
        column
        for column in draft.free()
        if (options.shape or role(column.name) not in _NOT_ITEMS)
        and (column.name or column is not index)
        and (holds_cells(column) or not mostly(column, bool))
    ]
    if options.shape and not items:
        raise InputError(f"{draft.table.source} has no column of numbers beside its dates.")
    if options.shape or file == "in_stock":
        return items
    # A column of words that varies within a date can only be the items' names.
    dates, words = draft.having(*DATE_PARTS, "time"), [*{*draft.free()} - {*items}]
    named = [column for column in items if column.name and not named_as(column, Role.TOTAL)]
    if len(named) < 2 or (words and variety([*dates, *words]) > variety(dates)):
        return []
    if len(items) <= _MOST_COLUMNS_OF_A_LOG:
        _check_not_a_log(draft, items, words)
    return items


def _check_not_a_log(draft: Draft, figures: list[Column], words: list[Column]) -> None:
    """Ask before reading an item per column where the table looks like a log with unknown headers.

    It does if one column is the product of two others, as a line's total is, or if its times are
    to the minute. So it does with any two of these: times of day, a column that has a word in every
    row, and cents beside whole numbers.
    """
    times = clocks((draft.having("time") or draft.having(*DATE_PARTS))[0])
    may_name = (c for c in words if named_as(c, Role.UNKNOWN, Role.GROUP, Role.SOME_CODE))
    filled = (c for c in may_name if c.blank.mean() < 0.1 and len({*c.sample}) > 1)
    has_cents = len(set(map(holds_fractions, figures))) > 1
    signs = [len(times) > 1, not all(map(holds_weekdays, filled)), has_cents]
    to_the_minute = len({time[-2:] for time in times}) > 4
    if sum(signs) > 1 or to_the_minute or _has_line_totals(figures):
        answers = {"each column of numbers is an item": {"shape": "dates-down"}}
        answers |= {f"{quoted(n)} is the units": {"quantity_column": n} for n in names(figures)}
        asked = "it looks like a log, but its headers are not known."
        raise draft.ask(asked, answers, "Name a log's key with --item-column.")


def _has_line_totals(columns: list[Column]) -> bool:
    """Say whether one of the columns is the product of two others in all the first rows."""
    cells = np.array([_first_numbers(column) for column in columns])
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    for one, other in combinations(range(len(cells)), 2):
        if len(np.unique(cells[one] * cells[other])) > 3 and (cells[[one, other]] > 1).all(0).any():
            rest = np.delete(cells, [one, other], axis=0)
            if np.isclose(rest, cells[one] * cells[other], atol=0.011).all(axis=1).any():
                return True
    return False


# What the values show of a key or a quantity


def holds_money(column: Column) -> bool:
    return mostly(column, lambda text: (read := number(text)) and read.money)


def holds_fractions(column: Column) -> bool:
    read = [found for text in column.sample if (found := number(text))]
    return any(all(value % 1 for value in (n.point, n.comma) if value is not None) for n in read)


def holds_weekdays(column: Column) -> bool:
    return all(squeezed(text) in WEEKDAYS for text in column.sample)


def clocks(column: Column) -> set[str]:
    """Return the times of day in a sample of the cells."""
    return {found[0] for text in column.sample if (found := re.search(r"\d\d?:\d\d", text))}


def determines(these: Sequence[Column], other: Column) -> bool:
    """Whether rows that are alike in these columns are alike in the other, where it is filled."""
    if other.blank_values.any():
        *these, other = (column.take(~other.blank) for column in (*these, other))
    return not len(other) or variety([*these, other]) == variety(these)
