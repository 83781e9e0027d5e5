"""The columns that the settings name, for other uses than as key, period or quantity."""

import re

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.settings import Settings, key_of

QUALIFIERS = (
    *("item", "lot", "reserved", "expiry", "status"),
    *("due_date", "received", "units_per_pack", "currency"),
)
"""What `--column` can name beside the settings: the key, and the columns that qualify a number."""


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
        names.setdefault(key, []).append(name.strip())
    if name := settings.get("budget_column"):
        names["budget_column"] = [name]
    return {
        key: tuple(name for name in dict.fromkeys(found) if name.lower() != "none")
        for key, found in names.items()
    }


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
