"""What a column's values say about it. A few bad cells or a totals row do not change that."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from newsvendor_cli.read.apply.stock_outs import STATES
from newsvendor_cli.read.cells.date_spelling import WEEKDAYS, spelling
from newsvendor_cli.read.cells.numbers import is_dash, looks_numeric, means_blank, number
from newsvendor_cli.read.cells.table import Column, variety
from newsvendor_cli.read.words import ANSWERS, TOTAL, squeezed

_TOTAL = re.compile(TOTAL, re.IGNORECASE)


def mostly(column: Column, test: Callable[[str], object]) -> bool:
    """Say whether at least half of a sample of the filled cells pass a test."""
    texts = {
        text for text in set(column.sample) if not (means_blank(text) or _TOTAL.fullmatch(text))
    }
    passed = {text: bool(test(text)) for text in texts}
    votes = [passed[text] for text in column.sample if text in passed]
    return bool(votes) and 2 * sum(votes) >= len(votes)


def holds_numbers(column: Column) -> bool:
    return column.typed_numbers or mostly(column, lambda text: looks_numeric(text) or is_dash(text))


def holds_flags(column: Column) -> bool:
    return holds_numbers(column) or mostly(column, lambda t: squeezed(t) in ANSWERS | STATES)


def holds_money(column: Column) -> bool:
    return mostly(column, lambda text: (read := number(text)) and read.money)


def holds_fractions(column: Column) -> bool:
    read = [found for text in column.sample if (found := number(text))]
    return any(all(value % 1 for value in (n.point, n.comma) if value is not None) for n in read)


def holds_times(column: Column) -> bool:
    return mostly(column, lambda text: re.match(r"\d\d?:\d\d", text))


def holds_weekdays(column: Column) -> bool:
    return all(squeezed(text) in WEEKDAYS for text in column.sample)


def clocks(column: Column) -> set[str]:
    """Return the times of day in a sample of the cells."""
    return {found[0] for text in column.sample if (found := re.search(r"\d\d?:\d\d", text))}


def holds_dates(column: Column) -> bool:
    """Whether most cells are dates written out, as a number alone is not."""

    def is_date(text: str) -> bool:
        read = None if looks_numeric(text) else spelling(text)
        return read is not None and read.grain != "number" and not read.label

    return mostly(column, is_date)


def counts_rows(column: Column) -> bool:
    """Whether the column only numbers the rows, as an exported index does."""
    cells = column.sample
    if len(cells) < 2 or not all(text.isdecimal() and len(text) < 19 for text in cells):
        return False
    return bool((np.diff([int(text) for text in cells]) > 0).all())


def determines(these: Sequence[Column], other: Column) -> bool:
    """Whether rows that are alike in these columns are alike in the other, where it is filled."""
    if other.blank_values.any():
        *these, other = (column.take(~other.blank) for column in (*these, other))
    return not len(other) or variety([*these, other]) == variety(these)
