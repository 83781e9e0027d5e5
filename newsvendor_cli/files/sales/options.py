"""What a user may say about a sales file. Whatever is left out is recognised."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from newsvendor_cli.files.tables.read import Format


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the setting of the same name."""

    item_column: tuple[str, ...] = ()
    date_column: str | None = None
    quantity_column: str | None = None
    sold_out_column: str | None = None
    in_stock_column: str | None = None
    closing_stock_column: str | None = None
    in_stock: Path | pd.DataFrame | None = None
    period: Literal["day", "week", "month"] | None = None
    until: str | None = None
    exclude: tuple[str, ...] = ()
    date_format: str | None = None
    blank: Literal["unobserved", "zero"] = "unobserved"
    missing_rows: Literal["zero", "unobserved"] | None = None
    shape: Literal["log", "long", "wide", "dates-down"] | None = None
    decimal: Literal[".", ","] | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore_case: bool = False
    skip_bad_rows: bool = False

    @property
    def format(self) -> Format:
        return Format(self.separator, self.encoding, self.sheet, self.skip_bad_rows)
