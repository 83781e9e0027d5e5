"""What a column's values say about it. A few bad cells or a totals row do not change that."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import quoted
from newsvendor_cli.read.apply.stock_outs import STATES
from newsvendor_cli.read.cells.dates import is_date, order_of, spelling, split_times
from newsvendor_cli.read.cells.numbers import is_dash, looks_numeric, means_blank, number
from newsvendor_cli.read.cells.table import TWO_READINGS, Column, Table, mask
from newsvendor_cli.read.mapping import Question
from newsvendor_cli.read.words import ANSWERS, TOTAL, squeezed

YES_OR_NO = ANSWERS | {"1": True, "0": False}
_TOTAL = re.compile(TOTAL, re.IGNORECASE)

_PLAIN = r"^-?[0-9]+[.,][0-9]+$"
_THREE_NUMBERS = re.compile(r"\D*\d\d?\D+\d\d?\D+\d\d")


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


def holds_times(column: Column) -> bool:
    return mostly(column, lambda text: re.match(r"\d\d?:\d\d", text))


def holds_dates(column: Column) -> bool:
    return mostly(column, is_date)


def counts_rows(column: Column) -> bool:
    """Whether the column only numbers the rows, as an exported index does."""
    numbers = [int(text) for text in column.sample if text.isdecimal() and len(text) < 19]
    return len(column.sample) == len(numbers) > 1 and bool((np.diff(numbers) > 0).all())


# How numbers and dates are written, each settled once for the whole file


def decimal_mark(table: Table, columns: Sequence[Column], usual: str | None = None) -> str | None:
    """Return the decimal mark of these columns, or None if nothing shows it and nothing needs it.

    It is the one that most of their numbers need, or else all those of the table's other columns.
    Failing that it is the `usual` one, which may have been stated for another file.
    """
    votes, doubtful = _votes(columns)
    if not votes:
        others = (c for c in {*table.columns} - {*columns} if not c.typed_numbers)
        beside = _votes([column for column in others if all(map(number, column.sample))])[0]
        votes = beside if len(beside) == 1 else votes
    if votes:
        return max(".,", key=votes.__getitem__)
    if usual or not doubtful:
        return usual or ("." if table.separator == "," else None)
    return _by_habit(table, columns, doubtful)


def _votes(columns: Sequence[Column]) -> tuple[Counter[str], list[str]]:
    """Count the numbers that only one decimal mark can explain, and list those that either can.

    What a workbook or a typed column holds as a number has no say.
    """
    worded = (column for column in columns if not column.typed_numbers)
    texts = [c.text if c.exact is None else c.text.filter(np.isnan(c.exact)) for c in worded]
    text = pa.concat_arrays([pa.array([], pa.large_string()), *texts])
    text = text.filter(pc.match_substring_regex(text, "[.,]"))
    plain, either = (mask(pc.match_substring_regex(text, each)) for each in (_PLAIN, TWO_READINGS))
    sure = plain & ~either
    commas = int((sure & mask(pc.match_substring(text, ","))).sum())
    votes, doubtful = Counter({",": commas, ".": int(sure.sum()) - commas}), []
    for cell in text.filter(~sure).unique().to_pylist():
        if (read := number(cell)) and (read.point is None) != (read.comma is None):
            votes["," if read.point is None else "."] += 1
        elif read and read.point != read.comma:
            doubtful.append(cell)
    return +votes, doubtful


def _by_habit(table: Table, columns: Sequence[Column], texts: list[str]) -> str:
    """Settle numbers such as 1,200, where no other number shows which mark is which."""
    marks = {mark for mark in ".," if any(mark in text for text in texts)}
    bare = [len(t) for c in columns for t in c.sample if re.fullmatch(r"\d{1,3}", t)]
    # Whatever writes a plain 30 would write 1.2 for 1.200, unless that mark is for thousands;
    # and 1.025 among whole numbers in the hundreds is no fraction.
    padded = any(re.search(r"[.,]\d\d0", text) for text in texts)
    grouped = bool(bare) and (padded or 2 * bare.count(3) > len(bare))
    commas = table.separator == ","
    if marks == {","} and (commas or grouped):
        return "."
    if marks == {"."} and commas != grouped:
        return "," if grouped else "."
    hits = ((column, mask(pc.equal(column.text, texts[0]))[column.codes]) for column in columns)
    column, rows = next((each for each in hits if each[1].any()), (columns[0], np.ones(1)))
    raise Question(
        f"{table.locate(rows.argmax(), column)}: the mark in {quoted(texts[0])} could be for "
        "decimals or for thousands.",
        {"1.5 is one and a half": {"decimal": "."}, "1,5 is one and a half": {"decimal": ","}},
    )


def date_order(columns: Sequence[Column], where: str) -> str | None:
    """Return `dmy`, `mdy` or `ymd`, or None if no date of these columns leaves its order open."""

    def order(texts: Iterable[str]) -> str | None:
        read = {text: each for text in texts if (each := spelling(text)) and each.grain == "day"}
        return order_of(read, where)

    columns = [column for column in columns if any(map(_THREE_NUMBERS.match, column.sample))]
    with suppress(Question):
        if found := order(text for column in columns for text in column.sample):
            return found
    return order(t for c in columns for t in split_times(c.text)[0].dictionary.to_pylist())
