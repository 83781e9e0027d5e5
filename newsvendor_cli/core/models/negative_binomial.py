"""Sales that are more spread out than Poisson."""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.demand.counts import NegativeBinomial
from newsvendor_cli.core.demand.mixture import BetaNegativeBinomial, Mixture
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed, fractional, no_ceiling
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.quadrature import support, trapezoid
from newsvendor_cli.core.search import first_true

LOG_SHAPE_CENTRE = float(np.log(3))
LOG_SHAPE_SD = 2.0
_FURTHEST = 1000  # the nodes needed grow with the root of this ratio
_POISSON = 1e12  # a shape at which the two distributions are the same in floating point


class _Likelihood:
    """The part of the log likelihood that needs the single periods, as a function of k.

    It keeps each item's distinct pairs of sales and exposure, and how often each occurred.
    """

    def __init__(self, seen: Observed) -> None:
        rows, columns = np.nonzero(seen.sales)
        # An item with no sales gets one cell that occurs 0 times.
        pad = np.c_[np.arange(len(seen.sales)), np.ones((len(seen.sales), 2))]
        sold = np.c_[rows, seen.sales[rows, columns], seen.exposure[rows, columns]]
        cells, times = np.unique(np.r_[sold, pad], axis=0, return_counts=True)
        self._times = times - (cells[:, 1:] == 1).all(axis=1)
        self._layout = Ragged(np.bincount(cells[:, 0].astype(np.int64)))
        self._sales, self._exposure = cells[:, 1], cells[:, 2]

    def log_rising(self, k: Floats, items: Ints) -> Floats:
        """Σ log Γ(sales + k) / Γ(k), up to a constant."""
        layout, cells = self._layout.select(items)
        shapes = k[layout.owner] * self._exposure[cells]
        return -layout.sum(self._times[cells] * special.betaln(self._sales[cells], shapes))

    def slope(self, k: Floats, items: Ints) -> Floats:
        """The derivative of `log_rising` in k."""
        layout, cells = self._layout.select(items)
        shapes = k[layout.owner] * self._exposure[cells]
        rise = special.digamma(self._sales[cells] + shapes) - special.digamma(shapes)
        return layout.sum(self._times[cells] * self._exposure[cells] * rise)


class NegativeBinomialModel(Model):
    """Each period is negative binomial, with unknown shape k and p = k / (k + mean).

    The prior on k is lognormal, with median 3 and 95% of its mass from 0.06 to 150. Given k, the
    prior on p is the conjugate Beta(1 + b·k, a), for a prior shape a and rate b. It tends to the
    Poisson model's prior as k grows, and gives the same mean demand for every k. After Σx units
    in n periods, over a horizon T

        D | k ~ BetaNegativeBinomial(T·k, 1 + (b + n)·k, a + Σx)

    which is averaged over the posterior of k by quadrature.
    """

    stock_outs = "refused"
    takes_prior = True
    chunk = 256

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        prior = self.prior
        seen = Observed.of(panel)
        likelihood, improper = _Likelihood(seen), seen.time + prior.rate == 0
        time = np.where(improper, 1, seen.time + prior.rate)
        units, note = prior.shape_after(seen.units)

        def log_density(t: Floats, i: Ints) -> Floats:
            k = np.exp(t)
            evidence = likelihood.log_rising(k, i) + special.betaln(1 + time[i] * k, units[i])
            if prior.proper:
                evidence -= special.betaln(1 + prior.rate * k, prior.shape)
            return evidence - ((t - LOG_SHAPE_CENTRE) / LOG_SHAPE_SD) ** 2 / 2

        low, high = support(log_density, np.full(len(panel), -20.0), np.full(len(panel), 30.0))
        nodes = trapezoid(log_density, low, high, (25 / (high - low)) ** 2)
        k, owner = np.exp(nodes.points), nodes.layout.owner
        too_far = horizon > _FURTHEST * time
        parameters = (np.where(too_far, 0, horizon)[owner] * k, 1 + time[owner] * k, units[owner])
        demand = Mixture(BetaNegativeBinomial, parameters, nodes)
        far = Note(
            "horizon_too_long",
            f"horizon is over {_FURTHEST:,} times the history, "
            "the limit of model negative-binomial",
            too_far,
        )
        return Forecast(demand, (note, fractional(seen)), (*no_ceiling(panel, improper), far))

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        """Maximum likelihood, which is the Poisson unless the variance exceeds the mean."""
        seen = Observed.of(panel)
        likelihood, rate, time = _Likelihood(seen), seen.rate, seen.time
        overdispersed = np.flatnonzero(seen.squares > seen.periods * rate)

        def falling(k: Floats, index: Ints) -> Mask:
            i, k = overdispersed[index], np.maximum(k, 1e-100)
            return (likelihood.slope(k, i) <= time[i] * np.log1p(rate[i] / k)) | (k >= _POISSON)

        k = np.full(len(panel), _POISSON)
        k[overdispersed] = first_true(falling, np.ones(len(overdispersed)), 1, False)
        demand = NegativeBinomial(np.where(horizon > 0, horizon, 1) * k, horizon * rate)
        return Forecast(demand, unanswered=no_ceiling(panel, time == 0))
