"""Run the stock through the past under several policies, and say what each would have cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, beside
from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.loop.findings import (
    SAVINGS,
    Findings,
    Setbacks,
    item_table,
    main_baseline,
    share,
    share_saved,
    total_with_interval,
)
from newsvendor_cli.loop.ledger import Ledger
from newsvendor_cli.loop.own_orders import OwnOrders
from newsvendor_cli.loop.policy import Policy
from newsvendor_cli.loop.recorded import RecordedPeriods
from newsvendor_cli.loop.registry import ACTUAL, REORDER
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.workers import Pool

MOST_ROWS = 50_000_000
_VALUES = ("purchases", "mean_stock_value", "closing_stock_value")


class ReplayBooks:
    """The ledgers of a replay, as tables."""

    def __init__(
        self, world: RecordedPeriods, ledgers: Sequence[Ledger], cost: Floats, listed: Mask | None
    ) -> None:
        """`cost` is each item's buying price, or NaN. `listed` marks the items of `actual`."""
        self.world, self.ledgers, self.cost, self._listed = world, ledgers, cost, listed
        self.policies = [ledger.policy for ledger in ledgers]
        self.dates = [world.label(period) for period in range(world.first, world.end)]
        self.scored_periods = world.scored.any(axis=0)
        self._keys = world.catalogue.history.keys
        self._entries = [ledger.entries for ledger in ledgers]
        self._any_expires = world.terms.perishable.any() or any(
            e.waste.any() for e in self._entries
        )
        by_item, by_period = [], []
        for entries in self._entries:
            parts = entries.carrying_costs(world.terms, world.scored)
            by_item.append([part.sum(axis=1) for part in parts])
            by_period.append(np.sum([part.sum(axis=0) for part in parts], axis=0))
        self._costs = np.array(by_item).transpose(1, 0, 2).copy()
        """By kind of cost, policy and item."""
        self._cost_by_period = np.array(by_period)

    @cached_property
    def cost_by_item(self) -> Floats:
        """By policy and item."""
        return self._costs.sum(axis=0)

    def summary(self) -> pd.DataFrame:
        """Return totals over the scored periods. A cost that no item has is blank."""
        terms, scored = self.world.terms, self.world.scored
        rates = terms.holding_cost, terms.shortage_cost, terms.rules.fixed_cost
        stated = [[not np.isnan(rate).all()] for rate in (*rates, terms.waste_cost)]
        totals = self._costs.sum(axis=2)
        holding, shortage, ordering, spoiling = np.where(stated, totals, np.nan)
        if terms.priced.any():  # goods that expire need no holding cost
            holding = np.nan_to_num(holding)
        waste = np.array([(entries.waste * scored).sum() for entries in self._entries])
        short = np.array([(entries.short * scored).sum() for entries in self._entries])
        return pd.DataFrame(
            {
                "policy": self.policies,
                "cost": holding + shortage + ordering + np.nan_to_num(spoiling),
                "holding_cost": holding,
                "shortage_cost": shortage,
                "ordering_cost": ordering,
                "fill_rate": 1 - share(short, self.world.demand[scored].sum()),
                "mean_stock": self._mean_held.sum(axis=1),
                **dict(zip(_VALUES, self._total_values(np.ones(len(scored), bool)), strict=True)),
                "waste": waste,
                "waste_cost": np.where(waste > 0, spoiling, 0),
            }
        )

    def compared(self, baseline: str) -> Mask:
        """Return the items that count in a saving against this baseline."""
        scored = anywhere(self.world.scored)
        return scored & self._listed if baseline == ACTUAL and self._listed is not None else scored

    def savings(self, policy: str) -> pd.DataFrame:
        """Return what this policy saves against each other, and what more it buys and holds."""
        rows, ours = [], self.policies.index(policy)
        for other, baseline in enumerate(self.policies):
            compared = self.compared(baseline)
            if other == ours or not self.world.terms.priced[compared].any():
                continue
            items = np.flatnonzero(compared)
            gain = total_with_interval((self._cost(other) - self._cost(ours))[items])
            values = self._total_values(compared)
            saved = (*share_saved(gain, self.cost_by_item[other, items].sum()), *gain)
            rows.append((policy, baseline, *saved, len(items), *values[:, ours] - values[:, other]))
        extras = [f"extra_{name}" for name in _VALUES]
        return pd.DataFrame(rows, columns=["policy", "baseline", *SAVINGS, "items", *extras])

    def _cost(self, policy: int) -> Floats:
        parts = self._entries[policy].carrying_costs(self.world.terms, self.world.scored)
        return np.sum(parts, axis=0)

    def setbacks(self, policy: str, baseline: str) -> Setbacks:
        rows = np.flatnonzero(self.compared(baseline))
        ours, theirs = (self.cost_by_item[self.policies.index(each)] for each in (policy, baseline))
        return Setbacks.of(baseline, self._keys, rows, ours[rows], theirs[rows])

    def by_item(self, kept: Sequence[str]) -> pd.DataFrame:
        scored = self.world.scored
        short = np.array([(entries.short * scored).sum(axis=1) for entries in self._entries])
        demand = np.where(scored, self.world.demand, 0).sum(axis=1)
        has_costs = self.world.terms.priced | self.cost_by_item.any(axis=0)
        figures = {
            "cost": np.where(has_costs, self.cost_by_item, np.nan),
            "fill_rate": 1 - share(short, demand),
            "purchases": self._values[0],
            "closing_stock": np.array([entries.closing[:, -1] for entries in self._entries]),
        }
        if self._any_expires:
            figures["waste"] = np.array([(e.waste * scored).sum(axis=1) for e in self._entries])
        table = item_table(self._keys, "policy", self.policies, figures)
        for name in kept:
            if name not in self._keys:
                values = self.world.catalogue.attributes[name].iloc[: len(self._keys)]
                column = f"{name}_kept" if name in table else name
                table[column] = values.repeat(len(self.policies)).array
        return table

    def by_period(self) -> pd.DataFrame:
        """Return totals over the items, for each policy and period."""
        totals = {
            "cost": np.where(self.world.terms.priced.any(), self._cost_by_period, np.nan),
            "short": np.array([entries.short.sum(axis=0) for entries in self._entries]),
            "closing_stock": np.array([entries.held.sum(axis=0) for entries in self._entries]),
        }
        index = pd.MultiIndex.from_product([self.policies, self.dates], names=["policy", "date"])
        return pd.DataFrame({k: each.ravel() for k, each in totals.items()}, index).reset_index()

    def stock(self) -> pd.DataFrame:
        """Return a row for each item, period and policy."""
        shape = (len(self._keys), len(self.dates), len(self.policies))
        item, period, policy = np.indices(shape).reshape(3, -1)
        fields = {name: name for name in ("order", "received", "demand", "short")}
        fields |= {"closing_stock": "closing"} | ({"waste": "waste"} if self._any_expires else {})
        figures = {
            column: np.stack([getattr(each, field) for each in self._entries], axis=2).ravel()
            for column, field in fields.items()
        }
        labels = {"date": pd.Index(self.dates).take(period)}
        labels["policy"] = pd.Index(self.policies).take(policy)
        return beside(self._keys.take(item), labels | figures)

    @cached_property
    def _mean_held(self) -> Floats:
        """By policy and item. The mean is over the item's own scored periods, which may be few."""
        scored = self.world.scored
        held = np.array([(entries.held * scored).sum(axis=1) for entries in self._entries])
        return held / np.maximum(scored.sum(axis=1), 1)

    @cached_property
    def _values(self) -> Floats:
        """Each of `_VALUES`, by policy and item: units times the item's cost."""
        ordered = [entries.order.sum(axis=1) for entries in self._entries]
        left = [entries.held[:, -1] for entries in self._entries]
        return np.array([ordered, self._mean_held, left]) * self.cost

    def _total_values(self, items: Mask) -> Floats:
        """Add `_values` up over those of these items that have a cost; NaN if none has."""
        costed = items & ~np.isnan(self.cost)
        return np.where(costed.any(), self._values[:, :, costed].sum(axis=2).round(8), np.nan)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReplayFindings(Findings):
    by_period: pd.DataFrame
    """Each policy's cost, units short and closing stock in each period, over all the items."""
    scored: list[str]
    """The periods in which some item is scored."""
    limits: Limits
    """What held at each review."""
    _books: ReplayBooks

    @cached_property
    def stock(self) -> pd.DataFrame:
        """Each item's order, receipts, demand, shortfall and stock, by period and policy."""
        return self._books.stock()


def replayed(
    catalogue: Catalogue,
    orderer: RepeatedOrder,
    policies: Sequence[Policy],
    limits: Limits,
    periods: int,
    pool: Pool,
    kept: Sequence[str] = (),
) -> ReplayFindings:
    """Run the policies, and the user's own orders if there are any, through the last `periods`.

    `kept` names the attributes of the catalogue that the table by item carries along.
    """
    with_history = slice(len(catalogue.history.keys))
    orderer, limits = orderer.rows(with_history), limits.rows(with_history)
    world, policies = RecordedPeriods(catalogue, orderer, periods), list(policies)
    warnings = []
    if own := OwnOrders.of(catalogue, orderer.horizon):
        own.refuse_periods_beyond(world)
        warnings = own.warnings(world.first, world.last_order)
        policies.append(own.policy)
    if world.scored.size * len(policies) > MOST_ROWS:
        raise InputError(
            f"items × periods × policies is over the limit of {MOST_ROWS:,}. Ask for fewer."
        )
    contenders = [Contender(policy.rows(with_history), orderer) for policy in policies]
    ledgers = run(world, contenders, pool, limits)
    if own:
        ledgers[-1] = own.with_sales_made(ledgers[-1], world)

    books = ReplayBooks(world, ledgers, limits.cost, own.listed if own else None)
    ours = REORDER if REORDER in books.policies else books.policies[0]
    savings = books.savings(ours)
    baseline = main_baseline(savings, "money_saving")
    return ReplayFindings(
        summary=books.summary(),
        savings=savings,
        by_item=books.by_item(kept),
        ours=ours,
        setbacks=None if baseline is None else books.setbacks(ours, baseline),
        notes=[
            *_about_items(books, orderer),
            *_about_periods(world),
            *_about_money(books),
        ],
        warnings=warnings,
        history=catalogue.history,
        account=catalogue.account,
        by_period=books.by_period(),
        scored=[books.dates[period] for period in np.flatnonzero(books.scored_periods)],
        limits=limits,
        _books=books,
    )


def usual_policies(orderer: RepeatedOrder, limits: Limits) -> list[str]:
    """Name ours, cover for one period more than L + R, and the textbook's level.

    The two rules suit a typical item. With no costs and no target, the level is the overall fill
    rate, or else nine in ten.
    """
    ratio = orderer.costs.ratio[orderer.terms.priced | ~np.isnan(orderer.terms.target)]
    level = np.median(ratio) if ratio.size else limits.fill_rate or 0.9
    level = np.clip(np.round(level, 3), 0.001, 0.999)
    return [REORDER, f"cover:{int(np.median(orderer.horizon)) + 1}", f"order-up-to:{level:g}"]


def _about_items(books: ReplayBooks, orderer: RepeatedOrder) -> list[str]:
    world = books.world
    remarks = {f"left out: {note.text}": note.items for note in orderer.unanswered}
    remarks |= {f"with a note: {note.text}": note.items for note in orderer.notes}
    for ledger in books.ledgers:
        for reason, items in ledger.reasons.items():
            text = f"with no order at times: {reason}"
            remarks[text] = items | remarks.get(text, False)
    counts = {text: np.broadcast_to(items, world.items).sum() for text, items in remarks.items()}
    notes = [f"{counted(count, 'item')} {text}" for text, count in counts.items() if count]
    return notes + [
        f"at {counted(ledger.cut_back, 'review')} the budget could not reach what was asked for, "
        f"so the orders of {ledger.policy} were scaled down to it"
        for ledger in books.ledgers
        if ledger.cut_back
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


def _about_money(books: ReplayBooks) -> list[str]:
    usable, notes = books.world.usable, []
    priced, costed = books.world.terms.priced[usable], ~np.isnan(books.cost[usable])
    if priced.any() and not priced.all():
        notes.append(f"the costs lack those of {counted(int((~priced).sum()), 'item')} with none")
    if costed.any() and not costed.all():
        lacking = counted(int((~costed).sum()), "item")
        notes.append(f"purchases and stock values leave out {lacking} with no cost")
    return notes
