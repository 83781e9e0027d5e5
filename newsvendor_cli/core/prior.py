"""What was believed before the evidence."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.notes import Note

HOW_TO_ADD = "add a prior: prior_mean and prior_sd, or prior_shape and prior_rate"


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
