"""The calendar of chances to order: when each order can be placed, and when it would come.

Reviews lie whole review periods apart, from `next_order` or else from today. One that falls on no
order day slips to the next that is. If the supplier is then closed for the rest of that period, it
is lost. An order comes on the first delivery day once its lead time has passed, and must last
until the next later delivery. A period has at most one order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.tables import Timeline
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.errors import InputError, quoted

_CHANCES = 9
"""Enough coming chances to find two deliveries: those of a whole week may share one."""
_LONGEST_CLOSURE = 366  # days, or periods if they have no dates
CALENDAR_KEYS = ("order_days", "delivery_days", "next_order", "supplier_closed")
_TRACE = 1e-6  # periods


@dataclass(frozen=True)
class OrderCalendar:
    """One way of placing orders. Days are on the scale of the sales' calendar."""

    review_period: int
    order_days: str = ""
    """Such as "Mon,Thu". With none, any day will do."""
    delivery_days: str = ""
    next_order: int | None = None
    closed: tuple[tuple[int, int], ...] = ()
    """The first and the last day of each span on which no order is taken."""

    @classmethod
    def of(cls, timeline: Timeline, review_period: int, *texts: str) -> "OrderCalendar":
        """`texts` are the four calendar settings, each in the one spelling that reading gives."""
        order_days, delivery_days, next_order, closed = texts
        dated = timeline.calendar.dated
        if (order_days or delivery_days) and not dated:
            raise InputError(
                "order_days and delivery_days need dates, but these periods have none."
            )

        def day(text: str) -> int:
            if text.isdigit() == dated:
                like = timeline.dates(np.zeros(1))[0]
                raise InputError(f"{quoted(text)} does not fit the sales. Write it as {like}.")
            return int(np.datetime64(text).astype(np.int64)) if dated else int(text)

        spans = [span.split("/") for span in closed.split(",") if span]
        days = tuple((day(span[0]), day(span[-1])) for span in spans)
        today = int(timeline.calendar.day_at(timeline.now))
        if any(last - max(first, today) > _LONGEST_CLOSURE for first, last in days):
            raise InputError(
                f"supplier_closed {quoted(closed)} lasts over a year, which one order would have "
                "to cover. Correct its end, or mark the items as blocked."
            )
        anchor = day(next_order) if next_order else None
        return cls(int(review_period), order_days, delivery_days, anchor, days)

    def chances(self, timeline: Timeline, step: int) -> Floats:
        """Return the times of the first chances from period `step` on. Both count from today."""
        calendar, now, review = timeline.calendar, timeline.now, self.review_period
        anchor = 0 if self.next_order is None else timeline.times([self.next_order]).item()
        ends = [last + 1 for _, last in self.closed]
        reopens = timeline.times(ends).max(initial=step) if ends else step
        first = np.floor((step - anchor) / review) - 7 * bool(self.order_days)
        first = max(first, 0) if self.next_order is None else first
        last = np.ceil((reopens - anchor) / review) + _CHANCES * (7 if self.order_days else 1) + 1
        times = anchor + review * np.arange(first, last + 1)
        if self.order_days or self.closed:
            day = _next_weekday(calendar.day_at(now + times), self.order_days)
            period = np.floor(timeline.times(day) + _TRACE)
            for since, until in sorted(self.closed):
                reopening = _next_weekday(np.array([until + 1]), self.order_days)
                day = np.where((since <= day) & (day <= until), reopening, day)
            times = timeline.times(day)
            times = times[np.floor(times + _TRACE) == period]
        periods, firsts = np.unique(np.floor(times + _TRACE), return_index=True)
        return times[firsts[periods >= step]][:_CHANCES]

    def deliveries(self, timeline: Timeline, earliest: Floats) -> Floats:
        """Return when orders come whose lead times have passed by these times."""
        if not self.delivery_days:
            return earliest
        day = timeline.calendar.day_at(timeline.now + earliest - 10 * _TRACE) + 1
        return timeline.times(_next_weekday(day, self.delivery_days))


@dataclass(frozen=True)
class Schedule(PerItem):
    timeline: Timeline
    calendars: Sequence[OrderCalendar]
    """A list of the few distinct ones."""
    which: Ints
    """Each item's place among them."""
    lead_time: Floats
    """As the supplier states it."""

    @classmethod
    def of(
        cls, items: ItemSettings, timeline: Timeline, lead_time: Floats, review: Ints
    ) -> "Schedule":
        stated = {key: np.broadcast_to(each, items.size) for key, each in items.texts.items()}
        rows = pd.DataFrame({"review": np.broadcast_to(review, items.size), **stated})
        which = rows.groupby(list(rows), sort=False).ngroup().to_numpy()
        distinct = rows.drop_duplicates().reindex(columns=["review", *CALENDAR_KEYS], fill_value="")
        calendars = [OrderCalendar.of(timeline, *row) for row in distinct.itertuples(index=False)]
        return cls(timeline, calendars, which, lead_time)

    @property
    def is_stated(self) -> bool:
        """Whether any item has more of a calendar than its review period."""
        return any(each != OrderCalendar(each.review_period) for each in self.calendars)

    @property
    def next_order(self) -> Floats:
        """The periods from today to each item's first chance to order."""
        return np.array([each.chances(self.timeline, 0)[0] for each in self.calendars])[self.which]

    def in_period(self, step: int) -> tuple[Mask, Floats, Ints]:
        """Return which items can be ordered in the period `step` from today, and their L and R.

        L runs from the start of that period to the delivery, and R is the whole periods from there
        to the next delivery. An item that is not due has those of an order out of turn.
        """
        which, lead_time = np.broadcast_arrays(self.which, self.lead_time)
        due, (arrival, following) = np.empty(len(which), bool), np.empty((2, len(which)))
        for place, rows in pd.Series(which).groupby(which).indices.items():
            calendar = self.calendars[place]
            placed = calendar.chances(self.timeline, step)
            due[rows] = is_due = placed[0] < step + 1 - _TRACE
            placed = placed if is_due else np.r_[step, placed]
            placed = placed if calendar.delivery_days else placed[:2]
            comes = calendar.deliveries(self.timeline, self._after(placed, lead_time[rows, None]))
            later = np.where(comes > comes[:, :1] + _TRACE, comes, np.inf)
            arrival[rows], following[rows] = comes[:, 0], later.min(axis=1)
        # Months are no whole number of weeks, so a gap may be a few days over.
        slack = 0.25 * (self.timeline.calendar.unit == "month") + _TRACE
        review = np.maximum(np.ceil(following - arrival - slack), 1).astype(np.int64)
        return due, whole_if_nearly((arrival - step).round(12)), review

    def _after(self, times: Floats, lead_time: Floats) -> Floats:
        """Months differ in length, so a lead time that is not whole months is counted in days."""
        calendar = self.timeline.calendar
        if calendar.unit != "month" or not (lead_time % 1).any():
            return times + lead_time
        days = calendar.day_at(self.timeline.now + times) + np.rint(lead_time * calendar.mean_days)
        return np.where(lead_time % 1, self.timeline.times(days), times + lead_time)


def whole_if_nearly(periods: Floats) -> Floats:
    """Let a time that is whole but for rounding, such as 21 days in weeks, be whole."""
    return np.where(np.abs(periods - np.rint(periods)) < 1e-4, np.rint(periods), periods)


def _next_weekday(days: Ints, weekdays: str) -> Ints:
    """Move each day on to the first of these weekdays, unless it is one or there are none."""
    if not weekdays:
        return days
    allowed = weekdays.replace(",", " ")
    return np.busday_offset(days.astype("datetime64[D]"), 0, "forward", allowed).astype(np.int64)
