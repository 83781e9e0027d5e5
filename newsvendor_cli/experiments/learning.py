"""Policies that learn while they order: their costs over many periods, against the optimum's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.moments import SampleMoments
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.periods import OwnSales
from newsvendor_cli.experiments.regret import refuse_objections
from newsvendor_cli.experiments.streams import block_sizes
from newsvendor_cli.experiments.truth import Sample, Truth
from newsvendor_cli.loop.policy import Policy, Situation
from newsvendor_cli.loop.run import Contender, run
from newsvendor_cli.workers import Pool

TOTALS = ("cost", "profit", "regret", "gap", "first_order", "unanswered")
"""What is recorded of each replication."""
_BY_PERIOD = ("order", "cost", "regret", "cumulative_regret")

_BLOCK_ORDERS = 1 << 17
_LEAST_BLOCK = 256  # replications, so that each period's arrays are worth their overhead
_BLOCK_CELLS = 1 << 22

Rows = list[dict[str, Any]]


class _Course(NamedTuple):
    """One policy's run. The arrays of amounts are by replication and period."""

    order: Floats
    cost: Floats
    profit: Floats
    unanswered: Mask


class _Block(NamedTuple):
    """The results of some replications, by sample size and policy."""

    totals: SampleMoments
    """Of the `TOTALS`, and then of the optimum's cost."""
    by_period: SampleMoments
    values: list[Floats]
    """Each replication's `TOTALS`, if they are kept."""


@dataclass(frozen=True)
class LongContest:
    truth: Truth
    policies: Sequence[Policy]
    sizes: Sequence[int]
    """The periods of demand that are seen before the first order."""
    orderer: Orderer
    periods: int
    warm_up: int = 0
    """The first of those periods, which are not scored."""
    censored: bool = True
    """Whether a policy sees only the demand that it met."""
    margin: float = np.nan
    """Where stock carries over and prices are known, price − cost."""

    def check(self) -> None:
        """Refuse any policy that cannot take this truth's data, or start from so little."""
        n = min(self.sizes)
        for policy in self.policies:
            if n == 0 and not policy.starts_without_sales:
                raise InputError(
                    f"policy {policy.name} cannot run at a sample size of 0: it has nothing to "
                    f"base its first order on. Give sample_sizes of 1 or more{_or_a_prior(policy)}."
                )
        panel = self.truth.typical(max(n, 1), censored=self.censored)
        typical = Situation(panel, None, self.orderer, panel.periods, range(n, n + self.periods))
        refuse_objections(self.policies, typical, f"truth {self.truth.family} at n = {n}")

    def run(
        self, optimal: Optimal, count: int, seed: int, pool: Pool, *, detail: bool
    ) -> tuple[Rows, Rows, Floats | None]:
        """Return the rows of the totals, and those by period.

        Regret is measured against `optimal`, whether or not that is among the policies.
        With `detail`, also return each value, by size, policy, total and replication.
        """
        size = max(_BLOCK_ORDERS // self.periods, _LEAST_BLOCK)
        sizes = block_sizes(count, min(size, _BLOCK_CELLS // (max(self.sizes) + self.periods)))
        tasks = (
            partial(self._block, optimal, size, seed, i, detail) for i, size in enumerate(sizes)
        )
        totals, by_period, values = zip(*pool.run(tasks, len(sizes), "Replicating"), strict=True)
        return (
            list(self._total_rows(reduce(SampleMoments.joined, totals))),
            list(self._period_rows(reduce(SampleMoments.joined, by_period))),
            np.concatenate(values, axis=-1) if detail else None,
        )

    def _block(self, optimal: Optimal, count: int, seed: int, block: int, detail: bool) -> _Block:
        sample = Sample(self.truth, count, max(self.sizes) + self.periods, 1, seed, block)
        totals, by_period, kept = [], [], []
        for n in self.sizes:
            best = self._course(optimal.told(sample, range(n, n + self.periods)), sample, n)
            values, series = self._compared(best, sample, n)
            totals.append(SampleMoments.of(values))
            by_period.append(series)
            kept += [values[:, : len(TOTALS)]] if detail else []
        return _Block(SampleMoments.stacked(totals), SampleMoments.stacked(by_period), kept)

    def _compared(self, best: _Course, sample: Sample, n: int) -> tuple[Floats, SampleMoments]:
        """Run each policy. Return its totals by replication, and its moments by period."""
        scored = np.arange(self.periods) >= self.warm_up
        least = best.cost[:, scored].sum(axis=1)
        values: list[list[Any]] = []
        series = []
        for policy in self.policies:
            course = best if isinstance(policy, Optimal) else self._course(policy, sample, n)
            cost, profit = (each[:, scored].sum(axis=1) for each in (course.cost, course.profit))
            gap = (values[0][0] if values else cost) - cost
            values.append(
                [cost, profit, cost - least, gap, course.order[:, 0], course.unanswered, least]
            )
            regret = course.cost - best.cost
            each_period = (course.order, course.cost, regret, np.cumsum(regret * scored, axis=1))
            series.append(SampleMoments.stacked([SampleMoments.of(each.T) for each in each_period]))
        return np.array(values), SampleMoments.stacked(series)

    def _course(self, policy: Policy, sample: Sample, n: int) -> _Course:
        """Run one policy through a world of its own, and price what happened."""
        orderer = self.orderer
        censored = self.censored and not isinstance(policy, Optimal)
        world = OwnSales(sample, n, self.periods, orderer, censored=censored)
        (ledger,) = run(world, [Contender(policy, orderer)], Pool())
        entries = ledger.entries
        if isinstance(orderer, RepeatedOrder):
            cost = np.sum(entries.carrying_costs(orderer.terms, np.ones(1, bool)), axis=0)
            profit = self.margin * entries.demand - cost
        else:
            costs, fixed = orderer.costs, orderer.rules.fixed_cost * (entries.order > 0)
            cost = costs.unit_profit * entries.short + costs.unit_loss * entries.closing + fixed
            profit = entries.profit(costs) - fixed
        return _Course(entries.order, cost, profit, world.unanswered)

    def _total_rows(self, totals: SampleMoments) -> Iterator[dict[str, Any]]:
        names = (*TOTALS, "least")
        for i, n in enumerate(self.sizes):
            for j, policy in enumerate(self.policies):
                mean = dict(zip(names, totals.means[i, j], strict=True))
                error = dict(zip(names, totals.errors[i, j], strict=True))
                mean["relative_regret"], error["relative_regret"] = _relative(mean, error)
                row: dict[str, Any] = {"n": n, "policy": policy.name}
                for key in ("cost", "profit", "regret", "relative_regret", "gap"):
                    row |= {key: mean[key], f"{key}_se": error[key]}
                yield row | {key: mean[key] for key in ("first_order", "unanswered")}

    def _period_rows(self, by_period: SampleMoments) -> Iterator[dict[str, Any]]:
        means, errors = by_period.means, by_period.errors
        for i, j, period in np.ndindex(len(self.sizes), len(self.policies), self.periods):
            yield {
                "n": self.sizes[i],
                "policy": self.policies[j].name,
                "period": period + 1,
                **dict(zip(_BY_PERIOD, means[i, j, :, period], strict=True)),
                "regret_se": errors[i, j, -2, period],
                "cumulative_regret_se": errors[i, j, -1, period],
            }


def _relative(mean: dict[str, float], error: dict[str, float]) -> tuple[float, float]:
    """Return r = mean regret / the optimum's mean cost, and its error by the delta method.

    That error is the one of the mean of regret − r · least, over the optimum's mean cost. The
    covariance that it needs follows from cost = regret + least.
    """
    if not mean["least"] > 0:
        return np.nan, np.nan
    ratio = mean["regret"] / mean["least"]
    of_regret, of_least = error["regret"] ** 2, error["least"] ** 2
    twice_covariance = error["cost"] ** 2 - of_regret - of_least
    variance = of_regret - ratio * twice_covariance + ratio**2 * of_least
    return ratio, np.sqrt(max(variance, 0)) / mean["least"]


def _or_a_prior(policy: Policy) -> str:
    return ", or a prior (prior_mean and prior_sd)" if policy.takes_prior else ""
