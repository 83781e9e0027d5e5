"""Columns that show stock-outs: a sold-out flag, an in-stock flag or the closing stock."""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.files.sales.contents import holds_numbers, mostly, variety
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.table import Table
from newsvendor_cli.files.tables.words import squeezed

SETTINGS = {
    Role.SOLD_OUT: "sold_out_column",
    Role.IN_STOCK: "in_stock_column",
    Role.CLOSING_STOCK: "closing_stock_column",
}

_YES = "yes y true t x ja j wahr oui o vrai si s verdadero vero sim waar"
_NO = "no n false f nein falsch non faux falso nao nee onwaar"
_ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_STATES = dict.fromkeys(("instock", "in", "available", "ok", "low", "lowstock"), False)
_STATES |= dict.fromkeys(("outofstock", "out", "oos", "soldout", "stockout", "unavailable"), True)


def find_flags(table: Table, free: list[int], keys: list[Column]) -> dict[int, Role]:
    """A flag settles it; the stock level counts only where there is none."""
    roles = {i: role(table.columns[i].name) for i in free}
    flags: dict[int, Role] = {
        i: found for i, found in roles.items() if found in (Role.SOLD_OUT, Role.IN_STOCK)
    }
    levels = [i for wanted in (Role.CLOSING_STOCK, Role.STOCK) for i in free if roles[i] is wanted]
    for place in () if flags else levels:
        column = table.columns[place]
        # Today's stock, repeated on each of an item's rows, says nothing about the past.
        history = roles[place] is Role.CLOSING_STOCK or variety([*keys, column]) > variety(keys)
        if holds_numbers(column) and history:
            return {place: Role.CLOSING_STOCK}
    return flags


def holds_flags(column: Column) -> bool:
    return holds_numbers(column) or mostly(column, lambda t: squeezed(t) in _ANSWERS | _STATES)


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
        if word in _ANSWERS:
            flags[place] = _ANSWERS[word] == (kind is Role.SOLD_OUT)
        else:
            flags[place] = _STATES.get(word, BAD)
    return flags
