"""The effects of drivers and holidays, by a hierarchical log-linear regression.

    E[salesₜ] = (the item's level in t's block of time) · exp(xₜ·β)
    β ~ N(the catalogue's mean + its groups' offsets, diagonal T)

A free level for each block keeps trends and seasons out of β. The fit is by quasi-likelihood, with
a variance in proportion to mean^1.5, and the means and T are found by empirical Bayes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.calendar import months
from newsvendor_cli.core.models.adaptive.closures import values_of
from newsvendor_cli.core.models.adaptive.history import Grouping, History
from newsvendor_cli.core.models.adaptive.seasons import daily, recency
from newsvendor_cli.core.models.adaptive.sums import TINY, Cells, lagged, ratio, running, single
from newsvendor_cli.core.panel import OPEN, Driver, Panel

BLOCK = {"day": 28, "week": 26, "month": 12, "number": 13}
RUNS = 2.0
"""Errors come in runs, so the periods are worth only as much as half as many independent ones."""
TRAIL = 6
"""Periods in a driver's recent mean: the reference price, or how much has been promoted lately."""
MOST_CATEGORIES, MOST_INTERACTING = 24, 4
ROUNDS = 6
NEGLIGIBLE = 0.02
"""A lag, bend or interaction that moves demand by less than this in a period is dropped."""
HOLIDAYS = "holidays"


class Coding(NamedTuple):
    """How a driver's values become numbers that vary by about 1."""

    kind: Literal["flag", "category", "plain", "log", "skewed"]
    pivot: float = 0
    spread: float = 1
    levels: tuple[float, ...] = ()
    """Of a category, the most common first."""

    @classmethod
    def learn(cls, driver: Driver, periods: int) -> "Coding":
        past = values_of(driver, periods)
        known = past[~np.isnan(past)]
        if driver.categories:
            levels, counts = np.unique(known, return_counts=True)
            return cls("category", levels=tuple(levels[np.argsort(-counts, kind="stable")]))
        low, high = (known.min(), known.max()) if known.size else (0, 0)
        if low == high:
            return cls("flag", low, abs(low) or 1)
        if (
            2 * (known == high).sum() > (known > low).sum()
            and np.isin(known, [low, high]).mean() > 0.9
        ):
            return cls("flag", low, high - low)
        coding = cls("plain")
        if low >= 0:
            coding = cls("log", low / 10) if low else cls("skewed", known[known > 0].mean())
        return coding._replace(spread=3 * float(_centred(coding.coded(past), periods).std()) or 1)

    def coded(self, values: Floats) -> Floats:
        if self.kind == "log":
            values = np.log(np.maximum(values, self.pivot))
        elif self.kind == "skewed":
            values = np.log1p(np.maximum(values, 0) / self.pivot)
        elif self.kind == "flag":
            values = values - self.pivot
        return values / self.spread


class Column(NamedTuple):
    name: str
    """Of the effect that it is part of. Weekdays have none: the seasonal indices take them over."""
    prior: float
    """The standard deviation of its coefficient, before any evidence."""
    values: Cells


class Design(NamedTuple):
    """Items down, and the past cut into blocks."""

    names: list[str]
    prior: Floats
    x: Cells
    """By item, column and period."""
    sales: Cells
    exposure: Cells
    recency: Cells
    unit: Cells


class Driven(NamedTuple):
    logs: Cells
    """Of each past and coming period's factor, against a period with the item's median values."""
    doubt: Cells
    """Their variance, from the last past period on."""
    parts: dict[str, Cells]
    """Each effect's share of those logs."""


@dataclass(frozen=True)
class Regression:
    codings: tuple[Coding, ...]
    kept: Mask
    """Which columns count."""
    offsets: tuple[tuple[Grouping, Floats], ...]
    """The catalogue's mean coefficients and each group's offsets, with columns down."""
    offset_covariance: Floats
    tightness: Floats
    """The diagonal of T⁻¹."""

    @classmethod
    def learn(
        cls, panel: Panel, history: History, open_: Cells, by: Sequence[Grouping]
    ) -> Self | None:
        codings = tuple(Coding.learn(driver, panel.periods) for driver in panel.drivers)
        if not (design := _design(panel, history, open_, codings, 0)):
            return None
        wide, beta = design.prior**2, np.zeros(design.x.shape[:2])
        between, among = wide / 4, [wide if each.kind == "whole" else wide / 4 for each in by]
        offsets = [np.zeros((len(wide), len(each.codes))) for each in by]
        centres = 0 * beta
        for _ in range(ROUNDS):
            precision, potential, errors = _likelihood(design, beta)
            covariance = np.linalg.inv(precision + np.diag(1 / between))
            # What each item says about its prior mean, with its own coefficients integrated out.
            told = covariance @ precision / between[:, None]
            said, doubt = _times(covariance, potential) / between, np.diag(0 * wide)
            for place, grouping in enumerate(by):
                centres -= grouping.spread(panel, offsets[place]).T
                # Items that err together, as under one promotion, are fewer witnesses than items.
                alike = (grouping.sums(panel, errors.T) ** 2).sum(axis=0)
                alike = np.maximum(ratio(alike, grouping.sums(panel, (errors**2).sum(axis=1))), 1)
                spread = (grouping.sums(panel, told.T) / alike).T + np.diag(1 / among[place])
                spread = floats(np.linalg.inv(spread))
                left = grouping.sums(panel, (said - _times(told, centres)).T) / alike
                offsets[place] = _times(spread, left.T).T
                centres += grouping.spread(panel, offsets[place]).T
                doubt += spread.mean(axis=0)
                among[place] = _variance(offsets[place].T, spread, among[place], wide / 20)
            beta = _stepped(beta, _times(covariance, potential + centres / between))
            between = _variance(beta - centres, covariance, between, wide / 10)
        reach = np.abs(design.x).max(axis=2).mean(axis=0)
        kept = (design.prior >= 0.3) | (np.sqrt((beta**2).mean(axis=0)) * reach > NEGLIGIBLE)
        means = tuple((each, offset[kept]) for each, offset in zip(by, offsets, strict=True))
        return (
            cls(codings, kept, means, doubt[kept][:, kept], 1 / between[kept])
            if kept.any()
            else None
        )

    def effects(self, panel: Panel, history: History, open_: Cells, ahead: int) -> Driven:
        design = _design(panel, history, open_, self.codings, ahead, self.kept)
        assert design
        beta = np.zeros(design.x.shape[:2])
        beta += sum(grouping.spread(panel, offsets).T for grouping, offsets in self.offsets)
        pull = beta * self.tightness
        tightness = np.diag(self.tightness)
        precision, potential, _ = _likelihood(design, beta)
        first = np.linalg.solve(precision + tightness, (potential + pull)[..., None])[..., 0]
        beta = _stepped(beta, first)
        precision, potential, _ = _likelihood(design, beta)
        covariance = np.linalg.inv(precision + tightness)
        beta = _stepped(beta, _times(covariance, potential + pull))
        periods, names = panel.periods, np.array(design.names)
        x, beta = design.x[:, :, -(periods + ahead) :], single(beta * (names != ""))
        usual = np.sort(x[:, :, :periods], axis=2)[:, :, periods // 2]
        logs = np.einsum("nk,nkt->nt", beta, x) - (beta * usual).sum(axis=1)[:, None]
        coming = np.ascontiguousarray(x[:, :, periods - 1 :].transpose(2, 0, 1))
        each = (coming - usual) * beta
        parts = {name: each[..., names == name].sum(axis=2) for name in design.names if name}
        # The level has absorbed any error in the effects of the values that were usual lately.
        change = (coming - x[:, :, max(periods - 26, 0) : periods].mean(axis=2)) * (names != "")
        own = _times(single(covariance), change)
        borrowed = own * single(self.tightness)
        doubt = (own * change + _times(single(self.offset_covariance), borrowed) * borrowed).sum(
            axis=2
        )
        return Driven(np.ascontiguousarray(logs.T).clip(-5, 5), np.maximum(doubt, 0), parts)


def _times(matrices: Cells, vectors: Cells) -> Cells:
    return (matrices @ vectors[..., None])[..., 0]


def _stepped(beta: Floats, target: Cells) -> Floats:
    """A Newton step, shortened where the exponential would overshoot."""
    step = target - beta
    return beta + step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 1.5, 1)


def _variance(effects: Floats, covariance: Cells, variance: Floats, prior: Floats) -> Floats:
    """The variance of random effects: their squares, over the number that the data determine."""
    known = np.maximum(1 - np.einsum("gkk->gk", covariance) / variance, 0).sum(axis=0)
    return ((effects**2).sum(axis=0) + prior) / (known + 1)


def _likelihood(design: Design, beta: Floats) -> tuple[Floats, Floats, Cells]:
    """Near `beta`, each item's precision, that times its best β, and its standardised errors."""
    sales, (items, blocks, block) = design.sales, design.sales.shape

    def total(cells: Cells) -> Cells:
        return cells.reshape(items, -1).sum(axis=1)

    x = design.x[:, :, : blocks * block]
    logs = np.einsum("nk,nkt->nt", single(beta), x).clip(-8, 8)
    mean = design.exposure * np.exp(logs).reshape(sales.shape)
    tilt = (mean > 0) / np.sqrt(mean + TINY)
    mean *= ratio((sales * tilt).sum(axis=2), (mean * tilt).sum(axis=2))[..., None]
    tilt = (mean > 0) / np.sqrt(mean + design.unit[:, None, None] + TINY)
    errors = (sales - mean) * tilt
    dispersion = total(ratio(errors * (sales - mean), (mean + sales) / 2)) + 1
    dispersion /= np.maximum(total(mean > 0) - blocks, 1)
    worth = design.recency / (RUNS * dispersion)[:, None, None]
    weight, errors = mean * tilt * worth, errors * worth
    weighted = x * weight.reshape(items, 1, -1)
    sums = np.einsum("nkbt->nkb", weighted.reshape(items, -1, blocks, block))
    centres = ratio(sums, weight.sum(axis=2)[:, None])
    precision = weighted @ x.mT - sums.astype(np.float64) @ centres.mT
    slope = _times(x, errors.reshape(items, -1)) - _times(centres, errors.sum(axis=2))
    standard = (errors / np.sqrt(weight + TINY)).reshape(items, -1).clip(-3, 3)
    return precision, _times(precision, beta) + slope, standard


def _design(
    panel: Panel,
    history: History,
    open_: Cells,
    codings: Sequence[Coding],
    ahead: int,
    kept: Mask | None = None,
) -> Design | None:
    sales, exposure = history.evidence(open_)
    periods, calendar, week = panel.periods, panel.calendar, None
    length = periods + ahead
    if daily(calendar) and periods >= 14:
        usual = ratio(exposure.sum(axis=0), sales.sum(axis=0)) + TINY
        days = [(sales[d::7].sum(0) + 1) / (exposure[d::7].sum(0) + usual) for d in range(7)]
        week = np.log(days / np.mean(days, axis=0))[np.arange(length) % 7].clip(-2, 2)
        exposure = exposure * np.exp(week[:periods])
    columns = [*_of_drivers(panel, codings, week, length), *_of_holidays(panel, week, length)]
    if not columns:
        return None
    if week is not None:
        columns += [Column("", 0.2, (np.arange(length) % 7 == day)[:, None]) for day in range(6)]
    if kept is not None:
        columns = list(compress(columns, kept))
    block = min(BLOCK[calendar.unit], periods)
    pad = -periods % block
    x = np.zeros((len(panel), len(columns), pad + length), np.float32)
    for place, column in enumerate(columns):
        x[:, place, pad:] = column.values.T
    past = np.zeros((2, len(panel), pad + periods), np.float32)
    past[:, :, pad:] = sales.T, exposure.T
    sales, exposure = past.reshape(2, len(panel), -1, block)
    weight = recency(calendar, np.arange(sales.shape[1])[::-1, None] * block)
    names, prior = [each.name for each in columns], np.array([each.prior for each in columns])
    return Design(names, prior, x, sales, exposure, weight, history.unit)


def _of_drivers(
    panel: Panel, codings: Sequence[Coding], week: Cells | None, length: int
) -> Iterator[Column]:
    periods, earlier = panel.periods, list[Cells]()
    for driver, coding in zip(panel.drivers, codings, strict=True):
        values, name = values_of(driver, length), driver.name
        if coding.kind == "category":
            for level in coding.levels[1 : MOST_CATEGORIES + 1]:
                yield Column(name, 0.5, values == level)
            continue
        coded = coding.coded(values)
        x = _centred(coded, periods)
        x = x.clip(x[:periods].min(axis=0) - 1, x[:periods].max(axis=0) + 1)
        yield Column(name, 0.2, lagged(x))  # the dip after a promotion, or the rush after a closure
        if name == OPEN:
            continue
        yield Column(name, 0.7, x)
        sums = running(x)[:-1]
        yield Column(name, 0.2, (sums - sums[np.maximum(np.arange(length) - TRAIL, 0)]) / TRAIL)
        if coding.kind == "flag":
            on = single(np.nan_to_num(coded).clip(0, 1))
            yield Column(name, 0.2, on * lagged(on))
            if week is not None:  # a day off has no weekday
                yield Column(name, 0.4, on * week)
        else:
            yield Column(name, 0.2, np.abs(x))
        if len(earlier) < MOST_INTERACTING:
            yield from (Column(name, 0.15, x * other) for other in earlier)
            earlier.append(x)


def _of_holidays(panel: Panel, week: Cells | None, length: int) -> Iterator[Column]:
    """Holidays in general and each by itself: on the day, and on the days or the week around it."""
    calendar, holidays = panel.calendar, panel.holidays
    if calendar.unit == "month":  # the others are part of the time of year
        holidays = tuple(each for each in holidays if len(set(months(each.days) % 12)) > 1)
    if not holidays or not calendar.dated:
        return
    edges = calendar.starts(np.arange(length + 1))
    for shift in (0, -1, 1, -2) if daily(calendar) else (0, -7):
        any_ = np.zeros((length, 1), bool)
        for name, days, public in holidays:
            on = np.diff(np.searchsorted(np.sort(days) + shift, edges))[:, None] > 0
            any_ |= on & public
            if shift != -2 and on[: panel.periods].any():
                yield Column(name, 0.15 if shift else 0.3, on)
        yield Column(HOLIDAYS, 0.4, any_)
        if week is not None:
            yield Column(HOLIDAYS, 0.4, any_ * week)


def _centred(values: Floats, periods: int) -> Cells:
    """Less each item's past mean, or its first coming value if it has no past; 0 where missing."""
    known = ~np.isnan(values)
    values = np.where(known, values, 0)
    count = known[:periods].sum(axis=0)
    first = values[min(periods, len(values) - 1)]
    centre = np.where(count > 0, running(values[:periods])[-1] / np.maximum(count, 1), first)
    return single((values - centre) * known)
