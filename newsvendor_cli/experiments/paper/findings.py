"""What a run of the paper's experiments found, as plain data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats


@dataclass(frozen=True)
class Claim:
    """What the paper prints or says, or a check of our own. In words, true is 1 and false 0."""

    source: str
    claim: str
    expected: float
    ours: float
    tolerance: float = 0.0
    basis: str = "exact"
    """Where the tolerance comes from."""
    corrected: float | None = None
    """What the paper should have printed, if this is an erratum. Ours must then match that."""
    claimed_by: Literal["paper", "check"] = "paper"
    in_words: bool = False
    """Whether the paper states it with no number."""
    seeded: bool = False

    @classmethod
    def statement(cls, source: str, claim: str, holds: Any, basis: str = "exact") -> Self:
        return cls(source, claim, 1, float(holds), basis=basis, in_words=True)

    @property
    def verdict(self) -> str:
        expected = self.expected if self.corrected is None else self.corrected
        if not abs(self.ours - expected) <= self.tolerance:
            return "fail"
        return "pass" if self.corrected is None else "erratum"

    def row(self) -> dict[str, Any]:
        keys = ("ours", "tolerance", "basis", "corrected", "verdict", "claimed_by", "expected")
        figures = {key: getattr(self, key) for key in keys}
        printed = self.expected if self.claimed_by == "paper" and not self.in_words else math.nan
        return {"source": self.source, "claim": self.claim, "paper": printed, **figures}


@dataclass(frozen=True)
class Findings:
    seed: int
    claims: Sequence[Claim]
    table_1: Mapping[int, Mapping[str, Any]]
    """Its row for each sample size n, from our replications."""
    table_1_exact: Mapping[int, Mapping[str, Any]]
    table_2: Sequence[Mapping[str, Any]]
    replications: Mapping[int, Mapping[str, Floats]]
    """For each n, every replication's `excess` and `service`: Figures 1 to 3."""
    pmf_difference: Floats
    """p₂(k) − p₁(k) for k = 0, 1, …: Figure 4."""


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
