"""The settings of `plan` and `backtest`."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, TypedDict

from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.settings.buying import Buying
from newsvendor_cli.settings.common import OneOrder, Prices, PriorSettings, Seed, Workers
from newsvendor_cli.settings.keywords import (
    Command,
    Names,
    Numbers,
    Setting,
    Source,
    section,
    table_of,
)
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    COLUMN,
    LEVEL,
    Choice,
    ListOf,
    Number,
    Place,
    Switch,
    Text,
)
from newsvendor_cli.settings.outputs import FOLDER, Buyer, Currency
from newsvendor_cli.settings.policies import PolicyName
from newsvendor_cli.settings.reading import Reading
from newsvendor_cli.settings.whole_order import (
    ORDER_OUTPUTS,
    REPORT,
    SUPPLIER_COLUMNS,
    Layout,
    WholeOrder,
)

_MODEL = Choice(tuple(MODELS))


@section("Item by item")
class ItemFile(TypedDict, total=False):
    items: Annotated[
        Source | Sequence[Source] | None,
        Setting(
            ListOf(Place(), most=100, repeated=True),
            "A file of each item's own settings, such as its cost or stock; repeatable.",
        ),
    ]
    column: Annotated[
        Names | None,
        Setting(
            ListOf(Text("KEY=NAME"), repeated=True),
            "Name the column for a setting, for the key (item=NAME), or none; repeatable.",
        ),
    ]


@section("Item by item")
class OpenOrderFile(TypedDict, total=False):
    open_orders: Annotated[
        Source | None,
        Setting(
            Place(), "A row per order line: the item, the quantity, any received, and the date due."
        ),
    ]


@section("What is known ahead")
class KnownAhead(TypedDict, total=False):
    drivers: Annotated[
        Names | None,
        Setting(
            ListOf(COLUMN, most=50),
            "Columns that move demand, such as price,promo. One named open is 0 when closed.",
        ),
    ]
    calendar: Annotated[
        Source | None,
        Setting(Place(), "A table of dates, any key columns, and drivers, past and coming."),
    ]
    holidays: Annotated[
        str | None,
        Setting(Text("REGION"), "Learn the holidays of a country or region, such as DE or US-CA."),
    ]
    groups: Annotated[
        Names | None, Setting(ListOf(COLUMN, most=10), "Columns within which items are alike.")
    ]


@section("Your own orders")
class Against(TypedDict, total=False):
    against: Annotated[
        Source | None,
        Setting(Place(), "Your own past orders (keys, date, quantity), scored as actual."),
    ]


KNOWLEDGE_COLUMNS = {
    "like": Setting(Text(), "The code of an item that sells as this one will."),
    "uplift": Setting(AMOUNT, "A factor on its coming demand."),
    "discontinued": Setting(Switch(), "Yes for an item never to order."),
    "fixed_order": Setting(AMOUNT, "Order exactly this."),
    "max_stock": Setting(AMOUNT, "The most to have on hand and on the way after ordering."),
}
DATED_COLUMNS = {
    "due_N": Setting(AMOUNT, "Units that arrive at the start of the Nth coming period."),
    "expires_N": Setting(AMOUNT, "Units on hand that can last be sold in the Nth coming period."),
}


@section("Model and prior")
class Ceiling(TypedDict, total=False):
    max_multiple: Annotated[
        float | None,
        Setting(
            Number(infinite=True),
            "Under adaptive, the ceiling on stock, as a multiple of the most sold; inf lifts it.",
            3,
            column=True,
        ),
    ]


class CatalogueSettings(
    ItemFile, KnownAhead, Ceiling, PriorSettings, Reading, Workers, total=False
):
    """What every command takes that reads a sales file."""


@section("Model and prior")
class CatalogueModelSetting(TypedDict, total=False):
    model: Annotated[str | None, Setting(_MODEL, f"One of {', '.join(MODELS)}.", "adaptive")]


@section("Stock and time")
class When(TypedDict, total=False):
    start: Annotated[
        str | date | int | None, Setting(Text("DATE"), "The horizon begins on this later date.")
    ]
    each_period: Annotated[
        bool | None, Setting(Switch(), "An order for each item and coming period.")
    ]


class PlanSettings(
    OneOrder[float],
    When,
    Buying,
    WholeOrder,
    CatalogueModelSetting,
    CatalogueSettings,
    OpenOrderFile,
    Layout,
    Buyer,
    Currency,
    total=False,
):
    pass


@section("Windows")
class BacktestWindows(TypedDict, total=False):
    horizon: Annotated[
        int | None, Setting(Number(low=1, high=1e6, whole=True), "Periods in a window.", 1)
    ]
    origins: Annotated[
        int | None, Setting(Number(low=1, high=1e4, whole=True), "Windows to replay.", 4)
    ]
    history: Annotated[
        int | None, Setting(Number(low=1, whole=True), "Plan from only this many earlier periods.")
    ]
    service_levels: Annotated[
        float | Numbers | None,
        Setting(ListOf(LEVEL, most=50), "Levels to order at.", (0.5, 0.8, 0.9, 0.95)),
    ]
    models: Annotated[
        Names | None,
        Setting(
            ListOf(PolicyName(), most=50),
            "Models, baselines and rules such as cover:2, to compare.",
            (
                "adaptive",
                "poisson",
                "classical",
                "classical-normal",
                "empirical",
                "sba",
                "seasonal",
            ),
        ),
    ]


class BacktestSettings(
    BacktestWindows, Prices[float], Against, CatalogueSettings, Seed, Currency, total=False
):
    pass


_PLAN = table_of(PlanSettings)
_COLUMNS = KNOWLEDGE_COLUMNS | SUPPLIER_COLUMNS
_ABOUT_PLAN = """Turn a sales export into an order for every item.

SALES is a transaction log, a long table or a wide one, as CSV, Excel or Parquet, or - for
standard input. The horizon counts periods of that file:

\b
    newsvendor plan sales.csv --horizon 4 --price 10 --cost 6 --out orders.csv
"""
_ABOUT_BACKTEST = """Score plan's orders on the past, beside simple rules.

Back-to-back windows end at the last period of SALES. Each is planned from the periods before
it alone, and scored against what sold. At service level α, a unit short costs α and a unit
over costs 1 − α.
"""
COMMANDS = {
    "plan": Command(
        _PLAN,
        ORDER_OUTPUTS | REPORT,
        _COLUMNS | DATED_COLUMNS,
        about=_ABOUT_PLAN,
        common="horizon price cost service_level items period budget out report explain",
        takes_sales=True,
    ),
    "backtest": Command(
        table_of(BacktestSettings),
        FOLDER | REPORT,
        {
            key: setting
            for key, setting in table_of(OneOrder, Ceiling, PriorSettings).items()
            if setting.column
        }
        | _COLUMNS,
        about=_ABOUT_BACKTEST,
        common="horizon origins period price cost against out report",
        takes_sales=True,
    ),
}
