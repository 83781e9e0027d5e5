"""How long each item's stock will last, and how much of it is unlikely to sell within a year."""

from functools import partial

import numpy as np

from newsvendor_cli.catalogue.evidence import ready
from newsvendor_cli.catalogue.forecasts import chunks
from newsvendor_cli.catalogue.orders import OrderProblem, Placed
from newsvendor_cli.catalogue.whole_order import StockHealth
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.inventory.cover import periods_of_cover
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.paths import ComingDemand
from newsvendor_cli.workers import Pool

_FAR_ABOVE = 2
"""Stock of over this many times an item's level is overstock, if it also lasts for a quarter."""


def stock_health(problem: OrderProblem, placed: Placed, pool: Pool) -> StockHealth:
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
    for rows, found in zip(
        parts, pool.run(tasks, len(parts), "Judging stock", threads=True), strict=True
    ):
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
    too_much = (
        ((excess > 0) & (stock > level + lot)) | far_above | (cover.round(2) > terms.max_cover)
    )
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
