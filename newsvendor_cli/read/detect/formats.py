"""How a file writes its numbers and its dates, each settled once for the whole file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.errors import quoted
from newsvendor_cli.read.cells.dates import order_of, spelling, split_times
from newsvendor_cli.read.cells.numbers import number
from newsvendor_cli.read.cells.table import TWO_READINGS, Column, Table, described, mask
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.mapping import Question

_PLAIN = r"^-?[0-9]+[.,][0-9]+$"
_THREE_NUMBERS = re.compile(r"\D*\d\d?\D+\d\d?\D+\d\d")


def give_formats(draft: Draft, figures: Sequence[Column], dates: Sequence[Column]) -> None:
    """Settle the decimal mark of the figures and the order of the dates, unless they are stated."""
    table, options = draft.table, draft.options
    named = f"column {described(dates)}" if any(each.name for each in dates) else "header"
    where = f"{table.source}, {named}"
    draft.settings["decimal"] = options.decimal or decimal_mark(table, figures)
    draft.settings["date_format"] = options.date_format or date_order(dates, where)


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
