"""What a model learns from: a prior, the demand that was seen, and what stock-outs imply."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged, anywhere, floats
from newsvendor_cli.core.demand.batches import Interleaved
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.notes import Note, Notes
from newsvendor_cli.core.panel import Panel

HOW_TO_ADD = "add a prior: prior_mean and prior_sd, or prior_shape and prior_rate"
_TERMS_AT_ONCE = 1 << 17
Over = Callable[[Floats], Demand]
"""From each item's length of time to its demand in that time."""
_SHAPES = np.geomspace(0.25, 1024, 13)
"""The values of k that are weighed, from very lumpy demand to nearly Poisson."""
_MOST_STRETCH = 2
"""A few times that happen to be alike say too little to be moved further apart."""


@dataclass(frozen=True)
class Prior:
    """Gamma(shape, rate) on the model's rate θ, and Dirichlet(size, …, size) on purchase sizes.

    The defaults are the paper's priors: p(θ) ∝ 1/θ, and Dirichlet(½, …, ½).
    """

    shape: float = 0.0
    rate: float = 0.0
    size: float = 0.5
    stated: bool = False
    """Whether it was given as the mean and the s.d. of mean demand."""

    @property
    def proper(self) -> bool:
        return self.shape > 0 and self.rate > 0

    def shape_after(self, count: ArrayLike) -> tuple[Floats, Note]:
        """The posterior shape after `count` events; Jeffreys's ½ in place of an improper 0."""
        shape = self.shape + floats(count)
        improper = shape == 0
        text = "never sold: the prior gives no answer then, so shape ½ was used"
        return np.where(improper, 0.5, shape), Note("never_sold", text, improper)


@dataclass(frozen=True)
class Observed:
    """The time in which demand was seen in full; both arrays are 0 elsewhere.

    That is each period that did not sell out, and the part before a stock-out whose time is known.
    """

    sales: Floats
    exposure: Floats

    @classmethod
    def of(cls, panel: Panel) -> "Observed":
        seen, exposure = ~np.isnan(panel.sales), panel.exposure
        if panel.sold_out is not None:
            seen &= ~panel.sold_out
        if panel.sold_out_at is not None:
            cut = timed(panel)
            seen, exposure = seen | cut, exposure * np.where(cut, panel.sold_out_at, 1)
        return cls(np.where(seen, panel.sales, 0), np.where(seen, exposure, 0))

    @cached_property
    def units(self) -> Floats:
        return self.sales.sum(axis=1)

    @cached_property
    def time(self) -> Floats:
        return self.exposure.sum(axis=1)

    @cached_property
    def periods(self) -> Floats:
        return np.count_nonzero(self.exposure, axis=1) * 1.0

    @cached_property
    def rate(self) -> Floats:
        return self.units / np.maximum(self.time, 1e-300)

    @cached_property
    def squares(self) -> Floats:
        """The sum of squared deviations from the rate, each scaled to a full period."""
        deviations = self.sales - self.rate[:, None] * self.exposure
        squares = (deviations**2 / np.where(self.exposure > 0, self.exposure, 1)).sum(axis=1)
        return np.where(squares > 1e-26 * self.units**2, squares, 0)


class Tally:
    """Each item's distinct pairs of sales and exposure among some periods, and their counts.

    It is sufficient for any model whose periods are independent and alike.
    """

    def __init__(self, periods: Mask, sales: Floats, exposure: Floats) -> None:
        rows = np.nonzero(periods)[0]
        cells = np.array([np.broadcast_to(exposure, sales.shape)[periods], sales[periods], rows])
        # An item with no such period gets one pair that occurs 0 times.
        idle = np.flatnonzero(~anywhere(periods))
        cells = np.c_[cells, np.r_[np.ones((2, len(idle))), idle[None]]]
        cells = cells[:, np.lexsort(cells)]
        firsts = np.flatnonzero(np.diff(cells, prepend=-1).any(axis=0))
        self._exposure, self._sales, owners = cells[:, firsts]
        self._counts = np.diff(firsts, append=cells.shape[1]) * ~np.isin(owners, idle)
        self._layout = Ragged(np.bincount(owners.astype(np.int64)))

    def sum(self, term: Callable[[Floats, Floats, Ints], Floats], items: Ints) -> Floats:
        """Return Σ term(sales, exposure, place in `items`) over the periods of each of the `items`.

        These may repeat. The term may have further axes in front.
        """
        sums, size = [], max(_TERMS_AT_ONCE // self._layout.lengths.max(), 1)
        for start in range(0, len(items), size):
            layout, cells = self._layout.select(items[start : start + size])
            terms = term(self._sales[cells], self._exposure[cells], start + layout.owner)
            sums.append(np.add.reduceat(self._counts[cells] * terms, layout.starts, axis=-1))
        return np.concatenate(sums, axis=-1)


class Counted:
    """What the Poisson and negative binomial models take from a panel and a Gamma(a, b) prior."""

    def __init__(self, panel: Panel, prior: Prior) -> None:
        self.panel, self.prior, self.seen = panel, prior, Observed.of(panel)
        improper = self.seen.time + prior.rate == 0
        self.unanswered = no_ceiling(panel, improper)
        self._bounded = censored(panel)
        self._bounded[improper] = False
        self.is_censored = anywhere(self._bounded)
        units, never_sold = prior.shape_after(self.seen.units)
        self._never_sold = never_sold.only(~self.is_censored & ~improper)
        self.units = np.where(self.is_censored, prior.shape + self.seen.units, units)
        """a + Σx, over the time that was seen in full."""
        self.time = np.where(improper, 1, prior.rate + self.seen.time)
        """b + n; 1 for an item that has no answer."""

    def rows(self, items: Mask) -> "Counted":
        return self if items.all() else Counted(self.panel.rows(items), self.prior)

    @property
    def notes(self) -> Notes:
        text = "fractional sales, but this model counts whole units (use model normal or adaptive)"
        fractional = anywhere(self.seen.sales != np.rint(self.seen.sales))
        return self._never_sold, Note("fractional_sales", text, fractional)

    @cached_property
    def bounds(self) -> Tally:
        """The periods that only bound demand."""
        return Tally(self._bounded, self.panel.sales, self.panel.exposure)

    @cached_property
    def as_if_seen(self) -> tuple[Floats, Floats]:
        """The `units` and the `time`, if those periods had been seen in full."""
        units = self.units + self.panel.sales.sum(axis=1, where=self._bounded)
        return units, self.time + (self._bounded * self.panel.exposure).sum(axis=1)

    def over_time(
        self, chosen: Mask, theirs: Callable[["Counted"], Over], rest: Callable[["Counted"], Over]
    ) -> Over:
        """Return demand over any time, from one posterior for the `chosen` items or another."""
        if chosen.all() or not chosen.any():
            return theirs(self) if chosen.all() else rest(self)
        return partial(_split, chosen, theirs(self.rows(chosen)), rest(self.rows(~chosen)))


def _split(chosen: Mask, theirs: Over, rest: Over, time: Floats) -> Demand:
    return Interleaved((rest(time[~chosen]), theirs(time[chosen])), chosen.astype(np.int64))


def censored(panel: Panel) -> Mask:
    """The periods that only bound demand: sold out at an unknown time, after selling something.

    Demand of at least 0 is no evidence at all.
    """
    if panel.sold_out is None:
        return np.zeros(panel.sales.shape, bool)
    return panel.sold_out & (panel.sales > 0) & ~timed(panel)


def unflagged(panel: Panel) -> Panel:
    """The panel as a method that knows nothing of stock-outs sees it."""
    return replace(panel, sold_out=None, sold_out_at=None)


def no_ceiling(panel: Panel, improper: Mask) -> Notes:
    """Why these items, with no period seen in full and no proper prior, have no answer."""
    sold_out = np.zeros(len(panel), bool) if panel.sold_out is None else panel.sold_out.any(axis=1)
    always = f"every period sold out, so the data put no ceiling on demand ({HOW_TO_ADD})"
    return Note("always_sold_out", always, improper & sold_out), unobserved(improper & ~sold_out)


def unobserved(items: Mask) -> Note:
    return Note("unobserved", "no period was observed, so this model has nothing to go on", items)


def timed(panel: Panel) -> Mask:
    """Return the sold-out periods whose time is known, and is after their start."""
    if panel.sold_out is None or panel.sold_out_at is None:
        return np.zeros(panel.sales.shape, bool)
    return panel.sold_out & (panel.sold_out_at > 0)


def completed(panel: Panel) -> Panel:
    """Return the panel with each timed stock-out as an ordinary period, at its estimated demand.

    A period that sold s units and ran out after a share t of its length showed its demand in full
    for that long. The Poisson model takes it as just that. Every other model needs whole periods.

    Demand that is measured, not counted, flows evenly, so the period's is s / t. For whole units,
    the rest of the period is imputed at its posterior mean rate, and then `_restore_variance`.
    """
    if panel.like is not None and panel.like.sold_out_at is not None:
        panel = replace(panel, like=completed(panel.like))
    cells = timed(panel)
    if panel.sold_out is None or panel.sold_out_at is None or not cells.any():
        return panel
    rows = anywhere(cells)
    sales, cut = np.nan_to_num(panel.sales[rows]), cells[rows]
    share = np.where(cut, panel.sold_out_at[rows], 1)
    informative = cut | ~(np.isnan(panel.sales[rows]) | panel.sold_out[rows])
    rate, rate_variance = _posterior_rates(
        sales * informative, share * panel.exposure * informative
    )
    rest = (1 - share) * panel.exposure
    expected, variance = sales + rest * rate, rest * rate + rest**2 * rate_variance
    counted = np.maximum(np.rint(_restore_variance(expected, variance, cut)), sales)
    estimate = np.where(anywhere(sales % 1 > 0)[:, None], sales / share, counted)
    demand = panel.sales.copy()
    demand[rows] = np.where(cut, estimate, demand[rows])
    return replace(panel, sales=demand, sold_out=panel.sold_out & ~cells, sold_out_at=None)


def _restore_variance(expected: Floats, variance: Floats, cells: Mask) -> Floats:
    """Move each item's expected demands in these cells apart, until they vary as demand does.

    By the law of total variance, imputed means vary less than demand, by the mean `variance` around
    them. A model would take that for steadiness, and order too little. Shapes are (items, periods).
    """
    centre = expected.mean(axis=1, where=cells, keepdims=True)
    between = expected.var(axis=1, where=cells, keepdims=True)
    within = variance.mean(axis=1, where=cells, keepdims=True)
    within *= 1 - 1 / cells.sum(axis=1, keepdims=True)  # the rest of it is in their centre
    stretch = np.sqrt(1 + within / np.maximum(between, 1e-12))
    return centre + np.minimum(stretch, _MOST_STRETCH) * (expected - centre)


def _posterior_rates(sales: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each period's own rate, from s `sales` in the `time` t.

    Clients arrive at random, at a rate that is Gamma from period to period, with mean μ and
    shape k. A period's expected rate is then

        (k + s) / (k / μ + t)

    which lies between the item's mean and s / t. So one early client does not imply a flood. The
    result is averaged over k, weighted by the negative binomial likelihood of the item's periods.
    """
    log_likelihoods, rates = [], []
    mean = np.maximum(sales.sum(axis=1) / time.sum(axis=1), 1e-9)[:, None]
    for k in _SHAPES[::-1]:
        for _ in range(3):  # the most likely μ weighs each period by 1 / (k + μ·t)
            weight = 1 / (k + mean * time)
            mean = np.maximum((weight * sales).sum(1) / (weight * time).sum(1), 1e-9)[:, None]
        log_chance = special.gammaln(k + sales) - special.gammaln(k)
        log_chance += k * np.log(k / mean) - (k + sales) * np.log(k / mean + time)
        log_likelihoods.append(log_chance.sum(axis=1))
        rates.append((k, mean))
    weights = special.softmax(log_likelihoods, axis=0)[..., None]
    expected, square = np.zeros((2, *sales.shape))
    for weight, (k, mean) in zip(weights, rates, strict=True):
        rate = (k + sales) / (k / mean + time)
        expected += weight * rate
        square += weight * rate * (rate + 1 / (k / mean + time))
    return expected, np.maximum(square - expected**2, 0)
