"""The settings of `forecast`."""

from datetime import date
from typing import Annotated, TypedDict

from newsvendor_cli.settings.catalogue import (
    KNOWLEDGE_COLUMNS,
    CatalogueModelSetting,
    ItemFile,
    KnownAhead,
)
from newsvendor_cli.settings.common import PriorSettings, Workers
from newsvendor_cli.settings.keywords import (
    Command,
    Names,
    Numbers,
    Setting,
    Source,
    output,
    section,
    table_of,
)
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    COLUMN,
    FIGURE,
    LEVEL,
    TABLE,
    ListOf,
    Number,
    Place,
    Switch,
    Text,
)
from newsvendor_cli.settings.outputs import TITLES, Currency
from newsvendor_cli.settings.reading import Reading
from newsvendor_cli.settings.whole_order import ORDER_OUTPUTS, REPORT


@section("The forecast")
class Forecasted(TypedDict, total=False):
    horizon: Annotated[
        int | None, Setting(Number(low=1, high=1000, whole=True), "Periods to forecast.", 1)
    ]
    start: Annotated[
        str | date | int | None, Setting(Text("DATE"), "The horizon begins on this later date.")
    ]
    quantiles: Annotated[
        float | Numbers | None,
        Setting(
            ListOf(LEVEL, most=99),
            "Chances that demand stays at or below a figure; each gets a column such as q5.",
            (0.05, 0.5, 0.95),
        ),
    ]
    by: Annotated[
        Names | None,
        Setting(
            ListOf(COLUMN, most=10),
            "Total over the items that share these columns; all is the catalogue.",
        ),
    ]
    price: Annotated[
        float | None, Setting(AMOUNT, "Selling price of a unit, for revenue.", column=True)
    ]
    previous: Annotated[
        Source | None, Setting(Place(), "An earlier forecast, to score against the sales since.")
    ]
    keep: Annotated[
        Names | None, Setting(ListOf(COLUMN), "Columns of the sales or item file to carry along.")
    ]
    only_listed: Annotated[
        bool | None, Setting(Switch(), "Forecast only the items of the item file.")
    ]


class ForecastSettings(
    Forecasted,
    CatalogueModelSetting,
    ItemFile,
    KnownAhead,
    PriorSettings,
    Reading,
    Workers,
    Currency,
    total=False,
):
    pass


_OUTPUTS = {
    "out": output(TABLE, "Write the forecast here (csv, xlsx, parquet), not to the terminal."),
    "bom": ORDER_OUTPUTS["bom"],
    "plot": output(FIGURE, "Draw the catalogue's total, and the largest items or groups."),
    **TITLES,
    **REPORT,
}
_ABOUT = """Forecast each item's demand, or totals, with a range.

SALES is read as plan reads it, and no money is needed. There is a row for each item, or each
group of --by, in each coming period:

\b
    newsvendor forecast sales.csv --horizon 13 --by category --out forecast.csv
"""
COMMANDS = {
    "forecast": Command(
        table_of(ForecastSettings),
        _OUTPUTS,
        KNOWLEDGE_COLUMNS,
        about=_ABOUT,
        common="horizon by items period price previous out plot report",
        takes_sales=True,
    )
}
