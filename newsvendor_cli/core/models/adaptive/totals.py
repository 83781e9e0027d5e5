"""The distribution of an item's total demand over any stretch of coming time.

A total is nothing, one ordinary sale, several, or some with a bulk order among them. Each of the
last three is a shifted lognormal with the right mean and variance. The periods share one doubt
about the level, so a long total is wider than a sum of independent periods.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, aligned
from newsvendor_cli.core.demand.hurdle import Components, HurdleLognormal, Normal
from newsvendor_cli.core.models.adaptive.parameters import PredictiveParameters
from newsvendor_cli.core.models.adaptive.predictive import Moments
from newsvendor_cli.core.models.adaptive.sums import SLIGHT, SMALL, TINY, Cells

_ROUNDING = 1 / 6  # the variance that random rounding to whole units adds


@dataclass(frozen=True)
class Windows:
    """Each item's total demand over any stretch of time from now."""

    moments: Cells
    """By span of time, field of `Moments`, and item, in multiples of `scale`."""
    edges: Floats
    """Of the spans, in periods from now."""
    scale: Floats
    whole: Mask
    params: PredictiveParameters

    def __call__(self, start: Floats, length: Floats) -> HurdleLognormal:
        start, end, scale, whole = aligned(start, np.add(start, length), self.scale, self.whole)
        first = max(int(np.searchsorted(self.edges, start.min(), "right")) - 1, 0)
        total = np.zeros((self.moments.shape[1], len(start)))
        for span in range(first, int(np.searchsorted(self.edges, end.max()))):
            opens, closes = self.edges[span : span + 2]
            total += self.moments[span] * (end.clip(opens, closes) - start.clip(opens, closes))
        weight, shift, size, shape = components_of(Moments(*total), whole / scale, self.params)
        return HurdleLognormal(Components(weight, shift * scale, size * scale, shape), whole > 0)


class Occasions(NamedTuple):
    """The distribution of N, the number of periods that have a sale."""

    one: Cells
    """P(N = 1)."""
    several: Cells
    """P(N > 1)."""
    mean: Cells
    """E[N | N > 1]."""
    variance: Cells
    """Var[N | N > 1]."""

    @classmethod
    def of(cls, periods: Cells, chance: Cells, doubt: Cells) -> Self:
        """For so many periods that each have this `chance` of a sale.

        They share a gamma-distributed hazard, whose squared coefficient of variation is `doubt`.
        So the chance of no sale in k of them is (1 + k·h)^(−1/doubt), where h fits k = 1.
        """
        hazard = np.expm1(-doubt * np.log1p(-chance))
        in_all, in_all_but_one, in_two = (
            -np.expm1(-np.log1p(k * hazard) / doubt) for k in (periods, periods - 1, 2)
        )
        expected = periods * chance
        one = (periods * (in_all - in_all_but_one)).clip(0, in_all)
        several = np.minimum(in_all - one, expected - in_all).clip(0, None)
        divisor = several + SMALL * in_all
        mean = np.maximum((expected - in_all) / divisor + 1, 2)
        pairs = periods * (periods - 1) * np.maximum(2 * chance - in_two, chance**2)  # E[N(N − 1)]
        variance = (pairs / divisor + mean - mean**2).clip(0, (mean - 2) * np.abs(periods - mean))
        return cls(in_all - several, several, mean, variance)


def components_of(
    total: Moments, unit: Cells, params: PredictiveParameters, normal: Normal = special.ndtr
) -> Components:
    """The distribution of a total, from the sums of its periods' moments."""
    sales, mean, bulks = (each + TINY**2 for each in (total.sales, total.mean, total.bulks))
    level_doubt, factor_doubt = total.doubt / mean, np.square(total.factor_sd / mean)

    # Unequal periods are taken as a smaller number of equal ones.
    periods = np.maximum(sales * sales / (total.chance_squared + TINY**3), 1)
    chance = (sales / periods).clip(TINY, 1 - SMALL)
    hazard_doubt = (level_doubt / chance + factor_doubt).clip(SLIGHT, params.most_doubt)
    count = Occasions.of(periods, chance, hazard_doubt)
    some = count.one + count.several
    size = np.maximum(mean / (count.one + count.several * count.mean), unit)

    # The variance of a sale has three parts: its own, that between the periods' mean sizes, and
    # the doubt about the size, which all the sales of a total share.
    own = total.variance / sales
    uneven = np.maximum(total.square / sales - (mean / sales) ** 2, 0)
    # A rare seller of even sizes meets a busy time with more sales, and not with larger ones.
    factor_on_size = 1 - (1 - chance**2) * size**2 / (size**2 + own + TINY**2)
    size_doubt = np.minimum(level_doubt * own / (size**2 * chance + TINY**2), params.most_doubt)
    allowed = np.minimum(total.most_variance / sales / (own + size_doubt * size**2 + TINY**2), 1)
    own, size_doubt = own * allowed, size_doubt * allowed
    factor_doubt = np.minimum(factor_doubt * factor_on_size, params.most_doubt)
    size_doubt = (1 + size_doubt) * np.exp(factor_doubt) - 1
    drifted_doubt = (1 + size_doubt) * (1 + total.drift / mean) - 1
    one_variance = own + uneven + size_doubt * size**2
    several_variance = count.mean * (own + uneven * np.maximum(1 - count.mean / periods, 0))
    several_variance += (count.variance + drifted_doubt * count.mean**2) * size**2

    # Given some sale, bulk orders come in a Poisson number, on top of an ordinary total.
    bulky = -np.expm1(-bulks / some)
    one, several = count.one / some, count.several / some
    ordinary_variance = one * one_variance + several * several_variance
    ordinary_variance += one * several * ((count.mean - 1) * size) ** 2
    bulk_mean = total.bulk_mean / (some * bulky)
    bulk_variance = total.bulk_square / (some * bulky) - (total.bulk_mean / bulks) ** 2

    weights = np.stack([count.one * (1 - bulky), count.several * (1 - bulky), some * bulky])
    means = np.stack([size, count.mean * size, np.maximum(mean / some, unit) + bulk_mean])
    variances = np.stack(
        [one_variance, several_variance, ordinary_variance + np.maximum(bulk_variance, 0)]
    )
    rounding = unit * np.minimum(unit * _ROUNDING, (means - unit) / 2)
    sd = np.sqrt(np.maximum(variances - rounding, variances * _ROUNDING))
    symmetry = (total.symmetry + TINY**2) / mean
    return Components.matching(
        weights * (total.sales > 0), means, sd, floor=unit, symmetry=symmetry, normal=normal
    )
