"""The paper's model: Poisson arrivals at an unknown rate, each buying one unit."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, floats
from newsvendor_cli.core.demand.negative_binomial import NegativeBinomial
from newsvendor_cli.core.demand.poisson import Poisson
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.demand.split import Split
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.censored_poisson import CensoredPosterior
from newsvendor_cli.core.models.observed import Observed, censored, no_ceiling
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import NO_SALES, Prior

POOR_FIT = "poor fit: sales are too spread out for the Poisson model, so service will fall short"


def from_arrivals(
    arrivals: ArrayLike, elapsed: ArrayLike, horizon: ArrayLike, prior: Prior
) -> Forecast:
    """(11), (13) and (15): `arrivals` is n, `elapsed` is Σv and `horizon` is T."""
    shape, notes = prior.shape_after(arrivals)
    mean = floats(horizon) * shape / (prior.rate + floats(elapsed))
    return Forecast(NegativeBinomial(shape, mean), notes)


def classical_from_arrivals(
    arrivals: ArrayLike, elapsed: ArrayLike, horizon: ArrayLike
) -> Forecast:
    return Forecast(Poisson(floats(horizon) * floats(arrivals) / floats(elapsed)))


def predict(panel: Panel, horizon: Floats, prior: Prior) -> Forecast:
    seen = Observed.of(panel)
    improper = seen.time + prior.rate == 0
    time = np.where(improper, 1, seen.time)
    stocked_out = censored(panel).any(axis=1)
    cut = stocked_out & ~improper
    plain = from_arrivals(seen.units[~cut], time[~cut], horizon[~cut], prior)
    demand: Demand = plain.demand
    if cut.any():
        posterior = CensoredPosterior(panel.rows(cut), prior)
        demand = Split(cut, posterior.predictive(horizon[cut]), demand)
    spread = _too_spread_out(seen)
    notes = {
        NO_SALES: (seen.units + prior.shape == 0) & ~cut & ~improper,
        f"{POOR_FIT} (use model negative-binomial)": spread & ~stocked_out,
        f"{POOR_FIT} (use model adaptive; negative-binomial cannot take stock-outs)": (
            spread & stocked_out
        ),
        "fractional sales, but this model counts whole units (use model normal or adaptive)": (
            (seen.sales != np.rint(seen.sales)).any(axis=1)
        ),
    }
    return Forecast(demand, notes, no_ceiling(panel, improper))


def classical(panel: Panel, horizon: Floats) -> Forecast:
    seen = Observed.of(panel)
    rate, improper = seen.rate.copy(), seen.time == 0
    cut = censored(panel).any(axis=1) & ~improper
    if cut.any():
        rate[cut] = CensoredPosterior(panel.rows(cut), Prior()).peak()
    return Forecast(Poisson(horizon * rate), unanswered=no_ceiling(panel, improper))


def _too_spread_out(seen: Observed) -> Mask:
    """Fisher's dispersion test at the 1% level, and a variance at least 1.2 times the mean."""
    statistic = seen.squares / np.maximum(seen.rate, 1e-300)
    freedom = np.maximum(seen.periods - 1, 1)
    return (special.chdtrc(freedom, statistic) < 0.01) & (statistic > 1.2 * freedom)
