"""Each item's demand with the calendar divided out, and the moments at which it is judged."""

from typing import NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.models.adaptive.sums import Cells


class Series(NamedTuple):
    """What the filters read, with periods down and items across."""

    demand: Cells
    variance: Cells | None
    """Of each demand that was not seen in full."""
    exposure: Cells
    """What each period is worth in ordinary ones; 0 where it says nothing."""
    unit: Cells
    """One whole unit of each item, or 0 if it is not counted."""
    spread: float
    """The catalogue's κ, for `variance_function`."""
    decay: float
    """The share of the evidence about bulk orders that is kept from one period to the next."""
    lift: Cells
    """The factor by which drivers and holidays raised each period, or 1."""

    def after_a_blank(self) -> Self:
        """With a blank period in front, so that row t of a running sum covers t periods."""

        def padded(cells: Cells) -> Cells:
            return np.concatenate([np.zeros_like(cells[:1]), cells])

        variance = None if self.variance is None else padded(self.variance)
        return self._replace(
            demand=padded(self.demand),
            variance=variance,
            exposure=padded(self.exposure),
            lift=np.maximum(padded(self.lift), 1),
        )


class Cutoffs(NamedTuple):
    """Moments in a history: each is what was known of an `item` after so many `periods`."""

    periods: Ints
    item: Ints

    def at(self, sums: Cells) -> Cells:
        """From running sums over `Series.after_a_blank`, to a last axis of cut-offs."""
        return np.ascontiguousarray(sums[self.periods, ..., self.item].T)
