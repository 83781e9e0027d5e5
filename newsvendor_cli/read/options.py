"""What the readers can be told."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

import pandas as pd

TableSource: TypeAlias = Path | pd.DataFrame
"""A file, a folder of Parquet files, `Path("-")` for standard input, or a DataFrame."""


@dataclass(frozen=True, kw_only=True)
class Saved:
    """The settings that a mapping holds for a file. One that is None is recognised from it."""

    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    shape: str | None = None
    where: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    ignore_case: bool = False
    blank: str | None = None
    missing_rows: str | None = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Saved):
    """How to read a table of sales. All but the last four are the settings of the same names."""

    item_column: tuple[str, ...] = ()
    date_column: str | None = None
    quantity_column: str | None = None
    in_stock: TableSource | None = None
    period: Literal["day", "week", "month"] | None = None
    until: str | None = None
    skip_bad_rows: bool = False

    stock_outs: dict[str, str] = field(default_factory=dict)
    """The names of the columns that are said to show stock-outs, by their meanings."""
    value_columns: tuple[str, ...] = ()
    """The names of the columns that hold a driver or a setting, and so are no sales or key."""
    attribute_columns: tuple[str, ...] = ()
    """The names of the columns that describe an item, as a part of its key also may."""
    has_drivers: bool = False
    """Whether drivers are in use, so that late rows with no quantity may state what is planned."""

    def for_other_file(self) -> "ReadOptions":
        """Return only the options that say how the user's system writes text and dates."""
        return ReadOptions(encoding=self.encoding, date_format=self.date_format)
