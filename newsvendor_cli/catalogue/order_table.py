"""From the orders of all the rows to a `WholeOrder`: its table, totals, suppliers and warnings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.orders import OrderProblem, Placed
from newsvendor_cli.catalogue.review import review
from newsvendor_cli.catalogue.stock_health import stock_health
from newsvendor_cli.catalogue.tables import beside
from newsvendor_cli.catalogue.whole_order import StockHealth, WholeOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.notes import Note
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


def whole_order(
    problem: OrderProblem, placed: Placed, kept: Sequence[str], pool: Pool
) -> WholeOrder:
    """`kept` names the attributes of the catalogue that the table carries along."""
    catalogue, terms, forecasts, limits, periods = problem
    items = periods.owner if periods else np.arange(len(catalogue))
    health = stock_health(problem, placed, pool) if terms.carries_over else None
    if health:
        over = Note("overstock", "overstock: far more than it needs to hold", health.overstock)
        dead = Note("dead_stock", "dead stock: it is not selling", health.dead_stock)
        placed = placed._replace(notes=placed.notes.with_note(over).with_note(dead))
    to_review, in_money = review(problem, placed, items)

    found = _columns(problem, placed, items, health)
    found["review"] = to_review["review"].reindex(range(len(items))).to_numpy(float)
    declared = REPEATED_COLUMNS if terms.carries_over else SINGLE_COLUMNS
    runs = declared[: declared.index(KEPT)], declared[declared.index(KEPT) :]
    before, after = ({name: found[name] for name in run if name in found} for run in runs)
    own = {
        f"{name}_kept" if name in before | after else name: values.array[items]
        for name, values in _carried_along(catalogue, kept).items()
    }
    table = beside(catalogue.keys.iloc[items], before | own | after)
    destination = pd.Series("", range(len(catalogue)))
    if network := terms.network:
        destination = catalogue.keys[network.place].where(~network.buys, "")
    return WholeOrder(
        table=table,
        totals=_totals(problem, placed, items, table) | _health_totals(health),
        review=to_review,
        suppliers=_supplier_totals(problem, placed, items, table),
        health=health,
        warnings=[*catalogue.warnings, *_targets_missed(problem, placed), *forecasts.warnings],
        summary=list(catalogue.history.summary),
        account=list(catalogue.account.lines),
        keys=catalogue.keys,
        key_columns=table.columns[: catalogue.keys.shape[1]].tolist(),
        kept_columns=list(own),
        supplier=catalogue.suppliers,
        labels=catalogue.labels,
        destination=destination,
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


def _columns(
    problem: OrderProblem, placed: Placed, items: Ints, health: StockHealth | None
) -> dict[str, Any]:
    """Return the figures of the rows, and the further columns that say something of them."""
    catalogue, terms, dates = problem.catalogue, problem.terms, problem.catalogue.timeline.dates
    order, columns = placed.figures["order"], dict[str, Any](placed.figures)
    cost = problem.limits.unit_cost(order)

    def by_row(by_item: Floats) -> Floats:
        return np.broadcast_to(by_item, len(catalogue))[items]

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
    if health:
        arrives = ~np.isnan(columns["order_up_to"]) & (terms.due | (order > 0))
        columns["arrival"] = dates(by_row(terms.lead_time)).where(arrives, "")
        columns["initial_stock"] = by_row(terms.stock.on_hand)
        columns["on_order"] = by_row(terms.stock.due.sum(axis=1))
        return columns | health._asdict()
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
    problem: OrderProblem, placed: Placed, items: Ints, table: pd.DataFrame
) -> dict[str, Any]:
    def count(rows: Mask | pd.Series) -> int:
        return int(np.count_nonzero(np.bincount(items[rows])))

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
    return totals


def _health_totals(health: StockHealth | None) -> dict[str, Any]:
    """The money is None where some stock is in excess, and none of it has a cost."""
    if not health:
        return {}
    value = _total(health.excess_value[health.excess > 0]) if (health.excess > 0).any() else 0.0
    return {
        "excess_value": value and round(value, 2),
        "items_overstocked": int(health.overstock.sum()),
        "items_with_dead_stock": int(health.dead_stock.sum()),
    }


def _supplier_totals(
    problem: OrderProblem, placed: Placed, items: Ints, table: pd.DataFrame
) -> pd.DataFrame:
    """Return `WholeOrder.suppliers`."""
    names, limits, settled = problem.catalogue.suppliers, problem.limits, placed.settled
    rows = np.arange(len(items))[placed.purchases if (names != "").any() else slice(0)]
    supplier, order = names.iloc[items[rows]].to_numpy(), placed.figures["order"][rows]

    def summed(by_row: Floats | Mask) -> pd.Series:
        return pd.Series(by_row).groupby(supplier, sort=False).sum(min_count=1)

    ordered = pd.Series(items[rows]).where(order > 0).groupby(supplier, sort=False)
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
        return [
            " ".join([settled.shortfall(placed.share_met() or 0), *[held] * bool(capped.any())])
        ]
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
