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

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core import lanes
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.calendar import MONTHS_IN_YEAR, Calendar
from newsvendor_cli.core.compiled import Record, Records, inlined, kernel
from newsvendor_cli.core.lanes import (
    LANES,
    WIDTH,
    Blocks,
    Lanes,
    as_lanes,
    clip,
    from_blocks,
    numbers,
    record_of,
    to_blocks,
)
from newsvendor_cli.core.models.adaptive.history import History
from newsvendor_cli.core.models.adaptive.parameters import Parameters, SaleParameters
from newsvendor_cli.core.models.adaptive.series import Series
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, SMALL, TINY, Cells, inner, ratio, total

_NAMES = ("long", "slow", "medium", "quick", "quickest", "trend")
LONG, SLOW, MEDIUM, TREND = 0, 1, 2, 5
"""The filters, and the places of some of them."""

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


@inlined
def sale_variance(size: Cells, unit: Cells, kappa: float) -> Cells:
    """Return V(m) = (m − 1)·(1 + κ·m), the typical variance of a sale of mean size m units.

    `unit` is one unit in the scale of `size`. An item's own variance is φ·V(m).
    """
    return np.maximum(size - unit, _LEAST_EXCESS * unit) * (unit + kappa * size) + TINY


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
    mean_rate: Cells
    """The weighted mean of `rates`."""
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
    rates: Cells
    """Shape (6, m): each filter's, leaving out the zeros before the first sale."""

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
    items, length = series.demand.shape
    if item is None or periods is None:
        item, periods = np.arange(items), np.full(items, length)
    level, sales = params.level, params.sales
    settings = np.zeros(1, _SETTINGS)
    settings[0] = (
        (0, *level.discounts, level.discounts[1]),
        (level.steady_prior, 0, 0, *[level.restless_prior] * 3),
        *(level.memory, series.decay, series.kappa),
        *(sales.prior_kappa, sales.bulk_multiple, sales.bulk_units),
    )
    demand, exposure, variance, lift = (
        np.empty((0, 0), LANES) if cells is None else to_blocks(cells[:, :length])
        for cells in (series.demand, series.exposure, series.variance, series.lift)
    )
    cutoffs = np.column_stack([np.arange(len(item)), item, periods])[item.argsort(kind="stable")]
    past, kept = lanes.empty((length + 2,), _SUMS), lanes.empty((2, -(-len(item) // WIDTH)), _SUMS)
    numbers(past)[0] = numbers(kept)[:, -1] = 0  # the start, and the lanes that no cut-off fills
    unit = to_blocks(series.unit[:, None])
    _filter(
        demand, exposure, variance, lift, unit, settings, cutoffs, past, *map(numbers, (past, kept))
    )

    found = lanes.empty(kept.shape, _STATE)
    _summarise_all(kept, to_blocks(series.unit[item, None]), settings, found)
    rows = (from_blocks(side[:, None].view(LANES), len(item), "F").T for side in found)
    before, now = (State._make([*each[: -len(_NAMES)], each[-len(_NAMES) :]]) for each in rows)
    return before, now


_SETTINGS = np.dtype(
    [
        ("discounts", "f4", len(_NAMES)),  # the trend is taken to forget as the medium filter does
        ("log_prior", "f4", len(_NAMES)),
        *((name, "f4") for name in ("memory", "decay", "kappa")),
        *((name, "f4") for name in ("prior_kappa", "bulk_multiple", "bulk_units")),
    ]
)
_STATE = record_of(*State._fields[:-1], *_NAMES)
_FILTER = record_of(
    "demand",  # discounted sums since the first sale
    "exposure",
    "ages",  # Σ exposure × age
    "rate",  # what it predicts for the next period
    "score",  # its Poisson log likelihood, discounted by `memory`
    "squares",  # its squared errors, discounted likewise
)
_SUMS = record_of(
    "volume",  # the demand that the filters' errors were made on
    # Sales.
    "occasions",
    "leading_zeros",
    "silence",
    "sales",  # the periods with a sale, discounted as by the slow filter
    "selling",  # their exposure, discounted likewise
    "size",
    "largest",
    "log_sizes",  # discounted at each sale, as by the medium filter
    "log_count",
    "pearson",  # Σ (sale − its forecast)² / V, discounted at each sale by `memory`
    "pearson_count",
    # Bulk orders and all other demand, as if in plain periods, discounted by `decay`.
    "had_bulk",
    "bulk_count",
    "bulk_total",
    "bulk_squares",
    "ordinary",
    "earlier_ordinary",  # before the latest period, and with `PRIOR_SALES` more
    # The latest period.
    "last_demand",
    "last_exposure",
    "last_busy",  # what its sales are divided by, to be those of a plain period
    "allowance",  # the part of its bulk order that a usual sale may also have
    **dict.fromkeys(_NAMES, _FILTER),
)
"""The running sums of a block of items. Below, `s` is such a record."""


@kernel
def _filter(
    demand: Blocks,
    exposure: Blocks,
    variance: Blocks,
    lift: Blocks,
    unit: Blocks,
    settings: Records,
    cutoffs: Ints,
    past: Records,
    past_numbers: Cells,
    kept: Cells,
) -> None:
    """Take each block of items through its periods, and keep its sums at its cut-offs.

    A row of `cutoffs` has a place in `kept`, an item and its periods, in ascending order of item.
    `past[t]` gets a block's sums after t periods if a cut-off needs them, and `past[-1]` runs
    along. `variance` and `lift` may be empty.
    """
    sums, first = as_lanes(past)[-1], 0
    for block in range(len(demand)):
        last, earliest = first, demand.shape[1]
        while last < len(cutoffs) and cutoffs[last, 1] // WIDTH == block:
            lane, t = cutoffs[last, 1] % WIDTH, cutoffs[last, 2]
            while t > 0 and exposure[block, t - 1].values[lane] == 0:
                t -= 1
            cutoffs[last, 2], earliest, last = t, min(earliest, t - 1), last + 1

        past[-1] = past[0]
        for t in range(demand.shape[1]):
            sale, time = as_lanes(demand)[block, t], as_lanes(exposure)[block, t]
            unseen = as_lanes(variance)[block, t] if len(variance) else 0.0
            lifted = as_lanes(lift)[block, t] if len(lift) else 1.0
            _observe(sums, sale, time, unseen, lifted, as_lanes(unit)[block, 0], settings[0])
            if t + 1 >= earliest:
                past[t + 1] = past[-1]

        for row in range(first, last):
            lane, t = cutoffs[row, 1] % WIDTH, cutoffs[row, 2]
            to_block, to_lane = divmod(cutoffs[row, 0], WIDTH)
            for field in range(kept.shape[2]):
                kept[0, to_block, field, to_lane] = past_numbers[max(t - 1, 0), field, lane]
                kept[1, to_block, field, to_lane] = past_numbers[t, field, lane]
        first = last


@inlined
def _filters(s: Record) -> tuple[Record, ...]:
    return s.long, s.slow, s.medium, s.quick, s.quickest, s.trend


@inlined
def _observe(
    s: Record, sale: Lanes, time: Lanes, variance: Lanes, lift: Lanes, unit: Lanes, given: Record
) -> None:
    """Add a period, whose exposure is `time`, to the sums. The filters start at the first sale."""
    sold, tested = sale > 0, s.occasions > 0
    exposure = time * np.maximum(sold, tested)
    # No time passes in a blank, and little out of season.
    clock = np.minimum(exposure * (1 / _QUIET_PERIOD), 1)
    excess, counted, allowance = _bulk_order(s, sale, exposure, unit, given)
    demand = sale - excess

    # Score what was predicted. A sale's variance is taken at the mean of the sale and its forecast,
    # which bounds the pull of one large sale.
    _predict(s, 0 * demand)
    _score(s, demand * tested, exposure * tested, 1 - (1 - given.memory) * clock)
    expected = _expected_size(s, exposure)
    typical = sale_variance((demand + expected) * 0.5, unit, given.kappa)
    keep = 1 - (1 - given.memory) * sold * tested
    s.pearson = (
        keep * s.pearson + sold * tested * (np.square(demand - expected) + variance) / typical
    )
    s.pearson_count = keep * s.pearson_count + sold * tested

    for k, f in enumerate(_filters(s)):
        keep = 1 - given.discounts[k] * clock
        f.ages = keep * (f.ages + f.exposure * clock)
        f.demand = keep * f.demand + demand
        f.exposure = keep * f.exposure + exposure

    # What a promotion sold beyond its forecast must not come back at that size in a plain week.
    busy, keep = np.maximum(exposure, lift), 1 - (1 - given.decay) * clock
    s.bulk_count = keep * s.bulk_count + (counted > 0)
    s.bulk_total = keep * s.bulk_total + counted / busy
    s.bulk_squares = keep * s.bulk_squares + np.square(counted / busy)
    s.earlier_ordinary = s.ordinary + PRIOR_SALES * s.size
    s.ordinary = keep * s.ordinary + demand / busy
    s.largest = np.maximum(s.largest, sale / (clip(time, 0.5, 1) * lift))

    keep = 1 - given.discounts[SLOW] * clock
    s.sales = keep * s.sales + sold
    s.selling = keep * s.selling + sold * exposure
    s.occasions += sold
    s.leading_zeros += time - exposure
    s.silence = (s.silence + time) * (1 - sold)
    # The long-run mean sale has a small part, for when all else has been forgotten.
    s.size = (s.slow.demand + SMALL * s.long.demand) / (s.sales + SMALL * s.occasions + TINY)
    s.last_demand, s.last_exposure, s.last_busy, s.allowance = sale, exposure, busy, allowance


@inlined
def _bulk_order(
    s: Record, sale: Lanes, exposure: Lanes, unit: Lanes, given: Record
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the bulk order in a sale, the same with an item's first one capped, and its allowance.

    The sale is also added to the geometric mean by which later ones are judged.
    """
    busy = np.maximum(exposure, 0.5)  # a quiet period has fewer sales, and not much smaller ones
    usual = np.exp(s.log_sizes / (s.log_count + TINY)) * busy
    previous = s.last_demand / np.maximum(s.last_exposure, 0.5) * busy
    limit = given.bulk_multiple * np.maximum(usual, previous)
    limit = np.maximum(limit, usual + given.bulk_units * unit)
    # A sale of exactly the limit is no bulk order, however it was rounded.
    is_bulk = (sale > limit * (1 + SLIGHT)) * (s.occasions > 0)
    excess, allowance = (sale - usual) * is_bulk, (limit - usual) * is_bulk
    capped = np.minimum(excess, np.maximum(_FIRST_BULK * usual, allowance))
    counted = np.where(s.had_bulk, excess, capped)

    sold = sale > 0
    keep = 1 - given.discounts[MEDIUM] * sold
    s.log_sizes = keep * s.log_sizes + np.log(np.where(sold, sale / busy, 1))
    s.log_count = keep * s.log_count + sold
    s.had_bulk = np.maximum(s.had_bulk, is_bulk)
    return excess, counted, allowance


@inlined
def _predict(s: Record, more: Lanes) -> Lanes:
    """Set each filter's rate, as if it had seen `more` demand. Return the trend's slope.

    Each rate rises with the latest demand.
    """
    rate = s.long.rate = (s.long.demand + more + TINY) / (s.long.exposure + TINY)
    for f in (s.slow, s.medium, s.quick, s.quickest):
        rate = f.rate = (f.demand + more + _ANCHOR * rate) * (1 / (f.exposure + _ANCHOR))

    # Two filters' means, set against the mean age of their evidence, give a line.
    slow, medium = s.slow.exposure + TINY, s.medium.exposure + TINY
    older, newer = (s.slow.demand + more) / slow, (s.medium.demand + more) / medium
    age = s.medium.ages / medium
    apart = s.slow.ages / slow - age
    slope = (newer - older) * apart / (apart * apart + _SLOPE_RIDGE)
    s.trend.rate = np.maximum(newer + slope * (age + 1), _ANCHOR * s.quick.rate)
    return slope


@inlined
def _score(s: Record, demand: Lanes, exposure: Lanes, keep: Lanes) -> None:
    """Record how well each filter predicted this period."""
    for f in _filters(s):
        f.score = keep * f.score + (demand * np.log(f.rate) - f.rate * exposure)
        f.squares = keep * f.squares + np.square(demand - f.rate * exposure)
    s.volume = keep * s.volume + (demand + s.medium.rate * exposure) * 0.5


@inlined
def _expected_size(s: Record, exposure: Lanes) -> Lanes:
    """Return the size that this period's sale was expected to have.

    A frequent seller's sale follows the medium filter and the calendar, and a rare seller's does
    not. So the pull of these is raised to the square of the share of periods with a sale.
    """
    lately = s.medium.rate * (s.sales + TINY) / (s.slow.rate * (s.selling + TINY) + TINY)
    share = s.selling / (s.slow.exposure + SMALL)
    return s.size * np.exp(share * share * np.log(lately * exposure + TINY))


@kernel
def _summarise_all(kept: Records, unit: Blocks, settings: Records, found: Records) -> None:
    """Turn the sums before and after each latest period into states, with the earlier weights."""
    sums = as_lanes(kept)
    for block in range(len(unit)):
        one = as_lanes(unit)[block, 0]
        weights, gain = _weights(sums[0, block], one, settings[0])
        for side in range(2):
            state = as_lanes(found)[side, block]
            _summarise(sums[side, block], weights, gain, one, settings[0], state)


@inlined
def _weights(s: Record, unit: Lanes, given: Record) -> tuple[tuple[Lanes, ...], Lanes]:
    """Return the filters' weights, not yet adding up to 1, and the gain of the best filter.

    The scores are divided by the dispersion, as in a quasi-likelihood. That starts from one
    period at the long-run rate with the catalogue's κ, and is at least a count's. The gain is the
    least squared error as a share of the medium filter's.
    """
    rate = (s.long.demand + TINY) / (s.long.exposure + TINY)
    prior = given.kappa * rate * rate + TINY
    least = np.minimum(np.minimum(s.medium.squares, s.quickest.squares), s.trend.squares) + prior
    dispersion = np.maximum(least / (s.volume + rate), unit + TINY)
    best = s.long.score
    for f in _filters(s):
        best = np.maximum(best, f.score)

    def weight(k: int) -> Lanes:
        evidence = (_filters(s)[k].score - best) * (_TEMPER / dispersion)
        return np.maximum(np.exp(evidence + given.log_prior[k]), TINY)

    weights = weight(0), weight(1), weight(2), weight(3), weight(4), weight(5)
    return weights, least / (s.medium.squares + prior)


@inlined
def _summarise(
    s: Record, weights: tuple[Lanes, ...], gain: Lanes, unit: Lanes, given: Record, state: Record
) -> None:
    """Fill in a `State` from the sums."""
    # A bulk order in the latest period may be the start of a rise. Its allowance counts in the
    # level for now, so that the level does not fall as the sale passes the limit.
    slope = _predict(s, s.allowance)
    age, has_sold = s.long.exposure + TINY, s.occasions > 0
    in_all = level = periods = discount = 0 * age
    for k, f in enumerate(_filters(s)):
        # A discounted mean is about as precise as a plain one of twice the total weight.
        worth = age if k == LONG else 2 * (s.quick.exposure if k == TREND else f.exposure)
        in_all += weights[k]
        level += weights[k] * f.rate
        periods += weights[k] * worth
        discount += weights[k] * given.discounts[k]
    level, periods = level / in_all, np.minimum(periods / in_all, age)

    # The zeros before the first sale count as far as it is likely that the item was on sale. After
    # n sales at a hazard h, the chance of z periods without one is (1 + z·h/n)⁻ⁿ.
    count = np.maximum(s.occasions, 1)
    hazard = -np.log1p(-np.minimum(s.occasions / (age + 1), count / (count + 1)))
    plausible = np.exp(-count * np.log1p(s.leading_zeros * hazard / count))
    on_sale = plausible / (plausible + _LAUNCH_ODDS * (1 - plausible))
    zeros = on_sale * s.leading_zeros
    dilution = np.maximum(1 - zeros / (age + zeros) * periods / age, SMALL)

    state.level = level * dilution * has_sold
    state.growth = weights[TREND] / in_all * slope / (level + TINY)
    state.effective_periods = periods / dilution
    state.discount = discount / in_all * has_sold
    state.size = np.where(has_sold, s.size, 1)
    state.largest = np.where(has_sold, s.largest, 1)

    # The slow filter's exposure with a sale, over that without one.
    one_period = (s.selling + TINY) / (s.sales + TINY)
    idle = np.maximum(s.slow.exposure / dilution - s.selling, 0) + PRIOR_ZEROS * one_period
    state.odds = (s.selling + SMALL * one_period) / idle

    # φ is shrunk towards 1, with the errors scaled to be those of the best filter.
    prior = PRIOR_SALES / (1 + np.square(s.pearson_count / _PRIOR_FADES))
    state.dispersion = (s.pearson * gain + prior) / (s.pearson_count + prior)

    beyond_the_level = np.maximum(s.bulk_total - s.allowance / np.maximum(s.last_busy, 1), 0)
    state.bulk_ratio = beyond_the_level / (s.earlier_ordinary + TINY)
    state.bulk_size = size = s.bulk_total / (s.bulk_count + TINY) + TINY
    seen = np.maximum(s.bulk_squares / (s.bulk_count + TINY) / (size * size) - 1, 0)
    state.bulk_variance = seen + given.prior_kappa / np.maximum(s.bulk_count, 1)

    state.occasions, state.silence, state.missed = s.occasions, s.silence, s.silence * hazard
    state.unit, state.mean_rate, state.units = unit, level, s.long.demand
    state.age, state.leading_zeros, state.on_sale = s.long.exposure, s.leading_zeros, on_sale
    state.typical = np.exp(s.log_sizes / (s.log_count + TINY))
    state.bulk_orders = s.bulk_count
    state.last_demand, state.last_exposure = s.last_demand, s.last_exposure
    state.long, state.slow, state.medium = s.long.rate, s.slow.rate, s.medium.rate
    state.quick, state.quickest, state.trend = s.quick.rate, s.quickest.rate, s.trend.rate
