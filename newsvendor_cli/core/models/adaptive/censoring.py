"""What demand probably was in a period that sold out."""

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.sums import TINY


def beyond(sales: Floats, mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of a count that is at least `sales`, from the gamma of these moments."""
    shape = np.maximum(mean / dispersion, TINY)
    edge = np.maximum(sales - 0.5, TINY) / dispersion
    tail = special.gammaincc(shape, edge)
    density = np.exp(shape * np.log(edge) - edge - special.gammaln(shape))
    remote = tail < 1e-100  # so far out that the tail is exponential
    lift = density / np.where(remote, 1, tail)
    first = np.where(remote, edge + 1, shape + lift)
    second = np.where(remote, 1, shape + lift * (1 + edge - shape - lift))
    return np.maximum(first * dispersion, sales), np.maximum(second, 0) * dispersion**2
