"""The settings of a whole order, which `plan` and `reorder` share."""

from typing import Annotated, TypedDict

from newsvendor_cli.settings.keywords import Names, Setting, Source, output, section
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    COLUMN,
    FIGURE,
    LEVEL,
    PAGE,
    TABLE,
    Choice,
    ListOf,
    Place,
    Switch,
    Text,
)
from newsvendor_cli.settings.outputs import TITLES


@section("The whole order")
class WholeOrder(TypedDict, total=False):
    budget: Annotated[float | None, Setting(AMOUNT, "The most to spend on all the items.")]
    budget_column: Annotated[
        str | None, Setting(COLUMN, "Count the budget in this item column, not in cost.")
    ]
    overall_fill_rate: Annotated[
        float | None, Setting(LEVEL, "Meet this share of all demand, at the least spend.")
    ]
    keep: Annotated[
        Names | None, Setting(ListOf(COLUMN), "Columns of the sales or item file to carry along.")
    ]
    only_listed: Annotated[bool | None, Setting(Switch(), "Plan only the items of the item file.")]
    previous: Annotated[
        Source | None, Setting(Place(), "An earlier run's orders, to compare with.")
    ]


@section("Output")
class Layout(TypedDict, total=False):
    layout: Annotated[
        str | None,
        Setting(
            Choice(("full", "send", "grid")),
            "All the figures; only the lines to send; or the coming dates across.",
            "full",
        ),
    ]


SUPPLIER_COLUMNS = {
    "supplier": Setting(Text(), "Who supplies the item."),
    "supplier_minimum": Setting(AMOUNT, "The least that an order from this supplier may be worth."),
}
ORDER_OUTPUTS = {
    "out": output(TABLE, "Write the orders here (csv, xlsx, parquet), not to the terminal."),
    "split_by": output(COLUMN, "Write a file or sheet for each value of this column, or date."),
    "bom": output(Switch(), "Start CSV with a byte order mark, so that Excel reads accents."),
    "explain": output(Text("ITEM"), "Say why this item gets its order; a,b for two key columns."),
    "plot": output(
        FIGURE, "Draw that item; or with a budget or overall fill rate, what spend buys."
    ),
    **TITLES,
}
REPORT = {"report": output(PAGE, "Write a page to review it on (html).")}
