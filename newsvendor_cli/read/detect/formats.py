"""How a file writes its numbers and its dates, each settled once for the whole file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import quoted
from newsvendor_cli.read.cells.dates import (
    DateSpelling,
    day_under,
    fitting_orders,
    spelling,
    split_times,
    which_order,
)
from newsvendor_cli.read.cells.numbers import number
from newsvendor_cli.read.cells.table import TWO_READINGS, Column, Table, mask
from newsvendor_cli.read.mapping import Question

_PLAIN = r"^-?[0-9]+[.,][0-9]+$"


def decimal_mark(table: Table, columns: Sequence[Column], usual: str | None = None) -> str | None:
    """Return the decimal mark of these columns, or None if nothing shows it and nothing needs it.

    It is the one that most of their numbers need, or else all those of the table's other columns.
    Failing that it is the `usual` one, which may have been stated for another file.
    """
    texts = [column.text.filter(_are_written(column)) for column in columns]
    votes, doubtful = _votes(texts)
    if not votes:
        own = set(map(id, columns))
        others = (c for c in table.columns if id(c) not in own and not c.typed_numbers)
        beside = [c.text.filter(_are_written(c)) for c in others if all(map(number, c.sample))]
        votes = found if len(found := _votes(beside)[0]) == 1 else votes
    if votes:
        return max(".,", key=votes.__getitem__)
    if usual or not doubtful:
        return usual or ("." if table.separator == "," else None)
    return _by_habit(table, columns, doubtful)


def _are_written(column: Column) -> np.ndarray:
    """Return the values that are text, where a workbook or a typed column holds no number."""
    if column.typed_numbers or column.exact is None:
        return np.full(len(column.values), not column.typed_numbers)
    return np.isnan(column.exact)


def _votes(texts: Iterable[pa.Array]) -> tuple[Counter[str], list[str]]:
    """Count the numbers that only one decimal mark can explain, and list those that either can."""
    text = pa.concat_arrays([pa.array([], pa.large_string()), *texts])
    text = text.filter(pc.match_substring_regex(text, "[.,]"))
    sure = mask(pc.match_substring_regex(text, _PLAIN)) & ~mask(
        pc.match_substring_regex(text, TWO_READINGS)
    )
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
        f"{table.source}, row {table.rows[rows.argmax()]}, column {quoted(column.name)}: the mark "
        f"in {quoted(texts[0])} could be for decimals or for thousands.",
        "Give the decimal mark with --decimal . or --decimal ,",
        {"1.5 is one and a half": {"decimal": "."}, "1,5 is one and a half": {"decimal": ","}},
    )


def date_order(columns: Sequence[Column], where: str) -> str | None:
    """Return `dmy`, `mdy` or `ymd`, or None if no date of these columns leaves its order open."""
    columns = [column for column in columns if any(map(_may_need_order, column.sample))]
    read = _spellings(text for column in columns for text in column.sample)
    if len(orders := fitting_orders(read)) != 1:
        days = (split_times(column.text)[0].dictionary.to_pylist() for column in columns)
        orders = fitting_orders(read := _spellings(text for texts in days for text in texts))
    if len(orders) < 2:
        return orders[0] if orders else None
    # Twelve days in a row are also the same day of twelve months, so this never settles those.
    even = [each for each in orders if _evenly_spaced([day_under(s, each) for s in read.values()])]
    if len(even) != 1:
        raise which_order(read, orders, where)
    return even[0]


def _may_need_order(text: str) -> bool:
    return re.match(r"\D*\d\d?\D+\d\d?\D+\d\d", text) is not None


def _spellings(texts: Iterable[str]) -> dict[str, DateSpelling]:
    return {text: read for text in texts if (read := spelling(text)) and read.grain == "day"}


def _evenly_spaced(days: list[int | None]) -> bool:
    gaps = np.diff(np.unique([day for day in days if day is not None]))
    return len(gaps) >= 4 and bool(np.ptp(gaps) == 0 or (gaps.min() >= 28 and np.ptp(gaps) <= 3))
