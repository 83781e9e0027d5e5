"""The settings of `reorder` and `replay`."""

from typing import Annotated, Any, TypedDict

from newsvendor_cli.settings.buying import Buying
from newsvendor_cli.settings.catalogue import (
    DATED_COLUMNS,
    KNOWLEDGE_COLUMNS,
    Against,
    CatalogueModelSetting,
    CatalogueSettings,
    OpenOrderFile,
)
from newsvendor_cli.settings.common import OrderingSettings, Seed
from newsvendor_cli.settings.keywords import Command, Names, Setting, output, section, table_of
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    LEVEL,
    POSITIVE,
    TABLE,
    ListOf,
    Number,
    Switch,
    Text,
)
from newsvendor_cli.settings.outputs import FOLDER, Buyer, Currency
from newsvendor_cli.settings.policies import RULE_NAMES, PolicyName
from newsvendor_cli.settings.times import Duration
from newsvendor_cli.settings.whole_order import (
    ORDER_OUTPUTS,
    REPORT,
    SUPPLIER_COLUMNS,
    Layout,
    WholeOrder,
)

LONGEST_LIFE = 10_000  # periods


def _column(kind: Any, about: str, default: object = None) -> Setting:
    return Setting(kind, about, default, column=True)


@section("Money (holding and shortage costs, or a target)")
class CarryingCostSettings(TypedDict, total=False):
    holding_cost: Annotated[
        float | None, _column(AMOUNT, "For each unit left at the end of a period.")
    ]
    holding_rate: Annotated[
        float | None, _column(AMOUNT, "Or a yearly share of its cost, such as 0.25.")
    ]
    shortage_cost: Annotated[
        float | None, _column(AMOUNT, "For each unit short; price − cost + penalty unless given.")
    ]
    price: Annotated[float | None, _column(AMOUNT, "Selling price of a unit.")]
    cost: Annotated[float | None, _column(AMOUNT, "Buying price of a unit.")]
    salvage: Annotated[
        float | None,
        _column(Number(low=-1e15), "Got back for a unit that expires; negative for disposal.", 0),
    ]
    penalty: Annotated[float | None, _column(AMOUNT, "Cost of a lost sale beyond its margin.", 0)]
    service_level: Annotated[
        float | None,
        _column(LEVEL, "The least chance of lasting until the next delivery, such as 0.95."),
    ]
    target_fill_rate: Annotated[
        float | None, _column(LEVEL, "Or the least share of demand to meet from stock.")
    ]


@section("Stock and time")
class Pipeline(TypedDict, total=False):
    lead_time: Annotated[
        float | str | None,
        _column(Duration(), "Periods before today's order can be sold.", 0),
    ]
    lead_time_sd: Annotated[
        float | str | None, _column(Duration(), "The standard deviation of the lead time.", 0)
    ]
    review_period: Annotated[
        int | str | None,
        _column(Duration(low=1, whole=True), "Periods from one order to the next.", 1),
    ]
    backorders: Annotated[
        bool | None, _column(Switch(), "Unmet demand waits, at shortage_cost a period.")
    ]
    initial_stock: Annotated[
        float | None, _column(Number(low=-1e15), "Units on hand; below 0 for backorders.", 0)
    ]
    on_order: Annotated[
        float | None,
        _column(AMOUNT, "Units ordered with no date; date them in columns due_1, due_2, …", 0),
    ]


@section("Goods that expire")
class Perishing(TypedDict, total=False):
    shelf_life: Annotated[
        int | str | None,
        _column(
            Duration(low=1, high=LONGEST_LIFE, whole=True, rounding="down"),
            "Periods in which a unit can be sold, from its arrival; date the stock in columns "
            "expires_1, expires_2, …",
        ),
    ]
    waste_cost: Annotated[
        float | None, _column(AMOUNT, "For each unit that expires; cost − salvage unless given.")
    ]
    freshest_first: Annotated[
        float | None,
        _column(Number(high=1), "The share of customers who take the freshest unit.", 0),
    ]


class InventorySettings(
    CarryingCostSettings,
    Pipeline,
    Perishing,
    OrderingSettings[float],
    CatalogueModelSetting,
    CatalogueSettings,
    Seed,
    total=False,
):
    pass


@section("Stock and time")
class Ahead(TypedDict, total=False):
    ahead: Annotated[
        int | None,
        Setting(
            Number(low=1, high=366, whole=True),
            "Project what will be bought, held and short in so many periods.",
            13,
        ),
    ]


@section("A warehouse")
class Warehouse(TypedDict, total=False):
    warehouse: Annotated[
        str | None, Setting(Text("PLACE"), "The place that buys, and supplies all the others.")
    ]
    transfer_time: Annotated[
        int | str | None,
        _column(Duration(whole=True), "Periods from the warehouse to a store.", 0),
    ]
    transfer_pack: Annotated[
        float | None, _column(POSITIVE, "A store is sent a multiple of this; 1 for whole units.")
    ]


class ReorderSettings(
    Warehouse,
    Ahead,
    InventorySettings,
    Buying,
    WholeOrder,
    OpenOrderFile,
    Layout,
    Buyer,
    Currency,
    total=False,
):
    pass


@section("The replay")
class Replayed(TypedDict, total=False):
    periods: Annotated[
        int | None,
        Setting(Number(low=1, high=1e4, whole=True), "How many of the last periods to replay."),
    ]
    policies: Annotated[
        Names | None,
        Setting(
            ListOf(PolicyName(("reorder",)), most=100),
            f"Any of reorder, {RULE_NAMES} and the models' names; the first three unless told.",
        ),
    ]


class ReplaySettings(
    Replayed,
    Against,
    InventorySettings,
    Warehouse,
    Buying,
    WholeOrder,
    OpenOrderFile,
    Currency,
    total=False,
):
    pass


_COLUMNS = KNOWLEDGE_COLUMNS | DATED_COLUMNS
_LEVEL_COLUMNS = {
    "reorder_point": Setting(Number(low=-1e15), "The policy levels orders at or below this stock."),
    "order_up_to": Setting(Number(low=-1e15), "The stock that the policy levels orders up to."),
}
_PROJECTION = {
    "projection": output(TABLE, "Write the coming orders, stock and shortages by item here.")
}
_ABOUT_REORDER = """Give today's order for stock that carries over.

SALES is read as plan reads it. Each order arrives after the lead time, must last until the
next one does, and costs money for as long as it is held. --items gives each item's stock,
and in the columns due_1, due_2, … what is on its way:

\b
    newsvendor reorder sales.csv --items stock.csv --lead-time 2 --service-level 0.95
"""
_ABOUT_REPLAY = """Run the stock through the past, to see what reorder would have saved.

The last --periods of SALES are played one by one, from the stock that --items gives. Each
policy orders from what was known by then, and pays for what it held and what it lacked:

\b
    newsvendor replay sales.csv --periods 13 --lead-time 2 --holding-cost 0.2 --shortage-cost 1
"""
_COMMON = "items period lead_time holding_rate holding_cost shortage_cost service_level"
COMMANDS = {
    "reorder": Command(
        table_of(ReorderSettings),
        ORDER_OUTPUTS | _PROJECTION | REPORT,
        _COLUMNS | SUPPLIER_COLUMNS,
        about=_ABOUT_REORDER,
        common=f"{_COMMON} open_orders budget out report explain",
        takes_sales=True,
    ),
    "replay": Command(
        table_of(ReplaySettings),
        FOLDER | REPORT,
        _COLUMNS | SUPPLIER_COLUMNS | _LEVEL_COLUMNS,
        about=_ABOUT_REPLAY,
        common=f"periods {_COMMON} against out report",
        takes_sales=True,
    ),
}
