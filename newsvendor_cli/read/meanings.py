"""What a mapping can say that a column means. docs/files.md and docs/exports.md explain each."""

from newsvendor_cli.settings.columns import QUALIFIERS
from newsvendor_cli.settings.commands import ITEM_COLUMNS

# In a table of sales

KEY = ("item", "place", "variant")
"""The meanings of the columns that make up an item's key."""
DATE_PARTS = ("date", "year", "quarter", "month", "week", "day")
"""The meanings of the columns that date a row: a `date`, or a `year` with its parts."""
STOCK_OUTS = ("sold_out", "in_stock", "closing_stock", "days_out", "sold_out_at")
"""The meanings of the columns that show a stock-out."""
MEANINGS = (
    *(*KEY, "name"),
    *(*DATE_PARTS, "time", "other_date"),
    *("quantity", "received", "unit", "price", "order", "status"),
    *STOCK_OUTS,
)

# In a file of items, open orders, suppliers or prices

SETTINGS = {key for columns in ITEM_COLUMNS.values() for key in columns}
"""Those that an item column can give under any command."""
TIMES = {"lead_time", "lead_time_sd", "review_period", "horizon", "shelf_life"}
TIMES |= {"transfer_time", "max_cover"}
"""The settings that are a length of time."""
UNITS = ("initial_stock", "on_order", "due_N", "expires_N")
"""The settings that count an item's units, and so may be added up."""
PER_UNIT = ("price", "cost", "salvage", "penalty", "unit_profit", "unit_loss", "waste_cost")
"""The settings that are money for one unit."""
MONEY = (*PER_UNIT, "holding_cost", "shortage_cost", "fixed_cost", "supplier_minimum")
MEASURES = ("purchase_unit", "stock_unit", "sales_unit")
_OF_AN_OFFER = {*MEASURES, "status", "currency", "time_unit", "price_unit"}
CAN_MEAN = {
    "items": {*SETTINGS, *QUALIFIERS},
    "open_orders": {*QUALIFIERS, "on_order", "outstanding", "ordered"},
    "suppliers": SETTINGS - {*UNITS, "fixed_order", "like"}
    | {"status", "currency", "time_unit", "address", "closed_until"},
    "price_list": {"supplier", "cost", "price", "lead_time", "pack_size", "min_order"}
    | {*_OF_AN_OFFER, "min_quantity", "valid_from", "valid_to", "discount", "units_per_pack"},
}
"""What a column can mean, by the setting that gives its file."""
PACK_UNITS = ("pack", "purchase_unit", "stock_unit")
"""The units of a column that counts packs: in all its rows, or where that other column says so."""
MARKS = {
    "named": "a flag for this setting only fills its blanks",
    "part": "it is added to the other columns of its meaning",
    "repeated": "rows that only unused columns tell apart repeat one figure",
    "net": "its discount is taken off already",
    "any_currency": "its currency is not compared with others",
}
"""What a mapping may say of a column, after its meaning."""
ITEM_MEANINGS = sorted({*SETTINGS, *QUALIFIERS, *MARKS, "budget_column"} - {"item"})
"""All but those of the key, which depend on the sales."""
