"""Which column of a sales table is which. Columns are given by their places."""

from dataclasses import dataclass

from newsvendor_cli.read.apply.keys import KeyedRows as KeyedRows


@dataclass(frozen=True)
class Time:
    """The columns that date a row."""

    parts: tuple[int, ...]
    """One column, or a year followed by a week, a quarter, or a month and perhaps a day."""
    clock: int | None = None
