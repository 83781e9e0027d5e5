"""A bank of discounted Gamma–Poisson filters for each item, from long memory to short.

Each filter keeps discounted sums of sales and of exposure, the shape and rate of its Gamma
posterior. The filters are weighed by how well each has predicted the item's next period.
"""

from collections.abc import Collection
from dataclasses import dataclass, fields

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.sums import TINY, down

DISCOUNTS = np.array([0, 0.015, 0.04, 0.1, 0.25, 0.5])[:, None]
"""The share of its evidence that each filter forgets in a period."""
PRIOR = np.array([1, 0, 0, 0, -0.5, -1])[:, None]
"""Log weights before any score: a level is taken as steady until it shows otherwise."""
LONG, SLOW, QUICK = 0, 2, 4
ANCHOR = 0.5
"""Periods of the long-run rate that every filter holds, so that none reaches zero."""
PATIENCE = 3.0
"""After this many sales that were due and did not come, that rate is halved."""
MEMORY = 0.98
"""The share of past scores and errors that is kept from one period to the next."""
PRIOR_SALES = 2.0
"""Sales after which an item's own dispersion counts as much as the one that its size suggests."""
PRIOR_SPREAD = 0.1
"""A period's sale is first taken to vary by this share of its size squared."""
TEMPER = 0.6
"""Scores count for less than a likelihood would, since no filter is the truth."""


@dataclass(frozen=True)
class Belief:
    """What is known of each item at one moment. Two-dimensional fields have a row per filter."""

    rates: Floats
    weights: Floats
    level: Floats
    """Demand per unit of exposure: the weighted mean of the rates."""
    support: Floats
    """The exposure that an undiscounted mean would need to be as precise as the level."""
    dispersion: Floats
    """A period's variance over its mean."""
    usual_dispersion: Floats
    """What the size and frequency of its sales alone suggest for that."""
    size: Floats
    """The mean sale in a period that has one."""
    exposure: Floats
    occasions: Floats
    periods: Floats
    """Discounted, like `exposure` and `periods`: the periods that had a sale."""
    roots: Floats
    """The slow filter's sum of square roots of sales, which one large sale hardly moves."""
    silence: Floats
    """Exposure since the last sale."""
    lead: Floats
    """Exposure before the first sale."""


class _Bank:
    def __init__(self, items: int, use: Mechanisms) -> None:
        self._discounts = DISCOUNTS * use.drift
        # A discounted mean is about as precise as a plain one of twice the total weight.
        self._worth = np.where(self._discounts > 0, 2.0, 1.0)
        bank = np.zeros((5, len(DISCOUNTS), items))
        self._counts, self._exposure, self._occasions, self._periods, self._scores = bank
        self._errors, self._scale, self._evidence = np.zeros((3, items))
        self._roots, self._silence, self._lead = np.zeros((3, items))

    def belief(self) -> Belief:
        counts, exposure, occasions = self._counts, self._exposure, self._occasions
        missed = self._silence * occasions[LONG] / (exposure[LONG] + TINY)
        anchor = (counts[LONG] + TINY) / (exposure[LONG] + TINY) / (1 + (missed / PATIENCE) ** 2)
        rates = (counts + ANCHOR * anchor) / (exposure + ANCHOR)
        size = (counts[SLOW] + 0.01 * counts[LONG] + TINY) / (
            occasions[SLOW] + 0.01 * occasions[LONG] + TINY
        )
        bulk = np.maximum(size - 1, 0)
        usual = 1 + bulk * (PRIOR_SPREAD + np.maximum(1 - rates[SLOW] / size, 0))
        own = np.maximum((self._errors + TINY) / (self._scale + TINY), 0.3)
        trust = self._evidence / (self._evidence + PRIOR_SALES)
        dispersion = np.maximum(usual * np.exp(trust * np.log(own / usual)), 0.5)
        scores = self._scores * (TEMPER / dispersion) + PRIOR
        weights = np.exp(scores - scores.max(axis=0))
        weights /= down(weights)
        return Belief(
            rates=rates,
            weights=weights,
            level=down(weights * rates),
            support=np.minimum(down(weights * exposure * self._worth), exposure[LONG]),
            dispersion=dispersion,
            usual_dispersion=usual,
            size=size,
            exposure=exposure,
            occasions=occasions,
            periods=self._periods,
            roots=self._roots,
            silence=self._silence,
            lead=self._lead,
        )

    def update(self, prior: Belief, count: Floats, doubt: Floats, exposure: Floats) -> None:
        """Take in one period. Every sum is replaced, so earlier beliefs stay as they were."""
        sold, begun = count > 0, self._exposure[LONG] > 0
        self._lead = self._lead + exposure * ~(begun | sold)
        exposure = exposure * (begun | sold)
        seen = exposure > 0
        tested = seen & begun
        expected = prior.level * exposure

        gain = count * np.log(prior.rates / prior.level) - (prior.rates * exposure - expected)
        error = ((count - expected) ** 2 + doubt) / (1 + exposure / (prior.support + TINY))
        keep = np.where(seen, MEMORY, 1)
        self._scores = self._scores * keep + tested * gain
        self._errors = self._errors * keep + tested * error
        self._scale = self._scale * keep + tested * (expected + count) / 2
        self._evidence = self._evidence * keep + (tested & sold)

        keep = 1 - self._discounts * seen
        self._counts = self._counts * keep + count
        self._exposure = self._exposure * keep + exposure
        self._occasions = self._occasions * keep + sold
        self._periods = self._periods * keep + seen
        self._roots = self._roots * keep[SLOW] + np.sqrt(count * exposure)
        self._silence = (self._silence + exposure) * ~sold


def run_filters(
    demand: Floats, doubt: Floats, exposure: Floats, stops: Collection[int], use: Mechanisms
) -> Belief:
    """Every item after the first number of periods in `stops`, then after the next, and so on.

    `doubt` is the variance of each demand that was not seen in full.
    """
    bank = _Bank(len(demand), use)
    belief, kept = bank.belief(), []
    by_period = zip(demand.T.copy(), doubt.T.copy(), exposure.T.copy(), strict=True)
    for periods, evidence in enumerate(by_period, 1):
        bank.update(belief, *evidence)
        belief = bank.belief()
        if periods in stops:
            kept.append(belief)
    joined = (
        np.concatenate([getattr(each, field.name) for each in kept], axis=-1)
        for field in fields(Belief)
    )
    return Belief(*joined)
