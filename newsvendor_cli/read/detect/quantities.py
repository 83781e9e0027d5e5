"""Which column holds the units sold, and which columns qualify them."""

import re

import numpy as np

from newsvendor_cli.errors import quoted
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import Column, Table, listed, variety
from newsvendor_cli.read.detect.contents import holds_fractions, holds_money, holds_numbers
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.vocabulary import Role, entry_of, role
from newsvendor_cli.read.mapping import Question
from newsvendor_cli.read.words import squeezed

_COUNTS = (Role.QUANTITY, Role.SOME_QUANTITY)
_BASE = r"\bbas(e|is)|_base|base_|stock(ing)? (unit|uom)"
_MAY_BE_MONEY = "sales$|amount|value|vent[ea]|vend|verk"
_ROWS_LOOKED_AT = 1000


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
