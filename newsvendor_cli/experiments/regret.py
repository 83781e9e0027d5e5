"""Any policies under any truth: each order's exact profit and service, averaged over samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.core.answer import answer
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import decide
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.streams import block_sizes
from newsvendor_cli.experiments.truth import Sample, Truth
from newsvendor_cli.experiments.worlds import SingleDecisions
from newsvendor_cli.loop.ledger import Ledger
from newsvendor_cli.loop.policy import Policy, Situation
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.workers import Pool

MEASURES = (
    "order",
    "regret",
    "profit",
    "service",
    "claimed_profit",
    "claimed_service",
    "gap",
    "unanswered",
)
"""What is recorded of each order."""
COLUMNS = (
    *("regret", "regret_se", "profit", "service", "claimed_profit", "claimed_service"),
    *("gap", "gap_se", "profit_se", "service_se", "order", "unanswered"),
)

_BLOCK = 8192  # replications
_BLOCK_CELLS = 1 << 23


class Moments(NamedTuple):
    """Of the values that are not NaN, along the last axis."""

    size: Floats
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        known = ~np.isnan(values)
        size = known.sum(axis=-1)
        mean = values.sum(axis=-1, where=known) / np.maximum(size, 1)
        return cls(size, mean, ((values - mean[..., None]) ** 2).sum(axis=-1, where=known))

    def joined(self, other: "Moments") -> "Moments":
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / np.maximum(size, 1)
        squares = self.squares + other.squares + gap**2 * self.size * share
        return Moments(size, self.mean + gap * share, squares)


@dataclass(frozen=True)
class Contest:
    truth: Truth
    policies: Sequence[Policy]
    sizes: Sequence[int]
    """The periods of demand that are seen before an order."""
    horizon: float
    terms: Terms

    @property
    def orderer(self) -> SingleOrder:
        return SingleOrder.of(self.terms, floats(self.horizon))

    def check(self) -> None:
        """Refuse what has no best order, and any policy that cannot take this truth's data."""
        answer(replace(self.truth.demand(self.horizon), bounded=False), self.terms).insist()
        n = min(self.sizes)
        typical = Situation(self.truth.typical(n), None, self.orderer, n)
        for policy in self.policies:
            if objection := policy.objection(typical):
                raise InputError(
                    f"policy {policy.name} cannot run under truth {self.truth.family} "
                    f"at n = {n}: {objection}."
                )

    def run(
        self, count: int, seed: int, pool: Pool, *, detail: bool
    ) -> tuple[list[dict[str, Any]], Floats | None]:
        """The table's rows. With `detail`, also each value, by size, policy, measure and sample."""
        periods = max(self.sizes) + ceil(self.horizon) * bool(self.truth.drift)
        blocks = block_sizes(count, min(_BLOCK, _BLOCK_CELLS // periods))
        tasks = (partial(self._block, size, seed, i, detail) for i, size in enumerate(blocks))
        moments, values = zip(*pool.run(tasks, len(blocks), "Replicating"), strict=True)
        rows = list(self._rows(reduce(Moments.joined, moments)))
        return rows, np.concatenate(values, axis=-1) if detail else None

    def _block(
        self, count: int, seed: int, block: int, detail: bool
    ) -> tuple[Moments, list[Floats]]:
        sample = Sample(self.truth, count, max(self.sizes), self.horizon, seed, block)
        contenders = [Contender(policy, self.orderer) for policy in self.policies]
        moments, kept = [], []
        for n in self.sizes:  # one at a time, so that memory does not grow with their number
            world = SingleDecisions(sample, n)
            values = self._measured(world, run(world, contenders, Pool()))
            moments.append(Moments.of(values))
            kept += [values] if detail else []
        return Moments(*np.swapaxes(moments, 0, 1)), kept

    def _measured(self, world: SingleDecisions, ledgers: Sequence[Ledger]) -> Floats:
        """Return each of the `MEASURES`, by policy, measure and replication."""
        costs = self.terms.costs
        most_profit = Terms(Costs.of(costs.unit_profit, costs.unit_loss, costs.penalty))
        best = decide(world.demand, most_profit).expected_profit[:, None]
        first, values = ledgers[0].entries.profit(costs), []
        for ledger in ledgers:
            assert ledger.claims
            entries, profit = ledger.entries, ledger.entries.profit(costs)
            outcome = [entries.order, best - profit, profit, entries.enough]
            values.append([*outcome, *ledger.claims, profit - first, ~ledger.answered])
        return np.array(values)[..., 0]

    def _rows(self, total: Moments) -> Iterator[dict[str, Any]]:
        means = np.where(total.size > 0, total.mean, np.nan)
        errors = np.sqrt(
            total.squares / np.where(total.size > 1, total.size**2 - total.size, np.nan)
        )
        for i, n in enumerate(self.sizes):
            for j, policy in enumerate(self.policies):
                row = dict(zip(MEASURES, means[i, j], strict=True))
                row |= {f"{key}_se": se for key, se in zip(MEASURES, errors[i, j], strict=True)}
                yield {"n": n, "policy": policy.name} | {key: row[key] for key in COLUMNS}
