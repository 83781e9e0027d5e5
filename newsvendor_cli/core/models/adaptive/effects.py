"""How busy each period is for each item: opening × drivers × seasons × a common factor.

Each effect is estimated in turn, with the earlier ones divided out of the past.

The common factor is what all items do together beyond the others. Dividing it out keeps one busy
week from being read as thousands of separate signs of growth, and shows a rise that is too small
to be seen in any one item. It is then forecast once, as the single series that it is, by the same
filters as an item.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.calendar import DAYS_IN_WEEK
from newsvendor_cli.core.models.adaptive import filters
from newsvendor_cli.core.models.adaptive.closures import Closures, Opening
from newsvendor_cli.core.models.adaptive.drivers import DAYS_AROUND, DriverEffects, Regression
from newsvendor_cli.core.models.adaptive.history import History, groupings_of
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.seasons import WEEKDAY, Season, cycles_of
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import SMALL, TINY, Cells, inner, ratio, single, total
from newsvendor_cli.core.panel import Panel

_MARGIN = -min(DAYS_AROUND)  # a closure just after the horizon still moves demand within it
_DAY_VARIANCE = 0.03
"""The relative variance of a whole shop's day, which a weekday seen only once has in its index."""
_FITTING_ROUNDS = 4


class Factors(NamedTuple):
    """The effects on each item."""

    foreseen: Cells
    """Shape (n, T + A): the product of opening, drivers and seasons, as a multiple of `usual`."""
    usual: Cells
    """The mean of that product over each item's open past."""
    common: Cells
    """Shape (T,): the common factor, which is known only afterwards. It is 1 in coming periods."""
    opening: Opening
    drivers: DriverEffects | None
    seasons: dict[str, Cells]
    """The index of each cycle, by its name."""

    def exposure(self, history: History) -> Cells:
        """Return shape (n, T): what each past period is worth in ordinary ones."""
        return history.exposure * (self.foreseen[:, : history.periods] * self.common)

    @property
    def coming(self) -> Cells:
        """Shape (1 + A, n): the whole factor, from the last past period on."""
        factor = self.foreseen[:, len(self.common) - 1 :].T.copy()
        factor[0] *= self.common[-1]
        return factor

    @property
    def lift(self) -> Cells | None:
        """Shape (n, T + A): the factor by which drivers and holidays raise each period, or 1."""
        return np.exp(np.maximum(self.drivers.logs, 0)) if self.drivers else None


@dataclass(frozen=True)
class Effects:
    """What the catalogue has shown about closures, drivers, seasons and the common factor."""

    closures: Closures
    regression: Regression | None
    seasons: tuple[Season, ...]
    common: Cells
    """Shape (T,): the common factor in each past period, as a multiple of its forecast."""
    common_variance: float
    """The relative variance of the error in that forecast."""

    @classmethod
    def learn(cls, panel: Panel, history: History, params: Parameters) -> tuple[Self, Factors]:
        """Return the effects, and their factors in the panel's own periods."""
        groupings = groupings_of(panel, "groups")
        closures = Closures.learn(panel, history, params.closures)
        opening = closures.opening(panel, history, _MARGIN)
        product, drivers, seasons = opening.share[:, :-_MARGIN], None, []
        if regression := Regression.learn(panel, history, opening.share, groupings, params.drivers):
            drivers = regression.effects(panel, history, opening.share, 0)
            product = product * np.exp(drivers.logs)
        for cycle in cycles_of(panel.calendar, panel.periods, params.seasons):
            season, index = Season.learn(cycle, panel, history, product, groupings, params.seasons)
            product = product * index
            seasons.append(season)
        common = _common_factor(history, product, params)
        effects = cls(closures, regression, tuple(seasons), *common)
        return effects, effects._factors(product, history, opening, drivers, {})

    def factors(
        self, panel: Panel, history: History, ahead: int, like: History | None = None
    ) -> Factors:
        """Return them for any of the catalogue's items, with `ahead` coming periods.

        `like` is the history of `panel.like`, whose seasons a new item borrows.
        """
        opening = self.closures.opening(panel, history, ahead + _MARGIN)
        product = open_share = opening.share[:, :-_MARGIN]
        drivers, seasons = None, {}
        if self.regression:
            drivers = self.regression.effects(panel, history, opening.share, ahead)
            product = product * np.exp(drivers.logs)
        for season in self.seasons:
            index = season.index(panel, history, product, ahead)
            if like and panel.like:
                theirs = season.index(panel.like, like, open_share, ahead)
                index = index + _borrowed(season, history, like) * (theirs - index)
            seasons[season.cycle.name], product = index, product * index
        return self._factors(product, history, opening, drivers, seasons)

    def variance(self, factors: Factors) -> Cells | float:
        """Return the variance of the log of `factors.coming`."""
        variance = self.common_variance + (factors.drivers.variance if factors.drivers else 0)
        if WEEKDAY in factors.seasons:
            seen_once = max(2 - len(self.common) / DAYS_IN_WEEK, 0)
            variance = variance + seen_once * _DAY_VARIANCE
        return variance

    def _factors(
        self,
        product: Cells,
        history: History,
        opening: Opening,
        drivers: DriverEffects | None,
        seasons: dict[str, Cells],
    ) -> Factors:
        past = product[:, : history.periods]
        seen = history.exposure * (past > 0)
        usual = (total(seen * past) + SMALL) / (total(seen) + SMALL)
        opening = Opening(*(cells[:, :-_MARGIN] for cells in opening))
        return Factors(product / usual[:, None], usual, self.common, opening, drivers, seasons)


def _borrowed(season: Season, history: History, like: History) -> Cells:
    """Return shape (n, 1): the share of each item's index that is that of the item it is like.

    It is all of it until the item's own history spans the cycle's baseline, and none at twice that.
    """
    own_periods = total(history.listed) * history.sales.any(axis=1)
    return ((2 - own_periods / season.cycle.baseline).clip(0, 1) * like.sales.any(axis=1))[:, None]


def _common_factor(history: History, known: Cells, params: Parameters) -> tuple[Cells, float]:
    """Return `Effects.common` and its variance. `known` is the product of the other effects."""
    sales, exposure = history.evidence(known)
    if np.count_nonzero(sales.any(axis=1)) < params.common.least_items:
        return np.ones(history.periods, np.float32), 0.0
    factor, sampling_variance = _period_effects(sales, exposure, history.unit, params)
    seen = exposure.any(axis=0)
    # Only the movement beyond what chance alone would give is taken as common.
    factor **= max(1 - sampling_variance / (float(np.log(factor[seen]).var()) + TINY), 0)

    covered, no_unit = history.exposure.max(axis=0, keepdims=True) * seen, single([0])
    series = Series(factor * covered, covered, no_unit, filters.LEAST_KAPPA, decay=1)
    state = filters.states(series, params)[1]
    variance = state.dispersion * filters.sale_variance(single(1), no_unit, series.kappa)
    return np.where(seen, factor / state.level[0], 1), float(variance[0])


def _period_effects(
    sales: Cells, exposure: Cells, unit: Cells, params: Parameters
) -> tuple[Cells, float]:
    """Fit sales = item × period. Return each period's effect, and its variance from chance alone.

    The method is iterative proportional fitting (Deming and Stephan, 1940). Each item is weighed
    by the inverse of its standard deviation, and neither one large sale nor one steady item may
    count for much. The weights and limits come from before the latest period, or a larger sale in
    it could lower its own item's weight, and so that period's effect.
    """
    earlier, most = np.s_[:, : max(sales.shape[1] - 1, 1)], params.sales.bulk_multiple
    mean_sale = ratio(total(sales[earlier]), single(np.count_nonzero(sales[earlier], axis=1)))
    busy = np.maximum(ratio(exposure, exposure.mean(axis=1, keepdims=True)), 1)
    sales = np.minimum(sales, most * mean_sale[:, None] * busy)

    sold, seen, units = sales[earlier], exposure[earlier], total(sales[earlier])
    errors = sold - seen * ratio(units, total(seen))[:, None]
    dispersion = np.maximum(ratio(inner(errors, errors), units), unit + SMALL)
    weight = 1 / np.sqrt(dispersion * units / sold.shape[1] + TINY)
    influence = weight * units
    cap = most * np.median(influence[influence > 0]) if influence.any() else 0
    sales = sales * (weight * np.minimum(ratio(single(cap), influence), 1))[:, None]

    by_item, by_period = total(sales), sales.sum(axis=0, dtype=float)
    effect = np.ones_like(by_period)
    for _ in range(_FITTING_ROUNDS):
        level = ratio(by_item, inner(exposure, single(effect[None])))
        effect = (by_period + 1) / ((exposure * level[:, None]).sum(axis=0, dtype=float) + 1)
    items = (exposure > 0).sum(axis=0)
    return single(effect), float((items / (by_period + 1) ** 2).mean())
