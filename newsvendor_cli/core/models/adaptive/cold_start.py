"""Where an item's level starts, before its own sales can speak.

The prior is the planner's own, or else the level of the item that it is like. An item with no
observed period starts from the spread of levels in its group or the catalogue. Sales update a
prior as they would a Gamma prior on a rate.

An item that was on sale and has never sold borrows no level from the others. It is forecast as if
it had sold one unit in its first period, and gets a share of that.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.models.adaptive.groups import Grouping, groupings_of
from newsvendor_cli.core.models.adaptive.history import ScaledHistory
from newsvendor_cli.core.models.adaptive.parameters import ColdStartParameters, Parameters
from newsvendor_cli.core.models.adaptive.predictive import Adjustments
from newsvendor_cli.core.models.adaptive.sales import variance_function
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.state import State
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, SMALL, TINY, Cells, single
from newsvendor_cli.core.panel import Panel


class LevelPrior(NamedTuple):
    """A prior for each item or group, in the file's units."""

    mean: Floats
    """Of demand in a period whose factor is 1; NaN where there is no prior."""
    spread: Floats
    """The squared coefficient of variation of the level."""
    size: Floats
    """Of a sale."""
    scatter: Floats
    counted: Floats
    """Above a half if sales are in whole units."""

    @classmethod
    def shown_by(
        cls, state: State, history: ScaledHistory, usual: Cells, spread: float, params: Parameters
    ) -> Self:
        """What items have shown themselves. `usual` is the mean factor within their levels."""
        scale = history.scale / usual
        evidence = state.level * (state.support + 1)
        return cls(
            mean=state.mean * scale,
            spread=_dispersion(state, spread, params) / (evidence + TINY),
            size=state.size * scale,
            scatter=floats(state.scatter),
            counted=floats(history.whole),
        )

    def where(self, chosen: Mask, other: "LevelPrior") -> "LevelPrior":
        """This prior for the chosen items, and the other for the rest."""
        return LevelPrior(*(np.where(chosen, a, b) for a, b in zip(self, other, strict=True)))


NO_PRIOR = LevelPrior(*np.array([[np.nan], [np.inf], [1], [1], [1]]))


@dataclass(frozen=True)
class Population:
    """The catalogue and its groups, as priors for an item that has no observed period."""

    groups: tuple[tuple[Grouping, LevelPrior], ...]

    @classmethod
    def learn(cls, panel: Panel, own: LevelPrior, known: Mask, params: ColdStartParameters) -> Self:
        """`own` is what each item has shown, and `known` which have an observed period."""
        if not known.any():
            return cls(())
        largest = np.quantile(own.mean[known], params.largest_level, method="higher")
        level = np.minimum(own.mean, largest)
        by_item = (known, level, level**2, level / own.size, np.log(own.scatter), own.counted)
        by_item_known = np.array(by_item, float) * known
        groups = []
        for grouping in groupings_of(panel, "groups"):
            count, *sums = grouping.sums(panel, by_item_known)
            mean, square, share, log_scatter, counted = np.array(sums) / np.maximum(count, 1)
            spread = _spread_of_levels(count, square / (mean**2 + TINY**2) - 1, params)
            size = (mean + TINY) / (share + TINY)
            groups.append((grouping, LevelPrior(mean, spread, size, np.exp(log_scatter), counted)))
        return cls(tuple(groups))

    def prior(self, panel: Panel) -> LevelPrior:
        """From each item's finest group, unless a coarser one's levels vary half as much."""
        best = NO_PRIOR
        for grouping, priors in self.groups:
            group = grouping.of(panel)
            own = LevelPrior(*(values[group] for values in priors))
            best = own.where((group >= 0) & (own.spread < 2 * best.spread), best)
        return best


def _spread_of_levels(count: Floats, seen: Floats, params: ColdStartParameters) -> Floats:
    """The squared coefficient of variation of a new member's level, for groups of `count` items.

    `seen` is that of their own levels, and is shrunk towards the typical group's.
    """
    freedom, squares = np.maximum(count - 1, 0), count * np.maximum(seen, 0)
    typical = (squares.sum() + 1) / (freedom.sum() + 1)
    within = (squares + params.prior_items * typical) / (freedom + params.prior_items)
    return np.where(count > 0, within * (1 + 1 / np.maximum(count, 1)), np.inf)


class Start(NamedTuple):
    """Each item's state once its prior is counted."""

    state: State
    scale: Floats
    whole: Mask
    doubt: Cells
    """The variance of the log of the level, where that has a prior."""
    own: Cells
    """The weight of the item's own sales against its prior."""
    earned: Cells
    """The share of the level that comes from those sales."""

    def weakened(self, by: Adjustments) -> Adjustments:
        """The pooled regression corrects what an item's own sales say, and not its prior."""
        mean = np.log1p(self.earned * np.expm1(by.mean))
        return Adjustments(mean, *(logs * self.own for logs in by[1:]))


def updated(
    before: State,
    now: State,
    history: ScaledHistory,
    prior: LevelPrior,
    usual: Cells,
    spread: float,
    params: Parameters,
) -> Start:
    """Update each prior with the item's sales. An item with no prior keeps its state, `now`.

    The state `before` the latest period decides what a period is worth, so that a larger latest
    sale cannot count for less. `usual` is the mean factor within each item's level.
    """
    given, sold = ~np.isnan(prior.mean), now.occasions > 0
    if not given.any():
        ones = np.ones_like(now.level)
        return Start(now, history.scale, history.whole, 0 * ones, ones, ones)
    prior_mean = np.where(given, np.maximum(prior.mean, TINY), 1) * usual
    whole = np.where(given & ~sold, prior.counted > 0.5, history.whole)
    # A sale is larger than the mean, since some periods have none.
    prior_size = np.maximum(np.maximum(prior.size * usual, prior_mean / params.level.memory), whole)
    scale = np.where(given & ~sold, prior_size, history.scale)

    def with_prior_sales(state: State) -> State:
        """Until an item has sold a few times, its sales are taken to be like the prior's."""
        unsold = given & (state.occasions == 0)
        trust = state.occasions / (state.occasions + params.sales.prior_sales)
        scatter = state.scatter**trust * np.maximum(prior.scatter, SMALL) ** (1 - trust)
        return state._replace(
            size=np.where(unsold, single(prior_size / scale), state.size),
            odds=np.where(unsold, single(prior_mean / (prior_size - prior_mean)), state.odds),
            scatter=np.where(given, single(scatter), state.scatter),
            unit=single(whole / scale),
        )

    exposure = np.where(sold, now.support, now.silence)
    evidence = exposure / _dispersion(with_prior_sales(before), spread, params)
    prior_shape = 1 / np.where(given, prior.spread, 1).clip(SMALL, 1 / SLIGHT)
    count, prior_rate = evidence * now.level, prior_shape * scale / prior_mean
    power = _power_of_prior(prior_shape, prior_rate, count, evidence, params.cold_start)
    shape = np.maximum(power * prior_shape + count, np.minimum(prior_shape, 0.5))
    rate = power * prior_rate + evidence
    state = with_prior_sales(now)._replace(
        level=np.where(given, single(shape / rate), now.level),
        support=np.where(given, np.inf, now.support),  # `doubt` takes its place
        largest=np.where(given, 1 / SMALL, now.largest),  # a prior may know of larger sales
    )
    own = np.where(given, evidence / rate * sold, 1)
    earned = np.where(given, count / shape, 1)
    doubt = np.log1p(1 / shape) * given
    return Start(state, scale, whole, single(doubt), single(own), single(earned))


def _power_of_prior(
    shape: Floats, rate: Floats, count: Floats, exposure: Floats, params: ColdStartParameters
) -> Floats:
    """Return the power, from 0 to 1, to which a Gamma prior is raised (Ibrahim and Chen, 2000).

    The prior is worth `shape` sales in a time of `rate`. The deviance tests whether those and the
    item's own `count` in its `exposure` have one rate. The prior counts in full up to a deviance
    of `conflict`, and fades exponentially beyond it.
    """
    pooled = (shape + count) / (rate + exposure)
    deviance = 2 * shape * np.log(shape / (rate * pooled))
    deviance += 2 * count * np.log((count + TINY) / (exposure * pooled + TINY))
    return np.exp(np.minimum(params.conflict - deviance, 0))


def with_one_sale(series: Series, unsold: Mask) -> Series:
    """The series, with one unit sold in the first observed period of each `unsold` item."""
    items, demand = np.flatnonzero(unsold), series.demand.copy()
    demand[(series.exposure[:, items] > 0).argmax(axis=0), items] = series.unit[items]
    return series._replace(demand=demand)


def for_unsold(by: Adjustments, unsold: Mask, params: ColdStartParameters) -> Adjustments:
    """The catalogue may lower an `unsold` item's mean, but not raise it or enlarge its sale."""
    mean = np.minimum(by.mean, 0) + np.log(single(params.unsold_share))
    return Adjustments(np.where(unsold, mean, by.mean), *(logs * ~unsold for logs in by[1:]))


def _dispersion(state: State, spread: float, params: Parameters) -> Cells:
    """The variance of a period's demand over its mean: from whether it sells, and from how much."""
    idle = 1 / (1 + state.odds) - params.sales.prior_zeros / (state.occasions + 1)
    variance = state.scatter * variance_function(state.size, state.unit, spread, params.sales)
    return state.size * np.maximum(idle, 0) + variance / state.size
