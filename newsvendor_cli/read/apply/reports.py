"""Tables laid out for the eye: headings, an order's details said once, and rows of sums.

An item that merely has `Total` in its name is kept.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.read.cells.groups import above, all_blank, any_matches, combinations, firsts
from newsvendor_cli.read.cells.table import Column, Table, from_cells, key_at
from newsvendor_cli.read.mapping import Field, Mapped
from newsvendor_cli.read.words import TOTAL

HEADING = "Heading"
"""What the key's column is called where only a heading names the item."""

IS_TOTAL = rf"^[\s*=-]*(?:{TOTAL})[\s*:=-]*$"
_AMONG_WORDS = rf"(?:^|[^\pL])(?:{TOTAL})(?:$|[^\pL])|^(?:all|alle|overall)\b"
_FIRST_WORD = rf"^\W*(?:{TOTAL})(?:$|[^\pL])"
_OF_AN_ORDER = {"order", "date", "time", "place", "status"}
_STATISTIC = "^(?:average|avg|mean|durchschnitt|mittelwert|moyenne|promedio):?$"


def heading_rows(mapped: Mapped) -> tuple[Mask, Column]:
    """Return the rows with one cell, or with no date and no quantity, and their first texts."""
    columns, figures = mapped.table.columns, mapped.having("date", "quantity")
    lone = np.sum([~column.blank for column in columns], axis=0) == 1
    if len(figures) > 1:
        lone |= all_blank(figures)
    rows = zip(*(column.take(lone).map(str).tolist() for column in columns), strict=True)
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
            columns[place] = replace(texts.take(np.cumsum(lone) - 1), name=columns[place].name)
    elif part.headings == "item":
        columns.append(texts.take(np.cumsum(lone) - 1))
        part = replace(part, columns=part.columns | {HEADING: Field(("item",))})
    return Mapped(replace(table, columns=tuple(columns)).without(lone, "heading"), part)


def _first_lines(numbers: Column) -> Ints:
    """Return the first row of each row's order. One with no number belongs to the order above."""
    return firsts(combinations([numbers.take(above(~numbers.blank))]))


def further_lines(mapped: Mapped) -> tuple[Mask, Ints]:
    """Return the rows that are a further line of an order, and the first line of each row's order.

    A line with no order number is none if it begins with `Total`. Where only dates stand for
    orders, that word counts anywhere, as in `Mugs Total`.
    """
    first = _first_lines(orders := mapped.having("order")[0])
    lines = ~all_blank(mapped.having("item", "name")) & (first != np.arange(len(first)))
    bare = lines & orders.blank
    label = _AMONG_WORDS if mapped.having("order") == mapped.having("date") else _FIRST_WORD
    if bare.any():
        lines[bare] = ~any_matches([each.take(bare) for each in mapped.table.columns[:50]], label)
    return lines, first


def plain_rows(mapped: Mapped, spared: Collection[str] = ()) -> Mapped:
    """Return a report with rows that each stand on their own, by its headings and its orders.

    What is only ever written on an order's first line is copied down, and so is any date that is.
    That leaves out the columns that describe a line, those that are `spared` by name, and a status
    that lists the blank among its values, as `Void?` does.
    """
    mapped = without_headings(mapped)
    table, columns = mapped.table, list(mapped.table.columns)
    own = {i for i, f in mapped.fields.items() if "" in f.values or {*f.means} - _OF_AN_ORDER}
    own.update(mapped.place[column] for column in table.called(*spared))
    details = [i for i, c in enumerate(columns) if i not in own and c.blank_values.any()]
    if not (details and mapped.having("order") and mapped.having("item")):
        return mapped
    further, first = further_lines(mapped)
    for place in details:
        blank = columns[place].blank
        if place in mapped.places("date") or blank[further].all():
            rows = np.where(further & blank, first, np.arange(len(table)))
            columns[place] = columns[place].take(rows)
    return Mapped(replace(table, columns=tuple(columns)), mapped.part)


def with_first_lines(mapped: Mapped) -> Mapped:
    """Copy down what is only ever written on the first row of an order, or of a product.

    A row belongs to the one above if it has the same number or none. A blank date, or a blank among
    ticks, beside a number that is repeated, is a blank.
    """
    numbers = mapped.having("parent") or mapped.having("order_line")
    if not numbers or numbers[0].blank.all():
        return mapped
    first, columns = _first_lines(numbers[0]), list(mapped.table.columns)
    further = first != np.arange(len(first))
    for place in mapped.places("status", "supplier", "due_date", "order_date"):
        column = columns[place]
        is_worded = column.matches(r"\pL{4}").any() and place not in mapped.places("due_date")
        if column.blank[further].all() and (is_worded or numbers[0].blank[further].all()):
            columns[place] = column.take(first)
    return Mapped(replace(mapped.table, columns=tuple(columns)), mapped.part)


def undated_totals(table: Table, when: Column, undated: Mask, keys: Sequence[Column]) -> Mask:
    """Return the rows with no date that call themselves a total, or that have no item either."""
    totals, label = undated.copy(), rf"{_AMONG_WORDS}|{_STATISTIC}|^\*+$"
    if undated.any():
        own, *cells = (column.take(undated) for column in (when, *table.columns[:50]))
        nameless = all_blank(keys) if keys else np.arange(len(table)) == len(table) - 1
        labelled = any_matches(cells, label) | nameless[undated]
        totals[undated] = own.matches(label) | (own.blank & labelled)
    return totals


def dated_totals(keys: Sequence[Column], moments: Ints, quantity: Floats) -> tuple[Mask, list[str]]:
    """Return the rows of sums in a long table, and a warning if a `Total` is none.

    They are called `Subtotal`, or `Total Mugs` below `Mugs`, and each is the sum of the rows above
    it or of them all. Or they are called `Total` or nothing, and together sum to all the others.
    """
    totals = (named := any_matches(keys, IS_TOTAL)).copy()
    for key in keys:
        if len(rows := np.flatnonzero(key.matches(_AMONG_WORDS)[1:]) + 1):
            own, last = key.take(rows), key.take(rows - 1).map(str)
            totals[rows] |= (own.map(_summed) == last) & (own.map(str) != last)
    if not (totals | (nameless := all_blank(keys))).any():
        return totals, []
    units, rows = np.nan_to_num(quantity, posinf=0), np.flatnonzero(totals)
    sums = np.diff(np.cumsum(units * ~totals)[rows], prepend=0), units[~totals].sum()
    fits = np.any([np.isclose(units[rows], each) for each in sums], axis=0)
    label = combinations([key.take(rows) for key in keys])
    totals[rows] = ~np.isin(label, label[~fits])
    for some in (named & ~totals, nameless):
        is_sum = _equal(units[some].sum(), units[~some & ~totals].sum())
        totals |= some & (is_sum and np.isin(moments[some], moments[~some]).any())
    return totals, _kept(keys, named & ~totals)


def _summed(label: str) -> str:
    """What a row of sums is the total of."""
    return re.sub(rf"(?i)\b({TOTAL})\b( for)?", "", label).strip(" :")


def wide_totals(labels: Sequence[Column], cells: Floats) -> tuple[Mask, list[str]]:
    """Return the rows of sums in a matrix, and a warning of a row that may be one or is none.

    Their labels suggest it, and they are the sum of the rows above, of those below, or of all. A
    `Total` at the end is one whatever its cells.
    """
    places = np.flatnonzero(any_matches(labels, f"{_AMONG_WORDS}|{_STATISTIC}") | all_blank(labels))
    totals, doubtful = np.zeros((2, len(cells)), dtype=bool)
    if not len(places):
        return totals, _unlabelled(labels, cells)
    exact, start = any_matches(labels, f"{IS_TOTAL}|{_STATISTIC}"), 0
    for place, stop in pairwise([*places, len(cells)]):
        runs = (cells[start:place], cells[place + 1 : stop])
        if fitting := [run for run in runs if _equal(cells[place], _sum(run))]:
            totals[place], start = True, place + 1
            doubtful[place] = all(np.count_nonzero(np.nansum(run, axis=1)) < 2 for run in fitting)
    # To sell what one neighbour does makes a total only among other subtotals.
    named = exact | any_matches(labels, "^$")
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
    summed = set(map(_summed, names.texts(totals)))
    return empty & (bool(summed) and empty.any() and names.map(summed.__contains__))


def _sum(cells: Floats) -> Floats:
    return np.sum(cells, axis=0, where=np.isfinite(cells))


def _equal(total: float | Floats, parts: float | Floats) -> bool:
    total = np.nan_to_num(total, posinf=0)
    return bool(np.any(total) and np.allclose(total, parts, rtol=1e-3, atol=0.02))


def _unlabelled(labels: Sequence[Column], cells: Floats) -> list[str]:
    """A last row may be the total under a word that is not known here."""
    if len(cells) < 4 or not _equal(cells[-1, -12:], _sum(cells[:-1, -12:])):
        return []
    name = key_at(labels, -1)
    return [f"{name} equals the sum of all other items. If it is their total, --exclude it."]


def _kept(labels: Sequence[Column], rows: Mask) -> list[str]:
    return [
        f"{key_at(labels, row)} is not the sum of the other items, so it is planned as an item. "
        "--exclude leaves it out."
        for row in np.flatnonzero(rows)[:1]
    ]
