"""A made-up truth as a world of the loop, for one order or many. Each replication is one item."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.decision import evaluate
from newsvendor_cli.core.demand.continuous import Normal
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.negative_binomial import JointPosterior, NegativeBinomialModel
from newsvendor_cli.core.models.observed import Observed, OverTime
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Flow, Stock
from newsvendor_cli.core.terms import Terms, tidy
from newsvendor_cli.experiments.truth import Sample
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.world import Chunk, Moment, Simulator, Stage, World

_CHUNK_CELLS = 1 << 18  # sales that a policy sees at once, so that its temporaries stay in cache
_MOST_POSTERIORS = 2048  # that are kept between periods; only a short run has more replications


class OneOrder(World):
    """One order after `seen` periods of a sample. It is scored exactly, under the true demand."""

    label, checks_claims = "Ordering", True

    def __init__(self, sample: Sample, seen: int) -> None:
        self._panel, self.demand = sample.seen(seen), sample.coming(seen).demand
        self.items, self.steps = len(self._panel), 1

    def stages(self) -> Iterator[Stage]:
        every = np.ones(self.items, bool)
        yield Stage([Moment(self._panel.periods, every, every)], 0)

    def chunk_size(self, forecaster: Forecaster | None) -> int:
        return _chunk_size(forecaster, self._panel.periods)

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        size, rows = self.chunk_size(forecaster), np.arange(self.items)
        for start in range(0, self.items, size):
            part = slice(start, start + size)
            yield Chunk(
                rows[part], 0, partial(_evidence, self._panel.rows(part), forecaster, terms)
            )

    def play(self, terms: ItemTerms, orders: Floats, stage: Stage) -> tuple[Stock, Entries]:
        order = _or_largest_sale(orders, self._panel.sales, terms)
        return terms.stock, _expected_entries(self.demand, terms, order)


def _chunk_size(forecaster: Forecaster | None, periods: int) -> int:
    """Return how many histories of so many periods to forecast at once.

    Replications must not teach each other, so a model that pools items takes them singly.
    """
    size = _CHUNK_CELLS // periods
    if forecaster is None or forecaster.classical:
        return size
    if isinstance(forecaster.model, NegativeBinomialModel):  # its nodes outnumber the periods
        return min(size, forecaster.model.chunk)
    return 1 if forecaster.model.pools_items else size


def _expected_entries(demand: Demand, terms: ItemTerms, order: Floats) -> Entries:
    """Score single orders from an empty shelf exactly, under the true `demand`."""
    outcome = evaluate(demand, Terms(terms.costs), order)
    mean, left = outcome.mean_demand, outcome.expected_leftover
    short, enough = outcome.expected_lost_sales, outcome.service_level
    return Entries(order, order, mean, short, left, enough, np.zeros(1), left)


def _or_largest_sale(order: Floats, sales: Floats, terms: ItemTerms) -> Floats:
    """Where a policy has no answer, order up to the largest sale for each period of the horizon."""
    if not (missing := np.isnan(order)).any():
        return order
    need = terms.horizon * sales.max(axis=1, initial=0) - terms.stock.position
    return np.where(missing, need, order)


def _evidence(
    panel: Panel, forecaster: Forecaster | None, terms: ItemTerms
) -> tuple[Panel, Forecast | None]:
    """Return these histories, and their forecast if there is a forecaster.

    A normal truth can draw demand below 0, which only a normal model takes as it is.
    """
    if forecaster is None:
        return panel, None
    if panel.sales.min(initial=0) < 0:
        probe = replace(panel.rows(slice(1)), sales=abs(panel.sales[:1]))
        if not isinstance(forecaster.forecast(probe, terms.horizon).demand, Normal):
            panel = replace(panel, sales=np.maximum(panel.sales, 0))
    return panel, forecaster.forecast(panel, terms.horizon, terms.reach)


def _running(posterior: JointPosterior, terms: ItemTerms) -> tuple[Panel, Forecast]:
    over, items = OverTime(posterior.demand), np.zeros(len(posterior.panel))
    demand = over(terms.horizon + items)
    return posterior.panel, Forecast(demand, window=lambda _, length: over(length + items))


class ManyPeriods(World):
    """One policy orders, sells and learns, after the first `seen` periods of a sample.

    What it sees depends on what it stocked, so each policy has such a world to itself.
    Where leftovers are lost, each order is scored exactly, under the true demand. Where stock
    carries over, the entries are what happened.
    """

    label = "Ordering"

    def __init__(
        self, sample: Sample, seen: int, periods: int, terms: ItemTerms, censored: bool
    ) -> None:
        """Unless sales are `censored`, the policy sees all the demand, met or not."""
        self._sample, self._censored = sample, censored
        self.items, self.steps = len(sample.demands), periods
        self.ordering_periods = range(seen, seen + periods)
        self._seen = seen
        self._review, self._simulator = 1, None
        if terms.inventory:
            self._review = int(terms.inventory.review_period[0])
            rng = sample.supplier_stream()
            self._simulator = Simulator(terms.inventory, self.items, periods, rng)
        self._panel = _with_room(sample.seen(seen), periods, censored, sample.truth.timed)
        self.unanswered = np.zeros(self.items, bool)
        """The replications in which the policy had no answer at some time."""
        self._twin = np.arange(self.items)
        """For each replication, the one whose order it takes: the first with the same past."""
        self._compared: int | None = None
        """The periods of history that `_twin` takes into account."""
        self._posteriors: dict[int, JointPosterior] = {}
        """Each is of a chunk of replications, and is kept under the first."""

    def seen(self, now: int) -> Panel:
        """Return what the policy has seen of the first periods."""
        return self._panel.span(0, now)

    def stages(self) -> Iterator[Stage]:
        for step in range(self.steps):
            reviewed = np.full(self.items, step % self._review == 0)
            yield Stage([Moment(self._seen + step, reviewed, reviewed)], step)

    def chunk_size(self, forecaster: Forecaster | None) -> int:
        return _chunk_size(forecaster, self._panel.periods)

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        panel, rows = self.seen(now), np.arange(self.items)
        if forecaster is None:
            yield Chunk(rows, now - self._seen, partial(_evidence, panel, None, terms))
            return
        rows, size = self._distinct(panel, terms.stock), self.chunk_size(forecaster)
        if posteriors := self._updated(panel, forecaster, terms):
            for start, posterior in posteriors.items():
                if len(part := rows[(start <= rows) & (rows < start + size)]):
                    evidence = partial(_running, posterior.rows(part - start), terms)
                    yield Chunk(part, now - self._seen, evidence)
            return
        for start in range(0, len(rows), size):
            part = rows[start : start + size]
            yield Chunk(
                part, now - self._seen, partial(_evidence, panel.rows(part), forecaster, terms)
            )

    def play(self, terms: ItemTerms, orders: Floats, stage: Stage) -> tuple[Stock, Entries]:
        (moment,), order = stage.moments, np.zeros(self.items)
        now, demand = moment.now, np.maximum(self._sample.demands[:, moment.now], 0)
        if moment.reviewed.any():
            self.unanswered |= np.isnan(orders[self._twin])
            order = _or_largest_sale(orders[self._twin], self._panel.sales[:, :now], terms)
            order = terms.rules.rounded_up(order, np.nan_to_num(terms.rules.pack_size))
        if self._simulator is None:
            self._record(now, Entries.of(order, demand, Flow.of_single_period(order, demand)))
            return terms.stock, _expected_entries(self._sample.coming(now).demand, terms, order)
        stock = terms.stock.for_each(self.items)
        stock, entries = self._simulator.play(now - self._seen, stock, order, demand)
        self._record(now, entries)
        return stock, entries

    def _updated(
        self, panel: Panel, forecaster: Forecaster, terms: ItemTerms
    ) -> dict[int, JointPosterior]:
        """Return the negative binomial model's posteriors from censored sales, if they are wanted.

        They are dear to work out anew, and so are carried from each period to the next. That can
        begin once no replication's posterior is improper.
        """
        model, panel, kept = forecaster.model, forecaster.sees(panel), self._posteriors
        is_untimed = panel.sold_out is not None and panel.sold_out_at is None
        is_wanted = isinstance(model, NegativeBinomialModel) and not forecaster.classical
        if not (is_wanted and is_untimed and self.items <= _MOST_POSTERIORS):
            return {}
        if kept or model.prior.proper or Observed.of(panel).units.all():
            for start in range(0, self.items, size := self.chunk_size(forecaster)):
                part = panel.rows(slice(start, start + size))
                if start in kept:
                    kept[start] = kept[start].after(part)
                else:
                    horizon = np.broadcast_to(terms.horizon, len(part))
                    kept[start] = JointPosterior.of(part, model.prior, horizon)
        return kept

    def _record(self, now: int, played: Entries) -> None:
        """Write down what the policy saw of this period."""
        panel, demand = self._panel, played.demand
        if not self._censored or panel.sold_out is None:
            panel.sales[:, now] = demand
            return
        sales = tidy(demand - played.short)
        sold_out = (played.short > 0) | (played.closing + played.waste <= 0)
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
        added = panel.span(self._compared or 0, panel.periods)
        state = [added.sales, added.sold_out, added.sold_out_at, *vars(stock).values()]
        earlier = np.zeros(self.items) if self._compared is None else self._twin
        table = [each for each in state if each is not None and len(each) == self.items]
        rows = np.ascontiguousarray(np.column_stack([earlier, *table]), np.float64)
        as_bytes = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
        _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
        self._twin, self._compared = first[kind], panel.periods
        return np.sort(first)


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
