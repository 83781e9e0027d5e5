"""Order for past windows from the periods before each alone, and score that against what sold."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.tables import beside
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, anywhere
from newsvendor_cli.core.models.registry import MODELS, SIMPLE
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Flow, Stock
from newsvendor_cli.core.terms import Costs
from newsvendor_cli.errors import InputError, counted, listed
from newsvendor_cli.loop.books import SAVINGS, Books, share
from newsvendor_cli.loop.findings import BacktestFindings, Cube
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.own_orders import OwnOrders
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.recorded import RecordedSales, fit_and_forecast
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.loop.world import Chunk, Moment, Stage
from newsvendor_cli.workers import Pool

MOST_ORDERS = 200_000_000


class Design(NamedTuple):
    """What a backtest tries."""

    policies: Sequence[Policy]
    terms: ItemTerms
    """Each item's horizon in whole periods, its packs and any money, with no stock."""
    priced: bool
    """Whether there is money. If so, each policy also orders at each item's own critical ratio."""
    levels: Sequence[float]
    """The service levels at which each policy orders."""
    origins: int
    history: int | None
    """Plan each window from only so many periods."""


class RecordedWindows(RecordedSales):
    """For each item, back-to-back windows of its horizon that end with the history.

    This is evaluation on a rolling origin. Each window starts with an empty shelf, and what is left
    at its end is lost.
    """

    def __init__(
        self, catalogue: Catalogue, horizon: Floats, windows: int, memory: int | None
    ) -> None:
        """`horizon` is in whole periods, by item of the history or one for all."""
        super().__init__(catalogue, memory)
        self.steps, horizon = windows, np.broadcast_to(horizon, self.items)
        self._check_length(int(horizon.min()))
        self.lengths = np.minimum(horizon, self.end).astype(np.int64)
        self.starts: Ints = self.end - self.lengths[:, None] * np.arange(windows, 0, -1)
        """By item and window, its first period; 0 or less where there is no history before it."""
        self.demand = self.totals(self.panel.sales)
        self._origins: list[int] = np.unique(self.starts[self.starts > 0]).tolist()
        self._waiting = defaultdict[Forecaster, list[tuple[Ints, Ints, Panel]]](list)

    def stages(self) -> Iterator[Stage]:
        begins = (anywhere(self.starts == now) for now in self._origins)
        moments = [
            Moment(now, items, items) for now, items in zip(self._origins, begins, strict=True)
        ]
        yield Stage(moments, slice(None))

    def step_of(self, now: int, rows: Ints) -> Ints:
        return self.steps - (self.end - now) // self.lengths[rows]

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        """A few items at many origins would be all overhead, so their histories wait for a chunk.

        That needs a model to which an item at another origin is just another item.
        """
        if forecaster is None or not self._can_stack(forecaster):
            yield from super().chunks(now, items, forecaster, terms)
            return
        (seen, panel), waiting = self.known(now, forecaster), self._waiting[forecaster]
        if (rows := seen[items[seen]]).size:
            waiting.append((rows, self.step_of(now, rows), panel.rows(items[seen])))
        is_full = (len(waiting) + 1) * self.items > self.chunk_size(forecaster)
        if waiting and (is_full or now == self._origins[-1]):
            each_rows, steps, panels = zip(*self._waiting.pop(forecaster), strict=True)
            rows = np.concatenate(each_rows)
            fit = partial(Forecasts, forecaster.model, _stacked(panels), terms.rows(rows).horizon)
            yield Chunk(rows, np.concatenate(steps), partial(fit_and_forecast, fit, slice(None)))

    def _can_stack(self, forecaster: Forecaster) -> bool:
        model, is_small = forecaster.model, 2 * self.items <= self.chunk_size(forecaster)
        needs_more = model.pools_items or model.takes_knowledge or model.needs_purchases
        return is_small and not needs_more and bool((self.panel.exposure[: self.end] == 1).all())

    def play(self, terms: ItemTerms, orders: Floats, stage: Stage) -> tuple[Stock, Entries]:
        flow = Flow.of_single_period(orders, self.demand)
        return terms.stock, Entries.of(orders, self.demand, flow)

    def totals(self, cells: Floats | Mask) -> Floats:
        """Add up each window's periods. It is NaN with a blank among them, or no history before."""
        totals = np.full(self.starts.shape, np.nan)
        for length in np.unique(self.lengths).tolist():
            items = np.flatnonzero(self.lengths == length)
            if count := np.count_nonzero(self.starts[items[0]] > 0):
                tested = cells[items, self.end - count * length : self.end]
                totals[items, -count:] = tested.reshape(len(items), count, length).sum(axis=2)
        return totals

    def _check_length(self, shortest: int) -> None:
        if self.end > shortest * self.steps:
            return
        most = (self.end - 1) // shortest
        fix = f"Use --origins {most} or fewer, or" if most > 0 else "Use"
        raise InputError(
            f"origins × horizon is {counted(self.steps * shortest, self.panel.calendar.name)}, but "
            f"the file has {self.end:,}, and the first window needs some history. {fix} a shorter "
            "--horizon."
        )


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


def backtested(catalogue: Catalogue, design: Design, pool: Pool) -> BacktestFindings:
    """Score the policies, and the user's own orders if there are any, on the same windows."""
    with_history = slice(len(catalogue.history.keys))
    terms, policies = design.terms.rows(with_history), list(design.policies)
    aims = [Costs.of(service_level=level) for level in design.levels]
    aims += [terms.costs] if design.priced else []
    if float(with_history.stop) * design.origins * len(policies) * len(aims) > MOST_ORDERS:
        raise InputError(
            f"items × origins × models × service_levels is over the limit of {MOST_ORDERS:,} "
            "orders. Ask for fewer."
        )
    world = RecordedWindows(catalogue, terms.horizon, design.origins, design.history)
    observed = ~np.isnan(world.demand)
    scored, warnings = observed, []
    if own := OwnOrders.of(catalogue, terms.horizon, world.items):
        spanned = own.listed[:, None] & own.spans(
            world.starts, world.starts + world.lengths[:, None]
        )
        dated = np.isin(np.arange(world.panel.periods), own.dated)
        covered = spanned & (world.totals(np.broadcast_to(dated, world.panel.sales.shape)) > 0)
        scored, warnings = observed & covered, own.warnings()
        if holes := np.unique(world.starts[observed & spanned & ~covered]).tolist():
            warnings.append(
                f"{own.coverage.source} has no order at all for {listed(map(world.date, holes))}, "
                "so no policy is scored then. Give a row of 0 if you ordered nothing."
            )
        policies.append(own.policy)
    contenders = [
        Contender(policy.rows(with_history), replace(terms, costs=aim))
        for policy in policies
        for aim in aims
    ]
    ledger, names = run(world, contenders, pool), [policy.name for policy in policies]

    answered = ledger.answered[:: len(aims)]
    able = anywhere((answered & observed).reshape(len(names), -1))
    scored = scored & answered[able].all(axis=0)
    if not (able.any() and scored.any()):
        raise InputError(
            "No window can be scored: each has an unobserved period, too little history for "
            "the models, or no date in --against. Lower --origins or --horizon, or raise "
            "--history."
        )
    for part in ledger.entries:
        part[:, ~scored] = 0
    entries = Entries._make(part.reshape(-1, len(aims), *scored.shape) for part in ledger.entries)
    entries = entries if able.all() else entries.at(able)
    if own:
        own.reconcile_windows(entries.at(-1))
    tables = _Tables(world, [*compress(names, able)], entries, scored, design.levels, terms.costs)

    savings, sold_out = tables.savings(), world.panel.sold_out
    ours = tables.books.policies[0]
    return BacktestFindings(
        summary=tables.summary(),
        savings=savings,
        by_item=tables.by_item(),
        ours=ours,
        setbacks=tables.books.setbacks(0, savings[savings["model"] == ours]),
        notes=_notes(world, design, silent=[*compress(names, ~able)]),
        warnings=warnings,
        calendar=world.panel.calendar,
        money=tables.money(),
        windows={
            "scored": int(scored.sum()),
            "unobserved": int((~observed).sum()),
            "unplanned": int((observed & ~scored).sum()),
            "stocked_out": 0
            if sold_out is None
            else int((world.totals(sold_out)[scored] > 0).sum()),
        },
        origins=tables.origins,
        _detail=tables.orders(),
    )


class _Tables:
    """A backtest's tables. At the level α, a window costs α·(D − Q)⁺ + (1 − α)·(Q − D)⁺."""

    def __init__(
        self,
        world: RecordedWindows,
        names: list[str],
        entries: Entries,
        scored: Mask,
        levels: Sequence[float],
        costs: Costs,
    ) -> None:
        """`entries` has the shape (policies, aims, items, windows), with 0 where not `scored`.

        The aims are the `levels`, and then the items' own `costs` if there is money.
        """
        self._scored, self._levels, self._costs = scored, levels, costs
        starts, self._origin = np.unique(world.starts[scored], return_inverse=True)
        self.origins = [world.date(start) for start in starts.tolist()]
        self._at_levels = entries.at(np.s_[:, : len(levels)])
        level = np.array(levels)[:, None, None]
        cost = level * self._at_levels.short + (1 - level) * self._at_levels.closing
        self._cost_by_level = cost.sum(axis=(2, 3))

        last = entries.at(np.s_[:, -1])
        profit, self._items = last.profit(costs), anywhere(scored)
        profit[:, np.isnan(profit).any(axis=(0, 2))] = np.nan
        compared = np.tile(self._items, (len(names), 1))
        self.books = Books(world.catalogue.history.keys, names, cost.sum(axis=1), -profit, compared)
        # These have the shape (policies, items), and are of the last aim.
        self._totals = Entries._make(part.sum(axis=2) for part in last)
        self._profit, self._purchases = profit.sum(axis=2), self._totals.order * costs.unit_cost
        self._priced = self._items & ~np.isnan(self._profit[0])

    def summary(self) -> pd.DataFrame:
        """Return means over items and windows. Profit is over the items that have money."""
        entries, count = self._at_levels, self._scored.sum()
        demand = entries.demand[0, 0]
        profit = entries.profit(self._costs).sum(axis=(2, 3), where=self._priced[:, None])
        figures = {
            "cost": self._cost_by_level / count,
            "achieved_service": entries.enough.sum(axis=(2, 3)) / count,
            "fill_rate": share(np.minimum(entries.order, demand).sum(axis=(2, 3)), demand.sum()),
            "below_order": (demand < entries.order).sum(axis=(2, 3)) / count,
            "profit": share(profit, self._scored[self._priced].sum()),
            "windows": count,
        }
        models = pd.DataFrame({"model": self.books.policies})
        return Cube(models, {"service_level": self._levels}, figures).table()

    def savings(self) -> pd.DataFrame:
        """Return what each model saves against each baseline, and how much more it buys."""
        names, purchases = self.books.policies, self._total_purchases()
        rows = [
            (names[i], names[j], *self.books.saving(i, j), purchases[i] - purchases[j])
            for i, j in permutations(range(len(names)), 2)
            if names[j] in SIMPLE or names[j] not in MODELS
        ]
        return pd.DataFrame(rows, columns=["model", "baseline", *SAVINGS, "extra_purchases"])

    def money(self) -> pd.DataFrame:
        """Return totals over the items that have money, ordered at their critical ratio."""
        priced, totals = self._priced, self._totals
        figures = {
            "model": self.books.policies,
            "profit": self._profit[:, priced].sum(axis=1),
            "ordered": totals.order[:, priced].sum(axis=1),
            "leftover": totals.closing[:, priced].sum(axis=1),
            "lost_sales": totals.short[:, priced].sum(axis=1),
            "purchases": self._total_purchases(),
        }
        return pd.DataFrame(figures).iloc[: None if priced.any() else 0]

    def by_item(self) -> pd.DataFrame:
        figures = {
            "cost": self.books.cost.sum(axis=2),
            "fill_rate": 1 - share(self._totals.short, self._totals.demand),
            "purchases": self._purchases,
            "closing_stock": self._totals.closing,
            "profit": self._profit,
        }
        return self.books.by_item("model", figures, self._items)

    def orders(self) -> Cube:
        keys = self.books.keys.take(np.nonzero(self._scored)[0])
        entries = self._at_levels
        return Cube(
            beside(keys, {"origin": pd.Index(self.origins).take(self._origin)}),
            {"model": self.books.policies, "service_level": self._levels},
            {
                "order": entries.order.transpose(2, 3, 0, 1)[self._scored],
                "demand": entries.demand[0, 0][self._scored][:, None, None],
            },
        )

    def _total_purchases(self) -> Floats:
        """Return, by policy, the price of the orders whose profit counts; NaN if one has none."""
        return np.where(
            self._priced.any(), self._purchases[:, self._priced].sum(axis=1).round(8), np.nan
        )


def _notes(world: RecordedWindows, design: Design, silent: list[str]) -> list[str]:
    notes, panel = [], world.panel
    if world.end < panel.periods:
        notes.append(f"the last {panel.calendar.name} is incomplete, so the windows end before it")
    if fewer := int(np.count_nonzero(world.lengths * design.origins >= world.end)):
        notes.append(f"the history is too short for all the windows of {counted(fewer, 'item')}")
    blind = [p.name for p in design.policies if p.forecaster and p.forecaster.ignores_stock_outs]
    if blind and panel.sold_out is not None and panel.sold_out.any():
        names = ", ".join(blind)
        notes.append(f"stock-outs are ignored by the models that cannot take them: {names}")
    return notes + [f"{name} gave no order for any window, and is left out" for name in silent]
