"""What is known of an item at a cut-off: its level, and the make-up of its sales.

Raising an item's latest sale must never lower its next mean. So all that *judges* the item, which
is the weights of the filters and the features of the pooled regression, is taken from before its
latest period. That period then enters the mean only through terms that rise with it.
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.models.adaptive.filters import (
    LONG,
    MEDIUM,
    QUICK,
    SLOW,
    TREND,
    Bank,
    Scorecard,
    discounts_of,
)
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.sales import BulkOrders, scatter_sums
from newsvendor_cli.core.models.adaptive.series import Cutoffs, Series
from newsvendor_cli.core.models.adaptive.sums import (
    SMALL,
    TINY,
    Cells,
    highest,
    lagged,
    ratio,
    running,
    single,
)
from newsvendor_cli.core.models.smoothing import discounted


class State(NamedTuple):
    """All that a forecast needs of an item's past. Each field has an entry for each cut-off."""

    level: Cells
    """Demand in the next period if it is an ordinary one, bulk orders aside."""
    growth: Cells
    """The level's rise per period, as a share of it."""
    support: Cells
    """The periods that an undiscounted mean would need to be as precise as the level."""
    discount: Cells
    """The weighted mean of the filters' discounts."""
    size: Cells
    """The mean sale lately, in a period that has one."""
    largest: Cells
    """The largest sale so far."""
    odds: Cells
    """The odds that a period has a sale."""
    scatter: Cells
    """φ, the variance of a sale as a multiple of `variance_function`."""
    bulk_ratio: Cells
    """Demand in bulk orders, as a multiple of the level."""
    bulk_size: Cells
    """The mean bulk order, in a period that is no busier than an ordinary one."""
    bulk_spread: Cells
    """The squared coefficient of variation of a bulk order."""
    occasions: Cells
    """The periods that have had a sale."""
    silence: Cells
    """The exposure since the last of them, or else in all."""
    missed: Cells
    """The sales that were due in that time."""
    unit: Cells

    @property
    def mean(self) -> Cells:
        """Demand in the next period if it is an ordinary one, bulk orders and all."""
        return self.level * (1 + self.bulk_ratio)

    def some(self, cutoffs: slice) -> "State":
        return State(*(values[cutoffs] for values in self))


class Tallies(NamedTuple):
    """Running sums over an item's periods, or their values at some cut-offs."""

    demand: Cells
    """In the latest period, bulk order and all."""
    exposure: Cells
    """Of the latest period."""
    occasions: Cells
    """The periods with a sale."""
    observed: Cells
    """All exposure, including that before the first sale."""
    silence: Cells
    """The exposure since the last sale."""
    sales: Cells
    """The periods with a sale, discounted as by the slow filter."""
    selling: Cells
    """Their exposure, discounted likewise."""
    size: Cells
    """The mean sale lately."""
    largest: Cells
    """The largest sale, as if in an ordinary period if it came in a quiet one."""
    typical: Cells
    """The geometric mean of recent sales."""
    scatter: Cells
    """The two `scatter_sums`."""
    bulks: Cells
    """Slowly discounted sums of bulk orders: their number, sizes and squared sizes."""
    ordinary: Cells
    """The sum of all other demand before the latest period, discounted likewise."""
    allowance: Cells
    """Of the latest period, if that had a bulk order."""
    busy: Cells
    """What the latest period's sales are divided by, to be those of a plain one."""


class Snapshot(NamedTuple):
    """An item's state at each cut-off, with the workings that its features need."""

    state: State
    tallies: Tallies
    bank: Bank
    rates: Cells
    """Each filter's, leaving out the zeros before the first sale."""
    level: Cells
    """Their weighted mean."""
    on_sale: Cells
    """The chance that the item was on sale in the periods before its first sale."""


class Track(NamedTuple):
    """All the running sums over a series, from which any cut-off can be read."""

    series: Series
    bank: Bank
    record: Scorecard
    tallies: Tallies

    @classmethod
    def run(cls, series: Series, params: Parameters) -> Self:
        series = series.after_a_blank()
        sold = single(series.demand > 0)
        occasions = running(sold)[1:]
        exposure = series.exposure * (occasions > 0)  # the filters start at the first sale
        tested = occasions > sold
        # No time passes in a blank, and little out of season.
        clock = np.minimum(exposure / params.level.quiet_period, 1)
        keep = 1 - discounts_of(params.level) * clock[:, None]

        bulk = BulkOrders.of(series, sold, params)
        demand = series.demand - bulk.excess
        bank = Bank.run(demand, exposure, clock, keep)
        rates = bank.rates(params.level)[0]
        record = Scorecard.run(rates, demand * tested, exposure * tested, clock, params.level)

        with_a_sale = discounted(np.stack([sold, sold * exposure], axis=1), keep[:, SLOW, None])
        sales, selling = with_a_sale.swapaxes(0, 1)
        # The long-run mean sale has a small part, for when all else has been forgotten.
        size = ratio(bank.demand[:, SLOW] + SMALL * bank.demand[:, LONG], sales + SMALL * occasions)
        expected = _expected_size(size, sales, selling, bank, rates, exposure)

        # What a promotion sold beyond its forecast must not come back at that size in a plain week.
        busy = np.maximum(exposure, series.lift)
        counted = bulk.counted / busy
        terms = np.stack([np.sign(counted), counted, counted**2, demand / busy], axis=1)
        slowly = discounted(terms, 1 - (1 - series.decay) * clock[:, None])
        tallies = Tallies(
            demand=series.demand,
            exposure=exposure,
            occasions=occasions,
            observed=running(series.exposure)[1:],
            silence=discounted(series.exposure * (1 - sold), 1 - sold),
            sales=sales,
            selling=selling,
            size=size,
            largest=highest(series.demand / (series.exposure.clip(0.5, 1) * series.lift)),
            typical=bulk.typical,
            scatter=scatter_sums(series, demand, expected, sold * tested, params),
            bulks=slowly[:, :-1],
            ordinary=lagged(slowly[:, -1] + params.sales.prior_sales * size),
            allowance=bulk.allowance,
            busy=busy,
        )
        return cls(series, bank, record, tallies)

    def moments(self, cutoffs: Cutoffs, params: Parameters) -> tuple[Snapshot, Snapshot]:
        """The items just before their latest observed period, and after it."""
        exposure, unit = self.series.exposure, self.series.unit[cutoffs.item]
        observed = np.arange(len(exposure), dtype=np.int16)[:, None] * (exposure > 0)
        latest = cutoffs.at(highest(observed))
        before, now = (
            Cutoffs(np.maximum(latest - 1, 0), cutoffs.item),
            Cutoffs(latest, cutoffs.item),
        )

        bank_before, bank_now = self.bank.at(before), self.bank.at(now)
        long_rate = (bank_before.demand[LONG] + TINY) / (bank_before.exposure[LONG] + TINY)
        judged = self.record.at(before).weights(long_rate, unit, self.series.spread, params.level)
        return (
            _moment(bank_before, Tallies(*map(before.at, self.tallies)), *judged, unit, params),
            _moment(bank_now, Tallies(*map(now.at, self.tallies)), *judged, unit, params),
        )

    def latest(self, params: Parameters) -> tuple[Snapshot, Snapshot]:
        """The same for every item, at the end of the series."""
        rows, items = self.series.demand.shape
        return self.moments(Cutoffs(np.full(items, rows - 1), np.arange(items)), params)


def _expected_size(
    size: Cells, sales: Cells, selling: Cells, bank: Bank, rates: Cells, exposure: Cells
) -> Cells:
    """The size that each period's sale was expected to have.

    A frequent seller's sale follows the medium filter and the calendar, and a rare seller's does
    not. So the pull of these is raised to the square of the share of periods with a sale.
    """
    lately = ratio(rates[:, MEDIUM] * (sales + TINY), rates[:, SLOW] * (selling + TINY))
    pull = lagged(lately) * exposure + TINY
    power = np.square(selling / (bank.exposure[:, SLOW] + SMALL))
    return lagged(size) * np.exp(lagged(power) * np.log(pull))


def _moment(
    bank: Bank, tallies: Tallies, weights: Cells, gain: Cells, unit: Cells, params: Parameters
) -> Snapshot:
    """`weights` and `gain` are those of `Scorecard.weights`."""
    # A bulk order in the latest period may be the start of a rise. Its allowance counts in the
    # level for now, so that the level does not fall as the sale passes the limit.
    rates, slope = bank._replace(demand=bank.demand + tallies.allowance).rates(params.level)
    level = (weights * rates).sum(axis=0)

    # A discounted mean is about as precise as a plain one of twice the total weight.
    age = bank.exposure[LONG] + TINY
    worth = np.vstack([age, 2 * bank.exposure[SLOW:], 2 * bank.exposure[QUICK]])
    support = np.minimum((weights * worth).sum(axis=0), age)
    discounts = discounts_of(params.level)
    discount = (weights * np.vstack([discounts, discounts[MEDIUM]])).sum(axis=0)

    leading_zeros = np.maximum(tallies.observed - age, 0)
    pace, on_sale = _on_sale_from_the_start(tallies.occasions, age, leading_zeros, params)
    zeros_share = on_sale * leading_zeros / (age + on_sale * leading_zeros)
    dilution = np.maximum(1 - zeros_share * support / age, SMALL)

    has_sold = tallies.occasions > 0
    bulk_ratio, bulk_size, bulk_spread = _bulk_orders(tallies, params)
    state = State(
        level=level * dilution * has_sold,
        growth=weights[TREND] * ratio(slope, level),
        support=support / dilution,
        discount=discount * has_sold,
        size=np.where(has_sold, tallies.size, 1),
        largest=np.where(has_sold, tallies.largest, 1),
        odds=_odds(tallies, bank.exposure[SLOW] / dilution, params),
        scatter=_scatter(tallies, gain, params),
        bulk_ratio=bulk_ratio,
        bulk_size=bulk_size,
        bulk_spread=bulk_spread,
        occasions=tallies.occasions,
        silence=tallies.silence,
        missed=tallies.silence * pace,
        unit=unit,
    )
    return Snapshot(state, tallies, bank, rates, level, on_sale)


def _on_sale_from_the_start(
    occasions: Cells, age: Cells, leading_zeros: Cells, params: Parameters
) -> tuple[Cells, Cells]:
    """The pace of sales since the first one, and the chance that the item was on sale before it.

    After n sales at a pace h, the chance of z periods without one is (1 + z·h/n)⁻ⁿ.
    """
    count = np.maximum(occasions, 1)
    pace = -np.log1p(-np.minimum(occasions / (age + 1), count / (count + 1)))
    plausible = np.exp(-count * np.log1p(leading_zeros * pace / count))
    return pace, plausible / (plausible + params.level.launch_odds * (1 - plausible))


def _odds(tallies: Tallies, exposure: Cells, params: Parameters) -> Cells:
    """The slow filter's `exposure` with a sale, over that without one."""
    selling = tallies.selling
    one_period = (selling + TINY) / (tallies.sales + TINY)
    idle = np.maximum(exposure - selling, 0) + params.sales.prior_zeros * one_period
    return (selling + SMALL * one_period) / idle


def _scatter(tallies: Tallies, gain: Cells, params: Parameters) -> Cells:
    """φ, shrunk towards 1. The errors are scaled by `gain` to be those of the best filter."""
    squares, count = tallies.scatter
    prior = params.sales.prior_sales / (1 + (count / params.sales.prior_fades) ** 2)
    return (squares * gain + prior) / (count + prior)


def _bulk_orders(tallies: Tallies, params: Parameters) -> tuple[Cells, Cells, Cells]:
    """The three fields of `State` about bulk orders."""
    count, total, squares = tallies.bulks
    size = ratio(total, count) + TINY
    spread = np.maximum(ratio(squares, count) / size**2 - 1, 0)
    spread += params.sales.prior_spread / np.maximum(count, 1)
    beyond_the_level = np.maximum(total - tallies.allowance / np.maximum(tallies.busy, 1), 0)
    return ratio(beyond_the_level, tallies.ordinary), size, spread
