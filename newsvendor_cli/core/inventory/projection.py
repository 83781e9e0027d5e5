"""One item's expected stock in each period until the next order arrives."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import CHANCES, paths
from newsvendor_cli.core.quantiles import ComingDemand, expected
from newsvendor_cli.core.stock import Stock


class Projection(NamedTuple):
    """One item, by period until the next order arrives."""

    due: Floats
    ordered: Floats
    """Today's order, in the period in which it arrives."""
    demand: Floats
    closing_stock: Floats
    low: Floats
    high: Floats
    """Closing stock lies from `low` to `high` nine times in ten."""
    stock_out: Floats
    """The chance that some of the period's demand is not met."""
    waste: Floats
    """The units that are expected to expire at its end."""


def project(
    coming: ComingDemand, terms: InventoryTerms, stock: Stock, order: float, seed: int
) -> Projection:
    """Run one item's stock, with today's `order` on its way, along the paths of its forecast.

    Every delivery comes when it is expected.
    """
    ((_, demand),) = paths(coming, terms.horizon, seed)
    due = np.pad(stock.due[0], (0, len(demand)))
    stock, rows = stock.with_order(floats(order), terms.lead_time), []
    for period, wanted in enumerate(demand[:, 0]):  # each path is a row of the stock
        stock, flow = stock.advance(floats(wanted), terms.backorders)
        ordered = order if period == terms.arrival.item() else 0.0
        low, high = Discrete.of(flow.closing, CHANCES).quantile([0.05, 0.95]).stock
        means = expected(np.array([wanted, flow.closing, flow.short > 0, flow.waste]), CHANCES)
        mean_demand, closing, stock_out, waste = means
        rows.append((due[period], ordered, mean_demand, closing, low, high, stock_out, waste))
    return Projection(*np.array(rows).T)
