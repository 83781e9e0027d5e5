"""From the orders of all the rows to a `WholeOrder`: its table, totals, suppliers and warnings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.orders import OrderProblem, Placed
from newsvendor_cli.catalogue.review import review
from newsvendor_cli.catalogue.stock_health import stock_health
from newsvendor_cli.catalogue.tables import beside
from newsvendor_cli.catalogue.whole_order import StockHealth, WholeOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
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
    catalogue, terms, forecasts, limits, _, periods = problem
    items = periods.owner if periods else np.arange(len(catalogue))
    health = stock_health(problem, placed, pool) if terms.carries_over else None
    if health:
        over = Note("overstock", "overstock: far more than it needs to hold", health.overstock)
        dead = Note("dead_stock", "dead stock: it is not selling", health.dead_stock)
        placed = placed._replace(notes=placed.notes.with_note(over).with_note(dead))

    unit_money = _unit_money(problem, items)
    to_review = review(problem, placed, items, floats(1) if unit_money is None else unit_money)
    columns, network = _columns(problem, placed, to_review, health), terms.network
    destination = pd.Series("", range(len(catalogue)))
    if network:
        destination = catalogue.keys[network.place].where(~network.buys, "")
        columns["order_value"] = np.where(network.buys, columns["order_value"], np.nan)
        columns["source"] = pd.Index([network.name, ""]).take(1 * network.buys)
    own = {
        f"{name}_kept" if name in columns else name: values.array[items]
        for name, values in _carried_along(problem, kept).items()
    }
    names = [*columns]
    names[names.index(KEPT) : names.index(KEPT) + 1] = own
    columns |= own
    table = beside(catalogue.keys.iloc[items], {name: columns[name] for name in names})
    return WholeOrder(
        table=table,
        totals=_totals(table, placed, items, to_review, limits)
        | _limit_totals(placed, limits)
        | _health_totals(health),
        review=to_review,
        suppliers=_supplier_totals(table, catalogue.suppliers, items, placed, limits),
        health=health,
        warnings=[*problem.warnings, *_targets_missed(problem, placed), *forecasts.warnings],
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
        in_money=unit_money is not None,
        terms=terms,
        limits=limits,
        timeline=catalogue.timeline,
        model=forecasts.model.name,
    )


def _columns(
    problem: OrderProblem, placed: Placed, to_review: pd.DataFrame, health: StockHealth | None
) -> dict[str, Any]:
    """Return the table's own columns in their order, with `KEPT` among them."""
    catalogue, terms, _, limits, _, periods = problem
    figures, rank = placed.figures, np.full(len(placed.withheld), np.nan)
    rank[to_review.index] = to_review["review"]
    columns: dict[str, Any] = figures | {
        "order_value": _tidy_money(figures["order"] * limits.unit_cost(figures["order"])),
        "note": placed.notes.texts,
        "note_codes": placed.notes.codes,
        "review": rank,
        KEPT: None,
    }
    if periods:
        columns["date"] = catalogue.timeline.dates(floats(terms.start + periods.place))
    elif catalogue.previous is not None:
        columns["previous_order"] = catalogue.previous
    if catalogue.price_list is not None:
        columns["cost"] = _tidy_money(limits.unit_cost(figures["order"]))
    if terms.schedule and terms.schedule.is_stated:
        waits = np.broadcast_to(terms.schedule.next_order, len(catalogue))
        columns["next_order"] = catalogue.timeline.dates(waits[periods.owner] if periods else waits)
    if health:
        columns["initial_stock"] = np.broadcast_to(terms.stock.on_hand, len(catalogue))
        columns["on_order"] = np.broadcast_to(terms.stock.due.sum(axis=1), len(catalogue))
        arrival = catalogue.timeline.dates(np.broadcast_to(terms.lead_time, len(catalogue)))
        columns["arrival"] = arrival.where(
            ~np.isnan(figures["order_up_to"]) & (terms.due | (figures["order"] > 0)), ""
        )
        columns |= {
            "periods_of_cover": health.periods_of_cover,
            "excess_value": health.excess_value,
        }
    else:
        method = np.nan_to_num(figures["simulated"], nan=2).astype(np.int64)
        columns["method"] = pd.Index(["exact", "simulation", ""]).take(method)
        if not terms.rules.fixed_cost.any():
            del columns["order_below"]
    declared = REPEATED_COLUMNS if terms.carries_over else SINGLE_COLUMNS
    return {name: columns[name] for name in declared if name in columns}


def _carried_along(problem: OrderProblem, kept: Sequence[str]) -> Mapping[str, pd.Series]:
    """The kept columns and the supplier, but for those that the table already has."""
    catalogue = problem.catalogue
    supplier = catalogue.labels.get("supplier")
    columns = {name: catalogue.attributes[name] for name in kept}
    if supplier is not None and not any(
        name.casefold() == "supplier" or supplier.equals(values) for name, values in columns.items()
    ):
        columns["supplier"] = supplier
    return {name: each for name, each in columns.items() if name not in catalogue.keys}


def _unit_money(problem: OrderProblem, items: Ints) -> Floats | None:
    """The money in one unit of each row, for ranking: its cost, or what stands in for that."""
    money = problem.limits.cost
    if not problem.terms.carries_over:
        loss = np.broadcast_to(problem.terms.costs.unit_loss, len(problem.catalogue))
        money = np.where(np.isnan(money), loss[items], money)
    gap = np.isnan(money)
    return None if gap.all() else np.where(gap, np.median(money[~gap]), money)


def _totals(
    table: pd.DataFrame, placed: Placed, items: Ints, to_review: pd.DataFrame, limits: Limits
) -> dict[str, Any]:
    def count(rows: Mask | Ints) -> int:
        return int(np.count_nonzero(np.bincount(items[rows])))

    order, spend = placed.figures["order"], _total(table["order_value"])
    has_note = np.array([bool(each) for each in placed.notes.sets])[placed.notes.which]
    waste, bought = placed.figures.get("expected_waste"), np.zeros(len(order), bool)
    bought[placed.purchases] = True
    transfers = {
        "units_sent": _total(order[~bought]),
        "items_rationed": count(placed.notes.having("rationed")),
    }
    return {
        "items": int(items[-1]) + 1,
        "items_ordered": count((order > 0) & bought),
        "items_without_order": count(np.isnan(order)),
        "items_with_note": count(has_note),
        "units": _total(order[bought]),
        "expected_profit": _total(placed.figures.get("expected_profit", np.nan)),
        "spend": spend and _without_noise(spend),
        "overall_fill_rate": placed.share_met(),
        "items_without_cost": count((order > 0) & np.isnan(limits.cost) & bought),
        "items_getting_nothing": count(placed.notes.having("gets_nothing")),
        "items_to_review": count(to_review.index.to_numpy()),
        **({} if waste is None else {"expected_waste": _total(waste[bought])}),
        **({} if bought.all() else transfers),
    }


def _limit_totals(placed: Placed, limits: Limits) -> dict[str, Any]:
    totals = dict.fromkeys(("budget", "budget_used", "budget_value", "aim", "optimality_gap"))
    if not (settled := placed.settled):
        return totals
    aim = "cost" if _total(placed.figures.get("expected_profit", np.nan)) is None else "profit"
    if limits.shared:
        totals |= {"budget": limits.budget, "budget_used": _without_noise(settled.used)}
        if limits.fill_rate is None:
            totals["budget_value"] = float(settled.allocation.multiplier)
            aim = aim if settled.rows.priced.any() else "units"
        else:
            aim = "spend"
    return totals | {"aim": aim, "optimality_gap": float(settled.allocation.gap)}


def _health_totals(health: StockHealth | None) -> dict[str, Any]:
    """The money is None where some stock is in excess, and none of it has a cost."""
    if not health:
        return {}
    uncosted = np.isnan(health.excess_value[health.excess > 0])
    unknown = uncosted.size and uncosted.all()
    return {
        "excess_value": None if unknown else round(float(np.nansum(health.excess_value)), 2),
        "items_overstocked": int(health.overstock.sum()),
        "items_with_dead_stock": int(health.dead_stock.sum()),
    }


def _supplier_totals(
    table: pd.DataFrame, names: pd.Series, items: Ints, placed: Placed, limits: Limits
) -> pd.DataFrame:
    """Sum the table by supplier. `names` has each item's, and `items` each row's item."""
    rows = np.arange(len(items))[placed.purchases if (names != "").any() else slice(0)]
    by_row = pd.DataFrame(
        {
            "supplier": names.iloc[items[rows]].to_numpy(),
            "items": np.where(table["order"] > 0, items, np.nan)[rows],
            "units": table["order"].to_numpy()[rows],
            "order_value": table["order_value"].to_numpy()[rows],
            "topped": placed.notes.having("topped_up")[rows],
            "skipped": placed.notes.having("supplier_skipped")[rows],
        }
    )
    groups = by_row.groupby("supplier", sort=False)
    totals = groups[["units", "order_value"]].sum(min_count=1).round(8)
    totals.insert(0, "items", groups["items"].nunique())
    totals["minimum"] = pd.Series(limits.minimums, dtype=float).reindex(totals.index)
    totals = totals.join(_out_of_reach(by_row["supplier"], placed))
    skipped = groups["skipped"].any() | totals["budget_needed"].notna()
    status = np.select([groups["topped"].any(), skipped], ["topped up", "skipped"], "")
    totals.insert(totals.columns.get_loc("minimum") + 1, "status", status)
    return totals.loc[sorted(totals.index, key=lambda name: name == "")].reset_index()


def _out_of_reach(supplier: pd.Series, placed: Placed) -> pd.DataFrame:
    """For each supplier that the budget leaves out, give the totals of the order with it added."""
    settled, columns = placed.settled, ["budget_needed", "fill_rate_if_added"]
    limits = settled and settled.rows.limits
    if not (settled and limits and limits.minimums and limits.budget) or limits.fill_rate:
        return pd.DataFrame(columns=columns, dtype=float)
    rows, order = settled.rows, settled.order
    added = settled.allocation.additions
    if not added.any():
        return pd.DataFrame(columns=columns, dtype=float)

    served = rows.offers.at(order + added).served - rows.offers.at(order).served
    more = pd.DataFrame({"use": limits.use(added), "served": served})[added > 0]
    more = more.groupby(supplier).sum()
    cents = np.ceil(np.round(100 * (settled.used + more["use"]), 6))
    fill_rate = (placed.share_met() or 0) + more["served"] / rows.demand
    return pd.concat([cents / 100, fill_rate.clip(upper=1)], axis=1, keys=columns)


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
