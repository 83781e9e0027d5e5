"""Which rows of a log or a long table sold out, and when."""

import re
from collections.abc import Mapping

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import quoted
from newsvendor_cli.files.layout.names import Role
from newsvendor_cli.files.layout.summary import SummaryBuilder
from newsvendor_cli.files.layout.units import Units, sold_out
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.table import Faults, Table

_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]m\b", re.IGNORECASE)
_AS_A_SHARE = "14:00 in a day from 8:00 to 18:00 is 0.6"


def stock_outs(
    table: Table,
    flags: Mapping[int, Role],
    kept: Mask,
    quantity: Floats,
    options: ReadOptions,
    faults: Faults,
    summary: SummaryBuilder,
) -> tuple[Mask | None, Floats | None]:
    """Return the rows that any of the `flags` columns marks, and the share of the period by then.

    Each is None if no column tells. A `kept` row that cannot be read is added to the `faults`.
    """
    out, times = np.zeros(len(table), dtype=bool), None
    for place, kind in flags.items():
        column = table.columns[place]
        if kind is not Role.SOLD_OUT_AT:
            out |= _marked(table, column, kind, kept, options, faults)
            continue
        is_clock = np.array([bool(_CLOCK.search(text or "")) for text in column.text.to_pylist()])
        by_clock = is_clock[column.codes]
        if (by_clock & kept).any():
            summary.warnings.append(
                f"{quoted(column.name)} has times of day, which show only that the item sold out. "
                f"To learn from when it did, give the share of the period that had passed: "
                f"{_AS_A_SHARE}."
            )
        times = _shares(table, column, kept & ~by_clock, quantity, faults)
        out |= by_clock | ~np.isnan(times)
    return out if flags else None, times


def _marked(
    table: Table, column: Column, kind: Role, kept: Mask, options: ReadOptions, faults: Faults
) -> Mask:
    # Only the sign matters here, so a doubtful decimal mark is no reason to stop.
    numbers = NumberReader(table, [column], options.decimal or ".", decimal_is_hint=True)
    marks = sold_out(column, kind, numbers)
    problem = Units.problem if kind is Role.CLOSING_STOCK else "is not yes or no"
    faults.add(column, kept & (marks == BAD)[column.codes], problem)
    return (marks == 1)[column.codes]


def _shares(table: Table, column: Column, kept: Mask, quantity: Floats, faults: Faults) -> Floats:
    """Return each row's share of the period; NaN where it is blank or 1, as the stock lasted."""
    numbers = NumberReader(table, [column], ".", decimal_is_hint=True)
    shares = numbers.values(column, percent=True)[column.codes]
    outside = (shares < 0) | (shares > 1)
    faults.add(column, kept & outside, f"is not a share of the period from 0 to 1 ({_AS_A_SHARE})")
    faults.add(
        column,
        kept & (shares == 0) & (quantity > 0),
        "says that there was never any stock, but there were sales (leave it blank if it lasted)",
    )
    return np.where(kept & (shares >= 0) & (shares < 1), shares, np.nan)
