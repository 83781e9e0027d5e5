"""Random streams, and summaries of their draws, that do not depend on the number of workers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats


def stream(seed: int, *block: int) -> np.random.Generator:
    """Return the stream of one fixed block of work."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=block))


def block_sizes(total: int, block: int) -> list[int]:
    return [min(block, total - start) for start in range(0, total, block)]


class SampleMoments(NamedTuple):
    """The count, mean and sum of squared deviations of the values along the last axis, but for NaN.

    Blocks are joined by the pairwise update of Chan, Golub and LeVeque (1979).
    """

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
    def stacked(cls, parts: "Sequence[SampleMoments]") -> "SampleMoments":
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


class Histogram(NamedTuple):
    counts: Floats
    edges: Floats
    beyond: int
    """Replications so far to the right that they would flatten the rest."""

    @classmethod
    def of(cls, values: Floats) -> "Histogram":
        low, high = np.quantile(values[:100_000], [0.25, 0.75])
        shown = values[values <= high + 10 * (high - low)] if high > low else values
        counts, edges = np.histogram(shown, bins=int(np.clip(np.sqrt(len(values)), 5, 60)))
        return cls(counts.astype(np.float64), edges, len(values) - len(shown))
