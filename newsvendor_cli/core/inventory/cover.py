"""The periods of cover: how long some stock lasts at mean demand."""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.quantiles import ComingDemand

_UNDATED_YEAR = 52.0  # periods
_KNOTS = np.array([1.0, 2, 3, 4, 5, 6, 7, 10, 13, 19, 26, 39, 52, 78, 130, 200, 280])
"""The periods after which mean demand is added up. Between them its pace counts as even."""


def periods_in_a_year(calendar: Calendar) -> float:
    """Return the nearest whole number of them. Periods with no dates count as weeks."""
    return float(max(round(365 / calendar.mean_days), 1)) if calendar.dated else _UNDATED_YEAR


def periods_of_cover(coming: ComingDemand, stock: Floats, until: Floats) -> Floats:
    """Follow each item's forecast `until` its own time. Beyond that, its mean pace goes on."""
    cover, before, sold_before = np.zeros((3, len(stock)))
    for knot in (*_KNOTS[until.max() > _KNOTS].tolist(), np.inf):
        time = np.minimum(until, knot)
        sold = coming.over(time).mean
        # Of this stretch, the stock lasts for the share of its demand that is still on the shelf.
        left, wanted = stock - sold_before, sold - sold_before
        share = np.where(wanted > 0, left / np.where(wanted > 0, wanted, 1), left > 0)
        cover += (time - before) * share.clip(0, 1)
        before, sold_before = time, sold
    return cover + np.maximum(stock - sold, 0) / np.where(sold > 0, sold, np.nan) * until


def cover_if_sold_within(coming: ComingDemand, stock: Floats, time: Floats) -> Floats:
    """Return the periods of cover where the stock is likely to sell within `time`, and else NaN."""
    if not stock.any():
        return stock
    until = _KNOTS[np.searchsorted(_KNOTS, time, "right") - 1]
    demand = coming.over(until)
    sells = (demand.mean >= stock) & (demand.at(stock).service < 0.5)
    return np.where(sells, periods_of_cover(coming, stock, until), np.nan)
