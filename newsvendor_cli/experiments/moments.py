"""Means and standard errors that are gathered block by block."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats


class SampleMoments(NamedTuple):
    """Of the values that are not NaN, along the last axis."""

    size: Floats
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> "SampleMoments":
        known = ~np.isnan(values)
        size = known.sum(axis=-1)
        mean = values.sum(axis=-1, where=known) / np.maximum(size, 1)
        return cls(size, mean, ((values - mean[..., None]) ** 2).sum(axis=-1, where=known))

    @classmethod
    def stacked(cls, parts: "list[SampleMoments]") -> "SampleMoments":
        """Put moments of the same shape along a new first axis."""
        return cls(*np.swapaxes(parts, 0, 1))

    def joined(self, other: "SampleMoments") -> "SampleMoments":
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / np.maximum(size, 1)
        squares = self.squares + other.squares + gap**2 * self.size * share
        return SampleMoments(size, self.mean + gap * share, squares)

    @property
    def means(self) -> Floats:
        """NaN where there was no value."""
        return np.where(self.size > 0, self.mean, np.nan)

    @property
    def errors(self) -> Floats:
        """The standard errors of the means."""
        return np.sqrt(self.squares / np.where(self.size > 1, self.size**2 - self.size, np.nan))
