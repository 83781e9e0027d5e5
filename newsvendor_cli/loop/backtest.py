"""Order for past windows from the periods before each alone, and score that against what sold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, beside
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.models.registry import MODELS, SIMPLE
from newsvendor_cli.core.terms import Costs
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
from newsvendor_cli.loop.ledger import Entries, Ledger
from newsvendor_cli.loop.own_orders import OwnOrders
from newsvendor_cli.loop.policy import Policy
from newsvendor_cli.loop.recorded import RecordedWindows
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.workers import Pool

MOST_ORDERS = 200_000_000


class Design(NamedTuple):
    """What a backtest tries."""

    policies: Sequence[Policy]
    orderer: SingleOrder
    """Each item's horizon in whole periods, its packs and any money, with no stock."""
    priced: bool
    """Whether there is money. If so, each policy also orders at each item's own critical ratio."""
    levels: Sequence[float]
    """The service levels at which each policy orders."""
    origins: int
    history: int | None
    """Plan each window from only so many periods."""


class BacktestBooks:
    """The ledgers of a backtest, as tables. Every policy is scored on the same windows."""

    def __init__(
        self, world: RecordedWindows, design: Design, ledgers: Sequence[Ledger], fair: Mask
    ) -> None:
        """Each policy has a ledger for each level, and then one for the money if there is any.

        `fair` marks, by item and window, where the user's own orders can be compared.
        """
        self._levels, self._keys = design.levels, world.catalogue.history.keys
        aims = len(design.levels) + design.priced
        by_policy = [ledgers[start : start + aims] for start in range(0, len(ledgers), aims)]
        observed = ~np.isnan(world.demand)
        able = [own for own in by_policy if (own[0].answered & observed).any()]
        scored = observed & fair & np.all([own[0].answered for own in able], axis=0)
        if not (able and scored.any()):
            raise InputError(
                "No window can be scored: each has an unobserved period, too little history for "
                "the models, or no date in --against. Lower --origins or --horizon, or raise "
                "--history."
            )
        self.policies = [own[0].policy for own in able]
        self.silent = [own[0].policy for own in by_policy if own[0].policy not in self.policies]
        """The policies that gave no order for any window."""
        self._entries: list[list[Entries]] = [
            [ledger.entries.at(scored) for ledger in own] for own in able
        ]
        """By policy and aim, with an entry for each scored window."""
        self._scored = scored
        self._item = np.nonzero(scored)[0]
        starts, self._origin = np.unique(world.starts[scored], return_inverse=True)
        self.origins = [world.label(start) for start in starts.tolist()]
        """The dates from which some window was scored."""
        self._money = design.orderer.costs.rows(self._item)
        profits = np.array([own[-1].profit(self._money) for own in self._entries])
        self._profits = np.where(np.isnan(profits).any(axis=0), np.nan, profits)
        self._mismatch = np.array([self._over_levels(own) for own in self._entries])
        self.windows = {
            "scored": len(self._item),
            "unobserved": int((~observed).sum()),
            "unplanned": int((observed & ~scored).sum()),
            "stocked_out": int(world.sold_out[scored].sum()),
        }

    def summary(self) -> pd.DataFrame:
        """Return means over items and windows. Profit is over the items that have money."""
        rows = []
        for policy, own in zip(self.policies, self._entries, strict=True):
            for level, entries in zip(self._levels, own, strict=False):
                order, demand, profit = entries.order, entries.demand, entries.profit(self._money)
                profit = profit[~np.isnan(profit)]
                rows.append(
                    {
                        "model": policy,
                        "service_level": level,
                        "cost": entries.mismatch(level).mean(),
                        "achieved_service": entries.enough.mean(),
                        "fill_rate": np.minimum(order, demand).sum() / (demand.sum() or np.nan),
                        "below_order": (demand < order).mean(),
                        "profit": profit.mean() if profit.size else np.nan,
                        "windows": len(demand),
                    }
                )
        return pd.DataFrame(rows)

    def savings(self) -> pd.DataFrame:
        """Return the share of each baseline's cost, summed over the levels, that each saves.

        With money, also the profit that it gains when both order at the critical ratio, and how
        much more it buys.
        """
        purchases, rows = self._purchases(), []
        for i, policy in enumerate(self.policies):
            for j, baseline in enumerate(self.policies):
                if i != j and (baseline in SIMPLE or baseline not in MODELS):
                    saving = self._total(self._mismatch[j] - self._mismatch[i])
                    gain = self._total(self._profits[i] - self._profits[j])
                    saved = (*share_saved(saving, self._mismatch[j].sum()), *gain)
                    rows.append((policy, baseline, *saved, purchases[i] - purchases[j]))
        return pd.DataFrame(rows, columns=["model", "baseline", *SAVINGS, "extra_purchases"])

    def _total(self, gain: Floats) -> Floats:
        cells = np.full(self._scored.shape, np.nan)
        cells[self._scored] = gain
        cells = cells[~np.isnan(cells).all(axis=1)]
        return total_with_interval(np.nan_to_num(cells)) if len(cells) else np.full(3, np.nan)

    def units_short(self, policy: str) -> float:
        return float(self._entries[self.policies.index(policy)][0].short.sum())

    def money(self) -> pd.DataFrame:
        """Return totals over the windows of the items that have money, at their critical ratio."""
        priced = ~np.isnan(self._profits[0])
        best = [own[-1].at(priced) for own in self._entries]
        totals = {
            "model": self.policies,
            "profit": self._profits[:, priced].sum(axis=1),
            "ordered": [entries.order.sum() for entries in best],
            "leftover": [entries.closing.sum() for entries in best],
            "lost_sales": [entries.short.sum() for entries in best],
            "purchases": self._purchases(),
        }
        return pd.DataFrame(totals).iloc[: None if priced.any() else 0]

    def setbacks(self, policy: str, baseline: str, *, in_money: bool) -> Setbacks:
        cost = self._per_item(-self._profits if in_money else self._mismatch)
        ours, theirs = (cost[self.policies.index(each)] for each in (policy, baseline))
        known = ~np.isnan(ours)
        rows = np.unique(self._item)[known]
        return Setbacks.of(baseline, self._keys, rows, ours[known], theirs[known])

    def by_item(self) -> pd.DataFrame:
        """Return totals over each item's windows.

        The cost is summed over the levels. The other figures are of the orders at the item's own
        critical ratio or, with no money, at the last level.
        """
        last = Entries._make(map(np.array, zip(*(own[-1] for own in self._entries), strict=True)))
        figures = {
            "cost": self._per_item(self._mismatch),
            "fill_rate": 1 - share(self._per_item(last.short), self._per_item(last.demand)),
            "purchases": self._per_item(last.order * self._money.unit_cost),
            "closing_stock": self._per_item(last.closing),
            "profit": self._per_item(self._profits),
        }
        return item_table(self._keys.take(np.unique(self._item)), "model", self.policies, figures)

    def orders(self) -> pd.DataFrame:
        """Return a row for each item, origin, policy and level, in that order."""
        levels, windows = len(self._levels), len(self._item)
        each = len(self.policies) * levels
        policy = np.tile(np.repeat(np.arange(len(self.policies)), levels), windows)
        orders = [entries.order for own in self._entries for entries in own[:levels]]
        columns = {
            "origin": pd.Index(self.origins).take(np.repeat(self._origin, each)),
            "model": pd.Index(self.policies).take(policy),
            "service_level": np.tile(self._levels, len(self.policies) * windows),
            "order": np.column_stack(orders).ravel(),
            "demand": np.repeat(self._entries[0][0].demand, each),
        }
        return beside(self._keys.take(np.repeat(self._item, each)), columns)

    def _over_levels(self, own: Sequence[Entries]) -> Floats:
        pairs = zip(self._levels, own, strict=False)
        return np.sum([entries.mismatch(level) for level, entries in pairs], axis=0)

    def _purchases(self) -> Floats:
        """By policy, the cost of the orders whose profit counts; NaN if one of them has none."""
        priced = ~np.isnan(self._profits[0])
        bills = [(own[-1].order * self._money.unit_cost)[priced].sum() for own in self._entries]
        return np.where(priced.any(), np.round(bills, 8), np.nan)

    def _per_item(self, figures: Floats) -> Floats:
        """Add figures by policy and scored window up, for each item that has such a window."""
        firsts = np.flatnonzero(np.diff(self._item, prepend=-1))
        return np.add.reduceat(figures, firsts, axis=1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BacktestFindings(Findings):
    money: pd.DataFrame
    """With money: each model's total profit and units, ordering at each item's critical ratio."""
    windows: dict[str, int]
    """How many were scored, left out as unobserved or unplanned, and scored with a stock-out."""
    origins: list[str]
    """The dates from which some window was scored."""
    _books: BacktestBooks

    @cached_property
    def orders(self) -> pd.DataFrame:
        return self._books.orders()


def backtested(catalogue: Catalogue, design: Design, pool: Pool) -> BacktestFindings:
    """Score the policies, and the user's own orders if there are any."""
    with_history = slice(len(catalogue.history.keys))
    orderer, policies = design.orderer.rows(with_history), list(design.policies)
    aims = [Costs.of(service_level=level) for level in design.levels]
    aims += [orderer.costs] if design.priced else []
    if float(with_history.stop) * design.origins * len(policies) * len(aims) > MOST_ORDERS:
        raise InputError(
            f"items × origins × models × service_levels is over the limit of {MOST_ORDERS:,} "
            "orders. Ask for fewer."
        )
    world = RecordedWindows(catalogue, orderer.horizon, design.origins, design.history)
    fair, warnings = np.ones(world.starts.shape, bool), []
    if own := OwnOrders.of(catalogue, orderer.horizon):
        ends = world.starts + world.lengths[:, None]
        fair = own.listed[:, None] & (world.starts >= own.first) & (ends <= own.last + 1)
        policies.append(own.policy)
        warnings = own.warnings(
            world.starts[fair].min(initial=world.end), ends[fair].max(initial=1) - 1
        )
    contenders = [
        Contender(policy.rows(with_history), replace(orderer, unit_costs=aim))
        for policy in policies
        for aim in aims
    ]
    books = BacktestBooks(world, design, run(world, contenders, pool), fair)

    if own and (short := books.units_short(own.policy.name)):
        warnings.append(
            f"{short:,g} units were sold beyond the orders in {own.coverage.source}, and are "
            "scored as lost. If they came from stock that was carried over, use replay."
        )

    ours, savings, money = books.policies[0], books.savings(), books.money()
    in_money = bool(len(money))
    ours_saves = savings[savings["model"] == ours]
    baseline = main_baseline(ours_saves, "money_saving" if in_money else "saving")
    return BacktestFindings(
        summary=books.summary(),
        savings=savings,
        by_item=books.by_item(),
        ours=ours,
        setbacks=None if baseline is None else books.setbacks(ours, baseline, in_money=in_money),
        notes=[*_about_windows(world, design), *_about_policies(world, design, books)],
        warnings=warnings,
        history=catalogue.history,
        account=catalogue.account,
        money=money,
        windows=books.windows,
        origins=books.origins,
        _books=books,
    )


def _about_windows(world: RecordedWindows, design: Design) -> list[str]:
    notes = []
    if world.end < world.panel.periods:
        name = world.panel.calendar.name
        notes.append(f"the last {name} is incomplete, so the windows end before it")
    if fewer := int(np.count_nonzero(world.lengths * design.origins >= world.end)):
        notes.append(f"the history is too short for all the windows of {counted(fewer, 'item')}")
    return notes


def _about_policies(world: RecordedWindows, design: Design, books: BacktestBooks) -> list[str]:
    notes, sold_out = [], world.panel.sold_out
    blind = [p.name for p in design.policies if p.forecaster and p.forecaster.ignores_stock_outs]
    if blind and sold_out is not None and sold_out.any():
        names = ", ".join(blind)
        notes.append(f"stock-outs are ignored by the models that cannot take them: {names}")
    return notes + [
        f"{name} gave no order for any window, and is left out" for name in books.silent
    ]
