"""When the shop, one store or one item's shelf was shut, and when it will be again.

Where the driver `open` has a value, that is final. Elsewhere a closure is inferred from the
surprisal of a period without a sale: −log of its chance, had the period been open. Surprisal adds
up over the items of a store and over the times that a day comes round.

A coming day is closed if its weekday, its holiday or its date has been closed as a habit. Each
zero is evidence for only the first of these that explains it, so a Sunday says nothing about its
date.

Below, `shut` is the surprisal of the periods that had no sale, and `traded` the surprisal that the
others would have had without one. Both have a row for each shop, store or item, and T columns.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR
from newsvendor_cli.core.compiled import dense, kernel
from newsvendor_cli.core.models.adaptive.history import Grouping, History, groupings_of, values_of
from newsvendor_cli.core.models.adaptive.parameters import ClosureParameters
from newsvendor_cli.core.models.adaptive.sums import (
    Cells,
    by_item,
    by_weekday,
    moving,
    other_months,
    other_weeks,
    single,
    total,
)
from newsvendor_cli.core.panel import OPEN, Driver, Panel

_DECAY = 0.75
"""The weight of each earlier time that a weekday or a holiday came round, against the next."""
_MAJORITY = 4.0
"""A closure is a habit if the times that it was shut outweigh the others by this factor."""
_TRADING_DAYS = 5
"""A daily seller's chance of a sale is judged on its best weekdays, and this is how many."""


class Opening(NamedTuple):
    """Arrays of shape (n, T + A), or with one row for all items."""

    share: Cells
    """The share of each period that is open."""
    inferred: Mask
    """The periods that are closed although nobody said so."""


class Trade(NamedTuple):
    """The record of some shops, stores or items: a row for each, and T columns."""

    surprisal: Cells
    """Of a period without a sale."""
    sold: Mask

    def may_close(self, threshold: float) -> Mask:
        """Return the rows whose zeros are surprising enough, all together, to show any closure."""
        return total(self.surprisal * ~self.sold) > threshold


@dataclass(frozen=True)
class Closures:
    """The trade of the whole shop and of its stores and groups, where any of them has been shut."""

    trades: tuple[tuple[Grouping, Trade], ...]
    threshold: float
    """The surprisal that shows a closure."""
    unopened: tuple[tuple[Grouping, Mask], ...]
    """The periods before a store, or a product in all its stores, was launched."""

    @classmethod
    def learn(cls, panel: Panel, history: History, params: ClosureParameters) -> Self:
        of_items, trades, unopened = _trade_of_items(panel, history), [], []
        for grouping in groupings_of(panel, "stores", "groups"):
            surprisal, sales = (grouping.sums(panel, single(cells)) for cells in of_items)
            trade = Trade(surprisal, sales > 0)
            if grouping.kind != "whole":
                trade = _while_on_sale(trade)
            if trade.may_close(params.surprise).any():
                trades.append((grouping, trade))
            if grouping.kind == "stores" and (before := _unopened(sales, params.surprise)).any():
                unopened.append((grouping, before))
        return cls(tuple(trades), params.surprise, tuple(unopened))

    def opening(self, panel: Panel, history: History, ahead: int) -> Opening:
        """Return the opening in the panel's periods and `ahead` coming ones."""
        closed = np.zeros((1, panel.periods + ahead), bool)
        for grouping, trade in self.trades:
            closed = closed | grouping.to_items(panel, _closed(panel, trade, ahead, self.threshold))
        for grouping, before in self.unopened:
            closed = closed | np.pad(grouping.to_items(panel, before), ((0, 0), (0, ahead)))
        if panel.calendar.daily:  # an item may be a store of its own
            trade = _while_on_sale(_trade_of_items(panel, history))
            closed = closed | _closed(panel, trade, ahead, self.threshold)
        if closed.any():  # an item that was not learnt from may have sold when the others did not
            closed = closed.repeat(len(panel) // len(closed), axis=0)
            closed[:, : panel.periods] &= history.sales == 0

        for driver in panel.drivers:
            if driver.name == OPEN:
                if panel.calendar.daily:
                    closed = closed | _before_a_new_weekday(history, driver, ahead)
                stated = values_of(driver, closed.shape[1])
                unstated = np.isnan(stated)
                share = np.where(unstated, ~closed, stated.clip(0, 1))
                return Opening(single(share), closed & unstated)
        return Opening(single(~closed), closed)


def _unopened(sales: Cells, threshold: float) -> Mask:
    """Return the periods before a recent launch, given how many items sold in each.

    By chance, n − 1 further sales all follow the first with the probability sⁿ⁻¹, where s is the
    share of the history that lies after it.
    """
    before = np.cumsum(sales, axis=1) == 0
    since = np.maximum(1 - before.mean(axis=1), 1 / sales.shape[1])
    return before & ((since < 0.25) & ((1 - total(sales)) * np.log(since) > threshold))[:, None]


def _before_a_new_weekday(history: History, is_open: Driver, ahead: int) -> Mask:
    """Return the past days of a weekday on which a daily seller never sold, but is now to be open.

    However few they are, they were closed: their zeros would otherwise overrule the user.
    """
    periods, sold = history.periods, history.sales > 0
    to_be_open = values_of(is_open, max(is_open.values.shape[1], periods)) > 0
    to_be_open[:, :periods] = False
    is_new = (by_weekday(to_be_open) > 0) & (by_weekday(sold) == 0)
    sells_daily = 2 * sold.sum(axis=1) > (history.exposure > 0).sum(axis=1)
    days = np.arange(periods + ahead)
    return (is_new & sells_daily[:, None]).take(days % DAYS_IN_WEEK, axis=1) & (days < periods)


def _trade_of_items(panel: Panel, history: History) -> Trade:
    """An item's surprisal is −log(1 − p), where p is the share of periods in which it sells."""
    sold, seen = history.sales > 0, history.listed > 0
    selling = sold.sum(axis=1) / (seen.sum(axis=1) + 1)
    if panel.calendar.daily:
        # The weekdays on which it is shut must not make a daily seller look like a rare one.
        sales, days = by_weekday(sold), by_weekday(seen)
        best = np.argsort(sales / (days + 1), axis=1, kind="stable")[:, -_TRADING_DAYS:]
        sales, days = (np.take_along_axis(each, best, axis=1).sum(axis=1) for each in (sales, days))
        selling = np.where(selling > 0.5, sales / (days + 1), selling)
    return Trade(single(-np.log1p(-selling))[:, None] * history.listed, sold)


def _while_on_sale(trade: Trade) -> Trade:
    """Count only the zeros among sales, since a product may have died or be out of season."""
    nearby_sales = by_item(partial(moving, full=True), trade.sold, DAYS_IN_WEEK)
    return trade._replace(surprisal=trade.surprisal * (nearby_sales >= DAYS_IN_WEEK // 2))


def _closed(panel: Panel, trade: Trade, ahead: int, threshold: float) -> Mask:
    """Return the past and coming periods in which each of these shops, stores or items is shut."""
    periods, rows = panel.periods, trade.may_close(threshold)
    of_all = np.zeros((len(rows), periods + ahead), bool)
    if not rows.any():
        return of_all
    surprisal, sold, closed = trade.surprisal[rows], trade.sold[rows], of_all[rows]
    shut, traded, past = surprisal * ~sold, surprisal * sold, closed[:, :periods]
    if panel.calendar.daily:
        closed |= _on_weekdays(shut, traded, sold, ahead, threshold)
        if panel.holidays:
            closed |= _on_holidays(panel, shut * ~past, traded, ahead, threshold)
    if periods > panel.calendar.per_year >= 2:
        closed |= _on_dates(panel, shut * ~past, traded, ahead, threshold)
    past |= shut > threshold
    past &= ~sold
    of_all[rows] = closed
    return of_all


def _habit(shut: Cells, traded: Cells, threshold: float) -> Mask:
    """Return where the evidence of being shut is strong, and outweighs that of trading."""
    return (shut > threshold) & (shut > _MAJORITY * traded)


def _on_weekdays(shut: Cells, traded: Cells, sold: Mask, ahead: int, threshold: float) -> Mask:
    """Return the days whose weekday is closed as a habit. A week's break or more is no evidence."""
    brief = shut * (by_item(moving, sold, DAYS_IN_WEEK) > 0)
    shut, traded = (by_item(other_weeks, each, ahead, _DECAY) for each in (brief, traded))
    _raise_to_unbroken(single(np.minimum(brief, threshold / _MAJORITY)), dense(sold, bool), shut)
    return _habit(shut, traded, threshold)


@kernel
def _raise_to_unbroken(surprisal: Cells, sold: Mask, evidence: Cells) -> None:
    """Give each day since its weekday's last sale at least the `surprisal` of all those days.

    A slow seller needs many weeks to show a closure, so these are not discounted. The caller caps
    each, so that no one day of a busy shop can pass for many.
    """
    for row in range(len(sold)):
        for weekday in range(DAYS_IN_WEEK):
            unbroken, day = 0.0, sold.shape[1] - 1 - weekday
            while day >= 0 and not sold[row, day]:
                unbroken += surprisal[row, day]
                day -= DAYS_IN_WEEK
            for since in range(day + DAYS_IN_WEEK, evidence.shape[1], DAYS_IN_WEEK):
                evidence[row, since] = max(evidence[row, since], unbroken)


def _on_holidays(panel: Panel, shut: Cells, traded: Cells, ahead: int, threshold: float) -> Mask:
    """Return the days of each holiday that is closed as a habit, going by its own earlier days.

    A public holiday that has never had a sale is closed too if public holidays nearly always are.
    """
    closed, never_traded = np.zeros((2, len(shut), panel.periods + ahead), bool)
    public = np.zeros(closed.shape[1], bool)
    for holiday in panel.holidays:
        days = holiday.days - panel.calendar.first
        days = days[(days >= 0) & (days < len(public))]
        past = days[days < panel.periods]
        years_back = (past.max(initial=0) - past) / panel.calendar.per_year
        weight = single(_DECAY**years_back)
        shut_then, traded_then = (total(x.take(past, axis=1) * weight) for x in (shut, traded))
        closed[:, days] |= _habit(shut_then, traded_then, threshold)[:, None]
        if holiday.public:
            public[days] = True
            never_traded[:, days] |= traded_then[:, None] == 0

    shut, traded = (each.compress(public[: panel.periods], axis=1) for each in (shut, traded))
    # One more holiday is imagined to have been open, so that Christmas alone sets no rule.
    as_a_rule = (shut > 0).sum(axis=1) > _MAJORITY * ((traded > 0).sum(axis=1) + 1)
    return closed | (never_traded & (as_a_rule & (total(shut) > threshold))[:, None])


def _on_dates(panel: Panel, shut: Cells, traded: Cells, ahead: int, threshold: float) -> Mask:
    """Return the periods whose date is closed as a habit. Once is not enough: holidays move."""

    def other_years(values: Cells, decay: float) -> Cells:
        return by_item(other_months, values, ahead, decay, panel.calendar, MONTHS_IN_YEAR)

    habit = _habit(other_years(shut, _DECAY), other_years(traded, _DECAY), threshold)
    return habit & (other_years(shut > 0, 1.0) >= 2)
