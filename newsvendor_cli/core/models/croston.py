"""The usual baseline for intermittent demand. It takes sales as demand."""

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.compiled import dense, kernel
from newsvendor_cli.core.demand.counts import NegativeBinomial
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import PlugInModel
from newsvendor_cli.core.models.observed import Observed, unobserved
from newsvendor_cli.core.panel import Panel

_ALPHA = 0.1


class SyntetosBoylan(PlugInModel):
    """Croston's method (1972) with Syntetos and Boylan's correction (2005), as a negative binomial.

    The size z of a sale, the interval p between sales and the squared error e² are smoothed
    exponentially with weight α = 0.1, from their means over the history. Over a horizon T

        E[D] = T·(1 − α/2)·z / p,  Var[D] = max(T·e², 1.05·E[D])
    """

    stock_outs = "ignored"

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        seen = Observed.of(panel)
        occasions = np.maximum(np.count_nonzero(seen.sales, axis=1), 1)
        size, interval = seen.units / occasions, np.maximum(seen.time, 1e-9) / occasions
        squared_error = seen.squares / np.maximum(seen.periods, 1)
        _smooth(dense(seen.sales), dense(seen.exposure), size, interval, squared_error)

        mean = horizon * ((1 - _ALPHA / 2) * size / interval)
        variance = np.maximum(horizon * squared_error, 1.05 * mean)
        shape = np.where(mean > 0, mean**2 / np.maximum(variance - mean, 1e-300), 1)
        return Forecast(NegativeBinomial(shape, mean), unanswered=(unobserved(seen.time == 0),))


@kernel
def _smooth(sales: Floats, exposure: Floats, size: Floats, interval: Floats, error: Floats) -> None:
    """Take each item's z, p and e² through its periods. A part period forgets only its share."""
    for item in range(len(sales)):
        z, p, e2, waited = size[item], interval[item], error[item], 0.0
        for t in range(sales.shape[1]):
            sale, time = sales[item, t], exposure[item, t]
            e2 += _ALPHA * ((sale - (1 - _ALPHA / 2) * z / p * time) ** 2 - time * e2)
            waited += time
            if sale > 0:
                z, p, waited = z + _ALPHA * (sale - z), p + _ALPHA * (waited - p), 0.0
        size[item], interval[item], error[item] = z, p, e2
