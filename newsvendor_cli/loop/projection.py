"""`reorder` run forward on its own forecast.

Today's order is the one that was placed. Solving each later review anew on every path would take
as many times as long as there are paths. So it is solved once, by `reorder`'s own rule and under
all its limits, for a typical stock of each item. Every path then orders by the two levels found:

    if position ≤ s:  order S − position, in whole packs

A supplier whose minimum the typical order does not reach gets no order on any path, and the mean
spend over the paths is kept within the budget.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.chain import Chain, correlated
from newsvendor_cli.catalogue.evidence import ready
from newsvendor_cli.catalogue.forecasts import chunk_size
from newsvendor_cli.catalogue.offer import ItemOffer, Margin
from newsvendor_cli.catalogue.orders import OrderProblem, offer
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
from newsvendor_cli.catalogue.settlement import settle
from newsvendor_cli.catalogue.tables import beside
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned, floats, split
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import applying
from newsvendor_cli.core.paths import CHANCES, paths
from newsvendor_cli.core.quantiles import ComingDemand, Samples
from newsvendor_cli.core.terms import in_packs, tidy
from newsvendor_cli.errors import InputError, at_most, counted
from newsvendor_cli.loop.world import Entries, Simulator, World
from newsvendor_cli.workers import Pool

_MOST_ROWS = 2_000_000
_SHORTEST = 64  # items
_CELLS = 10_000_000
"""About the most items × paths × periods that are followed, which bounds time and memory."""
_FEWEST_PATHS = 16

Seed = tuple[int, int]
"""That of the model's paths, and a chunk's first row."""


def check_size(items: int, periods: int) -> None:
    fix = "Lower --ahead, or leave items out with --only-listed"
    at_most(_MOST_ROWS, items * periods, "items × periods ahead", fix)


def strata(items: int, periods: int, *, alike: bool = False) -> Floats:
    """Cut the model's paths into runs of like totals. Return the chance of each.

    A small catalogue gets every path, and a large one as many as it can afford. Strata that are
    `alike` in chance can be shuffled.
    """
    count = int(np.clip(_CELLS // (items * periods), _FEWEST_PATHS, len(CHANCES)))
    starts = np.arange(count) * len(CHANCES) // count
    return np.full(count, 1 / count) if alike else np.add.reduceat(CHANCES, starts)


def with_paths(
    task: Callable[[], Forecast], chances: Floats, periods: int, seed: Seed, network: Network | None
) -> tuple[Forecast, Samples]:
    """Forecast some items, and draw their demand by period, item and stratum.

    All items share the same points. So each draws its own path from each stratum, or their
    sampling errors would add up in the totals where they should cancel. A product's stores take
    the strata in orders that agree as far as their demand is correlated.
    """
    forecast, rng = task(), np.random.default_rng(seed)
    items, coming = len(forecast.demand.mean), ComingDemand(forecast.window)
    chance = np.cumsum(chances) - chances + chances * rng.random((items, len(chances)))
    drawn = np.searchsorted(np.cumsum(CHANCES)[:-1], chance)
    if network and forecast.correlation is not None:
        rho = forecast.correlation[network.buyers][network.group, None]
        common, own = rng.standard_normal((2, *drawn.shape))
        scores = np.sqrt(rho) * common[network.group] + np.sqrt(1 - rho) * own
        drawn = np.take_along_axis(drawn, scores.argsort().argsort(), axis=1)
    demand = np.zeros((periods, *drawn.shape), np.float32)
    for rows, every in paths(coming, np.full(items, periods), seed[0]):
        demand[:, rows] = np.take_along_axis(every, drawn[None, rows], axis=2)
    return replace(forecast, window=coming), demand  # which keeps its tables for every review


def projected(problem: OrderProblem, today: Floats, periods: int, pool: Pool) -> pd.DataFrame:
    """Return the means, by item and `date`, of what follows from the orders of `today`.

    They are NaN for an item that has no order today, and `closing_stock` is that on the shelf.
    """
    answered, catalogue = ~np.isnan(today), problem.catalogue
    check_size(len(today), periods)
    _check_model(problem, answered, periods)
    future = _Future(problem, today, periods, pool)
    by_entry = np.transpose([*future.run(future.orders, pool)], (1, 2, 0))
    *entries, paid = np.where(answered[:, None], by_entry, np.nan).reshape(len(by_entry), -1)
    means, (item, period) = Entries._make(entries), np.divmod(np.arange(len(paid)), periods)
    columns = {
        "date": catalogue.timeline.dates(period),
        "order": means.order,
        "order_value": paid,
        "demand": means.demand,
        "short": means.short,
        "closing_stock": means.closing,
        "stock_value": means.closing * problem.limits.cost[item],
        **({} if problem.terms.stock.expiring is None else {"waste": means.waste}),
    }
    return beside(catalogue.keys.iloc[item], columns)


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


class _Future(World[list[Floats]]):
    """The paths of coming demand, and the orders that each coming review places on them.

    A stock has a row for each item on each path: first all the first item's, and so on.
    """

    label = "Looking ahead"

    def __init__(self, problem: OrderProblem, today: Floats, periods: int, pool: Pool) -> None:
        """Forecast the items with an order `today` as far as any review looks, and draw paths."""
        terms, panel, items = problem.terms, problem.forecasts.panel, len(today)
        self.periods, self._today = periods, np.nan_to_num(today)
        self._limits, self._pool, self._network = problem.limits, pool, terms.network
        self._rng = np.random.default_rng(terms.seed)
        self._lot = np.ones(items)
        """Each item's usual order: the width of the band in which its position moves."""
        later = replace(terms, fixed_order=floats(np.nan))  # which is for today alone
        self.terms = [later.in_period(step) for step in range(periods)]
        self._due = np.array([np.broadcast_to(each.due, items) for each in self.terms])
        self.chances = strata(items, periods, alike=bool(terms.network))
        self.item = np.arange(items).repeat(len(self.chances))
        self._prices = problem.limits.rows(self.item)
        self._simulator = _simulator(terms.rows(self.item), items, len(self.chances), periods)

        reach = np.max(np.array([each.reach for each in self.terms]), axis=0) + periods
        forecasts = problem.forecasts.reaching(reach, ready(panel, reach))
        size = chunk_size(forecasts.model, panel.periods)
        if terms.network:
            parts = terms.network.chunks(size)
        else:  # a chunk's items are reviewed in the same periods
            rows = np.flatnonzero(~np.isnan(today))
            rhythm = np.unique(self._due[:, rows], axis=1, return_inverse=True)[1].ravel()
            parts = [part for i in np.unique(rhythm) for part in split(rows[rhythm == i], size)]

        def task(part: Ints) -> Callable[[], tuple[Forecast, Samples]]:
            forecast, own = forecasts.task(part), terms.rows(part)
            if own.network:
                history = forecasts.panel.rows(part)
                forecast = partial(correlated, forecast, own, forecasts.model, history)
            seed = own.seed, part[0]
            return partial(with_paths, forecast, self.chances, periods, seed, own.network)

        self._chunks = list[tuple[Ints, Forecast]]()
        self.demand = np.zeros((periods, items, len(self.chances)), np.float32)
        drawn = pool.run(map(task, parts), len(parts), "Drawing", threads=True)
        for part, (forecast, demand) in zip(parts, drawn, strict=True):
            self._chunks.append((part, forecast))
            self.demand[:, part] = demand

    def play(self, step: int, orders: Floats) -> list[Floats]:
        """Return the means over the paths, by item, of the `Entries` and of what is paid."""
        items = len(self._today)
        lead_time = np.broadcast_to(self.terms[step].lead_time, items)[self.item]
        entries = self._simulator.play(orders, floats(self.demand[step].ravel()), lead_time)
        paid = orders * self._prices.unit_cost(orders)
        paid = np.where(self._network.buys[self.item], paid, np.nan) if self._network else paid
        parts = *entries._replace(closing=entries.held), paid
        return [part.reshape(items, -1) @ self.chances for part in parts]

    def orders(self, step: int) -> Floats:
        """Return the order of each item on each path, `step` periods from today."""
        if step == 0:
            return self._today[self.item]
        stock = self._simulator.stock
        terms, due, network = self.terms[step], self._due[step], self._network
        order = np.zeros(self.demand.shape[1:])
        if not (chunks := [chunk for chunk in self._chunks if due[chunk[0]].any()]):
            return order.ravel()
        horizon = np.broadcast_to(terms.horizon, len(order))[self.item]
        positions = stock.position_within(horizon).reshape(order.shape).copy()
        typical = self._typical_paths(positions)
        if network:  # the warehouse's levels are for the stock that the stores typically have
            above = positions - positions.ravel()[typical, None]
            positions[network.buyers] += network.total(above, ~network.buys)
        rows = np.concatenate([part for part, _ in chunks])
        bought = network.buyers if network else rows
        levels = self._solve(replace(terms, stock=stock.rows(typical)), step, chunks, bought)
        point, level, pack, _ = levels[:, rows]
        self._lot[rows] = np.fmax(level - point, pack)
        in_all = stock.position.reshape(order.shape)
        wanted = _by_levels(terms.rows(rows), levels[:, rows], positions[rows].T, in_all[rows].T)
        order[rows] = (wanted * due[rows]).T

        limits = self._limits.rows(bought)
        spend = limits.use(order[bought].T).sum(axis=1) @ self.chances
        if limits.budget is not None and spend > limits.budget:
            order[bought] = limits.scaled(order[bought].T, limits.budget / spend).T
        return order.ravel()

    def _typical_paths(self, positions: Floats) -> Ints:
        """Return for each item the row of a path whose position is near the mean.

        The mean is moved at random by up to half a lot. Otherwise a slow seller, whose shelf is
        full on most paths, would never be seen to need its share of a budget.
        """
        wanted = positions @ self.chances + self._lot * (self._rng.random(len(positions)) - 0.5)
        nearest = np.abs(positions - wanted[:, None]).argmin(axis=1)
        return np.arange(len(positions)) * positions.shape[1] + nearest

    def _solve(
        self, terms: ItemTerms, step: int, chunks: list[tuple[Ints, Forecast]], bought: Ints
    ) -> Floats:
        """Find the `_levels` of these chunks' items, of which the `bought` share the limits."""
        limits, levels = self._limits.rows(bought), np.empty((4, len(self._lot)))
        tasks = [
            partial(_solved, terms.rows(rows), each, step, limits.binding) for rows, each in chunks
        ]
        own, offers = zip(*self._pool.run(tasks, len(tasks), "Solving", threads=True), strict=True)
        levels[:, np.concatenate([rows for rows, _ in chunks])] = np.hstack(own)
        if not limits.binding:
            return levels

        settled = settle(offers, limits, self._pool)
        margins, order = [settled.margin] if settled.margin else [], settled.order
        point, level, pack, least = np.hstack(list(settled.rows.offers.map(_levels, *margins)))
        # A supplier's minimum moves this one order, which the levels of `reorder` do not show.
        topped_up = settled.moved_by_minimum & (order > settled.unbound)
        position = terms.stock.position_within(terms.horizon)[bought]
        level = np.where(topped_up, position + order, level)
        point = np.where(topped_up, level - pack / 2, point)
        skipped = settled.rows.suppliers.unordered(order) | settled.rows.excluded
        levels[:, bought] = np.where(skipped, np.nan, point), level, pack, least
        return levels


def _simulator(terms: ItemTerms, items: int, paths: int, periods: int) -> Simulator:
    """The `terms` are by item and path. On each path, a product is a chain of its own."""
    rng, rows = np.random.default_rng(terms.seed), items * paths
    if network := terms.network:
        product = network.product * paths + np.arange(rows) % paths
        terms = replace(terms, network=replace(network, product=product, draw=rng.random(rows)))
    return Simulator(terms, rows, periods, rng)


def _solved(
    terms: ItemTerms, today: Forecast, step: int, with_offer: bool
) -> tuple[Floats, ItemOffer | None]:
    """Solve a review that lies `step` periods ahead, on today's forecast of what follows it.

    Return each row's own `_levels`, and the offer of the purchases if it is wanted.
    """
    window = ComingDemand(today.window, later=step)
    horizon = np.broadcast_to(terms.horizon, len(today.demand.mean))
    forecast = replace(today, demand=window(0 * horizon, horizon), window=window)
    if not terms.network:
        solved = offer(terms, forecast)
        return _levels(solved), solved if with_offer else None
    chain = Chain(terms, forecast)
    levels = _levels(chain.stores)
    levels[:, chain.network.buyers] = _levels(chain.purchases)
    return levels, chain.purchases if with_offer else None


def _levels(solved: ItemOffer, margin: Margin | None = None) -> Floats:
    """Return four rows by item: s, S, the step between feasible orders, and the least above 0."""
    assert isinstance(solved, RepeatedOffer)
    return np.array(aligned(*solved.levels(margin), solved.step, solved.decision.least))


def _by_levels(terms: ItemTerms, levels: Floats, positions: Floats, in_all: Floats) -> Floats:
    """Order by path and item: the nearest number of packs, or enough to reach a target.

    `in_all` is the position with the orders that are due after the horizon, for `max_stock`.
    """
    assert terms.inventory
    point, level, step, least = levels
    slack = np.where(np.isnan(terms.inventory.target), step / 2, 0)
    packs = in_packs(tidy(np.nan_to_num(level - positions - slack)), step, up=True)
    order = np.where(positions <= point, np.maximum(packs, np.maximum(least, step)), 0)
    most = terms.largest_order(in_all, step, least)
    return terms.breaks.more_for_less(np.minimum(order, most), step, most)
