"""Each item's level and the make-up of its sales, in one pass over its history.

**The level** comes from discounted Gamma–Poisson filters (Harvey and Fernandes, 1989). Each keeps
discounted sums of demand and of exposure, the shape and rate of its Gamma posterior, and predicts
their ratio. One more follows a trend. They are weighed by their recent log scores, as in dynamic
model averaging (Raftery, Kárný and Ettler, 2010).

**The chance and the size of a sale** are smoothed apart (Croston, 1972). A sale far above the
usual one is split into a usual sale and a bulk order, and only the first enters the level.

Raising an item's latest sale must never lower its next mean. So the filters' weights are taken
from before its latest period, which then enters only through terms that rise with it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.calendar import MONTHS_IN_YEAR, Calendar
from newsvendor_cli.core.compiled import Record, Records, dense, inlined, kernel
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.parameters import Parameters, SaleParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import (
    SLIGHT,
    SMALL,
    TINY,
    Cells,
    inner,
    ratio,
    single,
    total,
)

LONG, SLOW, MEDIUM, QUICK, QUICKEST, TREND = range(FILTERS := 6)
"""The places of the filters. All but the trend have sums of their own."""

LEAST_KAPPA = 0.003
PRIOR_SALES = 4.0
"""The weight, in sales, of the catalogue's dispersion in an item's own, and of the belief that an
item has no bulk orders."""
PRIOR_ZEROS = 0.15
"""The periods without a sale that every item is taken to have had."""

_PRIOR_PAIRS = 30.0
"""The weight of the prior κ, in pairs of consecutive sales."""
_PRIOR_FADES = 8.0
"""The sales after which the weight of the catalogue's dispersion is halved."""
_LEAST_EXCESS = 0.05
"""A mean sale is taken to exceed one unit by at least this much, so that sizes can vary."""
_TEMPER = 0.6
"""Scores count for this much of a log likelihood, since no filter is the truth."""
_ANCHOR = 0.3
"""The periods of the next slower filter's rate that each filter holds, so that none reaches zero.
The trend never falls below this share of the quick filter's rate."""
_SLOPE_RIDGE = 0.05
"""A ridge penalty on the trend's slope, which halves it in a history of about 7 periods."""
_QUIET_PERIOD = 0.25
"""A period that is worth less than this share of an ordinary one ages the evidence less."""
_LAUNCH_ODDS = 0.05
"""The prior odds that an item with leading zeros was launched late."""
_FIRST_BULK = 30.0
"""An item's first bulk order may be a slip, so it counts as at most this many usual sales."""
_HALF_LIFE = 1.5
"""The years in which the evidence about bulk orders and drivers loses half of its weight."""


def yearly_decay(calendar: Calendar) -> float:
    """Return the share that is kept from one period to the next of what changes over the years.

    Numbered periods are taken as weeks, and periods longer than a month as months.
    """
    per_year = max(calendar.per_year or Calendar("week").per_year, MONTHS_IN_YEAR)
    return 0.5 ** (1 / (_HALF_LIFE * per_year))


def sale_variance(size: Cells, unit: Cells, kappa: float) -> Cells:
    """Return V(m) = (m − 1)·(1 + κ·m), the typical variance of a sale of mean size m units.

    `unit` is one unit in the scale of `size`. An item's own variance is φ·V(m).
    """
    return np.maximum(size - unit, _LEAST_EXCESS * unit) * (unit + kappa * size) + TINY


_sale_variance: Callable[..., Any] = inlined(sale_variance)


def learn_kappa(history: History, exposure: Cells, params: SaleParameters) -> float:
    """Return the catalogue's κ: the median item's variance beyond a count's, over its mean squared.

    It comes from pairs of sales in a row, which a moving level hardly disturbs. Given their sum,
    the later of two counts is binomial, with its share of the pair's `exposure` as the chance. The
    latest period is left out, so that its sale cannot move its item by way of κ.
    """
    earlier, later, unit = history.sales[:, :-2], history.sales[:, 1:-1], history.unit[:, None]
    before, after = exposure[:, :-2], exposure[:, 1:-1]
    low, high = np.minimum(earlier, later), np.maximum(earlier, later)
    pairs = (low > 0) & (before > 0) & (after > 0)
    pairs &= high < 2 * params.bulk_multiple * (low + unit)
    if not pairs.any():
        return params.prior_kappa

    share, both = ratio(after, after + before), (earlier + later) * pairs
    balance, errors = share * (1 - share), later * pairs - share * both
    of_counts = inner(balance, both - 2 * unit * pairs) * history.unit
    per_kappa = 2 * total(np.square(balance * both))
    by_item = ratio(inner(errors, errors) - of_counts, per_kappa)[pairs.any(axis=1)]
    found = np.clip(np.median(by_item), LEAST_KAPPA, 1)
    trust = pairs.sum() / (pairs.sum() + _PRIOR_PAIRS)
    return float(found**trust * params.prior_kappa ** (1 - trust))


class State(NamedTuple):
    """What is known of items at m cut-offs. Each field has shape (m,), but for `rates`."""

    level: Cells
    """λ: demand in the next period if it is an ordinary one, bulk orders aside."""
    growth: Cells
    """The level's rise per period, as a share of it."""
    effective_periods: Cells
    """The periods that an undiscounted mean would need to be as precise as the level."""
    discount: Cells
    """The weighted mean of the filters' discounts."""
    size: Cells
    """The mean sale lately, in a period that has one."""
    largest: Cells
    """The largest sale so far, as if in a plain period."""
    odds: Cells
    """The odds that a period has a sale."""
    dispersion: Cells
    """φ: the variance of a sale, as a multiple of `sale_variance`."""
    bulk_ratio: Cells
    """Demand in bulk orders, as a multiple of the level."""
    bulk_size: Cells
    """The mean bulk order, in a plain period."""
    bulk_variance: Cells
    """The relative variance of a bulk order."""
    occasions: Cells
    """The periods that have had a sale."""
    silence: Cells
    """The exposure since the last of them, or else in all."""
    missed: Cells
    """The sales that were due in that time."""
    unit: Cells

    # Only the pooled regression reads the rest.
    rates: Cells
    """Shape (6, m): each filter's, leaving out the zeros before the first sale."""
    mean_rate: Cells
    """Their weighted mean."""
    age: Cells
    """The exposure since the first sale began."""
    leading_zeros: Cells
    """The exposure before that."""
    on_sale: Cells
    """The chance that the item was on sale then."""
    units: Cells
    """All demand so far, bulk orders aside."""
    typical: Cells
    """The geometric mean of recent sales."""
    bulk_orders: Cells
    """Their slowly discounted number."""
    last_demand: Cells
    last_exposure: Cells

    @property
    def mean(self) -> Cells:
        """Demand in the next period if it is an ordinary one, bulk orders and all."""
        return self.level * (1 + self.bulk_ratio)

    def some(self, cutoffs: slice) -> "State":
        return State(*(np.ascontiguousarray(values[..., cutoffs]) for values in self))


def states(
    series: Series, params: Parameters, item: Ints | None = None, periods: Ints | None = None
) -> tuple[State, State]:
    """Return the items just before their latest observed period, and after it.

    Each cut-off is an `item` after so many `periods`. Unless given, they are every item at the end.
    """
    if item is None or periods is None:
        item = np.arange(len(series.unit))
        periods = np.full(len(item), series.demand.shape[1])
    level, sales, nothing = params.level, params.sales, np.empty((0, 0), np.float32)
    settings = np.zeros(1, _SETTINGS)
    settings[0] = (
        (0, *level.discounts, level.discounts[1]),
        (level.steady_prior, 0, 0, *[level.restless_prior] * 3),
        level.memory,
        series.decay,
        series.kappa,
        sales.prior_kappa,
        sales.bulk_multiple,
        sales.bulk_units,
    )
    found = np.empty((2, len(item)), _STATE)
    _run(
        single(series.demand),
        single(series.exposure),
        nothing if series.variance is None else single(series.variance),
        nothing if series.lift is None else single(series.lift),
        single(series.unit),
        np.column_stack([np.arange(len(item)), item, periods])[np.lexsort((periods, item))],
        settings,
        np.zeros(3, _SUMS),
        dense(np.zeros(FILTERS)),
        found,
    )
    before, now = (State(*(each[name].T.copy() for name in State._fields)) for each in found)
    return before, now


_STATE = np.dtype([(name, "f4", FILTERS if name == "rates" else ()) for name in State._fields])
_SETTINGS = np.dtype(
    [
        ("discounts", "f8", FILTERS),  # the trend is taken to forget as the medium filter does
        ("log_prior", "f8", FILTERS),
        ("memory", "f8"),
        ("decay", "f8"),
        ("kappa", "f8"),
        ("prior_kappa", "f8"),
        ("bulk_multiple", "f8"),
        ("bulk_units", "f8"),
    ]
)
_SUMS = np.dtype(
    [
        # The filters' sums, by filter, since the first sale.
        ("demand", "f8", TREND),
        ("exposure", "f8", TREND),
        ("ages", "f8", TREND),  # Σ exposure × age, for the two that the trend runs through
        # Their record, discounted by `memory`.
        ("scores", "f8", FILTERS),  # Poisson log likelihoods
        ("squares", "f8", FILTERS),  # squared errors
        ("volume", "f8"),  # the demand that those errors were made on
        # Sales.
        ("occasions", "f8"),
        ("leading_zeros", "f8"),
        ("silence", "f8"),
        ("sales", "f8"),  # the periods with a sale, discounted as by the slow filter
        ("selling", "f8"),  # their exposure, discounted likewise
        ("size", "f8"),
        ("largest", "f8"),
        ("log_sizes", "f8"),  # discounted at each sale, as by the medium filter
        ("log_count", "f8"),
        ("pearson", "f8"),  # Σ (sale − its forecast)² / V, discounted at each sale by `memory`
        ("pearson_count", "f8"),
        # Bulk orders and all other demand, as if in plain periods, discounted by `decay`.
        ("had_bulk", "f8"),
        ("bulk_count", "f8"),
        ("bulk_total", "f8"),
        ("bulk_squares", "f8"),
        ("ordinary", "f8"),
        ("earlier_ordinary", "f8"),  # before the latest period, and with `PRIOR_SALES` more
        # The latest period.
        ("last_demand", "f8"),
        ("last_exposure", "f8"),
        ("last_busy", "f8"),  # what its sales are divided by, to be those of a plain period
        ("allowance", "f8"),  # the part of its bulk order that a usual sale may also have
    ]
)
"""The running sums of one item."""


@kernel
def _run(
    demand: Cells,
    exposure: Cells,
    variance: Cells,
    lift: Cells,
    unit: Cells,
    cutoffs: Ints,
    settings: Records,
    sums: Records,
    weights: Floats,
    found: Records,
) -> None:
    """Fill in `found`, of shape (2, m). `sums` and `weights` are room to work in.

    A row of `cutoffs` has a place in `found`, an item and its periods, in ascending order of these.
    """
    given, now, before, blank = settings[0], 0, 1, 2
    item, t = -1, 0
    for row in range(len(cutoffs)):
        if cutoffs[row, 1] != item:
            item, t = cutoffs[row, 1], 0
            sums[now] = sums[before] = sums[blank]
        stop, one = cutoffs[row, 2], float(unit[item])
        while stop > 0 and exposure[item, stop - 1] == 0:
            stop -= 1

        while t < stop:
            if t == stop - 1:
                sums[before] = sums[now]
            unseen = float(variance[item, t]) if len(variance) else 0.0
            lifted = float(lift[item, t]) if len(lift) else 1.0
            sale, time = float(demand[item, t]), float(exposure[item, t])
            _observe(sums[now], sale, time, unseen, lifted, one, given)
            t += 1

        gain = _weigh(sums[before], one, given, weights)
        for side in range(2):
            state = found[side, cutoffs[row, 0]]
            _summarise(sums[now if side else before], weights, gain, one, given, state)


@inlined
def _observe(
    s: Record,
    sale: float,
    exposure: float,
    variance: float,
    lift: float,
    unit: float,
    given: Record,
) -> None:
    """Add one period to the sums `s`. The filters start at the first sale."""
    if not (sale > 0 or s.occasions > 0):
        s.leading_zeros += exposure
        s.silence += exposure
        return
    # No time passes in a blank, and little out of season.
    clock = min(exposure / _QUIET_PERIOD, 1.0)
    excess, counted, allowance = _bulk_order(s, sale, exposure, unit, given)
    demand, sold = sale - excess, 1.0 * (sale > 0)

    if s.occasions > 0:
        rates = _rates(s, 0.0)[0]
        _score(s, rates, demand, exposure, 1 - (1 - given.memory) * clock)
        if sale > 0:
            # The variance is that at the mean of the sale and its forecast, which bounds the pull
            # of one large sale.
            expected = _expected_size(s, rates, exposure)
            typical = _sale_variance((demand + expected) / 2, unit, given.kappa)
            s.pearson = given.memory * s.pearson + ((demand - expected) ** 2 + variance) / typical
            s.pearson_count = given.memory * s.pearson_count + 1

    for k in range(TREND):
        keep = 1 - given.discounts[k] * clock
        if k == SLOW or k == MEDIUM:  # noqa: SIM109
            s.ages[k] = keep * (s.ages[k] + s.exposure[k] * clock)
        s.demand[k] = keep * s.demand[k] + demand
        s.exposure[k] = keep * s.exposure[k] + exposure

    # What a promotion sold beyond its forecast must not come back at that size in a plain week.
    busy, keep = max(exposure, lift), 1 - (1 - given.decay) * clock
    s.bulk_count = keep * s.bulk_count + (counted > 0)
    s.bulk_total *= keep
    s.bulk_squares *= keep
    s.earlier_ordinary = s.ordinary + PRIOR_SALES * s.size
    s.ordinary *= keep
    if sale > 0:
        s.ordinary += demand / busy
        s.largest = max(s.largest, sale / (min(max(exposure, 0.5), 1.0) * lift))
    if counted > 0:
        s.bulk_total += counted / busy
        s.bulk_squares += (counted / busy) ** 2

    keep = 1 - given.discounts[SLOW] * clock
    s.sales = keep * s.sales + sold
    s.selling = keep * s.selling + sold * exposure
    s.occasions += sold
    s.silence = (s.silence + exposure) * (1 - sold)
    # The long-run mean sale has a small part, for when all else has been forgotten.
    s.size = (s.demand[SLOW] + SMALL * s.demand[LONG]) / (s.sales + SMALL * s.occasions + TINY)
    s.last_demand, s.last_exposure, s.last_busy, s.allowance = sale, exposure, busy, allowance


@inlined
def _bulk_order(
    s: Record, sale: float, exposure: float, unit: float, given: Record
) -> tuple[float, float, float]:
    """Return the bulk order in a sale, the same with an item's first one capped, and its allowance.

    The sale is also added to the geometric mean by which later ones are judged.
    """
    excess = counted = allowance = 0.0
    if sale > 0:
        busy = max(exposure, 0.5)  # a quiet period has fewer sales, and not much smaller ones
        limit = given.bulk_multiple * s.last_demand * busy / max(s.last_exposure, 0.5)
        if s.occasions > 0 and sale > max(limit, given.bulk_units * unit):
            usual = math.exp(s.log_sizes / s.log_count) * busy
            limit = max(max(limit, given.bulk_multiple * usual), usual + given.bulk_units * unit)
            # A sale of exactly the limit is no bulk order, however it was rounded.
            if sale > limit * (1 + SLIGHT):
                excess, allowance = sale - usual, limit - usual
                counted = excess if s.had_bulk else min(excess, max(_FIRST_BULK * usual, allowance))
                s.had_bulk = 1
        keep = 1 - given.discounts[MEDIUM]
        s.log_sizes = keep * s.log_sizes + math.log(sale / busy)
        s.log_count = keep * s.log_count + 1
    return excess, counted, allowance


@inlined
def _rates(s: Record, more: float) -> tuple[tuple[float, ...], float]:
    """Return each filter's rate for the next period and the trend's slope, with `more` demand.

    Each of them rises with the latest demand.
    """
    demand, exposure = s.demand, s.exposure
    long = (demand[LONG] + more + TINY) / (exposure[LONG] + TINY)
    slow = (demand[SLOW] + more + _ANCHOR * long) / (exposure[SLOW] + _ANCHOR)
    medium = (demand[MEDIUM] + more + _ANCHOR * slow) / (exposure[MEDIUM] + _ANCHOR)
    quick = (demand[QUICK] + more + _ANCHOR * medium) / (exposure[QUICK] + _ANCHOR)
    quickest = (demand[QUICKEST] + more + _ANCHOR * quick) / (exposure[QUICKEST] + _ANCHOR)

    # Two filters' means, set against the mean age of their evidence, give a line.
    per_slow, per_medium = 1 / (exposure[SLOW] + TINY), 1 / (exposure[MEDIUM] + TINY)
    older, newer = (demand[SLOW] + more) * per_slow, (demand[MEDIUM] + more) * per_medium
    age = s.ages[MEDIUM] * per_medium
    apart = s.ages[SLOW] * per_slow - age
    slope = (newer - older) * apart / (apart * apart + _SLOPE_RIDGE)
    trend = max(newer + slope * (age + 1), _ANCHOR * quick)
    return (long, slow, medium, quick, quickest, trend), slope


@inlined
def _score(
    s: Record, rates: tuple[float, ...], demand: float, exposure: float, keep: float
) -> None:
    """Record how well each filter predicted this period."""
    for k in range(FILTERS):
        expected = rates[k] * exposure
        s.scores[k] = keep * s.scores[k] - expected
        s.squares[k] = keep * s.squares[k] + (demand - expected) ** 2
    if demand > 0:
        for k in range(FILTERS):
            s.scores[k] += demand * math.log(rates[k])
    s.volume = keep * s.volume + (demand + rates[MEDIUM] * exposure) / 2


@inlined
def _expected_size(s: Record, rates: tuple[float, ...], exposure: float) -> float:
    """Return the size that this period's sale was expected to have.

    A frequent seller's sale follows the medium filter and the calendar, and a rare seller's does
    not. So the pull of these is raised to the square of the share of periods with a sale.
    """
    lately = rates[MEDIUM] * (s.sales + TINY) / (rates[SLOW] * (s.selling + TINY) + TINY)
    share = s.selling / (s.exposure[SLOW] + SMALL)
    return s.size * math.exp(share * share * math.log(lately * exposure + TINY))


@inlined
def _weigh(s: Record, unit: float, given: Record, weights: Floats) -> float:
    """Fill in the filters' weights. Return the least squared error, over the medium filter's.

    The scores are divided by the dispersion, as in a quasi-likelihood. That starts from one
    period at the long-run rate with the catalogue's κ, and is at least a count's.
    """
    rate = (s.demand[LONG] + TINY) / (s.exposure[LONG] + TINY)
    prior = given.kappa * rate * rate + TINY
    least = min(min(s.squares[MEDIUM], s.squares[QUICKEST]), s.squares[TREND]) + prior
    dispersion = max(least / (s.volume + rate), unit + TINY)

    best, in_all = s.scores[0], 0.0
    for k in range(FILTERS):
        best = max(best, s.scores[k])
    for k in range(FILTERS):
        evidence = (s.scores[k] - best) * _TEMPER / dispersion
        weights[k] = max(math.exp(evidence + given.log_prior[k]), TINY)
        in_all += weights[k]
    for k in range(FILTERS):
        weights[k] /= in_all
    return least / (s.squares[MEDIUM] + prior)


@inlined
def _summarise(
    s: Record, weights: Floats, gain: float, unit: float, given: Record, state: Record
) -> None:
    """Fill in a `State` from the sums, with the `weights` and `gain` of `_weigh`."""
    # A bulk order in the latest period may be the start of a rise. Its allowance counts in the
    # level for now, so that the level does not fall as the sale passes the limit.
    rates, slope = _rates(s, s.allowance)
    age, has_sold = s.exposure[LONG] + TINY, s.occasions > 0
    level = periods = discount = 0.0
    for k in range(FILTERS):
        state.rates[k] = rates[k]
        level += weights[k] * rates[k]
        discount += weights[k] * given.discounts[k]
        # A discounted mean is about as precise as a plain one of twice the total weight.
        periods += weights[k] * (age if k == LONG else 2 * s.exposure[QUICK if k == TREND else k])
    periods = min(periods, age)

    # The zeros before the first sale count as far as it is likely that the item was on sale. After
    # n sales at a hazard h, the chance of z periods without one is (1 + z·h/n)⁻ⁿ.
    count = max(s.occasions, 1.0)
    hazard = -math.log1p(-min(s.occasions / (age + 1), count / (count + 1)))
    plausible = math.exp(-count * math.log1p(s.leading_zeros * hazard / count))
    on_sale = plausible / (plausible + _LAUNCH_ODDS * (1 - plausible))
    zeros = on_sale * s.leading_zeros
    dilution = max(1 - zeros / (age + zeros) * periods / age, SMALL)

    state.level = level * dilution * has_sold
    state.growth = weights[TREND] * slope / (level + TINY)
    state.effective_periods = periods / dilution
    state.discount = discount * has_sold
    state.size = s.size if has_sold else 1.0
    state.largest = s.largest if has_sold else 1.0

    # The slow filter's exposure with a sale, over that without one.
    one_period = (s.selling + TINY) / (s.sales + TINY)
    idle = max(s.exposure[SLOW] / dilution - s.selling, 0.0) + PRIOR_ZEROS * one_period
    state.odds = (s.selling + SMALL * one_period) / idle

    # φ is shrunk towards 1, with the errors scaled to be those of the best filter.
    prior = PRIOR_SALES / (1 + (s.pearson_count / _PRIOR_FADES) ** 2)
    state.dispersion = (s.pearson * gain + prior) / (s.pearson_count + prior)

    beyond_the_level = max(s.bulk_total - s.allowance / max(s.last_busy, 1.0), 0.0)
    state.bulk_ratio = beyond_the_level / (s.earlier_ordinary + TINY)
    state.bulk_size = size = s.bulk_total / (s.bulk_count + TINY) + TINY
    seen = max(s.bulk_squares / (s.bulk_count + TINY) / (size * size) - 1, 0.0)
    state.bulk_variance = seen + given.prior_kappa / max(s.bulk_count, 1.0)

    state.occasions, state.silence, state.missed = s.occasions, s.silence, s.silence * hazard
    state.unit, state.mean_rate, state.units = unit, level, s.demand[LONG]
    state.age, state.leading_zeros, state.on_sale = s.exposure[LONG], s.leading_zeros, on_sale
    state.typical = math.exp(s.log_sizes / (s.log_count + TINY))
    state.bulk_orders = s.bulk_count
    state.last_demand, state.last_exposure = s.last_demand, s.last_exposure
