"""A made-up truth over many periods, as a world of the loop. Each replication is one item.

What a policy sees depends on what it stocked. So each policy has a world of its own, and all those
worlds share one sample of demand.
"""

from collections.abc import Iterator
from functools import partial
from typing import TypeGuard

import numpy as np

from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Flow, Stock
from newsvendor_cli.core.terms import tidy
from newsvendor_cli.experiments.truth import Sample
from newsvendor_cli.experiments.worlds import chunk_size, evidence, expected_entries
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.world import Chunk, Moment, Stage, World


class OwnSales(World):
    """One policy orders, sells and learns, after the first `seen` periods of a sample.

    Where leftovers are lost, each order is scored exactly, under the true demand. Where stock
    carries over, the entries are what happened. A policy that has no answer orders up to the
    largest sale so far for each period of the horizon.
    """

    def __init__(
        self, sample: Sample, seen: int, periods: int, orderer: Orderer, *, censored: bool
    ) -> None:
        """Unless sales are `censored`, the policy sees all the demand, met or not."""
        self._sample, self._censored = sample, censored
        self.items, self.steps = len(sample.demands), periods
        self.ordering_periods = range(seen, seen + periods)
        self._seen = seen
        self._review = int(orderer.terms.review_period[0]) if _carried(orderer) else 1
        self._lead_times: Floats | None = None
        if _carried(orderer) and orderer.terms.varies.any():
            chances = sample.supplier_stream().random((periods, self.items)).T
            terms = orderer.terms.for_each(self.items)
            self._lead_times = drawn_lead_times(terms, chances).clip(max=periods)
        self._panel = _with_room(sample.seen(seen), periods, censored, sample.truth.timed)
        self.unanswered = np.zeros(self.items, bool)
        """The replications in which the policy had no answer at some time."""
        self._twin = np.arange(self.items)
        """For each replication, the one whose order it takes: the first with the same past."""
        self._compared: int | None = None
        """The periods of history that `_twin` takes into account."""

    def stages(self) -> Iterator[Stage]:
        for step in range(self.steps):
            reviewed = np.full(self.items, step % self._review == 0)
            moment = Moment(self._seen + step, np.full(self.items, step), reviewed, reviewed)
            yield Stage([moment], slice(step, step + 1), "Replicating")

    def chunk_size(self, forecaster: Forecaster | None) -> int:
        return chunk_size(forecaster, self._panel.periods)

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, orderer: Orderer
    ) -> Iterator[Chunk]:
        panel, rows = self._panel.span(0, now), np.arange(self.items)
        if forecaster is None:
            yield Chunk(rows, partial(evidence, panel, None, orderer))
            return
        rows, size = self._distinct(panel, orderer.stock), self.chunk_size(forecaster)
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            yield Chunk(part, partial(evidence, panel.rows(part), forecaster, orderer))

    def play(self, orderer: Orderer, orders: Floats, steps: slice) -> tuple[Stock, Entries]:
        now, order = self._seen + steps.start, np.zeros(self.items)
        if steps.start % self._review == 0:
            order = self._placed(orders[self._twin, 0], orderer, now)
        demand = np.maximum(self._sample.demands[:, now], 0)
        if not _carried(orderer):
            _, flow = Stock(on_hand=order).advance(demand, backorders=np.zeros(1, bool))
            self._record(now, demand, flow)
            return orderer.stock, expected_entries(self._sample.coming(now).demand, orderer, order)
        actual = None if self._lead_times is None else self._lead_times[:, steps.start]
        stock = orderer.stock.for_each(self.items)
        stock = stock.with_order(order, orderer.terms.lead_time, actual)
        stock, flow = stock.advance(demand, orderer.terms.backorders)
        flow = Flow(*(part.round(9) for part in flow))
        self._record(now, demand, flow)
        return stock.tidied(), Entries.of(order, demand, flow)

    def _placed(self, proposed: Floats, orderer: Orderer, now: int) -> Floats:
        """Fill in the missing orders, and round all of them up to packs and the minimum."""
        if (missing := np.isnan(proposed)).any():
            self.unanswered |= missing
            level = orderer.horizon * self._panel.sales[:, :now].max(axis=1, initial=0)
            proposed = np.where(missing, tidy(level - orderer.stock.position), proposed)
        return orderer.rules.rounded_up(proposed, np.nan_to_num(orderer.rules.pack_size))

    def _record(self, now: int, demand: Floats, flow: Flow) -> None:
        """Write down what the policy saw of this period."""
        panel = self._panel
        if not self._censored or panel.sold_out is None:
            panel.sales[:, now] = demand
            return
        sales, sold_out = (
            tidy(demand - flow.short),
            (flow.short > 0) | (flow.closing + flow.waste <= 0),
        )
        panel.sales[:, now], panel.sold_out[:, now] = sales, sold_out
        chances, is_last = self._sample.chances, now == panel.periods - 1
        if panel.sold_out_at is not None and chances is not None and not is_last:
            cells = (each[sold_out] for each in (demand, sales, chances[:, now]))
            panel.sold_out_at[sold_out, now] = self._sample.truth.time_sold_out(*cells)

    def _distinct(self, panel: Panel, stock: Stock) -> Ints:
        """Return one replication of each set with the same history and stock.

        A model gives them all the same order, and early in a run most replications have a twin.
        """
        every = np.arange(self.items)
        if self._compared is not None and (self._twin == every).all():
            return every
        news = panel.span(self._compared or 0, panel.periods)
        traits = [news.sales, news.sold_out, news.sold_out_at, *vars(stock).values()]
        earlier = np.zeros(self.items) if self._compared is None else self._twin
        table = [each for each in traits if each is not None and len(each) == self.items]
        rows = np.ascontiguousarray(np.column_stack([earlier, *table]), np.float64)
        as_bytes = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
        _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
        self._twin, self._compared = first[kind], panel.periods
        return np.sort(first)


def _carried(orderer: Orderer) -> TypeGuard[RepeatedOrder]:
    return isinstance(orderer, RepeatedOrder)


def _with_room(sample: Panel, periods: int, censored: bool, timed: bool) -> Panel:
    """Return the sample with blank columns for the periods to come."""
    room = ((0, 0), (0, periods))
    sales, sold_out, times = np.pad(np.maximum(sample.sales, 0), room), None, None
    if sample.sold_out is not None:
        sold_out = np.pad(sample.sold_out, room)
    elif censored:
        sold_out = np.zeros(sales.shape, bool)
    if timed and sold_out is not None:
        times = np.full(sales.shape, np.nan)
        if sample.sold_out_at is not None:
            times[:, : sample.periods] = sample.sold_out_at
    return Panel(sales, np.ones(sales.shape[1]), sold_out, sold_out_at=times)
