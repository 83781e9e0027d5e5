"""Finding the column of units sold."""

import re

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.sales.contents import (
    holds_fractions,
    holds_money,
    holds_numbers,
    variety,
)
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed

QUANTITY_ROLES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES, Role.AMOUNT)

_CHOOSE = (
    "Name the column of units with --quantity-column, "
    "or give --quantity-column none if each row is one unit."
)


def named_quantities(table: Table, free: list[int]) -> list[int]:
    """The columns with the best name for units sold."""
    for wanted in QUANTITY_ROLES:
        found = [i for i in free if role(table.columns[i].name) is wanted]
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
        for i in free
        if role(table.columns[i].name) is Role.UNKNOWN
        and holds_numbers(table.columns[i])
        and not (i == 0 and not table.columns[i].name and table.columns[-1].name)
    ]


def find_quantity(table: Table, free: list[int], cell: list[Column], timed: bool) -> int | None:
    """None if each row is one unit. `cell` is the key and the date."""
    columns = table.columns
    found = named_quantities(table, free)
    if found:
        first = columns[found[0]]
        found += _rivals(table, free, first)
        if not all(_same(first, columns[i]) for i in found[1:]):
            names = listed([columns[i].name for i in found])
            raise InputError(f"{table.source}: any of {names} could be the units sold. {_CHOOSE}")
        if not first.sample:
            raise InputError(f"{table.source}: the column {quoted(first.name)} is empty. {_CHOOSE}")
        cents = first.name.lower() == "amount" and holds_fractions(first)
        if holds_money(first) or cents:
            raise InputError(f"{table.source}: {quoted(first.name)} looks like money. {_CHOOSE}")
        return found[0]
    found = [i for i in unnamed_numbers(table, free) if not holds_money(columns[i])]
    sums = [i for i in free if role(columns[i].name) in (Role.REVENUE, Role.TOTAL)]
    sums = [i for i in sums if holds_numbers(columns[i])]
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
    sales = [(i, table.columns[i]) for i in free if role(table.columns[i].name) is Role.SALES]
    return [i for i, c in sales if holds_numbers(c) and not (holds_fractions(c) or holds_money(c))]


def _same(one: Column, other: Column) -> bool:
    return one.text.take(one.codes).equals(other.text.take(other.codes))
