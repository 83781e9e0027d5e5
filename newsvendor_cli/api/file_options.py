"""A command's settings as the options that the file readers take."""

from newsvendor_cli.files.options import ItemOptions, ReadOptions
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.columns import QUALIFIERS, attribute_columns, setting_columns
from newsvendor_cli.settings.reading import Reading

_ALWAYS_STRICT = {
    *("unit_profit", "unit_loss", "price", "cost", "salvage", "penalty", "service_level"),
    *("horizon", "initial_stock", "on_order", "fixed_cost", "pack_size", "min_order"),
}
"""The item columns that `plan` has always read, and under which a bad cell stops it.

An item file made for `plan` may use any later name for a column of the user's own.
"""


def read_options(settings: Settings) -> ReadOptions:
    """Return the options for reading the sales."""
    stated = {key: settings[key] for key in settings.given(Reading.__annotations__)}
    stated.pop("today", None)
    named = setting_columns(settings)
    of_settings = [name for key in named if key not in QUALIFIERS for name in named[key]]
    return ReadOptions(
        **stated,
        value_columns=(*of_settings, *settings.get("drivers", ())),
        attribute_columns=tuple(attribute_columns(settings)),
        has_drivers=bool(settings.given(["drivers", "calendar"])),
    )


def item_options(settings: Settings) -> ItemOptions:
    """Return the options for reading the columns that give each item its own settings."""
    kinds = {key: setting.kind for key, setting in settings.item_columns.items()}
    is_single_order = settings.command in ("plan", "backtest")
    return ItemOptions(
        kinds=kinds,
        named=setting_columns(settings),
        stated=frozenset(settings.stated),
        lenient=frozenset(kinds.keys() - _ALWAYS_STRICT if is_single_order else ()),
        other_columns=(*attribute_columns(settings), *settings.get("drivers", ())),
        only_listed=settings.get("only_listed", False),
        fallbacks={
            key: settings[key] for key in settings.given(("initial_stock", "on_order", "cost"))
        },
        periods_back=settings.get("periods", 0),
        uses_stock=settings.command not in ("backtest", "forecast"),
    )
