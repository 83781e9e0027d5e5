"""A policy orders once, or for many periods, under a made-up truth. Each replication is an item."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, floats
from newsvendor_cli.core.decision import Outcome, evaluate
from newsvendor_cli.core.demand.continuous import Normal
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import exchangeable
from newsvendor_cli.core.models.negative_binomial import JointPosterior, NegativeBinomialModel
from newsvendor_cli.core.models.observed import Observed
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import Terms, tidy
from newsvendor_cli.experiments.truth import Sample
from newsvendor_cli.loop.policy import Policy, Proposal, Situation
from newsvendor_cli.loop.sizes import split
from newsvendor_cli.loop.world import COSTS, Simulator, World
from newsvendor_cli.workers import Pool

_CHUNK_CELLS = 1 << 18  # sales that a policy sees at once, so that its temporaries stay in cache
_MOST_POSTERIORS = 2048  # that are kept between periods; only a short run has more replications

Measures = dict[str, Floats]
"""Figures by name. The last axis of each is the replications."""


def single_orders(policy: Policy, panel: Panel, terms: ItemTerms) -> Measures:
    """Return the order that follows each history, and what the policy expects of it."""
    order, profit, service = np.empty((3, len(panel)))
    size = _chunk_size(policy, panel.periods)
    for start in range(0, len(panel), size):
        rows = slice(start, start + size)
        proposal = _proposal(policy.rows(rows), Situation(panel.rows(rows), None, terms))
        order[rows], (profit[rows], service[rows]) = proposal.order, proposal.claims()
    unanswered = np.isnan(order)
    return {
        "order": _or_largest_sale(order, panel, terms),
        "claimed_profit": np.where(unanswered, np.nan, profit),
        "claimed_service": np.where(unanswered, np.nan, service),
        "unanswered": 1.0 * unanswered,
    }


def expected(outcome: Outcome, terms: ItemTerms) -> Measures:
    """Return the expected units and costs of orders whose leftovers are lost, as waste."""
    short, left = outcome.expected_lost_sales, outcome.expected_leftover
    shortage, waste = terms.costs.unit_profit * short, terms.costs.unit_loss * left
    return {
        "order": outcome.order,
        "demand": outcome.mean_demand,
        "short": short,
        "waste": left,
        "holding_cost": np.zeros(len(left)),
        "shortage_cost": shortage,
        "waste_cost": waste,
        "ordering_cost": terms.rules.fixed_cost * (outcome.order > 0),
    }


class ManyPeriods(World[Measures]):
    """One policy orders, sells and learns, after the first `seen` periods of a sample.

    What it sees depends on what it stocked, so each policy has such a world to itself.
    Where leftovers are lost, each order is scored exactly, under the true demand. Where stock
    carries over, it is charged what happened.
    """

    label = "Ordering"

    def __init__(
        self, sample: Sample, seen: int, periods: int, terms: ItemTerms, censored: bool
    ) -> None:
        """Unless sales are `censored`, the policy sees all the demand, met or not."""
        self._sample, self._terms, self._censored = sample, terms, censored
        self._items, self._seen, self.periods, self.step = len(sample.demands), seen, periods, 0
        self._review, self._simulator = 1, None
        if terms.inventory:
            self._review = int(terms.inventory.review_period[0])
            self._simulator = Simulator(terms, self._items, periods, sample.supplier_stream())
        self._panel = sample.seen(seen, periods, censored=censored)
        np.maximum(self._panel.sales, 0, out=self._panel.sales)
        self.unanswered = np.zeros(self._items, bool)
        """The replications in which the policy had no answer at some time."""
        self._twin = np.zeros(self._items, np.int64)
        """For each replication, the first with the same history and stock."""
        self._posteriors: list[JointPosterior] = []
        """One for each chunk of replications."""

    @property
    def situation(self) -> Situation:
        """What the policy knows at the start of the coming period."""
        panel = self._panel.span(0, self._seen + self.step)
        return Situation(panel, None, self._terms, self.step, self.periods)

    def orders(self, policy: Policy, pool: Pool) -> Floats:
        """Return what the policy orders in the coming period."""
        if self.step % self._review:
            return np.zeros(self._items)
        situation = self.situation
        if policy.model:
            order = self._by_model(policy, pool)
        else:
            order = np.broadcast_to(policy.propose(situation).order, self._items)
        self.unanswered |= np.isnan(order)
        return _or_largest_sale(order, situation.panel, self._terms)

    def play(self, step: int, orders: Floats) -> Measures:
        """An order is rounded up to packs, and counts only at a review."""
        terms, now, is_review = self._terms, self._seen + step, step % self._review == 0
        order = terms.rules.rounded_up(orders * is_review, np.nan_to_num(terms.rules.pack_size))
        demand = np.maximum(self._sample.demands[:, now], 0)
        if self._simulator and terms.inventory:
            entries = self._simulator.play(order, demand, terms.lead_time)
            self._terms = replace(terms, stock=self._simulator.stock)
            short, left = entries.short, entries.closing + entries.waste
            played = {"order": order, "demand": demand, "short": short, "waste": entries.waste}
            played |= entries.costs(terms.inventory)
        else:
            short, left = np.maximum(demand - order, 0), order - demand
            outcome = evaluate(self._sample.coming(now).demand, Terms(terms.costs), order)
            played = expected(outcome, terms)
        sales = tidy(demand - short) if self._censored else demand
        self._sample.record(self._panel, now, sales, self._censored & ((short > 0) | (left <= 0)))
        self.step = step + 1
        return played | {"cost": floats(sum(played[kind] for kind in COSTS))}

    def _by_model(self, policy: Policy, pool: Pool) -> Floats:
        """Forecast and order for one of each set of twins, chunk by chunk."""
        rows, size = self._distinct(), _chunk_size(policy, self._panel.periods)
        situation, order, parts = self.situation, np.empty(self._items), split(rows, size)
        if kept := self._updated(policy, situation.panel, size):
            parts = np.split(rows, np.flatnonzero(np.diff(rows // size)) + 1)

        def task(part: Ints) -> Callable[[], Floats]:
            own = situation._replace(panel=situation.panel.rows(part), terms=self._terms.rows(part))
            posterior = kept[part[0] // size].rows(part % size) if kept else None
            return partial(_orders, policy.rows(part), own, posterior)

        order[rows] = np.concatenate(list(pool.run(map(task, parts), len(parts), "Ordering")))
        return order[self._twin]

    def _updated(self, policy: Policy, panel: Panel, size: int) -> list[JointPosterior]:
        """Return the negative binomial model's posteriors from censored sales, if they are wanted.

        They are dear to work out anew, and so are carried from each period to the next. That can
        begin once no replication's posterior is improper.
        """
        model, kept = policy.model, self._posteriors
        assert model
        is_untimed = panel.sold_out is not None and panel.sold_out_at is None
        is_wanted = isinstance(model, NegativeBinomialModel) and is_untimed and not policy.classical
        if not is_wanted or model.ignores_stock_outs or self._items > _MOST_POSTERIORS:
            return []
        parts = (panel.rows(slice(start, start + size)) for start in range(0, self._items, size))
        if kept:
            kept[:] = map(JointPosterior.after, kept, parts)
        elif model.prior.proper or Observed.of(panel).units.all():
            horizon = self._terms.horizon
            kept += [
                JointPosterior.of(each, model.prior, horizon.repeat(len(each))) for each in parts
            ]
        return kept

    def _distinct(self) -> Ints:
        """Bring the twins up to this review, and return one replication of each set.

        A model gives them all the same order, and early in a run most replications have a twin.
        """
        if (self._twin == np.arange(self._items)).all():
            return self._twin
        now = self._seen + self.step
        added = self._panel.span(now - self._review if self.step else 0, now)
        state = [added.sales, added.sold_out, added.sold_out_at, *vars(self._terms.stock).values()]
        table = [each for each in state if each is not None and len(each) == self._items]
        rows = np.ascontiguousarray(np.column_stack([self._twin, *table]), np.float64)
        as_bytes = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
        _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
        self._twin = first[kind]
        return np.sort(first)


def _chunk_size(policy: Policy, periods: int) -> int:
    """Return how many histories of so many periods to forecast at once.

    Replications must not teach each other, so a model that pools items takes them singly.
    """
    size = _CHUNK_CELLS // periods
    if policy.model is None or policy.classical:
        return size
    if isinstance(policy.model, NegativeBinomialModel):  # its nodes outnumber the periods
        return min(size, policy.model.chunk)
    return 1 if policy.model.pools_items else size


def _proposal(policy: Policy, situation: Situation) -> Proposal:
    """Forecast these histories if the policy has a model, and ask it.

    A normal truth can draw demand below 0, which only a normal model takes as it is.
    """
    panel, terms = situation.panel, situation.terms
    if policy.model is None:
        return policy.propose(situation)
    if panel.sales.min(initial=0) < 0:
        probe = replace(panel.rows(slice(1)), sales=abs(panel.sales[:1]))
        if not isinstance(policy.forecast(probe, terms).demand, Normal):
            panel = replace(panel, sales=np.maximum(panel.sales, 0))
    return policy.propose(situation._replace(panel=panel, forecast=policy.forecast(panel, terms)))


def _orders(policy: Policy, situation: Situation, posterior: JointPosterior | None) -> Floats:
    """Return the orders of a chunk, from its `posterior` if that was kept."""
    if posterior is None:
        return _proposal(policy, situation).order
    horizon = np.broadcast_to(situation.terms.horizon, len(situation.panel))
    forecast = exchangeable(Forecast(posterior.demand(horizon)), horizon, posterior.demand)
    return policy.propose(situation._replace(forecast=forecast)).order


def _or_largest_sale(order: Floats, panel: Panel, terms: ItemTerms) -> Floats:
    """Where a policy has no answer, order up to the largest sale for each period of the horizon."""
    if not (missing := np.isnan(order)).any():
        return order
    need = terms.horizon * panel.sales.max(axis=1, initial=0) - terms.stock.position
    return np.where(missing, need, order)
