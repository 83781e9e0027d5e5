"""A warehouse that feeds stores: who supplies whom, and the demand that a purchase faces.

Clark and Scarf (1960) split such a chain. A store orders as if the warehouse were ample, and the
warehouse buys on the *echelon stock*, which is all that the chain has. A unit that is bought today
must meet the stores' demand together, D, until it is sent on. From then on each store has only its
own share, and if stock is shared out so that their chances of running out are alike, they need

    X = Σ Fᵢ⁻¹(U),  U uniform,

where Fᵢ is the distribution of store i's demand over its transfer time and one period. A store is
sent no more than its own critical quantile α, so U is taken below α. The purchase is then that of a
single stock with the demand D + X, the warehouse's holding cost and the stores' shortage cost. For
one store with backorders this is exact. For several it assumes that they are in balance (Eppen and
Schrage, 1981), so stock that is stranded in a store must be left out of the echelon stock.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.demand.continuous import Gamma
from newsvendor_cli.core.demand.counts import NegativeBinomial
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import StockOutcome
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.quantiles import (
    SCATTERED,
    WEIGHTS,
    ComingDemand,
    Quantiles,
    Samples,
    expected,
    slice_at,
)
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import in_packs, tidy
from newsvendor_cli.core.totals import summed

_EVERY = slice(None)
_NEARLY_POISSON = 0.8
"""Whole units with a variance of over this share of their mean are negative binomial."""


@dataclass(frozen=True)
class Network(PerItem):
    """A row is a product in a place. Any part of a network must have whole products."""

    name: str
    """The warehouse's."""
    place: str
    """The column of the key that names the places."""
    product: Ints
    buys: Mask
    """The warehouse's rows: one for each product."""
    sells: Mask
    """The rows that have customers. The warehouse may be among them."""
    transfer_time: Floats
    """Whole periods; 0 for the warehouse."""
    draw: Floats
    """A number that follows from the row's key and not from its place in a file, to break ties."""

    @cached_property
    def group(self) -> Ints:
        """Each row's product, numbered from 0. Arrays by product are in this order."""
        return np.unique(self.product, return_inverse=True)[1]

    @cached_property
    def buyers(self) -> Ints:
        """By product, the warehouse's row."""
        rows = np.flatnonzero(self.buys)
        return rows[np.argsort(self.group[rows])]

    @cached_property
    def warehouse(self) -> Ints:
        """By row, the row of its product in the warehouse."""
        return self.buyers[self.group]

    def any(self, rows: Mask) -> Mask:
        """Say which products have one of these rows."""
        return np.bincount(self.group, rows) > 0

    def total(self, values: Floats | Samples, rows: Mask | bool = True) -> Floats:
        """Add up these rows by product. The first axis of `values` is the rows."""
        (taken,) = np.broadcast_to(rows, len(self.group)).nonzero()
        cells = np.ones(len(taken), values.dtype), (self.group[taken], taken)
        return floats(sparse.csr_array(cells, (len(self.buyers), len(self.group))) @ values)

    def largest(self, values: Floats) -> Floats:
        """Return each product's largest value; NaN if its rows have none."""
        most = np.full(len(self.buyers), np.nan)
        np.fmax.at(most, self.group, values)
        return most

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Return each product's weighted mean of the values that are known; NaN if none is."""
        known = ~np.isnan(values) & (weights > 0)
        weight = self.total(weights, known)
        return tidy(self.total(values * weights, known) / np.where(weight > 0, weight, np.nan))

    def before(self, amounts: Floats, *keys: Floats) -> Floats:
        """Return the amounts of its product that precede each row, when sorted by these keys."""
        order = np.lexsort((self.draw, *reversed(keys), self.group))
        running, totals = np.empty(len(order)), self.total(amounts)
        running[order] = np.cumsum(amounts[order])
        return (running - amounts - (np.cumsum(totals) - totals)[self.group]).round(6)

    def chunks(self, size: int) -> list[Ints]:
        """Split the rows into ascending runs of whole products, of about this size."""
        sizes = np.bincount(self.group)
        chunk = ((np.cumsum(sizes) - sizes) // size)[self.group]
        order = np.argsort(chunk, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(chunk[order])) + 1)

    def totals(self, rows: Ints, panel: Panel) -> tuple[Ints, Panel]:
        """From the sales of some rows, return their warehouse's rows and the sales together."""
        selling = self.sells[rows]
        buyers, group = np.unique(self.warehouse[rows[selling]], return_inverse=True)
        return buyers, summed(panel.rows(selling), group)

    def available(self, stock: Stock) -> Floats:
        """Return by product what can be sent today. `stock` has an entry for each row.

        That is not a delivery which comes later in the period, nor what would expire on the way.
        """
        arrived = stock.due[:, 0] * (True if stock.wait is None else stock.wait[:, 0] == 0)
        return np.maximum((stock.on_hand + arrived)[self.buyers] - self.too_old(stock), 0)

    def too_old(self, stock: Stock) -> Floats:
        """Return by product the warehouse's units that would not outlast the longest transfer."""
        if stock.expiring is None:
            return np.zeros(len(self.buyers))
        time = self.largest(self.transfer_time).astype(np.int64)
        last = (time - 1).clip(0, stock.expiring.shape[1] - 1)
        return stock.expiring[self.buyers, last] * (time > 0)

    def shared(self, wanted: Floats, step: Floats, available: Floats) -> Floats:
        """Share each product's stock among its rows in proportion to what they want.

        Each share is rounded down to the row's `step`. What is left goes out one step at a time,
        to the largest remainders.
        """
        asked = self.total(wanted)
        short = (asked > available + 1e-9)[self.group]
        share = wanted * (available / np.where(asked > 0, asked, 1))[self.group]
        given = np.where(short, in_packs(share, step, up=False), wanted)
        while True:
            spare, more = (available - self.total(given))[self.group], np.fmin(step, wanted - given)
            more = np.where((more > 1e-9) & (more <= spare + 1e-9), more, 0)
            if not more.any():
                return tidy(given)
            remainder = ((share - given) / np.where(more > 0, more, 1)).round(9)
            given = given + more * (self.before(more, -remainder) + more <= spare + 1e-6)


def variances(table: Samples) -> Floats:
    """Return each row's variance, from its table of quantiles."""
    return expected(np.square(table - expected(table).astype(np.float32)[:, None]))


@dataclass(frozen=True)
class ChainDemand:
    """D + X, as a `Window` by product. The arrays up to `counted` are by row."""

    network: Network
    coming: ComingDemand
    correlation: Floats
    """ρ, between the demand of any two of the product's stores."""
    ceiling: Floats
    """The most that a store may be stocked to."""
    overshoot: Floats
    """The mean of what whole packs add to a store's stock."""
    counted: Mask
    """The rows whose demand is bought for."""
    transfer_time: Floats
    lead_time: Floats
    """From the supplier to the stores."""
    horizon: Floats
    level: Floats
    """α, or 1 if X is to be taken whole."""

    def __call__(self, start: Floats, length: Floats) -> "_Tabulated":
        """Only stock that must last until a period of today's cycle is shared out within it."""
        end = start + length
        shared_out = (end > self.lead_time) & (end <= self.horizon + 1e-9)
        shared_out &= (start == 0) | (end >= self.horizon - 1e-9)
        table = partial(self._table, start, length, shared_out)
        return _Tabulated(self.mean(start, length), self.whole, table)

    def mean(self, start: Floats, length: Floats) -> Floats:
        group = self.network.group
        return self.network.total(self.coming(start[group], length[group]).mean, self.counted)

    @cached_property
    def whole(self) -> Mask:
        return ~self.network.any(self.counted & ~self.at_the_end.whole)

    @cached_property
    def pooled_time(self) -> Floats:
        """The periods of the horizon before the last transfer that today's purchase must serve."""
        return self.horizon - self.transfer_time - 1

    @cached_property
    def at_the_end(self) -> Quantiles:
        """Each store's demand from that transfer on."""
        start = self.pooled_time[self.network.group]
        return Quantiles.of(self.coming(start, self.network.transfer_time + 1))

    @cached_property
    def need(self) -> Floats:
        """X at the end of the horizon, by product and slice, for every U."""
        return self._needed(self.at_the_end)

    @cached_property
    def reached(self) -> Floats:
        """α as whole units raise it, where it is a target: the chance that X is within F⁻¹(α)."""
        return (self.need <= self.at_level(self.need, self.level[:, None])) @ WEIGHTS

    @cached_property
    def covered(self) -> "_Tabulated":
        """D + X, over the horizon."""
        return self(0 * self.horizon, self.horizon)

    def mean_service(self, stock: Floats) -> Floats:
        """Return the chance that this echelon stock is enough in a period of today's cycle.

        An earlier period is like the last one, with more stock by the mean demand between them.
        """
        periods, pace = np.rint(self.horizon - self.lead_time), self.covered.mean / self.horizon
        chance = np.zeros(len(periods))
        for earlier in range(int(periods.max())):
            chance += self.covered.at(stock + earlier * pace).service * (earlier < periods)
        return chance / periods

    @staticmethod
    def at_level(table: Floats, levels: Floats) -> Floats:
        """Return quantiles from a table by product and slice. `levels` is by product too."""
        return np.take_along_axis(table, slice_at(levels), axis=1)

    def _needed(self, stores: Quantiles) -> Floats:
        table = np.minimum(stores.at(_EVERY), self.ceiling[:, None], dtype=np.float32)
        if self.overshoot.any():
            table += (table > 0) * self.overshoot[:, None].astype(np.float32)
        return self.network.total(table, self.counted)

    def _variance(self, stores: Quantiles) -> Floats:
        """Return (1 − ρ)·Σσᵢ² + ρ·(Σσᵢ)²."""
        each, rho = variances(stores.at(_EVERY)), self.correlation[self.network.buyers]
        total = partial(self.network.total, rows=self.counted)
        return (1 - rho) * total(each) + rho * total(np.sqrt(each)) ** 2

    @cached_property
    def _dispersion(self) -> Floats:
        """The variance of D over its mean. D bears all that its periods share with those of X."""
        last = in_all = self._variance(self.at_the_end)
        if self.pooled_time.any():
            time = self.pooled_time[self.network.group] + self.network.transfer_time + 1
            in_all = self._variance(self.coming.quantiles(time))
        length = np.where(self.pooled_time > 0, self.pooled_time, self.horizon)
        mean = np.maximum(self.mean(0 * length, length), 1e-9)
        return np.where(self.pooled_time > 0, in_all - last, in_all).clip(0) / mean

    def _table(self, start: Floats, length: Floats, shared_out: Mask) -> Discrete:
        group, edge = self.network.group, self.transfer_time + 1
        pooled = np.where(shared_out, np.maximum(length - edge, 0), length)
        mean = self.mean(start, np.where(pooled > 0, pooled, length)) * (pooled > 0)
        demand = _with_moments(np.nan_to_num(mean, posinf=0), self._dispersion, self.whole)
        if shared_out.any():
            need = self.need
            if not np.array_equal(pooled, self.pooled_time) or start.any():
                own = self.network.transfer_time + 1
                time = np.where((length < edge)[group], length[group], own)
                need = self._needed(Quantiles.of(self.coming((start + pooled)[group], time)))
            demand += self.at_level(need, self.level[:, None] * SCATTERED) * shared_out[:, None]
        demand = np.where(self.whole[:, None], np.rint(demand), demand)
        order = np.argsort(demand, axis=1)
        return Discrete(np.take_along_axis(demand, order, axis=1), WEIGHTS[order])


def _with_moments(mean: Floats, dispersion: Floats, whole: Mask) -> Floats:
    """Return demand by product and slice, with the variance `dispersion` × `mean`."""
    size = np.clip(mean, 1e-9, 1e12)
    counts = NegativeBinomial(size / np.clip(dispersion - 1, 1e-4, 1e9), size)
    smooth = Gamma(np.clip(size / np.maximum(dispersion, 1e-9), 1e-3, 1e7), size)
    is_count = whole & (dispersion > _NEARLY_POISSON)
    tables = (Quantiles.of(each).at(_EVERY) for each in (counts, smooth))
    return floats(np.where(is_count[:, None], *tables)) * (mean > 0)[:, None]


@dataclass
class _Tabulated:
    """A `Demand` whose table is drawn up on first use, as many callers want the mean alone."""

    mean: Floats
    whole: Mask
    draw_up: Callable[[], Discrete]

    @cached_property
    def _table(self) -> Discrete:
        return self.draw_up()

    def at(self, stock: ArrayLike) -> StockOutcome:
        return self._table.at(stock)

    def quantile(self, level: ArrayLike) -> StockOutcome:
        return self._table.quantile(level)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self._table.draw(rng, count)
