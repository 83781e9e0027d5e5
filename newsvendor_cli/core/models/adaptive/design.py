"""The columns of the regression: drivers, holidays, and the days around a closure."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR, months
from newsvendor_cli.core.models.adaptive.cycles import by_weekday
from newsvendor_cli.core.models.adaptive.history import values_of
from newsvendor_cli.core.models.adaptive.parameters import DriverParameters
from newsvendor_cli.core.models.adaptive.sums import Cells, lagged, running, single
from newsvendor_cli.core.panel import OPEN, Driver, Panel

HOLIDAYS, CLOSURES = "holidays", "a closure nearby"
DAYS_AROUND = (-1, 1, -2)
"""The days before and after a holiday or a closure that have an effect of their own."""

_PRICE_WORDS = ("price", "preis", "prix", "precio", "prezzo", "prijs", "preço")


class Regressor(NamedTuple):
    """One term of the regression, for the past and coming periods."""

    name: str
    """Of the effect that it is part of. Weekdays have none: the seasonal indices take them over."""
    prior_sd: float
    """Of its coefficient."""
    values: Cells
    """Periods down, with a column for each item or one for all."""
    role: Literal["", "price", "bend"] = ""
    """Whether it is a price, or the bend of the price in the column before it."""


class Coding(NamedTuple):
    """How a driver's values become numbers that vary by about 1: (f(value) − centre) / unit.

    f is the log for a positive driver, log(1 + value / pivot) for one that may be 0, such as
    rain, and the value itself for a flag or one that may be negative.
    """

    kind: Literal["flag", "category", "plain", "log", "skewed"]
    pivot: float = 0
    unit: float = 1
    categories: tuple[float, ...] = ()
    """Of a text driver, the most common first."""

    @classmethod
    def learn(cls, driver: Driver, periods: int, params: DriverParameters) -> "Coding":
        past = values_of(driver, periods)
        known = past[~np.isnan(past)]
        if driver.categories:
            codes, counts = np.unique(known, return_counts=True)
            return cls("category", categories=tuple(codes[np.argsort(-counts, kind="stable")]))
        low, high = (known.min(), known.max()) if known.size else (0, 0)
        if low > 0:
            coding, least_unit = cls("log", low), params.least_log_unit
        elif low == high or 2 * (known == high).sum() > (known > low).sum() > 0 == low:
            return cls("flag", unit=abs(high) or 1)  # it is 0, or mostly one other value
        elif low == 0:
            coding, least_unit = cls("skewed", known[known > 0].mean()), 0
        else:
            coding, least_unit = cls("plain"), 0
        unit = params.unit_range * float(_centred(coding.coded(past), periods).std())
        return coding._replace(unit=max(unit, least_unit) or 1)

    def coded(self, values: Floats) -> Floats:
        """f(value) / unit. The log takes no value as less than half of the least that was seen."""
        if self.kind == "log":
            values = np.log(np.maximum(values, self.pivot / 2))
        elif self.kind == "skewed":
            values = np.log1p(np.maximum(values, 0) / self.pivot)
        return values / self.unit


def driver_columns(
    panel: Panel,
    codings: Sequence[Coding],
    weekday: Cells | None,
    length: int,
    params: DriverParameters,
) -> Iterator[Regressor]:
    """For `length` past and coming periods. `weekday` is the log of each day's weekday index."""
    for driver, coding in zip(panel.drivers, codings, strict=True):
        values, name = values_of(driver, length), driver.name
        if name == OPEN:
            continue
        if coding.kind == "category":
            for code in coding.categories[1 : params.most_categories + 1]:
                yield Regressor(name, params.holiday_sd, values == code)
            continue
        coded = coding.coded(values)
        x = _bounded(_centred(coded, panel.periods), panel.periods, coding, params)
        is_price = coding.kind == "log" and any(word in name.lower() for word in _PRICE_WORDS)
        yield Regressor(name, params.main_sd, x, "price" if is_price else "")
        if coding.kind == "flag":
            on = single(np.nan_to_num(coded).clip(0, 1))
            yield Regressor(name, params.minor_sd, on * lagged(on))  # a promotion wears off
            if weekday is not None:  # a day off has no weekday
                yield Regressor(name, params.holiday_sd, on * weekday)
        else:
            yield Regressor(name, params.minor_sd, np.abs(x), "bend" if is_price else "")
        yield Regressor(name, params.minor_sd, lagged(x))  # the dip after a promotion
        yield Regressor(name, params.minor_sd, _recent_mean(x, params.recent_periods))


def holiday_columns(
    panel: Panel, weekday: Cells | None, length: int, params: DriverParameters
) -> Iterator[Regressor]:
    """Public holidays together and each holiday by itself, on its day and on those around it."""
    calendar, holidays = panel.calendar, panel.holidays
    if calendar.unit == "month":  # a holiday that keeps its month is part of the time of year
        holidays = tuple(
            each for each in holidays if len(set(months(each.days) % MONTHS_IN_YEAR)) > 1
        )
    if not holidays or not calendar.dated:
        return
    edges = calendar.starts(np.arange(length + 1))
    for shift in (0, *DAYS_AROUND) if calendar.daily else (0, -DAYS_IN_WEEK):
        any_public = np.zeros((length, 1), bool)
        for name, days, public in holidays:
            on = np.diff(np.searchsorted(np.sort(days) + shift, edges))[:, None] > 0
            any_public |= on & public
            if shift != DAYS_AROUND[-1] and on[: panel.periods].any():
                yield Regressor(name, params.minor_sd if shift else params.holiday_sd, on)
        yield Regressor(HOLIDAYS, params.holiday_sd, any_public)
        if weekday is not None:
            yield Regressor(HOLIDAYS, params.holiday_sd, any_public * weekday)


def closure_columns(
    panel: Panel, open_share: Cells, length: int, params: DriverParameters
) -> Iterator[Regressor]:
    """The periods before and after a closure. `open_share` must reach two beyond `length`."""
    closed = np.pad(unusual_closures(panel, open_share), ((1, 0), (0, 0)))
    for shift in DAYS_AROUND if panel.calendar.daily else DAYS_AROUND[:2]:
        yield Regressor(CLOSURES, params.holiday_sd, closed[1 - shift :][:length])


def weekday_columns(length: int, params: DriverParameters) -> Iterator[Regressor]:
    """These keep a driver that favours some weekdays from being credited with them."""
    weekday = np.arange(length)[:, None] % DAYS_IN_WEEK
    for day in range(1, DAYS_IN_WEEK):
        yield Regressor("", params.minor_sd, weekday == day)


def unusual_closures(panel: Panel, open_share: Cells) -> Cells:
    """How far each period is closed, but for the weekdays that mostly are.

    The day before a weekly closure is just another weekday.
    """
    closed = 1 - open_share
    if not panel.calendar.daily:
        return closed
    mostly_open = by_weekday(open_share[: panel.periods]) >= by_weekday(closed[: panel.periods])
    return closed * mostly_open[np.arange(len(closed)) % DAYS_IN_WEEK]


def _centred(values: Floats, periods: int) -> Cells:
    """Less each item's past mean, or its first coming value if it has no past; 0 where missing."""
    known = ~np.isnan(values)
    values = np.where(known, values, 0)
    count = known[:periods].sum(axis=0)
    first = values[min(periods, len(values) - 1)]
    centre = np.where(count > 0, running(values[:periods])[-1] / np.maximum(count, 1), first)
    return single((values - centre) * known)


def _bounded(x: Cells, periods: int, coding: Coding, params: DriverParameters) -> Cells:
    """Values within one unit of each item's past range, and no past where that has barely moved."""
    low, high = x[:periods].min(axis=0), x[:periods].max(axis=0)
    x = x.clip(low - 1, high + 1)
    if coding.kind == "log":
        x[:periods] *= (high - low) * coding.unit >= params.negligible
    return x


def _recent_mean(x: Cells, periods: int) -> Cells:
    """The mean of the so many periods before each."""
    sums = running(x)[:-1]
    return (sums - sums[np.maximum(np.arange(len(x)) - periods, 0)]) / periods
