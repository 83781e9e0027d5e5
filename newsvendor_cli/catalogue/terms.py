"""Each item's money, stock and horizon: its row of the item file, with flags filling the gaps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.economics import HOW_TO_STATE_MONEY, WAYS, Economics, stated_way
from newsvendor_cli.core.forecast import Notes
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.settings import Settings, table
from newsvendor_cli.settings.kinds import Number

_PER_ITEM = table.MONEY | table.STOCK | table.HORIZON


@dataclass(frozen=True)
class Terms:
    """Each array has one entry for all the items, or one for each."""

    economics: Economics
    horizon: Floats
    unanswered: Notes
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, settings: Settings, columns: Mapping[str, Floats]) -> Self:
        """`columns` are those of the item file, by item, with NaN for a gap."""
        if not columns:
            return cls(Economics.from_settings(settings), floats(settings["horizon"]), {})
        own, unanswered = {}, {}
        for key, column in columns.items():
            kind = cast(Number, _PER_ITEM[key].kind)
            allowed = kind.allows(column)
            unanswered[f"its {key} in the item file must be {kind.wanted}"] = (
                ~np.isnan(column) & ~allowed
            )
            own[key] = np.where(allowed, column, np.nan)
        gap = np.full(len(column), np.nan)
        own = {key: own.get(key, gap) for key in _PER_ITEM}
        values = {
            key: np.where(np.isnan(column), settings.get(key, np.nan), column)
            for key, column in own.items()
        }
        ways, warnings = _choose_ways(settings, own, values)
        for way, chosen in zip(WAYS, ways, strict=True):
            values |= {key: np.where(chosen, values[key], np.nan) for key in way}
        stated = np.sum(ways, axis=0)
        if not stated.any():
            raise InputError(f"No item has money settings in full. {HOW_TO_STATE_MONEY}")
        unanswered |= {
            "its money settings are incomplete (add them to the item file, or as flags)": (
                stated == 0
            ),
            "the item file states its money in more than one way (keep one)": stated > 1,
            "fixed_cost cannot be weighed against a service_level": ways[2]
            & (values["fixed_cost"] > 0),
        }
        values["service_level"] = np.where(stated == 1, values["service_level"], 0.5)
        horizon = np.nan_to_num(values["horizon"], nan=settings["horizon"])
        return cls(Economics.of(**values), horizon, unanswered, warnings)

    def rows(self, index: slice | Ints) -> Self:
        horizon = self.horizon if len(self.horizon) == 1 else self.horizon[index]
        unanswered = {text: items[index] for text, items in self.unanswered.items()}
        return type(self)(self.economics.rows(index), horizon, unanswered)


def _choose_ways(
    settings: Settings, own: dict[str, Floats], values: dict[str, Floats]
) -> tuple[list[Mask], tuple[str, ...]]:
    """For each way to state money, the items that use it. A row's own way comes first."""
    flagged = stated_way(settings)
    complete = [~np.isnan([values[key] for key in way[:2]]).any(axis=0) for way in WAYS]
    by_row = [
        whole & ~np.isnan([own[key] for key in way]).all(axis=0)
        for way, whole in zip(WAYS, complete, strict=True)
    ]
    undecided = ~np.any(by_row, axis=0)
    ways = [row | (whole & undecided) for row, whole in zip(by_row, complete, strict=True)]
    overruled = np.count_nonzero(~undecided & ~ways[WAYS.index(flagged)]) if flagged else 0
    if not overruled:
        return ways, ()
    name = flag(settings.given(flagged)[0])
    return ways, (
        f"{name} is not used for {overruled:,} items whose row states money another way.",
    )
