"""`reorder` run forward on its own forecast.

Today's order is the one that was placed. Solving each later review anew on every path would take
as many times as long as there are paths. So it is solved once, by `reorder`'s own rule and under
all its limits, for a typical stock of each item. Every path then orders by the two levels found:

    if position ≤ s:  order S − position, in whole packs

A supplier whose minimum the typical order does not reach gets no order on any path, and the mean
spend over the paths is kept within the budget.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.chain import Chain, correlated
from newsvendor_cli.catalogue.evidence import ready
from newsvendor_cli.catalogue.forecasts import chunk_size
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.offer import ItemOffer, Margin
from newsvendor_cli.catalogue.orders import OrderProblem, offer
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
from newsvendor_cli.catalogue.settlement import settle
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import applying
from newsvendor_cli.core.paths import WEIGHTS, ComingDemand, Samples, paths
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import in_packs, tidy
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.world import Simulator
from newsvendor_cli.workers import Pool

_MOST_ROWS = 2_000_000
_SHORTEST = 64  # items
_CELLS = 10_000_000
"""About the most items × paths × periods that are followed, which bounds time and memory."""
FEWEST_PATHS = 16


class Strata(NamedTuple):
    """Runs of the model's paths, which are sorted by total. One path stands for each run."""

    chances: Floats

    @classmethod
    def for_size(cls, items: int, periods: int, *, alike: bool = False) -> "Strata":
        """A small catalogue gets every path, and a large one as many as it can afford.

        Strata that are `alike` in chance can be shuffled.
        """
        count = int(np.clip(_CELLS // (items * periods), FEWEST_PATHS, len(WEIGHTS)))
        starts = np.arange(count) * len(WEIGHTS) // count
        return cls(np.full(count, 1 / count) if alike else np.add.reduceat(WEIGHTS, starts))

    def demand(
        self, forecast: Forecast, periods: int, seed: Sequence[int], network: Network | None = None
    ) -> Samples:
        """Draw demand by period, item and stratum. The first `seed` is that of the paths.

        All items share the same Sobol points. So each draws its own path from each run, or their
        sampling errors would add up in the totals where they should cancel. A product's
        stores take the strata in orders that agree as far as their demand is correlated.
        """
        items, rng = len(forecast.demand.mean), np.random.default_rng(seed)
        below = np.cumsum(self.chances) - self.chances
        chance = below + self.chances * rng.random((items, len(self.chances)))
        drawn = np.searchsorted(np.cumsum(WEIGHTS)[:-1], chance)
        if network and forecast.correlation is not None:
            rho = forecast.correlation[network.buyers][network.group, None]
            common, own = rng.standard_normal((2, *drawn.shape))
            scores = np.sqrt(rho) * common[network.group] + np.sqrt(1 - rho) * own
            drawn = np.take_along_axis(drawn, scores.argsort().argsort(), axis=1)
        demand = np.zeros((periods, *drawn.shape), np.float32)
        for rows, every in paths(ComingDemand(forecast.window), np.full(items, periods), seed[0]):
            demand[:, rows] = np.take_along_axis(every, drawn[None, rows], axis=2)
        return demand


def check_size(items: int, periods: int) -> None:
    """Refuse a projection that would not fit in memory."""
    if items * periods > _MOST_ROWS:
        raise InputError(
            f"A projection has up to {_MOST_ROWS:,} rows, and {items:,} items for {periods:,} "
            "periods are more. Lower --ahead, or leave items out with --only-listed."
        )


def projected(
    problem: OrderProblem, today: Floats, periods: int, pool: Pool
) -> tuple[Entries, Floats]:
    """Return the means, by item and coming period, of what follows from the orders of `today`, and
    of what is paid for the orders.

    They are NaN for an item that has no order today, and `closing` is the stock on the shelf.
    """
    terms, answered = problem.terms, ~np.isnan(today)
    strata = Strata.for_size(len(today), periods, alike=bool(terms.network))
    _check_model(problem, answered, periods)
    # A `fixed_order` is for today alone.
    later = [replace(terms.in_period(step), fixed_order=floats(np.nan)) for step in range(periods)]
    batches, demand = _forecast_ahead(problem, later, answered.nonzero()[0], strata, pool)
    reviews = _Reviews(later, problem.limits, batches, np.nan_to_num(today), strata.chances, pool)

    # Each row is now one item on one path: first all the first item's, and so on.
    item = np.repeat(np.arange(len(today)), len(strata.chances))
    on_paths, prices = terms.rows(item), problem.limits.rows(item)
    assert on_paths.inventory
    stock = on_paths.stock.for_each(demand[0].size)
    rng = np.random.default_rng(terms.seed)
    if network := on_paths.network:  # on each path, a product is a chain of its own
        path = np.arange(len(item)) % len(strata.chances)
        draw = rng.random(len(item))
        network = replace(network, product=network.product * len(strata.chances) + path, draw=draw)
    simulator, means = Simulator(on_paths.inventory, len(item), periods, rng, network), []
    for step in pool.watched(range(periods), periods, "Looking ahead"):
        now = later[step]
        lead_time, horizon = (
            np.broadcast_to(t, len(today))[item] for t in (now.lead_time, now.horizon)
        )
        order, wanted = reviews.orders(step, stock, horizon), demand[step].ravel().astype(float)
        stock, entries = simulator.play(step, stock, order, wanted, lead_time)
        paid = order * prices.unit_cost(order)
        paid = np.where(network.buys, paid, np.nan) if network else paid
        parts = *entries._replace(closing=entries.held), paid
        means.append([part.reshape(len(today), -1) @ strata.chances for part in parts])
    *by_entry, paid = np.where(answered[:, None], np.transpose(means, (1, 2, 0)), np.nan)
    return Entries._make(by_entry), paid


def _check_model(problem: OrderProblem, answered: Mask, periods: int) -> None:
    """Refuse a model that can order today, and yet cannot forecast so many periods together.

    That comes of too short a history, so the items with the shortest are the ones to ask.
    """
    model, panel = problem.forecasts.model, problem.forecasts.panel
    observed = np.count_nonzero(~np.isnan(panel.sales), axis=1)
    rows = np.flatnonzero(answered & (observed > 0))
    rows = np.sort(rows[np.argsort(observed[rows], kind="stable")[:_SHORTEST]])
    if not rows.size:
        return
    whole = model.predict(ready(panel.rows(rows), floats(periods)), floats(periods))
    if reasons := applying(whole.unanswered):
        raise InputError(
            f"Model {model.name} cannot look {counted(periods, panel.calendar.name)} ahead for "
            f"every item: {reasons[0].text}. Lower --ahead, or use model adaptive."
        )


class _Batch(NamedTuple):
    """Some items that are reviewed in the same periods, and today's forecast of them."""

    rows: Ints
    forecast: Forecast


def _forecast_ahead(
    problem: OrderProblem,
    later: Sequence[ItemTerms],
    rows: Ints,
    strata: Strata,
    pool: Pool,
) -> tuple[list[_Batch], Samples]:
    """Forecast these items as far as the last review looks, and draw their paths of demand."""
    terms, panel, periods = problem.terms, problem.forecasts.panel, len(later)
    reach = np.max(np.array([each.reach for each in later]), axis=0) + periods
    forecasts = problem.forecasts.reaching(reach, ready(panel, reach))
    size = chunk_size(forecasts.model, panel.periods)
    if terms.network:
        parts = terms.network.chunks(size)
    else:
        due = np.array([np.broadcast_to(each.due, len(panel))[rows] for each in later])
        rhythm = np.unique(due, axis=1, return_inverse=True)[1].ravel()
        alike = [rows[rhythm == each] for each in np.unique(rhythm)]
        parts = [each[at : at + size] for each in alike for at in range(0, len(each), size)]

    def task(part: Ints) -> Callable[[], tuple[Forecast, Samples]]:
        forecast, own = forecasts.task(part), terms.rows(part)
        if own.network:
            forecast = partial(
                correlated, forecast, own, forecasts.model, forecasts.panel.rows(part)
            )
        return partial(_with_paths, forecast, strata, periods, (own.seed, part[0]), own.network)

    tasks = map(task, parts)
    batches, demand = [], np.zeros((periods, len(panel), len(strata.chances)), np.float32)
    for part, (forecast, drawn) in zip(parts, pool.run(tasks, len(parts), "Drawing"), strict=True):
        batches.append(_Batch(part, forecast))
        demand[:, part] = drawn
    return batches, demand


def _with_paths(
    task: Callable[[], Forecast],
    strata: Strata,
    periods: int,
    seed: tuple[int, int],
    network: Network | None,
) -> tuple[Forecast, Samples]:
    """Return the forecast, with windows that keep their tables for every review, and its paths."""
    forecast = task()
    forecast = replace(forecast, window=ComingDemand(forecast.window))
    return forecast, strata.demand(forecast, periods, seed, network)


class _Levels(NamedTuple):
    """What one review finds for some items."""

    reorder_point: Floats
    order_up_to: Floats
    step: Floats
    least: Floats
    """The step between feasible orders, and the least one above 0."""

    @classmethod
    def of(cls, solved: ItemOffer, margin: Margin | None = None) -> "_Levels":
        assert isinstance(solved, RepeatedOffer)
        return cls(*np.broadcast_arrays(*solved.levels(margin), solved.step, solved.decision.least))

    def but_for(self, rows: Ints, others: "_Levels") -> "_Levels":
        levels = np.array(self)
        levels[:, rows] = others
        return _Levels(*levels)

    @classmethod
    def joined(cls, parts: "Sequence[_Levels]") -> "_Levels":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class _Reviews:
    """Solves each coming review, and turns it into an order on every path."""

    def __init__(
        self,
        later: Sequence[ItemTerms],
        limits: Limits,
        batches: list[_Batch],
        today: Floats,
        chances: Floats,
        pool: Pool,
    ) -> None:
        self._later = later
        """The terms of each coming period."""
        self._limits, self._batches, self._pool = limits, batches, pool
        self._today, self._chances = today, chances
        self._rng = np.random.default_rng(later[0].seed)
        self._lot = np.ones(len(today))
        """Each item's usual order: the width of the band in which its position moves."""

    def orders(self, step: int, stock: Stock, horizon: Floats) -> Floats:
        """Return the order of each item on each path, `step` periods from today."""
        order = np.zeros((len(self._today), len(self._chances)))
        if step == 0:
            return (order + self._today[:, None]).ravel()
        due, network = np.broadcast_to(self._later[step].due, len(order)), self._later[step].network
        if batches := [batch for batch in self._batches if due[batch.rows].any()]:
            rows = np.concatenate([batch.rows for batch in batches])
            positions = stock.position_within(horizon).reshape(order.shape).copy()
            in_all = stock.position.reshape(order.shape)
            paths = self._typical_paths(positions)
            levels = self._solve(step, batches, rows, stock.rows(paths))
            if network:  # the warehouse's levels are for the stock that the stores typically have
                above = positions - positions.ravel()[paths, None]
                positions[network.buyers] += network.total(above, ~network.buys)
            wanted = self._by_levels(step, levels, rows, positions[rows], in_all[rows])
            order[rows] = wanted * due[rows, None]
            bought = network.buyers if network else rows
            order[bought] = self._within_budget(order[bought], bought)
        return order.ravel()

    def _typical_paths(self, positions: Floats) -> Ints:
        """Return for each item the row of a path whose position is near the mean.

        The mean is moved at random by up to half a lot. Otherwise a slow seller, whose shelf is
        full on most paths, would never be seen to need its share of a budget.
        """
        wanted = positions @ self._chances + self._lot * (self._rng.random(len(positions)) - 0.5)
        nearest = np.abs(positions - wanted[:, None]).argmin(axis=1)
        return np.arange(len(positions)) * positions.shape[1] + nearest

    def _solve(self, step: int, batches: list[_Batch], rows: Ints, typical: Stock) -> _Levels:
        """Find the levels of the reviewed `rows`, which are those of the `batches` end to end."""
        terms = replace(self._later[step], stock=typical)
        bought = np.argsort(rows)[terms.network.buyers] if terms.network else np.arange(len(rows))
        limits = self._limits.rows(rows := rows[bought])
        tasks = [
            partial(_solved, terms.rows(each.rows), each.forecast, step, limits.binding)
            for each in batches
        ]
        own, solved = zip(*self._pool.run(tasks, len(tasks), "Solving"), strict=True)
        if not limits.binding:
            return _Levels.joined(own)

        settled = settle(solved, limits, self._pool)
        order, offers = settled.order, settled.rows.offers
        margins = [settled.margin] if settled.margin else []
        levels = _Levels.joined(list(offers.map(_Levels.of, *margins)))
        # A supplier's minimum moves this one order, which the levels of `reorder` do not show.
        suppliers, position = settled.rows.suppliers, typical.position_within(terms.horizon)[rows]
        topped_up = settled.moved_by_minimum & (order > settled.unbound)
        skipped = suppliers.spread(suppliers.total(order) == 0) | settled.rows.excluded
        point = np.where(topped_up, position + order - levels.step / 2, levels.reorder_point)
        levels = levels._replace(
            reorder_point=np.where(skipped, np.nan, point),
            order_up_to=np.where(topped_up, position + order, levels.order_up_to),
        )
        return _Levels.joined(own).but_for(bought, levels)

    def _by_levels(
        self, period: int, levels: _Levels, rows: Ints, positions: Floats, in_all: Floats
    ) -> Floats:
        """Order by item and path: the nearest number of packs, or enough to reach a target.

        `in_all` is the position with the orders that are due after the horizon, for `max_stock`.
        """
        terms = self._later[period].rows(rows)
        point, level, step, least = (part[:, None] for part in levels)
        self._lot[rows] = np.fmax(levels.order_up_to - levels.reorder_point, levels.step)
        assert terms.inventory
        slack = np.where(np.isnan(terms.inventory.target)[:, None], step / 2, 0)
        packs = in_packs(tidy(np.nan_to_num(level - positions - slack)), step, up=True)
        order = np.where(positions <= point, np.maximum(packs, np.maximum(least, step)), 0)
        by_path = replace(terms, max_stock=terms.max_stock[:, None])
        most = by_path.largest_order(in_all, step, least)
        return terms.breaks.more_for_less(np.minimum(order, most).T, levels.step, most.T).T

    def _within_budget(self, order: Floats, rows: Ints) -> Floats:
        """Scale the orders down if their mean spend is over the budget."""
        budget, limits = self._limits.budget, self._limits.rows(rows)
        spend = limits.use(order.T).sum(axis=1) @ self._chances
        if budget is None or spend <= budget:
            return order
        return limits.scaled(order.T, budget / spend).T


def _solved(
    terms: ItemTerms, today: Forecast, step: int, with_offer: bool
) -> tuple[_Levels, ItemOffer | None]:
    """Solve a review that lies `step` periods ahead, on today's forecast of what follows it.

    Return each row's own levels, and the offer of the purchases if it is wanted.
    """
    window = ComingDemand(today.window, later=step)
    horizon = np.broadcast_to(terms.horizon, len(today.demand.mean))
    forecast = replace(today, demand=window(0 * horizon, horizon), window=window)
    if not terms.network:
        solved = offer(terms, forecast)
        return _Levels.of(solved), solved if with_offer else None
    chain = Chain(terms, forecast)
    levels = _Levels.of(chain.stores).but_for(chain.network.buyers, _Levels.of(chain.purchases))
    return levels, chain.purchases if with_offer else None
