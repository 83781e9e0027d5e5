"""Random streams, and summaries of their draws, that do not depend on the number of workers."""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats


def stream(seed: int, *block: int) -> np.random.Generator:
    """Return the stream of one fixed block of work."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=block))


def block_sizes(total: int, block: int) -> list[int]:
    return [min(block, total - start) for start in range(0, total, block)]


def moments(values: Floats) -> Floats:
    """Replace the last axis by its count, mean and sum of squared deviations, leaving out NaN."""
    known = ~np.isnan(values)
    size = known.sum(axis=-1)
    mean = values.sum(axis=-1, where=known) / np.maximum(size, 1)
    squares = ((values - mean[..., None]) ** 2).sum(axis=-1, where=known)
    return np.stack([size, mean, squares], axis=-1)


def mean_and_error(blocks: Floats) -> tuple[Floats, Floats]:
    """Pool the `moments` of blocks, along the first axis, into a mean and its standard error.

    The squared deviations are those within the blocks, and those between them.
    """
    sizes, means, squares = np.moveaxis(blocks, -1, 0)
    size = sizes.sum(axis=0)
    # As a shift from the first block's mean, so that a constant comes out exactly.
    mean = means[0] + (sizes * (means - means[0])).sum(axis=0) / np.where(size > 0, size, np.nan)
    squares = (squares + sizes * (means - mean) ** 2).sum(axis=0)
    return mean, np.sqrt(squares / np.where(size > 1, size**2 - size, np.nan))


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
