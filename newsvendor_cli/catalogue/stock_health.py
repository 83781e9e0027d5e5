"""How long each item's stock will last, and how much of it is unlikely to sell within a year."""

from functools import partial
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.evidence import ready
from newsvendor_cli.catalogue.forecasts import chunks
from newsvendor_cli.catalogue.orders import OrderInputs, Placed
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.inventory.cover import periods_in_a_year, periods_of_cover
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.workers import Pool


class StockHealth(NamedTuple):
    """Each array is by item, and speaks of the stock on hand and on the way, before the order."""

    stock: Floats
    periods_of_cover: Floats
    """NaN where there is no forecast, or no demand is expected."""
    excess: Floats
    """The units beyond the median demand of the coming year; NaN where there is no forecast."""
    excess_value: Floats
    overstock: Mask
    dead_stock: Mask

    @property
    def columns(self) -> dict[str, Floats]:
        return {"periods_of_cover": self.periods_of_cover, "excess_value": self.excess_value}

    @property
    def totals(self) -> dict[str, float | None]:
        """The money is None where some stock is in excess, and none of it has a cost."""
        uncosted = np.isnan(self.excess_value[self.excess > 0])
        unknown = uncosted.size and uncosted.all()
        return {
            "excess_value": None if unknown else round(float(np.nansum(self.excess_value)), 2),
            "items_overstocked": int(self.overstock.sum()),
            "items_with_dead_stock": int(self.dead_stock.sum()),
        }

    def noted_in(self, placed: Placed) -> Placed:
        """Return these orders with the notes on their stock."""
        over = Note("overstock", "overstock: more than is likely to sell in a year", self.overstock)
        dead = Note("dead_stock", "dead stock: it is not selling", self.dead_stock)
        return placed._replace(notes=placed.notes.with_note(over).with_note(dead))


def stock_health(inputs: OrderInputs, placed: Placed, pool: Pool) -> StockHealth:
    """Forecast a year's demand for the items whose stock may last long, and judge it by that.

    An item gets a note only if it holds more than `reorder` itself would: a spare part that is
    kept against a rare need is unlikely to sell, and no mistake. Its stock is dead if the item is
    more likely than not to sell nothing in the coming year, or sold nothing in the last.
    """
    model, panel = inputs.forecasts.model, inputs.forecasts.panel
    stock = np.maximum(np.broadcast_to(inputs.orderer.stock.position, len(panel)), 0)
    year, cover = periods_in_a_year(panel.calendar), np.where(stock > 0, placed.cover, 0)
    stocked = np.flatnonzero(np.isnan(cover))
    parts = [stocked[part] for part in chunks(model, len(stocked), panel.periods + int(year))]
    tasks = (partial(_coming_year, model, panel.rows(rows), stock[rows], year) for rows in parts)
    median = stock.copy()  # or more, where the stock is known to sell sooner
    for rows, found in zip(parts, pool.run(tasks, len(parts), "Judging stock"), strict=True):
        cover[rows], median[rows] = found

    # A model may order for an item whose year it cannot forecast. Today's pace then stands in.
    pace = placed.demand / (inputs.orderer.horizon - inputs.orderer.lead_time)
    cover = np.where(np.isnan(median), stock / np.where(pace > 0, pace, np.nan), cover)
    median = np.where(np.isnan(median), pace * year, median)

    excess = np.maximum(stock - median, 0)
    rules = inputs.orderer.rules
    lot = np.fmax(rules.pack_size, rules.min_order) * (placed.columns["order_up_to"] > 0)
    too_much = (excess > 0) & (stock > np.nan_to_num(placed.columns["order_up_to"] + lot))
    last_year = panel.sales[:, -int(year) :]
    silent = (last_year == 0).all(axis=1) & (panel.periods >= int(year))
    if panel.sold_out is not None:
        silent &= ~panel.sold_out[:, -int(year) :].any(axis=1)
    dead = too_much & ((median == 0) | silent)
    value = np.where(excess == 0, 0, excess * inputs.limits.cost).round(8)
    return StockHealth(stock, cover.round(2), excess, value, too_much & ~dead, dead)


def _coming_year(model: Model, panel: Panel, stock: Floats, year: float) -> tuple[Floats, Floats]:
    """Return the periods that the stock lasts at mean demand, and the median demand of a year."""
    ones = np.ones(len(panel))
    forecast = model.predict(ready(panel, np.array([year])), year * ones)
    cover = periods_of_cover(ComingDemand(forecast.window), stock, year * ones)
    median = np.maximum(forecast.demand.quantile(0.5).stock, 0)
    unknown = noted(forecast.unanswered, len(panel))
    return np.where(unknown, np.nan, cover), np.where(unknown, np.nan, median)
