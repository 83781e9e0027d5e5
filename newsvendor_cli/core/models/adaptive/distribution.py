"""From an item's state to the distribution of its demand over any stretch of coming time.

In each period there is a sale or none, and a sale is an ordinary one or has a bulk order on top.
The mean is fixed first. All else only divides it among these, and so changes the shape alone.

A total over several periods is nothing, one ordinary sale, several, or some with a bulk order among
them. Each of the last three is a shifted lognormal with the right mean and variance. The periods
share one error in the level, so a long total is wider than a sum of independent periods.

A *relative variance* is a variance over the squared mean. Arrays have shape (periods, n). The
`inlined` formulas take arrays from Python, and `Lanes` from the kernel of the pooled regression.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, aligned
from newsvendor_cli.core.compiled import inlined
from newsvendor_cli.core.demand.hurdle import Component, HurdleLognormal, Normal, matching
from newsvendor_cli.core.lanes import clip
from newsvendor_cli.core.models.adaptive.filters import LONG, State, sale_variance
from newsvendor_cli.core.models.adaptive.parameters import PredictiveParameters
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, SMALL, TINY, Cells, ratio

_MOST_DRIFT = 0.6
"""The relative variance that drift never exceeds, so that a longer total is never lower."""
_MOST_SHARED = 2.0
"""The most relative variance that an error which the periods share may add to their total."""
_STEADY = 0.25
"""Sales whose relative variance is below this are less skewed than a lognormal, and less prone to
bulk orders."""
_FADING = 0.5
"""Once the mean is below this share of the item's long-run rate, its largest sale and its bulk
orders shrink in proportion."""
_UNSEEN_FADES = 20.0
"""The sales after which a bulk order of a kind that the item has not had is half as likely. Its
chance falls as in Laplace's rule of succession."""
_UNSEEN_SIZE = 3.0
"""The mean of such an order, in standard deviations of a sale. It is at most half of the item's
largest sale."""
_UNSEEN_VARIANCE = 11.0
"""Its relative variance."""
_ROUNDING = 1 / 6  # the variance that random rounding to whole units adds


# One period


class Adjustments(NamedTuple):
    """The logs of the factors by which the catalogue's past corrects a forecast."""

    mean: Cells
    odds: Cells
    """Of a sale. Higher odds mean smaller sales."""
    dispersion: Cells
    """The variance of a sale."""
    level_variance: Cells
    bulks: Cells
    """The ratio of bulk orders to ordinary sales."""
    symmetry: Cells


NO_ADJUSTMENTS = Adjustments(*np.zeros((len(Adjustments._fields), 1), np.float32))


class Outlook(NamedTuple):
    """What an item's own past says of each coming period."""

    mean: Cells
    """Of demand, bulk orders aside."""
    chance: Cells
    """Of a sale."""
    bulk_ratio: Cells
    """Demand in bulk orders, as a multiple of `mean`."""
    largest: Cells
    """The item's largest sale so far, scaled up if the period is a busy one."""
    vigour: Cells
    """The level, as a multiple of the item's mean rate since its first sale."""
    level_variance: Cells
    """The variance of the level's estimate, as a share of one period's own."""
    drift: Cells
    """The relative variance that the level gains by then."""
    factor_sd: Cells
    """The standard deviation of the log of the period's factor."""
    unseen_chance: Cells
    """The chance that a sale comes with a bulk order of a kind that the item has not had."""
    dispersion: Cells
    bulk_size: Cells
    bulk_variance: Cells
    unit: Cells
    """These four are the `State`'s."""

    @classmethod
    def of(
        cls,
        state: State,
        factor: Cells,
        factor_variance: Cells,
        lead: Cells,
        params: PredictiveParameters,
    ) -> Self:
        """`factor` is each period's on the level, and `lead` the periods between now and it.

        The trend is damped (Gardner and McKenzie, 1985).
        """
        trend = trend_factor(state.growth * ((1 - params.damping**lead) / (1 - params.damping)))
        mean, busy = state.level * trend * factor + TINY, np.maximum(factor, 1)
        return cls(
            mean=mean,
            chance=_chance_of_a_sale(state, mean),
            # A busy period, as under a promotion, brings no more bulk orders than an ordinary one.
            bulk_ratio=state.bulk_ratio / busy,
            largest=state.largest * busy,
            vigour=trend * state.mean_rate / state.rates[LONG],
            level_variance=1 / (state.effective_periods + 1),
            # A level that forgets at the rate d moves as a random walk with steps of variance d².
            # Beyond its memory, drift adds ever less: levels wander, but not without bound.
            drift=state.discount**2 * lead / (1 + state.discount * lead / 2),
            factor_sd=np.sqrt(factor_variance),
            unseen_chance=params.unseen_chance / (1 + state.occasions / _UNSEEN_FADES),
            dispersion=state.dispersion,
            bulk_size=state.bulk_size,
            bulk_variance=state.bulk_variance,
            unit=state.unit,
        )


def trend_factor(rise: Cells) -> Cells:
    """Return 1 + `rise`, but bent so that a decline stays above 0."""
    return np.where(rise > 0, 1 + rise, 1 / (1 - rise + rise**2))


def _chance_of_a_sale(state: State, mean: Cells) -> Cells:
    """The odds of a sale go with the mean, so a rare seller sells more often and a daily one more.

    A count has at least a Poisson's zeros, unless it has shown itself to be steadier.
    """
    usual_mean = state.size * state.odds / (1 + state.odds)
    odds = state.odds * mean / (usual_mean + TINY)
    steadiness = np.minimum(2 * state.dispersion, 1) ** 2 + SMALL
    poisson = -np.expm1(-mean / (state.unit * steadiness + TINY))
    return np.minimum(odds / (1 + odds), poisson) + TINY**2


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
    """p × the most that this may be, even with the error in the level."""
    level_variance: Cells
    """p·m × the variance of the level's estimate, as a share of one period's own."""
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


@inlined
def moments_of(
    outlook: Outlook, by: Adjustments, periods: Cells, kappa: float, headroom: float
) -> Moments:
    """Return the moments of so many `periods` like each of the outlook's, once it is adjusted."""
    # Divide the mean between ordinary sales and the bulk orders that the item has had.
    on_mean, on_bulks, unit = np.exp(by.mean), np.exp(by.bulks / 2), outlook.unit
    bulk_ratio = outlook.bulk_ratio * on_bulks
    ordinary = outlook.mean * (1 + outlook.bulk_ratio) * on_mean / (1 + bulk_ratio)
    seen = ordinary * bulk_ratio

    # A fill rate depends on the sizes of sales and not on their chance. If they kept their size as
    # an item fades, it would call for the old stock however little demand is left.
    faded = np.minimum(outlook.vigour * on_mean * (1 / _FADING), 1)
    bulk_size = np.maximum(outlook.bulk_size * faded, unit)

    # Divide the ordinary mean into a chance and a size. A rare seller's mean sale is no more than
    # its largest, and any sale is at least one unit.
    largest, idle = np.maximum(outlook.largest * faded, ordinary), 1 - outlook.chance
    selling = outlook.chance * on_mean * np.exp(by.odds)
    chance = np.maximum(selling / (idle + selling), idle * ordinary / (largest + unit))
    chance = np.minimum(chance, ordinary / (unit + TINY))
    size = ordinary / chance

    # The relative variance of a sale. The errors behind φ were bounded, which understates a large
    # one. A variable from 0 to b has a variance of at most m·(b − m) (Bhatia and Davis, 2000).
    relative = outlook.dispersion * sale_variance(size, unit, kappa) / (size * size + TINY)
    relative = relative * (1 + np.minimum(relative, 2)) * np.exp(by.dispersion)
    most_relative = headroom * np.maximum(largest / size, 1) - 1
    relative = np.minimum(relative, most_relative)
    noise = 1 - chance + relative  # the chance of a sale × the relative variance of the period

    # Any sale may bring a bulk order of a new kind, whose mean comes out of the ordinary sales'.
    # For a steady item such an order is rarer, and less variable.
    erratic = np.minimum(noise / (2 * _STEADY), 1)
    unseen_size = np.minimum(_UNSEEN_SIZE * np.sqrt(relative) * size, largest / 2)
    per_sale = outlook.unseen_chance * np.cbrt(erratic) * on_bulks * on_bulks * unseen_size
    unseen = chance * np.minimum(per_sale / (1 + per_sale / size), np.maximum(size - unit, 0))
    ordinary = ordinary - unseen

    mean, seen, unseen = periods * ordinary, periods * seen, periods * unseen
    square = mean * ordinary / chance
    on_level = np.exp(by.level_variance)
    drift = outlook.drift * on_level * noise / chance
    return Moments(
        sales=periods * chance,
        mean=mean,
        chance_squared=periods * chance * chance,
        square=square,
        variance=square * relative,
        most_variance=square * most_relative,
        level_variance=mean * on_level * outlook.level_variance,
        drift=mean * drift / (1 + drift / _MOST_DRIFT),
        factor_sd=mean * outlook.factor_sd,
        symmetry=mean * (1 + _STEADY / (_STEADY + relative)) * np.exp(by.symmetry / 2),
        bulks=ratio(seen, bulk_size) + ratio(unseen, unseen_size),
        bulk_mean=seen + unseen,
        bulk_square=seen * bulk_size * (1 + outlook.bulk_variance)
        + unseen * unseen_size * (1 + _UNSEEN_VARIANCE * erratic),
    )


# Several periods


@dataclass(frozen=True)
class Windows:
    """Each item's total demand over any stretch of time from now."""

    moments: Cells
    """Shape (spans of time, fields of `Moments`, n), in multiples of `scale`."""
    edges: Floats
    """Of the spans, in periods from now."""
    scale: Floats
    whole: Mask

    def __call__(self, start: Floats, length: Floats) -> HurdleLognormal:
        start, end, scale, whole = aligned(start, np.add(start, length), self.scale, self.whole)
        first = max(int(np.searchsorted(self.edges, start.min(), "right")) - 1, 0)
        spans = slice(first, int(np.searchsorted(self.edges, end.max())))
        opens, closes = self.edges[:-1][spans, None], self.edges[1:][spans, None]
        shares = np.maximum(np.minimum(end, closes) - np.maximum(start, opens), 0)

        moments, mean = self.moments[spans], np.zeros(len(start))
        for span, share in zip(map(Moments._make, moments), shares, strict=True):
            mean += span.mean * share + span.bulk_mean * share
        components = partial(_components_of_spans, moments, shares, scale, whole)
        return HurdleLognormal(mean * scale, whole > 0, components)


def _components_of_spans(
    moments: Cells, shares: Floats, scale: Floats, whole: Floats
) -> list[Component]:
    sums, (length, parts) = np.zeros((len(Moments._fields), len(scale))), np.zeros((2, len(scale)))
    for span, share in zip(moments, shares, strict=True):
        sums += span * share
        is_open = Moments(*span).sales > 0
        length, parts = length + is_open * share, parts + is_open * np.ceil(share - SLIGHT)
    total, unit = Moments(*sums), whole / scale
    if (is_cut := parts - length > SLIGHT).any():
        total = _in_equal_parts(total, np.where(is_cut, length / parts.clip(1), 1), unit)
    return [
        each._replace(shift=each.shift * scale, scale=each.scale * scale)
        for each in components_of(total, unit, special.ndtr)
    ]


def _in_equal_parts(total: Moments, f: Floats, unit: Floats) -> Moments:
    """Return the moments of a window that holds, on average, the share `f` of each of its periods.

    Half a week of a regular seller has half its sales, and not half the chance of them all. Say
    that a period has λ customers on average, which are at least −log(1 − p) and at least 1 / its
    relative variance. If it sells, the part does with the chance g = (1 − e^(−λf)) / (1 − e^(−λ)).
    The total keeps its mean and its variance.
    """
    sales, square = total.sales + TINY**2, total.square + TINY**2
    p = np.clip(total.chance_squared / sales, TINY, 1 - SMALL)
    variance = total.variance + square * (1 - p)
    customers = np.maximum(-np.log1p(-p), square * p / variance)
    g = np.expm1(-customers * f) / np.expm1(-customers)
    g = np.minimum(g, f * np.maximum(total.mean / (sales * unit + TINY**2), 1))
    parts = total._replace(
        sales=total.sales * g / f,
        chance_squared=total.chance_squared * g * g / f,
        square=total.square * f / g,
        variance=np.maximum(variance - square * f / g * (1 - p * g), 0),
        level_variance=total.level_variance * f / g,
    )
    return Moments(*np.where(f < 1, parts, total))


class Occasions(NamedTuple):
    """The distribution of N, the number of periods that have a sale."""

    one: Cells
    """P(N = 1)."""
    several: Cells
    """P(N > 1)."""
    mean: Cells
    """E[N | N > 1]."""
    variance: Cells
    """Var[N | N > 1]."""


@inlined
def _occasions(periods: Cells, chance: Cells, frailty: Cells) -> Occasions:
    """For so many periods that each have this `chance` of a sale.

    They share a gamma-distributed hazard, whose relative variance is `frailty`. So the chance
    of no sale in k of them is (1 + k·h)^(−1/frailty), where h fits k = 1.
    """
    hazard, power = np.expm1(-frailty * np.log1p(-chance)), -1 / frailty
    in_all = -np.expm1(np.log1p(periods * hazard) * power)
    in_all_but_one = -np.expm1(np.log1p((periods - 1) * hazard) * power)
    in_two = -np.expm1(np.log1p(2 * hazard) * power)
    expected = periods * chance
    one = np.minimum(np.maximum(periods * (in_all - in_all_but_one), 0), in_all)
    several = np.maximum(np.minimum(in_all - one, expected - in_all), 0)
    divisor = several + SMALL * in_all
    mean = np.maximum((expected - in_all) / divisor + 1, 2)
    pairs = (
        periods * (periods - 1) * np.maximum(2 * chance - in_two, np.square(chance))
    )  # E[N(N − 1)]
    variance = np.maximum(pairs / divisor + mean - np.square(mean), 0)
    most = (mean - 2) * np.abs(periods - mean)
    return Occasions(in_all - several, several, mean, np.minimum(variance, most))


@inlined
def components_of(total: Moments, unit: Cells, normal: Normal) -> tuple[Component, ...]:
    """Return the distribution of a total, from the sums of its periods' moments."""
    sales, mean, bulks = total.sales + TINY**2, total.mean + TINY**2, total.bulks + TINY**2
    level_variance, factor_variance = total.level_variance / mean, np.square(total.factor_sd / mean)

    # Unequal periods are taken as a smaller number of equal ones.
    periods = np.maximum(sales * sales / (total.chance_squared + TINY**3), 1)
    chance = clip(sales / periods, TINY, 1 - SMALL)
    frailty = clip(level_variance / chance + factor_variance, SLIGHT, _MOST_SHARED)
    count = _occasions(periods, chance, frailty)
    some = count.one + count.several
    size = np.maximum(mean / (count.one + count.several * count.mean), unit)
    square = size * size

    # The variance of a sale has three parts: its own, that between the periods' mean sizes, and
    # the error in the mean size, which all the sales of a total share.
    own = total.variance / sales
    uneven = np.maximum(total.square / sales - np.square(mean / sales), 0)
    # A rare seller of even sizes meets a busy time with more sales, and not with larger ones.
    factor_on_size = 1 - (1 - np.square(chance)) * square / (square + own + TINY**2)
    shared = np.minimum(level_variance * own / (square * chance + TINY**2), _MOST_SHARED)
    allowed = np.minimum(total.most_variance / sales / (own + shared * square + TINY**2), 1)
    own, shared = own * allowed, shared * allowed
    shared = (1 + shared) * np.exp(np.minimum(factor_variance * factor_on_size, _MOST_SHARED)) - 1
    drifted = (1 + shared) * (1 + total.drift / mean) - 1
    one_variance = own + uneven + shared * square
    several_variance = count.mean * (own + uneven * np.maximum(1 - count.mean / periods, 0))
    several_variance += (count.variance + drifted * np.square(count.mean)) * square

    # Given some sale, bulk orders come in a Poisson number, on top of an ordinary total.
    bulky = -np.expm1(-bulks / some)
    one, several = count.one / some, count.several / some
    ordinary_variance = one * one_variance + several * several_variance
    ordinary_variance += one * several * np.square(count.mean - 1) * square
    with_bulk = some * bulky
    bulk_variance = np.maximum(
        total.bulk_square / with_bulk - np.square(total.bulk_mean / bulks), 0
    )
    bulk_total = np.maximum(mean / some, unit) + total.bulk_mean / with_bulk

    symmetry = (total.symmetry + TINY**2) / mean

    def component(weight: Cells, mean: Cells, variance: Cells) -> Component:
        rounding = unit * np.minimum(unit * _ROUNDING, (mean - unit) / 2)
        variance = np.maximum(variance - rounding, variance * _ROUNDING)
        return matching(weight * (total.sales > 0), mean, variance, unit, symmetry, normal)

    return (
        component(count.one * (1 - bulky), size, one_variance),
        component(count.several * (1 - bulky), count.mean * size, several_variance),
        component(with_bulk, bulk_total, ordinary_variance + bulk_variance),
    )
