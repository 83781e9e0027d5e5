"""Order for past windows from the periods before each alone, and score that against what sold."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, permutations, product
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.tables import beside
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, anywhere
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS, SIMPLE
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import Costs
from newsvendor_cli.errors import InputError, at_most, counted, listed
from newsvendor_cli.loop.books import BacktestFindings, Books, Cube, neat, share
from newsvendor_cli.loop.own_orders import OwnOrders
from newsvendor_cli.loop.policy import Policy
from newsvendor_cli.loop.registry import ACTUAL
from newsvendor_cli.loop.run import Chunk, Past, fit_and_forecast
from newsvendor_cli.workers import Pool

MOST_ORDERS = 200_000_000


class Windows(Past):
    """For each item, back-to-back windows of its horizon that end with the history.

    This is evaluation on a rolling origin. Each window starts with an empty shelf, and what is left
    at its end is lost. Arrays are by window and item.
    """

    def __init__(
        self, catalogue: Catalogue, terms: ItemTerms, count: int, memory: int | None
    ) -> None:
        """The `terms` have horizons of whole periods, packs and any money, and no stock."""
        super().__init__(catalogue, memory)
        self.terms = terms.rows(slice(self.items))
        self.check_length("origins", count, int(self.terms.horizon.min()))
        self.lengths = np.full(self.items, self.terms.horizon.clip(max=self.end), np.int64)
        self.starts: Ints = self.end - self.lengths * np.arange(count, 0, -1)[:, None]
        """Each window's first period; 0 or less where there is no history before it."""
        self.demand = self.totals(self.panel.sales)
        self._origins: list[int] = np.unique(self.starts[self.starts > 0]).tolist()
        self._waiting = defaultdict[Model, list[Chunk]](list)

    def orders(self, policies: Sequence[Policy], aims: Sequence[Costs], pool: Pool) -> Floats:
        """Return the orders by policy, aim, window and item; NaN where there is none."""
        count = self.starts.size * len(policies) * len(aims)
        at_most(MOST_ORDERS, count, "items × origins × models × service_levels")
        terms = [replace(self.terms, costs=aim) for aim in aims]
        contenders = [*product((policy.rows(slice(self.items)) for policy in policies), terms)]
        due = {now: anywhere(np.equal(self.starts.T, now)) for now in self._origins}
        orders = np.full((len(contenders), *self.starts.shape), np.nan)
        for place, rows, now, proposal in self.replies(due, contenders, pool):
            orders[place, (now - self.end) // self.lengths[rows], rows] = proposal.order
        return orders.reshape(len(policies), len(aims), *self.starts.shape)

    def chunks(
        self, now: int, items: Mask, model: Model | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        """A few items at many origins would be all overhead, so their histories wait for a chunk.

        That needs a model to which an item at another origin is just another item.
        """
        if model is None or not self._can_stack(model):
            yield from super().chunks(now, items, model, terms)
            return
        (seen, panel), waiting = self.known(now, model), self._waiting[model]
        if (rows := seen[items[seen]]).size:
            waiting.append(Chunk(rows, np.full(len(rows), now), panel.rows(items[seen])))
        is_full = (len(waiting) + 1) * self.items > self.chunk_size(model)
        if waiting and (is_full or now == self._origins[-1]):
            each_rows, times, panels, _ = zip(*self._waiting.pop(model), strict=True)
            rows, panel = np.concatenate(each_rows), _stacked(panels)
            fit = partial(Forecasts, model, panel, terms.rows(rows).horizon)
            forecast = partial(fit_and_forecast, fit, slice(None))
            yield Chunk(rows, np.concatenate(times), panel, forecast)

    def _can_stack(self, model: Model) -> bool:
        is_small = 2 * self.items <= self.chunk_size(model)
        needs_more = model.pools_items or model.takes_knowledge or model.needs_purchases
        return is_small and not needs_more and bool((self.panel.exposure[: self.end] == 1).all())

    def totals(self, cells: Floats | Mask) -> Floats:
        """Add up each window's periods. It is NaN with a blank among them, or no history before."""
        totals = np.full(self.starts.shape, np.nan)
        for length in np.unique(self.lengths).tolist():
            items = np.flatnonzero(self.lengths == length)
            if count := np.count_nonzero(self.starts[:, items[0]] > 0):
                tested = cells[items, self.end - count * length : self.end]
                totals[-count:, items] = tested.reshape(len(items), count, length).sum(axis=2).T
        return totals


def _stacked(panels: Sequence[Panel]) -> Panel:
    """Return all these histories as one panel, ending together, with blanks before the shorter."""
    longest = panels[-1]

    def padded(name: str, blank: float | bool) -> Any:
        if all(getattr(panel, name) is None for panel in panels):
            return None
        cells, row = np.full((sum(map(len, panels)), longest.periods), blank), 0
        for panel in panels:
            if (part := getattr(panel, name)) is not None:
                cells[row : row + len(panel), -panel.periods :] = part
            row += len(panel)
        return cells

    blanks = {"sales": np.nan, "sold_out": False, "sold_out_at": np.nan}
    return replace(longest, **{name: padded(name, blank) for name, blank in blanks.items()})


def backtested(
    past: Windows, policies: Sequence[Policy], levels: Sequence[float], pool: Pool
) -> BacktestFindings:
    """Score the policies, and the user's own orders if there are any, on the same windows.

    Each orders at every service level and, if there is money, at the items' own critical ratios.
    """
    costs, names = past.terms.costs, [policy.name for policy in policies]
    aims = [Costs.of(service_level=level) for level in levels]
    aims += [] if np.isnan(costs.unit_profit).all() else [costs]
    orders, observed = past.orders(policies, aims, pool), ~np.isnan(past.demand)
    answered = ~np.isnan(orders[:, 0]) & observed
    able = anywhere(answered.reshape(len(names), -1))
    silent, names, orders = [*compress(names, ~able)], [*compress(names, able)], orders[able]
    scored, warnings = observed & answered[able].all(axis=0), list[str]()
    if past.catalogue.actual is not None:
        actual, scored, warnings = _own_orders(past, scored)
        names, orders = [*names, ACTUAL], np.r_[orders, [[actual] * len(aims)]]
    if not (names and scored.any()):
        raise InputError(
            "No window can be scored: each has an unobserved period, too little history for the "
            "models, or no date in --against. Lower --origins or --horizon, or raise --history."
        )
    orders[..., ~scored] = 0
    demand, sold_out = np.where(scored, past.demand, 0), past.panel.sold_out

    # At the level α, a window costs α·(D − Q)⁺ + (1 − α)·(Q − D)⁺. Money is that of the last aim.
    at_levels, level = orders[:, : len(levels)], np.array(levels)[:, None, None]
    cost = np.maximum(level * (demand - at_levels), (level - 1) * (demand - at_levels))
    profit, items = costs.profit(orders[:, -1], demand), anywhere(scored.T)
    priced = items & ~np.isnan(profit).any(axis=(0, 1))
    profit[..., ~priced] = np.nan
    books = Books(past.catalogue.history.keys, names, cost.sum(axis=1), -profit, items)
    by_item, money = _totals(books, orders[:, -1], demand, costs.unit_cost, priced)
    pairs = permutations(range(len(names)), 2)
    pairs_with_baseline = [(i, j) for i, j in pairs if names[j] in SIMPLE or names[j] not in MODELS]
    savings = books.savings(pairs_with_baseline, money[["model", "purchases"]])

    windows, earned = (2, 3), costs.profit(at_levels, demand)
    means = {
        "cost": cost.sum(axis=windows) / scored.sum(),
        "achieved_service": (demand <= at_levels).mean(axis=windows, where=scored),
        "fill_rate": share(np.minimum(at_levels, demand).sum(axis=windows), demand.sum()),
        "below_order": (demand < at_levels).mean(axis=windows, where=scored),
        "profit": share(earned.sum(axis=windows, where=priced), scored[:, priced].sum()),
        "windows": scored.sum(),
    }
    stocked_out = 0 if sold_out is None else (past.totals(sold_out)[scored] > 0).sum()
    return BacktestFindings(
        summary=Cube(money[["model"]], {"service_level": levels}, means).table(),
        savings=savings,
        by_item=by_item,
        ours=names[0],
        setbacks=books.setbacks(0, savings[savings["model"] == names[0]]),
        notes=_notes(past, policies, silent),
        warnings=warnings,
        calendar=past.panel.calendar,
        money=money if priced.any() else money.iloc[:0],
        windows={
            "scored": int(scored.sum()),
            "unobserved": int((~observed).sum()),
            "unplanned": int((observed & ~scored).sum()),
            "stocked_out": int(stocked_out),
        },
        origins=[past.date(start) for start in np.unique(past.starts[scored])],
        _detail=_each_order(past, {"model": names, "service_level": levels}, at_levels, scored),
    )


def _own_orders(past: Windows, scored: Mask) -> tuple[Floats, Mask, list[str]]:
    """Return what the user ordered in each window, raised to what sold; those of the `scored`
    windows that the file speaks for; and warnings."""
    own, starts, ends = OwnOrders(past, past.terms), past.starts, past.starts + past.lengths
    spanned = own.listed & (starts >= own.first) & (ends <= own.last + 1) & ~np.isnan(past.demand)
    has_date = np.searchsorted(own.dated, starts) < np.searchsorted(own.dated, ends)
    warnings, scored = own.warnings(), scored & spanned & has_date
    if holes := np.unique(starts[spanned & ~has_date]).tolist():
        warnings.append(
            f"{own.source} has no order at all for {listed(map(past.date, holes))}, "
            "so no policy is scored then. Give a row of 0 if you ordered nothing."
        )
    ordered = past.totals(own.orders)
    raised = np.maximum(ordered, past.demand)
    missing, sold = (each.sum(axis=0, where=scored) for each in (raised - ordered, past.demand))
    own.refuse_far_short(missing, sold, "or use replay if stock was carried over")
    return raised, scored, warnings


def _totals(
    books: Books, orders: Floats, demand: Floats, unit_cost: Floats, priced: Mask
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table by item, and that of money, from `orders` by policy, window and item."""
    earned, ordered = -books.money.sum(axis=1), orders.sum(axis=1)
    left, lost = (np.maximum(gap, 0).sum(axis=1) for gap in (orders - demand, demand - orders))
    paid = ordered * unit_cost
    by_item = {
        "cost": neat(books.cost.sum(axis=1)),
        "fill_rate": 1 - share(lost, demand.sum(axis=0)),
        "purchases": neat(paid),
        "closing_stock": neat(left),
        "profit": neat(earned),
    }
    names = "profit", "ordered", "leftover", "lost_sales", "purchases"
    totals = np.array([each[:, priced].sum(axis=1) for each in (earned, ordered, left, lost, paid)])
    money = pd.DataFrame(np.where(priced.any(), neat(totals.T), np.nan), columns=names)
    money.insert(0, "model", books.policies)
    return books.by_item("model", by_item, books.compared), money


def _each_order(past: Windows, axes: dict[str, Any], orders: Floats, scored: Mask) -> Cube:
    """Lay out the scored windows' `orders`, whose first two `axes` are the policy and the level."""
    item, window = np.nonzero(scored.T)
    starts, origin = np.unique(past.starts[window, item], return_inverse=True)
    dates = pd.Index([past.date(start) for start in starts]).take(origin)
    keys = beside(past.catalogue.history.keys.take(item), {"origin": dates})
    orders, demand = orders.transpose(2, 3, 0, 1)[window, item], past.demand[window, item]
    return Cube(keys, axes, {"order": orders, "demand": demand[:, None, None]})


def _notes(past: Windows, policies: Sequence[Policy], silent: list[str]) -> list[str]:
    notes, panel = [*past.notes], past.panel
    if fewer := int(np.count_nonzero(past.starts[0] <= 0)):
        notes.append(f"the history is too short for all the windows of {counted(fewer, 'item')}")
    blind = [each.name for each in policies if each.model and each.model.ignores_stock_outs]
    if blind and panel.sold_out is not None and panel.sold_out.any():
        names = ", ".join(blind)
        notes.append(f"stock-outs are ignored by the models that cannot take them: {names}")
    return notes + [f"{name} gave no order for any window, and is left out" for name in silent]
