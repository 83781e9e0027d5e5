"""What was believed before the evidence."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.forecast import Notes
from newsvendor_cli.settings import Settings

RATE_KEYS = ("prior_shape", "prior_rate", "prior_mean", "prior_sd")
HOW_TO_ADD = "add a prior: prior_mean and prior_sd, or prior_shape and prior_rate"
NO_SALES = "never sold: the prior gives no answer then, so shape ½ was used"


@dataclass(frozen=True)
class Prior:
    """Gamma(shape, rate) on the model's rate and Dirichlet(size, …) on sizes: the paper's."""

    shape: float = 0.0
    rate: float = 0.0
    size: float = 0.5

    @classmethod
    def from_settings(cls, settings: Settings, model: str = "poisson") -> Self:
        plain = settings.given(RATE_KEYS[2:])
        if not plain:
            return cls(settings["prior_shape"], settings["prior_rate"], settings["size_prior"])
        settings.require(RATE_KEYS[2:], by=plain[0])
        settings.refuse(RATE_KEYS[:2], f"and {plain[0]} conflict. State the prior in one way.")
        mean = settings["prior_mean"]
        precision = min((mean / settings["prior_sd"]) ** 2, 1e15)
        if model == "exponential":  # its rate is the inverse of mean demand
            return cls(precision + 2, mean * (precision + 1), settings["size_prior"])
        return cls(precision, precision / mean, settings["size_prior"])

    @property
    def proper(self) -> bool:
        return self.shape > 0 and self.rate > 0

    def shape_after(self, count: ArrayLike) -> tuple[Floats, Notes]:
        """The posterior shape after `count` events; Jeffreys's ½ in place of an improper 0."""
        shape = self.shape + floats(count)
        improper = shape == 0
        return np.where(improper, 0.5, shape), {NO_SALES: improper}
