"""Any policies under any truth: each order's exact profit and service, averaged over samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from math import ceil
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.core.answer import answer
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import decide
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.moments import SampleMoments
from newsvendor_cli.experiments.optimal import Optimal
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
    *("gap", "gap_se", "profit_se", "service_se", "order", "unanswered", "relative_regret"),
)

_BLOCK = 8192  # replications
_BLOCK_CELLS = 1 << 23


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
        refuse_objections(self.policies, typical, f"truth {self.truth.family} at n = {n}")

    def run(
        self, count: int, seed: int, pool: Pool, *, detail: bool
    ) -> tuple[list[dict[str, Any]], Floats | None]:
        """The table's rows. With `detail`, also each value, by size, policy, measure and sample."""
        periods = max(self.sizes) + ceil(self.horizon) * bool(self.truth.drift)
        blocks = block_sizes(count, min(_BLOCK, _BLOCK_CELLS // periods))
        tasks = (partial(self._block, size, seed, i, detail) for i, size in enumerate(blocks))
        moments, values = zip(*pool.run(tasks, len(blocks), "Replicating"), strict=True)
        rows = list(self._rows(reduce(SampleMoments.joined, moments)))
        return rows, np.concatenate(values, axis=-1) if detail else None

    def _block(
        self, count: int, seed: int, block: int, detail: bool
    ) -> tuple[SampleMoments, list[Floats]]:
        sample = Sample(self.truth, count, max(self.sizes), self.horizon, seed, block)
        moments, kept = [], []
        for n in self.sizes:  # one at a time, so that memory does not grow with their number
            world = SingleDecisions(sample, n)
            told = (
                policy.told(sample, range(n, n + 1)) if isinstance(policy, Optimal) else policy
                for policy in self.policies
            )
            contenders = [Contender(policy, self.orderer) for policy in told]
            values = self._measured(world, run(world, contenders, Pool()))
            moments.append(SampleMoments.of(values))
            kept += [values[:, : len(MEASURES)]] if detail else []
        return SampleMoments.stacked(moments), kept

    def _measured(self, world: SingleDecisions, ledgers: Sequence[Ledger]) -> Floats:
        """Return the `MEASURES` and the best order's cost, by policy, measure and replication."""
        costs = self.terms.costs
        most_profit = Terms(Costs.of(costs.unit_profit, costs.unit_loss, costs.penalty))
        decision = decide(world.demand, most_profit)
        best = decision.expected_profit[:, None]
        least = np.broadcast_to(decision.mismatch_cost[:, None], (world.items, 1))
        first, values = ledgers[0].entries.profit(costs), []
        for ledger in ledgers:
            assert ledger.claims
            entries, profit = ledger.entries, ledger.entries.profit(costs)
            outcome = [entries.order, best - profit, profit, entries.enough]
            values.append([*outcome, *ledger.claims, profit - first, ~ledger.answered, least])
        return np.array(values)[..., 0]

    def _rows(self, total: SampleMoments) -> Iterator[dict[str, Any]]:
        means, errors, least = total.means[..., :-1], total.errors[..., :-1], total.means[..., -1]
        for i, n in enumerate(self.sizes):
            for j, policy in enumerate(self.policies):
                row = dict(zip(MEASURES, means[i, j], strict=True))
                row |= {f"{key}_se": se for key, se in zip(MEASURES, errors[i, j], strict=True)}
                row["relative_regret"] = row["regret"] / least[i, j] if least[i, j] > 0 else np.nan
                yield {"n": n, "policy": policy.name} | {key: row[key] for key in COLUMNS}


def refuse_objections(policies: Sequence[Policy], typical: Situation, setting: str) -> None:
    """Stop at the first policy that cannot take histories like these. `setting` describes them."""
    for policy in policies:
        if objection := policy.objection(typical):
            raise InputError(f"policy {policy.name} cannot run under {setting}: {objection}.")
