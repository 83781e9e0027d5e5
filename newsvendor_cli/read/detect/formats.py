"""How a file writes its numbers and dates."""

from collections.abc import Sequence

from newsvendor_cli.files.dates.order import _inferred
from newsvendor_cli.files.dates.spelling import spelling
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import NumberReader
from newsvendor_cli.files.tables.table import Table


def decimal_mark(table: Table, columns: Sequence[Column], usual: str | None = None) -> str | None:
    """Return the decimal mark of these columns."""
    return NumberReader(table, columns, usual, decimal_is_hint=True)._mark


def date_order(columns: Sequence[Column], where: str) -> str | None:
    """Return `dmy`, `mdy` or `ymd`, or None if no date of these columns leaves that open."""
    read = {t: s for c in columns for t in c.text.to_pylist() if (s := spelling(t))}
    unsure = {text: s for text, s in read.items() if s.day_first != s.month_first or s.year_first}
    orders = {"day_first": "dmy", "month_first": "mdy", "year_first": "ymd"}
    return orders[_inferred(unsure, read, where)] if unsure else None
