"""From an item's state to the moments of its demand in each coming period.

In each period there is a sale or none, and a sale is an ordinary one or has a bulk order on top.
The mean is fixed first. All else only divides it among these, and so changes the shape alone.
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.models.adaptive.parameters import Parameters, PredictiveParameters
from newsvendor_cli.core.models.adaptive.sales import variance_function
from newsvendor_cli.core.models.adaptive.state import State
from newsvendor_cli.core.models.adaptive.sums import SMALL, TINY, Cells, ratio


class Adjustments(NamedTuple):
    """The logs of the factors by which the catalogue's past corrects a forecast."""

    mean: Cells
    odds: Cells
    """Of a sale. Higher odds mean smaller sales."""
    scatter: Cells
    """The variance of a sale."""
    doubt: Cells
    """The variance of the level."""
    bulks: Cells
    """The ratio of bulk orders to ordinary sales."""
    symmetry: Cells


NO_ADJUSTMENTS = Adjustments(*np.zeros((len(Adjustments._fields), 1, 1), np.float32))


class Outlook(NamedTuple):
    """What an item's own past says of each coming period, with those down and items across."""

    mean: Cells
    """Of demand, bulk orders aside."""
    chance: Cells
    """Of a sale."""
    drift: Cells
    """The relative variance that the level gains by then."""
    factor: Cells
    """The period's factor on the level."""
    factor_doubt: Cells
    """The variance of the log of the period's factor."""

    @classmethod
    def of(
        cls,
        state: State,
        factor: Cells,
        factor_doubt: Cells,
        lead: Cells,
        params: PredictiveParameters,
    ) -> Self:
        """`factor` is each period's on the level, and `lead` the periods between now and it."""
        rise = state.growth * ((1 - params.damping**lead) / (1 - params.damping))
        trend = np.where(rise > 0, 1 + rise, 1 / (1 - rise + rise**2))  # a decline stays above 0
        mean = state.level * trend * factor + TINY
        # A level that forgets at the rate d moves as a random walk with steps of variance d².
        # Beyond its memory, drift adds ever less: levels wander, but not without bound.
        drift = state.discount**2 * lead / (1 + state.discount * lead / 2)
        return cls(mean, _chance_of_a_sale(state, mean), drift, factor, factor_doubt)


class Moments(NamedTuple):
    """Of one period's demand, in a form that adds up over periods.

    p is the chance of a sale, m the mean size of an ordinary one, and q the chance of a bulk order.
    """

    sales: Cells
    """p."""
    mean: Cells
    """p·m."""
    chance_squared: Cells
    """p²."""
    square: Cells
    """p·m²."""
    variance: Cells
    """p × the variance of an ordinary sale, given the level."""
    most_variance: Cells
    """p × the most that this may be, even with doubt about the level."""
    doubt: Cells
    """p·m × the level's variance, in units of one period's own."""
    drift: Cells
    """p·m × the relative variance that the level gains by then."""
    factor_sd: Cells
    """p·m × the standard deviation of the log of the period's factor."""
    symmetry: Cells
    """p·m × the symmetry of a sale's distribution."""
    bulks: Cells
    """q."""
    bulk_mean: Cells
    """q × the mean bulk order."""
    bulk_square: Cells
    """q × the mean of its square."""


def moments_of(
    state: State, outlook: Outlook, by: Adjustments, spread: float, params: Parameters
) -> Moments:
    """The outlook's moments, adjusted. `spread` is the catalogue's κ."""
    bounds = params.predictive
    # A busy period, as under a promotion, brings no more bulk orders than an ordinary one.
    bulk_ratio = state.bulk_ratio / np.maximum(outlook.factor, 1)
    total = outlook.mean * (1 + bulk_ratio) * np.exp(by.mean)
    bulk_ratio = bulk_ratio * np.exp(by.bulks / 2)
    ordinary = total / (1 + bulk_ratio)
    sale = _sale(state, outlook, ordinary, by, spread, params)
    seen = _Bulk(ordinary * bulk_ratio, state.bulk_size, state.bulk_spread)
    unseen = _unseen_bulk(sale, state, by, bounds)
    mean = ordinary - unseen.mean
    square = mean * mean / sale.chance

    doubt = np.exp(by.doubt)
    drift = outlook.drift * doubt * (1 - sale.chance + sale.noise) / sale.chance
    symmetry = (1 + 1 / (1 + sale.noise / bounds.steady_noise)) * np.exp(by.symmetry / 2)
    return Moments(
        sales=sale.chance,
        mean=mean,
        chance_squared=sale.chance**2,
        square=square,
        variance=square * sale.noise,
        most_variance=square * sale.most_noise,
        doubt=mean * doubt / (state.support + 1),
        drift=mean * drift / (1 + drift / bounds.most_drift),
        factor_sd=mean * np.sqrt(outlook.factor_doubt),
        symmetry=mean * symmetry,
        bulks=seen.chance + unseen.chance,
        bulk_mean=seen.mean + unseen.mean,
        bulk_square=seen.square + unseen.square,
    )


class _Sale(NamedTuple):
    """An ordinary sale in each coming period."""

    chance: Cells
    size: Cells
    noise: Cells
    """Its squared coefficient of variation."""
    most_noise: Cells
    largest: Cells
    """The item's largest sale so far, scaled up if the period is a busy one."""


class _Bulk(NamedTuple):
    """One kind of bulk order."""

    mean: Cells
    """The demand that it adds to a period."""
    size: Cells
    spread: Cells | float
    """The squared coefficient of variation of its size."""

    @property
    def chance(self) -> Cells:
        return ratio(self.mean, self.size)

    @property
    def square(self) -> Cells:
        """Its chance × the mean of its square."""
        return self.mean * self.size * (1 + self.spread)


def _sale(
    state: State, outlook: Outlook, mean: Cells, by: Adjustments, spread: float, params: Parameters
) -> _Sale:
    """Divide `mean` into a chance and a size, with no tail far beyond what the item has sold.

    A variable from 0 to b with mean m has a variance of at most m·(b − m) (Bhatia and Davis, 2000).
    """
    largest = np.maximum(state.largest * np.maximum(outlook.factor, 1), mean)
    odds_factor = np.exp(by.mean + by.odds)
    chance = outlook.chance * odds_factor / (1 - outlook.chance + outlook.chance * odds_factor)
    # A rare seller's mean sale is no more than its largest, and any sale is at least one unit.
    chance = np.maximum(chance, (1 - outlook.chance) * mean / (largest + state.unit))
    chance = np.minimum(chance, mean / (state.unit + TINY))
    size = mean / chance

    variance = state.scatter * variance_function(size, state.unit, spread, params.sales)
    noise = variance / (size * size + TINY)
    # The errors behind the scatter were bounded, which understates a large variance.
    noise *= (1 + np.minimum(noise, 2)) * np.exp(by.scatter)
    most_noise = params.predictive.headroom * np.maximum(largest / size, 1) - 1
    return _Sale(chance, size, np.minimum(noise, most_noise), most_noise, largest)


def _unseen_bulk(sale: _Sale, state: State, by: Adjustments, params: PredictiveParameters) -> _Bulk:
    """Any sale may bring a bulk order. Its mean comes out of the ordinary sales'.

    For a steady item such an order is rarer, and less variable.
    """
    erratic = np.minimum((1 - sale.chance + sale.noise) / params.steady_noise / 2, 1)
    size = np.minimum(params.unseen_size * np.sqrt(sale.noise) * sale.size, sale.largest / 2)
    chance = params.unseen_chance / (1 + state.occasions / params.unseen_fades)
    per_sale = chance * np.cbrt(erratic) * np.exp(by.bulks) * size
    per_sale = np.minimum(
        per_sale / (1 + per_sale / sale.size), np.maximum(sale.size - state.unit, 0)
    )
    return _Bulk(sale.chance * per_sale, size, params.unseen_spread * erratic)


def _chance_of_a_sale(state: State, mean: Cells) -> Cells:
    """The odds of a sale go with the mean, so a rare seller sells more often and a daily one more.

    A count has at least a Poisson's zeros, unless it has shown itself to be steadier.
    """
    usual_mean = state.size * state.odds / (1 + state.odds)
    odds = state.odds * mean / (usual_mean + TINY)
    steadiness = np.minimum(2 * state.scatter, 1) ** 2 + SMALL
    poisson = -np.expm1(-mean / (state.unit * steadiness + TINY))
    return np.minimum(odds / (1 + odds), poisson) + TINY**2
