"""The ways in which an item's state may be biased, as the features of the pooled regression.

Each is scaled to vary by about 1, since all have the same ridge penalty.
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.models.adaptive.effects import Factors
from newsvendor_cli.core.models.adaptive.filters import LONG, MEDIUM
from newsvendor_cli.core.models.adaptive.parameters import Parameters, PoolingParameters
from newsvendor_cli.core.models.adaptive.sales import variance_function
from newsvendor_cli.core.models.adaptive.state import Snapshot, State
from newsvendor_cli.core.models.adaptive.sums import TINY, Cells, ratio, single


class Features(NamedTuple):
    """Features down, and cut-offs across. The last four count only for established items."""

    established: Cells
    """1 for an item that had sold before its latest period."""
    launched: Cells
    """1 for an item whose first sale was in its latest period."""
    change: Cells
    """The latest period's change in the log of the item's own mean. It is split in two, by how
    thin the item's evidence was."""
    news: Cells
    """What else that period said. None of these falls as that period's sale rises."""
    momentum: Cells
    """How the item was moving before that period."""
    traits: Cells
    """What kind of item it was then."""

    @classmethod
    def of(cls, before: Snapshot, now: Snapshot, spread: float, params: Parameters) -> Self:
        """From the items just `before` their latest period, and `now` that it is over."""
        established = before.state.occasions > 0
        launched = (now.state.occasions > 0) & ~established
        thin = _thinness(before.state, spread, params)
        change = _log_ratio(now.state.mean, before.state.mean, params.pooling.cushion)
        return cls(
            established=single(established),
            launched=single(launched),
            change=np.stack([change * thin, change * (1 - thin)]),
            news=_news(before, now, params.pooling.cushion),
            momentum=_momentum(before, params.pooling.cushion),
            traits=_traits(before, thin, params.pooling),
        )

    def by_kind(self) -> dict[str, Cells]:
        """The features of established items."""
        return {
            "change": self.change,
            "news": self.news,
            "momentum": self.momentum,
            "trait": self.traits,
        }


def period_features(factors: Factors, params: Parameters) -> Cells:
    """What the regression may know of each period: its factor, and its drivers' part in that."""
    cushion = params.pooling.cushion
    features = [np.log(factors.foreseen.clip(cushion, 1 / cushion))]
    if factors.driven:
        features += [factors.driven.logs, np.abs(factors.driven.logs)]
    return np.stack(features)


def _log_ratio(rate: Cells, base: Cells, cushion: float) -> Cells:
    """log(rate / base), with a share of the base added to both, so that a rate may be 0."""
    added = cushion * base + TINY
    return np.log((rate + added) / (base + added))


def _thinness(state: State, spread: float, params: Parameters) -> Cells:
    """From 0 to 1: the weight that a prior as wide as the level itself would get in the level."""
    share = state.odds / (1 + state.odds)
    variance = state.scatter * variance_function(state.size, state.unit, spread, params.sales)
    noise = 1 - share + variance / state.size**2
    return noise / (noise + share * state.support + TINY)


def _news(before: Snapshot, now: Snapshot, cushion: float) -> Cells:
    """The latest sale against what was due, and whether it ended a silence or failed to come."""
    sold = single(now.tallies.demand > 0)
    # A period that is worth little, as out of season, brings little news.
    exposure = now.tallies.exposure
    slack = before.rates[MEDIUM] * np.maximum(1 - exposure, 0) * cushion
    due = before.rates[MEDIUM] * exposure
    surprise = np.tanh(_log_ratio(now.tallies.demand + slack, due + slack, 2 * cushion) / 2)
    end_of_a_silence = sold * np.log1p(before.state.missed)
    missed_sale = (sold - 1) * np.log1p(before.state.odds) * np.minimum(exposure, 1)
    return np.stack([surprise, end_of_a_silence, missed_sale])


def _momentum(before: Snapshot, cushion: float) -> Cells:
    """Each filter's rate against the level, the bulk orders beside it, and the sales missed."""
    filters = _log_ratio(before.rates, before.level, cushion)
    return np.vstack([filters, np.log1p(before.state.bulk_ratio), np.log1p(before.state.missed)])


def _traits(before: Snapshot, thin: Cells, params: PoolingParameters) -> Cells:
    """How often and how much the item sells, how erratic it is, and how little is known of it."""
    state, tallies = before.state, before.tallies
    age = before.bank.exposure[LONG]
    few_sales, young = 1 / np.maximum(state.occasions, 1), np.maximum(age, 1) ** -0.5

    share = np.maximum(state.odds / (1 + state.odds), params.cushion**2)
    time_on_sale = age + before.on_sale * np.maximum(tallies.observed - age, 0)
    long_share = (state.occasions + params.cushion) / (time_on_sale + params.cushion)

    # Goods that are not counted are taken as selling in middling amounts.
    units = np.where(state.unit > 0, state.size / (state.unit + TINY), params.most_units**0.5)
    log_units = np.log(units.clip(1, params.most_units))
    log_scatter = np.log(np.maximum(state.scatter, params.least_scatter))

    how_often = [np.log(share), np.log(long_share / share), np.square(share * share)]
    how_much = [
        log_units / 2,
        np.minimum(state.unit / state.size, 1),
        _log_ratio(before.bank.demand[LONG] * few_sales, state.size, params.cushion),
        _log_ratio(tallies.typical, state.size, params.cushion),
    ]
    how_erratic = [log_scatter / 2, np.sqrt(tallies.bulks[0] * few_sales), 2 * state.discount]
    how_little_evidence = [
        *(thin * trait for trait in (1, log_units, np.log(share))),
        *(few_sales * trait for trait in (1, log_units)),
        np.sqrt(few_sales) * log_scatter,
    ]
    how_new = [
        young,
        young * (1 - before.on_sale),
        np.log(ratio(state.level, before.level) + params.least_chance),  # for its leading zeros
    ]
    return np.stack([*how_often, *how_much, *how_erratic, *how_little_evidence, *how_new])
