"""The columns that the settings name, for other uses than as key, period or quantity."""

import re
from functools import cache

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.settings import Settings, key_of

QUALIFIERS = {
    "item": "the key",
    "description": "what the item is called",
    "place": "where the stock lies",
    "lot": "what else tells apart the rows that add up",
    "reserved": "units that are spoken for",
    "unsellable": "units that cannot be sold",
    "available": "the most units that are free to sell",
    "expiry": "the last day on which a lot can be sold",
    "stock_date": "when the stock was counted",
    "status": "the state of an item, a lot or an order line",
    "end_of_life": "the day from which an item is not bought",
    "order_line": "the number of an order or of its line",
    "order_date": "when an order was placed, or the day that fixed_order is for",
    "due_date": "when an order is due",
    "received": "units of an order that have come",
    "overdue": "units on order that are past their date",
    "parent": "the product whose first row speaks for its others",
    "units_per_pack": "the units that are sold in one pack",
    "price_unit": "the number of units that a cost is for",
    "purchase_unit": "the unit in which an item is bought",
    "stock_unit": "the unit in which it is stocked",
    "sales_unit": "the unit in which it is sold",
    "time_unit": "the unit of the lead time",
    "currency": "the currency of a row's money",
    "closed_until": "the last day of the closure that begins under supplier_closed",
    "address": "a line of a supplier's address",
    "min_quantity": "the least order that a price is for",
    "valid_from": "the first day of a price",
    "valid_to": "the last day of a price",
    "discount": "the percentage that is taken off a price",
}
"""What a column of an item file or of open orders can mean, beside a setting."""

_RULING = re.compile(r"([^:]+):(.*)=\s*(\w+)")


@cache
def general_key(key: str) -> str:
    """Return the name under which an item column is defined: `due_N` for `due_1`, `due_2`, …"""
    return re.sub(r"_[1-9]\d{0,3}$", "_N", key)


def setting_columns(settings: Settings) -> dict[str, tuple[str, ...]]:
    """Return the names of the columns for each setting or qualifier. `none` gives no names."""
    names: dict[str, list[str]] = {}
    for pair in settings.get("column", ()):
        typed, _, name = pair.partition("=")
        key = key_of(typed)
        if not name.strip():
            raise InputError(f"--column {quoted(pair)} must be KEY=NAME, such as 'cost=Price (£)'.")
        if general_key(key) not in (*settings.item_columns, *QUALIFIERS):
            known = [known.replace("_N", "_1") for known in (*settings.item_columns, *QUALIFIERS)]
            hint = nearest(key, known) or f" Choose from {', '.join(known)}."
            raise InputError(f"--column: no column can give {quoted(typed)}.{hint}")
        if name.strip().lower() == "none":
            names[key] = []
        elif not (key == "status" and _RULING.fullmatch(name)):
            names.setdefault(key, []).append(name.strip())
    if weights := settings.get("budget_column"):
        names["budget_column"] = [weights]
    return {key: tuple(dict.fromkeys(found)) for key, found in names.items()}


def stated_statuses(settings: Settings) -> list[tuple[str, str, str]]:
    """Return the column, the value and the kind of each `--column status=NAME:VALUE=KIND`."""
    pairs = (pair.partition("=") for pair in settings.get("column", ()))
    found = (_RULING.fullmatch(name) for typed, _, name in pairs if key_of(typed) == "status")
    return [(each[1].strip(), each[2].strip(), each[3].lower()) for each in found if each]


def attribute_columns(settings: Settings) -> dict[str, str]:
    """The columns to group by, keep or split by, each with the setting that names it."""
    names = {name: key for key in ("groups", "keep") for name in settings.get(key, ())}
    names |= dict.fromkeys(totalled_by(settings), "by")
    return names | ({name: "split_by"} if (name := split_column(settings)) else {})


def split_column(settings: Settings) -> str | None:
    """Return the user's column to split by. With `each_period`, `date` is the order's own."""
    name = settings.get("split_by")
    return None if name and name.casefold() == "date" and settings.get("each_period") else name


def totalled_by(settings: Settings) -> list[str]:
    """Return the columns that `by` names. The word `all` stands for the catalogue, and is none."""
    return [name for name in dict.fromkeys(settings.get("by", ())) if name.lower() != "all"]
