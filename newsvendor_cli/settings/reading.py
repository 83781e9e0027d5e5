"""The settings that say how to read a sales file."""

from datetime import date
from pathlib import Path
from typing import Annotated, TypedDict

from newsvendor_cli.settings.keywords import Names, Setting, Source, section
from newsvendor_cli.settings.kinds import COLUMN, Choice, ListOf, Place, Switch, Text


@section("Reading the sales (recognised unless told)")
class Reading(TypedDict, total=False):
    mapping: Annotated[
        str | Path | None,
        Setting(Place(), "What inspect saved of how to read these files, so that none is guessed."),
    ]
    period: Annotated[
        str | None,
        Setting(
            Choice(("day", "week", "month")), "Period to count in; a log is by day unless told."
        ),
    ]
    until: Annotated[str | date | int | None, Setting(Text("DATE"), "Ignore later rows.")]
    today: Annotated[
        str | date | int | None,
        Setting(Text("DATE"), "The day of the order and the stock; else the day after the sales."),
    ]
    where: Annotated[
        Names | None,
        Setting(
            ListOf(Text("CONDITION"), repeated=True),
            "Keep only rows such as Status=Done,Paid, Type!=Transfer or Price>0; repeatable.",
        ),
    ]
    exclude: Annotated[
        Names | None,
        Setting(
            ListOf(Text("PATTERN"), repeated=True), "Leave out matching items (*, ?); repeatable."
        ),
    ]
    item_column: Annotated[
        Names | None,
        Setting(ListOf(COLUMN, repeated=True), "Column of item codes, or none; repeatable."),
    ]
    date_column: Annotated[str | None, Setting(COLUMN, "Column of dates or period numbers.")]
    quantity_column: Annotated[
        str | None, Setting(COLUMN, "Column of units sold; none makes each row one unit.")
    ]
    sold_out_column: Annotated[
        str | None, Setting(COLUMN, "Column that says yes where the item sold out.")
    ]
    in_stock_column: Annotated[
        str | None, Setting(COLUMN, "Column that says no where the item sold out.")
    ]
    closing_stock_column: Annotated[
        str | None, Setting(COLUMN, "Column that is 0 where the item sold out.")
    ]
    in_stock: Annotated[
        Source | None,
        Setting(Place(), "A table like the sales that says when each item was in stock."),
    ]
    shape: Annotated[
        str | None, Setting(Choice(("log", "long", "wide", "dates-down")), "Layout of the file.")
    ]
    date_format: Annotated[
        str | None,
        Setting(Text("FORMAT"), "How dates are written, such as %d/%m/%Y or DD/MM/YYYY."),
    ]
    decimal: Annotated[str | None, Setting(Choice((".", ",")), "The decimal mark.")]
    separator: Annotated[str | None, Setting(Text("CHAR"), "The character between columns.")]
    encoding: Annotated[str | None, Setting(Text("NAME"), "The text encoding, such as cp1252.")]
    sheet: Annotated[str | None, Setting(Text("NAME"), "The sheet of a workbook.")]
    blank: Annotated[
        str | None,
        Setting(Choice(("unobserved", "zero")), "What a blank cell means.", "unobserved"),
    ]
    missing_rows: Annotated[
        str | None, Setting(Choice(("zero", "unobserved")), "What a period with no row means.")
    ]
    ignore_case: Annotated[bool | None, Setting(Switch(), "Merge codes that differ only in case.")]
    skip_bad_rows: Annotated[
        bool | None, Setting(Switch(), "Go on past cells that cannot be read, and report them.")
    ]
