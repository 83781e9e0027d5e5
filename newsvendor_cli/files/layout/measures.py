"""What a column of quantities counts: one unit of measure, several, or money."""

import re
from collections.abc import Sequence

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.layout.contents import (
    combinations,
    first_rows,
    holds_fractions,
    holds_numbers,
    with_role,
)
from newsvendor_cli.files.layout.names import Role, entry_of, role
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.words import squeezed

_COUNTS = (Role.QUANTITY, Role.SOME_QUANTITY)
_BASE = r"\bbas(e|is)|_base|base_|stock(ing)? (unit|uom)"
_MAY_BE_MONEY = "sales$|amount|value|vent[ea]|vend|verk"


def net_of_base(table: Table, free: list[int], found: list[int]) -> list[int]:
    """The quantity in the base unit, or after refunds, where one is given beside the other."""
    others = with_role(table, free, *_COUNTS)
    better = [i for i in others if re.search(_BASE + r"|-\W*refund", table.columns[i].name.lower())]
    return [i for i in better if holds_numbers(table.columns[i])][:1] or found


def is_money(table: Table, free: list[int], column: Column) -> bool:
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
    for price in (table.columns[i] for i in free if "price" in table.columns[i].name.lower()):
        reader = NumberReader(table, [column, price], ".", decimal_is_hint=True)
        sums, prices = (reader.values(each)[each.codes[:1000]] for each in (column, price))
        rows = (sums > 0) & (sums < BAD) & (prices > 1) & (prices < BAD)
        ratio = sums[rows] / prices[rows]
        if len(np.unique(sums[rows])) > 2 and np.allclose(ratio, np.maximum(ratio.round(), 1)):
            return True
    return False


def measure_names(column: Column) -> np.ndarray:
    """Return each of a column's values as a unit of measure, so that `pcs` and `EA` are alike."""
    texts = [squeezed(text) for text in column.text.to_pylist()]
    is_each = [entry_of("cells", text) == "each" for text in texts]
    return np.where(is_each, "each", [re.sub("(?<=..)e?s$|e$", "", text) for text in texts])


def check_units(
    table: Table, units: Column, keys: Sequence[Column], rows: Mask, options: ReadOptions
) -> list[str]:
    """Boxes cannot be added to pieces. A user who names the quantity is only warned."""
    every = range(len(table.columns))
    measures = [table.columns[i] for i in with_role(table, every, Role.UNIT, Role.QUANTITY)]
    measures = [c for c in measures if c is not units and not holds_numbers(c)]
    entered = [c for c in table.columns if "entry" in c.name.lower() and holds_numbers(c)]
    if re.search(_BASE, units.name.lower()) or any(c is not units for c in entered):
        return []
    for column in measures:
        unit = np.unique(measure_names(column), return_inverse=True)[1][column.codes]
        stated = np.flatnonzero(rows & ~column.blank)
        if not len(stated) or not np.ptp(unit[stated]):
            continue
        item = combinations([key.take(stated) for key in keys])
        first = stated[first_rows(item)][item]
        if (mixed := unit[stated] != unit[first]).any():
            one, other = first[mixed.argmax()], stated[mixed.argmax()]
            text = (
                f"{table.source} counts {quoted(' / '.join(key.cell(one) for key in keys))} in "
                f"{quoted(column.cell(one))} in row {table.rows[one]}, and in "
                f"{quoted(column.cell(other))} in row {table.rows[other]}."
            )
            if options.quantity_column:
                return [f"{text} They are added up as they stand."]
            raise InputError(
                f"{text} Name a column in one unit with --quantity-column, keep one unit with "
                f"--where {quoted(f'{column.name}={column.cell(one)}')}, or plan each apart by "
                f"adding {quoted(column.name)} to the key with --item-column."
            )
    return []
