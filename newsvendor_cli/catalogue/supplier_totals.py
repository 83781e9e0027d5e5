"""A whole order, summed by supplier."""

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.orders import Placed
from newsvendor_cli.core.allocation.reach import additions
from newsvendor_cli.core.arrays import Ints


def supplier_totals(
    table: pd.DataFrame, names: pd.Series, items: Ints, placed: Placed, limits: Limits
) -> pd.DataFrame:
    """Sum the rows of the order's `table` by supplier, as `OrderSheet.suppliers` describes.

    `names` has each item's supplier, and `items` each row's item.
    """
    by_row = pd.DataFrame(
        {
            "supplier": names.to_numpy()[items],
            "items": np.where(table["order"] > 0, items, np.nan),
            "units": table["order"],
            "order_value": table["order_value"],
            "topped": placed.notes.having("topped_up"),
            "skipped": placed.notes.having("supplier_skipped"),
        }
    )
    if (names == "").all():
        by_row = by_row[:0]
    groups = by_row.groupby("supplier", sort=False)
    totals = groups[["units", "order_value"]].sum(min_count=1).round(8)
    totals.insert(0, "items", groups["items"].nunique())
    totals["minimum"] = pd.Series(limits.minimums, dtype=float).reindex(totals.index)
    totals = totals.join(_out_of_reach(by_row["supplier"], placed, limits))
    skipped = groups["skipped"].any() | totals["budget_needed"].notna()
    status = np.select([groups["topped"].any(), skipped], ["topped up", "skipped"], "")
    totals.insert(totals.columns.get_loc("minimum") + 1, "status", status)
    return totals.loc[sorted(totals.index, key=lambda name: name == "")].reset_index()


def _out_of_reach(supplier: pd.Series, placed: Placed, limits: Limits) -> pd.DataFrame:
    """For each supplier that the budget leaves out, give the totals of the order with it added."""
    settled, columns = placed.settled, ["budget_needed", "fill_rate_if_added"]
    if not (settled and limits.minimums) or limits.budget is None or limits.fill_rate is not None:
        return pd.DataFrame(columns=columns, dtype=float)
    rows, order, weight = settled.rows, settled.allocation.order, np.nan_to_num(limits.weight)
    added = additions(settled.problem, order)
    if not added.any():
        return pd.DataFrame(columns=columns, dtype=float)

    served = rows.offers.at(order + added).served - rows.offers.at(order).served
    more = pd.DataFrame({"use": added * weight, "served": served})[added > 0]
    more = more.groupby(supplier).sum()
    cents = np.ceil(np.round(100 * (np.sum(order * weight) + more["use"]), 6))
    fill_rate = (placed.overall_fill_rate or 0) + more["served"] / rows.demand
    return pd.concat([cents / 100, fill_rate.clip(upper=1)], axis=1, keys=columns)
