"""The flags and an item file's columns, checked and joined as `ItemSettings`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.inventory import Duration
from newsvendor_cli.settings.kinds import AMOUNT, Number


def item_settings(settings: Settings, columns: Mapping[str, Floats]) -> ItemSettings:
    """An item with a value out of range is marked as unanswered, and the run goes on."""
    checked, unanswered = {}, []
    for key, column in columns.items():
        kind = settings.item_columns[key].kind if key in settings.item_columns else None
        kind = kind if isinstance(kind, Number) else AMOUNT
        allowed = kind.allows(column)
        text = f"its {key} in the item file must be {kind.wanted}"
        unanswered.append(Note("bad_item_value", text, ~np.isnan(column) & ~allowed))
        checked[key] = np.where(allowed, column, np.nan)
    flags = {key: settings.stated.get(key) for key in settings.item_columns}
    defaults = {key: setting.default for key, setting in settings.item_columns.items()}
    return ItemSettings(checked, _numbers(flags), _numbers(defaults), applying(unanswered))


def in_periods(settings: Settings, calendar: Calendar) -> tuple[Settings, list[str]]:
    """Turn times such as `14d` into periods. Return a warning on each that was rounded."""
    warnings = []
    for key, text in settings.stated.items():
        kind = settings.table[key].kind
        if isinstance(kind, Duration) and isinstance(text, str):
            exact = kind.periods(key, text, calendar)
            periods = kind.rounded(exact)
            if exact > 0 and periods < kind.low:
                raise InputError(
                    f"{key} {text} is less than one {calendar.name}, the period of these sales. "
                    "Give sales by the day, with --period day."
                )
            settings = settings.changed(**{key: periods})
            if not np.isclose(periods, exact):
                taken = counted(int(periods), calendar.name)
                warnings.append(
                    f"{key} {text} is taken as {taken}, rounded {kind.rounding} to whole periods."
                )
    return settings, warnings


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in values.items() if isinstance(value, Real)}
