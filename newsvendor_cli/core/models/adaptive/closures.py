"""When the shop, one store or one item's shelf was shut, and when it will be again."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.models.adaptive.history import Grouping, History, groupings_of
from newsvendor_cli.core.models.adaptive.seasons import daily, other_months, other_weeks, year_of
from newsvendor_cli.core.models.adaptive.sums import Cells, centred, moving, single, windows
from newsvendor_cli.core.panel import OPEN, Driver, Panel

SURPRISE = 9.0
"""A period without any sale was closed if an open one has less than e⁻⁹ chance of that."""
REPEATED = 5.5
"""The same, for the recent times that one weekday or one holiday came round."""
WEEKLY_DECAY, YEARLY_DECAY = 0.75, 0.6
"""The weight of each such time against the next."""


@dataclass(frozen=True)
class Closures:
    units: tuple[tuple[Grouping, Cells, Mask], ...]
    """For the shop and for stores: the surprise of a period without a sale, and which had one."""

    @classmethod
    def learn(cls, panel: Panel, history: History) -> Self:
        by_day, units = daily(panel.calendar), []
        each = _surprise(history, by_day), single(history.sales > 0)
        for grouping in groupings_of(panel, "stores")[: None if by_day else 1]:
            surprise, sales = (grouping.sums(panel, cells) for cells in each)
            if grouping.kind == "stores":  # a key may as well name a product that has died
                surprise *= _between_sales(sales > 0)
            if (surprise * (sales == 0)).sum(axis=0).max() > REPEATED:
                units.append((grouping, surprise, sales > 0))
        return cls(tuple(units))

    def open(self, panel: Panel, history: History, ahead: int) -> Cells:
        """The share of each past and coming period that is open."""
        share = np.ones((panel.periods + ahead, 1), np.float32)
        for driver in panel.drivers:
            if driver.name == OPEN:
                share = single(np.nan_to_num(values_of(driver, len(share)), nan=1).clip(0, 1))
        for grouping, surprise, sold in self.units:
            closed = grouping.spread(panel, _closed(panel, surprise, sold, ahead))
            if grouping.kind == "stores":
                closed[: panel.periods] &= history.sales == 0
            share = share * ~closed
        if daily(panel.calendar):
            sold = history.sales > 0
            surprise = _surprise(history, by_day=True) * _between_sales(sold)
            share = share * ~_closed(panel, surprise, sold, ahead)
        return share


def values_of(driver: Driver, periods: int) -> Cells:
    """Periods down, and NaN beyond those that are known."""
    values = np.full((periods, len(driver.values)), np.nan)
    values[: driver.values.shape[1]] = driver.values[:, :periods].T
    return values


def _surprise(history: History, by_day: bool) -> Cells:
    """Minus the log of the chance that an item sells nothing in an open period."""
    exposure = history.exposure * history.listed
    sold, seen = history.sales > 0, exposure > 0
    selling = sold.sum(axis=0) / (seen.sum(axis=0) + 1)
    if by_day and len(sold) >= 14:  # judged on its five best weekdays, while it was on sale
        seen &= _between_sales(sold)
        days = [(sold & seen)[d::7].sum(axis=0) / (seen[d::7].sum(axis=0) + 0.3) for d in range(7)]
        best = np.sort(days, axis=0)[2:].mean(axis=0)
        selling = np.where(selling > 0.4, np.maximum(selling, best), selling)
    return single(-np.log1p(-selling)) * exposure


def _between_sales(sold: Mask) -> Mask:
    return centred(windows(single(sold), 7) > 2.5, len(sold))


def _closed(panel: Panel, surprise: Cells, sold: Mask, ahead: int) -> Mask:
    periods, calendar = panel.periods, panel.calendar
    shut, traded = surprise * ~sold, surprise * sold
    closed = np.zeros((periods + ahead, sold.shape[1]), bool)
    closed[:periods] = shut > SURPRISE
    if (year := year_of(calendar)) and periods > year.length and closed.any():
        years = other_months(year, calendar, periods, ahead)
        closed |= (years @ single(closed[:periods]) > 1.5) & (years @ single(sold) == 0)
    if daily(calendar):
        brief = shut * (moving(single(sold), 5) > 0)  # a holiday break is no habit
        towards, against = (other_weeks(cells, ahead, WEEKLY_DECAY) for cells in (brief, traded))
        weekly = (towards > REPEATED) & (towards > 4 * against)
        closed |= weekly | _on_holidays(panel, shut * ~weekly[:periods], traded, ahead)
    closed[:periods] &= ~sold
    return closed


def _on_holidays(panel: Panel, shut: Cells, traded: Cells, ahead: int) -> Mask:
    """A holiday that the history has not seen is taken to be like those that it has."""
    closed = np.zeros((panel.periods + ahead, shut.shape[1]), bool)
    days = [each.days - panel.calendar.first for each in panel.holidays]
    days = [each[(each >= 0) & (each < len(closed))] for each in days]
    public = [own for own, each in zip(days, panel.holidays, strict=True) if each.public]
    for own, holiday in zip(days, panel.holidays, strict=True):
        past = np.concatenate(public) if holiday.public and (own >= panel.periods).all() else own
        past = past[past < panel.periods]
        weight = single(YEARLY_DECAY ** ((past.max(initial=0) - past) / 365))[:, None]
        towards, against = ((cells[past] * weight).sum(axis=0) for cells in (shut, traded))
        closed[own] |= (shut[past].sum(axis=0) > REPEATED) & (towards > 3 * against)
    return closed
