"""The columns of units sold and of stock-outs: finding them, and reading their cells."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.layout.contents import (
    holds_fractions,
    holds_money,
    holds_numbers,
    mostly,
    variety,
    with_role,
)
from newsvendor_cli.files.layout.measures import is_money, net_of_base
from newsvendor_cli.files.layout.names import Role, role
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import squeezed

QUANTITY_ROLES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES, Role.AMOUNT)

_CHOOSE = (
    "Name the column of units with --quantity-column, "
    "or give --quantity-column none if each row is one unit."
)

_DASH = -np.inf

STOCK_SETTINGS = {
    Role.SOLD_OUT: "sold_out_column",
    Role.IN_STOCK: "in_stock_column",
    Role.CLOSING_STOCK: "closing_stock_column",
}

_YES = "yes y true t x ja j wahr oui o vrai si s verdadero vero sim waar"
_NO = "no n false f nein falsch non faux falso nao nee onwaar"
ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_STATES = dict.fromkeys(("instock", "in", "available", "ok", "low", "lowstock"), False)
_STATES |= dict.fromkeys(("outofstock", "out", "oos", "soldout", "stockout", "unavailable"), True)


def named_quantities(table: Table, free: list[int]) -> list[int]:
    """The columns with the best name for units sold."""
    for wanted in QUANTITY_ROLES:
        found = with_role(table, free, wanted)
        # `Units` may say kg or box, but a column called `Quantity` is that, whatever is in it.
        found = [i for i in found if holds_numbers(table.columns[i])] or [
            i
            for i in found
            if wanted is Role.QUANTITY and "unit" not in table.columns[i].name.lower()
        ]
        if found:
            return found
    return []


def unnamed_numbers(table: Table, free: list[int]) -> list[int]:
    return [
        i
        for i in with_role(table, free, Role.UNKNOWN)
        if holds_numbers(table.columns[i])
        and not (i == 0 and not table.columns[i].name and table.columns[-1].name)
    ]


def find_quantity(table: Table, free: list[int], cell: list[Column], timed: bool) -> int | None:
    """None if each row is one unit. `cell` is the key and the date."""
    columns = table.columns
    found = named_quantities(table, free)
    if found:
        found = net_of_base(table, free, found)
        first = columns[found[0]]
        found += _rivals(table, free, first)
        if not all(_same(first, columns[i]) for i in found[1:]):
            names = listed([columns[i].name for i in found])
            raise InputError(f"{table.source}: any of {names} could be the units sold. {_CHOOSE}")
        if not first.sample:
            raise InputError(f"{table.source}: the column {quoted(first.name)} is empty. {_CHOOSE}")
        if holds_money(first) or is_money(table, free, first):
            raise InputError(f"{table.source}: {quoted(first.name)} looks like money. {_CHOOSE}")
        return found[0]
    found = [i for i in unnamed_numbers(table, free) if not holds_money(columns[i])]
    sums = [
        i for i in with_role(table, free, Role.REVENUE, Role.TOTAL) if holds_numbers(columns[i])
    ]
    if not found and not sums:
        return None
    one_per_cell = not timed and variety(cell) == len(table)
    if len(found) == 1 and (one_per_cell or len(free) == 1):
        return found[0]
    if not found and not one_per_cell:
        return None
    names = listed([columns[i].name for i in found or sums])
    raise InputError(f"{table.source}: cannot tell whether {names} holds units sold. {_CHOOSE}")


def _rivals(table: Table, free: list[int], chosen: Column) -> list[int]:
    """Beside `Quantity`, `Sales` is money. Beside `Order qty` or `Demand`, it may be units."""
    found = role(chosen.name)
    qualified = found is Role.QUANTITY and re.search("order|demand", chosen.name, re.IGNORECASE)
    if not (qualified or found is Role.SOME_QUANTITY):
        return []
    sales = [(i, table.columns[i]) for i in with_role(table, free, Role.SALES)]
    return [i for i, c in sales if holds_numbers(c) and not (holds_fractions(c) or holds_money(c))]


def _same(one: Column, other: Column) -> bool:
    return one.text.take(one.codes).equals(other.text.take(other.codes))


class Units:
    problem = "is not a number"

    def __init__(self, table: Table, columns: Sequence[Column], options: ReadOptions) -> None:
        self._columns = columns
        self._numbers = NumberReader(table, columns, options.decimal)
        self.rules: list[str] = []
        """How the cells read so far were understood, where that needs saying."""

    def read(self, column: Column) -> Floats:
        """Each row's number: NaN if blank, BAD if unreadable."""
        values = self._numbers.values(column, _DASH)
        if (dashes := values == _DASH).any():
            values[dashes] = self._dash
            self.rules = [f"A dash is {'not observed' if np.isnan(self._dash) else 'zero'}."]
        return values[column.codes]

    @cached_property
    def _dash(self) -> float:
        """Accounting formats write zero as a dash, but then no zero is written as 0."""
        zeros = any((self._numbers.values(column) == 0).any() for column in self._columns)
        return np.nan if zeros else 0


class OutOfStock(Units):
    """The cells of an in-stock file: 1 where the item was out of stock."""

    problem = "is not yes or no, or a number"

    def read(self, column: Column) -> Floats:
        return sold_out(column, Role.IN_STOCK, self._numbers)[column.codes]


def find_flags(table: Table, free: list[int], keys: list[Column]) -> dict[int, Role]:
    """A flag settles it; the stock level counts only where there is none."""
    roles = {i: role(table.columns[i].name) for i in free}
    flags: dict[int, Role] = {
        i: found for i, found in roles.items() if found in (Role.SOLD_OUT, Role.IN_STOCK)
    }
    levels = with_role(table, free, Role.CLOSING_STOCK, Role.STOCK)
    for place in () if flags else levels:
        column = table.columns[place]
        # Today's stock, repeated on each of an item's rows, says nothing about the past.
        history = roles[place] is Role.CLOSING_STOCK or variety([*keys, column]) > variety(keys)
        if holds_numbers(column) and history:
            return {place: Role.CLOSING_STOCK}
    return flags


def holds_flags(column: Column) -> bool:
    return holds_numbers(column) or mostly(column, lambda t: squeezed(t) in ANSWERS | _STATES)


def sold_out(column: Column, kind: Role, numbers: NumberReader) -> Floats:
    """For each of the column's values: 1 if sold out, 0 if not, NaN if blank, or BAD."""
    read = numbers.values(column, dash=0, percent=True)
    if kind is Role.SOLD_OUT:
        out = read > 0
    else:
        # Under in-stock, a fraction is the share of the period that had stock.
        out = read <= 0 if kind is Role.CLOSING_STOCK else read < 1
    flags = np.where(np.isfinite(read), out, read)
    for place in np.flatnonzero((read == BAD) & (kind is not Role.CLOSING_STOCK)):
        word = squeezed(column.text[place].as_py())
        if word in ANSWERS:
            flags[place] = ANSWERS[word] == (kind is Role.SOLD_OUT)
        else:
            flags[place] = _STATES.get(word, BAD)
    return flags
