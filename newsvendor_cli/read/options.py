"""What the readers can be told. An option that is None is recognised from the file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import pandas as pd

TableSource: TypeAlias = Path | pd.DataFrame
"""A file, a folder of Parquet files, `Path("-")` for standard input, or a DataFrame."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table of sales. The files beside it take the few options that fit them."""

    encoding: str | None = None
    """The text encoding, such as cp1252."""
    separator: str | None = None
    """The character between the columns of a text file."""
    sheet: str | None = None
    """The title of the sheet to read, in a workbook."""
    decimal: str | None = None
    """The decimal mark, which is a point or a comma."""
    date_format: str | None = None
    """How dates are written, such as %d/%m/%Y or DD/MM/YYYY."""
    skip_bad_rows: bool = False
    """Whether a cell that cannot be read gives a warning, where it would stop the run."""

    shape: Literal["log", "long", "wide", "dates-down"] | None = None
    """The layout of the table."""
    item_column: tuple[str, ...] = ()
    """The names of the columns that make up the key. `none` means that there is one item."""
    date_column: str | None = None
    """The name of the column of dates or period numbers."""
    quantity_column: str | None = None
    """The name of the column of units sold. `none` makes each row one unit."""
    sold_out_column: str | None = None
    """The name of a column that says yes where the item sold out."""
    in_stock_column: str | None = None
    """The name of a column that says no where the item sold out."""
    closing_stock_column: str | None = None
    """The name of a column that is 0 where the item sold out."""
    in_stock: TableSource | None = None
    """A second table, shaped like the sales, that says when each item was in stock."""

    period: Literal["day", "week", "month"] | None = None
    """The period to count the sales in."""
    until: str | None = None
    """The last date or period to read, as the user wrote it."""
    where: tuple[str, ...] = ()
    """The conditions that a row must meet, such as `Status=Done`."""
    exclude: tuple[str, ...] = ()
    """Patterns, with * and ?, for the codes of the items to leave out."""
    ignore_case: bool = False
    """Whether codes that differ only in case name the same item."""
    blank: Literal["unobserved", "zero"] | None = None
    """What a blank quantity means."""
    missing_rows: Literal["zero", "unobserved"] | None = None
    """What a period with no row means."""

    value_columns: tuple[str, ...] = ()
    """The names of the columns that hold a driver or a setting, and so are no sales or key."""
    attribute_columns: tuple[str, ...] = ()
    """The names of the columns that describe an item, as a part of its key also may."""
    in_item_file: frozenset[str] = frozenset()
    """Those of these columns that an item file has, so that the sales need not."""
    has_drivers: bool = False
    """Whether drivers are in use, so that late rows with no quantity may state what is planned."""

    def set_aside(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Return those of these columns that must come from the table of sales."""
        return tuple(name for name in names if name not in self.in_item_file)

    def for_other_file(self) -> "ReadOptions":
        """Return only the options that say how the user's system writes text and dates."""
        return ReadOptions(encoding=self.encoding, date_format=self.date_format)
