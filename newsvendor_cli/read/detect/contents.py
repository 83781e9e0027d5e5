"""What a column's values say about it. A few bad cells or a totals row do not change that."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyarrow.compute as pc

from newsvendor_cli.read.apply.stock_outs import STATES
from newsvendor_cli.read.cells.dates import WEEKDAYS, is_date
from newsvendor_cli.read.cells.numbers import is_dash, looks_numeric, means_blank, number
from newsvendor_cli.read.cells.table import Column, variety
from newsvendor_cli.read.words import ANSWERS, TOTAL, squeezed

YES_OR_NO = ANSWERS | {"1": True, "0": False}
_TOTAL = re.compile(TOTAL, re.IGNORECASE)


def names(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def texts_of(column: Column, most: int = 200) -> list[str]:
    """Return a column's values, each once, but no more than a status could have."""
    return [text for text in column.distinct.text[:most].to_pylist() if text]


def mostly(column: Column, test: Callable[[str], object]) -> bool:
    """Say whether at least half of a sample of the filled cells pass a test."""
    cells = Counter(column.sample)
    votes = {t: n for t, n in cells.items() if not (means_blank(t) or _TOTAL.fullmatch(t))}
    return 2 * sum(n for text, n in votes.items() if test(text)) >= sum(votes.values()) > 0


def holds_numbers(column: Column) -> bool:
    is_plain = column.typed_numbers or pc.all(pc.ascii_is_decimal(column.text)).as_py()
    return is_plain or mostly(column, lambda text: looks_numeric(text) or is_dash(text))


def holds_counts(column: Column) -> bool:
    """Say whether a column has only whole numbers, as stock does and money seldom."""
    return holds_numbers(column) and not column.matches(r"[.,]([1-9]\d?|0[1-9])$").any()


def holds_answers(column: Column) -> bool:
    return all(squeezed(text) in YES_OR_NO for text in texts_of(column))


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
    return mostly(column, is_date)


def counts_rows(column: Column) -> bool:
    """Whether the column only numbers the rows, as an exported index does."""
    numbers = [int(text) for text in column.sample if text.isdecimal() and len(text) < 19]
    return len(column.sample) == len(numbers) > 1 and bool((np.diff(numbers) > 0).all())


def determines(these: Sequence[Column], other: Column) -> bool:
    """Whether rows that are alike in these columns are alike in the other, where it is filled."""
    if other.blank_values.any():
        *these, other = (column.take(~other.blank) for column in (*these, other))
    return not len(other) or variety([*these, other]) == variety(these)
