"""A made-up truth, samples of it, and a policy's orders under it. Each replication is an item."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil

import numpy as np
from scipy import special

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned, floats, split
from newsvendor_cli.core.decision import Outcome, evaluate
from newsvendor_cli.core.demand.continuous import Gamma
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.known import FAMILIES, NOT_SUMMED, known_demand
from newsvendor_cli.core.models.model import exchangeable
from newsvendor_cli.core.models.negative_binomial import JointPosterior, NegativeBinomialModel
from newsvendor_cli.core.models.observed import Observed
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import Terms, tidy
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.sampling import stream
from newsvendor_cli.loop.policy import Policy, Proposal, Situation
from newsvendor_cli.loop.world import COSTS, Simulator, World
from newsvendor_cli.workers import Pool

_LOG_MEANS = np.log([1e-6, 1e12])  # the least and the most that a true mean can move to
_MOST_ROUNDED = 20_000
_CHUNK_CELLS = 1 << 18  # sales that a policy sees at once, so that its temporaries stay in cache
_MOST_POSTERIORS = 2048  # that are kept between periods; only a short run has more replications

Measures = dict[str, Floats]
"""Figures by name. The last axis of each is the replications."""


def as_known(name: str, given: dict[str, Floats]) -> tuple[str, dict[str, Floats]]:
    """Return a truth as a family of known demand, with its parameters.

    The geometric, on 0, 1, 2, …, is the negative binomial of shape 1. A gamma that is rounded to
    the nearest whole number is a table.
    """
    if name not in ("geometric", "rounded-gamma"):
        return name, given
    keys = ["mean"] if name == "geometric" else ["mean", "sd"]
    if list(given) != keys or not np.all(list(given.values())):
        raise InputError(f"model {name} takes {' and '.join(keys)}, above 0, and nothing else.")
    mean = given["mean"]
    if name == "geometric":
        return "negative-binomial", {"mean": mean, "sd": np.sqrt(mean * (1 + mean))}
    gamma = Gamma((mean / given["sd"]) ** 2, mean)
    low, high = np.rint(gamma.quantile([1e-13, 1 - 1e-13]).stock)
    if high - low > _MOST_ROUNDED:
        raise InputError(f"model {name} would have over {_MOST_ROUNDED:,} values. Use model gamma.")
    values = np.arange(low, high + 1)
    chances = np.diff(gamma.at(values[:-1] + 0.5).service, prepend=0, append=1)
    return "table", {"values": values, "probabilities": chances.clip(0)}


@dataclass(frozen=True)
class Truth:
    family: str
    parameters: Mapping[str, Floats]
    """Those of known demand, for one period."""
    name: str
    """As the user gave it."""
    mean_sd: float = 0
    """Each replication draws its mean from a Gamma with this s.d."""
    drift: float = 0
    """The log of the mean takes a normal step of this s.d. after each period."""
    censor_at: float | None = None
    """The stock in each period of the sample."""
    timed: bool = False
    """Whether the time of each stock-out is seen."""

    def demand(self, horizon: float | Floats = 1, means: Floats | None = None) -> Forecast:
        """Over the horizon, at the stated mean or at each of `means`."""
        return known_demand(self.family, floats(horizon), self._parameters_at(means))

    def forecast(self, horizon: Floats, means: Floats | None, items: int) -> Forecast:
        """Return the forecast of someone who knows the truth, for each of so many replications."""
        window = partial(self._total, means, items)
        return Forecast(window(0 * horizon, horizon), bounded=self.demand().bounded, window=window)

    def typical(self, periods: int, *, censored: bool = False) -> Panel:
        """Two histories with all that a policy must take: any fractions, and a sold-out period."""
        sales = 1 + np.tile(np.arange(periods) % 3, (2, 1)) + (0 if self.whole else 0.5)
        panel = Panel(floats(sales), np.ones(periods))
        if self.censor_at is None and not censored:
            return panel
        sold_out = np.zeros(sales.shape, bool)
        sold_out[1, :1] = True
        times = np.where(sold_out, 0.5, np.nan) if self.timed else None
        return replace(panel, sold_out=sold_out, sold_out_at=times)

    @cached_property
    def whole(self) -> bool:
        means = floats(0.5) if self.mean_sd or self.drift else None
        return bool(np.all(self.demand(1, means).demand.whole))

    def _parameters_at(self, means: Floats | None) -> dict[str, Floats]:
        given = dict(self.parameters)
        if means is None:
            return given
        stated, given["mean"] = given["mean"], means
        if self.family == "negative-binomial":  # these two keep their shape, and the rest their sd
            given["sd"] = np.sqrt(means + (given["sd"] ** 2 - stated) * (means / stated) ** 2)
        elif self.family == "uniform":
            given["sd"] = given["sd"] * means / stated
        return {key: given[key] for key in FAMILIES[self.family]}

    def _total(self, means: Floats | None, items: int, start: Floats, length: Floats) -> Demand:
        """Return demand over a stretch. Where the family has no such sum, a gamma stands in."""
        length = np.broadcast_to(length, items)
        is_table, alike = self.family == "table", (length == round(length[0])).all()
        if (length == 1).all() or (self.family not in NOT_SUMMED and (alike or not is_table)):
            demand = self.demand(length, means).demand
            if isinstance(demand, Discrete) and len(demand.mean) < items:
                return Discrete(demand.values.repeat(items, 0), demand.weights.repeat(items, 0))
            return demand
        given = self._parameters_at(means)
        if is_table:
            mean = floats(given["values"] @ given["probabilities"])
            variance = (given["values"] - mean) ** 2 @ given["probabilities"]
        else:
            mean, variance = aligned(given["mean"], given["sd"] ** 2)
        return Gamma(length * mean**2 / np.maximum(variance, 1e-12 * mean**2), length * mean)


class Sample:
    """`count` histories. A longer one begins with the shorter, so all sample sizes share them."""

    def __init__(
        self, truth: Truth, count: int, periods: int, horizon: float, seed: int, block: int
    ) -> None:
        self.truth, self._horizon = truth, horizon
        self._means = self._draw_means(count, periods, stream(seed, 0, block))
        rng, demands, demand = stream(seed, 1, block), np.empty((periods, count)), None
        for period in range(periods):
            if demand is None or truth.drift:
                means = None if self._means is None else self._means[period]
                demand = truth.demand(1, means).demand
            demands[period] = demand.draw(rng, count)
        self.demands: Floats = demands.T
        """By replication and period."""
        self._chances = stream(seed, 2, block).random(demands.shape).T if truth.timed else None
        """So that the same stock runs out at the same time for every policy."""
        self.supplier_stream = partial(stream, seed, 3, block)
        """Starts the stream of lead times, which is the same for every policy."""

    def seen(self, periods: int, room: int = 0, *, censored: bool = False) -> Panel:
        """Return the first periods' sales, with `room` for more, which may be `censored`.

        A period sold out if its demand was at least the stock.
        """
        demands, stock = self.demands[:, :periods], self.truth.censor_at or np.inf
        if not (room or self.truth.censor_at):
            return Panel(demands, np.ones(periods))
        sales, flags, times = np.zeros((len(demands), periods + room), order="F"), None, None
        if censored or self.truth.censor_at:
            flags = np.zeros_like(sales, bool)
            times = np.full_like(sales, np.nan) if self.truth.timed else None
        panel = Panel(sales, np.ones(periods + room), flags, sold_out_at=times)
        self.record(panel, slice(periods), np.minimum(demands, stock), demands >= stock)
        return panel

    def record(self, panel: Panel, periods: int | slice, sales: Floats, sold_out: Mask) -> None:
        """Write into a panel of `seen` what it shows of these periods.

        Whole units are wanted at independent, uniform times, so the s-th of D goes at a time that
        is Beta(s, D − s + 1). Other demand flows evenly. No order follows a run's last period, so
        its times are not worked out.
        """
        panel.sales[:, periods] = sales
        if panel.sold_out is not None:
            panel.sold_out[:, periods] = sold_out
        if panel.sold_out_at is None or self._chances is None or periods == panel.periods - 1:
            return
        demand, sales = self.demands[:, periods][sold_out], sales[sold_out]
        time = sales / np.where(demand > 0, demand, 1)
        if self.truth.whole:
            last, chance = np.maximum(np.ceil(sales), 1), self._chances[:, periods][sold_out]
            time = special.betaincinv(last, np.maximum(demand - last, 0) + 1, chance) * (sales > 0)
        panel.sold_out_at[:, periods][sold_out] = time

    def coming(self, n: int) -> Forecast:
        """Return the true demand over the horizon after n periods."""
        return self.truth.demand(self._horizon, self.means_after(n))

    def means_after(self, n: int) -> Floats | None:
        """Return each true mean, averaged over the horizon if it drifts; None for the stated."""
        means = self._means
        if means is None or not self.truth.drift:
            return None if means is None else means[0]
        shares = np.clip(self._horizon - np.arange(max(ceil(self._horizon), 1)), 1e-9, 1)
        return floats(np.average(means[n : n + len(shares)], axis=0, weights=shares))

    def _draw_means(self, count: int, periods: int, rng: np.random.Generator) -> Floats | None:
        """A row for each period, or one for all; None where the mean is the stated one."""
        truth = self.truth
        if not (truth.mean_sd or truth.drift):
            return None
        means = np.broadcast_to(truth.parameters["mean"], (1, count))
        if truth.mean_sd:
            shape = (means / truth.mean_sd) ** 2
            means = rng.gamma(shape, means / shape)
        logs = np.log(np.maximum(means, 1e-300))
        if truth.drift:
            steps = rng.normal(0, truth.drift, (periods + ceil(self._horizon), count))
            logs = np.cumsum(np.r_[logs, steps], axis=0)
        return np.exp(np.clip(logs, *_LOG_MEANS))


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
    if policy.model.name not in ("normal", "classical-normal") and panel.sales.min(initial=0) < 0:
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
