"""Where an item's level starts, before its own sales can speak.

The prior is the planner's own, or else the level of the item that it is like. An item with no
observed period starts from the distribution of levels in its group or the catalogue. Sales update
a prior as they would a Gamma prior on a Poisson rate, unless they plainly contradict it.

An item that was on sale and has never sold borrows no level from the others. It is forecast as if
it had sold one unit in its first period, and gets a share of that.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.models.adaptive.distribution import Adjustments
from newsvendor_cli.core.models.adaptive.filters import (
    PRIOR_SALES,
    PRIOR_ZEROS,
    State,
    sale_variance,
)
from newsvendor_cli.core.models.adaptive.history import Grouping, History, groupings_of
from newsvendor_cli.core.models.adaptive.parameters import ColdStartParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, SMALL, TINY, Cells, single
from newsvendor_cli.core.panel import Panel

_PRIOR_ITEMS = 2.0
"""The weight, in items, of the typical group's variance of levels in each group's own."""
_LARGEST_LEVEL = 0.99
"""No item counts for more in a group's prior than the one at this quantile of the catalogue."""
_MOST_SELLING = 0.98
"""Before its first sale, an item is taken to sell in at most this share of periods."""
_JEFFREYS = 0.5
"""Half a sale. An item that has never sold gets this share of the demand of one that sold a single
unit in its first period, and no posterior has a lower shape for giving way."""


class LevelPrior(NamedTuple):
    """A prior for each item or group, in the file's units."""

    mean: Floats
    """Of demand in a period whose factor is 1; NaN where there is no prior."""
    variance: Floats
    """Of the level, relative to its square."""
    size: Floats
    """Of a sale."""
    excess: Floats
    """Of a sale's size over the mean. It is next to nothing for one that sells in every period."""
    dispersion: Floats
    """φ."""
    counted: Floats
    """Above a half if sales are in whole units."""

    @classmethod
    def shown_by(cls, state: State, history: History, usual: Cells, kappa: float) -> Self:
        """Return what items have shown. `usual` is the mean factor within their levels."""
        scale = history.scale / usual
        units = state.level * (state.effective_periods + 1)
        return cls(
            mean=state.mean * scale,
            variance=_variance_to_mean(state, kappa) / (units + TINY),
            size=state.size * scale,
            excess=state.size / (1 + state.odds) * scale,
            dispersion=floats(state.dispersion),
            counted=floats(history.whole),
        )

    def at_level(self, mean: Floats, variance: Floats) -> Self:
        """Return the prior of an item that sells in this manner, but at another level.

        A higher level comes mostly of more sales, and a lower one of smaller sales.
        """
        size = mean + self.excess * np.fmin(mean / (self.mean + TINY), 1)
        return self._replace(mean=mean, variance=variance, size=size)

    def where(self, chosen: Mask, other: "LevelPrior") -> "LevelPrior":
        """Return this prior for the chosen items, and the other for the rest."""
        return LevelPrior(*(np.where(chosen, a, b) for a, b in zip(self, other, strict=True)))


NO_PRIOR = LevelPrior(*np.array([[np.nan], [np.inf], [1], [0], [1], [1]]))


@dataclass(frozen=True)
class Population:
    """The catalogue and its groups, as priors for an item that has no observed period."""

    groups: tuple[tuple[Grouping, LevelPrior], ...]

    @classmethod
    def learn(cls, panel: Panel, own: LevelPrior, known: Mask) -> Self:
        """`own` is what each item has shown, and `known` which have an observed period."""
        if not known.any():
            return cls(())
        level = np.minimum(own.mean, np.quantile(own.mean[known], _LARGEST_LEVEL, method="higher"))
        by_item = [known, level, level**2, level / own.size, own.counted]
        by_item += [np.log(own.excess + TINY), np.log(own.dispersion)]
        groups = []
        for grouping in groupings_of(panel, "groups"):
            count, *sums = grouping.sums(panel, np.column_stack(by_item) * known[:, None]).T
            mean, square, share, counted, *logs = np.array(sums) / np.maximum(count, 1)
            variance = _variance_of_levels(count, square / (mean**2 + TINY**2) - 1)
            size = (mean + TINY) / (share + TINY)
            excess, dispersion = np.exp(logs)
            prior = LevelPrior(mean, variance, size, excess, dispersion, counted)
            groups.append((grouping, prior))
        return cls(tuple(groups))

    def prior(self, panel: Panel) -> LevelPrior:
        """Return that of each item's finest group, unless a coarser one varies half as much."""
        best = NO_PRIOR
        for grouping, priors in self.groups:
            group = grouping.of(panel)
            own = LevelPrior(*(values[group] for values in priors))
            best = own.where((group >= 0) & (own.variance < 2 * best.variance), best)
        return best


def _variance_of_levels(count: Floats, seen: Floats) -> Floats:
    """Return the relative variance of a new member's level, for groups of `count` items.

    `seen` is that of their own levels, and is shrunk towards the typical group's.
    """
    freedom, squares = np.maximum(count - 1, 0), count * np.maximum(seen, 0)
    typical = (squares.sum() + 1) / (freedom.sum() + 1)
    within = (squares + _PRIOR_ITEMS * typical) / (freedom + _PRIOR_ITEMS)
    return np.where(count > 0, within * (1 + 1 / np.maximum(count, 1)), np.inf)


class Posterior(NamedTuple):
    """Each item's state once its prior is counted."""

    state: State
    scale: Floats
    whole: Mask
    log_variance: Cells
    """The variance of the log of the level, where that has a prior."""
    credibility: Cells
    """The weight of the item's own sales against its prior."""
    own_share: Cells
    """The share of the level that comes from those sales."""

    @classmethod
    def of(
        cls,
        prior: LevelPrior,
        before: State,
        now: State,
        history: History,
        usual: Cells,
        kappa: float,
        params: ColdStartParameters,
    ) -> Self:
        """Update each prior with the item's sales. An item with no prior keeps its state, `now`.

        The state `before` the latest period decides what a period is worth, so that a larger
        latest sale cannot count for less. `usual` is the mean factor within each item's level.
        """
        given, sold = ~np.isnan(prior.mean), now.occasions > 0
        if not given.any():
            ones = np.ones_like(now.level)
            return cls(now, history.scale, history.whole, 0 * ones, ones, ones)
        mean = np.where(given, np.maximum(prior.mean, TINY), 1) * usual
        whole = np.where(given & ~sold, prior.counted > 0.5, history.whole)
        size = np.maximum(np.maximum(prior.size * usual, mean / _MOST_SELLING), whole)
        scale = np.where(given & ~sold, size, history.scale)

        def with_prior_sales(state: State) -> State:
            """Until an item has sold a few times, its sales are taken to be like the prior's."""
            unsold = given & (state.occasions == 0)
            trust = state.occasions / (state.occasions + PRIOR_SALES)
            mixed = state.dispersion**trust * np.maximum(prior.dispersion, SMALL) ** (1 - trust)
            return state._replace(
                size=np.where(unsold, single(size / scale), state.size),
                odds=np.where(unsold, single(mean / (size - mean)), state.odds),
                dispersion=np.where(given, single(mixed), state.dispersion),
                unit=single(whole / scale),
            )

        # Divided by their variance-to-mean ratio, sales vary like a Poisson count.
        periods = np.where(sold, now.effective_periods, now.silence)
        exposure = periods / _variance_to_mean(with_prior_sales(before), kappa)
        count = exposure * now.level
        prior_shape = 1 / np.where(given, prior.variance, 1).clip(SMALL, 1 / SLIGHT)
        prior_rate = prior_shape * scale / mean
        power = _power_of_prior(prior_shape, prior_rate, count, exposure, params.conflict)
        shape = np.maximum(power * prior_shape + count, np.minimum(prior_shape, _JEFFREYS))
        rate = power * prior_rate + exposure

        state = with_prior_sales(now)._replace(
            level=np.where(given, single(shape / rate), now.level),
            # `log_variance` takes its place.
            effective_periods=np.where(given, np.inf, now.effective_periods),
            largest=np.where(given, 1 / SMALL, now.largest),  # a prior may know of larger sales
        )
        return cls(
            state,
            scale,
            whole,
            log_variance=single(np.log1p(1 / shape) * given),
            credibility=single(np.where(given, exposure / rate * sold, 1)),
            own_share=single(np.where(given, count / shape, 1)),
        )

    def weakened(self, by: Adjustments) -> Adjustments:
        """The pooled regression corrects what an item's own sales say, and not its prior."""
        mean = np.log1p(self.own_share * np.expm1(by.mean))
        return Adjustments(mean, *(logs * self.credibility for logs in by[1:]))


def _power_of_prior(
    shape: Floats, rate: Floats, count: Floats, exposure: Floats, conflict: float
) -> Floats:
    """Return the power, from 0 to 1, to which a Gamma prior is raised (Ibrahim and Chen, 2000).

    The prior is worth `shape` sales in a time of `rate`. The deviance tests whether those and the
    item's own `count` in its `exposure` have one rate. The prior counts in full up to a deviance
    of `conflict`, and fades exponentially beyond it.
    """
    pooled = (shape + count) / (rate + exposure)
    deviance = 2 * shape * np.log(shape / (rate * pooled))
    deviance += 2 * count * np.log((count + TINY) / (exposure * pooled + TINY))
    return np.exp(np.minimum(conflict - deviance, 0))


def start_at_launch(
    series: Series, prior: LevelPrior, alike: Mask, scale: Floats, surprise: float
) -> None:
    """In place, set aside the zeros that come before the first sale of an item with a prior.

    For one that is `alike` they are always taken to come before its launch. Otherwise they are once
    it has sold, if −log of their chance under the prior is above `surprise`. The launch may have
    come late in its period, which so counts for at least the prior's mean. `scale` is the series'.
    """
    rows = np.flatnonzero(~np.isnan(prior.mean))
    demand, exposure, mean = series.demand[rows], series.exposure[rows], prior.mean[rows]
    before, variance = np.cumsum(demand, axis=1) == 0, prior.variance[rows] + SMALL
    zeros = (exposure * before).sum(axis=1)
    missed = zeros * -np.log1p(-np.minimum(mean / prior.size[rows], _MOST_SELLING))
    is_late = ~before[:, -1] & (np.log1p(missed * variance) > surprise * variance)
    before &= (alike[rows] | is_late)[:, None]
    at_launch = np.diff(before, prepend=False) & (demand > 0) & (zeros > 0)[:, None]
    least = at_launch * exposure * (mean / scale[rows])[:, None]
    series.demand[rows], series.exposure[rows] = np.maximum(demand, least), exposure * ~before


def add_one_sale(series: Series, unsold: Mask) -> None:
    """Put one unit into the first observed period of each `unsold` item."""
    items = np.flatnonzero(unsold)
    series.demand[items, (series.exposure[items] > 0).argmax(axis=1)] = series.unit[items]


def for_unsold(by: Adjustments, unsold: Mask) -> Adjustments:
    """The catalogue may lower an `unsold` item's mean, but not raise it or enlarge its sale."""
    mean = np.minimum(by.mean, 0) + np.log(np.float32(_JEFFREYS))
    return Adjustments(np.where(unsold, mean, by.mean), *(logs * ~unsold for logs in by[1:]))


def _variance_to_mean(state: State, kappa: float) -> Cells:
    """Return that of a period's demand: from whether it sells, and from how much."""
    idle = 1 / (1 + state.odds) - PRIOR_ZEROS / (state.occasions + 1)
    variance = state.dispersion * sale_variance(state.size, state.unit, kappa)
    return state.size * np.maximum(idle, 0) + variance / state.size
