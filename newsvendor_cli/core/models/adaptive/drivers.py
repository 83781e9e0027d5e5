"""The effects of drivers, holidays and nearby closures, by a hierarchical log-linear regression.

    E[salesₜ] = (the item's level in t's block of time) · exp(xₜ·β)
    β ~ N(the catalogue's mean + its groups' offsets, diagonal Σ)

A free level for each block keeps trends and seasons out of β. The fit is by quasi-likelihood
(Wedderburn, 1974), with a variance in proportion to mean^1.5. The means and Σ are found by
empirical Bayes (Efron and Morris, 1973). There are K regressors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.calendar import DAYS_IN_WEEK, MONTHS_IN_YEAR, months
from newsvendor_cli.core.models.adaptive.filters import yearly_decay
from newsvendor_cli.core.models.adaptive.history import Grouping, History, values_of
from newsvendor_cli.core.models.adaptive.parameters import DriverParameters
from newsvendor_cli.core.models.adaptive.sums import (
    TINY,
    Cells,
    by_weekday,
    ratio,
    running,
    single,
    total,
)
from newsvendor_cli.core.panel import OPEN, Driver, Panel

DAYS_AROUND = (-1, 1, -2)
"""The days before and after a holiday or a closure that have an effect of their own."""

_HOLIDAYS, _CLOSURES = "holidays", "a closure nearby"
_PRICE_WORDS = ("price", "preis", "prix", "precio", "prezzo", "prijs", "preço")
_NEGLIGIBLE = 0.02
"""A minor regressor is dropped if it moves demand by less than this share. A positive driver, such
as a price, teaches nothing about an item for which it has moved by less."""
_UNIT_SDS = 3.0
"""A driver is measured in units of this many of its standard deviations."""
_LEAST_LOG_UNIT = 0.5
"""The least unit for a log, so that small moves of a price cannot imply a huge elasticity."""
_RECENT_PERIODS = 6
"""The periods in a driver's recent mean, such as the price that customers are used to."""
_MOST_CATEGORIES = 24
_BLOCK_PERIODS = {"day": 28, "week": 26, "month": 12, "number": 12}
_AUTOCORRELATION = 2.0
"""Errors come in runs, so it takes this many periods to be worth an independent one."""
_PRIOR_VARIATION = 0.1
"""The guess at a coefficient's variance between items or groups, as a share of its prior one."""
_SIGNIFICANT = 3.0  # standard errors
_MOST_LOG_EFFECT = 5.0
_BAYES_ROUNDS, _NEWTON_STEPS = 12, 4


# The regressors


class Regressor(NamedTuple):
    """One column of the design matrix."""

    name: str
    """Of the effect that it is part of. Weekdays have none: the seasonal indices take them over."""
    prior_sd: float
    """Of its coefficient."""
    values: Cells
    """Shape (n, T + A), or one row for all items."""
    role: Literal["", "price", "kink"] = ""
    """Whether it is a price x, or the |x| that lets the slope of the price before it change."""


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
    def learn(cls, driver: Driver, periods: int) -> "Coding":
        past = values_of(driver, periods)
        known = past[~np.isnan(past)]
        if driver.categories:
            codes, counts = np.unique(known, return_counts=True)
            return cls("category", categories=tuple(codes[np.argsort(-counts, kind="stable")]))
        low, high = (known.min(), known.max()) if known.size else (0, 0)
        if low > 0:
            coding, least_unit = cls("log", low), _LEAST_LOG_UNIT
        elif low == high or 2 * (known == high).sum() > (known > low).sum() > 0 == low:
            return cls("flag", unit=abs(high) or 1)  # it is 0, or mostly one other value
        elif low == 0:
            coding, least_unit = cls("skewed", known[known > 0].mean()), 0
        else:
            coding, least_unit = cls("plain"), 0
        unit = _UNIT_SDS * float(_centred(coding.coded(past), periods).std())
        return coding._replace(unit=max(unit, least_unit) or 1)

    def coded(self, values: Floats) -> Floats:
        """Return f(value) / unit. The log takes no value as less than half of the least seen."""
        if self.kind == "log":
            values = np.log(np.maximum(values, self.pivot / 2))
        elif self.kind == "skewed":
            values = np.log1p(np.maximum(values, 0) / self.pivot)
        return values / self.unit


class Data(NamedTuple):
    """The regression's data. The past is padded in front to B whole blocks of L periods."""

    regressors: list[Regressor]
    x: Cells
    """Shape (n, K, B·L + A)."""
    sales: Cells
    """Shape (n, B, L)."""
    exposure: Cells
    recency: Cells
    """Shape (B, 1): the weight of each block."""
    unit: Cells


class Design(NamedTuple):
    """Which regressors the regression has."""

    codings: tuple[Coding, ...]
    """One for each driver."""
    closures: bool
    """Whether the periods around a closure have any."""
    params: DriverParameters
    kept: Mask | None = None
    """Those that count, or None for all."""

    def data(self, panel: Panel, history: History, open_share: Cells, ahead: int) -> Data | None:
        """Return the data for the panel and `ahead` more periods, or None without a regressor."""
        sales, exposure = history.evidence(open_share)
        periods, length, weekday = panel.periods, panel.periods + ahead, None
        if panel.calendar.daily and periods >= 2 * DAYS_IN_WEEK:
            weekday = _weekday_logs(sales, exposure).take(np.arange(length) % DAYS_IN_WEEK, axis=1)
            exposure = exposure * np.exp(weekday[:, :periods])
        regressors = [
            *self._of_drivers(panel, weekday, length),
            *self._of_holidays(panel, weekday, length),
        ]
        if regressors and weekday is not None:
            regressors += self._of_weekdays(length)
        if self.closures:
            regressors += self._of_closures(panel, open_share, length)
        if self.kept is not None:
            regressors = list(compress(regressors, self.kept))
        if not regressors:
            return None

        block = min(_BLOCK_PERIODS[panel.calendar.unit], periods)
        padding = -periods % block
        x = np.zeros((len(panel), len(regressors), padding + length), np.float32)
        for place, regressor in enumerate(regressors):
            x[:, place, padding:] = regressor.values
        past = np.zeros((2, len(panel), padding + periods), np.float32)
        past[0, :, padding:], past[1, :, padding:] = sales, exposure
        sales, exposure = past.reshape(2, len(panel), -1, block)
        ages = np.arange(sales.shape[1])[::-1, None] * block
        recency = single(np.maximum(yearly_decay(panel.calendar) ** ages, TINY))
        return Data(regressors, x, sales, exposure, recency, history.unit)

    def _of_drivers(self, panel: Panel, weekday: Cells | None, length: int) -> Iterator[Regressor]:
        """For `length` past and coming periods. `weekday` is the log of each day's index."""
        params = self.params
        for driver, coding in zip(panel.drivers, self.codings, strict=True):
            values, name = values_of(driver, length), driver.name
            if name == OPEN:
                continue
            if coding.kind == "category":
                for code in coding.categories[1 : _MOST_CATEGORIES + 1]:
                    yield Regressor(name, params.holiday_sd, values == code)
                continue
            coded = coding.coded(values)
            x = _bounded(_centred(coded, panel.periods), panel.periods, coding)
            is_price = coding.kind == "log" and any(word in name.lower() for word in _PRICE_WORDS)
            yield Regressor(name, params.main_sd, x, "price" if is_price else "")
            if coding.kind == "flag":
                on = single(np.nan_to_num(coded).clip(0, 1))
                yield Regressor(name, params.minor_sd, on * _lagged(on))  # a promotion wears off
                if weekday is not None:  # a day off has no weekday
                    yield Regressor(name, params.holiday_sd, on * weekday)
            else:
                yield Regressor(name, params.minor_sd, np.abs(x), "kink" if is_price else "")
            yield Regressor(name, params.minor_sd, _lagged(x))  # the dip after a promotion
            yield Regressor(name, params.minor_sd, _recent_mean(x))

    def _of_holidays(self, panel: Panel, weekday: Cells | None, length: int) -> Iterator[Regressor]:
        """Public holidays together and each holiday by itself, on its day and those around it."""
        calendar, holidays, params = panel.calendar, panel.holidays, self.params
        if calendar.unit == "month":  # a holiday that keeps its month is part of the time of year
            holidays = tuple(
                each for each in holidays if len(set(months(each.days) % MONTHS_IN_YEAR)) > 1
            )
        if not holidays or not calendar.dated:
            return
        edges = calendar.starts(np.arange(length + 1))
        for shift in (0, *DAYS_AROUND) if calendar.daily else (0, -DAYS_IN_WEEK):
            any_public = np.zeros((1, length), bool)
            for name, days, public in holidays:
                on = np.diff(np.searchsorted(np.sort(days) + shift, edges))[None] > 0
                any_public |= on & public
                if shift != DAYS_AROUND[-1] and on[:, : panel.periods].any():
                    yield Regressor(name, params.minor_sd if shift else params.holiday_sd, on)
            yield Regressor(_HOLIDAYS, params.holiday_sd, any_public)
            if weekday is not None:
                yield Regressor(_HOLIDAYS, params.holiday_sd, any_public * weekday)

    def _of_weekdays(self, length: int) -> Iterator[Regressor]:
        """These keep a driver that favours some weekdays from being credited with them."""
        weekday = np.arange(length)[None] % DAYS_IN_WEEK
        for day in range(1, DAYS_IN_WEEK):
            yield Regressor("", self.params.minor_sd, weekday == day)

    def _of_closures(self, panel: Panel, open_share: Cells, length: int) -> Iterator[Regressor]:
        """The periods before and after a closure. `open_share` must reach two beyond `length`."""
        closed = _unusual_closures(panel, open_share)
        for shift in DAYS_AROUND if panel.calendar.daily else DAYS_AROUND[:2]:
            near = _lagged(closed) if shift > 0 else closed[:, -shift:]
            yield Regressor(_CLOSURES, self.params.holiday_sd, near[:, :length])


def _unusual_closures(panel: Panel, open_share: Cells) -> Cells:
    """Return how far each period is closed, but for the weekdays that mostly are.

    The day before a weekly closure is just another weekday.
    """
    closed = 1 - open_share
    if not panel.calendar.daily:
        return closed
    mostly_open = by_weekday((open_share - closed)[:, : panel.periods]) >= 0
    return closed * mostly_open.take(np.arange(closed.shape[1]) % DAYS_IN_WEEK, axis=1)


def _weekday_logs(sales: Cells, exposure: Cells) -> Cells:
    """Return shape (n, 7): the log of a plain weekday index, with one sale added to each day."""
    periods_per_sale = ratio(total(exposure), total(sales))[:, None] + TINY
    rates = (by_weekday(sales) + 1) / (by_weekday(exposure) + periods_per_sale)
    return np.log(rates / rates.mean(axis=1, keepdims=True)).clip(-2, 2)


def _centred(values: Floats, periods: int) -> Cells:
    """Take off each item's past mean, or its first coming value if it has no past. NaN is 0."""
    known = ~np.isnan(values)
    values = np.where(known, values, 0)
    count = known[:, :periods].sum(axis=1)
    first = values[:, min(periods, values.shape[1] - 1)]
    centre = np.where(count > 0, total(values[:, :periods]) / np.maximum(count, 1), first)
    return single((values - centre[:, None]) * known)


def _bounded(x: Cells, periods: int, coding: Coding) -> Cells:
    """Keep within one unit of each item's past range, and drop a past that has barely moved."""
    low, high = x[:, :periods].min(axis=1, keepdims=True), x[:, :periods].max(axis=1, keepdims=True)
    x = x.clip(low - 1, high + 1)
    if coding.kind == "log":
        x[:, :periods] *= (high - low) * coding.unit >= _NEGLIGIBLE
    return x


def _lagged(x: Cells) -> Cells:
    return np.hstack([np.zeros_like(x[:, :1]), x[:, :-1]])


def _recent_mean(x: Cells) -> Cells:
    sums = running(x)[:, :-1]
    earlier = np.maximum(np.arange(x.shape[1]) - _RECENT_PERIODS, 0)
    return (sums - sums.take(earlier, axis=1)) / _RECENT_PERIODS


# The fit


class DriverEffects(NamedTuple):
    """What the regression makes of each period."""

    logs: Cells
    """Shape (n, T + A): the log of each factor, against a period with the item's median values."""
    variance: Cells
    """Shape (1 + A, n): the variance of those logs, from the last past period on."""
    parts: dict[str, Cells]
    """Each effect's share of the logs, in the same shape as `variance`."""


@dataclass(frozen=True)
class Regression:
    """The prior for each item's β, as the catalogue has shown it."""

    design: Design
    offsets: tuple[tuple[Grouping, Floats], ...]
    """Shape (groups, K): the catalogue's mean coefficients, and each grouping's offsets."""
    offset_covariance: Floats
    """Shape (K, K): of the error in their sum."""
    between_items: Floats
    """The diagonal of Σ."""

    @classmethod
    def learn(
        cls,
        panel: Panel,
        history: History,
        open_share: Cells,
        groupings: Sequence[Grouping],
        params: DriverParameters,
    ) -> Self | None:
        """Return None if there is nothing to regress on. It takes two closures to learn from."""
        closed = _unusual_closures(panel, open_share)[:, : panel.periods]
        closures = bool(((np.diff(closed) > 0).sum(axis=1) >= 2).any())
        codings = tuple(Coding.learn(driver, panel.periods) for driver in panel.drivers)
        design = Design(codings, closures, params)
        if not (data := design.data(panel, history, open_share, 0)):
            return None
        beta, offsets, covariance, between_items = _empirical_bayes(panel, data, groupings)
        major = np.array([regressor.prior_sd > params.minor_sd for regressor in data.regressors])
        effect = np.sqrt((beta**2).mean(axis=0)) * np.abs(data.x).max(axis=2).mean(axis=0)
        kept = major | (effect > _NEGLIGIBLE)
        return cls(
            design._replace(kept=kept),
            tuple(zip(groupings, (each.compress(kept, axis=1) for each in offsets), strict=True)),
            covariance[np.ix_(kept, kept)],
            between_items[kept],
        )

    def effects(
        self, panel: Panel, history: History, open_share: Cells, ahead: int
    ) -> DriverEffects:
        """Apply each item's own β to the panel's periods and `ahead` coming ones."""
        periods, data = panel.periods, self.design.data(panel, history, open_share, ahead)
        assert data, "the regressors are those that were learnt"
        beta, covariance = self._posterior(panel, data)
        names = np.array([regressor.name for regressor in data.regressors])
        x, beta = data.x[:, :, -(periods + ahead) :], single(beta * (names != ""))

        # The level has absorbed any error in the effects of the values that were usual lately.
        lately = x[:, :, max(periods - data.sales.shape[2], 0) : periods].mean(axis=2)
        coming = np.ascontiguousarray(x[:, :, periods - 1 :].transpose(2, 0, 1))
        change = (coming - lately) * (names != "")
        for price in _price_places(data.regressors):
            beta = _not_rising(beta, covariance, price)
            change[..., price] *= change[..., price[:1]] < 0  # nor may its variance raise an order

        median = np.sort(x[:, :, :periods], axis=2)[:, :, periods // 2]
        logs = np.einsum("nk,nkt->nt", beta, x) - (beta * median).sum(axis=1)[:, None]
        by_regressor = (coming - median) * beta
        return DriverEffects(
            logs=logs.clip(-_MOST_LOG_EFFECT, _MOST_LOG_EFFECT),
            variance=self._variance(change, covariance),
            parts={
                name: by_regressor[..., names == name].sum(axis=2)
                for name in dict.fromkeys(names.tolist())
                if name
            },
        )

    def _posterior(self, panel: Panel, data: Data) -> tuple[Floats, Floats]:
        """Return each item's β and its covariance, by Newton steps from the prior mean."""
        beta: Cells = np.zeros(data.x.shape[:2])
        beta += sum(grouping.to_items(panel, offsets) for grouping, offsets in self.offsets)
        prior_potential = beta / self.between_items
        for _ in range(_NEWTON_STEPS):
            fit = _likelihood(data, beta)
            covariance = np.linalg.inv(fit.precision + np.diag(1 / self.between_items))
            beta = _stepped(beta, _times(covariance, fit.potential + prior_potential))
        return beta, floats(covariance)

    def _variance(self, change: Cells, covariance: Floats) -> Cells:
        """Return Var[change·β]: the item's own, and what it borrows of the catalogue's."""
        own = _times(single(covariance), change)
        borrowed = own / single(self.between_items)
        variance = own * change + _times(single(self.offset_covariance), borrowed) * borrowed
        return np.maximum(variance.sum(axis=2), 0)


def _price_places(regressors: list[Regressor]) -> list[list[int]]:
    """Return, for each price, the place of its regressor and then of its kink if it has one."""
    places: list[list[int]] = []
    for place, regressor in enumerate(regressors):
        if regressor.role == "price":
            places.append([place])
        elif regressor.role == "kink":
            places[-1].append(place)
    return places


def _not_rising(beta: Cells, covariance: Floats, price: list[int]) -> Cells:
    """Constrain β so that demand does not rise with this price, unless that is significant.

    With a kink b, the slope is β − b below the item's mean price and β + b above it.
    """
    slope, kink = beta[:, price[0]], beta[:, price[1:]].sum(axis=1)
    significant = slope > _SIGNIFICANT * np.sqrt(covariance[:, price[0], price[0]])
    below, above = np.minimum(slope - kink, 0), np.minimum(slope + kink, 0)
    falling = np.column_stack([above + below, above - below])[:, : len(price)] / 2
    beta = beta.copy()
    beta[:, price] = np.where(significant[:, None], beta[:, price], falling)
    return beta


def _empirical_bayes(
    panel: Panel, data: Data, groupings: Sequence[Grouping]
) -> tuple[Floats, list[Floats], Floats, Floats]:
    """Return the items' β, each grouping's offsets, the covariance of their sum, and diag(Σ).

    Each round takes a Newton step for β, backfits the offsets, and estimates the variances again.
    """
    prior = np.array([regressor.prior_sd for regressor in data.regressors]) ** 2
    guess = _PRIOR_VARIATION * prior
    between_items = prior / 2**2
    between_groups = [prior if each.kind == "whole" else between_items for each in groupings]
    offsets = [np.zeros((len(grouping.codes), len(prior))) for grouping in groupings]
    beta, centres = np.zeros((2, *data.x.shape[:2]))
    for _ in range(_BAYES_ROUNDS):
        fit = _likelihood(data, beta)
        covariance = np.linalg.inv(fit.precision + np.diag(1 / between_items))
        # What each item says about its prior mean, with its own coefficients integrated out.
        precision = covariance @ fit.precision / between_items[:, None]
        potential = _times(covariance, fit.potential) / between_items
        offset_covariance = np.zeros(precision.shape[1:])
        for place, grouping in enumerate(groupings):
            centres -= grouping.to_items(panel, offsets[place])
            design_effect = _design_effect(panel, grouping, fit.residuals)[:, None]
            group_precision = grouping.sums(panel, precision) / design_effect[..., None]
            group_potential = grouping.sums(panel, potential - _times(precision, centres))
            errors = floats(np.linalg.inv(group_precision + np.diag(1 / between_groups[place])))
            offsets[place] = _times(errors, group_potential / design_effect)
            centres += grouping.to_items(panel, offsets[place])
            offset_covariance += errors.mean(axis=0)
            between_groups[place] = _between(offsets[place], errors, between_groups[place], guess)
        last = beta
        beta = _stepped(beta, _times(covariance, fit.potential + centres / between_items))
        between_items = _between(beta - centres, covariance, between_items, guess)
        if np.abs(beta - last).max() < _NEGLIGIBLE:
            break
    return beta, offsets, offset_covariance, between_items


def _design_effect(panel: Panel, grouping: Grouping, residuals: Cells) -> Cells:
    """Return how many of a group's items it takes to be worth an independent one (Kish, 1965).

    Items err together, as under one promotion. This is the variance of the sum of their residuals
    over the sum of their variances.
    """
    together = total(grouping.sums(panel, residuals) ** 2)
    return np.maximum(ratio(together, grouping.sums(panel, total(residuals**2))), 1)


def _between(effects: Floats, covariance: Cells, variance: Floats, guess: Floats) -> Floats:
    """Return the variance of random effects: their squares, over their effective number.

    `variance` is the last estimate, and `guess` counts as one more square.
    """
    determined = np.maximum(1 - np.einsum("gkk->gk", covariance) / variance, 0).sum(axis=0)
    return ((effects**2).sum(axis=0) + guess) / (determined + 1)


class _Quadratic(NamedTuple):
    """Each item's log likelihood near some β, as −½·βᵀ·precision·β + potential·β."""

    precision: Floats
    potential: Floats
    residuals: Cells
    """Shape (n, B·L), standardised and clipped."""


def _likelihood(data: Data, beta: Floats) -> _Quadratic:
    """Expand the quasi-likelihood about `beta`, with the level of each block profiled out."""
    sales, (items, blocks, block) = data.sales, data.sales.shape
    x = data.x[:, :, : blocks * block]
    logs = np.einsum("nk,nkt->nt", single(beta), x).clip(-_MOST_LOG_EFFECT, _MOST_LOG_EFFECT)
    relative = data.exposure * np.exp(logs).reshape(sales.shape)

    # A variance of mean^1.5 weighs each error by mean^−0.5.
    tilt = (relative > 0) / np.sqrt(relative + TINY)
    level = ratio(*(np.einsum("nbt,nbt->nb", each, tilt) for each in (sales, relative)))
    mean = relative * level[..., None]
    tilt = (mean > 0) / np.sqrt(mean + data.unit[:, None, None] + TINY)
    scores = (sales - mean) * tilt

    squares = total(ratio(scores * (sales - mean), (mean + sales) / 2).reshape(items, -1))
    freedom = np.maximum((mean > 0).reshape(items, -1).sum(axis=1) - blocks, 1)
    dispersion = single((squares + 1) / freedom)
    worth = data.recency / (_AUTOCORRELATION * dispersion)[:, None, None]
    weight, scores = mean * tilt * worth, scores * worth

    weighted = x * weight.reshape(items, 1, -1)
    block_sums = np.einsum("nkbt->nkb", weighted.reshape(items, -1, blocks, block))
    block_means = ratio(block_sums, np.einsum("nbt->nb", weight)[:, None])
    precision = weighted @ x.mT - block_sums.astype(np.float64) @ block_means.mT
    slope = _times(x, scores.reshape(items, -1)) - _times(block_means, np.einsum("nbt->nb", scores))
    residuals = (scores / np.sqrt(weight + TINY)).reshape(items, -1)
    residuals = residuals.clip(-_SIGNIFICANT, _SIGNIFICANT)
    return _Quadratic(precision, _times(precision, beta) + slope, residuals)


def _times(matrices: Cells, vectors: Cells) -> Cells:
    return (matrices @ vectors[..., None])[..., 0]


def _stepped(beta: Floats, target: Cells) -> Floats:
    """Take a Newton step, shortened where the exponential would overshoot."""
    step = target - beta
    return beta + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
