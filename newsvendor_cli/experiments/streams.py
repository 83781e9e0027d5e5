"""Random streams tied to fixed blocks of work, so that the number of workers changes nothing."""

import numpy as np


def stream(seed: int, *block: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=block))


def block_sizes(total: int, block: int) -> list[int]:
    return [min(block, total - start) for start in range(0, total, block)]
