"""The effects of drivers, holidays and nearby closures, by a hierarchical log-linear regression.

    E[salesₜ] = (the item's level in t's block of time) · exp(xₜ·β)
    β ~ N(the catalogue's mean + its groups' offsets, diagonal T)

A free level for each block keeps trends and seasons out of β. The fit is by quasi-likelihood, with
a variance in proportion to mean^1.5, and the means and T are found by empirical Bayes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.calendar import DAYS_IN_WEEK
from newsvendor_cli.core.models.adaptive import design
from newsvendor_cli.core.models.adaptive.cycles import by_weekday
from newsvendor_cli.core.models.adaptive.design import Coding, Regressor
from newsvendor_cli.core.models.adaptive.filters import yearly_decay
from newsvendor_cli.core.models.adaptive.groups import Grouping
from newsvendor_cli.core.models.adaptive.history import ScaledHistory
from newsvendor_cli.core.models.adaptive.parameters import DriverParameters, Parameters
from newsvendor_cli.core.models.adaptive.sums import TINY, Cells, ratio, single
from newsvendor_cli.core.panel import Panel


class ColumnChoice(NamedTuple):
    """Which columns the regression has."""

    codings: tuple[Coding, ...]
    """One for each driver."""
    closures: bool
    """Whether the periods around a closure have columns."""
    kept: Mask | None = None
    """The columns that count, or None for all."""


class DriverData(NamedTuple):
    """The regression's data, with items down, and the past padded in front to whole blocks."""

    columns: list[Regressor]
    x: Cells
    """By item, column, and past and then coming period."""
    sales: Cells
    """By item, block and period within it."""
    exposure: Cells
    recency: Cells
    """The weight of each block."""
    unit: Cells


class Quadratic(NamedTuple):
    """Each item's log likelihood near some β, as −½·βᵀ·precision·β + potential·β."""

    precision: Floats
    potential: Floats
    errors: Cells
    """The standardised error of each period."""


class Driven(NamedTuple):
    """What the regression makes of each period, with periods down and items across."""

    logs: Cells
    """Of each past and coming period's factor, against a period with the item's median values."""
    doubt: Cells
    """Their variance, from the last past period on."""
    parts: dict[str, Cells]
    """Each effect's share of the logs, from the last past period on."""


@dataclass(frozen=True)
class Regression:
    """The prior for each item's β, as the catalogue has shown it."""

    terms: ColumnChoice
    offsets: tuple[tuple[Grouping, Floats], ...]
    """The catalogue's mean coefficients and each group's offsets, with columns down."""
    offset_covariance: Floats
    """Of the error in their sum."""
    between_items: Floats
    """The diagonal of T."""
    params: Parameters

    @classmethod
    def learn(
        cls,
        panel: Panel,
        history: ScaledHistory,
        open_share: Cells,
        groupings: Sequence[Grouping],
        params: Parameters,
    ) -> Self | None:
        """None if there is nothing to regress on."""
        codings = (Coding.learn(driver, panel.periods, params.drivers) for driver in panel.drivers)
        terms = ColumnChoice(tuple(codings), closures=_closes_repeatedly(panel, open_share))
        if not (panel.drivers or panel.holidays or terms.closures):
            return None
        if not (table := _table(panel, history, open_share, terms, 0, params)):
            return None
        beta, offsets, covariance, between = _empirical_bayes(
            panel, table, groupings, params.drivers
        )
        major = [column.prior_sd > params.drivers.minor_sd for column in table.columns]
        effect = np.sqrt((beta**2).mean(axis=0)) * np.abs(table.x).max(axis=2).mean(axis=0)
        kept = np.array(major) | (effect > params.drivers.negligible)
        by_grouping = tuple(zip(groupings, (offset[kept] for offset in offsets), strict=True))
        terms = terms._replace(kept=kept)
        return cls(terms, by_grouping, covariance[kept][:, kept], between[kept], params)

    def effects(
        self, panel: Panel, history: ScaledHistory, open_share: Cells, ahead: int
    ) -> Driven:
        """Each item's own β, applied to the panel's periods and `ahead` coming ones."""
        params, periods = self.params.drivers, panel.periods
        table = _table(panel, history, open_share, self.terms, ahead, self.params)
        assert table, "the columns are those that were learnt"
        beta, covariance = self._posterior(panel, table)
        names = np.array([column.name for column in table.columns])
        x, beta = table.x[:, :, -(periods + ahead) :], single(beta * (names != ""))

        # The level has absorbed any error in the effects of the values that were usual lately.
        lately = x[:, :, max(periods - table.sales.shape[2], 0) : periods].mean(axis=2)
        coming = np.ascontiguousarray(x[:, :, periods - 1 :].transpose(2, 0, 1))
        news = (coming - lately) * (names != "")
        for price in _price_columns(table.columns):
            beta = _not_rising(beta, covariance, price, params)
            news[..., price] *= news[..., price[:1]] < 0  # nor may doubt raise the order

        median = np.sort(x[:, :, :periods], axis=2)[:, :, periods // 2]
        logs = np.einsum("nk,nkt->nt", beta, x) - (beta * median).sum(axis=1)[:, None]
        by_column = (coming - median) * beta
        return Driven(
            logs=np.ascontiguousarray(logs.T).clip(-params.most_effect, params.most_effect),
            doubt=self._doubt(news, covariance),
            parts={str(name): by_column[..., names == name].sum(axis=2) for name in names if name},
        )

    def _posterior(self, panel: Panel, table: DriverData) -> tuple[Floats, Floats]:
        """Each item's β and its covariance, by Newton steps from the prior mean."""
        beta: Cells = np.zeros(table.x.shape[:2])
        beta += sum(grouping.to_items(panel, offsets).T for grouping, offsets in self.offsets)
        prior_potential = beta / self.between_items
        for _ in range(self.params.drivers.rounds // 3):
            fit = _likelihood(table, beta, self.params.drivers)
            covariance = np.linalg.inv(fit.precision + np.diag(1 / self.between_items))
            beta = _stepped(beta, _times(covariance, fit.potential + prior_potential))
        return beta, floats(covariance)

    def _doubt(self, news: Cells, covariance: Floats) -> Cells:
        """The variance of news·β: the item's own, and what it borrows of the catalogue's."""
        own = _times(single(covariance), news)
        borrowed = own / single(self.between_items)
        variance = own * news + _times(single(self.offset_covariance), borrowed) * borrowed
        return np.maximum(variance.sum(axis=2), 0)


def _closes_repeatedly(panel: Panel, open_share: Cells) -> bool:
    """Whether the history has two closures to learn from, beside the weekly ones."""
    closed = design.unusual_closures(panel, open_share)[: panel.periods]
    return bool(((np.diff(closed, axis=0) > 0).sum(axis=0) >= 2).any())


def _price_columns(columns: list[Regressor]) -> list[list[int]]:
    """For each price, the place of its column, and then of its bend if it has one."""
    places: list[list[int]] = []
    for place, column in enumerate(columns):
        if column.role == "price":
            places.append([place])
        elif column.role == "bend":
            places[-1].append(place)
    return places


def _not_rising(
    beta: Cells, covariance: Floats, price: list[int], params: DriverParameters
) -> Cells:
    """β, such that demand does not rise with this price unless the evidence for that is strong.

    With a bend b, the slope is β − b below the item's mean price and β + b above it.
    """
    slope, bend = beta[:, price[0]], beta[:, price[1:]].sum(axis=1)
    strong = slope > params.strong_evidence * np.sqrt(covariance[:, price[0], price[0]])
    below, above = np.minimum(slope - bend, 0), np.minimum(slope + bend, 0)
    falling = np.column_stack([above + below, above - below])[:, : len(price)] / 2
    beta = beta.copy()
    beta[:, price] = np.where(strong[:, None], beta[:, price], falling)
    return beta


def _empirical_bayes(
    panel: Panel, table: DriverData, groupings: Sequence[Grouping], params: DriverParameters
) -> tuple[Floats, list[Floats], Floats, Floats]:
    """The items' β, each grouping's offsets, the covariance of their sum, and the diagonal of T."""
    prior = np.array([column.prior_sd for column in table.columns]) ** 2
    guess = params.variation * prior
    between_items = prior / 2**2
    between_groups = [prior if each.kind == "whole" else between_items for each in groupings]
    offsets = [np.zeros((len(prior), len(grouping.codes))) for grouping in groupings]
    beta, centres = np.zeros((2, *table.x.shape[:2]))
    for _ in range(params.rounds):
        fit = _likelihood(table, beta, params)
        covariance = np.linalg.inv(fit.precision + np.diag(1 / between_items))
        # What each item says about its prior mean, with its own coefficients integrated out.
        precision = covariance @ fit.precision / between_items[:, None]
        potential = _times(covariance, fit.potential) / between_items
        offset_covariance = np.zeros(precision.shape[1:])
        for place, grouping in enumerate(groupings):
            centres -= grouping.to_items(panel, offsets[place]).T
            redundancy = _design_effect(panel, grouping, fit.errors)
            group_precision = (grouping.sums(panel, precision.T) / redundancy).T
            left = potential - _times(precision, centres)
            group_potential = (grouping.sums(panel, left.T) / redundancy).T
            doubt = floats(np.linalg.inv(group_precision + np.diag(1 / between_groups[place])))
            offsets[place] = _times(doubt, group_potential).T
            centres += grouping.to_items(panel, offsets[place]).T
            offset_covariance += doubt.mean(axis=0)
            between_groups[place] = _variance(offsets[place].T, doubt, between_groups[place], guess)
        last = beta
        beta = _stepped(beta, _times(covariance, fit.potential + centres / between_items))
        between_items = _variance(beta - centres, covariance, between_items, guess)
        if np.abs(beta - last).max() < params.negligible:
            break
    return beta, offsets, offset_covariance, between_items


def _design_effect(panel: Panel, grouping: Grouping, errors: Cells) -> Cells:
    """How many of a group's items it takes to be worth an independent one.

    Items err together, as under one promotion. This is the variance of the sum of their errors
    over the sum of their variances.
    """
    together = (grouping.sums(panel, errors.T) ** 2).sum(axis=0)
    apart = grouping.sums(panel, (errors**2).sum(axis=1))
    return np.maximum(ratio(together, apart), 1)


def _variance(effects: Floats, covariance: Cells, variance: Floats, guess: Floats) -> Floats:
    """The variance of random effects: their squares, over the number that the data determine.

    `variance` is the last estimate, and `guess` counts as one more square.
    """
    determined = np.maximum(1 - np.einsum("gkk->gk", covariance) / variance, 0).sum(axis=0)
    return ((effects**2).sum(axis=0) + guess) / (determined + 1)


def _likelihood(table: DriverData, beta: Floats, params: DriverParameters) -> Quadratic:
    """The quasi-likelihood near `beta`, with the level of each block profiled out."""
    sales, (items, blocks, block) = table.sales, table.sales.shape
    x = table.x[:, :, : blocks * block]
    logs = np.einsum("nk,nkt->nt", single(beta), x).clip(-params.most_effect, params.most_effect)
    relative = table.exposure * np.exp(logs).reshape(sales.shape)

    # A variance of mean^1.5 weighs each error by mean^−0.5.
    tilt = (relative > 0) / np.sqrt(relative + TINY)
    level = ratio((sales * tilt).sum(axis=2), (relative * tilt).sum(axis=2))
    mean = relative * level[..., None]
    tilt = (mean > 0) / np.sqrt(mean + table.unit[:, None, None] + TINY)
    scores = (sales - mean) * tilt

    squares = ratio(scores * (sales - mean), (mean + sales) / 2).reshape(items, -1).sum(axis=1)
    freedom = np.maximum((mean > 0).reshape(items, -1).sum(axis=1) - blocks, 1)
    dispersion = single((squares + 1) / freedom)
    worth = table.recency / (params.autocorrelation * dispersion)[:, None, None]
    weight, scores = mean * tilt * worth, scores * worth

    weighted = x * weight.reshape(items, 1, -1)
    block_sums = np.einsum("nkbt->nkb", weighted.reshape(items, -1, blocks, block))
    block_means = ratio(block_sums, weight.sum(axis=2)[:, None])
    precision = weighted @ x.mT - block_sums.astype(np.float64) @ block_means.mT
    slope = _times(x, scores.reshape(items, -1)) - _times(block_means, scores.sum(axis=2))
    errors = (scores / np.sqrt(weight + TINY)).reshape(items, -1)
    errors = errors.clip(-params.strong_evidence, params.strong_evidence)
    return Quadratic(precision, _times(precision, beta) + slope, errors)


def _table(
    panel: Panel,
    history: ScaledHistory,
    open_share: Cells,
    terms: ColumnChoice,
    ahead: int,
    params: Parameters,
) -> DriverData | None:
    """The data for these terms, or None if they have no columns."""
    sales, exposure = history.evidence(open_share)
    periods, length, weekday = panel.periods, panel.periods + ahead, None
    if panel.calendar.daily and periods >= 2 * DAYS_IN_WEEK:
        weekday = _weekday_logs(sales, exposure)[np.arange(length) % DAYS_IN_WEEK]
        exposure = exposure * np.exp(weekday[:periods])
    columns = [
        *design.driver_columns(panel, terms.codings, weekday, length, params.drivers),
        *design.holiday_columns(panel, weekday, length, params.drivers),
    ]
    if columns and weekday is not None:
        columns += design.weekday_columns(length, params.drivers)
    if terms.closures:
        columns += design.closure_columns(panel, open_share, length, params.drivers)
    if terms.kept is not None:
        columns = list(compress(columns, terms.kept))
    if not columns:
        return None

    blocks = {"day": params.drivers.block_days, "week": params.drivers.block_weeks}
    block = min(blocks.get(panel.calendar.unit, params.drivers.block_periods), periods)
    padding = -periods % block
    x = np.zeros((len(panel), len(columns), padding + length), np.float32)
    for place, column in enumerate(columns):
        x[:, place, padding:] = column.values.T
    past = np.zeros((2, len(panel), padding + periods), np.float32)
    past[:, :, padding:] = sales.T, exposure.T
    sales, exposure = past.reshape(2, len(panel), -1, block)
    ages = np.arange(sales.shape[1])[::-1, None] * block
    recency = single(np.maximum(yearly_decay(panel.calendar, params.level) ** ages, TINY))
    return DriverData(columns, x, sales, exposure, recency, history.unit)


def _weekday_logs(sales: Cells, exposure: Cells) -> Cells:
    """The log of a plain index for each weekday and item, with one sale added to every weekday."""
    periods_per_sale = ratio(exposure.sum(axis=0), sales.sum(axis=0)) + TINY
    rates = (by_weekday(sales) + 1) / (by_weekday(exposure) + periods_per_sale)
    return np.log(rates / rates.mean(axis=0)).clip(-2, 2)


def _times(matrices: Cells, vectors: Cells) -> Cells:
    return (matrices @ vectors[..., None])[..., 0]


def _stepped(beta: Floats, target: Cells) -> Floats:
    """A Newton step, shortened where the exponential would overshoot."""
    step = target - beta
    return beta + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
