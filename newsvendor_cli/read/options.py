"""What the readers can be told."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import pandas as pd

TableSource: TypeAlias = Path | pd.DataFrame
"""A file, a folder of Parquet files, `Path("-")` for standard input, or a DataFrame."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table of sales. The files beside it take the few options that fit them.

    The first three groups are the settings of the same names, which `settings.reading` explains.
    One that is None is recognised from the file.
    """

    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    skip_bad_rows: bool = False

    shape: Literal["log", "long", "wide", "dates-down"] | None = None
    item_column: tuple[str, ...] = ()
    date_column: str | None = None
    quantity_column: str | None = None
    sold_out_column: str | None = None
    in_stock_column: str | None = None
    closing_stock_column: str | None = None
    in_stock: TableSource | None = None

    period: Literal["day", "week", "month"] | None = None
    until: str | None = None
    where: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    ignore_case: bool = False
    blank: Literal["unobserved", "zero"] | None = None
    missing_rows: Literal["zero", "unobserved"] | None = None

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
