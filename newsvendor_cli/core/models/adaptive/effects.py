"""How busy each period is for each item: opening × drivers × seasons × a common factor.

Each effect is estimated in turn, with the earlier ones divided out of the past.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.calendar import DAYS_IN_WEEK
from newsvendor_cli.core.models.adaptive.closures import Closures, Opening
from newsvendor_cli.core.models.adaptive.common import CommonFactor
from newsvendor_cli.core.models.adaptive.cycles import WEEKDAY, cycles_of
from newsvendor_cli.core.models.adaptive.design import DAYS_AROUND
from newsvendor_cli.core.models.adaptive.drivers import Driven, Regression
from newsvendor_cli.core.models.adaptive.groups import groupings_of
from newsvendor_cli.core.models.adaptive.history import ScaledHistory, read
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.seasons import Season
from newsvendor_cli.core.models.adaptive.sums import SMALL, Cells
from newsvendor_cli.core.panel import Panel

_MARGIN = -min(DAYS_AROUND)  # a closure just after the horizon still moves demand within it


class Factors(NamedTuple):
    """The effects on each item, with past and then coming periods down."""

    total: Cells
    """Their product, as a multiple of `usual`."""
    foreseen: Cells
    """The same without the common factor, which is known only afterwards."""
    usual: Cells
    """The mean of their product over each item's open past."""
    opening: Opening
    driven: Driven | None
    seasons: dict[str, Cells]
    """The index of each cycle, by its name."""

    @classmethod
    def of(
        cls,
        product: Cells,
        common: CommonFactor,
        history: ScaledHistory,
        opening: Opening,
        driven: Driven | None,
        seasons: dict[str, Cells],
    ) -> Self:
        past = product[: len(history.sales)]
        seen = history.exposure * (past > 0)
        usual = ((seen * past).sum(axis=0) + SMALL) / (seen.sum(axis=0) + SMALL)
        opening = Opening(*(cells[: len(product)] for cells in opening))
        foreseen = product / usual
        return cls(foreseen * common.over(len(product)), foreseen, usual, opening, driven, seasons)


@dataclass(frozen=True)
class Effects:
    """What the catalogue has shown about closures, drivers and seasons."""

    closures: Closures
    regression: Regression | None
    seasons: tuple[Season, ...]
    common: CommonFactor
    params: Parameters

    @classmethod
    def learn(
        cls, panel: Panel, history: ScaledHistory, params: Parameters
    ) -> tuple[Self, Factors]:
        """The effects, and their factors in the panel's own periods."""
        groupings = groupings_of(panel, "groups")
        closures = Closures.learn(panel, history, params.closures)
        opening = closures.opening(panel, history, _MARGIN)
        product, driven, seasons = opening.share[:-_MARGIN], None, []
        if regression := Regression.learn(panel, history, opening.share, groupings, params):
            driven = regression.effects(panel, history, opening.share, 0)
            product = product * np.exp(driven.logs)
        for cycle in cycles_of(panel.calendar, panel.periods, params.seasons):
            season = Season.learn(cycle, panel, history, product, groupings, params.seasons)
            product = product * season.factors(panel, history, product, 0)
            seasons.append(season)
        common = CommonFactor.learn(history, product, params)
        effects = cls(closures, regression, tuple(seasons), common, params)
        return effects, Factors.of(product, common, history, opening, driven, {})

    def factors(self, panel: Panel, history: ScaledHistory, ahead: int) -> Factors:
        """For any of the catalogue's items, in the panel's periods and `ahead` coming ones."""
        opening = self.closures.opening(panel, history, ahead + _MARGIN)
        product = open_share = opening.share[:-_MARGIN]
        driven, seasons = None, {}
        if self.regression:
            driven = self.regression.effects(panel, history, opening.share, ahead)
            product = product * np.exp(driven.logs)
        like = panel.like and read(panel.like, self.params.history)
        for season in self.seasons:
            index = season.factors(panel, history, product, ahead)
            if like and panel.like:
                theirs = season.factors(panel.like, like, open_share, ahead)
                index = index + _borrowed(season, history, like) * (theirs - index)
            seasons[season.cycle.name], product = index, product * index
        return Factors.of(product, self.common, history, opening, driven, seasons)

    def doubt(self, factors: Factors, periods: int) -> Cells | float:
        """The variance of the log of each factor, from the last of so many past periods on."""
        doubt = self.common.variance + (factors.driven.doubt if factors.driven else 0)
        if WEEKDAY in factors.seasons:  # a weekday seen once has that day's luck in its index
            seen_once = max(2 - periods / DAYS_IN_WEEK, 0)
            doubt = doubt + seen_once * self.params.seasons.day_variance
        return doubt


def _borrowed(season: Season, history: ScaledHistory, like: ScaledHistory) -> Cells:
    """The share of each item's index that is that of the item that it is like.

    It is all of it until the item's own history spans the cycle's baseline, and none at twice that.
    """
    own_periods = (history.exposure * history.listed).sum(axis=0) * history.sales.any(axis=0)
    return (2 - own_periods / season.cycle.baseline).clip(0, 1) * like.sales.any(axis=0)
