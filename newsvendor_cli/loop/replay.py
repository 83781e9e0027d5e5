"""Run the stock through the past under several policies, and say what each would have cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.chain import correlated
from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, anywhere, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Note, applying, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.loop.books import SAVINGS, Books, share
from newsvendor_cli.loop.findings import Cube, ReplayFindings
from newsvendor_cli.loop.ledger import CARRYING_COSTS, Entries, Ledger
from newsvendor_cli.loop.own_orders import OwnOrders
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.recorded import RecordedSales, with_forecast
from newsvendor_cli.loop.registry import REORDER
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.loop.world import Chunk, Moment, Simulator, Stage
from newsvendor_cli.workers import Pool

MOST_ROWS = 50_000_000
_VALUES = ("purchases", "mean_stock_value", "closing_stock_value")


class RecordedPeriods(RecordedSales):
    """The last whole periods, one after another, with the stock carried over.

    No order is placed that is expected after the last of them.
    """

    def __init__(self, catalogue: Catalogue, terms: ItemTerms, periods: int) -> None:
        """`terms` has the items of the history alone, unless there is a warehouse."""
        super().__init__(catalogue)
        self.network = network = terms.network
        self.items = len(catalogue) if network else self.items
        self.steps, self.first = periods, self.end - periods
        assert terms.inventory
        self._terms, self.inventory = terms, terms.inventory.for_each(self.items)
        self.opening = terms.stock
        self._check_length()
        self.demand = self.padded(self.panel.sales[:, self.first : self.end])
        self.usable, arrival = ~noted(terms.unanswered, self.items), floats(self.inventory.arrival)
        if network:  # both levels count from the same period, or stock could hide in one of them
            self.demand[network.buys] = np.nan_to_num(self.demand[network.buys])
            sent_on = np.ceil(self.inventory.lead_time[network.buyers])
            arrival = (sent_on + network.largest(network.transfer_time))[network.group]
        reached = np.arange(periods) >= arrival[:, None]
        self.scored = ~np.isnan(self.demand) & reached & self.usable[:, None]
        """By item and step: the observed periods that an order can reach."""
        if not self.scored.any():
            raise InputError("No period that an order can reach was observed. Raise --periods.")
        self.last_order = self.end - 1 - int(self.inventory.arrival[self.usable].min())
        """The last period of the history in which an order can be placed and still arrive."""
        rng = np.random.default_rng(terms.seed)
        self._simulator = Simulator(self.inventory, self.items, periods, rng, network)

    def padded(self, cells: Floats) -> Floats:
        """Return a table by item of the history, with blanks for the other rows."""
        return np.pad(cells, ((0, self.items - len(cells)), (0, 0)), constant_values=np.nan)

    def stages(self) -> Iterator[Stage]:
        for step in range(self.steps):
            terms = self._terms.in_period(step)
            in_time = self.usable & (step + terms.lead_time < self.steps)
            yield Stage([Moment(self.first + step, in_time & terms.due, in_time)], step)

    def terms_in(self, stage: Stage, terms: ItemTerms) -> ItemTerms:
        (moment,) = stage.moments
        return replace(terms.in_period(moment.now - self.first), due=moment.reviewed)

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        """With a warehouse they are whole products, and its rows have their stores' sales."""
        if not (network := terms.network):
            yield from super().chunks(now, items, forecaster, terms)
            return
        past = self.catalogue.past_sales(now)
        sales = self.padded(past.sales)
        in_all = network.total(np.nan_to_num(sales))
        sales[network.buyers] = np.where(network.total(1.0 * ~np.isnan(sales)) > 0, in_all, np.nan)
        past, fitted = Panel(sales, past.exposure, calendar=past.calendar), None
        if forecaster:
            seen, panel = self.known(now, forecaster)
            assert terms.reach is not None
            reach = terms.reach.max(keepdims=True)
            horizon = terms.horizon[seen]
            fitted = Forecasts(forecaster.model, ready(panel, reach), horizon, reach=reach)
        for rows in network.chunks(self.chunk_size(forecaster)):
            task = None
            if fitted:
                # A row with no sales so far borrows another's forecast, and is left unanswered.
                places = np.maximum(np.searchsorted(seen, rows, "right") - 1, 0)
                task = partial(
                    _only_for, fitted.task(places), seen[places] == rows, network.sells[rows]
                )
                task = partial(
                    correlated, task, terms.rows(rows), fitted.model, fitted.panel.rows(places)
                )
            yield Chunk(rows, now - self.first, partial(with_forecast, past.rows(rows), task))

    def step_of(self, now: int, rows: Ints) -> int:
        return now - self.first

    def play(self, terms: ItemTerms, orders: Floats, stage: Stage) -> tuple[Stock, Entries]:
        step = stage.moments[0].now - self.first
        return self._simulator.play(
            step, terms.stock, orders, self.demand[:, step], terms.lead_time
        )

    def _check_length(self) -> None:
        if self.first <= 0:
            fix = f"Use --periods {self.end - 1} or fewer."
            raise InputError(
                f"periods is {self.steps:,}, but the file has "
                f"{counted(self.end, self.panel.calendar.name)}, and the first order needs some "
                f"history. {fix if self.end > 1 else 'Give a longer history.'}"
            )
        if (lead_time := self.inventory.lead_time.min()) >= self.steps:
            raise InputError(
                f"No order could arrive within the replay, since the lead time is {lead_time:g}. "
                f"Use --periods {int(lead_time) + 1} or more."
            )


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
    catalogue: Catalogue,
    terms: ItemTerms,
    policies: Sequence[Policy],
    limits: Limits,
    periods: int,
    pool: Pool,
    kept: Sequence[str] = (),
) -> ReplayFindings:
    """Run the policies, and the user's own orders if there are any, through the last `periods`.

    `kept` names the attributes of the catalogue that the table by item carries along.
    """
    with_history = slice(None if terms.network else len(catalogue.history.keys))
    terms, limits = terms.rows(with_history), limits.rows(with_history)
    world, policies = RecordedPeriods(catalogue, terms, periods), list(policies)
    if own := OwnOrders.of(catalogue, terms.horizon, world.items):
        own = own.of_whole_chains(terms.network) if terms.network else own
        own.refuse_periods_beyond(world.first, world.last_order, world.end)
        policies.append(own.policy)
    if world.scored.size * len(policies) > MOST_ROWS:
        raise InputError(
            f"items × periods × policies is over the limit of {MOST_ROWS:,}. Ask for fewer."
        )
    contenders = [Contender(policy.rows(with_history), terms) for policy in policies]
    ledger, names = run(world, contenders, pool, limits), [policy.name for policy in policies]
    compared = np.tile(anywhere(world.scored), (len(names), 1))
    if own:
        own.reconcile(ledger.entries.at(-1), world.scored, world.inventory.backorders, world.first)
        compared[-1] &= own.listed

    tables = _Tables(world, names, ledger.entries, limits, compared)
    by_item, detail = tables.by_item(kept), tables.stock()
    if own and not own.listed.all():  # every total is then of the items that all policies have
        entries = Entries._make(part * own.listed[:, None] for part in ledger.entries)
        tables = _Tables(world, names, entries, limits, compared & own.listed)
    ours = names.index(REORDER) if REORDER in names else 0
    savings = tables.savings(ours)
    return ReplayFindings(
        summary=tables.summary(),
        savings=savings,
        by_item=by_item,
        ours=names[ours],
        setbacks=tables.books.setbacks(ours, savings),
        notes=[
            *_about_items(terms, ledger, names),
            *_about_periods(world),
            *_about_money(world.inventory.priced[world.usable], limits.cost[world.usable]),
        ],
        warnings=[*own.warnings(), *own.longest_silence(world.first, world.last_order)]
        if own
        else [],
        calendar=world.panel.calendar,
        by_period=tables.by_period(),
        scored=[tables.dates[period] for period in np.flatnonzero(world.scored.any(axis=0))],
        limits=_about_limits(limits, with_own=bool(own)),
        _detail=detail,
    )


class _Tables:
    """A replay's tables. Holding, shortage and waste count only in the scored periods."""

    def __init__(
        self,
        world: RecordedPeriods,
        names: list[str],
        entries: Entries,
        limits: Limits,
        compared: Mask,
    ) -> None:
        """`limits` has the buying prices, and `compared` is that of the `Books`."""
        cost, ordered = limits.cost, entries.order.swapaxes(1, 2)
        paid = (ordered * limits.unit_cost(ordered)).swapaxes(1, 2)
        self._world, self._entries, self._costed = world, entries, ~np.isnan(cost)
        self.dates = [world.date(period) for period in range(world.first, world.end)]
        self._expires = world.inventory.perishable.any() or entries.waste.any()
        scored, costs = world.scored, entries.carrying_costs(world.inventory)
        held = entries.held
        if network := world.network:  # goods on their way count as the warehouse's
            paid *= network.buys[:, None]
            due = world.opening.due.sum(axis=1, keepdims=True)
            on_the_way = due + np.cumsum(entries.order - entries.received, axis=2)
            on_the_way = np.array([network.total(each, ~network.buys) for each in on_the_way])
            held[:, network.buyers] += on_the_way.round(9)
            rate = np.nan_to_num(world.inventory.holding_cost)
            costs[CARRYING_COSTS.index("holding_cost")] = held * rate[:, None]
        if limits.breaks.exist.any():  # what is paid above the lowest price is a cost of ordering
            lowest = cost * limits.breaks.share.min(axis=1)
            costs[CARRYING_COSTS.index("ordering_cost")] += (
                np.nan_to_num(paid - entries.order * lowest[:, None]) * limits.breaks.exist[:, None]
            )
        for kind, cells in zip(CARRYING_COSTS, costs, strict=True):
            cells *= scored | (kind == "ordering_cost")
        self._totals, cells = costs.sum(axis=(2, 3)), costs.sum(axis=0)
        self._cost, self._compared = cells.sum(axis=2), compared
        if network:  # a product's levels trade costs, so a saving is that of its whole chain
            cells[:, network.buyers] = [network.total(each) for each in cells]
            cells[:, ~network.buys], compared = 0, compared & network.buys
        self.books = Books(world.catalogue.keys.iloc[: world.items], names, cells, cells, compared)

        # These have the shape (policies, items).
        self._demand, self._short, self._waste, held = (
            part.sum(axis=2, where=scored)
            for part in (entries.demand, entries.short, entries.waste, held)
        )
        self._mean_held = held / np.maximum(scored.sum(axis=1), 1)
        closing = np.maximum(entries.closing[..., -1], 0)
        self._values = np.array([paid.sum(axis=2), self._mean_held * cost, closing * cost])

    def summary(self) -> pd.DataFrame:
        """Return each policy's totals. A cost that no item has is blank."""
        inventory, waste = self._world.inventory, self._waste.sum(axis=1)
        holding, shortage, ordering, spoiling = self._totals
        # Goods that expire need no holding cost.
        holding = np.where(
            np.isnan(inventory.holding_cost).all() & ~inventory.priced.any(), np.nan, holding
        )
        shortage = np.where(np.isnan(inventory.shortage_cost).all(), np.nan, shortage)
        return pd.DataFrame(
            {
                "policy": self.books.policies,
                "cost": holding + shortage + ordering + spoiling,
                "holding_cost": holding,
                "shortage_cost": shortage,
                "ordering_cost": ordering,
                "fill_rate": 1 - share(self._short.sum(axis=1), self._demand.sum(axis=1)),
                "mean_stock": self._mean_held.sum(axis=1),
                **dict(zip(_VALUES, self._total_values(self._costed), strict=True)),
                "waste": waste,
                "waste_cost": np.where(
                    np.isnan(inventory.waste_cost).all() & (waste > 0), np.nan, spoiling
                ),
            }
        )

    def savings(self, ours: int) -> pd.DataFrame:
        """Return what this policy saves against each other, and what more it buys and holds."""
        books, rows = self.books, []
        for other, items in enumerate(self._compared):
            if other != ours and self._world.inventory.priced[items].any():
                values = self._total_values(items & self._costed)
                names = books.policies[ours], books.policies[other]
                extras, count = values[:, ours] - values[:, other], books.compared[other].sum()
                rows.append((*names, *books.saving(ours, other), count, *extras))
        extra = [f"extra_{name}" for name in _VALUES]
        return pd.DataFrame(rows, columns=["policy", "baseline", *SAVINGS, "items", *extra])

    def by_item(self, kept: Sequence[str]) -> pd.DataFrame:
        books, world, cost = self.books, self._world, self._cost
        figures = {
            "cost": np.where(world.inventory.priced | cost.any(axis=0), cost, np.nan),
            "fill_rate": 1 - share(self._short, self._demand),
            "purchases": self._values[0],
            "closing_stock": self._entries.closing[..., -1],
            **({"waste": self._waste} if self._expires else {}),
        }
        table = books.by_item("policy", figures, np.ones(world.items, bool))
        for name in kept:
            if name not in books.keys:
                values = world.catalogue.attributes[name].iloc[: world.items]
                column = f"{name}_kept" if name in table else name
                table[column] = values.repeat(len(books.policies)).array
        return table

    def by_period(self) -> pd.DataFrame:
        totals = {
            "cost": np.where(
                self._world.inventory.priced.any(), self.books.cost.sum(axis=1), np.nan
            ),
            "short": self._entries.short.sum(axis=1),
            "closing_stock": self._entries.held.sum(axis=1),
        }
        return Cube(
            pd.DataFrame({"policy": self.books.policies}), {"date": self.dates}, totals
        ).table()

    def stock(self) -> Cube:
        order, received, demand, short, closing, _, waste, _ = (
            part.transpose(1, 2, 0) for part in self._entries
        )
        figures = {"order": order, "received": received, "demand": demand, "short": short}
        figures |= {"closing_stock": closing} | ({"waste": waste} if self._expires else {})
        return Cube(self.books.keys, {"date": self.dates, "policy": self.books.policies}, figures)

    def _total_values(self, items: Mask) -> Floats:
        """Return the `_VALUES` of these items together, by policy; NaN if there are none."""
        return np.where(items.any(), self._values[:, :, items].sum(axis=2).round(8), np.nan)


def _about_items(terms: ItemTerms, ledger: Ledger, names: list[str]) -> list[str]:
    remarks = {f"left out: {note.text}": note.items for note in terms.unanswered}
    remarks |= {f"with a note: {note.text}": note.items for note in terms.notes}
    remarks |= {f"with no order at times: {text}": items for text, items in ledger.reasons.items()}
    size = ledger.answered.shape[1]
    counts = {text: np.broadcast_to(items, size).sum() for text, items in remarks.items()}
    return [f"{counted(count, 'item')} {text}" for text, count in counts.items() if count] + [
        f"at {counted(reviews, 'review')} the budget could not reach what was asked for, "
        f"so the orders of {name} were scaled down to it"
        for name, reviews in zip(names, ledger.cut_back, strict=True)
        if reviews
    ]


def _about_periods(world: RecordedPeriods) -> list[str]:
    panel, notes = world.panel, []
    if world.end < panel.periods:
        notes.append(f"the last {panel.calendar.name} is incomplete, so the replay ends before it")
    sold_out = "any period that sold out"
    if panel.sold_out is not None:
        count = int((panel.sold_out[:, world.first : world.end] & world.scored).sum())
        sold_out = f"the {counted(count, 'scored period')} that sold out" if count else sold_out
    notes.append(f"sales stand for demand, so it is understated in {sold_out}")
    if blank := int(np.isnan(world.demand).sum()):
        notes.append(f"no demand is taken, and no cost, in {counted(blank, 'unobserved period')}")
    return notes


def _about_money(priced: Mask, cost: Floats) -> list[str]:
    notes, unpriced, uncosted = [], int((~priced).sum()), int(np.isnan(cost).sum())
    if 0 < unpriced < len(cost):
        notes.append(f"the costs lack those of {counted(unpriced, 'item')} with none")
    if 0 < uncosted < len(cost):
        lacking = counted(uncosted, "item")
        notes.append(f"purchases and stock values leave out {lacking} with no cost")
    return notes


def _about_limits(limits: Limits, *, with_own: bool) -> list[str]:
    said = []
    if limits.budget is not None:
        if limits.budget_column:
            said.append(
                f"Each review had a budget of {limits.budget:,.2f} in {limits.budget_column}."
            )
        said.append("The simple rules were scaled down to the budget.")
    if limits.fill_rate is not None:
        said.append(f"The recommended orders aimed to meet {100 * limits.fill_rate:g}% of demand.")
    if limits.minimums:
        said.append("The simple rules skipped a supplier whose minimum they missed.")
    if said and with_own:
        said.append("Your own orders are as you placed them, whatever the limits.")
    return said
