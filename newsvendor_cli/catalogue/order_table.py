"""From the orders of all the rows to a `WholeOrder`: its table and totals, and what needs a look.

For the review, each concern puts some units of a row in doubt. The row's stake is the most of
those, times the money in a unit.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, LapsedOrders, ready
from newsvendor_cli.catalogue.forecasts import chunks
from newsvendor_cli.catalogue.item_settings import first_known
from newsvendor_cli.catalogue.orders import OrderProblem, Placed
from newsvendor_cli.catalogue.tables import beside, joined_names
from newsvendor_cli.catalogue.whole_order import Outlook, StockHealth, WholeOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask, anywhere
from newsvendor_cli.core.forecast import by_period
from newsvendor_cli.core.inventory.cover import periods_of_cover
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.quantiles import ComingDemand
from newsvendor_cli.errors import counted
from newsvendor_cli.workers import Pool

KEPT = "*"
"""It stands for the user's own columns, and the supplier."""
SINGLE_COLUMNS = (
    *("date", "order_up_to", "order", "expected_profit", "service_level", "fill_rate"),
    *("expected_leftover", "expected_lost_sales", "critical_ratio", "mean_demand", "method"),
    *("note", "mismatch_cost", "order_below", "cvar_profit", "order_value", "review"),
    *("note_codes", "previous_order", KEPT, "next_order", "cost"),
)
REPEATED_COLUMNS = (
    *("order", "arrival", "stock_at_arrival", "service_level", "fill_rate", "reorder_point"),
    *("order_up_to", "order_value", "note", "mean_demand", "review", "note_codes"),
    *("previous_order", KEPT, "expected_waste", "periods_of_cover", "excess_value"),
    *("initial_stock", "on_order", "next_order", "cost", "source"),
)
"""The columns after the keys. A table has those of them that say something under its terms."""

_HOW_TO_LIFT = "a larger --max-multiple raises it, and inf lifts it."
_FAR_ABOVE = 2
"""Stock of over this many times an item's level is overstock, if it also lasts for a quarter."""
_UNRANKED = {
    *("closed", "inferred_closure", "holiday", "reopens", "no_demand", "simulated", "free"),
    *("ends_in_zeros", "last_period_short"),  # about the whole file, and so told as warnings
    # The buyer has already looked at these.
    *("not_due", "discontinued", "blocked", "fixed_order", "max_stock", "max_cover"),
}
_ITEMS_FOR_EACH_LISTED, _ALWAYS_ROOM_FOR = 10, 10
"""The review holds at most a tenth as many rows as there are items, or ten if that is more."""
_THIN = 5  # periods with a sale, under which evidence is thin
_LATELY = 26  # periods
_MOST_CHARTED_AHEAD = 52  # periods


def whole_order(
    problem: OrderProblem, placed: Placed, kept: Sequence[str], pool: Pool
) -> WholeOrder:
    """`kept` names the attributes of the catalogue that the table carries along."""
    (catalogue, terms, forecasts, limits, periods), items = problem, problem.items
    health = _stock_health(problem, placed, pool) if terms.carries_over else None
    if health:
        over = Note("overstock", "overstock: far more than it needs to hold", health.overstock)
        dead = Note("dead_stock", "dead stock: it is not selling", health.dead_stock)
        placed = placed._replace(notes=placed.notes.with_note(over).with_note(dead))
    review, in_money = _review(problem, placed)

    found = _columns(problem, placed) | (health._asdict() if health else {})
    found["review"] = review["review"].reindex(range(len(items))).to_numpy(float)
    declared = REPEATED_COLUMNS if terms.carries_over else SINGLE_COLUMNS
    runs = declared[: declared.index(KEPT)], declared[declared.index(KEPT) :]
    before, after = ({name: found[name] for name in run if name in found} for run in runs)
    own = {
        f"{name}_kept" if name in before | after else name: values.array[items]
        for name, values in _carried_along(catalogue, kept).items()
    }
    table = beside(catalogue.keys.iloc[items], before | own | after)
    return WholeOrder(
        table=table,
        totals=_totals(problem, placed, table, health),
        review=review,
        suppliers=_supplier_totals(problem, placed, table),
        health=health,
        warnings=[*catalogue.warnings, *_targets_missed(problem, placed), *forecasts.warnings],
        summary=list(catalogue.history.summary),
        account=list(catalogue.account),
        keys=catalogue.keys,
        kept_columns=list(own),
        supplier=catalogue.suppliers,
        labels=catalogue.labels,
        items=items,
        periods=periods,
        notes=placed.notes,
        held=placed.figures["stock_at_arrival"],
        in_money=in_money,
        terms=terms,
        limits=limits,
        timeline=catalogue.timeline,
        model=forecasts.model.name,
    )


def _columns(problem: OrderProblem, placed: Placed) -> dict[str, Any]:
    """Return the figures of the rows, and the further columns that say something of them."""
    catalogue, terms, dates = problem.catalogue, problem.terms, problem.catalogue.timeline.dates
    order, columns = placed.figures["order"], dict[str, Any](placed.figures)
    cost = problem.limits.unit_cost(order)

    def by_row(by_item: Floats) -> Floats:
        return np.broadcast_to(by_item, len(catalogue))[problem.items]

    columns["order_value"] = _tidy_money(order * cost)
    columns["note"], columns["note_codes"] = placed.notes.texts, placed.notes.codes
    if problem.periods:
        columns["date"] = dates(terms.start + problem.periods.place)
    elif catalogue.previous is not None:
        columns["previous_order"] = catalogue.previous
    if catalogue.price_list is not None:
        columns["cost"] = _tidy_money(cost)
    if terms.schedule and terms.schedule.is_stated:
        columns["next_order"] = dates(by_row(terms.schedule.next_order))
    if network := terms.network:
        columns["order_value"][~network.buys] = np.nan
        columns["source"] = pd.Index([network.name, ""]).take(1 * network.buys)
    if terms.carries_over:
        arrives = ~np.isnan(columns["order_up_to"]) & (terms.due | (order > 0))
        columns["arrival"] = dates(by_row(terms.lead_time)).where(arrives, "")
        for level in ("reorder_point", "order_up_to"):  # else they only last until its next turn
            columns[level] = np.where(terms.due, columns[level], np.nan)
        columns["initial_stock"] = by_row(terms.stock.on_hand)
        columns["on_order"] = by_row(terms.stock.due.sum(axis=1))
        return columns
    method = np.nan_to_num(columns["simulated"], nan=2).astype(np.int64)
    columns["method"] = pd.Index(["exact", "simulation", ""]).take(method)
    if not terms.rules.fixed_cost.any():
        del columns["order_below"]
    return columns


def _carried_along(catalogue: Catalogue, kept: Sequence[str]) -> dict[str, pd.Series]:
    """The kept columns and the supplier, but for those that the table already has."""
    supplier = catalogue.labels.get("supplier")
    columns = {name: catalogue.attributes[name] for name in kept}
    if supplier is not None and not any(
        name.casefold() == "supplier" or supplier.equals(values) for name, values in columns.items()
    ):
        columns["supplier"] = supplier
    return {name: each for name, each in columns.items() if name not in catalogue.keys}


def _totals(
    problem: OrderProblem, placed: Placed, table: pd.DataFrame, health: StockHealth | None
) -> dict[str, Any]:
    def count(rows: Mask | pd.Series) -> int:
        return int(np.count_nonzero(np.bincount(problem.items[rows])))

    figures, limits, network = placed.figures, problem.limits, problem.terms.network
    order, spend = figures["order"], _total(table["order_value"])
    bought = network.buys if network else np.ones(len(order), bool)
    totals: dict[str, Any] = {
        "items": len(problem.catalogue),
        "items_ordered": count((order > 0) & bought),
        "items_without_order": count(np.isnan(order)),
        "items_with_note": count(table["note_codes"] != ""),
        "units": _total(order[bought]),
        "expected_profit": _total(figures.get("expected_profit", np.nan)),
        "spend": spend and _without_noise(spend),
        "overall_fill_rate": placed.share_met(),
        "items_without_cost": count((order > 0) & np.isnan(limits.cost) & bought),
        "items_getting_nothing": count(placed.notes.having("gets_nothing")),
        "items_to_review": count(table["review"].notna()),
    }
    if "expected_waste" in figures:
        totals["expected_waste"] = _total(figures["expected_waste"][bought])
    if network:
        totals["units_sent"] = _total(order[~bought])
        totals["items_rationed"] = count(placed.notes.having("rationed"))

    totals |= dict.fromkeys(("budget", "budget_used", "budget_value", "aim", "optimality_gap"))
    if settled := placed.settled:
        aim = "cost" if totals["expected_profit"] is None else "profit"
        if limits.fill_rate is not None:
            aim = "spend"
        elif limits.budget is not None:
            aim = aim if settled.rows.priced.any() else "units"
            totals["budget_value"] = float(settled.allocation.multiplier)
        totals |= {"aim": aim, "optimality_gap": float(settled.allocation.gap)}
        if limits.shared:
            totals |= {"budget": limits.budget, "budget_used": _without_noise(settled.used)}
    if health:  # the money is None where some stock is in excess, and none of it has a cost
        excess = health.excess_value[health.excess > 0]
        value = _total(excess) if excess.size else 0.0
        totals["excess_value"] = value and round(value, 2)
        totals["items_overstocked"] = count(health.overstock)
        totals["items_with_dead_stock"] = count(health.dead_stock)
    return totals


def _supplier_totals(problem: OrderProblem, placed: Placed, table: pd.DataFrame) -> pd.DataFrame:
    """Return `WholeOrder.suppliers`."""
    names, limits, settled = problem.catalogue.suppliers, problem.limits, placed.settled
    rows = placed.purchases if (names != "").any() else slice(0)
    items, order = problem.items[rows], placed.figures["order"][rows]
    supplier = names.iloc[items].to_numpy()

    def summed(by_row: Floats | Mask) -> pd.Series:
        return pd.Series(by_row).groupby(supplier, sort=False).sum(min_count=1)

    ordered = pd.Series(items).where(order > 0).groupby(supplier, sort=False)
    totals = pd.DataFrame({"items": ordered.nunique(), "units": summed(order).round(8)})
    totals["order_value"] = summed(table["order_value"].to_numpy()[rows]).round(8)
    totals["minimum"] = pd.Series(limits.minimums, dtype=float).reindex(totals.index)
    totals[["status", "budget_needed", "fill_rate_if_added"]] = "", np.nan, np.nan
    may_be_kept_out = limits.minimums and limits.budget and not limits.fill_rate
    if may_be_kept_out and settled and (added := settled.allocation.additions).any():
        offers, kept_out = settled.rows.offers, added > 0
        served = offers.at(settled.order + added).served - offers.at(settled.order).served
        more_served = summed(np.where(kept_out, served, np.nan))
        spend = settled.used + summed(np.where(kept_out, settled.rows.limits.use(added), np.nan))
        fill_rate = (placed.share_met() or 0) + more_served / settled.rows.demand
        totals["budget_needed"] = np.ceil(np.round(100 * spend, 6)) / 100
        totals["fill_rate_if_added"] = fill_rate.clip(upper=1)
    skipped = summed(placed.notes.having("supplier_skipped")[rows]) > 0
    totals.loc[skipped | totals["budget_needed"].notna(), "status"] = "skipped"
    totals.loc[summed(placed.notes.having("topped_up")[rows]) > 0, "status"] = "topped up"
    nameless_last = sorted(totals.index, key=lambda name: name == "")
    return totals.loc[nameless_last].reset_index(names="supplier")


def _targets_missed(problem: OrderProblem, placed: Placed) -> list[str]:
    """Where the order stops short of a target, say what to expect."""
    capped, settled = placed.notes.having("capped"), placed.settled
    if settled and settled.forgone:
        held = f"The ceiling holds {counted(int(capped.sum()), 'order')} down; {_HOW_TO_LIFT}"
        shortfall = settled.shortfall(placed.share_met() or 0)
        return [f"{shortfall} {held}" if capped.any() else shortfall]
    terms = problem.terms.rows(problem.periods.owner) if problem.periods else problem.terms
    if not (count := int((missed := capped & terms.costs.floor).sum())):
        return []
    share, their = placed.share_met(missed), "its" if count == 1 else "their"
    expect = "" if share is None else f", which should meet {share:.1%} of {their} demand"
    return [
        f"The ceiling keeps {counted(count, 'order')} below {their} target{expect}; {_HOW_TO_LIFT}"
    ]


def _total(figure: Any) -> float | None:
    return None if np.isnan(figure).all() else float(np.nansum(figure))


def _tidy_money(money: Floats) -> Floats:
    """3 × 0.1 is 0.3."""
    rounded = np.round(money, 8)
    return np.where(np.abs(rounded - money) <= 1e-15 * money, rounded, money)


def _without_noise(total: float) -> float:
    """A sum of many amounts is good to about thirteen digits."""
    return float(f"{total:.13g}")


def _stock_health(problem: OrderProblem, placed: Placed, pool: Pool) -> StockHealth:
    """Forecast a year's demand for the items whose stock may last long, and judge it by that.

    An item gets a note only if it holds more than `reorder` itself would: a spare part that is
    kept against a rare need is unlikely to sell, and no mistake. Its stock is dead if the item is
    more likely than not to sell nothing in the coming year, or sold nothing in the last.
    """
    terms, figures = problem.terms, placed.figures
    model, panel = problem.forecasts.model, problem.forecasts.panel
    stock = np.maximum(np.broadcast_to(terms.stock.position, len(panel)), 0)
    year, cover = terms.year, np.where(stock > 0, figures["periods_of_cover"], 0)
    supplies = terms.network.buys if terms.network else np.zeros(len(panel), bool)
    stocked = np.flatnonzero(np.isnan(cover) & ~supplies)
    parts = [stocked[part] for part in chunks(model, len(stocked), panel.periods + int(year))]
    tasks = (partial(_coming_year, model, panel.rows(rows), stock[rows], year) for rows in parts)
    median = np.where(supplies, np.nan, stock)  # or more, where the stock is known to sell sooner
    judged = pool.run(tasks, len(parts), "Judging stock", threads=True)
    for rows, found in zip(parts, judged, strict=True):
        cover[rows], median[rows] = found

    # A model may order for an item whose year it cannot forecast, and a warehouse's stock is for
    # its stores' demand. Today's pace then stands in.
    pace = figures["mean_demand"] / (terms.horizon - terms.lead_time)
    cover = np.where(np.isnan(median), stock / np.where(pace > 0, pace, np.nan), cover)
    median = np.where(np.isnan(median), pace * year, median)

    excess = np.maximum(stock - median, 0)
    level = np.nan_to_num(figures["own_level"])
    lot = np.fmax(terms.rules.pack_size, terms.rules.min_order) * (level > 0)
    in_time = terms.stock.for_each(len(panel)).position_within(terms.horizon)
    far_above = (in_time > _FAR_ABOVE * level + lot) & (cover > year / 4)
    outlasts_a_year = (excess > 0) & (stock > level + lot)
    too_much = outlasts_a_year | far_above | (cover.round(2) > terms.max_cover)
    last_year = panel.sales[:, -int(year) :]
    silent = (last_year == 0).all(axis=1) & (panel.periods >= int(year)) & ~supplies
    if panel.sold_out is not None:
        silent &= ~panel.sold_out[:, -int(year) :].any(axis=1)
    dead = too_much & ((median == 0) | silent)
    surplus = np.maximum(stock - level, 0)
    value = np.where(excess == 0, 0, excess * problem.limits.cost).round(8)
    return StockHealth(stock, cover.round(2), excess, value, surplus, too_much & ~dead, dead)


def _coming_year(model: Model, panel: Panel, stock: Floats, year: float) -> tuple[Floats, Floats]:
    """Return the periods that the stock lasts at mean demand, and the median demand of a year."""
    ones = np.ones(len(panel))
    forecast = model.predict(ready(panel, np.array([year])), year * ones)
    cover = periods_of_cover(ComingDemand(forecast.window), stock, year * ones)
    median = np.maximum(forecast.demand.quantile(0.5).stock, 0)
    unknown = noted(forecast.unanswered, len(panel))
    return np.where(unknown, np.nan, cover), np.where(unknown, np.nan, median)


class Concern(NamedTuple):
    code: str
    units: Floats
    """In doubt, by row."""
    reason: Callable[[int], str]
    urgency: int = 0
    """1 for a question that only the buyer can answer, which is always listed; 2 if it leads."""


def _review(problem: OrderProblem, placed: Placed) -> tuple[pd.DataFrame, bool]:
    """Return `WholeOrder.review`, and whether its stakes are money."""
    (catalogue, terms, forecasts, limits, periods), items = problem, problem.items
    order, panel, money = placed.figures["order"], forecasts.panel, limits.cost
    if not terms.carries_over:  # what a leftover loses stands in for an unknown cost
        money = first_known(money, np.broadcast_to(terms.costs.unit_loss, len(catalogue))[items])
    known = money[~np.isnan(money)]
    horizon = np.ones(len(items)) if periods else forecasts.horizon
    own_sales = ~terms.network.buys if terms.network else True
    concerns = chain(  # one at a time, since each has a figure for every row
        _noted(placed, panel, items, horizon),
        _thin(np.nan_to_num(order) * own_sales, panel, items, horizon),
        _seen_once(placed.figures["stock_at_arrival"] + order, panel, items, horizon),
        _of_whole_items(np.nan_to_num(order), catalogue, items),
    )
    told = []
    chief, (units, urgency) = np.zeros(len(items), np.int64), np.zeros((2, len(items)))
    for place, concern in enumerate(concerns):
        own = concern.urgency * (concern.units > 0)
        graver = (own > urgency) | ((own == urgency) & (concern.units > units))
        chief[graver], units[graver], urgency[graver] = place, concern.units[graver], own[graver]
        told.append((concern.code, concern.reason))

    stake = units * first_known(money, np.median(known) if known.size else 1)
    rows = np.flatnonzero((stake > 0) | (urgency > 0) | np.isnan(order))
    room = max(len(panel) // _ITEMS_FOR_EACH_LISTED, _ALWAYS_ROOM_FOR) + np.count_nonzero(urgency)
    rows = rows[np.lexsort((-stake[rows], -urgency[rows]))[:room]]
    rows = rows[np.lexsort((rows, -stake[rows], urgency[rows] < 2))]

    def why(row: int) -> tuple[str, str]:
        if np.isnan(order[row]) and not urgency[row]:
            return next(iter(placed.notes.of_row(row).items()))
        code, reason = told[chief[row]]
        return code, reason(row)

    labels, reasons = catalogue.keys.iloc[items[rows]], [why(row) for row in rows.tolist()]
    if periods:
        dates = catalogue.timeline.dates(terms.start + periods.place[rows])
        labels = labels.assign(**{" date": dates.to_numpy()})
    columns = {
        "review": np.arange(1, len(rows) + 1),
        "item": joined_names(labels),
        "order": order[rows],
        "at_stake": stake[rows],
        "code": [code for code, _ in reasons],
        "reason": [reason for _, reason in reasons],
    }
    return pd.DataFrame(columns, index=rows), bool(known.size)


def _noted(placed: Placed, panel: Panel, items: Ints, horizon: Floats) -> Iterator[Concern]:
    """A note puts in doubt the order and the demand that it leaves unmet, or a part of them."""
    figures, notes = placed.figures, placed.notes
    order, demand = np.nan_to_num(figures["order"]), figures["mean_demand"]
    unmet = np.nan_to_num(demand * (1 - figures["fill_rate"]), posinf=0)
    if (blank := np.isnan(figures["order"])).any():
        sales = panel.sales[items[blank]]
        seen = np.count_nonzero(~np.isnan(sales), axis=1)
        unmet[blank] = np.nansum(sales, axis=1) / np.maximum(seen, 1) * horizon[blank]
    lately = None if panel.sold_out is None else panel.sold_out[:, -_LATELY:]

    def concern(code: str) -> Concern:
        rows, units = np.flatnonzero(notes.having(code)), np.zeros(len(order))
        units[rows] = (order + unmet)[rows]
        if code == "sold_out" and lately is not None:
            times, last = lately.sum(axis=1)[items], counted(lately.shape[1], panel.calendar.name)
            units *= times / lately.shape[1]
            return Concern(code, units, lambda row: f"sold out in {times[row]} of the last {last}")
        if code == "one_sale_dominates":
            sales = panel.sales[items[rows]]
            units[rows] *= np.nanmax(sales, axis=1) / np.nansum(sales, axis=1)
        elif code == "guess_unsold" and panel.prior_mean is not None:
            units[rows] = (panel.prior_mean[items] * horizon)[rows]
        elif code == "capped":
            units[rows] = unmet[rows]
        elif code == "stopped":
            units[rows] = np.nan_to_num(demand[rows], posinf=0) * placed.withheld[rows]
        elif code in ("topped_up", "supplier_skipped") and (settled := placed.settled):
            units[placed.purchases] = np.abs(settled.order - settled.unbound)
            units *= notes.having(code)
        return Concern(code, units, lambda row: notes.of_row(row)[code], code == "stopped")

    codes = [*dict.fromkeys(code for each in notes.sets for code, _ in each)]
    # Of equal concerns the first is told, and running out is only as sure as the forecast.
    codes.sort(key=lambda code: code == "runs_out")
    return (concern(code) for code in codes if code not in _UNRANKED)


def _thin(order: Floats, panel: Panel, items: Ints, horizon: Floats) -> Iterator[Concern]:
    """A mean from k sales is uncertain by about 1/√k of itself. What goes beyond the sales of the
    whole history is all in doubt."""
    blocks = np.array_split(panel.sales, len(panel) // 4096 + 1)  # so that no mask is large
    sums = [[(rows > 0).sum(axis=1), np.einsum("nt->n", np.fmax(rows, 0))] for rows in blocks]
    sold, total = np.concatenate(sums, axis=1)[:, items]
    stretch, name = np.maximum(horizon / panel.periods, 1), panel.calendar.name
    yield Concern(
        "thin_evidence",
        (sold < _THIN) * order / np.sqrt(np.maximum(sold, 1)),
        lambda row: f"the order rests on {counted(int(sold[row]), name)} with a sale",
    )
    yield Concern(
        "beyond_history",
        np.maximum(order - total * stretch, 0),
        lambda row: f"more than the {total[row]:,.10g} that it has sold in all",
    )


def _seen_once(stock: Floats, panel: Panel, items: Ints, horizon: Floats) -> Iterator[Concern]:
    """A forecast cannot tell a first sale, or a season that has come once, from a chance order."""

    def concern(code: str, since: int, sold: Floats, reason: str) -> Concern:
        is_new = ~anywhere(panel.sales[:, max(since - _LATELY // 2, 0) : since] > 0)
        units = np.where(is_new[items] & (sold > 2 * stock), sold - stock, 0)
        return Concern(code, units, lambda row: reason.format(sold[row]))

    latest = "it sold {:,.10g} in the last period, after a silence (if it is new, give it a like)"
    yield concern("sudden_start", panel.periods - 1, panel.sales[items, -1], latest)
    if 0 < (then := panel.periods - round(panel.calendar.per_year)) < panel.periods:
        sales = panel.sales[items, then : then + int(np.ceil(horizon.max()))]
        sales = np.nan_to_num(sales) * (np.arange(sales.shape[1]) < horizon[:, None])
        sold = sales.sum(axis=1) * (np.count_nonzero(sales, axis=1) > horizon / 2)
        yield concern("past_season", then, sold, "it began to sell this time last year: {:,.10g}")


def _of_whole_items(order: Floats, catalogue: Catalogue, items: Ints) -> Iterator[Concern]:
    """These are told on an item's first row: a change since the previous order; a late order that
    is counted, and may not come; and one that was left out, and may come after all."""
    first, calendar = np.diff(items, prepend=-1) > 0, catalogue.timeline.calendar

    def changed(row: int) -> str:
        if np.isnan(before[row]):
            return "it was not in the previous order"
        way = "up" if now[row] > before[row] else "down"
        return f"{way} from {before[row]:,.10g} in the previous order"

    def overdue(lines: LapsedOrders, fate: str, row: int) -> str:
        units, due = lines.units[items[row]], calendar.label(int(lines.due[items[row]]))
        return f"an open order of {units:,.10g} is overdue since {due}, and {fate}"

    if catalogue.previous is not None:
        now, before = np.bincount(items, order)[items], catalogue.previous[items]
        change = np.abs(now - np.nan_to_num(before))
        yield Concern("changed", change * (first & (change > 1e-9 * now)), changed)
    kinds = (catalogue.late, "is taken to arrive now", 1), (catalogue.lapsed, "is not counted", 2)
    for lines, fate, urgency in kinds:
        if lines:
            reason = partial(overdue, lines, fate)
            yield Concern("overdue", lines.units[items] * first, reason, urgency)


def outlook(problem: OrderProblem, items: Ints, answered: Mask, explained: Mask) -> Outlook:
    """Forecast these items again for the page, which is cheaper than holding every forecast.

    The masks are by those items. Only the ones that are `explained` get the model's reasons.
    """
    forecasts = problem.forecasts
    horizon = forecasts.horizon[items]
    lead_time = np.broadcast_to(problem.terms.lead_time, len(forecasts.horizon))[items]
    ahead = np.minimum(horizon, _MOST_CHARTED_AHEAD)
    periods = np.arange(np.ceil(ahead.max(initial=1)))
    coming, high = np.empty((3, len(periods), len(items))), np.empty(len(items))
    for part in chunks(forecasts.model, len(items), forecasts.panel.periods):
        forecast, lead = forecasts.of(items[part]), lead_time[part]
        assert forecast.window
        figures = by_period(forecast, ahead[part])
        coming[:, : figures.shape[1], part] = figures
        demand = forecast.window(lead, horizon[part] - lead) if lead.any() else forecast.demand
        high[part] = demand.quantile(0.95).stock
    places = np.flatnonzero(explained & answered)
    return Outlook(
        items,
        forecasts.panel.rows(items),
        np.where((periods[:, None] < ahead) & answered, coming, np.nan),
        np.where(answered, np.maximum(high, 0), np.nan),
        dict(zip(places.tolist(), forecasts.explain(items[places]), strict=True)),
    )
