"""The Bayesian policy that looks beyond the coming period, by dynamic programming on its belief.

Where leftovers are lost, more stock shows more of demand, so it orders at least the myopic order.
Where stock carries over and all demand is seen, it may order less, so as not to be left with stock
when demand proves low. There is one method for each case:

    exponential demand, censored      `exponential_orders`, a closed recursion
    Poisson, censored, a few periods  `_Tree`, an exhaustive search
    Poisson, censored, any other      `_ValueGrid`, on a grid of Gamma beliefs
    Poisson, stock carries over       `_scarf_orders`

In the first three, money is scaled so that u + w = 1. A unit sold then earns the critical ratio α,
and a unit left loses w = 1 − α.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse, special

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson, log_negative_binomial
from newsvendor_cli.core.demand.protocol import Demand, StockOutcome
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.models.continuous import ExponentialModel
from newsvendor_cli.core.models.observed import Observed, Prior, censored
from newsvendor_cli.core.models.poisson import PoissonModel, gamma_posterior
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.experiments.optimal import expected_cost, is_plain
from newsvendor_cli.loop.policy import Proposal, Recommended, Situation

_MOST_TREE_PERIODS = 5
_MOST_TREE_WORK = 2e10
"""Products that the search may take, by an estimate that is made before it."""
_MOST_RATE = 600
_TREE_TAIL = 1e-7
_TREE_TIE = 1e-7
_BELIEFS_AT_ONCE = 256
_LOG_SHAPES = np.r_[np.arange(-3, 6, 0.35), np.arange(6.1, 19, 0.9)]
_LOG_MEANS = np.r_[np.arange(-4, 5, 0.2), np.arange(5, 15, 0.5)]
_ROOT = 4
"""R is close to a power of a and m, so this root of it is what is interpolated."""
_ORDERS = 15
"""Orders that are tried in each state: from just below the myopic one, in ever longer steps."""
_LOWER_BINS = 12
"""The demands below the myopic order are grouped into so many."""
_TIME_LEVELS, _TIME_WEIGHTS = (each / 2 for each in special.roots_legendre(3))
_RATE_SCORES = np.linspace(-4.5, 4.5, 37)
_ROUNDING = 0.03
"""Beliefs within this share of an s.d. of each other share the value of learning."""
_MOST_STAGES = 2000
"""With more periods left than this, it acts as if there were this many."""
_TIE = 1e-9
_MOST_SCARF_PERIODS = 60
_MOST_SCARF_WORK = 1e9
"""Products that one period's orders may take. Past that they are `reorder`'s."""
_SCARF_TAIL = 1e-5


@dataclass(frozen=True)
class Lookahead(Recommended):
    """It starts from the myopic order, and keeps that wherever nothing can be gained."""

    def propose(self, situation: Situation) -> Proposal:
        myopic, terms = super().propose(situation), situation.terms
        if terms.inventory:
            order = self._with_stock_carried(situation)
        elif situation.periods_left > 1 and _is_censored(situation) and terms.costs.ratio[0] > 0:
            order = self._to_learn(situation, np.nan_to_num(myopic.order))
        else:
            return myopic
        return Proposal(np.where(np.isnan(order + myopic.order), myopic.order, order), myopic.step)

    def objection(self, typical: Situation) -> str | None:
        model, terms = self.model, typical.terms
        if not (terms.carries_over or (typical.periods and _is_censored(typical))):
            return super().objection(typical)
        rules = terms.rules
        if terms.costs.floor.any():
            return "it weighs costs, so it cannot aim at a service_level"
        if rules.min_order.any() or not np.isnan(rules.pack_size).all():
            return "it cannot take pack_size or min_order"
        if not terms.inventory:
            if rules.fixed_cost.any():
                return "it takes a fixed_cost only where stock carries over"
            if type(model) not in (PoissonModel, ExponentialModel):
                return "it can value what a sale will teach only under model poisson or exponential"
        elif type(model) is not PoissonModel or _is_censored(typical):
            return (
                "where stock carries over, it needs model poisson, and all demand to be seen "
                "(give backorders or observe demand, or use reorder)"
            )
        elif not is_plain(terms.inventory) or (terms.stock.position % 1).any():
            return (
                "it needs whole units that keep, an order in every period, and a lead_time that is "
                "fixed and whole, and 0 with lost sales (use reorder)"
            )
        return super().objection(typical)

    def _to_learn(self, situation: Situation, myopic: Floats) -> Floats:
        """Return the orders where leftovers are lost and stock-outs hide demand."""
        assert self.model
        assert situation.forecast
        model, panel = self.model, situation.panel
        ratio, left = float(situation.terms.costs.ratio[0]), situation.periods_left
        is_timed = panel.sold_out_at is not None
        if isinstance(model, ExponentialModel):
            # Demand that flows evenly is known in full once the time of the stock-out is.
            return myopic if is_timed else exponential_orders(*model.posterior(panel), ratio, left)
        if not is_timed and situation.periods <= _MOST_TREE_PERIODS:
            exact = _tree_orders(panel, model.prior, ratio, left)
            if exact is not None:
                return exact
        table = _value_grid(ratio, is_timed, situation.periods)
        belief = gamma_posterior(panel, model.prior)
        return table.best_orders(*belief, situation.forecast.demand, myopic, left)

    def _with_stock_carried(self, situation: Situation) -> Floats:
        """Return Scarf's orders, or NaN where they are too much work. None may arrive too late."""
        assert self.model
        shape, rate = gamma_posterior(situation.panel, self.model.prior)
        terms, orders = situation.terms, np.zeros(len(shape))
        if (left := situation.periods_left - int(terms.lead_time[0])) <= 0:
            return orders
        if situation.periods > _MOST_SCARF_PERIODS or shape.max() / rate[0] > 1000:
            return orders + np.nan
        # Jeffreys's ½ stands in for a shape of 0, and so is solved apart.
        is_offset = (shape - shape.min()).round(6) % 1 > 0
        for rows in filter(np.any, (is_offset, ~is_offset)):
            orders[rows] = _scarf_orders(shape[rows], rate[0], terms.rows(rows), left)
        return orders


def _is_censored(situation: Situation) -> bool:
    return situation.panel.sold_out is not None


def exponential_orders(shape: Floats, scale: Floats, ratio: float, periods_left: int) -> Floats:
    """Return the Bayes-optimal orders for exponential demand with censored sales.

    Under a Gamma(a, S) belief in the rate, P(D > x) = (S / (S + x))ᵃ, and the problem scales
    with S (Lariviere and Porteus, 1999). Write the profit of the periods to come as
    S·v(a) / (a − 1). A period seen in full raises a by 1,
    and a stock-out leaves it as it is. The best order is then S·(z − 1), where

        zᵃ = (1 + v′(a + 1) − v′(a)) / w
        v(a) = (1 + v′(a + 1))·(1 − z¹⁻ᵃ) + v′(a)·z¹⁻ᵃ − w·(a − 1)·(z − 1)

    and v′ is v with one period fewer, or 0 at the end.

    `shape` and `scale` are each history's a and S. The shapes differ by whole numbers.
    """
    shape = np.where(shape > 0, shape, shape.max() + (shape.max() == 0))
    least, loss = shape.min(), 1 - ratio
    steps = np.rint(shape - least).astype(np.int64)
    values = np.zeros(steps.max() + 1 + periods_left)  # v at the least shape, at 1 more, …
    for _ in range(periods_left):
        a, same, more = least + np.arange(len(values) - 1), values[:-1], values[1:]
        log_z = np.log(np.maximum((1 + more - same) / loss, 1)) / a
        change = np.expm1((1 - a) * log_z)
        values = same - (1 + more - same) * change - loss * (a - 1) * np.expm1(log_z)
    return scale * np.expm1(log_z)[steps]


class _Tree:
    """An exhaustive search of all that a few periods of censored Poisson demand can reveal.

    A belief is a vector of weights w on a grid of rates θ. It is not normalised, so the profit to
    come is a plain sum over what an order y can reveal:

        V(w) = max over y of  w·profit(y) + Σ over d < y of V′(w·P(d | θ)) + V′(w·P(D ≥ y | θ))

    V′ is V with one period fewer. The best y is never below the myopic one, and never gives up more
    in this period than knowing θ would gain in all the later ones, which bounds the search.

    Each table has the shape (counts, rates): P(D = y | θ), P(D ≥ y | θ) and the profit of y.
    """

    def __init__(self, rates: Floats, ratio: float, largest: int) -> None:
        counts = np.arange(largest + 1.0)[:, None]
        self.chance = np.exp(special.xlogy(counts, rates) - rates - special.gammaln(counts + 1))
        self.at_least = np.where(counts > 0, special.gammainc(np.maximum(counts, 1), rates), 1)
        sales = np.cumsum(self.at_least, axis=0) - 1
        self.profit = sales - (1 - ratio) * counts

    def candidates(self, beliefs: Floats, left: int) -> tuple[Floats, Mask]:
        """Return each order's profit in this period, and the orders that could be best."""
        profit = beliefs @ self.profit.T
        best = profit.max(axis=1, keepdims=True)
        slack = _TREE_TIE * beliefs.sum(axis=1, keepdims=True)
        to_gain = (left - 1) * (beliefs @ self.profit.max(axis=0)[:, None] - best)
        from_myopic = np.logical_or.accumulate(profit >= best - slack, axis=1)
        return profit, from_myopic & (profit >= best - to_gain - slack)

    def q_values(self, beliefs: Floats, left: int) -> Floats:
        """Return the profit to come by belief and order; −∞ for an order that cannot be best."""
        profit, tried = self.candidates(beliefs, left)
        below_some = np.logical_or.accumulate(tried[:, ::-1], axis=1)[:, ::-1]
        if_seen = self._after(beliefs, self.chance, below_some[:, 1:], left - 1)
        if_sold_out = self._after(beliefs, self.at_least, tried, left - 1)
        profit[:, 1:] += np.cumsum(if_seen, axis=1)
        return np.where(tried, profit + if_sold_out, -np.inf)

    def _after(self, beliefs: Floats, likelihoods: Floats, wanted: Mask, left: int) -> Floats:
        """Return V after each `wanted` observation, by belief and observation; 0 elsewhere."""
        rows, seen = np.nonzero(wanted)
        values, size = np.zeros(wanted.shape), _BELIEFS_AT_ONCE * (8 if left == 1 else 1)
        for start in range(0, len(rows), size):
            cells = rows[start : start + size], seen[start : start + size]
            later = beliefs[cells[0]] * likelihoods[cells[1]]
            q = later @ self.profit.T if left == 1 else self.q_values(later, left)
            values[cells] = q.max(axis=1)
        return values


def _tree_orders(panel: Panel, prior: Prior, ratio: float, left: int) -> Floats | None:
    """Return each history's order with `left` periods to go, or None if that is too much work."""
    seen, bounds = Observed.of(panel), np.sort(panel.sales * censored(panel), axis=1)
    statistics = np.c_[seen.units, seen.time, bounds]
    _, first, kind = np.unique(statistics, axis=0, return_index=True, return_inverse=True)
    shape, rate = gamma_posterior(panel.rows(first), prior)
    highest = float((special.gammainccinv(shape, _TREE_TAIL) / rate).max())
    if highest > _MOST_RATE or shape.min() < 0.1:
        return None
    rates, log_widths = _rates(highest, float(shape.min()), panel.periods + prior.rate + left)
    largest = int(max(highest + 4 * np.sqrt(highest), bounds.max(initial=0))) + 3
    grid = _Tree(rates, ratio, largest)

    exponent = prior.shape + seen.units[first]
    exponent = np.where((exponent == 0) & ~bounds[first].any(axis=1), 0.5, exponent)
    log_belief = np.outer(exponent - 1, np.log(rates)) + log_widths
    log_belief -= np.outer(prior.rate + seen.time[first], rates)
    for bound in bounds[first].T[bounds.any(axis=0)].astype(np.int64):
        log_belief += np.log(np.maximum(grid.at_least[bound], 1e-300))
    beliefs = special.softmax(log_belief, axis=1)

    widest = largest - grid.candidates(beliefs, left)[1][:, ::-1].argmax(axis=1)
    if ((2.0 * widest + 1) ** (left - 1)).sum() * grid.profit.size > _MOST_TREE_WORK:
        return None
    q = grid.q_values(beliefs, left)
    return (q >= q.max(axis=1, keepdims=True) - _TREE_TIE).argmax(axis=1)[kind.ravel()] * 1.0


def _rates(highest: float, least_shape: float, time: float) -> tuple[Floats, Floats]:
    """Return a grid of rates for the trapezoid rule, and the log of the width that each stands for.

    It is even in x, with θ = log(1 + eˣ)². That is a log scale near 0, where a prior may be
    steep, and above it a square root, on which every posterior has an s.d. of about 1 / √(4·time).
    """
    step = min(0.5 / np.sqrt(time), 0.3)
    lowest = np.log(_TREE_TAIL) / (2 * least_shape) - np.log(time) / 2 - 1
    x = np.arange(lowest, np.sqrt(highest) + 1, step)
    root = np.logaddexp(0, x)
    return root**2, np.log(root) + special.log_expit(x)


class _Beliefs:
    """Gamma beliefs that may follow, with their chances, placed on the grid bilinearly."""

    def __init__(self, shape: Floats, rate: Floats, chance: Floats) -> None:
        row, down = _cell(np.log(shape).ravel(), _LOG_SHAPES)
        column, across = _cell(np.log(shape / rate).ravel(), _LOG_MEANS)
        width, up, back = len(_LOG_MEANS), 1 - down, 1 - across
        corners = (row * width + column)[:, None] + [0, 1, width, width + 1]
        weights = np.c_[up * back, up * across, down * back, down * across]
        entries = weights.ravel(), corners.ravel(), np.arange(0, weights.size + 1, 4)
        self._interpolation = sparse.csr_array(entries, shape=(len(row), len(_LOG_SHAPES) * width))
        self._chance = chance

    def weighted(self, roots: Floats) -> Floats:
        """Return each belief's chance times R′, from the roots of R′ on the grid."""
        return self._chance * ((self._interpolation @ roots) ** _ROOT).reshape(self._chance.shape)


class _Candidates:
    """For each of some beliefs, the orders worth trying and what each may reveal."""

    def __init__(self, shape: Floats, rate: Floats, ratio: float, timed: bool) -> None:
        demand = NegativeBinomial(shape, shape / rate)
        self.myopic = demand.quantile(ratio).stock
        # A belief that was rounded to this one may have a myopic order that is one lower.
        first = np.maximum(self.myopic - 1, 0)[:, None]
        reach = demand.quantile(1 - (1 - ratio) / 10).stock[:, None] - first
        places = np.arange(_ORDERS)
        self.orders = first + np.maximum(places, np.rint(reach * (places / places[-1]) ** 2))
        lowest = np.minimum(demand.quantile(ratio / 1000).stock[:, None], first)
        lower = np.rint(lowest + (first - lowest) * np.arange(_LOWER_BINS) / _LOWER_BINS)
        lower[:, 0] = 0

        shape, rate = shape[:, None], rate[:, None]
        edges = np.c_[lower, self.orders]
        # E[D; D ≥ y] = m · P(D′ ≥ y − 1), where the size-biased D′ has the shape a + 1.
        tail, biased = _at_least(edges, shape, rate), _at_least(edges - 1, shape + 1, rate)
        sold = shape / rate * (1 - biased) + edges * tail
        self.profit = (sold - (1 - ratio) * edges)[:, _LOWER_BINS:]

        chance = np.maximum(-np.diff(tail), 0)
        within = -np.diff(biased) * shape / rate / np.maximum(chance, 1e-300)
        within = np.clip(within, edges[:, :-1], np.maximum(edges[:, 1:] - 1, edges[:, :-1]))
        self._seen = _Beliefs(shape + within, rate + 1, chance)
        after = _after_timed_stock_out if timed else _after_stock_out
        self._sold_out = after(self.orders, shape, rate, tail[:, _LOWER_BINS:])

    def later(self, roots: Floats) -> Floats:
        """Return E R′ by belief and order, from the roots of R′ on the grid."""
        if_seen = np.cumsum(self._seen.weighted(roots), axis=1)[:, _LOWER_BINS - 1 :]
        return if_seen + self._sold_out.weighted(roots).sum(axis=2)


class _ValueGrid:
    """The regret to come under Poisson demand, for each number of periods left.

    The belief in the rate θ is kept as a Gamma, with shape a and mean m = a / b. It becomes
    Gamma(a + d, b + 1) after a demand d, and Gamma(a + y, b + t) after y units sell out at time t.
    If the time is not seen, it becomes the Gamma with the posterior's mean and variance, which is
    the one approximation besides interpolation. Dynamic programming on a grid of (a, m) gives

        R(belief) = min over y of  E[profit if θ were known − profit of y] + E R′(next belief)

    R′ is R with one period fewer.
    """

    def __init__(self, ratio: float, timed: bool, periods: int) -> None:
        self._ratio, self._timed = ratio, timed
        shape, mean = np.exp(np.meshgrid(_LOG_SHAPES, _LOG_MEANS, indexing="ij")).reshape(2, -1)
        step = _Candidates(shape, shape / mean, ratio, timed)
        now = _myopic_regret(shape, mean, step.myopic, ratio)[:, None]
        now = now + (step.profit.max(axis=1, keepdims=True) - step.profit)
        self._roots = [np.zeros(len(shape))]
        for _ in range(min(periods, _MOST_STAGES) - 1):
            regret = (now + step.later(self._roots[-1])).min(axis=1)
            self._roots.append(regret ** (1 / _ROOT))

    def best_orders(
        self, shape: Floats, rate: Floats, demand: Demand, myopic: Floats, left: int
    ) -> Floats:
        """Weigh this period's profit, under the exact `demand`, against the table's later regret.

        `shape` and `rate` are those of each history's Gamma belief, and `myopic` its myopic order.
        """
        log_shape = np.rint(np.log(shape) / _ROUNDING) * _ROUNDING
        spacing = _ROUNDING * np.exp(-np.maximum(log_shape, 0) / 2)
        log_mean = np.rint(np.log(shape / rate) / spacing) * spacing
        distinct, kind = np.unique(log_shape + 1j * log_mean, return_inverse=True)
        shapes, means = np.exp(distinct.real), np.exp(distinct.imag)
        step = _Candidates(shapes, shapes / means, self._ratio, self._timed)
        later = step.later(self._roots[min(left, len(self._roots)) - 1])[kind]
        orders = step.orders[kind]

        rows, nearest = np.arange(len(orders)), np.abs(orders - myopic[:, None]).argmin(axis=1)
        saved = np.where(orders > myopic[:, None], later[rows, nearest, None] - later, 0)
        own, best, gain = _profit(demand.at(myopic), self._ratio), myopic, np.full(len(rows), _TIE)
        for place in range(_ORDERS):
            order = np.maximum(orders[:, place], myopic)
            net = saved[:, place:] - (own - _profit(demand.at(order), self._ratio))[:, None]
            best, gain = np.where(net[:, 0] > gain, order, best), np.fmax(net[:, 0], gain)
            if not (net > gain[:, None]).any():
                break  # what is given up in this period only grows with the order
        return best


_value_grid = lru_cache(maxsize=2)(_ValueGrid)


def _profit(stocked: StockOutcome, ratio: float) -> Floats:
    return ratio * stocked.stock - stocked.leftover


def _at_least(count: Floats, shape: Floats, rate: Floats) -> Floats:
    """Return P(D ≥ count) under a Gamma belief."""
    return np.where(count > 0, special.betainc(np.maximum(count, 1), shape, 1 / (1 + rate)), 1)


def _after_stock_out(order: Floats, shape: Floats, rate: Floats, chance: Floats) -> _Beliefs:
    """Match two moments, by E[θᵏ; D ≥ y] = E[θᵏ] · P(D ≥ y) under the shape a + k."""
    first, second = (_at_least(order, shape + k, rate) / np.maximum(chance, 1e-300) for k in (1, 2))
    is_likely = chance > 1e-12
    first, second = np.where(is_likely, first, 1), np.where(is_likely, second, 1)
    spread = (1 + 1 / shape) * second / first**2 - 1
    matched = 1 / np.clip(spread, 1 / (shape + order), 1 / shape)
    later_rate = matched * rate / (shape * first)
    return _Beliefs(matched, later_rate, chance[..., None])


def _after_timed_stock_out(order: Floats, shape: Floats, rate: Floats, chance: Floats) -> _Beliefs:
    """The y-th client comes at a time t for which t / (b + t) is Beta(y, a). Take three such t."""
    order, shape, rate, chance = (each[..., None] for each in (order, shape, rate, chance))
    levels = np.maximum(chance, 1e-12) * (_TIME_LEVELS + 0.5)
    share = np.minimum(special.betaincinv(np.maximum(order, 1), shape, levels), 1 / (1 + rate))
    later_rate = rate / (1 - share * (order > 0))
    return _Beliefs(shape + order + 0 * share, later_rate, chance * _TIME_WEIGHTS)


def _myopic_regret(shape: Floats, mean: Floats, order: Floats, ratio: float) -> Floats:
    """Return what knowing θ would add to the profit of the myopic `order`."""
    weights = np.exp(-(_RATE_SCORES**2) / 2)
    rates = special.gammaincinv(shape[:, None], special.ndtr(_RATE_SCORES))
    demand = Poisson((rates * (mean / shape)[:, None]).ravel())
    best, ours = demand.quantile(ratio), demand.at(order.repeat(len(weights)))
    lost = _profit(best, ratio) - _profit(ours, ratio)
    return np.maximum(lost, 0).reshape(rates.shape) @ weights / weights.sum()


def _cell(values: Floats, grid: Floats) -> tuple[Ints, Floats]:
    """Return the interval of the grid that holds each value, and how far along it the value is."""
    place = np.interp(values, grid, np.arange(len(grid)))
    low = np.minimum(place.astype(np.int64), len(grid) - 2)
    return low, place - low


def _scarf_orders(shape: Floats, rate: float, terms: ItemTerms, left: int) -> Floats:
    """Return the Bayes-optimal orders for uncensored Poisson demand, where stock carries over.

    This is Scarf's (1959) problem. The state is the inventory position x and the shape a of the
    Gamma belief, whose rate is the same for every history. With G(a, y) the expected cost of the
    period in which an order up to y arrives,

        V(a, x) = min over y ≥ x of  K·[y > x] + G(a, y) + Σ P(d | a)·V′(a + d, y − d)

    V′ is V with one period fewer, and y − d is never below 0 if sales are lost.

    `shape` is each history's a, with `left` orders to go. NaN means too much work.
    """
    assert terms.inventory
    inventory, position = terms.inventory, np.broadcast_to(terms.stock.position, len(shape))
    # Each coming period's rate, the shapes that it can begin with, and its largest demand.
    least, most, rates = shape.min(), shape.max(), floats(rate + np.arange(left))
    tops = most + _most_demand(most, np.arange(left) * most / rate)
    shapes = [least + np.arange(round(top - least) + 1) for top in tops]
    demands = _most_demand(tops, tops / rates)
    levels, fixed = _levels(tops, rates, inventory, position), inventory.rules.fixed_cost
    if ((tops - least + 1) * demands)[:-1].sum() * len(levels) > _MOST_SCARF_WORK:
        return np.full(len(shape), np.nan)

    values, places = None, np.arange(len(levels))
    for a, b, most_sold in reversed(list(zip(shapes, rates, demands, strict=True))):
        each_shape, level = a.repeat(len(levels)), np.tile(levels, len(a))
        demand = NegativeBinomial(each_shape, inventory.horizon * each_shape / b)
        costs = expected_cost(demand, level, inventory).reshape(len(a), len(levels))
        if values is not None:
            for sold in range(most_sold + 1):
                chance = np.exp(log_negative_binomial(sold + 0 * a, a, a / b))
                following = values[np.minimum(np.arange(len(a)) + sold, len(values) - 1)]
                costs += chance[:, None] * following[:, np.maximum(places - sold, 0)]
        cheapest_above = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        values = np.minimum(costs, fixed + cheapest_above)

    orders = levels - position[:, None]
    costs = costs[np.rint(shape - least).astype(np.int64)] + fixed * (orders > 0)
    costs[orders < 0] = np.inf
    is_best = costs <= costs.min(axis=1, keepdims=True) + _TIE * inventory.holding_cost
    return levels[is_best.argmax(axis=1)] - position


def _most_demand(shape: Floats, mean: Floats) -> Ints:
    """Return a demand that is all but never passed."""
    return NegativeBinomial(shape, mean).quantile(1 - _SCARF_TAIL).stock.astype(np.int64)


def _levels(shapes: Floats, rates: Floats, inventory: InventoryTerms, position: Floats) -> Floats:
    """Return the inventory positions that matter. Below the lowest, it always pays to order."""
    holding, shortage = inventory.holding_cost[0], inventory.shortage_cost[0]
    fixed = inventory.rules.fixed_cost[0]
    demand = NegativeBinomial(shapes, inventory.horizon * shapes / rates)
    myopic = demand.quantile(np.clip(shortage / (shortage + holding), 1e-9, 1 - 1e-9)).stock.max()
    lot = min(fixed / holding, 2 * np.sqrt(2 * fixed * (shapes / rates).max() / holding) + 1)
    lowest = -min(np.ceil(fixed / max(shortage, 1e-9)), 1e6) - 1 if inventory.backorders[0] else 0
    return np.arange(float(lowest), int(max(myopic + lot, position.max())) + 2)
