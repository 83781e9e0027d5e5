"""Any policies under any truth, compared on common random numbers.

Each replication draws a history of n periods. Every policy then places one order, which is scored
exactly under the truth; or it goes on to order, sell and learn for many periods. Regret is the cost
above that of a policy that knows the truth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import decide, evaluate
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import InputError, at_most
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.own_policy import OwnFunction
from newsvendor_cli.experiments.sampling import block_sizes
from newsvendor_cli.experiments.worlds import (
    ManyPeriods,
    Measures,
    Sample,
    Truth,
    expected,
    single_orders,
)
from newsvendor_cli.loop.books import Cube, share
from newsvendor_cli.loop.policy import BaseStock, Cover, MinMax, Policy, Situation
from newsvendor_cli.workers import Pool

# The columns of a replication's row and of the table of means, for one order and for many periods.
_OF_STOCK = ("holding_cost", "shortage_cost", "waste", "waste_cost")
_ROW_OF_ONE = ("order", "regret", "profit", "service", "claimed_profit", "claimed_service", "gap")
_ROW_OF_MANY = ("cost", "profit", "regret", "gap", "first_order")
_TABLE_OF_ONE = (
    *("regret", "regret_se", "profit", "service", "claimed_profit", "claimed_service"),
    *("gap", "gap_se", "profit_se", "service_se", "order", "unanswered", "relative_regret"),
)
_TABLE_OF_MANY = (
    *("cost", "cost_se", "profit", "profit_se", "regret", "regret_se"),
    *("relative_regret", "relative_regret_se", "gap", "gap_se", "first_order", "unanswered"),
)
_BY_PERIOD = ("order", "cost", "regret", "cumulative_regret", "regret_se", "cumulative_regret_se")
Tables = tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame | None]


@dataclass(frozen=True)
class Contest:
    truth: Truth
    policies: Sequence[Policy]
    sizes: Sequence[int]
    """The periods of demand that are seen before the first order."""
    terms: ItemTerms
    replications: int
    periods: int = 0
    """0 for a single order."""
    warm_up: int = 0
    """The first of those periods, which are not scored."""
    censored: bool = False
    """Whether a policy sees only the demand that it met."""
    margin: float = np.nan
    """Where stock carries over and prices are known, price − cost."""
    discount: float = 1
    """The factor on the money of each scored period after the first."""

    def check(self) -> None:
        """Refuse any policy that cannot take this truth's data, or start from so little."""
        n = min(self.sizes)
        panel = self.truth.typical(max(n, 1), censored=self.censored)
        typical = Situation(panel, None, self.terms, periods=self.periods)
        for policy in self.policies:
            if n == 0 and not policy.starts_without_sales:
                prior = ", or a prior (prior_mean and prior_sd)" if policy.takes_prior else ""
                raise InputError(
                    f"policy {policy.name} cannot run at a sample size of 0: it has nothing to "
                    f"base its first order on. Give sample_sizes of 1 or more{prior}."
                )
            if objection := policy.objection(typical):
                raise InputError(
                    f"policy {policy.name} cannot run under truth {self.truth.name} at n = {n}: "
                    f"{objection}."
                )
        self.check_work()

    def check_work(self, *, stand_in: bool = False) -> None:
        """Refuse a run over many periods that would take hours.

        `stand_in` says that `reorder` will run in place of `optimal`.
        """
        if not self.periods:
            return
        rivals = [policy for policy in self.policies if not isinstance(policy, Optimal)]
        models = [(policy.model, policy.classical) for policy in rivals if policy.model]
        steps = self.periods * len(self.sizes)
        batched = max(self.replications, 100) * steps  # fewer are hardly quicker
        alone = sum(model.pools_items and not classical for model, classical in models)
        dear = len(models) + stand_in + sum(isinstance(each, OwnFunction) for each in rivals)
        readers = sum(not isinstance(policy, BaseStock | MinMax | Cover) for policy in rivals)
        history = sum(self.sizes) / len(self.sizes) + self.periods / 2
        fix = "Ask for fewer replications, periods, sample_sizes or policies"
        at_most(1e6, steps * len(self.policies), "rows by period", fix)
        at_most(2e8, batched * (len(rivals) + 1), "orders", fix)
        at_most(1e5, self.replications * steps * alone, "orders under adaptive", fix)
        at_most(2e7, batched * dear, "orders under a model or a function", fix)
        at_most(2e10, batched * history * readers, "past periods for the policies to read", fix)

    def run(self, optimal: Optimal, seed: int, pool: Pool, detail: bool) -> Tables:
        """Measure regret against `optimal`, whether or not that is among the policies.

        Return three tables by sample size and policy: the means and their standard errors; those
        by period, or None; and with `detail` each replication's totals, or None.
        """
        sizes = block_sizes(self.replications, self._block_size)
        work = partial(self._block, optimal, seed, detail)
        if self.periods and len(sizes) == 1:  # the periods then show the progress
            blocks = [work(0, sizes[0], pool)]
        else:
            tasks = (partial(work, block, count, Pool()) for block, count in enumerate(sizes))
            blocks = list(pool.run(tasks, len(sizes), "Replicating"))
        of_totals, of_periods, values = zip(*blocks, strict=True)
        totals, by_period, each = _means_and_errors(of_totals), None, None
        totals["relative_regret"] = share(totals["regret"], totals["least"])
        totals["fill_rate"] = 1 - share(totals["short"], totals["demand"])
        if self.periods:
            totals["relative_regret_se"] = _error_of_relative_regret(totals)
            by_period = self._table(_means_and_errors(of_periods), _BY_PERIOD, "period")
        if detail:
            joined = {key: np.dstack([block[key] for block in values]) for key in values[0]}
            kept = _ROW_OF_MANY if self.periods else _ROW_OF_ONE
            each = self._table(joined, (*kept, "unanswered", *_OF_STOCK), "replication")
        columns = _TABLE_OF_MANY if self.periods else _TABLE_OF_ONE
        return self._table(totals, (*columns, "fill_rate", *_OF_STOCK)), by_period, each

    @property
    def _block_size(self) -> int:
        """The replications that are drawn together. It fixes the random streams."""
        if self.periods:
            worth_the_overhead = max(2**17 // self.periods, 256)
            return min(worth_the_overhead, 2**22 // (max(self.sizes) + self.periods))
        drifting = ceil(self.terms.horizon[0]) * bool(self.truth.drift)
        return min(2**13, 2**23 // (max(self.sizes) + drifting))

    def _block(
        self, optimal: Optimal, seed: int, detail: bool, block: int, count: int, pool: Pool
    ) -> list[Measures]:
        """Run some replications. Return the `_moments` of their totals, those by period, and with
        `detail` the totals themselves, each by sample size and policy."""
        horizon = 1 if self.periods else self.terms.horizon[0]
        sample = Sample(self.truth, count, max(self.sizes) + self.periods, horizon, seed, block)
        first, by_size = block * self._block_size, []
        for n in self.sizes:  # one at a time, so that memory does not grow with their number
            told, policies = optimal.told(sample, range(n, n + max(self.periods, 1))), []
            for policy in self.policies:
                if isinstance(policy, OwnFunction):
                    policy = policy.started(seed, range(first, first + count))
                policies.append(told if isinstance(policy, Optimal) else policy)
            if self.periods:
                totals, by_period = self._many_periods(policies, told, sample, n, pool)
            else:
                totals, by_period = self._one_order(policies, sample, n), {}
            summed_up = {key: _moments(each) for key, each in totals.items()}
            by_size.append((summed_up, by_period, totals if detail else {}))
        return [_stacked(each) for each in zip(*by_size, strict=True)]

    def _one_order(self, policies: list[Policy], sample: Sample, n: int) -> Measures:
        """Score each policy's order. `least` is the best order's cost of units short and left."""
        panel, demand, costs = sample.seen(n), sample.coming(n).demand, self.terms.costs
        money, rows = Terms(Costs.of(costs.unit_profit, costs.unit_loss, costs.penalty)), []
        for policy in policies:
            placed = single_orders(policy, panel, self.terms)
            outcome = evaluate(demand, money, placed["order"])
            scores = {"profit": outcome.expected_profit, "service": outcome.service_level}
            rows.append(placed | scores | expected(outcome, self.terms))
        found, best = _stacked(rows), decide(demand, money)
        profit = found["profit"]
        return found | {
            "regret": best.expected_profit - profit,
            "gap": profit - profit[0],
            "least": np.broadcast_to(best.mismatch_cost, profit.shape),
        }

    def _many_periods(
        self, policies: list[Policy], optimal: Optimal, sample: Sample, n: int, pool: Pool
    ) -> tuple[Measures, Measures]:
        """Return each policy's totals over the scored periods, and its `_moments` by period."""
        best, rows, series = self._play(optimal, sample, n, pool), [], []
        scored, least = np.arange(self.periods)[:, None] >= self.warm_up, best[0]["cost"]
        for policy in policies:
            played, once = best if policy is optimal else self._play(policy, sample, n, pool)
            played = played | {"least": least, "regret": played["cost"] - least}
            rows.append({key: x[self.warm_up :].sum(axis=0) for key, x in played.items()} | once)
            played["cumulative_regret"] = np.cumsum(played["regret"] * scored, axis=0)
            series.append({key: _moments(played[key]) for key in _BY_PERIOD if key in played})
        totals = _stacked(rows)
        return totals | {"gap": totals["cost"][0] - totals["cost"]}, _stacked(series)

    def _play(
        self, policy: Policy, sample: Sample, n: int, pool: Pool
    ) -> tuple[Measures, Measures]:
        """Run one policy through a world of its own.

        Return its figures by period, with the money discounted; and those of the whole run.
        """
        terms, censored = self.terms, self.censored and not isinstance(policy, Optimal)
        world = ManyPeriods(sample, n, self.periods, terms, censored)
        played = _stacked([*world.run(lambda _: world.orders(policy, pool), pool)])
        margin = self.margin if terms.inventory else terms.costs.unit_profit - terms.costs.penalty
        played["profit"] = margin * played["demand"] - played["cost"]
        factors = self.discount ** np.maximum(np.arange(self.periods) - self.warm_up, 0)
        for key in ("cost", "profit", "holding_cost", "shortage_cost", "waste_cost"):
            played[key] *= factors[:, None]
        return played, {"first_order": played["order"][0], "unanswered": 1.0 * world.unanswered}

    def _table(self, figures: Measures, columns: Sequence[str], counter: str = "") -> pd.DataFrame:
        """Lay out arrays by sample size and policy, and by any further axis, counted from 1."""
        axes: dict[str, Sequence[object]] = {"policy": [policy.name for policy in self.policies]}
        if counter:
            axes[counter] = list(range(1, figures[columns[0]].shape[2] + 1))
        chosen = {key: figures[key] for key in columns}
        return Cube(pd.DataFrame({"n": self.sizes}), axes, chosen).table()


def _stacked(parts: Sequence[Measures]) -> Measures:
    """Put each figure's parts along a new first axis."""
    return {key: np.array([part[key] for part in parts]) for key in parts[0]}


def _moments(values: Floats) -> Floats:
    """Replace the last axis by its count, mean and sum of squared deviations, leaving out NaN."""
    known = ~np.isnan(values)
    size = known.sum(axis=-1)
    mean = values.sum(axis=-1, where=known) / np.maximum(size, 1)
    squares = ((values - mean[..., None]) ** 2).sum(axis=-1, where=known)
    return np.stack([size, mean, squares], axis=-1)


def _means_and_errors(blocks: Sequence[Measures]) -> Measures:
    """Pool the `_moments` of blocks into each figure's mean and its standard error, `_se`.

    The squared deviations are those within the blocks, and those between them.
    """
    figures: Measures = {}
    for key, each in _stacked(blocks).items():
        sizes, means, squares = np.moveaxis(each, -1, 0)
        size = sizes.sum(axis=0)
        # As a shift from the first block's mean, so that a constant comes out exactly.
        mean = figures[key] = means[0] + share((sizes * (means - means[0])).sum(axis=0), size)
        squares = (squares + sizes * (means - mean) ** 2).sum(axis=0)
        figures[f"{key}_se"] = np.sqrt(share(squares, size**2 - size))
    return figures


def _error_of_relative_regret(totals: Measures) -> Floats:
    """Return the error of r = mean regret / the optimum's mean cost, by the delta method.

    That is the error of the mean of regret − r · least, over the optimum's mean cost. The
    covariance that it needs follows from cost = regret + least.
    """
    ratio, of_regret = totals["relative_regret"], totals["regret_se"] ** 2
    of_least = totals["least_se"] ** 2
    twice_covariance = totals["cost_se"] ** 2 - of_regret - of_least
    variance = of_regret - ratio * twice_covariance + ratio**2 * of_least
    return share(np.sqrt(np.maximum(variance, 0)), totals["least"])
