"""When the shop, one store or one item's shelf was shut, and when it will be again.

Where the driver `open` has a value, that is final. Elsewhere a closure is inferred from the
*surprise* of a period without a sale: −log of its chance, had the period been open. Surprise adds
up over the items of a store and over the times that a day comes round.

A coming day is closed if its weekday, its holiday or its date has been closed as a habit. Each
zero is evidence for only the first of these that explains it, so a Sunday says nothing about its
date.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR
from newsvendor_cli.core.models.adaptive.cycles import by_weekday, other_months, other_weeks
from newsvendor_cli.core.models.adaptive.groups import Grouping, groupings_of
from newsvendor_cli.core.models.adaptive.history import ScaledHistory, values_of
from newsvendor_cli.core.models.adaptive.parameters import ClosureParameters
from newsvendor_cli.core.models.adaptive.sums import Cells, centred, moving, single, windows
from newsvendor_cli.core.panel import OPEN, Driver, Panel


class Opening(NamedTuple):
    """Past and then coming periods down, with a column for each item or one for all."""

    share: Cells
    """The share of each period that is open."""
    inferred: Mask
    """The periods that are closed although nobody said so."""


class Trade(NamedTuple):
    """Past periods down, and shops, stores or items across."""

    surprise: Cells
    """Of a period without a sale."""
    sold: Mask


@dataclass(frozen=True)
class Closures:
    """The trade of the whole shop and of its stores and groups, where any of them has been shut."""

    trades: tuple[tuple[Grouping, Trade], ...]
    params: ClosureParameters

    @classmethod
    def learn(cls, panel: Panel, history: ScaledHistory, params: ClosureParameters) -> Self:
        by_item, trades = _trade_of_items(panel, history, params), []
        for grouping in groupings_of(panel, "stores", "groups"):
            surprise, sales = (grouping.sums(panel, single(cells)) for cells in by_item)
            trade = Trade(surprise, sales > 0)
            if grouping.kind != "whole":
                trade = _while_on_sale(trade)
            if (trade.surprise * ~trade.sold).sum(axis=0).max() > params.surprise:
                trades.append((grouping, trade))
        return cls(tuple(trades), params)

    def opening(self, panel: Panel, history: ScaledHistory, ahead: int) -> Opening:
        """For the panel's periods and `ahead` coming ones."""
        closed = np.zeros((panel.periods + ahead, 1), bool)
        for grouping, trade in self.trades:
            closed = closed | grouping.to_items(panel, _closed(panel, trade, ahead, self.params))
        if panel.calendar.daily:  # an item may be a store of its own
            trade = _while_on_sale(_trade_of_items(panel, history, self.params))
            closed = closed | _closed(panel, trade, ahead, self.params)
        if closed.any():  # an item that was not learnt from may have sold when the others did not
            closed = closed & np.pad(history.sales == 0, ((0, ahead), (0, 0)), constant_values=True)

        for driver in panel.drivers:
            if driver.name == OPEN:
                if panel.calendar.daily:
                    closed = closed | _before_a_new_weekday(history, driver, ahead)
                stated = values_of(driver, len(closed))
                unstated = np.isnan(stated)
                share = np.where(unstated, ~closed, stated.clip(0, 1))
                return Opening(single(share), closed & unstated)
        return Opening(single(~closed), closed)


def _before_a_new_weekday(history: ScaledHistory, is_open: Driver, ahead: int) -> Mask:
    """The past days of a weekday on which a daily seller never sold, but which is now to be open.

    However few they are, they were closed: their zeros would otherwise overrule the user.
    """
    periods, sold = len(history.sales), history.sales > 0
    to_be_open = values_of(is_open, max(is_open.values.shape[1], periods)) > 0
    to_be_open[:periods] = False
    is_new = (by_weekday(to_be_open) > 0) & (by_weekday(sold) == 0)
    sells_daily = 2 * sold.sum(axis=0) > (history.exposure > 0).sum(axis=0)
    closed = (is_new & sells_daily)[np.arange(periods) % DAYS_IN_WEEK]
    return np.pad(closed, ((0, ahead), (0, 0)))


def _trade_of_items(panel: Panel, history: ScaledHistory, params: ClosureParameters) -> Trade:
    """An item's surprise is −log(1 − p), where p is the share of periods in which it sells."""
    exposure = history.exposure * history.listed
    sold, seen = history.sales > 0, exposure > 0
    selling = sold.sum(axis=0) / (seen.sum(axis=0) + 1)
    if panel.calendar.daily:
        # The weekdays on which it is shut must not make a daily seller look like a rare one.
        sales, days = by_weekday(sold), by_weekday(seen)
        best = np.argsort(sales / (days + 1), axis=0, kind="stable")[-params.trading_days :]
        sales, days = (np.take_along_axis(each, best, axis=0).sum(axis=0) for each in (sales, days))
        selling = np.where(selling > 0.5, sales / (days + 1), selling)
    return Trade(single(-np.log1p(-selling)) * exposure, sold)


def _while_on_sale(trade: Trade) -> Trade:
    """Only the zeros among sales count, since a product may have died or be out of season."""
    nearby_sales = centred(windows(single(trade.sold), DAYS_IN_WEEK), len(trade.sold))
    return trade._replace(surprise=trade.surprise * (nearby_sales >= DAYS_IN_WEEK // 2))


def _closed(panel: Panel, trade: Trade, ahead: int, params: ClosureParameters) -> Mask:
    """The past and coming periods in which each of these shops, stores or items is closed."""
    periods = panel.periods
    shut, traded = trade.surprise * ~trade.sold, trade.surprise * trade.sold
    closed = np.zeros((periods + ahead, shut.shape[1]), bool)
    unexplained = shut
    if panel.calendar.daily:
        closed |= _on_weekdays(shut, traded, trade.sold, ahead, params)
        closed |= _on_holidays(panel, shut * ~closed[:periods], traded, ahead, params)
        unexplained = shut * ~closed[:periods]
    if periods > panel.calendar.per_year >= 2:
        closed |= _on_dates(panel, unexplained, traded, ahead, params)
    closed[:periods] |= shut > params.surprise
    closed[:periods] &= ~trade.sold
    return closed


def _habit(shut: Cells, traded: Cells, params: ClosureParameters) -> Mask:
    """Whether the surprise of the times without a sale is strong, and outweighs the others'."""
    return (shut > params.surprise) & (shut > params.majority * traded)


def _on_weekdays(
    shut: Cells, traded: Cells, sold: Mask, ahead: int, params: ClosureParameters
) -> Mask:
    """The days whose weekday is closed as a habit. A break of a week or more is no evidence."""
    brief = shut * (moving(single(sold), DAYS_IN_WEEK) > 0)
    shut, traded = (other_weeks(each, ahead, params.decay) for each in (brief, traded))
    return _habit(np.maximum(shut, _unbroken(brief, sold, ahead, params)), traded, params)


def _unbroken(shut: Cells, sold: Mask, ahead: int, params: ClosureParameters) -> Cells:
    """For each day since its weekday's last sale, the surprise of all those days, undiscounted.

    A slow seller needs many weeks to show a closure. Each is worth little, so that no one day of a
    busy shop can pass for many.
    """
    runs = np.zeros((len(shut) + ahead, shut.shape[1]), np.float32)
    for weekday in range(DAYS_IN_WEEK):
        days = slice(weekday, None, DAYS_IN_WEEK)
        since = np.ones(runs[days].shape, bool)
        since[: len(sold[days])] = ~np.logical_or.accumulate(sold[days][::-1])[::-1]
        surprise = np.minimum(shut[days], params.surprise / params.majority)
        runs[days] = since * (surprise * since[: len(surprise)]).sum(axis=0)
    return runs


def _on_holidays(
    panel: Panel, shut: Cells, traded: Cells, ahead: int, params: ClosureParameters
) -> Mask:
    """The days of each holiday that is closed as a habit, going by its own earlier days.

    A public holiday that has never had a sale is closed too if public holidays nearly always are.
    """
    closed = np.zeros((panel.periods + ahead, shut.shape[1]), bool)
    public, never_traded = np.zeros(len(closed), bool), closed.copy()
    for holiday in panel.holidays:
        days = holiday.days - panel.calendar.first
        days = days[(days >= 0) & (days < len(closed))]
        past = days[days < panel.periods]
        years_back = (past.max(initial=0) - past) / panel.calendar.per_year
        weight = single(params.decay**years_back)[:, None]
        shut_then, traded_then = ((each[past] * weight).sum(axis=0) for each in (shut, traded))
        closed[days] |= _habit(shut_then, traded_then, params)
        if holiday.public:
            public[days] = True
            never_traded[days] |= traded_then == 0

    shut, traded = (each[public[: panel.periods]] for each in (shut, traded))
    # One more holiday is imagined to have been open, so that Christmas alone sets no rule.
    as_a_rule = (shut > 0).sum(axis=0) > params.majority * ((traded > 0).sum(axis=0) + 1)
    return closed | (never_traded & as_a_rule & (shut.sum(axis=0) > params.surprise))


def _on_dates(
    panel: Panel, shut: Cells, traded: Cells, ahead: int, params: ClosureParameters
) -> Mask:
    """The periods whose date is closed as a habit. Once is not enough: holidays move."""
    years = other_months(panel.calendar, MONTHS_IN_YEAR, params.decay, panel.periods, ahead)
    times_shut = years.sign() @ single(shut > 0)
    return (times_shut >= 2) & _habit(years @ shut, years @ traded, params)
