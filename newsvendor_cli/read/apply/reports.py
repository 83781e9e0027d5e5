"""Tables laid out for the eye: headings, an order's details said once, and rows of sums.

An item that merely has `Total` in its name is kept.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import quoted
from newsvendor_cli.read.cells.table import (
    Column,
    Table,
    above,
    combinations,
    copied,
    first_rows,
    from_cells,
)
from newsvendor_cli.read.mapping import Field, Mapped
from newsvendor_cli.read.words import TOTAL

HEADING = "Heading"
"""What the key's column is called where only a heading names the item."""

_EXACT = rf"^[\s*=-]*(?:{TOTAL})[\s*:=-]*$"
_AMONG_WORDS = rf"(?:^|[^\pL])(?:{TOTAL})(?:$|[^\pL])|^(?:all|alle|overall)\b"
_FIRST_WORD = rf"^\W*(?:{TOTAL})(?:$|[^\pL])"
_STATISTIC = "^(?:average|avg|mean|durchschnitt|mittelwert|moyenne|promedio):?$"


def heading_rows(mapped: Mapped) -> tuple[Mask, Column]:
    """Return the rows with one cell, or with no date and no quantity, and their first texts."""
    columns, figures = mapped.table.columns, mapped.columns("date", "quantity")
    lone = np.sum([~column.blank for column in columns], axis=0) == 1
    if len(figures) > 1:
        lone |= np.all([column.blank for column in figures], axis=0)
    rows = zip(
        *(column.text.take(column.codes[lone]).to_pylist() for column in columns), strict=True
    )
    return lone, from_cells(HEADING, [next(filter(None, cells)) for cells in rows])


def without_headings(mapped: Mapped) -> Mapped:
    """Return a report as plain rows, each with the item or the date that its heading gives."""
    table, part = mapped.table, mapped.part
    if part.headings is None:
        return mapped
    lone, texts = heading_rows(mapped)
    columns = list(table.columns)
    if not lone[0] and part.headings != "group":
        raise part.broken("headings", f"{table.source} does not begin with one. Remove this key.")
    if part.headings == "date":
        for place in mapped.places("date"):
            columns[place] = replace(copied(texts, np.cumsum(lone) - 1), name=columns[place].name)
    elif part.headings == "item":
        columns.append(copied(texts, np.cumsum(lone) - 1))
        part = replace(part, columns=part.columns | {HEADING: Field(("item",))})
    return Mapped(replace(table, columns=tuple(columns)).without(lone, "heading"), part)


def further_lines(mapped: Mapped) -> tuple[Mask, Ints]:
    """Return the rows that are a further line of an order, and the first line of each row's order.

    A line with no order number belongs to the order above it, unless it begins with `Total`. Where
    only dates stand for orders, that word counts anywhere, as in `Mugs Total`.
    """
    table, (orders, *_) = mapped.table, mapped.columns("order")
    group = combinations([copied(orders, above(~orders.blank))])
    first = first_rows(group)[group]
    lines = np.any([~column.blank for column in mapped.columns("item", "name")], axis=0)
    lines &= first != np.arange(len(table))
    if (unnumbered := lines & orders.blank).any():
        label = _AMONG_WORDS if mapped.places("order") == mapped.places("date") else _FIRST_WORD
        totals = [column.take(unnumbered).matches(label) for column in table.columns[:50]]
        lines[unnumbered] = ~np.any(totals, axis=0)
    return lines, first


def with_order_details(mapped: Mapped, also: Collection[int] = ()) -> Mapped:
    """Copy down what is only ever written on an order's first line, and any date that is.

    That is done in the columns that can describe an order, and `also` in these. Where a status
    lists the blank among its values, as `Void?` does, a blank is left as it is.
    """
    table, columns = mapped.table, list(mapped.table.columns)
    details = {*mapped.places("order", "date", "time", "place", "status"), *also}
    details = {place for place in details if columns[place].blank_values.any()}
    if not (details and mapped.places("order") and mapped.places("item")):
        return mapped
    further, first = further_lines(mapped)
    marks = {place for place, own in mapped.fields.items() if "" in own.values}
    of_lines = mapped.places("item", "name", "variant", "quantity", "received")
    for place in details.difference(marks, of_lines):
        column = columns[place]
        if place in mapped.places("date") or column.blank[further].all():
            rows = np.where(further & column.blank, first, np.arange(len(table)))
            columns[place] = copied(column, rows)
    return Mapped(replace(table, columns=tuple(columns)), mapped.part)


def undated_totals(table: Table, when: Column, undated: Mask, keys: Sequence[Column]) -> Mask:
    """Rows with no date that call themselves a total, or that have no item either."""
    totals = np.zeros(len(table), dtype=bool)
    if not undated.any():
        return totals
    own = when.take(undated)
    label = rf"{_AMONG_WORDS}|{_STATISTIC}|^\*+$"
    elsewhere = np.any([c.take(undated).matches(label) for c in table.columns[:50]], axis=0)
    nameless = np.all([own.blank, *(key.take(undated).blank for key in keys)], axis=0)
    closing = np.flatnonzero(undated) == len(table) - 1
    closing |= bool(keys)
    totals[undated] = own.matches(label) | (own.blank & elsewhere) | (nameless & closing)
    return totals


def dated_totals(
    keys: Sequence[Column], moments: Ints, quantity: Floats
) -> tuple[Mask, tuple[str, ...]]:
    """Rows of a long table whose item is `Total` or blank, if they sum to all the others."""
    named = np.any([key.matches(_EXACT) for key in keys], axis=0)
    units = np.nan_to_num(quantity, posinf=0)
    totals = _subtotals(keys, named, units)
    for rows in (named & ~totals, np.all([key.blank for key in keys], axis=0) & ~totals):
        sums = rows.any() and _equal(units[rows].sum(), units[~rows & ~totals].sum())
        if sums and np.isin(moments[rows], moments[~rows]).any():
            totals |= rows
    return totals, _kept(keys, named & ~totals)


def _subtotals(keys: Sequence[Column], exact: Mask, units: Floats) -> Mask:
    """Rows such as `Subtotal` or `Total Mugs`, each the sum of the rows above it or of them all."""
    totals = exact.copy()
    for key in keys:
        if len(rows := np.flatnonzero(key.matches(_AMONG_WORDS)[1:]) + 1):
            own, above = (key.text.take(key.codes[at]).to_pylist() for at in (rows, rows - 1))
            totals[rows] |= [
                text != _summed(text) == last for text, last in zip(own, above, strict=True)
            ]
    if (rows := np.flatnonzero(totals)).size:
        running = np.cumsum(units * ~totals)[rows]
        sums = (np.diff(running, prepend=0), units[~totals].sum())
        fits = np.any([np.isclose(units[rows], each) for each in sums], axis=0)
        label = combinations([key.take(rows) for key in keys])
        totals[rows] = ~np.isin(label, label[~fits])
    return totals


def _summed(label: str) -> str:
    """What a row of sums is the total of."""
    return re.sub(rf"(?i)\b({TOTAL})\b( for)?", "", label).strip(" :")


def wide_totals(labels: Sequence[Column], cells: Floats) -> tuple[Mask, tuple[str, ...]]:
    """Rows of a matrix whose label suggests a sum, and which are one; or a closing `Total`."""
    exact = np.any([label.matches(f"{_EXACT}|{_STATISTIC}") for label in labels], axis=0)
    nameless = np.all([label.blank for label in labels], axis=0)
    suspects = np.any([label.matches(_AMONG_WORDS) for label in labels], axis=0) | nameless
    totals = np.zeros(len(cells), dtype=bool)
    places = np.flatnonzero(suspects | exact).tolist()
    if not places:
        return totals, _unlabelled(labels, cells)
    start, doubtful = 0, totals.copy()
    for place, stop in zip(places, [*places[1:], len(cells)], strict=False):
        runs = (cells[start:place], cells[place + 1 : stop])
        if fitting := [run for run in runs if _equal(cells[place], _sum(run))]:
            totals[place], start = True, place + 1
            doubtful[place] = all(np.count_nonzero(np.nansum(run, axis=1)) < 2 for run in fitting)
    # To sell what one neighbour does makes a total only among other subtotals.
    named = exact | np.any([label.blank for label in labels], axis=0)
    if not (totals & ~doubtful & ~exact).any() and np.count_nonzero(doubtful & ~named) < 2:
        totals &= ~doubtful | named
    everything = _sum(cells) - _sum(cells[totals | exact])
    for place in places:
        own = 0 if exact[place] else _sum(cells[place : place + 1])
        totals[place] |= _equal(cells[place], everything - own) and (len(cells) > 2 or named[place])
    closing = np.logical_and.accumulate((exact | totals)[::-1])[::-1]
    totals |= closing & ~closing.all()
    return totals, _kept(labels, exact & ~totals)


def group_headings(names: Column, totals: Mask, empty: Mask) -> Mask:
    """Rows with no cells whose name a row of sums repeats, as `Total Drinks` does `Drinks`."""
    if not totals.any() or not empty.any():
        return empty & False
    summed = {_summed(text) for text in names.take(totals).text.to_pylist()}
    return empty & np.array([text in summed for text in names.text.to_pylist()])[names.codes]


def _sum(cells: Floats) -> Floats:
    return np.sum(cells, axis=0, where=np.isfinite(cells))


def _equal(total: float | Floats, parts: float | Floats) -> bool:
    total = np.nan_to_num(total, posinf=0)
    return bool(np.any(total) and np.allclose(total, parts, rtol=1e-3, atol=0.02))


def _unlabelled(labels: Sequence[Column], cells: Floats) -> tuple[str, ...]:
    """A last row may be the total under a word that is not known here."""
    some = cells[:, -12:]
    if len(cells) < 4 or not _equal(some[-1], _sum(some[:-1])):
        return ()
    name = quoted(" / ".join(label.cell(len(cells) - 1) for label in labels))
    return (f"{name} equals the sum of all other items. If it is their total, --exclude it.",)


def _kept(labels: Sequence[Column], rows: Mask) -> tuple[str, ...]:
    if not rows.any():
        return ()
    name = " / ".join(label.cell(int(rows.argmax())) for label in labels)
    return (
        f"{quoted(name)} is not the sum of the other items, so it is planned as an item. "
        "--exclude leaves it out.",
    )
