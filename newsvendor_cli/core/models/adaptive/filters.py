"""Each item's level, from a bank of discounted Gamma–Poisson filters.

A filter keeps discounted sums of demand and of exposure, the shape and rate of its Gamma
posterior. Its rate is their ratio. The filters are weighed by how well each has predicted the
item's next period. Every sum runs forward in time, so one pass gives what was known at each
moment of the history.
"""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.calendar import MONTHS_IN_YEAR, Calendar
from newsvendor_cli.core.models.adaptive.parameters import LevelParameters
from newsvendor_cli.core.models.adaptive.series import Cutoffs
from newsvendor_cli.core.models.adaptive.sums import TINY, Cells, lagged, single
from newsvendor_cli.core.models.smoothing import discounted

LONG, SLOW, MEDIUM, QUICK, QUICKEST, TREND = FILTERS = range(6)
"""The places of the filters. All but the trend have sums of their own."""

_LINE = slice(SLOW, MEDIUM + 1)  # the two filters that the trend runs through
_RIVALS = (MEDIUM, QUICKEST, TREND)  # those whose squared errors are kept


class Bank(NamedTuple):
    """The filters' sums, by period, filter and item, or by filter and cut-off."""

    demand: Cells
    exposure: Cells
    ages: Cells
    """The sum of exposure × age, for the two filters that the trend runs through."""

    @classmethod
    def run(cls, demand: Cells, exposure: Cells, clock: Cells, keep: Cells) -> Self:
        """`clock` is the time that passes in each period, and `keep` what each filter keeps."""
        sums = discounted(np.stack([demand, exposure], axis=1)[:, :, None], keep[:, None])
        ageing = lagged(sums[:, 1, _LINE]) * keep[:, _LINE] * clock[:, None]
        return cls(sums[:, 0], sums[:, 1], discounted(ageing, keep[:, _LINE]))

    def at(self, cutoffs: Cutoffs) -> "Bank":
        return Bank(*map(cutoffs.at, self))

    def rates(self, params: LevelParameters) -> tuple[Cells, Cells]:
        """Each filter's rate for the next period, and the trend's slope.

        Each of them rises with the latest demand.
        """
        demand, exposure, ages = (sums.swapaxes(-2, 0) for sums in self)
        rates = [(demand[LONG] + TINY) / (exposure[LONG] + TINY)]
        for k in range(SLOW, TREND):
            rates.append((demand[k] + params.anchor * rates[-1]) / (exposure[k] + params.anchor))

        # Two filters' means, set against the mean age of their evidence, give a line.
        weight = exposure[_LINE] + TINY
        (slow, medium), (slow_age, medium_age) = demand[_LINE] / weight, ages / weight
        apart = slow_age - medium_age
        slope = (medium - slow) * apart / (apart * apart + params.young_trend)
        rates.append(np.maximum(medium + slope * (medium_age + 1), params.anchor * rates[QUICK]))
        return np.stack(rates, axis=-2), slope


class Scorecard(NamedTuple):
    """How well the filters have predicted, as discounted sums laid out like those of `Bank`."""

    scores: Cells
    """Each filter's Poisson log likelihood."""
    squares: Cells
    """The squared errors of the medium filter, the quickest and the trend."""
    volume: Cells
    """The demand that those errors were made on."""

    @classmethod
    def run(
        cls, rates: Cells, demand: Cells, exposure: Cells, clock: Cells, params: LevelParameters
    ) -> Self:
        """`demand` and `exposure` are 0 in the periods that are no test."""
        terms = np.zeros((len(FILTERS) + len(_RIVALS) + 1, *demand.shape), np.float32)
        sold = demand[1:]  # the first period is no test
        for k in FILTERS:
            predicted = rates[:-1, k]
            expected = predicted * exposure[1:]
            np.subtract(np.log(predicted) * sold, expected, out=terms[k, 1:])
            if k in _RIVALS:
                np.square(sold - expected, out=terms[len(FILTERS) + _RIVALS.index(k), 1:])
            if k == MEDIUM:
                terms[-1, 1:] = (sold + expected) / 2
        keep = 1 - (1 - params.memory) * clock
        sums = discounted(terms.swapaxes(0, 1), keep[:, None])
        return cls(sums[:, : len(FILTERS)], sums[:, len(FILTERS) : -1], sums[:, -1])

    def at(self, cutoffs: Cutoffs) -> "Scorecard":
        return Scorecard(*map(cutoffs.at, self))

    def weights(
        self, rate: Cells, unit: Cells, spread: float, params: LevelParameters
    ) -> tuple[Cells, Cells]:
        """Each filter's weight, and the best one's squared errors as a share of the medium one's.

        The scores are divided by the dispersion, as in a quasi-likelihood. That starts from one
        period at the long-run `rate` with the catalogue's `spread`, and is at least a count's.
        """
        squares = self.squares + spread * rate**2 + TINY
        least = squares.min(axis=0)
        dispersion = np.maximum(least / (self.volume + rate), unit + TINY)
        prior = np.zeros((len(FILTERS), 1), np.float32)
        prior[LONG], prior[QUICK:] = params.steady_prior, params.restless_prior
        evidence = (self.scores - self.scores.max(axis=0)) * (params.temper / dispersion)
        weights = np.exp(np.maximum(evidence + prior, np.log(single(TINY))))
        return weights / weights.sum(axis=0), least / squares[0]


def discounts_of(params: LevelParameters) -> Cells:
    """The share of its evidence that each filter with sums of its own forgets in a period."""
    return single([0, *params.discounts])[:, None]


def yearly_decay(calendar: Calendar, params: LevelParameters) -> float:
    """The share that is kept from one period to the next of what changes only over the years.

    Numbered periods are taken as weeks, and periods longer than a month as months.
    """
    per_year = max(calendar.per_year or Calendar("week").per_year, MONTHS_IN_YEAR)
    return 0.5 ** (1 / (params.half_life * per_year))
