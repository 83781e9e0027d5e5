"""Run the stock through the past under several policies, and say what each would have cost."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import tee

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.chain import correlated
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.settlement import settle
from newsvendor_cli.catalogue.terms import ItemTerms, Limits
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.echelon import Network
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, Notes, applying, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.terms import ROUNDING, in_packs
from newsvendor_cli.errors import InputError, at_most, counted
from newsvendor_cli.loop.books import Books, Cube, ReplayFindings, neat, share
from newsvendor_cli.loop.own_orders import OwnOrders
from newsvendor_cli.loop.policy import Policy
from newsvendor_cli.loop.registry import ACTUAL, REORDER
from newsvendor_cli.loop.run import Chunk, Fitting, Past, Reply
from newsvendor_cli.loop.world import Entries, Simulator, World
from newsvendor_cli.workers import Pool

MOST_ROWS = 50_000_000
_VALUES = ("purchases", "mean_stock_value", "closing_stock_value")


class Periods(Past, World[Floats]):
    """The last whole periods, one after another, with the stock carried over.

    No order is placed that is expected after the last of them. Arrays are by period and item, and
    the items are those of the history, unless there is a warehouse.
    """

    label = "Replaying"

    def __init__(self, catalogue: Catalogue, terms: ItemTerms, limits: Limits, count: int) -> None:
        super().__init__(catalogue)
        assert terms.inventory
        self.items = len(catalogue) if terms.network else self.items
        self.terms, self.limits = terms.rows(slice(self.items)), limits.rows(slice(self.items))
        self.inventory = terms.inventory.rows(slice(self.items)).for_each(self.items)
        self.periods, self.first = count, self.end - count
        self.check_length("periods", count)
        if (lead_time := self.inventory.lead_time.min()) >= count:
            raise InputError(
                f"No order could arrive within the replay, since the lead time is {lead_time:g}. "
                f"Use --periods {int(lead_time) + 1} or more."
            )
        self.demand = self._padded(self.panel.sales[:, self.first : self.end]).T
        self.usable = ~noted(self.terms.unanswered, self.items)
        arrival = floats(self.inventory.arrival)
        if network := terms.network:
            self.demand[:, network.buys] = np.nan_to_num(self.demand[:, network.buys])
            # Both levels count from the same period, or stock could hide in one of them.
            sent_on = np.ceil(self.inventory.lead_time[network.buyers])
            arrival = (sent_on + network.largest(network.transfer_time))[network.group]
        reached = np.arange(count)[:, None] >= arrival
        self.scored = ~np.isnan(self.demand) & reached & self.usable
        """The observed periods that an order can reach."""
        if not self.scored.any():
            raise InputError("No period that an order can reach was observed. Raise --periods.")
        self._about = defaultdict[str, Mask](lambda: np.zeros(self.items, bool))
        """The items that each remark is about."""
        self._note("left out", self.terms.unanswered)
        self._note("with a note", self.terms.notes)
        self._cut_back = Counter[str]()
        """By policy, the reviews at which its best orders had to be scaled down to the budget."""
        self._simulators: list[Simulator] = []
        self._fittings: dict[Model, Iterator[Fitting]] = {}

    def entries(self, policies: Sequence[Policy], own: OwnOrders | None, pool: Pool) -> Entries:
        """Return the entries by policy, period and item. The user's `own` orders come last.

        Each policy keeps its own stock, and all meet the same demand and the same delays.
        """
        count, seed = len(policies) + bool(own), self.terms.seed
        at_most(MOST_ROWS, self.scored.size * count, "items × periods × policies")
        self._simulators = [
            Simulator(self.terms, self.items, self.periods, np.random.default_rng(seed))
            for _ in range(count)
        ]
        for model in filter(None, (policy.model for policy in policies)):
            self._fittings[model] = self._fitted_ahead(model, pool)
        entries = np.zeros((len(Entries._fields), count, *self.scored.shape))
        for step, played in enumerate(self.run(partial(self._orders, policies, own, pool), pool)):
            entries[:, :, step] = played
        return Entries(*entries)

    def play(self, step: int, orders: Floats) -> Floats:
        """Return the `Entries` by policy and item, from `orders` of that shape."""
        demand, lead_time = self.demand[step], self._terms_in(step).lead_time
        pairs = zip(self._simulators, orders, strict=True)
        return np.stack([each.play(order, demand, lead_time) for each, order in pairs], axis=1)

    def _terms_in(self, step: int) -> ItemTerms:
        terms = self.terms.in_period(step)
        return replace(terms, due=terms.due & self._in_time(step, terms))

    def _in_time(self, step: int, terms: ItemTerms) -> Mask:
        return self.usable & (step + terms.lead_time < self.periods)

    def _orders(
        self, policies: Sequence[Policy], own: OwnOrders | None, pool: Pool, step: int
    ) -> Floats:
        now, terms = self.first + step, self._terms_in(step)
        contenders = [
            (policy.rows(slice(self.items)), replace(terms, stock=simulator.stock))
            for policy, simulator in zip(policies, self._simulators, strict=False)
        ]
        due = {now: terms.due} if terms.due.any() else {}
        replies = list(self.replies(due, contenders, pool, with_offers=self.limits.binding))
        orders = [
            self._settled(policy, [each for each in replies if each.contender == place], pool)
            for place, policy in enumerate(policies)
        ]
        orders += [own.orders[:, now] * self._in_time(step, terms)] if own else []
        return np.array(orders)

    def fitting(self, now: int, model: Model, terms: ItemTerms) -> Fitting:
        return next(self._fittings[model])

    def _fitted_ahead(self, model: Model, pool: Pool) -> Iterator[Fitting]:
        """Yield the fit of each review. None depends on the stock, so other cores can run ahead."""
        reviews = [step for step in range(self.periods) if self._terms_in(step).due.any()]
        fittings, to_fit = tee(
            Past.fitting(self, self.first + step, model, self._terms_in(step)) for step in reviews
        )
        fits = pool.ahead((fit for _, _, fit in to_fit), len(reviews))
        for (seen, panel, _), fitted in zip(fittings, fits, strict=True):
            yield seen, panel, partial(_given, fitted)

    def _settled(self, policy: Policy, replies: list[Reply], pool: Pool) -> Floats:
        """Join a policy's proposals into one order, whose purchases keep the limits.

        A policy that can say what each order is worth gets the best ones. Rationing then changes
        nothing, unless the items' floors alone exceed the budget.
        """
        order, step = np.zeros((2, self.items))
        for _, rows, _, proposal in replies:
            order[rows], step[rows] = np.nan_to_num(proposal.order), proposal.step
            self._note("with no order at times", proposal.unanswered, rows)
        if not (replies and self.limits.binding):
            return order
        network = self.terms.network
        rows = network.buyers if network else np.concatenate([each.rows for each in replies])
        wanted, limits = order[rows], self.limits.rows(rows)
        if offers := [each.proposal.offer for each in replies if each.proposal.offer]:
            settled = settle(offers, limits, pool)
            wanted = settled.order
            self._note("with no order at times", settled.left_out, rows)
        least = in_packs(self.inventory.rules.min_order[rows], step[rows], up=True)
        order[rows] = rationed(wanted, step[rows], least, limits)
        if offers and (order[rows] < wanted).any():
            self._cut_back[policy.name] += 1
        return order

    def _note(self, kind: str, notes: Notes, rows: Ints | slice = slice(None)) -> None:
        for note in notes:
            self._about[f"{kind}: {note.text}"][rows] |= note.items

    def chunks(
        self, now: int, items: Mask, model: Model | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        """With a warehouse they are whole products, and its rows have their stores' sales."""
        if not (network := terms.network):
            yield from super().chunks(now, items, model, terms)
            return
        past = self.catalogue.past_sales(now)
        sales = self._padded(past.sales)
        in_all = network.total(np.nan_to_num(sales))
        sales[network.buyers] = np.where(network.total(1.0 * ~np.isnan(sales)) > 0, in_all, np.nan)
        past = Panel(sales, past.exposure, calendar=past.calendar)
        parts = network.chunks(self.chunk_size(model))
        if model is None:
            yield from (Chunk(rows, now, past.rows(rows)) for rows in parts)
            return
        seen, _, fit = self.fitting(now, model, terms)
        fitted = fit()
        for rows in parts:
            # A row with no sales so far borrows another's forecast, and is left unanswered.
            places = np.maximum(np.searchsorted(seen, rows, "right") - 1, 0)
            is_seen = seen[places] == rows
            task = partial(_only_for, fitted.task(places), is_seen, network.sells[rows])
            own = terms.rows(rows), fitted.model, fitted.panel.rows(places)
            yield Chunk(rows, now, past.rows(rows), partial(correlated, task, *own))

    def remarks(self) -> list[str]:
        """Say what the figures leave out or assume, once the periods have been played."""
        about, usable = self._about, self.usable
        for lacking, text in (
            (~self.inventory.priced, "with no carrying costs, which the cost leaves out"),
            (np.isnan(self.limits.cost), "with no cost, which purchases and values leave out"),
        ):
            about[text] = lacking & usable & ~lacking[usable].all()
        notes = [
            f"{counted(rows.sum(), 'item')} {text}" for text, rows in about.items() if rows.any()
        ]
        notes += [
            f"at {counted(reviews, 'review')} the budget could not reach what was asked for, "
            f"so the orders of {name} were scaled down to it"
            for name, reviews in self._cut_back.items()
        ]
        flags, sold_out = self.panel.sold_out, "any period"
        if flags is not None:
            count = (flags[:, self.first : self.end].T & self.scored[:, : len(flags)]).sum()
            sold_out = f"the {counted(count, 'scored period')}" if count else sold_out
        notes.append(f"sales stand for demand, so it is understated in {sold_out} that sold out")
        if blank := np.isnan(self.demand).sum():
            notes.append(f"there is no demand or cost in {counted(blank, 'unobserved period')}")
        return notes

    def _padded(self, cells: Floats) -> Floats:
        """Return a table by item of the history, with blanks for the other rows."""
        return np.pad(cells, ((0, self.items - len(cells)), (0, 0)), constant_values=np.nan)


def _given(fitted: Forecasts) -> Forecasts:
    return fitted


def _only_for(task: Callable[[], Forecast], seen: Mask, sells: Mask) -> Forecast:
    forecast, unseen = task(), Note("no_sales", "it has no sales so far", sells & ~seen)
    reasons = (unseen, *(note.only(seen) for note in forecast.unanswered))
    return replace(forecast, unanswered=applying(reasons))


def usual_policies(terms: ItemTerms, limits: Limits) -> list[str]:
    """Name ours, cover for one period more than L + R, and the textbook's level.

    The two rules suit a typical item. With no costs and no target, the level is the overall fill
    rate, or else nine in ten.
    """
    assert terms.inventory
    ratio = terms.costs.ratio[terms.inventory.priced | ~np.isnan(terms.inventory.target)]
    level = np.median(ratio) if ratio.size else limits.fill_rate or 0.9
    level = np.clip(np.round(level, 3), 0.001, 0.999)
    levels = [~terms.network.buys, terms.network.buys] if terms.network else [slice(None)]
    cover = ":".join(str(int(np.median(terms.horizon[rows])) + 1) for rows in levels)
    return [REORDER, f"cover:{cover}", f"order-up-to:{level:g}"]


def replayed(
    past: Periods, policies: Sequence[Policy], pool: Pool, kept: Sequence[str] = ()
) -> ReplayFindings:
    """Run the policies, and the user's own orders if there are any, through the periods.

    `kept` names the attributes of the catalogue that the table by item carries along.
    """
    names, own, warnings = [policy.name for policy in policies], None, []
    summed = np.ones(past.items, bool)  # every total is of the items that all policies have
    if past.catalogue.actual is not None:
        own = OwnOrders(past, past.terms)
        last_order = past.end - 1 - int(past.inventory.arrival[past.usable].min())
        own.refuse_periods_beyond(past.first, last_order)
        warnings = [*own.warnings(), *own.longest_silence(past.first, last_order)]
        names, summed = [*names, ACTUAL], own.listed
    entries = past.entries(policies, own, pool)
    if own:
        _reconcile(past, own, Entries._make(part[-1] for part in entries))

    cost, totals = _costs_and_totals(past, entries)
    keys, compared = past.catalogue.keys.iloc[: past.items], past.scored.any(axis=0) & summed
    priced = past.inventory.priced
    books = Books(keys, names, cost, cost, compared)
    if network := past.terms.network:  # a product's levels trade costs, so the whole is compared
        whole = _at_warehouse(network, cost)
        books = Books(keys, names, whole, whole, compared & network.buys)
    ours = names.index(REORDER) if REORDER in names else 0
    pairs = [(ours, i) for i in range(len(names)) if i != ours and priced[compared].any()]
    savings = books.savings(pairs, _summary(past, names, totals, compared)[["policy", *_VALUES]])
    savings.insert(savings.shape[1] - len(_VALUES), "items", books.compared.sum())

    by_item = {
        "cost": np.where(priced | totals["cost"].any(axis=0), neat(totals["cost"]), np.nan),
        "fill_rate": 1 - share(totals["short"], totals["demand"]),
        "purchases": neat(totals["purchases"]),
        "closing_stock": entries.closing[:, -1],
    }
    stock = {key: getattr(entries, key).T for key in ("order", "received", "demand", "short")}
    stock["closing_stock"] = entries.closing.T
    if past.inventory.perishable.any() or entries.waste.any():
        by_item["waste"], stock["waste"] = neat(totals["waste"]), entries.waste.T
    for name in (name for name in kept if name not in keys):
        column = past.catalogue.attributes[name].iloc[: past.items]
        by_item[f"{name}_kept" if name in (*by_item, "policy") else name] = column.to_numpy()[None]
    by_period = {
        "cost": np.where(priced.any(), neat(cost.sum(axis=2, where=summed)), np.nan),
        "short": neat(entries.short.sum(axis=2, where=summed)),
        "closing_stock": neat(entries.held.sum(axis=2, where=summed)),
    }
    dates = [past.date(period) for period in range(past.first, past.end)]
    return ReplayFindings(
        summary=_summary(past, names, totals, summed),
        savings=savings,
        by_item=books.by_item("policy", by_item, np.ones(past.items, bool)),
        ours=names[ours],
        setbacks=books.setbacks(ours, savings),
        notes=[*past.notes, *past.remarks()],
        warnings=warnings,
        calendar=past.panel.calendar,
        by_period=Cube(pd.DataFrame({"policy": names}), {"date": dates}, by_period).table(),
        scored=[dates[period] for period in np.flatnonzero(past.scored.any(axis=1))],
        limits=_about_limits(past.limits, with_own=bool(own)),
        budget=None if past.limits.budget_column else past.limits.budget,
        _detail=Cube(keys, {"date": dates, "policy": names}, stock),
    )


def _reconcile(past: Periods, own: OwnOrders, entries: Entries) -> None:
    """Clear the shortages from the entries of the user's own orders, unless they are many."""
    scored = past.scored & own.listed
    missing, sold = (each.sum(axis=0, where=scored) for each in (entries.short, entries.demand))
    # With backorders, only what was never delivered is missing.
    owed = np.maximum(-entries.closing[-1] - entries.short.sum(axis=0, where=~scored), 0)
    fix = f"and that --items has their stock and open orders as of {past.date(past.first)}"
    own.refuse_far_short(np.where(past.inventory.backorders, owed, missing), sold, fix)
    entries.short[:] = 0
    np.maximum(entries.lowest, 0, out=entries.lowest)


def _costs_and_totals(past: Periods, entries: Entries) -> tuple[Floats, dict[str, Floats]]:
    """Return the cost by policy, period and item, and each figure's total by policy and item.

    Holding, shortage and waste count only in the scored periods.
    """
    limits, scored, order = past.limits, past.scored, entries.order
    paid, held = order * limits.unit_cost(order), entries.held
    if network := past.terms.network:  # goods on their way count as the warehouse's
        on_the_way = past.terms.stock.due.sum(axis=1) + np.cumsum(order - entries.received, axis=1)
        held += _at_warehouse(network, on_the_way * ~network.buys).round(9)
        paid *= network.buys
    costs = entries._replace(closing=held).costs(past.inventory)
    for kind in ("holding_cost", "shortage_cost", "waste_cost"):
        costs[kind] *= scored
    if limits.breaks.exist.any():  # what is paid above the lowest price is a cost of ordering
        lowest = limits.cost * limits.breaks.share.min(axis=1)
        costs["ordering_cost"] += np.nan_to_num(paid - order * lowest) * limits.breaks.exist
    costs["cost"] = floats(sum(costs.values()))
    totals = {kind: cells.sum(axis=1) for kind, cells in costs.items()}
    for key in ("demand", "short", "waste"):
        totals[key] = getattr(entries, key).sum(axis=1, where=scored)
    totals["mean_stock"] = held.sum(axis=1, where=scored) / np.maximum(scored.sum(axis=0), 1)
    totals["purchases"] = paid.sum(axis=1)
    totals["mean_stock_value"] = totals["mean_stock"] * limits.cost
    totals["closing_stock_value"] = np.maximum(entries.closing[:, -1], 0) * limits.cost
    return costs["cost"], totals


def _at_warehouse(network: Network, cells: Floats) -> Floats:
    """Put each product's total on its warehouse's row, and 0 on the others. Rows come last."""
    totals = network.total(cells.reshape(-1, len(network.buys)).T)[network.group]
    return totals.T.reshape(cells.shape) * network.buys


def _summary(
    past: Periods, names: list[str], totals: dict[str, Floats], items: Mask
) -> pd.DataFrame:
    """Return each policy's totals over these items. A cost that no item has is blank."""
    table = pd.DataFrame({"policy": names})
    for key, each in totals.items():
        is_known = key not in _VALUES or not np.isnan(each[:, items]).all()
        table[key] = neat(np.nansum(each[:, items], axis=1)) if is_known else np.nan
    table["fill_rate"] = 1 - share(floats(table["short"]), table["demand"])
    rates = past.inventory
    if np.isnan(rates.holding_cost).all() and not rates.priced.any():  # goods that expire need none
        table[["cost", "holding_cost"]] = np.nan
    if np.isnan(rates.shortage_cost).all():
        table[["cost", "shortage_cost"]] = np.nan
    if np.isnan(rates.waste_cost).all():
        table.loc[table["waste"] > 0, "waste_cost"] = np.nan
    costs = ["cost", "holding_cost", "shortage_cost", "ordering_cost"]
    return table[["policy", *costs, "fill_rate", "mean_stock", *_VALUES, "waste", "waste_cost"]]


def _about_limits(limits: Limits, *, with_own: bool) -> list[str]:
    said = []
    if limits.budget is not None and limits.budget_column:
        said.append(f"Each review had a budget of {limits.budget:,.2f} in {limits.budget_column}.")
    if limits.budget is not None:
        said.append("The simple rules were scaled down to the budget.")
    if limits.fill_rate is not None:
        said.append(f"The recommended orders aimed to meet {100 * limits.fill_rate:g}% of demand.")
    if limits.minimums:
        said.append("The simple rules skipped a supplier whose minimum they missed.")
    if said and with_own:
        said.append("Your own orders are as you placed them, whatever the limits.")
    return said


def rationed(wanted: Floats, step: Floats, least: Floats, limits: Limits) -> Floats:
    """Scale the `wanted` orders down to the budget, and skip suppliers whose minimum they miss.

    `step` and `least` are each row's pack and minimum order. What a skipped supplier would have
    cost goes to the others. So that a tight budget does not skip them all at once, only the half
    that fall furthest short are skipped before the rest are scaled again.
    """
    suppliers = limits.suppliers
    wanted = np.where(suppliers.short(limits.spend(wanted)), 0, wanted)
    while True:
        order = _within_budget(wanted, step, least, limits)
        spend = suppliers.total(limits.spend(order))
        missed = np.flatnonzero((spend > 0) & (spend < suppliers.needed))
        if not missed.size:
            return order
        furthest_first = np.argsort(spend[missed] / suppliers.minimum[missed], kind="stable")
        skipped = missed[furthest_first[: (len(missed) + 1) // 2]]
        wanted = np.where(np.isin(suppliers.of, skipped), 0, wanted)


def _within_budget(wanted: Floats, step: Floats, least: Floats, limits: Limits) -> Floats:
    """Give each row the same share of what it wants, rounded by the largest remainder.

    Rounding every row down would leave a rule for slow movers with most of its budget unspent.
    """
    total = float(limits.use(wanted).sum())
    if limits.budget is None or total <= limits.budget * (1 + ROUNDING):
        return wanted
    share = limits.scaled(wanted, limits.budget / total)
    below = np.where(share >= least, in_packs(share, step, up=False), 0)
    above = np.where(share > 0, np.maximum(in_packs(share, step, up=True), least), 0)
    remainder = (share - below) / np.where(above > below, above - below, np.inf)
    order, spare = below.copy(), limits.budget * (1 + ROUNDING) - float(limits.use(below).sum())
    extra_cost = (limits.use(above) - limits.use(below)).tolist()
    for row in np.argsort(-remainder, kind="stable")[: np.count_nonzero(remainder)].tolist():
        if extra_cost[row] <= spare:
            order[row], spare = above[row], spare - extra_cost[row]
    return order
